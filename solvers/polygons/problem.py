"""The question of which polygons are neighbours, and its answer. QGIS imports this, so it needs only NumPy."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Shapes:
    """Valid multipolygons, as `shapely.from_ragged_array` takes them. Each array of starts ends with the total."""

    xy: np.ndarray
    """(vertices, 2). Each ring ends where it starts."""
    ring_starts: np.ndarray
    """The first vertex of each ring."""
    part_starts: np.ndarray
    """The first ring of each part, which is its outside. The others are holes."""
    shape_starts: np.ndarray
    """The first part of each shape."""

    @property
    def count(self) -> int:
        """How many shapes there are."""
        return len(self.shape_starts) - 1

    def edges(self) -> tuple[np.ndarray, np.ndarray]:
        """(edges, 2, 2) and (edges,): the ends of each edge, and its shape, which lies to the left of it."""
        ring = np.repeat(np.arange(len(self.ring_starts) - 1), np.diff(self.ring_starts))
        first = np.flatnonzero((ring[1:] == ring[:-1]) & (self.xy[1:] != self.xy[:-1]).any(axis=1))
        ring = ring[first]
        ends = np.stack([self.xy[first], self.xy[first + 1]], axis=1)
        is_hole = np.ones(len(self.ring_starts) - 1, bool)
        is_hole[self.part_starts[:-1]] = False
        is_clockwise = np.bincount(ring, _swept(ends, self.xy[self.ring_starts[ring]]), len(is_hole)) < 0
        is_reversed = (is_clockwise != is_hole)[ring]
        ends[is_reversed] = ends[is_reversed, ::-1]
        return ends, np.searchsorted(self.part_starts[self.shape_starts], ring, side="right") - 1

    def first_vertices(self) -> np.ndarray:
        """(shapes, 2)"""
        return np.asarray(self.xy[self.ring_starts[self.part_starts[self.shape_starts[:-1]]]])

    def areas(self) -> np.ndarray:
        """(shapes,): in the square of the coordinates' unit."""
        ends, shape = self.edges()
        return np.bincount(shape, _swept(ends, self.first_vertices()[shape]), self.count)


def _swept(ends: np.ndarray, origins: np.ndarray) -> np.ndarray:
    """The signed area of the triangle that each edge makes with an origin."""
    start = ends[:, 0] - origins
    end = ends[:, 1] - origins
    return np.asarray(start[:, 0] * end[:, 1] - start[:, 1] * end[:, 0]) / 2


@dataclass(frozen=True)
class NeighboursQuestion:
    """Two shapes are neighbours where they share a stretch of boundary that is longer than the tolerance."""

    shapes: Shapes
    tolerance: float = 0.0
    """The widest gap that still counts as a shared boundary, in the coordinates' unit."""
    metric: np.ndarray | None = None
    """(shapes, 2, 2): at each shape, a step d on the map has the length √(d · metric · d). None takes it as it is."""


@dataclass(frozen=True)
class Neighbours:
    """The lengths are by the question's metric."""

    pairs: np.ndarray
    """(pairs, 2): each pair once."""
    shared: np.ndarray
    """(pairs,): the length of their common boundary."""
    exposed: np.ndarray
    """(shapes,): the length that each shares with none."""
    overlapping: np.ndarray
    """(any, 2): the pairs that overlap by more than the tolerance. They are neighbours too."""
