"""Simulated annealing on the open sites, under capacities. Each set is valued by its transportation problem.

A move closes a site, opens one, or does both. The most that it may cost is drawn first. The present multipliers then
give a bound on its cost in one pass, which rejects most moves, and the transportation solve stops once it reaches that.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.kernel import kernel, lean_kernel
from ..core.search.draws import below, uniform
from ..core.search.knapsack import critical_ratio
from .instance import Pairs
from .transportation import NOBODY, OUTSIDE, Network, solve_network
from .tuning import FAR_MOVE_SHARE, LEFT_OUT_SHARE, RESIZING_SHARE, WORK_OF_A_DRAW, WORK_OF_A_GAIN_PAIR

FIRST, SECOND = range(2)
"""The rows of `Prices.priced`."""


class Candidates(NamedTuple):
    """The sites that annealing may open."""

    by_point: Pairs
    by_site: Pairs
    site_cost: np.ndarray
    capacity: np.ndarray
    min_load: np.ndarray
    spend: np.ndarray
    required: np.ndarray
    budget: float
    most: int
    change: np.ndarray
    most_change: float


class Layout(NamedTuple):
    """Which site is in which slot."""

    site_of: np.ndarray
    """(slots,): `NOBODY` for the outside and for an empty slot."""
    opened: np.ndarray
    """(sites,) of flags."""
    best_opened: np.ndarray
    """(sites,): the best set so far."""


class Prices(NamedTuple):
    """What the present solution says about moves."""

    slot: np.ndarray
    """(points,): each point's cheapest slot, at the multipliers."""
    priced: np.ndarray
    """(2, points): t_ik + u_k at that slot, and at the second cheapest."""
    closing: np.ndarray
    """(slots,): what emptying each would add to the dual value."""
    multipliers: np.ndarray
    """A copy of the network's."""
    left_out: np.ndarray
    """(points + 1,): those whose cheapest slot is the outside. The last entry says how many there are."""
    items: np.ndarray
    """(2, points + 1), for a knapsack."""


@lean_kernel
def _size(network: Network, point: int) -> float:
    """What a point's unit cost is multiplied by."""
    return network.load[point] if network.load[point] > 0 else 1.0


@lean_kernel
def _place(network: Network, candidates: Candidates, layout: Layout, slot: int, site: int) -> None:
    """Put a site, or `NOBODY`, in a slot."""
    points = candidates.by_site
    before = layout.site_of[slot]
    if before != NOBODY:
        layout.opened[before] = False
        for pair in range(points.starts[before], points.starts[before + 1]):
            network.unit_costs[points.others[pair], slot] = math.inf
    layout.site_of[slot] = site
    network.capacity[slot] = 0.0
    network.min_load[slot] = 0.0
    if site != NOBODY:
        layout.opened[site] = True
        network.capacity[slot] = candidates.capacity[site]
        network.min_load[slot] = candidates.min_load[site]
        for pair in range(points.starts[site], points.starts[site + 1]):
            network.unit_costs[points.others[pair], slot] = points.costs[pair] / _size(network, points.others[pair])


@lean_kernel
def _update_prices(network: Network, prices: Prices) -> None:
    for slot in range(len(network.capacity)):
        multiplier = network.multipliers[slot]
        prices.multipliers[slot] = multiplier
        prices.closing[slot] = multiplier * (network.capacity[slot] if multiplier > 0 else network.min_load[slot])
    prices.left_out[-1] = 0
    for point in range(len(network.load)):
        first = math.inf
        second = math.inf
        for slot in range(len(network.capacity)):
            priced = network.unit_costs[point, slot] + network.multipliers[slot] * (network.load[point] > 0)
            if priced < second:
                second = max(first, priced)
                if priced < first:
                    first = priced
                    prices.slot[point] = slot
        prices.priced[FIRST, point] = first
        prices.priced[SECOND, point] = second
        if prices.slot[point] != OUTSIDE:
            prices.closing[prices.slot[point]] += (second - first) * _size(network, point)
        else:
            prices.left_out[prices.left_out[-1]] = point
            prices.left_out[-1] += 1


@lean_kernel
def _opening_gain(
    network: Network, candidates: Candidates, prices: Prices, site: int, emptied: int
) -> tuple[float, float]:
    """The most that a site can save once a slot is emptied, and the capacity multiplier at which it does."""
    points = candidates.by_site
    ratio = 0.0
    gained = 0.0
    count = 0
    wanted = 0.0
    for is_first_pass in (True, False):
        for pair in range(points.starts[site], points.starts[site + 1]):
            point = points.others[pair]
            load = network.load[point]
            paid = prices.priced[SECOND if prices.slot[point] == emptied else FIRST, point]
            gain = paid * _size(network, point) - points.costs[pair] - ratio * load
            if gain > 0 and not is_first_pass:
                gained += gain
            elif gain > 0 and load > 0:
                prices.items[0, count] = gain / load
                prices.items[1, count] = load
                count += 1
                wanted += load
        if is_first_pass and wanted > candidates.capacity[site]:
            ratio = critical_ratio(prices.items[0], prices.items[1], count, candidates.capacity[site])[0]
            gained = ratio * candidates.capacity[site]
    return gained, ratio


