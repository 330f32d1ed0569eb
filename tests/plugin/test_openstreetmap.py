"""Roads from OpenStreetMap with no preparation: the tags of each mode, and the files that hold them."""

from pathlib import Path

import pytest
from osgeo import gdal
from support import column, vector
from travelling import places, roads, trips_fixture

from allocus.algorithms.gis.roads.directions import CLOSED
from allocus.algorithms.gis.roads.modes import BICYCLE, CAR, FOOT
from allocus.algorithms.gis.roads.speeds import minutes_of
from allocus.algorithms.gis.roads.tags import TagFields

trips = trips_fixture()

NO = (0, 0)


@pytest.mark.parametrize(
    ("tags", "car", "foot", "bicycle"),
    [
        ("highway=residential", (25, 25), (5, 5), (15, 15)),
        ("highway=primary maxspeed=80 oneway=yes", (80, 0), (5, 5), (15, 0)),
        ("highway=primary maxspeed=0 oneway=-1", (0, 65), (5, 5), (0, 15)),
        ("highway=primary maxspeed=10 maxspeed:backward=60", (10, 60), (5, 5), (10, 15)),
        ("highway=tertiary junction=roundabout", (40, 0), (5, 5), (15, 0)),
        ("highway=motorway", (90, 0), NO, NO),
        ("highway=motorway oneway=no", (90, 90), NO, NO),
        ("highway=trunk motorroad=yes", (85, 85), NO, NO),
        ("highway=service oneway=yes oneway:bicycle=no", (15, 0), (5, 5), (15, 15)),
        ("highway=service oneway=yes cycleway=opposite_lane", (15, 0), (5, 5), (15, 15)),
        ("highway=service oneway=reversible", NO, (5, 5), NO),
        ("highway=service access=private", NO, NO, NO),
        ("highway=service access=no foot=yes motor_vehicle=destination", (15, 15), (5, 5), NO),
        ("highway=service vehicle=agricultural;forestry bicycle=yes", NO, (5, 5), (15, 15)),
        ("highway=footway", NO, (5, 5), (4, 4)),
        ("highway=footway access=yes bicycle=designated", NO, (5, 5), (15, 15)),
        ("highway=steps oneway:foot=yes bicycle=no", NO, (5, 0), NO),
        ("highway=cycleway foot=no bicycle=dismount", NO, NO, (4, 4)),
        ("highway=track motor_vehicle=yes", (10, 10), (5, 5), (12, 12)),
        ("highway=track_grade2", NO, (5, 5), (12, 12)),
        ("highway=construction foot=yes", NO, NO, NO),
        ("route=ferry motorcar=no", NO, (5, 5), (5, 5)),
        ("waterway=river foot=yes", NO, NO, NO),
    ],
)
def test_tags_give_each_mode_its_speeds_forward_and_backward(tags, car, foot, bicycle):
    pairs = tuple(tuple(pair.split("=")) for pair in tags.split())
    for mode, expected in ((CAR, car), (FOOT, foot), (BICYCLE, bicycle)):
        way = mode.way(pairs)
        speeds = (way.forward_speed * (way.direction >= 0), way.backward_speed * (way.direction <= 0))
        assert (NO if way.direction == CLOSED else speeds) == expected


@pytest.mark.parametrize(
    "row",
    [
        {
            "highway": "primary",
            "other_tags": '"note"=>"a \\"oneway\\"=>\\"no\\"","oneway"=>"yes","motor_vehicle"=>"no"',
        },
        {"tags": '{"highway": "primary", "oneway": "yes", "motor_vehicle": "no"}'},
        {"other_tags": {"highway": "primary", "oneway": "yes", "motor_vehicle": "no"}},
        {"HIGHWAY": "Primary", "ONEWAY": "yes", "motor_vehi": "no", "maxspeed": None},
    ],
)
def test_tags_are_found_wherever_a_layer_keeps_them(row):
    (tags,) = TagFields(list(row)).read([list(row.values())])
    assert dict(tags) == {"highway": "primary", "oneway": "yes", "motor_vehicle": "no"}


def test_durations():
    assert [minutes_of(text) for text in ("20", "01:30", "0:10:30", "PT1H5M")] == [20, 90, 10.5, 65]


KM_EAST = 1 / 111.319491
KM_NORTH = 1 / 110.574276
"""In degrees, at the equator."""
NODES = {1: (0, 0), 2: (1, 0), 3: (1, 1), 4: (0, 1), 5: (0.5, 0.5)}
WAYS = [
    ((1, 2), {"highway": "primary", "oneway": "yes", "maxspeed": "60"}),
    ((2, 3, 4, 1), {"highway": "residential", "maxspeed": "30"}),
    ((2, 5, 1), {"waterway": "stream"}),
]
"""A square of 1 km, whose bottom is one-way, with a stream inside it."""


