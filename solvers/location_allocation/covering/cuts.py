"""Subset-row cuts for covers (after Jepsen, Petersen, Spoorendonk and Pisinger, 2008, who use them for partitions).

Add up a set R of rows, divide by k, and round up. With n_j the number of R's rows that column j covers, every cover has

    Σ_j ⌈n_j / k⌉ y_j ≥ ⌈|R| / k⌉.

For k = 2 and three villages that a site can serve in pairs but not all together, it says that they need two sites,
where the relaxation opens three halves. On a map the gap is the sum of many such places, which cuts close all at once
and branching one at a time.

The cut is strongest with |R| one above a multiple of k. It is then broken by (k − 1) / k less the *loss*,
Σ_j ⌈n_j / k⌉ y_j − |R| / k. A set is grown from a seed row by the row that adds least loss, and improved by exchanges.

A row that needs m columns still needs one once any m − 1 of them are struck out. That is a cut too, and gives the rows
that these sets are made of.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...core.kernel import kernel, lean_kernel
from .. import tuning

NO_ROW = -1
IN_SET = 1e6
"""Added to the loss of a row that is in the set, so that it is not taken twice."""


class _Support(NamedTuple):
    """The tight rows and the columns in use, both ways."""

    row_starts: np.ndarray
    row_columns: np.ndarray
    column_starts: np.ndarray
    column_rows: np.ndarray
    values: np.ndarray
    """(columns,): y."""
    counts: np.ndarray
    """(columns,): n."""
    added_loss: np.ndarray
    """(rows,): what each would add to the set's loss."""


def cover_cuts(
    covering: sparse.csr_array, needed: np.ndarray, solution: np.ndarray, generator: np.random.Generator
) -> tuple[sparse.csr_array, np.ndarray]:
    """Cuts of both kinds that the solution breaks, as `subset_row_cuts` gives them."""
    if (needed == 1).all():
        return subset_row_cuts(covering, solution, generator)
    single = _needing_one(covering, needed, solution)
    broken = np.flatnonzero(single @ solution < 1 - tuning.LEAST_VIOLATION)
    cuts, least = subset_row_cuts(single, solution, generator)
    return sparse.vstack([single[broken], cuts], format="csr"), np.append(np.ones(len(broken)), least)


def _needing_one(covering: sparse.csr_array, needed: np.ndarray, solution: np.ndarray) -> sparse.csr_array:
    """Each row without its most used columns, one fewer than it needs. A column that meets the whole need stays."""
    rows = np.repeat(np.arange(len(needed)), np.diff(covering.indptr))
    order = np.lexsort((np.where(covering.data == 1, -solution[covering.indices], 1), rows))
    kept = np.empty(len(rows), bool)
    kept[order] = np.arange(len(rows)) - covering.indptr[rows] >= needed[rows] - 1
    kept |= covering.data > 1
    starts = np.searchsorted(np.flatnonzero(kept), covering.indptr)
    return sparse.csr_array((np.ones(starts[-1], np.float32), covering.indices[kept], starts), covering.shape)


def subset_row_cuts(
    covering: sparse.csr_array, solution: np.ndarray, generator: np.random.Generator
) -> tuple[sparse.csr_array, np.ndarray]:
    """Cuts that the solution breaks: their coefficients, (cuts, columns), and what each must add up to."""
    tight = np.flatnonzero(covering @ solution < tuning.TIGHT_ROW)
    used = np.flatnonzero(solution > tuning.USED_COLUMN)
    by_row = covering[tight][:, used]
    by_column = by_row.T.tocsr()
    values = solution[used]
    fractional = np.flatnonzero(by_row @ np.minimum(values, 1 - values) > tuning.LEAST_FRACTIONALITY)
    rows = (by_row.indptr.astype(np.int64), by_row.indices.astype(np.int64))
    columns = (by_column.indptr.astype(np.int64), by_column.indices.astype(np.int64))
    matrices = []
    least = []
    for divisor in tuning.CUT_DIVISORS:
        seeds = generator.permutation(fractional)[: tuning.CUT_SEEDS]
        sets = np.full((len(seeds) + 1, divisor * tuning.LARGEST_CUT_QUOTIENT + 1), NO_ROW)
        support = _Support(*rows, *columns, values, np.zeros(len(used), np.int64), by_row @ values - 1 / divisor)
        _find_sets(support, seeds, divisor, sets[:-1], sets[-1])
        sets = np.unique(np.sort(sets[:-1][sets[:-1, 0] != NO_ROW], axis=1), axis=0)
        cuts, places = np.nonzero(sets != NO_ROW)
        members = sparse.csr_array(
            (np.ones(len(cuts)), (cuts, tight[sets[cuts, places]])), (len(sets), covering.shape[0])
        )
        counts = members @ covering
        counts.data = np.ceil(counts.data / divisor)
        matrices.append(counts)
        least.append(np.ceil(np.count_nonzero(sets != NO_ROW, axis=1) / divisor))
    return sparse.vstack(matrices, format="csr"), np.concatenate(least)


@lean_kernel
def _change(support: _Support, row: int, sign: int, divisor: int) -> float:
    """Put a row in the set (+1) or take it out (−1). Returns the change of the loss."""
    loss = -sign / divisor
    support.added_loss[row] += sign * IN_SET
    for column in support.row_columns[support.row_starts[row] : support.row_starts[row + 1]]:
        was_full = support.counts[column] % divisor == 0
        support.counts[column] += sign
        is_full = support.counts[column] % divisor == 0
        loss += sign * support.values[column] * (was_full if sign > 0 else is_full)
        if was_full != is_full:
            change = support.values[column] * (1 if is_full else -1)
            for other in support.column_rows[support.column_starts[column] : support.column_starts[column + 1]]:
                support.added_loss[np.uint64(other)] += change
    return loss


@lean_kernel
def _cheapest_row(support: _Support) -> int:
    cheapest = 0
    least = support.added_loss[0]
    for row in range(len(support.added_loss)):
        if support.added_loss[row] < least:
            cheapest = row
            least = support.added_loss[row]
    return cheapest


@kernel
def _find_sets(support: _Support, seeds: np.ndarray, divisor: int, sets: np.ndarray, members: np.ndarray) -> None:
    """For each seed, leave in `sets` the rows of the cut that is most broken for its size, if any is."""
    largest = min(len(members), len(support.added_loss))
    for index in range(len(seeds)):
        loss = 0.0
        size = 0
        strongest = tuning.LEAST_VIOLATION
        while size < largest and loss < tuning.HOPELESS_LOSS:
            members[size] = _cheapest_row(support) if size else seeds[index]
            size += 1
            is_cut = size > 1 and size % divisor == 1
            # The new row goes in, and then in a full set each row but the seed is exchanged for the cheapest.
            for turn in range(1 + is_cut * tuning.EXCHANGE_PASSES * (size - 1)):
                place = 1 + (turn - 1) % (size - 1) if turn else size - 1
                if turn:
                    loss += _change(support, members[place], -1, divisor)
                    members[place] = _cheapest_row(support)
                loss += _change(support, members[place], 1, divisor)
            strength = ((divisor - 1) / divisor - loss) / np.sqrt(size / divisor)
            if is_cut and strength > strongest:
                strongest = strength
                for place in range(size):
                    sets[index, place] = members[place]
        for place in range(size):
            _change(support, members[place], -1, divisor)
