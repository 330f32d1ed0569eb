"""The nodes at which searches start and end: one for each choice of each point.

Where a choice is a single place, its node is that place. Where it is several, it is a further node with one-way arcs
to or from them all, so that no other trip can pass through it from one road to another.
"""

from dataclasses import dataclass

import numpy as np

from .arcs import Arcs
from .graph import Cut, Graph
from .network import Choice, Snapped
from .problem import Joins

CHOICES = 3
"""The most that a point has. `network.py` lists them."""


@dataclass(frozen=True)
class Terminals:
    """Each array is (terminals,). They begin with the first choice of every point, in the order of the points."""

    points: np.ndarray
    ranks: np.ndarray
    """Which of its point's choices each is."""
    nodes: np.ndarray
    legs: np.ndarray
    """The travel between the point and the node. It is infinite for a point that is too far from the roads."""

    @property
    def point_count(self) -> int:
        """How many points they belong to."""
        return int(np.count_nonzero(self.ranks == 0))

    @property
    def usable(self) -> np.ndarray:
        """The indexes of those whose point is near enough to the roads."""
        return np.flatnonzero(self.legs < np.inf)

    def by_choice(self, values: np.ndarray) -> np.ndarray:
        """(points, choices), from an integer for each `usable` terminal. It is −1 for a choice that a point lacks."""
        table = np.full((self.point_count, CHOICES), -1)
        table[self.points[self.usable], self.ranks[self.usable]] = values
        return table

    def joins(self, snapped: Snapped, diverted: np.ndarray) -> Joins:
        """How their points join the roads. `diverted` says it for each of those `with_fallback`."""
        is_diverted = np.zeros(self.point_count, bool)
        is_diverted[self.with_fallback] = diverted
        return Joins(snapped.distances, is_diverted, snapped.marooned)

    def merge(self, travel: np.ndarray) -> np.ndarray:
        """From (terminals, any) to (points, any): the travel by the first choice that has a route. Works in place."""
        merged = travel[: self.point_count]
        for rank in range(1, self.ranks.max(initial=0) + 1):
            rows = np.flatnonzero(self.ranks == rank)
            so_far = merged[self.points[rows]]
            merged[self.points[rows]] = np.where(np.isinf(so_far), travel[rows], so_far)
        return merged

    @property
    def with_fallback(self) -> np.ndarray:
        """The points that have more than one choice."""
        return np.unique(self.points[self.ranks > 0])


def attach(graph: Graph, *ends: Snapped) -> tuple[Cut, Arcs, list[Terminals]]:
    """The graph cut where the points join, its arcs, and the terminals of the origins and of any destinations."""
    choices = [choice for snapped in ends for choice in snapped.choices]
    cut = graph.cut(
        np.concatenate([choice.segments for choice in choices]),
        np.concatenate([choice.shares for choice in choices]),
    )
    nodes_by_choice = iter(np.split(cut.nodes, np.cumsum([len(choice.points) for choice in choices])))
    arcs = cut.graph.arcs()
    terminals = []
    for end, snapped in enumerate(ends):
        columns = []
        for rank, choice in enumerate(snapped.choices):
            nodes, legs, spokes = _gather(choice, next(nodes_by_choice), len(snapped.distances), arcs.nodes, graph)
            arcs = arcs.joined(spokes.reversed() if end else spokes)
            points = np.flatnonzero((legs < np.inf) | (rank == 0))
            columns.append((points, np.full(len(points), rank), nodes[points], legs[points]))
        terminals.append(Terminals(*map(np.concatenate, zip(*columns, strict=True))))
    return cut, arcs, terminals


def _gather(
    choice: Choice, place_nodes: np.ndarray, points: int, first_new: int, graph: Graph
) -> tuple[np.ndarray, np.ndarray, Arcs]:
    """Each point's node and leg, and the arcs from the new nodes, which are numbered from `first_new`."""
    place_legs = choice.distances * graph.roads.access_pace
    legs = np.full(points, np.inf)
    np.minimum.at(legs, choice.points, place_legs)
    nodes = np.zeros(points, int)
    nodes[choice.points] = place_nodes
    with_several = np.unique(choice.points[nodes[choice.points] != place_nodes])
    nodes[with_several] = first_new + np.arange(len(with_several))
    spokes = Arcs(nodes[choice.points], place_nodes, place_legs - legs[choice.points], first_new + len(with_several))
    return nodes, legs, spokes.where(spokes.tails >= first_new)
