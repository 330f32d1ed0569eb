"""Kernels for the transportation problem: successive shortest paths on a graph with one node a source.

A last node, "nobody", holds the capacity that is not used, at no cost. Each pixel always belongs to those for whom
its reduced cost (unit cost − node potential) is lowest, so the flows are optimal for whatever amounts they add up to.
An arc from a *taker* to a *holder* costs the least that passing a unit of any one pixel between them adds. That does
not depend on the potentials, so each arc keeps its cheapest few pixels in a heap, filled when a path first needs it.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.kernel import inner_kernel, kernel, lean_kernel, wide
from ..core.tolerances import NOISE
from .heaps import ITEM, LEFT, NONE, RIGHT, keep_lowest, merge
from .instance import Costs, Limits, fill_costs, link_range
from .tuning import FIRST_HEAP, MOST_REFILLS

HOLDER, PIXEL, NEXT_OF_PIXEL, NEXT_OF_HOLDER = range(4)
"""The columns of `Holdings.links`."""
BALANCED, PAUSED, OUT_OF_ROOM, NO_PATH = range(4)
"""How `balance` ends."""


class Holdings(NamedTuple):
    """Who holds how much of each pixel, in lists that are chained both by pixel and by holder."""

    links: np.ndarray
    """(room, 4)."""
    amounts: np.ndarray
    """(room,)."""
    first_of_pixel: np.ndarray
    first_of_holder: np.ndarray
    used: np.ndarray
    """(1,): how many links there are."""


class Arcs(NamedTuple):
    """The first four arrays are (takers, holders)."""

    cost: np.ndarray
    """A lower bound, which is made exact when a path is about to use the arc."""
    ceiling: np.ndarray
    """Each pixel that passes for less is in the arc's heap."""
    roots: np.ndarray
    refills: np.ndarray
    entries: np.ndarray
    """(room, 3), with `keys`: the entries of all the skew heaps. Their items are links."""
    keys: np.ndarray
    used: np.ndarray
    """(1,): how many entries there are."""


class Nodes(NamedTuple):
    """Each array has an entry for each source, and then one for nobody."""

    potential: np.ndarray
    need: np.ndarray
    """What it has yet to place. Negative where it holds too much."""
    distance: np.ndarray
    before: np.ndarray
    settled: np.ndarray
    """These three are Dijkstra's, from the last search."""


@kernel
def assign(
    costs: Costs,
    limits: Limits,
    potential: np.ndarray,
    pixels: tuple[int, int, int],
    links: np.ndarray,
    amounts: np.ndarray,
    arc_costs: np.ndarray,
) -> int:
    """Give each pixel of `range(*pixels)` to those with the lowest reduced costs. Returns the number of links written.

    `arc_costs` is (holders, takers), and is lowered to what passing any of these pixels would cost.
    """
    nobody = len(potential) - 1
    unit_costs = np.empty(nobody + 1)
    paid = np.empty(nobody + 1)
    unit_costs[nobody] = 0.0
    count = 0
    for pixel in range(pixels[0], pixels[1], pixels[2]):
        left = limits.capacity[pixel]
        if left == 0:
            continue
        fill_costs(costs, pixel, wide(0), nobody, unit_costs)
        first = count
        while left > 0:
            best = nobody
            lowest = -potential[nobody]
            for source in range(nobody):
                if unit_costs[source] - potential[source] < lowest:
                    best = source
                    lowest = unit_costs[source] - potential[source]
            most = link_range(limits, best, pixel)[1] if best < nobody else math.inf
            if most > 0:
                links[count, HOLDER] = best
                links[count, PIXEL] = pixel
                amounts[count] = min(left, most)
                paid[count - first] = unit_costs[best]
                count += 1
            if most <= left:
                unit_costs[best] = math.inf
            left -= most
        for link in range(first, count):
            holder = links[link, HOLDER]
            own = paid[link - first]
            for taker in range(nobody + 1):
                arc_costs[holder, taker] = min(arc_costs[holder, taker], unit_costs[taker] - own)
    return count


