"""The search for a selection in one piece.

Each node raises the bound of `piece_relaxation`, rules out the units whose own bound reaches the cutoff, and branches.
Plans come from trees, whose multipliers are scaled until they just suit the hard rows, and then from annealing.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ..core.search.fixing import rule_out
from ..core.search.incumbent import Incumbent
from ..core.search.lagrangian import ascend
from ..core.search.tree import Outcome, Visit, branch_and_bound
from ..core.tolerances import ACCEPTED_EXCESS
from . import tuning
from .annealing import anneal
from .instance import Instance
from .milp import solve_part
from .piece_relaxation import Choices, PieceAscent, PieceRelaxation, Trial
from .turns import Turn, Turns

BYTES_PER_ENTRY = 8
"""Of the choices and the flows of an open node."""


class Node(NamedTuple):
    """With its parent's multipliers and flows."""

    choices: Choices
    multipliers: np.ndarray
    flows: np.ndarray


class PieceSearch:
    """`scales` say about how large each multiplier is."""

    def __init__(
        self, whole: Instance, cells: np.ndarray | None, scales: np.ndarray, incumbent: Incumbent, stop: np.ndarray
    ) -> None:
        self._whole = whole
        self._relaxation = PieceRelaxation(whole, cells)
        self._scales = scales
        self._incumbent = incumbent
        self._stop = stop
        self._run = incumbent.run
        self._turns = Turns(incumbent.run.options.seed)
        self._guide: tuple[Trial, Choices] | None = None
        """The root's best trial so far, for the heuristics."""
        self._work = 0
        soft = whole.penalty < math.inf
        self._ceiling = 2 * float(whole.cost.sum() + whole.pair_cost.sum() + whole.penalty[soft].sum()) or 1.0
        """No plan comes near this, so a part whose bound does has none."""

    def run(self, root: Node) -> None:
        """Until the run is finished."""
        self._guide = (self._relaxation.trial(root.multipliers, root.flows, root.choices), root.choices)
        self._run.improve(bound=self._guide[0].bound)
        self._improve_plan()
        if self._run.finished:
            return
        branch_and_bound(
            root,
            self._process,
            self._incumbent,
            bound=self._run.bound,
            contains=lambda node, plan: bool(plan[node.choices.is_in].all() and not plan[node.choices.is_out].any()),
            node_bytes=BYTES_PER_ENTRY * self._whole.entries,
            when_idle=self._improve_plan,
        )

    def _process(self, node: Node, visit: Visit) -> Outcome[Node]:
        run = self._run
        whole = self._whole
        choices = _within_reach(whole, node.choices)
        if choices is None:
            return Outcome(math.inf)
        is_free = ~(choices.is_in | choices.is_out)
        if not is_free.any():
            return Outcome(self._incumbent.offer(choices.is_in))
        if is_free.sum() <= tuning.SMALL_NODE:
            self._work += tuning.MIP_WORK
            return Outcome(solve_part(whole.deciding(*choices), self._incumbent, run, gap=0).bound)
        start = self._relaxation.trial(node.multipliers, node.flows, choices)
        ascent = PieceAscent(self._relaxation, start, choices, self._scales)

        def take_steps(target: float, cutoff: float) -> tuple[float, Trial]:
            before = ascent.work
            for tree in ascent.take_steps(tuning.STEPS_OF_A_ROUND, target, cutoff, run):
                self._incumbent.offer(tree)
            self._work += ascent.work - before
            return ascent.best.bound, ascent.best

        def target() -> float:
            return min(run.best, 2 * self._ceiling)

        tailing_off = tuning.AT_ROOT if visit.is_root else tuning.AT_NODE
        for reached in ascend(take_steps, run, tailing_off, target, lambda: min(run.cutoff, self._ceiling)):
            visit.report(reached.bound)
            if visit.is_root:
                self._guide = (reached.solution, choices)
            if self._turns.work < tuning.HEURISTIC_SHARE * self._work and not run.finished:
                self._improve_plan()
            if reached.stalled:
                break
        if ascent.best.bound >= self._ceiling:
            return Outcome(math.inf)
        if ascent.best.bound >= run.cutoff:
            return Outcome(ascent.best.bound)
        return _divide(ascent, choices, run.cutoff)

    def _improve_plan(self) -> bool:
        """One turn of the heuristics. Some start from the best plan, and the others from a new tree."""
        if self._guide is None:
            return False
        whole = self._whole
        trial, choices = self._guide
        turn = self._turns.next()
        best = self._incumbent.plan
        start = best if turn.elite and best is not None and best.any() else self._fitted_tree(trial, turn)
        is_movable = _near_outline(whole, start) & ~choices.is_out & ~choices.is_in
        plan: np.ndarray | None = start
        work = tuning.FITTING_STEPS * (tuning.TREE_PASSES * whole.entries + tuning.CALL_WORK)
        if is_movable.any():
            entries = math.ceil(whole.entries * is_movable.mean())
            schedule = turn.schedule(whole, float(whole.worths(self._scales)[is_movable].mean()), entries)
            plan = anneal(
                whole, start, is_movable, trial.multipliers, self._scales, schedule, turn.generator, self._stop
            )
            work += tuning.CONNECTED_SWEEP_WORK * schedule.sweeps * entries
        self._turns.record(turn, plan, self._incumbent.offer(plan), work)
        return True

    def _fitted_tree(self, trial: Trial, turn: Turn) -> np.ndarray:
        """Bisects a factor on the features' multipliers, for a tree that just keeps the hard rows or just fails to."""
        whole = self._whole
        generator = turn.generator
        prices = np.where(whole.need > 0, trial.multipliers + tuning.IDLE_PRICE * self._scales, 0)
        worths = whole.amounts @ prices
        noise = tuning.TREE_NOISE * generator.random() * (turn.generation > 0)
        change = noise * worths * generator.standard_normal(whole.size)
        guidance = generator.uniform(*tuning.GUIDANCE_RANGE)
        is_hard = whole.penalty == math.inf
        low = -math.inf
        high = math.inf
        exponent = 0.0
        trees = {}
        for step in itertools.count():
            tree = self._relaxation.tree(trial, change - math.expm1(exponent) * worths, guidance)
            is_broken = bool((whole.shortfall(tree)[is_hard] > ACCEPTED_EXCESS).any())
            trees[is_broken] = tree
            low, high = (low, exponent) if is_broken == whole.has_budget else (exponent, high)
            if step >= tuning.FITTING_STEPS or (self._run.finished and False in trees):
                break
            stride = tuning.FIRST_STRIDE * 3**step
            exponent = (
                (low + high) / 2 if high - low < math.inf else low + stride if high == math.inf else high - stride
            )
            exponent = min(exponent, tuning.LARGEST_EXPONENT)
        if False in trees:
            self._incumbent.offer(trees[False])
        return list(trees.values())[generator.integers(len(trees))]


