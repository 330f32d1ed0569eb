"""`allocus:landuse` from layers to layers."""

import math
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from support import Feedback, X, Y, cells, column, raster, refusal, rows, run, vector

HECTARES = (X, 100, 0, Y, 0, -100)


def box(left, right):
    corners = [(left, 0), (right, 0), (right, -100), (left, -100), (left, 0)]
    return "Polygon((" + ",".join(f"{X + x} {Y + y}" for x, y in corners) + "))"


def farm(**more):
    """A row of cells that grow 10 each at a cost of 1, 1, 2 and 9. The market pays 8 for 15 and 3 for 10 more.

    Fuel needs a centre, for 5, with a product of 2: both cells of a region. Trees earn 1 on the third cell alone.
    """
    nan = math.nan
    values = {"COMMODITY": [[7, 7, 7, 7, nan]], "FOOD_YIELD": [[10.0] * 5], "FOOD_COST": [[1.0, 1, 2, 9, 1]]}
    values |= {"USE_YIELD": np.ones((2, 1, 5)), "USE_MARGIN": [[[0, 0, 4, 12, 0]], [[nan, nan, 1, nan, nan]]]}
    tables = {
        "DEMAND": vector("demand", commodity=[7, 7], price=[3, 8], quantity=[10, 15]),
        "USES": vector("uses", use=["fuel", "trees"], threshold=[2, None], centre_cost=[5, None]),
    }
    layers = {name: raster(name.lower(), np.array(one, float), HECTARES) for name, one in values.items()}
    return layers | tables | {"REGION_SIZE": 2, "OUTPUT": "use.tif", "GAP": 0} | more


FOOD = 15 * 8 + 5 * 3 - 20


def test_all_outputs_hold_the_plan():
    """The centre gains 4 + 12 − 5 = 11, against 5 × (3 − 2) + 0.5 from half a cell of food and half of trees."""
    names = {f"OUTPUT_{name}": "TEMPORARY_OUTPUT" for name in ("CENTRES", "REGIONS", "MARKETS")}
    result = run("landuse", **farm(OUTPUT_SHARES="shares.tif", REPORT="report.html", **names))
    assert (result["STATUS"], result["OBJECTIVE"], result["BOUND"]) == ("optimal", *[pytest.approx(FOOD + 11)] * 2)
    assert cells("use.tif").tolist() == [[0, 0, 1, 1, 254]]
    assert cells("shares.tif")[:, 0, :4].tolist() == [[1, 1, 0, 0], [0, 0, 1, 1], [0, 0, 0, 0]]
    (centre,) = rows(result["OUTPUT_CENTRES"])
    assert (centre["region"], centre["use"], centre["throughput"]) == (2, "fuel", 2)
    assert tuple(centre["shape"].asPoint()) == pytest.approx((X + 300, Y - 50))
    areas = [tuple(row.values())[:-1] for row in rows(result["OUTPUT_REGIONS"])]
    assert np.array(areas) == pytest.approx(np.array([(1, 0, 2, 0, 0, 0), (2, 1, 0, 2, 0, 0)]))
    assert [tuple(row.values())[:-1] for row in rows(result["OUTPUT_MARKETS"])] == [(7, 20, 3, "Commodity 7")]
    assert "50% goes to food" in Path("report.html").read_text()


def test_a_cell_in_no_region_supplies_no_centre():
    regions, feedback = vector("regions", [box(0, 100), box(100, 300)], name=["a", "b"]), Feedback()
    result = run("landuse", feedback, **farm(REGIONS=regions, REGIONS_ID="name", OUTPUT_REGIONS="regions.gpkg"))
    assert (result["OBJECTIVE"], cells("use.tif")[0, 3]) == (pytest.approx(FOOD + 5.5), 255)
    assert column("regions.gpkg", "region") == ["a", "b"]
    assert '1 of 4 cells are in no region of "regions"' in feedback.warnings[0]


def test_a_limit_below_the_threshold_closes_the_centre():
    uses = vector("uses", use=["fuel", "trees"], threshold=[2, None], limit=["Energy", None])
    result = run("landuse", **farm(USES=uses, LIMITS=vector("limits", limit=["energy"], maximum=[1.9])))
    assert result["OBJECTIVE"] == pytest.approx(FOOD + 5.5)


def test_an_elasticity_makes_steps_priced_at_their_midpoints():
    """Two steps of 12, at 3 × min(1 / 0.3², 4) and 3 / 0.9². The first two cells grow 20."""
    demand = vector("demand", commodity=[7], price=[3], quantity=[20], elasticity=[-0.5])
    assert run("landuse", **farm(DEMAND=demand, STEPS=2))["OBJECTIVE"] == pytest.approx(
        12 * 12 + 8 * 3 / 0.81 - 20 + 11
    )


@pytest.mark.parametrize(("unit", "value"), [(0, 2.5), (1, 10.0)])
def test_yields_on_a_finer_grid_keep_their_totals(unit, value):
    fine = raster("fine", np.full((2, 10), value), (X, 50, 0, Y, 0, -50))
    assert run("landuse", **farm(FOOD_YIELD=fine, YIELD_UNIT=unit))["OBJECTIVE"] == pytest.approx(FOOD + 11)


