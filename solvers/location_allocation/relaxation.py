"""The Lagrangian relaxation of facility location (Cornuéjols, Sridharan and Thizy, "A comparison of heuristics and
relaxations for the capacitated plant location problem", 1991).

    min  Σ_j f_j y_j + Σ_ij c_ij x_ij + Σ_i π_i z_i
    s.t. Σ_j x_ij + z_i = 1          for each demand point i                    (multiplier λ_i)
         Σ_j a_rj y_j ≥ b_r          the budget, the changes, and branching     (multiplier μ_r ≥ 0)
         m_j y_j ≤ Σ_i d_i x_ij ≤ s_j y_j,   0 ≤ x_ij ≤ y_j,   z_i ≥ 0,   fewest ≤ Σ_j y_j ≤ most,   y_j ∈ {0, 1}

`objective` says what f, c and π are for each goal; d is the load, s the capacity and m the least load. With the first
two sets of rows dualised, and λ_i ≤ π_i, each site has the value

    v_j = f_j − Σ_r μ_r a_rj + min { Σ_i (c_ij − λ_i) x_ij  :  m_j ≤ Σ_i d_i x_ij ≤ s_j,  0 ≤ x_ij ≤ 1 }

and  L = Σ_i λ_i + Σ_r μ_r b_r + the least Σ_j v_j y_j within the limits on the number of sites.

Every plan is such a choice, at no more than its cost, so L is a bound for any multipliers. Its maximum is the LP
bound. With one site a point the knapsacks may be 0-1, which gives more. Only pairs with c_ij < λ_i count, so each
λ_i is held below the cost of the first pair that is not *active*, and the others are never read. A least
load may call for dearer pairs too, which `min_loads` adds.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..core.search.knapsack_01 import Workspace
from ..core.search.lagrangian import BOUND, Volume
from ..core.tolerances import NOISE
from . import min_loads, tuning
from .instance import CLOSED, FREE, OPEN, Instance, Pairs, SiteRule
from .site_choice import Choice, SiteRows, Sites
from .subproblem import Scratch, count_active_pairs, group_by_site, take_steps


class Branch(NamedTuple):
    """How a node came from its parent, for `branching` to learn from."""

    region: int
    side: int
    distance: float
    """By which it moves the parent's primal estimate."""
    parent_bound: float


@dataclass(frozen=True)
class Node:
    """A part of the problem."""

    status: np.ndarray
    """(sites,): `CLOSED`, `FREE` or `OPEN`."""
    fewest: int
    most: int
    """Limits on the number of open sites."""
    multipliers: np.ndarray
    """To start from: λ for each point, and μ for each site rule and each region (see `Instance.first_region`)."""
    regions: tuple[np.ndarray, ...] = ()
    """Sets of sites, of each of which at least one is open."""
    depth: int = 0
    branch: Branch | None = None
    quotas: tuple[SiteRule, ...] = ()
    """Limits on how many of some sites are open. Their multipliers come last."""

    def contains(self, opened: np.ndarray) -> bool:
        """Whether a plan with these open sites belongs to the node."""
        return bool(
            opened[self.status == OPEN].all()
            and not opened[self.status == CLOSED].any()
            and self.fewest <= opened.sum() <= self.most
            and all(opened[region].any() for region in self.regions)
            and all(quota.coefficients @ opened[quota.sites] >= quota.least for quota in self.quotas)
        )

    def fixed(self, sites: np.ndarray, status: int) -> "Node":
        """With these sites (indexes or flags) given a status."""
        changed = self.status.copy()
        changed[sites] = status
        return replace(self, status=changed)


class Penalties(NamedTuple):
    """What forcing each free site open (up), or closed (down), would add to L."""

    up: np.ndarray
    down: np.ndarray


def root_node(instance: Instance) -> Node:
    """The whole problem. Each point starts at the cost of a fairly near site, and its share of the sites' costs."""
    starts, _, costs = instance.pairs
    lengths = np.diff(starts)
    sites = len(instance.site_cost)
    opened = max(1, min(instance.most, max(instance.fewest, math.sqrt(sites) if instance.site_cost.any() else sites)))
    rank = np.minimum(lengths - 1, int(tuning.FIRST_RANK_SHARE * sites / opened) + 1)
    multipliers = np.where(lengths > 0, costs[starts[:-1] + rank] if len(costs) else 0.0, 0.0)
    if instance.is_cover:
        multipliers += instance.size * instance.site_cost.min() * max(1, instance.fewest) / len(lengths)
        multipliers += np.where(instance.penalty < math.inf, instance.penalty, 0) / 2
    multipliers = np.append(np.minimum(multipliers, instance.outside), np.zeros(len(instance.site_rules)))
    return Node(instance.status, instance.fewest, instance.most, multipliers)


