"""The pricing problem: which sources one plant would take, at given multipliers.

With g_i a source's multiplier less its transport, x the load, c the mean strength and U the capacity:

    min  K x^s c^r − Σ_{i in S} g_i    over the sets S with x ≤ U

Write the treatment cost as K h^s, where h = x c^p and p = r / s. A line under h^s, and one under c^p, give a function
that is linear in the load and the mass, and so a knapsack whose optimum is a bound. A small depth-first search then
removes the lines' error at that optimum: it splits the range of a secant, moves a tangent, or, where moving the tangent
only swaps one set for another, fixes a source in which they differ. Stopped at any point, it gives a valid bound.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.kernel import lean_kernel
from ..core.search.knapsack import critical_ratio
from ..core.search.knapsack_01 import Workspace, least_loss
from ..core.tolerances import LIMIT_SLACK
from .instance import Instance
from .minorant import compiled_line_under
from .tuning import KNAPSACK_ERROR, MOST_KNAPSACK_STEPS, MOST_PRICING_NODES

FREE, TAKEN, LEFT = range(3)
"""A listed source's status."""
BOUND, H_LOW, H_HIGH, H_TOUCH, C_LOW, C_HIGH, C_TOUCH, DEPTH, ITEM, STATUS, RETOUCHED = range(11)
"""The columns of `Scratch.stack`. A node fixes `DEPTH` sources, of which the last is `ITEM`, to `STATUS`."""
NOT_FIXED = -1


class Terms(NamedTuple):
    """What all pricing problems of one Lagrangian subproblem share."""

    transport: np.ndarray
    """(sites, sources), infinite where the node forbids the pair."""
    home: np.ndarray
    """(sources,): the one site that is left for each, or −1."""
    prices: np.ndarray
    """The sources' multipliers."""
    transport_weight: float
    factor: float
    """K, times the weight of treatment."""
    weakest: float
    strongest: float
    """The range of the strengths."""
    tolerance: float
    """How far a pricing problem's bound may be left below its optimum."""
    whole: bool
    """Whether sources are taken whole. Otherwise the knapsacks are continuous."""


class Lists(NamedTuple):
    """For each site, the sources that may gain there. A list grows as lines with lower rates are met."""

    length: np.ndarray
    rate: np.ndarray
    """(sites,): every source with a higher gain for each unit of flow is listed. NaN before the first is."""
    lowest_rate: np.ndarray
    """(sites,): the lowest that was needed, which is the next subproblem's first guess."""
    source: np.ndarray
    gain: np.ndarray
    """(sites, sources + 1)."""
    shares: np.ndarray
    """(choices, sources): of each listed source, in the choice's best set."""
    shares_known: np.ndarray
    """(choices,): how many were listed then. The others' share is 0."""

    @classmethod
    def empty(cls, sites: int, sources: int, choices: int) -> "Lists":
        """With room for all."""
        return cls(
            np.zeros(sites, np.int64),
            np.empty(sites),
            np.full(sites, math.inf),
            np.empty((sites, sources + 1), np.uint32),
            np.empty((sites, sources + 1)),
            np.empty((choices, sources)),
            np.zeros(choices, np.int64),
        )


class Scratch(NamedTuple):
    """For one pricing problem at a time."""

    stack: np.ndarray
    path: np.ndarray
    """The listed sources that the current node fixes."""
    status: np.ndarray
    share: np.ndarray
    earlier_share: np.ndarray
    """These three are by position in the site's list."""
    item: np.ndarray
    profit: np.ndarray
    load: np.ndarray
    taken: np.ndarray
    ratio: np.ndarray
    shuffled_load: np.ndarray
    """These six are by item of the knapsack."""
    knapsack: Workspace

    @classmethod
    def empty(cls, sources: int) -> "Scratch":
        """With room for all."""
        most_nodes = MOST_PRICING_NODES + 3
        room = sources + 1
        return cls._make(
            [
                np.empty((most_nodes, RETOUCHED + 1)),
                np.empty(most_nodes, np.int64),
                np.zeros(room, np.uint8),
                *np.zeros((2, room)),
                np.empty(room, np.uint32),
                *np.empty((5, room)),
                Workspace.for_items(room, MOST_KNAPSACK_STEPS),
            ]
        )


