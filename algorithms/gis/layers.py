"""Output layers as plain data, which can be saved, poured into a sink or drawn."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from qgis import core

from .compat import INTEGER, REAL, TEXT, Wkb
from .raster.grid import Grid
from .writing.columns import Warn, cells
from .writing.rasters import save_raster
from .writing.style_files import Style
from .writing.vectors import save_vector

BATCH = 2000
"""Features that are made at a time, between two looks at Cancel."""


def _ignore(*message: str) -> None:
    """For a caller that has no Cancel button, or no log."""


@dataclass(frozen=True)
class Vector:
    """A table, with or without geometry."""

    columns: Mapping[str, Any]
    """Arrays of integers, floats or text, which may be masked. NaN and masked values are written as NULL."""
    kind: Any = Wkb.NoGeometry
    crs: core.QgsCoordinateReferenceSystem = field(default_factory=core.QgsCoordinateReferenceSystem)
    geometries: Callable[[], Iterable[core.QgsGeometry]] | None = None
    """Makes one for each row, and may be called more than once."""
    style: Style | None = None
    own_fields: Sequence[core.QgsField] = ()
    """For the columns that are copied from an input, which are lists of its values."""

    @property
    def row_count(self) -> int:
        """The length of each column."""
        return len(next(iter(self.columns.values())))

    def fields(self) -> core.QgsFields:
        """A field for each column."""
        fields = core.QgsFields()
        own = {field.name(): field for field in self.own_fields}
        for name, values in self.columns.items():
            if name in own:
                fields.append(own[name])
            else:
                kinds = {"i": INTEGER, "u": INTEGER, "f": REAL}
                fields.append(core.QgsField(name, kinds.get(np.asarray(values).dtype.kind, TEXT)))
        return fields

    def batches(self) -> Iterator[list[core.QgsFeature]]:
        """The rows as features, some at a time."""
        fields = self.fields()
        geometries = iter(self.geometries()) if self.geometries else itertools.repeat(None)
        for first in range(0, self.row_count, BATCH):
            columns = [_attributes(values[first : first + BATCH]) for values in self.columns.values()]
            batch = []
            for row in zip(*columns, strict=True):
                batch.append(feature := core.QgsFeature(fields))
                feature.setAttributes(list(row))
                if (geometry := next(geometries)) is not None:
                    feature.setGeometry(geometry)
            yield batch

    def fill(self, sink: Any, check_cancel: Callable[[], None] = _ignore) -> None:
        """Add the features to a sink or a data provider."""
        for batch in self.batches():
            check_cancel()
            added = sink.addFeatures(batch)
            if not (added[0] if isinstance(added, tuple) else added):
                raise OSError(sink.lastError())

    def blank(self) -> core.QgsVectorLayer:
        """A layer in memory with these fields, and no features."""
        return core.QgsMemoryProviderUtils.createMemoryLayer("layer", self.fields(), self.kind, self.crs)

    def save(
        self, path: Path, check_cancel: Callable[[], None] = _ignore, warn: Warn = _ignore, table: str = ""
    ) -> None:
        """Write a new file and its style. `warn` hears what the format made us change. `table` is for a GeoPackage."""
        save_vector(self, path, table, check_cancel, warn)


def _attributes(values: Any) -> list[Any]:
    return [None if isinstance(cell, float) and not math.isfinite(cell) else cell for cell in cells(values)]


def stacked(tables: Sequence[Mapping[str, Any]], name: str, numbers: Sequence[int]) -> dict[str, np.ndarray]:
    """One table under another. With their `numbers`, a further column says which each row is from."""
    columns = {column: np.concatenate([table[column] for table in tables]) for column in tables[0]}
    sizes = [len(next(iter(table.values()))) for table in tables]
    return columns | {name: np.repeat(numbers, sizes)} if numbers else columns


@dataclass(frozen=True)
class Raster:
    """Values on a grid."""

    grid: Grid
    values: np.ndarray
    """(rows, columns) or (bands, rows, columns)."""
    no_data: float | None
    style: Style | None = None
    palette: Mapping[int, str] = field(default_factory=dict)
    """Colours to store in the file, for classes."""
    band_names: Sequence[str] = ()
    scoring: str = ""
    """Where the values are scores: how they were given, in words. The file keeps it."""

    def save(
        self, path: Path, check_cancel: Callable[[], None] = _ignore, warn: Warn = _ignore, table: str = ""
    ) -> None:
        """As `Vector.save`, but a format that would change the values is an error and no warning."""
        save_raster(self, path, table, check_cancel)


Layer = Vector | Raster


def class_type(largest: int) -> type:
    """The smallest type for class codes."""
    return np.uint8 if largest < 256 else np.uint16 if largest < 65_536 else np.int32
