"""An independent check of the open sites and the flows, from the problem alone."""

import math

import numpy as np

from ..core.checks import ROOM, Checks
from ..core.language import tr
from ..core.result import Result
from .problem import Goal, Problem, Solution


def verify(problem: Problem, result: Result[Solution]) -> list[str]:
    """Returns the statements checked, or raises `VerificationError`."""
    checks, plan, (points, candidates) = Checks(), result.solution, problem.travel.shape
    demand, sites, shares, opened = plan.demand, plan.sites, plan.shares, plan.open_sites
    checks.pairs(demand, sites, (points, candidates), shares, tr("Each flow goes from one demand point to one site"))
    checks.that(opened[sites].all(), tr("Only open sites serve demand"))
    served = np.bincount(demand, shares, points)
    if problem.goal == Goal.COVER_MOST:
        checks.that((served <= 1 + ROOM).all(), tr("No demand is served twice"))
    else:
        checks.that((np.abs(served - 1) <= ROOM).all(), tr("All demand is served"))
    if problem.single_source:
        checks.that((shares == 1).all(), tr("No demand point is split between sites"))
    travel = problem.travel[demand, sites]
    checks.routes(travel, problem.max_travel)
    if np.isfinite(problem.capacities).any():
        load = np.bincount(sites, shares * problem.loads[demand], candidates)
        checks.that((load <= problem.capacities * (1 + ROOM)).all(), tr("No site is over its capacity"))
    if problem.required_sites.any():
        checks.that(opened[problem.required_sites].all(), tr("Each required site is open"))
    if problem.max_sites is not None:
        checks.that(opened.sum() <= problem.max_sites, tr("No more sites are open than allowed"))
    spent = float(problem.opening_costs[opened].sum())
    if problem.budget < math.inf:
        checks.that(spent <= problem.budget * (1 + ROOM), tr("The opening costs are within the budget"))
    value = (
        float(problem.weights[demand] * shares @ travel) + spent,
        float(travel.max(initial=0)),
        spent if problem.opening_costs.any() else float(opened.sum()),
        float(problem.weights @ served),
    )[problem.goal]
    checks.objective(result, value, value, maximised=problem.goal == Goal.COVER_MOST)
    return checks.passed
