"""One call of a solver, through MathOpt's native binding.

The model and its answer stay protocol buffers throughout: MathOpt's Python objects cost microseconds per variable,
which for our models is often more than the solve.
"""

import math
import tempfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np
from ortools.math_opt import callback_pb2, model_parameters_pb2, parameters_pb2, result_pb2, solution_pb2
from ortools.math_opt.core.python import solver as binding
from pybind11_abseil.status import StatusNotOk

from ..errors import SolverError
from ..language import tr
from ..options import Solver
from ..parallel.threads import unless
from ..run import Run

QUICK_VARIABLES = 2000
"""A linear model with fewer is solved in the caller's thread, since it cannot overrun the time limit by much."""
SHORTEST_SECONDS = 0.01
LONGEST_SECONDS = 1e9
"""The time limits that every solver accepts."""
FIRST_SLICE = 10.0
SLICE_GROWTH = 4.0
"""Seconds, and their factor from one slice to the next. Restarts so waste at most a third of the longest slice."""
LARGE_VARIABLES = 50_000
"""On a model with more, a solver may overrun its time limit by far."""

_HIGHS = parameters_pb2.SOLVER_TYPE_HIGHS
_SCIP = parameters_pb2.SOLVER_TYPE_GSCIP
_TYPES = {Solver.HIGHS: _HIGHS, Solver.SCIP: _SCIP, Solver.CP_SAT: parameters_pb2.SOLVER_TYPE_CP_SAT}
_INITIALIZER = parameters_pb2.SolverInitializerProto()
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
    """What a solver found."""

    values: np.ndarray | None
    """The best solution found, if any: a value for each variable."""
    objective: float
    bound: float
    """Infinite where the model has no solution."""
    complete: bool
    """False where a limit stopped the solver."""
    duals: np.ndarray | None = None
    """One a row, for a linear model solved to the end."""


INFEASIBLE = Answer(None, math.inf, math.inf, True)


@dataclass(frozen=True)
class Request:
    """How to solve. `Model.solve` explains each; the cutoff is in the unit of the proto's costs."""

    solver: Solver
    linear: bool
    gap: float = 0.0
    nodes: int | None = None
    cutoff: float = math.inf
    presolve: bool = True
    hint: np.ndarray | None = None
    lazy: Callable[[np.ndarray], Sequence[Cut]] | None = None


def call(proto: Any, request: Request, run: Run) -> Answer:
    """Solve in the run's time.

    HiGHS cannot be interrupted. So a call that overruns, or meets a stop, is abandoned with its best solution kept.
    It holds a core until its own limit, which is why a run that outlives a stop gives it the time in slices.
    """
    if request.linear and len(proto.variables.ids) < QUICK_VARIABLES:
        return _try_solvers(proto, request, run, None)
    if request.linear or request.nodes or not run.outlives_a_stop:
        return _call_watched(proto, request, run)
    best = Answer(None, math.inf, -math.inf, False)
    seconds = FIRST_SLICE
    while True:
        is_last = run.remaining <= seconds
        answer = _call_watched(proto, request, run if is_last else run.part(run.share_of(seconds)))
        better = answer if answer.objective <= best.objective else best
        best = Answer(better.values, better.objective, max(best.bound, answer.bound), answer.complete)
        if answer.complete or is_last or not run.remaining:
            return best
        request = request if best.values is None else replace(request, hint=best.values)
        seconds *= SLICE_GROWTH


def _call_watched(proto: Any, request: Request, run: Run) -> Answer:
    deadline = run.seconds + run.remaining + run.grace
    with tempfile.TemporaryDirectory(prefix="allocus-mip-", ignore_cleanup_errors=True) as folder:
        trail = _Trail(Path(folder) / "solutions.txt", len(proto.variables.ids))
        answer = unless(lambda: _try_solvers(proto, request, run, trail), lambda: run.stopped or run.seconds > deadline)
        if answer is not None:
            return answer
        values = trail.last()
    if values is None:
        return Answer(None, math.inf, -math.inf, False)
    costs = proto.objective.linear_coefficients
    return Answer(values, proto.objective.offset + values[np.array(costs.ids, int)] @ costs.values, -math.inf, False)


class _Trail:
    """The solutions of a call that is still running. HiGHS has no callback here, but writes each to a file."""

    def __init__(self, file: Path, variables: int) -> None:
        self.file = file
        self.from_callback: np.ndarray | None = None
        self._variables = variables

    def last(self) -> np.ndarray | None:
        """In the file, each is a line "# Columns -n" and then n lines that end with a value and its variable."""
        with suppress(OSError):
            for block in reversed(self.file.read_text("ascii").split("# Columns ")[1:]):
                count, *lines = block.split("\n")
                if count.strip("-").isdigit() and len(lines) > abs(int(count)):
                    values = np.zeros(self._variables)
                    for line in lines[: abs(int(count))]:
                        *_, value, variable = line.split()
                        values[int(variable)] = float(value)
                    return values
        return self.from_callback


