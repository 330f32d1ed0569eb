"""One instance for many searches of problems that differ only in their rules on the sites."""

import math
from dataclasses import replace

import numpy as np

from ...core.result import Result
from ...core.run import Run
from ...core.search.lagrangian import ascend
from .. import tuning
from ..instance import FREE, Instance, first_list_lengths, make_instance
from ..objective import Objective
from ..problem import WHOLE_SHARE, Goal, Problem, Solution
from ..relaxation import Relaxation, propagated, root_node
from ..verify import verify

Shared = tuple[Objective, Instance]


def shared_instance(problem: Problem, workers: int = 1) -> Shared | None:
    """None where `relaxation` does not state the problem's goal and rules."""
    is_a_sum = problem.goal not in (Goal.SHORTEST_LONGEST_TRIP, Goal.MARKET_SHARE)
    if not is_a_sum or problem.cover_times > 1 or problem.cover_share < WHOLE_SHARE:
        return None
    objective = Objective.of(problem)
    return objective, make_instance(objective, first_list_lengths(objective), workers)


def suits_the_tree(problem: Problem, instance: Instance) -> bool:
    """Whether one `Search` of the instance is the best method. Covers have their own, and short lists may grow."""
    is_plain_cover = problem.goal in (Goal.COVER_ALL, Goal.COVER_MOST) and not instance.capacitated
    return not is_plain_cover and not instance.cut_short.any()


def ascended(instance: Instance, value: float, run: Run) -> np.ndarray | None:
    """Multipliers for the whole instance, whose best plan has about this value."""
    node = propagated(instance, root_node(instance))
    if node is None:
        return None
    relaxation = Relaxation(instance, node, False, tuning.FIRST_STEP_AT_ROOT)

    def take_steps(target: float, cutoff: float) -> tuple[float, None]:
        return relaxation.take_steps(tuning.STEPS_PER_ROUND, target, cutoff), None

    for latest in ascend(take_steps, run, tuning.AT_ROOT, lambda: value, lambda: value):
        if latest.stalled:
            break
    return relaxation.multipliers


def bounds_by_state(instance: Instance, multipliers: np.ndarray) -> np.ndarray:
    """(2, sites): what any multipliers prove of the plans with each site closed, and with it open."""
    bounds = np.full((2, len(instance.required)), -math.inf)
    node = propagated(instance, replace(root_node(instance), multipliers=multipliers))
    if node is None:
        return bounds
    relaxation = Relaxation(instance, node, False, 0.0)
    bound = relaxation.take_steps(0, math.inf, math.inf)
    up, down = relaxation.penalties()
    return np.where(
        node.status == FREE, bound + np.array([down, up]), np.where([node.status > 0, node.status < 0], math.inf, bound)
    )


def verified(problem: Problem, plan: Solution, value: float) -> None:
    """Check a plan that has no result of its own. Its value is as the methods minimise it."""
    objective = -value if problem.maximises else value
    verify(problem, Result(plan, objective, objective, "feasible", 0.0))
