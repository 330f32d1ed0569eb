"""Which function values a plan, for each goal."""

from functools import partial

from . import centre
from .market.shares import Market
from .objective import Evaluate, Objective
from .problem import Goal


def evaluator(objective: Objective) -> Evaluate:
    """For the incumbent of `Objective.of` a problem. Two goals are no sum over pairs, and have their own."""
    problem = objective.problem
    if problem.goal == Goal.SHORTEST_LONGEST_TRIP:
        return partial(centre.evaluate, problem)
    if problem.goal == Goal.MARKET_SHARE:
        return Market(problem).evaluate
    return objective.evaluate
