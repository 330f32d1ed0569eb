"""Land use on `instances.land_use(cells, 40, 1)`."""

import subprocess
import tempfile
from functools import partial
from pathlib import Path

from headless import ROOT

from ..solvers.examples import land_use as problem
from .harness import head, row, through_qgis, timed, times

FULL_SIZE = 812_383


def full_size() -> None:
    """The paper's 812,383 cells, to 0.01%."""
    head("Uses that need centres", "Objective", "One thread", "Two threads", "Ratio")
    for types in (4, 9):
        one, two = (timed(partial(problem, FULL_SIZE, centre_types=types), threads=threads) for threads in (1, 2))
        row(types, one.objective, one, two, times(one.seconds / two.seconds))
    with tempfile.TemporaryDirectory() as folder:
        script = "import qgis.core as c; a = c.QgsApplication([], False); a.initQgis(); "
        script += f"from allocus.algorithms.examples import save_land_use; save_land_use({FULL_SIZE}, {folder!r})"
        subprocess.run([ROOT / "build" / "qgis-env" / "bin" / "python", "-c", script], check=True)
        layers = {path.stem.upper(): path for path in Path(folder).iterdir() if path.suffix in (".tif", ".csv")}
        outputs = {
            "OUTPUT": "use.tif",
            "OUTPUT_SHARES": "shares.tif",
            "OUTPUT_REGIONS": "regions.gpkg",
            "REPORT": "r.html",
        }
        print("\nThrough qgis_process:", through_qgis("landuse", layers | outputs))


def against_milp() -> None:
    """20,000 cells, to 0.01% with a limit of 120 s."""
    ours, theirs = (timed(partial(problem, 20_000), method=method, time_limit=120) for method in (0, 1))
    head("Objective", "Automatic", "Full MILP", "Ratio")
    row(ours.objective, ours, theirs, times(theirs.seconds / ours.seconds))


def scaling() -> None:
    """To 0.01%."""
    head("Cells", "Automatic", "Time and memory against a tenth")
    last = None
    for cells in (40_000, 400_000, 4_000_000):
        ours = timed(partial(problem, cells))
        row(
            cells,
            ours,
            f"{times(ours.seconds / last.seconds)}, {times(ours.megabytes / last.megabytes)}" if last else "",
        )
        last = ours


def aggregation() -> None:
    """The paper's size, with the regions fixed."""
    head("Aggregation", "Objective", "Loss", "Automatic")
    runs = {side: timed(partial(problem, FULL_SIZE, side)) for side in (1, 3, 9)}
    for side, ours in runs.items():
        row(side, ours.objective, f"{1 - ours.objective / runs[1].objective:.2%}", ours)


CASES = (full_size, against_milp, scaling, aggregation)
