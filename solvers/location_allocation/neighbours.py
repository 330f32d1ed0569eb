"""Each demand point's nearest sites, from any form of travel."""

import math
from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from ..core.distance import FLATTENING, RADIUS
from ..core.language import tr
from ..core.memory import require_memory
from ..core.parallel.threads import spread
from ..core.tolerances import LIMIT_SLACK
from ..core.travel_forms import Neighbours, Searched, SparseTravel, StraightLines, Travel, in_blocks
from .problem import Problem
from .tuning import BYTES_PER_PAIR

SHORTEST_RADIUS = RADIUS * (1 - FLATTENING)
"""Kilometres. No line on the Earth is shorter than its angle times this."""
NEAREST_CHORDS = 3
"""The nearest site on the Earth is all but surely among so many of the shortest chords. If not, all are measured."""
SAMPLE_POINTS = 200
NO_SITE = -1

Found = tuple[np.ndarray, np.ndarray, np.ndarray]
"""For some points: sites and their travel, (points, width) in no order, and a least travel to any other site."""
Finder = Callable[[np.ndarray, int], Found]
"""Gives some points about so many of their nearest sites."""


def nearest_sites(problem: Problem, radius: float, counts: np.ndarray, workers: int = 1) -> Neighbours:
    """For each point, up to its `counts` of the sites that it may use: those that `nearest_usable` chooses among.

    Each list has the nearest first, and ends at the radius.
    """
    radii = np.minimum(radius, problem.useful_travel) * LIMIT_SLACK
    find = _finder(problem.trips, problem.barred_sites, float(radii.max()), counts, workers)
    loads = problem.loads
    capacities = problem.capacities * LIMIT_SLACK
    must_fit = problem.single_source and problem.cover_times == 1 and loads.max() > capacities.min()

    def lists_of(points: np.ndarray) -> tuple[np.ndarray, ...]:
        sites, travel, beyond = find(points, int(counts[points].max()))
        order = np.argsort(travel, axis=1)
        sites = np.take_along_axis(sites, order, axis=1)
        travel = np.take_along_axis(travel, order, axis=1)
        wanted = np.arange(travel.shape[1]) < counts[points, None]
        beyond = np.minimum(beyond, travel.min(axis=1, where=~wanted, initial=math.inf))
        beyond[beyond > radii[points]] = math.inf
        kept = wanted & (travel <= np.minimum(beyond, radii[points])[:, None]) & (travel < math.inf)
        if must_fit:
            kept &= loads[points, None] <= capacities[sites]
        return kept.sum(axis=1), sites[kept].astype(np.int32), travel[kept], beyond

    everyone = np.arange(problem.point_count)
    width = _check_size(problem, lists_of)
    lengths, sites, travel, beyond = map(list, zip(*spread(lists_of, in_blocks(everyone, width), workers), strict=True))
    return Neighbours(np.append(0, np.cumsum(_joined(lengths))), _joined(sites), _joined(travel), _joined(beyond))


