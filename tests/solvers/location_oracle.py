"""The optimum of a small location-allocation problem, by trying every set of sites."""

import itertools
import math

import numpy as np
from scipy.optimize import linprog


def decay_of(problem, travel):
    limits = np.minimum(np.broadcast_to(problem.demand_max_travel, len(travel)), problem.max_travel)[:, None]
    within = (travel <= limits) & np.isfinite(travel)
    travel = np.where(within, travel, 0)
    if problem.decay == 0:
        return within * (1 - travel / limits)
    return within * (
        np.exp(-problem.decay_rate * travel) if problem.decay == 1 else (1 + travel) ** -problem.decay_rate
    )


def market_share(problem, sites):
    own = (decay_of(problem, problem.travel) * problem.attraction)[:, sites].sum(axis=1)
    rivals = 0
    if problem.competitor_travel is not None:
        rivals = (decay_of(problem, problem.competitor_travel) * problem.competitor_attraction).sum(axis=1)
    return problem.weights @ (own / np.where(own > 0, own + rivals, 1))


def best_assignment(problem, sites, radius):
    """The least cost of travel and of leaving out, or minus the most gain, that these sites allow within the radius."""
    travel, loads, weights = problem.travel[:, sites], problem.loads, problem.weights
    points = len(travel)
    limits = np.minimum(np.broadcast_to(problem.demand_max_travel, points), radius)
    usable = (travel <= limits[:, None]) & np.isfinite(travel)
    usable &= usable.sum(axis=1, keepdims=True) >= problem.cover_times
    price = np.broadcast_to(problem.unserved_cost, points)
    optional = np.isfinite(price) | (problem.goal >= 3) | (problem.cover_share < 100)
    each = -decay_of(problem, travel) if problem.goal == 4 else -1 if problem.goal == 3 else np.where(usable, travel, 0)
    # The last column is for leaving a point out.
    cost = weights[:, None] * np.column_stack([each * usable, np.where(np.isfinite(price), price, 0)])
    usable = np.column_stack([usable, optional])
    most = np.minimum(problem.capacities[sites], loads.sum())
    least = np.broadcast_to(problem.min_load, problem.site_count)[sites]
    uncovered = weights.sum() * (1 - problem.cover_share / 100) + 1e-9 if problem.cover_share < 100 else weights.sum()
    if not problem.single_source:
        columns = np.eye(len(sites) + 1)
        held = np.kron(loads, columns[:-1])
        rows = np.vstack([held, -held, np.kron(weights, columns[-1:])])
        once = np.kron(np.eye(points), np.ones(len(sites) + 1))
        bounds = [(0, int(flag)) for flag in usable.ravel()]
        answer = linprog(cost.ravel(), rows, [*most, *-least, uncovered], once, np.ones(points), bounds)
        return answer.fun if answer.success else math.inf
    plans = np.array(list(itertools.product(*map(np.flatnonzero, usable))), int).reshape(-1, points)
    fits = (plans == len(sites)) @ weights <= uncovered
    for site in range(len(sites)):
        fits &= (least[site] <= (plans == site) @ loads) & ((plans == site) @ loads <= most[site])
    return cost[np.arange(points), plans[fits]].sum(axis=1).min(initial=math.inf)


def is_allowed(problem, opened):
    required = problem.required_sites
    today = required | (False if problem.current is None else problem.current)
    return (
        opened.sum() <= (problem.max_sites or math.inf)
        and (problem.max_new_sites is None or (opened & ~required).sum() <= problem.max_new_sites)
        and (problem.max_changes is None or (opened != today).sum() <= problem.max_changes)
        and problem.opening_costs[opened].sum() <= problem.budget
        and opened[required].all()
        and (problem.barred is None or not (opened & problem.barred).any())
    )


def enumerated(problem):
    values, costs = [], problem.opening_costs
    for flags in itertools.product([False, True], repeat=len(costs)):
        sites = np.flatnonzero(flags)
        if not is_allowed(problem, np.array(flags)):
            continue
        if problem.goal == 5:
            values.append(-market_share(problem, sites))
        elif (value := best_assignment(problem, sites, problem.max_travel)) == math.inf:
            continue
        elif problem.goal == 1:
            radii = np.unique(problem.travel[:, sites])
            radii = radii[
                (radii >= problem.travel[:, sites].min(axis=1).max()) & (radii < min(values, default=math.inf))
            ]
            values += itertools.islice((one for one in radii if best_assignment(problem, sites, one) < math.inf), 1)
        else:
            count = costs[sites].sum() if costs.any() else len(sites)
            values.append({0: value + costs[sites].sum(), 2: count}.get(problem.goal, value))
    return abs(min(values)) if values else None
