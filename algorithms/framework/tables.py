"""Any layer as rows and columns. Columns are found in any letter case, and their numbers may be text."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from qgis import core

from ...solvers.core.errors import InputError, figure
from ...solvers.core.language import tr
from ...solvers.core.memory import require_memory
from ...solvers.core.names import listed
from ..gis.compat import SKIP_VALIDITY, is_empty
from ..gis.tables import decimal_marks
from ..gis.tables.coordinates import coordinate_columns
from ..gis.tables.names import Likeness, Match, Names, plain, resembling
from ..gis.tables.numbers import is_missing, readings
from ..gis.vector.mixed_columns import with_text
from ..gis.vector.sources import Source
from ..gis.vector.truncation import read_to_the_end
from .inputs import Inputs

MOST_ROWS = 20_000_000
BYTES_PER_VALUE = 90
WITNESS_ROWS = 2000
"""The rows in which other columns are searched for the table's decimal mark."""
MOST_LISTED = 30
MOST_ROWS_LISTED = 5
"""Of the columns, and of the rows, that a message names."""
ROWS_AT_ONCE = 1000
"""Read between two looks at Cancel."""
BOOKKEEPING = ("fid", "objectid", "ogc_fid")
"""Columns that formats add, and that nobody expects to be used."""
TOTAL = re.compile(r"\s*((grand )?total(s|es)?|sum(a|me)?|(ins)?gesamt):?\s*", re.IGNORECASE)


def quoted(names: Sequence[str]) -> str:
    """For a message: "a", "b" and "c"."""
    return listed(names, range(len(names)), MOST_LISTED)


