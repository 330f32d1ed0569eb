"""The automatic method: branch and bound with the bound of `relaxation`, and annealing for plans.

It branches on each site's tier. Pieces that would lift the bound past the best plan are dropped, and those in use are
cut finer. Once the tiers are settled a MIP solver gets one try at the packing; what it leaves open is finished by
branching on single sources.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..core.search import ascent
from ..core.search.old_tree import Tree
from .annealing import anneal
from .model import PlantModel, suits_solvers
from .pieces import first_pieces, refined
from .problem import NO_TIER, Solution
from .relaxation import Means, Part, climb
from .task import AREA, BUILD, SLACK, TREATMENT, Best

MOST_PAIRS = 12_000
"""For the MIP solver."""


@dataclass(frozen=True)
class Node:
    pieces: np.ndarray
    prices: np.ndarray
    decisions: tuple[tuple[int, int, bool], ...] = ()
    """A source, a site, and whether it goes there."""
    handed_over: bool = False


@dataclass(frozen=True)
class Relaxed:
    node: Node
    part: Part
    means: Means
    bound: float


def solve(best: Best, root_only: bool = False) -> None:
    """Records the plans in `best`, and the bound in its run; that is infinite where no plan exists."""
    _Search(best).solve(root_only)


class _Search:
    def __init__(self, best: Best) -> None:
        self._best, self._task, self._run = best, best.task, best.run
        task, count = best.task, len(best.task.flow)
        self._tree, self._dearest = Tree[Node](best.run), task.dearest()
        limits = np.where((task.limits > 0) & (task.limits < math.inf), task.limits, 1.0)
        self._scale = np.append(0.1 + task.flow / (task.flow.mean() or 1), 0.3 * count / limits**2)
        self._tried: dict[bytes, int] = {}
        self._seeds = np.random.default_rng(best.run.options.seed)
        self._finds_plans = True

    def solve(self, root_only: bool) -> None:
        task, self._finds_plans = self._task, not root_only
        shares = task.flow / (task.flow.sum() or 1)
        rough = task.build.max() * task.weights[BUILD] + task.area.max() * task.weights[AREA]
        rough += task.weights[TREATMENT] * task.treatment(task.flow.sum(), task.flow @ task.strength)
        prices = task.weights[2] * np.nan_to_num(task.transport.min(axis=1), posinf=0) + rough * shares
        self._tree.add(0.0, Node(first_pieces(task), np.append(prices, np.zeros(4))))
        for bound, node in self._tree:
            relaxed = self._relax(node, bound)
            if root_only:
                self._tree.close(relaxed.bound if relaxed else math.inf)
            elif relaxed:
                self._divide(relaxed)

    def _part(self, node: Node) -> Part:
        transport, home = self._task.transport.T.copy(), np.full(len(self._task.flow), -1)
        for source, site, goes in node.decisions:
            transport[np.arange(len(transport)) != site if goes else site, source] = math.inf
        plants = np.bincount(node.pieces["site"], node.pieces["tier"] != NO_TIER, len(transport)) > 0
        transport[~plants] = math.inf
        alone = np.isfinite(transport).sum(axis=0) == 1
        home[alone] = transport.argmin(axis=0)[alone]
        return Part(node.pieces.copy(), transport, home)

    def _affordable(self, pieces: np.ndarray) -> np.ndarray:
        """Which pieces leave room, within the limits on building and area, for the least at every other site."""
        task, kept = self._task, np.ones(len(pieces), bool)
        for objective, values in ((BUILD, task.build[pieces["tier"]]), (AREA, task.area[pieces["tier"]])):
            if task.limits[objective] < math.inf:
                least = np.full(len(task.required), values.max(initial=0))
                np.minimum.at(least, pieces["site"], values)
                kept &= least.sum() + values - least[pieces["site"]] <= task.limits[objective] * SLACK
        return kept

    def _relax(self, node: Node, bound: float) -> Relaxed | None:
        """None where the node is closed."""
        task, tree, run, root = self._task, self._tree, self._run, self._tree.visited == 1
        part = self._part(replace(node, pieces=node.pieces[self._affordable(node.pieces)]))
        if len(np.unique(part.pieces["site"])) < len(task.required) or np.isinf(part.transport).all(axis=0).any():
            return None
        state, history = ascent.start(node.prices, self._scale), [-math.inf] * 3
        means = Means(np.zeros(len(part.pieces)), np.zeros(part.transport.shape))
        while True:
            reached = max(state.bound, bound, 1e-3 * self._dearest)
            target, cutoff = min(run.best, 1.1 * reached if state.bound > 0 else math.inf, self._dearest), tree.cutoff
            bounds, chosen = climb(task, part, state, means, 25, 1.001 * target, min(cutoff, self._dearest))
            history.append(value := float(bounds.min()))
            if (bound := max(bound, value)) >= self._dearest:
                return None
            tree.report(bound)
            rise, left = value - history[-3 if root else -2], min(target, cutoff) - value
            spent = len(history) > (80 if root else 6 if node.decisions else 20) or not run.remaining
            ending = spent or rise < (0.03 if root else 0.1) * left
            if bound < cutoff and (ending or (root and len(history) % 3 == 0)):
                self._anneal(part.pieces["tier"][chosen], means.pairs)
            kept = np.maximum(bounds, bound) < tree.cutoff
            tree.close(float(np.maximum(bounds, bound)[~kept].min(initial=math.inf)))
            if not kept.any():
                return None
            pieces, usage = part.pieces[kept], means.pieces[kept]
            weight = 0 if task.linear else task.weights[TREATMENT] + state.prices[len(task.flow) + TREATMENT]
            tolerance = max(0.1 * left, 1e-8 * value) / max(1, int((part.pieces["tier"][chosen] != NO_TIER).sum()))
            finer = refined(task, pieces, usage > 0.02, tolerance / weight if weight else math.inf)
            if len(pieces) < len(finer) < 60 * len(task.required) and not spent:
                pieces, usage, ending = finer, np.zeros(len(finer)), False
            part, means = part._replace(pieces=pieces), means._replace(pieces=usage)
            if ending:
                return Relaxed(replace(node, pieces=pieces, prices=state.prices), part, means, bound)

    def _anneal(self, tiers: np.ndarray, usage: np.ndarray) -> None:
        """Briefly, and then for longer each time that these tiers come close to the best."""
        task, key = self._task, tiers.tobytes()
        costs = np.where(tiers != NO_TIER, task.transport, math.inf)
        fixed = np.array([task.build[tiers].sum(), 0, 0, task.area[tiers].sum()])
        if not self._finds_plans or np.isinf(costs).all(axis=1).any() or (fixed > task.limits * SLACK).any():
            return
        if task.capacity[tiers].sum() * SLACK < task.flow.sum():
            return
        sites = np.where(costs < math.inf, usage.T + 1e-3 / (1 + np.argsort(np.argsort(costs))), -1).argmax(axis=1)
        if not task.weights[1:3].any():  # Any plan would do, so the cheap ones show the way.
            task = task._replace(weights=np.ones(4))
        while (sweeps := self._tried.get(key, 20)) and not (self._best.plan and self._run.finished):
            sites = anneal(task, tiers, sites, sweeps, int(self._seeds.integers(2**31)))
            value = self._best.offer(Solution(sites, tiers))
            again = value <= self._run.best * (1 + 0.1 / sweeps) and 4 * sweeps * len(sites) < 1e6 and sweeps < 300
            self._tried[key] = 4 * sweeps * again

    def _divide(self, relaxed: Relaxed) -> None:
        node, bound = relaxed.node, relaxed.bound
        if (lower := self._by_tier(relaxed)) is not None:
            for kept in lower:
                self._tree.add(bound, replace(node, pieces=node.pieces[kept]))
            return
        part = self._part(node)
        choices = np.isfinite(part.transport)
        if (part.home >= 0).all():
            tiers = np.zeros(len(choices), int)
            tiers[node.pieces["site"]] = node.pieces["tier"]
            self._tree.close(self._best.offer(Solution(part.home, tiers)))
        elif not node.handed_over and 12 < choices.sum() <= MOST_PAIRS and suits_solvers(self._task, node.pieces):
            model = PlantModel(self._task, node.pieces, part.transport)
            if not self._task.linear:
                model.add_treatment_by_pieces()
            answer = model.model.solve(self._run.part(0.3), gap=self._run.options.gap / 2, cutoff=self._tree.cutoff)
            self._best.offer(None if answer.values is None else model.plan(answer.values))
            self._tree.add(max(bound, answer.bound), replace(node, handed_over=True))
        elif choices.any(axis=0).all():
            doubt = (1e-3 + relaxed.means.pairs * (1.01 - relaxed.means.pairs)) * self._scale[: len(part.home)]
            site, source = np.unravel_index(np.where(choices & (part.home < 0), doubt, -1).argmax(), doubt.shape)
            for goes in (False, True):
                self._tree.add(bound, replace(node, decisions=(*node.decisions, (int(source), int(site), goes))))

    def _by_tier(self, relaxed: Relaxed) -> tuple[np.ndarray, np.ndarray] | None:
        """The pieces of two nodes, which part one site's tiers where the relaxation is most torn."""
        pieces, usage = relaxed.node.pieces, relaxed.means.pieces
        cuts = np.flatnonzero((np.diff(pieces["site"]) == 0) & (np.diff(pieces["tier"]) != 0))
        if not len(cuts):
            return None
        sums, site = np.append(0, np.cumsum(usage)), pieces["site"][cuts]
        below = sums[cuts + 1] - sums[np.searchsorted(pieces["site"], site)]
        above = sums[np.searchsorted(pieces["site"], site, side="right")] - sums[cuts + 1]
        cut = cuts[np.argmax((below + 1e-3) * (above + 1e-3))]
        elsewhere, first = pieces["site"] != pieces["site"][cut], np.arange(len(pieces)) <= cut
        return elsewhere | first, elsewhere | ~first
