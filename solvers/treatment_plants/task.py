"""What the methods solve: the least weighted sum of the four objectives, within a limit on each."""

import math
from typing import NamedTuple

import numpy as np

from ..core.run import Run
from .problem import NO_TIER, Problem, Solution

BUILD, TREATMENT, TRANSPORT, AREA = range(4)
SLACK = 1 + 1e-9
"""Keeps a sum that meets its limit exactly from failing by rounding."""


class Task(NamedTuple):
    transport: np.ndarray
    """(sources, sites): the cost of each pair, infinite where it cannot be used."""
    flow: np.ndarray
    strength: np.ndarray
    """The concentration, as a share of the highest."""
    factor: float
    volume_exponent: float
    strength_exponent: float
    capacity: np.ndarray
    build: np.ndarray
    area: np.ndarray
    """These three have an entry for each tier, and a last of 0, which `NO_TIER` indexes."""
    offered: np.ndarray
    required: np.ndarray
    weights: np.ndarray
    limits: np.ndarray

    @property
    def matters(self) -> np.ndarray:
        """Of each objective."""
        return np.asarray((self.weights > 0) | (self.limits < math.inf))

    @property
    def linear(self) -> bool:
        return not (self.factor and self.matters[TREATMENT])

    def loads(self, sites: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each site's load and mass."""
        count = len(self.required)
        return np.bincount(sites, self.flow, count), np.bincount(sites, self.flow * self.strength, count)

    def treatment(self, load: np.ndarray, mass: np.ndarray) -> np.ndarray:
        mean = mass / np.maximum(load, 1e-300)
        return np.asarray(self.factor * load**self.volume_exponent * mean**self.strength_exponent)

    def values(self, plan: Solution) -> np.ndarray:
        transport = self.transport[np.arange(len(self.flow)), plan.sites].sum()
        treatment = self.treatment(*self.loads(plan.sites)).sum()
        return np.array([self.build[plan.tiers].sum(), treatment, transport, self.area[plan.tiers].sum()])

    def holds(self, plan: Solution) -> bool:
        """Whether the plan has routes and room for all, whatever its limits."""
        return bool(
            (plan.tiers[plan.sites] != NO_TIER).all()
            and (plan.tiers[self.required] != NO_TIER).all()
            and np.isfinite(self.transport[np.arange(len(self.flow)), plan.sites]).all()
            and (self.offered[np.arange(len(plan.tiers)), plan.tiers] | (plan.tiers == NO_TIER)).all()
            and (self.loads(plan.sites)[0] <= self.capacity[plan.tiers] * SLACK).all()
        )

    def trimmed(self, plan: Solution) -> Solution:
        """With idle plants closed, and each other on the cheapest tier that fits and is no worse in what matters."""
        fits = self.offered & (self.capacity[:-1] >= self.loads(plan.sites)[0][:, None] / SLACK)
        for objective, values in ((BUILD, self.build), (AREA, self.area)):
            fits &= (values[:-1] <= values[plan.tiers, None]) | ~self.matters[objective]
        order = np.lexsort((self.area[:-1], self.build[:-1]))
        needed = self.required | (np.bincount(plan.sites, minlength=len(fits)) > 0)
        return Solution(plan.sites, np.where(needed, order[fits[:, order].argmax(axis=1)], NO_TIER))

    def dearest(self) -> float:
        """More than any plan's value."""
        plants = len(self.required)
        treatment = plants * self.factor * self.flow.sum() ** self.volume_exponent
        transport = self.transport.max(axis=1, where=self.transport < math.inf, initial=0).sum()
        most = np.array([plants * self.build.max(), treatment, transport, plants * self.area.max()])
        return 1.01 * float(self.weights @ np.minimum(most, self.limits)) + 1e-9


def make_task(problem: Problem) -> Task:
    """For the least total cost."""
    flow, offered, highest = problem.flow.astype(float), problem.offered, float(problem.concentrations.max()) or 1.0
    largest = np.where(offered, problem.tier_capacity, -1).max(axis=1, initial=-1)
    usable = (problem.travel <= problem.max_travel * SLACK) & np.isfinite(problem.travel)
    usable &= flow[:, None] <= largest * SLACK
    rates = problem.transport_cost * (flow[:, None] if problem.per_flow else 1.0)
    return Task(
        np.ascontiguousarray(np.where(usable, rates * np.where(usable, problem.travel, 0), math.inf)),
        flow,
        problem.concentrations / highest,
        float(problem.cost_factor * highest**problem.concentration_exponent),
        float(problem.volume_exponent),
        float(problem.concentration_exponent),
        np.append(np.minimum(problem.tier_capacity, flow.sum()), 0.0),
        np.append(problem.tier_cost, 0.0),
        np.append(problem.areas, 0.0),
        offered,
        problem.required_sites,
        np.array([1.0, 1, 1, 0]),
        np.full(4, math.inf),
    )


class Best:
    """The best plan so far."""

    def __init__(self, task: Task, run: Run) -> None:
        self.task, self.run = task, run
        self.plan: Solution | None = None

    def offer(self, plan: Solution | None) -> float:
        """Returns the plan's value, which is infinite where it breaks a rule."""
        if plan is None or not self.task.holds(plan):
            return math.inf
        values = self.task.values(plan := self.task.trimmed(plan))
        value = float(self.task.weights @ values) if (values <= self.task.limits * SLACK).all() else math.inf
        if value < self.run.best:
            self.plan = plan
            self.run.improve(best=value)
        return value
