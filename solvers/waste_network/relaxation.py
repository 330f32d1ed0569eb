"""The Lagrangian bound of the path model.

In any plan, the share of a source's waste that passes a facility is at most 1 if that is open and 0 if not, and its
intake is within its limits. Each of these rules gets a price: a *toll* for each source at each facility, a *rent* on
capacity, and a *bonus* on the minimum. Each source then takes its cheapest path, and the facilities whose takings most
exceed their fixed cost are opened. Every plan is such a choice too, at no more than its true cost.

The prices are one array: the tolls by source, then the rents, then the bonuses, all per tonne.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.kernel import kernel, lean_kernel
from ..core.search.ascent import BEST, Ascent, advance
from .network import LANDFILL, PLANT, Network


class Ways(NamedTuple):
    """The cost of going on, with rents and bonuses but without tolls."""

    first_plant: int
    first_landfill: int
    entry: np.ndarray
    """For entering each facility."""
    onward: np.ndarray
    """(facilities, facilities): for a tonne that has entered the one to enter the other."""
    least: np.ndarray
    """From entering each facility to the end."""


class Choice(NamedTuple):
    value: float
    opened: np.ndarray
    to_open: np.ndarray
    to_close: np.ndarray
    """What forcing each facility open, or its place closed, would add to the value."""
    takings: np.ndarray


@kernel
def _ways(network: Network, entry: np.ndarray) -> Ways:
    onward, least = network.haul + entry, entry.copy()
    plants, landfills = np.count_nonzero(network.kind < PLANT), np.count_nonzero(network.kind < LANDFILL)
    for start in range(landfills - 1, -1, -1):
        best = math.inf if network.residue[start] else 0.0
        for end in range(plants, len(entry)):
            if onward[start, end] < math.inf:
                onward[start, end] *= network.residue[start]
                best = min(best, onward[start, end] + (least[end] - entry[end] if end < landfills else 0.0))
        least[start] += best
    return Ways(int(plants), int(landfills), entry, onward, least)


@lean_kernel
def _to_landfill(network: Network, ways: Ways, start: int, tolls: np.ndarray) -> tuple[float, int]:
    best, chosen = math.inf, -1
    if network.residue[start] == 0:
        return 0.0, chosen
    onward, own = ways.onward[start, ways.first_landfill :], tolls[ways.first_landfill :]
    for end in range(len(own)):
        if onward[end] + own[end] < best:
            best, chosen = onward[end] + own[end], ways.first_landfill + end
    return best, chosen


@lean_kernel
def _cheapest_path(
    network: Network, ways: Ways, collect: np.ndarray, tolls: np.ndarray, rest: np.ndarray, ends: np.ndarray
) -> tuple[float, int, int, int]:
    """Its cost, station, plant and landfill (−1 for none). `rest` and `ends` remember the way on from each plant."""
    best, station, plant, landfill = math.inf, -1, -1, -1
    for end in range(ways.first_landfill, len(tolls)):
        if collect[end] + ways.entry[end] + tolls[end] < best:
            best, landfill = collect[end] + ways.entry[end] + tolls[end], end
    for middle in range(ways.first_plant, ways.first_landfill):
        rest[middle] = math.nan
        if collect[middle] + tolls[middle] + ways.least[middle] < best:
            rest[middle], ends[middle] = _to_landfill(network, ways, middle, tolls)
            cost = collect[middle] + tolls[middle] + ways.entry[middle] + rest[middle]
            if cost < best:
                best, plant, landfill = cost, middle, ends[middle]
    for first in range(ways.first_plant):
        if collect[first] + tolls[first] + ways.least[first] >= best:
            continue
        there = collect[first] + tolls[first] + ways.entry[first]
        cost, end = _to_landfill(network, ways, first, tolls)
        if there + cost < best:
            best, station, plant, landfill = there + cost, first, -1, end
        for middle in range(ways.first_plant, ways.first_landfill):
            cost = there + ways.onward[first, middle] + tolls[middle]
            if cost + ways.least[middle] - ways.entry[middle] < best:
                if math.isnan(rest[middle]):
                    rest[middle], ends[middle] = _to_landfill(network, ways, middle, tolls)
                if cost + rest[middle] < best:
                    best, station, plant, landfill = cost + rest[middle], first, middle, ends[middle]
    return best, station, plant, landfill


@kernel
def _select(network: Network, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The best facilities within the counts, one a place; and the cost of opening each, or closing its place."""
    opened, to_open, to_close = np.zeros(len(values)), np.zeros(len(values)), np.zeros(len(values))
    leader = np.arange(len(values))
    for facility in range(1, len(values)):
        if network.place[facility] == network.place[facility - 1] and values[leader[facility - 1]] <= values[facility]:
            leader[facility] = leader[facility - 1]
    for facility in range(len(values) - 2, -1, -1):
        if network.place[facility] == network.place[facility + 1]:
            leader[facility] = leader[facility + 1]
    for kind in range(3):
        leads = (leader == np.arange(len(values))) & (network.kind == kind)
        free, settled = np.flatnonzero(leads & ~network.required), np.flatnonzero(leads & network.required)
        free = free[np.argsort(values[free])]
        fewest, most = network.counts[kind, 0] - len(settled), network.counts[kind, 1] - len(settled)
        count = min(max(int(np.count_nonzero(values[free] < 0)), fewest), most)
        last = values[free[count - 1]] if count else -math.inf
        following = values[free[count]] if count < len(free) else math.inf
        opened[settled], opened[free[:count]], to_close[settled] = 1, 1, math.inf
        to_open[free[count:]] = values[free[count:]] - (last if count == most else max(last, 0.0))
        to_close[free[:count]] = (following if count == fewest else min(following, 0.0)) - values[free[:count]]
    return opened, to_open[leader] + values - values[leader], to_close[leader]


