"""Building a model from arrays, and solving it at a scale that suits the solvers' tolerances.

The solvers are exact to about 1e-7 of a cost near 1, and go wrong on costs that lie 1e9 apart, as when 1e9 stands for
"no route". So costs are divided by a typical one, and those far above it are capped. Lowering the cost of a variable
that cannot be negative is a relaxation: the bound holds, and a solution that uses no capped variable is as good as it
seems. If the solution shows that the typical cost was misjudged, the model is solved again.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from ortools.math_opt import model_pb2
from scipy import sparse

from ..errors import InputError
from ..language import tr
from ..options import Solver
from ..run import Run
from ..tolerances import ROUNDING, SOLVER_BLUR
from .native import INFEASIBLE, Answer, Cut, Request, call

Term = tuple[ArrayLike, ArrayLike, ArrayLike]
"""Rows (counted within one call of `add_rows`), variables and coefficients, broadcast together."""

TYPICAL_COST = 64
TYPICAL_AMOUNT = 16
"""What a typical cost, and a typical amount, become for the solvers."""
LEEWAY = 64
"""Values within this factor of that are left as they are, so that whole numbers stay whole."""
COST_CAP = 1e5
"""In typical costs."""
SMALLEST_OBJECTIVE = 1e-2
"""In typical costs. A solution that costs less was found among costs too small for the solver to tell apart."""
MOST_RESCALINGS = 3


class Model:
    """A model to minimise. Its objective must be bounded below."""

    def __init__(self) -> None:
        self.variable_count = 0
        self.row_count = 0
        self.constant = 0.0
        """Added to the objective, so that the gap is a share of the whole problem's value."""
        self._columns: list[list[np.ndarray]] = []
        self._limits: list[list[np.ndarray]] = []
        self._entries: list[list[np.ndarray]] = []

    def add_variables(
        self, cost: ArrayLike, lower: ArrayLike = 0.0, upper: ArrayLike = math.inf, integer: ArrayLike = False
    ) -> np.ndarray:
        """Returns the new variables' numbers, in the shape of `cost`."""
        self._columns.append([np.broadcast_to(part, np.shape(cost)).ravel() for part in (cost, lower, upper, integer)])
        first = self.variable_count
        self.variable_count += np.size(cost)
        return np.arange(first, self.variable_count).reshape(np.shape(cost))

    def add_binaries(self, cost: ArrayLike, lower: ArrayLike = 0.0) -> np.ndarray:
        """Variables that are 0 or 1. A `lower` of 1 fixes one."""
        return self.add_variables(cost, lower, 1.0, integer=True)

    def add_rows(self, count: int, *terms: Term, lower: ArrayLike = -math.inf, upper: ArrayLike = math.inf) -> slice:
        """Add `count` rows, lower ≤ Σ terms ≤ upper. Returns where they stand in `Answer.duals`."""
        for term in terms:
            rows, variables, coefficients = (part.ravel() for part in np.broadcast_arrays(*term))
            self._entries.append([rows + self.row_count, variables, coefficients])
        self._limits.append([np.broadcast_to(limit, count) for limit in (lower, upper)])
        self.row_count += count
        return slice(self.row_count - count, self.row_count)

    def add_cut(self, cut: Cut) -> None:
        """Add the cut as a row."""
        self.add_rows(1, (0, cut.variables, cut.coefficients), upper=cut.upper)

    def solve(
        self,
        run: Run,
        automatic: Solver = Solver.HIGHS,
        *,
        gap: float | None = None,
        nodes: int | None = None,
        cutoff: float = math.inf,
        polish: bool = False,
        presolve: bool = True,
        hint: np.ndarray | None = None,
        lazy: Callable[[np.ndarray], Sequence[Cut]] | None = None,
    ) -> Answer:
        """Solve within the run's time, with the user's solver or else with `automatic`.

        A linear model always goes to HiGHS, for its duals.

        gap: in percent. The default is the run's.
        nodes: limits the search in a way that repeats exactly.
        cutoff: solutions above it may be passed over, so the bound is at most that.
        polish: round the integers and solve again for the rest, since a binary that is 0 within the solver's tolerance
            still lets an amount through.
        hint: a solution to start from.
        lazy: gives the cuts that a solution breaks. Only SCIP honours it, so check the answer as well.
        """
        if not self.variable_count:
            holds = all((least <= 0).all() and (most >= 0).all() for least, most in self._limits)
            return Answer(np.zeros(0), self.constant, self.constant, True) if holds else INFEASIBLE
        cost, lower, upper, integer = (np.concatenate(part) for part in zip(*self._columns, strict=True))
        if (lower > upper).any() or any((least > most).any() for least, most in self._limits):
            return INFEASIBLE
        linear = not integer.any()
        solver = Solver.HIGHS if linear else Solver(run.options.solver or automatic)
        if solver == Solver.CP_SAT and not integer.all():
            raise InputError(
                tr("CP-SAT solves only all-integer models, and this one has amounts. Choose HiGHS or SCIP.")
            )
        cutoff = cutoff if solver == Solver.HIGHS and not linear else math.inf
        request = Request(solver, linear, run.options.gap if gap is None else gap, nodes, cutoff, presolve, hint, lazy)
        proto = self._proto(lower, upper, integer)
        typical = _typical_cost(cost, lower, cutoff - self.constant)
        for _ in range(MOST_RESCALINGS):
            capped = np.where(lower >= 0, np.minimum(cost, COST_CAP * typical), cost)
            answer = self._solve_scaled(proto, capped, typical, request, run, polish and not linear)
            if answer.values is None:
                break
            hidden = float((cost - capped) @ answer.values.clip(0))
            terms = float(np.abs(cost) @ np.abs(answer.values))
            answer = replace(answer, objective=answer.objective + hidden)
            if 0 < terms < SMALLEST_OBJECTIVE * typical:
                answer = replace(answer, bound=-math.inf, complete=False)
            elif hidden <= ROUNDING * terms:
                break
            if not run.remaining:
                break
            typical = terms / TYPICAL_COST
        return answer

    def _solve_scaled(
        self, proto: Any, cost: np.ndarray, typical: float, request: Request, run: Run, polish: bool
    ) -> Answer:
        scale = _power_of_two(typical / TYPICAL_COST)
        costed = np.flatnonzero(cost)
        proto.objective.offset = self.constant / scale
        proto.objective.linear_coefficients.ids[:] = costed.tolist()
        proto.objective.linear_coefficients.values[:] = (cost[costed] / scale).tolist()
        answer = call(proto, replace(request, cutoff=request.cutoff / scale), run)
        if answer.complete and answer.bound == -math.inf:
            # HiGHS gives no bound where it proves at once that nothing beats the cutoff, and the hint is all it has.
            answer = replace(answer, bound=answer.objective - request.gap / 100 * abs(answer.objective))
        answer = replace(answer, bound=min(answer.bound, request.cutoff / scale))
        if polish and answer.values is not None:
            answer = _polished(answer, answer.values, proto, run)
        if answer.values is not None and answer.complete and request.gap == 0:
            blur = SOLVER_BLUR * (abs(answer.objective) + typical / scale)
            if answer.objective - answer.bound <= blur and answer.objective <= request.cutoff / scale:
                answer = replace(answer, bound=answer.objective)
        duals = None if answer.duals is None else scale * answer.duals
        return replace(answer, objective=scale * answer.objective, bound=scale * answer.bound, duals=duals)

    def _proto(self, lower: np.ndarray, upper: np.ndarray, integer: np.ndarray) -> Any:
        """All but the objective."""
        proto = model_pb2.ModelProto()
        proto.variables.ids.extend(range(self.variable_count))
        proto.variables.lower_bounds.extend(lower.astype(float).tolist())
        proto.variables.upper_bounds.extend(upper.astype(float).tolist())
        proto.variables.integers.extend(integer.astype(bool).tolist())
        least, most = (np.concatenate(part).astype(float) for part in zip(*self._limits, strict=True))
        proto.linear_constraints.ids.extend(range(self.row_count))
        proto.linear_constraints.lower_bounds.extend(least.tolist())
        proto.linear_constraints.upper_bounds.extend(most.tolist())
        rows, variables, coefficients = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        shape = (self.row_count, self.variable_count)
        matrix = sparse.csr_array((coefficients.astype(float), (rows, variables)), shape=shape)
        matrix.eliminate_zeros()
        entries = matrix.tocoo()
        proto.linear_constraint_matrix.row_ids.extend(entries.row.tolist())
        proto.linear_constraint_matrix.column_ids.extend(entries.col.tolist())
        proto.linear_constraint_matrix.coefficients.extend(entries.data.tolist())
        return proto


