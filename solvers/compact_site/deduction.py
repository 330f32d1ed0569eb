"""What connectivity and the shape rules imply for the free cells of a box.

Each function decides free cells in place, and returns False where the box holds no site. A decided cell is never
changed, even then: the search goes back by freeing only the cells that were decided since.
"""

import numpy as np

from ..core.kernel import lean_kernel
from .shape import FREE, IN, OUT, Box, Core, cells_of, list_pieces, rows_of, sure_corners, sure_neck


@lean_kernel
def keep_pieces(state: np.ndarray, box: Box, core: Core, min_size: int, pieces: np.ndarray) -> bool:
    """The site lies in one piece, which is large enough, crosses the core and holds every chosen cell."""
    count = list_pieces(state, box, pieces)
    holder = 0
    for index in range(pieces[2, count]):
        cell = pieces[1, index]
        if state[cell] == IN:
            if holder and pieces[0, cell] != holder:
                return False
            holder = pieces[0, cell]
    any_kept = False
    for piece in range(1, count + 1):
        members = range(pieces[2, piece - 1], pieces[2, piece])
        kept = len(members) >= min_size and (holder == 0 or piece == holder)
        if kept and count > 1:
            above = below = left = right = False
            for index in members:
                row, column = divmod(pieces[1, index], box.width)
                above |= row <= core.top
                below |= row >= core.bottom
                left |= column <= core.left
                right |= column >= core.right
            kept = above & below & left & right
        any_kept |= kept
        if not kept:
            for index in members:
                if state[pieces[1, index]] == FREE:
                    state[pieces[1, index]] = OUT
    return any_kept


@lean_kernel
def limit_corners(state: np.ndarray, box: Box, max_corners: int) -> bool:
    """Once the corners are used up, every other cell needs a chosen cell to its left or above it."""
    corners = sure_corners(state, box)
    if corners != max_corners:
        return corners < max_corners
    for row in rows_of(box):
        for cell in cells_of(box, row):
            if state[cell] == FREE and state[cell - box.width] == OUT and state[cell - 1] == OUT:
                state[cell] = OUT
    if sure_corners(state, box) > max_corners:
        return False
    for row in range(box.bottom, box.top - 1, -1):
        for cell in range(row * box.width + box.right, row * box.width + box.left - 1, -1):
            if state[cell] == IN:
                if state[cell - box.width] == OUT and state[cell - 1] == FREE:
                    state[cell - 1] = IN
                elif state[cell - box.width] == FREE and state[cell - 1] == OUT:
                    state[cell - box.width] = IN
    return True


@lean_kernel
def widen_bridges(state: np.ndarray, box: Box, core: Core, min_bridge: int) -> bool:
    """Every bridge that is begun gets its least width, and none is begun where it cannot."""
    if core.top < core.bottom:  # In a site of several rows every run has a bridge, so none is shorter than one.
        for row in rows_of(box):
            first = row * box.width + box.left
            for end in range(first, row * box.width + box.right + 2):
                if state[end] == OUT:
                    for cell in range(first, end if end - first < min_bridge else first):
                        if state[cell] == FREE:
                            state[cell] = OUT
                    first = end + 1
    for row in range(box.top, box.bottom):
        first = row * box.width + box.left
        for end in range(first, row * box.width + box.right + 2):
            if state[end] == OUT or state[end + box.width] == OUT:
                _settle_stretch(state, box.width, first, end, min_bridge)
                first = end + 1
    return sure_neck(state, box, min_bridge)[1] == 0


@lean_kernel
def _settle_stretch(state: np.ndarray, width: int, first: int, end: int, min_bridge: int) -> None:
    """The cells from `first` up to `end`, and those below them, are not out. The pairs beside them have one that is."""
    for cell in range(first, end):
        upper = state[cell]
        lower = state[cell + width]
        if end - first < min_bridge:
            if upper + lower == IN + FREE:
                state[cell if upper == FREE else cell + width] = OUT
        elif upper == IN and lower == IN:
            # What every bridge through this column has in common.
            for shared in range(min(cell, end - min_bridge), max(cell + 1, first + min_bridge)):
                state[shared] = IN
                state[shared + width] = IN