class Table:
    """The rows of one parameter's layer, but for those that are wholly empty.

    A table of parameters names its `required` and `optional` columns. One error then names all that are missing, and
    the log lists those that are not used. `picked` has the fields that the user chose for some of them, and `pickers`
    the label of the parameter that chooses each. A `source` stands in for the parameter's layer.
    """

    def __init__(
        self,
        inputs: Inputs,
        parameter: str,
        geometry: bool = False,
        *,
        required: Sequence[str] = (),
        optional: Sequence[str] = (),
        picked: Mapping[str, str] | None = None,
        pickers: Mapping[str, str] | None = None,
        source: Source | None = None,
    ) -> None:
        self._log = inputs.log
        self.source = source or inputs.opened(parameter)
        self._picked = picked or {}
        self._asked = inputs.columns_asked(parameter)
        self._declared = (*required, *optional)
        self._read_as: dict[int, tuple[str, Likeness]] = {}
        features = self.source.features
        self.name = str(features.sourceName())
        self.fields = with_text(features.fields(), self.source.mixed)
        self._names = Names(self.fields.names(), [field.alias() for field in self.fields], self.source.is_shapefile)
        self.crs = features.sourceCrs()
        self.rows: list[list[Any]] = []
        self.feature_ids: list[int] = []
        self.geometries: list[core.QgsGeometry] = []
        with read_to_the_end(self.name):
            self._read_rows(geometry)
        if not self.rows:
            raise InputError(tr('{0}: "{1}" has no rows.', inputs.label(parameter), self.name))
        self._warn_of_total()
        if missing := [name for name in dict.fromkeys([*required, *self._picked]) if self.find(name) is None]:
            error = self.missing_columns(self._picked.get(name, name) for name in missing)
            if pickers:
                raise InputError(
                    tr("{0} Choose the field in {1}.", error, ", ".join(pickers[name] for name in missing))
                )
            raise error
        if self._declared:
            self._list_unused(optional)

    def _read_rows(self, geometry: bool) -> None:
        count = self.source.features.featureCount()
        if count > MOST_ROWS:
            raise InputError(tr('"{0}" has {1:,} rows. At most {2:,} are possible.', self.name, count, MOST_ROWS))
        require_memory(
            BYTES_PER_VALUE * count * (len(self.fields) + 2), f'"{self.name}"', tr("Leave out rows or columns.")
        )
        mixed = [(self.fields.indexOf(name), texts) for name, texts in self.source.mixed.items()]
        for feature in self.source.features.getFeatures(core.QgsFeatureRequest(), SKIP_VALIDITY):
            if len(self.rows) % ROWS_AT_ONCE == 0:
                self._log.check_cancel()
            values = feature.attributes()
            for position, texts in mixed:
                values[position] = texts.get(feature.id())
            if feature.hasGeometry() or not values or not all(map(is_empty, values)):
                self.rows.append(values)
                self.feature_ids.append(feature.id())
                if geometry:
                    self.geometries.append(feature.geometry())

    def _warn_of_total(self) -> None:
        """Spreadsheets often end in a row that sums the others. A feature with geometry is none."""
        word = next((cell for cell in self.rows[-1] if isinstance(cell, str) and not is_empty(cell)), "")
        shaped = self.geometries and not self.geometries[-1].isEmpty()
        if len(self) > 1 and TOTAL.fullmatch(word) and not shaped:
            self._log.warn(
                tr('The last row of "{0}" says "{1}". If it is the sum of the others, remove it.', self.name, word)
            )

    def __len__(self) -> int:
        return len(self.rows)

    def label(self, index: int) -> str:
        """How a message names a row."""
        return tr('Row {0} of "{1}"', self.feature_ids[index], self.name)

    def short_label(self, index: int) -> str:
        """How a list names a row."""
        return tr("row {0}", self.feature_ids[index])

    def match(self, name: str) -> Match | None:
        """The columns that a name could mean."""
        return self._match_field(self._picked.get(name, name))

    def _match_field(self, name: str) -> Match | None:
        return self._names.match(name, typed=name in self._asked.texts or name in self._asked.names)

    def find(self, name: str) -> int | None:
        """A column's position. A name that could mean several is an error."""
        found = self.match(name)
        if found is None:
            return None
        if len(found.positions) == 1:
            return found.positions[0]
        rivals = [self.fields.at(position).name().strip() for position in found.positions]
        if len(set(map(plain, rivals))) == 1:
            raise InputError(tr('"{0}" has {1} columns called "{2}". Keep one.', self.name, len(rivals), name))
        raise InputError(
            tr('In "{0}", "{1}" could be any of the columns {2}. Use an exact name.', self.name, name, quoted(rivals))
        )

    def column(self, name: str, optional: bool = False) -> list[Any]:
        """A column's cells, which are all None where an `optional` one is absent."""
        position = self.find(name)
        if position is not None:
            self._record_use(name, position)
            return [row[position] for row in self.rows]
        if not optional:
            raise self.missing_columns([name])
        if name not in self._declared:
            self._suggest(name, self.fields.names())
        return [None] * len(self)

    def _record_use(self, name: str, position: int) -> None:
        """Say where a column goes by another name than its own. A cut name cannot stand for two."""
        own = self.fields.at(position).name().strip()
        likeness = found.likeness if (found := self.match(name)) else Likeness.SAME
        earlier, earlier_likeness = self._read_as.setdefault(position, (name, likeness))
        if plain(earlier) != plain(name) and Likeness.CUT in (likeness, earlier_likeness):
            raise InputError(
                tr('The column "{0}" of "{1}" cannot be both "{2}" and "{3}".', own, self.name, earlier, name)
            )
        if likeness is not Likeness.SAME:
            say = self._log.note if likeness is Likeness.SPELLING else self._log.warn
            say(tr('The column "{0}" of "{1}" is read as "{2}".', own, self.name, name))

    def missing_columns(self, names: Iterable[str]) -> InputError:
        """The error for these columns, and for any other that the user has named in vain."""
        missing = list(dict.fromkeys([*names, *self._asked_in_vain()]))
        known = ", ".join(name.strip() for name in self.fields.names())
        if len(missing) == 1:
            return InputError(tr('"{0}" has no column "{1}". It has: {2}.', self.name, missing[0], known))
        return InputError(tr('"{0}" lacks the columns {1}. It has: {2}.', self.name, quoted(missing), known))

    def _asked_in_vain(self) -> Iterator[str]:
        for text, names in self._asked.texts.items():
            if self._match_field(text) is None:
                yield from (name for name in names if self._match_field(name) is None)

    def _list_unused(self, optional: Sequence[str]) -> None:
        """A warning where one of them could have been meant for an optional column that is absent."""
        used = {self.find(name) for name in self._declared}
        unused = [
            name.strip()
            for position, name in enumerate(self.fields.names())
            if position not in used
            and plain(name) not in BOOKKEEPING
            and not all(is_empty(row[position]) for row in self.rows)
        ]
        if not unused:
            return
        absent = [name for name in optional if self.find(name) is None]
        unexplained = list(unused)
        for name in sorted(absent, key=len, reverse=True):  # "fixed cost per year" is fixed_cost before it is cost.
            if near := self._suggest(name, unexplained):
                unexplained.remove(near)
        say = self._log.warn if absent else self._log.note
        say(
            tr(
                'Columns of "{0}" that are not used: {1}. Those that can be are: {2}.',
                self.name,
                quoted(unused),
                ", ".join(self._declared),
            )
        )

    def _suggest(self, name: str, columns: Sequence[str]) -> str:
        """Warn of the column that may have been meant by a name, and return it."""
        taken = {self.fields.at(position).name() for position in self._read_as}
        if near := resembling(name, [column for column in columns if column not in taken]):
            self._log.warn(tr('The column "{0}" of "{1}" is not used. Was "{2}" meant?', near, self.name, name))
        return near

    def numbers(self, name: str, default: float | None = None, least: float = 0.0, percent: bool = False) -> np.ndarray:
        """A column that must be there, and full, unless it has a default. A `percent` may have its sign.

        Empty cells among filled ones get a warning, unless the default is NaN: they then have a meaning.
        """
        values = self.column(name, default is not None)
        if percent:
            values = [value.strip().removesuffix("%") if isinstance(value, str) else value for value in values]
        numbers = self.as_numbers(values, name, default, least)
        if default is not None and not math.isnan(default) and not all(map(is_missing, values)):
            self.warn_of_empty([row for row, value in enumerate(values) if is_missing(value)], name, default)
        return numbers

    def warn_of_empty(self, rows: Sequence[int], what: str, default: float | str) -> None:
        """An empty cell in a filled column is more often a failed join than a choice."""
        if not rows:
            return
        names = [self.short_label(row) for row in rows[:MOST_ROWS_LISTED]]
        which = ", ".join(names) + ", …" * (len(rows) > len(names))
        text = tr('In "{0}", the {1} is empty for {2:,} of {3:,}: {4}.', self.name, what, len(rows), len(self), which)
        if isinstance(default, str) or math.isfinite(default):
            meaning = tr("It is taken as {0}.", default if isinstance(default, str) else figure(default))
        else:
            meaning = tr("It is taken as unlimited.") if default == math.inf else tr("The default holds.")
        self._log.warn(f"{text} {meaning}")

    @cached_property
    def _convention(self) -> decimal_marks.Convention:
        rows = self.rows[:WITNESS_ROWS]
        coordinates = coordinate_columns(self.fields.names()) or ()
        matches = (self.match(name) for name in (*self._asked.amounts, *self._declared))
        columns = [[row[position] for row in rows] for found in matches if found for position in found.positions]
        numeric = (cells for cells in columns if all(is_missing(cell) or readings(str(cell)) for cell in cells))
        return decimal_marks.convention(
            self.source.habit,
            (row[position] for row in rows for position in coordinates),
            (cell for cells in {tuple(map(str, cells)) for cells in numeric} for cell in cells),
        )

    def parsed(self, values: Sequence[Any]) -> np.ndarray:
        """The number in each cell of a column. NaN where there is none, or it could be either of two."""
        column = decimal_marks.read_column(values, self._convention)
        if column.doubtful:
            first = column.doubtful[0]
            self._log.warn(
                tr(
                    'Numbers of "{0}" that could have decimals or thousands: {1:,}. "{2}" is read as {3:g}, and the '
                    "others likewise. Check that this is meant.",
                    self.name,
                    len(column.doubtful),
                    values[first],
                    column.numbers[first],
                )
            )
        return column.numbers

    def as_numbers(self, values: Sequence[Any], what: str, default: float | None, least: float) -> np.ndarray:
        """A value for each row, as a number of at least `least`. Without a default, none may be empty."""
        numbers = self.parsed(values)
        for index in np.flatnonzero(~((np.isfinite(numbers) | (numbers == default)) & (numbers >= least))).tolist():
            value = values[index]
            if math.isfinite(numbers[index]):
                fault = tr("has the {0} {1}. It must be at least {2}.", what, figure(numbers[index]), figure(least))
            elif not is_missing(value):
                fault = ambiguity(value, what) or tr('has the {0} "{1}", which is not a number.', what, value)
            elif default is None:
                fault = tr("has an empty {0}. Fill it in, or leave it out of the layer.", what)
            else:
                numbers[index] = default
                continue
            raise InputError(f"{self.label(index)} {fault}")
        return numbers


def ambiguity(value: object, what: str) -> str:
    """The end of a message about a text that could be two numbers, or nothing."""
    both = sorted(set(readings(str(value)).values()))
    if len(both) < 2:
        return ""
    return tr(
        'has the {0} "{1}", which could be {2:g} or {3:g}. Write the column without thousands '
        "separators, and with another number of decimals.",
        what,
        value,
        *both,
    )
