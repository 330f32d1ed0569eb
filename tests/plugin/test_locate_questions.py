"""The questions about a location-allocation plan, its catchments and its report, from layers to layers."""

import html
import math
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsGeometry, QgsPointXY
from support import Feedback, X, Y, column, refusal, rows, run, vector

from allocus.algorithms.location_allocation import layers

ALL = dict.fromkeys(("OUTPUT_DEMAND", "OUTPUT_FLOWS", "OUTPUT_CANDIDATES", "OUTPUT_CATCHMENTS"), "TEMPORARY_OUTPUT")


def street(**more):
    """1, 2, 3 and 4 people at 0, 1, 2 and 10 km. Today's clinics are at 0 and 5 km, and plots at 2 and 9 km."""
    homes = vector("homes", [(X + 1000 * km, Y) for km in (0, 1, 2, 10)], name=list("abcd"), people=[1, 2, 3, 4])
    places = [(X + 1000 * km, Y) for km in (0, 2, 5, 9)]
    plots = vector("plots", places, id=["west", "mid", "old", "east"], today=[1, 0, 1, 0], Change=list("wxyz"))
    given = {"DEMAND": homes, "DEMAND_ID": "name", "WEIGHT": "people", "CANDIDATES": plots, "CANDIDATES_ID": "id"}
    return given | {"GAP": 0, "REPORT": "report.html", "REPORT_SITES": "clinics", "REPORT_UNIT": "people"} | more


def report():
    return html.unescape(Path("report.html").read_text("utf-8"))


def test_one_move_is_compared_with_today_and_each_candidate_has_its_regret():
    """Today costs 8 + 20. After one move, west and east cost 8 + 4, mid and old 4 + 20, and the others more."""
    result = run("locateallocate", **street(CURRENT="today", FACILITIES=2, MAX_CHANGES=2), **ALL)
    assert (result["OBJECTIVE"], result["CURRENT_OBJECTIVE"]) == pytest.approx((12, 28))
    assert [(row["id"], row["change"], row["Change_1"]) for row in rows(result["OUTPUT"])] == [
        ("west", "kept", "w"),
        ("east", "new", "z"),
    ]
    candidates = result["OUTPUT_CANDIDATES"]
    assert column(candidates, "open") == [1, 0, 0, 1]
    assert column(candidates, "change") == ["kept", None, "closed", "new"]
    assert column(candidates, "regret") == column(candidates, "regret_bound") == pytest.approx([12] * 4)
    assert column(candidates, "role") == ["needed", "worse", "worse", "needed"]
    page = report()
    assert "Opening one site and closing one site takes the mean trip from 2.8 km to 1.2 km." in page
    assert all(text in page for text in ('Closed: "old"', "Nobody is worse off.", '"d" (4 km)', "Number of changes"))


def test_required_and_barred_sites_have_no_regret_and_one_that_cannot_be_replaced_says_so():
    settings = {"REQUIRED": "id = 'west'", "BARRED": "id = 'mid'", "MAX_TRAVEL": 2, "FACILITIES_NEW": 1}
    result = run("locateallocate", feedback := Feedback(), **street(**settings), **ALL)
    assert column(result["OUTPUT_CANDIDATES"], "role") == ["required", "barred", "impossible", "essential"]
    assert column(result["OUTPUT_CANDIDATES"], "regret") == column(result["OUTPUT_CANDIDATES"], "regret_bound")
    assert set(column(result["OUTPUT_CANDIDATES"], "regret")) == {None}
    assert result["CURRENT_OBJECTIVE"] is None
    assert any("Today's sites alone have no plan" in line and '"d"' in line for line in feedback.lines)


def test_regrets_wait_to_be_asked_for():
    result = run("locateallocate", feedback := Feedback(), **street(FACILITIES=2))
    assert "OUTPUT_CANDIDATES" not in result
    assert not any("The regrets of" in line for line in feedback.lines)


def test_a_site_that_is_required_and_barred_is_named():
    assert '"west" is both required and barred' in refusal("locateallocate", **street(REQUIRED="today", BARRED="1"))


@pytest.mark.parametrize(
    ("settings", "sentence"),
    [
        ({"GOAL": 1}, "With one site, no trip is longer than 5 km."),
        (
            {"GOAL": 2, "MAX_TRAVEL": 2, "FACILITIES": None},
            "It takes two clinics to put 100% of 10 people within 2 km.",
        ),
        ({"GOAL": 3, "MAX_TRAVEL": 2}, "One site puts 60% of 10 people within 2 km."),
        ({"GOAL": 4, "MAX_TRAVEL": 4}, "With one site, the expected attendance is 50% of 10 people."),
        ({"UNSERVED_COST": "3"}, "With one site, the plan serves 60% of 10 people, at a mean trip of 0.667 km."),
    ],
)
def test_the_report_opens_with_the_answer(settings, sentence):
    result = run("locateallocate", **street(FACILITIES=1) | settings, **ALL)
    assert f'<p class="answer">{sentence}</p>' in report()
    if settings.get("GOAL", 0) >= 3:
        assert sum(row["people"] * row["served"] for row in rows(result["OUTPUT_DEMAND"])) == pytest.approx(
            result["OBJECTIVE"]
        )


