"""The report's sections on the questions about a plan. Each is left out where it has nothing to say."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...solvers.core.errors import percent
from ...solvers.core.language import tr
from ...solvers.core.names import listed
from ...solvers.core.questions import NO_SITE
from ...solvers.core.tolerances import RECOMPUTED
from ..gis.labels import among, labelled
from ..gis.layers import Layer
from . import standing as s
from .page import Page
from .tables import BLANK, Figures, Shares
from .units import last_digit, rounded, share

Show = Callable[[float], str]
"""Writes a value with its unit."""
MOST_NAMED = 8
MOST_ROWS = 10
"""Of a table of sites or limits. A meeting needs the first few, and the layers hold all."""
MOST_PLACES = 5
"""That are named for their gain, and for their loss."""


class Measure(NamedTuple):
    """One row of the comparison with today."""

    label: str
    today: float
    plan: float
    show: Show = rounded


def describe_changes(page: Page, standing: s.Standing, measures: Sequence[Measure] = ()) -> None:
    """What opens and closes, and the `measures` before and after. There are none where today's sites have no plan."""
    if not standing.has_today:
        return
    words = [_changes_in_words(standing)]
    today = standing.result.today
    if today is None:
        words += [tr("Today's sites alone have no plan. {0}", _first_sentence(standing.result.today_cause))]
        page.text(tr("Today against the plan"), *words)
        return
    words += [tr('"Today" is the best use of today\'s sites, which may be better than the way they are used now.')]
    if today.status != "optimal":
        words += [tr("It is proven to be within {0} of that best.", percent(today.gap))]
    sites = Measure(page.units.open_sites, standing.rules.today.sum(), standing.opened.sum())
    rows = [sites, *measures]
    columns = [
        (tr("Measure"), [row.label for row in rows]),
        (tr("Today"), Figures([row.show(row.today) for row in rows])),
        (tr("With the plan"), Figures([row.show(row.plan) for row in rows])),
        (tr("Change"), Figures([_change(row) for row in rows])),
    ]
    page.table(tr("Today against the plan"), columns, " ".join(words))


def _first_sentence(text: str) -> str:
    """The log has the rest, which is advice for the analyst. A full stop inside a quoted name ends nothing."""
    found = re.match(r'(?:"[^"]*"|[^"])*?\.(?= |$)', text)
    return found[0] if found else text


def _changes_in_words(standing: s.Standing) -> str:
    new, closed = (np.flatnonzero(standing.changes == kind).tolist() for kind in (s.NEW, s.CLOSED))
    parts = [tr("New: {0}.", listed(standing.names, new, MOST_NAMED))] if new else []
    parts += [tr("Closed: {0}.", listed(standing.names, closed, MOST_NAMED))] if closed else []
    return " ".join(parts) or tr("The plan keeps exactly today's sites.")


def _change(row: Measure) -> str:
    difference = row.plan - row.today
    if not math.isfinite(difference):
        return BLANK
    if abs(difference) <= RECOMPUTED * abs(row.today):
        return tr("none")
    size = abs(difference)
    if rounded(row.today) in row.show(row.today):  # Then it gets no more decimals than the two values beside it.
        step = last_digit(max(abs(row.today), abs(row.plan)))
        size = round(size / step) * step or size
    text = ("+" if difference > 0 else "−") + row.show(size)
    if text.endswith("%"):
        return tr("{0} points", text.removesuffix("%"))
    return f"{text} ({share(abs(difference), row.today)})" if row.today > 0 else text


def describe_gains(
    page: Page,
    names: Sequence[str],
    weights: np.ndarray,
    today: np.ndarray,
    plan: np.ndarray,
    measure: str,
    show: Show = rounded,
    show_weight: Show = rounded,
    more_is_better: bool = False,
) -> None:
    """Who gains and who loses, by a `measure` of each place, such as "Trip". It is NaN for one that is not served."""
    sign = 1 if more_is_better else -1
    was_served, is_served = ~np.isnan(today), ~np.isnan(plan)
    gain = np.where(was_served & is_served, sign * (plan - today), 0)
    gain[np.abs(gain) <= RECOMPUTED * np.abs(np.nan_to_num(today))] = 0
    groups = {
        tr("Newly served"): is_served & ~was_served,
        tr("Better off"): gain > 0,
        tr("No change"): (gain == 0) & (was_served == is_served),
        tr("Worse off"): gain < 0,
        tr("No longer served"): was_served & ~is_served,
    }
    groups = {label: members for label, members in groups.items() if members.any()}
    if not (gain.any() or (was_served != is_served).any()):
        return
    totals = np.array([weights[members].sum() for members in groups.values()])

    def means(values: np.ndarray) -> Figures:
        return _figures([_mean(values[members], weights[members]) for members in groups.values()], show)

    words = [] if (gain < 0).any() or (was_served & ~is_served).any() else [tr("Nobody is worse off.")]
    felt = gain * (weights > 0)
    words += _extremes(tr("The largest gains"), felt, names, show)
    words += _extremes(tr("The largest losses"), -felt, names, show)
    columns = [
        (tr("Group"), list(groups)),
        (tr("Places"), np.array([members.sum() for members in groups.values()])),
        (tr("Amount"), _figures(totals.tolist(), show_weight)),
        (tr("Share"), Shares(totals / (weights.sum() or math.nan))),
        (tr("{0} today, on average", measure), means(today)),
        (tr("With the plan"), means(plan)),
    ]
    page.table(tr("Who gains and who loses"), columns, " ".join(words))


