"""The linear relaxation of an `Instance`, without its one piece, by a first-order method.

Take a multiplier 0 ≤ λ_k ≤ p_k for each row, and a flow −w_ij ≤ y_ij ≤ w_ij for each pair. Since
w_ij |x_i − x_j| ≥ y_ij (x_i − x_j), no selection costs less than

    L = constant + Σ_k λ_k b_k + Σ_i min(0, r_i),    with the reduced costs    r_i = q_i − Σ_k λ_k a_ik + (y out of i).

For fixed λ, the best y is a maximum flow and L is a minimum cut. Any λ and y give a bound, so the method may stop
anywhere. It moves both at once, by the primal-dual hybrid gradient with reflection and restarts (Lu and Yang,
"Restarted Halpern PDHG for linear programming", 2024), with diagonal steps (Pock and Chambolle, 2011).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..core.kernel import kernel, summing_kernel
from ..core.tolerances import NOISE, TINY
from . import tuning
from .instance import Instance, Lists, Part

POINT, ANCHOR, STEPPED, STEP, LIMIT, OFFSET, SUM = range(7)
"""The rows of the arrays in `_iterate`. The pairs have only those up to `LIMIT`."""


class Point(NamedTuple):
    """Where the method stands."""

    levels: np.ndarray
    """(units,): x, from 0 to 1."""
    multipliers: np.ndarray
    """(rows,): λ."""
    flows: np.ndarray
    """(pairs,): y."""
    weights: tuple[float, float] = tuning.FIRST_WEIGHTS
    """The length of the steps in λ, and in y, relative to those in x."""

    def within(self, part: Part) -> "Point":
        """The same point, in a part of its instance."""
        is_merged = len(part.kept_pairs) != len(part.instance.pairs) or (part.groups >= 0).sum() > part.instance.size
        flows = np.zeros(len(part.instance.pairs)) if is_merged else self.flows[part.kept_pairs]
        return Point(part.project(self.levels), self.multipliers, flows, self.weights)


def reduced_costs(instance: Instance, multipliers: np.ndarray, flows: np.ndarray) -> np.ndarray:
    """(units,): r."""
    return np.asarray(instance.cost - instance.amounts @ multipliers + instance.at_ends(flows, -flows))


class Relaxation:
    """One that can be solved further. It is for one thread at a time."""

    def __init__(self, instance: Instance, start: Point | None = None) -> None:
        self.instance = instance
        self._totals = np.ones(instance.size) @ instance.sizes
        self._boundary = instance.at_ends(instance.pair_cost, instance.pair_cost)
        self.point = start or self._first_point()
        """The latest."""
        self.best = self.point
        """Where L was greatest."""
        self.bound = -math.inf
        """That L."""
        self.reduced_costs = instance.cost
        """(units,): r, where L was greatest."""
        self.estimate = math.inf
        """The value of the latest x, with a charge for the rows that it breaks. It tends to the relaxation's."""
        self.steps = 0
        self.work = tuning.CALL_WORK + tuning.SETUP_PASSES * instance.entries
        self._measure()

    def _first_point(self) -> Point:
        """The rows share the cost of the units equally, or else the budget's row takes the features' worth."""
        instance = self.instance
        is_soft = instance.penalty < math.inf
        worth = instance.penalty[is_soft] @ self._totals[is_soft] / 2
        if not is_soft.any():
            worth = instance.size * (np.median(np.abs(instance.cost)) + self._boundary.mean() / 8) / len(is_soft)
        multipliers = np.where(
            is_soft, instance.penalty / 2, worth / np.where(self._totals > 0, self._totals, math.inf)
        )
        return Point(np.zeros(instance.size), multipliers, np.zeros(len(instance.pairs)))

    def solve(self, steps: float, is_enough: Callable[[], bool], stop: np.ndarray) -> None:
        """Take about so many steps: fewer once `is_enough`, or the `stop` flag is raised."""
        end = self.steps + steps
        affordable = max(tuning.SHORTEST_EPOCH, tuning.WORK_OF_AN_EPOCH // self.instance.entries)
        while self.steps < end and not is_enough():
            length = max(tuning.SHORTEST_EPOCH, min(affordable, int(tuning.EPOCH_SHARE * self.steps)))
            self._epoch(length, stop)
            self.steps += length
            self.work += length * self.instance.entries + tuning.CALL_WORK
            self._measure()

    def is_within(self, difference: float) -> bool:
        """Whether the bound seems to lie within this of the relaxation's value."""
        return self.estimate - self.bound <= difference

    def worths(self) -> np.ndarray:
        """(units,): about what each is worth to the rows."""
        return self.instance.worths(self.row_scales())

    def smooth(self, sweeps: int) -> None:
        """Even out r / `worths` between neighbours, at the best multipliers. That cannot lower the bound.

        Many flows are optimal, and most leave r at 0 for units that are far from doubtful. These tend to the flows
        under which r / `worths` is the change in the multipliers at which a unit enters or leaves the minimum cut.
        """
        flows = smooth_flows(self.instance, self.best.flows, self.reduced_costs, self.worths(), sweeps)
        self._keep(self.best._replace(flows=flows), -math.inf)

    def _keep(self, point: Point, to_beat: float) -> None:
        instance = self.instance
        reduced = reduced_costs(instance, point.multipliers, point.flows)
        gain = reduced.sum(where=(reduced < 0) | instance.required)
        worth = point.multipliers @ instance.need
        bound = instance.constant + worth + gain - NOISE * (abs(worth) + abs(gain))
        if bound > to_beat:
            self.bound = float(bound)
            self.best = point
            self.reduced_costs = reduced

    def _measure(self) -> None:
        instance = self.instance
        self._keep(self.point, self.bound)
        levels = self.point.levels
        shortfall = instance.shortfall(levels).clip(0)
        charges = np.where(instance.penalty < math.inf, instance.penalty, 2 * self.row_scales())
        self.estimate = instance.cost_of(levels) + float(charges @ shortfall)

    def row_scales(self) -> np.ndarray:
        """About how large each multiplier is, or would be if its row came to bind."""
        multipliers = self.point.multipliers
        instance = self.instance
        is_used = self._totals > 0
        worth = multipliers @ self._totals
        least = tuning.LEAST_WORTH * (np.abs(instance.cost).sum() + self._boundary.sum()) or 1.0
        mean = max(worth, least) / max(1, is_used.sum())
        return np.asarray(multipliers + tuning.IDLE_ROW_SCALE * mean / np.where(is_used, self._totals, math.inf))

    def _epoch(self, length: int, stop: np.ndarray) -> None:
        instance = self.instance
        scales = self.row_scales()
        row_weight, pair_weight = self.point.weights
        worth = instance.sizes @ scales
        units = np.empty((SUM + 1, instance.size))
        units[[POINT, ANCHOR]] = self.point.levels
        units[STEP] = 1 / np.maximum(row_weight * worth + pair_weight * self._boundary, math.sqrt(TINY))
        units[LIMIT] = instance.required
        units[OFFSET] = instance.cost
        units[SUM] = instance.at_ends(self.point.flows, -self.point.flows)
        rows = np.zeros((SUM + 1, len(scales)))
        rows[[POINT, ANCHOR]] = self.point.multipliers
        rows[STEP] = row_weight * scales / np.maximum(self._totals, math.sqrt(TINY))
        rows[LIMIT] = instance.penalty
        rows[OFFSET] = instance.need
        pairs = np.empty((LIMIT + 1, len(instance.pairs)))
        pairs[[POINT, ANCHOR]] = self.point.flows
        pairs[STEP] = pair_weight * instance.pair_cost / 2
        pairs[LIMIT] = instance.pair_cost
        ends = instance.pairs.view(np.uint32)
        _iterate(instance.rows_of_units, ends, units, rows, pairs, np.empty(instance.size), length, stop)
        moves = (units[STEPPED] - units[ANCHOR]) ** 2
        primal = np.array([moves @ worth, moves @ self._boundary])
        row_moves = (rows[STEPPED] - rows[ANCHOR]) ** 2 @ (self._totals / (scales + math.sqrt(TINY)))
        pair_moves = (pairs[STEPPED] - pairs[ANCHOR]) ** 2 @ (2 / (instance.pair_cost + math.sqrt(TINY)))
        weights = _balanced(self.point.weights, primal, np.array([row_moves, pair_moves]))
        self.point = Point(units[STEPPED].copy(), rows[STEPPED].copy(), pairs[STEPPED].copy(), weights)


def _balanced(weights: tuple[float, float], primal: np.ndarray, dual: np.ndarray) -> tuple[float, float]:
    """The side that has moved further gets longer steps. Each has its squared move, for the rows and the pairs."""
    wanted = np.sqrt((dual + TINY) / np.maximum(primal, NOISE * dual + TINY))
    factors = np.sqrt(wanted / weights).clip(1 / tuning.MOST_WEIGHT_CHANGE, tuning.MOST_WEIGHT_CHANGE)
    row_weight, pair_weight = (factors * weights).clip(tuning.LEAST_WEIGHTS, tuning.MOST_WEIGHTS).tolist()
    return row_weight, pair_weight


@summing_kernel
def _step_units(amounts: Lists, units: np.ndarray, rows: np.ndarray, reflected: np.ndarray, weight: float) -> None:
    """Step x. `units[SUM]` brings the flow out of each unit, and `rows[SUM]` takes what the reflection holds."""
    starts, indexes, values = amounts
    for unit in range(units.shape[1]):
        worth = 0.0
        for entry in range(starts[unit], starts[unit + 1]):
            worth += values[entry] * rows[POINT, indexes[entry]]
        moved = units[POINT, unit] - units[STEP, unit] * (units[OFFSET, unit] + units[SUM, unit] - worth)
        stepped = min(1.0, max(units[LIMIT, unit], moved))
        level = stepped + stepped - units[POINT, unit]
        units[STEPPED, unit] = stepped
        units[POINT, unit] = units[ANCHOR, unit] + weight * (level - units[ANCHOR, unit])
        units[SUM, unit] = 0.0
        reflected[unit] = level
        if level != 0:
            for entry in range(starts[unit], starts[unit + 1]):
                rows[SUM, indexes[entry]] += level * values[entry]


@kernel
def _iterate(
    amounts: Lists,
    ends: np.ndarray,
    units: np.ndarray,
    rows: np.ndarray,
    pairs: np.ndarray,
    reflected: np.ndarray,
    length: int,
    stop: np.ndarray,
) -> None:
    """Each side takes a projected gradient step, reflects it, and is pulled back towards the epoch's anchor."""
    for done in range(length):
        weight = (done + 1) / (done + 2)
        _step_units(amounts, units, rows, reflected, weight)
        for row in range(rows.shape[1]):
            moved = rows[POINT, row] + rows[STEP, row] * (rows[OFFSET, row] - rows[SUM, row])
            stepped = min(rows[LIMIT, row], max(0.0, moved))
            rows[STEPPED, row] = stepped
            rows[POINT, row] = rows[ANCHOR, row] + weight * (2 * stepped - rows[POINT, row] - rows[ANCHOR, row])
            rows[SUM, row] = 0.0
        for pair in range(pairs.shape[1]):
            first = ends[pair, 0]
            second = ends[pair, 1]
            moved = pairs[POINT, pair] + pairs[STEP, pair] * (reflected[first] - reflected[second])
            stepped = min(pairs[LIMIT, pair], max(-pairs[LIMIT, pair], moved))
            flow = pairs[ANCHOR, pair] + weight * (2 * stepped - pairs[POINT, pair] - pairs[ANCHOR, pair])
            pairs[STEPPED, pair] = stepped
            pairs[POINT, pair] = flow
            units[SUM, first] += flow
            units[SUM, second] -= flow
        if stop[0]:
            break


def smooth_flows(
    instance: Instance, flows: np.ndarray, reduced: np.ndarray, sizes: np.ndarray, sweeps: int
) -> np.ndarray:
    """Flows that even out `reduced` / `sizes` between neighbours, starting from those that gave `reduced`."""
    flows = flows.copy()
    _smooth(instance.pairs.view(np.uint32), instance.pair_cost, 1 / sizes, reduced.copy(), flows, sweeps)
    return flows


@kernel
def _smooth(
    ends: np.ndarray, limits: np.ndarray, scales: np.ndarray, reduced: np.ndarray, flows: np.ndarray, sweeps: int
) -> None:
    """Coordinate descent on Σ scale × r²."""
    for _ in range(sweeps):
        for pair in range(len(flows)):
            first = ends[pair, 0]
            second = ends[pair, 1]
            excess = reduced[first] * scales[first] - reduced[second] * scales[second]
            flow = min(limits[pair], max(-limits[pair], flows[pair] - excess / (scales[first] + scales[second])))
            reduced[first] += flow - flows[pair]
            reduced[second] -= flow - flows[pair]
            flows[pair] = flow
