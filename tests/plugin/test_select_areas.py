"""`allocus:selectareas`, on polygons, cells and Marxan projects."""

import os
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsGeometry
from support import Feedback, X, Y, cells, column, opened, raster, refusal, rows, run, vector

from allocus.algorithms.area_selection.read import read
from allocus.algorithms.gis.raster.grid import Grid
from allocus.algorithms.gis.vector.polygons import Overlay, shapes_of, valid_parts
from allocus.solvers.core.errors import InputError

MARXAN = Path(os.environ.get("ALLOCUS_DATA", Path(__file__).parents[3] / "shared" / "data"), "marxan", "input.dat")


def square(x, y, side=100):
    return f"Polygon(({x} {y}, {x + side} {y}, {x + side} {y + side}, {x} {y + side}, {x} {y}))"


def parcels():
    """Four hectares in a row, and one apart."""
    shapes = [square(X + x, Y - 100) for x in (0, 100, 200, 300, 900)]
    return vector("parcels", shapes, name=list("abcde"), price=[1, 5, 2, 1, 1], owl=[4.0, 0, None, 4, 1])


def test_polygons_with_fields_a_raster_a_lock_and_one_piece():
    feedback = Feedback()
    oak = raster("oak", np.ones((1, 5)), (X, 80, 0, Y, 0, -100))
    targets = vector("targets", feature=["OWL", "oak"], target=[8.0, None], percent=[None, 10.0])
    given = {"UNITS": parcels(), "UNITS_ID": "name", "COST": "price", "AMOUNT_FIELDS": ["owl"], "TARGETS": targets}
    outputs = {"OUTPUT_FEATURES": "features.gpkg", "OUTPUT_RASTER": "cells.tif", "REPORT": "report.html"}
    apart = run(
        "selectareas", feedback, **given, **outputs, AMOUNT_RASTERS=[oak], BOUNDARY_COST=2, LOCKED_IN="name = 'c'"
    )
    assert [(row["id"], row["cost"], row["patch"]) for row in rows(apart["OUTPUT"])] == [
        ("a", 1, 2),
        ("c", 2, 1),
        ("d", 1, 1),
    ]
    assert (apart["TOTAL_COST"], apart["BOUNDARY"], apart["OBJECTIVE"]) == pytest.approx((4, 1, 6))
    features = [tuple(row.values())[1:-1] for row in rows("features.gpkg")]
    assert features == [("owl", 9, 8, 8, 1), ("oak", 5, 0.5, 3.75, 1)]
    assert cells("cells.tif")[0, [0, 1, 3, 4]].tolist() == [1, 0, 1, 1]
    assert any('Units with no neighbour: 1 of 5 ("e")' in line for line in feedback.warnings)
    report = Path("report.html").read_text("utf-8")
    assert "Selecting 3 ha (60% of the land) meets every target, at a cost of 4." in report
    assert "the cost plus a penalty of 2 for the outline, comes to 6." in report
    joined = run("selectareas", **given, AMOUNT_RASTERS=[oak], CONNECTED=True)
    assert column(joined["OUTPUT"], "id") == list("abcd")


def test_polygons_in_degrees_are_measured_on_the_ground():
    """At 60° north, 0.01° is 558.0 m of longitude and 1,114.1 m of latitude."""
    shapes = [square(10, 59.995, 0.01), square(10.01, 59.995, 0.01)]
    found = run("selectareas", UNITS=vector("units", shapes, "EPSG:4326", owl=[1, 1]), AMOUNT_FIELDS="owl", TARGET=100)
    assert (found["TOTAL_COST"], found["BOUNDARY"]) == pytest.approx(
        (2 * 55.80 * 1.1141, 4 * 0.558 + 2 * 1.1141), rel=1e-3
    )


def test_cells_within_a_budget():
    cost = raster("cost", np.array([[1.0, 1, 9, 1], [np.nan, 9, 9, 1]]), (X, 100, 0, Y, 0, -50))
    amounts = raster(
        "birds", np.array([[[2.0, 1, 0, 9], [7, 0, 0, 0]], [[0, 0, 3, 0], [0, 0, 0, 1]]]), (X, 100, 0, Y, 0, -50)
    )
    barred = raster("barred", np.array([[0, 0, 0, 1], [0, 0, 0, 0]]), (X, 100, 0, Y, 0, -50))
    given = {"COST_RASTER": cost, "AMOUNT_RASTERS": [amounts], "LOCKED_OUT_RASTER": barred, "TARGET": 50}
    outputs = {"OUTPUT_RASTER": "cells.tif", "OUTPUT_FEATURES": "features.gpkg", "REPORT": "report.html"}
    found = run("selectareas", **given, **outputs, GOAL=1, BUDGET=3, TARGETS_ROWS=["birds 2", "", "", 3, "Nightjar"])
    assert cells("cells.tif").tolist() == [[1, 1, 0, 0], [255, 0, 0, 1]]
    assert (found["OBJECTIVE"], found["BOUNDARY"]) == pytest.approx((1 - 3 / 6 + 3 * (1 - 1 / 2), 0.5 + 0.3))
    assert [(row["cost"], row["shape"].area()) for row in rows(found["OUTPUT"])] == [(2, 10_000), (1, 5000)]
    assert column("features.gpkg", "met") == [0, 0]
    assert ">Nightjar</text>" in Path("report.html").read_text("utf-8")
    assert 'feature "birds 1" is 6, but 3 is available and 9 is locked out' in refusal("selectareas", **given)


