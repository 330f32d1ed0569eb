"""Timing one solve in a process of its own, or one whole run of `qgis_process`, checking and printing rows."""

import csv
import json
import math
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from typing import Any

from headless import ROOT, Headless

from ..solvers.core.errors import OutOfTimeError, TooLargeError, figure
from ..solvers.core.options import Options
from ..solvers.core.process import families
from ..solvers.core.tolerances import BOUND_EXCESS

FULL_MILP = 1
"""The `Options.method` of the plain model, in the families that compare with one."""
SYSTEM_PYTHON = os.environ.get("QGIS_PYTHON", "/usr/bin/python3")
"""The one that has QGIS and GDAL."""
PLUGIN_PYTHON = ROOT / "build" / "qgis-env" / "bin" / "python"
"""The same with the plugin on its path, which `make bench` builds."""
REPEATS = 5
REPEAT_SECONDS = 2
"""A solve is repeated up to so many times, while all together have taken less than this."""

FAILURES: list[str] = []
"""What the benchmarks have found to be wrong so far."""


class MissingDataError(Exception):
    """The benchmark is skipped."""


def data(name: str) -> Path:
    """A file or folder of the real data."""
    path = Path(os.environ.get("ALLOCUS_DATA", ROOT.parent / "shared" / "data")) / name
    if not path.exists():
        raise MissingDataError(f"Skipped: {path} is missing. Set ALLOCUS_DATA.")
    return path.resolve()


def published_values(kind: str) -> dict[str, tuple[float, bool]]:
    """For each instance of a set of benchmark files, its published value and whether that is a proven optimum."""
    with data("benchmarks/optima.csv").open(encoding="utf-8") as table:
        entries = [entry for entry in csv.DictReader(table) if entry["set"] == kind]
    return {entry["instance"]: (float(entry["value"]), entry["kind"] == "optimum") for entry in entries}


def check_published(
    name: str,
    objective: float,
    bound: float,
    published: float,
    *,
    proven: bool = True,
    maximise: bool = False,
    rounding: float = 0.0,
) -> bool:
    """Whether a result agrees with a published value. If not, the benchmarks go on, and fail at the end.

    No bound may pass the value of a known plan, and no plan may beat a `proven` optimum. `rounding` is how far the
    printed value may lie from the true one. A run with no plan has NaN for both figures, and contradicts nothing.
    """
    sense = -1 if maximise else 1
    allowed = rounding + BOUND_EXCESS * abs(published)
    faults = []
    if sense * (bound - published) > allowed:
        faults.append(f"{name}: the bound {figure(bound)} rules out the published value {figure(published)}.")
    if proven and sense * (published - objective) > allowed:
        faults.append(f"{name}: the plan of {figure(objective)} beats the published optimum {figure(published)}.")
    FAILURES.extend(faults)
    return not faults


def exit_on_failures() -> None:
    """End the process with the list of failures and a code of 1, if there were any."""
    if FAILURES:
        sys.exit("\n".join(["", "Failed:", *FAILURES]))


@dataclass(frozen=True)
class Timing:
    """One solve: its time, its peak memory and its result, or why it gave none."""

    seconds: float
    megabytes: float
    objective: float = math.nan
    gap: float = math.nan
    history: tuple[tuple[float, float, float], ...] = ()
    failure: str = ""
    bound: float = math.nan

    def __str__(self) -> str:
        gap = f", gap {self.gap:.2g}%" if self.gap > 0 else ""
        return self.failure or f"{self.seconds:.3g} s{gap}, {self.megabytes:,.0f} MB"


def _peak_megabytes(process: object = "self") -> float:
    found = re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{process}/status").read_text())
    return int(found[1]) / 1024 if found else 0.0


def _solve(make: Callable[[], Any], options: Options) -> Timing:
    problem = make()
    solver = families.solver(families.of(problem))
    solver.warm_up(Options(method=options.method, threads=1))
    Path("/proc/self/clear_refs").write_text("5")  # Resets the peak, which making the problem may have raised.
    runs: list[Timing] = []
    while len(runs) < REPEATS and sum(run.seconds for run in runs) < REPEAT_SECONDS:
        started = time.perf_counter()
        try:
            result = solver.solve(problem, options)
        except OutOfTimeError:
            return Timing(
                time.perf_counter() - started, _peak_megabytes(), failure=f"no plan in {options.time_limit:g} s"
            )
        except TooLargeError:
            return Timing(math.nan, math.nan, failure="refused: too large")
        seconds = time.perf_counter() - started
        runs.append(
            Timing(seconds, _peak_megabytes(), result.objective, result.gap, result.history, bound=result.bound)
        )
    return sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]


def timed(make: Callable[[], Any], **options: Any) -> Timing:
    """Solve `make()`, on one thread unless told otherwise. Short solves give the median of up to five."""
    return in_own_process(_solve, make, Options(**{"threads": 1, **options}))


def in_own_process(task: Callable[..., Timing], *arguments: object) -> Timing:
    """The task and its arguments are pickled."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        process = pool.submit(os.getpid).result()
        timing = pool.submit(task, *arguments).result()
        # As the engine is ended: a solver that overran its limit may still be running.
        os.kill(process, signal.SIGKILL)
        return timing


def new_profile(folder: Path, **variables: str) -> Headless:
    """A QGIS profile in this folder that speaks English, with this Python as its engine."""
    return Headless(folder, ROOT, ALLOCUS_PYTHON=sys.executable, ALLOCUS_LANGUAGE="en", **variables)


def through_qgis(algorithm: str, parameters: Mapping[str, object]) -> str:
    """The whole run's time, and each process's peak memory. Outputs may be given relative paths."""
    with tempfile.TemporaryDirectory() as folder:
        qgis = new_profile(Path(folder))
        peaks: dict[object, float] = {}
        started = time.perf_counter()
        with subprocess.Popen(
            qgis.command(algorithm, parameters), env=qgis.environment, cwd=folder, stdout=subprocess.PIPE, text=True
        ) as process:
            while process.poll() is None:
                with suppress(OSError):
                    children = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
                    for member in (process.pid, *children):
                        peaks[member] = max(peaks.get(member, 0), _peak_megabytes(member))
                time.sleep(0.02)
            text = process.communicate()[0]
    results = json.loads(text[text.index("{") :])["results"]
    own = peaks.pop(process.pid)
    return (
        f"{results['STATUS']}, gap {results['PROVEN_GAP']:.2g}%, solved in {results['SECONDS']:.1f} s of "
        f"{time.perf_counter() - started:.1f} s in all; QGIS {own:,.0f} MB, engine {max(peaks.values()):,.0f} MB"
    )


def head(*headings: str) -> None:
    """Start a Markdown table."""
    row(*headings)
    row(*["---"] * len(headings))


def row(*cells: object) -> None:
    """Print a row of a Markdown table."""
    print(
        "|", " | ".join(figure(cell) if isinstance(cell, int | float) else str(cell) for cell in cells), "|", flush=True
    )


def dearer_by(other: Timing, ours: Timing) -> str:
    """How much more one plan costs than ours, for a table."""
    return f"{other.objective / ours.objective - 1:.2%}"


def times(ratio: float) -> str:
    """A ratio, for a table."""
    return f"{ratio:,.0f}×" if ratio >= 20 else f"{ratio:.2f}×"


def geometric_mean(values: Sequence[float]) -> float:
    return math.exp(sum(map(math.log, values)) / len(values))
