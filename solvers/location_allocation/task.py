"""One form for three goals: pay for each open site, for each pair used, and for each demand point left out."""

import math
from typing import NamedTuple

import numpy as np

from ..core.run import Run
from .problem import Goal, Problem, Solution

CLOSED, FREE, OPEN = -1, 0, 1
"""A site's status in a part of the search."""
SLACK = 1 + 1e-9
"""Keeps a sum that meets its limit exactly from failing by rounding."""


class Task(NamedTuple):
    starts: np.ndarray
    sites: np.ndarray
    costs: np.ndarray
    """The pairs that may be used. Those of a demand point run from its start to the next, nearest first."""
    penalty: np.ndarray
    """For leaving a demand point out; infinite where it must be served."""
    load: np.ndarray
    capacity: np.ndarray
    """Infinite where it cannot bind."""
    site_cost: np.ndarray
    spend: np.ndarray
    budget: float
    fewest: int
    most: int
    """Limits on the number of open sites."""
    constant: float
    single_source: bool

    @property
    def capacitated(self) -> bool:
        return bool(np.isfinite(self.capacity).any())

    @property
    def whole_numbers(self) -> bool:
        """Whether the optimum of any part of the search is a whole number."""
        parts = (self.site_cost, self.penalty, *np.array_split(self.costs, len(self.costs) // 1_000_000 + 1))
        return (self.single_source or not self.capacitated) and all((part == np.round(part)).all() for part in parts)

    def allows(self, opened: np.ndarray) -> bool:
        return bool(opened.sum() <= self.most and self.spend[opened].sum() <= self.budget)

    def pairs(self, usable: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The demand point, site and cost of each pair of the usable sites."""
        kept = np.flatnonzero(usable[self.sites])
        return np.searchsorted(self.starts, kept, side="right") - 1, self.sites[kept], self.costs[kept]

    def only(self, usable: np.ndarray) -> "Task":
        kept = np.flatnonzero(usable[self.sites])
        return self._replace(starts=np.searchsorted(kept, self.starts), sites=self.sites[kept], costs=self.costs[kept])


def usable_pairs(problem: Problem, radius: float, rows: slice | np.ndarray = slice(None)) -> np.ndarray:
    travel = problem.travel[rows]
    usable = (travel <= radius * SLACK) & (travel < math.inf)
    if problem.single_source and np.isfinite(problem.capacities).any():
        usable &= problem.loads[rows, None] <= problem.capacities * SLACK
    return np.asarray(usable)


def make_task(problem: Problem, radius: float) -> Task:
    """For the shortest longest trip, any plan of the task is within the radius."""
    (points, candidates), weights, loads = problem.travel.shape, problem.weights, problem.loads
    usable = usable_pairs(problem, radius)
    starts = np.append(0, np.cumsum(usable.sum(axis=1)))
    sites, costs, reached = np.empty(starts[-1], np.int32), np.zeros(starts[-1]), np.zeros(candidates)
    for first in range(0, points, step := 500_000 // candidates + 1):
        rows, own = slice(first, first + step), slice(starts[first], starts[min(first + step, points)])
        travel = np.where(usable[rows], problem.travel[rows], math.inf)
        order = np.argsort(travel, axis=1)
        travel = np.take_along_axis(travel, order, axis=1)
        sites[own], reached = order[travel < math.inf], reached + loads[rows] @ usable[rows]
        if problem.goal < Goal.COVER_ALL:
            costs[own] = travel[travel < math.inf] * np.repeat(weights[rows], usable[rows].sum(axis=1))
    spend, optional = problem.opening_costs, problem.goal == Goal.COVER_MOST
    counted = spend if spend.any() else np.ones(candidates)
    site_cost = {Goal.LEAST_TRAVEL: spend, Goal.COVER_ALL: counted}.get(Goal(problem.goal), np.zeros(candidates))
    holds = np.cumsum(np.sort(np.minimum(problem.capacities, reached))[::-1]) * SLACK
    affordable = int(np.count_nonzero(np.cumsum(np.sort(spend)) <= problem.budget * SLACK))
    return Task(
        starts,
        sites,
        costs,
        weights if optional else np.full(points, math.inf),
        loads,
        np.where(problem.capacities * SLACK < reached, problem.capacities, math.inf),
        site_cost,
        spend,
        float(problem.budget * SLACK),
        0 if optional else int(np.count_nonzero(holds < loads.sum())) + 1,
        min(affordable, int(problem.max_sites or candidates)),
        -float(weights.sum()) if optional else 0.0,
        bool(problem.single_source),
    )


def value_of(problem: Problem, plan: Solution) -> float:
    """To be minimised, so covered weight is negative."""
    travel, weights = problem.travel[plan.demand, plan.sites], problem.weights[plan.demand] * plan.shares
    spent = float(problem.opening_costs @ plan.open_sites)
    match problem.goal:
        case Goal.LEAST_TRAVEL:
            return float(weights @ travel) + spent
        case Goal.SHORTEST_LONGEST_TRIP:
            return float(travel.max(initial=0))
        case Goal.COVER_ALL:
            return spent if problem.opening_costs.any() else float(plan.open_sites.sum())
    return -float(weights.sum())


def to_nearest(problem: Problem, opened: np.ndarray, radius: float) -> Solution:
    """Each demand point at its nearest open site, if that is within the radius. Sites may end up overloaded."""
    sites, travel = np.flatnonzero(opened), problem.travel[:, opened]
    if problem.single_source:
        travel = np.where(problem.loads[:, None] <= problem.capacities[opened] * SLACK, travel, math.inf)
    shortest = travel.min(axis=1, initial=math.inf)
    demand = np.flatnonzero((shortest <= radius * SLACK) & (shortest < math.inf))
    nearest = sites[travel[demand].argmin(axis=1)] if len(demand) else demand
    return Solution(opened, demand, nearest, np.ones(len(demand)))


class Best:
    """The best plan so far."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self.run = problem, run
        self.plan: Solution | None = None

    def offer(self, plan: Solution | None) -> None:
        """A plan is taken if it keeps to the limits, and is better once its idle sites are closed."""
        if plan is None:
            return
        problem, opened = self.problem, self.problem.required_sites
        opened[plan.sites] = True
        plan = Solution(opened, plan.demand, plan.sites, plan.shares)
        loads = np.bincount(plan.sites, plan.shares * problem.loads[plan.demand], len(opened))
        served = np.bincount(plan.demand, plan.shares, len(problem.travel))
        if (
            (problem.goal == Goal.COVER_MOST or (served > 1 - 1e-7).all())
            and (loads <= problem.capacities * (1 + 5e-7)).all()
            and opened.sum() <= (problem.max_sites or math.inf)
            and problem.opening_costs @ opened <= problem.budget * (1 + 5e-7)
            and (value := value_of(problem, plan)) < self.run.best
        ):
            self.plan = plan
            self.run.improve(best=value)
