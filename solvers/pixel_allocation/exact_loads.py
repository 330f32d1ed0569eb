"""Pixels whose minimum is their capacity, which are filled exactly or left empty.

The supply must then be a sum of capacities, which is a subset-sum problem that a linear relaxation does not see.

- Where the capacities are multiples of one unit, as the doses of land-cover classes are, so is every sum. That proves
  most supplies impossible.
- Where they are irregular, their sums lie close together. A few of each source's marginal pixels then make up its
  remainder, and are found by meeting in the middle (Horowitz and Sahni, "Computing partitions with applications to the
  knapsack problem", 1974).
"""

import math
from collections.abc import Iterator

import numpy as np

from ..core.errors import NoPlanError, figure
from ..core.language import tr
from ..core.run import Run
from ..core.tolerances import ACCEPTED_EXCESS, LIMIT_SLACK
from . import tuning
from .cores import Pairs
from .infeasibility import sources_have
from .instance import Instance
from .problem import Flows

NOBODY = -1


def exact_pixels(instance: Instance) -> np.ndarray:
    """(pixels,): whether a minimum, its own or some link's, leaves it no choice of load."""
    limits = instance.limits
    least = np.maximum(np.maximum(limits.min_load, limits.min_link), limits.source_min.max() * limits.pixel_size)
    return np.asarray((limits.capacity > 0) & (least * LIMIT_SLACK >= limits.capacity))


def check_sums(instance: Instance, run: Run) -> None:
    """Raise where one source's links, or the pixels that some sources share, cannot add up to the supply."""
    exact = exact_pixels(instance)
    if not exact.any():
        return
    limits = instance.limits
    usable = instance.usable_pixels
    sources = np.flatnonzero(instance.problem.supply > 0)
    for source in sources.tolist() if limits.min_link.any() or limits.source_min.any() else ():
        links = instance.links(np.full(len(usable), source), usable)
        _check_sum(instance, np.array([source]), links.least, links.most)
    for group, pixels in _sharing_land(instance, sources, usable):
        _check_sum(instance, group, np.maximum(limits.min_load, limits.min_link)[pixels], limits.capacity[pixels])
    if exact[usable].all():
        run.warn(
            tr(
                "Every pixel's minimum is its capacity, so a plan exists only if some capacities add up to exactly the "
                "supply. If none is found, lower the minimums a little."
            )
        )


def _sharing_land(instance: Instance, sources: np.ndarray, pixels: np.ndarray) -> Iterator[tuple[np.ndarray, ...]]:
    """The groups of these sources that reach no pixel of another group, each with its pixels."""
    source_group = np.arange(instance.source_count)
    pixel_group = np.full(len(pixels), NOBODY)
    for source in sources.tolist():
        reached = instance.problem.unit_costs(source, pixels) < math.inf
        met = np.setdiff1d(pixel_group[reached], NOBODY)
        source_group[np.isin(source_group, met)] = source
        pixel_group[reached | np.isin(pixel_group, met)] = source
    for group in np.unique(source_group[sources]).tolist():
        yield np.flatnonzero(source_group == group), pixels[pixel_group == group]


