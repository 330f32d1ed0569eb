"""Where work that divides is done: on this machine's threads, or on a Dask cluster."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, TypeVar

from .options import Options
from .progress import Run
from .threads import spread

R = TypeVar("R")


class Executor:
    """Local threads. A task is a module's function that changes none of its arguments, so it may be run twice."""

    def __init__(self, workers: int) -> None:
        self.workers = workers

    def hold(self, value: Any) -> Any:
        """Stands for the value among a task's arguments, which then travels once however many tasks use it."""
        return value

    def map(self, task: Callable[..., R], arguments: Iterable[tuple[Any, ...]]) -> list[R]:
        """The task's result for each tuple of arguments, in order."""
        return spread(lambda given: task(*given), arguments, self.workers)

    def options_for(self, run: Run, tasks: int, share: float = 1.0) -> Options:
        """For each of some tasks that together get this share of the time left."""
        seconds = share * run.remaining / math.ceil(max(1, tasks) / self.workers)
        return replace(run.options, time_limit=max(1e-3, seconds), threads=1)


@contextmanager
def executor_for(run: Run) -> Iterator[Executor]:
    yield Executor(run.options.workers)
