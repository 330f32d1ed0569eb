"""The automatic method: branch and bound with the bound of `relaxation`.

It branches on a site's tiers, and then on single sources. Choices that would lift a bound to the cutoff are dropped on
the way. Tiers that leave almost nothing to spare go to `packing`, and a handful of sources to `enumeration`.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..core.options import Options
from ..core.run import Run
from ..core.search.incumbent import Incumbent
from ..core.search.lagrangian import ascend
from ..core.search.tree import Outcome, Visit, branch_and_bound
from ..core.tolerances import NOISE
from . import enumeration, tuning
from .annealing import anneal
from .choices import affordable, all_choices, made_by
from .heuristics import Heuristics
from .instance import OBJECTIVES, Instance
from .packing import is_tight
from .problem import NO_TIER, Solution
from .pseudocosts import Branch, Pseudocosts
from .relaxation import Relaxation, first_multipliers


@dataclass(frozen=True)
class Node:
    """A part of the plans, and where its ascent starts."""

    choices: np.ndarray
    multipliers: np.ndarray
    decisions: tuple[tuple[int, int, bool], ...] = ()
    """A source, a site, and whether it goes there."""
    branch: Branch | None = None
    packings: int = 0
    """How many of the beam's widths it has had."""


def solve(instance: Instance, incumbent: Incumbent[Solution], multipliers: np.ndarray | None = None) -> None:
    """Offers its plans to the incumbent, and records the bound in its run. That is infinite where no plan exists.

    multipliers: those of a similar instance, from which the ascent starts.
    """
    if enumeration.is_quick(instance):
        enumeration.solve(instance, incumbent)
    else:
        _Search(instance, incumbent).solve(multipliers)


def bound_root(instance: Instance, incumbent: Incumbent[Solution]) -> np.ndarray:
    """Records the bound before any branching, and looks for no plan. Returns its multipliers."""
    search = _Search(instance, incumbent, most_nodes=1, finds_plans=False)
    search.solve()
    return search.root_multipliers


def warm_up(instance: Instance, plan: Solution) -> None:
    """Call every kernel, with a plan whose tiers are tight."""
    run = Run(Options())
    relaxation = Relaxation(
        instance, all_choices(instance), instance.transport.T.copy(), first_multipliers(instance), 0
    )
    relaxation.bounds_by_choice(0)
    Heuristics(instance, instance.incumbent(run)).pack(plan.tiers, relaxation.estimate.pairs, 1, math.inf)
    anneal(instance, plan.sites, instance.offered, 1, np.random.default_rng(0))
    enumeration.solve(instance, instance.incumbent(run))


def solve_part(instance: Instance, incumbent: Incumbent[Solution]) -> float:
    """A search of a few nodes. Returns its work."""
    search = _Search(instance, incumbent, most_nodes=tuning.NEIGHBOURHOOD_NODES)
    search.solve()
    return search.work