@lean_kernel
def _site_near(candidates: Candidates, layout: Layout, point: int, random: np.ndarray) -> int:
    """A closed site from the point's list, up to its second open one, or `NOBODY`."""
    starts, sites, _ = candidates.by_point
    end = starts[point]
    seen = 0
    while end < starts[point + 1] and seen < 2:
        seen += layout.opened[sites[end]]
        end += 1
    if end == starts[point]:
        return NOBODY
    site = sites[starts[point] + int(uniform(random) * uniform(random) * (end - starts[point]))]
    return NOBODY if layout.opened[site] else site


@lean_kernel
def _draw_move(
    candidates: Candidates, layout: Layout, prices: Prices, may_resize: bool, random: np.ndarray
) -> tuple[int, int]:
    """A slot, and the site to put in it or `NOBODY`. The slot is `OUTSIDE` where the draw gave no move."""
    slots = len(layout.site_of)
    point = below(random, len(prices.slot))
    if prices.left_out[-1] and uniform(random) < LEFT_OUT_SHARE:
        point = prices.left_out[below(random, prices.left_out[-1])]
    site = _site_near(candidates, layout, point, random)
    kind = uniform(random)
    if may_resize and kind < RESIZING_SHARE / 2:
        return 1 + below(random, slots - 1), NOBODY
    if site == NOBODY:
        return OUTSIDE, NOBODY
    if may_resize and kind < RESIZING_SHARE:
        for slot in range(1, slots):
            if layout.site_of[slot] == NOBODY:
                return slot, site
    if prices.slot[point] == OUTSIDE:  # The site then takes the place of one that serves a neighbour.
        starts, points, _ = candidates.by_site
        point = points[starts[site] + below(random, starts[site + 1] - starts[site])]
    slot = prices.slot[point]
    if slot == OUTSIDE or kind > 1 - FAR_MOVE_SHARE:
        slot = 1 + below(random, slots - 1)
    return (OUTSIDE if layout.site_of[slot] == NOBODY else slot), site


@kernel
def anneal_sites(
    network: Network,
    candidates: Candidates,
    layout: Layout,
    prices: Prices,
    work_allowed: int,
    temperature: float,
    may_resize: bool,
    random: np.ndarray,
) -> tuple[float, int]:
    """Anneal from the sites of `layout.best_opened`, cooling to 0, and leave the best set there and in the network.

    The temperature is a share of the transport cost of a site. Returns that set's value, and the work done.
    """
    value = math.inf
    best = math.inf
    work = 0
    for is_start in (True, False):
        # The first pass loads the sites to start from, and the second the best, if annealing left them.
        if value > best or is_start:
            for slot in range(1, len(layout.site_of)):
                if layout.site_of[slot] != NOBODY and not layout.best_opened[layout.site_of[slot]]:
                    _place(network, candidates, layout, slot, NOBODY)
            slot = 1
            for site in range(len(layout.opened)):
                if layout.best_opened[site] and not layout.opened[site]:
                    while layout.site_of[slot] != NOBODY:
                        slot += 1
                    _place(network, candidates, layout, slot, site)
        transport, done = solve_network(network, math.inf)
        work += done
        fixed = 0.0
        spent = 0.0
        changed = 0.0
        count = 0
        for site in range(len(layout.opened)):
            changed += candidates.change[site] * layout.opened[site]
            fixed += candidates.site_cost[site] * layout.opened[site]
            spent += candidates.spend[site] * layout.opened[site]
            count += layout.opened[site]
        value = fixed + transport
        best = value
        _update_prices(network, prices)

        while is_start and work < work_allowed and (transport > 0 or (may_resize and fixed > 0)):
            slot, entering = _draw_move(candidates, layout, prices, may_resize, random)
            leaving = layout.site_of[slot]
            work += WORK_OF_A_DRAW
            if slot == OUTSIDE or entering == leaving or (leaving != NOBODY and candidates.required[leaving]):
                continue
            new_fixed = fixed
            new_spent = spent
            new_changed = changed
            new_count = count
            for site, sign in ((entering, 1), (leaving, -1)):
                if site != NOBODY:
                    new_fixed += sign * candidates.site_cost[site]
                    new_spent += sign * candidates.spend[site]
                    new_changed += sign * candidates.change[site]
                    new_count += sign
            if new_count > candidates.most or new_spent > candidates.budget or new_changed > candidates.most_change:
                continue
            cooled = temperature * (1 - work / work_allowed) * transport / max(count, 1)
            allowed = value - new_fixed - cooled * math.log(1 - uniform(random))
            gain = 0.0
            multiplier = 0.0
            if entering != NOBODY:
                gain, multiplier = _opening_gain(network, candidates, prices, entering, slot)
                starts = candidates.by_site.starts
                work += WORK_OF_A_GAIN_PAIR * (starts[entering + 1] - starts[entering])
            if transport + prices.closing[slot] - gain >= allowed:
                continue
            _place(network, candidates, layout, slot, entering)
            network.multipliers[slot] = multiplier
            new_transport, done = solve_network(network, allowed)
            work += done
            if new_transport >= allowed:
                _place(network, candidates, layout, slot, leaving)
                for other in range(len(network.capacity)):
                    network.multipliers[other] = prices.multipliers[other]
                continue
            transport = new_transport
            fixed = new_fixed
            spent = new_spent
            changed = new_changed
            count = new_count
            value = fixed + transport
            _update_prices(network, prices)
            if value < best:
                best = value
                for site in range(len(layout.opened)):
                    layout.best_opened[site] = layout.opened[site]
    return value, work
