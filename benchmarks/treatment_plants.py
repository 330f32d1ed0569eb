"""Treatment plants on `instances.effluent(units, sites, tiers, 1)`, the everyday jobs and the Holmberg files."""

import tempfile
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..solvers import instances
from ..solvers.core.distance import kilometres, on_earth
from ..solvers.examples import treatment_plants as problem
from ..solvers.treatment_plants.problem import Problem
from . import files
from .everyday import chosen_seed, written_jobs
from .harness import check_published, data, dearer_by, head, published_values, row, timed
from .treatment_baseline import plain

TIERS = (3, 6, 9)


def holmberg_files() -> dict[Path, float]:
    """The optimum of each."""
    return {data(f"benchmarks/holmberg/{name}.txt"): value for name, (value, _) in published_values("holmberg").items()}


def from_file(path: Path) -> Problem:
    """One of the Holmberg files."""
    made = files.holmberg(path.read_text())
    sites = np.arange(len(made["opening"]))
    return Problem(
        made["cost"], made["demand"], made["capacity"], made["opening"], tier_site=sites, per_flow=False, cost_factor=0
    )


def papers_sizes() -> None:
    """With tiers that fit the flow exactly, as the paper's do, and with 5% to spare. To 0.5%, or for 30 s."""
    head("Units", "Sites", *(f"{tiers} tiers{more}" for more in ("", ", 5% to spare") for tiers in TIERS))
    for size in instances.EFFLUENT_SIZES:
        cases = (partial(problem, *size, tiers, headroom) for headroom in (0, 0.05) for tiers in TIERS)
        row(*size, *(timed(case, gap=0.5, time_limit=30) for case in cases))


def from_job(given: Mapping[str, Any]) -> Problem:
    """The parameters of an everyday job."""
    sources, sites, tiers = (
        np.genfromtxt(given[name], delimiter=",", names=True) for name in ("SOURCES", "CANDIDATES", "TIERS")
    )
    one, other = (on_earth(np.column_stack([places["lon"], places["lat"]])) for places in (sources, sites))
    costs = {"transport_cost": given["TRANSPORT_COST"], "cost_factor": given["COST_FACTOR"]}
    travel = kilometres(one[:, None], other)
    return Problem(travel, sources["flow"], tiers["capacity"], tiers["cost"], sources["strength"], **costs)


def against_plain() -> None:
    """The everyday jobs of `SEED`, and a size of the paper's, beside the plain model. To 0.5%, or for 30 s."""
    with tempfile.TemporaryDirectory() as folder:
        jobs = written_jobs(Path(folder), chosen_seed())
        cases = {name: from_job(job["parameters"]) for name, job in jobs.items() if name.startswith("effluent_")}
    cases["200 units, 13 sites"] = problem(200, 13, 9, 0)
    head("Case", "Automatic", "Plain model", "Its plan is dearer by")
    for name, case in cases.items():
        ours = timed(partial(replace, case), gap=0.5, time_limit=30)
        other = plain(case, gap=0.5, time_limit=30)
        check_published(name, other.objective, other.bound, ours.objective, proven=False)
        check_published(name, ours.objective, ours.bound, other.objective, proven=False)
        summary = other.failure or f"{other.seconds:.3g} s, gap {other.gap:.2g}%"
        row(name, ours, summary, dearer_by(other, ours))


def against_paper() -> None:
    """The paper's model in SCIP, and its heuristic, where several plants are built. To 0.5%, or for 30 s."""
    head("Units", "Sites", "Automatic", "Outer approximation", "Its plan is dearer by", "Heuristic", "Dearer by")
    for size in ((30, 3), (60, 5), (100, 6)):
        make = partial(problem, *size, 6, 0)
        ours, *others = (timed(make, gap=0.5, time_limit=30, method=method) for method in range(3))
        row(*size, ours, *(cell for one in others for cell in (one, dearer_by(one, ours))))


def tiny() -> None:
    """Proven optima for ten sources."""
    head("Sites", "Automatic")
    for sites in (3, 40, 1000):
        row(sites, timed(partial(problem, 10, sites, 9, 0), gap=0))


def large() -> None:
    """3,800 units and 50 sites, to a gap of 2%."""
    head("Tiers", "Objective", "Automatic")
    for tiers in TIERS:
        ours = timed(partial(problem, 3800, 50, tiers), gap=2)
        row(tiers, ours.objective, ours)


def holmberg() -> None:
    """Proven optima, with no treatment cost."""
    head("File", "Published", "Found", "Automatic")
    for path, value in holmberg_files().items():
        ours = timed(partial(from_file, path), gap=0)
        check_published(path.stem, ours.objective, ours.bound, value)
        row(path.stem, value, ours.objective, ours)


CASES = (papers_sizes, against_plain, against_paper, tiny, large, holmberg)
