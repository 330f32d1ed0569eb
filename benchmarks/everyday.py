"""The jobs of `everyday_jobs.py` through `qgis_process`, as an analyst would run them.

    make bench ONLY=everyday SEED=2 THREADS=2 JOBS="site_ waste_LOM"

`JOBS` keeps the jobs whose names hold any of its words. The defaults are seed 1, one thread and every job.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from headless import Headless

from ..solvers.core.errors import percent
from .harness import FAILURES, SYSTEM_PYTHON, data, head, new_profile, row

TIME_LIMIT = 30
GAP = 0.1
SLUDGE_GAP = 0.01
NEAR = 0.01
"""A plan within this share of the final one is as good as it for most purposes."""
PROGRESS_LINE = re.compile(r"([\d.]+) s: best (\S+), bound")


def chosen_seed() -> int:
    """`SEED`, which picks the jobs' variant."""
    return int(os.environ.get("SEED") or 1)


def is_chosen(job: str) -> bool:
    """Whether `JOBS` keeps the job of this name."""
    words = os.environ.get("JOBS", "").replace(",", " ").split()
    return not words or any(word in job for word in words)


def written_jobs(folder: Path, seed: int) -> dict[str, dict[str, Any]]:
    """Write the layers, and return each job's algorithm and parameters by its name."""
    script = Path(__file__).with_name("everyday_jobs.py")
    command = [SYSTEM_PYTHON, str(script), str(folder), str(seed)]
    environment = os.environ | {"ALLOCUS_DATA": str(data("italy").parent)}
    subprocess.run(command, env=environment, stdout=subprocess.DEVNULL, check=True)
    return dict(json.loads((folder / "jobs.json").read_text("utf-8")))


def near_by(log: Iterable[str], objective: float, seconds: float) -> float:
    """The first second at which the log shows a plan near the final one. The log skips some, so it may be late."""
    for line in log:
        found = PROGRESS_LINE.match(line)
        if found and abs(float(found[2].replace(",", "")) - objective) <= NEAR * abs(objective):
            return min(float(found[1]), seconds)
    return seconds


def run_job(qgis: Headless, name: str, job: dict[str, Any], threads: int) -> bool:
    """Print a job's row, and return whether its plan was proven."""
    settings = {"GAP": SLUDGE_GAP if name.startswith("sludge") else GAP, "TIME_LIMIT": TIME_LIMIT, "THREADS": threads}
    command = qgis.command(job["algorithm"], job["parameters"] | settings | {"OUTPUT": "TEMPORARY_OUTPUT"})
    started = time.perf_counter()
    done = subprocess.run(command, env=qgis.environment, capture_output=True, encoding="utf-8")
    in_all = time.perf_counter() - started
    if done.returncode:
        FAILURES.append(f"{name}: {done.stderr.strip() or done.returncode}")
        row(name, "failed", "", "", "", "", f"{in_all:.1f}")
        return False
    answer = json.loads(done.stdout[done.stdout.index("{") :])
    results = answer["results"]
    near = near_by(answer.get("log", {}).get("info", ()), results["OBJECTIVE"], results["SECONDS"])
    times = (f"{seconds:.1f}" for seconds in (near, results["SECONDS"], in_all))
    row(name, results["OBJECTIVE"], results["BOUND"], percent(results["PROVEN_GAP"]), *times)
    return bool(results["STATUS"] == "optimal")


def jobs() -> None:
    """Real layers through `qgis_process`, to a gap of 0.1% (0.01% for sludge) or for 30 s."""
    seed = chosen_seed()
    threads = int(os.environ.get("THREADS") or 1)
    with tempfile.TemporaryDirectory() as folder:
        every = written_jobs(Path(folder, "layers"), seed)
        chosen = {name: job for name, job in every.items() if is_chosen(name)}
        if not chosen:
            sys.exit("No job has such a name. There are:\n" + "\n".join(every))
        qgis = new_profile(Path(folder), TMPDIR=folder)
        head("Job", "Plan", "Bound", "Gap", "Within 1% of the plan by (s)", "Solve (s)", "Whole run (s)")
        proven = [run_job(qgis, name, job, threads) for name, job in chosen.items()]
    print(f"\nProven: {sum(proven)} of {len(proven)}, with seed {seed} and THREADS={threads}.")


CASES = (jobs,)
