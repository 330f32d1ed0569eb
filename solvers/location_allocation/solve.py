"""`solve` opens sites and allocates demand by the method that the options name."""

import math

import numpy as np

from ..core.errors import OutOfTimeError
from ..core.options import Options
from ..core.result import Result
from ..core.run import Listener, Run
from . import causes, centre
from .models import solve_pairs
from .nearest import shorten_trips
from .problem import Goal, Problem, Solution
from .search import Search
from .task import Best, make_task, to_nearest, value_of
from .verify import verify


def _automatic(problem: Problem, best: Best, run: Run) -> None:
    if problem.goal == Goal.SHORTEST_LONGEST_TRIP:
        centre.shortest_longest_trip(problem, best, run)
    else:
        Search(make_task(problem, problem.max_travel), best, problem.max_travel).solve()


def _full_milp(problem: Problem, best: Best, run: Run) -> None:
    if problem.goal == Goal.SHORTEST_LONGEST_TRIP:
        centre.by_full_models(problem, best, run)
        return
    task, status = make_task(problem, problem.max_travel), problem.required_sites.astype(np.int8)
    answer, plan = solve_pairs(task, status, task.pairs(status >= 0), run)
    best.offer(plan)
    run.improve(bound=max(answer.bound, task.constant))


METHODS = (_automatic, _full_milp)


def solve(problem: Problem, options: Options | None = None, listener: Listener | None = None) -> Result[Solution]:
    run = Run(options or Options(), listener, maximises=problem.goal == Goal.COVER_MOST)
    method, best = run.method(METHODS), Best(problem, run)
    causes.check(problem)
    if problem.goal == Goal.COVER_MOST:
        best.offer(to_nearest(problem, np.zeros(problem.travel.shape[1], bool), 0))
    method(problem, best, run)
    if best.plan is None:
        raise causes.blame_limits(problem) if run.bound == math.inf else OutOfTimeError(run.options.time_limit)
    plan = shorten_trips(problem, best.plan, run)
    opened = problem.required_sites
    opened[plan.sites] = True
    plan = Solution(opened, plan.demand, plan.sites, plan.shares)
    result = run.result(plan, value_of(problem, plan))
    verify(problem, result)
    return result


def warm_up(options: Options) -> None:
    """Load or compile a method's kernels, on a tiny case."""
    for capacity in (math.inf, 2.0):
        solve(Problem(np.array([[1.0, 2, 4], [3, 1.5, 2], [2, 4, 1]]), capacity=capacity, max_sites=2), options)
