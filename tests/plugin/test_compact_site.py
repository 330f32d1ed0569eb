"""`allocus:compactsite`, from layers to layers."""

import html
import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from headless import ROOT
from qgis.core import QgsRasterLayer, QgsVectorLayer
from support import Feedback, X, Y, cells, column, raster, refusal, rows, run, vector

from allocus.algorithms.compact_site.runners_up import best_squares


def two_hollows():
    """Ground at 9, with 2 × 2 cells at 1 in the north-west and at 2 in the south-east."""
    values = np.full((8, 10), 9.0)
    values[1:3, 1:3], values[5:7, 6:8] = 1, 2
    return values


@pytest.fixture
def hollows():
    return {"FACTORS": [raster("cost", two_hollows())], "SIZE": 4, "RESCALE": False, "COMPACTNESS": 1}


def test_the_site_is_the_deepest_hollow(hollows):
    result = run("compactsite", **hollows, OUTPUT_RASTER="ranks.tif")
    assert [result[name] for name in ("STATUS", "OBJECTIVE", "BOUND", "PROVEN_GAP")] == ["optimal", 4 + 8, 12, 0]
    (site,) = rows(result["OUTPUT"])
    assert site.pop("shape").boundingBox().toString(0) == f"{X + 10},{Y - 30} : {X + 30},{Y - 10}"
    expected = {"rank": 1, "cells": 4, "area_ha": 0.04, "edges": 8, "score": 4, "objective": 12, "gap": 0, "mean_1": 1}
    assert site == pytest.approx(expected)
    assert np.array_equal(cells("ranks.tif"), two_hollows() == 1)


@pytest.mark.parametrize("method", [1, 2])
def test_the_papers_methods_find_it_too(hollows, method):
    assert run("compactsite", **hollows, METHOD=method)["OBJECTIVE"] == 12


@pytest.mark.parametrize("weights", [[-2, 0.5], "-2,0.5", ["-2", "0.5"]])
def test_rescaling_stretches_each_factor_and_a_negative_weight_turns_it(weights):
    """The first factor scores 100, 50.5, 1 and the second 1, 100, 1; the last cell wins with 2 + 0.5."""
    factors = [raster("a", [[10.0, 20, 30]]), raster("b", [[0.0, 7, 0]])]
    assert run("compactsite", FACTORS=factors, WEIGHTS=weights, SIZE=1, COMPACTNESS=0)["OBJECTIVE"] == 2.5


def test_hectares_round_up_to_cells(hollows):
    assert column(run("compactsite", **hollows | {"SIZE": 0.041, "SIZE_UNIT": 1})["OUTPUT"], "cells") == [5]


@pytest.mark.parametrize(
    "rule",
    [
        lambda: {"MASK": raster("mask", (two_hollows() > 1).astype(np.uint8))},
        lambda: {"EXCLUDE": vector("well", [(X + 20, Y - 20)]), "EXCLUDE_DISTANCE": 8},
        lambda: {"EXTENT": f"{X + 40},{X + 100},{Y - 80},{Y} [EPSG:32633]"},
        lambda: {"FACTOR_LIMITS": [1, 2, ""]},
    ],
)
def test_barring_the_best_hollow_gives_the_other(hollows, rule):
    assert run("compactsite", **hollows, **rule())["OBJECTIVE"] == 8 + 8


@pytest.mark.parametrize(("metres", "second"), [(36, 8), (37, 22)])
def test_sites_keep_their_distance_edge_to_edge(hollows, metres, second):
    """The hollows are √(30² + 20²) = 36.06 m apart. A step further on, two of the four cells are at 9."""
    sites = run("compactsite", **hollows | {"COMPACTNESS": 4}, SITES=2, MIN_SEPARATION=metres)["OUTPUT"]
    first, other = column(sites, "shape")
    assert first.distance(other) >= metres
    assert column(sites, "score") == [4, second]


def test_alternatives_show_each_factors_best():
    factors = [raster("west", np.tile(np.arange(9.0), (2, 1))), raster("east", np.tile(np.arange(9.0)[::-1], (2, 1)))]
    found = rows(run("compactsite", FACTORS=factors, SIZE=4, OUTPUT_ALTERNATIVES="other.gpkg")["OUTPUT_ALTERNATIVES"])
    assert {(0.5, 7.5), (7.5, 0.5)} <= {(site["mean_1"], site["mean_2"]) for site in found}


