"""`allocus:allocatetopixels`, from layers to layers."""

import re
from pathlib import Path

import numpy as np
import pytest
from qgis import core
from support import Feedback, X, Y, cells, column, raster, refusal, rows, run, vector

KILOMETRES = (X, 1000, 0, Y, 0, -1000)


def centre(column, row=0):
    return X + 1000 * column + 500, Y - 1000 * row - 500


@pytest.fixture
def strip():
    """Six pixels of 1 km that take 10 each, with a source on each end pixel."""
    sources = vector("works", [centre(0), centre(5)], name=["007", "B"], tonnes=[25.0, 14.0])
    capacity = raster("capacity", np.full((1, 6), 10.0), KILOMETRES)
    return {"SOURCES": sources, "SOURCES_ID": "name", "SUPPLY": "tonnes", "CAPACITY": capacity}


def test_each_source_fills_its_nearest_pixels(strip):
    outputs = {"OUTPUT_SOURCE": "main.tif", "OUTPUT_FLOWS": "flows.gpkg", "OUTPUT_AREAS": "areas.gpkg"}
    result = run("allocatetopixels", **strip, **outputs, REPORT="report.html")
    assert (result["STATUS"], result["OBJECTIVE"]) == ("optimal", pytest.approx(10 * 1 + 5 * 2 + 4 * 1))
    assert cells(result["OUTPUT"]).tolist() == [[10, 10, 5, 0, 4, 10]]
    assert cells("main.tif").tolist() == [[1, 1, 1, 0, 2, 2]]
    flow = rows("flows.gpkg")[2]
    assert flow.pop("shape").length() == pytest.approx(2000)
    assert flow == pytest.approx(
        {"fid": 3, "from_id": "007", "to_id": 2, "amount": 5, "travel": 2, "cost": 10, "row": 0, "col": 2}
    )
    area = rows("areas.gpkg")[0]
    assert area.pop("shape").area() == pytest.approx(3e6)
    assert area == pytest.approx({"fid": 1, "id": "007", "amount": 25, "area_ha": 300, "cost": 20, "marginal_cost": 2})
    assert "A supply of 39 from two sources is spread on 500 ha at a cost of 24." in Path("report.html").read_text(
        "utf-8"
    )


def test_a_minimum_moves_amounts_outwards_and_the_bilevel_report_has_its_iterations(strip):
    """The remainders of 5 and 4 must grow to 6, which moves 1 and 2 units a kilometre farther."""
    outputs = {"OUTPUT_CLUSTERS": "k.tif", "REPORT": "report.html"}
    result = run("allocatetopixels", **strip, MIN_PER_PIXEL=6, METHOD=1, CLUSTERS=3, **outputs)
    assert result["OBJECTIVE"] == pytest.approx(24 + 1 + 2)
    assert set(cells("k.tif").ravel()) == {1, 2, 3}
    table = Path("report.html").read_text("utf-8").split("Iterations of the bilevel method")[1].split("</table>")[0]
    last_bounds = re.findall(r">([\d.]+)</td>", table.split("<tr>")[-1])[3:5]
    assert list(map(float, last_bounds)) == pytest.approx([27, 27], abs=0.01)


def test_each_source_and_each_pixel_may_have_limits_of_its_own(strip):
    """Per hectare, on pixels of 100 ha. "007" sends at most 9 to a pixel, and "B" at least 5. Pixel 2 needs 8."""
    feedback = Feedback()
    limits = {
        "CAPACITY": raster("rate", np.full((1, 6), 0.1), KILOMETRES),
        "SOURCE_MAX_PER_LINK": "if(name = '007', 0.09, NULL)",
        "SOURCE_MIN_PER_LINK": "if(name = 'B', 0.05, 0)",
        "MIN_PER_PIXEL_RASTER": raster("least", [[0, 0, 0.08, np.nan, 0, 0]], KILOMETRES),
    }
    result = run("allocatetopixels", feedback, **strip | limits, CAPACITY_UNIT=1)
    assert cells(result["OUTPUT"])[0] == pytest.approx([9, 8, 8, 0, 5, 9])
    assert any('"least" has no data on 1 of the 6 pixels' in warning for warning in feedback.warnings)


def test_no_supply_on_no_land_is_an_empty_plan(strip):
    nothing = {"SUPPLY": "0", "CAPACITY": raster("none", np.zeros((1, 6)), KILOMETRES)}
    outputs = {f"OUTPUT_{name}": "TEMPORARY_OUTPUT" for name in ("SOURCE", "AREAS", "FLOWS", "CLUSTERS")}
    result = run("allocatetopixels", **strip | nothing, **outputs, REPORT="report.html")
    assert (result["STATUS"], result["OBJECTIVE"], cells(result["OUTPUT"]).sum()) == ("optimal", 0, 0)


def test_per_hectare_holds_for_the_limits_too(strip):
    per_hectare = {"CAPACITY": raster("rate", np.full((1, 6), 0.1), KILOMETRES), "CAPACITY_UNIT": 1}
    result = run("allocatetopixels", **strip | per_hectare, MAX_PER_LINK=0.08, MIN_PER_LINK=0.01)
    assert cells(result["OUTPUT"])[0] == pytest.approx([8, 8, 8, 1, 6, 8])


def test_a_capacity_equal_to_the_minimum_survives_single_precision(strip):
    change = {"CAPACITY": raster("single", np.full((1, 6), 0.7, np.float32), KILOMETRES), "SUPPLY": "0.7"}
    assert run("allocatetopixels", **strip | change, MIN_PER_PIXEL=0.7)["OBJECTIVE"] == pytest.approx(0)


