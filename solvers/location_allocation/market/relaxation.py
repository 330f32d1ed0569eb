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

The sites that a node has open win their share first. They then count as competitors for the rest, which leaves the
same problem with smaller weights and odds, and a closer bound. A node's own multipliers are those of the whole problem
that have the same tangents.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.kernel import kernel, lean_kernel, summing_kernel
from ...core.search.lagrangian import BOUND, Volume
from ...core.tolerances import NOISE, TINY
from .. import tuning
from ..instance import CLOSED, FREE, OPEN, Instance, Pairs
from ..relaxation import Node, Relaxation
from ..site_choice import Choice, SiteRows, Sites, choose_sites, next_trial, price_rows, row_subgradient

SLOPE, TOUCHING_ODDS, REST, WHOLE, BASE = range(5)
"""The columns of `_Scratch.lines`, in the whole problem's odds. With R⁰ for the open sites' odds and w′ = w / (1 + R⁰):
w′ (1 − s)² / (1 + R⁰), the odds that reach s, w′ (1 − s²), w, and 1 + R⁰."""


class _Scratch(NamedTuple):
    lines: np.ndarray
    """(points, 5)."""
    subgradient: np.ndarray
    ranking: np.ndarray
    """(sites,)."""


class MarketRelaxation(Relaxation):
    """The dual ascent of one node. Its steps see only a core of the sites, and each round ends by valuing them all."""

    def __init__(self, odds: Pairs, instance: Instance, node: Node, whole_loads: bool, first_step: float) -> None:
        """`odds` are r, by site. The instance's penalties are the weights."""
        super().__init__(instance, node, whole_loads, first_step)
        weights = instance.penalty
        points = len(weights)
        self._odds = odds
        self._base = 1 + total_odds(odds, node.status == OPEN, points)
        self._left = weights / self._base
        self._won = float((weights - self._left).sum())
        self._upper = np.append(self._left, np.full(len(self._rows.least), math.inf))
        self._scratch = _Scratch(np.empty((points, 5)), np.empty(len(self._upper)), np.empty(len(node.status)))
        self._scratch.lines[:, WHOLE] = weights
        self._scratch.lines[:, BASE] = self._base
        touching = (1 - (1 - _shares(node.multipliers, weights)) * self._base).clip(0)
        self._best = np.append(self._left * touching**2, node.multipliers[points:])
        self._volume.trial[:] = self._volume.multipliers[:] = self._best
        sizes = self._left * (touching + tuning.LEAST_SIZE * touching.mean() + NOISE) ** 2
        self._volume.scale[:points] = sizes / (sizes.mean() or 1)
        self._core = np.zeros(len(node.status), bool)
        self._take(0, math.inf, math.inf)

    @property
    def multipliers(self) -> np.ndarray:
        """The best so far, as those of the whole problem."""
        touching = 1 - (1 - _shares(self._best, self._left)) / self._base
        return np.append(self.instance.penalty * touching**2, self._best[len(touching) :])

    def take_steps(self, steps: int, target: float, cutoff: float) -> float:
        """So many steps, and again if sites outside the core undid them. Returns the bound."""
        for _ in range(tuning.MARKET_CORE_TRIES):
            if self._take(steps, target, cutoff):
                break
        return self.bound

    def _take(self, steps: int, target: float, cutoff: float) -> bool:
        """Returns whether the steps gained, or the core held the best sites."""
        node = self.node
        instance = self.instance
        volume = self._volume
        is_free = node.status == FREE
        statuses = (np.where(self._core | ~is_free, node.status, CLOSED).astype(np.int8), node.status)
        unused = (instance.capacity, instance.min_load, instance.bonus_cap)
        core, every = (Sites(status, instance.site_cost, *unused, node.fewest, node.most, False) for status in statuses)
        choice = Choice(*np.zeros((3, len(is_free))))
        arrays = (self._rows, volume, self._upper, self.estimate, choice, self._scratch)
        value = _take_steps(self._odds, core, every, *arrays, steps, target + self._won, cutoff + self._won) - self._won
        lengths = np.diff(self._odds.starts) * is_free
        self.work += int(steps * (lengths @ self._core + tuning.WORK_OF_A_LINE * len(self._upper)) + lengths.sum())
        chosen = is_free & (choice.opened > 0)
        is_sound = value > self.bound or self._core[chosen].all()
        if value > self.bound:
            self.bound = value
            self.choice = choice
            self._best = volume.multipliers.copy()
        else:
            volume.multipliers[:] = self._best
        if not self._core[chosen].all():
            volume.trial[:] = self._best
        else:
            self._core &= self.estimate > tuning.USED_COLUMN
        volume.state[BOUND] = self.bound + self._won if steps else -math.inf
        size = tuning.MARKET_CORE_PER_SITE * int(chosen.sum()) + tuning.LEAST_CORE
        for values in (choice.values, self.choice.values):
            self._core[np.argsort(np.where(is_free, values, math.inf))[:size]] = True
        return bool(is_sound)

    def certificate(self) -> np.ndarray:
        """With s for each point, of what the open sites leave."""
        return np.append(_shares(self._best, self._left), super().certificate()[len(self._left) :])


def total_odds(odds: Pairs, opened: np.ndarray, points: int) -> np.ndarray:
    """(points,): R for these open sites."""
    total = np.zeros(points)
    for site in np.flatnonzero(opened).tolist():
        pairs = slice(odds.starts[site], odds.starts[site + 1])
        total[odds.others[pairs]] += odds.costs[pairs]
    return total


def _shares(multipliers: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """s, from the multipliers w s²."""
    return np.asarray(np.sqrt(multipliers[: len(weights)] / np.maximum(weights, TINY)).clip(max=1))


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
            total += max(0.0, lines[point, REST] - lines[point, WHOLE] / (lines[point, BASE] + own))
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
        share = min(1.0, math.sqrt(multipliers[point] / max(weight, TINY)))
        lines[point, SLOPE] = weight * (1 - share) ** 2 / lines[point, BASE]
        lines[point, TOUCHING_ODDS] = lines[point, BASE] * share / (1 - share) if share < 1 else math.inf
        lines[point, REST] = weight - multipliers[point]
        total -= multipliers[point]
        subgradient[point] = -1.0
    for site in range(len(ranking)):
        if sites.status[site] == FREE:
            choice.values[site] -= _value(odds, site, lines)
    choose_sites(sites, choice, ranking)
    for site in range(len(ranking)):
        total += choice.values[site] * choice.opened[site]
        if choice.opened[site] > 0 and sites.status[site] == FREE:
            for pair in range(odds.starts[site], odds.starts[site + 1]):
                touching = lines[odds.others[pair], TOUCHING_ODDS]
                subgradient[odds.others[pair]] += odds.costs[pair] / max(odds.costs[pair], touching)
    row_subgradient(rows, choice.opened, subgradient[points:])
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
