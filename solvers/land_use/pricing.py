"""The pricing problem: the best use of each patch on its own, at given multipliers of the markets and the limits.

A patch's sets of centres are searched depth first, and `thresholds.py` solves each. Given a set's multipliers, every
parcel earns some `top`. One more centre can add no more than it would gain alone if it had to pay each parcel that,
which is a continuous knapsack. So the set's bound plus these gains bounds every larger set.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.kernel import kernel, lean_kernel, wide
from ..core.search.knapsack import critical_ratio
from ..core.tolerances import LIMIT_SLACK, NOISE, TINY
from .instance import Block, Rules
from .problem import FOOD
from .thresholds import NO_PICK, Parcels, Simplex, allocate, meet_thresholds
from .tuning import LEAST_WORTH_SHARE, MOST_SETS

IDLE = -1
CENTRES, FREE = range(2)
"""The columns of `_Search.stack`."""


class PricingProblem(NamedTuple):
    """Of one block. The same problem always gets the same solution, which can so be made again when it is needed."""

    multipliers: np.ndarray
    """(rows,)."""
    opened: np.ndarray
    barred: np.ndarray
    """These two are (patches,): the sets of centres that must be open, and closed."""
    tolerance: float
    """Each patch is solved to this share of its worth."""


class Priced(NamedTuple):
    """The solution of a pricing problem."""

    bound: float
    """On the value, with the food sold and the limits paid at the multipliers."""
    bound_without_centres: float
    """The same where centres are free, of any size, and in every region."""
    value: float
    """Of the best use found, without the multipliers."""
    products: np.ndarray
    """(rows,)."""
    sets: np.ndarray
    """(patches,): the open centres."""


class _Search(NamedTuple):
    """Room for the search of one patch."""

    plain_use: np.ndarray
    """Each parcel's best use that needs no centre, or `IDLE`."""
    stack: np.ndarray
    """The sets still to try, each with the centres that may be added to it."""
    promises: np.ndarray
    """The bound on each of those and its larger sets."""
    added: np.ndarray
    """(centre types,): the most that each adds to the set in hand."""
    ratios: np.ndarray
    loads: np.ndarray
    """These two are for the knapsack."""
    multipliers: np.ndarray
    weights: np.ndarray
    """These two are the allocations that the best set mixes. Unused ones have no weight."""


def price(block: Block, rules: Rules, problem: PricingProblem) -> Priced:
    """A task for the executor."""
    return _solve(block, rules, problem, np.zeros((0, 0)), 0.0)


