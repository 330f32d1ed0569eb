"""What to do with the cells that a box's relaxation chose: take them as a site, or branch where they are not one."""

import numpy as np

from ..core.kernel import lean_kernel
from .instance import Rules
from .shape import FREE, IN, OUT, Box, cells_of, rows_of

PIECE_BORDER = 0.5
PIECE_CELL = 0.75
NECK_END = 1.0
NECK = 2.0
CORNER = 3.0
"""How urgent it is to branch on each kind of cell."""


@lean_kernel
def value_of(
    choice: np.ndarray, box: Box, score: np.ndarray, excess: np.ndarray, allowance: np.ndarray, rules: Rules
) -> float:
    """The objective of a state with no free cell; infinite where it breaks a limit, the size, height or width."""
    total = 0.0
    runs = 0
    size = 0
    height = 0
    left = box.width
    right = 0
    for row in rows_of(box):
        size_before = size
        for cell in cells_of(box, row):
            if choice[cell] == IN:
                total += score[cell]
                runs += (choice[cell - box.width] != IN) + (choice[cell - 1] != IN)
                size += 1
                left = min(left, cell - row * box.width)
                right = max(right, cell - row * box.width)
        height += size > size_before
    if not rules.min_size <= size <= rules.max_size or height > rules.max_height or right - left >= rules.max_width:
        return np.inf
    for limit in range(len(excess)):
        used = 0.0
        for row in rows_of(box):
            for cell in cells_of(box, row):
                used += choice[cell] * excess[limit, cell]
        if used > allowance[limit]:
            return np.inf
    return total + 2 * rules.compactness * runs


@lean_kernel
def branching_cell(
    state: np.ndarray,
    box: Box,
    choice: np.ndarray,
    preference: np.ndarray,
    too_many_corners: bool,
    neck: tuple[int, int],
    piece_count: int,
    pieces: np.ndarray,
    urgency: np.ndarray,
) -> int:
    """A free cell where the choice breaks a rule, or else the one that the relaxation is least sure of.

    `neck` and `pieces` are the choice's, from `sure_neck` and `list_pieces`. `urgency` is scratch.
    """
    width = box.width
    for row in rows_of(box):
        for cell in cells_of(box, row):
            urgency[cell] = 0.0
    if piece_count > 1:
        _mark_pieces(state, width, preference, piece_count, pieces, urgency)
    if too_many_corners:
        lead = 1.0  # Earlier corners first: once they are sure, the later ones can be ruled out.
        for row in rows_of(box):
            for cell in cells_of(box, row):
                if choice[cell] == IN and choice[cell - width] == OUT and choice[cell - 1] == OUT:
                    urgency[cell] = urgency[cell - width] = urgency[cell - 1] = CORNER + lead
                    lead /= 2
    first, length = neck
    if length:
        for cell in range(first - 1, first + length + 1):
            urgency[cell] = urgency[cell + width] = NECK if first <= cell < first + length else NECK_END
    best = -1
    most_urgent = -1.0
    least_sure = 0.0
    for row in rows_of(box):
        for cell in cells_of(box, row):
            if state[cell] != FREE or urgency[cell] < most_urgent:
                continue
            if urgency[cell] > most_urgent or abs(preference[cell]) < least_sure:
                best = cell
                most_urgent = urgency[cell]
                least_sure = abs(preference[cell])
    return best


@lean_kernel
def _mark_pieces(
    state: np.ndarray, width: int, preference: np.ndarray, count: int, pieces: np.ndarray, urgency: np.ndarray
) -> None:
    """Pin the most wanted cell of a piece that has no chosen cell; failing that, try the smallest piece's border."""
    smallest = 1
    most_wanted = -1
    for piece in range(1, count + 1):
        if pieces[2, piece] - pieces[2, piece - 1] < pieces[2, smallest] - pieces[2, smallest - 1]:
            smallest = piece
        candidate = most_wanted
        for index in range(pieces[2, piece - 1], pieces[2, piece]):
            cell = pieces[1, index]
            if state[cell] == IN:
                candidate = most_wanted
                break
            if state[cell] == FREE and (candidate < 0 or preference[cell] < preference[candidate]):
                candidate = cell
        most_wanted = candidate
    for index in range(pieces[2, smallest - 1], pieces[2, smallest]):
        cell = pieces[1, index]
        urgency[cell - width] = urgency[cell - 1] = urgency[cell + 1] = urgency[cell + width] = PIECE_BORDER
    for index in range(pieces[2, smallest - 1], pieces[2, smallest]):
        urgency[pieces[1, index]] = 0.0
    if most_wanted >= 0:
        urgency[most_wanted] = PIECE_CELL
