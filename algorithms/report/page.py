"""The report: one HTML file that needs no network and runs no script. All text passes through `escape`.

It reads in one order, whatever the order of the calls: the answer, the first map, the key figures, the proof, the
other sections, and last how the plan was made.
"""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from html import escape, unescape
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import QgsRectangle

from ...solvers.core import language
from ...solvers.core.errors import percent
from ...solvers.core.language import tr
from ...solvers.core.result import Result
from ..gis.layers import Layer
from . import charts, tables
from .background import Background
from .picture import Maps
from .units import Units, last_digit, rounded

STYLE = Path(__file__).parents[2] / "resources" / "report.css"
SHORTEST_CHARTED_SEARCH = 1.0
"""In seconds, from the first plan on."""
ANSWER = re.compile(r'<p class="answer">([^<]*)</p>')


@dataclass(frozen=True)
class Presentation:
    """What the user chose for the report."""

    title: str = ""
    units: Units = field(default_factory=Units)
    background: Background = field(default_factory=Background)
    introduction: str = ""


class Setting(NamedTuple):
    """One input. The value of a typed table is its columns, as for `Page.table`."""

    label: str
    value: str | Sequence[tuple[str, Any]]


class Page:
    """A family fills it, and the base algorithm writes it."""

    def __init__(self, algorithm: str, result: Result, presentation: Presentation | None = None) -> None:
        presentation = presentation or Presentation()
        self.units = presentation.units
        self.shows_ground = presentation.background.shows_ground
        """Whether the maps' background has more than points and lines."""
        self._algorithm = algorithm
        self._title = presentation.title or algorithm
        self._introduction = presentation.introduction
        self._result = result
        self._maps = Maps(presentation.background)
        self.sentence = ""
        """The answer."""
        self._details = ""
        self._first_map = ""
        self._figures = ""
        self._verdict = _verdict(result)
        self._comparison = _comparison(result, tr("The objective"), rounded)
        self._sections: list[str] = []
        self._appendices: list[str] = []

    def answer(self, sentence: str, details: str = "") -> None:
        """The one sentence that opens the report, and a few that follow it in smaller type."""
        self.sentence = sentence[:1].upper() + sentence[1:]
        self._details = details

    def figures(self, figures: Sequence[tuple[str, str]]) -> None:
        """Three to five key figures, each a label and its value with the unit."""
        tiles = (f"<div><dt>{escape(label)}</dt><dd>{escape(value)}</dd></div>" for label, value in figures)
        self._figures = f"<dl>{''.join(tiles)}</dl>"

    def proof(self, objective: str, show: Callable[[float], str] = rounded, verdict: str = "") -> None:
        """Name the objective, as in "The total cost", and say how its values are written.

        With no name its values are left out. A `verdict` replaces the usual sentence on what is proven.
        """
        self._comparison = _comparison(self._result, objective, show) if objective else ""
        self._verdict = verdict or self._verdict

    def map(
        self,
        title: str,
        layers: Mapping[str, Layer],
        extent: QgsRectangle | None = None,
        note: str = "",
    ) -> None:
        """`layers` go from the top down, under their titles in the legend."""
        figure = self._maps.figure(title, layers, extent)
        if self._first_map:
            self._sections.append(_section(title, figure, note))
        else:
            self._first_map = figure + _paragraph(note, "note")

    def chart(self, title: str, svg: str, note: str = "", appendix: bool = False) -> None:
        """A `note` says how to read it. What only an analyst needs goes in the `appendix`."""
        (self._appendices if appendix else self._sections).append(_section(title, svg, note))

    def table(self, title: str, columns: Sequence[tuple[str, Any]], note: str = "", appendix: bool = False) -> None:
        """Each column is a heading and its values: text, an array of numbers, `Shares` or `Figures`."""
        self.chart(title, tables.table(columns), note, appendix)

    def text(self, title: str, *paragraphs: str) -> None:
        """A section of words alone."""
        self._sections.append(_section(title, "".join(map(_paragraph, paragraphs))))

    def html(self, settings: Sequence[Setting], notes: Sequence[str], checks: Sequence[str], caveat: str = "") -> str:
        """The whole file. The `caveat` follows the proof."""
        checked = tr("The plan was also checked against every rule, by code that took no part in finding it.")
        proof = f"<p><strong>{escape(self._verdict)}</strong> {escape(self._comparison)} {escape(checked)}</p>"
        brand = "Allocus" if self._title == self._algorithm else f"Allocus · {self._algorithm}"
        body = (
            f"<header>{_paragraph(brand, 'brand')}<h1>{escape(self._title)}</h1></header>",
            _paragraph(self.sentence, "answer"),
            _paragraph(self._details),
            *map(_paragraph, self._introduction.splitlines()),
            self._first_map,
            self._figures,
            _section(tr("How good is this plan?"), proof + _paragraph(caveat)),
            *self._sections,
            f'<div class="appendix">{self._appendix(settings, notes, checks)}</div>',
        )
        return (
            f'<!DOCTYPE html>\n<html lang="{language.current()}"><head><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f"<title>{escape(self._title)}</title><style>{STYLE.read_text('utf-8')}</style></head>\n<body>"
            + "\n".join(filter(None, body))
            + "\n</body></html>\n"
        )

    def _appendix(self, settings: Sequence[Setting], notes: Sequence[str], checks: Sequence[str]) -> str:
        result = self._result
        rows = [(label, value) for label, value in settings if isinstance(value, str)]
        rows += [(tr("Time spent searching"), f"{rounded(result.seconds)} s")]
        labels, values = zip(*rows, strict=True)
        sections = [
            f'<p class="brand">{escape(tr("How the plan was made"))}</p>',
            _section(tr("Inputs and settings"), tables.table([(tr("Input"), labels), (tr("Value"), values)])),
            *(_section(label, tables.table(value)) for label, value in settings if not isinstance(value, str)),
            _section(tr("Notes"), _list(notes)),
            _section(tr("Checks passed"), _list(checks, "checks")),
            *self._appendices,
        ]
        if _has_a_story(result):
            note = tr(
                "The best plan found so far, and the limit that no plan can pass. The best possible lies between."
            )
            sections.append(_section(tr("The search over time"), charts.closing(result.history), note))
        return "\n".join(sections)


