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


def unless(task: Callable[[], R], abandoned: Callable[[], bool]) -> R | None:
    """None where the task is abandoned first. It then runs on unheeded, until it or the process ends."""
    pool = ThreadPoolExecutor(1)
    future = pool.submit(task)
    pool.shutdown(wait=False)
    while not wait([future], 0.05).done:
        if abandoned():
            return None
    return future.result()
