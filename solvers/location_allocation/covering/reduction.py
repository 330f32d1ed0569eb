"""Making a set cover smaller, without changing its optimum.

    min  Σ_j c_j y_j   s.t.  Σ_j a_ij y_j ≥ b_i  for each row i,   y_j ∈ {0, 1}

A row is a demand point, which needs b_i sites, and a column is a site. Three rules are repeated until little changes:

- A row with no more columns than it needs forces them, and the rows that need no more go.
- A row goes if it has every column of another row with the same need, since covering that one covers it.
- A column goes if others, which cost no more, have all its rows: as many others as any row needs.

What is left falls into parts that share no row, each of which is a cover of its own.
"""

import itertools
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ...core.kernel import kernel
from ..tuning import LEAST_REDUCTION, MOST_DOMINANCE_BITS

WORD_BITS = 64


@dataclass(frozen=True)
class Cover:
    """A set cover on some of the sites."""

    matrix: sparse.csr_array
    """a, (rows, columns)."""
    sites: np.ndarray
    """(columns,): which site each is."""
    cost: np.ndarray
    """c, (columns,)."""
    needed: np.ndarray
    """b, (rows,)."""

    def only(self, rows: np.ndarray, columns: np.ndarray) -> "Cover":
        """The rows and columns that are flagged."""
        matrix = self.matrix if rows.all() else self.matrix[np.flatnonzero(rows)]
        matrix = matrix if columns.all() else matrix[:, np.flatnonzero(columns)]
        return Cover(matrix, self.sites[columns], self.cost[columns], self.needed[rows])

    def beside(self, opened: np.ndarray) -> "Cover":
        """What is left to cover with the flagged columns open. It keeps all the columns."""
        lacking = self.needed - (self.matrix @ opened.astype(np.float32)).astype(int) if opened.any() else self.needed
        return replace(self, needed=lacking).only(lacking > 0, np.ones(len(opened), bool))

    def parts(self) -> list["Cover"]:
        """The smallest first."""
        rows = self.matrix.shape[0]
        if not rows:
            return []
        part = connected_components(sparse.block_array([[None, self.matrix], [self.matrix.T, None]]), directed=False)[1]
        parts = [self.only(part[:rows] == number, part[rows:] == number) for number in np.unique(part[:rows])]
        return sorted(parts, key=lambda cover: cover.matrix.nnz)


def reduced(cover: Cover, required: np.ndarray) -> tuple[Cover, np.ndarray]:
    """The smaller cover, and flags of the sites that are open beside it. Every row must have the columns it needs.

    `required` has a flag for each site.
    """
    forced = required.copy()
    while True:
        before = cover.matrix.nnz
        matrix = cover.matrix
        lengths = np.diff(matrix.indptr)
        forced[cover.sites[matrix.indices[np.repeat(lengths == cover.needed, lengths)]]] = True
        is_forced = forced[cover.sites]
        cover = cover.beside(is_forced)
        cover = cover.only(np.ones(len(cover.needed), bool), ~is_forced)
        rows = np.zeros(len(cover.needed), bool)
        for need in np.unique(cover.needed).tolist():
            alike = cover.needed == need
            rows[alike] = undominated(cover.matrix if alike.all() else cover.matrix[np.flatnonzero(alike)], None)
        cover = cover.only(rows, np.ones(len(cover.sites), bool))
        columns = undominated(cover.matrix.T.tocsr(), cover.cost, int(cover.needed.max(initial=1)))
        cover = cover.only(np.ones(len(cover.needed), bool), columns)
        if cover.matrix.nnz >= (1 - LEAST_REDUCTION) * before:
            return cover, forced


def distinct_rows(matrix: sparse.csr_array, needed: np.ndarray | None = None) -> tuple[sparse.csr_array, np.ndarray]:
    """One row of each kind, and the kind of each row. Rows of a kind also have the same need, if that is given."""
    matrix = matrix.sorted_indices()
    seen: dict[tuple[bytes, int], int] = {}
    rows = (matrix.indices[first:end].tobytes() for first, end in itertools.pairwise(matrix.indptr.tolist()))
    needs = itertools.repeat(1) if needed is None else needed.tolist()
    kinds = np.array([seen.setdefault(row, len(seen)) for row in zip(rows, needs, strict=False)], int)
    return matrix[np.unique(kinds, return_index=True)[1]], kinds


def undominated(sets: sparse.csr_array, spend: np.ndarray | None, times: int = 1) -> np.ndarray:
    """Flags of the rows of `sets` to keep: the smallest sets or, with what each spends, the largest."""
    count, universe = sets.shape
    sizes = np.diff(sets.indptr)
    kept = sizes > 0
    if universe * count > MOST_DOMINANCE_BITS:
        return np.asarray(kept)
    holders = np.zeros((universe, -(-count // WORD_BITS)), np.uint64)
    order = np.argsort(sizes, kind="stable")
    prices = np.zeros(0) if spend is None else spend
    scratch = np.empty(holders.shape[1], np.uint64)
    starts = sets.indptr.astype(np.int64)
    _drop_dominated(starts, sets.indices.astype(np.int32), order, prices, times, holders, scratch, kept)
    return np.asarray(kept)


@kernel
def _drop_dominated(
    starts: np.ndarray,
    members: np.ndarray,
    order: np.ndarray,
    spend: np.ndarray,
    times: int,
    holders: np.ndarray,
    common: np.ndarray,
    kept: np.ndarray,
) -> None:
    """A set's supersets are those that hold each of its members: an AND of bit sets.

    With no `spend` they are dropped. Otherwise the set itself is, if `times` of them spend no more.
    """
    one = np.uint64(1)
    for item in range(len(kept)):
        for entry in range(starts[item], starts[item + 1]):
            holders[members[entry], item // WORD_BITS] |= one << np.uint64(item % WORD_BITS)
    for item in order:
        if not kept[item]:
            continue
        for word in range(len(common)):
            common[word] = holders[members[starts[item]], word]
        first = 0
        end = len(common)
        for entry in range(starts[item] + 1, starts[item + 1]):
            while common[first] == 0:  # The set's own bit ends both loops.
                first += 1
            while common[end - 1] == 0:
                end -= 1
            holding = holders[members[entry], first:end]
            left = common[first:end]
            for word in range(len(left)):
                left[word] &= holding[word]
        betters = 0
        for word in range(first, end):
            for bit in range(WORD_BITS if common[word] else 0):
                other = word * WORD_BITS + bit
                if (common[word] >> np.uint64(bit)) & one and other != item and kept[other]:
                    if len(spend) == 0:
                        kept[other] = False
                    elif spend[other] <= spend[item]:
                        betters += 1
        kept[item] = betters < times
