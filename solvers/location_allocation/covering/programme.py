"""The linear relaxation of a cover, by a first-order method.

    min  c·y   s.t.  A y ≥ b  (multipliers λ ≥ 0),   lower ≤ y ≤ 1

For any λ ≥ 0, with the reduced costs r = c − Aᵀλ, no solution costs less than

    L = b·λ + Σ_j min(r_j lower_j, r_j).

So the method may stop anywhere and work in single precision: only L is computed in full. It is the primal-dual hybrid
gradient with reflection and restarts (Lu and Yang, "Restarted Halpern PDHG for linear programming", 2024). On covers,
where all pairs cost the same, it gets in tenths of a second where the volume algorithm stalls 2% short.
"""

import copy
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...core.kernel import kernel, summing_kernel
from .. import tuning
from .cuts import cover_cuts


class _Rows(NamedTuple):
    """A sparse matrix of single precision, by its rows."""

    starts: np.ndarray
    columns: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, matrix: sparse.csr_array) -> "_Rows":
        return cls(
            matrix.indptr.astype(np.uint64), matrix.indices.astype(np.int32, copy=False).view(np.uint32), matrix.data
        )

    def times(self, vector: np.ndarray) -> np.ndarray:
        """The product, in double precision."""
        product = np.zeros(len(self.starts) - 1)
        _multiply(self, np.ascontiguousarray(vector, float), product)
        return product


class Start(NamedTuple):
    """A guess at the optimum."""

    solution: np.ndarray
    """(columns,)."""
    multipliers: np.ndarray
    """For each covering row, and then for each limit."""
    scale: np.ndarray
    """Likewise, and above 0: about how large each multiplier may get."""


POINT, ANCHOR, STEPPED, REFLECTED, STEP, OFFSET, LOWER, UPPER = range(8)
"""The rows of one side's array in `_iterate`: the variables y, or the multipliers λ."""


