"""The Lagrangian bound: each source, and each limit, gets a price in place of its rule.

Each piece then fills its capacity with the sources that pay most above their cost, and `cover` chooses among the
pieces. Every plan is such a choice too, at no more than its true cost, so the best choice is a bound at any prices.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.kernel import kernel, lean_kernel
from ..core.search.ascent import BEST, Ascent, advance
from ..core.search.knapsack import critical_ratio
from .cover import cheapest, forced
from .pieces import lines
from .problem import NO_TIER
from .task import AREA, BUILD, SLACK, TRANSPORT, TREATMENT, Task


class Part(NamedTuple):
    """A part of the search."""

    pieces: np.ndarray
    transport: np.ndarray
    """(sites, sources)."""
    home: np.ndarray
    """The site that a source must use, or −1."""


class Means(NamedTuple):
    """Running means of the relaxed solutions."""

    pieces: np.ndarray
    pairs: np.ndarray
    """(sites, sources)."""


class Items(NamedTuple):
    """The sources that one site may want, and room to work in."""

    sources: np.ndarray
    gains: np.ndarray
    """The price less the transport."""
    shares: np.ndarray
    ratios: np.ndarray
    loads: np.ndarray


@lean_kernel
def _gather(task: Task, part: Part, site: int, prices: np.ndarray, ends: tuple[float, float], items: Items) -> int:
    """Treating a unit costs at least the line between `ends`, from strength 0 to 1. Returns how many may be wanted."""
    count, weight = 0, task.weights[TRANSPORT] + prices[len(task.flow) + TRANSPORT]
    for source, cost in enumerate(part.transport[site]):
        if cost < math.inf:
            items.sources[count], items.gains[count] = source, prices[source] - weight * cost
            least = task.flow[source] * (ends[0] + (ends[1] - ends[0]) * task.strength[source])
            count += (items.gains[count] > least) | (part.home[source] == site)
    return count


@lean_kernel
def _fill(task: Task, part: Part, piece: int, rates: tuple[float, float], items: Items, count: int) -> float:
    """The least of cost less price that a piece's sources add up to. Sets the share that it takes of each."""
    site, tier = part.pieces[piece]["site"], part.pieces[piece]["tier"]
    room, wanted, total, open_items = task.capacity[tier] * SLACK, 0.0, 0.0, 0
    for item in range(count):
        source = items.sources[item]
        flow = task.flow[source]
        gain = items.gains[item] - flow * (rates[0] + rates[1] * task.strength[source])
        if part.home[source] == site:
            room, total, items.shares[item] = room - flow - (tier == NO_TIER), total - gain, math.inf
        elif gain > 0 and tier != NO_TIER:
            items.ratios[open_items] = items.shares[item] = gain / flow
            items.loads[open_items], wanted, total = flow, wanted + flow, total - gain
            open_items += flow > 0
        else:
            items.shares[item] = -1.0
    if room < 0:
        return math.inf
    rent, share = critical_ratio(items.ratios, items.loads, open_items, room) if wanted > room else (0.0, 0.0)
    for item in range(count):
        ratio = items.shares[item]
        items.shares[item] = 1.0 if ratio > rent else share if ratio == rent else 0.0
        if 0 < ratio <= rent:
            total += (1 - items.shares[item]) * ratio * task.flow[items.sources[item]]
    return total


@kernel
def _room_for(count: int) -> Items:
    return Items(
        np.empty(count + 1, np.int64), np.empty(count + 1), np.empty(count), np.empty(count + 1), np.empty(count + 1)
    )


@kernel
def _values(task: Task, part: Part, prices: np.ndarray, under: np.ndarray) -> np.ndarray:
    weights, items, pieces = task.weights + prices[len(task.flow) :], _room_for(len(task.flow)), part.pieces
    rates = weights[TREATMENT] * under
    values = weights[BUILD] * task.build[pieces["tier"]] + weights[AREA] * task.area[pieces["tier"]] + rates[:, 0]
    first = 0
    while first < len(pieces):
        site, last, weak, strong = pieces[first]["site"], first, 1e200, 1e200
        while last < len(pieces) and pieces[last]["site"] == site:
            if pieces[last]["tier"] != NO_TIER:
                weak, strong = min(weak, rates[last, 1]), min(strong, rates[last, 1] + rates[last, 2])
            last += 1
        count = _gather(task, part, site, prices, (weak, strong), items)
        for piece in range(first, last):
            values[piece] += _fill(task, part, piece, (rates[piece, 1], rates[piece, 2]), items, count)
        first = last
    return values