def nearest_among(trips: Travel, sites: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(points,) twice: the nearest of these sites or `NO_SITE`, and the travel there, which is infinite for none."""
    count = trips.shape[0]
    nearest = np.full(count, NO_SITE)
    shortest = np.full(count, math.inf)
    if not len(sites):
        return nearest, shortest
    find, width = _finder_among(trips, sites)
    for points in in_blocks(np.arange(count), width):
        found, travel, beyond = find(points, NEAREST_CHORDS)
        nearest[points], shortest[points] = _least(found, travel)
        unsure = points[shortest[points] > beyond * LIMIT_SLACK]
        for some in in_blocks(unsure, len(sites)) if len(unsure) else ():
            nearest[some], shortest[some] = _least(sites, trips.block(some, sites))
    return nearest, shortest


def nearest_usable(problem: Problem, sites: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """The same, of the sites that a point may use: those that are not barred, can hold it, and are worth the trip."""
    sites = np.arange(problem.site_count) if sites is None else sites
    sites = sites[~problem.barred_sites[sites]]
    nearest, shortest = nearest_among(problem.trips, sites)
    loads = problem.loads
    capacities = problem.capacities * LIMIT_SLACK
    too_large = np.flatnonzero((nearest != NO_SITE) & (loads > capacities[nearest]) & problem.single_source)
    for points in in_blocks(too_large, len(sites)) if len(too_large) else ():
        fits = loads[points, None] <= capacities[sites]
        nearest[points], shortest[points] = _least(sites, np.where(fits, problem.trips.block(points, sites), math.inf))
    too_far = shortest > problem.useful_travel * LIMIT_SLACK
    return np.where(too_far, NO_SITE, nearest), np.where(too_far, math.inf, shortest)


def reach_of(problem: Problem, opened: np.ndarray) -> sparse.csr_array:
    """(points, sites): 1 where one of these sites is within the point's travel limit, and is not barred."""
    sites = np.flatnonzero(opened & ~problem.barred_sites)
    limits = np.minimum(problem.travel_limits * LIMIT_SLACK, np.finfo(float).max)
    blocks = problem.trips.blocks(sites) if len(sites) else [(np.arange(problem.point_count), np.zeros((1, 0)))]
    within = sparse.vstack([sparse.csr_array(travel <= limits[points, None]) for points, travel in blocks], "csr")
    return sparse.csr_array((np.ones(within.nnz), sites[within.indices], within.indptr), problem.trips.shape)


def _least(sites: np.ndarray, travel: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    rows = np.arange(len(travel))
    columns = travel.argmin(axis=1)
    shortest = travel[rows, columns]
    return np.where(shortest < math.inf, np.broadcast_to(sites, travel.shape)[rows, columns], NO_SITE), shortest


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


def _finder_among(trips: Travel, sites: np.ndarray) -> tuple[Finder, int]:
    """A finder that keeps to these sites, and about how many pairs of a point it handles."""
    count = trips.shape[0]
    if isinstance(trips, StraightLines):
        return _StraightFinder(trips, sites, math.inf).find, NEAREST_CHORDS
    if not isinstance(trips, SparseTravel | Searched):
        subset = None if len(sites) == trips.shape[1] else sites
        return lambda points, _: (sites, trips.block(points, subset), np.full(len(points), math.inf)), len(sites)
    lists = trips.lists(sites, math.inf, np.ones(count, int)) if isinstance(trips, Searched) else trips.neighbours
    detour = np.full(trips.shape[1], math.inf)
    detour[sites] = 0
    return _finder_in_lists(lists, detour), int(np.diff(lists.starts).max())


def _finder_in_lists(lists: Neighbours, detour: np.ndarray) -> Finder:
    """`detour` is added to the travel to each site: infinity for those to pass over, and otherwise 0."""

    def find(points: np.ndarray, _: int) -> Found:
        sites, travel = lists.padded(points)
        return sites, travel + detour[sites], lists.beyond[points]

    return find


def _finder(trips: Travel, barred: np.ndarray, radius: float, counts: np.ndarray, workers: int) -> Finder:
    """A finder that passes over the barred sites, and may over those beyond the radius. It is asked for `counts`."""
    allowed = np.flatnonzero(~barred)
    wants_all = radius == math.inf and counts.min() >= len(allowed)
    if isinstance(trips, StraightLines) and not wants_all:
        return _StraightFinder(trips, allowed, radius).find
    detour = np.where(barred, math.inf, 0.0)
    if isinstance(trips, SparseTravel | Searched):
        lists = trips.lists(allowed, radius, counts, workers) if isinstance(trips, Searched) else trips.neighbours
        return _finder_in_lists(lists, detour)

    def from_matrix(points: np.ndarray, count: int) -> Found:
        travel = trips.block(points) + detour if barred.any() else trips.block(points)
        if wants_all:
            return np.broadcast_to(np.arange(len(barred)), travel.shape), travel, np.full(len(points), math.inf)
        width = min(count + 1, max(1, int((travel <= radius).sum(axis=1).max())))
        sites = np.argpartition(travel, width - 1, axis=1)[:, :width]
        return sites, np.take_along_axis(travel, sites, axis=1), np.full(len(points), math.inf)

    return from_matrix


class _StraightFinder:
    """A k-d tree on the sites. On the Earth it measures chords, whose order is the travel's to a third of a percent."""

    def __init__(self, trips: StraightLines, sites: np.ndarray, radius: float) -> None:
        self._trips = trips
        self._sites = sites
        self._tree = cKDTree(trips.sites[sites])
        self._on_earth = trips.sites.shape[1] == 3
        self._reach = (radius / SHORTEST_RADIUS if self._on_earth else radius) * LIMIT_SLACK
        # The tree's test is strict, and is made on squares.
        self._reach = np.nextafter(self._reach, math.inf) + math.sqrt(np.finfo(float).tiny)

    def find(self, points: np.ndarray, count: int) -> Found:
        places = self._trips.demand[points]
        within = self._tree.n
        if self._reach < math.inf:
            within = int(self._tree.query_ball_point(places, self._reach, return_length=True).max())
        width = max(1, min(count + 1, within))
        lengths, sites = self._tree.query(places, width, distance_upper_bound=self._reach)
        lengths = lengths.reshape(len(points), width)
        sites = self._sites[np.minimum(sites, self._tree.n - 1)].reshape(len(points), width)
        travel = np.where(lengths < math.inf, self._trips.between(points[:, None], sites), math.inf)
        if width >= within:
            return sites, travel, np.full(len(points), math.inf)
        return sites, travel, lengths[:, -1] * (SHORTEST_RADIUS if self._on_earth else 1.0)
