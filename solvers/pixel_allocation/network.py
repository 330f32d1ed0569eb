"""Kernels for the transportation problem: shortest augmenting paths on a graph with one node a source.

A last node, "nobody", holds the capacity that is not used, at no cost. Each pixel always belongs to those for whom
its cost less their price is lowest, so the flows are optimal for whatever amounts they add up to. An arc from a taker
to a holder costs the least that moving a unit of any one pixel between them adds. That does not depend on the prices,
so each pair keeps its cheapest few pixels in a heap, which is filled only when a path first needs it.
"""

from typing import NamedTuple

import numpy as np

from ..core.kernel import kernel, lean_kernel, wide
from .space import Limits, Space, fill_costs

NONE = -1
HOLDER, PIXEL, NEXT_OF_PIXEL, NEXT_OF_HOLDER = range(4)
LINK, LEFT, RIGHT = range(3)
LINKS, ENTRIES = range(2)
BALANCED, PAUSED, FULL, STUCK = range(4)


class Network(NamedTuple):
    price: np.ndarray
    need: np.ndarray
    """What each node has yet to place; negative where it holds too much."""
    links: np.ndarray
    """(room, 4), with `amounts`: who holds how much of a pixel, chained by pixel and by holder."""
    amounts: np.ndarray
    first_of_pixel: np.ndarray
    first_of_holder: np.ndarray
    least: np.ndarray
    """(taker, holder): at most the cost of their arc."""
    ceiling: np.ndarray
    """(taker, holder): each pixel that moves for less is in their heap."""
    roots: np.ndarray
    refills: np.ndarray
    entries: np.ndarray
    """(room, 3), with `keys`: the nodes of all the skew heaps."""
    keys: np.ndarray
    used: np.ndarray
    """How many links and entries are taken."""
    settled: np.ndarray
    """The nodes that the last search reached."""


@lean_kernel
def _add_link(net: Network, holder: int, pixel: int, amount: float) -> int:
    link = net.used[LINKS]
    net.used[LINKS] += 1
    net.links[link, HOLDER], net.links[link, PIXEL], net.amounts[link] = holder, pixel, amount
    net.links[link, NEXT_OF_PIXEL], net.first_of_pixel[pixel] = net.first_of_pixel[pixel], link
    net.links[link, NEXT_OF_HOLDER], net.first_of_holder[holder] = net.first_of_holder[holder], link
    return link


@lean_kernel
def _link_of(net: Network, holder: int, pixel: int) -> int:
    link = net.first_of_pixel[pixel]
    while link != NONE and net.links[link, HOLDER] != holder:
        link = net.links[link, NEXT_OF_PIXEL]
    return link


@lean_kernel
def _room(net: Network, limits: Limits, taker: int, pixel: int) -> float:
    room = limits.max_link[pixel] if taker < len(net.price) - 1 else np.inf
    link = _link_of(net, taker, pixel) if room < np.inf else NONE
    return room if link == NONE else room - net.amounts[link]


@kernel
def assign(net: Network, space: Space, limits: Limits, stride: int) -> None:
    """Give every `stride`th pixel to those who want it most at the present prices."""
    nobody = len(net.price) - 1
    costs, holders, paid = np.zeros(nobody + 1), np.empty(nobody + 1, np.int64), np.empty(nobody + 1)
    own, least = costs[:nobody], np.full(net.least.shape, np.inf)
    for pixel in range(0, len(limits.capacity), stride):
        left, count = limits.capacity[pixel], 0
        if left > 0:
            fill_costs(space, pixel, 0, own)
        while left > 0:
            best, lowest = nobody, -net.price[nobody]
            for source in range(nobody):
                if costs[source] - net.price[source] < lowest:
                    best, lowest = source, costs[source] - net.price[source]
            amount = left if best == nobody else min(left, limits.max_link[pixel])
            _add_link(net, best, pixel, amount)
            holders[count], paid[count], count = best, costs[best], count + 1
            net.need[best], left = net.need[best] - amount, left - amount
            if best < nobody and amount == limits.max_link[pixel]:
                costs[best] = np.inf
        for index in range(count):
            holder, cost = holders[index], paid[index]
            for taker in range(nobody + 1):
                least[holder, taker] = min(least[holder, taker], costs[taker] - cost)
    for taker in range(nobody + 1):
        for holder in range(nobody + 1):
            net.least[taker, holder] = net.ceiling[taker, holder] = np.inf if taker == holder else least[holder, taker]


@lean_kernel
def _merge(entries: np.ndarray, keys: np.ndarray, one: int, other: int) -> int:
    root, last = NONE, NONE
    while one != NONE or other != NONE:
        if one == NONE or (other != NONE and keys[other] < keys[one]):
            one, other = other, one
        if last == NONE:
            root = one
        else:
            entries[last, LEFT] = one
        if other == NONE:
            break
        last, one = one, entries[one, RIGHT]
        entries[last, RIGHT] = entries[last, LEFT]
    return root


