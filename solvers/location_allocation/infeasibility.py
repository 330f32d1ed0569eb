"""Why there is no plan."""

import math

import numpy as np

from ..core.errors import NoPlanError, figure
from ..core.language import tr
from ..core.names import label, listed
from ..core.tolerances import LIMIT_SLACK
from ..core.travel_forms import Searched, StraightLines, Travel, within_limit
from .neighbours import NO_SITE, nearest_usable, reach_of
from .objective import backed_up
from .problem import WHOLE_SHARE, Problem


def check(problem: Problem) -> None:
    """Raise `NoPlanError` for the causes that arithmetic finds."""
    problem.rules.check(lambda site: label(tr("Candidate"), problem.site_ids, site))
    _check_required(problem)
    _check_changes(problem)
    _check_least_loads(problem)
    if problem.must_serve.any() or problem.weight_to_cover:
        _check_any_site(problem)
        nearest = nearest_usable(problem)[0]
        _check_reach(problem, nearest)
        _check_backup(problem)
        _check_share(problem, nearest)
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


def _check_changes(problem: Problem) -> None:
    today = problem.current_sites
    closing = today.sum() - problem.most_sites
    if problem.max_changes is not None and closing > problem.max_changes:
        raise NoPlanError(
            tr(
                "Of today's {0:,} sites, {1:,} must close to keep to the number of sites. The limit on changes "
                "is {2:,}.",
                today.sum(),
                closing,
                problem.max_changes,
            )
        )


def _check_least_loads(problem: Problem) -> None:
    least = problem.min_loads
    required = problem.required_sites
    if not problem.has_min_loads:
        return
    load = problem.loads.sum()
    candidates = required if required.any() or not problem.must_serve.any() else ~problem.barred_sites
    needed = least[required].sum() if required.any() else least[candidates].min(initial=math.inf)
    if candidates.any() and needed > load * LIMIT_SLACK:
        message = tr(
            "The sites that must open need a load of at least {0}, but there is only {1} in all.",
            figure(needed),
            figure(load),
        )
        raise NoPlanError(message)
    reached = problem.loads @ reach_of(problem, required)
    for site in np.flatnonzero(required & (least > np.minimum(reached, problem.capacities) * LIMIT_SLACK)).tolist():
        name = label(tr("Candidate"), problem.site_ids, site)
        if least[site] > problem.capacities[site]:
            cause = tr("its capacity is {0}", figure(problem.capacities[site]))
        else:
            cause = tr("only {0} is within its reach", figure(reached[site]))
        raise NoPlanError(tr("{0} is required and has a least load of {1}, but {2}.", name, figure(least[site]), cause))


def _check_any_site(problem: Problem) -> None:
    costs = problem.opening_costs[~problem.barred_sites]
    if not len(costs):
        raise NoPlanError(tr("Every candidate is barred, so no demand can be served."))
    if not problem.most_sites:
        raise NoPlanError(tr("No new site may open and none is required, so no demand can be served."))
    if costs.min() > problem.budget * LIMIT_SLACK:
        raise NoPlanError(
            tr("The cheapest site costs {0}, over the budget of {1}.", figure(costs.min()), figure(problem.budget))
        )


def _check_backup(problem: Problem) -> None:
    times = problem.cover_times
    if times > problem.most_sites:
        message = tr(
            "Each point needs {0} open sites within reach, but at most {1} may be open.", times, problem.most_sites
        )
        raise NoPlanError(message)
    lacking = np.flatnonzero(problem.must_serve & ~backed_up(problem, np.ones(problem.site_count, bool)))
    if len(lacking):
        raise NoPlanError(
            tr(
                "{0} needs {1} open sites within reach, but only {2} of the candidates can be. Raise the travel "
                "limit, or cover a share of the weight.",
                problem.point(int(lacking[0])),
                times,
                np.count_nonzero(_within_reach(problem, int(lacking[0]))),
            )
            + _others(problem, lacking)
        )


