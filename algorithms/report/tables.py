"""The report's tables."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np

from ...solvers.core.language import grouped, tr
from .units import share

MOST_ROWS = 300
MOST_COLUMNS = 10
MOST_COLUMNS_AT_FULL_SIZE = 7
MOST_ROWS_UNBROKEN = 10
"""A table of no more is printed on one page."""
LONGEST_WORD = 14
"""In a heading. A longer one, such as the name of a file, may be broken anywhere."""
MOST_FURTHER_DECIMALS = 2
"""That a column takes so that a small value does not read as 0."""
BLANK = "–"


@dataclass(frozen=True)
class Shares:
    """A column of shares from 0 to 1, which is shown as percentages."""

    values: np.ndarray


@dataclass(frozen=True)
class Figures:
    """A column of numbers that are already text, which is aligned as numbers are."""

    values: Sequence[str]


def table(columns: Sequence[tuple[str, Any]]) -> str:
    """Columns that hold nothing are left out, and a table with no rows is "".

    One that is too wide for a page is cut into several, which each start with its first column.
    """
    filled = [cells for heading, values in columns if (cells := _column(heading, values))]
    if not filled:
        return ""
    first, *others = filled
    parts = max(1, math.ceil(len(others) / (MOST_COLUMNS - 1)))
    width = math.ceil(len(others) / parts)
    whole = "".join(_joined([first, *others[part * width : (part + 1) * width]]) for part in range(parts))
    values = columns[0][1]
    count = len(values.values if isinstance(values, Shares | Figures) else values)
    rest = tr("The first {0} of {1:,} rows. The output layers hold all.", MOST_ROWS, count)
    return whole + (f'<p class="note">{escape(rest)}</p>' if count > MOST_ROWS else "")


def _column(heading: str, values: Any) -> list[str]:
    """Its heading and its cells as HTML, or nothing where it is empty."""
    texts, numeric = _cells(values)
    if all(text.strip() in ("", BLANK) for text in texts):
        return []
    opening = ' class="number">' if numeric else ">"
    is_long = max(map(len, heading.split()), default=0) > LONGEST_WORD
    title = f'<span class="long">{escape(heading)}</span>' if is_long else escape(heading)
    return [f"<th{opening}{title}</th>", *(f"<td{opening}{escape(text)}</td>" for text in texts)]


def _joined(columns: list[list[str]]) -> str:
    head, *rows = (f"<tr>{''.join(row)}</tr>" for row in zip(*columns, strict=True))
    kinds = {"wide": len(columns) > MOST_COLUMNS_AT_FULL_SIZE, "short": len(rows) <= MOST_ROWS_UNBROKEN}
    classes = " ".join(kind for kind, holds in kinds.items() if holds)
    opening = f'<table class="{classes}">' if classes else "<table>"
    return f"{opening}<thead>{head}</thead><tbody>{''.join(rows)}</tbody></table>"


def _cells(values: Any) -> tuple[list[str], bool]:
    """A column's first rows as text, and whether they are numbers."""
    if isinstance(values, Figures):
        return list(values.values[:MOST_ROWS]), True
    if isinstance(values, Shares):
        return [share(value) for value in _floats(values.values[:MOST_ROWS]).tolist()], True
    shown = values[:MOST_ROWS]
    if isinstance(shown, np.ndarray) and shown.dtype.kind in "iuf":
        return _numbers(_floats(shown)), True
    return ["" if value is None or value is np.ma.masked else str(value) for value in shown], False


def _floats(values: np.ndarray) -> np.ndarray:
    return np.where(np.ma.getmaskarray(values), math.nan, values)


def _decimals(sizes: np.ndarray) -> int:
    for_largest = 2 - math.floor(math.log10(sizes.max()))
    for_smallest = -math.floor(math.log10(sizes.min()))
    is_noise = for_smallest > for_largest + MOST_FURTHER_DECIMALS
    return int(np.clip(for_largest if is_noise else max(for_largest, for_smallest), 0, 9))


def _numbers(values: np.ndarray) -> list[str]:
    """With the same decimals down the column: enough for three digits of its largest, and one of its smallest."""
    known = values[np.isfinite(values)]
    decimals = 0 if (known == np.round(known)).all() else _decimals(np.abs(known[known != 0]))
    return [
        grouped(round(value, decimals) + 0, f".{decimals}f") if math.isfinite(value) else BLANK
        for value in values.tolist()
    ]
