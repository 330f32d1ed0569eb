"""Reading a raster layer onto the problem's grid, as floats with NaN for no data."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np
from osgeo import gdal
from qgis import core

from ....solvers.core.errors import InputError
from ....solvers.core.language import tr
from ...log import Log
from ..compat import gdal_errors, wkt
from ..projection import is_on_earth
from ..vector.crs import is_undefined
from . import bands, warp
from .files import files_behind, open_dataset, sources_of
from .fills import Zero, clear_fills
from .foreign import copy_to_file
from .grid import Grid
from .warp import Content, Piece

CELLS_AT_ONCE = 1 << 22
SMALL_TYPES = ("Byte", "Int8", "Int16", "UInt16", "Float16", "Float32")
"""Those that single precision holds exactly."""
UNNAMED_PLANE = re.compile(r'(ENGCRS|LOCAL_CS)\["(Arbitrary|Plane)"')
"""What ENVI and Idrisi write for a raster that has no CRS. Unlike `is_undefined`, it holds whatever the unit."""


class RasterSource:
    """What QGIS knows of a layer, taken on the main thread. The cells are read later, through GDAL."""

    def __init__(self, layer: core.QgsRasterLayer, log: Log) -> None:
        if not isinstance(layer, core.QgsRasterLayer):
            raise InputError(tr('"{0}" is not a raster.', layer.name()))
        provider = layer.dataProvider()
        numbers = range(1, layer.bandCount() + 1)
        self.name = str(layer.name())
        self._log = log
        self._crs = core.QgsCoordinateReferenceSystem(layer.crs())
        if is_undefined(self._crs) or UNNAMED_PLANE.match(wkt(self._crs)):
            self._crs = core.QgsCoordinateReferenceSystem()
        self._path = layer.source()
        self._sources = sources_of(layer.providerType(), layer.source())
        self._foreign = None if layer.providerType() == "gdal" else provider.clone()
        self._ignored = [[(span.min(), span.max()) for span in provider.userNoDataValues(band)] for band in numbers]
        self._uses_no_data = [
            provider.useSourceNoDataValue(band) or not provider.sourceHasNoDataValue(band) for band in numbers
        ]

    @property
    def bands(self) -> int:
        """How many hold data. Alpha and mask bands do not."""
        return len(self._data_bands)

    def files(self) -> list[Path]:
        """Every file that the layer depends on, however deep it lies in virtual rasters and archives."""
        return files_behind(self._sources)

    def unit(self) -> str:
        """Of the first band's values, where the file names one."""
        dataset = self._open()
        return str(dataset.GetRasterBand(1).GetUnitType() or "")

    def band_title(self, band: int = 1) -> str:
        """Of a band of data, counted from 1, where the file gives one."""
        dataset = self._open()
        return str(dataset.GetRasterBand(self._data_bands[band - 1]).GetDescription())

    def scoring(self) -> str:
        """How its scores were given, where Allocus made them."""
        dataset = self._open()
        return str(dataset.GetRasterBand(1).GetMetadataItem(bands.SCORING) or "")

    def grid(self) -> Grid:
        """With its top row first, however the file is stored."""
        dataset = self._open()
        x, across, skew, y, tilt, down = dataset.GetGeoTransform(can_return_null=True) or (0, 1, 0, 0, 0, -1)
        rows = dataset.RasterYSize
        transform = (x, across, skew, y, tilt, down)
        if _is_south_up(dataset):
            transform = (x + skew * rows, across, -skew, y + down * rows, tilt, -down)
        return Grid(self._crs, transform, (rows, dataset.RasterXSize))

    def borrow_crs(self, rasters: Sequence["RasterSource"], features: Sequence[core.QgsFeatureSource]) -> None:
        """Where the layer has no CRS, it takes that of the other layer whose coordinates are nearest to its own."""
        if self._crs.isValid():
            return
        others = [(one.name, one._crs, one.grid().rectangle()) for one in rasters]
        others += [(one.sourceName(), one.sourceCrs(), one.sourceExtent()) for one in features]
        others = [other for other in others if is_on_earth(other[1])]
        if others:
            centre = self.grid().rectangle().center()
            name, self._crs, _ = min(others, key=lambda other: other[2].distance(centre))
            title = self._crs.authid() or self._crs.description()
            self._log.warn(tr('"{0}" has no CRS. It is taken to be in that of "{1}" ({2}).', self.name, name, title))

    def read(
        self,
        grid: Grid,
        content: Content = Content.VALUES,
        band: int | None = None,
        *,
        zero: Zero | None = None,
        derive: Callable[[np.ndarray, Grid], np.ndarray] | None = None,
    ) -> np.ndarray:
        """A band of data, counted from 1, on a grid. Without `band` it is the first, and may not be empty.

        `zero` says what a border of zeros means. `derive` turns the values into others on the raster's own grid, before
        they are warped, and may look at each cell's neighbours.
        """
        if band is None and self.bands > 1:
            self._log.warn(tr('"{0}" has {1} bands. Only the first is used.', self.name, self.bands))
        own = self.grid()
        if is_on_earth(own.crs) != is_on_earth(grid.crs):
            self._log.warn(
                tr('Only one of "{0}" and the first raster has a CRS. They are taken to share it.', self.name)
            )
        if not (is_on_earth(own.crs) and is_on_earth(grid.crs)):
            own = replace(own, crs=grid.crs)
        number = self._data_bands[(band or 1) - 1]
        zero = zero or (Zero.SUSPECT if content is Content.VALUES else Zero.VALUE)
        pieces = []
        for moved, first, last in warp.windows(own, grid, context=int(derive is not None)):
            window = moved.window(first, last)
            window.require_room(self.name)
            pieces.append(Piece(window, self._cells(number, first, last, zero)))
        if not pieces:
            raise self._no_overlap()
        pieces = warp.joined(pieces)
        if derive:
            pieces = [Piece(piece.grid, derive(piece.values, piece.grid)) for piece in pieces]
        elif content is Content.VALUES and self._holds_integers(number):
            content = Content.CLASSES
        if grid.offset_of(pieces[0].grid) is None:
            self._log.note(tr('"{0}" is on another grid, and was warped {1}.', self.name, content.value))
        values = warp.onto(grid, pieces, content)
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

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with gdal_errors():
                yield
        except RuntimeError as error:
            raise InputError(tr('"{0}" could not be read: {1}', self.name, error)) from None

    def _open(self) -> gdal.Dataset:
        if self._foreign is not None:
            self._path = copy_to_file(self._foreign, self.name, self._log)
            self._foreign = None
        with self._reading():
            dataset = open_dataset(self._path)
            if dataset.GetGCPCount() and not dataset.GetGeoTransform(can_return_null=True):
                return gdal.Warp("", self._path, format="VRT", dstAlpha=True)  # As QGIS shows it.
            return dataset

    @cached_property
    def _alpha_bands(self) -> list[int]:
        dataset = self._open()
        with self._reading():
            return bands.alpha_bands(dataset)

    @cached_property
    def _data_bands(self) -> list[int]:
        for number in self._alpha_bands:
            self._log.note(tr('Band {0} of "{1}" is an alpha band. Transparent cells have no data.', number, self.name))
        return [number for number in range(1, self._open().RasterCount + 1) if number not in self._alpha_bands]

    def _holds_integers(self, number: int) -> bool:
        dataset = self._open()
        band = dataset.GetRasterBand(number)
        return _packing(band) == (1, 0) and "Float" not in gdal.GetDataTypeName(band.DataType)

    def _cells(self, number: int, first: np.ndarray, last: np.ndarray, zero: Zero) -> np.ndarray:
        """A window's true values."""
        dataset = self._open()
        band = dataset.GetRasterBand(number)
        kind = gdal.GetDataTypeName(band.DataType)
        if kind.startswith("C"):
            raise InputError(tr('"{0}" holds complex numbers.', self.name))
        scale, offset = _packing(band)
        plain = (scale, offset) == (1, 0)
        flipped = _is_south_up(dataset)
        rows, columns = (last - first).tolist()
        top = int(dataset.RasterYSize - last[0] if flipped else first[0])
        values = np.empty((rows, columns), np.float32 if plain and kind in SMALL_TYPES else float)
        alphas = self._alpha_bands
        step = CELLS_AT_ONCE // columns + 1
        for start in range(0, rows, step):
            self._log.check_cancel()
            strip = values[start : start + step]
            window = (int(first[1]), top + start, columns, len(strip))
            with self._reading():
                strip[:] = bands.stored_values(dataset, number, window, alphas, self._uses_no_data[number - 1])
        for low, high in self._ignored[number - 1]:
            # QGIS compares these with the true values. One value that is none of them is meant as a stored one.
            ignored = bands.between(values if plain else values * scale + offset, low, high)
            values[values == low if low == high and not ignored.any() else ignored] = np.nan
        clear_fills(values, self.name, zero, self._log)
        if not plain:
            values *= scale
            values += offset
        return np.ascontiguousarray(values[::-1]) if flipped else values


def _packing(band: gdal.Band) -> tuple[float, float]:
    """The scale and offset that turn stored values into true ones."""
    return band.GetScale() or 1, band.GetOffset() or 0


def _is_south_up(dataset: gdal.Dataset) -> bool:
    transform = dataset.GetGeoTransform(can_return_null=True)
    return bool(transform and transform[1] * transform[5] > transform[2] * transform[4])
