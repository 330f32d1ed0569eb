"""One objective for the goals that add costs up, and the value of a plan under it.

    min  constant + Σ_j f_j y_j + Σ_ij r_i t_ij x_ij + Σ_i π_i (1 − Σ_j x_ij)

y_j opens site j, and x_ij is the share of demand point i that it serves, at the travel t_ij.

| Goal         | f_j                   | r_i    | π_i                           | constant |
| ------------ | --------------------- | ------ | ----------------------------- | -------- |
| LEAST_TRAVEL | opening cost          | weight | weight × unserved cost, or ∞  | 0        |
| COVER_ALL    | opening cost, or 1    | 0      | ∞, or 0 with a share to cover | 0        |
| COVER_MOST   | 0                     | 0      | weight                        | − Σ π    |
| ATTENDANCE   | 0                     | weight | weight × top                  | − Σ π    |

Under attendance, `top` is the decay at the point's nearest candidate, and top − decay(t) takes the place of t. The
shortest longest trip is a series of covers (`centre`), market share is not a sum over pairs (`market`), and ties are
broken with other terms again (`ties`).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..core.search.incumbent import Incumbent
from ..core.tolerances import ACCEPTED_EXCESS, NOISE, ROUNDING
from ..core.travel_forms import within_limit
from .neighbours import NO_SITE, nearest_usable, reach_of
from .problem import Goal, Problem, Solution

Evaluate = Callable[[Solution], tuple[Solution, float]]
"""Tidies a plan, and gives its value as the methods minimise it."""
Method = Callable[[Problem, Incumbent[Solution]], None]
"""Leaves the best plan in the incumbent, and the bound in its run."""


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
    top_decay: np.ndarray | None = None
    """(points,), where travel counts by its decay."""

    @classmethod
    def of(cls, problem: Problem) -> "Objective":
        """The problem's own goal. For the shortest longest trip it is to cover all, and for market share the most."""
        costs = problem.opening_costs
        weights = problem.weights
        must_serve = problem.must_serve
        if problem.goal == Goal.LEAST_TRAVEL:
            left_out = weights * np.where(must_serve, 0, problem.unserved_costs)
            return cls(problem, costs, weights, np.where(must_serve, math.inf, left_out))
        if problem.goal == Goal.ATTENDANCE:
            top = np.exp(problem.log_decay(nearest_usable(problem)[1], problem.travel_limits))
            return cls(problem, 0 * costs, weights, weights * top, -float(weights @ top), top)
        if problem.maximises:
            return cls(problem, 0 * costs, 0 * weights, weights, -float(weights.sum()))
        site_cost = costs if costs.any() else np.ones(len(costs))
        return cls(problem, site_cost, 0 * weights, np.where(must_serve, math.inf, 0.0))

    @property
    def rounding_magnitude(self) -> float:
        """For `Run.magnitude`. A bound on a gain is found as the most less a loss, and has their rounding error."""
        return NOISE / ROUNDING * abs(self.constant)

    def deterrence(self, points: np.ndarray, travel: np.ndarray) -> np.ndarray:
        """What r multiplies, for some trips of these points: their travel, or how far their decay is below the top."""
        if self.top_decay is None:
            return travel
        return np.asarray((self.top_decay[points] - self._decay(points, travel)).clip(0))

    def _decay(self, points: np.ndarray, travel: np.ndarray) -> np.ndarray:
        return np.asarray(np.exp(self.problem.log_decay(travel, self.problem.travel_limits[points])))

    def evaluate(self, plan: Solution) -> tuple[Solution, float]:
        """The plan with its idle sites closed, and its value. That is infinite where it breaks a rule."""
        plan = without_idle_sites(self.problem, plan)
        travel = self.problem.trips.between(plan.demand, plan.sites)
        served = np.bincount(plan.demand, plan.shares, len(self.penalty))
        optional = self.penalty < math.inf
        if not keeps_limits(self.problem, plan, travel) or (served[~optional] < 1 - ACCEPTED_EXCESS).any():
            return plan, math.inf
        rates = self.travel_rate[plan.demand] * plan.shares
        if self.top_decay is not None:
            return plan, -float(rates @ self._decay(plan.demand, travel))
        penalties = self.penalty[optional]
        if self.constant:
            # Where the constant is minus the penalties, they cancel exactly, and leave no rounding error.
            left_out = (self.constant + penalties.sum()) - penalties @ served[optional]
        else:
            left_out = penalties @ (1 - served[optional]).clip(0)
        return plan, float(self.site_cost @ plan.open_sites + rates @ travel + left_out)


