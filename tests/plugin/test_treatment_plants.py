"""The two treatment-plant algorithms from layers to layers."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from qgis.core import QgsRenderContext, QgsVectorLayer
from support import X, Y, column, refusal, rows, run, vector

from allocus.algorithms.treatment_plants.treatment_tradeoffs import TreatmentTradeoffs
from allocus.solvers.core.options import Options


def valley(**more):
    """Two mills 10 km apart, each beside a site. Treatment costs √load × concentration."""
    mills = vector("mills", [(X, Y), (X + 10_000, Y)], name=["a", "b"], flow=[9, 16], cod=[2, 7])
    sites = vector("sites", [(X, Y + 1000), (X + 10_000, Y)], name=["west", "east"])
    tiers = vector("tiers", Capacity=["16", "25"], COST=[100, 130], tier=["small", "large"], area=[1, 3])
    layers = {"SOURCES": mills, "SOURCES_ID": "name", "CANDIDATES": sites, "CANDIDATES_ID": "name", "TIERS": tiers}
    costs = {
        "FLOW": "flow",
        "CONCENTRATION": "cod",
        "COST_FACTOR": 1,
        "VOLUME_EXPONENT": 0.5,
        "CONCENTRATION_EXPONENT": 1,
    }
    return layers | costs | {"OUTPUT_FLOWS": "TEMPORARY_OUTPUT"} | more


def test_two_small_plants_beat_hauling():
    """Apart: 200 + (3 × 2 + 4 × 7) + 9 = 243. Together in the east: 130 + 5 × 5.2 + 90 = 246."""
    result = run("treatmentplants", **valley(REPORT="report.html"))
    assert (result["STATUS"], result["OBJECTIVE"]) == ("optimal", pytest.approx(243))
    west = {key: value for key, value in rows(result["OUTPUT"])[0].items() if key != "shape"}
    assert (west.pop("change"), west.pop("name"), result["CURRENT_OBJECTIVE"]) == ("new", "west", None)
    sizes = {"id": "west", "tier": "small", "capacity": 16, "load": 9, "utilisation": 9 / 16, "concentration": 2}
    assert west == pytest.approx(sizes | {"build_cost": 100, "treatment_cost": 6, "transport_cost": 9, "area": 1})
    assert column(result["OUTPUT_FLOWS"], "cost") == pytest.approx([9, 0])
    assert "Two plants treat a flow of 25, at a total cost of 243." in Path("report.html").read_text()


def test_transport_by_the_km_alone_favours_one_plant():
    result = run("treatmentplants", **valley(TRANSPORT_BASIS=1))
    assert (result["OBJECTIVE"], column(result["OUTPUT"], "id")) == (pytest.approx(130 + 26 + 10), ["east"])


def test_a_tier_with_a_site_is_offered_only_there_and_travel_may_be_a_table():
    tiers = vector("tiers", capacity=[25, 25], cost=[1, 500], site_id=["west", None])
    pairs = vector("pairs", from_id=["a", "b", "b"], to_id=["west", "west", "east"], travel=[1, 2, 0])
    result = run("treatmentplants", **valley(TIERS=tiers, TRAVEL_TABLE=pairs))
    assert result["OBJECTIVE"] == pytest.approx(1 + 26 + 9 + 32)
    assert [(row["id"], row["tier"], row["area"]) for row in rows(result["OUTPUT"])] == [("west", 1, None)]


@pytest.mark.parametrize(
    ("tiers", "message"),
    [
        ({"capacity": [25], "cost": [1], "site_id": ["north"]}, 'Row 1 of "tiers" has the site_id "north", which'),
        ({"capacity": [25, None], "cost": [1, 2]}, 'Row 2 of "tiers" has an empty capacity'),
        ({"capacity": [25], "cost": [-1]}, 'Row 1 of "tiers" has the cost -1'),
        ({"capacity": [15], "cost": [1]}, 'Source "b" (flow 16) is larger than the largest tier'),
    ],
)
def test_faulty_tiers_are_named(tiers, message):
    assert message in refusal("treatmentplants", **valley(TIERS=vector("tiers", **tiers)))


def test_tradeoffs_list_both_plans_and_show_the_cheapest():
    result = run("treatmenttradeoffs", **valley(OUTPUT_SITES="sites.gpkg", REPORT="report.html"))
    found = [
        (row["plan"], row["build_cost"], row["transport_cost"], row["total_cost"]) for row in rows(result["OUTPUT"])
    ]
    assert found == [pytest.approx((1, 130, 90, 246)), pytest.approx((2, 200, 9, 243))]
    assert (result["OBJECTIVE"], result["STATUS"]) == (pytest.approx(243), "optimal")
    assert column(result["OUTPUT_FLOWS"], "plan") == [1, 1, 2, 2]
    layer, context = QgsVectorLayer("sites.gpkg"), QgsRenderContext()
    renderer = layer.renderer().clone()
    renderer.startRender(context, layer.fields())
    drawn = [feature["plan"] for feature in layer.getFeatures() if _is_drawn(renderer, feature, context)]
    renderer.stopRender(context)
    assert drawn == [2, 2]


def _is_drawn(renderer, feature, context):
    context.expressionContext().setFeature(feature)
    return bool(renderer.symbolsForFeature(feature, context))


def test_a_plan_of_the_front_with_a_wide_gap_gets_a_warning(plugin):
    cautions = TreatmentTradeoffs().cautions
    front = SimpleNamespace(solution=SimpleNamespace(gaps=np.array([0.4, 15.0, 0.1])))
    assert cautions(front, Options(gap=0.5))[0].startswith("Plan 2 is proven only to within 15%, not the 0.5%")
    assert cautions(front, Options(gap=20)) == []


def test_tradeoffs_need_two_objectives():
    assert "Choose two different ones" in refusal("treatmenttradeoffs", **valley(OBJECTIVE_Y=0))


def test_the_payoff_table_has_each_objective_minimised_alone():
    """One plant is the cheapest to build and to run, and two are the nearest and the smallest."""
    result = run("treatmenttradeoffs", **valley(OUTPUT_PAYOFF="TEMPORARY_OUTPUT", REPORT="report.html"))
    fields = ["build_cost", "treatment_cost", "transport_cost", "area"]
    table = {row["minimised"]: [row[field] for field in fields] for row in rows(result["OUTPUT_PAYOFF"])}
    together = pytest.approx([130, 26, 90, 3])
    apart = pytest.approx([200, 34, 9, 2])
    assert table == dict(zip(fields, (together, together, apart, apart), strict=True))
    assert "Each objective minimised alone" in Path("report.html").read_text()


def test_no_flow_is_an_empty_plan():
    result = run("treatmentplants", **valley(FLOW="0", REPORT="report.html"))
    assert (result["OBJECTIVE"], rows(result["OUTPUT"]), rows(result["OUTPUT_FLOWS"])) == (0, [], [])


def test_one_error_names_all_missing_columns_of_the_tiers():
    message = refusal("treatmentplants", **valley(TIERS=vector("tiers", area=[1])))
    assert 'lacks the columns "capacity" and "cost"' in message


def test_tiers_may_be_typed_or_have_the_users_own_columns():
    typed = ["small", 16, 100, "", "", "large", 25, 130, "", ""]
    own = vector("sizes", m3=[16, 25], euros=[100, 130], size=["small", "large"])
    mapped = {"TIERS": own, "TIERS_CAPACITY_FIELD": "m3", "TIERS_COST_FIELD": "euros", "TIERS_TIER_FIELD": "size"}
    for tiers in ({"TIERS": None, "TIERS_ROWS": typed}, mapped):
        result = run("treatmentplants", **valley(**tiers))
        assert (result["OBJECTIVE"], column(result["OUTPUT"], "tier")) == (pytest.approx(243), ["small", "small"])
    assert "is missing. Give a layer, or fill in" in refusal("treatmentplants", **valley(TIERS=None))


def test_the_plan_against_today_with_regrets_in_the_users_terms():
    """All in the west costs 130 + 26 + 9 + 16 × √101 = 325.8, and all in the east 246."""
    names = {"REPORT": "report.html", "REPORT_CURRENCY": "€", "REPORT_UNIT": "m³ a day", "REPORT_SITES": "works"}
    asked = {"CURRENT": "name = 'west'", "OUTPUT_CANDIDATES": "TEMPORARY_OUTPUT"}
    result = run("treatmentplants", **valley(**asked, **names))
    in_the_west = 165 + 16 * 101**0.5
    assert result["CURRENT_OBJECTIVE"] == pytest.approx(in_the_west, rel=1e-3)
    assert column(result["OUTPUT"], "change") == ["kept", "new"]
    for field in ("regret", "regret_bound"):
        assert column(result["OUTPUT_CANDIDATES"], field) == pytest.approx([3, in_the_west - 243], abs=0.2)
    report = Path("report.html").read_text("utf-8")
    for words in ("Two works treat 25 m³ a day", "(25%) less than", "Who gains", "What holds the plan back"):
        assert words in report


@pytest.mark.parametrize(
    ("rules", "opened"),
    [
        ({"CURRENT": "name = 'east'", "MAX_CHANGES": 0}, ["east"]),
        ({"CURRENT": "name = 'east'", "MAX_CHANGES": 1}, ["west", "east"]),
        ({"BARRED": "name = 'east'"}, ["west"]),
    ],
)
def test_rules_on_sites_hold(rules, opened):
    assert column(run("treatmentplants", **valley(**rules, REPORT="report.html"))["OUTPUT"], "id") == opened


def test_todays_sites_without_a_plan_give_no_objective_and_a_cause():
    result = run("treatmentplants", **valley(CURRENT="name = 'east'", MAX_TRAVEL=5, REPORT="report.html"))
    assert (result["OBJECTIVE"], result["CURRENT_OBJECTIVE"]) == (pytest.approx(243), None)
    assert "beyond the travel limit of 5" in Path("report.html").read_text("utf-8")


def test_tradeoffs_keep_a_barred_site_closed():
    result = run("treatmenttradeoffs", **valley(BARRED="name = 'west'", REPORT="report.html"))
    assert column(result["OUTPUT"], "total_cost") == pytest.approx([246])
    assert "The same plan is the best found in build cost, at 130" in Path("report.html").read_text("utf-8")
