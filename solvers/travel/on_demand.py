"""The travel from very many demand points to many sites, searched for only where a method asks.

Each node v gets a radius τ(v): its mean travel to the nearest site of a few random sets. That obeys
τ(u) ≤ c(u, v) + τ(v), so a site within u's radius is within the radius of every node on the way there. A search
backwards from a site can therefore stop at each node whose radius it passes, and still finds every point that lists it
(the clusters of Thorup and Zwick, "Approximate distance oracles", 2005). With one site in k in each set, a list has
about k sites, in town and country alike.
"""

import heapq
import math
import threading

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..core.kernel import kernel
from ..core.language import tr
from ..core.memory import require_memory
from ..core.options import Options
from ..core.parallel.threads import spread
from ..core.tolerances import LIMIT_SLACK, TINY
from ..core.travel_forms import Neighbours, Searched
from . import dijkstra, tuning
from .arcs import Arcs
from .network import Network
from .problem import AlongRoads
from .reachability import NO_ROUTE, Reachability
from .terminals import Terminals, attach

SAMPLE_SITES = 50
"""Searched first, to judge the memory that all will take."""


class Searches(Searched):
    """What `AlongRoads` stands for in the engine. Any thread may use it."""

    def __init__(self, along: AlongRoads) -> None:
        network = Network(along.roads, Options().workers)
        _, arcs, (starts, ends) = attach(network.graph, *network.snap_both(along.origins, along.destinations))
        self._shape = along.shape
        self._starts = starts
        self._reachability = Reachability(arcs, starts, ends)
        self._start_of = starts.by_choice(starts.usable)
        self._end_of = ends.by_choice(ends.usable)
        """(points, choices): the index of each terminal, or −1."""
        self._forwards, self._start_nodes, self._end_nodes = _search_graph(arcs, starts, ends)
        self._backwards = sparse.csr_array(self._forwards.T)
        ones = np.ones(len(starts.nodes), bool)
        self._starts_at = sparse.csr_array((ones, (self._start_nodes, np.arange(len(ones)))), (self._nodes, len(ones)))
        places = np.unique(np.vstack([along.origins, along.destinations]) + 0.0, axis=0, return_inverse=True)[1].ravel()
        self._point_places, self._site_places = np.split(places, [len(along.origins)])
        """Equal for a point and a site in the same place, between which there is no travel."""
        self._points_by_place = np.argsort(self._point_places)
        self._sorted_places = self._point_places[self._points_by_place]
        self._known: dict[bool, sparse.csr_array] = {}
        """The latest lists, of all sites (True) and of the nearest ones (False). Travel of 0 is kept as `TINY`."""
        self._workspace = threading.local()

    @property
    def shape(self) -> tuple[int, int]:
        return self._shape

    @property
    def _nodes(self) -> int:
        return int(self._forwards.shape[0])

    def between(self, points: np.ndarray, sites: np.ndarray) -> np.ndarray:
        shape = np.broadcast_shapes(np.shape(points), np.shape(sites))
        points = np.broadcast_to(points, shape).ravel()
        sites = np.broadcast_to(sites, shape).ravel()
        travel = np.zeros(len(points))
        for known in list(self._known.values()):
            if (unknown := np.flatnonzero(travel == 0)).size:
                travel[unknown] = known[points[unknown], sites[unknown]]
        unknown = np.flatnonzero((travel == 0) & (self._point_places[points] != self._site_places[sites]))
        travel[unknown] = self._searched(points[unknown], sites[unknown])
        return np.where(travel > TINY, travel, 0).reshape(shape)

    def _searched(self, points: np.ndarray, sites: np.ndarray) -> np.ndarray:
        """By one search for each point or for each site, whichever are fewer."""
        start_ranks, end_ranks = self._reachability.ranks(points, sites)
        routed = np.flatnonzero(start_ranks != NO_ROUTE)
        starts = self._start_of[points[routed], start_ranks[routed]]
        sources = self._start_nodes[starts]
        targets = self._end_nodes[self._end_of[sites[routed], end_ranks[routed]]]
        graph = self._forwards
        if len(np.unique(sources)) > len(np.unique(targets)):
            sources, targets = targets, sources
            graph = self._backwards
        travel = np.full(len(points), math.inf)
        order = np.argsort(sources)
        for group in np.split(order, np.flatnonzero(np.diff(sources[order])) + 1) if len(order) else ():
            costs = dijkstra.search(graph, sources[group[0]], targets[group])[0]
            travel[routed[group]] = costs[targets[group]] + self._starts.legs[starts[group]]
        return travel

    def lists(self, sites: np.ndarray, radius: float, counts: np.ndarray, workers: int = 1) -> Neighbours:
        longest = int(counts.max())
        radii = self._radii(sites, longest)
        # A shorter list needs a shorter radius: the sites within it grow about with its square.
        own_radii = radii[self._start_nodes] * np.sqrt(counts[self._starts.points] / longest) + self._starts.legs
        beyond = np.full(self._shape[0], math.inf)
        np.minimum.at(beyond, self._starts.points, own_radii)
        node_limits = np.minimum(radii, radius) * LIMIT_SLACK**2
        point_limits = np.minimum(beyond, radius) * LIMIT_SLACK

        def cluster(site: int) -> tuple[np.ndarray, np.ndarray]:
            return self._cluster(site, node_limits, point_limits)

        sample = sites[:: len(sites) // SAMPLE_SITES + 1].tolist()
        pairs = len(sites) * float(np.mean([len(cluster(site)[0]) for site in sample]))
        what = tr("The search over about {0:,.0f} pairs", pairs)
        advice = tr("Set a shorter travel limit, or use fewer candidates.")
        require_memory(tuning.BYTES_PER_LISTED_PAIR * pairs, what, advice)
        self._known.pop(longest > 1, None)
        known = self._known[longest > 1] = self._by_point(sites, spread(cluster, sites.tolist(), workers))
        return Neighbours(known.indptr, known.indices, np.where(known.data > TINY, known.data, 0), beyond)

    def _radii(self, sites: np.ndarray, length: int) -> np.ndarray:
        """(nodes,): τ for lists of about this length."""
        if length >= len(sites) > 1:
            return np.full(self._nodes, math.inf)
        generator = np.random.default_rng(0)
        radii = np.zeros(self._nodes)
        samples = tuning.RADIUS_SAMPLES if length > 1 else 1
        for _ in range(samples):
            ends = self._end_of[generator.choice(sites, max(1, len(sites) // length), replace=False)]
            radii += csgraph.dijkstra(self._backwards, indices=self._end_nodes[ends[ends >= 0]], min_only=True)
        return radii / samples

    def _cluster(self, site: int, node_limits: np.ndarray, point_limits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The points that list a site, and their travel."""
        if not hasattr(self._workspace, "costs"):
            self._workspace.costs = np.full(self._nodes, math.inf)
            self._workspace.settled = np.empty(self._nodes, np.int64)
        costs = self._workspace.costs
        place = self._site_places[site]
        here = self._points_by_place[slice(*np.searchsorted(self._sorted_places, [place, place + 1]))]
        found_points = [here]
        found_travel = [np.zeros(len(here))]
        graph = (self._backwards.indptr, self._backwards.indices, self._backwards.data)
        for end_rank in np.flatnonzero(self._end_of[site] >= 0).tolist():
            source = int(self._end_nodes[self._end_of[site, end_rank]])
            nodes = self._workspace.settled[: _grow(*graph, source, node_limits, costs, self._workspace.settled)]
            starts = self._starts_at[nodes].indices
            points = self._starts.points[starts]
            travel = costs[self._start_nodes[starts]] + self._starts.legs[starts]
            costs[nodes] = math.inf
            kept = (travel <= point_limits[points]) & (travel < math.inf) & (self._point_places[points] != place)
            later = np.flatnonzero(kept & (self._starts.ranks[starts] + end_rank > 0))
            start_ranks, end_ranks = self._reachability.ranks(points[later], np.array(site))
            kept[later] = (start_ranks == self._starts.ranks[starts[later]]) & (end_ranks == end_rank)
            found_points.append(points[kept])
            found_travel.append(travel[kept])
        return np.concatenate(found_points).astype(np.int32), np.maximum(np.concatenate(found_travel), TINY)

    def _by_point(self, sites: np.ndarray, clusters: list[tuple[np.ndarray, np.ndarray]]) -> sparse.csr_array:
        """The sites are in ascending order. The clusters are let go on the way."""
        sizes = np.zeros(self._shape[1] + 1, np.int64)
        sizes[sites + 1] = [len(points) for points, _ in clusters]
        points, travel = map(np.concatenate, zip(*clusters, strict=True))
        clusters.clear()
        starts = np.cumsum(sizes).astype(np.int32 if len(points) <= np.iinfo(np.int32).max else np.int64)
        return sparse.csr_array(sparse.csc_array((travel, points, starts), self._shape))


def _search_graph(arcs: Arcs, starts: Terminals, ends: Terminals) -> tuple[sparse.csr_array, np.ndarray, np.ndarray]:
    """The graph, and the nodes of the starts and of the ends. Each end is a node of its own, with its leg as an arc."""
    end_nodes = arcs.nodes + np.arange(len(ends.nodes))
    legs = Arcs(ends.nodes, end_nodes, ends.legs, arcs.nodes + len(end_nodes))
    arcs = arcs.joined(legs.where(ends.legs < math.inf)).contracted(np.append(starts.nodes, end_nodes))
    graph, numbers = arcs.renumbered_matrix()
    return graph, numbers[starts.nodes], numbers[end_nodes]


@kernel
def _grow(
    first_arcs: np.ndarray,
    heads: np.ndarray,
    arc_costs: np.ndarray,
    source: int,
    limits: np.ndarray,
    costs: np.ndarray,
    settled: np.ndarray,
) -> int:
    """Dijkstra's algorithm, which enters no node at a cost above its limit. Returns how many it put in `settled`."""
    costs[source] = 0.0
    heap = [(0.0, source)]
    count = 0
    while heap:
        cost, node = heapq.heappop(heap)
        if cost > costs[node]:
            continue
        settled[count] = node
        count += 1
        for arc in range(first_arcs[node], first_arcs[node + 1]):
            head = np.int64(heads[arc])
            onward = cost + arc_costs[arc]
            if onward < costs[head] and onward <= limits[head]:
                costs[head] = onward
                heapq.heappush(heap, (onward, int(head)))
    return count
