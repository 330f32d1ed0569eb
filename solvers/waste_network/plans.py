"""Plans in terms of facilities: their cost, the best one so far, and their translation to and from a `Solution`."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..core.errors import InputError
from ..core.language import tr
from ..core.run import Run
from ..core.search.incumbent import Incumbent
from ..core.tolerances import ACCEPTED_EXCESS
from .instance import PLANT, Instance
from .problem import NEAR_BEST, NO_PLANT, Problem, Solution


@dataclass(frozen=True)
class Plan:
    """What is open, and the flows."""

    opened: np.ndarray
    """(facilities,) flags."""
    origins: np.ndarray
    """(flows,): a source of the instance, or the number of its sources plus a facility."""
    facilities: np.ndarray
    """(flows,): where each goes."""
    amounts: np.ndarray
    """(flows,) tonnes."""


class PlanPool(Incumbent[Plan]):
    """The incumbent, which also notes the cost of each distinct set of facilities that it is offered."""

    def __init__(
        self,
        instance: Instance,
        run: Run,
        initial: Plan | None = None,
        watcher: Callable[[Plan, float], None] | None = None,
    ) -> None:
        """The `watcher` is told of every plan that keeps the rules, and of its cost."""
        self.instance = instance
        self._watcher = watcher
        self._costs: dict[bytes, float] = {}
        super().__init__(run, self._note, initial)

    def frequency(self, places: int) -> np.ndarray:
        """(places,): the share that open each, among the distinct plans near the best."""
        best = self.snapshot()[1]
        near = [np.frombuffer(key, bool) for key, cost in self._costs.items() if cost <= best + NEAR_BEST * abs(best)]
        return np.bincount(self.instance.place, np.mean(near, axis=0), places)

    def _note(self, plan: Plan) -> tuple[Plan, float]:
        if not _keeps_rules(self.instance, plan):
            return plan, math.inf
        plan = _without_idle_facilities(self.instance, plan)
        terms = cost_terms(self.instance, plan)
        cost = float(terms.sum())
        if cost < self.run.best and terms.min(initial=0) < 0:
            self.run.magnitude = float(np.abs(terms).sum())
        key = plan.opened.tobytes()
        self._costs[key] = min(cost, self._costs.get(key, math.inf))
        if self._watcher:
            self._watcher(plan, cost)
        return plan, cost


def cost_terms(instance: Instance, plan: Plan) -> np.ndarray:
    """The cost of each open facility and of each flow."""
    sources = len(instance.waste)
    hauled = plan.origins >= sources
    collection = instance.collection[plan.origins[~hauled], plan.facilities[~hauled]] * plan.amounts[~hauled]
    haul = instance.haul[plan.origins[hauled] - sources, plan.facilities[hauled]] * plan.amounts[hauled]
    return np.concatenate([instance.fixed_cost[plan.opened], collection, haul])


def _keeps_rules(instance: Instance, plan: Plan) -> bool:
    sources = len(instance.waste)
    sent = np.bincount(plan.origins, plan.amounts, sources + instance.facilities)
    intake = np.bincount(plan.facilities, plan.amounts, instance.facilities)
    tolerance = ACCEPTED_EXCESS * intake
    return bool(
        instance.allows(plan.opened)
        and (plan.amounts > 0).all()
        and (np.abs(sent[:sources] - instance.waste) <= ACCEPTED_EXCESS * instance.waste).all()
        and (np.abs(sent[sources:] - instance.residue * intake) <= tolerance).all()
        and (intake <= instance.capacity * plan.opened + tolerance).all()
        and (intake >= instance.minimum * plan.opened - tolerance).all()
    )


def _without_idle_facilities(instance: Instance, plan: Plan) -> Plan:
    opened = plan.opened.copy()
    for idle in np.setdiff1d(np.flatnonzero(opened), plan.facilities).tolist():
        opened[idle] = False
        opened[idle] = not instance.allows(opened)
    return replace(plan, opened=opened)


def to_solution(problem: Problem, instance: Instance, plan: Plan) -> Solution:
    """The plan in terms of the problem's sources and places."""
    places = len(problem.kinds)
    technologies = np.full(places, NO_PLANT)
    technologies[instance.place[plan.opened]] = instance.technology[plan.opened]
    origins = np.append(np.flatnonzero(problem.waste > 0), len(problem.waste) + instance.place)
    return Solution(
        np.isin(np.arange(places), instance.place[plan.opened]),
        technologies[problem.kinds == PLANT],
        origins[plan.origins],
        instance.place[plan.facilities],
        plan.amounts,
    )


def from_solution(problem: Problem, instance: Instance, solution: Solution) -> Plan:
    """The reverse. One that uses what the instance lacks becomes a plan that the incumbent refuses."""
    places = len(problem.kinds)
    sources = len(problem.waste)
    if not (
        np.shape(solution.open_places) == (places,)
        and np.shape(solution.technologies) == (problem.plants.count,)
        and np.shape(solution.origins) == np.shape(solution.places) == np.shape(solution.amounts)
        and np.isin(solution.origins, np.arange(sources + places)).all()
        and np.isin(solution.places, np.arange(places)).all()
    ):
        raise InputError(tr("The initial plan does not have this problem's sources and places."))
    technology = problem.by_place(NO_PLANT, solution.technologies, NO_PLANT)
    opened = np.asarray(solution.open_places, bool)[instance.place]
    opened &= instance.technology == technology[instance.place]
    facility = np.full(places, -1)
    facility[instance.place[opened]] = np.flatnonzero(opened)
    source = np.where(problem.waste > 0, np.cumsum(problem.waste > 0) - 1, -1)
    origins = np.append(source, np.where(facility < 0, -1, len(instance.waste) + facility))[solution.origins]
    ends = facility[solution.places]
    known = (origins >= 0) & (ends >= 0)
    return Plan(opened, np.maximum(origins, 0), np.maximum(ends, 0), np.where(known, solution.amounts, 0.0))
