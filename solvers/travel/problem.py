"""Questions about a road network, and their answers.

Positions are as in `core.distance`: (count, 2) on a map or (count, 3) on the Earth. Lengths are in kilometres. Travel
is in the unit that the paces give it, such as minutes.
"""

import importlib
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core.travel_forms import Neighbours, Searched

FORWARD = 1
BACKWARD = -1
BOTH_WAYS = 0
"""The directions in which a line may be travelled. Forward is the order of its vertices."""


@dataclass(frozen=True)
class Roads:
    """Lines, which join where they share a vertex and where one ends or bends on another."""

    vertices: np.ndarray
    """The positions of all lines' vertices, line after line."""
    lines: np.ndarray
    """(vertices,): each vertex's line, numbered from 0."""
    directions: np.ndarray
    """(lines,): `FORWARD`, `BACKWARD` or `BOTH_WAYS`."""
    paces: np.ndarray
    """(lines,): the travel per kilometre."""
    access_pace: float = 1.0
    """The travel per kilometre off the roads: from a point to its road, and across a gap within the tolerance."""
    max_snap: float = 5.0
    """How far from a road a point may be."""
    tolerance: float = 0.0
    """Gaps up to this wide are bridged: between vertices of different lines, and from a line's end to a line."""
    backward_paces: np.ndarray | None = None
    """(lines,): the travel per kilometre against the order of the vertices, if that is not `paces`."""
    joinable: np.ndarray | None = None
    """(lines,): whether a point may join the line. By default it may join any."""
    join_crossings: bool = False
    """Whether lines also join wherever they cross."""
    bows: np.ndarray | None = None
    """(vertices,): how far the middle of the segment that starts here strays from straight, as its layer draws it."""
    is_extract: bool = False
    """Whether they are cut out of a sound map. Then a gap is meant, and a one-way road that leads nowhere is not."""

    def reversed(self) -> "Roads":
        """The roads on which each trip runs the other way at the same travel."""
        if self.backward_paces is None:
            return replace(self, directions=-self.directions)
        return replace(self, directions=-self.directions, paces=self.backward_paces, backward_paces=self.paces)


@dataclass(frozen=True)
class Joins:
    """How points join the roads. Each array is (points,)."""

    distances: np.ndarray
    """To the nearest road that may be joined. A point beyond `max_snap` has no route."""
    diverted: np.ndarray
    """Whether some trip uses a farther road, because the nearest is a small piece that gives it no route."""
    marooned: np.ndarray
    """Whether the point is on an island that has both origins and destinations, and so has no route off it."""


@dataclass(frozen=True)
class NearMisses:
    """The dead ends that nearly meet another road, and are not joined to it. Each array is (dead ends,)."""

    vertices: np.ndarray
    """Indexes into `Roads.vertices`."""
    gaps: np.ndarray
    """The distance to that road."""


@dataclass(frozen=True)
class MatrixQuestion:
    """What is the least travel from each origin to each destination? The answer is a `Matrix`."""

    roads: Roads
    origins: np.ndarray
    """Positions."""
    destinations: np.ndarray
    """Positions."""


@dataclass(frozen=True)
class Matrix:
    """The travel of every pair, and what the user should know of how it was found."""

    travel: np.ndarray
    """(origins, destinations), infinite where there is no route."""
    origins: Joins
    destinations: Joins
    near_misses: NearMisses


@dataclass(frozen=True)
class SurveyQuestion(MatrixQuestion):
    """What should the user know, before the travel is left to `AlongRoads`? The answer is a `Survey`."""


@dataclass(frozen=True)
class Survey:
    """All that a `Matrix` tells but the travel."""

    without_route: int
    """Pairs of points that are both near enough to a road."""
    origins: Joins
    destinations: Joins
    near_misses: NearMisses


@dataclass(frozen=True)
class AlongRoads(Searched):
    """The travel that a `Matrix` would hold, searched for when it is asked. Only the engine can ask."""

    roads: Roads
    origins: np.ndarray
    destinations: np.ndarray
    """Positions of the demand points, and of the sites."""

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.origins), len(self.destinations)

    @property
    def positions(self) -> np.ndarray | None:
        # The rule for islands depends on the origins being the destinations, in the same order.
        return None if np.array_equal(self.origins, self.destinations) else self.origins

    def starting_from(self, positions: np.ndarray) -> Searched:
        return AlongRoads(self.roads, positions, self.destinations)

    def between(self, points: np.ndarray, sites: np.ndarray) -> np.ndarray:
        return self._searches.between(points, sites)

    def lists(self, sites: np.ndarray, radius: float, counts: np.ndarray, workers: int = 1) -> Neighbours:
        return self._searches.lists(sites, radius, counts, workers)

    @cached_property
    def _searches(self) -> Searched:
        # QGIS imports this module too, and lacks the libraries that the searches need.
        searches: Searched = importlib.import_module(".on_demand", __package__).Searches(self)
        return searches


@dataclass(frozen=True)
class ReachQuestion(MatrixQuestion):
    """The same for more destinations than a matrix can hold, such as pixels. The answer is a `Reach`."""


@dataclass(frozen=True)
class Reach:
    """The travel from origin i to destination j is the least, over k, of `to_nodes[ends[j, k], i] + legs[j, k]`."""

    to_nodes: np.ndarray
    """(nodes, origins): the travel to each node through which a destination is reached."""
    ends: np.ndarray
    """(destinations, 2): those nodes, which as a rule are the ends of the destination's segment."""
    legs: np.ndarray
    """(destinations, 2): the travel on from each, infinite where there is no way."""
    origins: Joins
    destinations: Joins
    near_misses: NearMisses


@dataclass(frozen=True)
class RoutesQuestion(MatrixQuestion):
    """Which way leads from each origin to the destination in the same row? The answer is `Routes`."""


@dataclass(frozen=True)
class Routes:
    """The nodes that each route passes, from where it joins the roads to where it leaves them."""

    nodes: np.ndarray
    """The nodes of all routes, route after route. A pair with no route has none."""
    starts: np.ndarray
    """(routes + 1,): where each route starts in `nodes`, and where the last ends."""
    vertices: np.ndarray
    """(nodes,): the first vertex of a segment that each node lies on, as an index into `Roads.vertices`."""
    shares: np.ndarray
    """(nodes,): each node lies this share of the way from that vertex to the next."""
