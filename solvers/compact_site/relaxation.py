"""A strong bound on the sites in one box.

Edges = 2 × (runs of cells in rows + runs in columns). Each cell's score is split into three shares, and three easy
problems are solved apart: every row picks runs at its shares, every column does the same, and a *count* picks the
right number of cells. A site is a solution of all three, so their minima sum to a valid bound for any split. Rows
and columns that the site is known to cross must pick a run, which a minimum cut could not demand.

Sweeps over the box raise the bound by evening out, cell by cell, what each problem would pay to have that cell. The
limits on means enter the count through multipliers.

A *message* is the cheapest way along a line up to a cell, by how it ends: nothing picked yet, in a run, after a run.
"""

from typing import NamedTuple

import numpy as np

from ..core.kernel import kernel
from .paths import cheapest_paths
from .shape import FREE, IN, OUT, Rules

Message = tuple[float, float, float]
START = (0.0, np.inf, np.inf)
LOOK = -1.0
PATIENCE = 20.0
"""Sweeps go on while this many more at the present pace would reach the cutoff."""
LINE_SHARE = 0.43
"""Of a cell's net preference, what its row and its column each keep. Over a third, news travels along lines faster."""


class Box(NamedTuple):
    """Arrays are (rows, columns) with a frame, after any leading axis."""

    score: np.ndarray
    excess: np.ndarray
    state: np.ndarray
    shares: np.ndarray
    """(2, …): the rows' and the columns'. The count has the rest."""
    multipliers: np.ndarray
    """One a limit."""
    core: tuple[int, int, int, int]
    """The first and last row, and the first and last column, that the site must cross."""


@kernel
def _advance(message: Message, share: float, state: int, run_cost: float) -> Message:
    nothing, inside, after = message
    picked = min(inside, min(nothing, after) + run_cost) + share
    if state == IN:
        return np.inf, picked, np.inf
    return nothing, picked if state == FREE else np.inf, min(inside, after)


@kernel
def _least(message: Message, crossed: bool) -> float:
    return min(message[1], message[2], np.inf if crossed else message[0])


@kernel
def _preference(one: Message, other: Message, share: float, crossed: bool, run_cost: float) -> float:
    """What a line pays with the cell between two messages, less what it pays without."""
    used, other_used = min(one[1], one[2]), min(other[1], other[2])
    picked = min(one[1], min(one[0], one[2]) + run_cost) + share + min(other[1] - run_cost, other[0], other[2])
    empty = np.inf if crossed else one[0] + other[0]
    return picked - min(used + min(other_used, other[0]), one[0] + other_used, empty)


@kernel
def _sweep(
    box: Box, count: np.ndarray, price: float, run_cost: float, cap: float, stored: np.ndarray, turn: int, kept: float
) -> float:
    """Walk the box forwards on even turns and backwards on odd ones, and return the lines' part of the bound.

    `stored` (rows, columns, 8) holds each cell's two messages from the last turn, which are replaced, and the row's
    and the column's preference. Unless `kept` is `LOOK`, each line keeps that part of a cell's net preference, and
    the rest goes to the count's share in `count`.
    """
    rows, columns = box.state.shape
    down = np.empty((columns, 3))
    for column in range(columns):
        down[column, 0], down[column, 1], down[column, 2] = START
    total = 0.0
    for step in range(1, rows - 1):
        row = rows - 1 - step if turn & 1 else step
        row_crossed = box.core[0] <= row <= box.core[1]
        along = START
        for place in range(1, columns - 1):
            column = columns - 1 - place if turn & 1 else place
            state, across = box.state[row, column], (down[column, 0], down[column, 1], down[column, 2])
            row_share, column_share = box.shares[0, row, column], box.shares[1, row, column]
            if state == FREE:
                ahead = (stored[row, column, 0], stored[row, column, 1], stored[row, column, 2])
                below = (stored[row, column, 3], stored[row, column, 4], stored[row, column, 5])
                by_row = _preference(along, ahead, row_share, row_crossed, run_cost)
                by_column = _preference(across, below, column_share, box.core[2] <= column <= box.core[3], run_cost)
                if kept != LOOK:
                    # A line's only cell is infinitely wanted.
                    by_row = by_row if by_row > -np.inf else -cap
                    by_column = by_column if by_column > -np.inf else -cap
                    net = by_row + by_column + count[row, column] - price
                    row_share += kept * net - by_row
                    column_share += kept * net - by_column
                    box.shares[0, row, column], box.shares[1, row, column] = row_share, column_share
                    count[row, column] = (1 - 2 * kept) * net + price
                else:
                    stored[row, column, 6], stored[row, column, 7] = by_row, by_column
                stored[row, column, 0], stored[row, column, 1], stored[row, column, 2] = along
                stored[row, column, 3], stored[row, column, 4], stored[row, column, 5] = across
            along = _advance(along, row_share, state, run_cost)
            down[column, 0], down[column, 1], down[column, 2] = _advance(across, column_share, state, run_cost)
        total += _least(along, row_crossed)
    for column in range(1, columns - 1):
        total += _least((down[column, 0], down[column, 1], down[column, 2]), box.core[2] <= column <= box.core[3])
    return total


