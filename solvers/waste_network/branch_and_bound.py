"""The automatic method: branch and bound with the bound of `relaxation`.

A node limits how many facilities of some sets are open (`counts`). The search branches on the set whose fractional
count promises the most, by pseudocosts. Plans come from `heuristics`.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..core.search.tree import Outcome, Visit, branch_and_bound
from . import tuning
from .bounding import Bounded, bound_node
from .counts import Limits
from .heuristics import Heuristics
from .plans import PlanPool
from .pseudocosts import DOWN, UP, Branch, Pseudocosts
from .relaxation import Iterate, Relaxation


@dataclass(frozen=True)
class Node:
    """A part of the plans, and where its ascent starts."""

    limits: Limits
    iterate: Iterate
    branch: Branch | None = None


def solve(pool: PlanPool) -> None:
    """Records the plans in the pool, and the bound in its run. That is infinite where no plan exists."""
    _solve_whole(pool, math.inf)


def _search_briefly(pool: PlanPool) -> None:
    _solve_whole(pool, tuning.COARSE_NODES)


def _solve_whole(pool: PlanPool, most_nodes: float) -> None:
    relaxation = Relaxation(pool.instance)
    pool.run.improve(bound=pool.instance.trivial_lower_bound())
    root = Node(relaxation.counts.root, relaxation.first_iterate(pool.run))
    Search(pool, relaxation, Pseudocosts(relaxation), root, most_nodes).solve()


class Search:
    """Of the plans within a root node. Searches of one instance may share their relaxation and pseudocosts."""

    def __init__(
        self, pool: PlanPool, relaxation: Relaxation, pseudocosts: Pseudocosts, root: Node, most_nodes: float = math.inf
    ) -> None:
        self._root = root
        self._most_nodes = most_nodes
        self._is_whole = root.limits is relaxation.counts.root
        self._pool = pool
        self._run = pool.run
        self._relaxation = relaxation
        self._counts = relaxation.counts
        self._heuristics = Heuristics(pool, relaxation)
        self._pseudocosts = pseudocosts
        self._rounds = 0

    def solve(self) -> None:
        """Records the plans in the pool, and the bound in its run."""
        branch_and_bound(
            self._root,
            self._process,
            self._pool,
            contains=lambda node, plan: self._counts.holds(node.limits, plan.opened),
            node_bytes=tuning.NODE_BYTES_PER_SOURCE * len(self._pool.instance.waste),
        )

    def _process(self, node: Node, visit: Visit) -> Outcome[Node]:
        if visit.number > self._most_nodes:
            return Outcome(visit.bound)
        run = self._run
        effort = tuning.AT_ROOT if visit.is_root else tuning.AT_NODE
        enough = math.inf if visit.is_root else self._part_way(visit.bound, tuning.SET_ASIDE)
        promising = self._part_way(visit.bound, tuning.PROMISING)
        bounded = bound_node(
            self._relaxation, node.limits, node.iterate, run, effort, lambda: run.cutoff, visit, enough
        )
        self._rounds += bounded.rounds
        if visit.is_root and self._is_whole:
            self._certify(bounded.iterate)
        if node.branch and bounded.estimate < math.inf:
            self._pseudocosts.record(node.branch, bounded.estimate)
        if bounded.limits is None:
            return Outcome(bounded.pruned)
        if bounded.bound > enough:
            return Outcome(bounded.pruned, [(bounded.bound, Node(bounded.limits, bounded.iterate))])
        facilities = self._pool.instance.facilities
        if (bounded.limits.lower == bounded.limits.upper)[:facilities].all():
            opened = bounded.limits.lower[:facilities] > 0
            return Outcome(min(bounded.pruned, max(bounded.bound, self._heuristics.settle(opened, bounded.iterate))))
        if visit.is_root or bounded.estimate <= promising:
            self._heuristics.search_from(bounded.limits, bounded, self._rounds)
        if visit.is_root and self._most_nodes == math.inf:
            self._heuristics.relocate(self._root.limits, bounded, _search_briefly)
        return Outcome(bounded.pruned, [(bounded.bound, child) for child in self._children(bounded, bounded.limits)])

    def _part_way(self, bound: float, share: float) -> float:
        """The value this share of the way from a node's bound to the best plan."""
        best = self._run.best
        return bound + share * (best - bound) if best < math.inf else math.inf

    def _certify(self, iterate: Iterate) -> None:
        multipliers, bound = self._relaxation.certificate(iterate)
        if math.isfinite(bound):
            self._run.certify(multipliers, bound)

    def _children(self, bounded: Bounded, limits: Limits) -> list[Node]:
        counted = self._counts.members @ bounded.iterate.opening
        below = np.clip(np.floor(counted), limits.lower, limits.upper - 1)
        fraction = np.clip(counted - below, tuning.LEAST_FRACTION, 1 - tuning.LEAST_FRACTION)
        chosen = int(np.where(limits.lower < limits.upper, self._pseudocosts.scores(fraction), -1).argmax())
        down = Branch(chosen, DOWN, fraction[chosen], bounded.estimate)
        up = Branch(chosen, UP, 1 - fraction[chosen], bounded.estimate)
        children = [
            Node(limits.changed(chosen, upper=below[chosen]), bounded.iterate, down),
            Node(limits.changed(chosen, lower=below[chosen] + 1), bounded.iterate, up),
        ]
        # Of equal bounds the last is taken first, and that should be the nearer one.
        return children if up.distance < down.distance else children[::-1]
