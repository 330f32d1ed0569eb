"""Lagrangian relaxation of the model in `milp.py`. Dualising the supply rows leaves a problem for each pixel j:

    L(λ) = Σ_i λ_i s_i + Σ_j min { Σ_i (c_ij − λ_i) x_ij :  x_ij ∈ {0} ∪ [l_ij, u_ij],  Σ_i x_ij ∈ {0} ∪ [m_j, C_j] }

Every plan costs Σ_i λ_i s_i plus its reduced costs, and no pixel's are lower in a plan than on its own. So L(λ) is a
lower bound for any λ. Without the minimums l and m its maximum is the transportation problem's optimum.

A pixel's problem is a semi-continuous knapsack. Where all its links have the same limits, the best set of k sources is
the k cheapest. Otherwise the sets are searched depth first.
"""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import optimize

from ..core.kernel import kernel, lean_kernel, wide
from ..core.parallel.threads import Team
from ..core.run import Run
from ..core.tolerances import NOISE
from . import tuning
from .infeasibility import check_bound_is_reachable
from .instance import Costs, Instance, Limits, fill_costs, link_range
from .problem import Flows
from .tuning import MOST_SETS_PER_PIXEL

REDUCED_COST, LEAST, MOST, AMOUNT, BEST_AMOUNT = range(5)
"""The columns of a pixel's table of links, whose rows are in the order of reduced cost."""
SOURCE, CHOSEN = range(2)
"""The columns of its table of indexes: each row's source, and the rows that are in the set being tried."""


class Subproblem(NamedTuple):
    """The pixels' problems, solved at some multipliers."""

    bound: float
    """L(λ)."""
    subgradient: np.ndarray
    """(sources,): the supply less what the pixels take."""


class Lagrangian:
    """Evaluates L, with the pixels shared among the team's threads."""

    def __init__(self, instance: Instance, team: Team) -> None:
        self._instance = instance
        self._team = team
        self._room = 0
        """For the links of one thread's pixels: enough for the last solution."""

    def at(self, multipliers: np.ndarray, minimums: bool = True) -> Subproblem:
        """Without `minimums` the bound is weaker, and is the one that `verify` can recompute."""
        supply = self._instance.problem.supply
        parts = self._team.split(
            lambda first, end: self._solve(multipliers, minimums, first, end, 0), self._instance.pixel_count
        )
        self._room = max(count for *_, count in parts)
        bound = float(multipliers @ supply) + sum(value for value, *_ in parts)
        return Subproblem(bound, supply - sum(taken for _, taken, *_ in parts))

    def flows(self, multipliers: np.ndarray) -> Flows:
        """What each pixel takes on its own, in the order of the pixels. It keeps every limit but the supply."""

        def links_of(first: int, end: int) -> np.ndarray:
            *_, links, count = self._solve(multipliers, True, first, end, 2 * self._room)
            return links[:count] if count <= len(links) else self._solve(multipliers, True, first, end, count)[2]

        sources, pixels, amounts = np.concatenate(self._team.split(links_of, self._instance.pixel_count)).T
        flows = Flows(sources.astype(int), pixels.astype(int), amounts)
        return flows.where(self._instance.problem.supply[flows.sources] > 0)

    def _solve(
        self, multipliers: np.ndarray, minimums: bool, first: int, end: int, room: int
    ) -> tuple[float, np.ndarray, np.ndarray, int]:
        limits = self._instance.limits
        alike = not minimums or (_equal(limits.source_min) and _equal(limits.source_max))
        taken = np.zeros(len(multipliers))
        links = np.empty((room, 3))
        value, count = _solve_pixels(
            self._instance.costs, limits, multipliers, first, end, minimums, alike, taken, links
        )
        return value, taken, links, count

    def ascend(self, multipliers: np.ndarray, run: Run) -> np.ndarray:
        """Better multipliers, whose bounds go to the run.

        Over many pixels L is nearly smooth, and there are few multipliers. So a quasi-Newton method needs far fewer of
        these dear evaluations than the volume algorithm of `core.search`.

        Raises `NoPlanError` where L passes the cost of the dearest plan that there could be.
        """
        supply = self._instance.problem.supply
        mean = supply.mean()
        scale = np.sqrt(mean / np.maximum(supply, tuning.SMALLEST_SUPPLY_SHARE * mean))
        cost_unit = float(np.abs(multipliers).mean()) or 1.0
        end = run.seconds + tuning.ASCENT_TIME_SHARE * run.remaining
        best = multipliers
        highest = -math.inf
        suspect = run.bound + tuning.SUSPECT_RISE * cost_unit * supply.sum()

        def negated(steps: np.ndarray) -> tuple[float, np.ndarray]:
            nonlocal best, highest
            trial = multipliers + cost_unit * scale * steps
            bound, subgradient = self.at(trial)
            if bound > suspect:
                check_bound_is_reachable(self._instance, trial, bound)
            if bound > highest:
                best = trial
                highest = bound
                run.improve(bound=bound)
            if run.finished or run.seconds > end:
                raise StopIteration
            return -bound / (mean * cost_unit), -subgradient * scale / mean

        with suppress(StopIteration):
            optimize.minimize(
                negated, np.zeros(len(supply)), jac=True, method="L-BFGS-B", options=tuning.ASCENT_OPTIONS
            )
        return best


