"""Trade-offs by the ε-constraint method.

One objective is limited and the other minimised. Ties are then broken by the limited one, and by the total cost. Each
round halves the largest boxes between neighbouring plans that may still hold another, however many workers there are.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.options import Options
from ..core.result import gap_percent
from ..core.run import Run
from .problem import Front, Solution, Tradeoffs
from .task import AREA, BUILD, SLACK, Best, Task

STEP = 1e-6
"""Two values closer than this share are one."""


@dataclass(frozen=True)
class _Point:
    plan: Solution
    values: np.ndarray


class Tracer:
    def __init__(self, question: Tradeoffs, task: Task, method: Callable[[Best], None], run: Run) -> None:
        self._question, self._task, self._method, self._run = question, task, method, run
        # A limit on a sum of tiers is the easier one to keep.
        swapped = question.y in (BUILD, AREA) and question.x not in (BUILD, AREA)
        self._limited, self._minimised = (question.y, question.x) if swapped else (question.x, question.y)
        self._held, self._points = run.executor.hold(task), list[_Point]()
        self._proofs: list[tuple[float, float]] = []
        """Each says that no plan within its limit is below its bound."""

    def trace(self, cheapest: Solution) -> Front:
        self._keep(cheapest)
        self._probe([math.inf, None])
        for _ in range(3 * self._question.points):
            limits = self._next()[: max(0, self._question.points - len(self._points))]
            if not limits or not self._run.remaining:
                break
            self._probe(limits)
        # Those that were found on the way have no proof of their own yet.
        loose = [point for point in self._points if self._gap(point) > self._run.options.gap + 1e-6]
        self._probe([point.values[self._limited] for point in loose])
        while len(self._points) > self._question.points:
            boxes = self._boxes()
            del self._points[1 + int(np.argmin(boxes[:-1] + boxes[1:]))]
        points = sorted(self._points, key=lambda point: point.values[self._question.x])
        gaps = [self._gap(point) for point in points]
        values = np.array([point.values for point in points])
        return Front(tuple(point.plan for point in points), values, np.array(gaps), int(self._minimised))

    def _gap(self, point: _Point) -> float:
        bounds = (bound for limit, bound in self._proofs if point.values[self._limited] <= limit * SLACK**2)
        value = point.values[self._minimised]
        return gap_percent(value, min(max(bounds, default=0.0), value))

    def _boxes(self) -> np.ndarray:
        """The size of each step between neighbours."""
        corners = np.array([point.values[[self._limited, self._minimised]] for point in self._points])
        return np.asarray(np.hypot(*(np.diff(corners, axis=0) / np.maximum(np.ptp(corners, axis=0), 1e-300)).T))

    def _next(self) -> list[float]:
        """Largest box first. After a limit that found nothing, the next is just short of the box's end."""
        options = []
        for size, (left, right) in zip(self._boxes(), itertools.pairwise(self._points), strict=True):
            low, high = left.values[self._limited], right.values[self._limited] * (1 - STEP)
            tried = [limit for limit, _ in self._proofs if low * (1 + STEP) < limit <= high]
            if high > low * (1 + STEP) and high not in tried:
                options.append((size / 2, high) if tried else (size, (low + high) / 2))
        return [float(limit) for size, limit in sorted(options, reverse=True) if size >= max(options)[0] / 2]

    def _probe(self, limits: Sequence[float | None]) -> None:
        if not limits or not self._run.remaining:
            return
        share = len(limits) / max(len(limits) + 1, self._question.points - len(self._points) + 2)
        given = (self._held, self._method, self._run.options_for(len(limits), share), (self._limited, self._minimised))
        known = [point.plan for point in self._points]
        for proof, plan in self._run.executor.map(probe, [(*given, limit, known) for limit in limits]):
            self._proofs.append(proof)
            self._keep(plan)

    def _keep(self, plan: Solution) -> None:
        new, both = _Point(plan, self._task.values(plan)), [self._limited, self._minimised]

        def beats(one: _Point, other: _Point) -> bool:
            return bool((one.values[both] <= other.values[both] * SLACK**2).all())

        if not any(
            beats(old, new) and not (beats(new, old) and new.values[:3].sum() < old.values[:3].sum())
            for old in self._points
        ):
            kept = [old for old in self._points if not beats(new, old)]
            self._points = sorted([*kept, new], key=lambda point: point.values[self._limited])


def probe(
    task: Task,
    method: Callable[[Best], None],
    options: Options,
    objectives: tuple[int, int],
    limit: float | None,
    known: list[Solution],
) -> tuple[tuple[float, float], Solution]:
    """The best plan within a limit, or within the least that is possible, with the limit and a bound.

    One of the `known` plans must be within it.
    """
    (limited, minimised), run, plans = objectives, Run(options), list(known)

    def solve(weights: np.ndarray, limits: dict[int, float], share: float) -> tuple[np.ndarray, float]:
        ceilings = np.array([limits.get(objective, math.inf) for objective in range(4)])
        best = Best(task._replace(weights=weights, limits=ceilings), run.part(share))
        for plan in plans:
            best.offer(plan)
        method(best)
        plans.append(best.plan or plans[-1])
        return task.values(plans[-1]), best.run.bound

    limit = float(solve(np.eye(4)[limited], {}, 0.4)[0][limited] if limit is None else limit)
    values, bound = solve(np.eye(4)[minimised], {limited: limit}, 0.7)
    values = solve(np.eye(4)[limited], {minimised: values[minimised]}, 0.6)[0]
    solve(task.weights, {objective: values[objective] for objective in objectives}, 1)
    return (limit, max(0.0, bound)), plans[-1]
