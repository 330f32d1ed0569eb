"""Timing one solve in a process of its own, or one whole run of `qgis_process`, checking and printing rows."""

import csv
import importlib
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
from ..solvers.core.tolerances import BOUND_EXCESS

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
    solver = importlib.import_module(type(problem).__module__.removesuffix("problem") + "solve")
    solver.warm_up(Options(method=options.method, threads=1))
    Path("/proc/self/clear_refs").write_text("5")  # Resets the peak, which making the problem may have raised.
    runs: list[Timing] = []
    while len(runs) < 5 and sum(run.seconds for run in runs) < 2:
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
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        process = pool.submit(os.getpid).result()
        timing = pool.submit(_solve, make, Options(**{"threads": 1, **options})).result()
        # As the engine is ended: a solver that overran its limit may still be running.
        os.kill(process, signal.SIGKILL)
        return timing


def through_qgis(algorithm: str, parameters: Mapping[str, object]) -> str:
    """The whole run's time, and each process's peak memory. Outputs may be given relative paths."""
    with tempfile.TemporaryDirectory() as folder:
        qgis, peaks = Headless(Path(folder), ALLOCUS_PYTHON=sys.executable), dict[object, float]()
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
    results, own = json.loads(text[text.index("{") :])["results"], peaks.pop(process.pid)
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


def times(ratio: float) -> str:
    return f"{ratio:,.0f}×" if ratio >= 20 else f"{ratio:.2f}×"


def geometric_mean(values: Sequence[float]) -> float:
    return math.exp(sum(map(math.log, values)) / len(values))
