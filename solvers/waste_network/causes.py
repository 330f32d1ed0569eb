"""Why there is no plan."""

import math

import numpy as np

from ..core.errors import NoPlanError, figure
from ..core.language import tr
from ..core.names import label, listed
from .network import LANDFILL, PLANT, Network
from .problem import Problem


def check(problem: Problem, network: Network) -> None:
    """The causes that arithmetic finds."""
    landfills, plants, total = problem.landfills, problem.plants, problem.waste.sum()
    own, allowed = network.kind == LANDFILL, network.counts[LANDFILL, 1]
    required, minimum = np.flatnonzero(network.required[own]), network.minimum[own]
    if len(required) > allowed:
        raise NoPlanError(
            tr(
                "{0} landfills are required ({1}), but at most {2} may be open.",
                len(required),
                listed(landfills.ids, required),
                allowed,
            )
        )
    offered = np.isin(problem.stations.count + np.arange(plants.count), network.place)
    for site in np.flatnonzero(plants.required & ~offered).tolist():
        raise NoPlanError(
            tr("{0} is required, but no technology is offered there.", label(tr("Plant site"), plants.ids, site))
        )
    if offered.sum() < plants.fewest:
        raise NoPlanError(
            tr("A technology is offered at {0} plant sites, and {1} are needed.", offered.sum(), plants.fewest)
        )
    if minimum[required].sum() > total * (1 + 1e-9):
        raise NoPlanError(
            tr(
                "The required landfills ({0}) need a minimum intake of {1}, but there is only {2} of waste.",
                listed(landfills.ids, required),
                figure(minimum[required].sum()),
                figure(total),
            )
        )
    _check_routes(problem, network)
    left = total - _most_removed(network)
    if left > 1e-9 * total and minimum.min() > total * (1 + 1e-9):
        raise NoPlanError(
            tr(
                "The least minimum intake is {0}, at landfill {1}, but there is only {2} of waste.",
                figure(minimum.min()),
                listed(landfills.ids, [int(minimum.argmin())]),
                figure(total),
            )
        )
    room = np.sort(network.capacity[own])[::-1][:allowed].sum()
    if left > room + 1e-9 * total:
        treated = tr("even the best treatment leaves {0}", figure(left)) if left < total else tr("none can be treated")
        raise NoPlanError(
            tr(
                "The waste is {0}, and {1}, but the landfills that may be open ({2}) take only {3}. Allow "
                "more landfills, or add capacity.",
                figure(total),
                treated,
                min(allowed, landfills.count),
                figure(room),
            )
        )


def _most_removed(network: Network) -> float:
    """No less than any plan's plants remove."""
    own = network.kind == PLANT
    rates, removed = 1 - network.residue[own], np.zeros(network.place.max() + 1)
    np.maximum.at(removed, network.place[own], rates * network.capacity[own])
    return float(min(removed.sum(), rates.max(initial=0) * network.waste.sum()))


def _check_routes(problem: Problem, network: Network) -> None:
    ends = (network.residue == 0) & (network.capacity > 0)
    for _ in range(2):
        ends |= np.isfinite(network.haul[:, ends]).any(axis=1) & (network.capacity > 0)
    stranded = np.flatnonzero(problem.waste > 0)[~(network.collect[:, ends] < math.inf).any(axis=1)]
    if len(stranded):
        others = tr(" Nor has {0}.", listed(problem.source_ids, stranded[1:])) if len(stranded) > 1 else ""
        raise NoPlanError(
            tr(
                "{0} (waste {1}) has no route to a landfill with room, directly or through a station or plant.{2}",
                label(tr("Source"), problem.source_ids, stranded[0]),
                figure(problem.waste[stranded[0]]),
                others,
            )
        )


def blame_limits(problem: Problem, network: Network) -> NoPlanError:
    """For a problem that only the search found impossible."""
    own = network.kind == LANDFILL
    least, most, allowed = network.minimum[own], network.capacity[own], min(network.counts[LANDFILL, 1], own.sum())
    minimums = (
        tr(", with minimum intakes of {0} to {1}", figure(least.min()), figure(least.max())) if least.any() else ""
    )
    return NoPlanError(
        tr(
            "The waste ({0}) cannot be shared, over the routes and facilities that exist, among at most "
            "{1} landfills that take {2} to {3} each{4}.",
            figure(problem.waste.sum()),
            allowed,
            figure(most.min()),
            figure(most.max()),
            minimums,
        )
    )
