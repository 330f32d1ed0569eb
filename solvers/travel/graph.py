"""The roads as nodes with straight segments between them, which can be cut to make further nodes."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from ..core.distance import RADIUS, between, kilometres
from ..core.errors import InputError
from ..core.language import tr
from . import tuning
from .arcs import Arcs
from .problem import BACKWARD, FORWARD, Roads

SMALLEST_DIVISOR = 1e-300
"""Stands for 0 in a quotient whose value then does not matter."""
ELLIPSOID_STRETCH = 1.01
"""Positions are on a sphere, which is less than this much larger than the ellipsoid in any direction."""


class Plane:
    """Kilometres on a plane, for spatial indexes.

    The Earth is projected stereographically about the roads' centre. That keeps what is nearest nearby, and has no
    seam at the antimeridian.
    """

    def __init__(self, positions: np.ndarray) -> None:
        self._axes: np.ndarray | None = None
        if positions.shape[1] == 3:
            centre = positions.mean(axis=0)
            up = centre / np.linalg.norm(centre)
            self._axes = np.vstack([np.linalg.svd(up[None])[2][1:], up])

    def flatten(self, positions: np.ndarray) -> np.ndarray:
        """(positions, 2). Equal positions give equal bits, which a matrix product would not promise."""
        if self._axes is None:
            return np.ascontiguousarray(positions, float) + 0.0  # The sum turns −0 into 0.
        x, y, height = ((positions * axis).sum(axis=1) for axis in self._axes)
        return np.column_stack([x, y]) * (2 * RADIUS / np.maximum(1 + height, tuning.TIE))[:, None]

    def stretch(self, xy: np.ndarray) -> np.ndarray:
        """(places,): at most how many kilometres of the plane a kilometre on the ground takes there."""
        if self._axes is None:
            return np.ones(len(xy))
        return np.asarray(ELLIPSOID_STRETCH * (1 + (xy**2).sum(axis=1) / (2 * RADIUS) ** 2))


@dataclass(frozen=True)
class Graph:
    """A *place* on it is a segment, and a share of the way from that segment's tail to its head."""

    roads: Roads
    plane: Plane
    positions: np.ndarray
    """Of each node."""
    tails: np.ndarray
    heads: np.ndarray
    """(segments,): the nodes at the two ends, in the order of the line's vertices."""
    lengths: np.ndarray
    """(segments,)."""
    vertices: np.ndarray
    spans: np.ndarray
    """(segments,) and (segments, 2): a segment runs between these two shares of the way from a vertex to the next."""
    links: Arcs
    """Across gaps, in both directions. Their costs are their lengths."""

    @staticmethod
    def of(roads: Roads) -> "Graph":
        """With a node for each distinct vertex, and no links."""
        plane = Plane(roads.vertices)
        places = plane.flatten(roads.vertices).view(complex).ravel()  # Complex numbers sort faster than rows.
        _, examples, nodes = np.unique(places, return_index=True, return_inverse=True)
        vertices = np.flatnonzero((roads.lines[1:] == roads.lines[:-1]) & (nodes[1:] != nodes[:-1]))
        if not len(vertices):
            raise InputError(tr("The road network has no line of any length."))
        return Graph(
            roads,
            plane,
            positions=roads.vertices[examples],
            tails=nodes[vertices],
            heads=nodes[vertices + 1],
            lengths=kilometres(roads.vertices[vertices], roads.vertices[vertices + 1]),
            vertices=vertices,
            spans=np.tile([0.0, 1.0], (len(vertices), 1)),
            links=Arcs(np.zeros(0, int), np.zeros(0, int), np.zeros(0), len(examples)),
        )

    @cached_property
    def xy(self) -> np.ndarray:
        """(nodes, 2), on the plane."""
        return self.plane.flatten(self.positions)

    @cached_property
    def lines(self) -> np.ndarray:
        """(segments,): each one's line."""
        return np.asarray(self.roads.lines[self.vertices])

    @cached_property
    def shapes(self) -> np.ndarray:
        """(segments,): Shapely's lines, on the plane."""
        return np.asarray(shapely.linestrings(np.stack([self.xy[self.tails], self.xy[self.heads]], axis=1)))

    @cached_property
    def costs(self) -> np.ndarray:
        """(segments, 2): the travel forward and backward along each, infinite against a one-way road."""
        roads = self.roads
        backward_paces = roads.paces if roads.backward_paces is None else roads.backward_paces
        costs = np.column_stack([roads.paces, backward_paces])[self.lines] * self.lengths[:, None]
        costs[roads.directions[self.lines, None] == [BACKWARD, FORWARD]] = math.inf
        return np.asarray(costs)

    def arcs(self) -> Arcs:
        """The ways along the segments and the links, with their travel."""
        forward = Arcs(self.tails, self.heads, self.costs[:, 0], len(self.positions))
        backward = Arcs(self.heads, self.tails, self.costs[:, 1], len(self.positions))
        links = replace(self.links, costs=self.links.costs * self.roads.access_pace)
        arcs = forward.joined(backward).joined(links)
        return arcs.where(arcs.costs < math.inf)

    def linked(self, nodes: np.ndarray, others: np.ndarray) -> "Graph":
        """With a link between each node and its other."""
        lengths = kilometres(self.positions[nodes], self.positions[others])
        links = Arcs(nodes, others, lengths, len(self.positions))
        return replace(self, links=self.links.joined(links).joined(links.reversed()))

    def at(self, segments: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """The positions of places."""
        return between(self.positions[self.tails[segments]], self.positions[self.heads[segments]], shares)

    def project(self, positions: np.ndarray, segments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each position, the share along its segment that is nearest to it, and the distance to there."""
        starts = self.positions[self.tails[segments]]
        steps = self.positions[self.heads[segments]] - starts
        squares = np.maximum((steps**2).sum(axis=1), SMALLEST_DIVISOR)
        shares = np.clip(((positions - starts) * steps).sum(axis=1) / squares, 0, 1)
        if positions.shape[1] == 3:  # The chord runs below the ground, so look again from its depth.
            radii = np.linalg.norm(starts + shares[:, None] * steps, axis=1, keepdims=True)
            shares = np.clip(((positions * radii - starts) * steps).sum(axis=1) / squares, 0, 1)
        return shares, kilometres(positions, self.at(segments, shares))

    def rounded(self, segments: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """The shares, with exactly 0 or 1 for a place that is at an end of its segment."""
        at_end = np.minimum(shares, 1 - shares) * self.lengths[segments] < tuning.SAME_PLACE
        return np.where(at_end, np.round(shares), shares)

    def cut(self, segments: np.ndarray, shares: np.ndarray) -> "Cut":
        """Make a node at each of these places. The nodes that there are keep their numbers."""
        shares = self.rounded(segments, shares)
        nodes = np.where(shares == 0, self.tails[segments], self.heads[segments])
        inner = np.flatnonzero((shares > 0) & (shares < 1))
        inner = inner[np.lexsort((shares[inner], segments[inner]))]
        steps = np.diff(shares[inner], prepend=0) * self.lengths[segments[inner]]
        is_new = (np.diff(segments[inner], prepend=-1) > 0) | (steps >= tuning.SAME_PLACE)
        nodes[inner] = len(self.positions) + np.cumsum(is_new) - 1
        new = inner[is_new]

        # Each new node starts a part, which follows the other parts of its segment that start before it.
        after = segments[new] + 1
        parents = np.insert(np.arange(len(self.tails)), after, segments[new])
        tails = np.insert(self.tails, after, nodes[new])
        starts = np.insert(np.zeros(len(self.tails)), after, shares[new])
        is_last = np.diff(parents, append=len(self.tails)) > 0
        bounds = np.column_stack([starts, np.where(is_last, 1, np.roll(starts, -1))])
        graph = replace(
            self,
            positions=np.vstack([self.positions, self.at(segments[new], shares[new])]),
            tails=tails,
            heads=np.where(is_last, self.heads[parents], np.roll(tails, -1)),
            lengths=self.lengths[parents] * np.diff(bounds).ravel(),
            vertices=self.vertices[parents],
            spans=self.spans[parents, :1] + bounds * np.diff(self.spans)[parents],
        )
        return Cut(graph, nodes, parents, bounds)


@dataclass(frozen=True)
class Cut:
    """A graph whose segments are parts of another's."""

    graph: Graph
    nodes: np.ndarray
    """(places,): the node at each place where it was cut."""
    parents: np.ndarray
    bounds: np.ndarray
    """(parts,) and (parts, 2): the segment that each part is of, and the shares of it at which it starts and ends."""

    def locate(self, segments: np.ndarray, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Places on the other graph, as places on this one."""
        # Doubling the segment keeps its end, at share 1, before the start of the next.
        parts = np.searchsorted(2 * self.parents + self.bounds[:, 0], 2 * segments + shares, side="right") - 1
        starts, ends = self.bounds[parts].T
        return parts, self.graph.rounded(parts, np.clip((shares - starts) / (ends - starts), 0, 1))


def batches(count: int, size: int = tuning.SHAPES_PER_BATCH) -> list[np.ndarray]:
    """The indexes below `count`, in at least one run of at most `size`."""
    return np.array_split(np.arange(count), count // size + 1)
