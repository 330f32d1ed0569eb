"""The optimum of a small location-allocation problem, by trying every set of sites."""

import itertools
import math

import numpy as np
from scipy.optimize import linprog


def best_assignment(problem, sites, radius):
    """The least weighted travel, or minus the most weight, that these sites allow within the radius."""
    travel, loads, optional = problem.travel[:, sites], problem.loads, problem.goal == 3
    usable = (travel <= radius) & np.isfinite(travel)
    cost = problem.weights[:, None] * (-1 if optional else np.where(usable, travel, 0)) * usable
    capacity = np.minimum(problem.capacities[sites], loads.sum())
    if not problem.single_source:
        once, held = np.kron(np.eye(len(travel)), np.ones(len(sites))), np.kron(loads, np.eye(len(sites)))
        rows = np.vstack([held, once, -once])
        limits = np.concatenate([capacity, np.ones(len(travel)), np.full(len(travel), 0 if optional else -1)])
        answer = linprog(cost.ravel(), rows, limits, bounds=[(0, int(flag)) for flag in usable.ravel()])
        return answer.fun if answer.success else math.inf
    choices = [[*np.flatnonzero(row), *[len(sites)] * optional] for row in usable]
    plans = np.array(list(itertools.product(*choices)), int).reshape(-1, len(travel))
    fits = np.all([(plans == site) @ loads <= most for site, most in enumerate(capacity)], axis=0)
    return np.pad(cost, ((0, 0), (0, 1)))[np.arange(len(travel)), plans[fits]].sum(axis=1).min(initial=math.inf)


def enumerated(problem):
    values, costs = [0.0] if problem.goal == 3 and not problem.required_sites.any() else [], problem.opening_costs
    for flags in itertools.product([False, True], repeat=len(costs)):
        sites = np.flatnonzero(flags)
        allowed = 0 < len(sites) <= (problem.max_sites or math.inf) and costs[sites].sum() <= problem.budget
        if not allowed or (problem.required_sites & ~np.array(flags)).any():
            continue
        if (value := best_assignment(problem, sites, problem.max_travel)) == math.inf:
            continue
        if problem.goal == 1:
            radii = np.unique(problem.travel[:, sites])
            radii = radii[
                (radii >= problem.travel[:, sites].min(axis=1).max()) & (radii < min(values, default=math.inf))
            ]
            values += itertools.islice((one for one in radii if best_assignment(problem, sites, one) < math.inf), 1)
        else:
            count = costs[sites].sum() if costs.any() else len(sites)
            values.append({0: value + costs[sites].sum(), 2: count, 3: value}[problem.goal])
    return abs(min(values)) if values else None
