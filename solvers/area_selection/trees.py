"""A connected selection of low cost, where some units have negative costs.

From the root, the nearest such unit is joined again and again by its shortest path (Takahashi and Matsuyama, 1980).
Then every branch that costs more than it gains is cut off.
"""

import math

import numpy as np

from ..core.kernel import kernel, wide
from ..core.search.heap import drop_least, push
from .instance import Instance, Lists

HEAP_ENTRIES_PER_ARC = 3
"""A unit is queued again whenever the tree comes nearer to it."""


def prize_tree(instance: Instance, cost: np.ndarray, lengths: np.ndarray, root: int) -> np.ndarray:
    """Paths are shortest by `lengths`, which has one for each entry of `neighbours`, from its owner to the other.

    It is grown twice, since the paths to the units that are cut off bend those to the others.
    """
    size = instance.size
    room = HEAP_ENTRIES_PER_ARC * len(lengths) + 2
    is_wanted = cost < 0
    for _ in range(2):
        selected = np.zeros(size, bool)
        scratch = (np.full(size, math.inf), np.empty((2, size), np.int32), np.empty(room), np.empty(room, np.int32))
        _grow(instance.neighbours, lengths, cost.copy(), is_wanted, root, selected, *scratch)
        if selected[is_wanted].all():
            break
        is_wanted &= selected
    return selected


@kernel
def _grow(
    neighbours: Lists,
    lengths: np.ndarray,
    branch_cost: np.ndarray,
    is_wanted: np.ndarray,
    root: int,
    selected: np.ndarray,
    distance: np.ndarray,
    links: np.ndarray,
    keys: np.ndarray,
    units: np.ndarray,
) -> None:
    parent = links[0]
    joined = links[1]  # Each unit comes after its parent.
    selected[root] = True
    distance[root] = 0.0
    count = 0
    waiting = push(keys, units, wide(0), 0.0, root)
    while waiting:
        unit = wide(units[0])
        key = keys[0]
        waiting = drop_least(keys, units, waiting)
        if key > distance[unit]:
            continue
        if is_wanted[unit] and not selected[unit]:
            step = unit
            while not selected[step]:
                count += 1
                step = wide(parent[step])
            place = count
            while not selected[unit]:
                place -= 1
                joined[place] = unit
                selected[unit] = True
                distance[unit] = 0.0
                if waiting < len(keys):
                    waiting = push(keys, units, waiting, 0.0, unit)
                unit = wide(parent[unit])
            continue
        for arc in range(neighbours.starts[unit], neighbours.starts[unit + 1]):
            other = wide(neighbours.indexes[arc])
            if key + lengths[arc] < distance[other] and waiting < len(keys):
                distance[other] = key + lengths[arc]
                parent[other] = unit
                waiting = push(keys, units, waiting, distance[other], other)
    for place in range(count - 1, -1, -1):
        branch_cost[parent[joined[place]]] += min(branch_cost[joined[place]], 0.0)
    for place in range(count):
        selected[joined[place]] = selected[parent[joined[place]]] and branch_cost[joined[place]] < 0
