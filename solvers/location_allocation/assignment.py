"""Assigning demand to a given set of sites with capacities.

Each site's capacity gets a rent, and each demand point goes where cost plus rent is least. That is a bound for these
sites, and it settles all but the closest calls, which a small model decides.
"""

import math

import numpy as np

from ..core.kernel import kernel
from ..core.run import Run
from ..core.search import ascent
from ..core.search.ascent import BEST, Ascent, advance
from .models import solve_pairs
from .problem import Solution
from .task import CLOSED, OPEN, Task


@kernel
def _raise_rents(task: Task, state: Ascent, steps: int, target: float) -> None:
    limited = task.capacity < math.inf
    room, most = np.where(limited, task.capacity, 0.0), np.where(limited, math.inf, 0.0)
    for _ in range(steps):
        rents, slope = state.trial, -room
        value = task.constant - (rents * room).sum()
        for point in range(len(task.load)):
            least, chosen = task.penalty[point], -1
            for pair in range(task.starts[point], task.starts[point + 1]):
                if task.costs[pair] >= least:
                    break
                priced = task.costs[pair] + rents[task.sites[pair]] * task.load[point]
                if priced < least:
                    least, chosen = priced, task.sites[pair]
            value += least
            if chosen >= 0 and limited[chosen]:
                slope[chosen] += task.load[point]
        advance(
            state, value, slope, min(target, 1.05 * abs(value) + 1e-9) if state.state[BEST] > 0 else target, 0.0, most
        )


class Assignment:
    def __init__(self, task: Task, opened: np.ndarray, rents: np.ndarray, cutoff: float) -> None:
        """Starts from these `rents`, and gives up on reaching `cutoff`."""
        self._opened, capacity = opened, np.where(opened, task.capacity, math.inf)
        constant = task.constant + float(task.site_cost @ opened)
        self._task = task = task.only(opened)._replace(capacity=capacity, constant=constant, site_cost=0 * task.spend)
        self.bound, self.rents = math.inf, np.where(capacity < math.inf, rents, 0)
        if ((np.diff(task.starts) == 0) & (task.penalty == math.inf)).any():
            return
        state, self.bound = ascent.start(self.rents, np.ones(len(opened))), -math.inf
        for _ in range(12):
            before = self.bound
            _raise_rents(task, state, 50, cutoff + 1e-3 * abs(cutoff))
            self.bound, self.rents = state.bound, state.prices
            if self.bound >= cutoff or self.bound - before <= 1e-6 * abs(self.bound):
                break

    def prices(self) -> np.ndarray:
        """What each demand point pays at best."""
        (demand, sites, costs), least = self._task.pairs(self._opened), self._task.penalty.copy()
        np.minimum.at(least, demand, costs + self.rents[sites] * self._task.load[demand])
        return least

    def plan(self, run: Run) -> Solution | None:
        task, prices, status = self._task, self.prices(), np.where(self._opened, OPEN, CLOSED)
        demand, sites, costs = task.pairs(self._opened)
        # Leaving a point out is a pair with site −1.
        optional = np.flatnonzero(task.penalty < math.inf)
        priced = np.append(costs + self.rents[sites] * task.load[demand], task.penalty[optional])
        demand, sites = np.append(demand, optional), np.append(sites, np.full(len(optional), -1))
        order = np.argsort((priced - prices[demand]) / (task.load[demand] + 1e-3 * task.load.mean()), kind="stable")
        firsts = order[np.unique(demand[order], return_index=True)[1]]
        others = order[~np.isin(order, firsts)]
        for spare in (300, 2_000, 15_000, 100_000):
            calls = others[: spare + 10 * self._opened.sum()]
            points = np.unique(demand[calls])
            clear, kept = np.delete(firsts, points), np.append(firsts[points], calls)
            clear, kept = clear[sites[clear] >= 0], kept[sites[kept] >= 0]
            rest = task._replace(
                penalty=task.penalty[points],
                load=task.load[points],
                capacity=task.capacity - np.bincount(sites[clear], task.load[demand[clear]], len(status)),
                constant=task.constant
                + float(costs[clear].sum() + np.delete(task.penalty, np.append(points, demand[clear])).sum()),
            )
            answer, plan = solve_pairs(
                rest, status, (np.searchsorted(points, demand[kept]), sites[kept], costs[kept]), run, nodes=20
            )
            if plan:
                served = (np.append(demand[clear], points[plan.demand]), np.append(sites[clear], plan.sites))
                return Solution(self._opened, *served, np.append(np.ones(len(clear)), plan.shares))
            if len(calls) == len(others) or not answer.complete:
                break
        return None


def relocated(task: Task, opened: np.ndarray, plan: Solution, movable: np.ndarray) -> np.ndarray:
    """Each movable site goes to the candidate that would serve its demand most cheaply."""
    moved, loads = opened.copy(), np.bincount(plan.sites, plan.shares * task.load[plan.demand], len(opened))
    for site in np.flatnonzero(opened & movable).tolist():
        own = plan.sites == site
        costs = _cost_of_serving(task, plan.demand[own], plan.shares[own])
        left = task.budget - task.spend @ moved + task.spend[site]
        costs[(moved & (np.arange(len(moved)) != site)) | (task.capacity < loads[site]) | (task.spend > left)] = (
            math.inf
        )
        if costs.min() < costs[site]:
            moved[site], moved[costs.argmin()] = False, True
    return moved


@kernel
def _cost_of_serving(task: Task, points: np.ndarray, shares: np.ndarray) -> np.ndarray:
    costs, reached = task.site_cost.copy(), np.zeros(len(task.spend), np.int64)
    for index, point in enumerate(points):
        for pair in range(task.starts[point], task.starts[point + 1]):
            costs[task.sites[pair]] += shares[index] * task.costs[pair]
            reached[task.sites[pair]] += 1
    return np.where(reached == len(points), costs, math.inf)
