"""One problem, written in many ordinary ways, is read as one problem. Each seed draws the values and the ways."""

from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis import core
from support import Feedback, raster, run, vector

from allocus.algorithms.compact_site.compact_site import CompactSite
from allocus.algorithms.compact_site.read import read
from allocus.algorithms.framework.inputs import Inputs
from allocus.algorithms.log import Log

SHAPE = (9, 12)
PLACES = {
    "Greenwich": ("EPSG:4326", -0.06, 51.5, 0.01, 360),
    "Fiji": ("EPSG:4326", 179.94, -16.5, 0.01, 360),
    "Fiji in Web Mercator": ("EPSG:3857", 20_031_508.342789244, -1_860_000, 1000, 40_075_016.68557849),
    "Fiji in UTM": ("EPSG:32760", 814_000, 8_170_000, 1000, 0),
    "California in feet": ("EPSG:2227", 6_000_000, 2_100_000, 3000, 0),
}
"""The CRS, the grid's left and top, its cell size, and the width of the map where that repeats."""


class Case:
    def __init__(self, seed):
        self.random = np.random.default_rng(seed)
        self.crs, left, top, cell, self.turn = list(PLACES.values())[seed % len(PLACES)]
        self.transform = (left, cell, 0, top, 0, -cell)
        self.factors = self.random.integers(10, 120, (2, *SHAPE)).astype(float)
        self.factors[self.random.random(self.factors.shape) < 0.05] = np.nan
        self.mask = self.random.random(SHAPE) < 0.9
        # A block of cells to avoid, which lies across the middle column, and the cells of the study area.
        self.avoided = np.s_[2 : self.random.integers(3, 6), 4 : self.random.integers(7, 10)]
        self.area = np.s_[self.random.integers(0, 2) : 8, 1 : self.random.integers(10, 13)]

    def eligible(self):
        inside = np.zeros(SHAPE, bool)
        inside[self.area] = True
        inside[self.avoided] = False
        return inside & self.mask & ~np.isnan(self.factors).any(axis=0)

    def pick(self, *options):
        return options[self.random.integers(len(options))]

    def parameters(self):
        return {
            "FACTORS": [self.write("first", self.factors[0], sets_grid=True), self.write("second", self.factors[1])],
            "MASK": self.write("mask", np.where(self.mask, 1, self.pick(0, np.nan))),
            "EXCLUDE": self.polygon("avoided", self.avoided),
            "AREA": self.polygon("area", self.area),
            "SIZE": 5,
        }

    def write(self, name, values, sets_grid=False):
        left, cell, _, top, _, _ = self.transform
        left += self.turn * self.pick(0, -1 if left > 0 else 1)
        if not sets_grid and self.pick(True, False):
            values = np.pad(values, 2, constant_values=50)
            left, top = left - 2 * cell, top + 2 * cell
        if not sets_grid and self.pick(True, False):
            values, cell = np.kron(values, np.ones((3, 3))), cell / 3
            kinds = ("uint8", "int16", "uint16", "int32")  # Floats would be interpolated.
        else:
            kinds = ("uint8", "int16", "uint16", "int32", "float32", "float64")
        transform = (left, cell, 0, top, 0, -cell)
        kind, hole = self.pick(*kinds), self.pick("declared", "undeclared", "alpha", "mask")
        undeclared = {"uint16": 65_535, "int32": -(2**31), "float64": np.nan}.get(kind, -9999)
        hole = "declared" if (kind, hole) == ("uint8", "undeclared") else hole
        packed = "float" in kinds[-1] and kind != "uint8" and self.pick(True, False)
        stored = np.where(np.isnan(values), undeclared if hole == "undeclared" else 7, values * (4 if packed else 1))
        bands = [stored, 255 * ~np.isnan(values)][: 1 + (hole in ("alpha", "mask"))]
        suffix = self.pick("tif", "vrt") if hole in ("alpha", "mask") else self.pick("tif", "vrt", "img", "bil")
        suffix = "img" if (suffix, self.crs) == ("bil", "EPSG:2227") else suffix  # ENVI knows no US survey foot.
        if suffix in ("tif", "vrt") and self.pick(True, False):
            bands = [band[::-1] for band in bands]
            transform = (left, cell, 0, top - cell * len(values), 0, cell)
        crs = self.crs if sets_grid else self.pick(self.crs, self.crs, None)
        plain = raster(f"{name}_plain", np.array(bands).astype(kind), transform, crs)
        options = {"declared": "-a_nodata 7", "alpha": "-colorinterp gray,alpha", "mask": "-b 1 -mask 2"}.get(hole, "")
        options += " -a_scale 0.25" * packed + " -of ENVI" * (suffix == "bil")
        path = str(Path(f"{name}.{suffix}").absolute())  # GDAL may save statistics after the test has left its folder.
        gdal.Translate(path, plain, options=options).FlushCache()
        return path

    def polygon(self, name, cells):
        left, cell, _, top, _, _ = self.transform
        rows, columns = cells
        box = core.QgsRectangle(
            left + cell * columns.start, top - cell * rows.stop, left + cell * columns.stop, top - cell * rows.start
        )
        crs = self.pick(self.crs, "EPSG:4326", "EPSG:3857", "EPSG:3832")
        systems = map(core.QgsCoordinateReferenceSystem, (self.crs, crs))
        change = core.QgsCoordinateTransform(*systems, core.QgsCoordinateTransformContext())
        shape = core.QgsGeometry.fromRect(box)
        shape.transform(change)
        return vector(name, [shape.asWkt()], crs)


@pytest.mark.parametrize("seed", range(15))
def test_the_factors_and_the_eligible_cells_are_the_same(seed):
    case, algorithm, context = Case(seed), CompactSite(), core.QgsProcessingContext()
    algorithm.initAlgorithm()
    problem = read(Inputs(algorithm, case.parameters(), context, Log(Feedback())), False).problem
    np.testing.assert_array_equal(problem.eligible, case.eligible())
    np.testing.assert_array_equal(problem.factors, case.factors)


def test_the_best_pair_of_cells_is_the_one_that_a_scan_finds():
    case = Case(1)
    cost = np.where(case.eligible(), case.factors.sum(axis=0), np.inf)
    best = min((cost[1:] + cost[:-1]).min(), (cost[:, 1:] + cost[:, :-1]).min())
    assert run("compactsite", **case.parameters() | {"SIZE": 2}, RESCALE=False, COMPACTNESS=0)["OBJECTIVE"] == best
