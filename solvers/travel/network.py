"""The road network, and where points join it.

A point has up to three *choices* of where to join, and a trip takes the first that gives it a route:

0. the nearest road;
1. if that is a scrap, the nearest road that is not;
2. if either is an island, the nearest road of the main network.

So two points on one small piece use its roads. An island that has both origins and destinations stands alone, and its
points lose the last choice: they are not sent over the water past their own clinic. But where the origins are also the
destinations, every islet has both, and each would take one of the sites. Then it needs `LEAST_ISLAND_SHARE` of them.
"""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..core.distance import kilometres
from ..core.errors import InputError
from ..core.language import tr
from ..core.parallel.threads import spread
from . import junctions, pieces, tuning
from .graph import batches
from .pieces import ISLAND, SCRAP
from .problem import Roads


@dataclass(frozen=True)
class Choice:
    """Places where points join. A point has several where roads coincide or are equally near. Arrays are (places,)."""

    points: np.ndarray
    """In ascending order."""
    segments: np.ndarray
    shares: np.ndarray
    distances: np.ndarray
    """From the point to the place."""

    def where(self, chosen: np.ndarray) -> "Choice":
        """The places that a mask, or a list of indexes, chooses."""
        return Choice(self.points[chosen], self.segments[chosen], self.shares[chosen], self.distances[chosen])


@dataclass(frozen=True)
class Snapped:
    """Where a set of points may join the roads."""

    choices: tuple[Choice, ...]
    """In the order of preference. They hold no place beyond `max_snap`."""
    distances: np.ndarray
    """(points,): to the nearest road, however far."""
    marooned: np.ndarray
    """(points,): whether the point is on an island that stands alone."""


class Network:
    """The graph of some roads, with its pieces and the spatial indexes that find a point's road."""

    def __init__(self, roads: Roads, workers: int) -> None:
        self.graph, self.near_misses = junctions.connect(roads)
        self._pieces = pieces.classify(self.graph)
        self.workers = workers
        self._joinable = np.ones(len(self.graph.tails), bool)
        if roads.joinable is not None:
            self._joinable = roads.joinable[self.graph.lines].astype(bool)
        if not self._joinable.any():
            raise InputError(tr("A point may join none of the roads. Check JOINABLE, and that not all are motorways."))
        self._indexes: dict[int, tuple[np.ndarray, shapely.STRtree]] = {}

    def snap(self, positions: np.ndarray) -> Snapped:
        """All the choices of each point."""
        nearest = self._nearest(positions, np.arange(len(positions)), SCRAP)
        distances = np.full(len(positions), np.inf)
        np.minimum.at(distances, nearest.points, nearest.distances)
        choices = [self._within_reach(nearest)]
        best_kinds = np.full(len(positions), SCRAP + 1)
        for kind in (SCRAP, ISLAND):
            np.minimum.at(best_kinds, choices[-1].points, self._pieces.kinds[choices[-1].segments])
            choices.append(self._within_reach(self._nearest(positions, np.flatnonzero(best_kinds == kind), kind - 1)))
        return Snapped(tuple(choices), distances, np.zeros(len(positions), bool))

    def snap_both(self, origins: np.ndarray, destinations: np.ndarray) -> tuple[Snapped, Snapped]:
        """The choices at both ends of the trips, with the rule for islands applied."""
        starts = self.snap(origins)
        return self.isolate_islands(
            starts, starts if np.array_equal(origins, destinations) else self.snap(destinations)
        )

    def isolate_islands(self, origins: Snapped, destinations: Snapped) -> tuple[Snapped, Snapped]:
        """Both, without the ways off the islands that stand alone. Where they are the same points, pass one object."""
        islands = [self._islands(snapped) for snapped in (origins, destinations)]
        isolated = []
        for snapped, own, others in zip((origins, destinations), islands, islands[::-1], strict=True):
            marooned = (own >= 0) & np.isin(own, others)
            if origins is destinations:
                marooned &= np.bincount(own + 1)[own + 1] >= tuning.LEAST_ISLAND_SHARE * len(own)
            *first, last = snapped.choices
            isolated.append(replace(snapped, choices=(*first, last.where(~marooned[last.points])), marooned=marooned))
        return isolated[0], isolated[1]

    def _islands(self, snapped: Snapped) -> np.ndarray:
        """(points,): the piece of each one's island, or −1."""
        islands = np.full(len(snapped.distances), -1)
        for choice in snapped.choices:
            on_island = choice.where(self._pieces.kinds[choice.segments] == ISLAND)
            islands[on_island.points] = self._pieces.numbers[on_island.segments]
        return islands

    def _within_reach(self, choice: Choice) -> Choice:
        return choice.where(choice.distances <= self.graph.roads.max_snap + tuning.TIE)

    def _nearest(self, positions: np.ndarray, points: np.ndarray, worst_kind: int) -> Choice:
        """The nearest places for some of the points, on roads of this kind or a better one."""
        allowed = self._joinable & (self._pieces.kinds <= worst_kind)
        if not len(points) or not allowed.any():
            return Choice(np.zeros(0, int), np.zeros(0, int), np.zeros(0), np.zeros(0))
        if worst_kind not in self._indexes:
            self._indexes[worst_kind] = (np.flatnonzero(allowed), shapely.STRtree(self.graph.shapes[allowed]))

        def search(batch: np.ndarray) -> tuple[np.ndarray, ...]:
            found = self._search(positions[points[batch]], *self._indexes[worst_kind])
            return points[batch][found.points], found.segments, found.shares, found.distances

        parts = spread(search, batches(len(points)), self.workers)
        return Choice(*map(np.concatenate, zip(*parts, strict=True)))

    def _search(self, positions: np.ndarray, indexed: np.ndarray, tree: shapely.STRtree) -> Choice:
        """The nearest place to each position, with those that are as near and those on coincident lines."""
        graph = self.graph
        xy = graph.plane.flatten(positions)
        shapes = shapely.points(xy)
        nearest = indexed[tree.nearest(shapes)]
        nearest_shares, least = graph.project(positions, nearest)
        feet = graph.at(nearest, nearest_shares)

        points, found = tree.query(shapes, "dwithin", (least + tuning.TOUCHING) * graph.plane.stretch(xy))
        others = indexed[found] != nearest[points]
        points = points[others]
        segments = indexed[found[others]]
        shares, distances = graph.project(positions[points], segments)
        is_tied = np.abs(distances - least[points]) <= tuning.TIE
        # A place that only touches the nearest one is reached by way of it, so that it is never a short cut.
        gaps = kilometres(feet[points], graph.at(segments, shares))
        kept = is_tied | (gaps <= tuning.TOUCHING)
        distances = least[points] + np.where(is_tied, 0, gaps)

        points = np.concatenate([np.arange(len(positions)), points[kept]])
        places = Choice(
            points,
            np.concatenate([nearest, segments[kept]]),
            np.concatenate([nearest_shares, shares[kept]]),
            np.concatenate([least, distances[kept]]),
        )
        return places.where(np.argsort(points, kind="stable"))
