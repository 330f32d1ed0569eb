"""A location-allocation plan as a report."""

from typing import Any

import numpy as np

from ...solvers.core.language import tr
from ...solvers.core.questions import Answered
from ...solvers.location_allocation.problem import Goal, Solution
from ..framework.solving import Layers
from ..gis import styles
from ..gis.layers import Layer
from ..report import charts, questions
from ..report.page import Page
from ..report.places import latitudes_and_longitudes
from ..report.questions import Measure
from ..report.standing import CHANGES, Standing
from ..report.tables import Shares
from ..report.units import share, titled
from .layers import PLAIN_SITE, PlanLayers, trip_points
from .read import Study
from .service import Service
from .travel_style import round_above
from .wording import Wording, fine_share

MOST_FLOWS_ON_MAP = 5000
MOST_SITES_IN_BODY = 40
"""A longer table of sites goes in the appendix."""
COMPETITOR = (styles.INK, 3.0, "triangle")


def describe_plan(page: Page, study: Study, result: Answered[Solution], layers: Layers) -> None:
    """The answer and its map, today against the plan, the trips and the sites, and then what else was asked."""
    drawn = PlanLayers(study, result)
    standing = drawn.candidates.standing
    words = Wording(study, page.units)
    service = drawn.service
    today = Service(study.problem, result.today.solution) if result.today else None
    objective, show = words.objective

    change = words.change(today, service) if today else ""
    details = [words.answer(service)] if change else []
    allowed = ~standing.rules.barred
    details += [tr("Of {0:,} candidates, the plan opens {1:,}.", int(allowed.sum()), int(standing.opened.sum()))]
    page.answer(change or words.answer(service), " ".join(text[:1].upper() + text[1:] for text in details))
    page.figures([(row.label, row.show(row.plan)) for row in _key_figures(words, service, today)])
    page.proof(objective, show)
    if study.travel.located:
        _maps(page, study, drawn, words, layers)

    measures = _measures(words, service, today) if today else []
    if result.today and (study.problem.maximises or words.adds_costs):
        measures.append(Measure(objective, result.today.objective, result.objective, show))
    questions.describe_changes(page, standing, measures)
    if today:
        _gains(page, study, words, today, service)
    if len(service.plan.demand):
        histogram = charts.histogram(service.plan.travel, service.weights, words.travel_unit, page.units.amount)
        page.chart(tr("How long the trips are"), histogram)
    _sites(page, study, words, service, standing)
    wants_map = study.travel.located and result.regret is not None
    regret_map = {tr("Candidates"): layers["OUTPUT_CANDIDATES"]()} if wants_map else {}
    questions.describe_regrets(page, standing, regret_map, show)
    questions.describe_binding(page, standing, show)


def _maps(page: Page, study: Study, drawn: PlanLayers, words: Wording, layers: Layers) -> None:
    """With sites today, the first map is of what changes."""
    standing = drawn.candidates.standing
    rivals: dict[str, Layer] = {}
    if study.competitors is not None:
        every = np.ones(len(study.competitors), bool)
        rivals[tr("Competitors")] = study.competitors.as_points({}, every, styles.markers(*COMPETITOR))
    trips = {tr("Trip to the site"): trip_points(study, drawn.service, words.travel_unit)}
    if standing.has_today:
        page.map(tr("What changes"), {tr("Sites"): drawn.candidates.change_layer(), **rivals, **trips})
        return
    shown = {page.units.open_sites: layers["OUTPUT"](), **rivals}
    if len(drawn.service.plan.demand) <= MOST_FLOWS_ON_MAP and study.problem.goal != Goal.MARKET_SHARE:
        shown[tr("Flows")] = layers["OUTPUT_FLOWS"]()
    shown[tr("Demand")] = drawn.demand_points()
    if study.sites.source.origin != study.demand.source.origin:  # Or one would lie under every point.
        shown[tr("Candidates")] = study.sites.backdrop(~standing.opened & ~standing.rules.barred)
    page.map(tr("Who is served where"), shown)
    plain = study.sites.as_points({}, standing.opened, styles.markers(*PLAIN_SITE))
    page.map(tr("The length of each trip"), {page.units.open_sites: plain, **trips})


