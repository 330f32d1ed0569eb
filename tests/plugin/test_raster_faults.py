"""Rasters as real files have them: masks, fills, placeholders for a CRS, and longitudes past 180."""

import os
import socket
import subprocess
import sys
import threading
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis import core
from support import UTM, Feedback, X, Y, column, raster, raster_source, refusal, run, vector

from allocus.algorithms.gis.ground import Ground
from allocus.algorithms.gis.raster.grid import Grid
from allocus.algorithms.gis.raster.source import Content
from allocus.algorithms.gis.vector.near import cells_near
from allocus.algorithms.log import Log

DEGREES = core.QgsCoordinateReferenceSystem("EPSG:4326")
VALUES = np.arange(11, 47).reshape(6, 6)
HOLE = np.arange(36).reshape(6, 6) % 6 < 2
HOLED = np.where(HOLE, np.nan, VALUES)
FIJI = (179.7, 0.1, 0, -16, 0, -0.1)


def read(layer):
    """A layer's cells on its own grid, and the warnings."""
    feedback = Feedback()
    opened = raster_source(layer, feedback)
    return opened.read(opened.grid()), " ".join(feedback.warnings)


def near(layer, grid, metres=0, feedback=None):
    features = core.QgsProcessingFeatureSource(layer, core.QgsProcessingContext())
    return cells_near(features, metres, grid, Ground(grid), Log(feedback or Feedback()))


def box(west, east, south=-16.6, north=-16):
    return f"Polygon(({west} {south}, {east} {south}, {east} {north}, {west} {north}, {west} {south}))"


@pytest.mark.parametrize("kind", ["uint8", "int16", "uint16", "int32", "float32", "float64"])
def test_an_alpha_band_is_a_mask_in_any_type(kind):
    gdal.Warp("clipped.tif", raster("holed", np.where(HOLE, 0, VALUES).astype(kind), no_data=0), dstAlpha=True)
    values, warnings = read("clipped.tif")
    np.testing.assert_array_equal(values, HOLED)
    assert (raster_source("clipped.tif").bands, warnings) == (1, "")


def test_a_fourth_band_is_data_unless_it_is_mostly_opaque():
    bands = np.stack([VALUES, VALUES, VALUES, np.where(HOLE, 0, VALUES)]).astype(np.uint8)
    yields = raster_source(raster("yields", bands))
    assert yields.bands == 4
    np.testing.assert_array_equal([yields.read(yields.grid(), Content.AMOUNTS, n) for n in (1, 2, 3, 4)], bands)
    bands[3] = 255 * ~HOLE
    picture = raster_source(raster("picture", bands))
    assert picture.bands == 3
    np.testing.assert_array_equal(picture.read(picture.grid(), band=3), HOLED)


def test_a_mask_band_is_not_counted_and_holds_beside_a_no_data_value():
    dataset = gdal.Open(path := raster("masked", np.stack([VALUES, VALUES]), no_data=46), gdal.GA_Update)
    dataset.CreateMaskBand(gdal.GMF_PER_DATASET)
    dataset.GetRasterBand(1).GetMaskBand().WriteArray(255 * (~HOLE).astype(np.uint8))
    del dataset
    assert raster_source(path).bands == 2
    np.testing.assert_array_equal(read(path)[0], np.where(VALUES == 46, np.nan, HOLED))


@pytest.mark.parametrize(
    ("kind", "fill"),
    [
        *(("int16", fill) for fill in (-999, -9999, -32768, 32767)),
        *(("float32", fill) for fill in (-9999, -999.9, -32768, -2147483648)),
        ("uint16", 65535),
        ("int32", -2147483648),
        ("uint32", 4294967295),
        ("float64", 1e20),
    ],
)
def test_an_undeclared_fill_is_left_out_and_named(kind, fill):
    values, warnings = read(raster("filled", np.where(HOLE, fill, VALUES).astype(kind)))
    np.testing.assert_array_equal(values, HOLED)
    assert f"filled with {fill:.10g}"[:16] in warnings
    assert "in 12 cells" in warnings


def test_a_mosaic_may_have_two_fills():
    filled = np.where(HOLE, np.where(VALUES % 2, -9999, -32768), VALUES)
    np.testing.assert_array_equal(read(raster("mosaic", filled))[0], HOLED)