@lean_kernel
def _widen(instance: Instance, terms: Terms, lists: Lists, site: int, rate: float) -> None:
    """List the sources that gain more than this for each unit of flow, and those that must come here."""
    listed_above = lists.rate[site]
    is_first = math.isnan(listed_above)
    if is_first:
        guess = lists.lowest_rate[site]
        lists.lowest_rate[site] = rate
        rate = min(rate, guess)
    else:
        lists.lowest_rate[site] = min(lists.lowest_rate[site], rate)
        if rate >= listed_above:
            return
    count = np.uint64(0 if is_first else lists.length[site])
    row = np.uint64(site)
    for source in range(np.uint64(len(instance.flow))):
        cost = terms.transport[row, source]
        gain = terms.prices[source] - terms.transport_weight * cost
        flow = instance.flow[source]
        must_come = terms.home[source] == site
        was_listed = (not is_first) & (must_come | (gain > listed_above * flow))
        lists.source[row, count] = source
        lists.gain[row, count] = gain
        count += np.uint64((must_come | (gain > rate * flow)) & (not was_listed))
    lists.length[site] = count
    lists.rate[site] = rate


@lean_kernel
def _fill(
    instance: Instance,
    terms: Terms,
    lists: Lists,
    scratch: Scratch,
    site: int,
    capacity: float,
    rates: tuple[float, float],
    enough: float,
) -> float:
    """The knapsack at these costs of load and of mass. Returns the least cost less gain, and sets `scratch.share`.

    Where the continuous knapsack's is `enough`, that is returned and no share is set.
    """
    _widen(instance, terms, lists, site, rates[0] + rates[1] * terms.weakest)
    row = np.uint64(site)
    room = capacity
    total = 0.0
    wanted = 0.0
    items = 0
    for position in range(np.uint64(lists.length[site])):
        source = lists.source[row, position]
        flow = instance.flow[source]
        profit = lists.gain[row, position] - flow * (rates[0] + rates[1] * instance.strength[source])
        status = scratch.status[position]
        scratch.share[position] = 0.0
        if terms.home[source] == site or status == TAKEN or (flow == 0 and profit > 0):
            scratch.share[position] = 1.0
            room -= flow
            total -= profit
        elif profit > 0 and status == FREE and flow <= capacity:
            scratch.item[items] = position
            scratch.profit[items] = profit
            scratch.load[items] = scratch.shuffled_load[items] = flow
            scratch.ratio[items] = profit / flow
            wanted += flow
            items += 1
    if room < 0:
        return math.inf
    ratio, part = critical_ratio(scratch.ratio, scratch.shuffled_load, items, room) if wanted > room else (0.0, 0.0)
    total -= ratio * room
    for item in range(items):
        own = scratch.profit[item] / scratch.load[item]
        scratch.taken[item] = 1.0 if own > ratio else part if own == ratio else 0.0
        scratch.ratio[item] = own - ratio
        total -= max(0.0, own - ratio) * scratch.load[item]
    if total >= enough:
        return total
    if terms.whole and ratio > 0:
        limits = (enough - total + terms.tolerance, KNAPSACK_ERROR * terms.tolerance)
        total += least_loss(scratch.ratio, scratch.load, items, room, ratio, limits, scratch.taken, scratch.knapsack)
    for item in range(items):
        scratch.share[scratch.item[item]] = scratch.taken[item]
    return total


@lean_kernel
def _differing_source(
    instance: Instance, lists: Lists, scratch: Scratch, site: int, strength: float, earlier: int
) -> int:
    """The position of the one that did most to move the mean strength between the last two sets.

    `earlier` is how many were listed for the first of them.
    """
    best = NOT_FIXED
    most = 0.0
    for position in range(lists.length[site]):
        source = lists.source[site, position]
        before = scratch.earlier_share[position] if position < earlier else 0.0
        change = abs(scratch.share[position] - before) * instance.flow[source]
        effect = change * (abs(instance.strength[source] - strength) + strength / lists.length[site])
        if effect > most:
            best = position
            most = effect
    return best


@lean_kernel
def _split(stack: np.ndarray, top: int, low: int, at: float) -> None:
    """Make two nodes of the one on top, by parting the range that starts in column `low`."""
    for column in range(stack.shape[1]):
        stack[top + 1, column] = stack[top, column]
    stack[top, low + 1] = at
    stack[top + 1, low] = at


