"""The 0-1 knapsack, by a search outwards from the continuous solution (Pisinger, "An expanding-core algorithm for the
exact 0-1 knapsack problem", 1995).

    max  Σ_k g_k x_k   s.t.  Σ_k d_k x_k ≤ s,   x_k ∈ {0, 1}

With u the critical ratio of the continuous problem and r_k = g_k − u d_k, any x is worth the continuous optimum less

    its loss:  Σ |r_k| over the items where x differs from "take those with r_k > 0"  +  u × the capacity left unused.

So only items with a small |r_k| are worth changing. The search adds one while there is room, and else removes one.

It takes the items by rising e_k = |r_k| / d_k, the loss for each unit of load, and bounds each step by the continuous
knapsack of those still to come. That ends at once the search for many small items to exchange against one large one.
"""

import math
from typing import NamedTuple

import numpy as np

from ..kernel import lean_kernel

MOST_CHANGES = 64
"""The depth of the search."""
NEXT_REMOVAL, NEXT_ADDITION, CHANGED, BEST_CHANGED = range(4)
"""The rows of `Workspace.path`, which have an entry for each depth."""
LOSS, ROOM = range(2)
"""The rows of `Workspace.state`."""


class Workspace(NamedTuple):
    """Scratch arrays for one thread."""

    order: np.ndarray
    path: np.ndarray
    state: np.ndarray
    most_steps: int
    """A search that needs more ends with a bound alone."""

    @classmethod
    def for_items(cls, items: int, most_steps: int) -> "Workspace":
        """For knapsacks of up to so many items."""
        depths = MOST_CHANGES + 1
        return cls(np.empty(items, np.int64), np.empty((4, depths), np.int64), np.empty((2, depths)), most_steps)


@lean_kernel
def least_loss(
    rate: np.ndarray,
    loads: np.ndarray,
    count: int,
    capacity: float,
    ratio: float,
    limits: tuple[float, float],
    taken: np.ndarray,
    work: Workspace,
) -> float:
    """A bound on the optimum's loss. `taken` gets the best set found, as 0 or 1, unless its loss is enough.

    The first `count` entries of the arrays are the items. `rate` is r / d, and `ratio` is u. `limits` are the loss
    that is enough, and the tolerance by which the bound may stay under the best set's loss.
    """
    enough, tolerance = limits
    order, path, state, most_steps = work
    room = capacity
    for item in range(count):
        room -= loads[item] * (rate[item] > 0)
    room = max(room, 0.0)
    best = min(enough, ratio * room)

    # The items worth changing: those to remove, and then those to add, each by rising e.
    listed = 0
    removals = 0
    for adding in range(2):
        removals = listed
        for item in range(count):
            if (rate[item] <= 0) == adding and abs(rate[item]) * loads[item] < best:
                place = listed
                while place > removals and abs(rate[order[place - 1]]) > abs(rate[item]):
                    order[place] = order[place - 1]
                    place -= 1
                order[place] = item
                listed += 1

    bound = best
    depth = 0
    best_depth = 0
    steps = 0
    path[NEXT_REMOVAL, 0] = 0
    path[NEXT_ADDITION, 0] = removals
    state[LOSS, 0] = 0.0
    state[ROOM, 0] = room
    while depth >= 0:
        steps += 1
        fits = state[ROOM, depth] >= 0
        cursor = NEXT_ADDITION if fits else NEXT_REMOVAL
        place = path[cursor, depth]
        end = listed if fits else removals
        if place == end:
            depth -= 1
            continue
        at_least = state[LOSS, depth]
        left = abs(state[ROOM, depth])
        for ahead in range(place, end):
            moved = min(left, loads[order[ahead]])
            at_least += abs(rate[order[ahead]]) * moved
            left -= moved
            if left == 0 or at_least >= best:
                break
        if at_least < best and left > 0:
            at_least += ratio * left if fits else math.inf
        item = order[place]
        if at_least >= best - tolerance or depth == MOST_CHANGES or steps > most_steps:
            bound = min(bound, at_least)
            depth -= 1
            continue
        path[cursor, depth] += 1
        loss = state[LOSS, depth] + abs(rate[item]) * loads[item]
        if loss >= best:
            continue
        path[CHANGED, depth] = item
        depth += 1
        path[NEXT_REMOVAL, depth] = path[NEXT_REMOVAL, depth - 1]
        path[NEXT_ADDITION, depth] = path[NEXT_ADDITION, depth - 1]
        state[LOSS, depth] = loss
        state[ROOM, depth] = state[ROOM, depth - 1] + (-loads[item] if fits else loads[item])
        if state[ROOM, depth] >= 0 and loss + ratio * state[ROOM, depth] < best:
            best = loss + ratio * state[ROOM, depth]
            best_depth = depth
            for level in range(depth):
                path[BEST_CHANGED, level] = path[CHANGED, level]
    if best < enough:
        for item in range(count):
            taken[item] = rate[item] > 0
        for level in range(best_depth):
            taken[path[BEST_CHANGED, level]] = 1 - taken[path[BEST_CHANGED, level]]
    return min(bound, best)
