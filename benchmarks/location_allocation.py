"""Location-allocation on the public benchmark files, and on generated points."""

import csv
import json
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
from headless import ROOT

from ..solvers.examples import towns
from ..solvers.location_allocation.problem import Problem
from . import files
from .harness import data, geometric_mean, head, row, timed, times

SPOPT_LIMIT = 120


def published(kind: str) -> dict[Path, float]:
    """The published value of each file of a set."""
    with data("benchmarks/optima.csv").open() as table:
        entries = [entry for entry in csv.DictReader(table) if entry["set"] == kind]
    return {data(f"benchmarks/{kind}/{entry['instance']}.txt"): float(entry["value"]) for entry in entries}


def from_file(path: Path) -> Problem:
    made = getattr(files, path.parent.name)(path.read_text())
    if path.parent.name == "pmed":
        return Problem(made["distance"], max_sites=made["p"])
    return Problem(
        made["cost"],
        load=made["demand"],
        capacity=made["capacity"],
        opening_cost=made["opening"],
        single_source=path.parent.name == "holmberg",
    )


def _spopt(problem: Problem) -> dict[str, float]:
    """In an environment of its own, since highspy and OR-Tools cannot share a process."""
    folder = ROOT / "build" / "spopt-env"
    if not (folder / "ready").exists():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        subprocess.run([folder / "bin" / "pip", "install", "--quiet", "spopt>=0.7,<0.8", "highspy"], check=True)
        (folder / "ready").touch()
    np.save(folder / "travel.npy", problem.travel)
    script = [folder / "bin" / "python", ROOT / "tools" / "spopt_median.py", folder / "travel.npy"]
    seconds: dict[str, float] = {}
    for solver in ("HiGHS", "CBC"):
        command = [*map(str, script), str(problem.max_sites), solver, str(SPOPT_LIMIT)]
        done = subprocess.run(["timeout", "--signal=KILL", str(SPOPT_LIMIT + 5), *command], capture_output=True)
        if done.returncode > 0 and done.returncode != 137:
            raise RuntimeError(done.stderr.decode())
        seconds[solver] = SPOPT_LIMIT if done.returncode else min(SPOPT_LIMIT, json.loads(done.stdout.splitlines()[-1]))
    return seconds


def against_spopt() -> None:
    """Proven p-median optima. A run of spopt that reaches its limit of 120 s counts as the limit."""
    head("File", "Published", "Found", "Automatic", "spopt with HiGHS", "spopt with CBC", "Ratio to the faster")
    ratios = []
    for path, value in published("pmed").items():
        ours, theirs = timed(partial(from_file, path), gap=0), _spopt(from_file(path))
        ratios.append(min(theirs.values()) / ours.seconds)
        row(path.stem, value, ours.objective, ours, *(f"{one:.3g} s" for one in theirs.values()), times(ratios[-1]))
    print(f"\nGeometric mean: {times(geometric_mean(ratios))}")


def capacitated_files() -> None:
    """Proven optima."""
    head("File", "Published", "Found", "Automatic")
    for path, value in (published("cap") | published("holmberg")).items():
        ours = timed(partial(from_file, path), gap=0)
        row(path.stem, value, ours.objective, ours)


def large() -> None:
    """50,000 points, 1,000 candidates and 20 sites, to 0.5% or for 60 s."""
    head("Goal", "Capacities", "Objective", "Automatic")
    for goal, capacitated in ((0, False), (0, True), (1, False), (2, False), (3, False)):
        ours = timed(partial(towns, 50_000, 1000, 20, goal, capacitated), gap=0.5, time_limit=60)
        row(goal, "yes" if capacitated else "no", ours.objective, ours)


CASES = (against_spopt, capacitated_files, large)
