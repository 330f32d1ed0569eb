"""The shortest longest trip, by bisection: is there any plan within this radius?

Without capacities that is a set cover, which is solved on the few demand points that earlier answers left uncovered.
No cover of those means no cover of all. Capacities can only lengthen the trip, so that search goes first.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..core.run import Run
from .models import solve_cover, solve_pairs
from .problem import Goal, Problem
from .search import Search
from .task import SLACK, Best, make_task, to_nearest, usable_pairs

Probe = Callable[[float, Run], bool]
"""Offers the plans that it finds, and says whether it proved that none is within the radius."""


def shortest_longest_trip(problem: Problem, best: Best, run: Run) -> None:
    nearest = np.where(usable_pairs(problem, problem.max_travel), problem.travel, math.inf).min(axis=1)
    run.improve(bound=float(nearest.max()))
    capacitated = (problem.capacities < problem.loads.sum()).any()
    loose = Best(replace(problem, capacity=math.inf), run.part(0.3)) if capacitated else best
    loose.run.improve(bound=run.bound)
    _bisect(problem, loose.run, _Covers(loose, int(nearest.argmax())).probe)
    run.improve(bound=loose.run.bound)
    if capacitated:
        _bisect(problem, run, lambda radius, part: _any_plan(best, radius, part))


def by_full_models(problem: Problem, best: Best, run: Run) -> None:
    def probe(radius: float, part: Run) -> bool:
        task = make_task(problem, radius)
        demand, sites, costs = task.pairs(np.ones(len(task.spend), bool))
        answer, plan = solve_pairs(task, problem.required_sites.astype(np.int8), (demand, sites, 0 * costs), part)
        best.offer(plan)
        return answer.bound == math.inf

    run.improve(bound=float(problem.travel.min(axis=1).max()))
    _bisect(problem, run, probe)


def _bisect(problem: Problem, run: Run, probe: Probe) -> None:
    """A radius that gets no answer in its share of the time is passed over, by turns for one above and one below."""
    travel, undecided = problem.travel, list[float]()
    widest = min(problem.max_travel, float(travel.max(where=travel < math.inf, initial=0)))
    for turn in itertools.count():
        if run.finished or run.bound == math.inf:
            return
        top = min(run.cutoff, run.best / SLACK**2)
        ends = [run.bound, *sorted(radius for radius in undecided if run.bound < radius < top), top]
        radius = widest if run.best == math.inf else sum(ends[:2] if turn % 2 else ends[-2:]) / 2
        if probe(radius, run.part(1 if run.best == math.inf else 0.15)):
            above = float(travel.min(where=travel > radius * SLACK, initial=math.inf))
            run.improve(bound=min(run.best, above if radius < widest else math.inf))
        elif run.best > radius * SLACK:
            undecided.append(radius)


class _Covers:
    def __init__(self, best: Best, remotest: int) -> None:
        self._best, self._points = best, [remotest]
        self._bare = replace(best.problem, weight=1.0, load=None, capacity=math.inf, demand_ids=())

    def probe(self, radius: float, run: Run) -> bool:
        problem = self._best.problem
        while run.remaining or self._best.plan is None:
            few = replace(self._bare, travel=problem.travel[self._points])
            task = make_task(few, radius)
            answer, opened = solve_cover(task, problem.required_sites.astype(np.int8), run)
            if opened is None:
                return answer.complete
            centred = self._centred(opened, task.allows)
            self._best.offer(to_nearest(problem, centred, problem.max_travel))
            if not self._add_worst_served(centred, radius):
                break
            self._add_worst_served(opened, radius)
        return False

    def _add_worst_served(self, opened: np.ndarray, radius: float) -> bool:
        """Whether any point is beyond the radius. Those that are added lie apart from each other."""
        travel = self._best.problem.travel
        trips = travel[:, opened].min(axis=1, initial=math.inf)
        far = trips > radius * SLACK
        found, far[self._points] = bool(far.any()), False
        for _ in range(5 + len(self._points) // 20):
            if far.any():
                self._points.append(point := int(np.where(far, trips, -1).argmax()))
                far &= travel[:, travel[point].argmin()] > radius * SLACK
                far[point] = False
        return found

    def _centred(self, opened: np.ndarray, allows: Callable[[np.ndarray], bool]) -> np.ndarray:
        """Move each site to the candidate that is best for its farthest points, while that helps."""
        problem, required = self._best.problem, self._best.problem.required_sites

        def longest(sites: np.ndarray) -> float:
            return float(problem.travel[:, sites].min(axis=1, initial=math.inf).max())

        for _ in range(8):
            plan, moved = to_nearest(problem, opened, math.inf), required.copy()
            for site in np.flatnonzero(opened & ~required):
                own = plan.demand[plan.sites == site]
                own = own[np.argsort(-problem.travel[own, site])[:200]]
                moved[problem.travel[own].max(axis=0).argmin() if len(own) else site] = True
            if not allows(moved) or longest(moved) >= longest(opened):
                break
            opened = moved
        return opened


def _any_plan(best: Best, radius: float, run: Run) -> bool:
    """Cover the most points, where only a plan that covers all is of interest."""
    problem = replace(best.problem, goal=Goal.COVER_MOST, weight=1.0, load=best.problem.loads)
    found, points = Best(problem, Run(replace(run.options, gap=0))), len(problem.travel)
    found.run.improve(best=-points + (1 if problem.single_source else 1e-7 + 2e-9 * points))
    task = make_task(problem, radius)
    fewest = make_task(best.problem, radius).fewest
    Search(task._replace(fewest=fewest), found, radius).solve()
    best.offer(found.plan)
    return found.plan is None and found.run.proven
