"""Trade-offs by the ε-constraint method.

One objective is limited and the other minimised. Ties are then broken by the limited one, and by the total cost. Each
round halves the largest boxes between neighbouring plans that may still hold another, however many workers there are.
"""

import itertools
import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.errors import percent
from ..core.language import tr
from ..core.options import Options
from ..core.result import gap_percent
from ..core.run import Run
from ..core.search.incumbent import Incumbent
from ..core.tolerances import LIMIT_SLACK, ROUNDING, TINY
from . import tuning
from .instance import AREA, BUILD, OBJECTIVES, Instance
from .problem import Front, Payoff, Solution, Tradeoffs

Method = Callable[[Instance, Incumbent[Solution]], None]

STEP = 1e-6
"""Two values closer than this share are one."""


@dataclass(frozen=True)
class _Point:
    plan: Solution
    values: np.ndarray


class Tracer:
    """Finds a front, with the run's executor."""

    def __init__(self, question: Tradeoffs, instance: Instance, method: Method, run: Run) -> None:
        self._question = question
        self._instance = instance
        self._method = method
        self._run = run
        # A limit on a sum of tiers is the easier one to keep.
        swapped = question.y in (BUILD, AREA) and question.x not in (BUILD, AREA)
        self._limited, self._minimised = (question.y, question.x) if swapped else (question.x, question.y)
        self._held = run.executor.hold(instance)
        self._points: list[_Point] = []
        self._proofs: list[tuple[float, float]] = []
        """Each says that no plan within its limit is below its bound."""

    def trace(self, cheapest: Solution) -> Front:
        """The front, from the plan of least total cost."""
        self._keep(cheapest)
        payoff = self._payoff(cheapest) if self._question.wants_payoff else []
        self._probe([math.inf, None])
        for _ in range(tuning.PROBES_PER_POINT * self._question.points):
            limits = self._next()[: max(0, self._question.points - len(self._points))]
            if not limits or not self._run.remaining:
                break
            self._probe(limits)
        for done in range(tuning.TIGHTENING_ROUNDS):
            self._thin()
            self._tighten(tuning.TIGHTENING_ROUNDS - done)
        self._thin()
        points = sorted(self._points, key=lambda point: point.values[self._question.x])
        plans = tuple(point.plan for point in points)
        known = [*plans, *(row.plan for row in payoff)]
        return Front(
            plans,
            values=np.array([point.values for point in points]),
            gaps=np.array([self._gap(point) for point in points]),
            minimised=int(self._minimised),
            payoff=tuple(self._with_best_of(row, known) for row in payoff),
        )

    def _thin(self) -> None:
        """Drop the plans that add least to the front's shape, down to the number asked for."""
        while len(self._points) > self._question.points:
            boxes = self._boxes()
            del self._points[1 + int(np.argmin(boxes[:-1] + boxes[1:]))]

    def _tighten(self, rounds_left: int) -> None:
        """Search again where gaps are wide, as for plans found on the way. Later rounds keep to the widest."""
        gaps = np.array([self._gap(point) for point in self._points])
        least = gaps.max() * tuning.WIDE_GAP if rounds_left < tuning.TIGHTENING_ROUNDS else 0.0
        loose = np.flatnonzero((gaps > self._run.options.gap + STEP) & (gaps >= least))
        self._probe([self._points[index].values[self._limited] for index in loose], 1 / rounds_left)

    def _payoff(self, cheapest: Solution) -> list[Payoff]:
        objectives = [objective for objective in range(OBJECTIVES) if objective != AREA or self._instance.area.any()]
        given = (self._held, self._method, self._run.options_for(len(objectives), tuning.PAYOFF_SHARE))
        tasks = [(*given, self._run.stop_for_tasks, objective, [cheapest]) for objective in objectives]
        rows = self._run.executor.map(minimise_alone, tasks)
        for row in rows:
            self._keep(row.plan)
        self._run.info(tr("Each objective has been minimised alone."))
        return rows

    def _with_best_of(self, row: Payoff, plans: list[Solution]) -> Payoff:
        """A search for something else may have come upon a better plan for this row."""
        for plan in plans:
            values = self._instance.values(plan)
            if values[row.minimised] * LIMIT_SLACK < row.values[row.minimised]:
                self._run.check_bound(row.bound, values[row.minimised])
                row = Payoff(row.minimised, plan, values, min(row.bound, values[row.minimised]))
        return row

    def _gap(self, point: _Point) -> float:
        bounds = (bound for limit, bound in self._proofs if point.values[self._limited] <= limit * LIMIT_SLACK)
        bound = max(bounds, default=0.0)
        value = point.values[self._minimised]
        self._run.check_bound(bound, value)
        return gap_percent(value, min(bound, value))

    def _boxes(self) -> np.ndarray:
        """The size of each step between neighbours."""
        corners = np.array([point.values[[self._limited, self._minimised]] for point in self._points])
        return np.asarray(np.hypot(*(np.diff(corners, axis=0) / np.maximum(np.ptp(corners, axis=0), TINY)).T))

    def _next(self) -> list[float]:
        """Largest box first. After a limit that found nothing, the next is just short of the box's end."""
        options = []
        for size, (left, right) in zip(self._boxes(), itertools.pairwise(self._points), strict=True):
            low = left.values[self._limited]
            high = right.values[self._limited] * (1 - STEP)
            tried = [limit for limit, _ in self._proofs if low * (1 + STEP) < limit <= high]
            if high > low * (1 + STEP) and high not in tried:
                options.append((size / 2, high) if tried else (size, (low + high) / 2))
        return [float(limit) for size, limit in sorted(options, reverse=True) if size >= max(options)[0] / 2]

    def _probe(self, limits: Sequence[float | None], share: float | None = None) -> None:
        """The default `share` of the time left is an even one with the plans still to be found."""
        if not limits or not self._run.remaining:
            return
        if share is None:
            missing = max(len(limits), self._question.points - len(self._points))
            share = len(limits) / (missing + tuning.TIGHTENING_SHARE * self._question.points)
        given = (self._held, self._method, self._run.options_for(len(limits), share), self._run.stop_for_tasks)
        objectives = (self._limited, self._minimised)
        known = [point.plan for point in self._points]
        for proof, plan in self._run.executor.map(probe, [(*given, objectives, limit, known) for limit in limits]):
            self._proofs.append(proof)
            self._keep(plan)
        widest = percent(max(self._gap(point) for point in self._points))
        self._run.info(tr("Plans so far: {0}. The widest proven gap is {1}.", len(self._points), widest))

    def _keep(self, plan: Solution) -> None:
        new = _Point(plan, self._instance.values(plan))
        both = [self._limited, self._minimised]

        def beats(one: _Point, other: _Point) -> bool:
            return bool((one.values[both] <= other.values[both] * (1 + 2 * ROUNDING)).all())

        if not any(
            beats(old, new) and not (beats(new, old) and new.values[:AREA].sum() < old.values[:AREA].sum())
            for old in self._points
        ):
            kept = [old for old in self._points if not beats(new, old)]
            self._points = sorted([*kept, new], key=lambda point: point.values[self._limited])


