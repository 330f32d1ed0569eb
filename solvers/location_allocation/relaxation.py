"""The Lagrangian bound: each demand point gets a price in place of the rule that it is served once.

Each site then takes, on its own, the demand that pays more than the pair costs, as much as its capacity holds. The
sites that gain most are opened, within the limits on their number. The budget gets a price of its own. Every plan is
such a choice too, at its true cost, so the best choice is a bound at any prices.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.kernel import kernel
from ..core.search.ascent import BEST, Ascent, advance
from ..core.search.knapsack import critical_ratio
from .task import CLOSED, FREE, OPEN, Task


class Shortlist(NamedTuple):
    """By site, the pairs that matter while no price is above its `ceiling`."""

    starts: np.ndarray
    demand: np.ndarray
    costs: np.ndarray
    ceiling: np.ndarray


class Choice(NamedTuple):
    value: float
    opened: np.ndarray
    """For each site. Fractions spend the budget exactly."""
    to_open: np.ndarray
    to_close: np.ndarray
    """What forcing each free site open, or closed, would add to the value."""
    rents: np.ndarray
    """The price of a unit of each site's capacity."""
    slope: np.ndarray


@kernel
def shortlist(task: Task, status: np.ndarray, prices: np.ndarray) -> Shortlist:
    ceiling, ends, starts = task.penalty.copy(), task.starts[1:].copy(), np.zeros(len(status) + 2, np.int64)
    for point in range(len(prices)):
        spare = 3.0
        for pair in range(task.starts[point], task.starts[point + 1]):
            site = task.sites[pair]
            if status[site] == CLOSED:
                continue
            spare += 0.2 if task.costs[pair] <= prices[point] else -1.0
            if spare < 0 or (status[site] == OPEN and task.capacity[site] == math.inf):
                ceiling[point], ends[point] = min(ceiling[point], task.costs[pair]), pair
                break
            starts[site + 2] += 1
    starts = np.cumsum(starts)
    demand, costs = np.empty(starts[-1], np.uint32), np.empty(starts[-1])
    for point in range(len(prices)):
        for pair in range(task.starts[point], ends[point]):
            site = task.sites[pair]
            if status[site] != CLOSED:
                demand[starts[site + 1]], costs[starts[site + 1]] = point, task.costs[pair]
                starts[site + 1] += 1
    return Shortlist(starts[:-1], demand, costs, ceiling)


