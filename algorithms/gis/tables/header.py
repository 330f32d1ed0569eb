"""Which row of a table is its header, below any titles and notes."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from .names import plain
from .numbers import is_missing, readings

SAMPLE = 200
"""Rows in which the header and the delimiter are looked for."""
TITLE_CELLS = 2
"""A title may be a label and its value, as in "Year, 2024"."""
TITLE_ROWS = 4
"""More rows than this, each as wide as the table, are a table of their own."""


@dataclass(frozen=True)
class Cells:
    """A table as text."""

    header: list[str]
    rows: list[list[str]]
    titles: int
    """How many rows above the header hold something."""


def expected_names(row: Sequence[str], expected: Collection[str]) -> int:
    """How many of the `expected` names, which are `plain`, a row holds."""
    return len({plain(cell) for cell in row}.intersection(expected))


def header_row(rows: Sequence[Sequence[str]], expected: Collection[str]) -> int:
    """The row that looks like a header, unless another holds more of the `expected` column names."""
    rows = rows[:SAMPLE]
    if not rows:
        return 0
    likely = _by_shape(rows)
    counts = [expected_names(row, expected) for row in rows]
    return counts.index(max(counts)) if max(counts) > counts[likely] else likely


def _by_shape(rows: Sequence[Sequence[str]]) -> int:
    """The first of the fullest rows, or the row of words above it where a column has no name."""
    sizes = [sum(bool(cell.strip()) for cell in row) for row in rows]
    wordy = [not any(map(readings, row)) for row in rows]
    widest = max(sizes)
    first = sizes.index(widest)

    above = [row for row in range(first) if sizes[row]]
    if above and (not wordy[first] or all(wordy[first:])):
        row = above[-1]
        # The corner of a matrix, and the heading of the row numbers that pandas and R write, are empty.
        corner = sizes[row] == widest - 1 and row == first - 1 and not rows[row][0].strip()
        if corner and rows[first][0].strip():
            return row
        if wordy[row] and 2 * sizes[row] > widest and (row == first - 1 or sizes[row] > TITLE_CELLS):
            return row

    if widest <= TITLE_CELLS:  # A title is then as wide as the header, and only an empty row sets it apart.
        for row in range(first + 2, len(rows) - 1):
            after_gap = not sizes[row - 1] and sizes[row] == widest and rows[row] != rows[first]
            named = wordy[row] and not any(is_missing(cell) for cell in rows[row] if cell.strip())
            if after_gap and named and not any(wordy[below] and sizes[below] for below in range(row + 1, len(rows))):
                return row if any(sizes[row + 1 :]) and row - first <= TITLE_ROWS else first
    return first
