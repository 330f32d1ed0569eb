"""Running work on threads. Kernels release the interpreter lock, so threads use separate cores."""

import itertools
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")

POLL_SECONDS = 0.05


def spread(task: Callable[[T], R], items: Iterable[T], workers: int) -> list[R]:
    """`task` of each item, in order."""
    if workers == 1:
        return [task(item) for item in items]
    with ThreadPoolExecutor(workers) as pool:
        return list(pool.map(task, items))


class Team:
    """Threads that wait between calls, for a kernel that is split many times a second. Use it in a `with` block."""

    def __init__(self, workers: int) -> None:
        self.workers = workers
        self._pool = ThreadPoolExecutor(max(1, workers - 1))

    def __enter__(self) -> "Team":
        return self

    def __exit__(self, *error: object) -> None:
        self._pool.shutdown()

    def split(self, task: Callable[[int, int], R], count: int) -> list[R]:
        """`task(first, end)` for each thread's stretch of `range(count)`, in order. The caller's thread is one."""
        ends = [count * worker // self.workers for worker in range(self.workers + 1)]
        others = [self._pool.submit(task, first, end) for first, end in itertools.pairwise(ends[1:])]
        return [task(ends[0], ends[1]), *(other.result() for other in others)]


def unless(task: Callable[[], R], abandoned: Callable[[], bool]) -> R | None:
    """None where the task is abandoned first. It then runs on unheeded, and Python waits for it before it exits."""
    pool = ThreadPoolExecutor(1)
    future = pool.submit(task)
    pool.shutdown(wait=False)
    while not wait([future], POLL_SECONDS).done:
        if abandoned():
            return None
    return future.result()
