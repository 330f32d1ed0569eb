"""The 0-1 knapsack of `core.search.knapsack_01`, for loads that differ a thousandfold, and solved to a tolerance.

The items are ordered by e_k = |r_k| / d_k, the loss for each unit of load. Each step is then bounded by the
continuous knapsack of the items still to come. That ends at once the search for many small items to exchange against
one large one.
"""

import math

import numpy as np

from ..core.kernel import lean_kernel
from ..core.search.knapsack_01 import (
    BEST_CHANGED,
    CHANGED,
    LOSS,
    MOST_CHANGES,
    NEXT_ADDITION,
    NEXT_REMOVAL,
    ROOM,
    Workspace,
)
from .tuning import MOST_KNAPSACK_STEPS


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
    order, path, state = work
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
        if at_least >= best - tolerance or depth == MOST_CHANGES or steps > MOST_KNAPSACK_STEPS:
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
