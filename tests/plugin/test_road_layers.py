"""Road layers as users bring them: how they are drawn, their directions, speeds and costs, and where they lie."""

import csv
import itertools
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsCoordinateReferenceSystem
from support import UTM, X, Y, rows, run, vector
from travelling import places, roads, trips_fixture

from allocus.algorithms.gis.compat import Wkb
from allocus.algorithms.gis.layers import Vector
from allocus.algorithms.gis.projection import DEGREES, reproject
from allocus.algorithms.gis.roads.speeds import speed_of
from allocus.algorithms.gis.vector.geometry import line, paths

trips = trips_fixture()

STREET = [(0, 0), (1000, 0)]
NEXT_STREET = [(1000, 0), (2000, 0)]


def ends_of_street(length=1000):
    return places(a=(0, 0), b=(length, 0))


def flow(trips, reverse=False):
    """The line from the first origin to the last destination."""
    origins, destinations = trips.layers
    one = np.ones(1)
    layer = trips.travel.flows((origins, [0]), (destinations, [-1]), one, one, one, None, reverse)
    (geometry,) = layer.geometries()
    assert geometry.wkbType() == layer.kind
    return paths(geometry)


def test_islanders_use_their_own_clinic(trips):
    network = roads([(0, 0), (30_000, 0)], [(0, 2000), (2000, 2000)])
    found = trips(places(islander=(0, 2000)), places(island=(2000, 2000), mainland=(500, 0)), NETWORK=network)
    assert found == pytest.approx({"islander>island": 2, "islander>mainland": None})
    assert 'nearest to "islander" is on an island' in trips.warnings


def test_in_porto_alegre_the_people_of_ilha_da_pintada_use_its_clinic(data):
    """They live west of 51.25° W and south of 30.02° S, a kilometre of water from the city's roads."""
    with (data / "porto_alegre" / "population.csv").open() as file:
        cells = [row for row in csv.DictReader(file) if float(row["lon"]) < -51.22 and row["population"].isdigit()]

    def layer(name, chosen):
        xy = [(row["lon"], row["lat"]) for row in chosen]
        return vector(name, xy, "EPSG:4326", name=[row["id"] for row in chosen])

    islanders = {row["id"] for row in cells if float(row["lon"]) < -51.25 and -30.04 < float(row["lat"]) < -30.02}
    clinics = [row for row in cells if row["healthcare"] not in ("0", "", "NA")]
    (own,) = islanders & {row["id"] for row in clinics}
    given = {"DEMAND": layer("homes", cells), "CANDIDATES": layer("clinics", clinics), "FACILITIES": 3}
    given |= {"DEMAND_ID": "name", "CANDIDATES_ID": "name", "NETWORK": str(data / "porto_alegre" / "roads.gpkg")}
    flows = rows(run("locateallocate", **given, OUTPUT_FLOWS="flows.gpkg")["OUTPUT_FLOWS"])
    assert len(islanders) == 7
    assert {row["from_id"] for row in flows if row["to_id"] == own} == islanders


@pytest.mark.parametrize("tolerance", [0, 5])
def test_a_side_road_that_ends_between_two_vertices_is_joined(trips, tolerance):
    network = roads([(0, 0), (2000, 0)], [(1000, 0), (1000, 1000)], [(2000, 0), (2000, 1000), (1000, 1000)])
    found = trips(places(a=(0, 0), b=(1000, 500)), NETWORK=network, NETWORK_TOLERANCE=tolerance)
    assert (found["a>b"], trips.warnings) == (pytest.approx(1.5), "")


@pytest.mark.parametrize("crs", ["EPSG:4326", UTM])
def test_so_is_one_that_ends_on_a_long_line_of_latitude(trips, crs):
    """On the ground that line is a curve, which the end misses by a metre if it is taken to be straight."""
    network = vector("roads", ["LineString(15 60, 15.1 60)", "LineString(15.05 60, 15.05 59.99)"], "EPSG:4326")
    xy = reproject(np.array([[15, 60], [15.05, 59.99]]), DEGREES, QgsCoordinateReferenceSystem(crs))
    found = trips(vector("p", xy.tolist(), crs, name=["a", "b"]), NETWORK=network)
    assert found["a>b"] == pytest.approx(0.05 * 55.8 + 0.01 * 111.41, rel=1e-3)


