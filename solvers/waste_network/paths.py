"""The working set of paths, and the pricing problem that renews it.

A *path* takes a source's waste to its end through at most one station, one plant and one landfill. A *link* is a
pair of a source and a facility on one of its paths, and has the multiplier of that pair's linking row. All other
pairs have the multiplier 0, so memory grows with the paths in use, and not with sources × facilities.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.kernel import inner_kernel, kernel, lean_kernel, wide
from ..core.tolerances import NOISE
from .instance import LANDFILL, PLANT
from .tuning import MOST_IDLE_ROUNDS, NEW_PATHS

STOPS = 3
"""A station, a plant and a landfill. Where a path has none, its stop is the number of facilities, and its link 0."""


class Network(NamedTuple):
    """The arrays of an `Instance` that kernels read. `residue` has a last entry of 1, for no stop."""

    waste: np.ndarray
    collection: np.ndarray
    haul: np.ndarray
    residue: np.ndarray


class Paths(NamedTuple):
    """The paths and links of all sources, each in order of source."""

    first_path: np.ndarray
    """(sources + 1,)."""
    stops: np.ndarray
    """(paths, STOPS): facilities."""
    links: np.ndarray
    """(paths, STOPS). A facility that is fixed open needs none."""
    cost: np.ndarray
    """(paths,): of a tonne that sets out."""
    share: np.ndarray
    """(paths,): of the source's waste, in the primal estimate."""
    idle: np.ndarray
    """(paths,): for how many rounds it has been unused."""
    first_link: np.ndarray
    """(sources + 1,)."""
    facility: np.ndarray
    """(links,)."""
    multiplier: np.ndarray
    """(links,): per tonne of the source's waste."""

    @classmethod
    def with_room(cls, sources: int, paths: int, links: int) -> "Paths":
        """No paths yet, and only the link 0."""
        empty = cls(
            np.zeros(sources + 1, np.uint32),
            np.empty((paths, STOPS), np.uint32),
            np.empty((paths, STOPS), np.uint32),
            np.empty(paths),
            np.empty(paths),
            np.empty(paths, np.uint8),
            np.ones(sources + 1, np.uint32),
            np.empty(links, np.uint32),
            np.empty(links),
        )
        empty.facility[0] = 0
        empty.multiplier[0] = 0.0
        return empty

    def trimmed(self) -> "Paths":
        """A copy without the spare room."""
        paths = self.first_path[-1]
        links = self.first_link[-1]
        by_path = (values[:paths].copy() for values in (self.stops, self.links, self.cost, self.share, self.idle))
        by_link = (values[:links].copy() for values in (self.facility, self.multiplier))
        return Paths._make((self.first_path, *by_path, self.first_link, *by_link))


class Pricing(NamedTuple):
    """The costs of going on with the multipliers of intake, but without those of links, and room to work in."""

    usable: np.ndarray
    """The facilities that may be open, in order."""
    first_plant: int
    first_landfill: int
    """Positions in `usable`. The arrays below are by position too."""
    entry: np.ndarray
    """The multiplier of a tonne's entering."""
    onward: np.ndarray
    """(usable, usable): for a tonne that has entered the one to enter the other."""
    to_end: np.ndarray
    """The least cost from having entered to the end."""
    link: np.ndarray
    """One source's multipliers of links."""
    tail: np.ndarray
    """No more than that source pays from having entered to the end. It is exact for a plant with a known landfill."""
    plant_landfill: np.ndarray
    """That source's best landfill after each plant, or −1 while it is not known."""


class Priced(NamedTuple):
    """The sources' side of the Lagrangian subproblem. Costs include the multipliers."""

    paths: Paths
    """The next working set."""
    cheapest: float
    """Of all waste on its cheapest paths of all. Infinite where a source has none."""
    estimated: float
    """Of all waste in the primal estimate."""
    link_totals: np.ndarray
    """(facilities,): Σ waste × multiplier over each one's links."""


