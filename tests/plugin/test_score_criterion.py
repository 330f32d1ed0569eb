"""`allocus:scorecriterion`, against arithmetic, GEOS, GDAL's slope and QGIS's ellipsoid."""

from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis import core
from support import UTM, Feedback, X, Y, cells, column, ellipsoid, raster, refusal, run, vector

NAN = np.nan
RAMP = [[-5.0, 0, 2.5, 10, 15, 20, 30, NAN]]


def scores(feedback=None, **parameters):
    return cells(run("scorecriterion", feedback, **parameters)["OUTPUT"])


def measured(**parameters):
    return cells(run("scorecriterion", **parameters, OUTPUT_MEASURE="measured.tif")["OUTPUT_MEASURE"])


def centres(transform, shape):
    rows, columns = np.indices(shape) + 0.5
    left, across, skew, top, tilt, down = transform
    return left + across * columns + skew * rows, top + tilt * columns + down * rows


@pytest.mark.parametrize(
    ("scoring", "table", "expected"),
    [
        (0, None, 1 + 99 * np.array([0, 5, 7.5, 15, 20, 25, 35, NAN]) / 35),
        (0, [0, 1, 10, 41, 20, 100], [1, 1, 11, 41, 70.5, 100, 100, NAN]),
        (0, "20,1,0,81", [81, 81, 71, 41, 21, 1, 1, NAN]),
        (0, "0,1,10,41,20,", [1, 1, 11, 41, NAN, NAN, NAN, NAN]),
        (0, "0,1,15,61,15,", [1, 1, 11, 41, 61, NAN, NAN, NAN]),
        (0, "10,,10,1,20,11", [NAN, NAN, NAN, 1, 6, 11, 11, NAN]),
        (1, [0, 5, 10, 50, 20, "", 25, 9], [5, 5, 5, 50, 50, NAN, 9, NAN]),
        (2, [2.5, 7, 10, 50, 20, ""], [NAN, NAN, 7, 50, NAN, NAN, NAN, NAN]),
    ],
)
def test_the_table_gives_the_scores(scoring, table, expected):
    np.testing.assert_allclose(scores(RASTER=raster("ramp", RAMP), SCORING=scoring, SCORES=table)[0], expected, 1e-6)


def test_a_class_in_single_precision_matches_and_the_unlisted_are_named():
    feedback = Feedback()
    found = scores(feedback, RASTER=raster("soil", np.float32([[0.1, 0.7, 3]])), SCORING=2, SCORES="0.1,5,0.7,6")
    np.testing.assert_array_equal(found, [[5, 6, NAN]])
    assert feedback.warnings == ['These values of "soil" have no row of scores, so are barred: 3.']


def test_one_value_everywhere_is_the_best():
    assert scores(RASTER=raster("flat", [[7, 7]])).tolist() == [[1, 1]]


@pytest.mark.parametrize(
    ("crs", "transform", "metres", "unit"),
    [
        (UTM, (X, 10, 0, Y, 0, -7), (1, 1), 1),
        (UTM, (X, 9, 4, Y, 3, -8), (1, 1), 1),
        ("EPSG:2227", (6e6, 30, 0, 2.1e6, 0, -30), (0.3048006, 0.3048006), 0.3048006),
        ("EPSG:4326", (10, 0.0002, 0, 60, 0, -0.0002), (55_800, 111_412), 1),
        ("+proj=longlat +a=6378130 +rf=298.3", (10, 0.0002, 0, 60, 0, -0.0002), (55_800, 111_412), 1),
        ("EPSG:3857", (1e6, 20, 0, 8_399_738, 0, -20), (0.50126, 0.50042), 1),
    ],
    ids=["oblong", "sheared", "feet", "degrees", "degrees with no code", "web mercator"],
)
def test_a_plane_has_its_slope_in_any_crs(crs, transform, metres, unit):
    """It rises 0.3 to the east and 0.4 to the north. `metres` are those of a map unit, at 60° N where it matters."""
    x, y = centres(transform, (5, 6))
    heights = (900 + 0.3 * metres[0] * (x - x.min()) + 0.4 * metres[1] * (y - y.min())) / unit
    heights[2, 2] = NAN
    found = measured(RASTER=raster("plane", heights, transform, crs), MEASURE=1)
    np.testing.assert_allclose(found, np.degrees(np.arctan(0.5)) + 0 * heights, rtol=2e-4)


def test_heights_may_be_in_another_unit_than_the_map():
    plane = raster("plane", np.tile(100 + 10 * np.arange(4.0), (3, 1)))
    np.testing.assert_allclose(measured(RASTER=plane, MEASURE=1, HEIGHT_UNIT=2), np.degrees(np.arctan(0.3048)), 1e-6)


def test_the_slope_is_gdals_and_ignores_a_border_of_zeros(data):
    path = str(data / "swellendam" / "srtm.tif")
    declared = gdal.Translate("", path, format="MEM", noData=0)
    theirs = gdal.DEMProcessing("", declared, "slope", format="MEM").ReadAsArray()
    ours = measured(RASTER=path, MEASURE=1)
    np.testing.assert_allclose(ours[theirs >= 0], theirs[theirs >= 0], atol=1e-3)
    np.testing.assert_array_equal(np.isnan(ours), cells(path) == 0)


