"""Polygons as arrays, and the sums of a raster's cells inside them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from qgis.core import QgsGeometry

from ....solvers.polygons.problem import Shapes
from ..compat import POLYGON_GEOMETRY
from ..raster.grid import Grid
from .geometry import paths
from .paths import numbered

SUM_ERROR = 1e-11
"""Of the sizes of a sum's terms. A sum that is smaller is what rounding left of 0."""


def valid_parts(geometry: QgsGeometry) -> list[QgsGeometry]:
    """Its polygons that have an area, once it is made valid."""
    if geometry.isEmpty():
        return []
    if not geometry.isGeosValid():
        # The parts are joined after their repair, or one that overlaps another would cut a hole in it.
        repaired = [part.makeValid() for part in geometry.asGeometryCollection()]
        geometry = QgsGeometry.unaryUnion([part for part in repaired if not part.isEmpty()])
    parts = [piece for part in geometry.asGeometryCollection() for piece in part.asGeometryCollection()]
    return [part for part in parts if part.type() == POLYGON_GEOMETRY and part.area() > 0]


def shapes_of(polygons: Sequence[Sequence[QgsGeometry]]) -> Shapes:
    """From the parts of each shape."""
    parts = [paths(part) for shape in polygons for part in shape]
    rings = [ring for part in parts for ring in part]
    return Shapes(np.vstack(rings), _starts(rings), _starts(parts), _starts(polygons))


def _starts(groups: Sequence[Sequence | np.ndarray]) -> np.ndarray:
    return np.cumsum([0, *map(len, groups)])


class Overlay:
    """How much of each cell of a grid each shape covers, exactly.

    By Green's theorem, a sum over a shape is one along its outline. Edges are cut at the grid's lines, and each piece
    adds its rise × the sum of the row up to it.
    """

    def __init__(self, shapes: Shapes, grid: Grid) -> None:
        """The shapes are in the grid's CRS."""
        on_grid = replace(shapes, xy=grid.to_positions(shapes.xy))
        self.cells = on_grid.areas()
        """(shapes,): the area of each, in cells."""
        ends, owners = on_grid.edges()
        for axis, length in enumerate(grid.shape):
            ends, edges = _cut(ends, axis, length)
            owners = owners[edges]
        rows, columns = ends.mean(axis=1).T
        is_on_grid = (rows > 0) & (rows < grid.shape[0]) & (columns > 0) & (ends[:, 0, 0] != ends[:, 1, 0])
        self._owners = owners[is_on_grid]
        self._rises = (ends[:, 0, 0] - ends[:, 1, 0])[is_on_grid]
        self._rows = rows[is_on_grid].astype(int)
        columns = np.minimum(columns[is_on_grid], grid.shape[1])
        self._columns = np.minimum(columns.astype(int), grid.shape[1] - 1)
        self._beyond = self._columns + 1 - columns

    def sums(self, values: np.ndarray) -> np.ndarray:
        """(shapes,): Σ value × the share of its cell that is inside. The values are not negative, and NaN is 0."""
        values = np.nan_to_num(values)
        cells = (self._rows, self._columns)
        terms = self._rises * (values.cumsum(axis=1, dtype=float)[cells] - self._beyond * values[cells])
        sums = np.bincount(self._owners, terms, len(self.cells))
        return np.where(sums > SUM_ERROR * np.bincount(self._owners, np.abs(terms), len(self.cells)), sums, 0.0)


def _cut(ends: np.ndarray, axis: int, length: int) -> tuple[np.ndarray, np.ndarray]:
    """The pieces of edges between the whole numbers from 0 to `length` on an axis, and the edge of each."""
    start, end = ends[:, :, axis].T
    lowest = np.maximum(np.floor(np.minimum(start, end)) + 1, 0)
    highest = np.minimum(np.ceil(np.maximum(start, end)) - 1, length)
    crossings = (highest - lowest + 1).clip(0).astype(int)
    edges, places = numbered(crossings + 1)
    lines = np.where((end > start)[edges], lowest[edges] + places, highest[edges] - places)
    shares = (lines - start[edges]) / np.where(end == start, 1, end - start)[edges]
    pieces = ends[edges]
    crossed = np.flatnonzero(places < crossings[edges])
    points = pieces[crossed, 0] + shares[crossed, None] * (pieces[crossed, 1] - pieces[crossed, 0])
    points[:, axis] = lines[crossed]
    pieces[crossed, 1] = points
    pieces[crossed + 1, 0] = points
    return pieces, edges
