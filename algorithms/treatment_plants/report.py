"""The report of one treatment plan."""

import math
from functools import partial

import numpy as np

from ...solvers.core.language import tr
from ...solvers.core.names import listed
from ...solvers.core.questions import Answered
from ...solvers.treatment_plants.problem import NO_TIER, Solution
from ..framework import reporting
from ..framework.candidates import Candidates
from ..gis import styles
from ..gis.layers import Vector
from ..report import charts
from ..report.page import Page
from ..report.questions import Measure, describe_binding, describe_changes, describe_gains, describe_regrets
from ..report.tables import Shares
from ..report.units import share, titled
from . import layers
from .read import Study

REPORT_NAMES = reporting.Names(
    currency=True, amount=tr("What the flow counts, such as m³ a day."), travel=True, sites=True
)
SOURCE_MM = 1.1
MOST_SOURCES_NAMED = 40
COSTS = {"build_cost": tr("Building"), "treatment_cost": tr("Treatment"), "transport_cost": tr("Transport")}


def map_layers(study: Study, plan: Solution, candidates: Candidates | None = None) -> dict[str, Vector]:
    """Where the `candidates` have sites today, the plants are marked as new, kept or closed."""
    has_today = candidates is not None and candidates.standing.has_today
    others = (plan.tiers == NO_TIER) & ~(study.plants.rules.today & has_today) & ~study.plants.rules.barred
    return {
        tr("Plants"): candidates.change_layer() if candidates and has_today else layers.plant_layer(study, [plan]),
        tr("Sources"): study.sources.as_points({}, study.plants.flow > 0, styles.markers(styles.INK, SOURCE_MM)),
        tr("Other candidates"): study.sites.backdrop(others),
        tr("Flows"): layers.flow_layer(study, [plan]),
    }


def describe_plan(page: Page, study: Study, result: Answered[Solution]) -> None:
    """The answer, its map, costs and plants, and the questions that follow it."""
    plan = result.solution
    units = page.units
    columns = layers.plant_columns(study, plan)
    costs = {label: float(columns[field].sum()) for field, label in COSTS.items()}
    candidates = layers.candidates_of(study, result)
    _answer(page, study, result, columns["load"])
    if study.travel.located:
        note = tr("Each line joins a source to its plant, and is as wide as its flow.")
        if not candidates.standing.has_today:
            note += " " + tr("A larger square is a larger plant.")
        page.map(tr("Who sends where"), map_layers(study, plan, candidates), note=note)
    figures = [(tr("Total cost"), units.money(result.objective))]
    if columns["load"].any():
        mean, longest = _mean_and_longest(study, plan)
        figures += [
            (tr("Capacity used"), share(columns["load"].sum(), columns["capacity"].sum())),
            (tr("Mean travel"), units.travel(mean, study.travel.unit)),
            (tr("Longest travel"), units.travel(longest, study.travel.unit)),
        ]
    page.figures(figures)
    page.proof(tr("The total cost"), units.money)
    _against_today(page, study, result, candidates)
    page.chart(tr("What the plan costs"), charts.bars(list(costs), list(costs.values()), show=units.money))
    _plants(page, study, plan, columns)
    has_map = study.travel.located and result.regret is not None
    regrets = {tr("Candidates"): candidates.regret_layer()} if has_map else {}
    describe_regrets(page, candidates.standing, regrets, units.money)
    describe_binding(page, candidates.standing, units.money)


def _answer(page: Page, study: Study, result: Answered[Solution], loads: np.ndarray) -> None:
    units = page.units
    cost = units.money(result.objective)
    flow = units.amount(loads.sum()) if units.amount_unit else tr("a flow of {0}", units.amount(loads.sum()))
    if not loads.any():
        answer = tr("No source has any flow, so the plan costs {0}.", cost)
    elif len(loads) == 1:
        answer = tr("One plant treats {0}, at a total cost of {1}.", flow, cost)
    else:
        answer = tr("{0} treat {1}, at a total cost of {2}.", units.sites(len(loads), many=tr("plants")), flow, cost)
    details = ""
    sources = np.count_nonzero(study.plants.flow)
    candidates = np.count_nonzero(~study.plants.rules.barred)
    if sources > 1 and candidates > 1:
        details = tr("The plan serves {0:,} sources, and chooses among {1:,} candidates.", sources, candidates)
    if details and sources < len(study.sources):
        details += " " + tr("It leaves out the sources that have no flow ({0:,}).", len(study.sources) - sources)
    if result.today and result.today.objective > result.objective:
        saving = result.today.objective - result.objective
        part = share(saving, result.today.objective)
        details = f"{tr('That is {0} ({1}) less than with the sites of today.', units.money(saving), part)} {details}"
    page.answer(answer, details=details.strip())


