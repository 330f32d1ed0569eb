"""One Dask worker against two, each with one thread, on loopback. Each time is the median of three."""

import pickle
import tempfile
import time
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from . import compact_site, land_use
from .harness import head, row, timed, times


def _load(path: str) -> Any:
    with Path(path).open("rb") as file:
        return pickle.load(file)


def _race(problem: object, gap: float, method: int = 0) -> None:
    """The runs read the problem from a file, as generating it can take longer than solving it."""
    with tempfile.NamedTemporaryFile() as file:
        pickle.dump(problem, file)
        file.flush()
        _compare(partial(_load, file.name), gap, method)


def _compare(make: partial, gap: float, method: int) -> None:
    from loopback_cluster import LoopbackCluster

    def totals(dask_scheduler: Any) -> tuple[int, float, float]:
        """An inner function travels whole, and the scheduler cannot import this module."""
        ours = dask_scheduler.task_prefixes["allocus"]
        return ours.state_counts["memory"], ours.all_durations["compute"], time.process_time()

    head("One worker", "Two workers", "Ratio", "Tasks", "Mean task", "Scheduler's time a task", "Traffic")
    runs = []
    for workers in (1, 2) * 3:
        with closing(LoopbackCluster(workers)) as cluster:
            idle = cluster.client.run_on_scheduler(lambda: time.process_time())
            sent = _loopback_bytes()
            runs.append(timed(make, gap=gap, method=method, scheduler=cluster.address))
            tasks, seconds, busy = cluster.client.run_on_scheduler(totals)
            traffic = f"{(_loopback_bytes() - sent) / 1e6:,.0f} MB"
    each = (f"{1000 * spent / tasks:.1f} ms" for spent in (seconds, busy - idle))
    one, two = (sorted(runs[first::2], key=lambda run: run.seconds)[1] for first in (0, 1))
    row(one, two, times(one.seconds / two.seconds), tasks, *each, traffic)
    print(f"\nWithout connecting and loading the kernels: {one.history[-1][0]:.1f} s and {two.history[-1][0]:.1f} s.")


def _loopback_bytes() -> int:
    """What passes through the scheduler counts twice."""
    return int(Path("/sys/class/net/lo/statistics/tx_bytes").read_text())


def site() -> None:
    """The search from top cells, for 23 cells at compactness 5 on 200 × 200, to a proven optimum."""
    _race(compact_site.problem(200, 23, 5), 0, method=2)


def land() -> None:
    """6 million cells, where all nine uses need centres, to 0.0005%."""
    _race(land_use.problem(6_000_000, centre_types=9)(), 0.0005)


CASES = (site, land)
