"""The automatic method: branch and bound on the sites, with the bound of `relaxation`.

A node is processed in five steps:

1. Bound it by dual ascent, from its parent's multipliers.
2. Give the heuristics their share of the work.
3. Fix the sites whose penalties lift the bound to the cutoff.
4. Finish it at once if it is a leaf, or small enough for a MIP solver, whose cuts close such gaps faster.
5. Otherwise divide it, as `branching` chooses.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..core.search.fixing import rule_out
from ..core.search.incumbent import Incumbent
from ..core.search.lagrangian import Round, TailingOff, ascend
from ..core.search.tree import Outcome, Visit, branch_and_bound
from . import tuning
from .branching import Branching
from .capacitated import leaf_bound
from .changes import from_today
from .heuristics import Capacitated, Heuristics, Uncapacitated, make_heuristics
from .instance import CLOSED, FREE, OPEN, Instance, first_list_lengths, make_instance
from .milp import CoverModel, PairModel
from .objective import Objective, to_nearest
from .problem import Solution
from .relaxation import Node, Relaxation, propagated, root_node


class WarmStart(NamedTuple):
    """What the root of one search can tell another."""

    multipliers: np.ndarray
    """λ for each point, and μ for each site rule."""
    list_lengths: np.ndarray
    """(points,): long enough for multipliers like these."""


def minimise(
    objective: Objective,
    incumbent: Incumbent[Solution],
    most_nodes: float = math.inf,
    start: WarmStart | None = None,
    first_sites: np.ndarray | None = None,
) -> WarmStart | None:
    """Leaves the best plan in the incumbent, and the bound in its run. That is infinite where no plan exists.

    Where the lists of nearest sites prove too short for the bound, the search starts again on longer ones.

    most_nodes: ends the search early. It then returns what its root learnt.
    first_sites: flags for the heuristics to start from. They need not give a plan.
    """
    run = incumbent.run
    lengths = start.list_lengths if start else first_list_lengths(objective)
    multipliers = start.multipliers if start else None
    while True:
        instance = make_instance(objective, lengths, run.options.workers)
        search = Search(objective, instance, incumbent, most_nodes)
        search.solve(multipliers, first_sites)
        multipliers = search.root_multipliers
        is_done = run.finished or run.bound == math.inf or not instance.cut_short.any()
        if is_done or (search.held_back is None and most_nodes < math.inf):
            is_wanted = multipliers is not None and most_nodes < math.inf
            return _warm_start(instance, np.asarray(multipliers)) if is_wanted else None
        longer = instance.cut_short if search.held_back is None else search.held_back
        lengths = np.where(longer, tuning.LIST_GROWTH * lengths, lengths).clip(max=objective.problem.site_count)
        del instance, search


def _warm_start(instance: Instance, multipliers: np.ndarray) -> WarmStart:
    owners = instance.pairs.owners
    cheaper = np.bincount(owners[instance.pairs.costs < multipliers[owners]], minlength=len(instance.load))
    return WarmStart(multipliers, (tuning.LIST_MARGIN * cheaper).astype(int) + tuning.LIST_SPARE)


class Search:
    """One tree, on one instance."""

    def __init__(
        self,
        objective: Objective,
        instance: Instance,
        incumbent: Incumbent[Solution],
        most_nodes: float = math.inf,
        relax: Callable[[Instance, Node, bool, float], Relaxation] = Relaxation,
        heuristics: Heuristics | None = None,
    ) -> None:
        """A goal that is no sum over pairs brings its own kind of relaxation, and its own heuristics."""
        self._relax = relax
        self.root_multipliers: np.ndarray | None = None
        self.held_back: np.ndarray | None = None
        """The points whose lists must grow, where the root ended for that reason."""
        self.at_root = tuning.AT_ROOT
        self.failures_at_root = tuning.FAILURES_AT_ROOT
        """A caller with a good start may shorten the root by these two."""
        self._problem = objective.problem
        self._instance = instance
        """After the root, it lacks the sites that the root closed."""
        self._incumbent = incumbent
        self._run = incumbent.run
        self._most_nodes = most_nodes
        self._heuristics = heuristics or make_heuristics(self._problem, instance, incumbent)
        self.branching = Branching(self._probe)
        settles_quickly = instance.most <= tuning.FEW_SITES and not instance.capacitated
        self._at_node = tuning.AT_NODE_OF_FEW if settles_quickly else tuning.AT_NODE
        self._in_probe = tuning.IN_PROBE_OF_FEW if settles_quickly else tuning.IN_PROBE
        self._whole_loads = False
        """Whether the knapsacks are 0-1. The root finds out if that pays."""
        self._is_warm = False
        """Whether the root starts with a plan and with multipliers, so that all it lacks is its bound."""
        self._work = 0
        """Of the bounds so far."""
        self._rounding_work = 0
        margin = tuning.IMPOSSIBLE_MARGIN * (instance.trivial_upper_bound - instance.constant or 1)
        self._impossible = instance.trivial_upper_bound + margin
        """A node whose bound reaches this holds no plan."""

    def solve(
        self, multipliers: np.ndarray | None = None, first_sites: np.ndarray | None = None, is_near_optimum: bool = True
    ) -> None:
        """The root's ascent starts from these `multipliers`, and the heuristics from these sites, if any.

        Unless the multipliers and the incumbent are near the optimum, the root works as long as from a cold start.
        """
        instance = self._instance
        self._run.whole_numbers = instance.whole_numbers and self._relax is Relaxation
        for sites in (first_sites, from_today(instance)):
            if sites is not None:
                self._heuristics.start_from(sites)
        root = root_node(instance)
        root = root if multipliers is None else replace(root, multipliers=multipliers)
        self._is_warm = is_near_optimum and multipliers is not None and self._incumbent.plan is not None
        branch_and_bound(
            root,
            self._process,
            self._incumbent,
            bound=instance.constant,
            contains=lambda node, plan: node.contains(plan.open_sites),
            node_bytes=root.multipliers.nbytes + root.status.nbytes + tuning.NODE_OVERHEAD_BYTES,
            when_idle=self._improve_plans,
            threads=min(self._run.options.workers, 1 + len(instance.pairs.costs) // tuning.PAIRS_PER_THREAD),
        )

    def _process(self, given: Node, visit: Visit) -> Outcome[Node]:
        if visit.number > self._most_nodes:
            return Outcome(pruned=visit.bound)
        node = propagated(self._instance, given)
        if node is None:
            return Outcome(pruned=math.inf)
        relaxation = self._bound_root(node, visit) if visit.is_root else self._bound(node, self._at_node)
        self.branching.learn(node.branch, relaxation.bound, self._cutoff())
        if relaxation.bound >= self._impossible:
            return Outcome(pruned=math.inf)
        if relaxation.bound < self._run.cutoff:
            visit.report(relaxation.bound)
            self._look_for_plans(relaxation, visit)
        bound = max(visit.bound, relaxation.bound)
        if bound >= self._run.cutoff or self.held_back is not None or not self._run.remaining:
            return Outcome(pruned=bound)

        node, pruned = self._fix(relaxation)
        if visit.is_root and (node.status == CLOSED).mean() > tuning.CLOSED_WORTH_DROPPING:
            self._instance = self._instance.only(node.status != CLOSED)
        finished = self._finish(relaxation, node, visit)
        if finished is not None:
            return Outcome(pruned=min(pruned, max(bound, finished)))
        return Outcome(pruned, self.branching.divide(relaxation, node, self._cutoff()))

    # Bounds

    def _cutoff(self) -> float:
        return min(self._run.cutoff, self._impossible)

    def _rounds(self, relaxation: Relaxation, tailing_off: TailingOff) -> Iterator[Round[None]]:
        instance = relaxation.instance

        def take_steps(target: float, cutoff: float) -> tuple[float, None]:
            before = relaxation.work
            bound = relaxation.take_steps(tuning.STEPS_PER_ROUND, target, cutoff)
            self._work += relaxation.work - before + tuning.WORK_OF_A_CALL
            return bound, None

        def target() -> float:
            """The incumbent's value, unless that is far above the bound."""
            reached = max(relaxation.bound - instance.constant, tuning.LEAST_TARGET * relaxation.multipliers.sum())
            near = instance.constant + (1 + tuning.TARGET_MARGIN) * reached if reached > 0 else math.inf
            return min(
                self._run.best, near, self._impossible + tuning.TARGET_MARGIN * (self._impossible - instance.constant)
            )

        return ascend(take_steps, self._run, tailing_off, target, self._cutoff)

    def _bound(self, node: Node, tailing_off: TailingOff) -> Relaxation:
        relaxation = self._relax(self._instance, node, self._whole_loads, tuning.FIRST_STEP_AT_NODE)
        for latest in self._rounds(relaxation, tailing_off):
            if latest.stalled:
                break
        return relaxation

    def _bound_root(self, node: Node, visit: Visit) -> Relaxation:
        """A long ascent, with plans on the way, since a good target makes for good steps."""
        if not self._is_warm:
            self._polish_incumbent()
        first_step = tuning.FIRST_STEP_AT_NODE if self._is_warm else tuning.FIRST_STEP_AT_ROOT
        relaxation = self._relax(self._instance, node, False, first_step)
        for latest in self._rounds(relaxation, self.at_root):
            if latest.bound >= self._impossible:
                return relaxation
            self._run.certify(relaxation.certificate(), latest.bound)
            visit.report(latest.bound)
            is_due = latest.number % tuning.ROUNDS_PER_ROUNDING == tuning.FIRST_ROUNDING and not self._is_warm
            before = self._run.best
            if (is_due or latest.stalled or latest.final) and not self._run.proven:
                self._heuristics.root = relaxation
                if self._is_warm:
                    self._polish_incumbent()
                else:
                    self._heuristics.round(relaxation)
            if latest.stalled and self._run.best == before:
                break
        if self._incumbent.plan is None:
            relaxation.bound = max(relaxation.bound, self._find_any_cover(node))
        self.root_multipliers = relaxation.multipliers
        self.held_back = self._held_back(relaxation)
        return self._with_whole_loads(relaxation)

    def _held_back(self, relaxation: Relaxation) -> np.ndarray | None:
        """The points whose multipliers are near what their lists allow, where some have reached it."""
        instance = self._instance
        multipliers = relaxation.multipliers[: len(instance.load)]
        reached = instance.cut_short & (multipliers >= instance.outside) & (instance.size > 0)
        at_stake = tuning.GAIN_FROM_LONGER_LISTS * multipliers[reached].sum()
        if at_stake <= tuning.WORTHWHILE_GAIN * min(self._run.best - relaxation.bound, abs(relaxation.bound)):
            return None
        return np.asarray(instance.cut_short & (multipliers >= tuning.NEAR_END_OF_LIST * instance.outside))

    def _with_whole_loads(self, continuous: Relaxation) -> Relaxation:
        """The root's relaxation with 0-1 knapsacks, where they apply and close enough of the gap for their cost."""
        instance = self._instance
        few_points = len(instance.load) <= tuning.MOST_POINTS_FOR_KNAPSACKS * continuous.estimate.sum()
        is_open = continuous.bound < min(self._run.cutoff, self._impossible) and self._run.remaining
        if not (instance.capacitated and instance.single_source and few_points and is_open):
            return continuous
        self._whole_loads = True
        trial = self._bound(replace(continuous.node, multipliers=continuous.multipliers), tuning.IN_TRIAL)
        lacking = min(self._run.best - continuous.bound, tuning.TYPICAL_GAP * abs(continuous.bound - instance.constant))
        self._whole_loads = trial.bound - continuous.bound > tuning.WORTHWHILE_GAIN * lacking
        if not self._whole_loads:
            return continuous
        return self._bound(replace(continuous.node, multipliers=trial.multipliers), tuning.AT_ROOT)

    def _fix(self, relaxation: Relaxation) -> tuple[Node, float]:
        """The node with the sites fixed that its penalties decide, and the least bound of what that rules out."""
        node = relaxation.node
        penalties = relaxation.penalties()
        free = node.status == FREE
        opening = rule_out(relaxation.bound, penalties.up, self._run.cutoff, free)
        closing = rule_out(relaxation.bound, penalties.down, self._run.cutoff, free)
        return node.fixed(opening.ruled_out, CLOSED).fixed(closing.ruled_out, OPEN), min(opening.pruned, closing.pruned)

    # Plans

    def _look_for_plans(self, relaxation: Relaxation, visit: Visit) -> None:
        heuristics = self._heuristics
        share = max(tuning.LEAST_HEURISTIC_SHARE, tuning.HEURISTIC_SHARE * tuning.SHARE_DECAY**heuristics.failures)
        if visit.is_root:
            while (
                heuristics.failures < self.failures_at_root
                and relaxation.bound < self._run.cutoff
                and self._improve_plans()
            ):
                pass
            return
        # Rounding has a share of its own, since a long turn of `improve` would use up a common one.
        if self._rounding_work < tuning.ROUNDING_SHARE * self._work:
            before = heuristics.work
            heuristics.round(relaxation)
            self._rounding_work += heuristics.work - before
        if heuristics.work - self._rounding_work < share * self._work:
            heuristics.improve()

    def _polish_incumbent(self) -> None:
        plan = self._incumbent.plan
        if plan is not None and plan.open_sites.any():
            self._heuristics.start_from(plan.open_sites)

    def _improve_plans(self) -> bool:
        """A turn of the heuristics, if they can have one."""
        if self._heuristics.root is None or self._run.finished or self.held_back is not None:
            return False
        self._heuristics.improve()
        return True

    def _find_any_cover(self, node: Node) -> float:
        """Where swaps found no sites that reach every point, a MIP solver decides. Returns ∞ if there are none."""
        if not isinstance(self._heuristics, Uncapacitated):
            return -math.inf
        instance = self._instance
        penalty = np.where(instance.penalty < math.inf, 0.0, math.inf)
        outside = np.minimum(instance.outside, penalty)
        model = CoverModel(replace(instance, site_cost=0 * instance.site_cost, penalty=penalty, outside=outside), node)
        answer = model.model.solve(self._run)
        if answer.values is not None:
            self._heuristics.start_from(model.opened(answer.values))
        return math.inf if answer.bound == math.inf else -math.inf

    # Finishing or dividing

    def _finish(self, relaxation: Relaxation, node: Node, visit: Visit) -> float | None:
        """A bound on the node, where it is finished without branching."""
        instance = self._instance
        opened = node.status == OPEN
        is_leaf = not (node.status == FREE).any()
        if is_leaf and not instance.allows(opened):  # Fixing may have broken a limit since the node was propagated.
            return math.inf
        if isinstance(self._heuristics, Capacitated):
            routed = leaf_bound(instance, self._heuristics.route(opened, relaxation)) if is_leaf else -math.inf
            if routed >= self._run.cutoff:
                return routed
            is_stuck = is_leaf or (visit.number > tuning.NODES_WITHOUT_PLAN and self._incumbent.plan is None)
            bound = self._solve_pairs(relaxation, node, tuning.LARGE_MODEL if is_stuck else tuning.SMALL_MODEL)
            return routed if bound is None and is_leaf else bound
        if is_leaf:
            return self._incumbent.offer(to_nearest(self._problem, opened))
        must_cover = instance.is_cover and (instance.penalty == math.inf).all()
        if visit.is_root and must_cover and len(instance.pairs.costs) <= tuning.LARGE_COVER:
            plan_of = partial(to_nearest, self._problem)
            return CoverModel(instance, node).solve(self._incumbent, self._run, plan_of).bound
        return None

    def _solve_pairs(self, relaxation: Relaxation, node: Node, most_pairs: int) -> float | None:
        """Solve the node as a sub-MIP if it has few enough pairs. With one site a point, dear pairs are fixed first."""
        instance = self._instance
        usable = node.status != CLOSED
        pairs_per_point = 1 if instance.single_source else tuning.LISTED_SHARE_OF_SITES * usable.sum()
        if most_pairs < len(instance.load) * pairs_per_point:
            return None
        pairs = instance.only(usable).pairs
        pruned = math.inf
        if instance.single_source:
            pairs_penalty, bound = relaxation.pair_penalties(pairs)
            fixing = rule_out(bound, pairs_penalty, self._run.cutoff)
            pairs = pairs.where(~fixing.ruled_out)
            pruned = fixing.pruned
        if len(pairs.costs) > most_pairs:
            return None
        return min(pruned, PairModel(instance, node, pairs).solve(self._incumbent, self._run).bound)

    def _probe(self, given: Node) -> tuple[float, Node]:
        node = propagated(self._instance, given)
        if node is None:
            return math.inf, given
        relaxation = self._bound(node, self._in_probe)
        bound = math.inf if relaxation.bound >= self._impossible else relaxation.bound
        return bound, replace(node, multipliers=relaxation.multipliers)
