"""The clock of one solve, and its record of the best plan and bound."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import Any, TypeVar

from .errors import AllocusError, InputError
from .executor import Executor, current
from .language import tr
from .options import Options
from .result import ROUNDING, Result, gap_percent

S = TypeVar("S")
Listener = Callable[[dict[str, Any]], None]
"""Receives `{"info": text}`, `{"warning": text}` or `{"seconds": s, "best": value, "bound": value}`."""


class Run:
    """What a method needs beside its problem: the options, the time left, and somewhere to report.

    Methods always minimise. For a problem that `maximises` they negate its objective, and the reports and the result
    turn it back.
    """

    def __init__(self, options: Options, listener: Listener | None = None, maximises: bool = False) -> None:
        self.options = options
        self.executor = Executor(options.workers)
        self._signals = current.signals
        self._sign = -1.0 if maximises else 1.0
        self.best = math.inf
        self.bound = -math.inf
        self._listener = listener or (lambda event: None)
        self._started = time.perf_counter()
        self._whole: Run | None = None
        self._history: list[tuple[float, float, float]] = []

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def remaining(self) -> float:
        return 0.0 if self.cancelled else max(0.0, self.options.time_limit - self.seconds)

    @property
    def cancelled(self) -> bool:
        """Only a cluster's task can be: on this machine Cancel ends the process."""
        return self._signals is not None and bool(self._signals.stop[0])

    @property
    def grace(self) -> float:
        """Seconds past the limit in which work that is under way may end."""
        return 0.7 + self.options.time_limit / 25

    @property
    def cutoff(self) -> float:
        """A bound that reaches this proves the best plan. The gap is a share of its value, however small that is."""
        if self.best == math.inf:
            return math.inf
        return self.best - self.options.gap / 100 * abs(self.best) - ROUNDING * max(abs(self.best), 1e-3)

    @property
    def worth_finding(self) -> float:
        """The cutoff for heuristics. A plan that gains less than the gap still lowers the bound that a proof needs."""
        return 0.1 * self.cutoff + 0.9 * self.best

    @property
    def proven(self) -> bool:
        """Whether the best plan is known to be within the requested gap."""
        return self.best < math.inf and self.bound >= self.cutoff

    @property
    def finished(self) -> bool:
        return self.proven or self.remaining == 0

    def method(self, methods: Sequence[S]) -> S:
        """The entry that the options choose."""
        if self.options.method >= len(methods):
            raise InputError(tr("There is no method {0}. Choose from 0 to {1}.", self.options.method, len(methods) - 1))
        return methods[self.options.method]

    def part(self, share: float, counts: bool = False) -> "Run":
        """A run with this share of the time left. Unless it `counts`, its plans and bounds are another problem's."""
        part = Run(
            replace(self.options, time_limit=max(1e-3, share * self.remaining)),
            lambda event: None if "best" in event else self._listener(event),
        )
        part._whole, part.executor = self if counts else None, self.executor
        return part

    def options_for(self, tasks: int, share: float = 1.0) -> Options:
        """For each of some tasks of the executor, which together get this share of the time left."""
        seconds = share * self.remaining / math.ceil(max(1, tasks) / self.executor.workers)
        return replace(self.options, time_limit=max(1e-3, seconds), threads=1, scheduler="")

    @contextmanager
    def on_cluster(self, family: str, used: bool = True) -> Iterator[None]:
        """Where the options name a scheduler, its cluster is the executor. The clock waits while that gets ready."""
        if not self.options.scheduler.strip() or not used:
            if self.options.scheduler.strip():
                self.warn(tr("The scheduler is not used: with these settings no work is spread."))
            yield
            return
        before = self.seconds
        try:
            from .cluster import Cluster
        except ImportError as error:
            advice = tr('Run allocus:installengine, or pip install ".[cluster]".')
            raise AllocusError(tr("Dask is not installed for the engine ({0}). {1}", error, advice)) from None
        with closing(Cluster(self.options.scheduler.strip())) as cluster:
            cluster.prepare(family, self.options.method)
            self.info(tr("Threads of the Dask cluster: {0}.", cluster.workers))
            self.executor, self._started = cluster, time.perf_counter() - before
            yield

    def extended(self) -> "Run":
        """For work that is worth finishing even after the limit."""
        return Run(replace(self.options, time_limit=self.remaining + self.grace / 2))

    def info(self, text: str) -> None:
        self._listener({"info": text})

    def warn(self, text: str) -> None:
        self._listener({"warning": text})

    def improve(self, best: float = math.inf, bound: float = -math.inf) -> None:
        """Record a feasible plan's value, a bound that holds for the whole problem, or both."""
        if best >= self.best and bound <= self.bound:
            return
        self.best, self.bound = float(min(self.best, best)), float(max(self.bound, bound))
        if self._whole:
            self._whole.improve(best, bound)
        now = self.seconds
        # Ever longer pauses keep the record short however long the run is.
        if not self._history or now > 1.05 * self._history[-1][0] + 0.01:
            self._history.append((now, self._sign * self.best, self._sign * min(self.bound, self.best)))
            self._listener(dict(zip(("seconds", "best", "bound"), self._history[-1], strict=True)))

    def bound_for(self, objective: float) -> float:
        """The bound to publish beside a plan. One that is past the plan by rounding alone is the plan's value."""
        gap = gap_percent(objective, self.bound)
        return objective if gap == 0 or (self.bound > objective and gap < 1e-5) else self.bound

    def result(self, solution: S, objective: float) -> Result[S]:
        bound, seconds = self.bound_for(objective), self.seconds
        within = gap_percent(objective, bound) <= self.options.gap + 200 * ROUNDING
        objective, bound = self._sign * objective + 0.0, self._sign * bound + 0.0
        history = (*self._history, (seconds, objective, bound))
        return Result(solution, objective, bound, "optimal" if within else "feasible", seconds, history)