def test_a_hole_that_meets_the_outside_at_a_corner_makes_a_valid_polygon():
    values = np.array([[0.0, 0, 0], [0, 99, 0], [0, 0, 99]])
    (site,) = rows(run("compactsite", FACTORS=[raster("ring", values)], SIZE=7, COMPACTNESS=0)["OUTPUT"])
    assert (site["shape"].isGeosValid(), site["shape"].area(), site["edges"]) == (True, 700, 16)


def test_saved_outputs_open_styled(hollows):
    run("compactsite", **hollows, SITES=2, OUTPUT="sites.shp", OUTPUT_RASTER="ranks.tif")
    sites, ranks = QgsVectorLayer("sites.shp"), QgsRasterLayer("ranks.tif")
    assert [category.label() for category in sites.renderer().categories()] == ["Site 1", "Site 2"]
    assert [entry.label for entry in ranks.renderer().classes()] == ["Site 1", "Site 2"]


def test_the_report_stands_alone_and_keeps_names_as_text(hollows):
    layer = QgsRasterLayer(hollows["FACTORS"][0], "<script>alert(1)</script>")
    run("compactsite", **hollows | {"FACTORS": [layer]}, REPORT="report.html")
    page = Path("report.html").read_text("utf-8")
    assert "It is proven that no plan is better." in page
    assert "Each site is one piece" in page
    assert "&lt;script&gt;" in page
    words = html.unescape(page)
    assert "Site's mean: 1<" in words
    assert "Mean of all eligible land: 8.25<" in words  # (4 × 1 + 4 × 2 + 72 × 9) / 80
    assert "64.1 m south-east" in words  # The other hollow is 50 m east and 40 m south, on a map at 0.9996.
    assert "<script" not in page
    assert set(re.findall(r'(?:src|href)="([^,"]*)', page)) == {"data:image/png;base64"}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"WEIGHTS": [1, 2]}, "number of weights (2) differs from the number of factors (1)"),
        ({"WEIGHTS": "heavy"}, 'Weights (WEIGHTS) holds "heavy"'),
        ({"SIZE": 81}, "80"),
        ({"SIZE": 2.5}, "Size (SIZE) is 2.5 cells"),
        ({"SIZE": 0}, "Size (SIZE) is 0"),
        ({"MAX_SIZE": 3}, "Largest size (MAX_SIZE) is 3, below the size of 4"),
        ({"COMPACTNESS": -1}, "Compactness (COMPACTNESS) is -1. It must be at least 0."),
        ({"MAX_WIDTH": 1, "MAX_HEIGHT": 3}, "holds 3 cells, fewer than the size (4)"),
        ({"FACTOR_LIMITS": [1, 20, 30]}, "factor 1"),
        ({"FACTOR_LIMITS": [2, 0, 1]}, "names factor 2, but the factors are numbered 1 to 1"),
        ({"FACTOR_LIMITS": [1, 0]}, "has 2 values, but each of its rows needs 3"),
        ({"KNOWN_BEST": 11}, "No plan exists. No connected site of 4 cells has an objective no worse than"),
        ({"EXTENT": "0,10,0,10 [EPSG:32633]"}, 'Extent (EXTENT) does not overlap "cost"'),
    ],
)
def test_bad_input_names_its_cause(hollows, change, message):
    assert message in refusal("compactsite", **hollows | change)


def test_rasters_that_do_not_overlap_are_named(hollows):
    far = raster("far", two_hollows(), (X + 5000, 10, 0, Y, 0, -10))
    message = refusal("compactsite", **hollows | {"FACTORS": [*hollows["FACTORS"], far]})
    assert '"far" has no data on the grid of the problem: the rasters do not overlap' in message


def test_the_time_limit_writes_the_best_site_so_far():
    noise, feedback = raster("noise", np.random.default_rng(1).random((200, 200))), Feedback()
    result = run("compactsite", feedback, FACTORS=[noise], SIZE=2000, COMPACTNESS=2, TIME_LIMIT=1)
    assert result["STATUS"] == "feasible"
    assert result["PROVEN_GAP"] == pytest.approx(100 * (1 - result["BOUND"] / result["OBJECTIVE"]))
    assert column(result["OUTPUT"], "gap") == pytest.approx([result["PROVEN_GAP"]])
    assert "not the 0.01% asked for" in feedback.warnings[0]


