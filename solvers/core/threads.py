"""Running work on threads. Kernels release the interpreter lock, so threads use separate cores."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")


def spread(task: Callable[[T], R], items: Iterable[T], workers: int) -> list[R]:
    """`task` of each item, in order."""
    if workers == 1:
        return [task(item) for item in items]
    with ThreadPoolExecutor(workers) as pool:
        return list(pool.map(task, items))


def in_time(task: Callable[[], R], seconds: float) -> R | None:
    """None where the task takes longer. It then runs on unheeded, until it or the process ends."""
    pool = ThreadPoolExecutor(1)
    future = pool.submit(task)
    pool.shutdown(wait=False)
    return future.result() if wait([future], min(seconds, 1e6)).done else None
