"""The kernels of the Lagrangian subproblem that `relaxation` states: value each site, for `site_choice`.

Under capacities a site's exact value is a knapsack. Its last capacity multiplier gives a value that is no higher, in
one pass, so knapsacks are solved only for the sites that would be chosen.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.kernel import kernel, lean_kernel, summing_kernel
from ..core.search.knapsack import critical_ratio
from ..core.search.knapsack_01 import Workspace, least_loss
from ..core.search.lagrangian import BOUND, Volume
from ..core.tolerances import LIMIT_SLACK
from .instance import CLOSED, OPEN, Pairs
from .site_choice import Choice, SiteRows, Sites, choose_sites, next_trial, price_rows, row_subgradient
from .tuning import SPARE_PAIRS, SPARE_PER_ACTIVE_PAIR

RATIO, LOAD, GAIN, TAKEN = range(4)
"""The rows of `Scratch.items`."""


class Scratch(NamedTuple):
    """Arrays that one thread's kernels work in."""

    shares: np.ndarray
    """x_ij of each active pair."""
    subgradient: np.ndarray
    items: np.ndarray
    """(4, the most pairs of a site + 1)."""
    item_pairs: np.ndarray
    """Which of a site's pairs each item is."""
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


@summing_kernel
def _value_sites(
    active: Pairs,
    multipliers: np.ndarray,
    load: np.ndarray,
    sites: Sites,
    choice: Choice,
    fixed_part: np.ndarray,
) -> None:
    """v_j with Σ_i min(0, c_ij + u_j d_i − λ_i) − u_j s_j for the knapsack, which is no higher for any u_j.

    For a negative u_j, the least load takes the place of s_j.
    """
    starts, points, costs = active
    for site in range(len(fixed_part)):
        charge = choice.capacity_multipliers[site]
        total = 0.0
        if charge == 0:
            for pair in range(np.uint64(starts[site]), np.uint64(starts[site + 1])):
                reduced = costs[pair] - multipliers[np.uint32(points[pair])]
                total += reduced if reduced < 0 else 0.0
        else:
            for pair in range(np.uint64(starts[site]), np.uint64(starts[site + 1])):
                point = np.uint32(points[pair])
                reduced = costs[pair] + charge * load[point] - multipliers[point]
                total += reduced if reduced < 0 else 0.0
            total -= charge * (sites.capacity[site] if charge > 0 else sites.min_load[site])
        choice.values[site] = fixed_part[site] + total


@lean_kernel
def _fill_up(
    active: Pairs,
    site: int,
    multipliers: np.ndarray,
    load: np.ndarray,
    lacking: float,
    sites: Sites,
    choice: Choice,
    scratch: Scratch,
) -> float:
    """The least loss at which a site takes the load that it lacks. No unit of it loses more than the bonus's cap."""
    cap = sites.bonus_cap[site]
    count = 0
    for pair in range(active.starts[site], active.starts[site + 1]):
        amount = load[active.others[pair]]
        loss = active.costs[pair] - multipliers[active.others[pair]]
        if 0 <= loss < cap * amount:
            scratch.items[RATIO, count] = -loss / amount
            scratch.items[LOAD, count] = amount
            count += 1
    ratio = -cap
    critical_share = 0.0
    offered = 0.0
    for item in range(count):
        offered += scratch.items[LOAD, item]
    if offered > lacking * LIMIT_SLACK:
        ratio, critical_share = critical_ratio(scratch.items[RATIO], scratch.items[LOAD], count, lacking)
    choice.capacity_multipliers[site] = ratio
    total = -ratio * lacking
    for pair in range(active.starts[site], active.starts[site + 1]):
        amount = load[active.others[pair]]
        loss = active.costs[pair] - multipliers[active.others[pair]]
        if loss >= 0 and amount > 0:
            scratch.shares[pair] = (-loss / amount > ratio) + critical_share * (-loss / amount == ratio)
            total += min(0.0, loss + ratio * amount)
    return total


@lean_kernel
def _is_limited(sites: Sites, site: int) -> bool:
    return sites.capacity[site] < math.inf or sites.min_load[site] > 0


