"""The parameters that the two waste algorithms share, and the names of their outputs' fields."""

from ...solvers.core.language import tr
from ...solvers.waste_network.problem import CASE_STUDY_INEQUALITIES
from ..framework import features, questions, reporting
from ..framework import parameters as p
from ..framework.table_input import Column, TableInput
from ..travel import travel

METHODS = (tr("Automatic"), tr("The full model with the paper's inequalities"), tr("The paper's alternating heuristic"))
PAPER_CAPACITY = 150_000
"""Tonnes a year, for which the paper's table 2 gives its costs."""
TECHNOLOGIES = TableInput(
    "TECHNOLOGIES",
    tr("Technologies"),
    tr("A row for each kind and size of plant that may be built."),
    (
        Column("technology", tr("Name"), tr("The technology's name, which its sizes may share."), required=True),
        Column(
            "reduction",
            tr("Reduction (%)"),
            tr("The percentage of the intake that is removed. The rest goes to landfills."),
            required=True,
        ),
        Column("capacity", tr("Capacity (t)"), tr("The most tonnes that one plant takes in."), required=True),
        Column("fixed_cost", tr("Fixed cost"), tr("The cost of one plant for the period.")),
        Column("cost", tr("Cost per tonne"), tr("The cost of each tonne taken in. It is negative for a net revenue.")),
        Column("site_id", tr("Site"), tr("The id of the one site where it is offered. A row with none is for all.")),
    ),
    start=[
        (name, reduction, PAPER_CAPACITY, "", cost, "")
        for name, reduction, cost in (
            (tr("Anaerobic digestion"), 60, 53),
            (tr("Aerobic digestion"), 68.3, 120),
            (tr("Biological drying"), 39.4, 64),
            (tr("Drying with energy use"), 75, 73),
            (tr("Mass burn"), 84, 88),
        )
    ],
    credit=tr("Mitropoulos and others (2009)"),
)
REPORT_NAMES = reporting.Names(amount=tr("What the waste is counted in, such as t a year. Empty is t."), sites=False)
ALIASES = {
    "technology": tr("Technology"),
    "load": tr("Intake (t)"),
    "capacity": tr("Capacity (t)"),
    "amount": tr("Amount (t)"),
    "from_kind": tr("From a"),
    "to_kind": tr("To a"),
    "frequency": tr("Share of good plans that open it"),
    "start": tr("Start"),
    "first_landfills": tr("First landfills"),
    "first_objective": tr("First cost"),
    "objective": tr("Total cost"),
    "above_best": tr("Above the best (%)"),
    "turns": tr("Turns that gained"),
    "seconds": tr("Seconds"),
    "station_ids": tr("Stations"),
    "plant_ids": tr("Plants"),
    "landfill_ids": tr("Landfills"),
    "scenario": tr("Scenario"),
    "max_landfills": tr("Most landfills"),
    "cost_per_tonne": tr("Cost per tonne"),
    "landfilled": tr("Landfilled (t)"),
    "stations": tr("Stations"),
    "plants": tr("Plants"),
    "landfills": tr("Landfills"),
}


def declare(*landfill_limits: p.Parameter, has_today: bool = False) -> list[p.Parameter]:
    """With an algorithm's own limit on the number of landfills. `has_today` adds the comparison with today's sites."""
    waste = tr("The tonnes that each source makes, over the same period as all costs and capacities.")
    collection = tr("The cost of carrying a tonne from a source to its first facility, in collection trucks.")
    haul = tr("The cost of carrying a tonne onward from a station or a plant, in large trucks.")
    limit = tr("No waste is collected from farther than this. Haulage has no limit. Empty sets none.")
    starts = tr("How often the paper's heuristic starts from random landfills.")
    inequalities = tr('Those that the paper\'s two methods add, by their numbers in it, from 13 to 18; or "none".')
    return [
        *features.declare("SOURCES", tr("Sources"), tr("The towns where waste is collected.")),
        p.expression("WASTE", tr("Sources: waste (t)"), waste, "SOURCES", optional=False),
        *_landfills(has_today),
        *landfill_limits,
        *_stations(has_today),
        *features.declare("PLANTS", tr("Plant sites"), tr("The sites where a treatment plant may be built."), True),
        *_rules("PLANTS", "PLANT_", tr("Plant sites"), has_today),
        *p.shown_if("PLANTS", *TECHNOLOGIES.declare()),
        *travel.declare(),
        p.number(
            "COLLECTION_COST", tr("Collection cost (per tonne and {0})", p.TRAVEL_UNIT), collection, 1, minValue=0
        ),
        p.number("HAUL_COST", tr("Haul cost (per tonne and {0})", p.TRAVEL_UNIT), haul, 0.25, minValue=0),
        p.number(
            "MAX_TRAVEL", tr("Travel limit for collection ({0})", p.TRAVEL_UNITS), limit, optional=True, minValue=0
        ),
        *p.advanced(
            *([questions.max_changes()] if has_today else []),
            p.count("STARTS", tr("Heuristic starts"), starts, 5),
            p.text("INEQUALITIES", tr("Valid inequalities"), inequalities, ",".join(map(str, CASE_STUDY_INEQUALITIES))),
        ),
    ]


def _landfills(has_today: bool) -> list[p.Parameter]:
    gate_fee = tr("The cost of each tonne that a landfill takes in. It may be negative. Empty means 0.")
    most = tr("The most tonnes that a landfill takes in. Empty is unlimited.")
    fixed = tr("The cost of keeping a landfill open for the period. Empty means 0.")
    least = tr("The fewest tonnes that an open landfill takes in. Empty means 0.")
    return [
        *features.declare("LANDFILLS", tr("Landfills"), tr("The landfills that may be used.")),
        p.expression("LANDFILL_COST", tr("Landfills: cost per tonne"), gate_fee, "LANDFILLS"),
        p.expression("LANDFILL_MAX", tr("Landfills: capacity (t)"), most, "LANDFILLS"),
        *p.advanced(
            p.expression("LANDFILL_FIXED_COST", tr("Landfills: fixed cost"), fixed, "LANDFILLS"),
            p.expression("LANDFILL_MIN", tr("Landfills: minimum intake (t)"), least, "LANDFILLS"),
        ),
        *_rules("LANDFILLS", "LANDFILL_", tr("Landfills"), has_today),
    ]


def _stations(has_today: bool) -> list[p.Parameter]:
    sites = tr("The sites where waste may be reloaded onto large trucks.")
    fixed = tr("The cost of keeping a station open for the period. Empty means 0.")
    most = tr("The most tonnes that a station takes in. Empty is unlimited.")
    return [
        *features.declare("STATIONS", tr("Transfer stations"), sites, True),
        p.expression("STATION_COST", tr("Stations: fixed cost"), fixed, "STATIONS"),
        p.expression("STATION_CAPACITY", tr("Stations: capacity (t)"), most, "STATIONS"),
        *_rules("STATIONS", "STATION_", tr("Stations"), has_today),
    ]


def _rules(layer: str, prefix: str, title: str, has_today: bool) -> list[p.Parameter]:
    required = tr("Yes for the sites that must be open.")
    return [
        *([questions.current(layer, prefix, title)] if has_today else []),
        *p.advanced(
            p.expression(f"{prefix}REQUIRED", tr("{0}: required", title), required, layer),
            questions.barred(layer, prefix, title),
        ),
    ]
