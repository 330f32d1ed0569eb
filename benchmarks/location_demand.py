"""The everyday jobs of location-allocation's further goals and options, beside the best plain model of each.

make bench ONLY=location_demand SEED=2 JOBS="city_ italy_share"
"""

import math
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from headless import ROOT

from ..solvers.core.errors import percent
from ..solvers.core.mip import Model
from ..solvers.core.options import Options
from ..solvers.core.process import job
from ..solvers.core.result import gap_percent
from ..solvers.core.run import Run
from ..solvers.core.tolerances import INTEGRALITY
from ..solvers.location_allocation.neighbours import reach_of
from ..solvers.location_allocation.problem import Goal, Problem
from .everyday import TIME_LIMIT, chosen_seed, is_chosen, written_jobs
from .harness import FULL_MILP, PLUGIN_PYTHON, Timing, check_published, head, in_own_process, row, timed

GAP = 1.0
USELESS_GAP = 100.0
FIRST_JOB = "italy_attendance"
LAST_JOB = "city_hard_share_twice"


def plain_cover(folder: Path, name: str) -> Timing:
    """The textbook cover in HiGHS, which has no variable for a pair: times × covered_i ≤ Σ open sites within reach."""
    problem: Problem = job.load(folder, name)
    run = Run(Options(gap=GAP, time_limit=TIME_LIMIT, threads=1))
    is_fewest = problem.goal == Goal.COVER_ALL
    model = Model()
    opened = model.add_binaries(np.full(problem.site_count, float(is_fewest)), problem.required_sites)
    covered = model.add_binaries(-problem.weights * (not is_fewest), problem.must_serve)
    points, sites = reach_of(problem, np.ones(problem.site_count, bool)).nonzero()
    needs = (np.arange(len(covered)), covered, -float(problem.cover_times))
    model.add_rows(len(covered), (points, opened[sites], 1.0), needs, lower=0.0)
    model.add_rows(1, (0, opened, 1.0), upper=problem.most_sites)
    model.add_rows(
        1,
        (0, covered, problem.weights / problem.weights.mean()),
        lower=problem.weight_to_cover / problem.weights.mean(),
    )
    answer = model.solve(run)
    if answer.values is None:
        return Timing(run.seconds, math.nan, failure=f"no plan in {TIME_LIMIT} s")
    sign = 1 if is_fewest else -1
    bound = math.ceil(answer.bound - INTEGRALITY) if is_fewest and answer.bound > -math.inf else answer.bound
    return Timing(
        run.seconds, math.nan, sign * answer.objective, gap_percent(answer.objective, bound), bound=sign * bound
    )


def plain_model(folder: Path, name: str) -> Timing:
    """A cover's own model, or else the full MILP."""
    if job.load(folder, name).goal not in (Goal.COVER_ALL, Goal.COVER_MOST):
        return timed(partial(job.load, folder, name), method=FULL_MILP, gap=GAP, time_limit=TIME_LIMIT)
    return in_own_process(plain_cover, folder, name)


def cells(timing: Timing) -> tuple[object, ...]:
    """The plan, the gap and the seconds."""
    if timing.failure:
        return timing.failure, "", ""
    return timing.objective, percent(timing.gap) if timing.gap < USELESS_GAP else "none", f"{timing.seconds:.1f}"


def jobs() -> None:
    """Italy and Porto Alegre, to a gap of 1% or for 30 s, on one thread. The plain models run in HiGHS."""
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        every = list(written_jobs(folder, chosen_seed()))
        ours = every[every.index(FIRST_JOB) : every.index(LAST_JOB) + 1]
        names = [name for name in ours if is_chosen(name)]
        command = [PLUGIN_PYTHON, ROOT / "tools" / "save_problems.py", folder, *names]
        subprocess.run(list(map(str, command)), env=os.environ | {"ALLOCUS_PYTHON": sys.executable}, check=True)
        head("Job", "Plan", "Gap", "Seconds", "Plain model's plan", "Its gap", "Its seconds")
        for name in names:
            timing = timed(partial(job.load, folder, name), gap=GAP, time_limit=TIME_LIMIT)
            plain = plain_model(folder, name)
            maximise = job.load(folder, name).maximises
            check_published(name, timing.objective, timing.bound, plain.objective, proven=False, maximise=maximise)
            row(name, *cells(timing), *cells(plain))


CASES = (jobs,)