@lean_kernel
def _push(net: Network, taker: int, holder: int, link: int, key: float) -> None:
    entry = net.used[ENTRIES]
    net.used[ENTRIES] += 1
    net.entries[entry, LINK], net.entries[entry, LEFT], net.entries[entry, RIGHT] = link, NONE, NONE
    net.keys[entry] = key
    net.roots[taker, holder] = _merge(net.entries, net.keys, wide(net.roots[taker, holder]), entry)


@lean_kernel
def _offer(net: Network, taker: int, holder: int, link: int, key: float) -> None:
    if taker != holder and key < net.ceiling[taker, holder]:
        _push(net, taker, holder, link, key)
        net.least[taker, holder] = min(net.least[taker, holder], key)


@kernel
def _refill(net: Network, space: Space, limits: Limits, taker: int, holder: int) -> bool:
    """Scan the holder's pixels for a pair's cheapest: four times as many each time. False where room is short."""
    wanted = min(256 << 2 * net.refills[taker, holder], net.used[LINKS])
    if net.used[ENTRIES] + wanted > len(net.keys):
        return False
    net.refills[taker, holder] = min(net.refills[taker, holder] + 1, 12)
    _scan(net, space, limits, taker, holder, np.empty(2 * wanted), np.empty(2 * wanted, np.int64), np.zeros(1))
    return True


@lean_kernel
def _scan(
    net: Network,
    space: Space,
    limits: Limits,
    taker: int,
    holder: int,
    keys: np.ndarray,
    links: np.ndarray,
    cost: np.ndarray,
) -> None:
    nobody, wanted = len(net.price) - 1, len(keys) // 2
    count, ceiling, link = 0, np.inf, wide(net.first_of_holder[holder])
    while link != NONE:
        pixel, key = wide(net.links[link, PIXEL]), 0.0
        for node, sign in ((taker, 1.0), (holder, -1.0)):
            if node < nobody:
                fill_costs(space, pixel, node, cost)
                key += sign * cost[0]
        if key < ceiling and net.amounts[link] > 0 and _room(net, limits, taker, pixel) > 0:
            keys[count], links[count], count = key, link, count + 1
        link = wide(net.links[link, NEXT_OF_HOLDER])
        if count == len(keys) or (link == NONE and count > wanted):
            count, ceiling = wanted, _keep_lowest(keys, links, count, wanted)
    for index in range(count):
        _push(net, taker, holder, links[index], keys[index])
    net.ceiling[taker, holder] = ceiling


@lean_kernel
def _keep_lowest(keys: np.ndarray, links: np.ndarray, count: int, wanted: int) -> float:
    """Quickselect: move the lowest `wanted` of `count` to the front, and return the highest of them."""
    low, high = 0, count - 1
    while low < high:
        pivot, left, right = keys[wanted - 1], low, high
        while left <= right:
            while keys[left] < pivot:
                left += 1
            while keys[right] > pivot:
                right -= 1
            if left <= right:
                keys[left], keys[right], links[left], links[right] = keys[right], keys[left], links[right], links[left]
                left, right = left + 1, right - 1
        low, high = left if right < wanted - 1 else low, right if wanted - 1 < left else high
    return keys[wanted - 1]


@lean_kernel
def _refresh(net: Network, space: Space, limits: Limits, taker: int, holder: int) -> bool:
    """Make a pair's `least` exact, with its pixel on top of their heap. False where room is short."""
    while True:
        top = net.roots[taker, holder]
        if top == NONE:
            if net.ceiling[taker, holder] == np.inf:
                net.least[taker, holder] = np.inf
                return True
            if not _refill(net, space, limits, taker, holder):
                return False
            continue
        link = net.entries[top, LINK]
        if net.amounts[link] > 0 and _room(net, limits, taker, net.links[link, PIXEL]) > 0:
            net.least[taker, holder] = net.keys[top]
            return True
        left, right = wide(net.entries[top, LEFT]), wide(net.entries[top, RIGHT])
        net.roots[taker, holder] = _merge(net.entries, net.keys, left, right)


