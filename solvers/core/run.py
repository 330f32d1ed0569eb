"""The clock of one solve, and its record of the best objective and bound."""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from . import clock
from .errors import AllocusError, InputError, InvalidBoundError, OutOfTimeError, StoppedError
from .language import tr
from .options import LastStop, Options
from .parallel.executor import Executor, current
from .result import Certificate, Result, gap_percent
from .tolerances import BOUND_EXCESS, INTEGRALITY, ROUNDING

S = TypeVar("S")
Listener = Callable[[dict[str, Any]], None]
"""Receives `{"info": text}`, `{"warning": text}` or `{"seconds": s, "best": value, "bound": value}`."""

GRACE_SECONDS = 0.7
GRACE_SHARE = 0.04
"""Work that is under way at the time limit gets so many seconds more, and this share of the limit."""
SHORTEST_LIMIT = 1e-3
"""Seconds. A time limit must be above 0, even that of a part which starts after the time is up."""
LEAST_GAIN = 0.1
"""Heuristics look for plans that gain at least this share of the requested gap."""
HISTORY_GROWTH = 1.05
HISTORY_PAUSE = 0.01
"""Entries of the history lie this factor and these seconds apart, which keeps it short however long the run is."""
ROUNDING_IN_PERCENT = 2 * 100 * ROUNDING
"""By which a gap may pass the one asked for: the plan's value and the cutoff each allow for rounding."""
LARGEST_WHOLE = 1e9
"""Above this, rounding errors come too near 1 for a bound to be rounded up."""


