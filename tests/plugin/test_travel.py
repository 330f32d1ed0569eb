"""The three sources of travel, through `allocus:travelcosts`."""

import numpy as np
import pytest
from qgis.core import QgsPointXY, QgsProcessingFeatureSourceDefinition, QgsProject, QgsVectorLayer
from qgis_graph import by_qgis
from support import Feedback, X, column, refusal, rows, run, vector
from travelling import ends, places, roads, trips_fixture

trips = trips_fixture()


def costs(origins, destinations=None, feedback=None, **more):
    output = run("travelcosts", feedback, **ends(origins, destinations), **more)["OUTPUT"]
    return {f"{row['from_id']}>{row['to_id']}": row["travel"] for row in rows(output)}


def table(*pairs, names=("from_id", "to_id", "travel")):
    return vector("pairs", **dict(zip(names, map(list, zip(*pairs, strict=True)), strict=True)))


def test_layers_in_different_crss_are_measured_in_km(trips):
    """Longitude 15 is the zone's central meridian, where a degree of latitude at the equator is 110.574 km."""
    origin = vector("a", [(15, 0)], "EPSG:4326", name=["a"])
    assert trips(origin, vector("b", [(X, 110_530.16)], name=["b"]))["a>b"] == pytest.approx(110.574, abs=1e-3)


def test_points_join_the_nearest_place_on_a_segment_and_the_legs_count(trips):
    found = trips(places(a=(200, 100), b=(1000, 700)), NETWORK=roads([(0, 0), (1000, 0), (1000, 2000)]))
    assert found == pytest.approx({"a>a": 0, "a>b": 0.1 + 0.8 + 0.7, "b>a": 1.6, "b>b": 0})


@pytest.mark.parametrize(
    ("word", "there", "back"), [("yes", 1, 3), ("FT", 1, 3), ("-1", 3, 1), ("T", 3, 1), ("no", 1, 1)]
)
def test_one_way_streets_send_travel_round_the_block(trips, word, there, back):
    block = roads([(0, 0), (1000, 0)], [(1000, 0), (1000, 1000), (0, 1000), (0, 0)], oneway=[word, None])
    found = trips(places(a=(0, 0), b=(1000, 0)), NETWORK=block, DIRECTION_FIELD="oneway")
    assert (found["a>b"], found["b>a"]) == pytest.approx((there, back))


def test_speeds_give_minutes_and_the_fastest_way(trips):
    """1 km at 10 km/h takes 6 minutes, and 3 km at the default 60 km/h takes 3."""
    block = roads([(0, 0), (1000, 0)], [(1000, 0), (1000, 1000), (0, 1000), (0, 0)], kmh=["10", None])
    assert trips(places(a=(0, 0), b=(1000, 0)), NETWORK=block, SPEED="kmh", DEFAULT_SPEED=60)["a>b"] == pytest.approx(3)


def test_a_bridge_is_no_junction_and_no_route_is_empty():
    feedback, crossing = Feedback(), roads([(-1000, 0), (1000, 0)], [(0, -1000), (0, 1000)])
    assert costs(places(a=(1000, 0), b=(0, 1000)), None, feedback, NETWORK=crossing)["a>b"] is None
    assert "2 of 4 pairs have no route" in feedback.warnings[0]


def test_the_tolerance_closes_gaps(trips):
    broken, points = roads([(0, 0), (1000, 0)], [(1002, 0), (2000, 0)]), places(a=(0, 0), b=(2000, 0))
    assert trips(points, NETWORK=broken, NETWORK_TOLERANCE=1)["a>b"] is None
    assert trips(points, NETWORK=broken, NETWORK_TOLERANCE=3)["a>b"] == pytest.approx(2)


def test_a_point_beside_a_scrap_of_road_joins_the_main_network_with_a_warning():
    feedback, network = Feedback(), roads([(0, 0), (5000, 0)], [(990, 300), (1010, 300)])
    assert costs(places(a=(1000, 290), b=(5000, 0)), None, feedback, NETWORK=network)["a>b"] == pytest.approx(4.29)
    assert 'nearest to "a" is a small piece' in feedback.warnings[0]


def test_a_point_far_from_any_road_is_named():
    message = refusal(
        "travelcosts", **ends(places(a=(0, 0), b=(0, 700))), NETWORK=roads([(0, 0), (9, 0)]), MAX_SNAP=500
    )
    assert 'Origin "b" of "places" is 700 m from the nearest road' in message


