"""Depth-first search on the cells of one box, whose four sides the site must touch."""

import numpy as np

from ..core.kernel import kernel
from .deduction import deduce
from .relaxation import Box, relax
from .shape import FREE, IN, OUT, STEPS, Record, Rules, is_site, keep, label_pieces, objective, sure_corners, sure_neck


@kernel
def examine(
    box: Box, rules: Rules, record: Record, origin: int, columns: int
) -> tuple[float, int, np.ndarray, np.ndarray]:
    """Deduce, bound, and record the relaxation's cells if they are a better site. Returns as `relax`, with work."""
    if not deduce(box, rules):
        return np.inf, box.state.size, box.state, box.score
    bound, sweeps, choice, preference = relax(box, rules, record.cutoff[0])
    if bound < record.cutoff[0]:
        _offer(box, choice, rules, record, origin, columns)
    return bound, (sweeps + 1) * box.state.size, choice, preference


@kernel
def _offer(box: Box, choice: np.ndarray, rules: Rules, record: Record, origin: int, columns: int) -> None:
    value = objective(choice, box.score, rules.compactness)
    if value < record.cutoff[0] and is_site(choice, box.excess, rules):
        keep(record, rules, value, choice, origin, columns)


@kernel
def search_box(box: Box, rules: Rules, record: Record, origin: int, columns: int, budget: int) -> tuple[bool, int]:
    """Returns whether the search ended within the budget of work, and the work done."""
    state = box.state.reshape(-1)
    # A cell's depth says which branchings its value rests on, so going back needs no copies of the state.
    decided_at = np.zeros(state.size, np.int32)
    branch_cell, other_value = np.empty(state.size + 1, np.int64), np.empty(state.size + 1, np.int8)
    depth, work = 0, 0
    while work < budget and not record.stop[0]:
        for cell in range(state.size):
            if state[cell] == FREE:
                decided_at[cell] = depth
        cell, value, spent = _visit(box, rules, record, origin, columns)
        work += spent
        if cell >= 0:
            depth += 1
            branch_cell[depth], other_value[depth] = cell, IN + OUT - value
            state[cell], decided_at[cell] = value, depth
            continue
        if depth == 0:
            return True, work
        for cell in range(state.size):
            if decided_at[cell] >= depth:
                state[cell] = FREE
        state[branch_cell[depth]], decided_at[branch_cell[depth]] = other_value[depth], depth - 1
        depth -= 1
    return False, work


@kernel
def _visit(box: Box, rules: Rules, record: Record, origin: int, columns: int) -> tuple[int, int, int]:
    """Returns the cell to branch on (−1 where nothing is left to find), the value to try first, and the work done."""
    state, work = box.state.reshape(-1), 0
    while True:
        free = _count_free(state)
        bound, spent, choice, preference = examine(box, rules, record, origin, columns)
        work += spent
        if bound >= record.cutoff[0]:
            return -1, OUT, work
        left = _count_free(state)
        if left == 0:
            _offer(box, box.state, rules, record, origin, columns)
            return -1, OUT, work
        if left > 0.8 * free:
            cell = _branching_cell(box.state, choice, preference, rules)
            return cell, IN if preference.reshape(-1)[cell] < 0 else OUT, work


@kernel
def _count_free(state: np.ndarray) -> int:
    free = 0
    for value in state:
        free += value == FREE
    return free


@kernel
def _branching_cell(state: np.ndarray, choice: np.ndarray, preference: np.ndarray, rules: Rules) -> int:
    """A free cell where the relaxation's choice breaks a rule, or else the one that it is least sure of."""
    urgency = np.zeros(state.shape)
    if sure_corners(choice) > rules.max_corners:
        _mark_corners(choice, urgency)
    row, first, last = sure_neck(choice, rules.min_bridge)
    if row:
        urgency[row : row + 2, first - 1 : last + 2] = 1.0
        urgency[row : row + 2, first : last + 1] = 2.0
    labels, pieces = label_pieces(choice)
    if pieces > 1:
        _mark_pieces(state, labels, pieces, preference, urgency)
    best, rank = -1, (-1.0, 0.0)
    for row in range(1, state.shape[0] - 1):
        for column in range(1, state.shape[1] - 1):
            if state[row, column] == FREE and (urgency[row, column], -abs(preference[row, column])) > rank:
                best, rank = row * state.shape[1] + column, (urgency[row, column], -abs(preference[row, column]))
    return best


@kernel
def _mark_corners(choice: np.ndarray, urgency: np.ndarray) -> None:
    """Earlier corners first: once they are sure, the later ones can be ruled out."""
    level = 4.0
    for row in range(1, choice.shape[0] - 1):
        for column in range(1, choice.shape[1] - 1):
            if choice[row, column] == IN and choice[row - 1, column] == OUT and choice[row, column - 1] == OUT:
                urgency[row, column] = urgency[row - 1, column] = urgency[row, column - 1] = level
                level = 3 + (level - 3) / 2


@kernel
def _mark_pieces(
    state: np.ndarray, labels: np.ndarray, pieces: int, preference: np.ndarray, urgency: np.ndarray
) -> None:
    """Pin the most wanted cell of a piece that has no chosen cell; failing that, try the smallest piece's border."""
    size, pinned = np.zeros(pieces + 1, np.int64), np.zeros(pieces + 1, np.bool_)
    for row in range(1, state.shape[0] - 1):
        for column in range(1, state.shape[1] - 1):
            size[labels[row, column]] += 1
            pinned[labels[row, column]] |= state[row, column] == IN
    smallest = 1 + size[1:].argmin()
    most_wanted, where = np.inf, (0, 0)
    for row in range(1, state.shape[0] - 1):
        for column in range(1, state.shape[1] - 1):
            piece = labels[row, column]
            if piece and not pinned[piece] and state[row, column] == FREE and preference[row, column] < most_wanted:
                most_wanted, where = preference[row, column], (row, column)
            if piece == smallest:
                for down, across in STEPS:
                    if not labels[row + down, column + across]:
                        urgency[row + down, column + across] = max(urgency[row + down, column + across], 0.5)
    urgency[where] = max(urgency[where], 0.75)