def extract():
    nodes = [
        f'<node id="{number}" lon="{x * KM_EAST:.7f}" lat="{y * KM_NORTH:.7f}"><tag k="amenity" v="bench"/></node>'
        for number, (x, y) in NODES.items()
    ]
    ways = [
        f'<way id="{number}">'
        + "".join(f'<nd ref="{node}"/>' for node in refs)
        + "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())
        + "</way>"
        for number, (refs, tags) in enumerate(WAYS, 1)
    ]
    Path("town.osm").write_text(f'<osm version="0.6">{"".join(nodes + ways)}</osm>')
    return str(Path("town.osm").absolute())


def corners():
    return vector("corners", [(0, 0), (KM_EAST, 0)], "EPSG:4326", name=["a", "b"])


@pytest.mark.parametrize("form", ["osm", "gpkg", "shp"])
def test_an_extract_is_used_as_it_is(trips, form):
    path = extract()
    if form != "osm":
        layers = ["lines"] if form == "shp" else None
        path = str(Path(f"town.{form}").absolute())
        gdal.VectorTranslate(path, "town.osm", layers=layers)
    for mode, minutes in ((1, (1, 6)), (2, (12, 12)), (3, (4, 12))):
        found = trips(corners(), NETWORK=path, NETWORK_MODE=mode)
        assert (found["a>b"], found["b>a"]) == pytest.approx(minutes, rel=1e-4)
        assert (trips.travel.unit, trips.warnings) == ("minutes", "")


def test_without_a_mode_an_extract_gets_a_warning(trips):
    trips(corners(), NETWORK=extract())
    assert "1 of its lines are no roads" in trips.warnings


def test_an_extract_that_breaks_off_is_refused(trips):
    path = Path(extract())
    path.write_text(path.read_text().partition('<nd ref="5"/>')[0])
    assert "could not be read to its end" in trips.refusal(corners(), NETWORK=str(path), NETWORK_MODE=1)


def test_an_extract_gets_through_qgis_process(headless):
    Path("corners.csv").write_text(f"lon,lat\n0,0\n{KM_EAST},0\n")
    given = {"ORIGINS": "corners.csv", "DESTINATIONS": "corners.csv", "NETWORK": Path(extract()).name}
    headless.run("travelcosts", given | {"NETWORK_MODE": 1, "OUTPUT": "out.gpkg"})
    assert column("out.gpkg", "travel") == pytest.approx([0, 1, 6, 0], rel=1e-4)


def test_geofabriks_columns_are_read_and_parameters_override_a_mode(trips):
    lines = ([(0, 0), (1000, 0)], [(1000, 0), (1000, 1000), (0, 1000), (0, 0)], [(1000, 0), (500, 10), (0, 0)])
    network = roads(*lines, fclass=["primary", "residential", "footway"], oneway=list("FBB"), maxspeed=[60, 0, 0])

    def both_ways(**more):
        found = trips(places(a=(0, 0), b=(1000, 0)), NETWORK=network, NETWORK_MODE=1, **more)
        return pytest.approx((found["a>b"], found["b>a"]))

    assert both_ways() == (1, 3 * 60 / 25)
    assert both_ways(SPEED="if(fclass = 'residential', 90, NULL)") == (1, 2)
    assert both_ways(DIRECTION="0") == (1, 1)
    assert both_ways(ROAD_COST="if(fclass = 'footway', NULL, 7)") == (7, 7)


def test_a_point_joins_neither_a_motorway_nor_a_ferry_and_its_leg_suits_the_mode(trips):
    """The home is 100 m from the motorway, and 500 m from the street. The ferry takes 20 minutes."""
    lines = ([(0, 0), (1000, 0)], [(-500, 600), (1000, 600), (1000, 0)], [(1000, 0), (3000, 0)], [(3000, 0), (4000, 0)])
    tags = [None, None, '"route"=>"ferry","duration"=>"00:20"', None]
    network = roads(*lines, highway=["residential", "motorway", None, "residential"], other_tags=tags)
    for mode, leg, street in ((1, 2, 2.4), (2, 6, 12), (3, 2, 4)):
        found = trips(places(home=(0, 500)), places(quay=(2900, 0)), NETWORK=network, NETWORK_MODE=mode)
        assert found["home>quay"] == pytest.approx(leg + street + 20 + leg / 5)


def test_what_a_mode_cannot_read_is_named(trips):
    street = [(0, 0), (1000, 0)]
    points = places(a=(0, 0), b=(1000, 0))
    message = trips.refusal(points, NETWORK=roads(street, kind=["street"]), NETWORK_MODE=1)
    assert 'No line of "roads" has a highway tag' in message
    cut_short = ('"maxspeed"=>"quick","oneway"=>"odd","name"=>"' + "x" * 300)[:254]
    trips(points, NETWORK=roads(street, highway=["primary"], other_tags=[cut_short]), NETWORK_MODE=1)
    for text in ('ignored: "quick"', 'ignored: "odd"', "are cut short"):
        assert text in trips.warnings
