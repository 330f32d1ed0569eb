"""Making one choice at each site, so that the capacities cover the whole flow, by dynamic programming.

Capacities are rounded up to whole units, which can only admit more selections. A table has a row for each site and one
more, and holds the least value of the sites before it that have at least so many units.
"""

import math
from functools import lru_cache

import numpy as np

from ..core.kernel import kernel, lean_kernel
from ..core.tolerances import INTEGRALITY, LIMIT_SLACK
from . import tuning


@lru_cache(maxsize=64)
def in_units(capacities: tuple[float, ...], flow: float, sites: int) -> tuple[np.ndarray, int]:
    """Each capacity in whole units, and how many units the sites need together to hold the flow.

    The unit is the one that overstates the capacities least. One that divides them all makes the cover exact.
    """
    capacity = np.array(capacities)
    if not flow:
        return np.zeros(len(capacity), np.int64), 0
    finest = flow / np.clip(tuning.COVER_UNITS_PER_SITE * sites, *tuning.COVER_UNITS)
    partial = np.unique(capacity[(capacity >= finest) & (capacity < flow)])
    smallest = partial.min(initial=flow)
    tried = np.append(smallest / np.arange(1, smallest // finest + 1), finest)
    needs = np.ceil(flow / LIMIT_SLACK / tried - sites * INTEGRALITY)
    counted = np.ceil(partial / tried[:, None] - INTEGRALITY)
    overstated = (counted / partial).max(axis=1, initial=0) / needs
    best = int(np.argmax(overstated <= overstated.min() * LIMIT_SLACK))
    return np.ceil(capacity / tried[best] - INTEGRALITY).astype(np.int64), int(needs[best])


@lean_kernel
def _fill_table(sites: np.ndarray, units: np.ndarray, values: np.ndarray, table: np.ndarray) -> None:
    width = np.uint64(table.shape[1])
    for need in range(width):
        table[0, need] = math.inf if need else 0.0
    for choice, value in enumerate(values):
        before = table[sites[choice]]
        after = table[sites[choice] + 1]
        own = min(np.uint64(units[choice]), width)
        if choice == 0 or sites[choice - 1] != sites[choice]:
            for need in range(width):
                after[need] = math.inf
        for need in range(own):
            after[need] = min(after[need], before[0] + value)
        for need in range(width - own):
            after[need + own] = min(after[need + own], before[need] + value)


@lean_kernel
def select(sites: np.ndarray, units: np.ndarray, values: np.ndarray, table: np.ndarray, chosen: np.ndarray) -> float:
    """The least sum of values, which is infinite where nothing covers the flow. Fills in each site's choice."""
    need = table.shape[1] - 1
    for choice, value in enumerate(values):
        if choice == 0 or sites[choice - 1] != sites[choice] or value < values[chosen[sites[choice]]]:
            chosen[sites[choice]] = choice
    total = 0.0
    covered = 0
    for choice in chosen:
        total += values[choice]
        covered += units[choice]
    if covered >= need:
        return total

    _fill_table(sites, units, values, table)
    least = math.inf
    for choice in range(len(sites) - 1, -1, -1):
        value = values[choice] + table[sites[choice], max(0, need - units[choice])]
        if value <= least:
            least = value
            chosen[sites[choice]] = choice
        if choice == 0 or sites[choice - 1] != sites[choice]:
            least = math.inf
            need = max(0, need - units[chosen[sites[choice]]])
    return float(table[-1, -1])


def with_each_forced(sites: np.ndarray, units: np.ndarray, values: np.ndarray, table: np.ndarray) -> np.ndarray:
    """(choices,): the least sum of values among the selections that make each choice."""
    before = _filled(sites, units, values, table)
    after = _filled(sites[-1] - sites[::-1], units[::-1].copy(), values[::-1].copy(), np.empty_like(table))
    return _joined(sites, units, values.copy(), before, after)


@kernel
def _filled(sites: np.ndarray, units: np.ndarray, values: np.ndarray, table: np.ndarray) -> np.ndarray:
    _fill_table(sites, units, values, table)
    return table


@kernel
def _joined(
    sites: np.ndarray, units: np.ndarray, sums: np.ndarray, before: np.ndarray, after: np.ndarray
) -> np.ndarray:
    for choice, site in enumerate(sites):
        left = max(0, before.shape[1] - 1 - units[choice])
        least = math.inf
        for part in range(left + 1):
            least = min(least, before[site, part] + after[sites[-1] - site, left - part])
        sums[choice] += least
    return sums
