"""Depth-first search on one range of boxes, for a limited amount of work.

Work is counted in cells swept, never in seconds, so that one thread always does the same.
"""

import math

import numpy as np

from ..core.kernel import kernel
from .box_search import examine, search_box
from .ranges import BOTTOM, LEFT, RIGHT, TOP, build_tables, outer_box, range_bound, widest_side
from .relaxation import Box
from .shape import IN, OUT, Record, Rules, framed

TABLE_CELLS = 16_384
"""A window of more cells than this gets tables over blocks, which stay in the processor's cache."""
LARGEST_BOX = 1_000_000
TURN = 500_000
"""The work of one call: about a hundredth of a second."""
FIRST_TRY = 32
"""Sweeps for the first search of a box's cells. A box that needs more is queued again, with four times as many."""
TRIES, BOUND_BY = 8, 9
"""After a range's eight numbers: how often its one box has been tried, and how many relaxations enclose it."""


@kernel
def block_size(span: np.ndarray) -> int:
    top, bottom, left, right = outer_box(span)
    area = (bottom - top + 1) * (right - left + 1)
    block = math.ceil(math.sqrt(area / TABLE_CELLS))
    return 1 if area <= LARGEST_BOX and widest_side(span)[1] < 8 * block else block


@kernel
def allowance(span: np.ndarray) -> int:
    """The work that the next search of a box's cells may take."""
    top, bottom, left, right = outer_box(span)
    return FIRST_TRY * (bottom - top + 3) * (right - left + 3) << min(2 * span[TRIES], 36)


@kernel
def _has_core(span: np.ndarray) -> bool:
    """Whether some row and some column are crossed by every site of the range."""
    return span[TOP + 1] <= span[BOTTOM] and span[LEFT + 1] <= span[RIGHT]


@kernel
def _new_box(
    score: np.ndarray, excess: np.ndarray, span: np.ndarray, rules: Rules, cutoff: float, lowest: float
) -> Box:
    top, bottom, left, right = outer_box(span)
    own_score, own_excess, state = framed(score, excess, top, bottom, left, right)
    # Cells too dear for any better site would only cost precision.
    dearest = cutoff - min((rules.min_size - 1) * lowest, (rules.max_size - 1) * lowest)
    for row in range(state.shape[0]):
        for column in range(state.shape[1]):
            if own_score[row, column] > dearest:
                state[row, column] = OUT
    core = (span[TOP + 1] - top + 1, span[BOTTOM] - top + 1, span[LEFT + 1] - left + 1, span[RIGHT] - left + 1)
    return Box(own_score, own_excess, state, np.zeros((2, state.shape[0], state.shape[1])), np.zeros(len(excess)), core)


@kernel
def _inherit(box: Box, parent: Box, down: int, across: int) -> bool:
    """Start from the shares and decisions of an enclosing box. False where that has chosen a cell outside this one."""
    rows, columns = box.state.shape
    for limit in range(len(box.multipliers)):
        box.multipliers[limit] = parent.multipliers[limit]
    for row in range(1, parent.state.shape[0] - 1):
        for column in range(1, parent.state.shape[1] - 1):
            if 0 < row - down < rows - 1 and 0 < column - across < columns - 1:
                box.state[row - down, column - across] = parent.state[row, column]
                box.shares[0, row - down, column - across] = parent.shares[0, row, column]
                box.shares[1, row - down, column - across] = parent.shares[1, row, column]
            elif parent.state[row, column] == IN:
                return False
    return True


@kernel
def explore(
    score: np.ndarray, excess: np.ndarray, rules: Rules, record: Record, first: np.ndarray, first_bound: float
) -> tuple[list[np.ndarray], list[float], int]:
    """Search the range `first` (int64[10]). Returns the parts still open, their bounds, and the work done."""
    block = block_size(first)
    tables = build_tables(score, excess, first, block, rules, record.cutoff[0])
    work = tables.cells.size * block * block * len(tables.sums) // 4
    budget = 4 * work + TURN
    stack, bounds = np.empty((256, len(first)), np.int64), np.empty(256)
    span, height = first.copy(), 1
    span[BOUND_BY] = 0
    bounds[0] = max(first_bound, range_bound(tables, span, rules, record.cutoff[0]))
    for index in range(len(span)):
        stack[0, index] = span[index]
    left_open, left_bounds = [], []
    parents: list[tuple[Box, int, int]] = []
    while height:
        height -= 1
        bound = bounds[height]
        if bound >= record.cutoff[0]:
            continue
        for index in range(len(span)):
            span[index] = stack[height, index]
        side, undecided = widest_side(span)
        unfinished = work >= budget or record.stop[0] or (block > 1 and (undecided < block or block_size(span) == 1))
        if not unfinished and block == 1 and _has_core(span):
            top, left = span[TOP], span[LEFT]
            box = _new_box(score, excess, span, rules, record.cutoff[0], tables.lowest[0])
            level = span[BOUND_BY]
            if level == len(parents):
                parents.append((box, top, left))
            parents[level] = (box, top, left)
            parent, parent_top, parent_left = parents[level - 1]
            if level and not _inherit(box, parent, top - parent_top, left - parent_left):
                continue
            origin = (top - 1) * score.shape[1] + left - 1
            relaxed, spent, _, _ = examine(box, rules, record, origin, score.shape[1])
            bound, work = max(bound, relaxed), work + spent
            if bound >= record.cutoff[0]:
                continue
            if undecided == 0:
                done, spent = search_box(box, rules, record, origin, score.shape[1], allowance(span))
                work += spent
                if done:
                    continue
                span[TRIES] += 1
                unfinished = True
            span[BOUND_BY] += 1
        if unfinished:
            left_open.append(span.copy())
            left_bounds.append(bound)
            continue
        work += 4 * len(tables.sums)
        middle = span[side] + undecided // 2
        for half in range(2):
            for index in range(len(span)):
                stack[height + half, index] = span[index]
            stack[height + half, side + 1 - half] = middle + half
            bounds[height + half] = range_bound(tables, stack[height + half], rules, record.cutoff[0])
        if bounds[height] < bounds[height + 1]:
            for index in range(len(span)):
                stack[height, index], stack[height + 1, index] = stack[height + 1, index], stack[height, index]
            bounds[height], bounds[height + 1] = bounds[height + 1], bounds[height]
        bounds[height], bounds[height + 1] = max(bound, bounds[height]), max(bound, bounds[height + 1])
        height += 2
    return left_open, left_bounds, work
