"""The questions about a plan, on Porto Alegre's everyday jobs. `SEED` picks the jobs' variant, as in `everyday`."""

import csv
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..solvers.core.errors import percent
from ..solvers.core.options import Options
from ..solvers.core.tolerances import LIMIT_SLACK, VERIFIED_EXCESS
from ..solvers.location_allocation.curve import Curve
from ..solvers.location_allocation.problem import Problem
from ..solvers.location_allocation.solve import solve, warm_up
from .everyday import chosen_seed, written_jobs
from .harness import FAILURES, head, new_profile, row, times

REGRET_SECONDS = 60
REGRET_GAP = 0.5
COLD_SAMPLE = 20
MOST_SITES = 30
SEEDS = range(3)


class City:
    """The jobs, and a way to run them."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.jobs = {name: job["parameters"] for name, job in written_jobs(folder, chosen_seed()).items()}
        self._qgis = new_profile(folder)

    def run(self, algorithm: str, parameters: dict[str, Any]) -> tuple[dict[str, Any], float]:
        """The outputs, and the seconds of the whole run."""
        started = time.perf_counter()
        return self._qgis.run(algorithm, parameters, self._folder), time.perf_counter() - started

    def column(self, file: str, name: str) -> np.ndarray:
        """NaN where it is empty."""
        with (self._folder / file).open(encoding="utf-8-sig") as table:
            return np.array([float(entry[name] or "nan") for entry in csv.DictReader(table)])

    def median(self) -> Problem:
        """`city_median`, with its travel as a matrix."""
        job = self.jobs["city_median"]
        ends = {"ORIGINS": job["DEMAND"], "DESTINATIONS": job["CANDIDATES"]}
        self.run("travelcosts", ends | {"NETWORK": job["NETWORK"], "OUTPUT": "travel.csv"})
        people = self.column(job["DEMAND"], job["WEIGHT"])
        travel = self.column("travel.csv", "travel").reshape(len(people), -1)
        warm_up(Options(threads=1))
        return Problem(np.nan_to_num(travel, nan=np.inf), weight=people, max_sites=job["FACILITIES"])


@contextmanager
def city() -> Iterator[City]:
    """In a temporary folder."""
    with tempfile.TemporaryDirectory() as folder:
        yield City(Path(folder))


def _regrets_of(*names: str) -> None:
    head("Job", "Candidates", "Within 0.5%", "Median bracket", "Widest bracket", "Solve (s)")
    with city() as town:
        for name in names:
            settings = {"GAP": REGRET_GAP, "TIME_LIMIT": REGRET_SECONDS, "THREADS": 1, "OUTPUT": "sites.csv"}
            results, _ = town.run("locateallocate", town.jobs[name] | settings | {"OUTPUT_CANDIDATES": "all.csv"})
            regret, bound = (town.column("all.csv", field) for field in ("regret", "regret_bound"))
            widths = 100 * np.nan_to_num(regret - bound, nan=np.inf)[~np.isnan(bound)] / results["OBJECTIVE"]
            within = int((widths <= REGRET_GAP * (1 + VERIFIED_EXCESS)).sum())
            row(
                name,
                len(widths),
                within,
                percent(np.median(widths)),
                percent(widths.max()),
                f"{results['SECONDS']:.1f}",
            )


def regrets() -> None:
    """Every candidate's regret through `qgis_process` on one thread, to 0.5% of the objective or for 60 s."""
    _regrets_of("city_median")


def hard_regrets() -> None:
    """The same under other goals, and with capacities."""
    _regrets_of("city_most", "city_centre", "city_capacities")


def cold_regrets() -> None:
    """What a user would do instead on `city_median`: a solve to 0.5% with each candidate required, for 20 of them."""
    with city() as town:
        problem = town.median()
    sites = np.random.default_rng(1).choice(problem.site_count, COLD_SAMPLE, replace=False)
    forced = [replace(problem, required=np.arange(problem.site_count) == site) for site in sites]
    each = np.mean([solve(one, Options(gap=REGRET_GAP, threads=1)).seconds for one in forced])
    head("Mean solve (s)", "Times the number of candidates (s)")
    row(f"{each:.2f}", round(each * problem.site_count))


def curve() -> None:
    """1 to 30 sites on `city_median`, beside 30 solves on the same matrix. One thread, summed over three seeds."""
    with city() as town:
        problem = town.median()
        head("Gap", "Curve (s)", "30 solves (s)", "Ratio")
        for gap in (1.0, 0.1, 0.01):
            together, apart = np.sum([_both_ways(problem, Options(gap=gap, threads=1, seed=seed)) for seed in SEEDS], 0)
            row(f"{gap}%", f"{together:.1f}", f"{apart:.1f}", times(together / apart))
        job = town.jobs["city_median"] | {"GAP": 0.1, "THREADS": 1, "OUTPUT": "out.csv"}
        one = town.run("locateallocate", job)[1]
        del job["FACILITIES"]
        whole = town.run("locatecurve", job | {"FACILITIES_FROM": 1, "FACILITIES_TO": MOST_SITES})[1]
    print(f"\nThrough qgis_process, with the routing, to 0.1%: the curve {whole:.1f} s, and a single plan {one:.1f} s.")


def _both_ways(problem: Problem, options: Options) -> tuple[float, float]:
    """The seconds of the curve and of the separate solves. Neither's bound may pass the other's plan."""
    started = time.perf_counter()
    points = solve(Curve(problem, 1, MOST_SITES), options).solution
    between = time.perf_counter()
    results = [solve(replace(problem, max_sites=point.max_sites), options) for point in points]
    for point, result in zip(points, results, strict=True):
        if max(point.bound, result.bound) > min(point.objective, result.objective) * LIMIT_SLACK:
            FAILURES.append(f"The curve and the single solve disagree at {point.max_sites} sites.")
    return between - started, time.perf_counter() - between


CASES = (regrets, hard_regrets, cold_regrets, curve)