@kernel
def _units(task: Task, pieces: np.ndarray) -> tuple[np.ndarray, int]:
    need = min(1000, max(120, 20 * len(task.required))) if task.flow.any() else 0
    return np.ceil(task.capacity[pieces["tier"]] * SLACK * need / max(task.flow.sum(), 1e-300)).astype(np.int64), need


@kernel
def _constant(task: Task, prices: np.ndarray) -> float:
    limits = np.where(task.limits < math.inf, task.limits * SLACK, 0.0)
    return float(prices[: len(task.flow)].sum() - (prices[len(task.flow) :] * limits).sum())


@kernel
def _follow(
    task: Task, part: Part, prices: np.ndarray, under: np.ndarray, chosen: np.ndarray, taken: np.ndarray
) -> np.ndarray:
    """The slope of this choice. Fills in the pairs `taken`, and moves the tangents towards where they are used."""
    items, sources = _room_for(len(task.flow)), len(task.flow)
    slope, weight = np.ones(sources + 4), task.weights[TREATMENT] + prices[sources + TREATMENT]
    used = np.zeros(4)
    taken[:] = 0
    for site, index in enumerate(chosen):
        piece, rates = part.pieces[index], (weight * under[index, 1], weight * under[index, 2])
        if piece["tier"] == NO_TIER:
            continue
        count, load, mass = _gather(task, part, site, prices, (rates[0], rates[0] + rates[1]), items), 0.0, 0.0
        _fill(task, part, index, rates, items, count)
        for item in range(count):
            source, share = items.sources[item], items.shares[item]
            taken[site, source], slope[source] = share, slope[source] - share
            load, mass = load + share * task.flow[source], mass + share * task.flow[source] * task.strength[source]
            used[TRANSPORT] += share * part.transport[site, source]
        used[BUILD], used[AREA] = used[BUILD] + task.build[piece["tier"]], used[AREA] + task.area[piece["tier"]]
        used[TREATMENT] += under[index, 0] + under[index, 1] * load + under[index, 2] * mass
        for near in range(max(0, index - 3), min(len(part.pieces), index + 4) if load > 0 else 0):
            other = part.pieces[near]
            if other["site"] == site and other["tier"] == piece["tier"]:
                h = load * (mass / load) ** (task.strength_exponent / task.volume_exponent)
                other["c_touch"] += 0.1 * (mass / load - other["c_touch"])
                other["h_touch"] += 0.1 * (h - other["h_touch"])
    slope[sources:] = np.where(task.limits < math.inf, used - task.limits, 0.0)
    return slope


@kernel
def climb(
    task: Task, part: Part, ascent: Ascent, means: Means, steps: int, target: float, cutoff: float
) -> tuple[np.ndarray, np.ndarray]:
    """Returns the bound with each piece chosen, and the pieces of the best choice, at the best prices."""
    sites, (units, need) = part.pieces["site"].copy(), _units(task, part.pieces)
    taken, most = np.zeros(means.pairs.shape), np.full(len(ascent.prices), math.inf)
    for _ in range(steps):
        under = lines(task, part.pieces)
        value, chosen = cheapest(sites, units, _values(task, part, ascent.trial, under), len(task.required), need)
        if value == math.inf:
            break
        slope = _follow(task, part, ascent.trial, under, chosen, taken)
        weight = advance(ascent, value + _constant(task, ascent.trial), slope, target, 0.0, most)
        means.pairs[:] = means.pairs + weight * (taken - means.pairs)
        means.pieces[:] = (1 - weight) * means.pieces
        means.pieces[chosen] += weight
        if ascent.state[BEST] >= cutoff:
            break
    values = _values(task, part, ascent.prices, lines(task, part.pieces))
    bounds = forced(sites, units, values, len(task.required), need) + _constant(task, ascent.prices)
    best = max(bounds.min(), ascent.state[BEST])
    ascent.state[BEST] = bounds.min()  # The tangents have moved, so the old best may never be seen again.
    return np.maximum(bounds, best), cheapest(sites, units, values, len(task.required), need)[1]