def test_ends_that_nearly_meet_are_counted_with_the_tolerance_that_joins_them(trips):
    network = roads([(0, 0), (3000, 0)], [(1000, 0.4), (1000, 900)], [(2000, -1.25), (2000, 900)])
    points = places(a=(1000, 900), b=(2000, 900))
    assert trips(points, NETWORK=network)["a>b"] is None
    assert '2 line ends of "roads" are within 5 m' in trips.warnings
    assert 'Road "2" of "roads", is 0.40 m away.' in trips.warnings
    assert "set Roads: tolerance (NETWORK_TOLERANCE) to 1.3." in trips.warnings
    assert trips(points, NETWORK=network, NETWORK_TOLERANCE=1.3)["a>b"] == pytest.approx(2.8, abs=0.003)
    assert trips.warnings == ""


def test_crossings_are_joined_on_request(trips):
    crossing = roads([(-1000, 0), (1000, 0)], [(0, -1000), (0, 1000)])
    assert trips(places(a=(1000, 0), b=(0, 1000)), NETWORK=crossing, JOIN_CROSSINGS=True)["a>b"] == pytest.approx(2)


def test_a_street_stored_as_two_opposite_one_way_lines_goes_both_ways(trips):
    network = roads(STREET, STREET[::-1], oneway=["yes", "yes"])
    found = trips(places(a=(400, 0), b=(600, 0)), NETWORK=network, DIRECTION_FIELD="oneway")
    assert (found["a>b"], found["b>a"]) == pytest.approx((0.2, 0.2))


@pytest.mark.parametrize(
    ("words", "there", "back"),
    [
        (["forward", "Y", "In Direction", " One-Way", True, 1.0], 1, None),
        (["backward", "In Opposite Direction", "-1.0", -1], None, 1),
        (["Both directions", "N", "two-way", "B", False, 0], 1, 1),
    ],
)
def test_the_usual_words_for_a_direction_are_understood(trips, words, there, back):
    for word in words:
        found = trips(ends_of_street(), NETWORK=roads(STREET, way=[word]), DIRECTION_FIELD="way")
        assert (found["a>b"], found["b>a"]) == pytest.approx((there, back)), word
        assert "not understood" not in trips.warnings


def test_other_directions_are_counted_and_an_expression_mends_them(trips):
    network = roads(STREET, NEXT_STREET, [(2000, 0), (3000, 0)], way=["2", "2", "up"])
    assert trips(ends_of_street(), NETWORK=network, DIRECTION_FIELD="way")["a>b"] == pytest.approx(1)
    assert (
        '3 lines of "roads" have a direction that is not understood, and so is ignored: "2" and "up"' in trips.warnings
    )
    assert trips(ends_of_street(), NETWORK=network, DIRECTION="if(way = '2', -1, 0)")["a>b"] is None
    assert "Clear one" in trips.refusal(ends_of_street(), NETWORK=network, DIRECTION="1", DIRECTION_FIELD="way")


def test_codes_that_could_mean_two_things_get_a_warning(trips):
    network = roads(STREET, NEXT_STREET, [(1000, 0), (1000, 500), (2000, 500), (2000, 0)], way=["FT", "N", None])
    assert trips(ends_of_street(2000), NETWORK=network, DIRECTION_FIELD="way")["a>b"] == pytest.approx(3)
    assert 'closed both ways, by the direction "N"' in trips.warnings
    trips(ends_of_street(), NETWORK=roads(STREET, NEXT_STREET, way=["T", "F"]), DIRECTION_FIELD="way")
    assert "If they mean false and true" in trips.warnings
    tagged = roads(STREET, NEXT_STREET, highway=["primary"] * 2, oneway=["T", "F"])
    trips(ends_of_street(), NETWORK=tagged, NETWORK_MODE=1)
    assert "If they mean false and true" in trips.warnings


