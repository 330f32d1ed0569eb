"""Treatment plants on `instances.effluent(units, sites, tiers, 1)`, and on the Holmberg files."""

from functools import partial
from pathlib import Path

import numpy as np

from ..solvers import instances
from ..solvers.examples import treatment_plants as problem
from ..solvers.treatment_plants.problem import Problem
from . import files
from .harness import check_published, data, head, published_values, row, timed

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


def against_paper() -> None:
    """The paper's model in SCIP, and its heuristic, where several plants are built. To 0.5%, or for 30 s."""
    head("Units", "Sites", "Automatic", "Outer approximation", "Its plan is dearer by", "Heuristic", "Dearer by")
    for size in ((30, 3), (60, 5), (100, 6)):
        make = partial(problem, *size, 6, 0)
        ours, *others = (timed(make, gap=0.5, time_limit=30, method=method) for method in range(3))
        row(*size, ours, *(cell for one in others for cell in (one, f"{one.objective / ours.objective - 1:.2%}")))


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


CASES = (papers_sizes, against_paper, tiny, large, holmberg)