class _Sequence:
    """Solves of one instance under several weights and limits, each from the plans of those before."""

    def __init__(self, instance: Instance, method: Method, run: Run, known: list[Solution]) -> None:
        self._instance = instance
        self._method = method
        self._run = run
        self.plans = list(known)
        """The last is the latest solve's."""

    def solve(self, objective: int | None, limits: dict[int, float], share: float) -> tuple[np.ndarray, float]:
        """For the least of an objective, or else of the total cost. Returns the plan's values, and a bound."""
        instance = self._instance._replace(
            weights=self._instance.weights if objective is None else np.eye(OBJECTIVES)[objective],
            limits=np.array([limits.get(other, math.inf) for other in range(OBJECTIVES)]),
        )
        incumbent = instance.incumbent(self._run.part(share))
        for plan in reversed(self.plans):
            incumbent.offer(plan)
        self._method(instance, incumbent)
        self.plans.append(incumbent.plan or self.plans[-1])
        return instance.values(self.plans[-1]), max(0.0, incumbent.run.bound_for(incumbent.run.best))

    def break_tie(self, objective: int | None, limits: dict[int, float], share: float, effort: float) -> np.ndarray:
        """As `solve`, where the tie is in something that took `effort` seconds. Returns the plan's values."""
        if self._run.options.gap:
            share = min(share, (tuning.TIE_SECONDS + effort) / (self._run.remaining + TINY))
        return self.solve(objective, limits, share)[0]


def minimise_alone(
    instance: Instance,
    method: Method,
    options: Options,
    stop: threading.Event | None,
    objective: int,
    known: list[Solution],
) -> Payoff:
    """A row of the payoff table."""
    sequence = _Sequence(instance, method, Run(options, stop=stop), known)
    values, bound = sequence.solve(objective, {}, tuning.MINIMISED_SHARE)
    values = sequence.solve(None, {objective: values[objective]}, 1)[0]
    return Payoff(objective, sequence.plans[-1], values, min(bound, values[objective]))


def probe(
    instance: Instance,
    method: Method,
    options: Options,
    stop: threading.Event | None,
    objectives: tuple[int, int],
    limit: float | None,
    known: list[Solution],
) -> tuple[tuple[float, float], Solution]:
    """The best plan within a limit, or within the least that is possible, with the limit and a bound.

    One of the `known` plans must be within it.
    """
    limited, minimised = objectives
    run = Run(options, stop=stop)
    sequence = _Sequence(instance, method, run, known)
    if limit is None:
        limit = sequence.solve(limited, {}, tuning.LEAST_LIMITED_SHARE)[0][limited]
    values, bound = sequence.solve(minimised, {limited: limit}, tuning.MINIMISED_SHARE)
    effort = run.seconds
    values = sequence.break_tie(limited, {minimised: values[minimised]}, tuning.TIE_SHARE, effort)
    sequence.break_tie(None, {objective: values[objective] for objective in objectives}, 1, effort)
    return (float(limit), bound), sequence.plans[-1]
