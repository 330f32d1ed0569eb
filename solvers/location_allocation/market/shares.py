"""Who shops where, for given open sites.

    share of site j at point i  =  a_ij / (Σ_{k open} a_ik + C_i),    a_ij = attraction_j × decay(t_ij)

C_i is the same sum over the competitors. The pulls a are handled by their logarithms: with a steep decay they are too
small for a float long before their ratios are.
"""

import math

import numpy as np
from scipy.special import expit, logsumexp

from ...core.tolerances import NOISE
from ...core.travel_forms import in_blocks
from ..objective import allows_sites, without_idle_sites
from ..problem import Problem, Solution

GREATEST_ODDS = 1 / NOISE
"""A site with these odds wins all of a point but a rounding error."""


class Market:
    """A problem, with its competitors' pull on each point."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._limits = problem.travel_limits
        self._log_attraction = _log(np.full(problem.site_count, problem.attraction, float))
        self._log_rivals = np.full(problem.point_count, -math.inf)
        if problem.competitor_travel is not None and problem.competitor_travel.size:
            for points in in_blocks(np.arange(problem.point_count), problem.competitor_travel.shape[1]):
                decay = problem.log_decay(problem.competitor_travel[points], self._limits[points, None])
                self._log_rivals[points] = _log_sum(decay + _log(problem.competitor_attraction))

    def lone_shares(self, points: np.ndarray, sites: np.ndarray, travel: np.ndarray) -> np.ndarray:
        """What each site would win of each point, if no other were open. The arguments are broadcast together."""
        return _share(self._log_pull(points, sites, travel), self._log_rivals[points])

    def odds(self, points: np.ndarray, travel: np.ndarray) -> np.ndarray:
        """(points, sites): a_ij / C_i, from the points' travel to all sites. It is at most `GREATEST_ODDS`."""
        pull = self._log_pull(points[:, None], np.arange(travel.shape[1]), travel)
        pull -= np.maximum(self._log_rivals[points, None], -np.finfo(float).max / 2)
        return np.asarray(np.exp(pull.clip(max=math.log(GREATEST_ODDS), out=pull), out=pull))

    def _log_pull(self, points: np.ndarray, sites: np.ndarray, travel: np.ndarray) -> np.ndarray:
        return np.asarray(self._log_attraction[sites] + self.problem.log_decay(travel, self._limits[points]))

    def plan(self, opened: np.ndarray) -> Solution:
        """With a flow from each point to each open site that wins any of it."""
        sites = np.flatnonzero(opened)
        flows = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0))]
        for points, travel in self.problem.trips.blocks(sites) if len(sites) else ():
            pull = self._log_pull(points[:, None], sites, travel)
            total = np.logaddexp(_log_sum(pull), self._log_rivals[points])
            shares = np.exp(pull - np.where(total > -math.inf, total, 0)[:, None]).clip(max=1)
            rows, columns = np.nonzero(shares)
            flows.append((points[rows], sites[columns], shares[rows, columns]))
        demand, chosen, shares = (np.concatenate(part) for part in zip(*flows, strict=True))
        return Solution(opened, demand, chosen, shares)

    def evaluate(self, plan: Solution) -> tuple[Solution, float]:
        """The plan of these open sites, and minus the weight that it wins. That is infinite where it breaks a rule."""
        problem = self.problem
        plan = without_idle_sites(problem, self.plan(plan.open_sites | problem.required_sites))
        won = float(problem.weights[plan.demand] @ plan.shares)
        return plan, -won if allows_sites(problem, plan.open_sites) else math.inf


def sites_alone(opened: np.ndarray) -> Solution:
    """A plan for `Market.evaluate`, which finds the flows itself."""
    return Solution(opened, np.zeros(0, int), np.zeros(0, int), np.zeros(0))


def _share(log_own: np.ndarray, log_others: np.ndarray) -> np.ndarray:
    has_pull = log_own > -math.inf
    return np.asarray(has_pull * expit(np.where(has_pull, log_own, 0) - log_others))


def _log(values: np.ndarray | float) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(values))


def _log_sum(logarithms: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(logsumexp(logarithms, axis=1))
