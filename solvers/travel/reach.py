"""The travel to very many destinations, such as pixels, without a node or a column for each.

A destination is entered from the two ends of its segment, so the travel to those nodes is enough. The few that need
more than two nodes, such as those as near to one road as to another, get a row of `to_nodes` to themselves.
"""

from dataclasses import dataclass

import numpy as np

from ..core.language import tr
from ..core.memory import require_memory
from . import tuning
from .arcs import Arcs
from .graph import Cut, batches
from .network import Choice, Network, Snapped
from .problem import Joins, Reach
from .terminals import attach

ENDS = 2
"""The nodes that `Reach` has for each destination."""


@dataclass(frozen=True)
class Entries:
    """The nodes from which destinations are entered. Each array is (entries,), in the order of the destinations."""

    destinations: np.ndarray
    nodes: np.ndarray
    legs: np.ndarray
    """The travel from the node to the destination."""

    def travel(self, to_nodes: np.ndarray, destinations: np.ndarray) -> np.ndarray:
        """(destinations, origins): the least over each one's entries."""
        firsts = np.searchsorted(self.destinations, destinations)
        counts = np.searchsorted(self.destinations, destinations, side="right") - firsts
        travel = np.full((len(destinations), to_nodes.shape[1]), np.inf)
        for slot in range(counts.max(initial=0)):
            rows = np.flatnonzero(counts > slot)
            entries = firsts[rows] + slot
            travel[rows] = np.minimum(travel[rows], to_nodes[self.nodes[entries]] + self.legs[entries, None])
        return travel


def reach(network: Network, origins: Snapped, destinations: Snapped) -> Reach:
    """Answer a `ReachQuestion` whose points are snapped."""
    cut, arcs, (sources,) = attach(network.graph, origins)
    count = len(destinations.distances)
    choices = [_entries(cut, choice, count) for choice in destinations.choices]
    nodes = np.unique(np.concatenate([np.zeros(1, int), *(choice.nodes for choice in choices)]))
    choices = [Entries(one.destinations, np.searchsorted(nodes, one.nodes), one.legs) for one in choices]
    _require_room(len(sources.nodes), len(nodes))
    travel = arcs.between(sources.nodes, nodes, network.workers) + sources.legs[:, None]
    unreached = np.isinf(travel[sources.with_fallback])
    to_nodes = np.ascontiguousarray(sources.merge(travel).T)
    diverted = (unreached & np.isfinite(to_nodes.T[sources.with_fallback])).any(axis=1)

    uses = _choices_used(choices, to_nodes, count)
    ends = np.zeros((count, ENDS), np.int32)
    legs = np.full((count, ENDS), np.inf)
    needs_row = uses.sum(axis=0) > 1
    for choice, used in zip(choices, uses, strict=True):
        slots = np.arange(len(choice.nodes)) - np.searchsorted(choice.destinations, choice.destinations)
        needs_row[choice.destinations[used[choice.destinations] & (slots >= ENDS)]] = True
        fits = used[choice.destinations] & (slots < ENDS)
        # A lone entry fills both ends, so that every end is a node near its destination.
        ends[choice.destinations[fits & (slots == 0)]] = choice.nodes[fits & (slots == 0), None]
        ends[choice.destinations[fits], slots[fits]] = choice.nodes[fits]
        legs[choice.destinations[fits], slots[fits]] = choice.legs[fits]

    special = np.flatnonzero(needs_row)
    _require_room(len(sources.nodes), len(nodes) + len(special))
    own_rows = np.full((len(special), to_nodes.shape[1]), np.inf)
    for choice in choices:
        own_rows = np.where(np.isinf(own_rows), choice.travel(to_nodes, special), own_rows)
    ends[special] = len(nodes) + np.arange(len(special))[:, None]
    legs[special] = 0
    return Reach(
        np.vstack([to_nodes, own_rows]),
        ends,
        legs,
        sources.joins(origins, diverted),
        Joins(destinations.distances, uses[1:].sum(axis=0) > 0, destinations.marooned),
        network.near_misses,
    )


def _require_room(sources: int, nodes: int) -> None:
    what = tr("The travel from {0:,} sources to {1:,} places on the roads", sources, nodes)
    require_memory(tuning.BYTES_PER_DISTANCE * nodes * sources, what, tr("Set an extent, or leave out minor roads."))


def _entries(cut: Cut, choice: Choice, destinations: int) -> Entries:
    """From the tail and the head of each place's segment, or from its node alone where the place is one."""
    graph = cut.graph
    segments, shares = cut.locate(choice.segments, choice.shares)
    stretches = np.column_stack([shares, 1 - shares])
    along = stretches * np.where(stretches > 0, graph.costs[segments], 0)
    usable = (stretches < 1) & (along < np.inf)
    legs = along + (choice.distances * graph.roads.access_pace)[:, None]
    nodes = np.column_stack([graph.tails[segments], graph.heads[segments]])
    # As arcs from the destinations, numbered after the nodes, the entries are sorted and rid of repeats.
    first = len(graph.positions)
    owners = first + np.repeat(choice.points, usable.sum(axis=1))
    arcs = Arcs(owners, nodes[usable], legs[usable], first + destinations).simplified()
    return Entries(arcs.tails - first, arcs.heads, arcs.costs)


def _choices_used(choices: list[Entries], to_nodes: np.ndarray, destinations: int) -> np.ndarray:
    """(choices, destinations): whether the choice is the first to give some origin a route, or is the only one."""
    uses = np.zeros((len(choices), destinations), bool)
    uses[0] = True
    undecided = np.unique(np.concatenate([choice.destinations for choice in choices[1:]]))
    for batch in batches(len(undecided), tuning.DISTANCES_PER_BATCH // max(1, to_nodes.shape[1]) + 1):
        reached = np.zeros((len(batch), to_nodes.shape[1]), bool)
        for rank, choice in enumerate(choices):
            has_route = np.isfinite(choice.travel(to_nodes, undecided[batch]))
            uses[rank, undecided[batch]] = (has_route & ~reached).any(axis=1)
            reached |= has_route
    return uses
