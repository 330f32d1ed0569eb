"""An algorithm's help: its own text, the columns of its tables, and the way to its page of the manual."""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from html import escape
from pathlib import Path

from ...solvers.core.language import tr
from .parameters import Parameter
from .table_input import COLUMNS

DOCS = Path(__file__).parents[2] / "docs"
PARAMETER_TABLE = re.compile(r"<!-- parameters: (\w+) -->")
"""An algorithm's page is the one that holds its table of parameters."""


@cache
def _pages() -> dict[str, Path]:
    pages = sorted(DOCS.glob("*.md"))
    return {name: page for page in pages for name in PARAMETER_TABLE.findall(page.read_text("utf-8"))}


def readable(page: Path) -> Path:
    """The ZIP holds each page as HTML too. A checkout has only the Markdown."""
    html = page.with_suffix(".html")
    return html if html.exists() else page


def manual_url(algorithm: str) -> str:
    """A file's address, or "" where the manual is not installed."""
    page = _pages().get(algorithm, DOCS / "README.md")
    return readable(page).as_uri() if page.exists() else ""


def _tables(parameters: Sequence[Parameter]) -> Iterator[tuple[str, list[tuple[str, str]]]]:
    """A heading for each table, with the label, name and meaning of each column."""
    for parameter in parameters:
        columns = [
            (f"{label} ({name})", meaning if required else tr("Optional. {0}", meaning))
            for name, label, meaning, required in parameter.metadata().get(COLUMNS, [])
        ]
        if columns:
            yield tr("{0}: the columns", parameter.description()), columns


def as_text(own: str, parameters: Sequence[Parameter], url: str) -> str:
    """For a terminal."""
    lines = [own]
    for heading, columns in _tables(parameters):
        lines += ["", heading, *(f"  {name}: {meaning}" for name, meaning in columns)]
    return "\n".join([*lines, "", tr("Manual: {0}", url)] if url else lines)


def as_html(own: str, parameters: Sequence[Parameter], url: str) -> str:
    """For the dialog's side panel, where QGIS makes a paragraph of each line."""
    lines = [escape(own, quote=False)]
    if url:
        lines.append(f'<a href="{escape(url)}">{tr("Open the manual, with a worked example")}</a>')
    for heading, columns in _tables(parameters):
        lines += [
            f"<h3>{escape(heading)}</h3>",
            *(f"<b>{escape(name)}</b>: {escape(meaning)}" for name, meaning in columns),
        ]
    return "\n".join(lines)