def _equal(values: np.ndarray) -> bool:
    return bool((values == values[0]).all())


@lean_kernel
def _fill(table: np.ndarray, indexes: np.ndarray, size: int, min_load: float, capacity: float) -> tuple[float, float]:
    """The best amounts for exactly the first `size` chosen links. Returns their reduced cost, and the load.

    Each gets its minimum, and then the cheapest get more: up to the capacity where that pays, or else to `min_load`.
    """
    load = 0.0
    for place in range(size):
        load += table[indexes[place, CHOSEN], LEAST]
    value = 0.0
    for place in range(size):
        row = indexes[place, CHOSEN]
        goal = capacity if table[row, REDUCED_COST] < 0 else min_load
        more = max(0.0, min(table[row, MOST] - table[row, LEAST], goal - load))
        load += more
        table[row, AMOUNT] = table[row, LEAST] + more
        value += table[row, AMOUNT] * table[row, REDUCED_COST]
    return value, load


@lean_kernel
def _take_cheapest(unit_costs: np.ndarray, multipliers: np.ndarray, below: float) -> tuple[int, float]:
    """The source with the lowest reduced cost, if that is `below`, and that cost; or −1. It is not taken again."""
    cheapest = -1
    for source in range(len(multipliers)):
        if unit_costs[source] - multipliers[source] < below:
            cheapest = source
            below = unit_costs[source] - multipliers[source]
    if cheapest >= 0:
        unit_costs[cheapest] = math.inf
    return cheapest, below


@kernel
def _solve_pixels(
    costs: Costs,
    limits: Limits,
    multipliers: np.ndarray,
    first: int,
    end: int,
    minimums: bool,
    alike: bool,
    taken: np.ndarray,
    links: np.ndarray,
) -> tuple[float, int]:
    """A lower bound on the summed reduced costs of these pixels, and the number of links in their best solutions.

    Adds each source's amounts to `taken`. As many links as fit are written to `links` (room, 3): source, pixel and
    amount. `alike` says that the cheapest sources are always the best set.
    """
    sources = len(multipliers)
    unit_costs = np.empty(sources)
    table = np.empty((sources, 5))
    indexes = np.empty((sources, 2), np.int64)
    total = 0.0
    count = 0
    for pixel in range(first, end):
        capacity = limits.capacity[pixel]
        if capacity == 0:
            continue
        min_load = limits.min_load[pixel] if minimums else 0.0
        fill_costs(costs, pixel, wide(0), sources, unit_costs)
        best = 0.0
        untried = 0.0
        rows = 0
        best_rows = 0
        size = wide(0)
        row = 0
        tried = 0
        value = 0.0
        load = 0.0
        while True:
            # A link that does not pay is of use only to reach the pixel's minimum.
            below = math.inf if 0 < load < min_load else 0.0
            while row == rows and load < capacity:
                source, reduced_cost = _take_cheapest(unit_costs, multipliers, below)
                if source < 0:
                    break
                least, most = link_range(limits, source, pixel)
                if most > 0:
                    indexes[rows, SOURCE] = source
                    table[rows, REDUCED_COST] = reduced_cost
                    table[rows, LEAST] = least if minimums else 0.0
                    table[rows, MOST] = most
                    rows += 1

            # No set that adds links from this row on does better than filling the pixel at this row's cost.
            promise = math.inf
            if row < rows and load < capacity and table[row, REDUCED_COST] < below:
                promise = value + min(0.0, table[row, REDUCED_COST]) * (capacity - load)
            if promise < best and (alike or tried < MOST_SETS_PER_PIXEL):
                indexes[size, CHOSEN] = row
                size += 1
                row += 1
                tried += 1
            elif size == 0 or alike:
                untried = min(untried, promise)
                break
            else:
                untried = min(untried, promise)
                size -= 1
                row = indexes[size, CHOSEN] + 1

            value, load = _fill(table, indexes, size, min_load, capacity)
            if value < best and min_load <= load * (1 + NOISE) and load <= capacity * (1 + NOISE):
                best = value
                best_rows = row
                for place in range(row):
                    table[place, BEST_AMOUNT] = 0.0
                for place in range(size):
                    table[indexes[place, CHOSEN], BEST_AMOUNT] = table[indexes[place, CHOSEN], AMOUNT]
        total += min(best, untried)
        for row in range(best_rows):
            amount = table[row, BEST_AMOUNT]
            if amount > 0:
                taken[indexes[row, SOURCE]] += amount
                if count < len(links):
                    links[count, 0] = indexes[row, SOURCE]
                    links[count, 1] = pixel
                    links[count, 2] = amount
                count += 1
    return total, count
