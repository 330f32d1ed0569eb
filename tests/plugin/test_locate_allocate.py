"""`allocus:locateallocate` from layers to layers."""

from pathlib import Path

import pytest
from support import Feedback, X, Y, column, refusal, rows, run, vector

from allocus.algorithms.travel import travel


def street(**more):
    """Homes at 0, 1, 2 and 10 km, and shops at 1 and 9 km."""
    homes = vector("homes", [(X + 1000 * km, Y) for km in (0, 1, 2, 10)], name=list("abcd"), people=[1, 2, 3, 4])
    shops = vector("shops", [(X + 1000, Y), (X + 9000, Y)], name=["007", "far"], room=[5, None], must=["no", "yes"])
    layers = {"DEMAND": homes, "DEMAND_ID": "name", "WEIGHT": "people", "CANDIDATES": shops, "CANDIDATES_ID": "name"}
    return layers | {"OUTPUT_FLOWS": "TEMPORARY_OUTPUT", "OUTPUT_DEMAND": "TEMPORARY_OUTPUT"} | more


def test_the_outputs_hold_the_plan():
    """Of the three near homes one must leave for want of room. The lightest loses 8 km, the others 2 × 8 and 3 × 6."""
    result = run("locateallocate", **street(CAPACITY="room", REPORT="report.html"))
    assert (result["STATUS"], result["OBJECTIVE"]) == ("optimal", pytest.approx(9 + 0 + 3 + 4))
    near, far = ({key: value for key, value in row.items() if key != "shape"} for row in rows(result["OUTPUT"]))
    full = {"id": "007", "load": 5, "capacity": 5, "utilisation": 1, "weight": 5, "mean_travel": 0.6, "max_travel": 1}
    assert near == pytest.approx(full | {"change": "new", "name": "007", "room": 5, "must": "no"})
    assert (far["capacity"], far["utilisation"], far["max_travel"]) == (None, None, 9)
    assert sum(column(result["OUTPUT_FLOWS"], "cost")) == pytest.approx(result["OBJECTIVE"])
    served = [(row["name"], row["people"], row["site_id"], row["travel"]) for row in rows(result["OUTPUT_DEMAND"])]
    assert served == [("a", 1, "far", 9), ("b", 2, "007", 0), ("c", 3, "007", 1), ("d", 4, "far", 1)]
    assert "With two sites, the mean trip for a demand of 10 is 1.6 km." in Path("report.html").read_text("utf-8")


def test_uncovered_demand_has_no_site_and_the_bound_is_above():
    result = run("locateallocate", **street(GOAL=3, FACILITIES=1, MAX_TRAVEL=2, REQUIRED="must", OUTPUT_DEMAND="d.shp"))
    assert (result["OBJECTIVE"], result["BOUND"]) == (4, 4)
    assert column("d.shp", "site_id") == [None, None, None, "far"]
    assert column("d.shp", "travel") == [None, None, None, 1]


def test_split_demand_fills_the_near_site():
    result = run("locateallocate", **street(CAPACITY="room", SINGLE_SOURCE=False))
    flows = {(row["from_id"], row["to_id"]): row["amount"] for row in rows(result["OUTPUT_FLOWS"])}
    assert (flows["c", "007"], flows["c", "far"], result["OBJECTIVE"]) == pytest.approx((2, 1, 1 + 2 + 7 + 4))


def test_flow_lines_follow_the_roads():
    roads = vector(
        "roads", [f"LineString({X} {Y}, {X + 2000} {Y}, {X + 5000} {Y + 4000}, {X + 8000} {Y}, {X + 10_000} {Y})"]
    )
    flows = rows(run("locateallocate", **street(FACILITIES=1, NETWORK=roads))["OUTPUT_FLOWS"])
    assert [row["shape"].length() / 1000 for row in flows] == pytest.approx([1, 0, 1, 1 + 5 + 5 + 2])
    assert [row["travel"] for row in flows] == pytest.approx([1, 0, 1, 13])


def test_a_column_of_the_demand_that_clashes_is_kept_under_another_name():
    homes = vector("homes", [(X, Y)], Travel=["bus"])
    result = run("locateallocate", **street(DEMAND=homes, DEMAND_ID=None, WEIGHT=None, OUTPUT_DEMAND="d.gpkg"))
    assert [column(result["OUTPUT_DEMAND"], name) for name in ("Travel_1", "travel")] == [["bus"], [1]]


