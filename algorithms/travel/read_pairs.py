"""The pairs of a travel table, which is long (a row a pair) or wide (a row an origin, a column a destination)."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...solvers.core.errors import InputError
from ...solvers.core.language import tr
from ..framework.features import Features
from ..framework.inputs import Inputs
from ..framework.tables import Table
from ..gis.tables.ids import UNKNOWN, id_text, positions
from ..gis.tables.numbers import is_missing

ROUTERS_VALUES = (
    *("travel_time_p50", "travel_time"),
    *("Total_Time", "Total_TravelTime", "Total_Minutes", "Total_WalkTime"),
    *("Total_Distance", "Total_Length", "Total_Kilometers", "Total_Miles", "Total_Other"),
)
ROUTERS_VALUE = re.compile(r"travel_time(_p\d+)?$|total_(?!cost$)", re.IGNORECASE)
"""The columns of r5r, r5py and ArcGIS, which list each direction by itself and leave out the trips past a cut-off."""
KNOWN_COLUMNS = {
    "TRAVEL_FROM": (
        *("from_id", "InputID", "origin_id", "source"),
        *("OriginOID", "OriginID", "OriginName", "IN_FID", "INPUT_FID"),
        *("origin", "from"),
    ),
    "TRAVEL_TO": (
        *("to_id", "TargetID", "destination_id", "target"),
        *("DestinationOID", "DestinationID", "DestinationName", "NEAR_FID"),
        *("destination", "to"),
    ),
    "TRAVEL_VALUE": ("travel", "Distance", "total_cost", "DIST_KM", *ROUTERS_VALUES, "NEAR_DIST"),
}
"""In the order of preference: `travelcosts`, QGIS's distance matrix, QNEAT3, ORS Tools, Valhalla, and the rest."""
TRAVEL_WORDS = re.compile(r"(?<![a-z])(minutes|mins?|seconds|time|duration|km|met(er|re)s|miles|dist)(?![a-z])")
"""Where no column has a known name, the one that holds such a word is the travel."""
BETWEEN_NAMES = " - "
"""In the `Name` of ArcGIS's lines, between those of the origin and the destination."""
KEY_COLUMN = "fid"
"""A GeoPackage adds it in front."""
DASHES = ("-", "--", "–", "—")
SMALLEST_TRIANGLE = 3
"""With two places, one pair given one way is as likely to be a trip whose return is past a cut-off."""


@dataclass(frozen=True)
class End:
    """The origins of all pairs, or their destinations."""

    ids: Sequence[Any]
    """As they stand in the table."""
    codes: np.ndarray
    """(pairs,): indexes into `ids`."""
    is_column: bool = True
    """Whether the ids are a column's cells, one for each row. Otherwise they are the header's."""


@dataclass(frozen=True)
class Pairs:
    """The trips that a table lists."""

    ends: tuple[End, End]
    values: np.ndarray
    """(pairs,): infinite where the table leaves the travel empty."""
    has_routers_columns: bool = False

    def where(self, chosen: np.ndarray) -> "Pairs":
        """The pairs that a mask chooses."""
        starts, ends = (replace(end, codes=end.codes[chosen]) for end in self.ends)
        return replace(self, ends=(starts, ends), values=self.values[chosen])

    @cached_property
    def _numbered(self) -> tuple[np.ndarray, np.ndarray, int]:
        """Each pair's origin and destination in one numbering of the table's places, and how many those are."""
        numbers: dict[str, int] = {}
        starts, ends = (
            np.array([numbers.setdefault(id_text(name), len(numbers)) for name in end.ids])[end.codes]
            for end in self.ends
        )
        return starts, ends, len(numbers)

    @property
    def is_diagonal(self) -> np.ndarray:
        """(pairs,): whether the two ends have one id."""
        starts, ends, _ = self._numbered
        return np.asarray(starts == ends)

    @property
    def is_triangle(self) -> bool:
        """Whether every two places are listed once, in one direction, as in half of a symmetric matrix."""
        starts, ends, places = self._numbered
        keys = (np.minimum(starts, ends) * places + np.maximum(starts, ends))[starts != ends]
        return places >= SMALLEST_TRIANGLE and len(keys) == places * (places - 1) // 2 == len(np.unique(keys))

    @property
    def is_from_router(self) -> bool:
        """Whether its columns say so, or it lists the trip from every place to itself, which only a program does."""
        if self.has_routers_columns:
            return True
        starts, ends, places = self._numbered
        return len(np.unique(starts[starts == ends])) == places and not self.is_triangle