def test_duplicate_ids_are_named():
    assert 'The id "a" is used twice in "twice"' in refusal("travelcosts", **ends(vector("twice", name=["a", "a"])))


@pytest.mark.parametrize(
    "names",
    [
        ("InputID", "TargetID", "Distance"),
        ("origin_id", "destination_id", "total_cost"),
        ("FROM_ID", "TO_ID", "DIST_KM"),
        ("source", "target", "distance"),
    ],
)
def test_other_tools_tables_are_recognised_and_completed_within_one_layer(trips, names):
    found = trips(vector("p", name=["a", "b"]), TRAVEL_TABLE=table(("a", "b", 4.0), names=names))
    assert found == {"a>a": 0, "a>b": 4, "b>a": 4, "b>b": 0}


def test_nothing_is_guessed_where_two_layers_use_one_id_for_different_places(trips):
    found = trips(vector("p", name=["1", "2"]), vector("q", name=["1", "2"]), TRAVEL_TABLE=table(("1", "2", 4.0)))
    assert found == {"1>1": None, "1>2": 4, "2>1": None, "2>2": None}


def test_an_empty_pair_is_no_route_even_where_its_reverse_has_one(trips):
    found = trips(vector("p", name=["a", "b"]), TRAVEL_TABLE=table(("a", "b", 4.0), ("b", "a", None)))
    assert (found["a>b"], found["b>a"]) == (4, None)


def test_ids_come_out_as_they_went_in_and_a_number_matches_its_text():
    pairs = table(("060816029.00", "7", "1.5"), ("007", "7", "2"))
    layers = ends(vector("p", name=["060816029.00", "007"]), vector("q", name=[7]))
    output = run("travelcosts", **layers, TRAVEL_TABLE=pairs, OUTPUT="out.gpkg")["OUTPUT"]
    assert [column(output, name) for name in ("from_id", "to_id", "travel")] == [
        ["060816029.00", "007"],
        [7, 7],
        [1.5, 2],
    ]


@pytest.mark.parametrize(
    ("pairs", "message"),
    [
        ([("a", "x", 1.0), ("B", "x", 2.0)], 'ids that match no feature of "p" or "q": "B"'),
        ([("a", "x", 1.0), ("a", "x", 2.0)], 'lists "a" to "x" twice, with 1 and 2'),
        ([("a", "x", 1.0), ("b", "x", -2.0)], 'Row 2 of "pairs" has the travel -2'),
    ],
)
def test_faults_in_a_table_are_named(pairs, message):
    layers = ends(vector("p", name=["a", "b"]), vector("q", name=["x"]))
    assert message in refusal("travelcosts", **layers, TRAVEL_TABLE=table(*pairs))


def test_a_selection_may_leave_rows_of_the_table_unused():
    origins = QgsProject.instance().addMapLayer(vector("p", name=["a", "b"]))
    origins.selectByIds([1])
    chosen = QgsProcessingFeatureSourceDefinition(origins.id(), True)
    found = costs(chosen, vector("q", name=["x", "y"]), TRAVEL_TABLE=table(("a", "x", 1.0), ("b", "x", 2.0)))
    assert found == {"a>x": 1, "a>y": None}


def test_porto_alegre_agrees_with_qgis_network_analysis(trips, data):
    """The points are on vertices, so there are no legs. Most of them lie on the main network."""
    network = data / "porto_alegre" / "roads.gpkg"
    lines = list(QgsVectorLayer(str(network)).getFeatures())
    points = [QgsPointXY(line.geometry().vertexAt(0)) for line in lines[:: len(lines) // 30][:30]]
    theirs = by_qgis(network, points)
    layer = vector("p", [(point.x(), point.y()) for point in points], "EPSG:4326", name=list(range(30)))
    found = trips(layer, NETWORK=str(network), DIRECTION_FIELD="oneway")
    main = np.isfinite(theirs[0] + theirs[:, 0])
    ours = np.array(list(found.values()), float).reshape(30, 30)
    assert main.sum() >= 27
    assert ours[np.ix_(main, main)] == pytest.approx(theirs[np.ix_(main, main)], rel=1e-5, abs=1e-6)
