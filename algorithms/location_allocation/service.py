"""How well a plan serves the demand, for the layers and the report."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...solvers.core.tolerances import LIMIT_SLACK
from ...solvers.location_allocation.problem import Goal, Problem, Solution

NO_SITE = -1
SHARE_DIGITS = 12
"""Split shares add up to 1 only within rounding."""


@dataclass(frozen=True)
class Service:
    """A plan, with its problem."""

    problem: Problem
    plan: Solution

    @cached_property
    def weights(self) -> np.ndarray:
        """(flows,): the weight that each carries."""
        return np.asarray(self.problem.weights[self.plan.demand] * self.plan.shares)

    @cached_property
    def counted_shares(self) -> np.ndarray:
        """(flows,): the share of its point that each serves. Under attendance it falls with the travel."""
        problem = self.problem
        plan = self.plan
        if problem.goal != Goal.ATTENDANCE:
            return plan.shares
        return np.asarray(plan.shares * np.exp(problem.log_decay(plan.travel, problem.travel_limits[plan.demand])))

    @cached_property
    def served(self) -> np.ndarray:
        """(points,), from 0 to 1. Where a goal is maximised, Σ weight × served is the objective."""
        served = np.bincount(self.plan.demand, self.counted_shares, self.problem.point_count).astype(float)
        return np.where(served.round(SHARE_DIGITS) >= 1, 1.0, served)

    @property
    def served_weight(self) -> float:
        """Σ weight × served."""
        return float(self.problem.weights @ self.served)

    @property
    def served_share(self) -> float:
        """Of the whole weight, or of the points where none has any."""
        total = self.problem.weights.sum()
        return float(self.served_weight / total if total else self.served.mean())

    @cached_property
    def main_flows(self) -> np.ndarray:
        """The largest flow of each point that has any, in the order of the points."""
        order = np.lexsort((-self.plan.shares, self.plan.demand))
        return np.asarray(order[np.diff(self.plan.demand[order], prepend=NO_SITE) > 0])

    @property
    def main_sites(self) -> np.ndarray:
        """(points,): the site of that flow, or `NO_SITE`."""
        return self._by_point(self.plan.sites, NO_SITE)

    @property
    def trips(self) -> np.ndarray:
        """(points,): its travel, or NaN."""
        return self._by_point(self.plan.travel, math.nan)

    def _by_point(self, values: np.ndarray, otherwise: float) -> np.ndarray:
        by_point = np.full(self.problem.point_count, otherwise)
        by_point[self.plan.demand[self.main_flows]] = values[self.main_flows]
        return by_point

    @property
    def mean_travel(self) -> float:
        """By weight, over the flows. NaN where they carry none."""
        return float(self.plan.travel @ self.weights / (self.weights.sum() or math.nan))

    @property
    def longest_travel(self) -> float:
        """NaN where there is no flow."""
        return float(self.plan.travel.max()) if len(self.plan.travel) else math.nan

    @cached_property
    def _is_travelled(self) -> np.ndarray:
        """(flows,). Nobody makes the trip from a point with no weight, though the shortest longest trip counts it."""
        counts_all = self.problem.goal == Goal.SHORTEST_LONGEST_TRIP or not self.weights.any()
        return np.asarray((self.weights > 0) | counts_all)

    @property
    def longest_trip(self) -> float:
        """The longest that anyone makes, or NaN."""
        return float(self.plan.travel[self._is_travelled].max()) if len(self.plan.travel) else math.nan

    @property
    def longest_trips(self) -> np.ndarray:
        """The same for each open site."""
        return self._longest_by_site(self._is_travelled)[self.plan.open_sites]

    def _longest_by_site(self, flows: np.ndarray | slice) -> np.ndarray:
        longest = np.full(self.problem.site_count, math.nan)
        np.fmax.at(longest, self.plan.sites[flows], self.plan.travel[flows])
        return longest

    @property
    def opening_cost(self) -> float:
        """Of the open sites together."""
        return float(self.problem.opening_costs @ self.plan.open_sites)

    def weight_within(self, travel: float) -> float:
        """That is served by a trip no longer than this."""
        return float(self.weights[self.plan.travel <= travel * LIMIT_SLACK].sum())

    def site_columns(self) -> dict[str, np.ndarray]:
        """A row for each open site."""
        problem = self.problem
        plan = self.plan

        def by_site(amounts: np.ndarray) -> np.ndarray:
            return np.bincount(plan.sites, amounts, problem.site_count).astype(float)

        load = by_site(problem.loads[plan.demand] * plan.shares)
        weight = by_site(self.weights)
        capacity = np.where(problem.capacities < math.inf, problem.capacities, math.nan)
        with np.errstate(invalid="ignore"):
            columns = {
                "load": load,
                "capacity": capacity,
                "utilisation": load / capacity,
                "weight": weight,
                "mean_travel": by_site(self.weights * plan.travel) / weight,
                "max_travel": self._longest_by_site(slice(None)),
            }
        if problem.goal == Goal.ATTENDANCE:
            columns["attendance"] = by_site(problem.weights[plan.demand] * self.counted_shares)
        return {name: values[plan.open_sites] for name, values in columns.items()}
