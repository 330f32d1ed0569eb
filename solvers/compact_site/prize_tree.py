"""A connected set of low cost, where some cells have negative costs: the shortest-path heuristic for Steiner trees.

From the root it joins the nearest negative cells again and again (Takahashi and Matsuyama, 1980), and then cuts off
every branch that costs more than it gains.
"""

import numpy as np

from ..core.kernel import kernel, wide
from ..core.search.heap import drop_least, push


def prize_tree(
    cost: np.ndarray, entry_cost: np.ndarray, width: int, root: int, share: float, most: int | None = None
) -> np.ndarray:
    """The tree's cells in a flat, framed grid, with the root first.

    A cell of negative `cost` gains that. Entering any other costs `share` of its `cost`, plus `entry_cost[0]` from
    above or below and `entry_cost[1]` from the side. Cells of infinite cost are not used. It looks at `most` cells.
    """
    size = len(cost)
    order = np.empty(min(size, most or size), np.int32)
    kept = np.zeros(size, bool)
    heap = (np.empty(2 * size), np.empty(2 * size, np.int32))
    scratch = (np.empty(size, np.int32), np.full(size, np.inf), np.empty(size))
    order = order[: _grow(cost, entry_cost, width, root, share, order, kept, *heap, *scratch)]
    return order[kept[order]].astype(np.int64)


@kernel
def _grow(
    cost: np.ndarray,
    entry_cost: np.ndarray,
    width: int,
    root: int,
    share: float,
    order: np.ndarray,
    kept: np.ndarray,
    keys: np.ndarray,
    cells: np.ndarray,
    parent: np.ndarray,
    distance: np.ndarray,
    branch_cost: np.ndarray,
) -> int:
    """Returns how many cells it reached. They are listed in `order`."""
    keys[0] = 0.0
    cells[0] = root
    branch_cost[root] = 0.0
    waiting = wide(1)
    reached = 0
    while waiting and reached < len(order):
        cell = wide(cells[0])
        so_far = 0.0 if cost[cell] < 0 else keys[0]
        waiting = drop_least(keys, cells, waiting)
        if kept[cell]:
            continue
        kept[cell] = True
        order[reached] = cell
        reached += 1
        branch_cost[cell] += min(cost[cell], 0.0)
        for other, sideways in ((cell - 1, 1), (cell + 1, 1), (cell - width, 0), (cell + width, 0)):
            if kept[other] or cost[other] == np.inf:
                continue
            step = share * cost[other] + entry_cost[sideways, other] if cost[other] >= 0 else 0.0
            if so_far + step < distance[other]:
                parent[other] = cell
                distance[other] = so_far + step
                branch_cost[other] = step
                waiting = push(keys, cells, waiting, so_far + step, other)
    for index in range(reached - 1, 0, -1):
        branch_cost[parent[order[index]]] += min(branch_cost[order[index]], 0.0)
    for index in range(1, reached):
        kept[order[index]] = kept[parent[order[index]]] and branch_cost[order[index]] < 0
    return reached
