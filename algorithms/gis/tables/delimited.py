"""CSV files and their like.

OGR takes each for UTF-8 with its header in the first line, and joins the lines that follow a stray quote, such as an
inch mark. QGIS's delimited-text provider drops the lines that hold one.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from ....solvers.core.errors import InputError
from ....solvers.core.language import tr
from ...log import Log
from .decimal_marks import Habit
from .header import SAMPLE, Cells, expected_names, header_row
from .numbers import readings

SUFFIXES = (".csv", ".tsv", ".txt", ".psv")
DELIMITERS = "\t;,|"
"""In the order of preference where two fit equally."""
QUOTED = r'"[^"]*(?:""[^"]*)*"'


def is_text_file(value: object) -> bool:
    """Whether a parameter's value is the path of a file that can be read here, even if OGR cannot open it."""
    try:
        return isinstance(value, str | Path) and Path(value).suffix.lower() in SUFFIXES and Path(value).is_file()
    except OSError:
        return False


def _split(line: str, delimiter: str) -> list[str]:
    """The cells of one line. A quote that does not enclose a whole cell is a letter like any other."""
    between = re.escape(delimiter)
    padding = "" if delimiter == " " else " *"
    cell = rf"(?:{padding}({QUOTED}){padding}|([^{between}]*)){between}"
    pairs = re.findall(cell, line.rstrip("\r\n") + delimiter)
    return [quoted[1:-1].replace('""', '"') if quoted else bare for quoted, bare in pairs]


def _delimiter(lines: list[str], expected: Collection[str]) -> str:
    """The one that brings out the most expected names, or else gives the most lines one width."""
    sample = [line for line in lines[:SAMPLE] if line.strip()]

    def fit(delimiter: str) -> tuple[int, int, int]:
        rows = [row for line in sample if len(row := _split(line, delimiter)) > 1]
        widths = Counter(len(row) for row in rows if not row[0].startswith("#"))
        count, width = max(((count, width) for width, count in widths.items()), default=(0, 0))
        return max((expected_names(row, expected) for row in rows), default=0), count, width

    best = max(DELIMITERS, key=fit)
    if not any(fit(best)) and len(sample) > 1:
        spaced = [_split(" ".join(line.split()), " ") for line in sample]
        if len(set(map(len, spaced))) == 1 and len(spaced[0]) > 1 and any(map(readings, spaced[1])):
            return " "
    return best


class Delimited:
    """The text of one file. `expected` holds the `plain` names of the columns that will be asked for."""

    def __init__(self, text: str, name: str, expected: Collection[str] = ()) -> None:
        self._name = name
        self._expected = expected
        self._text = text.lstrip("\ufeff").rstrip("\x1a")
        self._lines = io.StringIO(self._text.replace("\0", ""), newline="").readlines()
        stated = re.match(r'"?sep=(.)"?\s*?[\r\n]', self._text)  # Excel's way to name the delimiter.
        self._stated = bool(stated)
        self.delimiter = stated[1] if stated else _delimiter(self._lines, expected)
        self._parted: list[int] = []
        """The lines whose open quote was not taken to go on into the next."""
        self._joined: dict[int, int] = {}
        """For each record of several lines, how many it has beyond its first."""

    @property
    def habit(self) -> Habit:
        """Programs put semicolons between values where the comma is the decimal mark, but not only there."""
        if self.delimiter == ",":
            return Habit()
        return Habit("," if self.delimiter == ";" else "", trusted=False)

    @cached_property
    def stray_quote(self) -> int | None:
        """The first line with a quote that does not enclose a whole cell."""
        if '"' not in self._text:
            return None
        edge = rf"[^{re.escape(self.delimiter)}\r\n]"
        for found in re.finditer(rf'(?<!{edge}){QUOTED}(?!{edge})|(")', self._text):
            if found[1]:
                return len(re.findall(r"\r\n?|\n", self._text[: found.start()])) + 1
        return self._parted[0] if self._records and self._parted else None

    @property
    def is_plain(self) -> bool:
        """Whether nothing in its lines and quotes misleads OGR."""
        odd_ends = re.search(r"\r(?!\n)", self._text[:10_000]) or "\0" in self._text
        return not (odd_ends or self._stated or self.stray_quote)

    @cached_property
    def _records(self) -> list[list[str]]:
        """The cells of each line, or of each run of lines within quotes."""
        csv.field_size_limit(2**31 - 1)
        records: list[list[str]] = []
        start = int(self._stated)
        width = 0
        while start < len(self._lines):
            first = start
            lines = map(self._lines.__getitem__, range(first, len(self._lines)))
            reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=self.delimiter != "\t", strict=True)
            with suppress(csv.Error):  # A cell starts with a quote that is never closed, or goes on after it.
                for cells in reader:
                    end = first + reader.line_num
                    if end - start > 1:
                        if self._are_rows(self._lines[start:end], width):
                            self._parted.append(start + 1)
                            break
                        self._joined[len(records)] = end - start - 1
                    records.append(cells)
                    start = end
                    width = len(cells) or width
            if start < len(self._lines):
                records.append(_split(self._lines[start], self.delimiter))
                start += 1
        return records

    def _line_of(self, record: int) -> int:
        """From 1, as an editor counts."""
        return 1 + self._stated + record + sum(more for earlier, more in self._joined.items() if earlier < record)

    def _are_rows(self, lines: list[str], width: int) -> bool:
        """Whether what seems one cell of several lines is rows between two stray quotes, such as ditto marks."""
        rows = [_split(line, self.delimiter) for line in lines if line.strip()]
        if not len(rows[0]) == len(rows[-1]) == width:
            return False
        return any(readings(first) and readings(last) for first, last in zip(rows[0], rows[-1], strict=True))

    @cached_property
    def _first(self) -> int:
        return header_row(self._records, self._expected)

    @cached_property
    def cells(self) -> Cells:
        """The header and the rows, of which empty lines are none."""
        return Cells.below(self._first, self._records)

    def check(self, log: Log) -> None:
        """Refuse a line with more values than the header has, and warn of those that may have been misread."""
        width = len(self.cells.header)
        longer = [record for record, cells in enumerate(self._records) if len(cells) > width and record > self._first]
        for record in longer:
            cells = self._records[record]
            if any(map(str.strip, cells[width:])):
                raise InputError(
                    tr(
                        'Line {0} of "{1}" has {2} values, but its header has {3}. Put quotes around each value that '
                        "holds the delimiter: {4}",
                        self._line_of(record),
                        self._name,
                        len(cells),
                        width,
                        self.delimiter.join(cells)[:80],
                    )
                )
        if 0 < len(longer) < len(self.cells.rows):
            log.warn(
                tr(
                    'Lines of "{0}" that are longer than its header: {1:,}, from line {2}. If a value there holds the '
                    "delimiter, put quotes around it.",
                    self._name,
                    len(longer),
                    self._line_of(longer[0]),
                )
            )
        if self._parted:
            log.warn(
                tr(
                    'A quote in line {0} of "{1}" is closed in a later line. Each line looks like a row, and is read '
                    "as one.",
                    self._parted[0],
                    self._name,
                )
            )