def propagated(instance: Instance, node: Node) -> Node | None:
    """With what follows from its regions, budget and changes made plain. None where it plainly holds no plan.

    The root's certificate rests on the sites that this closes there, so `verify._check_bound` closes the same ones.
    """
    kept = np.ones(len(node.multipliers), bool)
    regions = []
    for place, region in enumerate(node.regions, instance.first_region):
        possible = region[node.status[region] != CLOSED]
        if len(possible) == 0:
            return None
        if len(possible) == 1:
            node = node.fixed(possible, OPEN)
        kept[place] = not (node.status[possible] == OPEN).any()
        if kept[place]:
            regions.append(possible)
    changed = np.count_nonzero(node.status == np.where(instance.today, CLOSED, OPEN))
    crowding = np.count_nonzero(np.where(instance.today, node.status != CLOSED, node.status == OPEN)) - node.most
    if changed + max(0, int(crowding)) > instance.max_changes:
        return None
    if changed == instance.max_changes:
        free = node.status == FREE
        node = node.fixed(free & instance.today, OPEN).fixed(free & ~instance.today, CLOSED)
    opened = node.status == OPEN
    left = instance.budget - instance.spend[opened].sum()
    node = node.fixed((node.status == FREE) & ((instance.spend > left) | (opened.sum() == node.most)), CLOSED)
    usable = node.status != CLOSED
    if (
        left < 0
        or instance.closed[opened].any()
        or opened.sum() > node.most
        or node.fewest > min(usable.sum(), node.most)
    ):
        return None
    for quota in node.quotas:
        at_best = np.where(quota.coefficients > 0, usable[quota.sites], opened[quota.sites])
        if quota.coefficients @ at_best < quota.least:
            return None
    return replace(node, regions=tuple(regions), multipliers=node.multipliers[kept])