def _try_solvers(proto: Any, request: Request, run: Run, trail: _Trail | None) -> Answer:
    """HiGHS now and then fails where GLOP or SCIP does not, so unless the user chose it they get a turn."""
    kinds = [_TYPES[request.solver]]
    if request.linear:
        kinds.append(parameters_pb2.SOLVER_TYPE_GLOP)
    elif request.solver == Solver.HIGHS and not run.options.solver:
        kinds.append(_SCIP)
    for kind in kinds:
        events = callback_pb2.CallbackRegistrationProto()
        # A callback makes SCIP print harmless errors, so it gets one only where that may save a solution.
        needed = request.lazy or run.can_be_stopped or len(proto.variables.ids) > LARGE_VARIABLES
        callback = _callback(request, kind, trail, events) if needed and not request.linear and kind != _HIGHS else None
        settings = _settings(request, kind, run, trail)
        try:
            return _read(
                binding.solve(proto, kind, _INITIALIZER, settings, _start(request), None, events, callback, None)
            )
        except (StatusNotOk, SolverError) as error:
            cause = str(error)
    raise SolverError(tr("The solver gave up ({0}). Try another solver.", cause))


def _settings(request: Request, kind: int, run: Run, trail: _Trail | None) -> Any:
    settings = parameters_pb2.SolveParametersProto(
        relative_gap_tolerance=request.gap / 100, absolute_gap_tolerance=0.0, random_seed=run.options.seed % 2**31
    )
    settings.time_limit.FromTimedelta(timedelta(seconds=min(max(run.remaining, SHORTEST_SECONDS), LONGEST_SECONDS)))
    if not request.presolve:
        settings.presolve = parameters_pb2.EMPHASIS_OFF
    if request.linear:
        return settings
    # HiGHS rejects a thread count, and SCIP would run a copy of the search on each.
    if request.solver == Solver.CP_SAT:
        settings.threads = run.options.workers
    elif request.nodes:
        settings.node_limit = request.nodes
    if kind == _HIGHS and request.cutoff < math.inf:
        settings.highs.double_options["objective_bound"] = request.cutoff
    if kind == _HIGHS and trail:
        settings.highs.string_options["mip_improving_solution_file"] = str(trail.file)
        settings.highs.bool_options["mip_improving_solution_report_sparse"] = True
    return settings


def _start(request: Request) -> Any:
    start = model_parameters_pb2.ModelSolveParametersProto()
    if request.hint is not None and not request.linear:
        hinted = start.solution_hints.add().variable_values
        hinted.ids.extend(range(len(request.hint)))
        hinted.values.extend(request.hint.astype(float).tolist())
    return start


def _callback(request: Request, kind: int, trail: _Trail | None, events: Any) -> Callable[[Any], Any]:
    """Hears of each solution of SCIP or CP-SAT. It adds the lazy cuts that one breaks, or else puts it on the trail."""
    lazy = request.lazy if kind == _SCIP else None
    events.request_registration.append(callback_pb2.CALLBACK_EVENT_MIP_SOLUTION)
    events.add_lazy_constraints = lazy is not None

    def callback(data: Any) -> Any:
        reply = callback_pb2.CallbackResultProto()
        values = np.array(data.primal_solution_vector.values)
        for cut in lazy(values) if lazy else ():
            order = np.argsort(cut.variables)
            row = reply.cuts.add(lower_bound=-math.inf, upper_bound=cut.upper, is_lazy=True)
            row.linear_expression.ids.extend(cut.variables[order].tolist())
            row.linear_expression.values.extend(cut.coefficients[order].astype(float).tolist())
        if trail and not reply.cuts:
            trail.from_callback = values
        return reply

    return callback


def _read(result: Any) -> Answer:
    reason = result.termination.reason
    if reason in _NO_SOLUTION:
        return INFEASIBLE
    complete = reason == result_pb2.TERMINATION_REASON_OPTIMAL
    if not complete and reason not in _STOPPED:
        cause = result_pb2.TerminationReasonProto.Name(reason).removeprefix("TERMINATION_REASON_").lower()
        raise SolverError(f"{cause}: {result.termination.detail}")
    bound = result.termination.objective_bounds.dual_bound
    best = result.solutions[0] if result.solutions else None
    if best is None or best.primal_solution.feasibility_status != solution_pb2.SOLUTION_STATUS_FEASIBLE:
        return Answer(None, math.inf, bound, False)
    duals = np.array(best.dual_solution.dual_values.values) if best.HasField("dual_solution") else None
    values = np.array(best.primal_solution.variable_values.values)
    return Answer(values, best.primal_solution.objective_value, bound, complete, duals)
