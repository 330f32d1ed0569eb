"""Why there is no plan."""

import math

import numpy as np

from ..core.errors import NoPlanError, figure
from ..core.names import listed
from .problem import Goal, Problem
from .task import SLACK, usable_pairs


def check(problem: Problem) -> None:
    """The causes that arithmetic finds."""
    required, costs = np.flatnonzero(problem.required_sites), problem.opening_costs
    if len(required) > (problem.max_sites or math.inf):
        raise NoPlanError(
            f"{len(required)} sites are required ({listed(problem.site_ids, required)}), but at most "
            f"{problem.max_sites} may be open."
        )
    if costs[required].sum() > problem.budget * SLACK:
        raise NoPlanError(
            f"The required sites ({listed(problem.site_ids, required)}) cost {figure(costs[required].sum())}, more "
            f"than the budget of {figure(problem.budget)}."
        )
    if problem.goal == Goal.COVER_MOST:
        return
    if costs.min() > problem.budget * SLACK:
        raise NoPlanError(
            f"The cheapest site costs {figure(costs.min())}, over the budget of {figure(problem.budget)}."
        )
    stranded = np.flatnonzero(~usable_pairs(problem, problem.max_travel).any(axis=1))
    if len(stranded):
        others = f" No site can serve {listed(problem.demand_ids, stranded[1:])} either." if len(stranded) > 1 else ""
        raise NoPlanError(_why_stranded(problem, int(stranded[0])) + others)
    largest, load = np.sort(problem.capacities)[::-1][: problem.max_sites], problem.loads.sum()
    if load > largest.sum() * SLACK:
        raise NoPlanError(
            f"The load is {figure(load)} in all, but the sites that may be open ({len(largest)}) hold only "
            f"{figure(largest.sum())}. "
            f"{problem.point(int(problem.loads.argmax()))} has the most, {figure(problem.loads.max())}."
        )
    for point in np.flatnonzero(problem.loads > problem.capacities.min()).tolist():
        room = problem.capacities[usable_pairs(problem, problem.max_travel, np.array([point]))[0]].sum()
        if problem.loads[point] > room * SLACK:
            raise NoPlanError(
                f"{problem.point(point)} has a load of {figure(problem.loads[point])}, but the candidates that it "
                f"reaches hold only {figure(room)}."
            )


def _why_stranded(problem: Problem, point: int) -> str:
    travel, name = problem.travel[point], problem.point(point)
    if travel.min() == math.inf:
        return f"{name} has no route to any candidate. Check the roads or the travel table."
    if travel.min() > problem.max_travel * SLACK:
        nearest = listed(problem.site_ids, [int(travel.argmin())])
        return (
            f"{name} is {figure(travel.min())} from its nearest candidate, {nearest}, "
            f"beyond the travel limit of {figure(problem.max_travel)}. Raise the limit, or cover the most weight."
        )
    largest = problem.capacities[(travel <= problem.max_travel * SLACK) & (travel < math.inf)].max()
    return (
        f"{name} has a load of {figure(problem.loads[point])}, over every capacity that it reaches (at most "
        f"{figure(largest)}). Raise a capacity, or let demand be split."
    )


def blame_limits(problem: Problem) -> NoPlanError:
    """For a problem that only the search found impossible."""
    limits = {
        f"the limit of {problem.max_sites} on sites": problem.max_sites is not None,
        f"the budget of {figure(problem.budget)}": problem.budget < math.inf,
        f"the travel limit of {figure(problem.max_travel)}": problem.max_travel < math.inf,
        "the capacities": np.isfinite(problem.capacities).any(),
        "the routes that exist": np.isinf(problem.travel).any(),
    }
    split = ", or let demand be split" if limits["the capacities"] and problem.single_source else ""
    named = " and ".join(name for name, given in limits.items() if given)
    return NoPlanError(f"Not all demand can be served within {named}. Loosen a limit{split}.")
