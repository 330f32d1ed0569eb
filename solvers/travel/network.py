"""From lines to a directed graph, and from points to places on it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse import csgraph

from ..core.distance import RADIUS, kilometres
from ..core.errors import InputError
from ..core.language import tr
from ..core.parallel.threads import spread
from .arcs import Arcs
from .problem import Joins, Roads

LONGEST_SCRAP = 10.0
"""Kilometres. A longer piece of road is a network of its own, such as an island's."""
SCRAP_SHARE, TRAP_SHARE = 0.1, 0.02
"""Of the main network: a piece that is apart from it, and one that one-way roads only enter or only leave."""


@dataclass(frozen=True)
class Snapped:
    segments: np.ndarray
    shares: np.ndarray
    """How far along its segment each point joins."""
    legs: np.ndarray
    """The travel to there; infinite beyond `max_snap`."""
    joins: Joins


@dataclass(frozen=True)
class Split:
    """The graph with further nodes along its segments."""

    arcs: Arcs
    nodes: np.ndarray
    """The node of each point."""
    cuts: np.ndarray
    """Sorted: 2 × segment + share, for both ends of each segment and each point on it."""
    cut_nodes: np.ndarray


class Network:
    def __init__(self, roads: Roads, workers: int) -> None:
        self.roads, self._workers = roads, workers
        self._centre = roads.vertices.mean(axis=0)
        self._flat = self._flatten(roads.vertices)
        _, node = np.unique(self._flat.view(complex).ravel(), return_inverse=True)
        self.first = np.flatnonzero((roads.lines[1:] == roads.lines[:-1]) & (node[1:] != node[:-1]))
        """Each segment's first vertex."""
        if not len(self.first):
            raise InputError(tr("The road network has no line of any length."))
        self._node, self._count = node, int(node.max()) + 1
        self._lengths = kilometres(roads.vertices[self.first], roads.vertices[self.first + 1])
        line = roads.lines[self.first]
        self.costs, self.directions = self._lengths * roads.paces[line], roads.directions[line]
        self._gaps = self._bridged_gaps()
        self._is_scrap = self._find_scraps()

    def _flatten(self, positions: np.ndarray) -> np.ndarray:
        """Kilometres on a plane. The Earth is projected stereographically, which keeps what is nearest nearby."""
        if positions.shape[1] == 2:
            return np.ascontiguousarray(positions, float) + 0.0
        up = self._centre / np.linalg.norm(self._centre)
        east, north = np.linalg.svd(up[None])[2][1:]
        x, y, z = ((positions * axis).sum(axis=1) for axis in (east, north, up))
        return np.column_stack([x, y]) * (2 * RADIUS / np.maximum(1 + z, 1e-9))[:, None]

    def _bridged_gaps(self) -> Arcs:
        """Vertices within the tolerance are linked, not merged: merging would shrink a finely drawn road to nothing."""
        roads, pairs = self.roads, np.zeros((0, 2), int)
        if roads.tolerance > 0:
            from scipy.spatial import KDTree

            places = roads.vertices * (RADIUS if roads.vertices.shape[1] == 3 else 1)
            pairs = KDTree(places).query_pairs(1.01 * roads.tolerance, output_type="ndarray")
            pairs = pairs[roads.lines[pairs[:, 0]] != roads.lines[pairs[:, 1]]]
        lengths = kilometres(roads.vertices[pairs[:, 0]], roads.vertices[pairs[:, 1]])
        near = lengths <= roads.tolerance * (1 + 1e-6)
        one, other = self._node[pairs[near].T]
        return Arcs.of_segments(one, other, lengths[near] * roads.access_pace, np.zeros(len(one)), self._count)

    def _find_scraps(self) -> np.ndarray:
        tails, heads = self._node[self.first], self._node[self.first + 1]
        arcs = Arcs.of_segments(tails, heads, self.costs, self.directions, self._count).joined(self._gaps)
        graph = arcs.matrix()
        strong, weak = (csgraph.connected_components(graph, connection=kind)[1] for kind in ("strong", "weak"))
        pieces = np.bincount(weak[tails], self._lengths)
        scraps = pieces.take(weak[tails]) < min(LONGEST_SCRAP, SCRAP_SHARE * pieces.max())
        rounds = np.bincount(strong[tails], self._lengths * (strong[tails] == strong[heads]))
        outside = strong != rounds.argmax()
        stray = outside[tails] | outside[heads]
        both = outside[arcs.tails] & outside[arcs.heads]
        links = sparse.coo_array((np.ones(both.sum()), (arcs.tails[both], arcs.heads[both])), graph.shape)
        group = csgraph.connected_components(links, directed=False)[1][np.where(outside[tails], tails, heads)]
        traps = np.bincount(group, self._lengths * stray).take(group) < min(LONGEST_SCRAP, TRAP_SHARE * rounds.max())
        return np.asarray(scraps | (stray & traps))

    @cached_property
    def _indexes(self) -> list[tuple[np.ndarray, shapely.STRtree]]:
        """Of the sound segments, and of the scraps."""
        lines = shapely.linestrings(self._flat.take(self.first[:, None] + np.arange(2, dtype=int), axis=0))
        return [(np.flatnonzero(kind), shapely.STRtree(lines[kind])) for kind in (~self._is_scrap, self._is_scrap)]

    def snap(self, positions: np.ndarray) -> Snapped:
        """Each point joins the nearest sound road, or a scrap where no such road is within `max_snap`."""
        indexes, batches = self._indexes, np.array_split(positions, len(positions) // 20_000 + 1)
        parts = spread(lambda batch: [self._nearest(batch, *index) for index in indexes], batches, self._workers)
        sound, scrap = np.concatenate(parts, axis=2)
        passed_over = scrap[2] < sound[2]
        stranded = passed_over & (sound[2] > self.roads.max_snap)
        segments, shares, distances = np.where(stranded, scrap, sound)
        legs = np.where(distances <= self.roads.max_snap + 1e-9, distances * self.roads.access_pace, math.inf)
        return Snapped(segments.astype(int), shares, legs, Joins(distances, passed_over & ~stranded))

    def _nearest(self, positions: np.ndarray, segments: np.ndarray, tree: shapely.STRtree) -> np.ndarray:
        """(3, points): the segment, the share along it, and the distance."""
        if not len(segments) or not len(positions):
            return np.repeat([[0], [0], [math.inf]], len(positions), axis=1)
        flat = self._flatten(positions)
        nearest = segments[tree.nearest(shapely.points(flat))]
        first, vertices = self.first[nearest], self.roads.vertices
        along = self._flat[first + 1] - self._flat[first]
        shares = np.clip(((flat - self._flat[first]) * along).sum(axis=1) / (along**2).sum(axis=1), 0, 1)
        foot = vertices[first] + shares[:, None] * (vertices[first + 1] - vertices[first])
        foot = foot / np.linalg.norm(foot, axis=1, keepdims=True) if foot.shape[1] == 3 else foot
        # A point within a millimetre of a junction is on it, and so may leave by any of its roads.
        shares = np.where(np.minimum(shares, 1 - shares) * self._lengths[nearest] < 1e-6, np.round(shares), shares)
        return np.array([nearest, shares, kilometres(positions, foot)])

    def split(self, *points: Snapped) -> Split:
        places, every = np.concatenate([2 * one.segments + one.shares for one in points]), np.arange(len(self.first))
        cuts, where = np.unique(np.concatenate([places, 2 * every, 2 * every + 1]), return_inverse=True)
        segments, shares = (cuts // 2).astype(int), cuts % 2
        inner = shares % 1 > 0
        nodes = np.where(inner, self._count + np.cumsum(inner) - 1, self._node[self.first[segments] + (shares == 1)])
        piece = np.flatnonzero(shares < 1)
        costs, directions = np.diff(cuts)[piece] * self.costs[segments[piece]], self.directions[segments[piece]]
        arcs = Arcs.of_segments(nodes[piece], nodes[piece + 1], costs, directions, self._count + int(inner.sum()))
        return Split(arcs.joined(self._gaps), nodes[where[: len(places)]], cuts, nodes)
