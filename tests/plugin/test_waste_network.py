"""The two waste algorithms from layers to layers."""

from pathlib import Path

import pytest
from support import X, Y, column, refusal, rows, run, vector, words


def road(**more):
    """A town of 100 t at km 0, a station at km 2, a plant site at km 10 and a landfill for 60 t at km 50."""

    def at(name, km):
        return vector(name, [(X + 1000 * km, Y)], name=[name])

    table = vector(
        "tech", technology=["burn", "dry"], reduction=[80, 30], capacity=[100, 100], fixed_cost=[500, 0], cost=[2, 1]
    )
    layers = {
        "SOURCES": at("town", 0),
        "STATIONS": at("depot", 2),
        "PLANTS": at("works", 10),
        "LANDFILLS": at("tip", 50),
    }
    costs = {"WASTE": "100", "STATION_COST": "50", "LANDFILL_COST": "10", "LANDFILL_MAX": "60", "TECHNOLOGIES": table}
    return layers | {f"{name}_ID": "name" for name in layers} | costs | {"OUTPUT_FLOWS": "TEMPORARY_OUTPUT"} | more


BURNT = 100 * 2 + 50 + 100 * 8 / 4 + 500 + 100 * 2 + 20 * 40 / 4 + 20 * 10


def test_the_layers_hold_the_plan_and_their_costs_sum_to_the_objective():
    result = run("wastenetwork", **road(OUTPUT_FREQUENCY="TEMPORARY_OUTPUT", REPORT="report.html"))
    assert (result["STATUS"], result["OBJECTIVE"]) == ("optimal", pytest.approx(BURNT))
    assert [tuple(row.values())[:6] for row in rows(result["OUTPUT"])] == [
        ("depot", "station", None, pytest.approx(100), None, 50),
        ("works", "plant", "burn", pytest.approx(100), 100, pytest.approx(700)),
        ("tip", "landfill", None, pytest.approx(20), 60, pytest.approx(200)),
    ]
    flows = [(row["from_kind"], row["to_id"], round(row["amount"], 6)) for row in rows(result["OUTPUT_FLOWS"])]
    assert flows == [("source", "depot", 100), ("station", "works", 100), ("plant", "tip", 20)]
    assert sum(column(result["OUTPUT"], "cost") + column(result["OUTPUT_FLOWS"], "cost")) == pytest.approx(BURNT)
    assert column(result["OUTPUT_FREQUENCY"], "frequency") == [1, 1, 1]
    assert "Removed: 80" in Path("report.html").read_text()


def test_stations_and_plants_are_optional():
    result = run("wastenetwork", **road(STATIONS=None, PLANTS=None, TECHNOLOGIES=None, LANDFILL_MAX=None))
    assert result["OBJECTIVE"] == pytest.approx(100 * 50 + 100 * 10)


def test_with_a_table_an_id_is_one_place_in_all_layers():
    """The station is in the town, so it is 0 away, and the way to the tip is given once, in reverse."""
    layers = {"SOURCES": vector("towns", name=["a"]), "STATIONS": vector("depots", name=["a"])}
    layers |= {"LANDFILLS": vector("tips", name=["z"]), "PLANTS": None, "TECHNOLOGIES": None, "LANDFILL_MAX": None}
    pairs = vector("pairs", from_id=["z"], to_id=["a"], travel=[8])
    asked = {"LANDFILL_CURRENT": "true", "OUTPUT_CANDIDATES": "sites.gpkg", "REPORT": "report.html"}
    result = run("wastenetwork", **road(**layers, TRAVEL_TABLE=pairs, **asked))
    assert (result["OBJECTIVE"], result["CURRENT_OBJECTIVE"]) == pytest.approx((50 + 200 + 1000, 800 + 1000))
    assert column("sites.gpkg", "regret") == [pytest.approx(800 - 250), None]
    message = refusal("wastenetwork", **road(SOURCES_ID=None, STATIONS_ID=None, TRAVEL_TABLE=pairs))
    assert 'Source "1" of "town" and Station "1" of "depot" have one id but are in different places' in message


