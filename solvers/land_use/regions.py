"""The best use of each region on its own, at given prices of the commodities and the limits.

A region's sets of centres are searched depth first. Given the premiums of a set, one more centre can add no more than
it would gain alone over what each parcel now earns, which is a knapsack. These gains add up to a bound.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.kernel import kernel, lean_kernel
from ..core.search.knapsack import critical_ratio
from .land import Rules, Tract
from .thresholds import Mix, allocate, meet

MOST_SETS = 3000
"""That are tried in one region. The bound covers the rest."""


class Outcome(NamedTuple):
    """Of a tract."""

    bound: float
    """On the value, with the food sold and the limits paid at the prices."""
    value: float
    """Of the best use found, without the prices."""
    products: np.ndarray
    """By price."""
    sets: np.ndarray
    """By patch."""


@lean_kernel
def _gain_alone(gains: np.ndarray, yields: np.ndarray, top: np.ndarray, threshold: float, work: np.ndarray) -> float:
    """The most that one centre adds, where each parcel must be paid its `top` to leave."""
    total, lacking, spare, count = 0.0, threshold, 0.0, 0
    for parcel in range(len(top)):
        gain = gains[parcel] - top[parcel]
        total, lacking = total + max(gain, 0.0), lacking - (yields[parcel] if gain > 0 else 0.0)
    if lacking <= 0 or total == 0:
        return total
    for parcel in range(len(top)):
        work[0, count], work[1, count] = (gains[parcel] - top[parcel]) / yields[parcel], yields[parcel]
        wanted = (gains[parcel] <= top[parcel]) & (yields[parcel] > 0)
        count, spare = count + wanted, spare + yields[parcel] * wanted
    if spare * (1 + 1e-9) < lacking:
        return 0.0
    premium = -critical_ratio(work[0], work[1], count, min(lacking, spare * (1 - 1e-12)))[0]
    total = -premium * threshold
    for parcel in range(len(top)):
        total += max(0.0, gains[parcel] - top[parcel] + premium * yields[parcel])
    return total


@kernel
def _members(centres: int, count: int) -> np.ndarray:
    return np.flatnonzero((centres >> np.arange(count)) & 1)


@kernel
def _best_set(
    gains: np.ndarray, yields: np.ndarray, rules: Rules, opened: int, barred: int, scale: float, tolerance: float
) -> tuple[float, int, Mix]:
    """A bound, the best set that holds the `opened` centres and none that is `barred`, and its allocation."""
    types, size = gains.shape
    top, picks, work = np.empty(size), np.empty(size, np.int64), np.empty((2, size + 1))
    best = meet(gains, yields, _members(opened, types), rules.threshold, scale, (tolerance, -math.inf))
    stack, chosen, most, bound = [(opened, ~(opened | barred), math.inf)], opened, -math.inf, -math.inf
    for tried in range(2**62):
        if not stack:
            break
        centres, free, promise = stack.pop()
        if promise <= most + tolerance or tried >= MOST_SETS:
            bound = max(bound, promise)
            continue
        members = _members(centres, types)
        cost = rules.centre_cost[members].sum()
        floor = most + cost if not len(_members(free, types)) else most - scale
        mix = meet(gains, yields, members, rules.threshold, scale, (tolerance, floor)) if tried else best
        if mix.value - cost > most:
            best, chosen, most = mix, centres, mix.value - cost
        bound = max(bound, mix.bound - cost)
        allocate(gains, yields, members, mix.best, top, picks)
        more = np.zeros(types)
        for centre in _members(free, types):
            more[centre] = _gain_alone(gains[centre], yields[centre], top, rules.threshold[centre], work)
            more[centre] -= rules.centre_cost[centre]
        free, promise = 0, mix.bound - cost
        for centre in np.argsort(more):
            if more[centre] > 0:
                promise += more[centre]
                stack.append((centres | 1 << centre, free, promise))
                free |= 1 << centre
    return bound, chosen, best


@kernel
def _without_centres(tract: Tract, rules: Rules, prices: np.ndarray, first: int, size: int) -> tuple[np.ndarray, ...]:
    """Each parcel's best use that needs no centre (−1 for idle) and its worth, and the centres' gains and yields."""
    uses, worth = np.empty(size, np.int64), np.empty(size)
    gains, yields = np.empty((len(rules.centre_uses), size)), np.empty((len(rules.centre_uses), size))
    for parcel in range(size):
        values, made = tract.values[first + parcel], tract.yields[first + parcel]
        best = values[0] + prices[tract.commodity[first + parcel]] * made[0]
        best, choice = (best, 0) if best > 0 else (0.0, -1)
        for use in rules.plain_uses:
            value = values[use] - prices[rules.price_of_use[use]] * made[use]
            best, choice = (value, use) if value > best else (best, choice)
        uses[parcel], worth[parcel] = choice, best
        for centre, use in enumerate(rules.centre_uses):
            gains[centre, parcel] = values[use] - prices[rules.price_of_use[use]] * made[use] - best
            yields[centre, parcel] = made[use]
    return uses, worth, gains, yields


@kernel
def best_uses(
    tract: Tract,
    rules: Rules,
    prices: np.ndarray,
    opened: np.ndarray,
    barred: np.ndarray,
    tolerance: float,
    shares: np.ndarray,
) -> Outcome:
    """Each patch is solved to this share of its worth. The parcels' `shares` are filled in, unless that is empty."""
    bound = priced = 0.0
    products, sets = np.zeros(len(prices)), np.zeros(len(opened), np.int64)
    for patch in range(len(opened)):
        first, size = tract.starts[patch], tract.starts[patch + 1] - tract.starts[patch]
        uses, worth, gains, yields = _without_centres(tract, rules, prices, first, size)
        scale = worth.sum() + rules.centre_cost.sum() + 1e-300
        for gain in gains.ravel():
            scale += abs(gain) if gain > -math.inf else 0.0
        room = tolerance * max(worth.sum(), 0.01 * scale)
        most, sets[patch], mix = _best_set(gains, yields, rules, opened[patch], barred[patch], scale, room)
        members, picks = _members(sets[patch], len(gains)), np.empty(size, np.int64)
        bound, priced = bound + worth.sum() + most, priced + worth.sum() + mix.value - rules.centre_cost[members].sum()
        for weight, premiums in zip(mix.weights, mix.premiums):  # noqa: B905, as Numba has no `strict`.
            allocate(gains, yields, members, premiums, worth, picks)
            for parcel in range(size):
                use = rules.centre_uses[picks[parcel]] if picks[parcel] >= 0 else uses[parcel]
                if use >= 0:
                    price = rules.price_of_use[use] if use else tract.commodity[first + parcel]
                    products[price] += weight * tract.yields[first + parcel, use]
                    if len(shares):
                        shares[first + parcel, use] += weight
    paid = prices * products
    return Outcome(bound, priced - paid[: rules.commodities].sum() + paid[rules.commodities :].sum(), products, sets)