@kernel
def choose(network: Network, prices: np.ndarray, slope: np.ndarray) -> Choice:
    """Fills in the slope. The counts must be possible."""
    count, size = len(network.waste), len(network.kind)
    table, slopes = prices.reshape(count + 2, size), slope.reshape(count + 2, size)
    takings = table[count] * network.capacity - table[count + 1] * network.minimum
    for source in range(count):
        for facility in range(size):
            takings[facility] += network.waste[source] * table[source, facility]
    opened, to_open, to_close = _select(network, network.fixed - takings)
    value, loads = ((network.fixed - takings) * opened).sum(), np.zeros(size)
    ways, rest, ends = _ways(network, table[count] - table[count + 1]), np.empty(size), np.empty(size, np.int64)
    for source, waste in enumerate(network.waste):
        tolls = table[source]
        cost, station, plant, landfill = _cheapest_path(network, ways, network.collect[source], tolls, rest, ends)
        value += waste * cost
        for facility in range(size):
            slopes[source, facility] = -waste * opened[facility]
        for facility in (station, plant, landfill):
            if facility >= 0:
                slopes[source, facility] += waste
                loads[facility] += waste * (network.residue[plant] if facility == landfill and plant >= 0 else 1.0)
    slopes[count], slopes[count + 1] = loads - network.capacity * opened, network.minimum * opened - loads
    for index in range(len(slope)):
        slope[index] = slope[index] if prices[index] > 0 else max(slope[index], 0.0)
    return Choice(value, opened, to_open, to_close, takings)


@kernel
def climb(network: Network, ascent: Ascent, usage: np.ndarray, steps: int, target: float, cutoff: float) -> Choice:
    """Returns the choice at the best prices. `usage` is the running mean of how open each facility is."""
    slope, most = np.empty(len(ascent.prices)), np.full(len(ascent.prices), math.inf)
    for _ in range(steps):
        choice = choose(network, ascent.trial, slope)
        if choice.value == math.inf:
            return choice
        usage += advance(ascent, choice.value, slope, target, 0.0, most) * (choice.opened - usage)
        if ascent.state[BEST] >= cutoff:
            break
    return choose(network, ascent.prices, slope)