def _key_figures(words: Wording, service: Service, today: Service | None) -> list[Measure]:
    count = int(service.plan.open_sites.sum())
    measures = [row for row in _measures(words, service, today or service) if np.isfinite(row.plan)]
    return [Measure(words.units.open_sites, count, count), *measures[:4]]


def _measures(words: Wording, service: Service, today: Service) -> list[Measure]:
    """The headline first."""
    problem = service.problem
    pair = (today, service)
    headline = words.headline
    is_whole = problem.goal != Goal.COVER_MOST or service.served_share == 1
    measures = {
        headline.title: ([headline.value(one) for one in pair], headline.show),
        tr("Mean trip") if is_whole else tr("Mean trip of those covered"): (
            [one.mean_travel for one in pair],
            words.travel,
        ),
        tr("Longest trip"): ([one.longest_trip for one in pair], words.travel),
    }
    if not problem.maximises and min(one.served_share for one in pair) < 1:
        measures[tr("Share served")] = ([one.served_share for one in pair], fine_share)
    if problem.opening_costs.any():
        measures[tr("Opening cost")] = ([one.opening_cost for one in pair], words.units.money)
    if problem.goal not in (Goal.COVER_MOST, Goal.MARKET_SHARE) and problem.weights.any():
        near = round_above(today.mean_travel)
        within = [one.weight_within(near) / problem.weights.sum() for one in pair]
        measures[tr("Share {0}", tr("within {0}", words.travel(near)))] = (within, fine_share)
    return [Measure(label, values[0], values[1], show) for label, (values, show) in measures.items()]


def _gains(page: Page, study: Study, words: Wording, today: Service, service: Service) -> None:
    names = study.demand.id_texts
    weights = study.problem.weights
    amount = page.units.amount
    if study.problem.goal == Goal.MARKET_SHARE:
        questions.describe_gains(
            page, names, weights, today.served, service.served, tr("Market share"), share, amount, more_is_better=True
        )
    else:
        questions.describe_gains(page, names, weights, today.trips, service.trips, tr("Trip"), words.travel, amount)


def _places(study: Study, sites: np.ndarray) -> list[str]:
    """Only where the sites have no names of their own, since a row's number does not say where it is."""
    layer = study.sites
    return [] if layer.id_field else latitudes_and_longitudes(layer.xy(layer.crs)[sites], layer.crs)


def _sites(page: Page, study: Study, words: Wording, service: Service, standing: Standing) -> None:
    """The new ones first. Columns that repeat another are left out."""
    problem = service.problem
    sites = np.flatnonzero(standing.opened)
    order = np.argsort(standing.rules.today[sites], kind="stable")
    totals = {name: values[order] for name, values in service.site_columns().items()}
    sites = sites[order]
    names = [standing.names[site] for site in sites.tolist()]
    unit = page.units.amount_unit
    has_own_loads = not np.array_equal(problem.loads, problem.weights)
    columns: list[tuple[str, Any]] = [
        (tr("Site"), names),
        (tr("Change"), [CHANGES[change] if standing.has_today else "" for change in standing.changes[sites]]),
        (titled(tr("Demand served"), unit), totals["weight"]),
        *([(titled(tr("Attendance"), unit), totals["attendance"])] if "attendance" in totals else []),
        *([(tr("Load"), totals["load"])] if has_own_loads else []),
        (tr("Capacity"), totals["capacity"]),
        (tr("Capacity used"), Shares(totals["utilisation"])),
        (titled(tr("Mean trip"), words.travel_unit), totals["mean_travel"]),
        (titled(tr("Longest trip"), words.travel_unit), service.longest_trips[order]),
        (tr("Latitude, longitude"), _places(study, sites)),
    ]
    is_long = len(sites) > MOST_SITES_IN_BODY
    new = int(np.count_nonzero(~standing.rules.today[sites]))
    if is_long and 0 < new <= MOST_SITES_IN_BODY:
        firsts = [
            (title, Shares(part.values[:new]) if isinstance(part, Shares) else part[:new]) for title, part in columns
        ]
        page.table(tr("The new sites"), [firsts[0], *firsts[2:]])
    elif len(sites) > 1:
        page.chart(tr("Demand served by each site"), charts.bars(names, totals["weight"], page.units.amount))
    backups = tr("Each place is counted at one site. A site that serves few may be the backup for many.")
    page.table(page.units.open_sites, columns, backups if problem.cover_times > 1 else "", is_long)
