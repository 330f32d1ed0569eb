"""How to divide a node: reliability branching (Achterberg, Koch and Martin, "Branching rules revisited", 2005).

Closing one site of many alike changes little, since a neighbour takes its place. So a node is divided on a *region*,
the sites nearest to some demand point: either all of them are closed (down), or at least one is open (up). A single
site is a region too. Where sites have a cost, a node may also be divided on how many are open.

With least loads, the relaxation may open a site and two thirds on an island whose people fill just that. Such a wide
region is divided by a *quota*: at most one site is open there, or at least two.

A region's *pseudocosts* are how much its two branches have raised the bound, for each unit by which they moved the
primal estimate. A new region gets them from a short ascent of both branches. Regions lie apart on the map, so what was
learnt at one node holds well at the others.
"""

import math
import threading
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..core.kernel import kernel
from . import tuning
from .instance import CLOSED, FREE, OPEN, Pairs, SiteRule
from .relaxation import Branch, Node, Relaxation

DOWN, UP = range(2)
NUMBER = 0
"""The index of the division on the number of sites. The regions follow."""

Children = list[tuple[float, Node]]
"""Down and up, each with its bound."""


class Branching:
    """The regions met so far, with their pseudocosts. Any thread may use it."""

    def __init__(self, probe: Callable[[Node], tuple[float, Node]]) -> None:
        """`probe` gives a node's bound after a short ascent, and the node with those multipliers."""
        self._probe = probe
        self._near_root = tuning.PROBES_NEAR_ROOT
        self._regions = [np.zeros(0, np.int32)]
        self._index_of: dict[bytes, int] = {}
        self._members = np.zeros(0, np.int32)
        self._owners = np.zeros(0, np.int64)
        """All the regions' sites, and the region of each."""
        self._rises = np.zeros((1, 2))
        self._distances = np.zeros((1, 2))
        """(regions, 2): sums whose ratio is the pseudocost."""
        self._lock = threading.Lock()

    def inherit(self, other: "Branching") -> None:
        """Start from the regions of a finished search of a similar problem. New evidence soon outweighs theirs."""
        self._regions = list(other._regions)
        self._index_of = dict(other._index_of)
        self._members = other._members
        self._owners = other._owners
        self._rises = tuning.INHERITED_WEIGHT * other._rises
        self._distances = tuning.INHERITED_WEIGHT * other._distances
        self._near_root = tuning.PROBES_OF_AN_HEIR if self._distances.any() else self._near_root

    def learn(self, branch: Branch | None, bound: float, cutoff: float) -> None:
        """Take in the bound that a branch reached."""
        if branch is not None:
            with self._lock:
                self._rises[branch.region, branch.side] += max(0.0, min(bound, cutoff) - branch.parent_bound)
                self._distances[branch.region, branch.side] += branch.distance

    def divide(self, relaxation: Relaxation, node: Node, cutoff: float) -> Children:
        """The node must have a free site."""
        node = replace(node, multipliers=relaxation.multipliers, depth=node.depth + 1)
        estimate = np.where(node.status == FREE, relaxation.estimate, node.status == OPEN)
        wanted = self._near_root if node.depth <= tuning.NEAR_ROOT else tuning.PROBES_AT_NODE
        proposed = [NUMBER, *map(self._index, _proposals(relaxation, node, estimate, wanted))]
        has_quotas = relaxation.instance.min_load.any() and len(node.quotas) < tuning.MOST_REGIONS
        if has_quotas:
            proposed[1:1] = map(self._index, _wide_proposals(relaxation, estimate, (wanted + 1) // 2))
        fractions = self._fractions(node, estimate, bool(has_quotas))
        untried = [one for one in dict.fromkeys(proposed) if fractions[one] > 0 and not self._distances[one].all()]
        probed: dict[int, Children] = {}
        for region in untried[:wanted]:
            probed[region] = [
                self._probe(child) for child in self._children(node, region, fractions[region], relaxation)
            ]
            for bound, child in probed[region]:
                self.learn(child.branch, bound, cutoff)
            if max(bound for bound, _ in probed[region]) >= cutoff:
                return probed[region]
        scores = self._scores(fractions, cutoff - relaxation.bound)
        if scores.max() > 0:
            best = int(scores.argmax())
            children = self._children(node, best, fractions[best], relaxation)
            return probed.get(best) or [(relaxation.bound, child) for child in children]
        site = _most_fractional(node, estimate)[0]
        return [(relaxation.bound, replace(node.fixed(site, status), branch=None)) for status in (CLOSED, OPEN)]

    def _index(self, region: np.ndarray) -> int:
        region = np.sort(region).astype(np.int32)
        with self._lock:
            if region.tobytes() not in self._index_of:
                self._index_of[region.tobytes()] = len(self._regions)
                self._members = np.append(self._members, region)
                self._owners = np.append(self._owners, np.full(len(region), len(self._regions)))
                self._regions.append(region)
                self._rises = np.vstack([self._rises, [0, 0]])
                self._distances = np.vstack([self._distances, [0, 0]])
            return self._index_of[region.tobytes()]

    def _fractions(self, node: Node, estimate: np.ndarray, has_quotas: bool) -> np.ndarray:
        """How open each region is, or 0 where dividing on it would change too little or is not allowed."""
        with self._lock:
            members = self._members
            owners = self._owners
            count = len(self._regions)
        fractions = np.bincount(owners, estimate[members], count).astype(float)
        wide = np.flatnonzero(fractions > 1) if has_quotas else np.zeros(0, int)
        beyond_whole = fractions[wide] % 1
        if len(node.regions) >= tuning.MOST_REGIONS:
            fractions[np.bincount(owners, node.status[members] == FREE, count) > 1] = 0
        for known in node.regions:
            inside = np.zeros(len(estimate), bool)
            inside[known] = node.status[known] != CLOSED
            fractions[np.bincount(owners, inside[members], count) == inside.sum()] = 0
        fractions[wide] = beyond_whole
        fractions[[self._index_of[quota.sites.tobytes()] for quota in node.quotas]] = 0
        total = estimate.sum()
        fractions[NUMBER] = total % 1 if node.fewest < total < node.most else 0
        return np.where(np.abs(fractions - 0.5) <= 0.5 - tuning.LEAST_FRACTIONALITY, fractions, 0)

    def _scores(self, fractions: np.ndarray, lacking: float) -> np.ndarray:
        """The product of the two rises that the pseudocosts foretell."""
        with self._lock:
            distances = self._distances[: len(fractions)].copy()
            pseudocosts = self._rises[: len(fractions)] / np.where(distances > 0, distances, 1)
        rises = (pseudocosts * np.column_stack([fractions, 1 - fractions]) / lacking).clip(max=1) + tuning.LEAST_RISE
        return np.where((fractions > 0) & distances.all(axis=1), rises.prod(axis=1), 0)

    def _children(self, node: Node, index: int, fraction: float, relaxation: Relaxation) -> tuple[Node, Node]:
        estimate = np.where(node.status == FREE, relaxation.estimate, node.status == OPEN)
        region = self._regions[index]
        if index == NUMBER:
            fewer = math.floor(estimate.sum())
            down = replace(node, most=fewer)
            up = replace(node, fewest=fewer + 1)
        elif fewer := math.floor(estimate[region].sum()):
            ones = np.ones(len(region))
            quotas = (SiteRule(region, -ones, -float(fewer), 1.0), SiteRule(region, ones, fewer + 1.0, 1.0))
            multipliers = np.append(node.multipliers, 0.0)
            down, up = (replace(node, quotas=(*node.quotas, quota), multipliers=multipliers) for quota in quotas)
        else:
            down = node.fixed(region, CLOSED)
            multipliers = np.insert(node.multipliers, len(node.multipliers) - len(node.quotas), 0.0)
            up = replace(node, regions=(*node.regions, region), multipliers=multipliers)
        return (
            replace(down, branch=Branch(index, DOWN, fraction, relaxation.bound)),
            replace(up, branch=Branch(index, UP, 1 - fraction, relaxation.bound)),
        )


def _most_fractional(node: Node, estimate: np.ndarray) -> np.ndarray:
    """The free sites, in that order."""
    free = np.flatnonzero(node.status == FREE)
    return free[np.argsort(np.abs(estimate[free] - tuning.BRANCH_TARGET))]


def _proposals(relaxation: Relaxation, node: Node, estimate: np.ndarray, count: int) -> list[np.ndarray]:
    """Regions around the points whose cost is least sure, by turns with single sites."""
    instance = relaxation.instance
    pairs = instance.pairs
    spread = np.zeros(len(instance.load))
    ends = pairs.starts[:-1].copy()
    _find_regions(pairs, relaxation.multipliers, estimate, spread, ends)
    regions: list[np.ndarray] = []
    unused = estimate.copy()
    for point in np.argsort(-spread)[: tuning.REGIONS_EXAMINED * count].tolist():
        if len(regions) == count or spread[point] == 0:
            break
        region = pairs.others[pairs.starts[point] : ends[point]]
        if unused[region].sum() > tuning.LEAST_FRACTIONALITY:
            unused[region] = 0
            regions.append(region)
    sites = list(_most_fractional(node, estimate)[:count, None])
    return [kind[place] for place in range(count) for kind in (regions, sites) if place < len(kind)]


def _wide_proposals(relaxation: Relaxation, estimate: np.ndarray, count: int) -> list[np.ndarray]:
    """Groups of used sites that stand apart from the rest, around the points that sites pay most to have."""
    instance = relaxation.instance
    starts, sites, costs = instance.pairs
    paid = relaxation.multipliers[: len(instance.load)] / np.where(instance.load > 0, instance.load, math.inf)
    regions: list[np.ndarray] = []
    taken = np.zeros(len(estimate), bool)
    for point in np.argsort(paid)[: tuning.REGIONS_EXAMINED**2].tolist():
        listed = sites[starts[point] : starts[point + 1]]
        used = np.flatnonzero(estimate[listed] > tuning.USED_COLUMN)
        if paid[point] >= 0 or len(regions) == count:
            break
        if len(used) < 2 or taken[listed[used[0]]]:
            continue
        own_costs = costs[starts[point] : starts[point + 1]]
        totals = np.cumsum(estimate[listed[used[:-1]]])
        apart = np.diff(own_costs[used]) * np.minimum(totals % 1, 1 - totals % 1) * (totals < tuning.LARGEST_QUOTA)
        last = int(apart.argmax())
        regions.append(listed[own_costs <= own_costs[used[last : last + 2]].mean()])
        taken[regions[-1]] = True
    return regions


@kernel
def _find_regions(
    pairs: Pairs, ceiling: np.ndarray, estimate: np.ndarray, spread: np.ndarray, ends: np.ndarray
) -> None:
    """For each point, how unsure the estimate is of what it pays, and where its most fractional region ends.

    With Y(c) the estimate's sum over the sites that cost the point at most c, the spread is ∫ min(Y, 1 − Y) dc up to
    the ceiling.
    """
    for point in range(len(spread)):
        total = 0.0
        greatest = tuning.LEAST_FRACTIONALITY
        for pair in range(pairs.starts[point], pairs.starts[point + 1]):
            total += estimate[pairs.others[pair]]
            if total >= 1 or pairs.costs[pair] >= ceiling[point]:
                break
            is_last = pair + 1 == pairs.starts[point + 1]
            step = (ceiling[point] if is_last else min(ceiling[point], pairs.costs[pair + 1])) - pairs.costs[pair]
            fractionality = min(total, 1 - total)
            spread[point] += fractionality * step
            if step > 0 and fractionality >= greatest:
                greatest = fractionality
                ends[point] = pair + 1
        if ends[point] == pairs.starts[point]:
            spread[point] = 0.0