@kernel
def _nth_smallest(values: np.ndarray, size: int, rank: int) -> float:
    """Quickselect on `values[:size]`, counting from 0. Afterwards no value before `rank` is larger than one after."""
    low, high = 0, size
    while True:
        first, middle, last = values[low], values[(low + high) >> 1], values[high - 1]
        pivot = max(min(first, middle), min(max(first, middle), last))
        below = low
        for index in range(low, high):  # Swapping every time is quicker than a branch that cannot be predicted.
            value = values[index]
            values[index], values[below] = values[below], value
            below += value < pivot
        if rank < below:
            high = below
        elif below > low:
            low = below
        else:
            for index in range(low, high):
                value = values[index]
                values[index], values[below] = values[below], value
                below += value <= pivot
            if rank < below:
                return pivot
            low = below


@kernel
def cheapest_cells(state: np.ndarray, costs: np.ndarray, rules: Rules, scratch: np.ndarray) -> tuple[float, float, int]:
    """The count problem: its minimum, the price below which a free cell is picked, and how many of those are."""
    total, chosen, free, negative = 0.0, 0, 0, 0
    for row in range(1, state.shape[0] - 1):
        for column in range(1, state.shape[1] - 1):
            if state[row, column] == FREE:
                scratch[free] = costs[row, column]
                negative += costs[row, column] < 0
                free += 1
            elif state[row, column] == IN:
                total += costs[row, column]
                chosen += 1
    picked = min(max(negative, rules.min_size - chosen), rules.max_size - chosen)
    if picked < 0 or picked > free:
        return np.inf, 0.0, 0
    price = 0.0
    if free and (picked != negative or rules.min_size == rules.max_size):
        above = _nth_smallest(scratch, free, min(picked, free - 1))
        price = (above + scratch[:picked].max()) / 2 if 0 < picked < free else above
    total += picked * price
    for index in range(free):
        total += min(0.0, scratch[index] - price)
    return total, price, picked


@kernel
def pick(state: np.ndarray, costs: np.ndarray, price: float, picked: int) -> np.ndarray:
    """The count problem's solution, as a state with no free cell."""
    choice = state.copy()
    for ties in (False, True):
        for row in range(1, state.shape[0] - 1):
            for column in range(1, state.shape[1] - 1):
                if choice[row, column] == FREE:
                    if picked and (costs[row, column] <= price if ties else costs[row, column] < price):
                        choice[row, column] = IN
                        picked -= 1
                    elif ties:
                        choice[row, column] = OUT
    return choice


@kernel
def _shift(box: Box, count: np.ndarray, limit: int, multiplier: float) -> None:
    step, box.multipliers[limit] = multiplier - box.multipliers[limit], multiplier
    for row in range(1, count.shape[0] - 1):
        for column in range(1, count.shape[1] - 1):
            count[row, column] += step * box.excess[limit, row, column]


@kernel
def _count_slope(box: Box, count: np.ndarray, limit: int, rules: Rules, scratch: np.ndarray) -> tuple[float, float]:
    """The count problem's minimum, and how fast it rises with a limit's multiplier."""
    value, price, picked = cheapest_cells(box.state, count, rules, scratch)
    choice, slope = pick(box.state, count, price, picked), 0.0
    for row in range(1, count.shape[0] - 1):
        for column in range(1, count.shape[1] - 1):
            if choice[row, column] == IN:
                slope += box.excess[limit, row, column]
    return value, slope


