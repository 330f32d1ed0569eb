"""Choosing a *core*: the few pixels that a sub-MIP may change, while the flows to all others stay fixed."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..core.kernel import kernel, wide
from ..core.parallel.threads import Team
from ..core.run import Run
from ..core.tolerances import ROUNDING
from . import tuning
from .heaps import replace_highest
from .instance import Costs, Instance, Limits, fill_costs, link_range
from .problem import Flows
from .relaxation import Lagrangian


class Pairs(NamedTuple):
    """Of a source and a pixel. One may be listed twice."""

    sources: np.ndarray
    pixels: np.ndarray

    def joined(self, sources: np.ndarray, pixels: np.ndarray) -> "Pairs":
        """These pairs, and some more."""
        return Pairs(np.append(self.sources, sources), np.append(self.pixels, pixels))


class Margin(NamedTuple):
    """The pixels that change hands first as the multipliers move."""

    pairs: Pairs
    gain_cost: np.ndarray
    """(sources,): how far its multiplier can rise with no other pixel changing. Infinite where there is no other."""
    shed_cost: np.ndarray
    """How far it can fall."""

    @property
    def is_everything(self) -> bool:
        """Whether no other pixel can change at all."""
        return bool(np.isinf(self.gain_cost).all() and np.isinf(self.shed_cost).all())


def marginal_pixels(instance: Instance, flows: Flows, multipliers: np.ndarray, count: int, team: Team) -> Margin:
    """Each source's `count` cheapest pixels to gain and to shed, from the transportation problem's solution."""
    sources = instance.source_count

    def scan(first: int, end: int) -> tuple[np.ndarray, np.ndarray]:
        keys = np.full((2 * sources, count), math.inf)
        found = np.zeros(keys.shape, np.int64)
        own = flows.where(np.arange(*np.searchsorted(flows.pixels, [first, end])))
        links = (own.sources, own.pixels, own.amounts)
        _scan_margins(instance.costs, instance.limits, multipliers, first, end, *links, keys, found)
        return keys, found

    keys, found = map(np.hstack, zip(*team.split(scan, instance.pixel_count), strict=True))
    lowest = np.argsort(keys, axis=1, kind="stable")[:, :count]
    keys = np.take_along_axis(keys, lowest, axis=1)
    found = np.take_along_axis(found, lowest, axis=1)
    known = keys < math.inf
    pairs = Pairs(np.nonzero(known)[0] % sources, found[known])

    shed = np.unique(found[sources:][known[sources:]])
    reduced_costs = instance.problem.unit_costs(np.arange(sources), shed[:, None]) - multipliers
    takers = np.argsort(reduced_costs, axis=1)[:, : tuning.TAKERS]
    # A pixel passes between two sources, and both of their multipliers may move. So each has half of the way.
    reach = np.maximum(keys[:, -1], 0) / 2
    return Margin(pairs.joined(takers, np.repeat(shed, takers.shape[1])), reach[:sources], reach[sources:])


@kernel
def _scan_margins(
    costs: Costs,
    limits: Limits,
    multipliers: np.ndarray,
    first: int,
    end: int,
    sources: np.ndarray,
    pixels: np.ndarray,
    amounts: np.ndarray,
    keys: np.ndarray,
    found: np.ndarray,
) -> None:
    """Fills heaps, which start infinite, with reduced costs, and `found` with their pixels.

    Row i is for source i to gain a unit, and the row one count of sources on is for it to shed one. The flows are those
    of the pixels from `first` to `end`, in their order.
    """
    count = len(multipliers)
    reduced_costs = np.empty(count)
    held = np.empty(count)
    for source in range(count):
        held[source] = 0.0
    link = 0
    for pixel in range(first, end):
        if limits.capacity[pixel] == 0:
            continue
        fill_costs(costs, pixel, wide(0), count, reduced_costs)
        for source in range(count):
            reduced_costs[source] -= multipliers[source]
        first_link = link
        load = 0.0
        dearest = -math.inf
        while link < len(pixels) and pixels[link] == pixel:
            held[sources[link]] = amounts[link]
            load += amounts[link]
            dearest = max(dearest, reduced_costs[sources[link]])
            link += 1
        sole_holder = -1
        if load < limits.capacity[pixel] * (1 - ROUNDING):
            dearest = max(dearest, 0.0)
        elif link == first_link + 1:
            sole_holder = sources[first_link]

        for source in range(count):
            key = reduced_costs[source] - dearest
            is_near = key < keys[source, 0] and source != sole_holder
            if is_near and held[source] < link_range(limits, source, pixel)[1] * (1 - ROUNDING):
                replace_highest(keys, found, source, key, pixel)
        for own in range(first_link, link):
            holder = sources[own]
            cheapest = 0.0
            for source in range(count):
                is_cheaper = reduced_costs[source] < cheapest and source != holder
                if is_cheaper and held[source] < link_range(limits, source, pixel)[1] * (1 - ROUNDING):
                    cheapest = reduced_costs[source]
            key = cheapest - reduced_costs[holder]
            if key < keys[count + holder, 0]:
                replace_highest(keys, found, count + holder, key, pixel)
        for own in range(first_link, link):
            held[sources[own]] = 0.0


def unstable_pixels(
    instance: Instance, lagrangian: Lagrangian, multipliers: np.ndarray, flows: Flows, wanted: int, run: Run
) -> Pairs:
    """The changing links of about `wanted` pixels whose own `flows` change when the multipliers are perturbed."""
    shape = (instance.source_count, instance.pixel_count)
    random = np.random.default_rng(run.options.seed)

    def matrix(flows: Flows) -> sparse.csr_array:
        return sparse.csr_array((flows.amounts, (flows.sources, flows.pixels)), shape)

    before = matrix(flows)
    changed = sparse.csr_array(shape)
    size = tuning.FIRST_PERTURBATION * (np.abs(multipliers).mean() or 1.0)
    most_each = wanted // tuning.LEAST_PERTURBATIONS + 1
    for _ in range(tuning.MOST_PERTURBATIONS):
        direction = random.normal(size=len(multipliers))
        for step in (size, -size):
            change = abs(matrix(lagrangian.flows(multipliers + step * direction)) - before).tocoo()
            pixels = np.unique(change.col)
            kept = np.isin(change.col, random.permutation(pixels)[:most_each])
            changed += sparse.csr_array((change.data[kept], (change.row[kept], change.col[kept])), shape)
        if len(np.unique(changed.indices)) >= wanted or run.remaining == 0:
            break
        if 2 * len(pixels) < most_each:
            size *= 2
    return Pairs(*changed.nonzero())
