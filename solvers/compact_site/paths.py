"""What being in one piece costs in a box: a site holds a path between any two of its cells, and across the core.

With every preference moved to the count problem, each cell above the count's threshold adds its reduced cost to the
bound of any site that holds it. So the shortest such path adds to the bound too.
"""

import numpy as np

from ..core.kernel import lean_kernel
from .shape import FREE, IN, OUT, Box, Core, cells_of, rows_of

FROM_TOP = 0
FROM_LEFT = 1
FROM_CHOSEN = 2


@lean_kernel
def cheapest_paths(
    state: np.ndarray, box: Box, core: Core, cost: np.ndarray, threshold: float, gap: float, distance: np.ndarray
) -> float:
    """The least that a site's paths cost. Also drops the cells that no site can hold without paying `gap`.

    `cost` holds the count's shares, and is overwritten with the reduced costs. `distance` is scratch.
    """
    chosen = -1
    for row in rows_of(box):
        for cell in cells_of(box, row):
            if state[cell] == IN:
                cost[cell] = 0.0
                chosen = cell
            else:
                cost[cell] = max(0.0, cost[cell] - threshold) if state[cell] == FREE else np.inf
    least = 0.0
    for source in range(FROM_CHOSEN + (chosen >= 0)):
        for row in range(box.top - 1, box.bottom + 2):
            for column in range(box.left - 1, box.right + 2):
                cell = row * box.width + column
                starts = row <= core.top if source == FROM_TOP else column <= core.left
                starts = cell == chosen if source == FROM_CHOSEN else starts
                distance[cell] = cost[cell] if starts and state[cell] != OUT else np.inf
        _spread(distance, cost, box, gap)
        to_bottom = np.inf
        to_right = np.inf
        for row in rows_of(box):
            for column in range(box.left, box.right + 1):
                cell = row * box.width + column
                to_bottom = min(to_bottom, distance[cell]) if row >= core.bottom else to_bottom
                to_right = min(to_right, distance[cell]) if column >= core.right else to_right
                if state[cell] == IN:
                    least = max(least, distance[cell])
                elif distance[cell] >= gap:
                    state[cell] = OUT
        least = max(least, to_bottom, to_right)
        if least >= gap:
            break
    return least


@lean_kernel
def _spread(distance: np.ndarray, cost: np.ndarray, box: Box, longest: float) -> None:
    """Shortest paths by sweeping to and fro. Those of `longest` or more may stay infinite."""
    changed = True
    backwards = True
    while changed:
        changed = False
        backwards = not backwards
        for step in range(box.bottom - box.top + 1):
            start = (box.bottom - step if backwards else box.top + step) * box.width
            for place in range(box.right - box.left + 1):
                cell = start + (box.right - place if backwards else box.left + place)
                sideways = min(distance[cell - 1], distance[cell + 1])
                reached = min(sideways, distance[cell - box.width], distance[cell + box.width]) + cost[cell]
                if reached < min(distance[cell], longest):
                    distance[cell] = reached
                    changed = True