@pytest.mark.parametrize(
    ("values", "warning"),
    [
        (np.where(HOLE, 255, VALUES).astype(np.uint8), "the value 255 in 12 cells"),
        (np.where(HOLE, 9999, VALUES), "the value 9999 in 12 cells"),
        (np.where(HOLE, -9999, -150 * VALUES), "the value -9999 in 12 cells"),
        (np.pad(VALUES, 1), "a border of 28 cells that are 0"),
        (np.where(HOLE, 0, VALUES), "a border of 12 cells that are 0"),
        (np.where(HOLE, 0, 255).astype(np.uint8) * (VALUES > 11), "a border of 12 cells that are 0"),
        (np.where(HOLE, -8888, VALUES), "the value -8888 in 12 cells"),
        (np.where(HOLE, -1, VALUES), "the value -1 in 12 cells"),
        (np.where(HOLE, 1e10, VALUES), "the value 1e+10 in 12 cells"),
        (np.where(np.add(*np.indices((6, 6))) < 2, 0, VALUES + 500), "a border of 3 cells that are 0"),
        (np.where(HOLE, -1, VALUES % 2), ""),
        (VALUES - 1010, ""),
        (VALUES + 209, ""),
        (np.tile(np.arange(6), (6, 1)), ""),
    ],
)
def test_a_value_that_may_be_real_is_kept(values, warning):
    found, warnings = read(raster("doubtful", values))
    np.testing.assert_array_equal(found, values)
    assert warning in warnings
    assert bool(warnings) == bool(warning)


@pytest.mark.parametrize("true", [np.uint8(255), np.uint16(65535)])
def test_a_mask_of_0_and_the_largest_value_has_no_fill(true):
    feedback = Feedback()
    mask = raster_source(raster("mask", ~HOLE * true), feedback)
    np.testing.assert_array_equal(mask.read(mask.grid(), Content.CLASSES) > 0, ~HOLE)
    assert feedback.warnings == []


def test_zeros_round_a_round_hazard_are_real():
    inside = np.hypot(*(np.indices((40, 40)) - 19.5)) < 19
    hazard = inside * np.random.default_rng(0).uniform(50, 60, inside.shape)
    np.testing.assert_array_equal(read(raster("hazard", hazard))[0], hazard)


@pytest.mark.parametrize("name", ["srtm.tif", "srtm_degrees.tif"])
def test_the_margin_that_reprojection_left_in_swellendam_is_left_out(data, name):
    path = data / "swellendam" / name
    values, warnings = read(path)
    np.testing.assert_array_equal(np.isnan(values), gdal.Open(str(path)).ReadAsArray() == 0)
    assert "is filled with 0" in warnings


@pytest.mark.parametrize(("in_file", "in_qgis"), [(7, None), (None, 100.7), (None, 7)])
def test_declared_no_data_holds_with_a_scale_and_offset(in_file, in_qgis):
    path = raster("packed", np.where(HOLE, 7, VALUES).astype(np.int16), no_data=in_file)
    gdal.Translate("scaled.tif", path, options="-a_scale 0.1 -a_offset 100")
    layer = core.QgsRasterLayer("scaled.tif")
    if in_qgis:
        layer.dataProvider().setUserNoDataValue(1, [core.QgsRasterRange(in_qgis, in_qgis)])
    np.testing.assert_allclose(read(layer)[0], HOLED / 10 + 100)


def test_a_raster_placed_by_control_points_lies_where_they_say():
    points = [gdal.GCP(X + 10 * x, Y - 10 * y, 0, x, y) for x, y in ((0, 0), (6, 0), (0, 6))]
    gdal.Translate("scan.tif", raster("plain", VALUES), GCPs=points, outputSRS=UTM)
    grid = raster_source("plain.tif").grid()
    np.testing.assert_array_equal(raster_source("scan.tif").read(grid), VALUES)


@pytest.mark.parametrize("suffix", ["tif", "gpkg", "rst"])
def test_a_raster_with_no_crs_takes_that_of_the_layer_that_it_lies_on(suffix):
    gdal.Translate(f"bare.{suffix}", raster("cells", VALUES.astype(np.int16), (10, 0.1, 0, 50, 0, -0.1), None))
    feedback = Feedback()
    bare = raster_source(f"bare.{suffix}", feedback)
    bare.borrow_crs([bare], [vector("far", [(X, Y)]), vector("works", [(10.05, 50.05)], "EPSG:4326")])
    assert bare.grid().crs == DEGREES
    assert feedback.warnings == ['"layer" has no CRS. It is taken to be in that of "works" (EPSG:4326).']


def test_a_source_a_tenth_of_a_degree_from_a_raster_with_no_crs_is_11_km_away():
    Path("works.csv").write_text("name,lon,lat\ns,10.05,50.05\n")
    capacity = raster("capacity", np.ones((6, 6)), (10, 0.1, 0, 50, 0, -0.1), None)
    result = run("allocatetopixels", SOURCES="works.csv", SUPPLY="1", CAPACITY=capacity)
    assert result["OBJECTIVE"] == pytest.approx(11.123, abs=0.001)