def test_flatsite_finds_the_terrace_on_elevation_in_degrees():
    """The ground rises 10 m a cell, but only 1 m on the terrace. A cell is 55.8 m wide."""
    rises = np.where((np.arange(20) >= 8) & (np.arange(20) < 14), 1, 10)
    heights = raster("dem", np.tile(np.cumsum(rises), (6, 1)), (10, 0.001, 0, 60, 0, -0.001), "EPSG:4326")
    outputs = {"site:Site": "site.gpkg", "site:Report": "site.html"}
    run("flatsite", ELEVATION=heights, HECTARES=5, **outputs)
    assert column("site.gpkg", "mean_1") == pytest.approx([np.degrees(np.arctan(1 / 55.8))], rel=1e-3)
    assert "Slope of dem (degrees)" in Path("site.html").read_text("utf-8")


@pytest.mark.parametrize("seed", range(3))
def test_distances_are_those_of_geos(seed):
    random, transform, shape = np.random.default_rng(seed), (X, 9, 2, Y, 1, -8), (23, 300 if seed else 40)

    def places(count, reach):
        xy = random.uniform([-200, -400], [1500, 400]) + random.normal(0, reach, (count, 2)).cumsum(axis=0) + (X, Y)
        return ", ".join(f"{x} {y}" for x, y in xy.tolist())

    pond = f"Polygon(({X + 50} {Y - 20}, {X + 200} {Y - 30}, {X + 90} {Y - 150}, {X + 50} {Y - 20}))"
    parts = f"MultiPoint({places(9, 200)}), LineString({places(200, 15)}), LineString({places(3, 900)}), {pond}"
    geometry = core.QgsGeometry.fromWkt(f"GeometryCollection({parts})")
    layer = vector("things", [geometry.asWkt()])
    found = measured(FEATURES=layer, MEASURE=2, GRID=raster("grid", np.ones(shape), transform))
    points = np.stack(centres(transform, shape), axis=-1).reshape(-1, 2).tolist()
    expected = [geometry.distance(core.QgsGeometry(core.QgsPoint(*point))) for point in points]
    np.testing.assert_allclose(found.ravel(), expected, rtol=1e-6, atol=1e-4)


@pytest.mark.parametrize(
    ("crs", "transform"),
    [
        ("EPSG:4326", (175, 1, 0, 65, 0, -1)),
        ("EPSG:3857", (19_900_000, 10_000, 0, 50_000, 0, -10_000)),
        (UTM, (X, 1000, 0, Y, 0, -1000)),
    ],
)
def test_distances_are_on_the_ground_and_cross_180(crs, transform):
    places = [(-178.5, 61), (176, 58), (-179.9, 0.1), (50, 30)]
    Path("towns.csv").write_text("lon,lat\n" + "".join(f"{x},{y}\n" for x, y in places))
    found = measured(FEATURES="towns.csv", MEASURE=2, GRID=raster("grid", np.ones((7, 10)), transform, crs))
    systems = map(core.QgsCoordinateReferenceSystem, (crs, "EPSG:4326"))
    change, measure = (
        core.QgsCoordinateTransform(*systems, core.QgsCoordinateTransformContext()),
        ellipsoid("EPSG:4326"),
    )
    points = [change.transform(*xy) for xy in np.stack(centres(transform, (7, 10)), axis=-1).reshape(-1, 2).tolist()]
    expected = [min(measure.measureLine(point, core.QgsPointXY(*place)) for place in places) for point in points]
    np.testing.assert_allclose(found.ravel(), expected, rtol=1e-5)


def test_a_cell_size_makes_a_grid_in_metres_that_reaches_as_far_as_the_scores():
    """The well is on the central meridian of UTM zone 60 south."""
    well = vector("well", [(177, -17)], "EPSG:4326")
    layer = core.QgsRasterLayer(
        run("scorecriterion", FEATURES=well, MEASURE=2, CELL_SIZE=50, SCORES="0,1,500,100")["OUTPUT"]
    )
    assert (layer.crs().authid(), layer.rasterUnitsPerPixelX(), layer.width()) == ("EPSG:32760", 50, 20)


def test_a_cell_size_resamples_a_raster_in_its_own_crs():
    assert measured(RASTER=raster("coarse", [[1, 2]]), CELL_SIZE=5).tolist() == [[1, 1, 2, 2]] * 2


def test_an_extent_sets_the_area_of_a_new_grid():
    extent = f"{X},{X + 30},{Y - 10},{Y} [{UTM}]"
    found = measured(FEATURES=vector("well", [(X - 95, Y - 5)]), MEASURE=2, CELL_SIZE=10, EXTENT=extent)
    assert found.tolist() == [[100, 110, 120]]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"RASTER": None}, "Give either Raster (RASTER) or Features (FEATURES)."),
        ({"FEATURES": True}, "Give either"),
        ({"RASTER": None, "FEATURES": True}, "only the distance can be measured"),
        ({"RASTER": None, "FEATURES": True, "MEASURE": 2}, "Features need Grid (GRID) or Cell size (CELL_SIZE)."),
        ({"MEASURE": 2}, "A distance is measured to Features (FEATURES)"),
        ({"SCORING": 1}, "Table of scores (SCORES) is empty"),
        ({"SCORES": "1,0"}, "gives the value 1 the score 0"),
        ({"SCORES": ",5"}, "a row with no finite value"),
        ({"SCORES": "1,5,1,6", "SCORING": 2}, "2 rows for the value 1"),
        ({"SCORES": "99,5", "SCORING": 2}, "bars every cell. ramp runs from -5 to 30."),
        ({"CELL_SIZE": 0}, "It must be above 0"),
        ({"CELL_SIZE": 1e-5}, "past the limit"),
    ],
)
def test_bad_input_names_its_cause(change, message):
    given = {"RASTER": raster("ramp", RAMP), "OUTPUT": "scores.tif"} | change
    given |= {"FEATURES": vector("well", [(X, Y)])} if "FEATURES" in change else {}
    assert message in refusal("scorecriterion", **given)
