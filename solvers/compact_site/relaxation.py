"""A bound on the sites in one box, by dual decomposition into its rows, its columns and the count of its cells.

Edges = 2 × (runs of cells in rows + runs in columns). Each cell's score is split into three shares, and three easy
problems are solved apart:

    rows      each row picks runs, at its shares + 2 × compactness a run
    columns   each column does the same
    count     picks min_size to max_size cells, at its shares + Σ_l multiplier_l × excess_l

A site is a solution of all three, so their minima, less Σ_l multiplier_l × allowance_l, sum to a valid bound for any
split. Rows and columns of the core must pick a run, which a minimum cut could not demand.

Sweeps over the box raise the bound by averaging min-marginals: a cell's *preference* in a problem is what that pays
with the cell, less what it pays without. A *message* is the cheapest way along a line up to a cell, by how it ends:
nothing picked yet, in a run, after a run.
"""

import numpy as np

from ..core.kernel import inner_kernel, lean_kernel, wide
from .instance import Rules
from .shape import FREE, IN, OUT, Box, Core, cells_of, rows_of
from .tuning import FLAT_SLOPE, LARGEST_MULTIPLIER, LINE_SHARE, MOST_SWEEPS, ONLY_CELL_CAP, OVERSHOOT, SWEEP_PATIENCE

Message = tuple[float, float, float]
START = (0.0, np.inf, np.inf)
LOOK = -1.0
"""In place of a line's share: a sweep that changes nothing, and notes the preferences."""
ROW = 0
COLUMN = 1
COUNT = 2
"""The rows of `shares`, which is (3, cells)."""
BY_ROW = 6
BY_COLUMN = 7
"""The columns of `messages`, which is (cells, 8), after the row's message and the column's."""


@lean_kernel
def _advance(message: Message, share: float, state: int, run_cost: float) -> Message:
    nothing, inside, after = message
    picked = min(inside, min(nothing, after) + run_cost) + share
    if state == IN:
        return np.inf, picked, np.inf
    return nothing, picked if state == FREE else np.inf, min(inside, after)


@lean_kernel
def _preference(one: Message, other: Message, share: float, crossed: bool, run_cost: float) -> float:
    """What a line pays with the cell between two messages, less what it pays without."""
    used = min(one[1], one[2])
    other_used = min(other[1], other[2])
    picked = min(one[1], min(one[0], one[2]) + run_cost) + share + min(other[1] - run_cost, other[0], other[2])
    empty = np.inf if crossed else one[0] + other[0]
    return picked - min(used + min(other_used, other[0]), one[0] + other_used, empty)


@inner_kernel
def sweep(
    state: np.ndarray,
    box: Box,
    core: Core,
    shares: np.ndarray,
    messages: np.ndarray,
    threshold: float,
    run_cost: float,
    cap: float,
    turn: int,
    kept: float,
) -> float:
    """Walk the box forwards on even turns and backwards on odd ones, and return the lines' part of the bound.

    Each cell's messages from the last turn are read and replaced. Unless `kept` is `LOOK`, each line keeps that part
    of a cell's net preference, and the rest goes to the count, which picks the cells below `threshold`. A line's only
    cell is infinitely wanted, and `cap` stands for that.
    """
    # The message that travels down or up a column is held in the patch's first row, which is only frame.
    for line in range(box.left, box.right + 1):
        messages[line, 0], messages[line, 1], messages[line, 2] = START
    total = 0.0
    for step in range(box.bottom - box.top + 1):
        row = box.bottom - step if turn & 1 else box.top + step
        row_crossed = core.top <= row <= core.bottom
        along = START
        for place in range(box.right - box.left + 1):
            column = np.uint64(box.right - place if turn & 1 else box.left + place)
            cell = np.uint64(row * box.width) + column  # An unsigned index needs no test for being negative.
            across = (messages[column, 0], messages[column, 1], messages[column, 2])
            row_share = shares[ROW, cell]
            column_share = shares[COLUMN, cell]
            if state[cell] == FREE:
                ahead = (messages[cell, 0], messages[cell, 1], messages[cell, 2])
                below = (messages[cell, 3], messages[cell, 4], messages[cell, 5])
                by_row = _preference(along, ahead, row_share, row_crossed, run_cost)
                by_column = _preference(across, below, column_share, core.left <= wide(column) <= core.right, run_cost)
                if kept == LOOK:
                    messages[cell, BY_ROW] = by_row
                    messages[cell, BY_COLUMN] = by_column
                else:
                    by_row = by_row if by_row > -np.inf else -cap
                    by_column = by_column if by_column > -np.inf else -cap
                    net = by_row + by_column + shares[COUNT, cell] - threshold
                    row_share += kept * net - by_row
                    column_share += kept * net - by_column
                    shares[ROW, cell] = row_share
                    shares[COLUMN, cell] = column_share
                    shares[COUNT, cell] = (1 - 2 * kept) * net + threshold
                messages[cell, 0], messages[cell, 1], messages[cell, 2] = along
                messages[cell, 3], messages[cell, 4], messages[cell, 5] = across
            along = _advance(along, row_share, state[cell], run_cost)
            across = _advance(across, column_share, state[cell], run_cost)
            messages[column, 0], messages[column, 1], messages[column, 2] = across
        total += min(along[1], along[2], np.inf if row_crossed else along[0])
    for line in range(box.left, box.right + 1):
        empty = np.inf if core.left <= line <= core.right else messages[line, 0]
        total += min(messages[line, 1], messages[line, 2], empty)
    return total