def answer_of(report: Path) -> str:
    """The sentence that opens a report, or "" for any other file."""
    found = ANSWER.search(report.read_text("utf-8", "replace")) if report.is_file() else None
    return unescape(found[1]) if found else ""


def _has_a_story(result: Result) -> bool:
    """A study of many plans learns its objective only at the end."""
    times = [seconds for seconds, best, _ in result.history if math.isfinite(best)]
    return bool(times) and times[-1] - times[0] >= SHORTEST_CHARTED_SEARCH


def _verdict(result: Result) -> str:
    if result.gap == 0:
        return tr("It is proven that no plan is better.")
    if not math.isfinite(result.gap):
        return tr("The search ended before it could prove how good this plan is.")
    within = tr("It is proven that no plan is better by more than {0}.", percent(result.gap))
    if result.status == "optimal":
        return within
    return tr("{0} A longer search may narrow that margin.", within)


def _comparison(result: Result, objective: str, show: Callable[[float], str]) -> str:
    value = show(result.objective)
    if result.gap == 0 or not math.isfinite(result.bound) or show(result.bound) == value:
        return tr("{0} comes to {1}.", objective, value)
    step = last_digit(result.bound)  # The bound is rounded away from the plan, so that the sentence stays true.
    if result.bound < result.objective:
        least = show(math.floor(result.bound / step) * step)
        return tr("{0} comes to {1}, and no plan can bring it below {2}.", objective, value, least)
    most = show(math.ceil(result.bound / step) * step)
    return tr("{0} comes to {1}, and no plan can bring it above {2}.", objective, value, most)


def _section(title: str, body: str, note: str = "") -> str:
    return f"<section><h2>{escape(title)}</h2>{_paragraph(note, 'note')}{body}</section>" if body else ""


def _paragraph(text: str, kind: str = "") -> str:
    opening = f'<p class="{kind}">' if kind else "<p>"
    return f"{opening}{escape(text)}</p>" if text else ""


def _list(items: Sequence[str], kind: str = "notes") -> str:
    entries = "".join(f"<li>{escape(item)}</li>" for item in items)
    return f'<ul class="{kind}">{entries}</ul>' if items else ""
