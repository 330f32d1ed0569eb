"""Waste networks on Italian municipalities, on `instances.waste_network`, and on the two-stage files."""

import csv
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ..solvers.core.distance import kilometres, on_earth
from ..solvers.core.options import Options, Solver
from ..solvers.core.questions import Answered, Questions
from ..solvers.examples import waste_from_arrays as from_arrays
from ..solvers.examples import waste_network as problem
from ..solvers.waste_network.problem import (
    CASE_STUDY_INEQUALITIES,
    NO_PLANT,
    Landfills,
    Plants,
    Problem,
    Stations,
    Technologies,
)
from ..solvers.waste_network.solve import solve
from . import files
from .harness import (
    FULL_MILP,
    Timing,
    check_published,
    data,
    dearer_by,
    geometric_mean,
    head,
    published_values,
    row,
    timed,
    times,
)

REGIONS = {"TOS": (30, 10, 10), "ER": (40, 12, 12), "CAM": (50, 15, 15), "LOM": (100, 20, 30)}
"""The numbers of stations, plant sites and landfills."""


def two_stage_files() -> dict[Path, float]:
    """The best known value of each."""
    values = published_values("two_stage")
    return {data(f"benchmarks/two_stage/{name}.txt"): value for name, (value, _) in values.items()}


def from_file(path: Path) -> Problem:
    """One of the two-stage files."""
    return from_arrays(files.two_stage(path.read_text()))


