"""The report: one HTML file that needs no network and runs no script. All text passes through `escape`."""

import math
from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsRectangle

from ...solvers.core import language
from ...solvers.core.errors import figure, percent
from ...solvers.core.language import tr
from ...solvers.core.result import Result
from ..gis.layers import Layer
from . import charts, picture

STYLE = Path(__file__).parents[2] / "resources" / "report.css"
MOST_ROWS = 300


class Page:
    def __init__(self, title: str, result: Result) -> None:
        self._title, self._result = title, result
        self._summary, self._verdict = "", _verdict(result)
        self._sections: list[str] = []

    def summary(self, text: str, verdict: str = "") -> None:
        """The `verdict` replaces the usual sentence on what is proven."""
        self._summary, self._verdict = text, verdict or self._verdict

    def map(
        self, title: str, layers: Mapping[str, Layer], extent: QgsRectangle | None = None, ring: bool = False
    ) -> None:
        """`layers` go from the top down, under their titles in the legend. `ring` circles the top layer's features."""
        self._sections.append(_section(title, picture.figure(title, layers, extent, ring)))

    def chart(self, title: str, svg: str) -> None:
        self._sections.append(_section(title, svg))

    def table(self, title: str, columns: Sequence[tuple[str, Any]]) -> None:
        self._sections.append(_section(title, _table(columns)))

    def html(self, settings: Sequence[tuple[str, str]], notes: Sequence[str], checks: Sequence[str]) -> str:
        result = self._result
        facts = {
            tr("Objective"): figure(result.objective),
            tr("Bound"): figure(result.bound),
            tr("Proven gap"): f"{percent(result.gap)}",
            tr("Solve time"): f"{result.seconds:,.2f} s",
        }
        sections = [
            *self._sections,
            _section(tr("The plan and the bound over time"), charts.closing(result.history))
            if len(result.history) > 1
            else "",
            _section(
                tr("Inputs and settings"),
                _table(list(zip((tr("Input"), tr("Value")), zip(*settings, strict=True), strict=True))),
            ),
            _section(tr("Notes"), _list(notes)) if notes else "",
            _section(
                tr("Checks passed"),
                _paragraph(tr("The plan was checked by code that the solver does not use.")) + _list(checks),
            ),
        ]
        return (
            f'<!DOCTYPE html>\n<html lang="{language.current()}"><head><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f"<title>{escape(self._title)}</title><style>{STYLE.read_text('utf-8')}</style></head>\n"
            f'<body><p class="brand">Allocus</p><h1>{escape(self._title)}</h1>\n'
            f'<p class="summary">{escape(self._summary)} <strong>{escape(self._verdict)}</strong></p>\n<dl>'
            + "".join(f"<div><dt>{name}</dt><dd>{value}</dd></div>" for name, value in facts.items())
            + "</dl>\n"
            + "\n".join(sections)
            + "\n</body></html>\n"
        )


def _verdict(result: Result) -> str:
    if result.gap == 0:
        return tr("It is proven that no plan is better.")
    within = tr("It is proven that no plan is better by more than {0}.", percent(result.gap))
    return (
        within
        if result.status == "optimal"
        else tr("{0} The search ended before the gap asked for was reached.", within)
    )


def _section(title: str, body: str) -> str:
    return f"<section><h2>{escape(title)}</h2>{body}</section>"


def _paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def _list(items: Sequence[str]) -> str:
    return "<ul>" + "".join(f"<li>{escape(item)}</li>" for item in items) + "</ul>"


def _table(columns: Sequence[tuple[str, Any]]) -> str:
    count, head, body = len(columns[0][1]), [], []
    for heading, values in columns:
        shown = values[:MOST_ROWS]
        numeric = isinstance(shown, np.ndarray) and shown.dtype.kind in "iuf"
        opening = ' class="number">' if numeric else ">"
        head.append(f"<th{opening}{escape(heading)}</th>")
        body.append(
            [f"<td{opening}{escape(text)}</td>" for text in (_numbers(shown) if numeric else map(_text, shown))]
        )
    rows = "".join(f"<tr>{''.join(row)}</tr>" for row in zip(*body, strict=True))
    rest = (
        _paragraph(tr("The first {0} of {1:,} rows. The output layers hold all.", MOST_ROWS, count))
        if count > MOST_ROWS
        else ""
    )
    return f"<table><thead><tr>{''.join(head)}</tr></thead><tbody>{rows}</tbody></table>{rest}"


def _text(value: object) -> str:
    return "" if value is None else str(value)


def _numbers(values: np.ndarray) -> list[str]:
    """With the same decimals down the column: enough for four digits of its largest."""
    values = np.where(np.ma.getmaskarray(values), math.nan, values)
    known = values[np.isfinite(values)]
    whole = (known == np.round(known)).all()
    decimals = 0 if whole else int(np.clip(3 - math.floor(math.log10(np.abs(known).max())), 0, 9))
    return [f"{value + 0:,.{decimals}f}" if math.isfinite(value) else "–" for value in values.tolist()]
