"""The kernels of the Lagrangian subproblem that `relaxation` states: value each site, then choose the best.

Under capacities a site's exact value is a knapsack. Its last capacity multiplier gives a value that is no higher, in
one pass, so knapsacks are solved only for the sites that would be chosen.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.kernel import kernel, lean_kernel
from ..core.search.knapsack import critical_ratio
from ..core.search.knapsack_01 import Workspace, least_loss
from ..core.search.lagrangian import BOUND, Volume, advance
from ..core.tolerances import LIMIT_SLACK
from .instance import CLOSED, FREE, OPEN, Pairs
from .tuning import SPARE_PAIRS, SPARE_PER_ACTIVE_PAIR

RATIO, LOAD, REDUCED, TAKEN = range(4)
"""The rows of `Scratch.items`."""


class Sites(NamedTuple):
    """The sites of a node."""

    status: np.ndarray
    cost: np.ndarray
    capacity: np.ndarray
    fewest: int
    most: int
    whole_loads: bool
    """Whether the knapsacks are 0-1, and not continuous."""


class SiteRows(NamedTuple):
    """Further constraints on the sites, Σ_j a_rj y_j ≥ b_r. The `costs` of the entries are the coefficients a."""

    entries: Pairs
    least: np.ndarray


class Choice(NamedTuple):
    """The subproblem's solution. Each array has an entry for each site."""

    values: np.ndarray
    """v_j. For a site that is not chosen it may be too low, unless every site was valued exactly."""
    opened: np.ndarray
    """y_j, as 0 or 1."""
    capacity_multipliers: np.ndarray
    """u_j. They are kept from one solution to the next."""


class Scratch(NamedTuple):
    """Arrays that one thread's kernels work in."""

    shares: np.ndarray
    """x_ij of each active pair."""
    subgradient: np.ndarray
    items: np.ndarray
    """(4, the most pairs of a site + 1)."""
    exact: np.ndarray
    """(sites,): whether the value is exact."""
    fixed_part: np.ndarray
    """(sites,): the part of a value that does not come from serving demand."""
    ranking: np.ndarray
    """(sites,)."""
    knapsack: Workspace


@kernel
def count_active_pairs(
    pairs: Pairs,
    sites: Sites,
    multipliers: np.ndarray,
    upper: np.ndarray,
    ends: np.ndarray,
    counts: np.ndarray,
) -> None:
    """Find each point's active pairs: those that cost less than its multiplier, and a few more.

    They end at `ends`, and `upper` is lowered to the cost of the next. `counts` gets how many each site has.
    """
    for point in range(len(ends)):
        spare = SPARE_PAIRS
        ends[point] = pairs.starts[point + 1]
        for pair in range(pairs.starts[point], pairs.starts[point + 1]):
            site = pairs.others[pair]
            if sites.status[site] == CLOSED:
                continue
            spare += SPARE_PER_ACTIVE_PAIR if pairs.costs[pair] <= multipliers[point] else -1.0
            takes_all = sites.status[site] == OPEN and sites.capacity[site] == math.inf
            if spare < 0 or takes_all:
                upper[point] = min(upper[point], pairs.costs[pair])
                ends[point] = pair
                break
            counts[site] += 1


@kernel
def group_by_site(pairs: Pairs, status: np.ndarray, ends: np.ndarray, by_site: Pairs, filled: np.ndarray) -> None:
    """Copy each point's pairs up to its end into `by_site`. `filled` starts as a copy of `by_site.starts`."""
    for point in range(len(ends)):
        for pair in range(pairs.starts[point], ends[point]):
            site = pairs.others[pair]
            if status[site] != CLOSED:
                by_site.others[filled[site]] = point
                by_site.costs[filled[site]] = pairs.costs[pair]
                filled[site] += 1


