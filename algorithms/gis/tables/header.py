"""Which row of a table is its header, below any titles and notes."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from .coordinates import LATITUDES, LONGITUDES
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
    titles: list[list[str]]
    """The rows above the header that hold something."""

    @staticmethod
    def below(first: int, rows: list[list[str]]) -> "Cells":
        """The table whose header is one of some rows. An empty line is no row."""
        titles = [row for row in rows[:first] if _filled(row)]
        return Cells(rows[first] if rows else [], list(filter(None, rows[first + 1 :])), titles)

    @property
    def titles_look_like_table(self) -> bool:
        """Whether several are as full as the header, and so could be another header and its rows."""
        return sum(_filled(row) >= _filled(self.header) for row in self.titles) > 1


def _filled(row: Sequence[str]) -> int:
    return sum(bool(cell.strip()) for cell in row)


def expected_names(row: Sequence[str], expected: Collection[str]) -> int:
    """How many of the `expected` names, which are `plain`, a row holds. A longitude with a latitude is one more."""
    names = {plain(cell) for cell in row}
    return len(names.intersection(expected)) + bool(names.intersection(LONGITUDES) and names.intersection(LATITUDES))


def header_row(rows: Sequence[Sequence[str]], expected: Collection[str]) -> int:
    """The row that looks like a header, unless it could be a title and another holds more `expected` names."""
    rows = rows[:SAMPLE]
    if not rows:
        return 0
    likely = _by_shape(rows)
    counts = [expected_names(row, expected) for row in rows]
    best = counts.index(max(counts))
    could_be_title = not counts[likely] or _filled(rows[likely]) <= TITLE_CELLS
    return best if could_be_title and counts[best] > counts[likely] else likely


def _by_shape(rows: Sequence[Sequence[str]]) -> int:
    """The first of the fullest rows, or the row of words above it where a column has no name."""
    sizes = list(map(_filled, rows))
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

    if widest == TITLE_CELLS:  # A title is then as wide as the header, and only an empty row sets it apart.
        for row in range(first + 2, len(rows) - 1):
            after_gap = not sizes[row - 1] and sizes[row] == widest and rows[row] != rows[first]
            named = wordy[row] and not any(is_missing(cell) for cell in rows[row] if cell.strip())
            if after_gap and named and not any(wordy[below] and sizes[below] for below in range(row + 1, len(rows))):
                return row if any(sizes[row + 1 :]) and row - first <= TITLE_ROWS else first
    return first