def without_idle_sites(problem: Problem, plan: Solution) -> Solution:
    """Only the sites are open that are required, serve some demand, back it up, or are best left as they are today."""
    rules = problem.rules
    kept = rules.today & (free_to_keep(problem) | (problem.max_changes is not None))
    if problem.cover_times > 1:
        served = np.bincount(plan.demand, minlength=problem.point_count) > 0
        kept |= reach_of(problem, plan.open_sites)[served].sum(axis=0) > 0
    opened = rules.required | (plan.open_sites & kept & ~rules.barred)
    opened[plan.sites] = True
    return Solution(opened, plan.demand, plan.sites, plan.shares)


def free_to_keep(problem: Problem) -> np.ndarray:
    """(sites,): flags of those that can be open and idle with no change to the objective."""
    costs = problem.opening_costs
    is_counted = problem.goal == Goal.COVER_ALL and not costs.any()
    is_charged = problem.goal in (Goal.LEAST_TRAVEL, Goal.COVER_ALL)
    return np.asarray((problem.min_loads == 0) & ((costs == 0) | (not is_charged)) & (not is_counted))


def allows_sites(problem: Problem, opened: np.ndarray) -> bool:
    """Whether these open sites keep the rules that are about the sites alone."""
    return bool(
        opened.sum() <= problem.most_sites
        and problem.opening_costs @ opened <= problem.budget * (1 + ACCEPTED_EXCESS)
        and problem.rules.allows(opened)
    )


def keeps_limits(problem: Problem, plan: Solution, travel: np.ndarray) -> bool:
    """Whether a plan, with this travel of its flows, keeps every rule but that each point must be served."""
    loads = np.bincount(plan.sites, plan.shares * problem.loads[plan.demand], problem.site_count)
    return bool(
        within_limit(travel, problem.travel_limits[plan.demand]).all()
        and (np.bincount(plan.demand, plan.shares) <= 1 + ACCEPTED_EXCESS).all()
        and (not problem.single_source or (plan.shares == 1).all())
        and (loads <= problem.capacities * (1 + ACCEPTED_EXCESS)).all()
        and (loads >= plan.open_sites * problem.min_loads * (1 - ACCEPTED_EXCESS)).all()
        and problem.weights[plan.demand] @ plan.shares >= problem.weight_to_cover * (1 - _share_allowance(problem))
        and allows_sites(problem, plan.open_sites)
        and backed_up(problem, plan.open_sites)[plan.demand].all()
    )


def _share_allowance(problem: Problem) -> float:
    """Only split flows come from a solver's tolerance. Whole points reach the share or do not."""
    return ROUNDING if problem.single_source else ACCEPTED_EXCESS


def backed_up(problem: Problem, opened: np.ndarray) -> np.ndarray:
    """(points,): whether each has as many open sites within its limit as it needs beside the one that serves it."""
    if problem.cover_times == 1:
        return np.ones(problem.point_count, bool)
    return np.asarray(reach_of(problem, opened).sum(axis=1) >= problem.cover_times)


def to_nearest(problem: Problem, opened: np.ndarray) -> Solution:
    """Each demand point at the nearest open site that it may use, if there is one. Sites may end up overloaded."""
    nearest = nearest_usable(problem, np.flatnonzero(opened))[0]
    demand = np.flatnonzero((nearest != NO_SITE) & backed_up(problem, opened))
    return Solution(opened, demand, nearest[demand], np.ones(len(demand)))
