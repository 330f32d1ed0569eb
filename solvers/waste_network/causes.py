"""Why there is no plan."""

import math

import numpy as np

from ..core.errors import NoPlanError, figure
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
            f"{len(required)} landfills are required ({listed(landfills.ids, required)}), "
            f"but at most {allowed} may be open."
        )
    offered = np.isin(problem.stations.count + np.arange(plants.count), network.place)
    for site in np.flatnonzero(plants.required & ~offered).tolist():
        raise NoPlanError(f"{label('Plant site', plants.ids, site)} is required, but no technology is offered there.")
    if offered.sum() < plants.fewest:
        raise NoPlanError(f"A technology is offered at {offered.sum()} plant sites, and {plants.fewest} are needed.")
    if minimum[required].sum() > total * (1 + 1e-9):
        raise NoPlanError(
            f"The required landfills ({listed(landfills.ids, required)}) need a minimum intake of "
            f"{figure(minimum[required].sum())}, but there is only {figure(total)} of waste."
        )
    _check_routes(problem, network)
    left = total - _most_removed(network)
    if left > 1e-9 * total and minimum.min() > total * (1 + 1e-9):
        raise NoPlanError(
            f"The least minimum intake is {figure(minimum.min())}, "
            f"at landfill {listed(landfills.ids, [int(minimum.argmin())])}, "
            f"but there is only {figure(total)} of waste."
        )
    room = np.sort(network.capacity[own])[::-1][:allowed].sum()
    if left > room + 1e-9 * total:
        treated = f"even the best treatment leaves {figure(left)}" if left < total else "none can be treated"
        raise NoPlanError(
            f"The waste is {figure(total)}, and {treated}, but the landfills that may be open "
            f"({min(allowed, landfills.count)}) take only {figure(room)}. Allow more landfills, or add capacity."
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
        others = f" Nor has {listed(problem.source_ids, stranded[1:])}." if len(stranded) > 1 else ""
        raise NoPlanError(
            f"{label('Source', problem.source_ids, stranded[0])} (waste {figure(problem.waste[stranded[0]])}) has no "
            f"route to a landfill with room, directly or through a station or plant.{others}"
        )


def blame_limits(problem: Problem, network: Network) -> NoPlanError:
    """For a problem that only the search found impossible."""
    own = network.kind == LANDFILL
    least, most, allowed = network.minimum[own], network.capacity[own], min(network.counts[LANDFILL, 1], own.sum())
    minimums = f", with minimum intakes of {figure(least.min())} to {figure(least.max())}" if least.any() else ""
    return NoPlanError(
        f"The waste ({figure(problem.waste.sum())}) cannot be shared, over the routes and facilities that exist, among "
        f"at most {allowed} landfills that take {figure(most.min())} to {figure(most.max())} each{minimums}."
    )