@lean_kernel
def _nth_smallest(values: np.ndarray, size: int, rank: int) -> float:
    """Quickselect on `values[:size]`, counting from 0. Afterwards no value before `rank` is larger than one after."""
    low = 0
    high = size
    while True:
        first = values[low]
        middle = values[(low + high) >> 1]
        pivot = max(min(first, middle), min(max(first, middle), values[high - 1]))
        below = low
        for index in range(low, high):  # Swapping every time is quicker than a branch that cannot be predicted.
            value = values[index]
            values[index] = values[below]
            values[below] = value
            below += value < pivot
        if rank < below:
            high = below
            continue
        if below == low:
            for index in range(low, high):
                value = values[index]
                values[index] = values[below]
                values[below] = value
                below += value <= pivot
            if rank < below or below == low:
                return pivot
        low = below


@inner_kernel
def solve_count(
    state: np.ndarray, box: Box, shares: np.ndarray, rules: Rules, scratch: np.ndarray
) -> tuple[float, float, int]:
    """The count problem: its minimum, the threshold below which a free cell is picked, and how many of those are."""
    total = 0.0
    chosen = 0
    free = wide(0)
    negative = 0
    for row in rows_of(box):
        for cell in cells_of(box, row):
            if state[cell] == FREE:
                scratch[free] = shares[COUNT, cell]
                negative += shares[COUNT, cell] < 0
                free += 1
            elif state[cell] == IN:
                total += shares[COUNT, cell]
                chosen += 1
    picked = min(max(negative, rules.min_size - chosen), rules.max_size - chosen)
    if picked < 0 or picked > free:
        return np.inf, 0.0, 0
    threshold = 0.0
    if free and (picked != negative or rules.min_size == rules.max_size):
        threshold = _nth_smallest(scratch, free, min(picked, free - 1))
        if 0 < picked < free:
            dearest = -np.inf
            for index in range(picked):
                dearest = max(dearest, scratch[index])
            threshold = (threshold + dearest) / 2
    total += picked * threshold
    for index in range(free):
        total += min(0.0, scratch[index] - threshold)
    return total, threshold, picked


@inner_kernel
def pick(state: np.ndarray, box: Box, shares: np.ndarray, threshold: float, picked: int, choice: np.ndarray) -> None:
    """Write the count problem's solution into `choice`, a state with no free cell."""
    for row in range(box.top - 1, box.bottom + 2):
        for cell in range(row * box.width + box.left - 1, row * box.width + box.right + 2):
            choice[cell] = state[cell] == IN
            if state[cell] == FREE and shares[COUNT, cell] < threshold:
                choice[cell] = IN
                picked -= 1
    for row in rows_of(box):
        for cell in cells_of(box, row):
            if picked > 0 and state[cell] == FREE and shares[COUNT, cell] == threshold:
                choice[cell] = IN
                picked -= 1


