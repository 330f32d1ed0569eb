"""A layer's points, lines and rings as one array of vertices, to be cut, bent and moved all at once."""

from dataclasses import dataclass, replace

import numpy as np


def numbered(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For groups of these sizes, each member's group and its place in it."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (np.cumsum(counts) - counts)[group]


@dataclass(frozen=True)
class Paths:
    """The vertices of one path follow each other, and so do the rings of one polygon."""

    xy: np.ndarray
    """(vertices, 2)"""
    path: np.ndarray
    """(vertices,): the number of the point, line or ring that each belongs to."""
    polygon: np.ndarray
    """(paths,): the number of the polygon that each is a ring of, or −1."""

    @property
    def _linked(self) -> np.ndarray:
        """(vertices − 1,): whether a segment leads from each vertex to the next."""
        return np.asarray(self.path[1:] == self.path[:-1])

    def moved(self, xy: np.ndarray) -> "Paths":
        """With new places for the vertices. Those that have none (NaN) are left out."""
        known = np.isfinite(xy).all(axis=1)
        return replace(self, xy=xy[known], path=self.path[known])

    def segments(self) -> tuple[np.ndarray, np.ndarray]:
        """The indexes of each segment's first and last vertex. A point is a segment of no length."""
        if not len(self.path):
            return self.path, self.path
        starts = np.flatnonzero(self._linked)
        alone = np.flatnonzero(~np.append(self._linked, False) & ~np.append(False, self._linked))
        return np.append(starts, alone), np.append(starts + 1, alone)

    def without_jumps(self, turn: float, least: float, most: float = np.inf) -> "Paths":
        """Each segment whose change in x is in this range goes the other way round the Earth."""
        steps = np.diff(self.xy[:, 0])
        jumps = self._linked & (np.abs(steps) > least) & (np.abs(steps) < most)
        if not jumps.any():
            return self
        turns = np.append(0, np.cumsum(np.round(steps / turn) * jumps))
        turns -= turns[np.searchsorted(self.path, self.path)]
        # A hole must lie on the same turn as its polygon's outline.
        x = self.xy[:, 0] - turn * turns
        firsts = np.flatnonzero(np.append(True, ~self._linked))
        middles = (np.minimum.reduceat(x, firsts) + np.maximum.reduceat(x, firsts)) / 2
        polygons = self.polygon[self.path[firsts]]
        is_outline = np.append(True, polygons[1:] != polygons[:-1]) | (polygons < 0)
        outlines = np.flatnonzero(is_outline)[np.cumsum(is_outline) - 1]
        x -= turn * np.repeat(np.round((middles - middles[outlines]) / turn), np.diff(firsts, append=len(x)))
        return replace(self, xy=np.column_stack([x, self.xy[:, 1]]))

    def clipped(self, low: np.ndarray, high: np.ndarray) -> "Paths":
        """What lies outside a rectangle is pressed onto its sides, so a ring still holds what it held inside."""
        xy = self.xy
        path = self.path
        for axis in (0, 1):
            for bound, keep in ((low[axis], np.maximum), (high[axis], np.minimum)):
                beyond = xy[:, axis] - bound
                crossing = np.flatnonzero(((beyond[:-1] < 0) != (beyond[1:] < 0)) & (path[1:] == path[:-1]))
                share = beyond[crossing] / (beyond[crossing] - beyond[crossing + 1])
                cuts = xy[crossing] + share[:, None] * (xy[crossing + 1] - xy[crossing])
                xy = np.insert(xy, crossing + 1, cuts, axis=0)
                path = np.insert(path, crossing + 1, path[crossing])
                xy[:, axis] = keep(xy[:, axis], bound)
        return replace(self, xy=xy, path=path)

    def densified(self, longest: float) -> "Paths":
        """With no segment longer than this, so that it can bend in another CRS."""
        if len(self.xy) < 2:
            return self
        steps = np.vstack([np.diff(self.xy, axis=0) * self._linked[:, None], [0, 0]])
        counts = np.maximum(np.ceil(np.hypot(*steps.T) / longest), 1).astype(int)
        vertex, place = numbered(counts)
        xy = self.xy[vertex] + steps[vertex] * (place / counts[vertex])[:, None]
        return replace(self, xy=xy, path=self.path[vertex])

    def length(self) -> float:
        """Of all segments, in map units."""
        return float(np.hypot(*np.diff(self.xy, axis=0)[self._linked].T).sum())

    def polygons(self) -> list[list[np.ndarray]]:
        """The (vertices, 2) of each ring of each polygon."""
        rings: dict[int, list[np.ndarray]] = {}
        numbers, firsts, counts = np.unique(self.path, return_index=True, return_counts=True)
        for polygon, first, count in zip(self.polygon[numbers].tolist(), firsts.tolist(), counts.tolist(), strict=True):
            if polygon >= 0:
                rings.setdefault(polygon, []).append(self.xy[first : first + count])
        return list(rings.values())
