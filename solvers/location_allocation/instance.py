"""The problem as the search sees it: an `Objective`, and for each demand point a list of its nearest sites.

A list may be cut short. Every site beyond it then costs the point at least its `outside` cost, so a bound stays valid
as long as it lets no point pay more than that.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..core.kernel import kernel
from ..core.run import are_whole
from ..core.tolerances import LIMIT_SLACK
from ..core.travel_forms import BLOCK_PAIRS
from .neighbours import nearest_sites
from .objective import Objective
from .tuning import LEAST_LISTED_PER_OPEN_SITE, LISTED_PER_OPEN_SITE, LISTED_WHOLE, MOST_LISTED, SHORTEST_LIST

CLOSED, FREE, OPEN = -1, 0, 1
"""A site's status in a part of the search."""


class Pairs(NamedTuple):
    """Pairs grouped by one end. Those of point (or site) k run from `starts[k]` to `starts[k + 1]`."""

    starts: np.ndarray
    """int64."""
    others: np.ndarray
    """int32: the pair's other end."""
    costs: np.ndarray
    """Of serving the whole demand point there."""

    @property
    def owners(self) -> np.ndarray:
        """The end by which each pair is grouped."""
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))

    def where(self, kept: np.ndarray) -> "Pairs":
        """Only the pairs that are flagged."""
        places = np.flatnonzero(kept)
        return Pairs(np.searchsorted(places, self.starts), self.others[places], self.costs[places])


class SiteRule(NamedTuple):
    """Σ coefficients × y[sites] ≥ least. It is divided by a `unit` that brings the coefficients near 1."""

    sites: np.ndarray
    coefficients: np.ndarray
    least: float
    unit: float


