"""Kernels that judge every pixel at given prices of the sources."""

import numpy as np

from ..core.kernel import kernel, lean_kernel
from .space import Limits, Space, fill_costs

GAIN, SHED = 0, 1


@lean_kernel
def _fill(reduced: np.ndarray, count: int, limits: Limits, pixel: int, amounts: np.ndarray) -> float:
    """The best amounts for exactly the first `count` links, by rising reduced cost. Returns their reduced cost."""
    least, most = limits.min_link[pixel], limits.max_link[pixel]
    load, value = count * least, 0.0
    for index in range(count):
        goal = limits.capacity[pixel] if reduced[index] < 0 else limits.min_load[pixel]
        more = max(0.0, min(most - least, goal - load))
        amounts[index], load = least + more, load + more
        value += amounts[index] * reduced[index]
    return value if load >= limits.min_load[pixel] * (1 - 1e-12) else np.inf


@kernel
def best_uses(space: Space, limits: Limits, prices: np.ndarray, links: np.ndarray) -> tuple[float, np.ndarray, int]:
    """Each pixel on its own takes what pays best at these prices, within all of its limits.

    Returns the summed reduced cost, what each source sends, and the number of links. As many of them as fit are
    written to `links` (room, 3): source, pixel and amount.
    """
    sources = len(prices)
    costs, reduced, amounts, order = (
        np.empty(sources),
        np.empty(sources),
        np.empty(sources),
        np.empty(sources, np.int64),
    )
    total, sent, written = 0.0, np.zeros(sources), 0
    for pixel in range(len(limits.capacity)):
        if limits.capacity[pixel] == 0:
            continue
        fill_costs(space, pixel, 0, costs)
        best, best_count, filled = 0.0, 0, 0.0
        for count in range(1, sources + 1):
            if filled >= limits.capacity[pixel] or count * limits.min_link[pixel] > limits.capacity[pixel] * (
                1 + 1e-12
            ):
                break
            chosen, lowest = -1, np.inf if 0 < filled < limits.min_load[pixel] else 0.0
            for source in range(sources):
                if costs[source] - prices[source] < lowest:
                    chosen, lowest = source, costs[source] - prices[source]
            if chosen < 0:
                break
            order[count - 1], reduced[count - 1], costs[chosen] = chosen, lowest, np.inf
            value, filled = _fill(reduced, count, limits, pixel, amounts), filled + limits.max_link[pixel]
            if value < best:
                best, best_count = value, count
        if best_count:
            total += _fill(reduced, best_count, limits, pixel, amounts)
        for index in range(best_count):
            sent[order[index]] += amounts[index]
            if written < len(links):
                links[written, 0], links[written, 1], links[written, 2] = order[index], pixel, amounts[index]
            written += 1
    return total, sent, written


@lean_kernel
def _replace_top(keys: np.ndarray, pixels: np.ndarray, key: float, pixel: int) -> None:
    """In a heap with its highest key first."""
    place = 0
    while 2 * place + 1 < len(keys):
        child = 2 * place + 1
        child += child + 1 < len(keys) and keys[child + 1] > keys[child]
        if keys[child] <= key:
            break
        keys[place], pixels[place], place = keys[child], pixels[child], child
    keys[place], pixels[place] = key, pixel


@kernel
def closest_calls(
    space: Space,
    limits: Limits,
    prices: np.ndarray,
    sources: np.ndarray,
    pixels: np.ndarray,
    amounts: np.ndarray,
    keys: np.ndarray,
    found: np.ndarray,
) -> None:
    """Each source's cheapest pixels to gain a unit of, and to shed one, from optimal flows in pixel order.

    Fills the heaps `keys` (2, sources, calls), which start infinite, with reduced costs, and `found` with the pixels.
    """
    count, link = len(prices), 0
    reduced, held, worst = np.zeros(count + 1), np.zeros(count + 1), keys[GAIN, :, 0].copy()
    own = reduced[:count]
    for pixel in range(len(limits.capacity)):
        if limits.capacity[pixel] == 0:
            continue
        fill_costs(space, pixel, 0, own)
        for source in range(count):
            reduced[source] -= prices[source]
        first, spare = link, limits.capacity[pixel]
        while link < len(pixels) and pixels[link] == pixel:
            held[sources[link]], spare, link = amounts[link], spare - amounts[link], link + 1
        dearest = 0.0 if spare > 1e-9 * limits.capacity[pixel] else -np.inf
        only = sources[first] if link == first + 1 and dearest < 0 else -1
        for own_link in range(first, link):
            dearest = max(dearest, reduced[sources[own_link]])
        full = limits.max_link[pixel] * (1 - 1e-9)
        for source in range(count):
            if reduced[source] - dearest < worst[source] and source != only and held[source] < full:
                _replace_top(keys[GAIN, source], found[GAIN, source], reduced[source] - dearest, pixel)
                worst[source] = keys[GAIN, source, 0]
        for own_link in range(first, link):
            holder, cheapest = sources[own_link], 0.0
            for source in range(count):
                if reduced[source] < cheapest and source != holder and held[source] < full:
                    cheapest = reduced[source]
            if cheapest - reduced[holder] < keys[SHED, holder, 0]:
                _replace_top(keys[SHED, holder], found[SHED, holder], cheapest - reduced[holder], pixel)
        for own_link in range(first, link):
            held[sources[own_link]] = 0.0
