"""The page that every report shares: its order, its words for numbers, its tables, legends and background."""

import base64
import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from qgis import core
from qgis.PyQt.QtGui import QImage
from support import UTM, X, Y, raster, run, vector, words
from writing_support import points

from allocus.algorithms.framework.loading import OURS, PLACE
from allocus.algorithms.gis import styles
from allocus.algorithms.report import tables
from allocus.algorithms.report.page import Page
from allocus.algorithms.report.units import Units, share
from allocus.solvers.core.result import Result


def blank_page(objective, bound):
    return Page("Algorithm", Result(None, objective, bound, "feasible", 1.0))


@pytest.mark.parametrize(
    ("part", "text"),
    [(0, "0%"), (1e-6, "<0.1%"), (0.004, "0.4%"), (0.912, "91%"), (0.9978, "99.8%"), (0.99999, "99.9%"), (1, "100%")],
)
def test_some_never_reads_as_none_nor_nearly_all_as_all(part, text):
    assert share(part) == text


@pytest.mark.parametrize(
    ("currency", "value", "text"),
    [("€", 1234.4, "€1,234"), ("R$", -2.5, "-R$2.50"), ("USD", 1234.4, "1,234 USD"), ("", 2.5, "2.5")],
)
def test_a_currency_sign_stands_before_the_number_and_a_code_after(currency, value, text):
    assert Units(currency).money(value) == text


def test_the_users_unit_of_travel_does_not_rename_kilometres():
    units = Units(travel_unit="hours")
    assert (units.travel(2, "km"), units.travel(2, "(in the table's unit)")) == ("2 km", "2 hours")


@pytest.mark.parametrize(
    ("objective", "bound", "expected"),
    [
        (100, 100, "It is proven that no plan is better. The cost comes to 100."),
        (1.3, 1.239, "The cost comes to 1.3, and no plan can bring it below 1.23."),
        (5000, 5100.2, "by more than 2.1%. A longer search may narrow that margin."),
        (5000, 5100.2, "no plan can bring it above 5,101."),
        (7, -math.inf, "before it could prove how good this plan is. The cost comes to 7."),
    ],
)
def test_the_proof_claims_no_more_than_is_proven(objective, bound, expected):
    page = blank_page(objective, bound)
    page.proof("The cost")
    assert expected in words(page.html([], [], []))


def test_a_table_leaves_out_empty_columns_and_writes_shares_as_percentages():
    columns = [
        ("Site", ["a", "b"]),
        ("Capacity", np.full(2, math.nan)),
        ("Tier", np.ma.masked_all(2, int)),
        ("Used", tables.Shares(np.array([0.9978, math.nan]))),
        ("Load", np.array([12.345, 0.5])),
    ]
    assert words(tables.table(columns)) == "Site Used Load a 99.8% 12.3 b – 0.5"
    assert tables.table([("Site", []), ("Load", np.zeros(0))]) == ""


def test_a_table_too_wide_for_the_page_is_cut_and_repeats_its_first_column():
    page = tables.table([("Site", ["x"]), *((letter, np.array([1])) for letter in "ABCDEFGHIJK")])
    assert words(page) == "Site A B C D E F x 1 1 1 1 1 1 Site G H I J K x 1 1 1 1 1"


def test_the_answer_and_the_first_map_come_first_and_colours_are_listed_once():
    page = blank_page(1, 1)
    classes = {0: "North", 1: "South"}
    sites = points({"id": np.arange(2)}, styles.classed_markers("id", classes, 4, "square"))
    homes = points({"id": np.arange(2)}, styles.by_class("id", classes, 2, "Not served"))
    page.table("Details", [("Site", ["a"])])
    page.map("Plan", {"Sites": sites, "Homes": homes})
    page.answer("two sites serve all.")
    expected = "Two sites serve all. Sites North South Homes, in the colours above Not served How good is this plan?"
    assert expected in words(page.html([], [], []))


def test_a_map_with_no_crs_has_no_scale_bar():
    def has_bar(crs):
        page = blank_page(1, 1)
        page.map("Plan", {"Sites": replace(points({"id": np.arange(2)}, styles.markers("red", 2)), crs=crs)})
        image = first_map(page.html([], [], []))
        return image.pixelColor(25, image.height() - 22).lightness() < 100

    assert has_bar(core.QgsCoordinateReferenceSystem(UTM))
    assert not has_bar(core.QgsCoordinateReferenceSystem())


def first_map(page):
    return QImage.fromData(base64.b64decode(re.search(r'<figure><img[^>]*base64,([^"]+)', page)[1]))