@pytest.mark.parametrize(
    "shapes",
    [
        [box(179.7, 179.8), box(-180, -179.7)],
        [box(179.7, 179.8), box(180, 180.3)],
        [box(-180.3, -180.2), box(180, 190)],
    ],
)
def test_exclusions_reach_past_180(shapes):
    excluded = near(vector("avoid", shapes, "EPSG:4326"), Grid(DEGREES, FIJI, (6, 6)))
    assert excluded.tolist() == [[True, False, False, True, True, True]] * 6


def test_a_polygon_drawn_across_the_map_is_taken_to_cross_its_edge():
    feedback = Feedback()
    excluded = near(vector("avoid", [box(179.9, -179.8)], "EPSG:4326"), Grid(DEGREES, FIJI, (6, 6)), 0, feedback)
    assert excluded.tolist() == [[False, False, True, True, True, False]] * 6
    assert "jump across the map" in feedback.warnings[0]


def test_a_polygon_of_half_the_world_covers_a_grid_in_utm():
    """The grid's middle is on the meridian of 15° E."""
    grid = Grid(core.QgsCoordinateReferenceSystem(UTM), (X - 30, 10, 0, Y, 0, -10), (6, 6))
    excluded = near(vector("west", [box(-180, 15, -90, 90)], "EPSG:4326"), grid)
    assert excluded.tolist() == [[True] * 3 + [False] * 3] * 6


def test_a_polygon_round_the_pole_covers_the_cap():
    cap = core.QgsGeometry.fromWkt("Point(0 0)").buffer(1_090_000, 30)  # To 80° S.
    excluded = near(vector("cap", [cap.asWkt()], "EPSG:3031"), Grid(DEGREES, (0, 10, 0, -70, 0, -5), (4, 36)))
    assert excluded.tolist() == [[False] * 36] * 2 + [[True] * 36] * 2


def test_a_world_from_0_to_360_is_interpolated_across_its_seam():
    world = raster_source(raster("world", np.tile(np.arange(1.0, 361), (4, 1)), (0, 1, 0, 2, 0, -1), "EPSG:4326"))
    assert world.read(Grid(DEGREES, (-2, 1, 0, 1, 0, -1), (1, 4))).tolist() == [[359, 360, 1, 2]]
    assert world.read(Grid(DEGREES, (-1.5, 1, 0, 1, 0, -1), (2, 3)))[0].tolist() == [359.5, 180.5, 1.5]


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "EPSG:32760"])
def test_amounts_are_kept_across_180(crs):
    transform = {"EPSG:4326": (-181, 0.25, 0, -15.5, 0, -0.25), "EPSG:3857": (19_950_000, 25e3, 0, -1.75e6, 0, -25e3)}
    grid = Grid(core.QgsCoordinateReferenceSystem(crs), transform.get(crs, (730e3, 25e3, 0, 8.3e6, 0, -25e3)), (8, 8))
    amounts = raster_source(raster("amounts", VALUES.astype(float), FIJI, "EPSG:4326")).read(grid, Content.AMOUNTS)
    assert np.nansum(amounts) == pytest.approx(VALUES.sum(), rel=1e-3)


def test_an_extent_reaches_past_180():
    assert Grid(DEGREES, FIJI, (6, 6)).cropped(core.QgsRectangle(-179.9, -17, -170, -16)).shape == (6, 2)


def test_every_file_behind_a_raster_is_known():
    tiles = [Path(raster(name, VALUES.astype(np.int16))) for name in ("plain", "warped", "packed", "zipped")]
    gdal.Translate("inner.vrt", "plain.tif")
    gdal.Warp("turned.vrt", "warped.tif", format="VRT")
    gdal.Translate("tables.gpkg", "packed.tif")
    gdal.Translate("table.vrt", "GPKG:tables.gpkg:tables")
    gdal.Translate("headed.bil", "packed.tif", format="EHdr")
    with zipfile.ZipFile("tiles.zip", "w") as archive:
        archive.write(tiles[3], "zipped.tif")
    parts = ["inner.vrt", "turned.vrt", "table.vrt", "headed.bil", f"/vsizip/{Path('tiles.zip').absolute()}/zipped.tif"]
    Path("sub").mkdir()
    gdal.BuildVRT("sub/outer.vrt", parts, separate=True).FlushCache()
    names = {file.name for file in raster_source("sub/outer.vrt").files()}
    assert {"outer.vrt", "inner.vrt", "plain.tif", "warped.tif", "tables.gpkg", "headed.hdr", "tiles.zip"} <= names
    assert "packed.tif" not in names


