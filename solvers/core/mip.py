"""Linear and mixed-integer models, built from arrays and solved by OR-Tools MathOpt.

The model and its answer stay protocol buffers throughout: MathOpt's Python objects cost microseconds per variable,
which for our models is often more than the solve.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from ortools.math_opt import callback_pb2, model_parameters_pb2, model_pb2, parameters_pb2, result_pb2, solution_pb2
from ortools.math_opt.core.python import solver as native
from pybind11_abseil.status import StatusNotOk
from scipy import sparse

from .errors import InputError, SolverError
from .language import tr
from .options import Solver
from .parallel.threads import unless
from .run import Run

Term = tuple[ArrayLike, ArrayLike, ArrayLike]
"""Rows (counted within one call of `add_rows`), variables and coefficients, broadcast together."""

_TYPES = {
    Solver.HIGHS: parameters_pb2.SOLVER_TYPE_HIGHS,
    Solver.SCIP: parameters_pb2.SOLVER_TYPE_GSCIP,
    Solver.CP_SAT: parameters_pb2.SOLVER_TYPE_CP_SAT,
}
_INITIAL = parameters_pb2.SolverInitializerProto()
_NO_SOLUTION = (result_pb2.TERMINATION_REASON_INFEASIBLE, result_pb2.TERMINATION_REASON_INFEASIBLE_OR_UNBOUNDED)
_STOPPED = (result_pb2.TERMINATION_REASON_FEASIBLE, result_pb2.TERMINATION_REASON_NO_SOLUTION_FOUND)


@dataclass(frozen=True)
class Cut:
    """Σ coefficients × variables ≤ upper."""

    variables: np.ndarray
    coefficients: np.ndarray
    upper: float


@dataclass(frozen=True)
class Answer:
    values: np.ndarray | None
    """The best solution found, if any."""
    objective: float
    bound: float
    """Infinite where the model has no solution."""
    complete: bool
    """False where a limit stopped the solver."""
    duals: np.ndarray | None = None
    """One a row, for a linear model solved to the end."""


_INFEASIBLE = Answer(None, math.inf, math.inf, True)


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
        first, self.variable_count = self.variable_count, self.variable_count + np.size(cost)
        return np.arange(first, self.variable_count).reshape(np.shape(cost))

    def add_binaries(self, cost: ArrayLike, lower: ArrayLike = 0.0) -> np.ndarray:
        return self.add_variables(cost, lower, 1.0, integer=True)

    def add_rows(self, count: int, *terms: Term, lower: ArrayLike = -math.inf, upper: ArrayLike = math.inf) -> slice:
        """Returns where the new rows stand in `Answer.duals`."""
        for term in terms:
            rows, variables, coefficients = (part.ravel() for part in np.broadcast_arrays(*term))
            self._entries.append([rows + self.row_count, variables, coefficients])
        self._limits.append([np.broadcast_to(limit, count) for limit in (lower, upper)])
        self.row_count += count
        return slice(self.row_count - count, self.row_count)

    def add_cut(self, cut: Cut) -> None:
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
        """Solve within the run's time and gap, with the user's solver or else with `automatic`.

        A linear model always goes to HiGHS, for its duals. `hint` is a solution to start from. `lazy` gives the cuts
        that a solution breaks; only SCIP honours it, so check the answer as well. `nodes` limits the search in a way
        that repeats exactly. Solutions above `cutoff` may be passed over, so the bound is at most that. `polish` rounds
        the integers and solves again for the rest, since a binary that is 0 within the solver's tolerance still lets an
        amount through.
        """
        if not self.variable_count:
            holds = all((least <= 0).all() and (most >= 0).all() for least, most in self._limits)
            return Answer(np.zeros(0), self.constant, self.constant, True) if holds else _INFEASIBLE
        if any((least > most).any() for least, most in self._limits):
            return _INFEASIBLE
        proto, scale = self._proto()
        linear = not any(proto.variables.integers)
        solver = Solver.HIGHS if linear else Solver(run.options.solver or automatic)
        if solver == Solver.CP_SAT and not all(proto.variables.integers):
            raise InputError(
                tr("CP-SAT solves only all-integer models, and this one has amounts. Choose HiGHS or SCIP.")
            )
        start = model_parameters_pb2.ModelSolveParametersProto()
        if hint is not None and not linear:
            hinted = start.solution_hints.add().variable_values
            hinted.ids.extend(range(self.variable_count))
            hinted.values.extend(hint.astype(float).tolist())
        events = callback_pb2.CallbackRegistrationProto()
        callback = _lazy_callback(lazy, events) if lazy and solver == Solver.SCIP else None
        settings = _settings(run, solver, run.options.gap if gap is None else gap)
        if not presolve:
            settings.presolve = parameters_pb2.EMPHASIS_OFF
        if nodes and not linear and solver != Solver.CP_SAT:
            settings.node_limit = nodes
        cutoff = cutoff if solver == Solver.HIGHS and not linear else math.inf
        if cutoff < math.inf:
            settings.highs.double_options["objective_bound"] = cutoff / scale
        kinds = [_TYPES[solver]]
        if linear or (
            solver == Solver.HIGHS and not run.options.solver
        ):  # HiGHS now and then fails where these do not.
            kinds.append(parameters_pb2.SOLVER_TYPE_GLOP if linear else _TYPES[Solver.SCIP])

        def attempt() -> Answer:
            for kind in kinds:
                try:
                    return _read(
                        native.solve(proto, kind, _INITIAL, settings, start, None, events, callback, None), scale
                    )
                except (StatusNotOk, SolverError) as error:
                    cause = str(error)
                    settings.ClearField("highs")
            raise SolverError(tr("The solver gave up ({0}). Try another solver.", cause))

        end, quick = run.seconds + run.remaining + run.grace, linear and self.variable_count < 2000
        answer = attempt() if quick else unless(attempt, lambda: run.stopped or run.seconds > end)
        if answer is None:  # On a large model the solvers overrun their limits.
            return Answer(None, math.inf, -math.inf, False)
        answer = replace(answer, bound=min(answer.bound, cutoff))
        polished = _polished(answer, proto, scale, run) if polish and not linear else answer
        blur = 1e-5 * (
            abs(answer.objective) + scale * np.abs(proto.objective.linear_coefficients.values).max(initial=0)
        )
        if polished.values is None:
            return polished
        if polished.complete and settings.relative_gap_tolerance == 0 and polished.objective - answer.bound <= blur:
            return replace(polished, bound=polished.objective)  # The solver's own bound is blurred by its tolerances.
        return polished

    def _proto(self) -> tuple[Any, float]:
        """The model, and the power of two by which its costs were divided to suit the solvers' tolerances."""
        cost, lower, upper, integer = (np.concatenate(part) for part in zip(*self._columns, strict=True))
        costed = np.flatnonzero(cost)
        scale = 2.0 ** round(math.log2(np.median(np.abs(cost[costed]))) - 6) if costed.size else 1.0
        scale = 1.0 if 1 / 64 <= scale <= 64 else scale
        proto = model_pb2.ModelProto()
        proto.variables.ids.extend(range(self.variable_count))
        proto.variables.lower_bounds.extend(lower.astype(float).tolist())
        proto.variables.upper_bounds.extend(upper.astype(float).tolist())
        proto.variables.integers.extend(integer.astype(bool).tolist())
        proto.objective.offset = self.constant / scale
        proto.objective.linear_coefficients.ids.extend(costed.tolist())
        proto.objective.linear_coefficients.values.extend((cost[costed] / scale).tolist())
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
        return proto, scale


