"""Area selection beside the plain MILP in HiGHS, on a Marxan project, on Salt Spring and on `instances.reserve`."""

import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from headless import Headless, RunError

from ..solvers.area_selection.marxan import read_project
from ..solvers.area_selection.problem import Problem
from ..solvers.core.errors import percent
from ..solvers.examples import area_selection as generated
from .harness import FULL_MILP, Timing, check_published, data, head, new_profile, row, timed

SEEDS = 5
HEADINGS = ("Plan", "Bound", "Automatic", "The MILP's plan", "The MILP")


def _compare(name: str, ours: Timing, plain: Timing | None) -> None:
    """Print a row. Neither's bound may pass the other's plan."""
    if plain is None:
        row(name, ours.objective, ours.bound, _text(ours), "", "not run")
        return
    check_published(name, ours.objective, ours.bound, plain.objective, proven=False)
    check_published(f"{name}, MILP", plain.objective, plain.bound, ours.objective, proven=False)
    row(name, ours.objective, ours.bound, _text(ours), "" if plain.failure else plain.objective, _text(plain))


def _text(timing: Timing) -> str:
    memory = f", {timing.megabytes:,.0f} MB" if timing.megabytes > 0 else ""
    return timing.failure or f"{percent(timing.gap)} in {timing.seconds:.3g} s{memory}"


def _both(name: str, make: Callable[[], Problem], gap: float, seconds: float) -> None:
    run = partial(timed, make, gap=gap, time_limit=seconds)
    _compare(name, run(), run(method=FULL_MILP))


def tasmania(boundary_cost: float, connected: bool = False) -> Problem:
    problem = read_project(data("marxan/input.dat"), warn=lambda _: None).problem
    return replace(problem, boundary_cost=boundary_cost, connected=connected)


def marxan() -> None:
    """The Marxan project of 1,751 units and 17 features, to 0.1% or for 30 s; then under several seeds."""
    data("marxan")
    head("Boundary cost", *HEADINGS)
    for cost in (0, 1):
        _both(str(cost), partial(tasmania, cost), 0.1, 30)
    for cost in (0, 1):
        runs = [timed(partial(tasmania, cost), gap=0.1, time_limit=30, seed=seed) for seed in range(1, SEEDS + 1)]
        print(f"\nAt {cost}, seeds 1 to {SEEDS}:", "; ".join(map(_text, runs)))


def _on_salt_spring(qgis: Headless, **parameters: object) -> Timing:
    layers = {"COST_RASTER": data("salt_spring/land_cost.tif"), "AMOUNT_RASTERS": data("salt_spring/features.tif")}
    try:
        found = qgis.run("selectareas", {**layers, **parameters, "THREADS": 1, "OUTPUT": "TEMPORARY_OUTPUT"})
    except RunError as error:
        if "No plan was found" not in str(error):
            raise
        return Timing(np.nan, np.nan, failure=f"no plan in {parameters['TIME_LIMIT']} s")
    return Timing(found["SECONDS"], np.nan, found["OBJECTIVE"], found["PROVEN_GAP"], bound=found["BOUND"])


def _salt_spring_table(costs: dict[float, float], **settings: object) -> None:
    """`costs` gives the MILP's time limit at each boundary cost, or 0 to leave it out."""
    with tempfile.TemporaryDirectory() as folder:
        qgis = new_profile(Path(folder))
        _on_salt_spring(qgis, GAP=100, TIME_LIMIT=1)
        head("Boundary cost", *HEADINGS)
        for cost, seconds in costs.items():
            run = partial(_on_salt_spring, qgis, **settings, BOUNDARY_COST=cost)
            _compare(f"{cost:,}", run(), run(METHOD=FULL_MILP, TIME_LIMIT=seconds) if seconds else None)


def salt_spring() -> None:
    """19,794 cells and four features through `qgis_process`, to 0.5% or for 10 s. The MILP has 40 s."""
    _salt_spring_table({0: 40, 1: 40, 10: 40, 100: 40, 300: 0, 1000: 0}, GAP=0.5, TIME_LIMIT=10)


def one_piece() -> None:
    """Salt Spring, and then the Marxan project, in one piece: to 3% or for 60 s."""
    _salt_spring_table({0: 60, 1: 0, 10: 0, 100: 0}, CONNECTED=True, GAP=3, TIME_LIMIT=60)
    _both("Marxan, 1", partial(tasmania, 1, connected=True), 3, 60)


def scattered() -> Problem:
    """Each feature is in one unit in twenty, at random, so that no two go together."""
    random = np.random.default_rng(1)
    amounts = random.random((400, 10_000)) * (random.random((400, 10_000)) < 0.05)
    return Problem(random.uniform(1, 10, 10_000), amounts, 0.3 * amounts.sum(axis=1))


def many_features() -> None:
    """10,000 units and 400 features, to 1% or for 30 s."""
    head("Case", *HEADINGS)
    _both("Ranges in patches", partial(generated, 100, 400), 1, 30)
    _both("The same, boundary cost 0.2", partial(generated, 100, 400, 0.2), 1, 30)
    _both("The same, boundary cost 1", partial(generated, 100, 400, 1.0), 1, 30)
    _both("Scattered at random", scattered, 1, 30)


def million_cells() -> None:
    """A million cells and 20 features, to 1% or for 120 s."""
    head("Case", *HEADINGS)
    everywhere = {"ranges": (1.0, 1.0)}
    for name, make in {
        "Boundary cost 10": partial(generated, 1000, 20, 10.0),
        "Boundary cost 1, every feature everywhere": partial(generated, 1000, 20, 1.0, **everywhere),
    }.items():
        _compare(name, timed(make, gap=1, time_limit=120), None)


def milp_on_a_million() -> None:
    """The same with a boundary cost of 1, beside the MILP, which needs several GB."""
    head("Case", *HEADINGS)
    _both("Boundary cost 1", partial(generated, 1000, 20, 1.0), 1, 120)


def small() -> None:
    """Small problems to the default 0.01%, or for 30 s. The automatic method hands these to the MIP solver."""
    head("Units, features, boundary cost", *HEADINGS)
    for side, features, cost in ((10, 5, 1.0), (15, 8, 0.0), (30, 4, 0.5)):
        _both(f"{side**2}, {features}, {cost:g}", partial(generated, side, features, cost), 0.01, 30)


CASES = (marxan, salt_spring, one_piece, many_features, million_cells, milp_on_a_million, small)