def test_a_study_area_keeps_the_site_inside(hollows):
    east = vector("east", [f"Polygon(({X + 41} {Y}, {X + 200} {Y}, {X + 41} {Y - 200}, {X + 41} {Y}))"])
    assert run("compactsite", **hollows, AREA=east)["OBJECTIVE"] == 8 + 8
    assert 'needs polygons, and "well" has none' in refusal("compactsite", **hollows, AREA=vector("well", [(X, Y)]))


def test_the_site_holds_every_point_of_a_multipoint(hollows):
    """Only the four cells along the top join these two."""
    gates = vector("gates", [f"MultiPoint(({X + 5} {Y - 5}), ({X + 35} {Y - 5}))"])
    assert run("compactsite", **hollows, INCLUDE=gates)["OBJECTIVE"] == 4 * 9 + 10


@pytest.mark.parametrize(
    ("shape", "message"),
    [
        ((X - 5, Y - 5), 'Point "1" of "gate" cannot be included: it lies outside the grid.'),
        ((X + 15, Y - 15), "the mask, the study area or the features to avoid bar its cell"),
        (f"LineString({X} {Y}, {X + 9} {Y - 9})", 'needs points, and "gate" has other shapes'),
    ],
)
def test_a_point_that_cannot_be_included_is_named(hollows, shape, message):
    mask = raster("mask", (two_hollows() > 1).astype(np.uint8))
    assert message in refusal("compactsite", **hollows, MASK=mask, INCLUDE=vector("gate", [shape]))


def test_a_budget_on_another_factor_moves_the_site(hollows):
    """The deepest hollow's land costs 4 × 30, and the other's 4 × 5."""
    factors = [*hollows["FACTORS"], raster("price", np.where(two_hollows() == 1, 30, 5))]
    result = run("compactsite", **hollows | {"FACTORS": factors}, WEIGHTS=[1, 0], FACTOR_TOTALS=[2, "", 40])
    assert result["OBJECTIVE"] == 8 + 8


def test_joint_sites_share_the_best_ground():
    """The best pair, 1 + 1, would leave 2 + 9. Together they take 2 + 1 and 1 + 2."""
    given = {"FACTORS": [raster("strip", [[9.0, 2, 1, 1, 2, 9]])], "SIZE": 2, "RESCALE": False, "COMPACTNESS": 0}
    result = run("compactsite", **given, SITES=2, JOINT=True, REPORT="report.html")
    assert (result["OBJECTIVE"], column(result["OUTPUT"], "score")) == (6, [3, 3])
    assert "Two sites cover" in Path("report.html").read_text("utf-8")


def test_the_runners_up_are_the_best_squares_clear_of_the_site():
    scores = two_hollows()
    scores[0, 9] = np.nan
    first, *others = best_squares(scores, np.argwhere(scores == 1), 9)
    assert first.tolist() == np.argwhere(scores == 2).tolist()
    assert {scores[tuple(cells.T)].sum() for cells in others} == {36}
    thirty_cells = np.argwhere(np.ones((5, 6)))
    assert [len(cells) for cells in best_squares(np.ones((30, 30)), thirty_cells, 2)] == [30, 30]


CLUSTER = """
import sys
from contextlib import closing
from loopback_cluster import LoopbackCluster
with closing(LoopbackCluster(1)) as cluster:
    print(cluster.address, flush=True)
    sys.stdin.read()
    print(*cluster.client.run(lambda dask_worker: dask_worker.state.executed_count).values())
"""


def test_the_search_runs_on_a_cluster(hollows):
    """QGIS has no Dask, so the engine's Python keeps the cluster, and says how many tasks its worker did."""
    command = [os.environ["ALLOCUS_PYTHON"], "-c", CLUSTER]
    paths = os.pathsep.join([str(ROOT / "tools"), os.environ.get("PYTHONPATH", "")])
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=os.environ | {"PYTHONPATH": paths}, **pipes) as cluster:
        address = cluster.stdout.readline().strip()
        assert address.startswith("tcp://127.0.0.1:")
        result = run("compactsite", **hollows | {"SIZE": 5}, METHOD=2, SCHEDULER=address)
        tasks = int(cluster.communicate()[0])
    assert (result["STATUS"], result["OBJECTIVE"]) == ("optimal", 4 + 9 + 10)
    assert tasks > 1  # One loads the kernels.
