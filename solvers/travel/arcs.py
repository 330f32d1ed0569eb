"""A directed graph, and the shortest paths between many of its nodes.

Most nodes of a road map are bends and minor junctions that are nobody's origin or destination. Each can be contracted:
removed, with a shortcut u → w of cost c(u, v) + c(v, w) for every way u → v → w through it. No distance between the
other nodes changes. Dijkstra's algorithm then runs on the few that are left, from whichever end has fewer nodes.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..core.parallel.threads import spread
from . import tuning


@dataclass(frozen=True)
class Arcs:
    """Each array is (arcs,). Arcs may be parallel, and may cost 0."""

    tails: np.ndarray
    heads: np.ndarray
    costs: np.ndarray
    nodes: int
    """How many there are. They are numbered from 0."""

    def where(self, chosen: np.ndarray) -> "Arcs":
        """The arcs that a mask chooses."""
        return Arcs(self.tails[chosen], self.heads[chosen], self.costs[chosen], self.nodes)

    def reversed(self) -> "Arcs":
        """Each arc turned round."""
        return Arcs(self.heads, self.tails, self.costs, self.nodes)

    def joined(self, other: "Arcs") -> "Arcs":
        """The arcs of both."""
        return Arcs(
            np.concatenate([self.tails, other.tails]),
            np.concatenate([self.heads, other.heads]),
            np.concatenate([self.costs, other.costs]),
            max(self.nodes, other.nodes),
        )

    def simplified(self) -> "Arcs":
        """In the order of their tails, without loops, and with only the cheapest of parallel arcs."""
        arcs = self.where(self.tails != self.heads)
        keys = arcs.tails.astype(np.int64) * self.nodes + arcs.heads
        order = np.argsort(keys, kind="stable")
        firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        costs = np.minimum.reduceat(arcs.costs[order], firsts)
        return Arcs(arcs.tails[order[firsts]], arcs.heads[order[firsts]], costs, self.nodes)

    def matrix(self) -> sparse.csr_array:
        """For `csgraph`. It is built from its parts, since SciPy would add up parallel arcs."""
        arcs = self.simplified()
        starts = np.searchsorted(arcs.tails, np.arange(self.nodes + 1))
        return sparse.csr_array((arcs.costs, arcs.heads.astype(np.int32), starts.astype(np.int32)), (self.nodes,) * 2)

    def renumbered_matrix(self) -> tuple[sparse.csr_array, np.ndarray]:
        """The `matrix` under new numbers, and each node's number in it.

        Neighbours get near numbers, and so lie together in memory, which saves a third of a search's time.
        """
        numbers = np.argsort(csgraph.reverse_cuthill_mckee(self.matrix()))
        return Arcs(numbers[self.tails], numbers[self.heads], self.costs, self.nodes).matrix(), numbers

    def between(self, origins: np.ndarray, destinations: np.ndarray, workers: int) -> np.ndarray:
        """(origins, destinations): the least cost between these nodes, infinite where there is no path."""
        if len(origins) > len(destinations):
            return np.ascontiguousarray(self.reversed().between(destinations, origins, workers).T)
        wanted = np.concatenate([origins, destinations])
        arcs = self.contracted(wanted) if len(origins) > tuning.FEWEST_SEARCHES_TO_CONTRACT else self
        is_kept = np.zeros(self.nodes, bool)
        is_kept[np.concatenate([wanted, arcs.tails, arcs.heads])] = True
        numbers = np.cumsum(is_kept) - 1
        arcs = Arcs(numbers[arcs.tails], numbers[arcs.heads], arcs.costs, int(is_kept.sum()))
        if len(origins) * len(arcs.tails) >= tuning.LEAST_COMPILED_WORK:
            return arcs._compiled_searches(numbers[origins], numbers[destinations], workers)
        matrix = arcs.matrix()
        costs = np.empty((len(origins), len(destinations)))
        step = tuning.DISTANCES_PER_BATCH // max(1, arcs.nodes) + 1
        for first in range(0, len(origins), step):
            batch = slice(first, first + step)
            costs[batch] = csgraph.dijkstra(matrix, indices=numbers[origins[batch]])[:, numbers[destinations]]
        return costs

    def _compiled_searches(self, origins: np.ndarray, destinations: np.ndarray, workers: int) -> np.ndarray:
        from .dijkstra import search

        matrix, numbers = self.renumbered_matrix()
        targets = numbers[destinations]
        costs = np.empty((len(origins), len(destinations)))

        def fill(row: int) -> None:
            costs[row] = search(matrix, numbers[origins[row]], targets)[0][targets]

        spread(fill, range(len(origins)), workers)
        return costs

    def contracted(self, wanted: np.ndarray) -> "Arcs":
        """Contract nodes in rounds, those with fewest neighbours first, and never a `wanted` one."""
        arcs = self.simplified()
        tie_breaks = np.random.default_rng(0).random(self.nodes)
        while True:
            out_degrees = np.bincount(arcs.tails, minlength=self.nodes)
            degrees = np.maximum(out_degrees, np.bincount(arcs.heads, minlength=self.nodes))
            ranks = np.where((degrees > 0) & (degrees <= tuning.MOST_NEIGHBOURS), degrees + tie_breaks, math.inf)
            ranks[wanted] = math.inf
            # Of two neighbours the one of higher rank stays, so that every shortcut ends at nodes that stay.
            removed = ranks < math.inf
            removed[np.where(ranks[arcs.tails] > ranks[arcs.heads], arcs.tails, arcs.heads)] = False
            if removed.sum() <= tuning.LEAST_CONTRACTED_SHARE * np.count_nonzero(degrees):
                return arcs
            untouched = arcs.where(~removed[arcs.tails] & ~removed[arcs.heads])
            arcs = untouched.joined(arcs._shortcuts(removed, out_degrees)).simplified()

    def _shortcuts(self, removed: np.ndarray, out_degrees: np.ndarray) -> "Arcs":
        """An arc for each pair of arcs into and out of a removed node. The arcs must be in the order of their tails."""
        entering = np.flatnonzero(removed[self.heads])
        via = self.heads[entering]
        ways_on = out_degrees[via]
        first = np.repeat(entering, ways_on)
        # The shortcuts from one entering arc are consecutive, and so are the arcs that leave its head.
        offsets = np.cumsum(out_degrees)[via] - np.cumsum(ways_on)
        second = np.arange(len(first)) + np.repeat(offsets, ways_on)
        return Arcs(self.tails[first], self.heads[second], self.costs[first] + self.costs[second], self.nodes)
