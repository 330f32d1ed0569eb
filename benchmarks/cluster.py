"""One Dask worker against two, each with one thread, on loopback."""

from contextlib import closing
from functools import partial

from . import compact_site, land_use
from .harness import head, row, timed, times


def _race(make: partial, gap: float) -> None:
    from loopback_cluster import LoopbackCluster

    head("One worker", "Two workers", "Ratio", "Tasks", "Mean task", "Traffic a task")
    runs = []
    for workers in (1, 2):
        with closing(LoopbackCluster(workers)) as cluster:
            runs.append(timed(make, gap=gap, scheduler=cluster.address))
            counts = cluster.client.run(lambda dask_worker: dask_worker.state.executed_count)
            groups = cluster.client.run_on_scheduler(_task_totals)
    tasks, (seconds, size) = sum(counts.values()), groups
    row(*runs, times(runs[0].seconds / runs[1].seconds), tasks, f"{seconds / tasks:.3f} s", f"{size / 1000:.1f} kB")


def _task_totals(dask_scheduler: object) -> tuple[float, float]:
    prefix = dask_scheduler.task_prefixes["allocus"]  # type: ignore[attr-defined]
    return prefix.all_durations["compute"], prefix.nbytes_total


def site() -> None:
    """500 cells at compactness 6.5 on 1,000 × 1,000, to a proven optimum."""
    _race(partial(compact_site.problem, 1000, 500, 6.5), 0)


def land() -> None:
    """2 million cells, where all nine uses need centres, to 0.0005%."""
    _race(partial(land_use.problem, 2_000_000, centre_types=9), 0.0005)


CASES = (site, land)
