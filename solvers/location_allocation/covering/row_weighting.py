"""Local search for set covering by row weighting (Gao, Yao, Weise and Li, "An efficient local search heuristic with row
weighting for the unicost set covering problem", 2015).

The search holds a set of columns that costs less than the best cover, and so leaves some rows uncovered. Each step
removes the column that is least missed, and adds the best for a random uncovered row. Rows that stay uncovered gain
weight, which leads the search out of local optima.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.kernel import kernel, lean_kernel, wide
from ...core.search.draws import below, new_state
from ...core.tolerances import ROUNDING
from ..tuning import WORK_OF_A_FLIP
from .reduction import Cover

NONE = -1
STEP, CHOSEN, UNCOVERED, LAST_ADDED = range(4)
"""The entries of `_State.counters`."""
WEIGHT, COVERS, COVERING_SUM, PLACE, OPEN_ROWS = range(5)
"""The rows of `_State.rows`: a row's weight, how many columns cover it, the sum of their numbers, its place among the
uncovered rows, and the list of those."""
SCORE, CHANGED, IS_CHOSEN, MAY_ADD, SOLUTION = range(5)
"""The rows of `_State.columns`: the weight that a change of the column would cover or uncover, the step of its last
change, two flags, and the list of those chosen."""


class _Matrix(NamedTuple):
    row_starts: np.ndarray
    row_columns: np.ndarray
    column_starts: np.ndarray
    column_rows: np.ndarray
    cost: np.ndarray
    needed: np.ndarray
    """(rows,): a row with fewer columns than this is uncovered."""


class _State(NamedTuple):
    rows: np.ndarray
    columns: np.ndarray
    counters: np.ndarray
    best: np.ndarray
    """(columns,) of flags."""
    random: np.ndarray


class RowWeighting:
    """A search from no columns. It can be continued."""

    def __init__(self, cover: Cover, random: np.random.Generator) -> None:
        rows, columns = cover.matrix.shape
        by_row = cover.matrix
        by_column = cover.matrix.T.tocsr()
        self.cost = math.inf
        """Of the best cover so far."""
        self._matrix = _Matrix(
            by_row.indptr.astype(np.int64),
            by_row.indices.astype(np.uint32),
            by_column.indptr.astype(np.int64),
            by_column.indices.astype(np.uint32),
            cover.cost,
            cover.needed.astype(np.int64),
        )
        counters = np.array([0, 0, rows, NONE], np.int64)
        self._state = _State(
            np.zeros((5, rows), np.int64),
            np.zeros((5, columns), np.int64),
            counters,
            np.zeros(columns, bool),
            new_state(random),
        )
        self._state.rows[WEIGHT] = 1
        self._state.rows[[PLACE, OPEN_ROWS]] = np.arange(rows)
        self._state.columns[SCORE] = np.diff(by_column.indptr)
        self._state.columns[MAY_ADD] = 1

    @property
    def best(self) -> np.ndarray:
        """(columns,): flags of the best cover so far."""
        return self._state.best.copy()

    def search(self, work: int, enough: float) -> None:
        """For so many entries of the matrix read, or until a cover costs at most `enough`. The first always comes."""
        self.cost = _search(self._matrix, self._state, self.cost, int(work), float(enough))


@lean_kernel
def _flip(matrix: _Matrix, state: _State, column: int) -> int:
    """Add a column, or remove it, and bring every score up to date. Returns the entries read."""
    rows, columns, counters, _, _ = state
    score = columns[SCORE]
    may_add = columns[MAY_ADD]
    sign = -1 if columns[IS_CHOSEN, column] else 1
    own_score = score[column]
    work = 3 * (matrix.column_starts[column + 1] - matrix.column_starts[column])
    for row in matrix.column_rows[matrix.column_starts[column] : matrix.column_starts[column + 1]]:
        weight = rows[WEIGHT, row]
        others = rows[COVERS, row] - (sign < 0)
        needed = matrix.needed[row]
        if others == needed == 1:
            score[rows[COVERING_SUM, row] - column * (sign < 0)] -= sign * weight
        elif others == needed:
            for neighbour in matrix.row_columns[matrix.row_starts[row] : matrix.row_starts[row + 1]]:
                score[neighbour] -= sign * weight * columns[IS_CHOSEN, neighbour]
            work += matrix.row_starts[row + 1] - matrix.row_starts[row]
        rows[COVERS, row] += sign
        rows[COVERING_SUM, row] += sign * column
        if others != needed - 1:
            continue
        for neighbour in matrix.row_columns[matrix.row_starts[row] : matrix.row_starts[row + 1]]:
            score[neighbour] -= sign * weight * (1 - columns[IS_CHOSEN, neighbour])
            may_add[neighbour] = 1
        work += matrix.row_starts[row + 1] - matrix.row_starts[row]
        counters[UNCOVERED] -= sign
        place = rows[PLACE, row] if sign > 0 else counters[UNCOVERED] - 1
        moved = rows[OPEN_ROWS, counters[UNCOVERED]] if sign > 0 else np.int64(row)
        rows[OPEN_ROWS, place] = moved
        rows[PLACE, moved] = place
    score[column] = own_score
    may_add[column] = 0
    columns[IS_CHOSEN, column] += sign
    columns[CHANGED, column] = counters[STEP]
    return work


@lean_kernel
def _least_missed(matrix: _Matrix, state: _State, spared: int) -> int:
    """The place in the solution of the column that loses least for its cost; of equals, the one longest unchanged."""
    columns = state.columns
    chosen = 0
    least = math.inf
    for place in range(state.counters[CHOSEN]):
        column = columns[SOLUTION, place]
        loss = columns[SCORE, column] / matrix.cost[column]
        is_older = loss == least and columns[CHANGED, column] < columns[CHANGED, columns[SOLUTION, chosen]]
        if column != spared and (loss < least or is_older):
            chosen = place
            least = loss
    return chosen


@lean_kernel
def _best_for(matrix: _Matrix, state: _State, row: int) -> int:
    """The row's column that gains most for its cost, leaving out those whose neighbours are as they left them."""
    columns = state.columns
    chosen = wide(matrix.row_columns[matrix.row_starts[row]])
    most = -1.0
    for column in matrix.row_columns[matrix.row_starts[row] : matrix.row_starts[row + 1]]:
        gain = columns[MAY_ADD, column] * columns[SCORE, column] / matrix.cost[column]
        is_better = gain > most or (gain == most and columns[CHANGED, column] < columns[CHANGED, chosen])
        if is_better and not columns[IS_CHOSEN, column]:
            chosen = wide(column)
            most = gain
    return chosen


