"""One of Marxan's tables, with its values parted by commas, tabs, semicolons or spaces."""

import csv
import math
import re
from pathlib import Path

import numpy as np

from ..core.encodings import decode
from ..core.errors import InputError, figure
from ..core.language import tr

DELIMITERS = "\t;, "
"""The first that the header holds is the file's."""
OTHER_NAMES = {
    "id": ("puid", "pu_id", "pu"),
    "pu": ("puid", "pu_id"),
    "species": ("spec", "sp", "feature", "featureid", "specid", "speciesid"),
    "boundary": ("bound", "length", "amount"),
}
EMPTY = ("", "na", "null", "nan")


class MarxanTable:
    """Columns are found by name, in any order and letter case."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.name = path.name
        text = decode(path.read_bytes())[0].lstrip("\ufeff").rstrip("\x1a")
        lines = {number: line for number, line in enumerate(text.splitlines(), 1) if line.strip(DELIMITERS)}
        if len(lines) < 2:
            raise InputError(tr('"{0}" has no rows.', self.name))
        header = lines.pop(min(lines))
        self._delimiter = _delimiter(header)
        self.header = [cell.lower() for cell in _cells(header.rstrip(DELIMITERS), self._delimiter)]
        self._lines = list(lines)
        self._rows = [self._row(row, line) for row, line in enumerate(lines.values())]

    def __len__(self) -> int:
        return len(self._rows)

    def label(self, row: int) -> str:
        """How a message names a row."""
        return tr('Line {0} of "{1}"', self._lines[row], self.name)

    def _row(self, row: int, line: str) -> list[str]:
        width = len(self.header)
        cells = _cells(line, self._delimiter)
        if len(cells) == 1 < width:  # Marxan lets the header and the rows have different delimiters.
            cells = _cells(line, _delimiter(line))
        if len(cells) == width:
            return cells
        if any(cells[width:]) and self._delimiter in "\t ":  # Tabs may be doubled to line the columns up.
            cells = list(filter(None, cells))
        if any(cells[width:]):
            if self.header[-1] != "name":
                raise InputError(tr("{0} has {1} values, but its header has {2}.", self.label(row), len(cells), width))
            cells[width - 1] = " ".join(cells[width - 1 :]).strip()
        return cells[:width] + [""] * (width - len(cells))

    def _find(self, name: str) -> int | None:
        return next((self.header.index(one) for one in (name, *OTHER_NAMES.get(name, ())) if one in self.header), None)

    def has(self, name: str) -> bool:
        """Whether there is such a column."""
        return self._find(name) is not None

    def column(self, name: str) -> list[str]:
        """It must be there."""
        position = self._find(name)
        if position is None:
            raise InputError(tr('"{0}" has no column "{1}". It has: {2}.', self.name, name, ", ".join(self.header)))
        return [row[position] for row in self._rows]

    def numbers(self, name: str, default: float | None = None, least: float = 0.0) -> np.ndarray:
        """With a default, the column may be absent and its cells empty."""
        if default is not None and not self.has(name):
            return np.full(len(self), default)
        cells = self.column(name)
        mark = "," if self._has_decimal_commas(cells) else "."
        numbers = np.array([_number(cell.replace(mark, ".")) for cell in cells])
        for row in np.flatnonzero(~(np.isfinite(numbers) & (numbers >= least))).tolist():
            if default is not None and cells[row].lower() in EMPTY:
                numbers[row] = default
                continue
            if numbers[row] < least:
                fault = tr("has the {0} {1}. It must be at least {2}.", name, figure(numbers[row]), figure(least))
            else:
                fault = tr('has the {0} "{1}", which is not a number.', name, cells[row])
            raise InputError(f"{self.label(row)} {fault}")
        return numbers

    def _has_decimal_commas(self, cells: list[str]) -> bool:
        """Only where they cannot be thousands separators, which are then refused."""
        marked = [cell for cell in cells if "," in cell]
        if not marked or any("." in cell for cell in cells):
            return False
        return self._delimiter == ";" or not all(re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", cell) for cell in marked)

    def ids(self, name: str) -> list[str]:
        """As text. 7.0 is 7, and so is R's 7e+00."""
        cells = self.column(name)
        plain = {cell: _plain_id(cell) for cell in set(cells)}
        return [plain[cell] for cell in cells]

    def numbering(self) -> dict[str, int]:
        """The row of each value of `id`, which must be unique."""
        rows: dict[str, int] = {}
        for row, name in enumerate(self.ids("id")):
            if not name or rows.setdefault(name, row) != row:
                raise InputError(tr('{0} has the id "{1}". Each row needs one of its own.', self.label(row), name))
        return rows

    def positions(self, name: str, numbering: dict[str, int], file: str) -> np.ndarray:
        """The rows that a column's ids have in another `file`."""
        ids = self.ids(name)
        positions = np.array([numbering.get(one, -1) for one in ids], np.int64)
        for row in np.flatnonzero(positions < 0)[:1].tolist():
            raise InputError(tr('{0} names the unit "{1}", which is not in "{2}".', self.label(row), ids[row], file))
        return positions


def _delimiter(line: str) -> str:
    return next((mark for mark in DELIMITERS if mark in line.strip()), ",")


def _cells(line: str, delimiter: str) -> list[str]:
    line = " ".join(line.split()) if delimiter == " " else line
    if '"' in line:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    return [cell.strip() for cell in line.split(delimiter)]


def _number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return math.nan


def _plain_id(cell: str) -> str:
    if re.fullmatch(r"\d+", cell):
        return cell.lstrip("0") or "0"
    return str(int(number)) if (number := _number(cell)).is_integer() else cell
