"""Output layers as plain data, which can be saved, poured into a sink or drawn."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from qgis import core
from qgis.PyQt.QtGui import QColor

from ...solvers.core.errors import InputError
from ...solvers.core.language import tr
from .compat import INTEGER, REAL, TEXT, Wkb, gdal_errors
from .raster.grid import Grid

Style = Callable[[core.QgsMapLayer], None]
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@dataclass(frozen=True)
class Vector:
    columns: Mapping[str, Any]
    """Arrays of integers, floats or text, which may be masked. NaN and masked values are written as NULL."""
    kind: Any = Wkb.NoGeometry
    crs: core.QgsCoordinateReferenceSystem = field(default_factory=core.QgsCoordinateReferenceSystem)
    geometries: Callable[[], Iterable[core.QgsGeometry]] | None = None
    style: Style | None = None
    own_fields: Sequence[core.QgsField] = ()
    """For the columns that are copied from an input, which are lists of its values."""

    def fields(self) -> core.QgsFields:
        fields, own = core.QgsFields(), {field.name(): field for field in self.own_fields}
        for name, values in self.columns.items():
            if name in own:
                fields.append(own[name])
            else:
                kinds = {"i": INTEGER, "u": INTEGER, "f": REAL}
                fields.append(core.QgsField(name, kinds.get(np.asarray(values).dtype.kind, TEXT)))
        return fields

    def _batches(self, for_csv: bool) -> Iterator[list[core.QgsFeature]]:
        fields, geometries = self.fields(), iter(self.geometries()) if self.geometries else itertools.repeat(None)
        for first in range(0, len(next(iter(self.columns.values()))), 2000):
            columns = [_plain(values[first : first + 2000], for_csv) for values in self.columns.values()]
            batch = []
            for row in zip(*columns, strict=True):
                batch.append(feature := core.QgsFeature(fields))
                feature.setAttributes(list(row))
                if (geometry := next(geometries)) is not None:
                    feature.setGeometry(geometry)
            yield batch

    def fill(self, sink: Any, check_cancel: Callable[[], None] = lambda: None, for_csv: bool = False) -> None:
        for batch in self._batches(for_csv):
            check_cancel()
            added = sink.addFeatures(batch)
            if not (added[0] if isinstance(added, tuple) else added):
                raise OSError(sink.lastError())

    def blank(self) -> core.QgsVectorLayer:
        return core.QgsMemoryProviderUtils.createMemoryLayer("layer", self.fields(), self.kind, self.crs)

    def save(self, path: Path, check_cancel: Callable[[], None] = lambda: None) -> None:
        options = core.QgsVectorFileWriter.SaveVectorOptions()
        options.driverName, options.fileEncoding = core.QgsVectorFileWriter.driverForExtension(path.suffix), "UTF-8"
        if not options.driverName:
            raise OSError(tr('"{0}" is not a vector format that QGIS writes.', path.suffix))
        options.datasourceOptions = core.QgsVectorFileWriter.defaultDatasetOptions(options.driverName)
        options.layerOptions = core.QgsVectorFileWriter.defaultLayerOptions(options.driverName)
        context, fields = core.QgsCoordinateTransformContext(), self.fields()
        for index, name in enumerate(fields.names() if options.driverName == "CSV" else ()):
            fields.rename(index, _plain([name], True)[0])
        if (
            options.driverName == "GPKG" and fields.lookupField("fid") >= 0
        ):  # A copied one need not be a unique integer.
            options.layerOptions = [*options.layerOptions, "FID=row_fid"]
        with gdal_errors():
            writer = core.QgsVectorFileWriter.create(str(path), fields, self.kind, self.crs, context, options)
            try:
                if writer.errorMessage():
                    raise OSError(writer.errorMessage())
                self.fill(writer, check_cancel, for_csv=options.driverName == "CSV")
            finally:
                del writer
        if self.style and options.driverName not in ("CSV", "XLSX", "ODS"):
            twin = self.blank()
            if options.driverName == "ESRI Shapefile":
                twin.dataProvider().renameAttributes({index: name[:10] for index, name in enumerate(self.columns)})
                twin.updateFields()
            _save_style(twin, self.style, path)


def stacked(tables: Sequence[Mapping[str, Any]], name: str, numbers: Sequence[int]) -> dict[str, np.ndarray]:
    """One table under another. With their `numbers`, a further column says which each row is from."""
    columns = {column: np.concatenate([table[column] for table in tables]) for column in tables[0]}
    sizes = [len(next(iter(table.values()))) for table in tables]
    return columns | {name: np.repeat(numbers, sizes)} if numbers else columns


def _plain(values: Any, for_csv: bool) -> list[Any]:
    cells = values.tolist() if isinstance(values, np.ndarray) else list(values)
    if for_csv:
        cells = [f"'{cell}" if isinstance(cell, str) and _is_formula(cell) else cell for cell in cells]
    return [None if isinstance(cell, float) and not math.isfinite(cell) else cell for cell in cells]


def _is_formula(text: str) -> bool:
    return text.lstrip(" ").startswith(FORMULA_STARTS) and not text.removeprefix("-").replace(".", "", 1).isdigit()


@dataclass(frozen=True)
class Raster:
    grid: Grid
    values: np.ndarray
    """(rows, columns) or (bands, rows, columns)."""
    no_data: float | None
    style: Style | None = None
    palette: Mapping[int, str] = field(default_factory=dict)
    """Colours to store in the file, for classes."""
    band_names: Sequence[str] = ()

    @staticmethod
    def driver_for(path: Path) -> gdal.Driver:
        name = core.QgsRasterFileWriter.driverForExtension(path.suffix)
        if not name or name == "VRT":
            raise InputError(
                tr('{0} cannot be written: "{1}" is no format that holds cells. Use ".tif".', path, path.suffix)
            )
        return gdal.GetDriverByName(name)

    def save(self, path: Path, check_cancel: Callable[[], None] = lambda: None) -> None:
        driver, dataset = self.driver_for(path), self.grid.dataset(self.values, self.no_data)
        if self.palette and self.values.itemsize <= 2:
            table = gdal.ColorTable()
            for value, colour in self.palette.items():
                table.SetColorEntry(value, QColor(colour).getRgb())
            dataset.GetRasterBand(1).SetColorTable(table)
        for number, name in enumerate(self.band_names, 1):
            dataset.GetRasterBand(number).SetDescription(name)
        options = ["COMPRESS=DEFLATE", "ZLEVEL=1", "TILED=YES", "BIGTIFF=IF_SAFER"] * (driver.ShortName == "GTiff")
        with gdal_errors():
            driver.CreateCopy(str(path), dataset, options=options).FlushCache()
        check_cancel()
        if self.style:
            _save_style(core.QgsRasterLayer(str(path)), self.style, path)


Layer = Vector | Raster


def _save_style(layer: core.QgsMapLayer, style: Style, path: Path) -> None:
    """QGIS applies a style file of the same name whenever the layer is opened."""
    style(layer)
    message, saved = layer.saveNamedStyle(str(path.with_suffix(".qml")))
    if not saved:
        raise OSError(message)


def class_type(largest: int) -> type:
    """The smallest type for class codes."""
    return np.uint8 if largest < 256 else np.uint16 if largest < 65_536 else np.int32