@dataclass(frozen=True)
class Instance:
    """See `relaxation` for the model in symbols."""

    pairs: Pairs
    """By demand point, nearest first."""
    outside: np.ndarray
    """(points,): the least that a point pays if no listed site serves it."""
    penalty: np.ndarray
    """(points,): for leaving it out; infinite where it must be served."""
    load: np.ndarray
    """(points,)."""
    size: np.ndarray
    """(points,): about how much each counts in the objective, with a mean of about 1."""
    capacity: np.ndarray
    """(sites,): infinite where it cannot bind."""
    site_cost: np.ndarray
    """(sites,): in the objective."""
    spend: np.ndarray
    """(sites,): against the budget."""
    required: np.ndarray
    """(sites,) of flags."""
    budget: float
    fewest: int
    most: int
    """Limits on the number of open sites."""
    constant: float
    single_source: bool
    min_load: np.ndarray
    """(sites,)."""
    closed: np.ndarray
    """(sites,): flags of those that are barred, or cannot reach their least load."""
    today: np.ndarray
    """(sites,) of flags."""
    max_changes: float
    """Away from today's sites. It is infinite for no limit."""
    bonus_cap: np.ndarray
    """(sites,): what the latest relaxation paid each at most for a unit of load that it lacked. See `min_loads`."""

    @cached_property
    def capacitated(self) -> bool:
        """Whether any capacity or least load can bind."""
        return bool(np.isfinite(self.capacity).any() or self.min_load.any())

    @cached_property
    def change(self) -> np.ndarray:
        """(sites,): what opening each adds to the changes. Σ change × y may be at most `most_change`."""
        return np.where(self.today, -1.0, 1.0)

    @property
    def most_change(self) -> float:
        """The changes that are left with no site open."""
        return float(self.max_changes - self.today.sum())

    @cached_property
    def is_cover(self) -> bool:
        """Whether all that matters of a pair is that it exists."""
        return not self.pairs.costs.any()

    @cached_property
    def cut_short(self) -> np.ndarray:
        """(points,): whether the point may use sites that are not listed."""
        return self.outside < self.penalty

    @property
    def whole_numbers(self) -> bool:
        """Whether the optimum of any part of the search is a whole number."""
        if self.cut_short.any() or (self.capacitated and not self.single_source):
            return False
        costs = np.array_split(self.pairs.costs, len(self.pairs.costs) // BLOCK_PAIRS + 1)
        return all(map(are_whole, (self.site_cost, self.penalty, *costs)))

    @cached_property
    def trivial_upper_bound(self) -> float:
        """No plan that keeps to the listed pairs costs more."""
        starts = self.pairs.starts
        farthest = self.pairs.costs[starts[1:][np.diff(starts) > 0] - 1].sum()
        sites = np.sort(self.site_cost)[::-1][: self.most].sum()
        return float(self.constant + farthest + sites + self.outside[self.outside < math.inf].sum())

    @property
    def status(self) -> np.ndarray:
        """Of each site in the whole problem."""
        return np.where(self.required, OPEN, np.where(self.closed, CLOSED, FREE)).astype(np.int8)

    def allows(self, opened: np.ndarray) -> bool:
        """Whether these sites keep every rule on the sites alone. It decides whether a leaf holds a plan."""
        is_affordable = opened.sum() <= self.most and self.spend[opened].sum() <= self.budget
        return bool(is_affordable and self.change @ opened <= self.most_change and not self.closed[opened].any())

    @cached_property
    def site_rules(self) -> list[SiteRule]:
        """The linear rules on the sites, besides their number. The relaxation and the models take them from here.

        The budget comes first. A limit on changes also limits the openings, since those beyond `most` need closings.
        """
        if self.max_changes == math.inf:
            return [self._budget_rule]
        changes = SiteRule(np.arange(len(self.today)), -self.change, -self.most_change, 1.0)
        new = np.flatnonzero(~self.today)
        openings = SiteRule(new, -np.ones(len(new)), -((self.most_change + self.most) // 2), 1.0)
        return [self._budget_rule, changes, openings]

    @property
    def _budget_rule(self) -> SiteRule:
        paying = np.flatnonzero(self.spend * (self.budget < self.spend.sum()))
        if not len(paying):
            return SiteRule(paying, np.zeros(0), 0.0, 1.0)
        unit = self.budget / max(1, self.most) or float(self.spend[paying].min())
        return SiteRule(paying, -self.spend[paying] / unit, -self.budget / unit, unit)

    @property
    def first_region(self) -> int:
        """A node has a multiplier for each point, then for each of the `site_rules`, and from here for its regions."""
        return len(self.load) + len(self.site_rules)

    def only(self, usable: np.ndarray) -> "Instance":
        """Without the pairs of the other sites."""
        return replace(self, pairs=self.pairs.where(usable[self.pairs.others]))


def first_list_lengths(objective: Objective) -> np.ndarray:
    """How many sites to list for each point, by a guess at how many candidates there are for each open site."""
    problem = objective.problem
    points, sites = problem.travel.shape
    if points * sites <= LISTED_WHOLE or not objective.travel_rate.any() or problem.has_min_loads:
        return np.full(points, sites)
    opened = min(problem.most_sites, math.sqrt(sites) if objective.site_cost.any() else sites)
    length = min(
        LISTED_PER_OPEN_SITE * sites / opened, max(MOST_LISTED / points, LEAST_LISTED_PER_OPEN_SITE * sites / opened)
    )
    return np.full(points, min(sites, max(SHORTEST_LIST, int(length))))


def make_instance(objective: Objective, list_lengths: np.ndarray | None = None, workers: int = 1) -> Instance:
    """By default every list is complete."""
    problem = objective.problem
    lengths = np.full(problem.point_count, problem.site_count) if list_lengths is None else list_lengths
    starts, sites, costs, beyond = nearest_sites(problem, problem.max_travel, lengths, workers)
    pairs = Pairs(starts, sites, costs)
    loads = problem.loads
    if problem.has_min_loads and problem.single_source and not problem.has_capacities:
        # A whole point fills a site just as well with this much, and a relaxation then cannot fill several with it.
        loads = loads.clip(max=problem.min_loads.max())
    if objective.top_decay is not None:
        owners = pairs.owners
        for block in range(0, len(costs), BLOCK_PAIRS):
            part = slice(block, block + BLOCK_PAIRS)
            costs[part] = objective.deterrence(owners[part], costs[part])
    reached = _price_pairs(pairs, objective.travel_rate, loads, np.zeros(problem.site_count))
    complete = beyond == math.inf
    reached += loads[~complete].sum()
    reached[problem.barred_sites] = 0
    beyond = objective.deterrence(np.arange(len(loads)), np.where(complete, 0, beyond))
    outside = np.where(complete, math.inf, objective.travel_rate * beyond)
    capacity = np.where(problem.capacities * LIMIT_SLACK < reached, problem.capacities, math.inf)
    must_serve = objective.penalty == math.inf
    holds = np.minimum(problem.capacities, reached)
    held = np.cumsum(np.sort(holds)[::-1]) * LIMIT_SLACK
    fillable = np.count_nonzero(np.cumsum(np.sort(problem.min_loads)) <= loads.sum() * LIMIT_SLACK)
    affordable = np.count_nonzero(np.cumsum(np.sort(problem.opening_costs)) <= problem.budget * LIMIT_SLACK)
    return Instance(
        pairs,
        outside=np.minimum(outside, objective.penalty),
        penalty=objective.penalty,
        load=loads,
        size=_sizes(objective, bool(np.isfinite(capacity).any()) or problem.has_min_loads),
        capacity=capacity,
        site_cost=objective.site_cost,
        spend=problem.opening_costs,
        required=problem.required_sites,
        budget=float(problem.budget * LIMIT_SLACK),
        fewest=int(np.count_nonzero(held < loads[must_serve].sum()) + must_serve.any()),
        most=min(int(affordable), int(fillable), problem.most_sites),
        constant=objective.constant,
        single_source=bool(problem.single_source),
        min_load=problem.min_loads,
        closed=problem.barred_sites | (problem.min_loads > holds * LIMIT_SLACK),
        today=problem.current_sites,
        max_changes=math.inf if problem.max_changes is None else float(problem.max_changes),
        bonus_cap=np.zeros(problem.site_count),
    )


def _sizes(objective: Objective, capacitated: bool) -> np.ndarray:
    problem = objective.problem
    parts = []
    if objective.travel_rate.any() or (objective.penalty < math.inf).any():
        parts.append(problem.weights)
    if capacitated:
        parts.append(problem.loads)
    if not parts:
        return np.ones(problem.point_count)
    return np.asarray(np.mean([part / (part.mean() or 1) for part in parts], axis=0))


@kernel
def _price_pairs(pairs: Pairs, rate: np.ndarray, load: np.ndarray, reached: np.ndarray) -> np.ndarray:
    """Turn the pairs' travel into costs, and add up the load that can reach each site."""
    for point in range(len(rate)):
        for pair in range(pairs.starts[point], pairs.starts[point + 1]):
            pairs.costs[pair] *= rate[point]
            reached[pairs.others[pair]] += load[point]
    return reached
