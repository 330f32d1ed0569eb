"""The best plan for each number of sites.

A plan with fewer sites is a plan with more, and a bound with more is a bound with fewer. So the curve is traced
downwards. Each point starts from its neighbour's bound, its multipliers, and its plan less the site that is missed
least. A point with no plan settles all below it. Each worker takes a stretch of the curve.
"""

import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.errors import NoPlanError, OutOfTimeError, figure, percent
from ...core.language import tr
from ...core.options import Options
from ...core.result import Result
from ...core.run import SHORTEST_LIMIT, Listener, Run
from ...core.search.incumbent import Incumbent
from .. import infeasibility
from ..branching import Branching
from ..curve import Curve, Point, verify_point
from ..objective import to_nearest
from ..problem import Problem, Solution
from ..ties import least_travel
from . import moves, tuning
from .relaxed import Relaxed

Solve = Callable[..., Result[Solution]]
"""The family's, which imports this module."""
UNSETTLED = ("unknown", "feasible")


@dataclass(frozen=True)
class Stretch:
    """One worker's task."""

    points: Sequence[Point]
    """From the most sites down, with what is known so far."""
    options: Options
    """The time limit is for them all."""
    initial: Solution | None


def trace(curve: Curve, solve: Solve, run: Run, initial: Solution | None = None) -> Result[tuple[Point, ...]]:
    """The result describes the last point with a plan. Time that quick points leave goes to another try at the rest."""
    problem = replace(curve.problem, max_sites=curve.most)
    infeasibility.check(problem)
    points = [Point(count) for count in range(curve.fewest, curve.most + 1)]
    held = run.executor.hold(problem)
    is_local = not run.executor.task_seconds
    listener = (lambda event: run.info(event["info"])) if is_local else None
    workers = run.executor.workers
    seconds = 0.0
    while unsettled := [point for point in reversed(points) if point.status in UNSETTLED]:
        each = run.remaining * min(workers, len(unsettled)) / len(unsettled)
        if seconds and each < tuning.RETRY_FACTOR * seconds:
            break
        seconds = max(each, SHORTEST_LIMIT)
        count = 1 if workers == 1 else min(len(unsettled), tuning.STRETCHES_PER_WORKER * workers)
        options = run.options_for(count)
        parts = np.array_split(np.arange(len(unsettled)), count)
        stretches = [Stretch([unsettled[place] for place in part], options, initial) for part in parts]
        tasks = [(held, stretch, solve, listener, run.stop_for_tasks) for stretch in stretches]
        found = {point.max_sites: point for part in run.executor.map(trace_stretch, tasks) for point in part}
        points = _merged(problem, [found.get(point.max_sites, point) for point in points], run)
    return _result(problem, points, run)


def trace_stretch(
    problem: Problem, stretch: Stretch, solve: Solve, listener: Listener | None, stop: threading.Event | None
) -> list[Point]:
    """The stretch's points, with what one search of each finds out."""
    run = Run(stretch.options, listener, stop=stop)
    tracer = _Tracer(replace(problem, max_sites=stretch.points[0].max_sites), solve, stretch.initial, run)
    found: list[Point] = []
    for place, point in enumerate(stretch.points):
        above = found[-1] if found else None
        if above and (above.cause or (above.status == "optimal" and _site_count(above) <= point.max_sites)):
            found.append(replace(above, max_sites=point.max_sites))
        elif run.stopped and above:
            found.append(point)
        else:
            found.append(tracer.solved(point, above, run.part(1 / (len(stretch.points) - place))))
            run.info(_in_words(found[-1]))
    return found


