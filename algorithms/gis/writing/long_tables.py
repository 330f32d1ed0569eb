"""Adding the rows of a long table, such as ten million trips, to a file that QGIS has begun.

QGIS needs an object for each row, which takes longer than finding the trips did.
"""

import os
import re
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..compat import Wkb

if TYPE_CHECKING:
    from ..layers import Vector

FEWEST_ROWS = 50_000
"""A shorter table takes QGIS under a second."""
ROWS_AT_ONCE = 100_000
NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^[-+\d.eE\s]+$|^\s|\s$')
"""Also a text that could be taken for a number."""


def is_long(layer: "Vector", driver: str) -> bool:
    """Whether `append` can add its rows, and is worth it. The columns must be plain arrays."""
    if driver not in ("CSV", "GPKG") or layer.kind != Wkb.NoGeometry or layer.row_count < FEWEST_ROWS:
        return False
    return all(type(values) is np.ndarray and values.dtype.kind in "iufOU" for values in layer.columns.values())


def append(layer: "Vector", path: Path, driver: str, check_cancel: Callable[[], None]) -> None:
    """Add all rows but the first, which QGIS has written with the header."""

    def batches() -> Iterator[list[np.ndarray]]:
        for first in range(1, layer.row_count, ROWS_AT_ONCE):
            check_cancel()
            yield [values[first : first + ROWS_AT_ONCE] for values in layer.columns.values()]

    if driver == "CSV":
        with path.open("a", encoding="utf-8", newline="") as file:
            for batch in batches():
                file.write(os.linesep.join(map(",".join, zip(*map(_texts, batch), strict=True))) + os.linesep)
        return
    try:
        _insert(path, list(layer.columns), batches())
    except sqlite3.Error as error:
        raise OSError(str(error)) from None


def _cells(values: np.ndarray) -> list[Any]:
    """With None for a number that is not finite."""
    cells = values.tolist()
    for row in np.flatnonzero(~np.isfinite(values)).tolist() if values.dtype.kind == "f" else ():
        cells[row] = None
    return list(cells)


def _texts(values: np.ndarray) -> list[str]:
    cells = _cells(values)
    if values.dtype.kind == "f":
        return ["" if cell is None else f"{cell:.15g}" for cell in cells]
    texts = {cell: "" if cell is None else str(cell) for cell in set(cells)}
    texts = {cell: _quoted(text) if NEEDS_QUOTES.search(text) else text for cell, text in texts.items()}
    return list(map(texts.__getitem__, cells))


def _quoted(text: str) -> str:
    """As both CSV and SQL do it."""
    return '"' + text.replace('"', '""') + '"'


def _insert(path: Path, names: list[str], batches: Iterator[list[np.ndarray]]) -> None:
    """Into the one table of a new GeoPackage. The triggers that count its rows are lifted meanwhile."""
    with closing(sqlite3.connect(path)) as base, base:
        ((table,),) = base.execute("SELECT table_name FROM gpkg_contents")
        listing = "SELECT name, sql FROM sqlite_master WHERE type = 'trigger' AND tbl_name = ?"
        triggers = base.execute(listing, [table]).fetchall()
        for name, _ in triggers:
            base.execute(f"DROP TRIGGER {_quoted(name)}")
        columns = ", ".join(map(_quoted, names))
        marks = ", ".join("?" * len(names))
        statement = f"INSERT INTO {_quoted(table)} ({columns}) VALUES ({marks})"  # nosec B608  # Names are quoted.
        rows = 1
        for batch in batches:
            rows += base.executemany(statement, zip(*map(_cells, batch), strict=True)).rowcount
        base.execute("UPDATE gpkg_ogr_contents SET feature_count = ?", [rows])
        for _, definition in triggers:
            base.execute(definition)