def _check_share(problem: Problem, nearest: np.ndarray) -> None:
    if not problem.weight_to_cover:
        return
    within_reach = (nearest != NO_SITE) & backed_up(problem, np.ones(problem.site_count, bool))
    weights = problem.weights
    if weights[within_reach].sum() * LIMIT_SLACK < problem.weight_to_cover:
        out_of_reach = np.flatnonzero(~within_reach)
        raise NoPlanError(
            tr(
                "{0}% of the weight is to be covered, but all the candidates together cover only {1}%. Out of their "
                "reach: {2}.",
                figure(problem.cover_share),
                figure(WHOLE_SHARE * weights[within_reach].sum() / weights.sum()),
                listed(problem.demand_ids, out_of_reach[np.argsort(-weights[out_of_reach], kind="stable")]),
            )
        )


def _others(problem: Problem, points: np.ndarray) -> str:
    return tr(" No site can serve {0} either.", listed(problem.demand_ids, points[1:])) if len(points) > 1 else ""


def _check_reach(problem: Problem, nearest: np.ndarray) -> None:
    stranded = np.flatnonzero((nearest == NO_SITE) & problem.must_serve)
    if len(stranded):
        raise NoPlanError(_why_stranded(problem, int(stranded[0])) + _others(problem, stranded))


def _check_capacity(problem: Problem, nearest: np.ndarray) -> None:
    loads = problem.loads * problem.must_serve
    capacities = problem.capacities
    largest = np.sort(capacities[~problem.barred_sites])[::-1][: problem.most_sites]
    load = loads.sum()
    if load > largest.sum() * LIMIT_SLACK:
        raise NoPlanError(
            tr(
                "The load is {0} in all, but the sites that may be open ({1}) hold only {2}. {3} has the most, {4}.",
                figure(load),
                len(largest),
                figure(largest.sum()),
                problem.point(int(loads.argmax())),
                figure(loads.max()),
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
    return within_limit(travel, problem.travel_limits[point]) & ~problem.barred_sites


def _why_stranded(problem: Problem, point: int) -> str:
    travel = problem.trips.block(np.array([point]))[0]
    name = problem.point(point)
    if travel.min() == math.inf:
        return tr("{0} has no route to any candidate. Check the roads or the travel table.", name)
    limit = problem.travel_limits[point]
    is_near = within_limit(travel, limit)
    if is_near.any() and problem.barred_sites[is_near].all():
        return tr("{0} reaches only barred candidates: {1}.", name, listed(problem.site_ids, np.flatnonzero(is_near)))
    if not is_near.any():
        nearest = listed(problem.site_ids, [int(travel.argmin())])
        return tr(
            "{0} is {1} from its nearest candidate, {2}, beyond the travel limit of {3}. Raise the limit, "
            "or cover the most weight.",
            name,
            figure(travel.min()),
            nearest,
            figure(limit),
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
        tr("the limit of {0} on new sites", problem.max_new_sites): problem.max_new_sites is not None,
        tr("the limit of {0} on changes", problem.max_changes): problem.max_changes is not None,
        tr("the candidates that are not barred"): problem.barred_sites.any(),
        tr("the budget of {0}", figure(problem.budget)): problem.budget < problem.opening_costs.sum(),
        tr("the travel limit of {0}", figure(problem.max_travel)): problem.max_travel < math.inf,
        tr("the demand's own travel limits"): np.isfinite(problem.demand_max_travel).any(),
        tr("the need for {0} sites within reach", problem.cover_times): problem.cover_times > 1,
        tr("the capacities"): problem.has_capacities,
        tr("the least loads"): problem.has_min_loads,
        tr("the routes that exist"): _lacks_routes(problem.trips),
    }
    split = tr(", or let demand be split") if problem.limits_loads and problem.single_source else ""
    named = tr(" and ").join(name for name, given in limits.items() if given)
    if problem.weight_to_cover:
        share = figure(problem.cover_share)
        return NoPlanError(
            tr("{0}% of the weight cannot be covered within {1}. Loosen a limit{2}.", share, named, split)
        )
    if not problem.must_serve.any():
        return NoPlanError(tr("No choice of sites keeps to {0}. Loosen a limit{1}.", named, split))
    return NoPlanError(tr("Not all demand can be served within {0}. Loosen a limit{1}.", named, split))