class _Tracer:
    """Solves the points of one stretch in turn."""

    def __init__(self, problem: Problem, solve: Solve, initial: Solution | None, run: Run) -> None:
        self._problem = problem
        self._solve = solve
        self._initial = initial
        self._sign = _sign(problem)
        self._multipliers: np.ndarray | None = None
        self._count = problem.most_sites
        """The number of sites that those multipliers are for."""
        self._branching: Branching | None = None
        is_small = problem.point_count * problem.site_count <= tuning.MOST_KEPT_ENTRIES
        shared = Relaxed.of(problem) if run.options.method == 0 and is_small else None
        self._shared = shared if shared and shared.suits_the_tree else None

    def solved(self, point: Point, above: Point | None, run: Run) -> Point:
        problem = moves.with_fields(self._problem, max_sites=point.max_sites)
        like = point.plan or (above and above.plan) or self._initial
        sites = None if like is None else moves.within_limits(problem, like.open_sites)
        try:
            if self._shared and problem.most_sites >= max(1, problem.required_sites.sum()):
                bounds = [self._sign * known.bound for known in (point, above) if known and known.plan]
                run.improve(bound=max(bounds, default=-math.inf))
                result = self._searched(self._shared, problem, point.plan, sites, run)
            else:
                initial = point.plan or (None if sites is None else to_nearest(problem, sites))
                result = self._solve(problem, run.options, initial=initial, stop=run.stop_for_tasks)
        except NoPlanError as error:
            return Point(point.max_sites, "infeasible", cause=error.cause)
        except OutOfTimeError:
            return point
        return Point(point.max_sites, result.status, result.objective, result.bound, result.solution)

    def _searched(
        self, shared: Relaxed, problem: Problem, plan: Solution | None, sites: np.ndarray | None, run: Run
    ) -> Result[Solution]:
        relaxed = shared.narrowed(problem, replace(shared.instance, most=min(shared.instance.most, problem.most_sites)))
        run.magnitude = relaxed.objective.rounding_magnitude
        incumbent = Incumbent(run, relaxed.evaluate)
        incumbent.offer(plan)
        search = relaxed.search(incumbent)
        if self._branching:
            search.branching.inherit(self._branching)
        self._branching = search.branching
        sites = problem.current_sites & ~problem.barred_sites if sites is None else sites
        multipliers = relaxed.first_multipliers(sites) if self._multipliers is None else self._multipliers.copy()
        if self._multipliers is not None and relaxed.odds is None:
            multipliers[: problem.point_count] *= (self._count / problem.most_sites) ** tuning.MULTIPLIER_GROWTH
            if not relaxed.instance.capacitated:
                search.at_root = tuning.AT_WARM_ROOT
                search.failures_at_root = 0
        search.solve(
            multipliers,
            moves.within_limits(problem, sites) if sites.any() or relaxed.odds else None,
            is_near_optimum=False,
        )
        if search.root_multipliers is not None:
            self._multipliers = search.root_multipliers
            self._count = problem.most_sites
        if incumbent.plan is None:
            if run.bound < math.inf:
                raise run.no_plan_yet()
            infeasibility.check(problem)
            raise infeasibility.blame_limits(problem)
        best, value = least_travel(problem, incumbent.plan, relaxed.evaluate, run)
        result = run.result(replace(best, travel=problem.trips.between(best.demand, best.sites)), value)
        return replace(result, objective=self._sign * result.objective + 0.0, bound=self._sign * result.bound + 0.0)


def _sign(problem: Problem) -> float:
    """Turns an objective into the value that the methods minimise, and back."""
    return -1.0 if problem.maximises else 1.0


def _site_count(point: Point) -> int:
    return 0 if point.plan is None else int(point.plan.open_sites.sum())


def _in_words(point: Point) -> str:
    if point.plan is not None:
        values = (figure(point.objective), percent(point.gap))
        return tr("With a limit of {0:,} on the sites: objective {1}, proven gap {2}.", point.max_sites, *values)
    if point.cause:
        return tr("With a limit of {0:,} on the sites, or less, no plan exists. {1}", point.max_sites, point.cause)
    return tr("With a limit of {0:,} on the sites, no plan was found so far.", point.max_sites)


def _merged(problem: Problem, points: list[Point], run: Run) -> list[Point]:
    """Each point with the best plan that it allows, and the best bound of any point from it upwards."""
    sign = _sign(problem)
    bounds = [math.inf if one.cause else -math.inf if one.plan is None else sign * one.bound for one in points]
    bounds = np.maximum.accumulate(bounds[::-1])[::-1].tolist()
    solved = sorted((one for one in points if one.plan), key=lambda one: (sign * one.objective, _site_count(one)))
    merged = []
    for place, (point, bound) in enumerate(zip(points, bounds, strict=True)):
        best = next((one for one in solved if _site_count(one) <= point.max_sites), None)
        if best is None:
            cause = next((one.cause for one in points[place:] if one.cause), "")
            merged.append(Point(point.max_sites, "infeasible" if cause else "unknown", cause=cause))
            continue
        if point.plan and sign * point.objective <= sign * best.objective:
            best = point
        own = run.part(1)
        own.improve(best=sign * best.objective, bound=bound)
        result = own.result(best.plan, sign * best.objective)
        merged.append(Point(point.max_sites, result.status, best.objective, sign * result.bound + 0.0, best.plan))
    return merged


def _result(problem: Problem, points: list[Point], run: Run) -> Result[tuple[Point, ...]]:
    last = points[-1]
    if last.plan is None:
        raise NoPlanError(last.cause) if last.cause else run.no_plan_yet()
    for point in points:
        verify_point(problem, point)
    if unsettled := sum(point.status in UNSETTLED for point in points):
        text = tr("The time ran out before {0:,} of the {1:,} points were proven.", unsettled, len(points))
        run.warn(f"{text} {tr('The fields status and gap say which.')}")
    sign = _sign(problem)
    run.improve(best=sign * last.objective, bound=sign * last.bound)
    return replace(run.result(tuple(points), sign * last.objective), history=())