@lean_kernel
def _serving_value(
    active: Pairs, site: int, multipliers: np.ndarray, load: np.ndarray, capacity: float, capacity_multiplier: float
) -> float:
    """Σ_i min(0, c_ij + u_j d_i − λ_i) − u_j s_j, which is at most the knapsack's value for any u_j ≥ 0."""
    points = active.others[active.starts[site] : active.starts[site + 1]]
    costs = active.costs[active.starts[site] : active.starts[site + 1]]
    total = 0.0
    if capacity_multiplier == 0:
        for pair in range(len(points)):
            total += min(0.0, costs[pair] - multipliers[np.uint32(points[pair])])
        return total
    for pair in range(len(points)):
        point = np.uint32(points[pair])
        total += min(0.0, costs[pair] + capacity_multiplier * load[point] - multipliers[point])
    return total - capacity_multiplier * capacity


@lean_kernel
def _solve_knapsack(
    active: Pairs, site: int, multipliers: np.ndarray, load: np.ndarray, sites: Sites, choice: Choice, scratch: Scratch
) -> float:
    """The exact value of serving demand at a site. Sets its shares and its capacity multiplier."""
    first = active.starts[site]
    end = active.starts[site + 1]
    items = scratch.items
    capacity = sites.capacity[site]
    count = 0
    wanted = 0.0
    for pair in range(first, end):
        gain = multipliers[active.others[pair]] - active.costs[pair]
        amount = load[active.others[pair]]
        scratch.shares[pair] = gain > 0
        items[RATIO, count] = gain / amount
        items[LOAD, count] = amount
        count += (gain > 0) & (amount > 0)
        wanted += amount * (gain > 0)
    ratio, critical_share = critical_ratio(items[RATIO], items[LOAD], count * (wanted > capacity), capacity)
    choice.capacity_multipliers[site] = ratio
    value = -ratio * capacity if ratio > 0 else 0.0

    count = 0
    for pair in range(first, end):
        if scratch.shares[pair] > 0:
            gain = multipliers[active.others[pair]] - active.costs[pair]
            amount = load[active.others[pair]]
            value -= max(0.0, gain - ratio * amount)
            items[RATIO, count] = gain / amount
            items[REDUCED, count] = gain - ratio * amount
            items[LOAD, count] = amount
            count += 1
    if ratio == 0:
        return value
    for item in range(count):
        items[TAKEN, item] = (items[RATIO, item] > ratio) + critical_share * (items[RATIO, item] == ratio)
    if sites.whole_loads:
        # The loss is measured from the continuous value at the capacity itself, so the slack is taken off again.
        limit = capacity * LIMIT_SLACK
        loss = least_loss(items[REDUCED], items[LOAD], count, limit, ratio, items[TAKEN], scratch.knapsack)
        value += max(0.0, loss - ratio * (limit - capacity))
    count = 0
    for pair in range(first, end):
        if scratch.shares[pair] > 0:
            scratch.shares[pair] = items[TAKEN, count]
            count += 1
    return value