@pytest.mark.parametrize("reduction", [-5, 120])
def test_a_reduction_outside_0_to_100_is_named(reduction):
    table = vector("tech", technology=["burn"], reduction=[reduction], capacity=[1])
    assert f'Row 1 of "tech" ("burn") has the reduction {reduction}.' in refusal(
        "wastenetwork", **road(TECHNOLOGIES=table)
    )


def test_an_infeasible_scenario_is_a_row():
    """Drying leaves 70 t and no treatment 100, against room for 60."""
    result = run("wastescenarios", **road(LANDFILL_COUNTS="1", OUTPUT_SITES="sites.gpkg", REPORT="report.html"))
    table = rows(result["OUTPUT"])
    assert [(row["technology"], row["status"], row["plants"]) for row in table] == [
        ("any", "optimal", 1),
        ("none", "infeasible", None),
        ("burn", "optimal", 1),
        ("dry", "infeasible", None),
    ]
    assert (table[0]["cost_per_tonne"], table[0]["landfilled"], table[1]["objective"]) == pytest.approx(
        (BURNT / 100, 20, None)
    )
    assert column("sites.gpkg", "scenario") == column(result["OUTPUT_FLOWS"], "scenario") == [1, 1, 1, 3, 3, 3]
    assert result["OBJECTIVE"] == pytest.approx(BURNT)


def test_counts_that_are_no_whole_numbers_are_refused():
    assert 'holds "two"' in refusal("wastescenarios", **road(LANDFILL_COUNTS="1, two"))


def test_a_plant_may_earn_more_than_the_network_costs():
    """Each tonne burnt now earns 30 where it cost 2."""
    table = vector("tech", technology=["burn"], reduction=[80], capacity=[100], fixed_cost=[500], cost=[-30])
    result = run("wastenetwork", **road(TECHNOLOGIES=table, REPORT="report.html"))
    assert (result["STATUS"], result["OBJECTIVE"]) == ("optimal", pytest.approx(BURNT - 100 * 32))
    assert column(result["OUTPUT"], "cost")[1] == pytest.approx(500 - 3000)


def test_the_travel_limit_is_for_collection_alone():
    """A station that costs 5,000 is opened only where the plant, at 10 km, is out of reach."""
    dear = road(STATION_COST="5000")
    assert column(run("wastenetwork", **dear)["OUTPUT"], "id") == ["works", "tip"]
    assert run("wastenetwork", **dear, MAX_TRAVEL=3)["OBJECTIVE"] == pytest.approx(BURNT + 4950)
    assert 'Source "town" is 2' in refusal("wastenetwork", **dear, MAX_TRAVEL=1)


@pytest.mark.parametrize("inequalities", ["none", "13, 18"])
def test_the_full_model_takes_a_choice_of_inequalities(inequalities):
    assert run("wastenetwork", **road(METHOD=1, INEQUALITIES=inequalities))["OBJECTIVE"] == pytest.approx(BURNT)


def test_an_inequality_that_the_paper_lacks_is_refused():
    assert 'holds "12". Give numbers from 13 to 18' in refusal("wastenetwork", **road(INEQUALITIES="12,13"))


def test_each_start_is_a_row():
    """The far tip adds 10 km for the 20 t of residue."""
    tips = vector("tips", [(X + 50_000, Y), (X + 60_000, Y)], name=["near", "far"])
    asked = {"MAX_LANDFILLS": 1, "STARTS": 2, "OUTPUT_STARTS": "TEMPORARY_OUTPUT", "REPORT": "report.html"}
    starts = {
        row["first_landfills"]: row
        for row in rows(run("wastenetwork", **road(LANDFILLS=tips, **asked))["OUTPUT_STARTS"])
    }
    far = starts["far"]
    assert (far["first_objective"], far["objective"], far["above_best"]) == pytest.approx(
        (BURNT + 50, BURNT, 0), abs=0.01
    )
    assert (far["turns"], far["station_ids"], far["plant_ids"], far["landfill_ids"]) == (2, "depot", "works", "near")
    assert starts["near"]["turns"] == 1
    assert "First landfills" in Path("report.html").read_text()


def test_no_waste_is_an_empty_plan():
    result = run("wastenetwork", **road(WASTE="0", REPORT="report.html"))
    assert (result["OBJECTIVE"], rows(result["OUTPUT"]), rows(result["OUTPUT_FLOWS"])) == (0, [], [])


