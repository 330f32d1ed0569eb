"""An independent check of the open sites, the flows and the bound, from the problem alone."""

import math
from typing import NamedTuple

import numpy as np

from ..core.checks import Checks
from ..core.errors import figure
from ..core.language import tr
from ..core.result import Result
from ..core.tolerances import LIMIT_SLACK, RECOMPUTED, ROUNDING, VERIFIED_EXCESS
from .problem import Goal, Problem, Solution

LONGEST = np.finfo(float).max
"""Any route is within this."""


def verify(problem: Problem, result: Result[Solution]) -> list[str]:
    """Returns the statements checked, or raises `VerificationError`."""
    checks = Checks()
    plan = result.solution
    statement = tr("Each flow goes from one demand point to one site")
    checks.pairs(plan.demand, plan.sites, problem.trips.shape, plan.shares, statement)
    checks.that(plan.open_sites[plan.sites].all(), tr("Only open sites serve demand"))
    travel = problem.trips.between(plan.demand, plan.sites)
    _check_service(problem, plan, checks)
    _check_trips(problem, plan, travel, checks)
    _check_loads(problem, plan, checks)
    _check_sites(problem, plan.open_sites, checks)
    value = _objective(problem, plan, travel)
    checks.objective(result, value, value, problem.maximises)
    if result.certificate is not None:
        _check_bound(problem, result, result.certificate.multipliers, checks)
    return checks.passed


def _check_service(problem: Problem, plan: Solution, checks: Checks) -> None:
    served = np.bincount(plan.demand, plan.shares, problem.point_count)
    must_serve = problem.must_serve
    is_whole = np.abs(served - 1) <= VERIFIED_EXCESS
    if must_serve.all():
        checks.that(is_whole.all(), tr("All demand is served"))
    else:
        checks.that((served <= 1 + VERIFIED_EXCESS).all(), tr("No demand is counted more than once"))
        if problem.goal == Goal.LEAST_TRAVEL:
            checks.that(is_whole[must_serve].all(), tr("Demand is left out only where that has a cost"))
    if problem.weight_to_cover:
        is_enough = problem.weights @ served >= problem.weight_to_cover * (1 - VERIFIED_EXCESS)
        checks.that(is_enough, tr("At least {0}% of the weight is covered", figure(problem.cover_share)))
    sites = np.flatnonzero(plan.open_sites)
    if problem.goal == Goal.MARKET_SHARE:
        _check_market(problem, plan, checks)
    elif problem.single_source:
        checks.that((plan.shares == 1).all(), tr("No demand point is split between sites"))
    if problem.cover_times > 1:
        limits = np.minimum(problem.travel_limits * (1 + 2 * ROUNDING), LONGEST)
        counts = [(travel <= limits[rows, None]).sum(axis=1) for rows, travel in problem.trips.blocks(sites)]
        is_backed_up = np.concatenate(counts)[plan.demand] >= problem.cover_times
        checks.that(is_backed_up.all(), tr("Each covered point has {0} open sites within reach", problem.cover_times))


def _check_market(problem: Problem, plan: Solution, checks: Checks) -> None:
    sites = np.flatnonzero(plan.open_sites)
    given = np.zeros((problem.point_count, len(sites)))
    given[plan.demand, np.searchsorted(sites, plan.sites)] = plan.shares
    agrees = True
    for rows, travel in problem.trips.blocks(sites):
        own = _log_pull(problem, rows, travel, np.full(problem.site_count, problem.attraction)[sites])
        total = np.logaddexp(np.logaddexp.reduce(own, axis=1), _log_rivals(problem, rows))
        shares = np.exp(own - np.where(total > -math.inf, total, 0)[:, None])
        agrees &= np.allclose(given[rows], shares, rtol=RECOMPUTED, atol=1 / LONGEST)
    checks.that(agrees, tr("Each site's share of a point is its share of the pull, competitors included"))


def _log_pull(problem: Problem, rows: np.ndarray, travel: np.ndarray, attraction: np.ndarray | float) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(attraction) + problem.log_decay(travel, problem.travel_limits[rows, None]))


def _log_rivals(problem: Problem, rows: np.ndarray) -> np.ndarray:
    if problem.competitor_travel is None:
        return np.full(len(rows), -math.inf)
    pulls = _log_pull(problem, rows, problem.competitor_travel[rows], problem.competitor_attraction)
    return np.asarray(np.logaddexp.reduce(pulls, axis=1))


def _check_trips(problem: Problem, plan: Solution, travel: np.ndarray, checks: Checks) -> None:
    checks.routes(travel, problem.max_travel)
    if np.isfinite(problem.demand_max_travel).any():
        is_within = travel <= problem.travel_limits[plan.demand] * (1 + 2 * ROUNDING)
        checks.that(is_within.all(), tr("Each flow is within its demand point's own travel limit"))
    if len(plan.travel):
        is_true = plan.travel.shape == travel.shape and np.allclose(plan.travel, travel, rtol=RECOMPUTED, atol=0)
        checks.that(is_true, tr("Each flow's travel is that of its route"))


