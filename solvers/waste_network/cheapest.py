"""The cheapest plan of one problem."""

import math
from dataclasses import replace

from ..core.result import Result
from ..core.run import Run
from . import branch_and_bound, infeasibility, milp, paper_heuristic, tuning
from .instance import make_instance
from .plans import PlanPool, from_solution, to_solution
from .problem import Problem, Solution, Start


def _automatic(problem: Problem, pool: PlanPool) -> tuple[Start, ...]:
    branch_and_bound.solve(pool)
    return ()


def _full_model(problem: Problem, pool: PlanPool) -> tuple[Start, ...]:
    pool.run.improve(bound=pool.instance.trivial_lower_bound())
    pool.run.improve(bound=milp.solve(pool, pool.run, problem.inequalities).bound)
    return ()


METHODS = (_automatic, _full_model, paper_heuristic.solve)
"""Each records its plans in the pool and its bound in the pool's run, and returns any starts of the heuristic."""


def cheapest(problem: Problem, run: Run, initial: Solution | None = None) -> Result[Solution]:
    """By the method of the run's options. The result is not yet verified."""
    method = run.method(METHODS)
    instance = make_instance(problem)
    first_plan = None if initial is None else from_solution(problem, instance, initial)
    infeasibility.check(problem, instance)
    has_waste = len(instance.waste) > 0
    starts_follow = (problem.wants_frequency or problem.wants_starts) and method is not paper_heuristic.solve
    starts_follow &= has_waste
    pool = PlanPool(instance, run.part(tuning.SHARE_BEFORE_STARTS, counts=True) if starts_follow else run, first_plan)
    starts = (method if has_waste else _full_model)(problem, pool)
    run.magnitude = pool.run.magnitude
    pool.run = run
    if starts_follow and run.bound < math.inf:
        starts = paper_heuristic.run_starts(problem, pool)
    if pool.plan is None:
        raise infeasibility.blame_limits(problem, instance) if run.bound == math.inf else run.no_plan_yet()
    frequency = pool.frequency(len(problem.kinds)) if problem.wants_frequency else None
    return run.result(replace(to_solution(problem, instance, pool.plan), frequency=frequency, starts=starts), run.best)
