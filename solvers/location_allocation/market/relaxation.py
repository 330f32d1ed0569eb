"""A bound on market share, from a line above each point's share.

With the odds r_ij = a_ij / C_i and R_i = Σ_j r_ij y_j, the open sites win f(R_i) = R_i / (1 + R_i) of point i. That is
concave, so it lies below its tangent at any share s_i, which has the height s_i² at 0 and the slope (1 − s_i)². A site
is open or not, so one that would pass s_i on its own can do with less than the tangent gives it:

    f(R_i) ≤ s_i² + Σ_j β_ij y_j,     β_ij = (1 − s_i)² r_ij  where f(r_ij) < s_i,   and otherwise  f(r_ij) − s_i².

(With any such site open, the rest add at most the tangent's slope. With none, it is the tangent.) So for any s

    L = −Σ_i w_i s_i²  +  the least Σ_j v_j y_j,     v_j = −Σ_i w_i β_ij

is a bound on minus the weight won, and the rules on the sites are dualised as in the parent package's `relaxation`.
L is concave in the multipliers w_i s_i². The tangents are those of Ljubić and Moreno, "Outer approximation
and submodular cuts for maximum capture facility location problems with random utilities", 2018.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.kernel import kernel, lean_kernel, summing_kernel
from ...core.search.lagrangian import BOUND, Volume
from ...core.tolerances import TINY
from .. import tuning
from ..instance import CLOSED, FREE, OPEN, Instance, Pairs
from ..relaxation import Node, Relaxation
from ..subproblem import Choice, SiteRows, Sites, choose_sites, next_trial, price_rows, row_slopes

SLOPE, TOUCHING_ODDS, REST, WEIGHT = range(4)
"""The columns of `_Scratch.lines`: w (1 − s)², the odds at which f is s, w (1 − s²), and w."""


class _Scratch(NamedTuple):
    lines: np.ndarray
    """(points, 4)."""
    subgradient: np.ndarray
    ranking: np.ndarray
    """(sites,)."""


class MarketRelaxation(Relaxation):
    """The dual ascent of one node. Its steps see only a core of the sites, and each round ends by valuing them all."""

    def __init__(self, odds: Pairs, instance: Instance, node: Node, whole_loads: bool, first_step: float) -> None:
        """`odds` are r, by site. The instance's penalties are the weights."""
        super().__init__(instance, node, whole_loads, first_step)
        self._odds = odds
        self._weights = instance.penalty
        points = len(self._weights)
        paid = node.multipliers[:points]
        sizes = np.sqrt(paid * self._weights) + tuning.LEAST_SIZE * self._weights * math.sqrt(
            paid.sum() / (self._weights.sum() or 1)
        )
        self._volume.scale[:points] = sizes / (sizes.mean() or 1)
        self._upper = np.append(self._weights, np.full(len(self._rows.least), math.inf))
        self._scratch = _Scratch(np.empty((points, 4)), np.empty(len(self._upper)), np.empty(len(node.status)))
        self._core = np.zeros(len(node.status), bool)
        self._best = node.multipliers
        self._take(0, self.node.status, math.inf, math.inf)

    @property
    def multipliers(self) -> np.ndarray:
        """The best so far for all the sites."""
        return self._best

    def take_steps(self, steps: int, target: float, cutoff: float) -> float:
        """Up to so many steps, fewer if the bound reaches the cutoff. Returns the bound."""
        status = self.node.status
        self._take(steps, np.where(self._core | (status == OPEN), status, CLOSED).astype(np.int8), target, cutoff)
        return self.bound

    def _take(self, steps: int, core_status: np.ndarray, target: float, cutoff: float) -> None:
        node = self.node
        instance = self.instance
        unused = (instance.capacity, instance.min_load, instance.bonus_cap)
        core, every = (
            Sites(status, instance.site_cost, *unused, node.fewest, node.most, False)
            for status in (core_status, node.status)
        )
        choice = Choice(*np.zeros((3, len(node.status))))
        arrays = (self._rows, self._volume, self._upper, self.estimate, choice, self._scratch)
        value = _take_steps(self._odds, core, every, *arrays, steps, float(target), float(cutoff))
        self._volume.state[BOUND] = value if steps else -math.inf
        if value > self.bound:
            self.bound = value
            self.choice = choice
            self._best = self._volume.multipliers.copy()
        size = (
            tuning.MARKET_CORE_PER_SITE * int(np.count_nonzero(choice.opened * (node.status == FREE)))
            + tuning.LEAST_CORE
        )
        self._core[np.argsort(np.where(node.status == FREE, choice.values, math.inf))[:size]] = True
        lengths = np.diff(self._odds.starts)
        each_step = lengths @ (core_status != CLOSED) + tuning.WORK_OF_A_LINE * len(self._upper)
        self.work += int(steps * each_step + lengths @ (node.status != CLOSED))

    def certificate(self) -> np.ndarray:
        """With s for each point."""
        multipliers = super().certificate()
        points = len(self._weights)
        multipliers[:points] = np.sqrt(multipliers[:points] / np.maximum(self._weights, TINY))
        return multipliers


