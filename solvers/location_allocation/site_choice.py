"""The kernels that choose sites once they are valued, and price the rules on them. Both relaxations use them."""

import math
from typing import NamedTuple

import numpy as np

from ..core.kernel import lean_kernel
from ..core.search.lagrangian import Volume, advance
from .instance import FREE, OPEN, Pairs


class Sites(NamedTuple):
    """The sites of a node."""

    status: np.ndarray
    cost: np.ndarray
    capacity: np.ndarray
    min_load: np.ndarray
    bonus_cap: np.ndarray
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
    """u_j, which is negative where the least load binds. They are kept from one solution to the next."""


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
def choose_sites(sites: Sites, choice: Choice, ranking: np.ndarray) -> None:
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
def price_rows(sites: Sites, rows: SiteRows, multipliers: np.ndarray, fixed_part: np.ndarray) -> float:
    """Set each site's f_j − Σ_r μ_r a_rj. Returns Σ_r μ_r b_r."""
    total = 0.0
    for site in range(len(fixed_part)):
        fixed_part[site] = sites.cost[site]
    for row in range(len(rows.least)):
        total += multipliers[row] * rows.least[row]
        for entry in range(rows.entries.starts[row], rows.entries.starts[row + 1]):
            fixed_part[rows.entries.others[entry]] -= multipliers[row] * rows.entries.costs[entry]
    return total


@lean_kernel
def row_subgradient(rows: SiteRows, opened: np.ndarray, subgradient: np.ndarray) -> None:
    """Set the rows' part of the subgradient."""
    for row in range(len(rows.least)):
        subgradient[row] = rows.least[row]
        for entry in range(rows.entries.starts[row], rows.entries.starts[row + 1]):
            subgradient[row] -= rows.entries.costs[entry] * opened[rows.entries.others[entry]]


@lean_kernel
def next_trial(
    volume: Volume, value: float, subgradient: np.ndarray, target: float, points: int, lowest: float, upper: np.ndarray
) -> float:
    """`advance`, where the points' multipliers are at least `lowest` and the rows' at least 0."""
    for index in range(len(subgradient)):
        slope = subgradient[index]
        is_lowest = volume.trial[index] <= (lowest if index < points else 0.0)
        is_blocked = ((slope > 0) & (volume.trial[index] >= upper[index])) | ((slope < 0) & is_lowest)
        subgradient[index] = 0.0 if is_blocked else slope
    weight = advance(volume, value, subgradient, target, lowest, upper)
    for index in range(points, len(subgradient)):
        volume.trial[index] = max(0.0, volume.trial[index])
    return weight
