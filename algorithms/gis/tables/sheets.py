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

from osgeo import gdal

from ....solvers.core.errors import InputError
from ....solvers.core.language import tr
from ..compat import gdal_errors
from .decimal_marks import Habit
from .header import Cells, header_row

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
    name: str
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


def read_sheet(path: Path, which: str | int, expected: Collection[str]) -> Sheet:
    """One sheet, by its name or number. `expected` holds the `plain` names of the columns that will be asked for."""
    try:
        with _bare_cells(), gdal_errors():
            book = gdal.OpenEx(str(path), gdal.OF_VECTOR)
            names = [book.GetLayerByIndex(number).GetName() for number in range(book.GetLayerCount())]
            sheet = book.GetLayer(which)
            name = sheet.GetName()
            columns = range(sheet.GetLayerDefn().GetFieldCount())
            rows = [[feature.GetFieldAsString(column) for column in columns] for feature in sheet]
    except RuntimeError as error:  # OGR gives the rows before a fault as if they were all.
        raise InputError(tr('"{0}" could not be read to its end: {1}', path.name, error)) from None
    first = header_row(rows, expected)
    titles = sum(any(map(str.strip, row)) for row in rows[:first])
    cells = Cells(rows[first] if rows else [], rows[first + 1 :], titles)
    decimals = {cell for row in cells.rows for cell in row if "." in cell and re.fullmatch(_DECIMAL, cell)}
    habit = Habit(trusted=False, numeric_cells=frozenset(decimals - _stored_as_text(path, decimals)))
    return Sheet(name, [other for other in names if other != name], cells, habit)


def _stored_as_text(path: Path, decimals: set[str]) -> set[str]:
    """OGR does not give a cell's type. In the old binary format, only a last digit of 0 betrays a text."""
    if not zipfile.is_zipfile(path):
        return {text for text in decimals if text.endswith("0")}
    with zipfile.ZipFile(path) as book:
        parts = [name for name in book.namelist() if re.search(r"(sharedStrings|sheet\w*|^content)\.xml$", name)]
        return {text.decode() for part in parts for text in _TEXT_CELL.findall(book.read(part))}