def test_a_uses_own_maximum_is_a_limit_of_its_name():
    uses = vector("uses", use=["fuel", "trees"], threshold=[2, None], maximum=[1.9, None])
    assert run("landuse", **farm(USES=uses, REPORT="report.html"))["OBJECTIVE"] == pytest.approx(FOOD + 5.5)
    assert '<td>fuel</td><td class="number">1.90' in Path("report.html").read_text()


@pytest.mark.parametrize(
    ("threshold", "warning"), [({"threshold": [0, None]}, "opens in every region"), ({}, "none needs a centre")]
)
def test_centres_that_are_free_get_a_warning(threshold, warning):
    feedback = Feedback()
    result = run("landuse", feedback, **farm(USES=vector("uses", use=["fuel", "trees"], **threshold)))
    assert result["OBJECTIVE"] == pytest.approx(FOOD + 12 + 5 + 2)
    assert any(warning in text for text in feedback.warnings)


def test_land_that_yields_nothing_is_an_empty_plan_and_needs_no_market():
    barren = farm(REPORT="report.html", DEMAND=vector("demand", commodity=[1], price=[3], quantity=[10]))
    barren |= {"FOOD_YIELD": raster("none", np.zeros((1, 5)), HECTARES)}
    result = run("landuse", **barren | {"USE_YIELD": raster("nothing", np.zeros((2, 1, 5)), HECTARES)})
    assert (result["STATUS"], result["OBJECTIVE"]) == ("optimal", 0)
    assert cells("use.tif").tolist() == [[255, 255, 255, 255, 254]]


def test_a_farmed_share_yields_the_commodity_of_each_band():
    """The last cell also gives 2 of wool, which sells at 50 and costs 5. Its food is then worth growing, in part.

    A share s of it gains 90 s from wool, and loses 10 s × (9 − 3) up to the market's end at a half, and then 90 s. The
    centre is lost, and the third cell goes to trees: 45 − 30 + 1 against the centre's 11.
    """
    nan = math.nan
    bands = {
        "COMMODITY": [[[7, 7, 7, 7, nan]], [[nan, nan, nan, 8, nan]]],
        "FOOD_YIELD": [[[10.0] * 5], [[nan, nan, nan, 2, nan]]],
        "FOOD_COST": [[[1.0, 1, 2, 9, 1]], [[5.0] * 5]],
    }
    demand = vector("demand", commodity=[7, 7, 8], price=[3, 8, 50], quantity=[10, 15, 1], name=["Oats", None, "Wool"])
    given = farm(DEMAND=demand, OUTPUT_MARKETS="markets.gpkg")
    given |= {name: raster(f"two_{name}", np.array(values), HECTARES) for name, values in bands.items()}
    assert run("landuse", **given, SEVERAL_COMMODITIES=True)["OBJECTIVE"] == pytest.approx(FOOD + 16)
    assert {row["name"]: row["quantity"] for row in rows("markets.gpkg")} == pytest.approx({"Oats": 25, "Wool": 1})
    feedback = Feedback()
    assert run("landuse", feedback, **given)["OBJECTIVE"] == pytest.approx(FOOD + 11)
    assert "SEVERAL_COMMODITIES" in feedback.warnings[0]
    given |= {"FOOD_COST": farm()["FOOD_COST"], "SEVERAL_COMMODITIES": True}
    assert '"food_cost" has 1 bands, but "two_COMMODITY" has 2' in refusal("landuse", **given)


@pytest.mark.parametrize(("kilometres", "regions", "gain"), [(0.07, 4, 5.5), (0.071, 2, 11)])
def test_the_farthest_haul_sets_the_squares(kilometres, regions, gain):
    """The centres of a square of 2 × 2 cells of 100 m are 70.7 m from its middle. One cell cannot fill a centre."""
    result = run("landuse", **farm(MAX_TRAVEL=kilometres, REGION_SIZE=3, OUTPUT_REGIONS="regions.gpkg"))
    assert len(rows("regions.gpkg")) == regions
    assert result["OBJECTIVE"] == pytest.approx(FOOD + gain)


def test_polygons_and_a_haul_are_not_both_taken():
    assert "Give only one" in refusal("landuse", **farm(MAX_TRAVEL=1, REGIONS=vector("regions", [box(0, 400)], id=[1])))


