"""Location-allocation on the public benchmark files, beside its baselines, and on generated points at scale."""

import math
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ..solvers.examples import country, towns
from ..solvers.location_allocation.problem import Goal, Problem, StraightLines
from . import files
from .harness import check_published, data, head, published_values, row, through_qgis, timed, times
from .location_baselines import LIMIT, in_highs, in_spopt

PROOF_SECONDS = 60
ROUNDING_OF_CAP = 0.01
HEADINGS = ("File", "Published", "Found", "Allocus", "Plain model in HiGHS", "spopt")


def from_file(kind: str, name: str) -> Problem:
    """By the set and the instance that the table of published values names."""
    stem, _, sites = name.partition(" p=")
    reader = kind.removesuffix(" centre")
    made = getattr(files, reader)(data(f"benchmarks/{reader}/{stem}.{'tsp' if sites else 'txt'}").read_text())
    if reader in ("pmed", "tsplib"):
        goal = Goal.LEAST_TRAVEL if reader == kind else Goal.SHORTEST_LONGEST_TRIP
        return Problem(made["distance"], goal, max_sites=int(sites or made["p"]))
    if kind == "pmedcap":
        return Problem(made["distance"], load=made["load"], capacity=made["capacity"], max_sites=made["p"])
    if kind == "scp":
        return Problem(made["distance"], Goal.COVER_ALL, opening_cost=made["opening"])
    limits = {"load": made["demand"], "capacity": made["capacity"], "opening_cost": made["opening"]}
    return Problem(made["cost"], single_source=kind == "holmberg", **limits)


def _seconds(value: float) -> str:
    return "not run" if math.isnan(value) else f"over {LIMIT:g} s" if value == math.inf else f"{value:.3g} s"


def _to_proofs(*kinds: str) -> None:
    head(*HEADINGS)
    for kind in kinds:
        for name, (value, proven) in published_values(kind).items():
            make: Callable[[], Problem] = partial(from_file, kind, name)
            ours = timed(make, gap=0, time_limit=PROOF_SECONDS)
            check_published(name, ours.objective, ours.bound, value, proven=proven, rounding=ROUNDING_OF_CAP)
            row(name, value, ours.objective, ours, _seconds(in_highs(make)), _seconds(in_spopt(make())))


def median_files() -> None:
    """Proven p-median optima, of OR-Library's graphs and TSPLIB's points."""
    _to_proofs("pmed", "tsplib")


def centre_files() -> None:
    """Proven p-centre optima of OR-Library's graphs."""
    _to_proofs("pmed centre")


def cover_files() -> None:
    """Proven optima of OR-Library's set covers. spopt has no cover with costs."""
    _to_proofs("scp")


def capacitated_files() -> None:
    """Proven optima with capacities. spopt has no model with opening costs."""
    _to_proofs("pmedcap", "cap", "holmberg")


def threads() -> None:
    """Hard trees to 0.01% on one thread and on two, summed over three seeds."""
    head("Problem", "One thread", "Two threads", "Ratio")
    cases = {"1,500 points, 200 candidates, 30 sites with capacities, split": split_towns}
    for name, make in cases.items():
        one, two = (
            sum(timed(make, gap=0.01, threads=count, seed=seed).seconds for seed in range(3)) for count in (1, 2)
        )
        row(name, f"{one:.1f} s", f"{two:.1f} s", times(one / two))


def split_towns() -> Problem:
    """Capacities leave a gap at the root that takes hundreds of nodes."""
    return replace(towns(1500, 200, 30, capacitated=True), single_source=False)


def scattered(points: int, sites: int) -> Problem:
    """In the manner of TSPLIB, but uniform at random."""
    xy = np.random.default_rng(1).integers(0, 20_000, (points, 2)) * 1.0
    return Problem(np.floor(StraightLines(xy, xy).block(np.arange(points))), max_sites=sites)


def many_sites() -> None:
    """6,000 generated points with 500 sites, to a proof or for 120 s."""
    ours = timed(partial(scattered, 6000, 500), gap=0, time_limit=120)
    head("Objective", "Allocus")
    row(ours.objective, ours)


def large() -> None:
    """50,000 points, 1,000 candidates and 20 sites, to 0.5% or for 60 s."""
    head("Goal", "Capacities", "Objective", "Allocus")
    for goal, capacitated in ((0, False), (0, True), (1, False), (2, False), (3, False)):
        ours = timed(partial(towns, 50_000, 1000, 20, goal, capacitated), gap=0.5, time_limit=60)
        row(goal, "yes" if capacitated else "no", ours.objective, ours)


def a_country() -> None:
    """10,000 candidates and 100 sites through `qgis_process`, on one thread, to 1% or for 240 s."""
    head("Points", "Goal", "Travel limit (km)", "Allocus")
    for points, goal, limit in ((250_000, 0, None), (10**6, 0, None), (10**6, 3, 2), (10**6, 3, 4)):
        problem = country(points, 10_000, 100, goal)
        with tempfile.TemporaryDirectory() as folder:
            settings = _as_layers(problem, Path(folder)) | {"GOAL": goal, "FACILITIES": problem.max_sites}
            settings |= {"MAX_TRAVEL": limit} if limit else {}
            settings |= {"GAP": 1, "TIME_LIMIT": 240, "THREADS": 1, "OUTPUT": "sites.gpkg"}
            row(points, goal, limit or "none", through_qgis("locateallocate", settings))


def _as_layers(problem: Problem, folder: Path) -> dict[str, object]:
    """Tables of longitude and latitude, with the square laid on the equator."""
    kilometres_per_degree = 111.32
    lines = problem.travel
    if not isinstance(lines, StraightLines):
        raise TypeError("Only straight lines have places.")
    tables = {
        "DEMAND": ("lon,lat,people", np.column_stack([lines.demand / kilometres_per_degree, problem.weights])),
        "CANDIDATES": ("lon,lat", lines.sites / kilometres_per_degree),
    }
    for name, (header, values) in tables.items():
        np.savetxt(folder / f"{name}.csv", values, "%.8g", ",", header=header, comments="")
    return {"WEIGHT": "people", **{name: folder / f"{name}.csv" for name in tables}}


CASES = (median_files, centre_files, cover_files, capacitated_files, threads, many_sites, large, a_country)
