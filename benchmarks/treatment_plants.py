"""Treatment plants on `instances.effluent(units, sites, tiers, 1)`, and on the Holmberg files."""

from functools import partial
from pathlib import Path

import numpy as np

from ..solvers import instances
from ..solvers.examples import treatment_plants as problem
from ..solvers.treatment_plants.problem import Problem
from . import files
from .harness import head, row, timed, times
from .location_allocation import published


def from_file(path: Path) -> Problem:
    made = files.holmberg(path.read_text())
    sites = np.arange(len(made["opening"]))
    return Problem(
        made["cost"], made["demand"], made["capacity"], made["opening"], tier_site=sites, per_flow=False, cost_factor=0
    )


def papers_sizes() -> None:
    """To a gap of 0.5%, with a limit of 60 s."""
    head("Units", "Sites", *(f"{tiers} tiers{more}" for more in ("", ", no headroom") for tiers in (3, 6, 9)))
    for size in instances.EFFLUENT_SIZES:
        cases = (partial(problem, *size, tiers, headroom) for headroom in (0.05, 0) for tiers in (3, 6, 9))
        row(*size, *(timed(case, gap=0.5, time_limit=60) for case in cases))


def against_paper() -> None:
    """60 units and 5 sites, to a gap of 0.5%, with a limit of 60 s."""
    head("Tiers", "Automatic", "Outer approximation", "Ratio", "Heuristic", "Heuristic's plan is dearer by")
    for tiers in (3, 6, 9):
        make = partial(problem, 60, 5, tiers)
        ours, exact, rough = (timed(make, gap=0.5, time_limit=60, method=method) for method in range(3))
        row(
            tiers,
            ours,
            exact,
            times(exact.seconds / ours.seconds),
            rough,
            f"{rough.objective / ours.objective - 1:.2%}",
        )


def large() -> None:
    """3,800 units and 50 sites, to a gap of 2%."""
    head("Tiers", "Objective", "Automatic")
    for tiers in (3, 6, 9):
        ours = timed(partial(problem, 3800, 50, tiers), gap=2)
        row(tiers, ours.objective, ours)


def holmberg() -> None:
    """Proven optima, with no treatment cost."""
    head("File", "Published", "Found", "Automatic")
    for path, value in published("holmberg").items():
        ours = timed(partial(from_file, path), gap=0)
        row(path.stem, value, ours.objective, ours)


CASES = (papers_sizes, against_paper, large, holmberg)