def _check_loads(problem: Problem, plan: Solution, checks: Checks) -> None:
    load = np.bincount(plan.sites, plan.shares * problem.loads[plan.demand], problem.site_count)
    if np.isfinite(problem.capacities).any():
        checks.that((load <= problem.capacities * (1 + VERIFIED_EXCESS)).all(), tr("No site is over its capacity"))
    if problem.has_min_loads:
        least = plan.open_sites * problem.min_loads * (1 - VERIFIED_EXCESS)
        checks.that((load >= least).all(), tr("Each open site has its least load"))


def _check_sites(problem: Problem, opened: np.ndarray, checks: Checks) -> None:
    required = problem.required_sites
    if required.any():
        checks.that(opened[required].all(), tr("Each required site is open"))
    problem.rules.verify(opened, checks)
    if problem.max_sites is not None:
        checks.that(opened.sum() <= problem.max_sites, tr("No more sites are open than allowed"))
    if problem.max_new_sites is not None:
        checks.that(opened[~required].sum() <= problem.max_new_sites, tr("No more new sites are open than allowed"))
    if problem.budget < math.inf:
        is_affordable = problem.opening_costs[opened].sum() <= problem.budget * (1 + VERIFIED_EXCESS)
        checks.that(is_affordable, tr("The opening costs are within the budget"))


def _objective(problem: Problem, plan: Solution, travel: np.ndarray) -> float:
    weights = problem.weights[plan.demand] * plan.shares
    spent = float(problem.opening_costs[plan.open_sites].sum())
    if problem.goal == Goal.LEAST_TRAVEL:
        optional = ~problem.must_serve
        left_out = (1 - np.bincount(plan.demand, plan.shares, problem.point_count)).clip(0) * problem.weights
        return float(weights @ travel + spent + left_out[optional] @ problem.unserved_costs[optional])
    if problem.goal == Goal.SHORTEST_LONGEST_TRIP:
        return float(travel.max(initial=0))
    if problem.goal == Goal.COVER_ALL:
        return spent if problem.opening_costs.any() else float(plan.open_sites.sum())
    if problem.goal == Goal.ATTENDANCE:
        return float(weights @ np.exp(problem.log_decay(travel, problem.travel_limits[plan.demand])))
    return float(weights.sum())