def _within_reach(whole: Instance, choices: Choices) -> Choices | None:
    """Rules out each region that lacks a unit that is in, or cannot meet the targets. None where no plan is left."""
    regions = whole.pieces(~choices.is_out)
    is_usable = np.ones(regions.max(initial=-1) + 1, bool)
    for region in np.unique(regions[choices.is_in]).tolist():
        is_usable &= np.arange(len(is_usable)) == region
    if whole.has_budget:
        if whole.shortfall(choices.is_in)[-1] > ACCEPTED_EXCESS:
            return None
    else:
        is_usable &= (whole.need - whole.held_by(regions) <= ACCEPTED_EXCESS).all(axis=1)
    is_out = ~np.append(is_usable, False)[regions]
    return None if (is_out & choices.is_in).any() else Choices(choices.is_in, is_out)


def _divide(ascent: PieceAscent, choices: Choices, cutoff: float) -> Outcome[Node]:
    """Branches on a unit about which the trees disagree, or else on one that they pay most for."""
    best = ascent.best
    is_free = ~(choices.is_in | choices.is_out)
    fixing = rule_out(0.0, best.unit_bounds, cutoff, is_free)
    is_out = choices.is_out | fixing.ruled_out
    is_free &= ~is_out
    if not is_free.any():
        return Outcome(
            fixing.pruned, [(best.bound, Node(Choices(choices.is_in, is_out), best.multipliers, best.flows))]
        )
    fractionality = ascent.estimate * (1 + tuning.LEAST_FRACTIONALITY - ascent.estimate)
    unit = np.where(is_free, fractionality * np.abs(np.where(is_free, best.reduced_costs, 0)), -1).argmax()
    is_branch = np.arange(len(is_free)) == unit
    children = [
        (best.bound, Choices(choices.is_in, is_out | is_branch)),
        (max(best.bound, float(best.unit_bounds[unit])), Choices(choices.is_in | is_branch, is_out)),
    ]
    return Outcome(fixing.pruned, [(bound, Node(child, best.multipliers, best.flows)) for bound, child in children])


def _near_outline(instance: Instance, selected: np.ndarray) -> np.ndarray:
    """(units,): those within a few steps of a selection's outline, on either side."""
    first, second = instance.pairs.T
    is_near = np.zeros(instance.size, bool)
    is_reached = selected[first] != selected[second]
    for _ in range(tuning.OUTLINE_BAND):
        is_near[instance.pairs[is_reached]] = True
        is_reached = is_near[first] | is_near[second]
    return is_near
