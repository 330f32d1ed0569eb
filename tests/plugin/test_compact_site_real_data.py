"""`allocus:compactsite` on public rasters, checked with GDAL and QGIS's own tools."""

import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from headless import ROOT
from osgeo import gdal
from qgis import core
from support import Feedback, cells, rows, run


def best_square(values, side):
    return np.nanmin(np.lib.stride_tricks.sliding_window_view(values, (side, side)).sum(axis=(2, 3), dtype=float))


def ground_hectares(site, path):
    measure = core.QgsDistanceArea()
    measure.setSourceCrs(core.QgsRasterLayer(str(path)).crs(), core.QgsCoordinateTransformContext())
    measure.setEllipsoid("WGS84")
    return measure.measureArea(site["shape"]) / 10_000


def test_the_manuals_zion_commands_prove_a_ten_hectare_site(data, headless):
    Path("zion").symlink_to(data / "zion")
    script = re.search(r"```sh\n(.*?)```", (ROOT / "docs" / "compact-site.md").read_text(), re.DOTALL)[1]
    script = script.replace("qgis_process", headless.command("", {})[0])
    done = subprocess.run(["sh", "-ec", script], env=headless.environment, capture_output=True, text=True, check=True)
    assert re.search(r"STATUS:\s+optimal", done.stdout)
    (site,) = rows("site.gpkg")
    assert (site["cells"], site["gap"]) == (101, 0)  # A cell is 31.53 m × 31.52 m.
    assert 10 <= site["area_ha"] == pytest.approx(site["shape"].area() / 10_000)
    assert rows(data / "zion" / "park.gpkg")[0]["shape"].buffer(200, 4).contains(site["shape"])


@pytest.mark.parametrize("name", ["salt_spring/land_cost.tif", "swellendam/srtm_degrees.tif", "zion/srtm.tif"])
def test_a_very_compact_site_is_the_best_square(data, name):
    """With NaN and 3.4e38 as no-data, in metres and in degrees. High is good, so a filler would win if it counted."""
    values = cells(data / name).astype(float)
    values[values > 1e38] = np.nan
    options = {"WEIGHTS": [-1], "RESCALE": False, "COMPACTNESS": 1e6, "GAP": 0}
    (site,) = rows(run("compactsite", FACTORS=[str(data / name)], SIZE=16, **options)["OUTPUT"])
    assert site["score"] == pytest.approx(best_square(-values, 4))
    assert site["area_ha"] == pytest.approx(ground_hectares(site, data / name), rel=2e-3)


def test_a_factor_in_degrees_is_warped_as_gdal_does(data):
    first, second, feedback = data / "swellendam/srtm.tif", data / "swellendam/srtm_degrees.tif", Feedback()
    result = run(
        "compactsite", feedback, FACTORS=[str(first), str(second)], WEIGHTS=[0, -1], SIZE=30, OUTPUT_RASTER="a.tif"
    )
    warped = gdal.Translate("", str(first), format="MEM", outputType=gdal.GDT_Float32)
    gdal.Warp(warped, str(second), resampleAlg="bilinear", errorThreshold=0)
    assert rows(result["OUTPUT"])[0]["mean_2"] == pytest.approx(
        warped.ReadAsArray()[cells("a.tif") == 1].mean(), rel=1e-3
    )
    assert '"srtm_degrees" is on another grid, and was warped smoothly (bilinear).' in feedback.lines


def test_a_crs_with_no_code_reaches_the_outputs(data):
    paths = [str(data / "new_guinea" / name) for name in ("landcover.tif", "landform.tif")]
    layer = core.QgsRasterLayer(paths[0])
    extent = layer.extent().scaled(0.1)
    result = run("compactsite", FACTORS=paths, SIZE=450, SIZE_UNIT=1, EXTENT=extent, OUTPUT="site.gpkg")
    (site,) = rows("site.gpkg")
    assert (result["STATUS"], site["cells"], site["area_ha"]) == ("optimal", 50, pytest.approx(450))
    assert core.QgsVectorLayer("site.gpkg").crs().toProj() == layer.crs().toProj()