def _check_bound(problem: Problem, result: Result[Solution], multipliers: np.ndarray, checks: Checks) -> None:
    """The multipliers are those of each point (λ), of each site's load (u), and of the rules on the sites (μ).

    L = Σ_i λ_i − Σ_r μ_r b_r + the least Σ_j v_j over any sites that a plan could open, where rule r is
    Σ_j a_rj y_j ≤ b_r and v_j = f_j + Σ_r μ_r a_rj + what the site gains from the points, as a negative number.
    """
    points, sites = problem.trips.shape
    rules = 1 if problem.max_changes is None else 3
    fits = len(multipliers) == points + sites + rules
    signed = points + sites if problem.has_min_loads else 0
    statement = tr("There is a multiplier for each constraint, and none has the wrong sign")
    checks.that(fits and (multipliers[signed:] >= 0).all(), statement)
    serving, holding, prices = np.split(multipliers, [points, points + sites])
    costs = problem.opening_costs
    if problem.maximises:
        own_costs = np.zeros(sites)
    elif problem.goal == Goal.LEAST_TRAVEL or costs.any():
        own_costs = costs
    else:
        own_costs = np.ones(sites)
    if problem.goal == Goal.MARKET_SHARE:
        terms = _market_terms(problem, serving)
    else:
        terms = _assignment_terms(problem, serving, holding)

    budget = problem.budget * LIMIT_SLACK
    most = min(
        problem.most_sites,
        int(np.count_nonzero(np.cumsum(np.sort(costs)) <= budget)),
        int(np.count_nonzero(np.cumsum(np.sort(problem.min_loads)) <= _filling(problem).sum() * LIMIT_SLACK)),
    )
    today = problem.current_sites
    changes_left = (problem.max_changes or 0) - today.sum()
    coefficients = np.array([costs, np.where(today, -1, 1), ~today])[:rules]
    limits = np.array([budget if prices[0] else 0, changes_left, (changes_left + most) // 2])[:rules]
    holds = np.minimum(problem.capacities, terms.reachable) * LIMIT_SLACK
    chosen = _least_values(problem, own_costs + prices @ coefficients + terms.values, holds, most)
    lagrangian = terms.constant - prices @ limits + chosen.sum()
    bound = -lagrangian if problem.maximises else lagrangian
    magnitude = terms.magnitude + np.abs(chosen).sum() + np.abs(prices * limits).sum()
    whole = terms.whole and _are_whole(own_costs)
    checks.certificate(result, float(bound), float(magnitude), problem.maximises, whole)


def _filling(problem: Problem) -> np.ndarray:
    """(points,): what each counts towards a least load. A whole point can do no more than meet the greatest."""
    return problem.loads.clip(max=problem.min_loads.max() if problem.single_source else math.inf)


class _Terms(NamedTuple):
    """The part of L that comes from the demand."""

    constant: float
    magnitude: float
    values: np.ndarray
    reachable: np.ndarray
    """Both (sites,): what each adds to v, and the load that can reach it."""
    whole: bool
    """Whether the demand's part of the optimum is a whole number."""


def _assignment_terms(problem: Problem, serving: np.ndarray, holding: np.ndarray) -> _Terms:
    """Σ_i min(0, c_ij + u_j × load_i − λ_i) − u_j × the capacity, or the least load where u_j is negative.

    λ_i may not pass the cost π_i of leaving the point out. `objective` has c and π for each goal.
    """
    weights = problem.weights
    loads = problem.loads
    filling = _filling(problem)
    capacities = problem.capacities
    limits = problem.travel_limits
    useful = np.minimum(problem.useful_travel * LIMIT_SLACK, LONGEST)
    priced = problem.unserved_costs < math.inf
    penalty = np.where(problem.must_serve, math.inf, weights * np.where(priced, problem.unserved_costs, 0))
    values = -holding * np.where(holding > 0, capacities, problem.min_loads)
    reachable = np.zeros(problem.site_count)
    whole = problem.single_source or not (np.isfinite(capacities).any() or problem.has_min_loads)
    for rows, travel in problem.trips.blocks():
        usable = (travel <= useful[rows, None]) & ~problem.barred_sites
        if problem.single_source and loads.max() > capacities.min():
            usable &= loads[rows, None] <= capacities * LIMIT_SLACK
        reachable += loads[rows] @ usable
        reduced = np.zeros(travel.shape)
        if problem.goal == Goal.LEAST_TRAVEL:
            reduced = np.where(usable, travel, 0) * weights[rows, None]
        elif problem.goal == Goal.ATTENDANCE:
            gains = np.exp(problem.log_decay(travel, limits[rows, None])) * usable * weights[rows, None]
            penalty[rows] = gains.max(axis=1)
            reduced = (penalty[rows, None] - gains) * usable
        elif problem.goal == Goal.COVER_MOST:
            penalty[rows] = weights[rows]
        whole = whole and _are_whole(reduced) and _are_whole(penalty[rows])
        reduced -= np.minimum(serving[rows], penalty[rows])[:, None]
        if holding.any():
            reduced += np.where(holding > 0, loads[rows, None], filling[rows, None]) * holding
        values += (reduced.clip(max=0) * usable).sum(axis=0)
    paid = np.minimum(serving, penalty)
    at_best = penalty.sum() if problem.maximises else 0.0
    return _Terms(float(paid.sum() - at_best), float(np.abs(paid).sum() + at_best), values, reachable, bool(whole))


def _market_terms(problem: Problem, touching: np.ndarray) -> _Terms:
    """A point's share is at most s² + Σ_j β_j y_j, for any multiplier s from 0 to 1. `market.relaxation` has β.

    The sites that must be open win their share first, and then count as competitors for the rest.
    """
    touching = touching.clip(max=1)
    weights = problem.weights
    fixed = _fixed_sites(problem, problem.barred_sites)[0]
    won = 0.0
    values = np.zeros(problem.site_count)
    for rows, travel in problem.trips.blocks():
        own = _log_pull(problem, rows, travel, problem.attraction)
        certain = np.logaddexp.reduce(own[:, fixed], axis=1)
        others = np.logaddexp(certain, _log_rivals(problem, rows))
        first = weights[rows] * np.exp(certain - np.where(others > -math.inf, others, 0))
        won += first.sum()
        weights[rows] -= first
        alone = ~fixed * np.exp(own - np.logaddexp(np.where(own > -math.inf, own, 0), others[:, None]))
        at = touching[rows, None]
        along_tangent = (1 - at) ** 2 * alone / np.where(alone < at, 1 - alone, 1)
        values -= weights[rows] @ np.where(alone < at, along_tangent, alone - at**2)
    at_no_site = float(won + weights @ touching**2)
    return _Terms(-at_no_site, at_no_site, values, np.full(len(values), math.inf), whole=False)


def _fixed_sites(problem: Problem, closed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Flags of those that every plan opens, and closes. Where closings use up the changes, that is all of them."""
    today = problem.current_sites
    if np.count_nonzero(closed & today) == problem.max_changes:
        return today & ~closed, closed | ~today
    return problem.required_sites, closed


def _least_values(problem: Problem, values: np.ndarray, holds: np.ndarray, most: int) -> np.ndarray:
    """The values of the sites that make L least. The sites are fixed that the root of the search fixes."""
    costs = problem.opening_costs
    required, closed = _fixed_sites(problem, problem.barred_sites | (problem.min_loads > holds))
    closed |= costs > problem.budget * LIMIT_SLACK - costs[required].sum()
    must_serve = problem.must_serve
    fewest = np.count_nonzero(np.cumsum(np.sort(holds)[::-1]) < problem.loads[must_serve].sum()) + must_serve.any()
    others = np.sort(values[~required & ~closed])
    count = np.clip(np.count_nonzero(others < 0), fewest - required.sum(), most - required.sum())
    return np.append(values[required], others[: max(0, count)])


def _are_whole(values: np.ndarray) -> bool:
    return bool((values == values.round()).all())