def test_the_inputs_of_a_formula_are_known_and_its_values_read():
    formula = core.QgsRasterDataProvider.VirtualRasterParameters()
    plain = core.QgsRasterLayer(raster("plain", VALUES, no_data=11))
    term = core.QgsRasterDataProvider.VirtualRasterInputLayers()
    term.name, term.uri, term.provider = "plain", plain.source(), "gdal"
    formula.crs, formula.extent, formula.width, formula.height = plain.crs(), plain.extent(), 6, 6
    formula.formula, formula.rInputLayers = '"plain@1" * 2', [term]
    layer = core.QgsRasterLayer(
        core.QgsRasterDataProvider.encodeVirtualRasterProviderUri(formula), "x", "virtualraster"
    )
    assert raster_source(layer).files() == [Path(plain.source()).resolve()]
    np.testing.assert_array_equal(read(layer)[0], np.where(VALUES == 11, np.nan, 2 * VALUES))


def test_the_tile_of_a_nested_virtual_raster_is_not_overwritten(tmp_path):
    outer = str(tmp_path / "outer.vrt")  # GDAL may save statistics after the test has left its folder.
    gdal.Translate("inner.vrt", raster("tile", VALUES))
    gdal.BuildVRT(outer, ["inner.vrt"]).FlushCache()
    assert "would overwrite the input" in refusal("compactsite", FACTORS=[outer], SIZE=2, OUTPUT_RASTER="tile.tif")


def test_polygons_given_as_a_mask_are_sent_to_the_study_area():
    Path("area.geojson").write_text('{"type": "Polygon", "coordinates": [[[0, 0], [1, 0], [1, 1], [0, 0]]]}')
    message = refusal("compactsite", FACTORS=[raster("cost", VALUES)], SIZE=4, MASK="area.geojson")
    assert '"area.geojson" holds features, but is given where a raster is needed' in message
    assert "(AREA)" in message


def test_a_file_that_is_no_layer_is_not_called_missing():
    Path("cost.tif").write_text("Not found on this server.")
    assert '"cost.tif" could not be read' in refusal("compactsite", FACTORS=["cost.tif"], SIZE=4)


def test_a_table_of_lon_and_lat_excludes_and_includes():
    """The well is at the corner that the four cheapest cells share, and the gate is in the last cell."""
    Path("wells.csv").write_text("lon,lat\n10.001,49.999\n")
    Path("gate.csv").write_text("lon,lat\n10.0055,49.9945\n")
    cost = raster("cost", VALUES, (10, 0.001, 0, 50, 0, -0.001), "EPSG:4326")
    feedback = Feedback()
    rules = {"EXCLUDE": "wells.csv", "EXCLUDE_DISTANCE": 100, "INCLUDE": "gate.csv"}
    result = run("compactsite", feedback, FACTORS=[cost], SIZE=2, RESCALE=False, COMPACTNESS=0, **rules)
    assert "32 of the grid's 6 × 6 cells are eligible." in feedback.lines
    assert column(result["OUTPUT"], "score") == [46 + 40]


OFFLINE = """
import numpy as np
from qgis import core
application = core.QgsApplication([], False)
from allocus.algorithms.gis.projection import DEGREES, reproject
for _ in range(2):
    print(*reproject(np.array([984_250.0, 0]), core.QgsCoordinateReferenceSystem("EPSG:2263"), DEGREES))
    print(*reproject(np.array([984_250.0, 200_000]), core.QgsCoordinateReferenceSystem("EPSG:2263"), DEGREES))
"""


def test_a_datum_grid_that_cannot_be_downloaded_is_done_without(tmp_path):
    """The points are on the central meridian of Long Island's state plane, 74° W. The server has no files."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=hang_up, args=(server,), daemon=True).start()
        network = {"PROJ_NETWORK": "ON", "PROJ_NETWORK_ENDPOINT": f"http://127.0.0.1:{server.getsockname()[1]}"}
        network |= {"PROJ_USER_WRITABLE_DIRECTORY": str(tmp_path), "no_proxy": "127.0.0.1"}
        network["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
        printed = subprocess.check_output([sys.executable, "-c", OFFLINE], env=os.environ | network, text=True)
    assert [float(line.split()[0]) for line in printed.splitlines()] == pytest.approx([-74] * 4, abs=1e-4)


def hang_up(server):
    with suppress(OSError):
        while True:
            server.accept()[0].close()
