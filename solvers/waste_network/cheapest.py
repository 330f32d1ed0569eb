"""The cheapest plan of one problem."""

import math

import numpy as np

from ..core.errors import OutOfTimeError
from ..core.result import Result
from ..core.run import Run
from . import alternating, causes, search
from .model import CASE_STUDY, solve_model
from .network import Best, make_network
from .problem import Problem, Solution


def _automatic(best: Best, starts: int) -> None:
    search.solve(best)


def _full_model(best: Best, starts: int) -> None:
    answer, plan = solve_model(best.network, best.run, CASE_STUDY)
    best.offer(plan)
    best.run.improve(bound=max(0.0, answer.bound))


METHODS = (_automatic, _full_model, alternating.solve)


def cheapest(problem: Problem, run: Run) -> Result[Solution]:
    method, network = run.method(METHODS), make_network(problem)
    causes.check(problem, network)
    more_starts = problem.wants_frequency and method is not alternating.solve
    best = Best(network, run.part(0.7, counts=True) if more_starts else run)
    (method if np.any(problem.waste) else _full_model)(best, problem.starts)
    best.run = run
    if more_starts and run.bound < math.inf and np.any(problem.waste):
        alternating.run_starts(best, problem.starts)
    if best.plan is None:
        raise causes.blame_limits(problem, network) if run.bound == math.inf else OutOfTimeError(run.options.time_limit)
    return run.result(best.solution(problem, best.plan), run.best)