class Run:
    """What a method needs beside its problem: the options, the time left, and somewhere to report.

    Methods always minimise. For a problem that `maximises` they negate its objective, and the reports and the result
    turn it back. Any thread may use a run.
    """

    def __init__(
        self,
        options: Options,
        listener: Listener | None = None,
        maximises: bool = False,
        stop: threading.Event | None = None,
    ) -> None:
        self.options = options
        self.executor = Executor(options.workers)
        self.best = math.inf
        """The least objective of any plan so far."""
        self.bound = -math.inf
        """No plan is below this. It is infinite once it is proven that there is no plan."""
        self.magnitude = 0.0
        """Where the objective's terms have both signs, the family sets this to the sum of their sizes in a plan."""
        self.whole_numbers = False
        """The family sets this where the optimum of every part of the problem is whole. Bounds are then rounded up."""
        self.enough: float | None = None
        """The family sets this to ask only whether any plan is at most so much. The run ends once that is known."""
        self._sign = -1.0 if maximises else 1.0
        self._stop = stop
        self._signals = current.signals
        self._listener = listener or (lambda event: None)
        self._started = clock.now()
        self._lock = threading.RLock()
        self._whole: Run | None = None
        self._ends_with: Run | None = None
        self._certificate: Certificate | None = None
        self._history: list[tuple[float, float, float]] = []

    @property
    def seconds(self) -> float:
        """Since the run began, without the time spent compiling."""
        return clock.now() - self._started

    @property
    def remaining(self) -> float:
        """Seconds. There are none once the run is stopped."""
        return 0.0 if self.stopped else max(0.0, self.options.time_limit - self.seconds)

    @property
    def stopped(self) -> bool:
        """Whether the user's event is set, or the work is no longer wanted: by a cluster, or by a proven run."""
        if self._ends_with is not None and self._ends_with.proven:
            return True
        return bool((self._stop is not None and self._stop.is_set()) or (self._signals and self._signals.stop[0]))

    @property
    def can_be_stopped(self) -> bool:
        """Whether a stop may come."""
        return self._stop is not None or self._signals is not None

    @property
    def outlives_a_stop(self) -> bool:
        """Whether a stop may come while the process lives on."""
        return self.can_be_stopped and not isinstance(self._stop, LastStop)

    @property
    def grace(self) -> float:
        """Seconds past the limit in which work that is under way may end."""
        return GRACE_SECONDS + GRACE_SHARE * self.options.time_limit

    @property
    def cutoff(self) -> float:
        """A part of the problem whose bound reaches this needs no search: it holds no plan that gains the gap."""
        best = self.best
        if self.enough is not None:
            return self.enough if best > self.enough else -math.inf
        if best == math.inf:
            return math.inf
        cutoff = best - self.options.gap / 100 * abs(best) - ROUNDING * max(abs(best), self.magnitude)
        if self.whole_numbers and abs(cutoff) < LARGEST_WHOLE:
            return min(cutoff, math.ceil(cutoff) - 1 + 2 * _rounding_margin(cutoff))
        return cutoff

    @property
    def worth_finding(self) -> float:
        """The cutoff for heuristics. A plan that gains less than the gap still lowers the bound that a proof needs."""
        if self.enough is not None:
            return self.best
        return LEAST_GAIN * self.cutoff + (1 - LEAST_GAIN) * self.best

    @property
    def proven(self) -> bool:
        """Whether the best plan is known to be within the requested gap."""
        return self.best < math.inf and self.bound >= self.cutoff

    @property
    def finished(self) -> bool:
        """Whether the gap is reached, the time is up or the run is stopped."""
        return self.proven or self.remaining == 0

    def method(self, methods: Sequence[S]) -> S:
        """The entry that the options choose."""
        if self.options.method >= len(methods):
            raise InputError(tr("There is no method {0}. Choose from 0 to {1}.", self.options.method, len(methods) - 1))
        return methods[self.options.method]

    def share_of(self, seconds: float) -> float:
        """The share of the time left that these seconds are, for `part`. It is at most 1."""
        remaining = self.remaining
        return seconds / remaining if seconds < remaining else 1.0

    def part(self, share: float, counts: bool = False, **changes: Any) -> "Run":
        """A run with this share of the time left, and these `changes` to the options.

        Unless it `counts`, its plans and bounds are another problem's.
        """
        part = self._child(replace(self.options, time_limit=max(SHORTEST_LIMIT, share * self.remaining), **changes))
        part._ends_with = self._ends_with
        part._stop = self._stop
        part._signals = self._signals
        if counts:
            part._whole = self
            part.magnitude = self.magnitude
            part.whole_numbers = self.whole_numbers
        return part

    def until_proven(self, share: float = 1.0, **changes: Any) -> "Run":
        """A `part` that also ends once this run is proven, as it may be by another thread's plan."""
        part = self.part(share, **changes)
        part._ends_with = self
        return part

    def extended(self) -> "Run":
        """For work that is worth finishing even after the limit or a stop."""
        return self._child(replace(self.options, time_limit=self.remaining + self.grace / 2))

    def _child(self, options: Options) -> "Run":
        child = Run(options, lambda event: None if "best" in event else self._listener(event))
        child.executor = self.executor
        return child

    def options_for(self, tasks: int, share: float = 1.0) -> Options:
        """For each of some tasks of the executor, which together get this share of the time left."""
        seconds = share * self.remaining / math.ceil(max(1, tasks) / self.executor.workers)
        return replace(self.options, time_limit=max(SHORTEST_LIMIT, seconds), threads=1, scheduler="")

    @property
    def stop_for_tasks(self) -> threading.Event | None:
        """The event for the runs of the executor's tasks. It cannot travel to a cluster."""
        return None if self.executor.task_seconds else self._stop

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
            from .parallel.cluster import Cluster
        except ImportError as error:
            advice = tr('Run allocus:installengine, or pip install ".[cluster]".')
            raise AllocusError(tr("Dask is not installed for the engine ({0}). {1}", error, advice)) from None
        with closing(Cluster(self.options.scheduler.strip())) as cluster:
            cluster.prepare(family, self.options.method)
            self.info(tr("Threads of the Dask cluster: {0}.", cluster.workers))
            self.executor = cluster
            self._started = clock.now() - before
            yield

    def info(self, text: str) -> None:
        """A line for the user's log."""
        self._listener({"info": text})

    def warn(self, text: str) -> None:
        """A warning for the user's log and report."""
        self._listener({"warning": text})

    def improve(self, best: float = math.inf, bound: float = -math.inf) -> None:
        """Record a feasible plan's value, a bound that holds for the whole problem, or both.

        Pass the bound as it was computed, and never its minimum with `best`: this is where a wrong one is caught.
        """
        if self.whole_numbers and abs(bound) < LARGEST_WHOLE:
            bound = math.ceil(bound - _rounding_margin(bound))
        with self._lock:
            if best >= self.best and bound <= self.bound:
                return
            self.best = float(min(self.best, best))
            self.bound = float(max(self.bound, bound))
            self.check_bound(self.bound, self.best)
            if self._whole:
                self._whole.improve(best, bound)
            now = self.seconds
            entry = (now, self._sign * self.best, self._sign * min(self.bound, self.best))
            if not self._history or now > HISTORY_GROWTH * self._history[-1][0] + HISTORY_PAUSE:
                self._history.append(entry)
            self._listener(dict(zip(("seconds", "best", "bound"), entry, strict=True)))

    def check_bound(self, bound: float, known: float) -> None:
        """Raise if a bound is past the value of a plan that it covers, by more than rounding."""
        if bound > known + BOUND_EXCESS * max(abs(known), self.magnitude):
            raise InvalidBoundError(self._sign * bound, self._sign * known)

    def certify(self, multipliers: np.ndarray, bound: float) -> None:
        """Record a bound, with the multipliers of the whole problem from which `verify` can recompute it."""
        with self._lock:
            if self._certificate is None or bound > self._sign * self._certificate.bound:
                self._certificate = Certificate(np.array(multipliers, float), self._sign * float(bound))
            if self._whole:
                self._whole.certify(multipliers, bound)
        self.improve(bound=bound)

    def no_plan_yet(self) -> OutOfTimeError:
        """The error for a run that ended before it found any plan."""
        return StoppedError() if self.stopped else OutOfTimeError(self.options.time_limit)

    def bound_for(self, objective: float) -> float:
        """The bound to publish beside a plan. One that differs from the plan's value by rounding alone is that."""
        self.check_bound(self.bound, objective)
        return (
            objective
            if self.bound > objective or not gap_percent(objective, self.bound, self.magnitude)
            else self.bound
        )

    def result(self, solution: S, objective: float) -> Result[S]:
        """What `solve` returns. `objective` is the solution's value, as the methods minimise it."""
        bound = self.bound_for(objective)
        rounding = ROUNDING_IN_PERCENT * max(1.0, self.magnitude / abs(objective) if objective else 1.0)
        within = gap_percent(objective, bound, self.magnitude) <= self.options.gap + rounding
        end = (self.seconds, self._sign * objective + 0.0, self._sign * bound + 0.0)
        return Result(
            solution,
            objective=end[1],
            bound=end[2],
            status="optimal" if within else "feasible",
            seconds=end[0],
            history=(*self._history, end),
            magnitude=self.magnitude,
            certificate=self._certificate,
        )


def are_whole(costs: np.ndarray) -> bool:
    """For `Run.whole_numbers`. Infinity counts as whole."""
    return bool((costs == costs.round()).all())


def _rounding_margin(value: float) -> float:
    """How far above a whole number a bound must be to be rounded up from it."""
    return INTEGRALITY + ROUNDING / 100 * abs(value)