def test_speeds_are_read_as_openstreetmap_writes_them():
    known = {"30 mph": 48.28032, "30mph": 48.28032, "50 km/h": 50, "10 knots": 18.52, "walk": 5, "none": 140}
    known |= {"DE:urban": 50, "DE:rural": 100, "IT:rural": 90, "DE:zone:30": 30, "FR:zone30": 30, "GB:zone20": 32.18688}
    known |= {"50;70": 50, "70|50": 50, "['60', '40']": 40, "signals;80": 80, "7,5": 7.5}
    assert {text: speed_of(text) for text in known} == pytest.approx(known)
    assert np.isnan([speed_of(text) for text in ("0", "signals", "variable", "XX:other", "")]).all()
    assert [speed_of(text) for text in ("fast", "-5", "30 m", "1,000")] == [None] * 4


def test_a_speed_of_zero_is_unknown_and_counted(trips):
    network = roads(STREET, NEXT_STREET, zero=[60, 0], mph=["60", "30 mph"], word=["60", "fast"], back=[60, -5])
    assert trips(ends_of_street(2000), NETWORK=network, SPEED="zero")["a>b"] == pytest.approx(1 + 60 / 50)
    assert '1 of 2 lines of "roads" have no known speed, and take 50 km/h' in trips.warnings
    assert trips(ends_of_street(2000), NETWORK=network, SPEED="mph")["a>b"] == pytest.approx(2.243, abs=1e-3)
    assert 'Road "2" of "roads" has the speed "fast"' in trips.refusal(ends_of_street(), NETWORK=network, SPEED="word")
    assert 'has the speed "-5"' in trips.refusal(ends_of_street(), NETWORK=network, SPEED="back")


@pytest.mark.parametrize(
    ("given", "minutes"),
    [
        ({"SPEED": "5"}, 6 + 12),
        ({"SPEED": "if($length < 100, 30, 5)"}, 6 + 12),
        ({"SPEED": "100"}, 0.6 + 0.6),
        ({"SPEED": "5", "DEFAULT_SPEED": 10}, 3 + 12),
    ],
)
def test_the_leg_to_the_road_is_no_faster_than_the_roads_unless_its_speed_is_set(trips, given, minutes):
    network = roads(STREET, [(1000, 0), (1050, 0)])
    assert trips(places(a=(0, 500), b=(1000, 0)), NETWORK=network, **given)["a>b"] == pytest.approx(minutes)


def test_a_road_cost_is_shared_over_all_parts_of_its_line_and_the_leg_is_free(trips):
    shapes = [f"MultiLineString(({X} {Y}, {X + 1000} {Y}), ({X + 1000} {Y}, {X + 4000} {Y}))"]
    network = vector("roads", shapes, toll=[8.0], gap=[-1.0])
    assert trips(places(a=(500, 300), b=(2000, 0)), NETWORK=network, ROAD_COST="toll")["a>b"] == pytest.approx(3)
    assert "has the road cost -1" in trips.refusal(ends_of_street(), NETWORK=network, ROAD_COST="gap")
    assert "has an empty road cost" in trips.refusal(ends_of_street(), NETWORK=network, ROAD_COST="nullif(toll, 8)")
    assert "Clear one" in trips.refusal(ends_of_street(), NETWORK=network, ROAD_COST="toll", SPEED="5")


def test_only_a_no_keeps_points_off_a_road(trips):
    network = roads(STREET, NEXT_STREET, ok=["no", None], odd=["maybe", None])
    found = trips(places(a=(200, 600), b=(2000, 0)), NETWORK=network, JOINABLE="ok")
    assert found["a>b"] == pytest.approx(1 + 1)
    assert 'has "maybe" for' in trips.refusal(ends_of_street(), NETWORK=network, JOINABLE="odd")


