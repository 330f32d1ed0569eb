"""Sites for a problem whose rules differ a little from those that a plan was made for. They are only a start."""

from dataclasses import fields

import numpy as np

from ...core.travel_forms import in_blocks, within_limit
from ..objective import allows_sites, to_nearest
from ..problem import Problem, Solution
from .tuning import REPLACEMENTS_TRIED, UNREACHED_PER_LONGEST_TRIP


def with_fields(problem: Problem, **changes: object) -> Problem:
    """`dataclasses.replace` for values that are known to be valid. Checking all again would double a turn."""
    changed = object.__new__(Problem)
    vars(changed).update({field.name: getattr(problem, field.name) for field in fields(problem)}, **changes)
    return changed


def within_limits(problem: Problem, opened: np.ndarray) -> np.ndarray:
    """With the required sites and no barred ones, and without those missed least while a limit on sites is broken."""
    required = problem.required_sites
    opened = (opened | required) & ~problem.barred_sites
    while not allows_sites(problem, opened) and (opened & ~required).any():
        sites = np.flatnonzero(opened)
        by_loss = sites[np.argsort(_losses(problem, sites), kind="stable")]
        droppable = by_loss[~required[by_loss]].tolist()
        enough = (site for site in droppable if allows_sites(problem, opened & (np.arange(len(opened)) != site)))
        opened[next(enough, droppable[0])] = False
    return opened


def replacing(problem: Problem, plan: Solution, site: int) -> np.ndarray:
    """The plan's sites, with this one replaced by the closed one that is nearest to its demand."""
    opened = plan.open_sites.copy()
    opened[site] = False
    totals = np.zeros(problem.site_count)
    for points in in_blocks(plan.demand[plan.sites == site], problem.site_count):
        totals += _costs(problem, points, problem.trips.block(points)).sum(axis=0)
    closed = np.flatnonzero(~plan.open_sites & ~problem.barred_sites)
    for other in closed[np.argsort(totals[closed], kind="stable")[:REPLACEMENTS_TRIED]].tolist():
        swapped = opened | (np.arange(len(opened)) == other)
        if allows_sites(problem, swapped):
            return np.asarray(swapped)
    return within_limits(problem, opened)


def plans_of(problem: Problem, opened: np.ndarray, like: Solution) -> list[Solution]:
    """Each point at its nearest site and, where loads are limited, the flows of a plan that differs by a swap."""
    plans = [to_nearest(problem, opened)]
    entering = np.flatnonzero(opened & ~like.open_sites)
    leaving = np.flatnonzero(like.open_sites & ~opened)
    if problem.limits_loads and len(leaving) <= len(entering):
        renumbered = np.arange(problem.site_count)
        renumbered[leaving] = entering[: len(leaving)]
        plans.append(Solution(opened, like.demand, renumbered[like.sites], like.shares))
    return plans


def _losses(problem: Problem, sites: np.ndarray) -> np.ndarray:
    """For each of these open sites, the weighted travel that closing it alone would add."""
    losses = np.zeros(len(sites))
    if len(sites) > 1:
        for points, travel in problem.trips.blocks(sites):
            costs = _costs(problem, points, travel)
            first, second = np.partition(costs, 1, axis=1)[:, :2].T
            losses += np.bincount(costs.argmin(axis=1), second - first, len(sites))
    return losses


def _costs(problem: Problem, points: np.ndarray, travel: np.ndarray) -> np.ndarray:
    usable = within_limit(travel, problem.travel_limits[points, None])
    unreached = UNREACHED_PER_LONGEST_TRIP * (travel.max(where=usable, initial=0) or 1.0)
    return np.asarray(problem.weights[points, None] * np.where(usable, travel, unreached))