def test_a_marxan_project_borrows_shapes_by_id_or_else_gives_points():
    Path("input.dat").write_text("INPUTDIR .\nBLM 0\n")
    Path("pu.dat").write_text("id,cost\n5,1\n6,2\n")
    Path("spec.dat").write_text("id,prop\n1,0.5\n")
    Path("puvspr2.dat").write_text("species,pu,amount\n1,5,3\n1,6,3\n")
    layer = vector("hexagons", [square(X, Y), square(X + 100, Y)], PUID=[6, 5])
    (row,) = rows(run("selectareas", MARXAN="input.dat", UNITS=layer)["OUTPUT"])
    assert (row["id"], row["shape"].boundingBox().xMinimum()) == (5, X + 100)
    Path("pu.dat").write_text("id,cost,xloc,yloc\n5,1,70,80\n6,2,90,80\n")
    (row,) = rows(run("selectareas", MARXAN="input.dat")["OUTPUT"])
    assert row["shape"].asWkt() == "Point (70 80)"


@pytest.mark.skipif(not MARXAN.exists(), reason="The real data is absent. Set ALLOCUS_DATA.")
def test_the_real_marxan_project_lies_between_the_bound_and_the_plan_of_highs():
    found = run("selectareas", MARXAN=str(MARXAN), GAP=0.5, REPORT="report.html")
    assert found["BOUND"] <= 99_878_651
    assert 99_839_116 <= found["OBJECTIVE"] == pytest.approx(found["TOTAL_COST"] + found["BOUNDARY"])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"COST_RASTER": None}, "Give Units .UNITS., Cost raster"),
        ({"AMOUNT_RASTERS": None}, "AMOUNT_RASTERS. is missing"),
        ({"LOCKED_IN": "1"}, "LOCKED_IN. cannot be used with Cost raster"),
        ({"BUDGET": 5}, "Budget .BUDGET. has no meaning"),
        ({"GOAL": 1}, "Budget .BUDGET. is missing"),
        ({"TARGETS_ROWS": ["elk", 1, "", "", ""]}, 'names the feature "elk". The features are "owl"'),
        ({"TARGETS_ROWS": ["owl", 1, 30, "", ""]}, "both an amount and a percentage"),
        ({"TARGETS_ROWS": ["owl", 1, "", "", "", "Owl", 2, "", "", ""]}, "a second time"),
    ],
)
def test_inputs_that_do_not_fit_together_are_named(changes, message):
    given = {"COST_RASTER": raster("cost", np.ones((2, 2))), "AMOUNT_RASTERS": [raster("owl", np.ones((2, 2)))]}
    with pytest.raises(InputError, match=message):
        read(opened("selectareas", **given | changes), None)


def test_a_boundary_cost_that_swamps_the_shortfalls_gets_a_warning():
    """A cell of 10 m has an outline of 0.04 km, and the one feature weighs 1."""
    given = {"COST_RASTER": raster("cost", np.ones((2, 2))), "AMOUNT_RASTERS": [raster("owl", np.ones((2, 2)))]}
    for boundary_cost, warnings in ((24, 0), (26, 1)):
        feedback = Feedback()
        read(opened("selectareas", feedback, **given, GOAL=1, BUDGET=2, BOUNDARY_COST=boundary_cost), None)
        assert len(feedback.warnings) == warnings


def test_cells_are_summed_by_the_share_that_geos_finds():
    random = np.random.default_rng(0)
    values = random.random((4, 5))
    grid = Grid(None, (0, 1, 0, 4, 0, -1), values.shape)
    rings = [", ".join(f"{x} {y}" for x, y in ring[[*range(6), 0]]) for ring in random.uniform(-2, 7, (20, 6, 2))]
    texts = [*(f"Polygon(({ring}))" for ring in rings), "Polygon((0 0, 5 0, 5 4, 0 4, 0 0), (1 1, 2.5 1, 2 3, 1 1))"]
    parts = [valid_parts(QgsGeometry.fromWkt(text)) for text in texts]
    squares = [QgsGeometry.fromWkt(square(x, 3 - y, 1)) for y, x in np.ndindex(values.shape)]
    shares = [[sum(part.intersection(cell).area() for part in shape) for cell in squares] for shape in parts]
    assert Overlay(shapes_of(parts), grid).sums(values) == pytest.approx(shares @ values.ravel())
