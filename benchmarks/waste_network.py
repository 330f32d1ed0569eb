"""Waste networks on `instances.waste_network`, on the two-stage files, and on Italian municipalities."""

import csv
import math
import time
from functools import partial
from pathlib import Path

import numpy as np

from ..solvers import instances
from ..solvers.core.distance import kilometres, on_earth
from ..solvers.core.options import Options, Solver
from ..solvers.core.run import Run
from ..solvers.examples import waste_from_arrays as from_arrays
from ..solvers.examples import waste_network as problem
from ..solvers.waste_network.model import solve_model
from ..solvers.waste_network.network import make_network
from ..solvers.waste_network.problem import Landfills, Plants, Problem, Stations, Technologies
from . import files
from .harness import data, geometric_mean, head, row, timed, times
from .location_allocation import published


def from_file(path: Path) -> Problem:
    return from_arrays(files.two_stage(path.read_text()))


def region(code: str, stations: int, plants: int, landfills: int) -> Problem:
    """Real tonnages a year. The sites, which are random municipalities, and all costs and capacities are invented."""
    with data("italy/municipal_waste.csv").open(encoding="utf-8") as file:
        towns = [town for town in csv.DictReader(file) if town["region"] == code]
    waste = np.array([float(town["waste_t_per_year"]) for town in towns])
    homes, random = on_earth(np.array([[town["lon"], town["lat"]] for town in towns], float)), np.random.default_rng(1)
    places, total = homes[random.permutation(len(homes))[: stations + plants + landfills]], waste.sum()
    names, reduction, cost = zip(*instances.TECHNOLOGIES, strict=True)
    size = total / 12
    table = Technologies(
        list(map(str, names)), np.array(reduction), size, 0.6 * size * np.array(cost), 0.4 * np.array(cost)
    )
    limits = (0.02 * total, total * random.uniform(0.08, 0.16, landfills), False, 5)
    return Problem(
        waste,
        kilometres(homes[:, None], places),
        kilometres(places[: stations + plants, None], places),
        Landfills(landfills, random.uniform(30, 40, landfills), 500_000, *limits),
        Stations(stations, 330_000, 150_000),
        Plants(plants, table),
    )


def _plain(made: Problem, solver: Solver, limit: float) -> float:
    started = time.perf_counter()
    solve_model(make_network(made), Run(Options(limit, gap=0, threads=1, solver=solver)))
    return min(limit, time.perf_counter() - started)


def against_plain_model() -> None:
    """Proven optima with 50 of everything. SCIP is stopped once it is slower than HiGHS; CP-SAT takes no flows."""
    head("Landfills", "Seed", "Optimum", "Automatic", "Within 1% after", "HiGHS", "SCIP", "Ratio", "Ratio to 1%")
    ratios = []
    for landfills in (2, 3, 4):
        for seed in range(1, 6):
            ours, highs = (
                timed(partial(problem, landfills, seed), gap=0),
                _plain(problem(landfills, seed), Solver.HIGHS, 600),
            )
            scip = _plain(problem(landfills, seed), Solver.SCIP, highs)
            near = next(seconds for seconds, best, _ in ours.history if best <= 1.01 * ours.objective)
            ratios.append((scip / ours.seconds, scip / near))
            shown = (f"{near:.2f} s", f"{highs:.1f} s", f"{scip:.1f} s" if scip < highs else "slower")
            row(landfills, seed, ours.objective, ours, *shown, *map(times, ratios[-1]))
    print("\nGeometric means:", *(times(geometric_mean(column)) for column in zip(*ratios, strict=True)))


def papers_methods() -> None:
    """Seed 1, to 0.01% with a limit of 120 s."""
    head("Landfills", "Automatic", "With inequalities", "Heuristic", "Heuristic's plan is dearer by")
    for landfills in (2, 3, 4):
        ours, full, rough = (timed(partial(problem, landfills, 1), method=one, time_limit=120) for one in range(3))
        row(landfills, ours, full, rough, f"{max(0, rough.objective / ours.objective - 1):.1%}")


def two_stage() -> None:
    """With a limit of 60 s."""
    head("File", "Best known", "Found", "Difference", "Automatic")
    for path, value in published("two_stage").items():
        ours = timed(partial(from_file, path), time_limit=60)
        row(path.stem, value, ours.objective, f"{ours.objective / value - 1:+.2%}", ours)


def lombardy() -> None:
    """1,219 municipalities, 100 stations, 20 plant sites of 5 technologies and 30 landfills."""
    head("Gap asked for", "Objective", "Automatic")
    for gap in (1, 0.01):
        ours = timed(partial(region, "LOM", 100, 20, 30), gap=gap)
        row(f"{gap}%", ours.objective if math.isfinite(ours.objective) else "", ours)


CASES = (against_plain_model, papers_methods, two_stage, lombardy)
