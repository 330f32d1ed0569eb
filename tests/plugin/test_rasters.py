"""Rasters onto one grid, and metres on the ground."""

from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis import core
from support import UTM, Feedback, X, Y, ellipsoid, raster, raster_source, vector

from allocus.algorithms.gis.ground import Ground
from allocus.algorithms.gis.raster.grid import Grid
from allocus.algorithms.gis.raster.source import Content
from allocus.algorithms.gis.vector.near import cells_near
from allocus.algorithms.log import Log
from allocus.solvers.core.distance import kilometres, on_earth
from allocus.solvers.core.errors import InputError, TooLargeError

VALUES = np.arange(12.0).reshape(3, 4)
GRID = Grid(core.QgsCoordinateReferenceSystem(UTM), (X, 10, 0, Y, 0, -10), (3, 4))


@pytest.mark.parametrize(
    ("kind", "hole", "declared"),
    [("float32", np.nan, None), ("float32", 3.4e38, None), ("float32", -3.4e38, -3.4e38), ("int16", -9999, -9999)],
)
def test_no_data_becomes_nan(kind, hole, declared):
    path = raster("holed", np.where(VALUES == 5, hole, VALUES).astype(kind), no_data=declared)
    np.testing.assert_array_equal(raster_source(path).read(GRID), np.where(VALUES == 5, np.nan, VALUES))


def test_no_data_and_a_crs_set_in_qgis_count():
    layer = core.QgsRasterLayer(raster("plain", VALUES, crs="EPSG:3857"))
    layer.setCrs(GRID.crs)
    layer.dataProvider().setUserNoDataValue(1, [core.QgsRasterRange(2, 3)])
    np.testing.assert_array_equal(raster_source(layer).read(GRID), np.where(np.isin(VALUES, [2, 3]), np.nan, VALUES))


def test_scale_and_offset_are_applied():
    dataset = gdal.Open(path := raster("packed", VALUES.astype(np.uint8)), gdal.GA_Update)
    dataset.GetRasterBand(1).SetScale(0.5)
    dataset.GetRasterBand(1).SetOffset(100)
    del dataset
    np.testing.assert_array_equal(raster_source(path).read(GRID), VALUES / 2 + 100)


def test_a_south_up_file_reads_top_row_first():
    layer = raster_source(raster("upside", VALUES[::-1], (X, 10, 0, Y - 30, 0, 10)))
    assert layer.grid() == GRID
    np.testing.assert_array_equal(layer.read(GRID), VALUES)


def test_an_aligned_raster_is_copied_and_padded():
    read = raster_source(raster("shifted", VALUES, (X + 20, 10, 0, Y + 10, 0, -10))).read(GRID)
    np.testing.assert_array_equal(read[:2, 2:], VALUES[1:, :2])
    assert np.isnan(read).sum() == 8


def test_floats_warp_smoothly_and_integers_and_classes_do_not():
    ramp, shifted = np.tile(np.arange(6) * 10, (5, 1)), (X - 12.5, 10, 0, Y + 10, 0, -10)
    floats = raster("floats", ramp.astype(float), shifted)
    assert raster_source(floats).read(GRID)[0].tolist() == [12.5, 22.5, 32.5, 42.5]
    assert raster_source(floats).read(GRID, Content.CLASSES)[0].tolist() == [10, 20, 30, 40]
    assert raster_source(raster("integers", ramp, shifted)).read(GRID)[0].tolist() == [10, 20, 30, 40]


def test_a_truncated_file_is_an_error_not_zeros():
    path = Path(raster("cut", np.ones((300, 400))))
    path.write_bytes(path.read_bytes()[:200_000])
    layer = raster_source(str(path))
    with pytest.raises(InputError, match='"layer" could not be read'):
        layer.read(layer.grid())


def test_a_grid_beyond_memory_is_refused():
    with pytest.raises(TooLargeError, match="1,000,000 × 1,000,000 cells"):
        Grid(GRID.crs, GRID.transform, (10**6, 10**6)).require_room("world")