@lean_kernel
def search(
    net: Network, space: Space, limits: Limits, start: int, slack: np.ndarray, reach: np.ndarray, before: np.ndarray
) -> int:
    """Dijkstra in reduced costs, to the nearest node that holds more than its `slack` too much.

    Fills `reach` and `before`. Returns that node; `NONE` if there is none; below that, where room is short.
    """
    nodes, node, least, price, settled = len(net.price), start, net.least, net.price, net.settled
    for other in range(nodes):
        reach[other], settled[other] = np.inf, False
    reach[start] = 0.0
    while node == start or net.need[node] >= -slack[node]:
        settled[node], base = True, reach[node] - price[node]
        for other in range(nodes):
            distance = base + least[node, other] + price[other]
            if distance < reach[other] and not settled[other]:
                reach[other], before[other] = distance, node
        while True:
            node, nearest = NONE, np.inf
            for other in range(nodes):
                if reach[other] < nearest and not settled[other]:
                    node, nearest = other, reach[other]
            if node == NONE:
                return NONE
            assumed = least[before[node], node]
            if not _refresh(net, space, limits, before[node], node):
                return NONE - 1
            if least[before[node], node] <= assumed:
                break
            reach[node] = np.inf
            for other in range(nodes):
                distance = reach[other] - price[other] + least[other, node] + price[node]
                if settled[other] and distance < reach[node]:
                    reach[node], before[node] = distance, other
    return node


@lean_kernel
def _move(net: Network, space: Space, limits: Limits, link: int, taker: int, amount: float, costs: np.ndarray) -> None:
    """Pass some of a link's pixel to the taker, and enter the moves that this makes possible."""
    nobody, holder, pixel = len(costs) - 1, net.links[link, HOLDER], wide(net.links[link, PIXEL])
    holder_was_full, room = _room(net, limits, holder, pixel) <= 0, _room(net, limits, taker, pixel)
    net.amounts[link] = net.amounts[link] - amount if amount < net.amounts[link] * (1 - 1e-13) else 0.0
    gained = _link_of(net, taker, pixel)
    gained = _add_link(net, taker, pixel, 0.0) if gained == NONE else gained
    taker_is_new = net.amounts[gained] == 0
    net.amounts[gained] = net.amounts[gained] + amount if amount < room else limits.max_link[pixel]
    fill_costs(space, pixel, 0, costs[:nobody])
    for other in range(nobody + 1 if taker_is_new else 0):
        key = costs[other] - costs[taker]
        if key < net.ceiling[other, taker] and _room(net, limits, other, pixel) > 0:
            _offer(net, other, taker, gained, key)
    other = net.first_of_pixel[pixel] if holder_was_full else NONE
    while other != NONE:
        if net.amounts[other] > 0:
            _offer(net, holder, net.links[other, HOLDER], other, costs[holder] - costs[net.links[other, HOLDER]])
        other = net.links[other, NEXT_OF_PIXEL]


@kernel
def balance(net: Network, space: Space, limits: Limits, slack: np.ndarray, paths: int) -> int:
    """Augment until each source's need is within its `slack`, or for this many paths."""
    nodes = len(net.price)
    nobody, exact, costs = nodes - 1, np.zeros(nodes), np.zeros(nodes)
    reach, before, links = np.empty(nodes), np.empty(nodes, np.int64), np.empty(nodes, np.int64)
    for _ in range(paths):
        start, total, size, surplus = nobody, 0.0, 0.0, False
        for source in range(nobody):
            start = source if start == nobody and net.need[source] > slack[source] else start
            total, size = total + net.need[source], size + abs(net.need[source])
            surplus = surplus or net.need[source] < -slack[source]
        if start == nobody and not surplus:
            return BALANCED
        # What is left of the sum by rounding alone would be chased for ever.
        net.need[nobody] = np.inf if start == nobody else -total if total > 1e-12 * size else 0.0
        end = search(net, space, limits, start, slack if start == nobody else exact, reach, before)
        if end < 0:
            return FULL if end < NONE else BALANCED if start == nobody else STUCK
        amount, node, steps = min(net.need[start], -net.need[end]), end, 0
        while node != start:
            link = links[node] = net.entries[net.roots[before[node], node], LINK]
            # A pixel that would only pass through a node skips it, or that node's share would throttle every path.
            while before[node] != start:
                onward = net.entries[net.roots[before[before[node]], before[node]], LINK]
                if net.links[onward, PIXEL] != net.links[link, PIXEL]:
                    break
                before[node] = before[before[node]]
            amount = min(amount, net.amounts[link], _room(net, limits, before[node], net.links[link, PIXEL]))
            node, steps = before[node], steps + 1
        if net.used[LINKS] + steps > len(net.amounts) or net.used[ENTRIES] + 2 * steps * nodes > len(net.keys):
            return FULL
        for node in range(nodes):
            net.price[node] += reach[end] - reach[node] if net.settled[node] else 0.0
        net.need[start], net.need[end], node = net.need[start] - amount, net.need[end] + amount, end
        while node != start:
            _move(net, space, limits, links[node], before[node], amount, costs)
            node = before[node]
    return PAUSED
