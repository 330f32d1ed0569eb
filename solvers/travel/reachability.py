"""Which choices of two points a trip takes, from the graph's strong components and with no shortest path.

A trip takes the destination's first choice that can be reached, from the origin's first choice that reaches it.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from . import tuning
from .arcs import Arcs
from .graph import batches
from .network import Network, Snapped
from .problem import Survey
from .terminals import CHOICES, Terminals, attach

NO_ROUTE = -1


class Reachability:
    """For one set of origins and one of destinations."""

    def __init__(self, arcs: Arcs, starts: Terminals, ends: Terminals) -> None:
        count, components = csgraph.connected_components(
            _links(arcs.tails, arcs.heads, arcs.nodes), connection="strong"
        )
        start_components, self.origin_classes = _classes(starts, components)
        end_components, self.destination_classes = _classes(ends, components)
        backwards = _links(components[arcs.heads], components[arcs.tails], count)
        self._reaches = np.zeros((len(start_components) + 1, len(end_components) + 1), bool)
        """By the classes of a start and an end. The last of each stands for a choice that a point does not have."""
        for column, component in enumerate(end_components.tolist()):
            upstream = np.zeros(count, bool)
            upstream[csgraph.breadth_first_order(backwards, component, return_predecessors=False)] = True
            self._reaches[:-1, column] = upstream[start_components]

    def ranks(self, origins: np.ndarray, destinations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The choice at each end of these pairs, which are broadcast together. Both are `NO_ROUTE` for none."""
        shape = np.broadcast_shapes(np.shape(origins), np.shape(destinations))
        start_ranks = np.full(shape, NO_ROUTE)
        end_ranks = np.full(shape, NO_ROUTE)
        for end in reversed(range(CHOICES)):
            for start in reversed(range(CHOICES)):
                works = self._reaches[self.origin_classes[origins, start], self.destination_classes[destinations, end]]
                start_ranks[works] = start
                end_ranks[works] = end
        return start_ranks, end_ranks


def survey(network: Network, origins: Snapped, destinations: Snapped) -> Survey:
    """Answer a `SurveyQuestion` whose points are snapped. Points whose choices are of the same classes count as one."""
    _, arcs, (starts, ends) = attach(network.graph, origins, destinations)
    reachability = Reachability(arcs, starts, ends)
    rows, origin_kinds, origin_counts = _kinds(reachability.origin_classes)
    columns, destination_kinds, destination_counts = _kinds(reachability.destination_classes)
    diverted_origins = np.zeros(len(rows), bool)
    diverted_destinations = np.zeros(len(columns), bool)
    without_route = 0
    for batch in batches(len(rows), tuning.DISTANCES_PER_BATCH // len(columns) + 1):
        start_ranks, end_ranks = reachability.ranks(rows[batch, None], columns)
        without_route += int(origin_counts[batch] @ (start_ranks == NO_ROUTE) @ destination_counts)
        is_diverted = (start_ranks > 0) | (end_ranks > 0)
        diverted_origins[batch] = is_diverted.any(axis=1)
        diverted_destinations |= is_diverted.any(axis=0)
    return Survey(
        without_route,
        starts.joins(origins, diverted_origins[origin_kinds[starts.with_fallback]]),
        ends.joins(destinations, diverted_destinations[destination_kinds[ends.with_fallback]]),
        network.near_misses,
    )


def _links(tails: np.ndarray, heads: np.ndarray, nodes: int) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(tails)), (tails.astype(np.int32), heads.astype(np.int32))), (nodes, nodes))


def _classes(terminals: Terminals, components: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The components that hold terminals, and (points, choices): the place of each choice's among them, or −1."""
    used, places = np.unique(components[terminals.nodes[terminals.usable]], return_inverse=True)
    return used, terminals.by_choice(places)


def _kinds(classes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One point of each kind, each point's kind, and how many points of a kind are near enough to a road."""
    _, examples, kinds, counts = np.unique(classes, axis=0, return_index=True, return_inverse=True, return_counts=True)
    return examples, kinds.ravel(), counts * (classes[examples, 0] >= 0)