def corner_colour(page):
    """Of the first map, at its top left."""
    return first_map(page).pixelColor(3, 3).getRgb()[:3]


def test_the_title_is_text_and_visible_layers_are_the_background(qgis_new_project):
    project = core.QgsProject.instance()
    wide = [f"Polygon(({X - 9000} {Y - 9000}, {X + 9000} {Y - 9000}, {X} {Y + 9000}, {X - 9000} {Y - 9000}))"]
    for name, hue in (("lake <i>", "blue"), ("unticked", "red"), ("earlier result", "red")):
        layer = vector(name, wide)
        layer.setRenderer(core.QgsSingleSymbolRenderer(styles.fill(hue, 1, 0)))
        group = project.layerTreeRoot().insertGroup(0, name)
        node = group.addLayer(project.addMapLayer(layer, False))
        group.setItemVisibilityChecked(name != "unticked")
        group.setCustomProperty(OURS, True)  # QGIS puts the user's next layer in the group of the last results.
        if name == "earlier result":
            node.setCustomProperty(PLACE, 0)
    given = {"FACTORS": [raster("cost", [[1, 1, 5], [1, 1, 5]])], "SIZE": 4, "REPORT_TITLE": "<b>Tip</b> & co"}
    project.addMapLayer(core.QgsRasterLayer(given["FACTORS"][0], "an input"))

    run("compactsite", **given, REPORT="on.html")
    page = Path("on.html").read_text("utf-8")
    assert "<h1>&lt;b&gt;Tip&lt;/b&gt; &amp; co</h1>" in page
    assert "The chosen site covers 0.04 ha, with a score among the best 67% of the land." in words(page)
    assert "Background: lake &lt;i&gt;</p>" in page
    assert corner_colour(page) == pytest.approx((153, 153, 255), abs=1)  # Blue at 40%, over white.

    run("compactsite", **given, REPORT="off.html", REPORT_BACKGROUND=False)
    assert corner_colour(Path("off.html").read_text("utf-8")) == (255, 255, 255)


def report_of(algorithm, **given):
    run(algorithm, **given, REPORT="report.html")
    return words(Path("report.html").read_text("utf-8"))


def in_a_row(name, kilometres, **columns):
    return vector(name, [(X + 1000 * distance, Y) for distance in kilometres], **columns)


def test_a_small_value_does_not_read_as_nothing_unless_it_is_noise():
    assert words(tables.table([("Cost", np.array([211.2, 0.4]))])) == "Cost 211.2 0.4"
    assert words(tables.table([("Cost", np.array([211.2, 1e-9]))])) == "Cost 211 0"


def test_the_longest_trip_is_one_that_somebody_makes(qgis_new_project):
    homes = core.QgsProject.instance().addMapLayer(in_a_row("homes", [0, 2, 9], people=[5, 1, 0], open=[1, 0, None]))
    given = {"DEMAND": homes, "WEIGHT": '"people"', "CANDIDATES": homes, "REQUIRED": "open", "FACILITIES": 1}
    page = report_of("locateallocate", **given, REPORT_INTRODUCTION="Asked by <them>.")
    assert "Longest trip 2 km" in page
    assert "Asked by <them>." in page
    assert "measured in straight lines" in page
    assert "Demand: weight people" in page
    assert 'the value for "Candidates: required" is empty' in page
    assert "REQUIRED" not in page
    assert "Background" not in page
    assert "no trip is longer than 9 km" in report_of("locateallocate", **given, GOAL=1)


def test_typed_rows_are_a_table_and_what_takes_no_part_is_not_counted():
    works = in_a_row("works", [0, 1, 2, 3], flow=[1, 2, 3, 0])
    tiers = ["Small", 15000, 750000, "", ""]
    page = report_of(
        "treatmentplants", SOURCES=works, FLOW="flow", CANDIDATES=works, BARRED="flow < 2", TIERS_ROWS=tiers
    )
    assert "The plan serves 3 sources, and chooses among 2 candidates." in page
    assert "Name Capacity Cost Small 15,000 750,000" in page


def test_a_sites_report_says_how_its_factors_were_scored():
    run("scorecriterion", RASTER=raster("cover", [[3, 3, 4]]), SCORING=2, SCORES=[3, 10, 4, ""], OUTPUT="scores.tif")
    page = report_of("compactsite", FACTORS=["scores.tif"], SIZE=2, FACTOR_LIMITS=[""])
    assert "cover, scored by class: 3 → 10; 4 → barred. Other classes are barred." in page
    assert "Limits on a factor" not in page
