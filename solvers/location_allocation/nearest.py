"""Sending demand to the nearest open site that has room. No goal suffers by it, and only one goal asks for it."""

import math
from dataclasses import replace

import numpy as np

from ..core.options import Options
from ..core.run import Run
from .problem import Goal, Problem, Solution
from .search import Search
from .task import SLACK, Best, make_task, to_nearest


def shorten_trips(problem: Problem, plan: Solution, run: Run) -> Solution:
    nearest = to_nearest(problem, plan.open_sites, problem.max_travel)
    loads = np.bincount(nearest.sites, problem.loads[nearest.demand], len(plan.open_sites))
    if (loads <= problem.capacities * SLACK).all():
        return nearest
    if problem.goal != Goal.LEAST_TRAVEL:
        plan = _least_travel(problem, plan, run)
    return _move_nearer(problem, plan)


def _least_travel(problem: Problem, plan: Solution, run: Run) -> Solution:
    """The same sites serve the same demand, with no longer a longest trip."""
    served, sites = np.bincount(plan.demand, plan.shares, len(problem.travel)), np.flatnonzero(plan.open_sites)
    points, longest = np.flatnonzero(served), problem.travel[plan.demand, plan.sites].max(initial=0)
    if not len(points):
        return plan
    fixed = Problem(
        problem.travel[np.ix_(points, sites)],
        weight=(problem.weights * served)[points],
        load=(problem.loads * served)[points],
        capacity=problem.capacities[sites],
        required=True,
        single_source=problem.single_source,
    )
    radius = longest if problem.goal == Goal.SHORTEST_LONGEST_TRIP else problem.max_travel
    seconds = min(run.remaining, 5 + run.seconds) + min(1.0, run.options.time_limit / 20)
    best = Best(fixed, Run(replace(Options(seconds, gap=0.1), seed=run.options.seed)))
    Search(make_task(fixed, radius), best, radius).solve()
    if best.plan is None:
        return plan
    demand = points[best.plan.demand]
    shares = best.plan.shares if problem.single_source else best.plan.shares * served[demand]
    return Solution(plan.open_sites, demand, sites[best.plan.sites], shares)


def _move_nearer(problem: Problem, plan: Solution) -> Solution:
    """One flow at a time, until none can move. Demand that is left out counts as a flow to site −1."""
    sites, loads = np.flatnonzero(plan.open_sites), problem.loads
    room = problem.capacities - np.bincount(plan.sites, plan.shares * loads[plan.demand], len(plan.open_sites))
    flows = dict(zip(zip(plan.demand.tolist(), plan.sites.tolist(), strict=True), plan.shares.tolist(), strict=True))
    left = 1 - np.bincount(plan.demand, plan.shares, len(loads))
    flows |= {(point, -1): float(left[point]) for point in np.flatnonzero(left > 1e-6).tolist()}
    least, moved = 1e-6 * loads.mean(), True
    while moved:
        moved = False
        for (point, site), share in list(flows.items()):
            travel = problem.travel[point, sites]
            nearer = travel < (problem.travel[point, site] if site >= 0 else math.inf)
            fits = room[sites] >= (loads[point] if problem.single_source else min(least, loads[point]))
            options = nearer & (fits | (loads[point] == 0)) & (travel <= problem.max_travel * SLACK)
            if share > 0 and options.any():
                other = int(sites[np.where(options, travel, math.inf).argmin()])
                share = flows[point, site]
                part = share if loads[point] * share <= max(room[other], 0) else float(room[other] / loads[point])
                flows[point, site], flows[point, other] = share - part, flows.get((point, other), 0.0) + part
                room[other] -= part * loads[point]
                room[site] += part * loads[point] * (site >= 0)
                moved = True
    kept = sorted((*pair, share) for pair, share in flows.items() if share > 0 and pair[1] >= 0)
    demand, chosen, shares = np.reshape(kept, (-1, 3)).T
    return Solution(plan.open_sites, demand.astype(int), chosen.astype(int), shares)
