"""Compact sites on `instances.compact_site(side, 1)`, with the factors summed."""

from functools import partial

from ..solvers.examples import compact_site as problem
from .harness import data, head, row, through_qgis, timed, times


def papers_size() -> None:
    """2,500 cells, proven optimal, with a limit of 60 s."""
    head("Site", "Compactness", "Optimum", "Automatic", "MILP", "Top cells")
    for size in (16, 18, 20):
        for compactness in (5, 25):
            runs = [timed(partial(problem, 50, size, compactness), method=m, gap=0, time_limit=60) for m in range(3)]
            row(size, compactness, runs[0].objective, *runs)


def against_milp() -> None:
    """20 cells among 40,000, proven optimal, with a limit of 60 s. The ratio is to the fastest solver."""
    head("Compactness", "Optimum", "Automatic", "MILP in HiGHS", "MILP in SCIP", "MILP in CP-SAT", "Ratio")
    for compactness in (5, 25):
        make = partial(problem, 200, 20, compactness)
        ours = timed(make, gap=0)
        milps = [timed(make, method=1, solver=solver, gap=0, time_limit=60) for solver in (1, 2, 3)]
        row(compactness, ours.objective, ours, *milps, times(min(run.seconds for run in milps) / ours.seconds))


def million_cells() -> None:
    """A million cells, with a limit of 20 s."""
    head("Site", "Compactness", "Best known", "Found", "Automatic")
    for size, known in {20: (232, 596), 50: (716, 1342), 100: (1683, 2713), 500: (15834, 19359)}.items():
        for compactness, value in zip((5, 25), known, strict=True):
            ours = timed(partial(problem, 1000, size, compactness), gap=0, time_limit=20)
            row(size, compactness, value, ours.objective, ours)


def threads() -> None:
    """A hard proof on a million cells."""
    head("Site", "Compactness", "One thread", "Two threads", "Ratio")
    one, two = (timed(partial(problem, 1000, 500, 7), gap=0, threads=count) for count in (1, 2))
    row(500, 7, one, two, times(one.seconds / two.seconds))


def new_guinea() -> None:
    """50 cells on the land cover and landforms of New Guinea, 28 million cells, through `qgis_process`."""
    factors = [data("new_guinea/landcover.tif"), data("new_guinea/landform.tif")]
    outputs = {"OUTPUT": "site.gpkg", "OUTPUT_RASTER": "site.tif", "REPORT": "site.html"}
    print(through_qgis("compactsite", {"FACTORS": factors, "SIZE": 50, "GAP": 0, **outputs}))


CASES = (papers_size, against_milp, million_cells, threads, new_guinea)
