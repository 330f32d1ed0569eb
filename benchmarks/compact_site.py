"""Compact sites on real terrain, and on `instances.compact_site(side, 1)` with the factors summed."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from ..solvers.core.errors import percent
from ..solvers.examples import compact_site as problem
from .everyday import written_jobs
from .harness import check_published, data, head, new_profile, row, through_qgis, timed, times

MILP_SECONDS = 10
PART_OF_ZION = "313370,319350,4121140,4127120 [EPSG:26912]"
"""200 × 200 cells, around the best site of 50 ha."""
THREAD_GAPS = {
    "site_zion_50ha": 1.5,
    "site_zion_200ha": 1.5,
    "site_zion_1000ha": 2,
    "site_zion_loose": 0.2,
    "site_zion_shaped": 0.1,
    "site_cape_2000ha": 0.1,
}
"""The everyday jobs that take a second or more, each with a gap that it reaches."""


@contextmanager
def _everyday() -> Iterator[Callable[..., dict[str, Any]]]:
    """Runs an everyday job of seed 1, with some parameters changed, through `qgis_process`."""
    with tempfile.TemporaryDirectory() as folder:
        jobs = written_jobs(Path(folder, "layers"), 1)
        qgis = new_profile(Path(folder), TMPDIR=folder)

        def run(name: str, **changes: object) -> dict[str, Any]:
            return qgis.run("compactsite", jobs[name]["parameters"] | {"OUTPUT": "TEMPORARY_OUTPUT"} | changes)

        yield run


def _figures(results: dict[str, Any]) -> tuple[object, ...]:
    return results["OBJECTIVE"], results["BOUND"], percent(results["PROVEN_GAP"]), f"{results['SECONDS']:.1f}"


def terrain_methods() -> None:
    """The three methods on part of Zion, with one thread, to 0.1% or for 10 s. The MILP cannot hold the whole park."""
    head("Job", "Method", "Plan", "Bound", "Gap", "Seconds")
    with _everyday() as run:
        for name in ("site_zion_10ha", "site_zion_50ha"):
            for method, title in enumerate(("Automatic", "MILP", "Top cells")):
                results = run(name, METHOD=method, EXTENT=PART_OF_ZION, THREADS=1, GAP=0.1, TIME_LIMIT=MILP_SECONDS)
                row(name, title, *_figures(results))


def joint() -> None:
    """Five sites of 50 ha in Zion, chosen together, with one thread, to 2.5% or for 60 s."""
    head("Separation (m)", "Plan", "Bound", "Gap", "Seconds")
    with _everyday() as run:
        for metres in (0, 5000):
            settings = {"SITES": 5, "JOINT": True, "MIN_SEPARATION": metres, "GAP": 2.5, "TIME_LIMIT": 60}
            row(metres, *_figures(run("site_zion_50ha", THREADS=1, **settings)))


def threads() -> None:
    """One thread against two, to the same gap."""
    head("Case", "Gap", "One thread", "Two threads", "Ratio")
    with _everyday() as run:
        for name, gap in THREAD_GAPS.items():
            one, two = (run(name, GAP=gap, THREADS=count)["SECONDS"] for count in (1, 2))
            row(name, f"{gap}%", f"{one:.1f} s", f"{two:.1f} s", times(one / two))
    one, two = (timed(partial(problem, 200, 22, 5), method=2, gap=0, threads=count) for count in (1, 2))
    row("Top cells: 22 cells on 200 × 200", 0, one, two, times(one.seconds / two.seconds))


def papers_size() -> None:
    """2,500 cells, proven optimal, with a limit of 10 s."""
    head("Site", "Compactness", "Optimum", "Automatic", "MILP", "Top cells")
    for size in (16, 20):
        for compactness in (5, 25):
            make = partial(problem, 50, size, compactness)
            runs = [timed(make, method=method, gap=0, time_limit=MILP_SECONDS) for method in range(3)]
            row(size, compactness, runs[0].objective, *runs)


def against_milp() -> None:
    """20 cells among 40,000, proven optimal, with a limit of 10 s. The ratio is to the fastest solver."""
    head("Compactness", "Optimum", "Automatic", "Top cells", "MILP in HiGHS", "In SCIP", "In CP-SAT", "Ratio")
    for compactness in (5, 25):
        make = partial(problem, 200, 20, compactness)
        ours = timed(make, gap=0)
        top_cells = timed(make, method=2, gap=0, time_limit=MILP_SECONDS)
        milps = [timed(make, method=1, solver=solver, gap=0, time_limit=MILP_SECONDS) for solver in (1, 2, 3)]
        ratio = min(run.seconds for run in milps) / ours.seconds
        row(compactness, ours.objective, ours, top_cells, *milps, times(ratio))


def million_cells() -> None:
    """A million cells, with a limit of 20 s."""
    head("Site", "Compactness", "Best known", "Found", "Automatic")
    for size, known in {20: (232, 596), 50: (716, 1342), 100: (1683, 2713), 500: (15823, 19359)}.items():
        for compactness, value in zip((5, 25), known, strict=True):
            ours = timed(partial(problem, 1000, size, compactness), gap=0, time_limit=20)
            check_published(f"{size} cells at {compactness}", ours.objective, ours.bound, value, proven=False)
            row(size, compactness, value, ours.objective, ours)


def new_guinea() -> None:
    """The land cover and landforms of New Guinea, 28 million cells, through `qgis_process` with one thread."""
    factors = [data("new_guinea/landcover.tif"), data("new_guinea/landform.tif")]
    outputs = {"OUTPUT": "site.gpkg", "OUTPUT_RASTER": "site.tif", "REPORT": "site.html"}
    for size, gap in ((50, 0), (10_000, 2)):
        settings = {"FACTORS": factors, "SIZE": size, "GAP": gap, "THREADS": 1, "TIME_LIMIT": 60}
        print(f"{size:,} cells:", through_qgis("compactsite", settings | outputs))


CASES = (terrain_methods, joint, threads, papers_size, against_milp, million_cells, new_guinea)
