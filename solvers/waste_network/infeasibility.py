"""Why there is no plan."""

import math
from dataclasses import replace

import numpy as np

from ..core.errors import NoPlanError, figure
from ..core.language import tr
from ..core.names import label, listed
from ..core.tolerances import LIMIT_SLACK, ROUNDING
from .instance import LANDFILL, PLANT, Instance
from .problem import Problem


def check(problem: Problem, instance: Instance) -> None:
    """Raise `NoPlanError` for the causes that arithmetic finds."""
    rules = problem.rules
    rules.check(problem.place_label)
    instance = replace(instance, capacity=instance.capacity * ~instance.barred)
    landfills = problem.landfills
    plants = problem.plants
    total = problem.waste.sum()
    own = instance.kind == LANDFILL
    allowed = instance.most[LANDFILL]
    required = np.flatnonzero(instance.required[own])
    minimum = instance.minimum[own]
    if len(required) > allowed:
        raise NoPlanError(
            tr(
                "{0} landfills are required ({1}), but at most {2} may be open.",
                len(required),
                listed(landfills.ids, required),
                allowed,
            )
        )
    offered = np.isin(problem.stations.count + np.arange(plants.count), instance.place)
    for site in np.flatnonzero(plants.required & ~offered).tolist():
        raise NoPlanError(
            tr("{0} is required, but no technology is offered there.", label(tr("Plant site"), plants.ids, site))
        )
    offered &= ~rules.barred[problem.kinds == PLANT]
    if offered.sum() < plants.fewest:
        raise NoPlanError(
            tr("A technology is offered at {0} plant sites, and {1} are needed.", offered.sum(), plants.fewest)
        )
    if minimum[required].sum() > total * LIMIT_SLACK:
        raise NoPlanError(
            tr(
                "The required landfills ({0}) need a minimum intake of {1}, but there is only {2} of waste.",
                listed(landfills.ids, required),
                figure(minimum[required].sum()),
                figure(total),
            )
        )
    left = total - _most_removed(instance)
    usable = np.count_nonzero(own & ~instance.barred)
    if left > ROUNDING * total and not usable:
        raise NoPlanError(tr("No landfill may be open, but at least {0} of waste needs one.", figure(left)))
    _check_routes(problem, instance)
    if left > ROUNDING * total and minimum.min() > total * LIMIT_SLACK:
        raise NoPlanError(
            tr(
                "The least minimum intake is {0}, at landfill {1}, but there is only {2} of waste.",
                figure(minimum.min()),
                listed(landfills.ids, [int(minimum.argmin())]),
                figure(total),
            )
        )
    room = np.sort(instance.capacity[own])[::-1][:allowed].sum()
    if left > room + ROUNDING * total:
        treated = tr("even the best treatment leaves {0}", figure(left)) if left < total else tr("none can be treated")
        raise NoPlanError(
            tr(
                "The waste is {0}, and {1}, but the landfills that may be open ({2}) take only {3}. Allow "
                "more landfills, or add capacity.",
                figure(total),
                treated,
                min(allowed, usable),
                figure(room),
            )
        )


def _most_removed(instance: Instance) -> float:
    """No less than any plan's plants remove."""
    own = instance.kind == PLANT
    rates = 1 - instance.residue[own]
    removed = np.zeros(instance.place.max() + 1)
    np.maximum.at(removed, instance.place[own], instance.removal[own])
    return float(min(removed.sum(), rates.max(initial=0) * instance.waste.sum()))


def _check_routes(problem: Problem, instance: Instance) -> None:
    ends = (instance.residue == 0) & (instance.capacity > 0)
    for _ in range(2):
        ends |= np.isfinite(instance.haul[:, ends]).any(axis=1) & (instance.capacity > 0)
    stranded = np.flatnonzero(problem.waste > 0)[~(instance.collection[:, ends] < math.inf).any(axis=1)]
    if len(stranded):
        _check_travel_limit(problem, stranded, instance.place[ends])
        others = tr(" Nor has {0}.", listed(problem.source_ids, stranded[1:])) if len(stranded) > 1 else ""
        raise NoPlanError(
            tr(
                "{0} (waste {1}) has no route to a landfill with room, directly or through a station or plant.{2}",
                label(tr("Source"), problem.source_ids, stranded[0]),
                figure(problem.waste[stranded[0]]),
                others,
            )
        )


def _check_travel_limit(problem: Problem, stranded: np.ndarray, places: np.ndarray) -> None:
    """Of the stranded sources that have a route to one of these places, name the farthest."""
    nearest = problem.collection[stranded][:, places].min(axis=1, initial=math.inf)
    if np.isfinite(nearest).all():
        raise NoPlanError(
            tr(
                "{0} is {1} from the nearest facility that can take its waste, beyond the travel limit of {2}. "
                "Sources beyond the limit: {3:,}. Raise it, or add stations.",
                label(tr("Source"), problem.source_ids, stranded[nearest.argmax()]),
                figure(nearest.max()),
                figure(problem.max_travel),
                len(stranded),
            )
        )


def blame_limits(problem: Problem, instance: Instance) -> NoPlanError:
    """For a problem that only the search found impossible."""
    own = (instance.kind == LANDFILL) & ~instance.barred
    least = instance.minimum[own] if own.any() else np.zeros(1)
    most = instance.capacity[own] if own.any() else np.zeros(1)
    allowed = min(instance.most[LANDFILL], own.sum())
    minimums = (
        tr(", with minimum intakes of {0} to {1}", figure(least.min()), figure(least.max())) if least.any() else ""
    )
    cause = tr(
        "The waste ({0}) cannot be shared, over the routes and facilities that exist, among at most "
        "{1} landfills that take {2} to {3} each{4}.",
        figure(problem.waste.sum()),
        allowed,
        figure(most.min()),
        figure(most.max()),
        minimums,
    )
    if (problem.collection[problem.collection < math.inf] > problem.max_travel).any():
        cause = tr("{0} The travel limit of {1} rules out some routes.", cause, figure(problem.max_travel))
    if instance.change_limit < math.inf:
        cause = tr("{0} The limit on changes is {1:,}, and a higher one may allow a plan.", cause, problem.max_changes)
    return NoPlanError(cause)