@lean_kernel
def _adjust_multiplier(
    state: np.ndarray,
    box: Box,
    shares: np.ndarray,
    excess: np.ndarray,
    allowance: float,
    multiplier: float,
    rules: Rules,
    goal: float,
    largest: float,
    choice: np.ndarray,
    scratch: np.ndarray,
) -> float:
    """The new multiplier of one limit, with the count's shares moved to match.

    It steps along the tangent towards `goal`, the count's minimum that would prune the box. Past the peak it goes to
    where the two tangents meet, and it never loses value.
    """
    step = 0.0
    first_value = 0.0
    first_slope = 0.0
    for attempt in range(4):
        value, threshold, picked = solve_count(state, box, shares, rules, scratch)
        pick(state, box, shares, threshold, picked, choice)
        value -= step * allowance
        slope = -allowance
        for row in rows_of(box):
            for cell in cells_of(box, row):
                slope += choice[cell] * excess[cell]
        if attempt == 0:
            if value >= goal or abs(slope) < FLAT_SLOPE:
                break
            first_value = value
            first_slope = slope
            next_step = min(max(OVERSHOOT * (goal - value) / slope, -multiplier), largest - multiplier)
            if next_step * slope <= 0:
                break
        elif value > first_value:
            break
        else:
            part = (value - first_value - slope * step) / (first_slope - slope) / step
            next_step = part * step if 0 < part < 1 and attempt < 3 else 0.0
        for row in rows_of(box):
            for cell in cells_of(box, row):
                shares[COUNT, cell] += (next_step - step) * excess[cell]
        step = next_step
        if step == 0:
            break
    return multiplier + step


@lean_kernel
def relax(
    state: np.ndarray,
    box: Box,
    core: Core,
    score: np.ndarray,
    excess: np.ndarray,
    allowance: np.ndarray,
    multipliers: np.ndarray,
    shares: np.ndarray,
    messages: np.ndarray,
    rules: Rules,
    cutoff: float,
    choice: np.ndarray,
    scratch: np.ndarray,
) -> tuple[float, float, float, int]:
    """Raise the box's bound from the lines' present shares, until it reaches `cutoff` or tails off.

    Returns the bound, its term Σ multiplier × allowance, the count's threshold and the number of sweeps. Below the
    cutoff, `choice` gets the cells that the count picks, and `messages` the lines' preferences.
    """
    for row in rows_of(box):
        for cell in cells_of(box, row):
            share = score[cell] - shares[ROW, cell] - shares[COLUMN, cell]
            for limit in range(len(excess)):
                share += multipliers[limit] * excess[limit, cell]
            shares[COUNT, cell] = share
    run_cost = 2 * rules.compactness
    largest = LARGEST_MULTIPLIER * abs(cutoff)
    earlier = -np.inf
    last = -np.inf
    turn = wide(0)
    lines = sweep(state, box, core, shares, messages, 0.0, run_cost, 0.0, turn, LOOK)
    while True:
        turn += 1
        allowed = 0.0
        for limit in range(len(excess)):
            allowed += multipliers[limit] * allowance[limit]
        for limit in range(len(excess) if lines < np.inf else 0):
            before = multipliers[limit]
            goal = cutoff - lines + allowed
            multipliers[limit] = _adjust_multiplier(
                state, box, shares, excess[limit], allowance[limit], before, rules, goal, largest, choice, scratch
            )
            allowed += (multipliers[limit] - before) * allowance[limit]
        count, threshold, picked = solve_count(state, box, shares, rules, scratch)
        bound = lines + count - allowed
        if bound >= cutoff:
            return bound, allowed, threshold, turn
        if SWEEP_PATIENCE * (bound - earlier) < 2 * (cutoff - bound) or turn == MOST_SWEEPS:
            break
        earlier = last
        last = bound
        cap = ONLY_CELL_CAP * (cutoff - bound)
        lines = sweep(state, box, core, shares, messages, threshold, run_cost, cap, turn, LINE_SHARE)
    sweep(state, box, core, shares, messages, threshold, run_cost, 0.0, turn, LOOK)
    pick(state, box, shares, threshold, picked, choice)
    return bound, allowed, threshold, turn


@lean_kernel
def fix_cells(
    state: np.ndarray, box: Box, shares: np.ndarray, messages: np.ndarray, threshold: float, gap: float
) -> None:
    """Decide each cell whose other value would lift the bound by `gap`. The count's shares become net preferences."""
    for row in rows_of(box):
        for cell in cells_of(box, row):
            if state[cell] == FREE:
                against = 0.0
                wanted = 0.0
                for preference in (messages[cell, BY_ROW], messages[cell, BY_COLUMN], shares[COUNT, cell] - threshold):
                    against += max(preference, 0.0)
                    wanted += max(-preference, 0.0)
                shares[COUNT, cell] = against - wanted
                if against >= gap:
                    state[cell] = OUT
                elif wanted >= gap:
                    state[cell] = IN
