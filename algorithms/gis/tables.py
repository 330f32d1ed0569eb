"""Any layer as rows and columns. Columns are found in any letter case, and their numbers may be text."""

import difflib
import math
import re
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from qgis import core

from ...solvers.core.errors import InputError, figure
from ...solvers.core.memory import require_memory
from ..inputs import Inputs
from .compat import SKIP_VALIDITY, is_empty
from .numbers import decimal_marks, is_missing, readings, to_numbers

MOST_ROWS = 20_000_000
BYTES_PER_VALUE = 90


def _plain(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", name.strip().casefold()).replace("center", "centre")


class Table:
    def __init__(self, inputs: Inputs, parameter: str, geometry: bool = False) -> None:
        source, self._log, self._usual_mark = inputs.source(parameter), inputs.log, inputs.usual_mark(parameter)
        self.name, self.fields, self.crs = str(source.sourceName()), source.fields(), source.sourceCrs()
        count = source.featureCount()
        if count > MOST_ROWS:
            raise InputError(f'"{self.name}" has {count:,} rows. At most {MOST_ROWS:,} are possible.')
        require_memory(BYTES_PER_VALUE * count * (len(self.fields) + 2), f'"{self.name}"', "Leave out rows or columns.")
        self.rows: list[list[Any]] = []
        self.feature_ids: list[int] = []
        self.geometries: list[core.QgsGeometry] = []
        for feature in source.getFeatures(core.QgsFeatureRequest(), SKIP_VALIDITY):
            if len(self.rows) % 1000 == 0:
                inputs.log.check_cancel()
            values = feature.attributes()
            if feature.hasGeometry() or not values or not all(map(is_empty, values)):
                self.rows.append(values)
                self.feature_ids.append(feature.id())
                if geometry:
                    self.geometries.append(feature.geometry())
        if not self.rows:
            raise InputError(f'{inputs.label(parameter)}: "{self.name}" has no rows.')

    def __len__(self) -> int:
        return len(self.rows)

    def label(self, index: int) -> str:
        return f'Row {self.feature_ids[index]} of "{self.name}"'

    def find(self, name: str) -> int | None:
        """A column's position. A shapefile keeps only ten letters of its name."""
        names, wanted = self.fields.names(), _plain(name)
        tests = (
            lambda field: field.strip() == name.strip(),
            lambda field: _plain(field) == wanted,
            lambda field: (
                len(field.encode()) >= 9
                and _plain(field) in (wanted[:10], _plain(name.encode()[:10].decode(errors="ignore")))
            ),
        )
        for test in tests:
            if len(found := [position for position, field in enumerate(names) if test(field)]) > 1:
                raise InputError(f'"{self.name}" has {len(found)} columns called "{name}". Keep one.')
            if found:
                return found[0]
        return None

    def column(self, name: str, optional: bool = False) -> list[Any]:
        position, names = self.find(name), {_plain(field): field for field in self.fields.names()}
        if position is not None:
            return [row[position] for row in self.rows]
        if not optional:
            raise InputError(f'"{self.name}" has no column "{name}". It has: {", ".join(self.fields.names())}.')
        longer = [field for field in names if re.match(rf"{re.escape(name)}_?[(\[]", field)]
        for near in (longer + difflib.get_close_matches(name, names, 1, 0.8))[:1]:
            self._log.warn(f'The column "{names[near]}" of "{self.name}" is not used. Was "{name}" meant?')
        return [None] * len(self)

    def numbers(self, name: str, default: float | None = None, least: float = 0.0, percent: bool = False) -> np.ndarray:
        """A column that must be there, and full, unless it has a default. A `percent` may have its sign."""
        values = self.column(name, default is not None)
        if percent:
            values = [value.strip().removesuffix("%") if isinstance(value, str) else value for value in values]
        return self.as_numbers(values, name, default, least)

    @cached_property
    def _marks(self) -> set[str]:
        return decimal_marks(value for row in self.rows[:2000] for value in row)

    def parsed(self, values: Sequence[Any]) -> np.ndarray:
        """NaN where there is no number. The decimal mark is the column's own, or else the table's."""
        if self._usual_mark == "." and not any(isinstance(value, str) and "," in value for value in values):
            numbers = to_numbers(values, ".")
            if "," not in self._marks and not np.isnan(numbers).any():
                return numbers
        marks = decimal_marks(values) or self._marks
        if not marks and self._usual_mark and not any(isinstance(value, str) and "," in value for value in values):
            marks = {self._usual_mark}
        return to_numbers(values, next(iter(marks)) if len(marks) == 1 else "")

    def as_numbers(self, values: Sequence[Any], what: str, default: float | None, least: float) -> np.ndarray:
        numbers = self.parsed(values)
        for index in np.flatnonzero(~((np.isfinite(numbers) | (numbers == default)) & (numbers >= least))).tolist():
            value = values[index]
            if math.isfinite(numbers[index]):
                fault = f"has the {what} {figure(numbers[index])}. It must be at least {figure(least)}."
            elif len(both := sorted(set(readings(str(value)).values()))) > 1:
                fault = (
                    f'has the {what} "{value}", which could be {both[0]:g} or {both[1]:g}. Write the column without '
                    "thousands separators, and with another number of decimals."
                )
            elif not is_missing(value):
                fault = f'has the {what} "{value}", which is not a number.'
            elif default is None:
                fault = f"has an empty {what}. Fill it in, or leave it out of the layer."
            else:
                numbers[index] = default
                continue
            raise InputError(f"{self.label(index)} {fault}")
        return numbers
