"""Pixel allocation on the land around Zion, and on `instances.sludge(pixels, sources, 1)`."""

import math
import statistics
import tempfile
import time
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

from ..solvers.core.options import Options
from ..solvers.core.parallel.threads import Team
from ..solvers.core.run import Run
from ..solvers.examples import pixel_allocation as problem
from ..solvers.pixel_allocation.instance import Instance
from ..solvers.pixel_allocation.paper_bilevel import iterate
from ..solvers.pixel_allocation.problem import Iteration, Problem
from ..solvers.pixel_allocation.setting import Setting
from ..solvers.pixel_allocation.solve import warm_up
from .everyday import run_job, written_jobs
from .harness import FAILURES, head, new_profile, row, timed, times

PAPERS_SIZES = (13_984, 31_517, 126_294)
PAPERS_GAP = 3
AMOUNT_SCALE = 100
COST_SCALE = 10_000
"""The min-cost flow takes integers. Finer units make it slower."""
SAME_OPTIMUM = 1e-4
"""The share by which that rounding may move the optimum."""
COST_CLASSES = np.array([5.0, 10, 15])
LIMITS_ON_ZION: dict[str, dict[str, object]] = {
    "no limits": {},
    "minimums": {"MIN_PER_PIXEL": 1.5, "MIN_PER_LINK": 1},
    "each source's minimum": {"SOURCE_MIN_PER_LINK": "sludge / 5000"},
    "each source's maximum": {"SOURCE_MAX_PER_LINK": "1.5 + sludge / 2000"},
    "both, and each pixel's minimum": {
        "SOURCE_MIN_PER_LINK": "sludge / 20000 + 0.3",
        "SOURCE_MAX_PER_LINK": "0.8 + sludge / 5000",
        "MIN_PER_PIXEL_RASTER": "least.tif",
    },
}
"""In tonnes a hectare. The raster of minimums holds three quarters of each capacity."""


def zion() -> None:
    """Twelve works on 559,377 cells of real land cover, through `qgis_process`, to 0.01%."""
    with tempfile.TemporaryDirectory() as folder:
        job = written_jobs(Path(folder, "layers"), 1)["sludge_zion"]
        qgis = new_profile(Path(folder), TMPDIR=folder)
        least = {"RASTER": job["parameters"]["CAPACITY"], "SCORING": 2, "SCORES": "2,1.5,5,3.75,8,6"}
        qgis.run("scorecriterion", least | {"OUTPUT": Path(folder, "least.tif")})
        head("Limits", "Plan", "Bound", "Gap", "Within 1% of the plan by (s)", "Solve (s)", "Whole run (s)")
        for name, limits in LIMITS_ON_ZION.items():
            given = job["parameters"] | limits
            if "MIN_PER_PIXEL_RASTER" in limits:
                given["MIN_PER_PIXEL_RASTER"] = Path(folder, "least.tif")
            run_job(qgis, f"sludge, {name}", job | {"parameters": given}, threads=1)


def min_cost_flow(given: Problem) -> tuple[float, float]:
    """The seconds and the cost of OR-Tools' min-cost flow on every link, with the costs' matrix counted in."""
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    started = time.perf_counter()
    source_count = len(given.supply)
    pixel_count = len(given.capacity)
    sources, pixels = np.indices((source_count, pixel_count), np.int32).reshape(2, -1)
    costs = given.unit_costs(sources, pixels)
    supply = np.round(given.supply * AMOUNT_SCALE).astype(np.int64)
    capacity = np.round(given.capacity * AMOUNT_SCALE).astype(np.int64)
    sink = source_count + pixel_count
    network = SimpleMinCostFlow()
    links = network.add_arcs_with_capacity_and_unit_cost(
        sources, source_count + pixels, capacity[pixels], np.round(costs * COST_SCALE).astype(np.int64)
    )
    network.add_arcs_with_capacity_and_unit_cost(
        np.arange(source_count, sink), np.full(pixel_count, sink), capacity, np.zeros(pixel_count, np.int64)
    )
    network.set_nodes_supplies(np.append(np.arange(source_count), sink), np.append(supply, -supply.sum()))
    is_solved = network.solve() == network.OPTIMAL
    cost = float(network.flows(links) @ costs) / AMOUNT_SCALE if is_solved else math.nan
    return time.perf_counter() - started, cost