@kernel
def _adjust_multiplier(
    box: Box, count: np.ndarray, limit: int, rules: Rules, goal: float, largest: float, scratch: np.ndarray
) -> None:
    """Step along the tangent towards `goal`; past the peak, go to where the two tangents meet; never lose value."""
    value, slope = _count_slope(box, count, limit, rules, scratch)
    before = box.multipliers[limit]
    if value >= goal or abs(slope) < 1e-5:
        return
    step = min(max(1.5 * (goal - value) / slope, -before), largest - before)
    for _ in range(3 if step * slope > 0 else 0):
        _shift(box, count, limit, before + step)
        reached, next_slope = _count_slope(box, count, limit, rules, scratch)
        if reached > value:
            return
        part = (reached - value - next_slope * step) / (slope - next_slope) / step
        if not 0 < part < 1:
            break
        step *= part
    _shift(box, count, limit, before)


@kernel
def _count_shares(box: Box) -> np.ndarray:
    count = np.zeros(box.state.shape)
    for row in range(1, box.state.shape[0] - 1):
        for column in range(1, box.state.shape[1] - 1):
            if box.state[row, column] != OUT:
                share = box.score[row, column] - box.shares[0, row, column] - box.shares[1, row, column]
                for limit in range(len(box.excess)):
                    share += box.multipliers[limit] * box.excess[limit, row, column]
                count[row, column] = share
    return count


@kernel
def _fix_cells(box: Box, count: np.ndarray, price: float, stored: np.ndarray, room: float) -> None:
    """Decide each cell whose other value would lift the bound by `room`. Turns `count` into the net preferences."""
    for row in range(1, count.shape[0] - 1):
        for column in range(1, count.shape[1] - 1):
            if box.state[row, column] == FREE:
                against, wanted = 0.0, 0.0
                for preference in (stored[row, column, 6], stored[row, column, 7], count[row, column] - price):
                    against += max(preference, 0.0)
                    wanted += max(-preference, 0.0)
                count[row, column] = against - wanted
                if against >= room:
                    box.state[row, column] = OUT
                elif wanted >= room:
                    box.state[row, column] = IN


@kernel
def relax(box: Box, rules: Rules, cutoff: float) -> tuple[float, int, np.ndarray, np.ndarray]:
    """Bound the box. Where the bound is below `cutoff`, also decide the cells that it can.

    Returns the bound, the number of sweeps, the cells that the count picks, and each free cell's net preference
    (negative: wanted).
    """
    run_cost = 2 * rules.compactness
    count, scratch = _count_shares(box), np.empty(box.state.size)
    stored = np.zeros((count.shape[0], count.shape[1], 8))
    earlier, last = -np.inf, -np.inf
    turn = 0 * len(count)  # A literal 0 would compile `_sweep` once more.
    lines = _sweep(box, count, 0.0, run_cost, 0.0, stored, turn, LOOK)
    while True:
        turn += 1
        if lines < np.inf:
            for limit in range(len(box.excess)):
                # A larger multiplier would drown the scores in its rounding.
                _adjust_multiplier(box, count, limit, rules, cutoff - lines, 1e3 * abs(cutoff), scratch)
        cells, price, picked = cheapest_cells(box.state, count, rules, scratch)
        bound = lines + cells
        if bound >= cutoff:
            return bound, turn, box.state, count
        if PATIENCE * (bound - earlier) < 2 * (cutoff - bound) or turn == 200:
            break
        earlier, last = last, bound
        lines = _sweep(box, count, price, run_cost, 3 * (cutoff - bound), stored, turn, LINE_SHARE)
    _sweep(box, count, price, run_cost, 0.0, stored, turn, LOOK)
    choice = pick(box.state, count, price, picked)
    # With every preference moved to the count, what unwanted cells cost adds up along a path.
    tolls, drained = count.copy(), Box(box.score, box.excess, box.state, box.shares.copy(), box.multipliers, box.core)
    lines = _sweep(drained, tolls, price, run_cost, 3 * (cutoff - bound), stored, turn + 1, 0.0)
    cells, toll_free, _ = cheapest_cells(box.state, tolls, rules, scratch)
    detour = cheapest_paths(box.state, box.core, tolls, toll_free, cutoff - lines - cells)
    _fix_cells(box, count, price, stored, cutoff - bound)
    return max(bound, lines + cells + detour), turn + 3, choice, count