def read_pairs(inputs: Inputs, table: Table, layers: Sequence[Features]) -> Pairs:
    """A table is wide where it has no column of destinations, and ids of the layers head its columns."""
    if not inputs.given("TRAVEL_TO") and not inputs.given("TRAVEL_VALUE") and not _known(table, "TRAVEL_TO"):
        names = [name for name in table.fields.names() if name.lower() != KEY_COLUMN]
        from_name = inputs.text("TRAVEL_FROM") or _column_of_origins(names, layers)
        names = [name for name in names if table.fields.indexOf(name) != table.find(from_name)]
        if _are_matched(_headings(names, layers), layers).any():
            return _wide(inputs, table, layers, from_name, names)
    return _long(inputs, table, layers)


def _headings(names: list[str], layers: Sequence[Features]) -> list[str]:
    """The ids that head the columns. R puts an X before a name that starts with a digit."""
    return names if _are_matched(names, layers).any() else [re.sub(r"^X(?=\d)", "", name) for name in names]


def _column_of_origins(names: list[str], layers: Sequence[Features]) -> str:
    """Of a wide table: the first, unless an id heads that and just one other column is headed by none."""
    others = np.flatnonzero(~_are_matched(names, layers))
    return names[others[0]] if len(others) == 1 else next(iter(names), KEY_COLUMN)


def _known(table: Table, parameter: str) -> list[str]:
    """The columns that could serve as a parameter, each by the first name that finds it."""
    found: dict[int | None, str] = {}
    for name in KNOWN_COLUMNS[parameter]:
        found.setdefault(table.find(name), name)
    return [name for position, name in found.items() if position is not None]


def _are_matched(ids: Sequence[Any], layers: Sequence[Features]) -> np.ndarray:
    return np.any([positions(layer.ids, ids) != UNKNOWN for layer in layers], axis=0)


def _long(inputs: Inputs, table: Table, layers: Sequence[Features]) -> Pairs:
    options = {name: [inputs.text(name)] if inputs.given(name) else _known(table, name) for name in KNOWN_COLUMNS}
    options["TRAVEL_VALUE"] = options["TRAVEL_VALUE"] or _only_travel(table)
    if missing := [inputs.label(parameter) for parameter, names in options.items() if not names]:
        text = tr(
            'Name a column of "{0}" as {1}. It has: {2}.',
            table.name,
            ", ".join(missing),
            ", ".join(table.fields.names()),
        )
        if not options["TRAVEL_TO"]:
            text += tr(" If it has a column for each destination, choose the id field whose values head them.")
        raise InputError(text)
    from_name, to_name = (_best_matched(table, options[name], layers) for name in ("TRAVEL_FROM", "TRAVEL_TO"))
    value_name, *others = options["TRAVEL_VALUE"]
    ids = [table.column(from_name), table.column(to_name)]
    is_chosen = inputs.given("TRAVEL_FROM") or inputs.given("TRAVEL_TO")
    if not is_chosen and (names := _names_of_lines(table)) and _matches(names, layers) >= max(1, _matches(ids, layers)):
        ids = names
        from_name = to_name = "Name"
    inputs.log.note(tr('Travel is "{0}" of "{1}", from "{2}" to "{3}".', value_name, table.name, from_name, to_name))
    if others:
        inputs.log.warn(
            tr(
                '"{0}" has both "{1}" and "{2}". The first is used: name the other as {3} if it is meant.',
                table.name,
                value_name,
                others[0],
                inputs.label("TRAVEL_VALUE"),
            )
        )
    rows = np.arange(len(table))
    values = table.as_numbers(table.column(value_name), "travel", math.inf, 0)
    pairs = Pairs((End(ids[0], rows), End(ids[1], rows)), values, bool(ROUTERS_VALUE.match(value_name)))
    _warn_of_empty(inputs, table, pairs)
    return pairs