def unit_for(amounts: np.ndarray) -> float:
    """A unit that suits the solvers' tolerances. It is a power of two, and 1 where it can be, to keep amounts whole."""
    unit = 2.0 ** round(math.log2((amounts.sum() / max(1, len(amounts)) or 1) / TYPICAL_AMOUNT))
    return 1.0 if 1 / TYPICAL_AMOUNT <= unit <= LEEWAY else unit


def _power_of_two(scale: float) -> float:
    power = 2.0 ** round(math.log2(scale))
    return 1.0 if 1 / LEEWAY <= power <= LEEWAY else power


def _typical_cost(cost: np.ndarray, lower: np.ndarray, most: float) -> float:
    """The median, or less where no solution of interest costs that much in all."""
    sizes = np.abs(cost[cost != 0])
    median = float(np.median(sizes)) if sizes.size else float(TYPICAL_COST)
    return min(median, most) if most > 0 and (cost >= 0).all() and (lower >= 0).all() else median


def _polished(answer: Answer, values: np.ndarray, proto: Any, run: Run) -> Answer:
    fixed = model_pb2.ModelProto()
    fixed.CopyFrom(proto)
    whole = np.array(proto.variables.integers, bool)
    for limits in (fixed.variables.lower_bounds, fixed.variables.upper_bounds):
        limits[:] = np.where(whole, np.round(values), limits).tolist()
    fixed.variables.integers[:] = [False] * len(whole)
    exact = call(fixed, Request(Solver.HIGHS, linear=True), run.extended())
    if exact.values is None and not exact.complete:
        return replace(answer, complete=False)  # Out of time: the caller's own check decides on the rough solution.
    return replace(answer, values=exact.values, objective=exact.objective, complete=answer.complete and exact.complete)