def _trips(study: Study, plan: Solution) -> np.ndarray:
    """(sources,): NaN for one that sends nowhere."""
    senders, travel, _ = layers.trips_of(study, plan)
    trips = np.full(len(study.sources), math.nan)
    trips[senders] = travel
    return trips


def _mean_and_longest(study: Study, plan: Solution) -> tuple[float, float]:
    """Of the travel, where there is some flow. The mean is by flow."""
    flow = study.plants.flow
    trips = _trips(study, plan)
    return float(np.average(trips, weights=flow)), float(trips[flow > 0].max())


def _against_today(page: Page, study: Study, result: Answered[Solution], candidates: Candidates) -> None:
    if result.today is None:
        describe_changes(page, candidates.standing)
        return
    units = page.units
    travel = partial(units.travel, known=study.travel.unit)
    plans = (result.today.solution, result.solution)
    before, after = (layers.plant_columns(study, plan) for plan in plans)
    measures = [
        Measure(tr("Total cost"), result.today.objective, result.objective, units.money),
        *(Measure(label, before[field].sum(), after[field].sum(), units.money) for field, label in COSTS.items()),
    ]
    if study.plants.flow.any():
        by_measure = zip(*(_mean_and_longest(study, plan) for plan in plans), strict=True)
        for label, (today, planned) in zip((tr("Mean travel"), tr("Longest travel")), by_measure, strict=True):
            measures.append(Measure(label, today, planned, travel))
    describe_changes(page, candidates.standing, measures)
    trips = [_trips(study, plan) for plan in plans]
    flow = study.plants.flow
    describe_gains(page, study.sources.id_texts, flow, trips[0], trips[1], tr("Travel"), travel, units.amount)


def _plants(page: Page, study: Study, plan: Solution, columns: dict[str, np.ndarray]) -> None:
    """The plants' sizes, costs and sources, from the largest load down. One table would not fit a printed page."""
    units = page.units
    order = np.argsort(-columns["load"], kind="stable")
    columns = {field: values[order] for field, values in columns.items()}
    sites = np.flatnonzero(plan.tiers != NO_TIER)[order]
    names = (tr("Site"), [study.sites.id_texts[site] for site in sites])
    has_strengths = np.ptp(study.plants.concentrations) > 0
    sizes = [
        names,
        (tr("Tier"), columns["tier"]),
        (tr("Sources"), ((plan.sites == sites[:, None]) & (study.plants.flow > 0)).sum(axis=1)),
        (titled(tr("Load"), units.amount_unit), columns["load"]),
        (titled(tr("Capacity"), units.amount_unit), columns["capacity"]),
        (tr("Capacity used"), Shares(columns["utilisation"])),
        *([(tr("Mean concentration"), columns["concentration"])] if has_strengths else []),
        (tr("Land needed"), columns["area"]),
    ]
    has_bare_units = has_strengths or study.has_areas
    page.table(tr("Plants"), sizes, tr("Each figure is in the unit of its input.") if has_bare_units else "")
    if len(sites) > 1:
        costs = [(titled(label, units.currency), columns[field]) for field, label in COSTS.items()]
        total = (titled(tr("Total cost"), units.currency), np.sum([columns[field] for field in COSTS], axis=0))
        note = tr("Transport is counted at the plant that receives the flow.")
        paid = [cost for cost in costs if cost[1].any()]
        page.table(tr("What each plant costs"), [names, *paid, total], note)
        senders = [np.flatnonzero((plan.sites == site) & (study.plants.flow > 0)).tolist() for site in sites]
        lists = [listed(study.sources.id_texts, each, MOST_SOURCES_NAMED) if each else "" for each in senders]
        page.table(tr("Who sends to each plant"), [names, (tr("Sources"), lists)], appendix=True)