def _mean(values: np.ndarray, weights: np.ndarray) -> float:
    known = ~np.isnan(values)
    if not known.any():
        return math.nan
    return float(np.average(values[known], weights=weights[known] if weights[known].any() else None))


def _extremes(title: str, gain: np.ndarray, names: Sequence[str], show: Show) -> list[str]:
    places = [place for place in np.argsort(-gain, kind="stable")[:MOST_PLACES].tolist() if gain[place] > 0]
    each = ", ".join(f'"{names[place]}" ({show(float(gain[place]))})' for place in places)
    return [f"{title}: {each}."] if places else []


def _figures(values: Sequence[float], show: Show) -> Figures:
    return Figures([show(value) if math.isfinite(value) else BLANK for value in values])


def describe_regrets(page: Page, standing: s.Standing, layers: Mapping[str, Layer], show: Show = rounded) -> None:
    """A map of any `layers`, the runners-up, and what each chosen site is worth. `show` writes the objective."""
    if standing.result.regret is None:
        return
    if layers:
        note = tr("Each candidate was forced the other way, open or closed, and the rest of the plan was chosen again.")
        chosen = (s.ESSENTIAL, s.NEEDED, s.REPLACEABLE, s.UNSETTLED)
        title, top = next(iter(layers.items()))
        top = replace(top, style=top.style and labelled(top.style, where=among("role", chosen)))
        page.map(tr("Why not another site?"), {**layers, title: top}, note=note)
    free = standing.rules.free
    others = np.flatnonzero(free & ~standing.opened & ~np.isnan(standing.regret))
    others = others[np.argsort(standing.regret[others], kind="stable")]
    note = tr("How much worse the best plan is if it must include the site.")
    _regret_table(page, tr("The next best sites"), note, standing, others, show)
    opened = np.flatnonzero(free & standing.opened)
    opened = opened[np.argsort(-np.nan_to_num(standing.regret_bound[opened], nan=math.inf), kind="stable")]
    note = tr("How much worse the best plan is if it must do without the site.")
    _regret_table(page, tr("The sites that matter most"), note, standing, opened, show)


def _regret_table(page: Page, title: str, note: str, standing: s.Standing, sites: np.ndarray, show: Show) -> None:
    if len(sites) > MOST_ROWS:
        note = f"{note} {tr('The first {0} of {1:,}.', MOST_ROWS, len(sites))}"
    sites = sites[:MOST_ROWS]
    regrets, bounds = standing.regret[sites].tolist(), standing.regret_bound[sites].tolist()
    size = abs(standing.result.objective) or math.nan
    texts = [
        show(regret) if math.isfinite(regret) else tr("no plan exists") if math.isnan(bound) else tr("no plan found")
        for regret, bound in zip(regrets, bounds, strict=True)
    ]
    proven = _figures(bounds, show)
    is_exact = all(bound in (text, BLANK) for text, bound in zip(texts, proven.values, strict=True))
    columns = [
        (tr("Site"), [standing.names[site] for site in sites.tolist()]),
        (tr("Worse by"), Figures(texts)),
        (tr("In percent"), _figures([100 * regret / size for regret in regrets], lambda value: f"{value:.2f}%")),
        *([] if is_exact else [(tr("Proven to be at least"), proven)]),
    ]
    page.table(title, columns, note)


def describe_binding(page: Page, standing: s.Standing, show: Show = rounded) -> None:
    """The limits that the plan reaches. `show` writes the objective."""
    limits = sorted(standing.result.binding, key=lambda limit: (limit.site != NO_SITE, -np.nan_to_num(limit.saving)))
    if limits and all(limit.site == NO_SITE and math.isnan(limit.saving) for limit in limits):
        words = tr('The plan reaches the limit "{0}", which is set at {1}.')
        page.text(tr("What holds the plan back"), *(words.format(one.limit, rounded(one.amount)) for one in limits))
        return
    note = tr("The plan reaches these limits.")
    if any(math.isfinite(limit.saving) for limit in limits):
        note += " " + tr(
            "The gain is the rate at which the result improves as a limit is eased, with the same sites open and "
            "flows that may be split. It holds for small steps, and a larger one may gain less for each unit."
        )
    if len(limits) > MOST_ROWS:
        note += " " + tr("The first {0} of {1:,}.", MOST_ROWS, len(limits))
    limits = limits[:MOST_ROWS]
    columns = [
        (tr("Limit"), [limit.limit for limit in limits]),
        (tr("Site"), ["" if limit.site == NO_SITE else standing.names[limit.site] for limit in limits]),
        (tr("Set at"), _figures([limit.amount for limit in limits], rounded)),
        (tr("Gain from one more unit"), _figures([limit.saving for limit in limits], show)),
    ]
    page.table(tr("What holds the plan back"), columns, note)