@lean_kernel
def _solve_knapsack(
    active: Pairs, site: int, multipliers: np.ndarray, load: np.ndarray, sites: Sites, choice: Choice, scratch: Scratch
) -> float:
    """The exact value of serving demand at a site. Sets its shares and its capacity multiplier."""
    points = active.others[active.starts[site] : active.starts[site + 1]]
    costs = active.costs[active.starts[site] : active.starts[site + 1]]
    shares = scratch.shares[active.starts[site] : active.starts[site + 1]]
    ratios = scratch.items[RATIO]
    loads = scratch.items[LOAD]
    gains = scratch.items[GAIN]
    taken = scratch.items[TAKEN]
    capacity = sites.capacity[site]

    # The items are the pairs that gain, and have a load. Those with none are simply taken.
    count = 0
    wanted = 0.0
    value = 0.0
    for pair in range(len(points)):
        gain = multipliers[np.uint32(points[pair])] - costs[pair]
        amount = load[np.uint32(points[pair])]
        shares[pair] = gain > 0
        scratch.item_pairs[np.uint64(count)] = pair
        gains[np.uint64(count)] = gain
        loads[np.uint64(count)] = amount
        count += (gain > 0) & (amount > 0)
        wanted += amount * (gain > 0)
        value -= gain * (gain > 0)
    choice.capacity_multipliers[site] = 0.0
    if wanted < sites.min_load[site]:
        return value + _fill_up(active, site, multipliers, load, sites.min_load[site] - wanted, sites, choice, scratch)
    if wanted <= capacity:
        return value

    for item in range(count):
        ratios[item] = gains[item] / loads[item]
        taken[item] = loads[item]
    ratio, critical_share = critical_ratio(ratios, taken, count, capacity)
    choice.capacity_multipliers[site] = ratio
    value -= ratio * capacity
    for item in range(count):
        own_ratio = gains[item] / loads[item]
        taken[item] = (own_ratio > ratio) + critical_share * (own_ratio == ratio)
        value += min(gains[item], ratio * loads[item])
        ratios[item] = own_ratio - ratio
    if sites.whole_loads:
        # The loss is measured from the continuous value at the capacity itself, so the slack is taken off again.
        limit = capacity * LIMIT_SLACK
        loss = least_loss(ratios, loads, count, limit, ratio, (math.inf, 0.0), taken, scratch.knapsack)
        value += max(0.0, loss - ratio * (limit - capacity))
    for item in range(count):
        shares[scratch.item_pairs[item]] = taken[item]
    return value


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
    values, opened, _ = choice
    subgradient = scratch.subgradient
    fixed_part = scratch.fixed_part
    total = 0.0
    for point in range(points):
        total += multipliers[point]
        subgradient[point] = 1.0
    total += price_rows(sites, rows, multipliers[points:], fixed_part)

    _value_sites(active, multipliers, load, sites, choice, fixed_part)
    for site in range(len(values)):
        scratch.exact[site] = not _is_limited(sites, site) or sites.status[site] == CLOSED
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
            choose_sites(sites, choice, scratch.ranking)
        is_first_pass = False

    for site in range(len(values)):
        if opened[site] > 0:
            total += values[site]
            served = active.others[active.starts[site] : active.starts[site + 1]]
            if not _is_limited(sites, site):
                costs = active.costs[active.starts[site] : active.starts[site + 1]]
                for pair in range(len(served)):
                    subgradient[np.uint32(served[pair])] -= multipliers[np.uint32(served[pair])] > costs[pair]
            else:
                shares = scratch.shares[active.starts[site] : active.starts[site + 1]]
                for pair in range(len(served)):
                    subgradient[np.uint32(served[pair])] -= shares[pair]
    row_subgradient(rows, opened, subgradient[points:])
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
    lowest: float,
    steps: int,
    target: float,
    cutoff: float,
) -> float:
    """Steps of the ascent. Returns L at the best multipliers, with `choice` solved there and every value exact.

    The multipliers must be at most `upper`, and those of the points at least `lowest`. `estimate` is the running mean
    of the choices. The target, the cutoff and L are all without the objective's constant.
    """
    while True:
        is_last = steps == 0 or volume.state[BOUND] >= cutoff
        multipliers = volume.multipliers if is_last else volume.trial
        value = _solve(active, load, sites, rows, multipliers, choice, scratch, is_last)
        if is_last:
            return value
        weight = next_trial(volume, value, scratch.subgradient, target, len(load), lowest, upper)
        for site in range(len(estimate)):
            estimate[site] += weight * (choice.opened[site] - estimate[site])
        steps -= 1