@lean_kernel
def _add_link(holdings: Holdings, holder: int, pixel: int, amount: float) -> int:
    link = holdings.used[0]
    holdings.used[0] = link + 1
    holdings.amounts[link] = amount
    holdings.links[link, HOLDER] = holder
    holdings.links[link, PIXEL] = pixel
    holdings.links[link, NEXT_OF_PIXEL] = holdings.first_of_pixel[pixel]
    holdings.links[link, NEXT_OF_HOLDER] = holdings.first_of_holder[holder]
    holdings.first_of_pixel[pixel] = link
    holdings.first_of_holder[holder] = link
    return link


@kernel
def chain(holdings: Holdings, need: np.ndarray, first: int, count: int) -> None:
    """Take in the links that `assign` wrote from `first` on. They move up to follow those already taken in."""
    for link in range(first, first + count):
        holder = wide(holdings.links[link, HOLDER])
        need[holder] -= holdings.amounts[link]
        _add_link(holdings, holder, wide(holdings.links[link, PIXEL]), holdings.amounts[link])


@lean_kernel
def _link_of(holdings: Holdings, holder: int, pixel: int) -> int:
    link = wide(holdings.first_of_pixel[pixel])
    while link != NONE and holdings.links[link, HOLDER] != holder:
        link = wide(holdings.links[link, NEXT_OF_PIXEL])
    return link


@lean_kernel
def _residual(holdings: Holdings, limits: Limits, taker: int, pixel: int) -> float:
    """How much more of the pixel the maximum per link lets the taker have. A trace of rounding counts as none."""
    most = link_range(limits, taker, pixel)[1] if taker < len(limits.source_max) else math.inf
    link = _link_of(holdings, taker, pixel) if most < math.inf else NONE
    if link == NONE:
        return most
    return most - holdings.amounts[link] if holdings.amounts[link] < most * (1 - NOISE) else 0.0


@lean_kernel
def _push(arcs: Arcs, taker: int, holder: int, link: int, key: float) -> None:
    entry = arcs.used[0]
    arcs.used[0] = entry + 1
    arcs.entries[entry, ITEM] = link
    arcs.entries[entry, LEFT] = NONE
    arcs.entries[entry, RIGHT] = NONE
    arcs.keys[entry] = key
    arcs.roots[taker, holder] = merge(arcs.entries, arcs.keys, wide(arcs.roots[taker, holder]), entry)
    arcs.cost[taker, holder] = min(arcs.cost[taker, holder], key)


@inner_kernel
def _refill(
    holdings: Holdings, arcs: Arcs, costs: Costs, limits: Limits, taker: int, holder: int, unit_cost: np.ndarray
) -> bool:
    """Scan the holder's pixels for the arc's cheapest. False where the heaps lack the room."""
    wanted = min(FIRST_HEAP << 2 * arcs.refills[taker, holder], holdings.used[0])
    if arcs.used[0] + wanted > len(arcs.keys):
        return False
    arcs.refills[taker, holder] = min(arcs.refills[taker, holder] + 1, MOST_REFILLS)
    keys = np.empty(2 * wanted)
    links = np.empty(2 * wanted, np.int64)
    count = 0
    ceiling = math.inf
    link = wide(holdings.first_of_holder[holder])
    while link != NONE:
        pixel = wide(holdings.links[link, PIXEL])
        key = 0.0
        for side in range(2):
            node = holder if side else taker
            if node < len(limits.source_max):
                fill_costs(costs, pixel, node, wide(1), unit_cost)
                key += -unit_cost[0] if side else unit_cost[0]
        if key < ceiling and holdings.amounts[link] > 0 and _residual(holdings, limits, taker, pixel) > 0:
            keys[count] = key
            links[count] = link
            count += 1
        link = wide(holdings.links[link, NEXT_OF_HOLDER])
        if count == len(keys) or (link == NONE and count > wanted):
            ceiling = keep_lowest(keys, links, count, wanted)
            count = wanted
    for index in range(count):
        _push(arcs, taker, holder, links[index], keys[index])
    arcs.ceiling[taker, holder] = ceiling
    return True


