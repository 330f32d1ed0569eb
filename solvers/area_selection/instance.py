"""The one form in which the methods see both goals, and any part of a problem.

    min  constant + Σ_i q_i x_i + Σ_{ij} w_ij |x_i − x_j| + Σ_k p_k max(0, b_k − Σ_i a_ik x_i),    x_i ∈ {0, 1}

A *row* k is a feature, in shares of its target, or the budget, with its signs turned. Its penalty p_k is infinite where
it must hold. q_i is what a unit costs by itself, with its exposed boundary, and w_ij the cost of a shared boundary.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..core.tolerances import ACCEPTED_EXCESS, ROUNDING
from . import tuning
from .problem import Goal, Problem, SparseAmounts

OUT = -1
IN = -2
"""In place of a group's number, for the units that a part has decided."""


class Lists(NamedTuple):
    """For kernels: unit i has the entries from `starts[i]` up to `starts[i + 1]`."""

    starts: np.ndarray
    indexes: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, starts: np.ndarray, indexes: np.ndarray, values: np.ndarray) -> "Lists":
        """With unsigned indexes, which spare a kernel the test for negative ones."""
        return cls(starts.astype(np.uint64), indexes.astype(np.int32, copy=False).view(np.uint32), values)


@dataclass(frozen=True, eq=False)
class Instance:
    """The terms of the model above."""

    constant: float
    cost: np.ndarray
    """(units,): q."""
    pairs: np.ndarray
    """(pairs, 2): neighbours."""
    pair_cost: np.ndarray
    """(pairs,): w."""
    amounts: sparse.csr_array
    """(units, rows): a."""
    need: np.ndarray
    """(rows,): b."""
    penalty: np.ndarray
    """(rows,): p."""
    required: np.ndarray
    """(units,): those that must be selected."""
    connected: bool

    @classmethod
    def of(cls, problem: Problem) -> "Instance":
        """All its units, of which none is yet locked out. The rows are the features, and then any budget."""
        amounts = _by_unit(problem)
        amounts.data /= row_units(problem)[amounts.indices]
        need = (problem.targets > 0).astype(float)
        if problem.goal == Goal.LEAST_COST:
            cost = problem.cost.astype(float)
            need = problem.least_held() / row_units(problem) * (1 - ROUNDING)
            penalty = np.full(len(need), math.inf)
        else:
            cost = np.zeros(len(problem.cost))
            spending = sparse.csr_array(-problem.cost[:, None].astype(float) / row_units(problem)[-1])
            amounts = sparse.hstack([amounts, spending], format="csr")
            penalty = np.append(np.broadcast_to(problem.weights, need.shape), math.inf)
            need = np.append(need, -(1 + ROUNDING) if problem.budget else 0.0)
        pairs = np.zeros((0, 2), np.int32)
        pair_cost = np.zeros(0)
        if problem.boundaries is not None and (problem.boundary_cost or problem.connected):
            cost += problem.boundary_cost * problem.boundaries.exposed
            pairs = np.ascontiguousarray(problem.boundaries.pairs, np.int32)
            pair_cost = problem.boundary_cost * problem.boundaries.shared.astype(float)
        required = problem.flags(problem.locked_in)
        return cls(0.0, cost, pairs, pair_cost, amounts, need, penalty, required, bool(problem.connected))

    @property
    def size(self) -> int:
        """How many units it has."""
        return len(self.cost)

    @property
    def entries(self) -> int:
        """The work of one pass over it."""
        return int(self.amounts.nnz + 2 * len(self.pairs) + 2 * self.size)

    @property
    def has_budget(self) -> bool:
        """Whether the features' rows are soft, and the last row is the budget's."""
        return bool(self.penalty[0] < math.inf)

    @property
    def is_hopeless(self) -> bool:
        """Whether even the selection that suits the hard rows best breaks one."""
        shortfall = self.shortfall(self.required if self.has_budget else np.ones(self.size))
        return bool((shortfall[self.penalty == math.inf] > ACCEPTED_EXCESS).any())

    @cached_property
    def sizes(self) -> sparse.csr_array:
        """(units, rows): |a|."""
        return abs(self.amounts) if self.has_budget else self.amounts

    def worths(self, row_scales: np.ndarray) -> np.ndarray:
        """(units,): the scale of each one's reduced cost, where the multipliers have these. It is above 0."""
        worths = self.sizes @ row_scales
        return np.asarray(worths + tuning.LEAST_UNIT_WORTH * (worths.mean() or 1.0))

    @cached_property
    def rows_of_units(self) -> Lists:
        """Each unit's rows, and its amounts in them."""
        return Lists.of(self.amounts.indptr, self.amounts.indices, self.amounts.data)

    @cached_property
    def arc_order(self) -> np.ndarray:
        """For each entry of `neighbours`, the place of its owner in the flattened `pairs`."""
        return np.argsort(self.pairs.ravel(), kind="stable")

    @cached_property
    def neighbours(self) -> Lists:
        """Each unit's neighbours, and the cost of the boundary with each."""
        starts = np.append(0, np.cumsum(np.bincount(self.pairs.ravel(), minlength=self.size)))
        return Lists.of(starts, self.pairs.ravel()[self.arc_order ^ 1], self.pair_cost[self.arc_order // 2])

    def at_ends(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """(units,): the sum of these values of the pairs in which each is the first, and the second."""
        sums = np.bincount(self.pairs[:, 0], first, self.size) + np.bincount(self.pairs[:, 1], second, self.size)
        return sums.astype(float, copy=False)

    def shortfall(self, selected: np.ndarray) -> np.ndarray:
        """(rows,): negative where there is a surplus. A selection may be fractional."""
        return np.asarray(self.need - selected.astype(float) @ self.amounts)

    def cost_of(self, selected: np.ndarray) -> float:
        """The objective without the rows. A selection may be fractional."""
        levels = selected.astype(float)
        cut = np.abs(levels[self.pairs[:, 0]] - levels[self.pairs[:, 1]])
        return float(self.constant + self.cost @ levels + self.pair_cost @ cut)

    def value(self, selected: np.ndarray) -> float:
        """The objective, which is infinite where a rule is broken."""
        shortfall = self.shortfall(selected).clip(0)
        is_hard = self.penalty == math.inf
        if (shortfall[is_hard] > ACCEPTED_EXCESS).any() or (self.required & ~selected).any():
            return math.inf
        if self.connected and self.pieces(selected).max(initial=0) > 0:
            return math.inf
        return self.cost_of(selected) + float(self.penalty[~is_hard] @ shortfall[~is_hard])

    def pieces(self, selected: np.ndarray) -> np.ndarray:
        """(units,): the connected piece of each selected unit, from 0, and `OUT` for the others."""
        return pieces(self.pairs, selected)

    def held_by(self, groups: np.ndarray) -> np.ndarray:
        """(groups, rows): the amounts in each group of units. Units with a negative number are in none."""
        return np.asarray((_merging(groups) @ self.amounts).toarray())

    def part(self, groups: np.ndarray) -> "Part":
        """What is left once some units are `IN` or `OUT`, and the others are merged into groups numbered from 0.

        Where the selection must be connected, none may be `IN`: see `deciding`.
        """
        count = int(groups.max(initial=OUT)) + 1
        is_in = groups == IN
        members = np.flatnonzero(groups >= 0)
        ends = groups[self.pairs]
        kept = np.flatnonzero((ends >= 0).all(axis=1) & (ends[:, 0] != ends[:, 1]))
        # Beside a unit that is in, selecting saves the boundary. Beside one that is out, it adds it.
        sign = (groups == OUT).astype(float) - is_in
        own = self.cost + self.at_ends(*(self.pair_cost * sign[self.pairs[:, end]] for end in (1, 0)))
        cost = np.bincount(groups[members], own[members], count).astype(float)
        required = np.bincount(groups[members], self.required[members], count) > 0
        merging = _merging(groups)
        amounts = merging @ self.amounts if count < len(members) else self.amounts[merging.indices]
        need = self.shortfall(is_in)
        # No unit gives a feature more than it still needs.
        np.minimum(amounts.data, need.clip(0)[amounts.indices], out=amounts.data)
        amounts.eliminate_zeros()
        pairs = ends[kept].astype(np.int32)
        pair_cost = self.pair_cost[kept]
        if count < len(members):
            keys, same = np.unique(pairs.min(axis=1).astype(np.int64) * count + pairs.max(axis=1), return_inverse=True)
            pairs = np.column_stack(np.divmod(keys, count)).astype(np.int32)
            pair_cost = np.bincount(same, pair_cost, len(keys)).astype(float)
        rest = Instance(
            self.cost_of(is_in), cost, pairs, pair_cost, amounts, need, self.penalty, required, self.connected
        )
        return Part(rest, groups, kept)

    def deciding(self, is_in: np.ndarray, is_out: np.ndarray) -> "Part":
        """The part in which these units are decided. Under one piece, each piece that is in becomes a required unit."""
        is_in = is_in | self.required
        is_free = ~(is_in | is_out)
        groups = np.where(is_free, np.cumsum(is_free) - 1, OUT)
        if not self.connected:
            groups[is_in] = IN
            return self.part(groups)
        groups[is_in] = is_free.sum() + self.pieces(is_in)[is_in]
        part = self.part(groups)
        part.instance.required[groups[is_in]] = True
        return part


@dataclass(frozen=True, eq=False)
class Part:
    """An instance that stands for some of the plans of a larger one, at the same values."""

    instance: Instance
    groups: np.ndarray
    """For each unit of the larger one: its unit here, or `IN` or `OUT`."""
    kept_pairs: np.ndarray
    """The pairs of the larger one that join two units here. They are the pairs here, unless units were merged."""

    def lift(self, selected: np.ndarray) -> np.ndarray:
        """A selection of this part, which may be fractional, as one of the larger instance."""
        return np.asarray(np.append(selected, np.array([1, 0], selected.dtype))[self.groups])

    def project(self, selected: np.ndarray) -> np.ndarray:
        """The reverse. A group takes the value of one of its units."""
        projected = np.zeros(self.instance.size, selected.dtype)
        projected[self.groups[self.groups >= 0]] = selected[self.groups >= 0]
        return projected

    def holds(self, selected: np.ndarray) -> bool:
        """Whether a selection of the larger instance is one of this part's."""
        return bool((self.lift(self.project(selected)) == selected).all())

    def then(self, inner: "Part") -> "Part":
        """A part of this part, as one of the larger instance."""
        return Part(inner.instance, np.append(inner.groups, [IN, OUT])[self.groups], inner.kept_pairs)


def pieces(pairs: np.ndarray, selected: np.ndarray) -> np.ndarray:
    """(units,): the connected piece of each selected unit, from 0, and `OUT` for the others."""
    numbers = np.cumsum(selected) - 1
    joined = numbers[pairs[selected[pairs[:, 0]] & selected[pairs[:, 1]]]]
    labels = np.full(len(selected), OUT)
    labels[selected] = components(joined, int(selected.sum()))
    return labels


def components(pairs: np.ndarray, count: int) -> np.ndarray:
    """(count,): the connected component of each node of a graph, from 0."""
    graph = sparse.csr_array((np.ones(len(pairs), bool), (pairs[:, 0], pairs[:, 1])), shape=(count, count))
    return np.asarray(csgraph.connected_components(graph, directed=False)[1])


def row_units(problem: Problem) -> np.ndarray:
    """What counts as 1 in each row: each target, and then any budget. Under a budget of 0 it is the least cost."""
    units = np.where(problem.targets > 0, problem.targets, 1.0).astype(float)
    if problem.goal == Goal.LEAST_COST:
        return units
    return np.append(units, problem.budget or problem.cost.min(where=problem.cost > 0, initial=1))


def _merging(groups: np.ndarray) -> sparse.csr_array:
    """(groups, units): 1 where a unit is in a group."""
    members = np.flatnonzero(groups >= 0).astype(np.int32)
    shape = (int(groups.max(initial=OUT)) + 1, len(groups))
    return sparse.csr_array((np.ones(len(members)), (groups[members].astype(np.int32), members)), shape=shape)


def _by_unit(problem: Problem) -> sparse.csr_array:
    amounts = problem.amounts
    shape = (len(problem.cost), len(problem.targets))
    if isinstance(amounts, SparseAmounts):
        return sparse.csr_array((amounts.values.astype(float), (amounts.units, amounts.features)), shape=shape)
    is_held = amounts.T > 0
    starts = np.append(0, np.cumsum(is_held.sum(axis=1)))
    features = np.broadcast_to(np.arange(shape[1], dtype=np.int32), shape)[is_held]
    starts = starts.astype(np.int32) if starts[-1] < 2**31 else starts
    return sparse.csr_array((amounts.T[is_held].astype(float), features, starts), shape=shape)
