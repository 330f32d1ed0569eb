"""What connectivity and the shape rules imply for the free cells of a box.

Each function decides free cells in place, and returns False where the box holds no site. A decided cell is never
changed, even then: the search goes back by freeing only the cells that were decided since.
"""

import numpy as np

from ..core.kernel import kernel
from .relaxation import Box
from .shape import FREE, IN, OUT, Rules, label_pieces, sure_corners, sure_neck


@kernel
def deduce(box: Box, rules: Rules) -> bool:
    if rules.min_bridge > 1 and not _widen_bridges(box, rules.min_bridge):
        return False
    if rules.max_corners < rules.max_size and not _limit_corners(box.state, rules.max_corners):
        return False
    return _keep_pieces(box, rules.min_size)


@kernel
def _keep_pieces(box: Box, min_size: int) -> bool:
    """The site lies in one piece, which is large enough, crosses the core and holds every chosen cell."""
    labels, count = label_pieces(box.state)
    rows, columns = labels.shape
    facts = np.zeros((count + 1, 6), np.int64)  # cells, chosen cells, and cells that reach each side of the core
    for row in range(1, rows - 1):
        for column in range(1, columns - 1):
            piece = labels[row, column]
            facts[piece, 0] += 1
            facts[piece, 1] += box.state[row, column] == IN
            facts[piece, 2] += row <= box.core[0]
            facts[piece, 3] += row >= box.core[1]
            facts[piece, 4] += column <= box.core[2]
            facts[piece, 5] += column >= box.core[3]
    chosen, kept = facts[:, 1].sum(), np.zeros(count + 1, np.bool_)
    for piece in range(1, count + 1):
        kept[piece] = facts[piece, 0] >= min_size and facts[piece, 1] == chosen and facts[piece, 2:].min() > 0
    if count > 1:
        for row in range(1, rows - 1):
            for column in range(1, columns - 1):
                if box.state[row, column] == FREE and not kept[labels[row, column]]:
                    box.state[row, column] = OUT
    return bool(kept.any())


@kernel
def _limit_corners(state: np.ndarray, max_corners: int) -> bool:
    """Once the corners are used up, every other cell needs a chosen cell to its left or above it."""
    corners = sure_corners(state)
    if corners != max_corners:
        return corners < max_corners
    rows, columns = state.shape
    for row in range(1, rows - 1):
        for column in range(1, columns - 1):
            if state[row, column] == FREE and state[row - 1, column] == OUT and state[row, column - 1] == OUT:
                state[row, column] = OUT
    if sure_corners(state) > max_corners:
        return False
    for row in range(rows - 2, 0, -1):
        for column in range(columns - 2, 0, -1):
            if state[row, column] == IN:
                if state[row - 1, column] == OUT and state[row, column - 1] == FREE:
                    state[row, column - 1] = IN
                elif state[row - 1, column] == FREE and state[row, column - 1] == OUT:
                    state[row - 1, column] = IN
    return True


@kernel
def _widen_bridges(box: Box, min_bridge: int) -> bool:
    state = box.state
    if box.core[0] < box.core[1]:
        _drop_unbridged(state, min_bridge)
    for row in range(1, state.shape[0] - 2):
        first = 1
        for end in range(1, state.shape[1]):
            if state[row, end] == OUT or state[row + 1, end] == OUT:
                _settle_stretch(state, row, first, end, min_bridge)
                first = end + 1
    return sure_neck(state, min_bridge)[0] == 0


@kernel
def _drop_unbridged(state: np.ndarray, min_bridge: int) -> None:
    """In a site of several rows every run has a bridge, so none is shorter than one."""
    for row in range(1, state.shape[0] - 1):
        first = 1
        for end in range(1, state.shape[1]):
            if state[row, end] == OUT:
                for column in range(first, end if end - first < min_bridge else first):
                    if state[row, column] == FREE:
                        state[row, column] = OUT
                first = end + 1


@kernel
def _settle_stretch(state: np.ndarray, row: int, first: int, end: int, min_bridge: int) -> None:
    """Columns from `first` up to `end` are open in this row and the next, and those beside them are not."""
    for column in range(first, end):
        upper, lower = state[row, column], state[row + 1, column]
        if end - first < min_bridge:
            if upper != lower:
                state[row if upper == FREE else row + 1, column] = OUT
        elif upper == IN and lower == IN:
            # What every bridge through this column has in common.
            for shared in range(min(column, end - min_bridge), max(column + 1, first + min_bridge)):
                state[row, shared] = state[row + 1, shared] = IN