class Relaxation:
    """The dual ascent of one node."""

    def __init__(self, instance: Instance, node: Node, whole_loads: bool, first_step: float) -> None:
        """The node must have been `propagated`. `whole_loads` makes the knapsacks 0-1."""
        sites = len(node.status)
        self.instance = instance
        self.node = node
        """Its multipliers are those that the ascent started from."""
        self.bound = -math.inf
        """L at `multipliers`, with the objective's constant."""
        self.estimate = np.zeros(sites)
        """The primal estimate of how open each site is."""
        self.choice = Choice(np.zeros(sites), np.zeros(sites), np.zeros(sites))
        self.work = 0
        """Pairs read so far."""
        self.whole_loads = whole_loads
        self._caps: np.ndarray | None = None
        self._rows = _site_rows(instance, node)
        points_per_site = len(instance.load) / max(1, min(node.most, max(node.fewest, math.sqrt(sites))))
        row_scales = [points_per_site / max(1, node.most)] * len(instance.site_rules)
        row_scales += [points_per_site] * (len(node.regions) + len(node.quotas))
        paid = np.abs(node.multipliers[: len(instance.load)])
        sizes = (1 - tuning.MULTIPLIER_SHARE_OF_SCALE) * instance.size + tuning.MULTIPLIER_SHARE_OF_SCALE * paid / (
            paid.mean() or 1
        )
        scale = np.append(sizes + tuning.LEAST_SIZE, tuning.ROW_SCALE * np.array(row_scales))
        self._volume = Volume.starting_at(node.multipliers, scale, first_step)

    @property
    def multipliers(self) -> np.ndarray:
        """The best so far, in the order of `Node.multipliers`."""
        return self._volume.multipliers

    def take_steps(self, steps: int, target: float, cutoff: float) -> float:
        """Up to so many steps, fewer if the bound reaches the cutoff. Returns the bound."""
        instance = self.instance
        node = self.node
        volume = self._volume
        self._caps = min_loads.next_caps(instance, self.choice, volume.multipliers, self._caps)
        loads = (instance.capacity, instance.min_load, self._caps)
        sites = Sites(node.status, instance.site_cost, *loads, node.fewest, node.most, self.whole_loads)
        active, upper = self._active_pairs(sites)
        np.minimum(volume.trial, upper, out=volume.trial)
        np.minimum(volume.multipliers, upper, out=volume.multipliers)
        items = int(np.diff(active.starts).max()) + 1
        count = len(node.status)
        scratch = Scratch(
            shares=np.empty(len(active.costs) if instance.capacitated else 0),
            subgradient=np.empty(len(upper)),
            items=np.empty((4, items)),
            item_pairs=np.empty(items, np.int64),
            exact=np.empty(count, bool),
            fixed_part=np.empty(count),
            ranking=np.empty(count),
            knapsack=Workspace.for_items(items, tuning.MOST_KNAPSACK_STEPS),
        )
        lowest = -math.inf if instance.min_load.any() else 0.0
        limits = (lowest, steps, float(target - instance.constant), float(cutoff - instance.constant))
        value = take_steps(
            active, instance.load, sites, self._rows, volume, upper, self.estimate, self.choice, scratch, *limits
        )
        volume.state[BOUND] = value
        is_rounding_error = 0 < value < NOISE * np.abs(volume.multipliers).sum()
        self.bound = instance.constant + (0.0 if is_rounding_error else value)
        self.work += (steps + 1) * (len(active.costs) + tuning.WORK_OF_A_MULTIPLIER * (len(upper) + count))
        return self.bound

    def _active_pairs(self, sites: Sites) -> tuple[Pairs, np.ndarray]:
        """By site, and the most that each multiplier may be while only they count."""
        pairs = self.instance.pairs
        upper = np.append(self.instance.outside, np.full(len(self._rows.least), math.inf))
        ends = np.empty(len(self.instance.load), np.int64)
        counts = np.zeros(len(sites.status), np.int64)
        count_active_pairs(pairs, sites, self._volume.multipliers, upper, ends, counts)
        if sites.min_load.any():
            return min_loads.active_pairs(self.instance, sites, upper), upper
        return by_site(pairs, sites.status, ends, counts), upper

    def penalties(self) -> Penalties:
        """Forcing a site open displaces the worst that is chosen, and closing one brings in the best that is not."""
        values, opened, _ = self.choice
        free = self.node.status == FREE
        chosen = opened > 0
        worst_chosen = values.max(where=free & chosen, initial=-math.inf)
        best_other = values.min(where=free & ~chosen, initial=math.inf)
        displaced = worst_chosen if chosen.sum() == self.node.most else max(worst_chosen, 0.0)
        replacement = best_other if chosen.sum() == self.node.fewest else min(best_other, 0.0)
        return Penalties(np.where(chosen, 0.0, values - displaced), np.where(chosen, replacement - values, 0.0))

    def pair_penalties(self, pairs: Pairs) -> tuple[np.ndarray, float]:
        """What using each pair in full would add to a bound, and that bound.

        They come from the continuous knapsacks, whatever this relaxation's own are.
        """
        relaxation = self
        if self.whole_loads:
            relaxation = Relaxation(self.instance, replace(self.node, multipliers=self.multipliers), False, 0.0)
            relaxation.take_steps(0, math.inf, math.inf)
        points = pairs.owners
        charges = relaxation.choice.capacity_multipliers[pairs.others] * self.instance.load[points]
        reduced = np.maximum(0, pairs.costs + charges - relaxation.multipliers[points])
        opening = np.where(self.node.status == FREE, relaxation.penalties().up, 0)
        return reduced + opening[pairs.others], relaxation.bound

    def certificate(self) -> np.ndarray:
        """For a node with no regions: λ, then u for each site, then μ for each site rule, in its own unit."""
        points = len(self.instance.load)
        rules = self.multipliers[points:] / [rule.unit for rule in self.instance.site_rules]
        return np.concatenate([self.multipliers[:points], self.choice.capacity_multipliers, rules])


def by_site(pairs: Pairs, status: np.ndarray, ends: np.ndarray, counts: np.ndarray) -> Pairs:
    """Each point's pairs up to its end, but for closed sites, regrouped. Each site has its `counts` of them."""
    starts = np.append(0, np.cumsum(counts))
    grouped = Pairs(starts, np.empty(starts[-1], np.int32), np.empty(starts[-1]))
    group_by_site(pairs, status, ends, grouped, starts.copy())
    return grouped


def _site_rows(instance: Instance, node: Node) -> SiteRows:
    """The instance's rules, and then the node's regions and quotas."""
    rules = [*instance.site_rules, *(SiteRule(region, np.ones(len(region)), 1.0, 1.0) for region in node.regions)]
    rules += node.quotas
    entries = Pairs(
        np.cumsum([0, *(len(rule.sites) for rule in rules)], dtype=np.int64),
        np.concatenate([rule.sites for rule in rules]).astype(np.int32),
        np.concatenate([rule.coefficients for rule in rules]),
    )
    return SiteRows(entries, np.array([rule.least for rule in rules]))
