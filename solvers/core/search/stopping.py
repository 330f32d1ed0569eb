"""Stopping, as kernels see it. Python code asks `Run.finished`, and `Model.solve` watches the run itself."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..run import Run

WATCH_SECONDS = 0.01


@contextmanager
def stop_flag(run: Run) -> Iterator[np.ndarray]:
    """A flag, bool[1], that a long kernel polls. It is raised at the time limit, the gap or the user's stop."""
    flag = np.array([run.finished])
    left = threading.Event()

    def watch() -> None:
        while not left.wait(WATCH_SECONDS):
            if run.finished:
                flag[0] = True
                return

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield flag
    finally:
        left.set()
