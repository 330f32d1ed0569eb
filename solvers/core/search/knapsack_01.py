"""The 0-1 knapsack, by a search outwards from the continuous solution (Pisinger, "An expanding-core algorithm for the
exact 0-1 knapsack problem", 1995).

    max  Σ_k g_k x_k   s.t.  Σ_k d_k x_k ≤ s,   x_k ∈ {0, 1}

With u the critical ratio of the continuous problem and r_k = g_k − u d_k, any x is worth the continuous optimum less

    its loss:  Σ |r_k| over the items where x differs from "take those with r_k > 0"  +  u × the capacity left unused.

So only items with a small |r_k| are worth changing. The search adds one while there is room, and else removes one.
"""

import math
from typing import NamedTuple

import numpy as np

from ..kernel import lean_kernel

MOST_STEPS = 2000
"""A knapsack that needs more is close to a subset sum, where the continuous bound is good anyway."""
MOST_CHANGES = 64
NEXT_REMOVAL, NEXT_ADDITION, CHANGED, BEST_CHANGED = range(4)
"""The rows of `Workspace.path`, which have an entry for each depth."""
LOSS, ROOM = range(2)
"""The rows of `Workspace.state`."""


class Workspace(NamedTuple):
    """Scratch arrays for one thread."""

    order: np.ndarray
    path: np.ndarray
    state: np.ndarray

    @classmethod
    def for_items(cls, items: int) -> "Workspace":
        """For knapsacks of up to so many items."""
        return cls(
            np.empty(items, np.int64), np.empty((4, MOST_CHANGES + 1), np.int64), np.empty((2, MOST_CHANGES + 1))
        )


@lean_kernel
def least_loss(
    reduced: np.ndarray,
    loads: np.ndarray,
    count: int,
    capacity: float,
    ratio: float,
    taken: np.ndarray,
    work: Workspace,
) -> float:
    """The optimum's loss, or −1 where the search gave up. Otherwise `taken` holds the optimum, as 0 or 1.

    The first `count` entries of the arrays are the items. `reduced` is r, and `ratio` is u.
    """
    order, path, state = work
    room = capacity
    for item in range(count):
        room -= loads[item] * (reduced[item] > 0)
    best = ratio * room if room >= 0 else math.inf

    # The items worth changing: those to remove, and then those to add, each by rising |r|.
    listed = 0
    removals = 0
    for adding in range(2):
        removals = listed
        for item in range(count):
            if (reduced[item] <= 0) == adding and abs(reduced[item]) < best:
                place = listed
                while place > removals and abs(reduced[order[place - 1]]) > abs(reduced[item]):
                    order[place] = order[place - 1]
                    place -= 1
                order[place] = item
                listed += 1

    depth = 0
    best_depth = 0
    path[NEXT_REMOVAL, 0] = 0
    path[NEXT_ADDITION, 0] = removals
    state[LOSS, 0] = 0.0
    state[ROOM, 0] = room
    for _ in range(MOST_STEPS):
        fits = state[ROOM, depth] >= 0
        cursor = NEXT_ADDITION if fits else NEXT_REMOVAL
        place = path[cursor, depth]
        if place == (listed if fits else removals) or state[LOSS, depth] + abs(reduced[order[place]]) >= best:
            depth -= 1
            if depth < 0:
                break
            continue
        if depth == MOST_CHANGES:
            break
        item = order[place]
        path[cursor, depth] += 1
        path[CHANGED, depth] = item
        depth += 1
        path[NEXT_REMOVAL, depth] = path[NEXT_REMOVAL, depth - 1]
        path[NEXT_ADDITION, depth] = path[NEXT_ADDITION, depth - 1]
        state[LOSS, depth] = state[LOSS, depth - 1] + abs(reduced[item])
        state[ROOM, depth] = state[ROOM, depth - 1] + (-loads[item] if fits else loads[item])
        if state[ROOM, depth] >= 0 and state[LOSS, depth] + ratio * state[ROOM, depth] < best:
            best = state[LOSS, depth] + ratio * state[ROOM, depth]
            best_depth = depth
            for level in range(depth):
                path[BEST_CHANGED, level] = path[CHANGED, level]
    if depth >= 0 or best == math.inf:
        return -1.0
    for item in range(count):
        taken[item] = reduced[item] > 0
    for level in range(best_depth):
        taken[path[BEST_CHANGED, level]] = 1 - taken[path[BEST_CHANGED, level]]
    return best
