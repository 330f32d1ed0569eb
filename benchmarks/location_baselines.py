"""What a user could do for location-allocation without Allocus: spopt, or a textbook model in HiGHS."""

import json
import math
import os
import subprocess
import sys
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from headless import ROOT

from ..solvers.core.mip import Answer, Model
from ..solvers.core.options import Options
from ..solvers.core.run import Run
from ..solvers.location_allocation.problem import Goal, Problem
from .harness import FULL_MILP, timed

LIMIT = float(os.environ.get("BASELINE_SECONDS") or 60)
SECONDS_TO_START = 5
LARGEST_FOR_SPOPT = 4_000_000
"""Pairs. spopt writes a Python object for each, so it is not run on more."""


def in_spopt(problem: Problem) -> float:
    """The seconds to a proof with the faster of HiGHS and CBC: infinite past the limit, and NaN where it is not run."""
    if problem.max_sites is None or problem.point_count * problem.site_count > LARGEST_FOR_SPOPT:
        return math.nan
    folder = _spopt_environment()
    file = folder / "problem.npz"
    limits: dict[str, Any] = {"loads": problem.loads, "capacities": problem.capacities, "sites": problem.max_sites}
    np.savez(file, travel=np.asarray(problem.travel), is_centre=problem.goal == Goal.SHORTEST_LONGEST_TRIP, **limits)
    fastest = LIMIT
    for solver in ("HiGHS", "CBC"):
        script = [folder / "bin" / "python", ROOT / "tools" / "spopt_baseline.py", file, solver, fastest]
        command = ["timeout", "--signal=KILL", fastest + SECONDS_TO_START, *script]
        done = subprocess.run(list(map(str, command)), capture_output=True)
        if done.returncode == 0:
            fastest = min(fastest, json.loads(done.stdout.splitlines()[-1]))
        elif done.returncode not in (-9, 128 + 9):
            raise RuntimeError(done.stderr.decode())
    return fastest if fastest < LIMIT else math.inf


@cache
def _spopt_environment() -> Path:
    """One of its own, since highspy and OR-Tools cannot share a process."""
    folder = ROOT / "build" / "spopt-env"
    if not (folder / "ready").exists():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        subprocess.run([folder / "bin" / "pip", "install", "--quiet", "spopt>=0.7,<0.8", "highspy"], check=True)
        (folder / "ready").touch()
    return folder


def in_highs(make: Callable[[], Problem]) -> float:
    """The seconds to a proof, infinite past the limit. A cover has no pairs, and a centre is a bisection of covers."""
    problem = make()
    if problem.goal == Goal.LEAST_TRAVEL:
        timing = timed(make, method=FULL_MILP, gap=0, time_limit=LIMIT)
        return timing.seconds if timing.gap == 0 else math.inf
    travel = np.asarray(problem.travel)
    run = Run(Options(gap=0, time_limit=LIMIT, threads=1))
    started = time.perf_counter()
    if problem.goal == Goal.COVER_ALL:
        is_proven = _cover(travel < math.inf, problem.opening_costs, run).complete
        return time.perf_counter() - started if is_proven else math.inf
    radii = np.unique(travel)
    while len(radii) > 1:
        middle = (len(radii) - 1) // 2
        answer = _cover(travel <= radii[middle], np.zeros(problem.site_count), run, problem.max_sites)
        if not answer.complete:
            return math.inf
        radii = radii[middle + 1 :] if answer.values is None else radii[: middle + 1]
    return time.perf_counter() - started


def _cover(within: np.ndarray, cost: np.ndarray, run: Run, most: int | None = None) -> Answer:
    model = Model()
    opened = model.add_binaries(cost)
    points, sites = np.nonzero(within)
    model.add_rows(len(within), (points, opened[sites], 1.0), lower=1.0)
    if most is not None:
        model.add_rows(1, (0, opened, 1.0), upper=most)
    return model.solve(run)
