"""Routing, against a plain Floyd–Warshall on a lattice, and on small networks whose answers can be added up."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from allocus.solvers.core.errors import InputError
from allocus.solvers.core.options import Options
from allocus.solvers.travel import tuning
from allocus.solvers.travel.problem import MatrixQuestion, ReachQuestion, Roads, RoutesQuestion
from allocus.solvers.travel.solve import solve

SIDE = 6
CENTIMETRE = 1e-5


@pytest.fixture(autouse=True, params=["SciPy", "compiled"])
def searches(request, monkeypatch):
    """Every test runs with the search of small jobs, and with that of large ones."""
    if request.param == "compiled":
        monkeypatch.setattr(tuning, "LEAST_COMPILED_WORK", 0)


def roads(*lines, directions=None, paces=None, **more):
    return Roads(
        np.concatenate(lines).astype(float),
        np.repeat(np.arange(len(lines)), [len(line) for line in lines]),
        np.array(directions or [0] * len(lines)),
        np.array(paces or [1.0] * len(lines)),
        **more,
    )


def ask(network, origins, destinations=None, kind=MatrixQuestion):
    ends = (np.array(points, float) for points in (origins, origins if destinations is None else destinations))
    return solve(kind(network, *ends), Options(threads=2))


def reached(network, origins, destinations):
    answer = ask(network, origins, destinations, ReachQuestion)
    return (answer.to_nodes[answer.ends] + answer.legs[..., None]).min(axis=1).T


def route(network, start, end):
    answer = ask(network, [start], [end], RoutesQuestion)
    first = network.vertices[answer.vertices]
    xy = first + answer.shares[:, None] * (network.vertices[answer.vertices + 1] - first)
    return np.vstack([start, xy[answer.nodes], end])


def length(way):
    return np.hypot(*np.diff(way, axis=0).T).sum()


def town(seed):
    """Streets of 1 km on a lattice, as (start, end, direction, pace), and the travel between all its corners."""
    random = np.random.default_rng(seed)
    corners = list(itertools.product(range(SIDE), repeat=2))
    travel = np.where(np.eye(len(corners)), 0, math.inf)
    streets = []
    for (one, start), (other, end) in itertools.combinations(enumerate(corners), 2):
        if math.dist(start, end) == 1:
            direction = random.choice([0, 0, 0, 1, -1]) if min(start) > 0 and max(end) < SIDE - 1 else 0
            pace = random.uniform(1, 3)
            streets.append((np.array(start, float), np.array(end, float), direction, pace))
            travel[one, other] = pace if direction >= 0 else math.inf
            travel[other, one] = pace if direction <= 0 else math.inf
    for via in range(len(corners)):
        travel = np.minimum(travel, travel[:, via, None] + travel[via])
    return streets, np.array(corners, float), travel


def redrawn(streets, random):
    """The same streets, each perhaps reversed, doubled into two one-way lines, or split, in another order."""
    lines = []
    for start, end, direction, pace in streets:
        for way in (1, -1) if direction == 0 and random.random() < 0.3 else (direction,):
            vertices = start + np.sort([0, 1, *random.random(random.integers(3))])[:, None] * (end - start)
            split = len(vertices) > 2 and direction == way and random.random() < 0.5
            for part in (vertices[:2], vertices[1:]) if split else (vertices,):
                lines.append((part[::-1], -way, pace) if random.random() < 0.5 else (part, way, pace))
    shapes, directions, paces = zip(*(lines[index] for index in random.permutation(len(lines))), strict=True)
    return roads(*shapes, directions=directions, paces=paces)


@pytest.mark.parametrize("seed", range(8))
def test_a_town_gives_one_answer_however_it_is_drawn(seed):
    streets, corners, expected = town(seed)
    assert np.isfinite(expected).all()
    random = np.random.default_rng(seed)
    points = np.vstack([corners, random.uniform(0, SIDE - 1, (30, 2)), corners[:8] + 0.5])  # The last are tied.
    first, second = (redrawn(streets, random) for _ in range(2))
    travel = ask(first, points).travel
    assert travel[: len(corners), : len(corners)] == pytest.approx(expected)
    assert ask(second, points).travel == pytest.approx(travel, abs=CENTIMETRE)
    assert reached(second, points[::2], points[1::2]) == pytest.approx(travel[::2, 1::2], abs=CENTIMETRE)
    assert ask(second, points[:3], points).travel == pytest.approx(travel[:3], abs=CENTIMETRE)
    assert ask(second, points, points[:3]).travel == pytest.approx(travel[:, :3], abs=CENTIMETRE)


@pytest.mark.parametrize("seed", range(3))
def test_a_route_is_as_long_as_its_travel(seed):
    random = np.random.default_rng(seed)
    network = redrawn(town(seed)[0], random)
    network = replace(network, paces=np.ones(len(network.paces)))
    for start, end in random.uniform(0, SIDE - 1, (4, 2, 2)):
        assert length(route(network, start, end)) == pytest.approx(ask(network, [start], [end]).travel.item())


@pytest.mark.parametrize("seed", range(4))
def test_long_lines_that_cross_are_a_lattice_when_crossings_are_joined(seed):
    random = np.random.default_rng(seed)
    xs, ys = np.sort(random.uniform(0, 9, (2, 5)))
    lines = [[(x, -1), (x, 10)] for x in xs] + [[(-1, y), (xs[2], y), (10, y)] for y in ys]
    corners = np.array(list(itertools.product(xs, ys)))
    city_block = np.abs(corners[:, None] - corners).sum(axis=2)
    assert ask(roads(*lines, join_crossings=True), corners).travel == pytest.approx(city_block)
    assert ask(roads(*lines), [(xs[0], -1)], [(xs[1], -1)]).travel.item() == math.inf


@pytest.mark.parametrize(
    ("gap", "tolerance", "joined"),
    [(0, 0, True), (0.009, 0, True), (-0.009, 0, True), (0.02, 0, False), (3, 3, True), (-3, 4, True), (3, 2, False)],
)
def test_an_end_on_another_line_is_a_junction_and_one_that_misses_is_reported(gap, tolerance, joined):
    """The gap is in metres, and negative where the side road overshoots."""
    answer = ask(roads([(0, 0), (2, 0)], [(1, gap / 1000), (1, 1)], tolerance=tolerance / 1000), [(0, 0)], [(1, 1)])
    assert answer.travel.item() == pytest.approx(2 if joined else math.inf, abs=0.007)
    assert answer.near_misses.gaps == pytest.approx([] if joined else [abs(gap) / 1000])
    assert answer.near_misses.vertices.tolist() == ([] if joined else [2])


@pytest.mark.parametrize(
    ("main", "side", "joined"),
    [
        ([(-1, 0), (1, 0)], [(0.1, -1), (0, 0), (0, 1)], True),
        ([(-1, 0), (1, 0)], [(1, 1), (0, CENTIMETRE / 2), (0, 1)], True),
        ([(-1, 0), (CENTIMETRE / 2, 0), (1, 0)], [(0, -1), (0, 0), (0, 1)], True),
        ([(-1, 0), (1, 0)], [(0, -1), (0, 0), (0, 1)], False),
        ([(-1, 0), (1, 0)], [(0.1, -1), (0, 2 * CENTIMETRE), (0, 1)], False),
    ],
    ids=["bent crossroads", "corner", "two vertices", "straight bridge", "bent bridge"],
)
def test_a_vertex_that_was_put_on_another_line_is_a_junction(main, side, joined):
    travel = ask(roads(main, side), [(-1, 0)], [(0, 1)]).travel.item()
    assert travel == pytest.approx(2 if joined else math.inf, abs=2 * CENTIMETRE)
    assert ask(roads(main, side, is_extract=True), [(-1, 0)], [(0, 1)]).travel.item() == math.inf


def test_a_line_may_end_on_itself_and_a_stub_is_no_near_miss():
    loop = [(0, 0), (2, 0), (2, 1), (1, 1), (1, 0)]
    answer = ask(roads(loop, [(0.5, 0), (0.5, 0.003)]), [(0, 0)], [(1, 1)])
    assert answer.travel.item() == pytest.approx(2)
    assert not len(answer.near_misses.gaps)


def test_a_point_joins_all_coincident_lines_but_makes_no_junction_of_them():
    """Between a slow line and a fast one that never meet, only a trip that starts or ends there may choose."""
    lines = ([(0, 1), (0, 0), (4, 0), (4, 1)], [(1, -1), (1, 0), (3, 0), (3, -1)])
    network = roads(*lines, paces=[10, 1], is_extract=True)
    travel = ask(network, [(1.5, 0), (2.5, 0), (0, 1), (3, -1)]).travel
    assert travel[0].tolist() == pytest.approx([0, 1, 25, 2.5])
    assert travel[2, 3] == math.inf


def test_points_across_a_one_way_street_reach_each_other():
    network = roads([(0, 0), (0.7, 0.7)], directions=[1])
    assert ask(network, [(0.3, 0.1), (0.1, 0.3)]).travel.max() == pytest.approx(0.2 * math.sqrt(2))


MAINLAND = [(0, 0), (30, 0)]
ISLAND = [(0, 2), (2, 2)]


def test_an_island_with_both_ends_stands_alone():
    network = roads(MAINLAND, ISLAND, [(1, 2.1), (1.5, 2.1)])  # The last is a lane on the island, and joins nothing.
    homes = [(0, 2), (1, 2.1), (5, 0)]
    clinics = [(2, 2), (0.5, 0)]
    expected = np.array([[2, math.inf], [1.1, math.inf], [math.inf, 4.5]])
    answer = ask(network, homes, clinics)
    assert answer.travel == pytest.approx(expected)
    assert answer.origins.marooned.tolist() == [True, True, False]
    assert reached(network, homes, clinics) == pytest.approx(expected)
    assert length(route(network, homes[1], clinics[0])) == pytest.approx(1.1)


def test_an_island_with_no_destination_joins_the_mainland_and_says_so():
    answer = ask(roads(MAINLAND, ISLAND), [(0, 2)], [(0.5, 0)])
    assert answer.travel.item() == pytest.approx(2.5)
    assert answer.origins.diverted.all()
    assert length(route(roads(MAINLAND, ISLAND), (0, 2), (0.5, 0))) == pytest.approx(2.5)
    assert ask(roads(MAINLAND, ISLAND, max_snap=1), [(0, 2)], [(0.5, 0)]).travel.item() == math.inf


@pytest.mark.parametrize(("on_mainland", "across"), [(10, math.inf), (200, 2)])
def test_where_all_points_are_both_ends_an_island_needs_a_share_of_them_to_stand_alone(on_mainland, across):
    points = [(0, 2), (2, 2), *((x, 0) for x in np.linspace(0, 30, on_mainland))]
    assert ask(roads(MAINLAND, ISLAND), points).travel[0, 1:3].tolist() == pytest.approx([2, across])


def test_two_points_on_a_scrap_use_it_and_reach_all_else_by_the_main_road():
    network = roads(MAINLAND, [(1, 0.1), (1.5, 0.1)])
    expected = np.array([[0.5, 0.1 + 3], [1.5 + 0.1, 4]])
    ends = ([(1, 0.1), (0, 0)], [(1.5, 0.1), (4, 0)])
    assert ask(network, *ends).travel == pytest.approx(expected)
    assert reached(network, *ends) == pytest.approx(expected)


def test_a_one_way_trap_is_entered_by_its_road_and_left_in_a_straight_line():
    network = roads(MAINLAND, [(1, 0), (1, 0.1), (1.2, 0.1)], directions=[0, 1])
    assert ask(network, [(0, 0), (1.2, 0.1)]).travel == pytest.approx(np.array([[0, 1.3], [1.3, 0]]))
    assert ask(network, [(3, 0), (1.2, 0.1)]).travel == pytest.approx(np.array([[0, 2.3], [1.9, 0]]))


def test_the_edge_of_an_extract_may_cut_off_a_longer_one_way_road():
    network = roads(MAINLAND, [(1, 0), (1, 2)], directions=[0, 1])
    assert ask(network, [(1, 2)], [(0, 0)]).travel.item() == math.inf
    assert ask(replace(network, is_extract=True), [(1, 2)], [(0, 0)]).travel.item() == pytest.approx(3)


def test_a_road_that_may_not_be_joined_is_still_travelled():
    lines = ([(0, 0), (0, 1)], [(0, 1), (5, 1)], [(5, 1), (5, 0)])
    travel = ask(roads(*lines, joinable=np.array([True, False, True])), [(1, 1)], [(5, 0)]).travel
    assert travel.item() == pytest.approx(1 + 5 + 1)
    with pytest.raises(InputError, match="may join none"):
        ask(roads(*lines, joinable=np.zeros(3, bool)), [(0, 0)])


def test_far_points_and_free_roads():
    network = roads([(0, 0), (1, 0)], [(1, 0), (2, 0)], paces=[0.0, 2.0], access_pace=0.0, max_snap=1)
    expected = np.array([[0, 1, math.inf], [math.inf] * 3])
    ends = ([(0, 0.5), (0, 3)], [(1, 0), (1.5, 0.5), (9, 9)])
    assert ask(network, *ends).travel == pytest.approx(expected)
    assert reached(network, *ends) == pytest.approx(expected)
    assert reached(network, ends[0], [(9, 9)]).tolist() == [[math.inf], [math.inf]]
