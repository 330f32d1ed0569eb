"""A waste network as a report."""

from collections import Counter
from collections.abc import Callable
from functools import partial

import numpy as np

from ...solvers.core.language import tr
from ...solvers.core.questions import Answered
from ...solvers.waste_network.problem import NO_PLANT, Solution
from ..gis import styles
from ..gis.layers import Vector
from ..report import charts, questions
from ..report.page import Page
from ..report.questions import Measure
from ..report.tables import Shares
from ..report.units import Units, share, spelled, titled
from . import layers, looks
from .layers import LANDFILL, PLANT, STATION
from .measures import Measures, measure
from .read import Study

TONNES = "t"
UNUSED_SITE_MM = 1.5
SOURCE_MM = 1.1
SMALL_SOURCE_MM = 0.6
MANY_SOURCES = 500


def describe_network(page: Page, study: Study, result: Answered[Solution]) -> None:
    """The answer, the comparison with today, the plan in full, and the other questions about it."""
    units = page.units
    plan = result.solution
    measures = measure(study, plan)
    today = measure(study, result.today.solution) if result.today else None
    sites = layers.candidates(study, result)
    standing = sites.standing
    details = [_against_today(units, today, measures) if today else "", technologies_in_words(study, plan)]
    page.answer(in_a_sentence(units, study, plan, measures), " ".join(filter(None, details)))
    page.proof(tr("The total cost"), units.money)
    shown = standing.opened | standing.rules.today
    facilities = layers.change_layer(study, sites) if standing.has_today else layers.facility_layer(study, plan)
    describe_map(page, study, plan, facilities, shown)
    describe_figures(page, study, measures)

    travel = partial(units.travel, known=study.travel.unit)
    questions.describe_changes(page, standing, _before_and_after(units, travel, today, measures) if today else [])
    if today:
        names = study.layers[0].id_texts
        trips = (today.trips, measures.trips)
        tonnes = partial(units.amount, otherwise=TONNES)
        questions.describe_gains(page, names, study.network.waste, *trips, tr("Collection trip"), travel, tonnes)
    describe_details(page, study, plan, measures)
    questions.describe_binding(page, standing, units.money)
    if result.regret is not None:
        regrets = {tr("Candidates"): sites.regret_layer()} if study.travel.located else {}
        questions.describe_regrets(page, standing, regrets, units.money)
    _describe_starts(page, study, plan, result.objective)


def in_a_sentence(units: Units, study: Study, plan: Solution, measures: Measures) -> str:
    """What is open, what it costs and what is landfilled."""
    if not measures.waste:
        return tr("There is no waste to collect.")
    counts = np.bincount(study.network.kinds[plan.open_places], minlength=3).tolist()
    words = {
        PLANT: (tr("one plant"), tr("{0} plants", spelled(counts[PLANT]))),
        LANDFILL: (tr("one landfill"), tr("{0} landfills", spelled(counts[LANDFILL]))),
        STATION: (tr("one transfer station"), tr("{0} transfer stations", spelled(counts[STATION]))),
    }
    sites = _joined([one if counts[kind] == 1 else many for kind, (one, many) in words.items() if counts[kind]])
    waste = units.amount(measures.waste, TONNES)
    each = units.money(abs(measures.cost_per_tonne))
    landfilled = share(measures.landfilled, measures.waste)
    if measures.cost < 0:
        return tr("With {0}, {1} of waste earns {2} a tonne, and {3} ends in landfill.", sites, waste, each, landfilled)
    return tr("With {0}, {1} of waste costs {2} a tonne, and {3} ends in landfill.", sites, waste, each, landfilled)


def _joined(parts: list[str]) -> str:
    return tr("{0} and {1}", ", ".join(parts[:-1]), parts[-1]) if len(parts) > 1 else parts[0]


def technologies_in_words(study: Study, plan: Solution) -> str:
    """Empty where no plant is open."""
    names = study.network.plants.technologies.names
    built = Counter(names[row] for row in plan.technologies.tolist() if row != NO_PLANT)
    if len(built) == 1:
        return tr("Technology: {0}.", next(iter(built)))
    each = [
        tr("{0} at one site", name) if count == 1 else tr("{0} at {1} sites", name, spelled(count))
        for name, count in built.most_common()
    ]
    return tr("Technologies: {0}.", _joined(each)) if built else ""


def _against_today(units: Units, today: Measures, plan: Measures) -> str:
    if units.money(today.cost) == units.money(plan.cost):
        return tr("That costs the same as today's sites.")
    difference = abs(today.cost - plan.cost)
    amounts = (units.money(difference), share(difference, abs(today.cost) or np.nan))
    if plan.cost < today.cost:
        return tr("That is {0} ({1}) less than with today's sites.", *amounts)
    return tr("That is {0} ({1}) more than with today's sites.", *amounts)


