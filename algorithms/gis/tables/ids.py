"""Ids are written out as they were typed, and matched by what they say: the number 7 is the text 7."""

import math
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime

from ..compat import is_empty
from .numbers import to_number

UNKNOWN = -1
MOMENTS = (QDate, QDateTime, QTime)
"""GeoJSON gives an id such as 2020-01-02 one of these types."""


def id_text(value: Any) -> str:
    """A cell as an id, which is empty for an empty cell."""
    if is_empty(value):
        return ""
    if isinstance(value, MOMENTS):
        return str(value.toString(Qt.DateFormat.ISODate))
    return str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()


def id_array(values: Sequence[Any]) -> np.ndarray:
    """Integers, floats or text, as a column of an output."""
    kinds = set(map(type, values))
    if kinds in ({int}, {float}):
        return np.array(values)
    return np.array([value if isinstance(value, str) else id_text(value) for value in values], object)


def _key(value: Any) -> str:
    """macOS may store an accent apart from its letter."""
    return unicodedata.normalize("NFC", id_text(value))


def positions(ids: np.ndarray, values: Sequence[Any]) -> np.ndarray:
    """Where each value stands among the ids, or `UNKNOWN`.

    A program that took 007 for a number has lost its zeros, so a number also matches the one text of that value.
    """
    by_text = {_key(value): index for index, value in enumerate(ids.tolist())}
    by_text = {f"'{text}": index for text, index in by_text.items()} | by_text  # As we guard a formula in a CSV file.
    by_number: dict[float, int] = {}
    for text, index in by_text.items():
        if not math.isnan(number := to_number(text)):
            by_number[number] = UNKNOWN if number in by_number else index

    def position(value: Any) -> int:
        either_is_number = ids.dtype != object or isinstance(value, int | float)
        inexact = by_number.get(number := to_number(value), UNKNOWN)
        return by_text.get(_key(value), inexact if either_is_number and abs(number) < 2**53 else UNKNOWN)

    plain = [value if isinstance(value, str | int | float) else id_text(value) for value in values]
    found = {value: position(value) for value in set(plain)}
    return np.array([found[value] for value in plain], int)
