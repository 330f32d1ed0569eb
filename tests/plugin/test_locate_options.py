"""The further goals and options of `allocus:locateallocate`, from layers to layers."""

import math

import pytest
from support import Feedback, X, Y, column, refusal, rows, run, vector
from test_locate_allocate import street

from allocus.algorithms.travel import travel


def rival(**fields):
    return vector("rivals", [(X + 2000, Y)], **fields)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"GOAL": 4, "MAX_TRAVEL": 2, "FACILITIES": 1}, 0.5 + 2 + 1.5),
        ({"GOAL": 4, "DECAY": 1, "DECAY_RATE": math.log(2)}, 0.5 + 2 + 1.5 + 2),
        ({"GOAL": 2, "MAX_TRAVEL": 1, "COVER_SHARE": 60}, 1),
        ({"GOAL": 2, "MAX_TRAVEL": 1, "COVER_SHARE": 61}, 2),
        ({"GOAL": 3, "MAX_TRAVEL": 8, "COVER_TIMES": 2}, 2 + 3),
        ({"FACILITIES": 1, "DEMAND_MAX_TRAVEL": "if(name = 'd', 2, NULL)"}, 9 + 16 + 21 + 4),
        ({"FACILITIES": 1, "UNSERVED_COST": "if(name = 'd', 3, NULL)"}, 1 + 3 + 4 * 3),
        ({"MIN_LOAD": "5"}, 9 + 3 + 4),
        ({"REQUIRED": "must", "FACILITIES_NEW": 0}, 9 + 16 + 21 + 4),
    ],
)
def test_each_option_reaches_the_plan(settings, expected):
    result = run("locateallocate", **street(**settings, REPORT="report.html"))
    assert (result["STATUS"], result["OBJECTIVE"]) == ("optimal", pytest.approx(expected))


def test_market_share_follows_the_pull_of_each_shop():
    """With power decay the near shop pulls 1/2, 1, 1/2 and 1/10, and the rival 2/3, 1, 2 and 2/9."""
    market = {"GOAL": 5, "DECAY": 2, "FACILITIES": 1, "COMPETITORS": rival(size=[2]), "COMPETITOR_ATTRACTION": "size"}
    result = run("locateallocate", **street(**market, ATTRACTION="if(name = 'far', 0.1, 1)", REPORT="report.html"))
    shares = [3 / 7, 1 / 2, 1 / 5, 9 / 29]
    assert column(result["OUTPUT_DEMAND"], "served") == pytest.approx(shares)
    assert result["OBJECTIVE"] == pytest.approx(sum(people * share for people, share in enumerate(shares, 1)))


@pytest.mark.parametrize("on_demand", [False, True])
def test_trips_from_the_site_follow_one_way_roads(on_demand, monkeypatch):
    """A ring of 10 km: the station is 1 km after the home, so the way back is 9 km."""
    if on_demand:
        monkeypatch.setattr(travel, "LARGEST_MATRIX", 0)
    ring = f"LineString({X} {Y}, {X + 4000} {Y}, {X + 4000} {Y + 1000}, {X} {Y + 1000}, {X} {Y})"
    given = {"DEMAND": vector("homes", [(X + 1000, Y)]), "CANDIDATES": vector("stations", [(X + 2000, Y)])}
    given |= {"NETWORK": vector("ring", [ring]), "DIRECTION": "'yes'", "OUTPUT_FLOWS": "TEMPORARY_OUTPUT"}
    results = [run("locateallocate", **given, FACILITIES=1, TRAVEL_DIRECTION=way) for way in (0, 1)]
    assert [result["OBJECTIVE"] for result in results] == pytest.approx([1, 9])
    line = rows(results[1]["OUTPUT_FLOWS"])[0]["shape"]
    assert (line.length(), line.vertexAt(0).x()) == pytest.approx((9000, X + 2000))


@pytest.mark.parametrize("on_demand", [False, True])
@pytest.mark.parametrize(
    "settings",
    [{"UNSERVED_COST": "50"}, {"GOAL": 2, "COVER_SHARE": 50}, {"GOAL": 3}, {"GOAL": 4}, {"GOAL": 5}],
    ids=str,
)
def test_a_point_far_from_every_road_is_left_out_where_it_may_be(settings, on_demand, monkeypatch):
    if on_demand:
        monkeypatch.setattr(travel, "LARGEST_MATRIX", 0)
    homes = vector("homes", [(X, Y), (X, Y + 20_000)], name=["near", "remote"], people=[1, 1])
    given = street(DEMAND=homes, NETWORK=vector("roads", [f"LineString({X} {Y}, {X + 10_000} {Y})"]), MAX_TRAVEL=30)
    result = run("locateallocate", feedback := Feedback(), **given, **settings, FACILITIES=1)
    assert [served > 0 for served in column(result["OUTPUT_DEMAND"], "served")] == [True, False]
    assert any("from every road" in warning and '"remote"' in warning for warning in feedback.warnings)
    assert "from the nearest road" in refusal("locateallocate", **given)


def test_what_has_no_meaning_is_refused_by_name():
    assert "Capacity" in refusal("locateallocate", **street(GOAL=5, DECAY=1, CAPACITY="room"))
    assert "Competitors" in refusal("locateallocate", **street(GOAL=3, COMPETITORS=rival()))
    assert "no competitors" in refusal("locateallocate", **street(GOAL=5, DECAY=1, COMPETITOR_ATTRACTION="2"))


def test_a_table_gives_the_travel_to_competitors_only_under_ids_of_their_own():
    table = vector("trips", None, from_id=list("aaa"), to_id=["007", "far", "other"], travel=[1, 9, 3])
    homes = vector("homes", [(X, Y)], name=["a"], people=[6])
    given = street(DEMAND=homes, TRAVEL_TABLE=table, GOAL=5, DECAY=2, FACILITIES=1, COMPETITORS_ID="name")
    assert run("locateallocate", **given, COMPETITORS=rival(name=["other"]))["OBJECTIVE"] == pytest.approx(4)
    assert "has the id of a candidate" in refusal("locateallocate", **given, COMPETITORS=rival(name=["far"]))
