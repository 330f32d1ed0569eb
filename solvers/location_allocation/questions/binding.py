"""The limits that a plan reaches, and what easing those on the loads would gain.

With the plan's sites open, and demand that may be split, what is left of `objective` is a transportation problem:

    min  Σ_ij c_ij x_ij + Σ_i π_i z_i   s.t.  Σ_j x_ij + z_i = 1,   m_j ≤ Σ_i d_i x_ij ≤ s_j

The dual of site j's row is what one more unit of its capacity s_j gains, or one less of its least load m_j.
"""

import math

import numpy as np

from ...core.language import tr
from ...core.mip import Model, unit_for
from ...core.questions import Binding
from ...core.run import Run
from ...core.tolerances import LIMIT_SLACK, RECOMPUTED
from ...core.travel_forms import within_limit
from ..objective import Objective
from ..problem import WHOLE_SHARE, Goal, Problem, Solution
from .tuning import EASING, FULL, MOST_LP_PAIRS


def binding_limits(problem: Problem, plan: Solution, run: Run) -> list[Binding]:
    """Those on the whole plan, and then those of single sites."""
    return _on_the_plan(problem, plan) + (_on_loads(problem, plan, run) if problem.limits_loads else [])


def _on_the_plan(problem: Problem, plan: Solution) -> list[Binding]:
    opened = plan.open_sites
    others = ~opened & ~problem.barred_sites
    count = int(opened.sum())
    # Under this goal another site only costs more, so a limit on their number holds nothing back.
    wants_more = others.any() and (problem.goal != Goal.COVER_ALL or problem.opening_costs.any())
    cheapest_other = problem.opening_costs.min(where=others, initial=math.inf)
    is_spent = problem.opening_costs @ opened + cheapest_other > problem.budget * LIMIT_SLACK
    is_covering = problem.goal == Goal.COVER_ALL or (
        problem.goal == Goal.COVER_MOST and len(np.unique(plan.demand)) < problem.point_count
    )
    is_far = is_covering or plan.travel.max(initial=0) * LIMIT_SLACK >= problem.max_travel
    new = count - int(problem.required_sites.sum())
    limits = (
        (tr("Number of sites"), problem.max_sites, wants_more and count == problem.max_sites),
        (tr("Number of new sites"), problem.max_new_sites, wants_more and new == problem.max_new_sites),
        (tr("Budget"), problem.budget, wants_more and problem.goal != Goal.COVER_ALL and is_spent),
        (tr("Travel limit"), problem.max_travel, is_far and problem.max_travel < math.inf),
        (tr("Share to cover (%)"), problem.cover_share, problem.cover_share < WHOLE_SHARE),
    )
    return [Binding(name, float(amount or 0)) for name, amount, is_reached in limits if is_reached]


def _on_loads(problem: Problem, plan: Solution, run: Run) -> list[Binding]:
    """A site that has a little room is listed too, where the points that want it are too large for that."""
    sites = np.flatnonzero(plan.open_sites)
    loads = np.bincount(plan.sites, plan.shares * problem.loads[plan.demand], problem.site_count)[sites]
    capacities = problem.capacities[sites]
    least = problem.min_loads[sites]
    duals = _load_duals(problem, sites, run)
    kinds = (
        (tr("Capacity"), capacities, loads >= capacities * (1 - FULL), -duals),
        (tr("Least load"), least, (least > 0) & (loads <= least * (1 + FULL)), duals),
    )
    return [
        Binding(name, float(amounts[slot]), int(sites[slot]), float(savings[slot].clip(0)) + 0.0)
        for name, amounts, is_reached, savings in kinds
        for slot in np.flatnonzero(is_reached | (savings > 0)).tolist()
    ]


def _load_duals(problem: Problem, sites: np.ndarray, run: Run) -> np.ndarray:
    """For each of the open sites: below 0 for a capacity, and above for a least load. NaN where there is no such LP."""
    unknown = np.full(len(sites), math.nan)
    is_linear = problem.goal in (Goal.LEAST_TRAVEL, Goal.COVER_MOST, Goal.ATTENDANCE) and problem.cover_times == 1
    if not is_linear or not 0 < problem.point_count * len(sites) <= MOST_LP_PAIRS:
        return unknown
    objective = Objective.of(problem)
    travel = problem.trips.block(np.arange(problem.point_count), sites)
    points, slots = np.nonzero(within_limit(travel, problem.travel_limits[:, None]))
    costs = objective.travel_rate[points] * objective.deterrence(points, travel[points, slots])
    optional = np.flatnonzero(objective.penalty < math.inf)
    loads = problem.loads
    unit = unit_for(loads)
    eased = EASING * loads.mean()

    model = Model()
    shares = model.add_variables(costs)
    left_out = model.add_variables(objective.penalty[optional])
    model.add_rows(problem.point_count, (points, shares, 1.0), (optional, left_out, 1.0), lower=1.0, upper=1.0)
    lower = (problem.min_loads[sites] - eased) / unit
    upper = (problem.capacities[sites] + eased) / unit
    rows = model.add_rows(len(sites), (slots, shares, loads[points] / unit), lower=lower, upper=upper)
    duals = model.solve(run).duals
    if duals is None:
        return unknown
    noise = RECOMPUTED * np.abs(duals).max()
    return np.where(np.abs(duals[rows]) > noise, duals[rows] / unit, 0.0)
