"""Plans from the relaxation: by rounding, by diving, by moving stations, and from a coarse stand-in."""

import itertools
import math
from collections.abc import Callable

import numpy as np

from ..core.run import Run
from . import milp, tuning
from .bounding import Bounded, bound_node
from .coarse import coarsened
from .counts import Limits
from .flows import cheapest_flows
from .instance import STATION
from .plans import PlanPool
from .relaxation import Iterate, Relaxation
from .stations import promising_moves


class Heuristics:
    """Offers its plans to the pool. Several threads may use it at once."""

    def __init__(self, pool: PlanPool, relaxation: Relaxation) -> None:
        self._pool = pool
        self._run = pool.run
        self._instance = pool.instance
        self._relaxation = relaxation
        self._counts = relaxation.counts
        self._tried: set[bytes] = set()
        self._work = 0.0

    def search_from(self, limits: Limits, node: Bounded, tree_work: float) -> None:
        """Dive from a node with these limits, unless the heuristics have had their share of the work."""
        if self._pool.plan is None:
            self._round(limits, node.iterate)
        if self._work <= tuning.DIVING_SHARE * tree_work:
            self._dive(limits, node)

    def relocate(self, limits: Limits, node: Bounded, search: Callable[[PlanPool], None]) -> None:
        """Choose the plants and landfills by a short `search` of a stand-in, and then dive for the stations."""
        instance = self._instance
        run = self._run
        plan, before = self._pool.snapshot()
        if plan is None or run.finished:
            return
        stand_in, kept = coarsened(instance, plan)
        if len(stand_in.waste) * tuning.LEAST_MERGING > len(instance.waste):
            return
        found = PlanPool(stand_in, run.part(1, threads=1, gap=min(run.options.gap, tuning.COARSE_GAP)))
        search(found)
        if found.plan is None or found.run.best >= before:
            return
        opened = np.isin(np.arange(instance.facilities), kept[found.plan.opened])
        self._evaluate(opened, node.iterate, math.inf)
        large = instance.kind != STATION
        fixed = limits.changed(np.flatnonzero(large & opened), lower=1).changed(
            np.flatnonzero(large & ~opened), upper=0
        )
        start = bound_node(self._relaxation, fixed, node.iterate, run, tuning.AT_NODE, lambda: run.best)
        if start.limits is not None:
            self._dive(start.limits, start)

    def settle(self, opened: np.ndarray, iterate: Iterate) -> float:
        """Offer the best plan with exactly these facilities, and return a bound for them.

        Where the paths leave any doubt, as they do when there is no such plan, the model of all links decides.
        """
        run = self._time_for_flows()
        plan, bound, _ = cheapest_flows(self._relaxation, opened, iterate, run)
        self._pool.offer(plan)
        if bound < self._run.cutoff and run.remaining:
            bound = max(bound, milp.solve(self._pool, run, fixed=True, opened=opened).bound)
        return bound

    def _time_for_flows(self) -> Run:
        """A first plan is worth finishing even after the time limit."""
        return self._run if self._pool.plan else self._run.extended()

    def _evaluate(self, opened: np.ndarray, iterate: Iterate, cutoff: float) -> tuple[float, Iterate]:
        """Offer a plan with these facilities. Its cost is infinite where it is not new or not below the cutoff."""
        if opened.tobytes() in self._tried or not self._instance.allows(opened):
            return math.inf, iterate
        self._tried.add(opened.tobytes())
        limits = self._counts.exactly(opened)
        bounded = bound_node(self._relaxation, limits, iterate, self._run, tuning.FOR_FLOWS, lambda: cutoff)
        self._work += bounded.rounds * tuning.FIXED_ROUND_WORK
        if bounded.limits is None:
            return math.inf, iterate
        self._work += tuning.FLOW_MODELS_WORK
        plan, _, iterate = cheapest_flows(self._relaxation, opened, bounded.iterate, self._time_for_flows())
        return self._pool.offer(plan), iterate

    def polish(self, opened: np.ndarray, iterate: Iterate) -> None:
        """Evaluate these facilities, and then move stations while that gains."""
        run = self._run
        near_best = (
            run.best + tuning.POLISH_WITHIN * run.options.gap / 100 * abs(run.best) if self._pool.plan else math.inf
        )
        cost, iterate = self._evaluate(opened, iterate, near_best)
        while cost < math.inf and not run.finished:
            self._work += 1
            moves = filter(self._instance.allows, promising_moves(self._instance, opened, iterate.point))
            for moved in itertools.islice(moves, tuning.POLISH_TRIES):
                new_cost, new_iterate = self._evaluate(moved, iterate, cost)
                if new_cost < cost:
                    break
            else:
                return
            opened = moved
            cost = new_cost
            iterate = new_iterate

    def _round(self, limits: Limits, iterate: Iterate) -> None:
        """Open the most used facilities of each class, as many as the relaxation has, and more while room lacks."""
        counts = self._counts
        wanted = np.floor((counts.members @ iterate.opening)[counts.classes] + tuning.ROUND_UP)
        wanted = np.clip(wanted, limits.lower[counts.classes], limits.upper[counts.classes])
        opened = limits.lower[: self._instance.facilities] > 0
        by_use = np.argsort(-iterate.opening, kind="stable")
        by_use = by_use[limits.lower[by_use] < limits.upper[by_use]]

        def open_if_allowed(facility: int) -> None:
            opened[facility] = True
            opened[facility] = (counts.members @ opened <= limits.upper).all()

        for facility in by_use.tolist():
            own_class = counts.class_of[facility]
            if opened[counts.class_of == own_class].sum() < wanted[own_class]:
                open_if_allowed(facility)
        is_station = self._instance.kind[by_use] == STATION
        for facility in by_use[~opened[by_use] & is_station].tolist():
            if counts.lacks_stations(opened):
                open_if_allowed(facility)
        for facility in by_use[~opened[by_use] & ~is_station].tolist():
            if counts.propagated(counts.exactly(opened)):
                break
            open_if_allowed(facility)
        self._evaluate(opened, iterate, math.inf)

    def _dive(self, limits: Limits, node: Bounded) -> None:
        """Settle the classes' counts, then plants and landfills, then stations, with a short ascent after each step."""
        run = self._run
        while not run.finished:
            choices = self._count_choices(limits, node.iterate) or self._facility_choices(limits, node.iterate)
            if not choices:
                self.polish(node.iterate.opening > 0.5, node.iterate)
                return
            lacking = min(run.best - node.estimate, tuning.GUESSED_GAP * abs(node.estimate))
            children = []
            for choice in choices:
                child = bound_node(self._relaxation, choice, node.iterate, run, tuning.IN_DIVE, lambda: run.best)
                self._work += child.rounds + 1
                if child.limits is not None and child.estimate < run.best:
                    children.append((child.limits, child))
                    if child.estimate - node.estimate < tuning.COSTLY_STEP * lacking:
                        break
            if not children:
                self._round(limits, node.iterate)
                return
            limits, node = min(children, key=lambda pair: pair[1].estimate)

    def _count_choices(self, limits: Limits, iterate: Iterate) -> list[Limits]:
        """The two roundings of the fractional class of the largest plants or landfills, the nearer first."""
        counts = self._counts
        counted = counts.members @ iterate.opening
        fractional = (limits.lower < limits.upper) & (np.abs(counted - counted.round()) > tuning.WHOLE)
        classes = counts.classes.start + np.flatnonzero(fractional[counts.classes] & (counts.class_kind != STATION))
        if not len(classes):
            return []
        chosen = classes[(counts.members[classes] * self._instance.capacity).max(axis=1).argmax()]
        below = math.floor(counted[chosen])
        nearer_first = sorted((below, below + 1), key=lambda count: abs(count - counted[chosen]))
        return [limits.changed(chosen, count, count) for count in nearer_first]

    def _facility_choices(self, limits: Limits, iterate: Iterate) -> list[Limits]:
        """Opening the most used of the fractional facilities, or else closing it. None once all are whole."""
        opening = iterate.opening
        free = (limits.lower < limits.upper)[: len(opening)]
        fractional = free & (opening > tuning.WHOLE) & (opening < 1 - tuning.WHOLE)
        if not fractional.any():
            return []
        large = fractional & (self._instance.kind != STATION)
        if large.any():
            chosen = int(np.where(large, opening, 0).argmax())
            return [limits.changed(chosen, lower=1), limits.changed(chosen, upper=0)]
        settled = limits.changed(np.flatnonzero(free & (opening >= 1 - tuning.WHOLE)), lower=1)
        settled = settled.changed(np.flatnonzero(free & (opening == 0)), upper=0)
        stations = np.flatnonzero(fractional)
        stations = stations[np.argsort(-opening[stations], kind="stable")]
        count = 1 + int(tuning.DIVE_PACE * opening[stations] @ (1 - opening[stations]))
        return [settled.changed(stations[:count], lower=1), settled.changed(stations[0], upper=0)]
