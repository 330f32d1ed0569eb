"""The curve over the number of sites as a report."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ...solvers.core.errors import percent
from ...solvers.core.language import tr
from ...solvers.location_allocation.curve import Point
from ...solvers.location_allocation.problem import Goal
from ..framework.candidates import by_change
from ..gis import styles
from ..gis.styles import colour
from ..report import charts
from ..report.page import Page
from ..report.standing import KEPT, NEW
from ..report.tables import BLANK, Figures, Shares
from ..report.units import titled
from .curve_layers import curve_columns, services
from .layers import PLAIN_SITE, trip_points
from .read import Study
from .service import Service
from .wording import Headline, Wording

MOST_OF_THE_GAIN = 0.8
"""The report names the number of sites that brings this share of what the whole range gains."""
FEWEST_FOR_A_KNEE = 4
"""Points."""


def describe_curve(page: Page, study: Study, points: Sequence[Point]) -> None:
    """The answer, the chart, a map of the last plan, and a row for each number."""
    words = Wording(study, page.units)
    solved = [(point, service) for point, service in zip(points, services(study, points), strict=True) if service]
    last = solved[-1][1]
    headline = words.headline
    page.answer(_answer(words, headline, solved), _details(words, points))
    page.proof("", verdict=_verdict(points))

    counts = [point.max_sites for point, _ in solved]
    values = [headline.value(service) for _, service in solved]
    is_share = study.problem.maximises
    title = titled(headline.title, "%" if is_share else words.travel_unit)
    chart = _line(counts, [100 * value if is_share else value for value in values], title)
    page.chart(tr("How many are enough?"), chart, tr("Each point is the best plan found with at most so many sites."))
    objective, show = words.objective
    if words.adds_costs or study.problem.goal == Goal.COVER_ALL:
        page.chart(objective, _line(counts, [point.objective for point, _ in solved], ""))
    if study.travel.located:
        _map(page, study, words, last)
    _table(page, study, words, points, show)


def _map(page: Page, study: Study, words: Wording, last: Service) -> None:
    opened = last.plan.open_sites
    changes = np.where(study.problem.current_sites[opened], KEPT, NEW).astype(object)
    style = by_change(changes) if KEPT in changes else styles.markers(*PLAIN_SITE)
    layers = {
        page.units.open_sites: study.sites.as_points({"change": changes}, opened, style),
        tr("Trip to the site"): trip_points(study, last, words.travel_unit),
    }
    page.map(tr("The last plan"), layers, note=tr("The plan with {0}.", page.units.sites(int(opened.sum()))))


def _answer(words: Wording, headline: Headline, solved: Sequence[tuple[Point, Service]]) -> str:
    first, last = solved[0][1], solved[-1][1]
    values = [headline.value(service) for service in (first, last)]
    counts = [int(service.plan.open_sites.sum()) for service in (first, last)]
    if counts[0] == counts[1] or first.problem.goal == Goal.COVER_ALL or not np.isfinite(values).all():
        return words.answer(last)
    sites = [words.units.sites(count) for count in counts]
    return tr("Going from {0} to {1} takes {2} from {3} to {4}.", *sites, headline.phrase, *map(headline.show, values))


def _details(words: Wording, points: Sequence[Point]) -> str:
    """Where plans begin, and where most of the gain is had."""
    solved = [point for point in points if point.plan]
    sentences = []
    if impossible := [point.max_sites for point in points if point.cause]:
        sentences.append(tr("No plan exists with {0} or fewer.", words.units.sites(impossible[-1])))
    gains = np.abs([point.objective - solved[0].objective for point in solved])
    if len(solved) >= FEWEST_FOR_A_KNEE and gains[-1] > 0:
        knee = int(np.argmax(gains >= MOST_OF_THE_GAIN * gains[-1]))
        part = f"{math.floor(100 * gains[knee] / gains[-1])}%"
        sentences.append(
            tr("With {0}, {1} of the gain is already made.", words.units.sites(solved[knee].max_sites), part)
        )
    return " ".join(sentences)


def _verdict(points: Sequence[Point]) -> str:
    widest = max(point.gap for point in points if point.plan)
    if widest == 0:
        verdict = tr("For each number of sites, it is proven that no plan is better.")
    else:
        verdict = tr("For each number of sites, it is proven that no plan is better by more than {0}.", percent(widest))
    if unknown := sum(point.status == "unknown" for point in points):
        return f"{verdict} {tr('For {0:,} of the numbers, the time ran out before any plan was found.', unknown)}"
    return verdict


def _line(counts: Sequence[int], values: Sequence[float], title: str) -> str:
    points = [(count, value) for count, value in zip(counts, values, strict=True) if math.isfinite(value)]
    if len(points) < 2:
        return ""
    # A span of at least five keeps the ticks whole.
    span = [counts[0], max(counts[-1], counts[0] + 5)]
    axes = charts.Axes(span, [value for _, value in points], tr("Number of sites"), title)
    path = "L".join(f"{axes.x(count):.1f} {axes.y(value):.1f}" for count, value in points)
    axes.parts.append(f'<path d="M{path}" fill="none" stroke="{colour(1)}" stroke-width="2"/>')
    for count, value in points:
        axes.dot(count, value, colour(1), 3.5)
    return charts.svg(charts.HEIGHT, axes.parts)


def _table(page: Page, study: Study, words: Wording, points: Sequence[Point], show: Callable[[float], str]) -> None:
    columns = curve_columns(study, points)
    is_solved = np.isfinite(columns["objective"])
    gains = np.append(math.nan, np.abs(np.diff(columns["objective"])))
    causes = {"infeasible": tr("no plan exists"), "unknown": tr("no plan found")}
    uses_fewer = (columns["sites"][is_solved] != columns["max_sites"][is_solved]).any()
    longest = [one.longest_trip if one else math.nan for one in services(study, points)]
    covered = columns["covered"] / 100
    served = words.headline.title if study.problem.maximises else tr("Share served")
    page.table(
        tr("Each number of sites"),
        [
            (tr("Number of sites"), columns["max_sites"]),
            *([(tr("Opened"), columns["sites"])] if uses_fewer else []),
            (titled(tr("Mean trip"), words.travel_unit), columns["mean_travel"]),
            (titled(tr("Longest trip"), words.travel_unit), np.array(longest)),
            *([(served, Shares(covered))] if (covered[is_solved] < 1).any() else []),
            (tr("Result"), Figures([causes.get(one.status) or show(one.objective) for one in points])),
            (tr("Gain from the last site"), Figures([show(gain) if math.isfinite(gain) else BLANK for gain in gains])),
            (tr("Proven within"), Figures([percent(one.gap) if one.plan else BLANK for one in points])),
        ],
        tr("Result: {0}.", words.objective[0].lower()),
    )
