"""Saving a `Raster` as a new file, in the format that its extension names."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from osgeo import gdal
from qgis import core
from qgis.PyQt.QtGui import QColor

from ....solvers.core.language import tr
from ..compat import gdal_errors
from ..raster.bands import SCORING
from .style_files import save_style

if TYPE_CHECKING:
    from ..layers import Raster

GEOTIFF_OPTIONS = ["COMPRESS=DEFLATE", "ZLEVEL=1", "TILED=YES", "BIGTIFF=IF_SAFER"]
SINGLE_PRECISION = 1e-6
"""The share by which a value may change in a format that has only 32-bit reals."""


def save_raster(layer: "Raster", path: Path, table: str, check_cancel: Callable[[], None]) -> None:
    """Write the file and its style. Raises `OSError`, or `RuntimeError` with GDAL's message."""
    driver = core.QgsRasterFileWriter.driverForExtension(path.suffix)
    if not driver or driver == "VRT":
        raise OSError(tr('"{0}" is no format that holds cells. Use ".tif".', path.suffix))
    # A GeoPackage keeps bytes as a picture, with colours in place of the values.
    values = layer.values.astype(np.float32) if driver == "GPKG" else layer.values
    options = {"GTiff": GEOTIFF_OPTIONS, "GPKG": [f"RASTER_TABLE={table or path.stem}"]}.get(driver, [])
    with gdal_errors():
        gdal.GetDriverByName(driver).CreateCopy(str(path), _in_memory(layer, values), options=options).FlushCache()
    check_cancel()
    if driver != "GTiff" and not _holds(path, layer):
        raise OSError(tr('A "{0}" file cannot hold the values of this layer. Use ".tif".', path.suffix))
    if layer.style:
        save_style(core.QgsRasterLayer(str(path)), layer.style, path)


def _in_memory(layer: "Raster", values: np.ndarray) -> gdal.Dataset:
    dataset = layer.grid.dataset(values, layer.no_data)
    if layer.palette and values.itemsize <= 2:
        colours = gdal.ColorTable()
        for value, colour in layer.palette.items():
            colours.SetColorEntry(value, QColor(colour).getRgb())
        dataset.GetRasterBand(1).SetColorTable(colours)
    for number, name in enumerate(layer.band_names, 1):
        dataset.GetRasterBand(number).SetDescription(name)
    if layer.scoring:
        dataset.GetRasterBand(1).SetMetadataItem(SCORING, layer.scoring)
    return dataset


def _holds(path: Path, layer: "Raster") -> bool:
    """Whether the cells that have data are read back. Some formats round or clip them, and say nothing."""
    with gdal_errors():
        read = gdal.Open(str(path)).ReadAsArray()
    if read.size != layer.values.size:
        return False
    has_data = np.isfinite(layer.values) & (layer.values != layer.no_data)
    return bool(
        np.allclose(read.reshape(has_data.shape)[has_data], layer.values[has_data], rtol=SINGLE_PRECISION, atol=0)
    )
