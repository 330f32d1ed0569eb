"""Choosing one piece a site, so that the capacities cover the whole flow, by dynamic programming.

Capacities are rounded up to whole units, which can only admit more choices.
"""

import math

import numpy as np

from ..core.kernel import kernel, lean_kernel


@lean_kernel
def _add(before: np.ndarray, after: np.ndarray, units: int, value: float) -> None:
    """Each table holds the least value of at least so many units."""
    for need in range(min(units, len(after))):
        after[need] = min(after[need], before[0] + value)
    rest = after[units:]
    for need in range(len(rest)):
        rest[need] = min(rest[need], before[need] + value)


@kernel
def _tables(sites: np.ndarray, units: np.ndarray, values: np.ndarray, count: int, need: int) -> np.ndarray:
    """(count + 1, need + 1), over the sites before each."""
    tables, least = np.full((count + 1, need + 1), math.inf), math.inf
    tables[0, 0] = 0
    for piece in range(len(sites)):
        least = min(least, values[piece])
        if piece + 1 == len(sites) or sites[piece + 1] != sites[piece] or units[piece + 1] != units[piece]:
            _add(tables[sites[piece]], tables[sites[piece] + 1], units[piece], least)
            least = math.inf
    return tables


@kernel
def cheapest(
    sites: np.ndarray, units: np.ndarray, values: np.ndarray, count: int, need: int
) -> tuple[float, np.ndarray]:
    """The least value, and each site's piece."""
    tables, chosen = _tables(sites, units, values, count, need), np.zeros(count, np.int64)
    total, least = tables[count, need], math.inf
    for piece in range(len(sites) - 1, -1, -1):
        value = values[piece] + tables[sites[piece], max(0, need - units[piece])]
        if value <= least:
            least, chosen[sites[piece]] = value, piece
        if piece == 0 or sites[piece - 1] != sites[piece]:
            least, need = math.inf, max(0, need - units[chosen[sites[piece]]])
    return total, chosen


@kernel
def forced(sites: np.ndarray, units: np.ndarray, values: np.ndarray, count: int, need: int) -> np.ndarray:
    """The least value with each piece chosen."""
    before = _tables(sites, units, values, count, need)
    after = _tables(count - 1 - sites[::-1], units[::-1].copy(), values[::-1].copy(), count, need)
    found = np.empty(len(sites))
    for piece, site in enumerate(sites):
        left, least = max(0, need - units[piece]), math.inf
        for part in range(left + 1):
            least = min(least, before[site, part] + after[count - 1 - site, left - part])
        found[piece] = least + values[piece]
    return found