def mixed_shares(
    block: Block, rules: Rules, problems: Sequence[PricingProblem], weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A task for the executor: the parcels, uses and shares of a weighted mean of some problems' solutions."""
    shares = np.zeros(block.values.shape)
    for problem, weight in zip(problems, weights / weights.sum(), strict=True):
        _solve(block, rules, problem, shares, float(weight))
    parcels, uses = np.nonzero(shares > NOISE)
    found = shares[parcels, uses]
    return parcels, uses, np.where(found > 1 - NOISE, 1.0, found)


def _solve(block: Block, rules: Rules, problem: PricingProblem, shares: np.ndarray, weight: float) -> Priced:
    types = len(rules.centre_uses)
    size = int((block.starts[1:] - block.starts[:-1]).max())
    deepest = types * types + 1
    search = _Search(
        plain_use=np.empty(size, np.int64),
        stack=np.empty((deepest, 2), np.int64),
        promises=np.empty(deepest),
        added=np.empty(types),
        ratios=np.empty(size + 1),
        loads=np.empty(size + 1),
        multipliers=np.empty((types + 1, types)),
        weights=np.empty(types + 1),
    )
    products = np.zeros(rules.row_count)
    sets = np.zeros(len(problem.opened), np.int64)
    room = (Parcels.room_for(types, size), Simplex.room_for(types), search)
    bound, bound_without_centres, priced = _price_block(block, rules, problem, *room, products, sets, shares, weight)
    paid = problem.multipliers * products
    value = priced - paid[: rules.commodities].sum() + paid[rules.commodities :].sum()
    return Priced(bound, bound_without_centres, value, products, sets)


@lean_kernel
def _load_patch(
    block: Block, rules: Rules, multipliers: np.ndarray, first: int, size: int, parcels: Parcels, plain_use: np.ndarray
) -> tuple[float, float]:
    """Fill in the parcels. Returns their worth without centres, and the most that any centres could add to it."""
    worth = 0.0
    most_gain = 0.0
    for parcel in range(size):
        own = np.uint64(first + parcel)  # Unsigned, so that it needs no test for being negative.
        best = block.values[own, FOOD]
        for product in range(block.commodity.shape[1]):
            best += multipliers[block.commodity[own, product]] * block.food_yield[own, product]
        choice = FOOD if best > 0 else IDLE
        best = max(best, 0.0)
        for index in range(len(rules.plain_uses)):
            use = np.uint64(rules.plain_uses[index])
            value = block.values[own, use] - multipliers[np.uint64(rules.row_of_use[use])] * block.yields[own, use]
            choice = rules.plain_uses[index] if value > best else choice
            best = max(best, value)
        plain_use[parcel] = choice
        worth += best
        greatest = 0.0
        for centre in range(len(rules.centre_uses)):
            use = np.uint64(rules.centre_uses[centre])
            value = block.values[own, use] - multipliers[np.uint64(rules.row_of_use[use])] * block.yields[own, use]
            parcels.gains[centre, parcel] = value - best
            parcels.yields[centre, parcel] = block.yields[own, use]
            greatest = max(greatest, value - best)
        most_gain += greatest
    return worth, most_gain


@lean_kernel
def _gain_alone(parcels: Parcels, size: int, centre: int, threshold: float, search: _Search) -> float:
    """The most that one centre adds, where each parcel must be paid its `top` to leave."""
    total = 0.0
    lacking = threshold
    for parcel in range(size):
        gain = parcels.gains[centre, parcel] - parcels.top[parcel]
        total += max(gain, 0.0)
        lacking -= parcels.yields[centre, parcel] if gain > 0 else 0.0
    if lacking <= 0 or total == 0:
        return total
    spare = 0.0
    count = wide(0)
    for parcel in range(size):
        gain = parcels.gains[centre, parcel] - parcels.top[parcel]
        made = parcels.yields[centre, parcel]
        search.ratios[count] = gain / made
        search.loads[count] = made
        is_item = (gain <= 0) & (made > 0)
        count += is_item
        spare += made * is_item
    if spare + (LIMIT_SLACK - 1) * threshold < lacking:
        return 0.0
    multiplier = -critical_ratio(search.ratios, search.loads, count, min(lacking, spare * (1 - NOISE)))[0]
    total = -multiplier * threshold
    for parcel in range(size):
        gain = parcels.gains[centre, parcel] - parcels.top[parcel]
        total += max(0.0, gain + multiplier * parcels.yields[centre, parcel])
    return total


@lean_kernel
def _keep_mixture(simplex: Simplex, count: int, search: _Search) -> None:
    """Copy the allocations in the basis for a set of `count` centres."""
    for row in range(len(search.weights)):
        search.weights[row] = 0.0
        if row <= count and simplex.basis[row] >= 2 * count:
            search.weights[row] = simplex.amounts[row]
            for centre in range(len(search.added)):
                search.multipliers[row, centre] = simplex.multipliers[simplex.basis[row] - 2 * count, centre]


@lean_kernel
def _push_larger_sets(search: _Search, depth: int, centres: int, promise: float) -> int:
    """One for each centre that adds something. It may go on to add only lesser ones. Returns the stack's new depth."""
    free = 0
    while True:
        least = -1
        for centre in range(len(search.added)):
            if search.added[centre] > 0 and (least < 0 or search.added[centre] < search.added[least]):
                least = centre
        if least < 0:
            return depth
        promise += search.added[least]
        search.added[least] = 0.0
        search.stack[depth, CENTRES] = centres | 1 << least
        search.stack[depth, FREE] = free
        search.promises[depth] = promise
        depth += 1
        free |= 1 << least


@lean_kernel
def _add_allocation(
    block: Block,
    rules: Rules,
    first: int,
    size: int,
    picks: np.ndarray,
    plain_use: np.ndarray,
    weight: float,
    products: np.ndarray,
    shares: np.ndarray,
    share: float,
) -> None:
    """Add an allocation to the `products` with a `weight`, and to the `shares`, unless empty, with a `share`."""
    for parcel in range(size):
        own = np.uint64(first + parcel)
        use = plain_use[parcel] if picks[parcel] == NO_PICK else rules.centre_uses[picks[parcel]]
        if use == FOOD:
            for product in range(block.commodity.shape[1]):
                products[block.commodity[own, product]] += weight * block.food_yield[own, product]
        elif use != IDLE:
            products[rules.row_of_use[use]] += weight * block.yields[own, use]
        if use != IDLE and len(shares):
            shares[own, use] += share


@kernel
def _price_block(
    block: Block,
    rules: Rules,
    problem: PricingProblem,
    parcels: Parcels,
    simplex: Simplex,
    search: _Search,
    products: np.ndarray,
    sets: np.ndarray,
    shares: np.ndarray,
    weight: float,
) -> tuple[float, float, float]:
    """Returns the two bounds of `Priced`, and the value at the multipliers. Fills in `products` and `sets`.

    The solution is added to `shares` (parcels, 1 + uses) with this `weight`, unless that array is empty.
    """
    types = len(rules.centre_uses)
    total_bound = 0.0
    total_without_centres = 0.0
    total_value = 0.0
    for patch in range(len(sets)):
        first = block.starts[patch]
        size = block.starts[patch + 1] - first
        worth, most_gain = _load_patch(block, rules, problem.multipliers, first, size, parcels, search.plain_use)
        scale = max(worth + most_gain, TINY)
        tolerance = problem.tolerance * max(worth, LEAST_WORTH_SHARE * scale)

        search.stack[0, CENTRES] = problem.opened[patch]
        search.stack[0, FREE] = ((1 << types) - 1) & ~(problem.opened[patch] | problem.barred[patch])
        search.promises[0] = math.inf
        depth = wide(1)
        tried = 0
        best = -math.inf
        bound = -math.inf
        while depth:
            depth -= 1
            if search.promises[depth] <= best + tolerance or tried >= MOST_SETS:
                bound = max(bound, search.promises[depth])
                continue
            tried += 1
            centres = search.stack[depth, CENTRES]
            free = search.stack[depth, FREE]
            cost = 0.0
            for centre in range(types):
                cost += rules.centre_cost[centre] * (centres >> centre & 1)
            # A set that cannot win still needs good multipliers, if they are to bound larger sets.
            cutoff = best - scale if free else best + cost
            value, own_bound, allocation, count = meet_thresholds(
                parcels, simplex, size, centres, rules.threshold, scale, tolerance, cutoff
            )
            bound = max(bound, own_bound - cost)
            if value - cost > best:
                best = value - cost
                sets[patch] = centres
                _keep_mixture(simplex, count, search)
            if free:
                allocate(parcels, size, centres, simplex.multipliers, allocation)
                for centre in range(types):
                    search.added[centre] = 0.0
                    if free >> centre & 1:
                        gain = _gain_alone(parcels, size, centre, rules.threshold[centre], search)
                        search.added[centre] = gain - rules.centre_cost[centre]
                depth = _push_larger_sets(search, depth, centres, own_bound - cost)

        total_bound += worth + bound
        total_without_centres += worth + most_gain
        total_value += worth + best
        for row in range(types + 1):
            part = search.weights[row]
            if part > 0:
                allocate(parcels, size, sets[patch], search.multipliers, row)
                picks = parcels.picks
                _add_allocation(
                    block, rules, first, size, picks, search.plain_use, part, products, shares, part * weight
                )
    return total_bound, total_without_centres, total_value