def test_in_reverse_trips_and_their_lines_run_from_the_second_layer(trips):
    block = roads(STREET, [(1000, 0), (1000, 1000), (0, 1000), (0, 0)], oneway=["yes", "yes"])
    layers = (places(a=(0, 0)), places(c=(1000, 1000), b=(1000, 0)))
    assert trips(*layers, reverse=True, NETWORK=block, DIRECTION_FIELD="oneway") == pytest.approx({"a>c": 2, "a>b": 3})
    assert np.unique(flow(trips, reverse=True)[0] - [X, Y], axis=0).tolist() == [
        [0, 0],
        [0, 1000],
        [1000, 0],
        [1000, 1000],
    ]
    assert (flow(trips, reverse=True)[0][0] - [X, Y]).tolist() == [1000, 0]


def test_a_far_point_may_be_left_without_a_route(trips):
    found = trips(places(a=(0, 0), b=(0, 9000)), places(c=(1000, 0)), allow_far=True, NETWORK=roads(STREET))
    assert found == pytest.approx({"a>c": 1, "b>c": None})
    assert 'from every road of "roads", and so have no route: "b"' in trips.warnings


def test_points_with_no_crs_take_that_of_the_roads(trips):
    points = vector("p", [(10, 0), (10.1, 0)], name=["a", "b"])
    points.setCrs(QgsCoordinateReferenceSystem())
    found = trips(points, NETWORK=vector("roads", ["LineString(10 0, 10.1 0)"], "EPSG:4326"))
    assert found["a>b"] == pytest.approx(0.1 * KM_PER_DEGREE)
    mislabelled = vector("roads", [f"LineString({X} {Y}, {X} {Y + 1})"], "EPSG:4326")
    assert 'Road "1" of "roads" has the latitude 4e+06' in trips.refusal(points, NETWORK=mislabelled)


def test_metres_with_no_crs_are_never_taken_for_the_degrees_of_other_layers(trips):
    in_degrees = vector("p", [(15, 36.1)], "EPSG:4326", name=["a"])
    bare = (places(b=(0, 0)), roads(STREET))
    for layer in bare:
        layer.setCrs(QgsCoordinateReferenceSystem())
    message = '"{}" has no CRS, and cannot share that of the other layers, which is in degrees: its y reaches 4,000,000'
    assert message.format("places") in trips.refusal(bare[0], in_degrees)
    assert message.format("roads") in trips.refusal(in_degrees, NETWORK=bare[1])


def test_the_length_of_a_road_in_degrees_is_in_metres(trips):
    network = vector("roads", ["LineString(10 0, 10.1 0)"], "EPSG:4326")
    points = on_equator("p", "EPSG:4326", 10, 10.1)
    assert trips(points, NETWORK=network, ROAD_COST="$length / 1000")["a>b"] == pytest.approx(0.1 * KM_PER_DEGREE)
    assert trips(points, NETWORK=network, ROAD_COST="length($geometry)")["a>b"] == pytest.approx(0.1)
    assert "length($geometry) is in degrees" in trips.warnings


def on_equator(name, crs, *longitudes):
    xy = np.column_stack([longitudes, np.zeros(len(longitudes))])
    if crs != "EPSG:4326":
        xy = reproject(xy, DEGREES, QgsCoordinateReferenceSystem(crs))
    return vector(name, xy.tolist(), crs, name=list("abc")[: len(xy)])


KM_PER_DEGREE = 111.319491
WORLDS = ["EPSG:4326", "EPSG:3857", "EPSG:8857", "EPSG:3832"]
"""Degrees, Web Mercator, Equal Earth, and a Mercator whose edge is in the Atlantic."""


@pytest.mark.parametrize("crs", WORLDS)
@pytest.mark.parametrize(
    "lines",
    [None, ["179.8 0, -179.8 0"], ["179.8 0, 180.2 0"], ["179.8 0, 180 0", "-180 0, -179.8 0"]],
    ids=["straight", "one line", "past 180", "split at 180"],
)
def test_trips_and_their_lines_take_the_short_way_over_the_antimeridian(trips, crs, lines):
    network = lines and vector("roads", [f"LineString({text})" for text in lines], "EPSG:4326")
    found = trips(on_equator("p", crs, 179.9, -179.9), NETWORK=network)
    assert found["a>b"] == pytest.approx(0.2 * KM_PER_DEGREE, abs=1e-4)
    parts = [reproject(part, QgsCoordinateReferenceSystem(crs), DEGREES)[:, 0] for part in flow(trips)]
    assert (parts[0][0], parts[-1][-1]) == pytest.approx((179.9, -179.9))
    if crs == "EPSG:3832":
        assert len(parts) == 1
    else:
        assert sum(np.abs(np.diff(part)).sum() for part in parts) == pytest.approx(0.2, abs=1e-5)