@kernel
def _search(matrix: _Matrix, state: _State, best: float, work_allowed: int, enough: float) -> float:
    rows, columns, counters, _, random = state
    cost = 0.0
    for place in range(counters[CHOSEN]):
        cost += matrix.cost[columns[SOLUTION, place]]
    work = 0
    while best == math.inf or (work < work_allowed and best > enough):
        counters[STEP] += 1
        column = NONE
        if counters[UNCOVERED] == 0 and cost < best:
            best = cost
            for other in range(len(matrix.cost)):
                state.best[other] = columns[IS_CHOSEN, other] > 0
        elif counters[UNCOVERED] > 0:
            column = _best_for(matrix, state, rows[OPEN_ROWS, below(random, counters[UNCOVERED])])
        if column != NONE and (cost + matrix.cost[column] < best * (1 - ROUNDING) or counters[CHOSEN] == 0):
            columns[SOLUTION, counters[CHOSEN]] = column
            counters[CHOSEN] += 1
            counters[LAST_ADDED] = column
            cost += matrix.cost[column]
        else:
            for row in rows[OPEN_ROWS, : counters[UNCOVERED]]:
                rows[WEIGHT, row] += 1
                for neighbour in matrix.row_columns[matrix.row_starts[row] : matrix.row_starts[row + 1]]:
                    columns[SCORE, neighbour] += 1
                work += matrix.row_starts[row + 1] - matrix.row_starts[row]
            place = _least_missed(matrix, state, counters[LAST_ADDED])
            column = columns[SOLUTION, place]
            counters[CHOSEN] -= 1
            columns[SOLUTION, place] = columns[SOLUTION, counters[CHOSEN]]
            cost -= matrix.cost[column]
            work += 3 * counters[CHOSEN]
        work += _flip(matrix, state, column) + WORK_OF_A_FLIP
    return best