def unit_for(amounts: np.ndarray) -> float:
    """A unit that suits the solvers' tolerances. It is a power of two, and 1 where it can be, to keep amounts whole."""
    unit = 2.0 ** round(math.log2(amounts.sum() / max(1, len(amounts)) or 1) - 4)
    return 1.0 if 1 / 16 <= unit <= 64 else unit


def _settings(run: Run, solver: Solver, gap: float) -> Any:
    settings = parameters_pb2.SolveParametersProto(
        relative_gap_tolerance=gap / 100, absolute_gap_tolerance=0.0, random_seed=run.options.seed % 2**31
    )
    settings.time_limit.FromTimedelta(timedelta(seconds=min(max(run.remaining, 0.01), 1e9)))
    if solver == Solver.CP_SAT:  # HiGHS rejects a thread count, and SCIP would run a copy of the search on each.
        settings.threads = run.options.workers
    return settings


def _polished(answer: Answer, proto: Any, scale: float, run: Run) -> Answer:
    whole = np.array(proto.variables.integers, bool)
    if answer.values is None:
        return answer
    for limits in (proto.variables.lower_bounds, proto.variables.upper_bounds):
        limits[:] = np.where(whole, np.round(answer.values), limits).tolist()
    proto.variables.integers[:] = [False] * len(whole)
    settings = parameters_pb2.SolveParametersProto()
    settings.time_limit.FromTimedelta(timedelta(seconds=min(run.remaining + run.grace, 1e9)))
    start, events = model_parameters_pb2.ModelSolveParametersProto(), callback_pb2.CallbackRegistrationProto()
    exact = _read(native.solve(proto, _TYPES[Solver.HIGHS], _INITIAL, settings, start, None, events, None, None), scale)
    return replace(answer, values=exact.values, objective=exact.objective, complete=answer.complete and exact.complete)


def _lazy_callback(lazy: Callable[[np.ndarray], Sequence[Cut]], events: Any) -> Callable[[Any], Any]:
    events.request_registration.append(callback_pb2.CALLBACK_EVENT_MIP_SOLUTION)
    events.add_lazy_constraints = True

    def callback(data: Any) -> Any:
        reply = callback_pb2.CallbackResultProto()
        for cut in lazy(np.array(data.primal_solution_vector.values)):
            order = np.argsort(cut.variables)
            row = reply.cuts.add(lower_bound=-math.inf, upper_bound=cut.upper, is_lazy=True)
            row.linear_expression.ids.extend(cut.variables[order].tolist())
            row.linear_expression.values.extend(cut.coefficients[order].astype(float).tolist())
        return reply

    return callback


def _read(answer: Any, scale: float) -> Answer:
    reason = answer.termination.reason
    if reason in _NO_SOLUTION:
        return _INFEASIBLE
    complete = reason == result_pb2.TERMINATION_REASON_OPTIMAL
    if not complete and reason not in _STOPPED:
        cause = result_pb2.TerminationReasonProto.Name(reason).removeprefix("TERMINATION_REASON_").lower()
        raise SolverError(f"{cause}: {answer.termination.detail}")
    bound = scale * answer.termination.objective_bounds.dual_bound
    best = answer.solutions[0] if answer.solutions else None
    if best is None or best.primal_solution.feasibility_status != solution_pb2.SOLUTION_STATUS_FEASIBLE:
        return Answer(None, math.inf, bound, False)
    duals = scale * np.array(best.dual_solution.dual_values.values) if best.HasField("dual_solution") else None
    values = np.array(best.primal_solution.variable_values.values)
    return Answer(values, scale * best.primal_solution.objective_value, bound, complete, duals)