def municipalities(region: str | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The places, the tonnes a year and the people of a region's, or of all."""
    with data("italy/municipal_waste.csv").open(encoding="utf-8") as file:
        towns = [town for town in csv.DictReader(file) if region in (None, town["region"])]
    values = np.array(
        [[town[name] for name in ("lon", "lat", "waste_t_per_year", "population")] for town in towns], float
    )
    return on_earth(values[:, :2]), values[:, 2], values[:, 3]


def regional(
    region: str | None, stations: int, plants: int, landfills: int, seed: int = 1, regions: int = 1
) -> Problem:
    """As the everyday jobs: the landfills that may open take 60% of the waste, so several plants must be built.

    The sites are random municipalities, and costs and capacities are invented. Plants and landfills are sized for one
    of so many `regions`.
    """
    homes, waste, _ = municipalities(region)
    random = np.random.default_rng(seed)
    chosen = [random.choice(len(homes), count, replace=False) for count in (stations, plants, landfills)]
    places = homes[np.concatenate(chosen)]
    share = waste.sum() / regions
    capacity = share * np.array([0.08, 0.15, 0.25])
    names = ("compost", "mechanical", "incinerator")
    table = Technologies(names, np.array([35.0, 50, 80]), capacity, capacity * [15, 22, 45], np.array([25.0, 35, 60]))
    return Problem(
        waste,
        kilometres(homes[:, None], places),
        kilometres(places[: stations + plants, None], places),
        Landfills(landfills, random.uniform(40, 90, landfills), 500_000, maximum=0.6 * share / 5, most=5 * regions),
        Stations(stations, random.uniform(200_000, 400_000, stations), 3 * waste.sum() / stations),
        Plants(plants, table),
        collection_cost=0.8,
        haul_cost=0.2,
    )


def emilia_romagna() -> Problem:
    """The manual's example."""
    homes, waste, people = municipalities("ER")
    stations = homes[people > 20_000]
    plants = homes[people > 100_000]
    landfills = homes[abs(people - 9500) <= 500]
    places = np.vstack([stations, plants, landfills])
    columns = np.array([[60.0, 84], [300_000, 400_000], [8e6, 18e6], [25, 44]])
    return Problem(
        waste,
        kilometres(homes[:, None], places),
        kilometres(places[: -len(landfills), None], places),
        Landfills(len(landfills), 35.0, maximum=450_000.0, most=4),
        Stations(len(stations), 600_000.0, 250_000.0),
        Plants(len(plants), Technologies(("Digestion", "Mass burn"), *columns)),
    )


def _with_inequalities(make: Callable[[], Problem], inequalities: tuple[int, ...]) -> Problem:
    return replace(make(), inequalities=inequalities)


def best_plain_model(make: Callable[[], Problem], **options: float) -> Timing:
    """The best of HiGHS and SCIP, each with and without the paper's inequalities. CP-SAT takes no flows."""
    tries = [
        timed(partial(_with_inequalities, make, inequalities), method=FULL_MILP, solver=solver, **options)
        for solver in (Solver.HIGHS, Solver.SCIP)
        for inequalities in ((), CASE_STUDY_INEQUALITIES)
    ]
    return min(tries, key=lambda one: (bool(one.failure), max(one.gap, options["gap"]), one.seconds))


def beside_plain_model(name: str, make: Callable[[], Problem]) -> None:
    """Print a row of `several_plants`."""
    ours = timed(make, gap=0.1, time_limit=30)
    plain = best_plain_model(make, gap=0.1, time_limit=30)
    built = solve(make(), Options(gap=0.1, threads=1, time_limit=30)).solution.technologies != NO_PLANT
    row(name, int(built.sum()), ours.objective, ours, plain, dearer_by(plain, ours))


def several_plants() -> None:
    """Regions whose landfills cannot take all the waste, to a gap of 0.1% or for 30 s."""
    head("Region", "Plants built", "Objective", "Automatic", "Best plain model", "Its plan is dearer by")
    for code, counts in REGIONS.items():
        beside_plain_model(code, partial(regional, code, *counts))
    beside_plain_model("ER, as in the manual", emilia_romagna)


def against_paper() -> None:
    """The paper's model with its inequalities in HiGHS, and its heuristic, on two regions. To 0.1% or for 30 s."""
    head("Region", "Automatic", "The paper's model", "Its plan is dearer by", "The paper's heuristic", "Dearer by")
    for code in ("TOS", "CAM"):
        make = partial(regional, code, *REGIONS[code])
        ours, *papers = (timed(make, method=method, solver=Solver.HIGHS, gap=0.1, time_limit=30) for method in range(3))
        row(code, ours, *(cell for one in papers for cell in (one, dearer_by(one, ours))))


def italy() -> None:
    """4,310 municipalities, 300 stations, 60 plant sites and 80 landfills, to a gap of 1% or for 120 s."""
    head("Plants and landfills are sized for", "Seed", "Objective", "Automatic")
    for regions, seed in ((1, 1), (1, 2), (1, 3), (4, 1)):
        ours = timed(partial(regional, None, 300, 60, 80, seed, regions), gap=1, time_limit=120)
        row("the country" if regions == 1 else "a quarter of it", seed, ours.objective, ours)


def regrets() -> None:
    """Every candidate's, to 0.1% or for 60 s. The widest is from a regret to its bound, in percent of the objective."""
    head("Region", "Candidates", "Seconds", "Widest")
    for code, counts in REGIONS.items():
        result = solve(Questions(regional(code, *counts), regrets=True), Options(gap=0.1, threads=1, time_limit=60))
        assert isinstance(result, Answered)
        widths = np.asarray(result.regret) - np.asarray(result.regret_bound)
        row(code, sum(counts), f"{result.seconds:.1f}", f"{widths.max() / result.objective:.2%}")


def two_threads() -> None:
    """Lombardy, to a gap of 0.1%."""
    head("One thread", "Two threads", "Ratio")
    one, two = (timed(partial(regional, "LOM", *REGIONS["LOM"]), gap=0.1, threads=threads) for threads in (1, 2))
    row(one, two, times(one.seconds / two.seconds))


def papers_size() -> None:
    """Proven optima with 50 of everything, or for 120 s. These build hardly any plant."""
    head("Landfills", "Seed", "Optimum", "Automatic", "Best plain model", "Ratio")
    ratios = []
    for landfills in (2, 3, 4):
        for seed in (1, 2):
            make = partial(problem, landfills, seed)
            ours = timed(make, gap=0)
            plain = best_plain_model(make, gap=0, time_limit=120)
            ratios.append(plain.seconds / ours.seconds)
            row(landfills, seed, ours.objective, ours, plain, times(ratios[-1]))
    print("\nGeometric mean:", times(geometric_mean(ratios)))


def papers_heuristic() -> None:
    """With 50 of everything, to 0.01% or for 120 s."""
    head("Landfills", "Automatic", "Heuristic", "Heuristic's plan is dearer by")
    for landfills in (2, 3, 4):
        ours, rough = (timed(partial(problem, landfills, 1), method=method, time_limit=120) for method in (0, 2))
        row(landfills, ours, rough, f"{max(0, rough.objective / ours.objective - 1):.1%}")


def two_stage() -> None:
    """To 0.01% or for 60 s."""
    head("File", "Best known", "Found", "Difference", "Automatic")
    for path, value in two_stage_files().items():
        ours = timed(partial(from_file, path), time_limit=60)
        check_published(path.stem, ours.objective, ours.bound, value, proven=False, rounding=0.5)
        row(path.stem, value, ours.objective, f"{ours.objective / value - 1:+.2%}", ours)


CASES = (several_plants, against_paper, italy, regrets, two_threads, papers_size, papers_heuristic, two_stage)
