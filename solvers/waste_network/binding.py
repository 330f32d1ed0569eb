"""The limits that a plan reaches, and what one more tonne of each would save with its facilities as they are."""

import math
from dataclasses import replace

import numpy as np

from ..core.language import tr
from ..core.questions import Binding
from ..core.run import Run
from ..core.tolerances import SOLVER_BLUR
from . import tuning
from .bounding import bound_node
from .flows import cheapest_flows
from .instance import LANDFILL, Instance, make_instance
from .plans import Plan, cost_terms
from .problem import Problem
from .relaxation import Iterate, Relaxation


def binding_limits(
    problem: Problem, relaxation: Relaxation, plan: Plan, iterate: Iterate | None, run: Run
) -> list[Binding]:
    """`iterate` is any of the relaxation's, to start from."""
    instance = relaxation.instance
    capacity_price, minimum_price = _multipliers(relaxation, plan, iterate or relaxation.first_iterate(run), run)
    limits = []
    landfills = problem.landfills
    is_open = plan.opened[instance.kind == LANDFILL]
    if is_open.sum() == landfills.most and not (is_open | landfills.barred).all():
        limits.append(Binding(tr("Number of landfills"), int(is_open.sum())))
    if _travel_limit_binds(problem, instance, plan, np.nan_to_num(capacity_price - minimum_price)):
        limits.append(Binding(tr("Travel limit for collection"), problem.max_travel))
    intake = np.bincount(plan.facilities, plan.amounts, instance.facilities)
    # The instance caps each capacity at all the waste, and such a one holds nothing back.
    is_full = (intake >= (1 - SOLVER_BLUR) * instance.capacity) & (instance.capacity < instance.waste.sum())
    is_least = (intake <= (1 + SOLVER_BLUR) * instance.minimum) & (instance.minimum > 0)
    for name, reached, amounts, savings in (
        (tr("Capacity"), is_full, instance.capacity, capacity_price),
        (tr("Minimum intake"), is_least, instance.minimum, minimum_price),
    ):
        for facility in np.flatnonzero(reached & plan.opened).tolist():
            place = int(instance.place[facility])
            limits.append(Binding(name, float(amounts[facility]), place, float(savings[facility])))
    return limits


def _multipliers(relaxation: Relaxation, plan: Plan, iterate: Iterate, run: Run) -> np.ndarray:
    """(2, facilities): of the capacities and the minimum intakes. NaN where the linear model was not solved in time."""
    exact = run.part(1, gap=0)
    limits = relaxation.counts.exactly(plan.opened)
    start = bound_node(relaxation, limits, iterate, exact, tuning.FOR_FLOWS, lambda: math.inf)
    cheapest, bound, iterate = cheapest_flows(relaxation, plan.opened, start.iterate, exact)
    terms = cost_terms(relaxation.instance, cheapest or plan)
    if cheapest is None or terms.sum() - bound > SOLVER_BLUR * np.abs(terms).sum():
        return np.full((2, len(plan.opened)), math.nan)
    net = iterate.point.capacity_price - iterate.point.minimum_price
    return np.asarray(np.maximum([net, -net], 0))


def _travel_limit_binds(problem: Problem, instance: Instance, plan: Plan, prices: np.ndarray) -> bool:
    """Whether some source would be cheaper through an open facility that lies beyond the limit."""
    if problem.max_travel == math.inf:
        return False
    entry = np.where(plan.opened, prices, math.inf)
    onward = entry + instance.least_onward_cost(entry)
    within = (instance.collection + onward).min(axis=1)
    anywhere = (make_instance(replace(problem, max_travel=math.inf)).collection + onward).min(axis=1)
    return bool((anywhere < within - SOLVER_BLUR * np.abs(anywhere)).any())
