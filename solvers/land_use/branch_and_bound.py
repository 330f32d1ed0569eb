"""The automatic method: branch and price. `relaxation.py` bounds a node, and the search branches on one centre.

Nodes are taken one at a time, since each already keeps every thread busy with its blocks. The tree minimises, so its
bounds are the negated ones of `relaxation.py`.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.search.incumbent import Incumbent
from ..core.search.tree import Outcome, Visit, branch_and_bound
from ..core.tolerances import ROUNDING
from . import tuning
from .heuristics import Rounding
from .instance import Instance
from .markets import Markets
from .milp import solve_whole
from .plans import Plan
from .relaxation import ColumnGeneration, Fixings, Master


class Node(NamedTuple):
    """The plans whose centres keep to some fixings."""

    fixings: Fixings
    start: Master
    """The parent's."""


def search(instance: Instance, markets: Markets, incumbent: Incumbent[Plan]) -> np.ndarray:
    """Until the run is finished. Returns the multipliers that give the root's bound."""
    tree = _Search(ColumnGeneration(instance, markets, incumbent.run), incumbent)
    root = Node(Fixings.at_root(instance), Master(markets.todays_multipliers))
    branch_and_bound(
        root,
        tree.process_node,
        incumbent,
        contains=lambda node, plan: node.fixings.allow(instance.sets(plan.shares.centres(instance))),
        node_bytes=_node_bytes(instance),
        threads=1,
    )
    return tree.root_multipliers


def _node_bytes(instance: Instance) -> int:
    """Its fixings, and its parent's columns: each has a set for its block's patches, and products and multipliers."""
    numbers_per_round = len(instance.region) + 2 * len(instance.blocks) * instance.rules.row_count
    return np.dtype(float).itemsize * (2 * len(instance.region) + tuning.COLUMNS_PER_BLOCK * numbers_per_round)


class _Search:
    def __init__(self, generation: ColumnGeneration, incumbent: Incumbent[Plan]) -> None:
        self.root_multipliers = generation.markets.todays_multipliers
        self._generation = generation
        self._instance = generation.instance
        self._incumbent = incumbent
        self._run = incumbent.run
        self._rounding = Rounding(generation, incumbent)

    def process_node(self, node: Node, visit: Visit) -> Outcome[Node]:
        run = self._run
        is_free = ~self._instance.flags(node.fixings.opened | node.fixings.barred)
        master = self._generate_columns(node, visit, may_branch_early=bool(is_free.any()) and not visit.is_root)
        if visit.is_root:
            self.root_multipliers = master.multipliers
        bound = max(visit.bound, -master.bound)
        openness = self._generation.openness(master)
        fractionality = np.where(is_free, np.minimum(openness, 1 - openness).clip(0), -1)
        is_whole = fractionality.max(initial=0) < ROUNDING
        if bound < run.cutoff and (is_whole or visit.number % tuning.NODES_PER_ROUNDING == 1):
            self._rounding.round(master, openness)

        if bound >= run.cutoff:
            return Outcome(pruned=bound)
        share_count = sum(block.values.size for block in self._instance.blocks)
        if visit.is_root and share_count <= tuning.SMALL_MODEL and run.remaining:
            return Outcome(pruned=max(bound, solve_whole(self._instance, self._generation.markets, self._incumbent)))
        if not is_free.any():
            return Outcome(pruned=bound)
        chosen = np.zeros(is_free.shape, bool)
        chosen.flat[fractionality.argmax()] = True
        bit = self._instance.sets(chosen)
        opened, barred = node.fixings
        children = (Fixings(opened, barred | bit), Fixings(opened | bit, barred))
        return Outcome(pruned=math.inf, children=[(bound, Node(fixings, master)) for fixings in children])

    def _generate_columns(self, node: Node, visit: Visit, may_branch_early: bool) -> Master:
        run = self._run

        def is_enough(bound: float, value: float) -> bool:
            visit.report(-bound)
            could_fall = bound - value
            must_branch = may_branch_early and could_fall < tuning.BRANCH_EARLY * (value + run.cutoff)
            is_solved = could_fall <= tuning.NODE_GAP_SHARE * run.options.gap / 100 * abs(bound)
            return -bound >= run.cutoff or must_branch or is_solved

        return self._generation.solve(node.start, node.fixings, is_enough)
