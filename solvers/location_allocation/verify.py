"""An independent check of the open sites, the flows and the bound, from the problem alone."""

import math

import numpy as np

from ..core.checks import Checks
from ..core.language import tr
from ..core.result import Result
from ..core.tolerances import LIMIT_SLACK, RECOMPUTED, VERIFIED_EXCESS
from .problem import Goal, Problem, Solution


def verify(problem: Problem, result: Result[Solution]) -> list[str]:
    """Returns the statements checked, or raises `VerificationError`."""
    checks = Checks()
    plan = result.solution
    demand = plan.demand
    sites = plan.sites
    opened = plan.open_sites
    checks.pairs(
        demand, sites, problem.trips.shape, plan.shares, tr("Each flow goes from one demand point to one site")
    )
    checks.that(opened[sites].all(), tr("Only open sites serve demand"))
    served = np.bincount(demand, plan.shares, problem.point_count)
    if problem.goal == Goal.COVER_MOST:
        checks.that((served <= 1 + VERIFIED_EXCESS).all(), tr("No demand is served twice"))
    else:
        checks.that((np.abs(served - 1) <= VERIFIED_EXCESS).all(), tr("All demand is served"))
    if problem.single_source:
        checks.that((plan.shares == 1).all(), tr("No demand point is split between sites"))
    travel = problem.trips.between(demand, sites)
    checks.routes(travel, problem.max_travel)
    if len(plan.travel):
        is_true = plan.travel.shape == travel.shape and np.allclose(plan.travel, travel, rtol=RECOMPUTED, atol=0)
        checks.that(is_true, tr("Each flow's travel is that of its route"))
    if np.isfinite(problem.capacities).any():
        load = np.bincount(sites, plan.shares * problem.loads[demand], problem.site_count)
        checks.that((load <= problem.capacities * (1 + VERIFIED_EXCESS)).all(), tr("No site is over its capacity"))
    if problem.required_sites.any():
        checks.that(opened[problem.required_sites].all(), tr("Each required site is open"))
    if problem.max_sites is not None:
        checks.that(opened.sum() <= problem.max_sites, tr("No more sites are open than allowed"))
    spent = float(problem.opening_costs[opened].sum())
    if problem.budget < math.inf:
        checks.that(spent <= problem.budget * (1 + VERIFIED_EXCESS), tr("The opening costs are within the budget"))
    value = {
        Goal.LEAST_TRAVEL: float(problem.weights[demand] * plan.shares @ travel) + spent,
        Goal.SHORTEST_LONGEST_TRIP: float(travel.max(initial=0)),
        Goal.COVER_ALL: spent if problem.opening_costs.any() else float(opened.sum()),
        Goal.COVER_MOST: float(problem.weights @ served),
    }[Goal(problem.goal)]
    checks.objective(result, value, value, maximised=problem.goal == Goal.COVER_MOST)
    if result.certificate is not None:
        _check_bound(problem, result, result.certificate.multipliers, checks)
    return checks.passed


def _check_bound(problem: Problem, result: Result[Solution], multipliers: np.ndarray, checks: Checks) -> None:
    """The multipliers are those of serving each point (λ), of each site's capacity (u), and of the budget (μ).

    L = Σ_i λ_i − μ × budget + the least Σ_j v_j over any sites that a plan could open, where
    v_j = f_j + μ × opening cost − u_j × capacity + Σ_i min(0, c_ij + u_j × load_i − λ_i).
    """
    points, sites = problem.trips.shape
    fits = len(multipliers) == points + sites + 1 and (multipliers >= 0).all()
    checks.that(fits, tr("There is a multiplier for each constraint, and none is negative"))
    serving, holding, (spending,) = np.split(multipliers, [points, points + sites])
    weights = problem.weights
    loads = problem.loads
    capacities = problem.capacities
    costs = problem.opening_costs
    most_covered = problem.goal == Goal.COVER_MOST
    serving = np.minimum(serving, weights) if most_covered else serving
    if most_covered:
        own_costs = np.zeros(sites)
    elif problem.goal == Goal.LEAST_TRAVEL or costs.any():
        own_costs = costs
    else:
        own_costs = np.ones(sites)
    values = own_costs + spending * costs - holding * np.where(holding > 0, capacities, 0)
    reachable = np.zeros(sites)
    whole = problem.single_source or not np.isfinite(capacities).any()
    whole = whole and _are_whole(own_costs) and (not most_covered or _are_whole(weights))
    for rows, travel in problem.trips.blocks():
        usable = travel <= min(problem.max_travel * LIMIT_SLACK, np.finfo(float).max)
        if problem.single_source and loads.max() > capacities.min():
            usable &= loads[rows, None] <= capacities * LIMIT_SLACK
        reachable += loads[rows] @ usable
        reduced = (
            np.where(usable, travel, 0) * weights[rows, None]
            if problem.goal == Goal.LEAST_TRAVEL
            else np.zeros(travel.shape)
        )
        whole = whole and _are_whole(reduced)
        reduced -= serving[rows, None]
        if holding.any():
            reduced += loads[rows, None] * holding
        values += (reduced.clip(max=0) * usable).sum(axis=0)

    required = problem.required_sites
    budget = problem.budget * LIMIT_SLACK
    most = min(problem.max_sites or sites, np.count_nonzero(np.cumsum(np.sort(costs)) <= budget))
    held = np.cumsum(np.sort(np.minimum(capacities, reachable))[::-1]) * LIMIT_SLACK
    fewest = 0 if most_covered else np.count_nonzero(held < loads.sum()) + 1
    # A site that the required ones leave no budget for is closed, as it is at the root of the search.
    others = np.sort(values[~required & (costs <= budget - costs[required].sum())])
    count = np.clip(np.count_nonzero(others < 0), fewest - required.sum(), most - required.sum())
    chosen = np.append(values[required], others[: max(0, count)])
    lagrangian = serving.sum() - (spending * budget if spending else 0) + chosen.sum()
    bound = weights.sum() - lagrangian if most_covered else lagrangian
    checks.certificate(result, float(bound), float(serving.sum() + np.abs(chosen).sum()), most_covered, whole)


def _are_whole(values: np.ndarray) -> bool:
    return bool((values == values.round()).all())