@lean_kernel
def price(
    instance: Instance, terms: Terms, lists: Lists, scratch: Scratch, choices: np.ndarray, index: int, enough: float
) -> tuple[float, bool]:
    """A bound on one choice's pricing problem, and whether its best set is in `lists.shares`.

    It is not where the bound has reached `enough`.
    """
    choice = choices[index]
    site = choice["site"]
    capacity = instance.capacity[choice["tier"]] * LIMIT_SLACK
    volume_exponent = instance.volume_exponent
    power = instance.strength_exponent / volume_exponent
    stack = scratch.stack
    stack[0, BOUND] = -math.inf
    stack[0, H_LOW] = choice["floor"] * terms.weakest**power
    stack[0, H_HIGH] = capacity * terms.strongest**power
    stack[0, H_TOUCH] = choice["last_h"]
    stack[0, C_LOW] = terms.weakest
    stack[0, C_HIGH] = terms.strongest
    stack[0, C_TOUCH] = choice["last_strength"]
    stack[0, DEPTH] = 0
    stack[0, RETOUCHED] = False
    top = 0
    if terms.factor > 0 and volume_exponent < 1 and stack[0, H_LOW] < choice["last_h"] < stack[0, H_HIGH]:
        _split(stack, top, H_LOW, choice["last_h"])
        top += 1

    best = math.inf
    bound = math.inf
    depth = 0
    earlier = 0
    visited = 0
    while top >= 0:
        visited += 1
        node = stack[top]
        while depth > max(0, node[DEPTH] - 1):
            depth -= 1
            scratch.status[scratch.path[depth]] = FREE
        if node[DEPTH] > 0:
            scratch.path[depth] = node[ITEM]
            scratch.status[scratch.path[depth]] = node[STATUS]
            depth += 1

        cutoff = min(enough, best - terms.tolerance)
        h_intercept, h_slope = compiled_line_under(volume_exponent, node[H_LOW], node[H_HIGH], node[H_TOUCH])
        c_intercept, c_slope = compiled_line_under(power, node[C_LOW], node[C_HIGH], node[C_TOUCH])
        constant = terms.factor * h_intercept
        rates = (terms.factor * h_slope * c_intercept, terms.factor * h_slope * c_slope)
        value = constant + _fill(instance, terms, lists, scratch, site, capacity, rates, cutoff - constant)
        node[BOUND] = max(node[BOUND], value)
        if node[BOUND] >= cutoff or value - constant >= cutoff - constant:
            bound = min(bound, node[BOUND])
            top -= 1
            continue

        load = 0.0
        mass = 0.0
        for position in range(np.uint64(lists.length[site])):
            source = lists.source[np.uint64(site), position]
            load += scratch.share[position] * instance.flow[source]
            mass += scratch.share[position] * instance.flow[source] * instance.strength[source]
        strength = mass / load if load > 0 else node[C_TOUCH]
        h = load * strength**power
        h_error = terms.factor * (h**volume_exponent - h_intercept - h_slope * h)
        c_error = terms.factor * h_slope * (h - c_intercept * load - c_slope * mass)
        if value + max(0.0, h_error + c_error) < best:
            best = value + max(0.0, h_error + c_error)
            choice["last_h"] = h
            choice["last_strength"] = strength
            lists.shares_known[index] = lists.length[site]
            for position in range(lists.length[site]):
                lists.shares[index, position] = scratch.share[position]

        item = _differing_source(instance, lists, scratch, site, strength, earlier) if node[RETOUCHED] else NOT_FIXED
        node[RETOUCHED] = False
        if node[BOUND] >= best - terms.tolerance or visited > MOST_PRICING_NODES:
            bound = min(bound, node[BOUND])
            top -= 1
        elif h_error > c_error and volume_exponent < 1:
            node[C_TOUCH] = strength
            _split(stack, top, H_LOW, h)
            top += 1
        elif h_error <= c_error and power < 1:
            node[H_TOUCH] = h
            _split(stack, top, C_LOW, strength)
            top += 1
        elif item != NOT_FIXED:
            node[H_TOUCH] = (node[H_TOUCH] + h) / 2
            node[C_TOUCH] = (node[C_TOUCH] + strength) / 2
            node[DEPTH] += 1
            node[ITEM] = item
            node[STATUS] = LEFT
            for column in range(stack.shape[1]):
                stack[top + 1, column] = node[column]
            top += 1
            stack[top, STATUS] = TAKEN
        else:
            node[H_TOUCH] = h
            node[C_TOUCH] = strength
            node[RETOUCHED] = True
            earlier = lists.length[site]
            for position in range(earlier):
                scratch.earlier_share[position] = scratch.share[position]

    for level in range(depth):
        scratch.status[scratch.path[level]] = FREE
    return bound, best < enough