def test_market_share_is_what_is_served_and_its_flows_are_thinned_to_the_largest(monkeypatch):
    rival = vector("rivals", [(X + 5000, Y)])
    settings = street(GOAL=5, DECAY=1, DECAY_RATE=0.5, COMPETITORS=rival, REQUIRED="id = 'west'", FACILITIES=2)
    monkeypatch.setattr(layers, "MOST_MARKET_FLOWS", 5)
    result = run("locateallocate", **settings, **ALL)
    own = [math.exp(-km / 2) + math.exp(-abs(km - 9) / 2) for km in (0, 1, 2, 10)]
    won = [pull / (pull + math.exp(-abs(km - 5) / 2)) for pull, km in zip(own, (0, 1, 2, 10), strict=True)]
    assert column(result["OUTPUT_DEMAND"], "served") == pytest.approx(won)
    assert result["OBJECTIVE"] == pytest.approx(np.dot([1, 2, 3, 4], won))
    assert column(result["OUTPUT_FLOWS"], "from_id") == list("abccd")
    assert "takes the market share from" in report()


@pytest.mark.parametrize(("crs", "west", "step"), [("EPSG:32633", X, 500), ("EPSG:4326", 179.98, 0.005)])
def test_catchments_hold_their_own_demand_and_do_not_overlap(crs, west, step):
    def place(across, up):
        x = west + step * across
        return (x - 360 if crs == "EPSG:4326" and x > 180 else x), 60 + step * up

    homes = vector("homes", [place(across, up) for across in range(9) for up in range(5)], crs)
    plots = vector("plots", [place(1.2, 1), place(7, 3.1), place(4, 30)], crs)
    settings = {"DEMAND": homes, "CANDIDATES": plots, "REQUIRED": "true", "OUTPUT_DEMAND": "TEMPORARY_OUTPUT"}
    result = run("locateallocate", **settings, OUTPUT_CATCHMENTS="catchments.gpkg")
    areas = {row["id"]: row["shape"] for row in rows("catchments.gpkg")}
    assert len(areas) == 3
    assert all(area.isGeosValid() and area.area() > 0 for area in areas.values())
    for row in rows(result["OUTPUT_DEMAND"]):
        point = row["shape"].asPoint()
        point = QgsGeometry.fromPointXY(QgsPointXY(point.x() % 360 if crs == "EPSG:4326" else point.x(), point.y()))
        assert [site for site, area in areas.items() if area.contains(point)] == [row["site_id"]]


def test_demand_in_polygons_is_dissolved_by_site_and_can_be_coloured_by_travel():
    corners = [(X + 1000 * km, X + 1000 * km + 1000) for km in (0, 1, 9, 20)]
    tracts = vector(
        "tracts", [f"Polygon(({a} {Y}, {b} {Y}, {b} {Y + 200}, {a} {Y + 200}, {a} {Y}))" for a, b in corners]
    )
    settings = street(DEMAND=tracts, DEMAND_ID=None, WEIGHT=None, GOAL=3, MAX_TRAVEL=2, FACILITIES=2, DEMAND_COLOURS=1)
    result = run("locateallocate", **settings, **ALL)
    assert [shape.area() for shape in column(result["OUTPUT_CATCHMENTS"], "shape")] == [400_000, 200_000]
    labels = [item.label() for item in result["OUTPUT_DEMAND"].renderer().legendSymbolItems()]
    assert (labels[0], labels[-1]) == ("0 to 0.25 km", "Not served")


def test_the_curve_has_a_row_for_each_number_and_the_sites_of_each_plan():
    """No one site is within 4 km of all. Then mid and east cost 2 + 2 + 4, and with west too, 2 + 4."""
    settings = street(FACILITIES_FROM=1, FACILITIES_TO=4, MAX_TRAVEL=4)
    result = run("locatecurve", **settings, OUTPUT_SITES="sites.gpkg")
    curve = result["OUTPUT"]
    assert column(curve, "max_sites") == [1, 2, 3, 4]
    assert column(curve, "sites") == [None, 2, 3, 3]
    assert column(curve, "status") == ["infeasible", "optimal", "optimal", "optimal"]
    assert column(curve, "objective") == column(curve, "bound") == pytest.approx([None, 8, 6, 6])
    assert column(curve, "mean_travel") == pytest.approx([None, 0.8, 0.6, 0.6])
    assert column(curve, "max_travel") == pytest.approx([None, 2, 1, 1])
    assert column(curve, "covered") == [None, 100, 100, 100]
    assert [row["id"] for row in rows("sites.gpkg") if row["max_sites"] == 2] == ["mid", "east"]
    assert "Going from two clinics to three clinics takes the mean trip from 0.8 km to 0.6 km." in report()


def test_a_curve_starts_at_the_required_sites_and_refuses_a_falling_range():
    assert column(run("locatecurve", **street(REQUIRED="today"))["OUTPUT"], "max_sites") == [2, 3, 4]
    assert "is 2, which is below" in refusal("locatecurve", **street(FACILITIES_FROM=3, FACILITIES_TO=2, REPORT=None))


def test_a_catchment_stays_out_of_a_bay():
    shore = [(X + 100 * east, Y + 100 * north) for east in range(20) for north in range(20) if min(east, north) < 4]
    town = vector("town", shore)
    result = run("locateallocate", DEMAND=town, CANDIDATES=town, FACILITIES=1, OUTPUT_CATCHMENTS="areas.gpkg")
    (area,) = column(result["OUTPUT_CATCHMENTS"], "shape")
    assert area.contains(QgsPointXY(X + 150, Y + 1050))
    assert not area.contains(QgsPointXY(X + 900, Y + 900))