def test_costs_masks_and_buffers_steer_the_flows(strip):
    result = run(
        "allocatetopixels",
        **strip | {"SUPPLY": "10"},
        APPLICATION_COST=raster("cost", [[9.0, 0, 0, 0, 0, 0]], KILOMETRES),
        MASK=raster("mask", [[1, 0, 1, 1, 1, 1]], KILOMETRES),
        EXCLUDE=vector("well", [centre(5, 1)]),
        EXCLUDE_DISTANCE=1100,
        TRANSPORT_COST=2,
    )
    assert (cells(result["OUTPUT"]).tolist(), result["OBJECTIVE"]) == ([[0, 0, 10, 0, 10, 0]], pytest.approx(60))


def test_flows_follow_the_roads(strip):
    """The road runs 2 km south of the pixels, so even a source's own pixel is 4 km away."""
    road = vector("road", ["LineString({} {}, {} {})".format(*centre(-1, 2), *centre(7, 2))])
    result = run("allocatetopixels", **strip, NETWORK=road, OUTPUT_FLOWS="flows.gpkg")
    assert result["OBJECTIVE"] == pytest.approx(24 + 39 * 4)
    assert [flow["shape"].length() / 1000 for flow in rows("flows.gpkg")][1:4] == pytest.approx([5, 6, 5])


def test_a_supply_may_be_a_formula_on_text_and_a_field_may_have_any_name(strip):
    Path("works.csv").write_text("a,b,dry t/yr (2020),lon,lat\n2,5,3,15.0,36.14\n")
    for supply, total in (("a + b", 7), ("dry t/yr (2020)", 3), ('"dry t/yr (2020)" * 2', 6)):
        result = run("allocatetopixels", SOURCES="works.csv", SUPPLY=supply, CAPACITY=strip["CAPACITY"])
        assert cells(result["OUTPUT"]).sum() == total


def test_only_selected_sources_count(strip, qgis_new_project):
    layer = core.QgsProject.instance().addMapLayer(strip["SOURCES"])
    layer.selectByIds([2])
    selection = core.QgsProcessingFeatureSourceDefinition(layer.id(), selectedFeaturesOnly=True)
    result = run("allocatetopixels", **strip | {"SOURCES": selection}, OUTPUT_AREAS="TEMPORARY_OUTPUT")
    assert column(result["OUTPUT_AREAS"], "id") == ["B"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"SUPPLY": "tonnes * 2"}, 'supply is 78 in all, but the eligible pixels take only 60. Source "007"'),
        ({"MAX_TRAVEL": 1.5}, 'Source "007" has a supply of 25, but the land within reach takes only 20'),
        ({"SUPPLY": "tonnes - 13", "MIN_PER_LINK": 2}, '"B" has a supply of 1, below the minimum from one source (2)'),
        ({"SUPPLY": "tonnes - 20"}, 'Source "B" of "works" has the supply -6'),
        ({"SUPPLY": "nullif(tonnes, 14)"}, 'Source "B" of "works" has an empty supply'),
        ({"SUPPLY": "name"}, 'Source "B" of "works" has the supply "B", which is not a number'),
        ({"SUPPLY": "tons * 2"}, '"works" has no column "tons". It has: name, tonnes.'),
        ({"SUPPLY": "2 +"}, "nor an expression"),
        (
            {"SOURCE_MIN_PER_LINK": "3", "SOURCE_MAX_PER_LINK": "2"},
            'Source "007" may send a pixel at most 2, which is',
        ),
        ({"MIN_PER_LINK": 3, "MAX_PER_LINK": 2}, "below the minimum from one source (3)"),
    ],
)
def test_bad_input_names_the_source_and_the_amounts(strip, change, message):
    assert message in refusal("allocatetopixels", **strip | change, OUTPUT="amounts.tif")


def test_a_negative_capacity_is_refused(strip):
    capacity = raster("holed", [[50.0, -5]], KILOMETRES)
    message = refusal("allocatetopixels", **strip | {"CAPACITY": capacity}, OUTPUT="amounts.tif")
    assert '"holed" has the capacity -5 at row 0, column 1' in message


def test_the_catalan_works_in_degrees_spread_on_a_raster_in_utm(data):
    rates = np.random.default_rng(1).uniform(-0.5, 0.5, (270, 280)).clip(0)
    parameters = {
        "SOURCES": str(data / "catalonia" / "treatment_plants.csv"),
        "SOURCES_ID": "code",
        "CAPACITY": raster("rates", rates, (255_000, 1000, 0, 4_750_000, 0, -1000), "EPSG:25831"),
        "CAPACITY_UNIT": 1,
        "MIN_PER_PIXEL": 0.1,
    }
    message = refusal("allocatetopixels", **parameters, SUPPLY="load_pe", OUTPUT="amounts.tif")
    assert 'Source "ES9172130001010E" of "treatment_plants" has an empty supply' in message
    supply = "0.02 * coalesce(load_pe, capacity_pe)"
    result = run("allocatetopixels", Feedback(), **parameters, SUPPLY=supply, OUTPUT_AREAS="areas.gpkg")
    works = rows(parameters["SOURCES"])
    assert result["STATUS"] == "optimal"
    assert column("areas.gpkg", "amount") == pytest.approx(
        [0.02 * float(w["load_pe"] or w["capacity_pe"]) for w in works]
    )
    assert (cells(result["OUTPUT"]) <= 100 * rates + 1e-6).all()