def against_min_cost_flow() -> None:
    """Without minimums, which a min-cost flow cannot take. Both find the optimum."""
    head("Pixels", "Sources", "Objective", "Automatic", "OR-Tools' min-cost flow", "Ratio")
    for pixels, sources in ((13_984, 4), (126_294, 8), (126_294, 50), (500_000, 8)):
        make = partial(problem, pixels, sources, minimums=False)
        ours = timed(make, gap=0)
        given = make()
        runs = [min_cost_flow(given)]
        runs += [min_cost_flow(given) for _ in range(2 if runs[0][0] < 2 else 0)]
        seconds = statistics.median(seconds for seconds, _ in runs)
        if not math.isclose(runs[0][1], ours.objective, rel_tol=SAME_OPTIMUM):
            FAILURES.append(f"{pixels} pixels: the min-cost flow costs {runs[0][1]}, and ours {ours.objective}.")
        row(pixels, sources, ours.objective, ours, f"{seconds:.3g} s", times(seconds / ours.seconds))


def filled(pixels: int, sources: int) -> Problem:
    """Each pixel's minimum is its capacity."""
    given = problem(pixels, sources)
    return replace(given, min_per_pixel=given.capacity)


def filled_pixels() -> None:
    """Irregular pixels that are filled or left empty, to 0.01% or for 30 s."""
    head("Pixels", "Sources", "Automatic")
    for pixels, sources in ((13_984, 4), (126_294, 8), (126_294, 50)):
        row(pixels, sources, timed(partial(filled, pixels, sources), time_limit=30))


def with_costs(pixels: int, kind: str) -> Problem:
    """Eight sources, with the generator's application costs, with those in three classes, or with one for all."""
    given = problem(pixels, 8)
    costs = np.asarray(given.application_cost)
    classes = COST_CLASSES[np.digitize(costs, np.quantile(costs, [1 / 3, 2 / 3]))]
    return replace(given, application_cost={"noisy": costs, "three classes": classes, "constant": 10.0}[kind])


def bilevel_iterations(given: Problem, count: int) -> list[Iteration]:
    """The first ones, or fewer where the paper's gap is reached."""
    options = Options(method=1, gap=PAPERS_GAP, threads=1)
    warm_up(options)
    with Team(1) as team:
        return list(islice(iterate(Setting(Instance.of(given), Run(options), team)), count))


def bilevel() -> None:
    """The bilevel method's first iteration, after which the paper always stops. With minimums and 8 sources."""
    head("Pixels", "Costs", "Automatic, to 0.01%", "Bilevel", "Its gap", "Plan above the optimum", "Bound below it")
    for pixels in PAPERS_SIZES:
        for kind in ("constant", "three classes", "noisy"):
            make = partial(with_costs, pixels, kind)
            ours = timed(make)
            (first,) = bilevel_iterations(make(), 1)
            errors = (f"{abs(value / ours.objective - 1):.2%}" for value in (first.upper_bound, first.lower_bound))
            row(pixels, kind, ours, f"{first.seconds:.1f} s", _gap(first), *errors)


def bilevel_cuts() -> None:
    """Five iterations on the smallest size, with noisy costs."""
    head("Seconds", "Clusters", "Lower bound", "Upper bound", "Gap")
    for one in bilevel_iterations(with_costs(PAPERS_SIZES[0], "noisy"), 5):
        row(f"{one.seconds:.1f}", one.clusters, one.lower_bound, one.upper_bound, _gap(one))


def _gap(iteration: Iteration) -> str:
    return f"{1 - iteration.lower_bound / iteration.upper_bound:.1%}"


def scaling() -> None:
    """With minimums, to 0.01%."""
    head("Pixels", "Sources", "One thread", "Two threads", "Ratio")
    for pixels, sources in ((50_000, 8), (500_000, 8), (5_000_000, 8), (500_000, 230)):
        one, two = (timed(partial(problem, pixels, sources), threads=threads) for threads in (1, 2))
        row(pixels, sources, one, two, times(one.seconds / two.seconds))


CASES = (zion, against_min_cost_flow, filled_pixels, bilevel, bilevel_cuts, scaling)
