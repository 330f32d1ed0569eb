"""One instance for many searches of problems that differ only in their rules on the sites."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core.result import Result
from ...core.run import Run
from ...core.search.incumbent import Incumbent
from ...core.search.lagrangian import ascend
from .. import tuning
from ..branch_and_bound import Search
from ..evaluation import evaluator
from ..heuristics import Heuristics, make_heuristics
from ..instance import CLOSED, FREE, OPEN, Instance, Pairs, first_list_lengths, make_instance
from ..market.heuristics import MarketHeuristics
from ..market.most_share import market_instance, tangents_at
from ..market.relaxation import MarketRelaxation
from ..objective import Evaluate, Objective
from ..problem import WHOLE_SHARE, Goal, Problem, Solution
from ..relaxation import Node, Relaxation, propagated, root_node
from ..verify import verify


@dataclass(frozen=True)
class Relaxed:
    """A problem with its instance, its kind of relaxation and its heuristics."""

    objective: Objective
    instance: Instance
    odds: Pairs | None = None
    """Under market share."""

    @classmethod
    def of(cls, problem: Problem, workers: int = 1) -> "Relaxed | None":
        """None where no relaxation states the problem's goal and rules."""
        if problem.goal == Goal.SHORTEST_LONGEST_TRIP or problem.cover_times > 1 or problem.cover_share < WHOLE_SHARE:
            return None
        objective = Objective.of(problem)
        if problem.goal == Goal.MARKET_SHARE:
            return cls(objective, *market_instance(objective))
        return cls(objective, make_instance(objective, first_list_lengths(objective), workers))

    def narrowed(self, problem: Problem, instance: Instance) -> "Relaxed":
        """For a problem that allows fewer sets of sites, and the same instance with those rules."""
        return Relaxed(replace(self.objective, problem=problem), instance, self.odds)

    @cached_property
    def evaluate(self) -> Evaluate:
        """As an `Incumbent` needs it."""
        return evaluator(self.objective)

    @cached_property
    def whole_numbers(self) -> bool:
        """Whether bounds may be rounded up."""
        return self.odds is None and self.instance.whole_numbers

    @cached_property
    def suits_the_tree(self) -> bool:
        """Whether one `search` is the best method. Covers have their own, and short lists may have to grow."""
        is_cover = self.objective.problem.goal in (Goal.COVER_ALL, Goal.COVER_MOST)
        return not (is_cover and not self.instance.capacitated) and not self.instance.cut_short.any()

    def heuristics(self, incumbent: Incumbent[Solution]) -> Heuristics:
        """The kind that suits the goal."""
        problem = self.objective.problem
        if self.odds is None:
            return make_heuristics(problem, self.instance, incumbent)
        return MarketHeuristics(problem, self.odds, self.instance, incumbent)

    def search(self, incumbent: Incumbent[Solution], most_nodes: float = math.inf) -> Search:
        """A tree that is yet to be solved."""
        relax = Relaxation if self.odds is None else self._relaxation
        return Search(self.objective, self.instance, incumbent, most_nodes, relax, self.heuristics(incumbent))

    def _relaxation(self, instance: Instance, node: Node, whole_loads: bool, first_step: float) -> Relaxation:
        if self.odds is None:
            return Relaxation(instance, node, whole_loads, first_step)
        return MarketRelaxation(self.odds, instance, node, whole_loads, first_step)

    def first_multipliers(self, opened: np.ndarray) -> np.ndarray:
        """For an ascent from cold, where a good plan has these sites."""
        if self.odds is None:
            return root_node(self.instance).multipliers
        return tangents_at(self.odds, self.instance, opened)

    def ascended(self, opened: np.ndarray, value: float, run: Run) -> np.ndarray | None:
        """Multipliers for the whole instance, whose best known plan has these sites and this value."""
        relaxation = self._at_root(self.first_multipliers(opened), tuning.FIRST_STEP_AT_ROOT)
        if relaxation is None:
            return None

        def take_steps(target: float, cutoff: float) -> tuple[float, None]:
            return relaxation.take_steps(tuning.STEPS_PER_ROUND, target, cutoff), None

        for latest in ascend(take_steps, run, tuning.AT_ROOT, lambda: value, lambda: value):
            if latest.stalled:
                break
        return relaxation.multipliers

    def bounds_by_state(self, multipliers: np.ndarray) -> np.ndarray:
        """(2, sites): what any multipliers prove of the plans with each site closed, and with it open."""
        relaxation = self._at_root(multipliers, 0.0)
        if relaxation is None:
            return np.full((2, len(self.instance.required)), -math.inf)
        bound = relaxation.take_steps(0, math.inf, math.inf)
        up, down = relaxation.penalties()
        status = relaxation.node.status
        if_fixed = np.where([status == OPEN, status == CLOSED], math.inf, bound)
        return np.where(status == FREE, bound + np.array([down, up]), if_fixed)

    def _at_root(self, multipliers: np.ndarray, first_step: float) -> Relaxation | None:
        instance = self.instance
        node = propagated(instance, Node(instance.status, instance.fewest, instance.most, multipliers))
        return None if node is None else self._relaxation(instance, node, False, first_step)


def verified(problem: Problem, plan: Solution, value: float) -> None:
    """Check a plan that has no result of its own. Its value is as the methods minimise it."""
    objective = -value if problem.maximises else value
    verify(problem, Result(plan, objective, objective, "feasible", 0.0))