@summing_kernel
def _value(odds: Pairs, site: int, lines: np.ndarray) -> float:
    """Σ_i w_i β_ij."""
    total = 0.0
    for pair in range(np.uint64(odds.starts[site]), np.uint64(odds.starts[site + 1])):
        point = np.uint32(odds.others[pair])
        own = odds.costs[pair]
        if own < lines[point, TOUCHING_ODDS]:
            total += lines[point, SLOPE] * own
        else:
            total += max(0.0, lines[point, REST] - lines[point, WEIGHT] / (1 + own))
    return total


@lean_kernel
def _solve(
    odds: Pairs,
    sites: Sites,
    rows: SiteRows,
    multipliers: np.ndarray,
    upper: np.ndarray,
    choice: Choice,
    scratch: _Scratch,
) -> float:
    """L. Fills in the choice and the subgradient."""
    lines, subgradient, ranking = scratch
    points = len(lines)
    total = price_rows(sites, rows, multipliers[points:], choice.values)
    for point in range(points):
        weight = upper[point]
        share = math.sqrt(multipliers[point] / max(weight, TINY))
        lines[point, SLOPE] = weight * (1 - share) ** 2
        lines[point, TOUCHING_ODDS] = share / (1 - share) if share < 1 else math.inf
        lines[point, REST] = weight - multipliers[point]
        lines[point, WEIGHT] = weight
        total -= multipliers[point]
        subgradient[point] = -1.0
    for site in range(len(ranking)):
        if sites.status[site] != CLOSED:
            choice.values[site] -= _value(odds, site, lines)
    choose_sites(sites, choice, ranking)
    for site in range(len(ranking)):
        if choice.opened[site] > 0:
            total += choice.values[site]
            for pair in range(odds.starts[site], odds.starts[site + 1]):
                touching = lines[odds.others[pair], TOUCHING_ODDS]
                subgradient[odds.others[pair]] += odds.costs[pair] / max(odds.costs[pair], touching)
    row_slopes(rows, choice.opened, subgradient[points:])
    return total


@kernel
def _take_steps(
    odds: Pairs,
    core: Sites,
    every: Sites,
    rows: SiteRows,
    volume: Volume,
    upper: np.ndarray,
    estimate: np.ndarray,
    choice: Choice,
    scratch: _Scratch,
    steps: int,
    target: float,
    cutoff: float,
) -> float:
    """Steps on the core. Returns L for every site at the best multipliers, with `choice` solved there."""
    while True:
        is_last = steps == 0 or volume.state[BOUND] >= cutoff
        multipliers = volume.multipliers if is_last else volume.trial
        value = _solve(odds, every if is_last else core, rows, multipliers, upper, choice, scratch)
        if is_last:
            return value
        weight = next_trial(volume, value, scratch.subgradient, target, len(scratch.lines), 0.0, upper)
        for site in range(len(estimate)):
            estimate[site] += weight * (choice.opened[site] - estimate[site])
        steps -= 1
