"""Layers that GDAL cannot open, such as the raster calculator's formulas and database tables."""

import numpy as np
from osgeo import gdal
from qgis import core

from ....solvers.core.errors import InputError
from ....solvers.core.language import tr
from ...log import Log
from ..compat import gdal_errors
from .grid import Grid

CELLS_AT_ONCE = 1 << 20
CELL_TYPES = {1: "u1", 2: "u2", 3: "i2", 4: "u4", 5: "i4", 6: "f4", 7: "f8", 14: "i1"}
"""NumPy's name for each `Qgis.DataType` that holds plain numbers."""
NO_INTEGER = -(2**31)


def copy_to_file(provider: core.QgsRasterDataProvider, name: str, log: Log) -> str:
    """The path of a temporary GeoTIFF. QGIS 3.22's own writer fills that of a formula with arbitrary numbers."""
    if not provider.xSize():
        raise InputError(tr('"{0}" has no grid of its own. Export the part that you need as a GeoTIFF.', name))
    rows = provider.ySize()
    columns = provider.xSize()
    box = provider.extent()
    transform = (box.xMinimum(), box.width() / columns, 0, box.yMaximum(), 0, -box.height() / rows)
    grid = Grid(provider.crs(), transform, (rows, columns))
    grid.require_room(name)
    numbers = range(1, provider.bandCount() + 1)
    whole = all(_cell_type(provider.dataType(number), name) in ("u1", "u2", "i1", "i2", "i4") for number in numbers)
    no_data = NO_INTEGER if whole else np.nan
    path = str(core.QgsProcessingUtils.generateTempFilename("layer.tif"))
    step = CELLS_AT_ONCE // columns + 1
    with gdal_errors():
        kind = gdal.GDT_Int32 if whole else gdal.GDT_Float64
        dataset = gdal.GetDriverByName("GTiff").Create(path, columns, rows, len(numbers), kind)
        dataset.SetGeoTransform(transform)
        for number in numbers:
            dataset.GetRasterBand(number).SetNoDataValue(no_data)
            for top in range(0, rows, step):
                log.check_cancel()
                strip = grid.window(np.array([top, 0]), np.array([min(top + step, rows), columns]))
                values = _values(provider.block(number, strip.rectangle(), columns, strip.shape[0]), name)
                dataset.GetRasterBand(number).WriteArray(np.where(np.isnan(values), no_data, values), 0, top)
        dataset.FlushCache()
    return path


def _cell_type(kind: core.Qgis.DataType, name: str) -> str:
    if int(kind) not in CELL_TYPES:
        raise InputError(tr('"{0}" holds no plain numbers. Export the band that you need as a GeoTIFF.', name))
    return CELL_TYPES[int(kind)]


def _values(block: core.QgsRasterBlock, name: str) -> np.ndarray:
    if not block.isValid() or block.isEmpty():
        raise InputError(tr('"{0}" could not be read: {1}', name, block.error().summary()))
    values = np.frombuffer(block.data().data(), _cell_type(block.dataType(), name)).astype(float)
    if block.hasNoDataValue():
        values[values == block.noDataValue()] = np.nan
    elif block.hasNoData():
        values[[block.isNoData(index) for index in range(len(values))]] = np.nan
    return values.reshape(block.height(), block.width())
