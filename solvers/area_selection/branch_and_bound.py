"""The search among selections that may have any number of pieces.

Each node solves its relaxation from its parent's point, decides the units whose reduced costs rule out one choice,
and branches on a fractional unit. Between nodes the heuristics take their turns. The last hundredths of a percent on a
small problem need cuts, so one that the tree has not closed soon goes to the MIP solver.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.search.fixing import Fixing, rule_out
from ..core.search.incumbent import Incumbent
from ..core.search.tree import Outcome, Visit, branch_and_bound
from . import tuning
from .heuristics import Heuristics
from .instance import Part
from .milp import solve_part
from .relaxation import Point, Relaxation

BYTES_PER_ENTRY = 24
"""Of the instance and the point that two open nodes share."""


class Node(NamedTuple):
    """A part of its parent's part, which is only made when the node is visited."""

    parent: Part
    point: Point
    is_in: np.ndarray
    is_out: np.ndarray


class Search:
    """`relaxation` is that of the `root`, which is a part of the incumbent's instance."""

    def __init__(
        self, root: Part, relaxation: Relaxation, heuristics: Heuristics, incumbent: Incumbent, stop: np.ndarray
    ) -> None:
        self._root = root
        self._relaxation = relaxation
        self._heuristics = heuristics
        self._incumbent = incumbent
        self._stop = stop
        self._run = incumbent.run
        self._work = 0
        self._goes_to_mip = False

    def run(self) -> None:
        """Until the run is finished."""
        undecided = np.zeros(self._root.instance.size, bool)
        branch_and_bound(
            Node(self._root, self._relaxation.best, undecided, undecided),
            self._process,
            self._incumbent,
            bound=self._relaxation.bound,
            contains=_contains,
            node_bytes=BYTES_PER_ENTRY * self._root.instance.entries,
            when_idle=self._improve_plan,
        )
        if self._goes_to_mip and not self._run.finished:
            fixing = self._root_fixing()
            is_negative = self._relaxation.reduced_costs < 0
            core = self._root.instance.deciding(fixing.ruled_out & is_negative, fixing.ruled_out & ~is_negative)
            answer = solve_part(self._root.then(core), self._incumbent, self._run)
            self._run.improve(bound=min(answer.bound, fixing.pruned))

    def _root_fixing(self) -> Fixing:
        return rule_out(self._relaxation.bound, np.abs(self._relaxation.reduced_costs), self._run.cutoff)

    def _suits_mip(self) -> bool:
        entries = self._root.instance.entries * (1 - self._root_fixing().ruled_out.mean())
        work = self._work + self._heuristics.turns.work
        return bool(self._work and entries <= tuning.HANDOVER_ENTRIES and work > tuning.HANDOVER_WORK * entries)

    def _improve_plan(self) -> bool:
        self._heuristics.take_turn(self._root, self._relaxation)
        return True

    def _process(self, node: Node, visit: Visit) -> Outcome[Node]:
        run = self._run
        if self._goes_to_mip or self._suits_mip():
            self._goes_to_mip = True
            return Outcome(visit.bound)
        inner = node.parent.instance.deciding(node.is_in, node.is_out)
        part = node.parent.then(inner)
        instance = part.instance
        if instance.is_hopeless:
            return Outcome(math.inf)
        if instance.size <= tuning.SMALL_NODE:
            self._work += tuning.MIP_WORK
            return Outcome(solve_part(part, self._incumbent, run, gap=0).bound)
        relaxation = Relaxation(instance, node.point.within(inner))

        def is_enough() -> bool:
            visit.report(relaxation.bound)
            left = run.cutoff - relaxation.bound
            is_solved = relaxation.steps > 0 and relaxation.is_within(tuning.NODE_PRECISION * left)
            return left <= 0 or is_solved or run.finished

        relaxation.solve(tuning.NODE_STEPS, is_enough, self._stop)
        self._work += relaxation.work
        self._incumbent.offer(part.lift(relaxation.point.levels > 1 / 2))
        is_futile = run.bound - self._relaxation.bound < tuning.FUTILE_PROGRESS * (run.best - self._relaxation.bound)
        share = tuning.SHARE_BESIDE_FUTILE_TREE if is_futile else tuning.HEURISTIC_SHARE
        while self._heuristics.turns.work < share * self._work and not run.finished:
            self._improve_plan()
        if relaxation.bound >= run.cutoff:
            return Outcome(relaxation.bound)
        return _divide(part, relaxation, run.cutoff)


def _contains(node: Node, selected: np.ndarray) -> bool:
    within = node.parent.project(selected)
    return node.parent.holds(selected) and bool(within[node.is_in].all() and not within[node.is_out].any())


def _divide(part: Part, relaxation: Relaxation, cutoff: float) -> Outcome[Node]:
    relaxation.smooth(tuning.SMOOTHING_SWEEPS)
    reduced = relaxation.reduced_costs
    fixing = rule_out(relaxation.bound, np.abs(reduced), cutoff)
    is_in = fixing.ruled_out & (reduced < 0)
    is_out = fixing.ruled_out & (reduced >= 0)
    if fixing.ruled_out.all():
        return Outcome(fixing.pruned, [(relaxation.bound, Node(part, relaxation.point, is_in, is_out))])
    is_branch = np.arange(len(reduced)) == np.where(fixing.ruled_out, -1, _branching_scores(relaxation)).argmax()
    cost = float(reduced[is_branch][0])
    children = [
        (relaxation.bound + max(0.0, -cost), Node(part, relaxation.point, is_in, is_out | is_branch)),
        (relaxation.bound + max(0.0, cost), Node(part, relaxation.point, is_in | is_branch, is_out)),
    ]
    return Outcome(fixing.pruned, children)


def _branching_scores(relaxation: Relaxation) -> np.ndarray:
    """About what deciding each unit adds to the bound. Amid units of its own level, it must be cut out of them."""
    instance = relaxation.instance
    levels = relaxation.point.levels
    is_level = np.abs(levels[instance.pairs[:, 0]] - levels[instance.pairs[:, 1]]) < tuning.FRACTIONAL
    boundary = instance.at_ends(instance.pair_cost * is_level, instance.pair_cost * is_level)
    return np.asarray(levels * (1 - levels) * (boundary + tuning.WORTH_IN_BRANCHING * relaxation.worths()))