def _check_sum(instance: Instance, group: np.ndarray, least: np.ndarray, most: np.ndarray) -> None:
    """Raise where no amounts, each 0 or from its `least` to its `most`, add up to the group's supply."""
    problem = instance.problem
    supply = problem.supply[group].sum()
    if not len(most) or not least.all():
        return
    sample = slice(None, None, len(most) // tuning.UNIT_SAMPLE + 1)
    for unit in most.min() / np.arange(1, tuning.MOST_UNITS + 1):
        if _miss(supply, least[sample], most[sample], unit) and (miss := _miss(supply, least, most, unit)):
            raise NoPlanError(
                tr(
                    "{0} a supply of {1}, but no loads that the minimums allow add up to between {2} and {3}. Lower a "
                    "minimum a little.",
                    sources_have(problem, group),
                    *map(figure, (supply, *miss)),
                )
            )


def _miss(supply: float, least: np.ndarray, most: np.ndarray, unit: float) -> tuple[float, float] | None:
    """The ends of a range around the supply in which no sum lies, or None where the supply may be a sum.

    Each amount is a whole number k times something in [low, high]. So amounts whose k add up to K lie in K × that
    range, whatever the unit that gave the k.
    """
    multiples = np.round(most / unit)
    low = (least / multiples).min()
    high = (most / multiples).max()
    fewest = math.ceil(supply / high / LIMIT_SLACK)
    return ((fewest - 1) * high, fewest * low) if fewest * low > supply * LIMIT_SLACK else None


def whole_pixels(instance: Instance, flows: Flows, multipliers: np.ndarray, run: Run) -> Flows | None:
    """Flows near those of the transportation problem, in which one source fills each pixel. None if not found."""
    capacity = instance.limits.capacity
    owner = np.full(instance.pixel_count, NOBODY)
    is_main = flows.amounts > capacity[flows.pixels] / 2
    owner[flows.pixels[is_main]] = flows.sources[is_main]
    for source in np.flatnonzero(instance.problem.supply > 0).tolist():
        if not run.remaining or not _make_up_supply(instance, owner, source, multipliers[source]):
            return None
    used = np.flatnonzero(owner != NOBODY)
    return Flows(owner[used], used, capacity[used])


def _make_up_supply(instance: Instance, owner: np.ndarray, source: int, multiplier: float) -> bool:
    """Give the source some free pixels and take some of its own away, so that they hold its supply."""
    capacity = instance.limits.capacity
    supply = instance.problem.supply[source]
    pixels = np.flatnonzero(((owner == NOBODY) | (owner == source)) & (capacity > 0))
    links = instance.links(np.full(len(pixels), source), pixels)
    links = links.where(links.most * LIMIT_SLACK >= capacity[links.pixels])
    owner[np.setdiff1d(np.flatnonzero(owner == source), links.pixels)] = NOBODY
    remainder = supply - capacity[owner == source].sum()
    changes = np.where(owner[links.pixels] == source, -1, 1) * capacity[links.pixels]
    costs = changes * (links.costs - multiplier)
    # Gains and sheds take turns, since a source with no free land nearby could otherwise only shed.
    rank = np.empty(len(costs))
    for side in (changes > 0, changes < 0):
        rank[side] = np.argsort(np.argsort(costs[side]))
    order = np.argsort(rank, kind="stable")
    for count in tuning.SUBSET_SIZES:
        marginal = order[:count]
        chosen = _cheapest_subset(changes[marginal], costs[marginal], remainder, ACCEPTED_EXCESS * supply / 2)
        if chosen is not None:
            changed = links.pixels[marginal[chosen]]
            owner[changed] = np.where(owner[changed] == source, NOBODY, source)
            return True
    return False


def _cheapest_subset(values: np.ndarray, costs: np.ndarray, target: float, tolerance: float) -> np.ndarray | None:
    """Flags for some values that add up to the target. Of several matches for one first half, only one is tried."""
    middle = len(values) // 2
    first_sums, first_costs = (_subset_sums(part[:middle]) for part in (values, costs))
    second_sums, second_costs = (_subset_sums(part[middle:]) for part in (values, costs))
    order = np.argsort(second_sums)
    partner = order[np.searchsorted(second_sums[order], target - first_sums - tolerance).clip(max=len(order) - 1)]
    matches = np.flatnonzero(np.abs(first_sums + second_sums[partner] - target) <= tolerance)
    if not len(matches):
        return None
    first = matches[(first_costs[matches] + second_costs[partner[matches]]).argmin()]
    bits = int(first) | int(partner[first]) << middle
    return np.array([bits >> index & 1 for index in range(len(values))], bool)


def _subset_sums(values: np.ndarray) -> np.ndarray:
    """Of all subsets, each at the index whose bits are its members."""
    sums = np.zeros(1)
    for value in values:
        sums = np.append(sums, sums + value)
    return sums


def remainder_links(instance: Instance, violated: np.ndarray, multipliers: np.ndarray) -> Pairs:
    """Links on which a repair can place the sources' remainders, where the marginal pixels take no part loads.

    They lead to the violated pixels, which sources may share, and to the cheapest pixels that do take a part load.
    """
    sources = np.flatnonzero(instance.problem.supply > 0)
    flexible = np.flatnonzero((instance.limits.capacity > 0) & ~exact_pixels(instance))
    pairs = Pairs(np.zeros(0, int), np.zeros(0, int))
    for source in sources.tolist():
        for pixels, count in ((flexible, tuning.FLEXIBLE_PIXELS), (violated, tuning.SHARED_PIXELS)):
            distance = np.abs(instance.problem.unit_costs(source, pixels) - multipliers[source])
            nearest = pixels[np.argsort(distance, kind="stable")[:count]]
            pairs = pairs.joined(np.full(len(nearest), source), nearest)
    return pairs