def _only_travel(table: Table) -> list[str]:
    """The one column whose name speaks of travel, or nothing."""
    names = [name for name in table.fields.names() if ROUTERS_VALUE.match(name) or TRAVEL_WORDS.search(name.lower())]
    return names if len(names) == 1 else []


def _names_of_lines(table: Table) -> list[list[Any]]:
    """The origins and the destinations in the lines of ArcGIS's OD cost matrix, whose id columns are its own."""
    if table.match("OriginID") is None or table.match("Name") is None:
        return []
    names = [id_text(cell).split(BETWEEN_NAMES) for cell in table.column("Name")]
    return list(map(list, zip(*names, strict=True))) if all(len(ends) == 2 for ends in names) else []


def _matches(columns: list[list[Any]], layers: Sequence[Features]) -> int:
    return sum(int(_are_matched(ids, layers).sum()) for ids in columns)


def _best_matched(table: Table, names: list[str], layers: Sequence[Features]) -> str:
    """ArcGIS gives both numbers and names. The one that matches more ids is the one that the user chose."""
    if len(names) == 1:
        return names[0]
    return max(names, key=lambda name: _matches([table.column(name)], layers))


def _wide(inputs: Inputs, table: Table, layers: Sequence[Features], from_name: str, names: list[str]) -> Pairs:
    """Columns that match no id are kept among the ids, to be reported, but their cells are not read."""
    headings = _headings(names, layers)
    matched = np.flatnonzero(_are_matched(headings, layers))
    places = [table.fields.indexOf(names[column]) for column in matched]
    cells = [row[place] for row in table.rows for place in places]
    values = table.parsed(cells)
    starts = End(table.column(from_name), np.repeat(np.arange(len(table)), len(places)))
    pairs = Pairs((starts, End(headings, np.tile(matched, len(table)), is_column=False)), values)
    # People leave a diagonal blank, or strike it out, since a place is no way from itself.
    is_blank = pairs.is_diagonal & np.isnan(values[pairs.is_diagonal]).all()
    for cell in np.flatnonzero(~(values >= 0)).tolist():
        if not is_missing(cells[cell]) and not (is_blank[cell] and id_text(cells[cell]) in DASHES):
            row, column = divmod(cell, len(places))
            raise InputError(
                tr(
                    '{0} has "{1}" in the column "{2}". Give a travel of at least 0, or leave it empty for no route.',
                    table.label(row),
                    cells[cell],
                    names[matched[column]],
                )
            )
        values[cell] = math.inf
    inputs.log.note(
        tr('Travel is "{0}", from each row\'s "{1}" to the id that heads each column.', table.name, from_name)
    )
    pairs = pairs.where(~is_blank) if is_blank.sum() > 1 else pairs
    if ((pairs.values == 0) & ~pairs.is_diagonal).any() and pairs.where(pairs.values > 0).is_triangle:
        inputs.log.warn(tr('Half of "{0}" is 0. If trips are as long both ways, leave that half empty.', table.name))
    is_given = pairs.values < math.inf
    if not is_given.all() and pairs.where(is_given).is_triangle:
        return pairs.where(is_given)
    _warn_of_empty(inputs, table, pairs)
    return pairs


def _warn_of_empty(inputs: Inputs, table: Table, pairs: Pairs) -> None:
    if empty := int(np.isinf(pairs.values).sum()):
        inputs.log.warn(
            tr(
                '{0:,} of {1:,} pairs in "{2}" have an empty travel, and so no route.',
                empty,
                len(pairs.values),
                table.name,
            )
        )