@lean_kernel
def _make_exact(holdings: Holdings, arcs: Arcs, limits: Limits, taker: int, holder: int) -> bool:
    """Drop the pixels that can no longer pass along an arc, and set its cost. False where its heap needs a refill."""
    while arcs.roots[taker, holder] != NONE:
        top = arcs.roots[taker, holder]
        link = arcs.entries[top, ITEM]
        if holdings.amounts[link] > 0 and _residual(holdings, limits, taker, wide(holdings.links[link, PIXEL])) > 0:
            arcs.cost[taker, holder] = arcs.keys[top]
            return True
        left = wide(arcs.entries[top, LEFT])
        arcs.roots[taker, holder] = merge(arcs.entries, arcs.keys, left, wide(arcs.entries[top, RIGHT]))
    if arcs.ceiling[taker, holder] < math.inf:
        return False
    arcs.cost[taker, holder] = math.inf
    return True


@lean_kernel
def _nearest(nodes: Nodes) -> int:
    """Of the nodes that are not settled, or `NONE`."""
    nearest = NONE
    least = math.inf
    for node in range(len(nodes.distance)):
        if nodes.distance[node] < least and not nodes.settled[node]:
            nearest = node
            least = nodes.distance[node]
    return nearest


@lean_kernel
def _settle(nodes: Nodes, arc_costs: np.ndarray, node: int) -> None:
    nodes.settled[node] = True
    base = nodes.distance[node] - nodes.potential[node]
    for other in range(len(nodes.distance)):
        distance = base + arc_costs[node, other] + nodes.potential[other]
        if distance < nodes.distance[other] and not nodes.settled[other]:
            nodes.distance[other] = distance
            nodes.before[other] = node


@lean_kernel
def _relabel(nodes: Nodes, arc_costs: np.ndarray, node: int) -> None:
    """Find a node's distance anew, after the arc into it has turned out dearer."""
    nodes.distance[node] = math.inf
    for other in range(len(nodes.distance)):
        distance = nodes.distance[other] - nodes.potential[other] + arc_costs[other, node] + nodes.potential[node]
        if nodes.settled[other] and distance < nodes.distance[node]:
            nodes.distance[node] = distance
            nodes.before[node] = other


@lean_kernel
def _next_start(need: np.ndarray, slack: np.ndarray) -> int:
    """A source that lacks land; else nobody, where one holds too much; else `NONE`. Sets nobody's need to match."""
    nobody = len(need) - 1
    start = NONE
    total = 0.0
    size = 0.0
    for source in range(nobody):
        if need[source] > slack[source] and not 0 <= start < nobody:
            start = source
        elif need[source] < -slack[source] and start == NONE:
            start = nobody
        total += need[source]
        size += abs(need[source])
    # What is left of the sum by rounding alone would be chased for ever.
    need[nobody] = math.inf if start == nobody else -total if total > NOISE * size else 0.0
    return start


@lean_kernel
def _bottleneck(
    holdings: Holdings, arcs: Arcs, limits: Limits, before: np.ndarray, end: int, path_links: np.ndarray
) -> tuple[float, int]:
    """The most that the path to `end` can pass, and its number of arcs. Notes the link that each node gives up."""
    amount = math.inf
    length = 0
    node = end
    while before[node] != NONE:
        link = arcs.entries[arcs.roots[before[node], node], ITEM]
        pixel = wide(holdings.links[link, PIXEL])
        path_links[node] = link
        # A pixel that would only pass through a node skips it, or that node's share would throttle every path.
        while before[before[node]] != NONE:
            onward = arcs.entries[arcs.roots[before[before[node]], before[node]], ITEM]
            if holdings.links[onward, PIXEL] != pixel:
                break
            before[node] = before[before[node]]
        amount = min(amount, min(holdings.amounts[link], _residual(holdings, limits, before[node], pixel)))
        node = before[node]
        length += 1
    return amount, length