def test_demand_that_no_site_can_take_is_named():
    assert 'Demand point "d" has a load of 4, over every' in refusal("locateallocate", **street(CAPACITY="3.5"))
    assert 'Demand point "a" is 1 from its nearest' in refusal("locateallocate", **street(MAX_TRAVEL=0.5))


def test_a_run_with_no_limit_on_sites_warns():
    run("locateallocate", feedback := Feedback(), **street())
    assert "Nothing limits the number of sites" in feedback.warnings[0]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"GOAL": 0, "FACILITIES": 4}, 2_848_268_129.71),
        ({"GOAL": 1, "FACILITIES": 4}, 7403.0638),
        ({"GOAL": 2, "MAX_TRAVEL": 5000}, 8),
        ({"GOAL": 2, "MAX_TRAVEL": 8000}, 3),
        ({"GOAL": 3, "FACILITIES": 4, "MAX_TRAVEL": 5000}, 875_247),
    ],
)
def test_san_francisco_matches_spopt_from_the_files_as_they_are(data, headless, settings, expected):
    folder = data / "san_francisco"
    layers = {"DEMAND": folder / "tracts.csv", "DEMAND_ID": "NAME", "WEIGHT": "POP2000"}
    layers |= {
        "CANDIDATES": folder / "stores.csv",
        "CANDIDATES_ID": "NAME",
        "TRAVEL_TABLE": folder / "road_distances.csv",
    }
    layers |= {"TRAVEL_FROM": "DestinationName", "TRAVEL_TO": "name", "GAP": 0}
    result = headless.run("locateallocate", layers | settings | {"OUTPUT": "sites.csv", "OUTPUT_FLOWS": "flows.gpkg"})
    assert (result["STATUS"], result["OBJECTIVE"]) == ("optimal", pytest.approx(expected, rel=1e-8))
    assert all(len(name) == len("060816029.00") for name in column("flows.gpkg", "from_id"))


def test_covering_san_francisco_takes_the_tied_plan_of_least_travel(data):
    """Of the 8 sets of 3 stores that cover all within 8,000 m, the best has a mean trip of 3,545 m."""
    folder = data / "san_francisco"
    layers = {"DEMAND": "tracts.csv", "CANDIDATES": "stores.csv", "TRAVEL_TABLE": "road_distances.csv"}
    settings = {"DEMAND_ID": "NAME", "CANDIDATES_ID": "NAME", "TRAVEL_FROM": "DestinationName", "TRAVEL_TO": "name"}
    settings |= {name: str(folder / file) for name, file in layers.items()}
    sites = rows(run("locateallocate", **settings, WEIGHT="POP2000", GOAL=2, MAX_TRAVEL=8000)["OUTPUT"])
    mean = sum(site["weight"] * site["mean_travel"] for site in sites) / sum(site["weight"] for site in sites)
    assert (len(sites), mean) == (3, pytest.approx(3545, abs=0.5))


def test_demand_that_is_served_in_part_says_how_much():
    """Two places each. The near shop takes b, and the far one half of d: those are the shortest trips."""
    result = run("locateallocate", **street(GOAL=3, MAX_TRAVEL=5, FACILITIES=2, CAPACITY="2", SINGLE_SOURCE=False))
    assert column(result["OUTPUT_DEMAND"], "served") == pytest.approx([0, 1, 0, 0.5])


@pytest.mark.parametrize("by_road", [False, True])
def test_travel_on_demand_gives_the_plan_of_the_matrix(by_road, monkeypatch):
    roads = vector("roads", [f"LineString({X} {Y}, {X + 5000} {Y + 1000}, {X + 10_000} {Y})"]) if by_road else None
    expected = run("locateallocate", **street(FACILITIES=1, NETWORK=roads))
    monkeypatch.setattr(travel, "LARGEST_MATRIX", 0)
    monkeypatch.setattr(travel, "LARGEST_STRAIGHT_MATRIX", 0)
    result = run("locateallocate", **street(FACILITIES=1, NETWORK=roads, REPORT="report.html"))
    assert result["OBJECTIVE"] == pytest.approx(expected["OBJECTIVE"])
    assert column(result["OUTPUT_DEMAND"], "travel") == pytest.approx(column(expected["OUTPUT_DEMAND"], "travel"))