def _before_and_after(units: Units, travel: Callable[[float], str], today: Measures, plan: Measures) -> list[Measure]:
    costs = [Measure(name, cost, plan.costs[name], units.money) for name, cost in today.costs.items()]
    return [
        Measure(tr("Total cost"), today.cost, plan.cost, units.money),
        *(cost for cost in costs if cost.today or cost.plan),
        Measure(tr("Landfilled"), today.landfilled, plan.landfilled, partial(units.amount, otherwise=TONNES)),
        Measure(tr("Mean collection trip"), today.mean_trip, plan.mean_trip, travel),
        Measure(tr("Longest collection trip"), today.longest_trip, plan.longest_trip, travel),
    ]


def describe_map(page: Page, study: Study, plan: Solution, facilities: Vector, shown: np.ndarray) -> None:
    """The places that are not `shown` among the `facilities` are faint."""
    if not study.travel.located:
        return
    sources = study.layers[0]
    unused = ~shown & ~study.network.rules.barred
    size = SOURCE_MM if len(sources) < MANY_SOURCES else SMALL_SOURCE_MM
    page.map(
        tr("The network"),
        {
            tr("Facilities"): facilities,
            tr("Sources"): sources.as_points({}, np.ones(len(sources), bool), styles.markers(styles.INK, size)),
            tr("Flows"): layers.flow_layer(study, [plan]),
            tr("Not opened"): layers.places(study, unused, {}, styles.markers(looks.GREY, UNUSED_SITE_MM, "square")),
        },
        note=tr("A line is as wide as the tonnes that it carries."),
    )


def describe_figures(page: Page, study: Study, measures: Measures) -> None:
    """The tiles under the map."""
    units = page.units
    treated = [(tr("Treated"), units.amount(measures.treated, TONNES))] if measures.treated else []
    page.figures(
        [
            (tr("Total cost"), units.money(measures.cost)),
            *treated,
            (tr("Landfilled"), units.amount(measures.landfilled, TONNES)),
            (tr("Mean collection trip"), units.travel(measures.mean_trip, study.travel.unit)),
        ]
    )


def describe_details(page: Page, study: Study, plan: Solution, measures: Measures) -> None:
    """Where the waste goes, what each part costs, and the open facilities."""
    units = page.units
    unit = units.amount_unit or TONNES
    stages = (tr("Sources"), tr("Stations"), tr("Plants"), tr("Landfills"), tr("Removed"))
    between = np.zeros((len(stages), len(stages)))
    np.add.at(between, (study.kinds[plan.origins], study.network.kinds[plan.places] + 1), plan.amounts)
    between[PLANT + 1, -1] = max(0, measures.treated - between[PLANT + 1].sum())
    if measures.waste:
        page.chart(titled(tr("Where the waste goes"), unit), charts.flow_diagram(stages, between))
    if costs := {name: cost for name, cost in measures.costs.items() if cost}:
        page.chart(tr("What the plan costs"), charts.bars(list(costs), list(costs.values()), units.money))

    columns = layers.facility_layer(study, plan).columns
    kinds = study.network.kinds[plan.open_places]
    order = np.lexsort((-columns["load"], kinds != PLANT, kinds == STATION))
    capacity = columns["capacity"][order]
    load = columns["load"][order]
    page.table(
        tr("Open facilities"),
        [
            (tr("Site"), columns["id"][order].tolist()),
            (tr("Kind"), [looks.FACILITIES[kind] for kind in columns["kind"][order]]),
            (tr("Technology"), columns["technology"][order]),
            (tr("Sends on to"), _onward(study, plan)[order]),
            (titled(tr("Intake"), unit), load),
            (tr("Capacity used"), Shares(load / np.where((capacity > 0) & (capacity < np.inf), capacity, np.nan))),
            (titled(tr("Cost"), units.currency), columns["cost"][order] if columns["cost"].any() else []),
        ],
    )


def _onward(study: Study, plan: Solution) -> np.ndarray:
    """For each open facility, the ids of those that it sends to, with the largest amount first."""
    ids = layers.place_names(study)
    by_amount = np.argsort(-plan.amounts, kind="stable")
    senders = plan.origins[by_amount] - len(study.layers[0])
    receivers = ids[plan.places[by_amount]]
    return np.array([", ".join(receivers[senders == place]) for place in np.flatnonzero(plan.open_places)], object)


def _describe_starts(page: Page, study: Study, plan: Solution, objective: float) -> None:
    """Where each start of the paper's heuristic began and ended."""
    if not plan.starts:
        return
    columns = layers.start_columns(study, plan, objective)
    headings = {
        "start": tr("No."),
        "first_landfills": tr("First landfills"),
        "objective": titled(tr("Cost"), page.units.currency),
        "above_best": tr("Above the best (%)"),
        "plant_ids": tr("Plants"),
        "landfill_ids": tr("Landfills"),
    }
    table = [(heading, columns[name]) for name, heading in headings.items()]
    page.table(tr("The heuristic's starts"), table, appendix=True)