@lean_kernel
def _pass_on(
    holdings: Holdings, arcs: Arcs, limits: Limits, link: int, taker: int, amount: float, unit_costs: np.ndarray
) -> None:
    """Pass some of a link's pixel, with these `unit_costs`, to the taker, and enter the moves that this allows."""
    holder = wide(holdings.links[link, HOLDER])
    pixel = wide(holdings.links[link, PIXEL])
    holder_was_full = _residual(holdings, limits, holder, pixel) <= 0
    held = holdings.amounts[link]
    holdings.amounts[link] = held - amount if amount < held * (1 - NOISE) else 0.0
    gained = _link_of(holdings, taker, pixel)
    if gained == NONE:
        gained = _add_link(holdings, taker, pixel, 0.0)
    if holdings.amounts[gained] == 0:
        for other in range(len(unit_costs)):
            key = unit_costs[other] - unit_costs[taker]
            if other != taker and key < arcs.ceiling[other, taker]:
                _push(arcs, other, taker, gained, key)
    holdings.amounts[gained] += amount
    shared = wide(holdings.first_of_pixel[pixel]) if holder_was_full else NONE
    while shared != NONE:
        other = wide(holdings.links[shared, HOLDER])
        key = unit_costs[holder] - unit_costs[other]
        if holdings.amounts[shared] > 0 and other != holder and key < arcs.ceiling[holder, other]:
            _push(arcs, holder, other, shared, key)
        shared = wide(holdings.links[shared, NEXT_OF_PIXEL])


@kernel
def balance(
    nodes: Nodes, holdings: Holdings, arcs: Arcs, costs: Costs, limits: Limits, slack: np.ndarray, paths: int
) -> int:
    """Augment until each source's need is within its `slack`, or along this many paths. Returns how it ended."""
    count = len(nodes.need)
    nobody = count - 1
    unit_costs = np.empty(count)
    path_links = np.empty(count, np.int64)
    for _ in range(paths):
        start = _next_start(nodes.need, slack)
        if start == NONE:
            return BALANCED
        for node in range(count):
            nodes.distance[node] = 0.0 if node == start else math.inf
            nodes.before[node] = NONE
            nodes.settled[node] = False

        # Dijkstra in reduced costs, to the nearest node that holds too much.
        while True:
            end = _nearest(nodes)
            if end == NONE:
                return BALANCED if start == nobody else NO_PATH
            if end != start:
                taker = nodes.before[end]
                assumed = arcs.cost[taker, end]
                while not _make_exact(holdings, arcs, limits, taker, end):
                    if not _refill(holdings, arcs, costs, limits, taker, end, unit_costs):
                        return OUT_OF_ROOM
                if arcs.cost[taker, end] > assumed:
                    _relabel(nodes, arcs.cost, end)
                    continue
                if nodes.need[end] < (-slack[end] if start == nobody else 0.0):
                    break
            _settle(nodes, arcs.cost, end)

        amount, length = _bottleneck(holdings, arcs, limits, nodes.before, end, path_links)
        if holdings.used[0] + length > len(holdings.amounts) or arcs.used[0] + 2 * length * count > len(arcs.keys):
            return OUT_OF_ROOM
        amount = min(amount, min(nodes.need[start], -nodes.need[end]))
        nodes.need[start] -= amount
        nodes.need[end] += amount
        for node in range(count):
            if nodes.settled[node]:
                nodes.potential[node] += nodes.distance[end] - nodes.distance[node]
        unit_costs[nobody] = 0.0
        while end != start:
            fill_costs(costs, wide(holdings.links[path_links[end], PIXEL]), wide(0), nobody, unit_costs)
            _pass_on(holdings, arcs, limits, path_links[end], nodes.before[end], amount, unit_costs)
            end = nodes.before[end]
    return PAUSED
