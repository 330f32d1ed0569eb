"""`allocus:landuseinputs`, and the model that runs it before `allocus:landuse`."""

import math
from pathlib import Path

import numpy as np
import pytest
from support import Feedback, X, Y, cells, column, raster, refusal, rows, run

TWO_HECTARES = (X, 200, 0, Y, 0, -100)
HEADER = "cover,product,yield,price,elasticity,cost,cost_per_ha,threshold,centre_cost\n"
ROWS = "1,Lamb,2,100,-1,10,20,,\n1,Wool,1,50,-1,0,0,,\n2,lamb,1,100,,10,20,,\n3,Chips,5,8,,1,10,12,7\n"


def land(table=ROWS, **more):
    """Pasture, rough grazing, two cells of forest and a lake. The second forest gives half."""
    Path("products.csv").write_text(HEADER + table)
    return {
        "COVER": raster("cover", [[1, 2, 3, 3, 9]], TWO_HECTARES),
        "PRODUCTS": "products.csv",
        "PRODUCTIVITY": raster("productivity", [[100.0, 100, 100, 50, 100]], TWO_HECTARES),
    } | more


def test_the_rasters_and_tables_follow_from_the_rows():
    rasters = {f"OUTPUT_{name}": f"{name}.tif" for name in ("FOOD_YIELD", "FOOD_COST", "USE_YIELD", "USE_MARGIN")}
    feedback = Feedback()
    run("landuseinputs", feedback, **land(OUTPUT="codes.tif", OUTPUT_DEMAND="d.gpkg", OUTPUT_USES="u.gpkg", **rasters))
    nan = math.nan
    expected = {
        "codes": [[[1, 1, 0, 0, nan]], [[2, 0, 0, 0, nan]]],
        "FOOD_YIELD": [[[2, 1, 0, 0, nan]], [[1, 0, 0, 0, nan]]],
        "FOOD_COST": [[[10 + 20 / 2, 10 + 20, 0, 0, nan]], [[0, 0, 0, 0, nan]]],
        "USE_YIELD": [[nan, nan, 5, 2.5, nan]],
        "USE_MARGIN": [[nan, nan, 8 - 1 - 10 / 5, 8 - 1 - 10 / 2.5, nan]],
    }
    for name, values in expected.items():
        np.testing.assert_allclose(cells(f"{name}.tif"), values)
    assert [(row["name"], row["price"]) for row in rows("d.gpkg")] == [("Lamb", 100), ("Wool", 50)]
    assert column("d.gpkg", "quantity") == pytest.approx([2 * (2 + 1), 2])
    assert [(row["use"], row["threshold"], row["centre_cost"]) for row in rows("u.gpkg")] == [("Chips", 12, 7)]
    assert feedback.warnings == ['"products" has no row for these classes of "cover", so they are left out: 9.']


def test_the_model_names_what_it_plans():
    """Both pastures pay, and the forests' 10 + 5 of chips reach the threshold of 12."""
    outputs = {"Uses": "uses.tif", "Centres": "centres.gpkg", "Markets": "markets.gpkg", "Report": "report.html"}
    run("landusefromcover", **land(), **{f"plan:{name}": path for name, path in outputs.items()})
    assert cells("uses.tif").tolist() == [[0, 0, 1, 1, 254]]
    assert [(row["use"], row["throughput"]) for row in rows("centres.gpkg")] == [("Chips", pytest.approx(15))]
    assert column("markets.gpkg", "name") == ["Lamb", "Wool"]
    assert column("markets.gpkg", "price") == pytest.approx([100, 50], rel=0.01)
    assert 'label="Chips"' in Path("uses.qml").read_text()


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (ROWS + "1,LAMB,1,100,,0,0,,\n", 'Row 5 of "products" repeats "LAMB" on the cover 1'),
        (ROWS + "3,Lamb,1,90,,0,0,,\n", 'gives "Lamb" the price 90, but an earlier row gives 100'),
        (ROWS + "3,Wool,1,50,,0,0,4,\n", '"Wool" has an elasticity and a threshold'),
        (ROWS + "3,Hay,1,50,0.3,0,0,,\n", "has the elasticity 0.3. It must be negative"),
        ("3,Chips,5,8,,1,10,12,7\n", "needs a product with an elasticity"),
        ("11,Hay,1,5,-1,0,1,,\n12,Chips,1,5,,0,1,,\n", 'occurs in "cover", whose classes are 1, 2, 3, 9'),
    ],
)
def test_bad_rows_are_named(table, message):
    assert message in refusal("landuseinputs", **land(table, OUTPUT="refused.tif"))