class Programme:
    """A relaxation that can be solved further, and tightened by cuts. It is for one thread at a time."""

    def __init__(
        self,
        covering: sparse.csr_array,
        cost: np.ndarray,
        limits: tuple[sparse.csr_array, np.ndarray] | None = None,
        start: Start | None = None,
        needed: np.ndarray | None = None,
    ) -> None:
        """Each row of `covering` must add up to what it has `needed`, or to 1. Its entries are 1, or all that it needs.

        `limits` are a matrix and the most that its rows may add up to. With them, give a `start`.
        """
        rows, columns = covering.shape
        self.cost = cost
        self.lower = np.zeros(columns)
        """(columns,). A dive fixes a column by setting this to 1."""
        self.bound = -math.inf
        """The greatest L so far."""
        self.reduced_costs = cost.copy()
        """(columns,): r, where L was that."""
        self.solution = start.solution if start else np.zeros(columns)
        """(columns,): the latest y. It breaks the rows a little."""
        self.work = 0
        """Entries read so far."""
        self._covering = covering.astype(np.float32, copy=False)
        matrix = self._covering
        if limits:
            # Rounded down, the coefficients still allow all that the exact ones do.
            usage = limits[0].astype(np.float32)
            usage.data = np.where(usage.data > limits[0].data, np.nextafter(usage.data, np.float32(0)), usage.data)
            matrix = sparse.vstack([matrix, -usage], format="csr")
        self._first_cut = matrix.shape[0]
        self._least = np.append(np.ones(rows) if needed is None else needed, -limits[1] if limits else [])
        self._multipliers = start.multipliers if start else np.zeros(rows)
        self._scale = start.scale / (start.scale[:rows].mean() if rows else 1) if start else np.ones(rows)
        self._set_matrix(matrix)

    @property
    def latest(self) -> Start:
        """Where the method stands, without the cuts."""
        return Start(self.solution, self._multipliers[: self._first_cut], self._scale[: self._first_cut])

    @property
    def is_large(self) -> bool:
        """Whether it is too large for cuts."""
        return bool(self._covering.nnz > tuning.MOST_ENTRIES_FOR_CUTS)

    @property
    def is_worth_shrinking(self) -> bool:
        """Whether a dive should do without the cuts and the unused columns."""
        return bool(self._covering.nnz > tuning.LARGE_COVER)

    def copy(self) -> "Programme":
        """One whose `lower` can be changed."""
        other = copy.copy(self)
        other.lower = self.lower.copy()
        return other

    @property
    def cuts(self) -> tuple[sparse.csr_array, np.ndarray]:
        """The cuts that bind, and what each must add up to."""
        binding = self._first_cut + np.flatnonzero(self._multipliers[self._first_cut :] > 0)
        return self._matrix[binding], self._least[binding]

    def _set_matrix(self, matrix: sparse.csr_array) -> None:
        self._matrix = matrix
        self._by_row = _Rows.of(matrix)
        self._by_column = _Rows.of(matrix.T.tocsr())
        # Only the limits' rows are negative, so these are sums of absolute values.
        signs = np.ones(matrix.shape[0])
        signs[self._covering.shape[0] : self._first_cut] = -1
        self._row_sums = np.maximum(signs * self._by_row.times(np.ones(matrix.shape[1])), 1) / self._scale
        self._column_sums = np.maximum(self._by_column.times(signs * self._scale), self._scale.min(initial=1))

    def solve(self, iterations: int, is_enough: Callable[[], bool]) -> None:
        """Take about so many steps, fewer once `is_enough`. There is always one epoch."""
        done = 0
        while done == 0 or (done < iterations and not is_enough()):
            affordable = max(tuning.LONGEST_LARGE_EPOCH, tuning.COVER_WORK_PER_CALL // (self._matrix.nnz + 1))
            length = max(tuning.SHORTEST_EPOCH, min(affordable, int(tuning.EPOCH_SHARE * done)))
            self._epoch(length)
            done += length
            reduced_costs = self.cost - self._by_column.times(self._multipliers)
            at_limits = reduced_costs @ np.where(reduced_costs > 0, self.lower, 1.0)
            bound = float(self._least @ self._multipliers + at_limits)
            if bound > self.bound:
                self.bound = bound
                self.reduced_costs = reduced_costs

    def add_cuts(self, generator: np.random.Generator) -> None:
        """Replace the cuts that no longer bind with some that the solution breaks."""
        cuts, least = cover_cuts(self._covering, self._least[: self._covering.shape[0]], self.solution, generator)
        kept = np.flatnonzero((self._multipliers > 0) | (np.arange(len(self._least)) < self._first_cut))
        rows = self._covering.shape[0]
        column_scale = (self._covering.T @ self._scale[:rows]) / np.maximum(self._covering.sum(axis=0), 1)
        self._scale = np.append(self._scale[kept], cuts @ column_scale / cuts.sum(axis=1))
        self._least = np.append(self._least[kept], least)
        self._multipliers = np.append(self._multipliers[kept], np.zeros(len(least)))
        self._set_matrix(sparse.vstack([self._matrix[kept], cuts.astype(np.float32)], format="csr"))
        self.work += tuning.WORK_OF_A_SEPARATION * self._covering.nnz

    def _epoch(self, length: int) -> None:
        """The steps of each side follow the sums of the matrix, and are balanced by the sizes of the two solutions."""
        costs = self.cost[self.cost > 0]
        unit = float(self._multipliers.max(initial=0)) or (float(np.median(costs)) if len(costs) else 1.0)
        multipliers = self._multipliers / unit
        primal_size = math.sqrt(self.solution**2 @ self._column_sums)
        dual_size = math.sqrt(multipliers**2 @ self._row_sums)
        balance = tuning.PRIMAL_WEIGHT * (primal_size / dual_size if primal_size and dual_size else 1.0)
        primal = np.empty((UPPER + 1, len(self.cost)), np.float32)
        primal[[POINT, ANCHOR]] = self.solution
        primal[STEP] = balance / self._column_sums
        primal[OFFSET] = np.minimum(self.cost / unit, tuning.DEAREST_COLUMN)
        primal[LOWER] = self.lower
        primal[UPPER] = 1
        dual = np.empty((UPPER + 1, len(self._least)), np.float32)
        dual[[POINT, ANCHOR]] = multipliers
        dual[STEP] = -1 / (balance * self._row_sums)
        dual[OFFSET] = self._least
        dual[LOWER] = 0
        dual[UPPER] = tuning.DEAREST_COLUMN
        _iterate(self._by_row, self._by_column, primal, dual, length)
        self.solution = primal[STEPPED].astype(float)
        self._multipliers = unit * dual[STEPPED].astype(float)
        self.work += length * (self._matrix.nnz + 4 * sum(self._matrix.shape))


@kernel
def _multiply(matrix: _Rows, vector: np.ndarray, product: np.ndarray) -> None:
    for row in range(len(product)):
        for entry in range(matrix.starts[row], matrix.starts[row + 1]):
            product[row] += matrix.values[entry] * vector[matrix.columns[entry]]


@summing_kernel
def _step(matrix: _Rows, side: np.ndarray, other: np.ndarray, weight: np.float32) -> None:
    """A projected gradient step of one side, its reflection, and the pull back towards the epoch's anchor."""
    for row in range(side.shape[1]):
        total = np.float32(0)
        for entry in range(matrix.starts[row], matrix.starts[row + 1]):
            total += matrix.values[entry] * other[matrix.columns[entry]]
        moved = side[POINT, row] + side[STEP, row] * (total - side[OFFSET, row])
        stepped = min(side[UPPER, row], max(side[LOWER, row], moved))
        reflected = stepped + stepped - side[POINT, row]
        side[STEPPED, row] = stepped
        side[REFLECTED, row] = reflected
        side[POINT, row] = side[ANCHOR, row] + weight * (reflected - side[ANCHOR, row])


@kernel
def _iterate(matrix: _Rows, transposed: _Rows, primal: np.ndarray, dual: np.ndarray, length: int) -> None:
    for done in range(length):
        weight = np.float32((done + 1) / (done + 2))
        _step(transposed, primal, dual[POINT], weight)
        _step(matrix, dual, primal[REFLECTED], weight)
