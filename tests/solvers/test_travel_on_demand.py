"""Travel searched for on demand, against the whole matrix, on roads with one-way streets, scraps and islands."""

from dataclasses import replace

import numpy as np
import pytest

from allocus.solvers.core.options import Options
from allocus.solvers.location_allocation import instance
from allocus.solvers.location_allocation.neighbours import nearest_among
from allocus.solvers.location_allocation.problem import Problem
from allocus.solvers.location_allocation.solve import solve as locate
from allocus.solvers.travel.problem import AlongRoads, MatrixQuestion, Roads, SurveyQuestion
from allocus.solvers.travel.solve import solve


def region(seed, one_way=0.3):
    """A lattice of 12 km with some streets missing, a stray line inside it, and an island 1 km off its edge."""
    random = np.random.default_rng(seed)
    lines = [[(x, y), (x + east, y + 1 - east)] for x in range(12) for y in range(12) for east in (0, 1)]
    lines = [line for line in lines if random.random() > 0.05]
    lines += [[(4.4, 4.5), (4.6, 4.5)], [(-1, 2), (-1, 4)]]
    directions = random.choice([-1, 1], len(lines)) * (random.random(len(lines)) < one_way)
    vertices = np.concatenate(lines).astype(float)
    roads = Roads(vertices, np.repeat(np.arange(len(lines)), 2), directions, random.uniform(1, 2, len(lines)))
    homes = np.vstack([random.uniform(0, 12, (150, 2)), [(4.5, 4.45), (-1.1, 2.5), (-1.1, 3.5)]])
    sites = np.vstack([random.uniform(0, 12, (55, 2)), homes[:4], *[(4.55, 4.45), (-1.1, 3)][: seed % 3]])
    return roads, homes, sites


@pytest.mark.parametrize("seed", range(6))
def test_lists_pairs_and_warnings_equal_the_matrix(seed):
    places = region(seed)
    whole = solve(MatrixQuestion(*places))
    along = AlongRoads(*places)
    points, sites = along.shape
    assert along.block(np.arange(points)) == pytest.approx(whole.travel)

    for radius, count in ((np.inf, 8), (3.0, sites), (4.0, 20)):
        starts, listed, travel, beyond = along.lists(np.arange(sites), radius, count - np.arange(points) % 5, 2)
        owners = np.repeat(np.arange(points), np.diff(starts))
        assert travel == pytest.approx(whole.travel[owners, listed])
        assert len(listed) < 0.6 * points * sites
        others = whole.travel.copy()
        others[owners, listed] = np.inf
        assert (others.min(axis=1) >= np.minimum(beyond, radius) - 1e-9).all()
        assert along.block(np.arange(points)) == pytest.approx(whole.travel)

    some = np.arange(seed, sites, 7)
    assert nearest_among(along, some)[1] == pytest.approx(whole.travel[:, some].min(axis=1))

    survey = solve(SurveyQuestion(*places))
    assert survey.without_route == np.isinf(whole.travel).sum()
    assert survey.origins.diverted.any()
    for ours, theirs in ((survey.origins, whole.origins), (survey.destinations, whole.destinations)):
        assert (ours.diverted == theirs.diverted).all()


@pytest.mark.parametrize(
    "settings",
    [
        {"max_sites": 5},
        {"goal": 1, "max_sites": 5},
        {"goal": 2, "max_travel": 7},
        {"goal": 3, "max_sites": 4, "max_travel": 3},
        {"max_sites": 4, "capacity": 42, "single_source": False},
    ],
)
def test_a_plan_on_short_lists_is_as_good_as_on_the_matrix(settings, monkeypatch):
    places = region(3, one_way=0)
    problem = Problem(solve(MatrixQuestion(*places)).travel, **settings)
    expected = locate(problem, Options(gap=0, threads=1))
    for name, value in {"LISTED_WHOLE": 0, "SHORTEST_LIST": 3, "LISTED_PER_OPEN_SITE": 0.3}.items():
        monkeypatch.setattr(instance, name, value)
    result = locate(replace(problem, travel=AlongRoads(*places)), Options(gap=0, threads=1))
    assert (result.objective, result.status) == (pytest.approx(expected.objective), "optimal")