class _Search:
    def __init__(
        self, instance: Instance, incumbent: Incumbent[Solution], most_nodes: float = math.inf, finds_plans: bool = True
    ) -> None:
        self._instance = instance
        self._incumbent = incumbent
        self._run = incumbent.run
        self._most_nodes = most_nodes
        self._finds_plans = finds_plans
        self._heuristics = Heuristics(instance, incumbent)
        self._trivial_upper_bound = instance.trivial_upper_bound()
        self._pseudocosts = Pseudocosts(instance)
        self._whole = False
        self.work = 0.0
        """Counted in rounds × choices, which keeps a run repeatable."""
        self.root_multipliers = first_multipliers(instance)

    def solve(self, multipliers: np.ndarray | None = None) -> None:
        root = Node(all_choices(self._instance), self.root_multipliers if multipliers is None else multipliers)
        branch_and_bound(
            root,
            self._process,
            self._incumbent,
            bound=0.0,
            contains=self._contains,
            node_bytes=root.choices.nbytes + root.multipliers.nbytes,
            when_idle=lambda: self._most_nodes == math.inf and self._heuristics.solve_neighbourhood(solve_part),
        )

    def _contains(self, node: Node, plan: Solution) -> bool:
        has_choices = made_by(self._instance, node.choices, plan).sum() == self._instance.sites
        return has_choices and all((plan.sites[source] == site) == goes for source, site, goes in node.decisions)

    def _process(self, node: Node, visit: Visit) -> Outcome[Node]:
        if visit.number > self._most_nodes:
            return Outcome(visit.bound)
        instance = self._instance
        choices, transport = self._restricted(node)
        if len(np.unique(choices["site"])) < instance.sites or np.isinf(transport).all(axis=0).any():
            return Outcome(math.inf)
        if len(choices) == instance.sites and (np.isfinite(transport).sum(axis=0) == 1).all():
            return Outcome(self._incumbent.offer(Solution(transport.argmin(axis=0), choices["tier"])))
        first_step = tuning.ROOT_STEP if visit.is_root else tuning.NODE_STEP
        relaxation = Relaxation(instance, choices, transport, node.multipliers, first_step)
        relaxation.whole = self._whole
        bound, pruned = self._ascend(relaxation, visit, visit.bound, math.inf)
        if visit.is_root and bound < self._run.cutoff:
            relaxation.whole = True
            relaxation.restart(tuning.ROOT_STEP)
            continuous = bound
            bound, pruned = self._ascend(relaxation, visit, bound, pruned)
            lacking = min(self._run.best - continuous, tuning.GUESSED_GAP * continuous)
            self._whole = bound - continuous > tuning.WORTH_WHOLE * lacking
        if visit.is_root:
            self.root_multipliers = relaxation.volume.multipliers
        if node.branch and (reached := min(bound, self._run.cutoff)) < math.inf:
            self._pseudocosts.record(node.branch, max(0.0, reached - visit.bound))
        if bound >= self._run.cutoff:
            return Outcome(min(bound, pruned))
        if self._most_nodes == math.inf:
            self._heuristics.improve(solve_part, self.work)

        node = replace(node, choices=relaxation.choices, multipliers=relaxation.volume.multipliers, branch=None)
        settled = len(node.choices) == instance.sites and not node.decisions
        if settled and node.packings < len(tuning.BEAM_WIDTHS) and is_tight(instance, node.choices["tier"]):
            width = tuning.BEAM_WIDTHS[node.packings]
            packed = self._heuristics.pack(
                node.choices["tier"], relaxation.estimate.pairs, width, self._run.worth_finding
            )
            return Outcome(pruned, [(self._or_infinite(max(bound, packed)), replace(node, packings=node.packings + 1))])
        return Outcome(pruned, [(bound, child) for child in self._children(node, relaxation, transport)])

    def _or_infinite(self, bound: float) -> float:
        """A part whose bound passes every plan's value has none."""
        return bound if bound < self._trivial_upper_bound * (1 - NOISE) else math.inf

    def _restricted(self, node: Node) -> tuple[np.ndarray, np.ndarray]:
        """The node's choices, and its (sites, sources) transport costs."""
        instance = self._instance
        choices = affordable(instance, node.choices)
        transport = instance.transport.T.copy()
        for source, site, goes in node.decisions:
            transport[np.arange(instance.sites) != site if goes else site, source] = math.inf
        transport[np.bincount(choices["site"], choices["tier"] != NO_TIER, instance.sites) == 0] = math.inf
        needed = np.zeros(instance.sites, bool)
        needed[transport.argmin(axis=0)[np.isfinite(transport).sum(axis=0) == 1]] = True
        return choices[(choices["tier"] != NO_TIER) | ~needed[choices["site"]]], transport

    def _ascend(self, relaxation: Relaxation, visit: Visit, bound: float, pruned: float) -> tuple[float, float]:
        """Raises the bound, drops choices and looks for plans. Returns the bound, and the least of what was dropped."""
        run = self._run
        rise = 0.0
        error = tuning.LINEAR_PRICING_ERROR if self._instance.linear else tuning.PRICING_ERROR

        def cutoff() -> float:
            return min(run.cutoff, self._trivial_upper_bound)

        def target() -> float:
            reached = max(bound, relaxation.volume.bound) or abs(relaxation.volume.multipliers.sum()) or cutoff()
            return tuning.TARGET_MARGIN * min(run.best, reached + max(tuning.TARGET_RISE * reached, rise))

        def take_steps(aim: float, limit: float) -> tuple[float, None]:
            lacking = min(limit - bound, tuning.GUESSED_GAP * aim)
            plants = max(1, int(np.count_nonzero(relaxation.tiers != NO_TIER)))
            relaxation.tolerance = float(max(error * lacking, NOISE * aim) / plants)
            self.work += len(relaxation.choices)
            return relaxation.take_steps(tuning.STEPS, aim, limit), None

        for step in ascend(take_steps, run, tuning.AT_ROOT if visit.is_root else tuning.AT_NODE, target, cutoff):
            rise = tuning.TARGET_REACH * (step.bound - bound) if bound else 0.0
            bound = self._or_infinite(max(bound, step.bound))
            visit.report(min(bound, pruned))
            if bound >= run.cutoff:
                break
            ends = step.stalled or step.final
            if not ends and not (visit.is_root and step.number % tuning.ROUNDS_BETWEEN_PLANS == 0):
                continue
            margin = min(run.cutoff - bound, tuning.GUESSED_GAP * bound)
            by_choice = np.maximum(relaxation.bounds_by_choice(margin), bound)
            if self._finds_plans:
                self._heuristics.from_relaxation(relaxation.tiers, relaxation.estimate.pairs)
            kept = by_choice < cutoff()
            pruned = min(pruned, self._or_infinite(by_choice[~kept].min(initial=math.inf)))
            if len(np.unique(relaxation.choices["site"][kept])) < self._instance.sites:
                return math.inf, pruned
            relaxation.keep(kept)
            if ends:
                break
        return bound, pruned

    def _children(self, node: Node, relaxation: Relaxation, transport: np.ndarray) -> list[Node]:
        """Two nodes that part one site's tiers where the estimate is most torn, or else one pair."""
        choices = node.choices
        sites = choices["site"]
        cuts = np.flatnonzero(np.diff(sites) == 0)
        summed = np.append(0, np.cumsum(relaxation.estimate.choices))
        below = summed[cuts + 1] - summed[np.searchsorted(sites, sites[cuts])]
        above = summed[np.searchsorted(sites, sites[cuts], side="right")] - summed[cuts + 1]
        torn = np.minimum(below, above)
        free = np.isfinite(transport) & (np.isfinite(transport).sum(axis=0) > 1)
        tight = is_tight(self._instance, relaxation.tiers)
        if len(cuts) and (torn.max() > tuning.TORN or tight or not free.any()):
            weights = self._instance.weights + node.multipliers[len(self._instance.flow) :][:OBJECTIVES]
            costs = self._instance._replace(weights=weights).tier_costs[choices["tier"]]
            step = np.abs(costs[cuts + 1] - costs[cuts])
            step += tuning.LEAST_FRACTIONALITY * step.max() + NOISE
            moved = np.array([above, below]).clip(0)
            best = int(self._pseudocosts.scores(choices[cuts], moved, step).argmax())
            site, tier = choices[["site", "tier"]][cuts[best]].item()
            smaller = np.arange(len(choices)) <= cuts[best]
            children = [
                replace(
                    node,
                    choices=choices[(sites != site) | kept],
                    branch=Branch(side, site, tier, moved[side, best], step[best]),
                )
                for side, kept in enumerate((smaller, ~smaller))
            ]
            return children if above[best] > below[best] else children[::-1]
        if not free.any():
            return [node]
        pairs = relaxation.estimate.pairs
        size = self._instance.flow + tuning.LEAST_STEP_SCALE * (self._instance.flow.mean() or 1)
        fractionality = (tuning.LEAST_FRACTIONALITY + pairs * (1 + tuning.LEAST_FRACTIONALITY - pairs)) * size
        site, source = np.unravel_index(np.where(free, fractionality, -1).argmax(), fractionality.shape)
        pair = (int(source), int(site))
        return [replace(node, decisions=(*node.decisions, (*pair, goes))) for goes in (False, True)]
