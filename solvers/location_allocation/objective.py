"""One objective for the goals that add costs up, and the value of a plan under it.

    min  constant + Σ_j f_j y_j + Σ_ij r_i t_ij x_ij + Σ_i π_i (1 − Σ_j x_ij)

y_j opens site j, and x_ij is the share of demand point i that it serves, at the travel t_ij.

| Goal         | f_j                   | r_i    | π_i    | constant     |
| ------------ | --------------------- | ------ | ------ | ------------ |
| LEAST_TRAVEL | opening cost          | weight | ∞      | 0            |
| COVER_ALL    | opening cost, or 1    | 0      | ∞      | 0            |
| COVER_MOST   | 0                     | 0      | weight | − Σ weights  |

The shortest longest trip is a series of covers (`centre`), and ties are broken with other terms again (`ties`).
"""

import math
from dataclasses import dataclass

import numpy as np

from ..core.tolerances import ACCEPTED_EXCESS, LIMIT_SLACK
from .neighbours import NO_SITE, nearest_usable
from .problem import Goal, Problem, Solution


@dataclass(frozen=True)
class Objective:
    """The terms above, for a problem whose limits a plan must keep."""

    problem: Problem
    site_cost: np.ndarray
    """f, (sites,)."""
    travel_rate: np.ndarray
    """r, (points,)."""
    penalty: np.ndarray
    """π, (points,)."""
    constant: float = 0.0

    @classmethod
    def of(cls, problem: Problem) -> "Objective":
        """The problem's own goal. For the shortest longest trip, that is to cover all."""
        costs = problem.opening_costs
        weights = problem.weights
        must_serve = np.full(problem.point_count, math.inf)
        if problem.goal == Goal.LEAST_TRAVEL:
            return cls(problem, costs, weights, must_serve)
        if problem.goal == Goal.COVER_MOST:
            return cls(problem, 0 * costs, 0 * weights, weights, -float(weights.sum()))
        return cls(problem, costs if costs.any() else np.ones(len(costs)), 0 * weights, must_serve)

    def evaluate(self, plan: Solution) -> tuple[Solution, float]:
        """The plan with its idle sites closed, and its value. That is infinite where it breaks a rule."""
        plan = without_idle_sites(self.problem, plan)
        travel = self.problem.trips.between(plan.demand, plan.sites)
        served = np.bincount(plan.demand, plan.shares, len(self.penalty))
        optional = self.penalty < math.inf
        if not keeps_limits(self.problem, plan, travel) or (served[~optional] < 1 - ACCEPTED_EXCESS).any():
            return plan, math.inf
        penalties = self.penalty[optional]
        if self.constant:
            # Where the constant is minus the penalties, they cancel exactly, and leave no rounding error.
            left_out = (self.constant + penalties.sum()) - penalties @ served[optional]
        else:
            left_out = penalties @ (1 - served[optional])
        trips = (self.travel_rate[plan.demand] * plan.shares) @ travel
        return plan, float(self.site_cost @ plan.open_sites + trips + left_out)


def without_idle_sites(problem: Problem, plan: Solution) -> Solution:
    """Only the sites that are required, or serve some demand, are open."""
    opened = problem.required_sites
    opened[plan.sites] = True
    return Solution(opened, plan.demand, plan.sites, plan.shares)


def keeps_limits(problem: Problem, plan: Solution, travel: np.ndarray) -> bool:
    """Whether a plan, with this travel of its flows, keeps every rule but that demand must be served."""
    loads = np.bincount(plan.sites, plan.shares * problem.loads[plan.demand], problem.site_count)
    return bool(
        np.isfinite(travel).all()
        and (travel <= problem.max_travel * LIMIT_SLACK).all()
        and (np.bincount(plan.demand, plan.shares) <= 1 + ACCEPTED_EXCESS).all()
        and (not problem.single_source or (plan.shares == 1).all())
        and (loads <= problem.capacities * (1 + ACCEPTED_EXCESS)).all()
        and plan.open_sites.sum() <= (problem.max_sites or math.inf)
        and problem.opening_costs @ plan.open_sites <= problem.budget * (1 + ACCEPTED_EXCESS)
    )


def to_nearest(problem: Problem, opened: np.ndarray) -> Solution:
    """Each demand point at the nearest open site that it may use, if there is one. Sites may end up overloaded."""
    nearest = nearest_usable(problem, np.flatnonzero(opened))[0]
    demand = np.flatnonzero(nearest != NO_SITE)
    return Solution(opened, demand, nearest[demand], np.ones(len(demand)))
