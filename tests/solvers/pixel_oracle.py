"""Random pixel allocations, and their optima from the plain model, written here and solved by SciPy."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import optimize, sparse

from allocus.solvers.core.distance import on_earth
from allocus.solvers.core.errors import NoPlanError
from allocus.solvers.core.options import Options
from allocus.solvers.pixel_allocation.problem import ByRoad, Problem, StraightLines
from allocus.solvers.pixel_allocation.solve import solve


def random_problem(seed, pixels=(4, 22), minimums=True):
    rng = np.random.default_rng(seed)
    sources, count = int(rng.integers(1, 5)), int(rng.integers(*pixels))
    places = rng.integers(0, 6, (sources + count, 2)) if seed % 2 else rng.uniform(0, 6, (sources + count, 2))
    travel = StraightLines(*np.split(on_earth(places / 100 + 40) if seed % 5 == 0 else places * 1.0, [sources]))
    if seed % 5 == 1:
        to_nodes = rng.choice([1.0, 2, 3, 4, math.inf], (5, sources))
        travel = ByRoad(to_nodes, rng.integers(0, 5, (count, 2)), rng.choice([0.5, 1, math.inf], (count, 2)))
    capacity = np.round(rng.uniform(0, 8, count), seed % 3)
    return Problem(
        np.round(rng.dirichlet(np.full(sources, 3)) * capacity.sum() * rng.uniform(0.1, 0.7), 1),
        capacity,
        travel,
        [0.0, rng.uniform(-2, 4, count), rng.integers(0, 3, count) * 1.0][rng.integers(3)],
        float(rng.choice([1, 1, 0.3, 0])),
        float(rng.choice([0, 2, 3.5])) * minimums,
        float(rng.choice([0, 1.5, 2.5])) * minimums,
        float(rng.choice([math.inf, math.inf, 3])),
        float(rng.choice([math.inf, math.inf, 4.1])),
    )


def with_own_limits(problem, seed):
    """Limits on a link for each source, and a minimum for each pixel."""
    rng = np.random.default_rng([seed, 1])
    sources, pixels = len(problem.supply), len(problem.capacity)
    return replace(
        problem,
        min_per_pixel=rng.choice([0, 0, 2, 3.5], pixels),
        min_per_link=float(rng.choice([0, 0, 1])),
        source_min_per_link=rng.choice([0, 1, 1.7], sources),
        source_max_per_link=rng.choice([2, 2.6, 4, math.inf], sources),
        pixel_size=rng.uniform(0.8, 1.2, pixels) if seed % 2 else 1.0,
    )


def plain_optimum(problem):
    """Amounts, then a binary a link, then a binary a pixel."""
    sources, pixels = len(problem.supply), len(problem.capacity)
    travel = problem.travel.between(np.arange(sources)[:, None], np.arange(pixels))
    allowed = np.isfinite(travel) & (travel <= problem.max_travel)
    costs = problem.transport_cost * np.where(allowed, travel, 0) + problem.application_cost
    by_source = np.ones((sources, pixels)) * problem.pixel_size
    least = np.maximum(problem.min_per_link, (by_source.T * problem.source_min_per_link).T).ravel()
    most = np.minimum(problem.max_per_link, (by_source.T * problem.source_max_per_link).T)
    most, links = (np.minimum(problem.capacity, most) * allowed).ravel(), sparse.eye(costs.size)
    sent, load = (
        sparse.kron(sparse.eye(sources), np.ones((1, pixels))),
        sparse.kron(np.ones((1, sources)), sparse.eye(pixels)),
    )
    rows = sparse.bmat(
        [
            [sent, None, None],
            [links, -sparse.diags(most), None],
            [-links, sparse.diags(least), None],
            [load, None, -sparse.diags(problem.capacity)],
            [-load, None, sparse.diags(problem.min_per_pixel * np.ones(pixels))],
        ]
    )
    limits, sizes = rows.shape[0] - sources, [costs.size, costs.size + pixels]
    answer = optimize.milp(
        np.pad(costs.ravel(), (0, sizes[1])),
        constraints=(
            rows,
            np.pad(problem.supply, (0, limits), constant_values=-np.inf),
            np.pad(problem.supply, (0, limits)),
        ),
        integrality=np.repeat([0, bool(least.any() or np.any(problem.min_per_pixel))], sizes),
        bounds=(0, np.repeat([np.inf, 1], sizes)),
        options={"mip_rel_gap": 0, "mip_feasibility_tolerance": 1e-9},
    )
    assert answer.status in (0, 2)
    return answer.fun


@cache
def case(seed, *more):
    problem = random_problem(seed, *more)
    return problem, plain_optimum(problem)


@cache
def own_limits_case(seed, *more):
    problem = with_own_limits(random_problem(seed, *more), seed)
    return problem, plain_optimum(problem)


def assert_solves(problem, optimum, **options):
    if optimum is None:
        with pytest.raises(NoPlanError):
            solve(problem, Options(**options))
        return
    result, room = solve(problem, Options(**options)), 1e-5 * max(1, abs(optimum))
    assert result.status == "optimal"
    assert optimum - room <= result.objective <= optimum + room + options["gap"] / 100 * max(1, abs(result.objective))
    assert max(bound for _, _, bound in result.history) <= optimum + room
