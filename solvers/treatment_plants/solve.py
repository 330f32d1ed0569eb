"""`solve` finds the cheapest plan, or the trade-offs, by the method that the options name."""

import math
from collections.abc import Callable

import numpy as np

from ..core.errors import NoPlanError, OutOfTimeError, figure
from ..core.language import tr
from ..core.names import label, listed
from ..core.options import Options
from ..core.result import Result
from ..core.run import Listener, Run
from . import neighbourhood, outer_approximation, search
from .front import Tracer
from .problem import Problem, Solution, Tradeoffs
from .task import SLACK, Best, Task, make_task
from .verify import verify

METHODS = (search.solve, outer_approximation.solve, neighbourhood.solve)


def solve(question: Problem | Tradeoffs, options: Options | None = None, listener: Listener | None = None) -> Result:
    """The solution is a `Solution`, or for trade-offs a `Front`, whose cheapest plan is held against all plans."""
    problem = question if isinstance(question, Problem) else question.problem
    run, task = Run(options or Options(), listener), make_task(problem)
    method = run.method(METHODS)
    _check(problem, task)
    if isinstance(question, Problem):
        result: Result = run.result(_cheapest(problem, Best(task, run), method), run.best)
    else:
        with run.on_cluster("treatment_plants"):
            best = Best(task, run.part(1 / question.points))
            front = Tracer(question, task, method, run).trace(_cheapest(problem, best, method))
        run.improve(bound=best.run.bound)
        result = run.result(front, float(front.values[:, :3].sum(axis=1).min()))
    verify(question, result)
    return result


def warm_up(options: Options) -> None:
    """Load or compile a method's kernels, on a tiny case."""
    travel, flow = np.array([[1.0, 2], [3, 1], [2, 2.5]]), np.array([2.0, 3, 4])
    solve(Problem(travel, flow, np.array([5.0, 9]), np.array([10.0, 25]), flow), options)


def _cheapest(problem: Problem, best: Best, method: Callable[[Best], None]) -> Solution:
    method(best)
    if best.plan is None:
        raise _blame_packing(problem) if best.run.bound == math.inf else OutOfTimeError(best.run.options.time_limit)
    return best.plan


def _check(problem: Problem, task: Task) -> None:
    largest = np.where(task.offered, problem.tier_capacity, -1).max(axis=1, initial=-1)
    for site in np.flatnonzero(task.required & (largest < 0)).tolist():
        raise NoPlanError(
            tr("{0} is required, but no tier is offered there.", label(tr("Candidate"), problem.site_ids, site))
        )
    for source in np.flatnonzero(np.isinf(task.transport).all(axis=1)).tolist():
        name, travel = problem.source(source), np.where(largest >= 0, problem.travel[source], math.inf)
        if travel.min() == math.inf:
            raise NoPlanError(
                tr("{0} has no route to any candidate that has a tier. Check the roads or the table.", name)
            )
        if travel.min() > problem.max_travel * SLACK:
            raise NoPlanError(
                tr(
                    "{0} is {1} from its nearest candidate, {2}, beyond the travel limit of {3}.",
                    name,
                    figure(travel.min()),
                    listed(problem.site_ids, [int(travel.argmin())]),
                    figure(problem.max_travel),
                )
            )
        reached = largest[(travel <= problem.max_travel * SLACK) & (travel < math.inf)].max()
        raise NoPlanError(
            tr(
                "{0} (flow {1}) is larger than the largest tier that it reaches ({2}). Add a larger tier or "
                "split the source.",
                name,
                figure(problem.flow[source]),
                figure(reached),
            )
        )
    if problem.flow.sum() > largest.clip(0).sum() * SLACK:
        raise NoPlanError(
            tr(
                "The flow is {0} in all, but the largest tiers at the {1} candidates hold only {2}. Add "
                "candidates or a larger tier.",
                figure(problem.flow.sum()),
                len(largest),
                figure(largest.clip(0).sum()),
            )
        )


def _blame_packing(problem: Problem) -> NoPlanError:
    largest = int(problem.flow.argmax())
    return NoPlanError(
        tr(
            "The sources cannot be fitted whole into the plants that they reach. {0} has the most flow, "
            "{1}, and the largest tier holds {2}. Add candidates or a larger tier.",
            problem.source(largest),
            figure(problem.flow[largest]),
            figure(problem.tier_capacity.max()),
        )
    )