def renew(
    network: Network,
    paths: Paths,
    kind: np.ndarray,
    *,
    usable: np.ndarray,
    needs_link: np.ndarray,
    intake_prices: np.ndarray,
    patience: float,
) -> Priced:
    """Drop the paths that are closed or long idle, and add each source's cheapest.

    The arrays are by facility, and `intake_prices` are the multipliers per tonne taken in. An idle path is dropped once
    its reduced cost, times the rounds for which it has been idle, passes the `patience`.
    """
    sources = len(network.waste)
    usable = np.flatnonzero(usable)
    count = len(usable)
    first_plant, first_landfill = np.searchsorted(kind[usable], (PLANT, LANDFILL)).tolist()
    pricing = Pricing(
        usable.astype(np.uint32),
        first_plant,
        first_landfill,
        intake_prices[usable],
        np.empty((count, count)),
        np.empty(count),
        np.zeros(count + 1),
        np.empty(count),
        np.empty(count, np.int64),
    )
    position = np.full(len(kind) + 1, -1)
    position[usable] = np.arange(count)
    position[-1] = count
    most_paths = int(paths.first_path[-1]) + NEW_PATHS * sources
    renewed = Paths.with_room(sources, most_paths, int(paths.first_link[-1]) + STOPS * most_paths)
    needs_link = np.append(needs_link, False)
    totals = np.zeros(len(kind))
    prices = np.append(intake_prices, 0.0)
    cheapest, estimated = _renew(
        network, paths, renewed, pricing, position, needs_link, prices, totals, patience, np.empty(len(paths.cost))
    )
    return Priced(renewed, cheapest, estimated, totals)


@lean_kernel
def _price_onward(network: Network, pricing: Pricing) -> None:
    """Fills in `onward` and `to_end`, from the landfills backwards."""
    usable = pricing.usable
    for start in range(len(usable) - 1, -1, -1):
        residue = network.residue[usable[start]]
        least = math.inf if residue > 0 else 0.0
        for end in range(max(start + 1, pricing.first_plant), len(usable) if residue > 0 else 0):
            cost = residue * (network.haul[usable[start], usable[end]] + pricing.entry[end])
            pricing.onward[start, end] = cost
            least = min(least, cost + pricing.to_end[end])
        pricing.to_end[start] = least


@lean_kernel
def _any_below(pricing: Pricing, start: int, first_end: int, limit: float) -> bool:
    """Whether any way on from `start` may cost less than the limit. Vector instructions count far faster than they
    find a minimum, and the answer is mostly no."""
    count = 0
    for end in range(np.uint64(first_end), np.uint64(len(pricing.usable))):
        count += pricing.onward[np.uint64(start), end] + pricing.tail[end] < limit
    return count > 0


@lean_kernel
def _finish_plant(network: Network, pricing: Pricing, plant: int) -> None:
    """Find the plant's best landfill for this source, unless it is known. A plant that leaves nothing needs none."""
    count = len(pricing.usable)
    if pricing.plant_landfill[plant] >= 0:
        return
    least = 0.0
    best = count
    if network.residue[pricing.usable[plant]] > 0:
        least = math.inf
        for end in range(np.uint64(pricing.first_landfill), np.uint64(count)):
            cost = pricing.onward[np.uint64(plant), end] + pricing.link[end]
            best = wide(end) if cost < least else best
            least = cost if cost < least else least
    pricing.plant_landfill[plant] = best
    pricing.tail[plant] = pricing.link[plant] + least


@inner_kernel
def _cheapest_path(network: Network, pricing: Pricing, source: int, limit: float) -> tuple[float, int, int, int]:
    """The cost and the positions of the stops of a source's cheapest path, if that is below `limit`."""
    usable, first_plant, first_landfill, entry, onward, to_end, link, tail, plant_landfill = pricing
    none = len(usable)
    for at in range(np.uint64(none)):
        tail[at] = link[at] + to_end[at]
        plant_landfill[at] = -1
    best = (limit, none, none, none)
    for first in range(none - 1, -1, -1):
        row = np.uint64(first)
        arrived = network.collection[source, usable[row]] + entry[row]
        if arrived + tail[row] >= best[0]:
            continue
        if first >= first_landfill:
            best = (arrived + tail[first], none, none, first)
        elif first >= first_plant:
            _finish_plant(network, pricing, first)
            if arrived + tail[first] < best[0]:
                best = (arrived + tail[first], none, first, plant_landfill[first])
        elif _any_below(pricing, first, first_plant, best[0] - arrived - link[first]):
            for second in range(none - 1, first_plant - 1, -1):
                hauled = arrived + link[first] + onward[row, np.uint64(second)]
                if hauled + tail[np.uint64(second)] >= best[0]:
                    continue
                if second >= first_landfill:
                    best = (hauled + tail[second], first, none, second)
                    continue
                _finish_plant(network, pricing, second)
                if hauled + tail[second] < best[0]:
                    best = (hauled + tail[second], first, second, plant_landfill[second])
    return best


