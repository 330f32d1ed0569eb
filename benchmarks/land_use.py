"""Land use on the land cover around Zion, and on `instances.land_use(cells, 40, 1)`."""

import copy
import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from ..solvers.examples import land_use
from ..solvers.land_use.problem import Problem
from .harness import PLUGIN_PYTHON, ROOT, check_published, data, head, new_profile, row, through_qgis, timed, times

FULL_SIZE = 812_383
KNOWN_PLAN = 149_008_570
"""The value of a plan at that size, which no bound may rule out."""
LIMIT = 45
MADE_INPUTS = ("FOOD_YIELD", "FOOD_COST", "USE_YIELD", "USE_MARGIN", "DEMAND", "USES")


def problem(cells: int, aggregation: int = 1, centre_types: int = 4) -> Callable[[], Problem]:
    """For `timed`. It is generated once, since that takes longer than solving it."""
    return partial(copy.copy, land_use(cells, aggregation, centre_types=centre_types))


def zion() -> None:
    """The manual's example through `qgis_process`, with a haul of 5 km, on one thread and to 0.01%."""
    layers = data("zion")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        qgis = new_profile(folder / "profile")
        qgis.run("exampledata", {"OUTPUT": folder})
        slope = {"RASTER": layers / "srtm.tif", "MEASURE": 1, "GRID": layers / "nlcd.tif", "SCORES": "0,100,25,40,25,"}
        qgis.run("scorecriterion", slope | {"OUTPUT": folder / "productivity.tif"})
        given = {"COVER": layers / "nlcd.tif", "PRODUCTS": folder / "products.csv", "EXCLUDE": layers / "park.gpkg"}
        made = {key: folder / f"made_{key}.{'csv' if key in ('DEMAND', 'USES') else 'tif'}" for key in MADE_INPUTS}
        outputs = {"OUTPUT": folder / "made.tif"} | {f"OUTPUT_{key}": path for key, path in made.items()}
        settings = {"YIELD_UNIT": 1, "SEVERAL_COMMODITIES": True, "MAX_TRAVEL": 5, "THREADS": 1, "TIME_LIMIT": LIMIT}
        run = made | settings | {"COMMODITY": outputs["OUTPUT"]}
        head("Yields", "Algorithm", "Result")
        for yields, more in (("by class and slope", {"PRODUCTIVITY": folder / "productivity.tif"}), ("by class", {})):
            qgis.run("landuseinputs", given | more | outputs)
            for algorithm, output in (("landuse", "use.tif"), ("landusescenarios", "table.csv")):
                row(yields, algorithm, through_qgis(algorithm, run | {"OUTPUT": output}))


def full_size() -> None:
    """The paper's 812,383 cells, to 0.01%."""
    head("Uses that need centres", "Objective", "One thread", "Two threads", "Ratio")
    for types in (4, 9):
        make = problem(FULL_SIZE, centre_types=types)
        one, two = (timed(make, threads=threads) for threads in (1, 2))
        if types == 4:
            check_published("land use", one.objective, one.bound, KNOWN_PLAN, proven=False, maximise=True)
        row(types, one.objective, one, two, times(one.seconds / two.seconds))


def whole_run() -> None:
    """The paper's size through `qgis_process`, on all cores and with its report."""
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([PLUGIN_PYTHON, ROOT / "tools" / "save_land_use.py", str(FULL_SIZE), folder], check=True)
        layers = {path.stem.upper(): path for path in Path(folder).iterdir() if path.suffix in (".tif", ".csv")}
        outputs = {"OUTPUT": "use.tif", "OUTPUT_SHARES": "shares.tif", "OUTPUT_REGIONS": "regions.gpkg"}
        print(through_qgis("landuse", layers | outputs | {"REPORT": "report.html"}))


def against_milp() -> None:
    """20,000 cells, to 0.01% or for 45 s."""
    make = problem(20_000)
    ours, theirs = (timed(make, method=method, time_limit=LIMIT) for method in (0, 1))
    head("Objective", "Automatic", "Full MILP")
    row(ours.objective, ours, theirs)


def scaling() -> None:
    """To 0.01%."""
    head("Cells", "Automatic")
    for cells in (40_000, 400_000):
        row(cells, timed(problem(cells)))


def aggregation() -> None:
    """The paper's size, with the regions fixed."""
    head("Aggregation", "Objective", "Loss", "Automatic")
    runs = {side: timed(problem(FULL_SIZE, side)) for side in (1, 3, 9)}
    for side, ours in runs.items():
        row(side, ours.objective, f"{1 - ours.objective / runs[1].objective:.2%}", ours)


CASES = (zion, full_size, whole_run, against_milp, scaling, aggregation)
