"""Trade-offs by the ε-constraint method.

One objective is limited and the other minimised. Ties are then broken by the limited one, and by the total cost. Each
next limit halves the largest box between two neighbouring plans that may still hold another.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..core.progress import Run
from ..core.result import gap_percent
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
        self._points: list[_Point] = []
        self._proofs: list[tuple[float, float]] = []
        """Each says that no plan within its limit is below its bound."""

    def trace(self, cheapest: Solution) -> Front:
        self._keep(cheapest)
        self._probe(math.inf)
        self._solve(np.eye(4)[self._limited], {}, 0.5)
        self._probe(self._points[0].values[self._limited])
        for _ in range(3 * self._question.points):
            if len(self._points) >= self._question.points or not self._run.remaining or not (limit := self._next()):
                break
            self._probe(limit)
        for point in list(self._points):  # Those that were found on the way have no proof of their own yet.
            gap = gap_percent(point.values[self._minimised], self._bound_for(point))
            if gap > self._run.options.gap + 1e-6 and self._run.remaining:
                self._probe(point.values[self._limited])
        while len(self._points) > self._question.points:
            boxes = self._boxes()
            del self._points[1 + int(np.argmin(boxes[:-1] + boxes[1:]))]
        points = sorted(self._points, key=lambda point: point.values[self._question.x])
        gaps = [gap_percent(point.values[self._minimised], self._bound_for(point)) for point in points]
        values = np.array([point.values for point in points])
        return Front(tuple(point.plan for point in points), values, np.array(gaps), int(self._minimised))

    def _bound_for(self, point: _Point) -> float:
        bounds = (bound for limit, bound in self._proofs if point.values[self._limited] <= limit * SLACK**2)
        return float(min(max(bounds, default=0.0), point.values[self._minimised]))

    def _boxes(self) -> np.ndarray:
        """The size of each step between neighbours."""
        corners = np.array([point.values[[self._limited, self._minimised]] for point in self._points])
        return np.asarray(np.hypot(*(np.diff(corners, axis=0) / np.maximum(np.ptp(corners, axis=0), 1e-300)).T))

    def _next(self) -> float | None:
        """After a limit that found nothing new, the next is just short of the box's end, which settles the box."""
        options = []
        for size, (left, right) in zip(self._boxes(), itertools.pairwise(self._points), strict=True):
            low, high = left.values[self._limited], right.values[self._limited] * (1 - STEP)
            tried = [limit for limit, _ in self._proofs if low * (1 + STEP) < limit <= high]
            if high > low * (1 + STEP) and high not in tried:
                options.append((size / 2, high) if tried else (size, (low + high) / 2))
        return float(max(options)[1]) if options else None

    def _probe(self, limit: float) -> None:
        limited, minimised = self._limited, self._minimised
        run = self._solve(np.eye(4)[minimised], {limited: limit}, 0.6)
        self._proofs.append((limit, max(0.0, run.bound)))
        self._solve(np.eye(4)[limited], {minimised: run.best}, 0.15)
        own = min(
            self._points, key=lambda point: (point.values[minimised] > run.best * SLACK**2, point.values[limited])
        )
        self._solve(self._task.weights, {objective: own.values[objective] for objective in (limited, minimised)}, 0.1)

    def _solve(self, weights: np.ndarray, limits: dict[int, float], effort: float) -> Run:
        """With this share of one plan's time. What it finds is kept."""
        task = self._task._replace(weights=weights, limits=np.array([limits.get(one, math.inf) for one in range(4)]))
        plans_left = max(2, self._question.points - len(self._points) + 2)
        best = Best(task, self._run.part(effort / plans_left))
        for point in self._points:
            best.offer(point.plan)
        self._method(best)
        if best.plan:
            self._keep(best.plan)
        return best.run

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
