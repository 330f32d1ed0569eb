"""A directed graph, and the shortest travel between many of its nodes.

Most nodes of a road map are bends and minor junctions that are nobody's origin or destination. Each can be removed,
with a shortcut for every way through it, and no distance between the others changes. Dijkstra's algorithm then runs
on the few that are left.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

MOST_NEIGHBOURS = 7
BATCH = 4_000_000
"""Distances computed at a time."""


@dataclass(frozen=True)
class Arcs:
    tails: np.ndarray
    heads: np.ndarray
    costs: np.ndarray
    nodes: int

    @staticmethod
    def of_segments(
        starts: np.ndarray, ends: np.ndarray, costs: np.ndarray, directions: np.ndarray, nodes: int
    ) -> "Arcs":
        both = Arcs(starts, ends, costs, nodes)
        return both.where(directions >= 0).joined(both.where(directions <= 0).reversed())

    def where(self, chosen: np.ndarray) -> "Arcs":
        return Arcs(self.tails[chosen], self.heads[chosen], self.costs[chosen], self.nodes)

    def reversed(self) -> "Arcs":
        return Arcs(self.heads, self.tails, self.costs, self.nodes)

    def joined(self, other: "Arcs") -> "Arcs":
        pairs = ((self.tails, other.tails), (self.heads, other.heads), (self.costs, other.costs))
        tails, heads, costs = (np.concatenate(pair) for pair in pairs)
        return Arcs(tails, heads, costs, self.nodes)

    def tidied(self) -> "Arcs":
        """In the order of their tails, without loops, and with only the cheapest between two nodes."""
        arcs = self.where(self.tails != self.heads)
        keys = arcs.tails.astype(np.int64) * self.nodes + arcs.heads
        order = np.argsort(keys, kind="stable")
        first = np.flatnonzero(np.diff(keys[order], prepend=-1))
        costs = np.minimum.reduceat(arcs.costs[order], first) if len(first) else arcs.costs
        return Arcs(arcs.tails[order[first]], arcs.heads[order[first]], costs, self.nodes)

    def matrix(self) -> sparse.csr_array:
        """Built by hand, since SciPy would add up parallel arcs."""
        arcs = self.tidied()
        starts = np.searchsorted(arcs.tails, np.arange(self.nodes + 1))
        return sparse.csr_array((arcs.costs, arcs.heads.astype(np.int32), starts.astype(np.int32)), (self.nodes,) * 2)

    def between(self, origins: np.ndarray, destinations: np.ndarray) -> np.ndarray:
        """(origins, destinations), infinite where there is no path."""
        if len(origins) > len(destinations):
            return np.ascontiguousarray(self.reversed().between(destinations, origins).T)
        wanted = np.concatenate([origins, destinations])
        arcs = self._contracted(wanted) if len(origins) > 20 else self
        kept, names = np.unique(np.concatenate([wanted, arcs.tails, arcs.heads]), return_inverse=True)
        starts, ends, tails, heads = np.split(names, np.cumsum([len(origins), len(destinations), len(arcs.tails)]))
        graph, travel = Arcs(tails, heads, arcs.costs, len(kept)).matrix(), np.full((len(starts), len(ends)), math.inf)
        for first in range(0, len(starts), step := BATCH // max(1, len(kept)) + 1):
            travel[first : first + step] = csgraph.dijkstra(graph, indices=starts[first : first + step])[:, ends]
        return travel

    def _contracted(self, wanted: np.ndarray) -> "Arcs":
        arcs, luck = self.tidied(), np.random.default_rng(0).random(self.nodes)
        while True:
            leaving, entering = (np.bincount(ends, minlength=self.nodes) for ends in (arcs.tails, arcs.heads))
            degree = np.maximum(leaving, entering)
            rank = np.where((degree > 0) & (degree <= MOST_NEIGHBOURS), degree + luck, math.inf)
            rank[wanted] = math.inf
            # No two neighbours go in one round, so that every shortcut ends at nodes that stay.
            going = rank < math.inf
            going[np.where(rank[arcs.tails] > rank[arcs.heads], arcs.tails, arcs.heads)] = False
            if going.sum() <= np.count_nonzero(degree) // 100:
                return arcs
            inward = np.flatnonzero(going[arcs.heads])
            ways = leaving[arcs.heads[inward]]
            first = np.repeat(inward, ways)
            second = np.arange(len(first)) + np.repeat(np.cumsum(leaving)[arcs.heads[inward]] - np.cumsum(ways), ways)
            shortcuts = Arcs(arcs.tails[first], arcs.heads[second], arcs.costs[first] + arcs.costs[second], self.nodes)
            arcs = arcs.where(~going[arcs.tails] & ~going[arcs.heads]).joined(shortcuts).tidied()
