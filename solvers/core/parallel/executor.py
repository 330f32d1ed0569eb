"""Where work that divides is done. This is the default, on local threads; `cluster.py` has the other, on Dask.

A task is a module's function whose result does not depend on its being run only once.
"""

import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from .threads import spread

R = TypeVar("R")


class Executor:
    task_seconds = 0.0
    """How long a task should last to be worth sending."""

    def __init__(self, workers: int) -> None:
        self.workers = workers

    def hold(self, value: Any) -> Any:
        """Stands for the value among a task's arguments, which then travels once however many tasks use it."""
        return value

    def map(self, task: Callable[..., R], arguments: Iterable[tuple[Any, ...]]) -> list[R]:
        """The task's result for each tuple of arguments, in order."""
        return spread(lambda given: task(*given), arguments, self.workers)

    def call(self, task: Callable[..., R], arguments: tuple[Any, ...], abandoned: Callable[[], bool]) -> R | None:
        """One task, from one of several threads. None where it was `abandoned` before its result came."""
        return task(*arguments)

    def share_cutoff(self, cutoff: float) -> None:
        """Lower the cutoff of the tasks that are running. Threads share that array already."""


@dataclass
class Signals:
    """What reaches a task on a cluster's worker while it runs."""

    stop: np.ndarray = field(default_factory=lambda: np.zeros(1, bool))
    cutoff: np.ndarray = field(default_factory=lambda: np.full(1, np.inf))


class _Current(threading.local):
    signals: Signals | None = None


current = _Current()
"""Has signals only in a worker's thread that is running one of our tasks."""
