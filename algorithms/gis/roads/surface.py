"""The surface that travel is measured on, and lines on it that a map's edge would tear."""

from collections.abc import Iterable

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry

from ....solvers.core.distance import between, kilometres, on_earth, to_degrees
from ..ground import metres_per_unit
from ..projection import DEGREES, full_turn, is_on_earth, reproject, spatial_reference
from ..vector.geometry import line

LEAP = 5_000_000
"""Metres. On a map that does not repeat, a step across the edge is longer than this, short of the poles."""
HALVINGS = 40
"""They find the place where a step crosses the edge to a tenth of a millimetre."""
SHORTEST_BOWED = 0.1
"""Kilometres. A shorter segment is straight to a millimetre in any usual CRS."""
GREATEST_BOW = 0.1
"""Of a segment's length. One that seems to bow more crosses its map's edge."""


class Surface:
    """The map of a CRS where that is true to scale, and otherwise the ellipsoid. Places are (..., 2), in the CRS."""

    def __init__(self, crs: QgsCoordinateReferenceSystem, places: np.ndarray, roads: np.ndarray | None = None) -> None:
        """The scale is judged at the `places`. The vertices of `roads` only show whether a trip may cross the edge."""
        self.crs = crs
        self._metres = metres_per_unit(places, crs)
        self._leap = np.inf
        """A longer step, in map units, may cross the map's edge."""
        if turn := full_turn(crs):
            self._leap = turn / 2
            if roads is not None and np.ptp(np.append(places[:, 0], roads[:, 0])) > self._leap:
                self._metres = None
        elif is_on_earth(crs) and not self._metres:
            self._leap = LEAP / spatial_reference(crs).GetLinearUnits()

    @property
    def is_map(self) -> bool:
        """Whether lengths are taken from the map."""
        return bool(self._metres)

    def positions(self, xy: np.ndarray) -> np.ndarray:
        """Of places, for `core.distance`."""
        return xy * (self._metres / 1000) if self._metres else on_earth(reproject(xy, self.crs, DEGREES))

    def along(self, starts: np.ndarray, ends: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """The place at a share of the way from each start to its end, the short way round the Earth."""
        xy = starts + shares[:, None] * (ends - starts)
        leaps = self._leaps(starts, ends) & (shares > 0) & (shares < 1)
        if leaps.any():
            xy[leaps] = self._places(between(self.positions(starts[leaps]), self.positions(ends[leaps]), shares[leaps]))
        return np.asarray(xy)

    def bows(
        self, drawn: np.ndarray, crs: QgsCoordinateReferenceSystem, positions: np.ndarray, lengths: np.ndarray
    ) -> np.ndarray:
        """`Roads.bows`, for vertices that are `drawn` in another CRS. `lengths` are from each vertex to the next.

        A side road that was snapped to a long segment lies on it as its own layer draws it. In degrees, that is
        8 cm off the shortest way at the middle of 2 km.
        """
        bows = np.zeros(len(drawn))
        long = np.flatnonzero(lengths > SHORTEST_BOWED)
        if not len(long) or (self.is_map and crs == self.crs):
            return bows
        middles = self.positions(reproject((drawn[long] + drawn[long + 1]) / 2, crs, self.crs))
        strays = kilometres(middles, between(positions[long], positions[long + 1], 0.5))
        bows[long] = np.where(strays < GREATEST_BOW * lengths[long], strays, 0)
        return bows

    def cut_at_edge(self, ways: list[np.ndarray]) -> dict[int, list[np.ndarray]]:
        """The parts, on either side of the map's edge, of each way that crosses it. Ways are (vertices, 2)."""
        if self.is_map or not ways:
            return {}
        xy = np.concatenate(ways)
        owners = np.repeat(np.arange(len(ways)), [len(way) for way in ways])
        suspects = np.isin(owners, owners[1:][self._leaps(xy[:-1], xy[1:]) & (np.diff(owners) == 0)])
        if not suspects.any():
            return {}
        owners = owners[suspects]
        positions = self.positions(xy[suspects])
        xy = self._places(positions)  # With longitudes past 180 brought back onto the map.
        steps = np.flatnonzero(self._leaps(xy[:-1], xy[1:]) & (np.diff(owners) == 0))
        before, after = self._edges(positions[steps], positions[steps + 1])
        torn = self._leaps(before, after)
        steps = steps[torn]

        places = np.repeat(steps + 1, 2)
        xy = np.insert(xy, places, np.stack([before[torn], after[torn]], axis=1).reshape(-1, 2), axis=0)
        starts_part = np.insert(np.diff(owners, prepend=-1) > 0, places, np.tile([False, True], len(steps)))
        owners = np.insert(owners, places, owners[places])
        parts: dict[int, list[np.ndarray]] = {}
        for owner, part in zip(
            owners[starts_part].tolist(), np.split(xy, np.flatnonzero(starts_part)[1:]), strict=True
        ):
            parts.setdefault(owner, []).append(part)
        return parts

    def _leaps(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        return np.asarray(np.abs(ends[:, 0] - starts[:, 0]) > self._leap)

    def _places(self, positions: np.ndarray) -> np.ndarray:
        return reproject(to_degrees(positions), DEGREES, self.crs)

    def _edges(self, starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The places just before and after each step's jump, if it has one: it is in the half that looks longer."""
        before = self._places(starts)
        after = self._places(ends)
        for _ in range(HALVINGS):
            middles = between(starts, ends, 0.5)
            xy = self._places(middles)
            is_early = np.abs(xy - before)[:, :1] > np.abs(after - xy)[:, :1]
            starts = np.where(is_early, starts, middles)
            before = np.where(is_early, before, xy)
            ends = np.where(is_early, middles, ends)
            after = np.where(is_early, xy, after)
        return before, after


def multiline(parts: Iterable[np.ndarray]) -> QgsGeometry:
    """One geometry of several lines."""
    lines = [geometry for geometry in map(line, parts) if not geometry.isNull()]
    geometry = QgsGeometry.collectGeometry(lines)
    geometry.convertToMultiType()
    return geometry
