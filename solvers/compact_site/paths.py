"""What being in one piece costs: a site holds a path between any two of its cells, and between its opposite sides."""

import numpy as np

from ..core.kernel import kernel
from .shape import FREE, IN, OUT


@kernel
def cheapest_paths(
    picture: np.ndarray, core: tuple[int, int, int, int], costs: np.ndarray, price: float, room: float
) -> float:
    """The least that a site pays in tolls, a free cell's toll being its cost over `price`.

    Also drops the cells that no site can hold without paying `room` or more.
    """
    state, (rows, columns) = picture.reshape(-1), picture.shape
    toll, root = np.full(state.size, np.inf), -1
    for cell in range(state.size):
        if state[cell] == FREE:
            toll[cell] = max(0.0, costs.reshape(-1)[cell] - price)
        elif state[cell] == IN:
            toll[cell], root = 0.0, cell
    least, distance = 0.0, np.empty(state.size)
    for source in range(2 + (root >= 0)):  # From the top, from the left, and from a chosen cell.
        for row in range(rows):
            for column in range(columns):
                cell = row * columns + column
                starts = row <= core[0] if source == 0 else column <= core[2] if source == 1 else cell == root
                distance[cell] = toll[cell] if starts else np.inf
        _spread(distance, toll, columns, room)
        to_bottom, to_right = np.inf, np.inf
        for row in range(1, rows - 1):
            for column in range(1, columns - 1):
                cell = row * columns + column
                to_bottom = min(to_bottom, distance[cell]) if row >= core[1] else to_bottom
                to_right = min(to_right, distance[cell]) if column >= core[3] else to_right
                if state[cell] == IN:
                    least = max(least, distance[cell])
                elif distance[cell] >= room:
                    state[cell] = OUT
        least = max(least, to_bottom, to_right)
        if least >= room:
            break
    return least


@kernel
def _spread(distance: np.ndarray, toll: np.ndarray, width: int, most: float) -> None:
    """Shortest paths by sweeping to and fro. Those of `most` or longer may stay infinite."""
    changed, backwards = True, True
    while changed:
        changed, backwards = False, not backwards
        for step in range(width, len(toll) - width):
            cell = len(toll) - 1 - step if backwards else step
            nearest = min(distance[cell - width], distance[cell + width], distance[cell - 1], distance[cell + 1])
            if nearest + toll[cell] < min(distance[cell], most):
                distance[cell], changed = nearest + toll[cell], True