def test_longitudes_past_180_are_the_same_places(trips):
    found = trips(on_equator("p", "EPSG:4326", 200), on_equator("q", "EPSG:4326", -159.9))
    assert found["a>a"] == pytest.approx(0.1 * KM_PER_DEGREE)
    assert flow(trips)[0][:, 0].tolist() == pytest.approx([-160, -159.9])


def test_roads_that_leave_the_map_and_come_back_are_not_stretched_round_the_earth(trips):
    network = vector("roads", ["LineString(179.9 0, -179.9 0, -179.9 0.001, 179.9 0.001)"], "EPSG:4326")
    points = reproject(np.array([[179.9, 0], [179.9, 0.001]]), DEGREES, QgsCoordinateReferenceSystem("EPSG:3857"))
    found = trips(vector("p", points.tolist(), "EPSG:3857", name=["a", "b"]), NETWORK=network)
    assert found["a>b"] == pytest.approx(0.4 * KM_PER_DEGREE + 0.11, rel=1e-4)


FORMS = [(UTM, "gpkg"), ("EPSG:4326", "shp"), ("EPSG:3857", "geojson"), ("EPSG:3035", "fgb"), ("EPSG:32632", "gpkg")]


@pytest.mark.parametrize("seed", range(10))
def test_a_network_gives_one_answer_in_any_format_crs_and_order(trips, seed):
    """A ladder: a one-way ring of 2 km by 1 km, with rungs that end between its vertices. Points lie along the rungs.

    A trip to the east goes by the ring's bottom, and one to the west by its top. Each point is 3 m from its rung.
    """
    random = np.random.default_rng(seed)
    xs = np.sort(random.choice(np.arange(100, 2000, 100), 4, replace=False)) + random.uniform(0, 9, 4)
    ys = random.uniform(100, 900, 4)
    ring = np.array([(0, 0), (2000, 0), (2000, 1000), (0, 1000), (0, 0)], float)
    breaks = [0, *np.flatnonzero(random.random(3) < 0.5) + 1, 4]
    lines = [(ring[first : last + 1], 1) for first, last in itertools.pairwise(breaks)]
    for x in xs:
        rung = np.array([(x, 0), (x, random.uniform(1, 999)), (x, 1000)])
        forms = ([(rung[::2], 0)], [(rung[:2], 0), (rung[1:], 0)], [(rung, 1), (rung[::2], -1)])
        lines += forms[random.integers(3)]
    lines = [(xy[::-1], -way) if random.random() < 0.5 else (xy, way) for xy, way in lines]
    lines = [lines[index] for index in random.permutation(len(lines))]

    name, suffix = FORMS[seed % len(FORMS)]
    crs = QgsCoordinateReferenceSystem(name)
    shapes = [line(reproject(xy + np.array([X, Y]), QgsCoordinateReferenceSystem(UTM), crs)) for xy, _ in lines]
    words = ({1: "yes", -1: "-1", 0: "no"}, {1: "FT", -1: "TF", 0: ""})[seed % 2]
    columns = {"way": np.array([words[way] for _, way in lines], object)}
    Vector(columns, Wkb.LineString, crs, lambda: shapes).save(Path(f"roads.{suffix}"))

    points = places(**{str(index): (x + 3, y) for index, (x, y) in enumerate(zip(xs, ys, strict=True))})
    found = trips(points, NETWORK=f"roads.{suffix}", DIRECTION_FIELD="way")
    for start, end in itertools.permutations(range(4), 2):
        upright = ys[start] + ys[end] if start < end else 2000 - ys[start] - ys[end]
        assert found[f"{start}>{end}"] == pytest.approx((6 + upright + abs(xs[start] - xs[end])) / 1000, abs=2e-4)