def test_one_error_names_all_missing_columns_of_the_technologies():
    message = refusal("wastenetwork", **road(TECHNOLOGIES=vector("tech", technology=["burn"])))
    assert 'lacks the columns "reduction" and "capacity"' in message


def two_tips(**more):
    """Today the waste goes straight to an old tip at km 30, whose fee is 200. The other tip is the usual one."""
    tips = vector(
        "tips",
        [(X + 30_000, Y), (X + 50_000, Y)],
        name=["old", "tip"],
        fee=[200, 10],
        room=[100, 60],
        now=["yes", "no"],
    )
    today = {"LANDFILLS": tips, "LANDFILL_COST": "fee", "LANDFILL_MAX": "room", "LANDFILL_CURRENT": "now"}
    return road(**today | more)


TODAY = 100 * (30 + 200)


def test_the_plan_is_compared_with_today_and_each_site_has_its_regret():
    asked = {"OUTPUT_CANDIDATES": "candidates.gpkg", "REPORT": "report.html", "REPORT_CURRENCY": "€", "GAP": 0}
    result = run("wastenetwork", **two_tips(LANDFILL_FIXED_COST="1", **asked))
    assert (result["OBJECTIVE"], result["CURRENT_OBJECTIVE"]) == pytest.approx((BURNT + 1, TODAY + 1))
    assert [(row["id"], row["change"], row["fee"]) for row in rows(result["OUTPUT"])] == [
        ("depot", "new", None),
        ("works", "new", None),
        ("tip", "new", 10),
    ]
    without_depot = 100 * 10 - (100 * 2 + 50 + 100 * 8 / 4)
    without_works = 100 * 2 + 50 + 60 * (48 / 4 + 10) + 40 * (28 / 4 + 200) + 1 - BURNT
    without_tip = 20 * (20 / 4 + 200) - 20 * (40 / 4 + 10)
    sites = rows("candidates.gpkg")
    assert [(row["kind"], row["open"], row["change"]) for row in sites] == [
        ("station", 1, "new"),
        ("plant", 1, "new"),
        ("landfill", 0, "closed"),
        ("landfill", 1, "new"),
    ]
    for name in ("regret", "regret_bound"):
        assert [row[name] for row in sites] == pytest.approx([without_depot, without_works, 1, without_tip])
    report = words(Path("report.html").read_text("utf-8"))
    assert "With one plant, one landfill and one transfer station, 100 t of waste costs €15.51 a tonne" in report
    assert "That is €21,450 (93%) less than with today's sites. Technology: burn." in report
    assert 'Closed: "Landfill old".' in report


def test_changes_are_limited_and_barred_sites_stay_closed():
    assert run("wastenetwork", **two_tips(MAX_CHANGES=0))["OBJECTIVE"] == pytest.approx(TODAY)
    assert column(run("wastenetwork", **two_tips(MAX_CHANGES=1))["OUTPUT"], "id") == ["works", "old"]
    assert column(run("wastenetwork", **road(STATION_BARRED="true"))["OUTPUT"], "id") == ["works", "tip"]
    assert "none can be treated" in refusal("wastescenarios", **road(PLANT_BARRED="true"))


def test_todays_sites_may_allow_no_plan():
    result = run("wastenetwork", **road(LANDFILL_CURRENT="true", REPORT="report.html"))
    assert result["CURRENT_OBJECTIVE"] is None
    assert "take only 60" in Path("report.html").read_text("utf-8")


def test_technologies_may_be_typed_or_mapped_from_other_columns():
    typed = road(TECHNOLOGIES=None, TECHNOLOGIES_ROWS=["burn", 80, 100, 500, 2, ""])
    assert run("wastenetwork", **typed)["OBJECTIVE"] == pytest.approx(BURNT)
    own = vector("own", tipo=["burn"], reduction=[80], capacity=[100], inversion=[500], cost=[2])
    mapped = road(TECHNOLOGIES=own, TECHNOLOGIES_TECHNOLOGY_FIELD="tipo", TECHNOLOGIES_FIXED_COST_FIELD="inversion")
    assert run("wastenetwork", **mapped)["OBJECTIVE"] == pytest.approx(BURNT)
    assert "is missing. Give a layer, or fill in" in refusal("wastenetwork", **road(TECHNOLOGIES=None))