@lean_kernel
def _path_cost(network: Network, source: int, stops: np.ndarray, path: int) -> float:
    """Of a tonne that sets out, without multipliers."""
    none = len(network.haul)
    cost = 0.0
    last = none
    for stop in range(STOPS):
        facility = stops[path, stop]
        if facility != none:
            leg = network.collection[source, facility] if last == none else network.haul[last, facility]
            cost += network.residue[last] * leg
            last = facility
    return cost


@kernel
def _renew(
    network: Network,
    old: Paths,
    new: Paths,
    pricing: Pricing,
    position: np.ndarray,
    needs_link: np.ndarray,
    intake_prices: np.ndarray,
    link_totals: np.ndarray,
    patience: float,
    priced: np.ndarray,
) -> tuple[float, float]:
    """`position` is each facility's in `usable`, or −1. It and the next two have a last entry for no stop.

    `priced` is room for the old paths' costs. Returns `Priced.cheapest` and `Priced.estimated`.
    """
    _price_onward(network, pricing)
    none = len(network.haul)
    link_at = np.zeros(none + 1, np.int64)
    paths = 0
    links = 1
    total = 0.0
    estimated = 0.0
    for source in range(len(network.waste)):
        for link in range(old.first_link[source], old.first_link[source + 1]):
            facility = old.facility[link]
            if position[facility] >= 0 and needs_link[facility] and old.multiplier[link] > 0:
                pricing.link[position[facility]] = old.multiplier[link]
                new.facility[links] = facility
                new.multiplier[links] = old.multiplier[link]
                link_totals[facility] += network.waste[source] * old.multiplier[link]
                link_at[facility] = links
                links += 1

        known = math.inf
        kept_share = 0.0
        kept_cost = 0.0
        for path in range(old.first_path[source], old.first_path[source + 1]):
            station = old.stops[path, 0]
            plant = old.stops[path, 1]
            landfill = old.stops[path, 2]
            priced[path] = math.inf
            if min(position[station], position[plant], position[landfill]) >= 0:
                cost = old.cost[path] + network.residue[plant] * intake_prices[landfill]
                cost += intake_prices[station] + intake_prices[plant]
                for stop in range(STOPS):
                    cost += pricing.link[position[old.stops[path, stop]]]
                priced[path] = cost
                known = min(known, cost)
                kept_share += old.share[path]
                kept_cost += old.share[path] * cost
        for path in range(old.first_path[source], old.first_path[source + 1]):
            idle = 0 if old.share[path] > 0 else min(old.idle[path] + 1, MOST_IDLE_ROUNDS)
            stale = idle == MOST_IDLE_ROUNDS and priced[path] > known
            if priced[path] < math.inf and idle * (priced[path] - known) <= patience and not stale:
                for stop in range(STOPS):
                    new.stops[paths, stop] = old.stops[path, stop]
                new.cost[paths] = old.cost[path]
                new.share[paths] = old.share[path]
                new.idle[paths] = idle
                paths += 1

        # The first new path is the cheapest of all. Its stops are then made dearer, so that the next one differs.
        least = known
        for _ in range(NEW_PATHS):
            limit = known - NOISE * abs(known) if known < math.inf else known
            cost, first, second, third = _cheapest_path(network, pricing, source, limit)
            if cost >= limit:
                break
            least = min(least, cost)
            for stop, at in enumerate((first, second, third)):
                new.stops[paths, stop] = pricing.usable[at] if at < len(pricing.usable) else none
                if at < len(pricing.usable) and known < math.inf:
                    pricing.link[at] += known - cost
            new.cost[paths] = _path_cost(network, source, new.stops, paths)
            new.share[paths] = 0.0 if known < math.inf else 1.0
            new.idle[paths] = 0
            paths += 1
            known = known if known < math.inf else cost
        total += network.waste[source] * least
        estimated += network.waste[source] * (kept_cost + (1 - kept_share) * least)

        for path in range(new.first_path[source], paths):
            for stop in range(STOPS):
                facility = new.stops[path, stop]
                if needs_link[facility] and link_at[facility] < new.first_link[source]:
                    new.facility[links] = facility
                    new.multiplier[links] = 0.0
                    link_at[facility] = links
                    links += 1
                new.links[path, stop] = link_at[facility]
                pricing.link[position[facility]] = 0.0
        for link in range(new.first_link[source], links):
            pricing.link[position[new.facility[link]]] = 0.0
        new.first_path[source + 1] = paths
        new.first_link[source + 1] = links
    return total, estimated
