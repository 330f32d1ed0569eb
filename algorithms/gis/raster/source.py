"""Reading a raster layer onto the problem's grid, as floats with NaN for no data."""

import os
from contextlib import suppress
from dataclasses import replace
from enum import Enum
from pathlib import Path

import numpy as np
from osgeo import gdal
from qgis import core

from ....solvers.core.errors import InputError
from ....solvers.core.language import tr
from ...log import Log
from ..compat import gdal_errors
from ..ground import reproject
from .grid import MOST_CELLS, Grid

FILLER = 1e38
"""Values larger than this stand for no data, whether or not the file says so."""
STRIP = 1 << 22


class Content(Enum):
    """What a raster holds, which decides how it is warped."""

    CLASSES = tr("by nearest neighbour")
    VALUES = tr("smoothly (bilinear)")
    AMOUNTS = tr("so that its totals are kept")


class RasterSource:
    """What QGIS knows of a layer, taken on the main thread. The cells are read later, through GDAL."""

    def __init__(self, layer: core.QgsRasterLayer, log: Log) -> None:
        if not isinstance(layer, core.QgsRasterLayer):
            raise InputError(tr('"{0}" is not a raster.', layer.name()))
        self.name, self.bands = str(layer.name()), int(layer.bandCount())
        self._crs, self._log, provider = core.QgsCoordinateReferenceSystem(layer.crs()), log, layer.dataProvider()
        self._path = layer.source()
        self._foreign = None if layer.providerType() == "gdal" else provider.clone()
        bands = range(1, self.bands + 1)
        self._ignored = [[(span.min(), span.max()) for span in provider.userNoDataValues(band)] for band in bands]
        self._masked = [
            provider.useSourceNoDataValue(band) or not provider.sourceHasNoDataValue(band) for band in bands
        ]

    def files(self) -> list[Path]:
        """Its own, and those that a virtual raster is made of."""
        with suppress(InputError):
            if self._foreign is None:
                return [Path(file).resolve() for file in self._open().GetFileList() or ()]
        return []

    def _open(self) -> gdal.Dataset:
        if self._foreign is not None:
            self._copy_to_file(self._foreign)
            self._foreign = None
        try:
            with gdal_errors():
                return gdal.Open(self._path)
        except RuntimeError as error:
            raise InputError(tr('"{0}" could not be read: {1}', self.name, error)) from None

    def _copy_to_file(self, provider: core.QgsRasterDataProvider) -> None:
        """For a layer that GDAL cannot open, such as a virtual raster or a database table."""
        if not provider.xSize():
            raise InputError(tr('"{0}" has no grid of its own. Export the part that you need as a GeoTIFF.', self.name))
        Grid(self._crs, (0, 1, 0, 0, 0, -1), (provider.ySize(), provider.xSize())).require_room(self.name)
        self._path, pipe = core.QgsProcessingUtils.generateTempFilename("layer.tif"), core.QgsRasterPipe()
        pipe.set(provider.clone())
        writer = core.QgsRasterFileWriter(self._path)
        writer.writeRaster(pipe, provider.xSize(), provider.ySize(), provider.extent(), self._crs)

    def grid(self) -> Grid:
        """With its top row first, however the file is stored."""
        dataset = self._open()
        x, across, skew, y, tilt, down = dataset.GetGeoTransform(can_return_null=True) or (0, 1, 0, 0, 0, -1)
        if _is_south_up(dataset):
            x, y, skew, down = x + skew * dataset.RasterYSize, y + down * dataset.RasterYSize, -skew, -down
        return Grid(self._crs, (x, across, skew, y, tilt, down), (dataset.RasterYSize, dataset.RasterXSize))

    def read(self, grid: Grid, content: Content = Content.VALUES, band: int | None = None) -> np.ndarray:
        if band is None and self.bands > 1:
            self._log.warn(tr('"{0}" has {1} bands. Only the first is used.', self.name, self.bands))
        own = self.grid()
        if own.crs.isValid() != grid.crs.isValid():
            self._log.warn(
                tr('Only one of "{0}" and the first raster has a CRS. They are taken to share it.', self.name)
            )
            own = replace(own, crs=grid.crs)
        positions = own.to_positions(reproject(grid.to_map(grid.lattice(33)), grid.crs, own.crs)).reshape(-1, 2)
        offset = own.offset_of(grid)
        if not np.isfinite(positions).all():
            positions = own.lattice(2).reshape(-1, 2)
        first, last = own.around(positions, 0 if offset is not None else 3 + np.ptp(positions, axis=0).max() / 100)
        if (last <= first).any():
            raise self._no_overlap()
        own.window(first, last).require_room(self.name)
        values, whole = self._cells(band or 1, first, last)
        if offset is None:
            content = Content.CLASSES if whole and content is Content.VALUES else content
            self._log.note(tr('"{0}" is on another grid, and was warped {1}.', self.name, content.value))
            values = _warp(values, own.window(first, last), grid, content)
        elif values.shape != grid.shape:
            values = np.pad(
                values, np.column_stack([first - offset, offset + grid.shape - last]), constant_values=np.nan
            )
        if np.isnan(values).all() and band is None:
            raise self._no_overlap()
        return values

    def _no_overlap(self) -> InputError:
        return InputError(
            tr(
                '"{0}" has no data on the grid of the problem: the rasters do not overlap, or it is empty '
                "there. Check its CRS and the extent.",
                self.name,
            )
        )

    def _cells(self, number: int, first: np.ndarray, last: np.ndarray) -> tuple[np.ndarray, bool]:
        """A window's true values, and whether the file holds integers."""
        dataset = self._open()
        band, flipped = dataset.GetRasterBand(number), _is_south_up(dataset)
        scale, shift, kind = band.GetScale() or 1, band.GetOffset() or 0, gdal.GetDataTypeName(band.DataType)
        if kind.startswith("C"):
            raise InputError(tr('"{0}" holds complex numbers.', self.name))
        plain = (scale, shift) == (1, 0)
        single = plain and kind in ("Byte", "Int8", "Int16", "UInt16", "Float32")
        (rows, columns), left = (last - first).tolist(), int(first[1])
        top = int(dataset.RasterYSize - last[0] if flipped else first[0])
        values = np.empty((rows, columns), np.float32 if single else float)
        for start in range(0, rows, step := STRIP // columns + 1):
            self._log.check_cancel()
            strip = values[start : start + step]
            try:
                with gdal_errors():
                    strip[:] = band.ReadAsArray(left, top + start, columns, len(strip))
                    if self._masked[number - 1] and band.GetMaskFlags() != gdal.GMF_ALL_VALID:
                        strip[band.GetMaskBand().ReadAsArray(left, top + start, columns, len(strip)) == 0] = np.nan
            except RuntimeError as error:
                raise InputError(tr('"{0}" could not be read: {1}', self.name, error)) from None
            strip[np.abs(strip) > FILLER] = np.nan
            for low, high in self._ignored[number - 1]:
                strip[~(strip < low) & ~(strip > high)] = np.nan
            if not plain:
                strip[:] = strip * scale + shift
        return np.ascontiguousarray(values[::-1]) if flipped else values, plain and "Float" not in kind


def _is_south_up(dataset: gdal.Dataset) -> bool:
    transform = dataset.GetGeoTransform(can_return_null=True)
    return bool(transform and transform[1] * transform[5] > transform[2] * transform[4])


def _warp(values: np.ndarray, own: Grid, grid: Grid, content: Content) -> np.ndarray:
    if 1 in values.shape:  # GDAL would fall back on the nearest neighbour.
        own = own.window(np.full(2, -1), np.array(values.shape) + 1)
        values = np.pad(values, 1, constant_values=np.nan)
    target = grid.dataset(np.full(grid.shape, np.nan, values.dtype), np.nan)
    method = {Content.CLASSES: "near", Content.VALUES: "bilinear", Content.AMOUNTS: "sum"}[content]
    gdal.Warp(target, own.dataset(values, np.nan), resampleAlg=method, errorThreshold=0.001)
    return np.asarray(target.ReadAsArray())


def refuse_vast(value: object) -> None:
    """For rasters that are given as paths. QGIS would scan one for hours just to open it."""
    for path in value if isinstance(value, list) else [value]:
        if isinstance(path, str) and os.path.isfile(path):  # noqa: PTH113, which takes any text.
            with suppress(RuntimeError), gdal_errors():
                dataset = gdal.Open(path)
                if (dataset.RasterYSize * dataset.RasterXSize) > MOST_CELLS:
                    shape = (dataset.RasterYSize, dataset.RasterXSize)
                    Grid(core.QgsCoordinateReferenceSystem(), (), shape).require_room(Path(path).stem)