@pytest.mark.parametrize(
    ("crs", "transform"),
    [("EPSG:4326", (10, 0.01, 0, 62, 0, -0.02)), ("EPSG:3857", (1e6, 100, 0, 8e6, 0, -100))],
)
def test_hectares_are_on_the_ground(crs, transform):
    grid, cell = Grid(core.QgsCoordinateReferenceSystem(crs), transform, (300, 200)), np.array([211, 17])
    shape = core.QgsGeometry.fromRect(grid.window(cell, cell + 1).rectangle())
    assert Ground(grid).hectares(cell[None])[0] == pytest.approx(ellipsoid(crs).measureArea(shape) / 1e4, rel=1e-4)


def test_feet_are_converted():
    grid = Grid(core.QgsCoordinateReferenceSystem("EPSG:2227"), (6e6, 100, 0, 2.1e6, 0, -100), (5, 5))
    assert Ground(grid).sizes().ravel() == pytest.approx([30.48006, 30.48006])


def test_straight_lines_on_the_earth_are_geodesics():
    pairs, measure = np.random.default_rng(0).uniform([-40, -89], [40, 89], (400, 2, 2)), ellipsoid()
    true = (
        np.array([measure.measureLine(core.QgsPointXY(*one), core.QgsPointXY(*other)) for one, other in pairs]) / 1000
    )
    ours = kilometres(on_earth(pairs[:, 0]), on_earth(pairs[:, 1]))
    assert ours[true < 10_000] == pytest.approx(true[true < 10_000], rel=3e-6)
    assert ours == pytest.approx(true, rel=1e-3)


@pytest.mark.parametrize("transform", [(X, 10, 0, Y, 0, -7), (X, 9, 4, Y, 3, -8)], ids=["oblong", "sheared"])
@pytest.mark.parametrize(
    "shape",
    [
        f"MultiPoint(({X + 93} {Y - 71}), ({X - 12} {Y - 20}))",
        f"LineStringZ({X - 50} {Y - 31} 5, {X + 150} {Y - 31} 5, {X + 99} {Y - 160} 5, {X + 99} {Y + 90} 5)",
        f"Polygon(({X} {Y}, {X + 250} {Y - 9}, {X + 201} {Y - 190}, {X + 8} {Y - 170}, {X} {Y}),"
        f"({X + 40} {Y - 40}, {X + 180} {Y - 40}, {X + 150} {Y - 150}, {X + 40} {Y - 140}, {X + 40} {Y - 40}))",
    ],
    ids=["points", "line", "holed polygon"],
)
def test_excluded_cells_are_exactly_those_within_the_distance(shape, transform):
    grid, layer = Grid(GRID.crs, transform, (30, 30)), vector("avoid", [shape])
    near = cells_near(
        core.QgsProcessingFeatureSource(layer, core.QgsProcessingContext()), 23.7, grid, Ground(grid), Log(Feedback())
    )
    geometry, centres = core.QgsGeometry.fromWkt(shape), grid.to_map(np.argwhere(np.ones(grid.shape)) + 0.5)
    distances = [geometry.distance(core.QgsGeometry.fromPointXY(core.QgsPointXY(*centre))) for centre in centres]
    assert near.any()
    assert near.ravel().tolist() == [distance <= 23.7 for distance in distances]


def test_the_excluded_distance_is_in_metres_on_a_grid_in_degrees():
    grid = Grid(core.QgsCoordinateReferenceSystem("EPSG:4326"), (14.95, 0.002, 0, 60.03, 0, -0.001), (60, 50))
    layer, measure = vector("well", [(500_000, 6_651_411.19)]), ellipsoid()  # 15° E, 60° N
    near = cells_near(
        core.QgsProcessingFeatureSource(layer, core.QgsProcessingContext()), 2000, grid, Ground(grid), Log(Feedback())
    )
    centres = grid.to_map(np.argwhere(np.ones(grid.shape)) + 0.5)
    metres = np.array([measure.measureLine(core.QgsPointXY(15, 60), core.QgsPointXY(*centre)) for centre in centres])
    assert near.ravel()[metres < 1999].all()
    assert not near.ravel()[metres > 2001].any()
