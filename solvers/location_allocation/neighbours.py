"""Each demand point's nearest sites, from any form of travel."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..core.distance import FLATTENING, RADIUS
from ..core.language import tr
from ..core.memory import require_memory
from ..core.parallel.threads import spread
from ..core.tolerances import LIMIT_SLACK
from .problem import Problem
from .travel import SparseTravel, StraightLines, in_blocks
from .tuning import BYTES_PER_PAIR, SHORTEST_LIST

SHORTEST_RADIUS = RADIUS * (1 - FLATTENING)
"""Kilometres. No line on the Earth is shorter than its angle times this."""
NEAREST_CHORDS = 3
"""The nearest site on the Earth is all but surely among so many of the shortest chords. If not, it is understated."""
SAMPLE_POINTS = 200

Found = tuple[np.ndarray, np.ndarray, np.ndarray]
"""For some points: sites and their travel, (points, width) in no order, and a least travel to any other site."""


class Neighbours(NamedTuple):
    """Lists of sites, nearest first. Point i's list runs from `starts[i]` to `starts[i + 1]`."""

    starts: np.ndarray
    sites: np.ndarray
    travel: np.ndarray
    beyond: np.ndarray
    """(points,): no site that is left out of the list is nearer. It is infinite where the list is complete."""


def nearest_sites(problem: Problem, radius: float, counts: np.ndarray, workers: int = 1) -> Neighbours:
    """For each point, up to its `counts` of the sites that it may use: those within the radius that can hold it."""
    find = _finder(problem, radius * LIMIT_SLACK)
    loads = problem.loads
    capacities = problem.capacities * LIMIT_SLACK
    must_fit = problem.single_source and loads.max() > capacities.min()

    def lists_of(points: np.ndarray) -> tuple[np.ndarray, ...]:
        sites, travel, beyond = find(points, int(counts[points].max()))
        order = np.argsort(travel, axis=1)
        sites = np.take_along_axis(sites, order, axis=1)
        travel = np.take_along_axis(travel, order, axis=1)
        wanted = np.arange(travel.shape[1]) < counts[points, None]
        beyond = np.minimum(beyond, travel.min(axis=1, where=~wanted, initial=math.inf))
        beyond[beyond > radius * LIMIT_SLACK] = math.inf
        kept = wanted & (travel <= np.minimum(beyond, radius * LIMIT_SLACK)[:, None]) & (travel < math.inf)
        if must_fit:
            kept &= loads[points, None] <= capacities[sites]
        return kept.sum(axis=1), sites[kept].astype(np.int32), travel[kept], beyond

    everyone = np.arange(problem.point_count)
    width = _check_size(problem, lists_of)
    lengths, sites, travel, beyond = map(list, zip(*spread(lists_of, in_blocks(everyone, width), workers), strict=True))
    return Neighbours(np.append(0, np.cumsum(_joined(lengths))), _joined(sites), _joined(travel), _joined(beyond))


def nearest_usable(problem: Problem) -> np.ndarray:
    """(points,): the travel to the nearest site that each may use, which is infinite where there is none."""
    loads = problem.loads
    capacities = problem.capacities * LIMIT_SLACK
    picky = np.flatnonzero((loads > capacities.min()) & problem.single_source)
    if isinstance(problem.travel, np.ndarray):
        nearest = problem.travel.min(axis=1).astype(float)
    else:
        find = _finder(problem, math.inf)
        everyone = in_blocks(
            np.arange(problem.point_count), 1 if isinstance(problem.travel, StraightLines) else SHORTEST_LIST
        )
        found = (find(points, NEAREST_CHORDS) for points in everyone)
        nearest = np.concatenate([np.minimum(travel.min(axis=1), beyond) for _, travel, beyond in found])
    for points in in_blocks(picky, problem.site_count):
        fits = loads[points, None] <= capacities
        nearest[points] = problem.trips.block(points).min(axis=1, where=fits, initial=math.inf)
    return np.where(nearest <= problem.max_travel * LIMIT_SLACK, nearest, math.inf)


def _check_size(problem: Problem, lists_of: Callable[[np.ndarray], tuple[np.ndarray, ...]]) -> int:
    """Judge by a sample whether the lists fit in memory. Returns how many pairs of a point are handled on the way."""
    if isinstance(problem.travel, np.ndarray):
        return problem.site_count
    sample = np.unique(np.linspace(0, problem.point_count - 1, SAMPLE_POINTS).astype(int))
    lengths = lists_of(sample)[0]
    pairs = lengths.mean() * problem.point_count
    what = tr("The search over about {0:,.0f} pairs", pairs)
    require_memory(BYTES_PER_PAIR * pairs, what, tr("Set a shorter travel limit, or use fewer candidates."))
    return int(lengths.max()) + 1


def _joined(parts: list[np.ndarray]) -> np.ndarray:
    """The parts end to end. Each is let go once it is copied, so that memory does not double."""
    whole = np.empty(sum(map(len, parts)), parts[0].dtype)
    end = len(whole)
    while parts:
        part = parts.pop()
        whole[end - len(part) : end] = part
        end -= len(part)
    return whole


def _finder(problem: Problem, radius: float) -> Callable[[np.ndarray, int], Found]:
    """A function that gives at least `count` nearest sites of some points, or all those within the radius."""
    trips = problem.trips
    if isinstance(trips, StraightLines):
        return _StraightFinder(trips, radius).find
    if isinstance(trips, SparseTravel):
        return lambda points, count: (*trips.listed(points), np.full(len(points), math.inf))

    def from_matrix(points: np.ndarray, count: int) -> Found:
        travel = trips.block(points)
        width = min(count + 1, max(1, int((travel <= radius).sum(axis=1).max())))
        sites = np.argpartition(travel, width - 1, axis=1)[:, :width]
        return sites, np.take_along_axis(travel, sites, axis=1), np.full(len(points), math.inf)

    return from_matrix


class _StraightFinder:
    """A k-d tree on the sites. On the Earth it measures chords, whose order is the travel's to a third of a percent."""

    def __init__(self, trips: StraightLines, radius: float) -> None:
        self._trips = trips
        self._tree = cKDTree(trips.sites)
        self._on_earth = trips.sites.shape[1] == 3
        self._reach = (radius / SHORTEST_RADIUS if self._on_earth else radius) * LIMIT_SLACK
        self._reach = np.nextafter(self._reach, math.inf) + math.sqrt(
            np.finfo(float).tiny
        )  # The tree's test is strict.

    def find(self, points: np.ndarray, count: int) -> Found:
        places = self._trips.demand[points]
        within = self._tree.n
        if self._reach < math.inf:
            within = int(self._tree.query_ball_point(places, self._reach, return_length=True).max())
        width = max(1, min(count + 1, within))
        lengths, sites = self._tree.query(places, width, distance_upper_bound=self._reach)
        lengths = lengths.reshape(len(points), width)
        sites = np.minimum(sites, self._tree.n - 1).reshape(len(points), width)
        travel = np.where(lengths < math.inf, self._trips.between(points[:, None], sites), math.inf)
        if width >= within:
            return sites, travel, np.full(len(points), math.inf)
        return sites, travel, lengths[:, -1] * (SHORTEST_RADIUS if self._on_earth else 1.0)
