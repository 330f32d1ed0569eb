"""Why there is no plan."""

import math

import numpy as np

from ..core.errors import NoPlanError, figure
from ..core.language import tr
from ..core.names import listed
from ..core.tolerances import LIMIT_SLACK
from ..core.travel_forms import Searched, StraightLines, Travel
from .neighbours import NO_SITE, nearest_usable
from .problem import Goal, Problem


def check(problem: Problem) -> None:
    """Raise `NoPlanError` for the causes that arithmetic finds."""
    _check_required(problem)
    if problem.goal != Goal.COVER_MOST:
        nearest = nearest_usable(problem)[0]
        _check_reach(problem, nearest)
        _check_capacity(problem, nearest)


def _check_required(problem: Problem) -> None:
    required = np.flatnonzero(problem.required_sites)
    costs = problem.opening_costs
    if len(required) > (problem.max_sites or math.inf):
        raise NoPlanError(
            tr(
                "{0} sites are required ({1}), but at most {2} may be open.",
                len(required),
                listed(problem.site_ids, required),
                problem.max_sites,
            )
        )
    if costs[required].sum() > problem.budget * LIMIT_SLACK:
        raise NoPlanError(
            tr(
                "The required sites ({0}) cost {1}, more than the budget of {2}.",
                listed(problem.site_ids, required),
                figure(costs[required].sum()),
                figure(problem.budget),
            )
        )


def _check_reach(problem: Problem, nearest: np.ndarray) -> None:
    costs = problem.opening_costs
    if costs.min() > problem.budget * LIMIT_SLACK:
        raise NoPlanError(
            tr("The cheapest site costs {0}, over the budget of {1}.", figure(costs.min()), figure(problem.budget))
        )
    stranded = np.flatnonzero(nearest == NO_SITE)
    if len(stranded):
        others = (
            tr(" No site can serve {0} either.", listed(problem.demand_ids, stranded[1:])) if len(stranded) > 1 else ""
        )
        raise NoPlanError(_why_stranded(problem, int(stranded[0])) + others)


def _check_capacity(problem: Problem, nearest: np.ndarray) -> None:
    loads = problem.loads
    capacities = problem.capacities
    largest = np.sort(capacities)[::-1][: problem.max_sites]
    load = loads.sum()
    if load > largest.sum() * LIMIT_SLACK:
        raise NoPlanError(
            tr(
                "The load is {0} in all, but the sites that may be open ({1}) hold only {2}. {3} has the most, {4}.",
                figure(load),
                len(largest),
                figure(largest.sum()),
                problem.point(int(problem.loads.argmax())),
                figure(problem.loads.max()),
            )
        )
    for point in np.flatnonzero(loads > capacities[nearest] * LIMIT_SLACK).tolist():
        held = capacities[_within_reach(problem, point)].sum()
        if loads[point] > held * LIMIT_SLACK:
            raise NoPlanError(
                tr(
                    "{0} has a load of {1}, but the candidates that it reaches hold only {2}.",
                    problem.point(point),
                    figure(problem.loads[point]),
                    figure(held),
                )
            )


def _within_reach(problem: Problem, point: int) -> np.ndarray:
    travel = problem.trips.block(np.array([point]))[0]
    return (travel <= problem.max_travel * LIMIT_SLACK) & (travel < math.inf)


def _why_stranded(problem: Problem, point: int) -> str:
    travel = problem.trips.block(np.array([point]))[0]
    name = problem.point(point)
    if travel.min() == math.inf:
        return tr("{0} has no route to any candidate. Check the roads or the travel table.", name)
    if travel.min() > problem.max_travel * LIMIT_SLACK:
        nearest = listed(problem.site_ids, [int(travel.argmin())])
        return tr(
            "{0} is {1} from its nearest candidate, {2}, beyond the travel limit of {3}. Raise the limit, "
            "or cover the most weight.",
            name,
            figure(travel.min()),
            nearest,
            figure(problem.max_travel),
        )
    largest = problem.capacities[_within_reach(problem, point)].max()
    return tr(
        "{0} has a load of {1}, over every capacity that it reaches (at most {2}). Raise a capacity, "
        "or let demand be split.",
        name,
        figure(problem.loads[point]),
        figure(largest),
    )


def _lacks_routes(trips: Travel) -> bool:
    """Whether some pair may have no route."""
    if isinstance(trips, StraightLines | Searched):
        return isinstance(trips, Searched)
    return any(np.isinf(block).any() for _, block in trips.blocks())


def blame_limits(problem: Problem) -> NoPlanError:
    """For a problem that only the search found impossible."""
    limits = {
        tr("the limit of {0} on sites", problem.max_sites): (problem.max_sites or math.inf) < problem.site_count,
        tr("the budget of {0}", figure(problem.budget)): problem.budget < problem.opening_costs.sum(),
        tr("the travel limit of {0}", figure(problem.max_travel)): problem.max_travel < math.inf,
        tr("the capacities"): problem.has_capacities,
        tr("the routes that exist"): _lacks_routes(problem.trips),
    }
    split = tr(", or let demand be split") if limits[tr("the capacities")] and problem.single_source else ""
    named = tr(" and ").join(name for name, given in limits.items() if given)
    return NoPlanError(tr("Not all demand can be served within {0}. Loosen a limit{1}.", named, split))
