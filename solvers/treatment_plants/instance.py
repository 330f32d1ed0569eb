"""The problem as the methods see it: the least weighted sum of the four objectives, within a limit on each."""

import math
from typing import NamedTuple

import numpy as np

from ..core.run import Run
from ..core.search.incumbent import Incumbent
from ..core.tolerances import LIMIT_SLACK, ROUNDING, TINY
from ..core.travel_forms import within_limit
from .problem import NO_TIER, Problem, Solution

BUILD, TREATMENT, TRANSPORT, AREA = range(4)
OBJECTIVES = 4
"""As in `problem.Objective`, but as plain numbers, which kernels can read."""
TOTAL_COST = (1.0, 1.0, 1.0, 0.0)
"""The weights of the objectives in it."""


class Instance(NamedTuple):
    """Treatment at a plant costs `factor` × load^`volume_exponent` × (mass / load)^`strength_exponent`."""

    transport: np.ndarray
    """(sources, sites): the cost of each pair, infinite where it cannot be used."""
    flow: np.ndarray
    """(sources,). A plant's *load* is the sum of its sources' flows."""
    strength: np.ndarray
    """(sources,): the concentration, as a share of the highest. A plant's *mass* is the sum of flow × strength."""
    factor: float
    volume_exponent: float
    strength_exponent: float
    capacity: np.ndarray
    build: np.ndarray
    area: np.ndarray
    """These three have an entry for each tier, and a last of 0, which `NO_TIER` indexes."""
    offered: np.ndarray
    """(sites, tiers) flags. A barred site has none."""
    required: np.ndarray
    today: np.ndarray
    """Both are (sites,) flags."""
    max_changes: float
    """The most sites that may differ from `today` in being open. Infinite where that cannot bind."""
    weights: np.ndarray
    limits: np.ndarray
    """Both are (`OBJECTIVES`,). A limit is infinite where there is none."""

    @property
    def sites(self) -> int:
        """How many there are."""
        return len(self.required)

    @property
    def matters(self) -> np.ndarray:
        """Whether each objective has a weight or a limit."""
        return np.asarray((self.weights > 0) | (self.limits < math.inf))

    @property
    def linear(self) -> bool:
        """Whether the treatment cost plays no part."""
        return not (self.factor and self.matters[TREATMENT])

    @property
    def tier_costs(self) -> np.ndarray:
        """What each tier adds to the weighted sum, with a last entry for `NO_TIER`."""
        return np.asarray(self.weights[BUILD] * self.build + self.weights[AREA] * self.area)

    def changes(self, tiers: np.ndarray) -> int:
        """The openings and closings that lead from today's sites to these tiers."""
        return int(np.count_nonzero((tiers != NO_TIER) != self.today))

    def loads(self, sites: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each site's load and mass, from each source's site."""
        return np.bincount(sites, self.flow, self.sites), np.bincount(sites, self.flow * self.strength, self.sites)

    def treatment(self, load: np.ndarray, mass: np.ndarray) -> np.ndarray:
        """The cost at plants with these loads and masses."""
        mean = mass / np.maximum(load, TINY)
        return np.asarray(self.factor * load**self.volume_exponent * mean**self.strength_exponent)

    def values(self, plan: Solution) -> np.ndarray:
        """The plan's objectives."""
        transport = self.transport[np.arange(len(self.flow)), plan.sites].sum()
        treatment = self.treatment(*self.loads(plan.sites)).sum()
        return np.array([self.build[plan.tiers].sum(), treatment, transport, self.area[plan.tiers].sum()])

    def holds(self, plan: Solution) -> bool:
        """Whether the plan has routes and capacity for all and keeps the rules on sites, whatever the limits."""
        return bool(
            (plan.tiers[plan.sites] != NO_TIER).all()
            and (plan.tiers[self.required] != NO_TIER).all()
            and self.changes(plan.tiers) <= self.max_changes
            and np.isfinite(self.transport[np.arange(len(self.flow)), plan.sites]).all()
            and (self.offered[np.arange(self.sites), plan.tiers] | (plan.tiers == NO_TIER)).all()
            and (self.loads(plan.sites)[0] <= self.capacity[plan.tiers] * LIMIT_SLACK).all()
        )

    def evaluate(self, plan: Solution) -> tuple[Solution, float]:
        """The plan without needless capacity, and its weighted sum, which is infinite where it breaks a rule."""
        if not self.holds(plan):
            return plan, math.inf
        plan = self._trimmed(plan)
        values = self.values(plan)
        return plan, float(self.weights @ values) if (values <= self.limits * LIMIT_SLACK).all() else math.inf

    def _trimmed(self, plan: Solution) -> Solution:
        """With idle plants closed, and each other on the cheapest tier that fits and is no worse in what matters."""
        fits = self.offered & (self.capacity[:-1] * LIMIT_SLACK >= self.loads(plan.sites)[0][:, None])
        for objective, values in ((BUILD, self.build), (AREA, self.area)):
            fits &= (values[:-1] <= values[plan.tiers, None]) | ~self.matters[objective]
        order = np.lexsort((self.area[:-1], self.build[:-1]))
        tiers = np.where(plan.tiers == NO_TIER, NO_TIER, order[fits[:, order].argmax(axis=1)])
        return Solution(plan.sites, self.without_idle(tiers, np.bincount(plan.sites, minlength=self.sites) == 0))

    def without_idle(self, tiers: np.ndarray, idle: np.ndarray) -> np.ndarray:
        """The tiers with the idle plants closed: of today's, the dearest that the limit on changes allows."""
        idle = idle & ~self.required & (tiers != NO_TIER)
        tiers = np.where(idle & ~self.today, NO_TIER, tiers)
        closable = np.flatnonzero(idle & self.today)
        closable = closable[np.argsort(-self.tier_costs[tiers[closable]], kind="stable")]
        tiers[closable[np.arange(len(closable)) < self.max_changes - self.changes(tiers)]] = NO_TIER
        return tiers

    def trivial_upper_bound(self) -> float:
        """More than any plan's value, so a part of the search whose bound reaches it has no plan."""
        treatment = self.sites * self.factor * self.flow.sum() ** self.volume_exponent
        transport = self.transport.max(axis=1, where=self.transport < math.inf, initial=0).sum()
        most = np.array([self.sites * self.build.max(), treatment, transport, self.sites * self.area.max()])
        return 2 * float(self.weights @ np.minimum(most, self.limits)) or ROUNDING

    def incumbent(self, run: Run, initial: Solution | None = None) -> Incumbent[Solution]:
        """A keeper of this instance's best plan."""
        return Incumbent(run, self.evaluate, initial)

    def part(self, plan: Solution, sites: np.ndarray) -> tuple["Instance", Solution]:
        """The instance of these sites, in rising order, and their sources in a plan; and that part of the plan.

        Its limits are what the rest of the plan leaves.
        """
        own = np.isin(plan.sites, sites)
        part = self._replace(
            transport=np.ascontiguousarray(self.transport[own][:, sites]),
            flow=self.flow[own],
            strength=self.strength[own],
            offered=self.offered[sites],
            required=self.required[sites],
            today=self.today[sites],
        )
        start = Solution(np.searchsorted(sites, plan.sites[own]), plan.tiers[sites])
        limits = self.limits - self.values(plan) + part.values(start)
        max_changes = self.max_changes - self.changes(plan.tiers) + part.changes(start.tiers)
        return part._replace(limits=limits, max_changes=max_changes), start


def with_part(plan: Solution, sites: np.ndarray, part: Solution) -> Solution:
    """The plan, with another in place of the one that `Instance.part` gave for these sites."""
    merged = Solution(plan.sites.copy(), plan.tiers.copy())
    merged.sites[np.isin(plan.sites, sites)] = sites[part.sites]
    merged.tiers[sites] = part.tiers
    return merged


def largest_capacity(offered: np.ndarray, capacity: np.ndarray) -> np.ndarray:
    """(sites,): among the tiers that are `offered` (sites, tiers). It is −1 where none is."""
    return np.asarray(np.where(offered, capacity, -1).max(axis=1, initial=-1))


def make_instance(problem: Problem) -> Instance:
    """For the least total cost."""
    flow = problem.flow.astype(float)
    highest = float(problem.concentrations.max()) or 1.0
    rules = problem.rules
    offered = problem.offered & ~rules.barred[:, None]
    largest = largest_capacity(offered, problem.tier_capacity)
    usable = within_limit(problem.travel, problem.max_travel)
    usable &= flow[:, None] <= largest * LIMIT_SLACK
    rates = problem.transport_cost * (flow[:, None] if problem.per_flow else 1.0)
    transport = np.where(usable, rates * np.where(usable, problem.travel, 0), math.inf)
    return Instance(
        transport=np.ascontiguousarray(transport, float),
        flow=flow,
        strength=problem.concentrations / highest,
        factor=float(problem.cost_factor * highest**problem.concentration_exponent),
        volume_exponent=float(problem.volume_exponent),
        strength_exponent=float(problem.concentration_exponent),
        capacity=np.append(np.minimum(problem.tier_capacity, flow.sum()), 0.0),
        build=np.append(problem.tier_cost, 0.0),
        area=np.append(problem.areas, 0.0),
        offered=offered,
        required=rules.required,
        today=rules.today,
        max_changes=math.inf if rules.change_row() is None else float(rules.max_changes or 0),
        weights=np.array(TOTAL_COST),
        limits=np.full(OBJECTIVES, math.inf),
    )
