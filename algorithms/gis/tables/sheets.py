"""Spreadsheets, read by OGR as bare cells.

Left to itself, OGR takes a title for the header, finds no header in a sheet of text or above a short first row, and
turns the numbers of a column into text where one of its cells is text.
"""

import re
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from osgeo import gdal, ogr

from ....solvers.core.errors import InputError
from ....solvers.core.language import tr
from ..compat import gdal_errors
from .decimal_marks import Habit
from .header import Cells, expected_names, header_row

DRIVERS = ("XLSX", "ODS", "XLS")
_BARE_CELLS = {f"OGR_{driver}_HEADERS": "DISABLE" for driver in DRIVERS}
_BARE_CELLS |= {f"OGR_{driver}_FIELD_TYPES": "AUTO" for driver in DRIVERS}
_DECIMAL = r"-?\d+\.\d+"
_TEXT_CELL = re.compile(
    rf'(?:<(?:\w+:)?t(?: [^>]*)?>|t="str"[^>]*>(?:<f.*?</f>|<f[^>]*/>)?<v>'
    rf'|value-type="string"[^>]*>\s*<text:p>)({_DECIMAL})<'.encode()
)
"""A decimal that is stored as text: in XLSX as a string or a formula's result, and in ODS."""


@dataclass(frozen=True)
class Sheet:
    """One sheet of a workbook."""

    name: str
    number: int
    others: list[str]
    """The names of the workbook's other sheets."""
    cells: Cells
    habit: Habit


@contextmanager
def _bare_cells() -> Iterator[None]:
    before = {option: gdal.GetThreadLocalConfigOption(option, None) for option in _BARE_CELLS}
    for option, value in _BARE_CELLS.items():
        gdal.SetThreadLocalConfigOption(option, value)
    try:
        yield
    finally:
        for option, value in before.items():
            gdal.SetThreadLocalConfigOption(option, value)


def read_sheet(path: Path, which: str | int | None, expected: Collection[str]) -> Sheet:
    """A sheet by its name or number. `expected` holds the `plain` names of the columns that will be asked for.

    Where none is chosen it is the first, unless that is a cover and just one other has any of those names.
    """
    try:
        with _bare_cells(), gdal_errors():
            book = gdal.OpenEx(str(path), gdal.OF_VECTOR)
            names = [book.GetLayerByIndex(number).GetName() for number in range(book.GetLayerCount())]
            number = names.index(book.GetLayer(which or 0).GetName())
            cells = _cells(book.GetLayerByIndex(number), expected)
            if which is None and not expected_names(cells.header, expected):
                others = {other: _cells(book.GetLayerByIndex(other), expected) for other in range(1, len(names))}
                fitting = [other for other, table in others.items() if expected_names(table.header, expected)]
                if len(fitting) == 1:
                    number = fitting[0]
                    cells = others[number]
    except RuntimeError as error:  # OGR gives the rows before a fault as if they were all.
        raise InputError(
            tr('"{0}" could not be read to its end. Save it as CSV. GDAL says: {1}', path.name, error)
        ) from None
    decimals = {cell for row in cells.rows for cell in row if "." in cell and re.fullmatch(_DECIMAL, cell)}
    habit = Habit(trusted=False, numeric_cells=frozenset(decimals - _stored_as_text(path, decimals)))
    return Sheet(names[number], number, names[:number] + names[number + 1 :], cells, habit)


def _cells(sheet: ogr.Layer, expected: Collection[str]) -> Cells:
    columns = range(sheet.GetLayerDefn().GetFieldCount())
    rows = [[feature.GetFieldAsString(column) for column in columns] for feature in sheet]
    return Cells.below(header_row(rows, expected), rows)


def _stored_as_text(path: Path, decimals: set[str]) -> set[str]:
    """OGR does not give a cell's type. In the old binary format, only a last digit of 0 betrays a text."""
    if not zipfile.is_zipfile(path):
        return {text for text in decimals if text.endswith("0")}
    with zipfile.ZipFile(path) as book:
        parts = [name for name in book.namelist() if re.search(r"(sharedStrings|sheet\w*|^content)\.xml$", name)]
        return {text.decode() for part in parts for text in _TEXT_CELL.findall(book.read(part))}
