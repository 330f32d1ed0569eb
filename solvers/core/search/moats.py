"""What being in one piece costs on any graph: dual ascent on a prize-collecting Steiner arborescence (Wong, 1984).

    min  Σ_{i ∈ S} c_i    over the connected sets S of nodes

Each connected set of nodes with c < 0 is a *terminal*, whose *prize* is −Σ c. An arc costs what its head does, if that
is above 0. A *moat* is a set of nodes that holds a terminal, so a tree that reaches the terminal from a root outside
must enter it. Each terminal spends its prize on widening moats, by Dijkstra's algorithm, and each arc into a moat
loses that width from its reduced cost, which stays at least 0. So a tree pays back all its prizes but for the moats
that hold its root, and for *every* node r at once:

    Σ_S c ≥ max(c_r, 0) − (the width of the moats that hold r)    if r ∈ S.

`grid_moats` does the same on a grid, where it can also charge a corridor for its sides.
"""

import math
from typing import NamedTuple

import numpy as np

from ..kernel import kernel, lean_kernel, wide
from ..tolerances import NOISE
from .heap import drop_least, push


class Ascent(NamedTuple):
    """What the moats prove."""

    root_bounds: np.ndarray
    """(nodes,): on the sets that hold each."""
    reduced_costs: np.ndarray
    """Of the arcs. A good tree keeps to those of 0."""
    work: int
    """Arcs scanned."""


def ascend(starts: np.ndarray, tails: np.ndarray, cost: np.ndarray, terminals: np.ndarray) -> Ascent:
    """The arcs into node i come from `tails[starts[i]:starts[i + 1]]`. A node of infinite cost is barred.

    terminals: the terminal of each node from 1, and 0 for the nodes whose cost is not negative.
    """
    size = len(cost)
    prizes = np.bincount(terminals, -cost.clip(max=0))
    seeds = np.zeros(len(prizes), np.int64)
    seeds[terminals] = np.arange(size)
    noise = NOISE * prizes.sum()
    reduced = np.repeat(cost.clip(0), np.diff(starts).astype(int))
    reduced[cost[tails] == math.inf] = math.inf
    widths = np.zeros(size)
    scratch = (np.full(size, math.inf), np.empty(size, np.int32), np.zeros((2, len(prizes)), np.int64))
    heap = (np.empty(len(tails) + 2), np.empty(len(tails) + 2, np.int32))
    order = np.argsort(prizes, kind="stable")
    work = _ascend(starts, tails, terminals, seeds, prizes, order, reduced, widths, *scratch, *heap)
    return Ascent(cost.clip(0) - widths - noise, reduced, work)


@lean_kernel
def leader_of(terminal: int, waits_for: np.ndarray, prizes: np.ndarray) -> int:
    """The last that has some prize left, in the chain of terminals for which this one waits; or 0."""
    leader = 0
    while terminal:
        if prizes[terminal] > 0:
            leader = terminal
        terminal = waits_for[terminal]
    return leader


@kernel
def _ascend(
    starts: np.ndarray,
    tails: np.ndarray,
    terminals: np.ndarray,
    seeds: np.ndarray,
    prizes: np.ndarray,
    order: np.ndarray,
    reduced: np.ndarray,
    widths: np.ndarray,
    distance: np.ndarray,
    inside: np.ndarray,
    notes: np.ndarray,
    keys: np.ndarray,
    nodes: np.ndarray,
) -> int:
    """Spend every prize, the small ones first. Returns the arcs scanned.

    A terminal whose moat runs into another that is still spending waits for it, and hands over the rest of its prize
    once that one's moat holds it.
    """
    waits_for = notes[0]
    last_met = notes[1]
    work = 0
    turn = 0
    turns_before = -1
    while turn > turns_before:
        turns_before = turn
        for spender in order:
            if spender == 0 or leader_of(spender, waits_for, prizes) != spender:
                continue
            turn += 1
            waits_for[spender] = 0
            last_met[spender] = turn
            budget = prizes[spender]
            radius = 0.0
            scanned = 0
            distance[seeds[spender]] = 0.0
            waiting = push(keys, nodes, wide(0), 0.0, seeds[spender])
            while waiting and keys[0] - radius < budget:
                node = wide(nodes[0])
                key = keys[0]
                if key == distance[node]:
                    budget -= key - radius
                    radius = key
                    met = terminals[node]
                    if met and last_met[met] != turn:
                        last_met[met] = turn
                        leader = leader_of(met, waits_for, prizes)
                        if leader and leader != spender:
                            waits_for[spender] = leader
                            break
                        budget += prizes[met]
                        prizes[met] = 0.0
                waiting = drop_least(keys, nodes, waiting)
                if key == distance[node]:
                    inside[scanned] = node
                    scanned += 1
                    for arc in range(starts[node], starts[node + 1]):
                        if key + reduced[arc] < distance[tails[arc]]:
                            distance[tails[arc]] = key + reduced[arc]
                            waiting = push(keys, nodes, waiting, key + reduced[arc], wide(tails[arc]))
            if not waits_for[spender]:
                radius += budget
                budget = 0.0
            prizes[spender] = budget

            for place in range(scanned):
                node = wide(inside[place])
                widths[node] += radius - distance[node]
                for arc in range(starts[node], starts[node + 1]):
                    work += 1
                    paid = min(distance[tails[arc]], radius) - distance[node]
                    if paid > 0:
                        reduced[arc] = reduced[arc] - paid if paid < (1 - NOISE) * reduced[arc] else 0.0
            for place in range(scanned):
                distance[inside[place]] = np.inf
            for place in range(waiting):
                distance[nodes[place]] = np.inf
    return work
