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
from ...solvers.core.language import tr
from ...solvers.core.memory import require_memory
from ..gis.compat import SKIP_VALIDITY, is_empty
from ..gis.tables.numbers import decimal_marks, is_missing, readings, to_numbers
from .inputs import Inputs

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
            raise InputError(tr('"{0}" has {1:,} rows. At most {2:,} are possible.', self.name, count, MOST_ROWS))
        require_memory(
            BYTES_PER_VALUE * count * (len(self.fields) + 2), f'"{self.name}"', tr("Leave out rows or columns.")
        )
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
            raise InputError(tr('{0}: "{1}" has no rows.', inputs.label(parameter), self.name))

    def __len__(self) -> int:
        return len(self.rows)

    def label(self, index: int) -> str:
        return tr('Row {0} of "{1}"', self.feature_ids[index], self.name)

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
                raise InputError(tr('"{0}" has {1} columns called "{2}". Keep one.', self.name, len(found), name))
            if found:
                return found[0]
        return None

    def column(self, name: str, optional: bool = False) -> list[Any]:
        position, names = self.find(name), {_plain(field): field for field in self.fields.names()}
        if position is not None:
            return [row[position] for row in self.rows]
        if not optional:
            raise InputError(
                tr('"{0}" has no column "{1}". It has: {2}.', self.name, name, ", ".join(self.fields.names()))
            )
        longer = [field for field in names if re.match(rf"{re.escape(name)}_?[(\[]", field)]
        for near in (longer + difflib.get_close_matches(name, names, 1, 0.8))[:1]:
            self._log.warn(tr('The column "{0}" of "{1}" is not used. Was "{2}" meant?', names[near], self.name, name))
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
                fault = tr("has the {0} {1}. It must be at least {2}.", what, figure(numbers[index]), figure(least))
            elif len(both := sorted(set(readings(str(value)).values()))) > 1:
                fault = tr(
                    'has the {0} "{1}", which could be {2:g} or {3:g}. Write the column without thousands '
                    "separators, and with another number of decimals.",
                    what,
                    value,
                    both[0],
                    both[1],
                )
            elif not is_missing(value):
                fault = tr('has the {0} "{1}", which is not a number.', what, value)
            elif default is None:
                fault = tr("has an empty {0}. Fill it in, or leave it out of the layer.", what)
            else:
                numbers[index] = default
                continue
            raise InputError(f"{self.label(index)} {fault}")
        return numbers
