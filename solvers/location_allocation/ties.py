"""Among plans of equal objective, less weighted travel: in the choice of sites, and in who is served where.

It is a second search, of the least travel, within limits that keep the objective. It is short, and proves nothing.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..core.run import Run
from ..core.search.incumbent import Incumbent
from ..core.tolerances import LIMIT_SLACK, NOISE, ROUNDING, VERIFIED_EXCESS
from . import tuning
from .branch_and_bound import minimise
from .instance import make_instance
from .objective import Evaluate, Objective, backed_up, free_to_keep, to_nearest
from .problem import Goal, Problem, Solution
from .swaps import Swaps

LEFT_OUT = -1
TIED = 10 * NOISE
"""Values that differ by this share are equal: it allows for the rounding of both."""


def least_travel(problem: Problem, plan: Solution, evaluate: Evaluate, run: Run) -> tuple[Solution, float]:
    """A plan that is no worse by `evaluate`, and its value. No demand in it passes a nearer open site with room."""
    value = evaluate(plan)[1]
    worst_allowed = value + TIED * abs(value)
    is_small = problem.point_count * problem.site_count <= tuning.MOST_PAIRS_FOR_TIES
    if not run.stopped and is_small and len(plan.demand) and _sites_can_tie(problem):
        search = _with_cheaper_sites if problem.goal == Goal.LEAST_TRAVEL else _searched
        other = search(problem, plan, value, lambda other: evaluate(other)[1] <= worst_allowed, run)
        plan = plan if other is None else other
    nearest, nearest_value = evaluate(to_nearest(problem, plan.open_sites))
    plan = nearest if nearest_value <= worst_allowed + ROUNDING * abs(value) else _moved_nearer(problem, plan)
    return evaluate(_with_idle_sites_of_today(problem, evaluate(plan)[0]))


def _sites_can_tie(problem: Problem) -> bool:
    """Where every trip counts by its decay, nearer sites are better already."""
    if problem.goal == Goal.MARKET_SHARE:
        return problem.competitor_travel is None or not problem.competitor_travel.size
    return problem.goal != Goal.ATTENDANCE


def _with_idle_sites_of_today(problem: Problem, plan: Solution) -> Solution:
    """A plan does not close a site to no purpose."""
    opened = plan.open_sites.copy()
    costs = problem.opening_costs
    for site in np.flatnonzero(
        problem.current_sites & ~opened & ~problem.barred_sites & free_to_keep(problem)
    ).tolist():
        opened[site] = opened.sum() < problem.most_sites and costs @ opened + costs[site] <= problem.budget
    return replace(plan, open_sites=opened)


def _with_cheaper_sites(
    problem: Problem, plan: Solution, value: float, is_tied: Callable[[Solution], bool], run: Run
) -> Solution | None:
    """Where travel can tie with opening costs, swap sites as if those cost a trifle less."""
    if not problem.opening_costs.any() or problem.point_count * problem.site_count > tuning.LISTED_WHOLE:
        return None
    if problem.limits_loads:
        is_small = problem.point_count * problem.site_count <= tuning.MOST_PAIRS_FOR_COST_TIES
        return _searched(problem, plan, value, is_tied, run) if is_small else None
    objective = Objective.of(problem)
    instance = make_instance(replace(objective, site_cost=(1 - tuning.SITE_COST_DISCOUNT) * objective.site_cost))
    other = Swaps(instance, plan.open_sites).descend(lambda: run.remaining > 0).plan()
    return other if is_tied(other) else None


def _searched(
    problem: Problem, plan: Solution, value: float, is_tied: Callable[[Solution], bool], run: Run
) -> Solution | None:
    plan = to_nearest(problem, plan.open_sites) if problem.goal == Goal.MARKET_SHARE else plan
    objective = _travel_objective(problem, plan, value)

    def evaluate(other: Solution) -> tuple[Solution, float]:
        other, travel = objective.evaluate(other)
        return other, travel if is_tied(other) else math.inf

    gap = 0.0 if problem.goal == Goal.LEAST_TRAVEL else min(run.options.gap, tuning.TIE_GAP)
    seconds = tuning.TIE_SECONDS + tuning.TIE_SHARE * run.seconds
    extended = run.extended()
    part = extended.part(extended.share_of(seconds), gap=gap, solver=0)
    incumbent = Incumbent(part, evaluate)
    incumbent.offer(plan)
    # The search may prune a part for a plan that this incumbent refused. That can only cost a better tie.
    minimise(objective, incumbent, tuning.TIE_NODES)
    return incumbent.plan


def _travel_objective(problem: Problem, plan: Solution, value: float) -> Objective:
    """The weighted travel, of a problem whose limits keep this value."""
    weights = problem.weights
    free = np.zeros(problem.site_count)
    if problem.goal == Goal.LEAST_TRAVEL:
        cheaper = (1 - tuning.SEARCHED_SITE_COST_DISCOUNT) * problem.opening_costs
        return replace(Objective.of(problem), site_cost=cheaper)
    if problem.goal == Goal.SHORTEST_LONGEST_TRIP:
        problem = replace(problem, max_travel=value)
    elif problem.goal == Goal.COVER_ALL:
        is_priced = problem.opening_costs.any()
        problem = replace(problem, budget=value) if is_priced else replace(problem, max_sites=round(value))
    if problem.must_serve.all():
        return Objective(problem, free, weights, np.full(problem.point_count, math.inf))
    limit = problem.travel_limits.max()
    longest = limit if limit < math.inf else problem.trips.between(plan.demand, plan.sites).max(initial=0)
    per_weight = tuning.UNCOVERED_PER_LONGEST_TRIP * (float(longest) or 1.0)
    left_out = weights.sum() - weights[plan.demand] @ plan.shares
    return Objective(problem, free, weights, per_weight * weights, -per_weight * float(left_out))


def _moved_nearer(problem: Problem, plan: Solution) -> Solution:
    """One flow at a time, until none can move. Demand that is left out counts as a flow to `LEFT_OUT`."""
    sites = np.flatnonzero(plan.open_sites)
    loads = problem.loads
    travel = problem.trips.block(np.arange(problem.point_count), sites)
    travel[travel > problem.travel_limits[:, None] * LIMIT_SLACK] = math.inf
    worth_a_trip = np.where(backed_up(problem, plan.open_sites), np.nextafter(problem.unserved_costs, math.inf), 0)
    slots = np.searchsorted(sites, plan.sites)
    taken = np.bincount(slots, plan.shares * loads[plan.demand], len(sites))
    residual = problem.capacities[sites] - taken
    least = problem.min_loads[sites]
    spare = np.append(np.where(least > 0, taken - least, math.inf), math.inf)  # The last is that of `LEFT_OUT`.
    flows = dict(zip(zip(plan.demand.tolist(), slots.tolist(), strict=True), plan.shares.tolist(), strict=True))
    unserved = 1 - np.bincount(plan.demand, plan.shares, len(loads))
    flows |= {
        (point, LEFT_OUT): float(unserved[point]) for point in np.flatnonzero(unserved > VERIFIED_EXCESS).tolist()
    }
    needed = loads if problem.single_source else np.minimum(loads, VERIFIED_EXCESS * loads.mean())

    def nearer_with_room(points: np.ndarray, slots: np.ndarray) -> np.ndarray:
        """(flows, open sites): the travel where the flow could move, and elsewhere infinity."""
        present = np.where(slots == LEFT_OUT, worth_a_trip[points], travel[points, slots])
        fits = (np.minimum(residual, spare[slots, None]) >= needed[points, None]) | (loads[points, None] == 0)
        return np.where(fits & (travel[points] < present[:, None]), travel[points], math.inf)

    while flows:
        pairs = np.array(list(flows))
        movable = pairs[nearer_with_room(*pairs.T).min(axis=1, initial=math.inf) < math.inf]
        if not len(movable):
            break
        for point, slot in movable.tolist():
            options = nearer_with_room(np.array([point]), np.array([slot]))[0]
            if options.min() == math.inf:
                continue
            nearer = int(options.argmin())
            share = flows.pop((point, slot))
            room = min(residual[nearer], spare[slot])
            moved = share if loads[point] * share <= max(room, 0) else float(room / loads[point])
            if moved < share:
                flows[point, slot] = share - moved
            flows[point, nearer] = min(1.0, flows.get((point, nearer), 0.0) + moved)
            residual[nearer] -= moved * loads[point]
            residual[slot] += moved * loads[point] * (slot != LEFT_OUT)
            spare[nearer] += moved * loads[point]
            spare[slot] -= moved * loads[point]
    demand, chosen, shares = np.reshape(
        sorted((*pair, share) for pair, share in flows.items() if pair[1] != LEFT_OUT), (-1, 3)
    ).T
    return Solution(plan.open_sites, demand.astype(int), sites[chosen.astype(int)], shares)