def test_each_scenario_has_its_row_centres_and_band():
    """Factor 0: the last cell gains 12 for nothing, and half of the third 5 + 2. Factor 0.5: that costs 5. Factor 1:
    the centre needs both cells. Factor 2: it cannot open.
    """
    outputs = {"OUTPUT": "table.gpkg", "OUTPUT_CENTRES": "centres.gpkg", "OUTPUT_USES": "uses.tif"}
    result = run("landusescenarios", **farm(**outputs, OUTPUT_MARKETS="markets.gpkg", REPORT="report.html"))
    fields = ("factor", "objective", "gap", "centres", "food", "fuel", "trees", "idle")
    expected = [
        (0, FOOD + 19, 0, 0, 2.5, 1.5, 0, 0),
        (0.5, FOOD + 14, 0, 1, 2.5, 1.5, 0, 0),
        (1, FOOD + 11, 0, 1, 2, 2, 0, 0),
        (2, FOOD + 5.5, 0, 0, 2.5, 0, 0.5, 1),
    ]
    table = np.array([[row[name] for name in fields] for row in rows("table.gpkg")])
    assert table == pytest.approx(np.array(expected), abs=1e-6)
    assert (result["STATUS"], result["OBJECTIVE"]) == ("optimal", pytest.approx(FOOD + 19))
    assert column("centres.gpkg", "factor") == [0.5, 1]
    assert column("markets.gpkg", "quantity") == pytest.approx([25, 25, 20, 25])
    assert cells("uses.tif")[:, 0, 3].tolist() == [1, 1, 1, 255]
    assert "The need for processing centres lowers the plan&#x27;s value by 8." in Path("report.html").read_text()


def test_threshold_factors_are_read_in_either_convention_or_refused():
    result = run("landusescenarios", **farm(OUTPUT="table.gpkg", THRESHOLD_FACTORS="2; 0,5; 2"))
    assert column(result["OUTPUT"], "factor") == [2, 0.5]
    for wrong in ("-1", "half"):
        given = farm(OUTPUT="refused.gpkg", THRESHOLD_FACTORS=f"1,{wrong}")
        assert f'holds "{wrong}"' in refusal("landusescenarios", **given)


def test_with_aggregation_the_bound_is_still_that_of_the_cells():
    result = run("landuse", **farm(AGGREGATION=4, REGION_SIZE=4))
    assert result["OBJECTIVE"] < FOOD + 11 <= result["BOUND"] + 1e-6


@pytest.mark.parametrize(
    ("name", "columns", "message"),
    [
        (
            "DEMAND",
            {"commodity": [1], "price": [1], "quantity": [1]},
            'no row for these commodity codes of "commodity": 7',
        ),
        (
            "DEMAND",
            {"commodity": [7], "price": [1], "quantity": [1], "elasticity": [0.4]},
            "elasticity 0.4. It must be",
        ),
        ("DEMAND", {"commodity": [7]}, 'lacks the columns "price" and "quantity"'),
        ("USES", {"use": ["fuel"]}, '"use_yield" has 2 bands, but "table" has 1 rows'),
        (
            "USES",
            {"use": ["a", "b"], "limit": [None, "water"]},
            'Row 2 of "table" ("b") names the unknown limit "water"',
        ),
        ("REGIONS", {"shapes": [box(0, 200), box(100, 400)]}, 'Region "1" of "table" overlaps region "2"'),
    ],
)
def test_bad_input_is_named(name, columns, message):
    assert message in refusal("landuse", **farm(**{name: vector("table", **columns)}))


def test_new_guinea_with_invented_yields_and_prices(data, headless):
    """A million cells of real land cover. All else is invented, and is the same within a class, so ties abound."""
    cover = gdal.Translate("cover.tif", str(data / "new_guinea" / "landcover.tif"), srcWin=[4000, 1500, 1000, 1000])
    classes, place = (
        cover.ReadAsArray().astype(float),
        {"transform": cover.GetGeoTransform(), "crs": cover.GetProjection()},
    )
    del cover
    codes, counts = np.unique(classes[classes < 100], return_counts=True)
    Path("demand.csv").write_text(
        "commodity,price,quantity,elasticity\n"
        + "".join(f"{code},100,{18 * count},-0.6\n" for code, count in zip(codes, counts, strict=True))
    )
    Path("uses.csv").write_text("use,threshold,centre_cost,limit\nbiofuel,9000,20000,fuel\nreserve,,,\n")
    Path("limits.csv").write_text("limit,maximum\nfuel,2000000\n")
    values = {
        "FOOD_YIELD": 0 * classes + 2,
        "FOOD_COST": 70 + 3 * classes,
        "USE_YIELD": [0 * classes + 3, 0 * classes + 1],
    }
    values["USE_MARGIN"] = [50 - 4 * classes, 10 + 8 * classes]
    layers = {name: raster(name, np.array(one, np.float32), **place) for name, one in values.items()}
    layers |= {name.upper(): f"{name}.csv" for name in ("demand", "uses", "limits")}
    result = headless.run(
        "landuse",
        layers
        | {
            "COMMODITY": "cover.tif",
            "YIELD_UNIT": 1,
            "OUTPUT": "use.tif",
            "OUTPUT_CENTRES": "centres.gpkg",
            "REPORT": "report.html",
        },
    )
    assert result["STATUS"] == "optimal"
    throughput = column("centres.gpkg", "throughput")
    assert min(throughput) >= 9000 * (1 - 1e-6)
    assert sum(throughput) == pytest.approx(2_000_000, rel=1e-3)