@lean_kernel
def _nth_smallest(values: np.ndarray, count: int, rank: int) -> float:
    """Of the first `count` values, which are left in disorder. `rank` counts from 1."""
    while True:
        pivot = values[count // 2]
        below = 0
        equal = 0
        for index in range(count):
            below += values[index] < pivot
            equal += values[index] == pivot
        if below < rank <= below + equal:
            return pivot
        sign = -1.0 if rank <= below else 1.0
        rank -= 0 if rank <= below else below + equal
        kept = 0
        for index in range(count):
            values[kept] = values[index]
            kept += sign * (values[index] - pivot) > 0
        count = kept


@lean_kernel
def _choose_sites(sites: Sites, choice: Choice, ranking: np.ndarray) -> None:
    """Open the free sites of negative value, or as many of the lowest as the limits on their number ask."""
    free = 0
    fixed = 0
    gaining = 0
    for site in range(len(ranking)):
        ranking[free] = choice.values[site]
        free += sites.status[site] == FREE
        fixed += sites.status[site] == OPEN
        gaining += (sites.status[site] == FREE) & (choice.values[site] < 0)
    left = min(max(gaining, sites.fewest - fixed), sites.most - fixed)
    threshold = _nth_smallest(ranking, free, left) if left > 0 else -math.inf
    for site in range(len(ranking)):
        below = (sites.status[site] == FREE) & (choice.values[site] < threshold)
        choice.opened[site] = below | (sites.status[site] == OPEN)
        left -= below
    for site in range(len(ranking)):
        if left > 0 and sites.status[site] == FREE and choice.values[site] == threshold:
            choice.opened[site] = 1
            left -= 1


@lean_kernel
def _solve(
    active: Pairs,
    load: np.ndarray,
    sites: Sites,
    rows: SiteRows,
    multipliers: np.ndarray,
    choice: Choice,
    scratch: Scratch,
    all_exact: bool,
) -> float:
    """L without the objective's constant. Fills in the choice and the subgradient."""
    points = len(load)
    values, opened, capacity_multipliers = choice
    subgradient = scratch.subgradient
    fixed_part = scratch.fixed_part
    total = 0.0
    for point in range(points):
        total += multipliers[point]
        subgradient[point] = 1.0
    for site in range(len(values)):
        fixed_part[site] = sites.cost[site]
    for row in range(len(rows.least)):
        total += multipliers[points + row] * rows.least[row]
        for entry in range(rows.entries.starts[row], rows.entries.starts[row + 1]):
            fixed_part[rows.entries.others[entry]] -= multipliers[points + row] * rows.entries.costs[entry]

    for site in range(len(values)):
        serving = _serving_value(active, site, multipliers, load, sites.capacity[site], capacity_multipliers[site])
        values[site] = fixed_part[site] + serving
        scratch.exact[site] = sites.capacity[site] == math.inf or sites.status[site] == CLOSED
        opened[site] = all_exact or opened[site] > 0
    changed = True
    is_first_pass = True
    while changed:
        changed = is_first_pass
        for site in range(len(values)):
            if opened[site] > 0 and not scratch.exact[site]:
                values[site] = fixed_part[site] + _solve_knapsack(
                    active, site, multipliers, load, sites, choice, scratch
                )
                scratch.exact[site] = True
                changed = True
        if changed:
            _choose_sites(sites, choice, scratch.ranking)
        is_first_pass = False

    for site in range(len(values)):
        if opened[site] > 0:
            total += values[site]
            unlimited = sites.capacity[site] == math.inf
            for pair in range(active.starts[site], active.starts[site + 1]):
                point = active.others[pair]
                subgradient[point] -= (
                    1.0 * (multipliers[point] > active.costs[pair]) if unlimited else scratch.shares[pair]
                )
    for row in range(len(rows.least)):
        subgradient[points + row] = rows.least[row]
        for entry in range(rows.entries.starts[row], rows.entries.starts[row + 1]):
            subgradient[points + row] -= rows.entries.costs[entry] * opened[rows.entries.others[entry]]
    return total


@kernel
def take_steps(
    active: Pairs,
    load: np.ndarray,
    sites: Sites,
    rows: SiteRows,
    volume: Volume,
    upper: np.ndarray,
    estimate: np.ndarray,
    choice: Choice,
    scratch: Scratch,
    steps: int,
    target: float,
    cutoff: float,
) -> float:
    """Steps of the ascent. Returns L at the best multipliers, with `choice` solved there and every value exact.

    The multipliers must be at most `upper`. `estimate` is the running mean of the choices. The target, the cutoff and
    L are all without the objective's constant.
    """
    subgradient = scratch.subgradient
    while True:
        is_last = steps == 0 or volume.state[BOUND] >= cutoff
        multipliers = volume.multipliers if is_last else volume.trial
        value = _solve(active, load, sites, rows, multipliers, choice, scratch, is_last)
        if is_last:
            return value
        for index in range(len(multipliers)):
            if multipliers[index] >= upper[index]:
                subgradient[index] = min(subgradient[index], 0.0)
            elif multipliers[index] <= 0:
                subgradient[index] = max(subgradient[index], 0.0)
        weight = advance(volume, value, subgradient, target, 0.0, upper)
        for site in range(len(estimate)):
            estimate[site] += weight * (choice.opened[site] - estimate[site])
        steps -= 1