@kernel
def _site_values(task: Task, pairs: Shortlist, prices: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each site's value if open, its rent, and the share that it takes of the demand that just pays the rent."""
    values, rents, shares = task.site_cost.copy(), np.zeros(len(task.spend)), np.zeros(len(task.spend))
    ratios, loads = np.empty(len(prices) + 1), np.empty(len(prices) + 1)
    for site in range(len(values)):
        demand = pairs.demand[pairs.starts[site] : pairs.starts[site + 1]]
        costs, total = pairs.costs[pairs.starts[site] : pairs.starts[site + 1]], 0.0
        if task.capacity[site] == math.inf:
            for pair in range(len(demand)):
                total += min(0.0, costs[pair] - prices[demand[pair]])
        else:
            count, wanted = 0, 0.0
            for pair in range(len(demand)):
                gain, load = prices[demand[pair]] - costs[pair], task.load[demand[pair]]
                ratios[count], loads[count] = gain / load, load
                count, wanted = count + ((gain > 0) & (load > 0)), wanted + load * (gain > 0)
            if wanted > task.capacity[site]:
                rents[site], shares[site] = critical_ratio(ratios, loads, count, task.capacity[site])
            total = -rents[site] * task.capacity[site]
            for pair in range(len(demand)):
                total += min(0.0, costs[pair] + rents[site] * task.load[demand[pair]] - prices[demand[pair]])
        values[site] += total
    return values, rents, shares


@kernel
def _select(task: Task, status: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, float, float]:
    """The best sites within the limits on their number; what one more would displace, and what would replace one."""
    opened, free = (status == OPEN) * 1.0, np.flatnonzero(status == FREE)
    free, fixed = free[np.argsort(values[free])], int(opened.sum())
    count = min(max(int(np.count_nonzero(values[free] < 0)), task.fewest - fixed), task.most - fixed)
    opened[free[:count]] = 1
    last = float(values[free[count - 1]]) if count else -math.inf
    following = float(values[free[count]]) if count < len(free) else math.inf
    displaced = last if count + fixed == task.most else max(last, 0.0)
    return opened, displaced, following if count + fixed == task.fewest else min(following, 0.0)


@kernel
def _budget_price(task: Task, status: np.ndarray, values: np.ndarray, over: np.ndarray) -> tuple[float, np.ndarray]:
    """The best price of the budget, where the sites `over` it would be chosen at 0, and the mix that spends it."""
    under, price = _select(task, status, task.spend)[0], 0.0
    if (under * task.spend).sum() > task.budget:
        return math.inf, under
    for _ in range(30):
        price = max(0.0, ((under - over) * values).sum() / ((over - under) * task.spend).sum())
        priced = values + price * task.spend
        between = _select(task, status, priced)[0]
        if ((over - between) * priced).sum() <= 1e-9 * np.abs(over * values).sum():
            break
        if (between * task.spend).sum() > task.budget:
            over = between
        else:
            under = between
    return price, under + (over - under) * (task.budget - (under * task.spend).sum()) / (
        (over - under) * task.spend
    ).sum()


@kernel
def choose(task: Task, pairs: Shortlist, status: np.ndarray, prices: np.ndarray) -> Choice:
    """The status must leave a number of sites that is within the limits."""
    values, rents, shares = _site_values(task, pairs, prices)
    chosen, displaced, replacement = _select(task, status, values)
    value, opened, slope = task.constant + prices.sum(), chosen, np.ones(len(prices))
    if (chosen * task.spend).sum() > task.budget:
        price, opened = _budget_price(task, status, values, chosen)
        if price == math.inf:
            return Choice(math.inf, opened, values, values, rents, slope)
        values, value = values + price * task.spend, value - price * task.budget
        chosen, displaced, replacement = _select(task, status, values)
    for site in np.flatnonzero(opened):
        for pair in range(pairs.starts[site], pairs.starts[site + 1]):
            point = pairs.demand[pair]
            gain, load = prices[point] - pairs.costs[pair], task.load[point]
            if rents[site] == 0:
                slope[point] -= opened[site] * (gain > 0)
            else:
                slope[point] -= opened[site] * (
                    (gain / load > rents[site]) + shares[site] * (gain / load == rents[site])
                )
    to_open, to_close = np.where(chosen > 0, 0.0, values - displaced), np.where(chosen > 0, replacement - values, 0.0)
    return Choice(value + (chosen * values).sum(), opened, to_open, to_close, rents, slope)


@kernel
def climb(
    task: Task, status: np.ndarray, ascent: Ascent, usage: np.ndarray, steps: int, target: float, cutoff: float
) -> Choice:
    """Returns the choice at the best prices. `usage` is the running mean of how open each site is."""
    pairs = shortlist(task, status, ascent.prices)
    ascent.trial[:] = np.minimum(ascent.trial, pairs.ceiling)
    for _ in range(steps):
        choice = choose(task, pairs, status, ascent.trial)
        if choice.value == math.inf:
            return choice
        for point in range(len(choice.slope)):
            if ascent.trial[point] >= pairs.ceiling[point]:
                choice.slope[point] = min(choice.slope[point], 0.0)
        usage += advance(ascent, choice.value, choice.slope, target, 0.0, pairs.ceiling) * (choice.opened - usage)
        if ascent.state[BEST] >= cutoff:
            break
    ascent.prices[:] = np.minimum(ascent.prices, pairs.ceiling)
    return choose(task, pairs, status, ascent.prices)
