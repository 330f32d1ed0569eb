"""Feature layers: their ids, their places, and numbers given as expressions."""

import itertools
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from qgis import core

from ...solvers.core.errors import InputError
from ...solvers.core.language import tr
from ...solvers.core.names import listed
from ..gis import styles
from ..gis.compat import ANY_TABLE, Wkb, is_empty
from ..gis.layers import Style, Vector
from ..gis.projection import DEGREES, full_turn, is_in_degrees, reproject
from ..gis.tables.coordinates import coordinate_columns, to_degrees
from ..gis.tables.ids import UNKNOWN, id_array, id_text, positions
from ..gis.tables.numbers import is_missing, readings, to_number
from ..gis.vector import placing
from . import expressions
from . import parameters as p
from .inputs import Inputs
from .tables import Table

YES = ("yes", "y", "true", "t", "sí", "si", "verdadero", "oui", "vrai", "ja", "wahr", "x")
NO = ("no", "n", "false", "f", "falso", "non", "faux", "nein", "falsch")
SAME_PLACE_DEGREES = 1e-5
SAME_PLACE_UNITS = 1.0
"""Two features this close in each coordinate, about a metre, are in one place."""


def declare(
    name: str, label: str, explanation: str, optional: bool = False, kind: Any = ANY_TABLE
) -> list[p.Parameter]:
    """The parameters of a layer and of its id field."""
    return [
        p.features(name, label, explanation, optional, kind),
        p.field(
            f"{name}_ID",
            tr("{0}: id", label),
            tr("The field that names each feature in the results, with no value twice. Empty uses the feature id."),
            name,
        ),
    ]


class Features(Table):
    """A layer whose rows have ids and, mostly, places. Messages call each a `noun`."""

    def __init__(self, inputs: Inputs, parameter: str, noun: str, ids: bool = True) -> None:
        super().__init__(inputs, parameter, geometry=True)
        self.noun = noun
        self._inputs = inputs
        self.is_subset = self.source.is_subset
        self.id_field = inputs.text(f"{parameter}_ID") if ids else ""
        """Empty where the ids are the feature ids, which in most files are row numbers."""
        if ids and not self.id_field and len(set(self.feature_ids)) < len(self):  # As in merged GeoJSON files.
            self._log.warn(tr('The feature ids of "{0}" repeat, so its rows are numbered from 1 instead.', self.name))
            self.feature_ids = list(range(1, len(self) + 1))
        values = self.column(self.id_field) if self.id_field else self.feature_ids
        self.id_texts = tuple(map(id_text, values))
        if self.id_field:
            self._require_unique_ids()
        self.ids = id_array(values)
        self._kind = self.source.features.wkbType()
        self._xy: np.ndarray | None = None
        self._unplaced = ""
        """Why the features have no place. That is no fault until one is needed."""
        if all(geometry.isEmpty() for geometry in self.geometries):
            try:
                self._place_by_columns()
            except InputError as error:
                self._unplaced = str(error)  # The error itself would keep the layer open through its traceback.

    def _require_unique_ids(self) -> None:
        seen: dict[str, int] = {}
        for index, text in enumerate(self.id_texts):
            if not text:
                row = Table.label(self, index)
                raise InputError(tr('{0} has no id in "{1}". Give each a unique one.', row, self.id_field))
            if seen.setdefault(text, index) != index:
                rows = tr("{0} and {1}", self.feature_ids[seen[text]], self.feature_ids[index])
                raise InputError(
                    tr('The id "{0}" is used twice in "{1}", by rows {2}. Ids must be unique.', text, self.name, rows)
                )

    def _place_by_columns(self) -> None:
        pair = coordinate_columns(self.fields.names())
        if pair is None:
            raise placing.no_place(self.name)
        names = [self.fields.at(position).name() for position in pair]
        cells = list(zip(*map(self.column, names), strict=True))
        xy = to_degrees(cells, names, self.label)
        for index in np.flatnonzero(np.isnan(xy[:, 0])).tolist():
            name = names[0] if is_missing(cells[index][0]) else names[1]
            fault = tr("has an empty {0}. Fill it in, or leave it out of the layer.", name)
            raise InputError(f"{self.label(index)} {fault}")
        placing.note_placing(self.name, names, xy, self._log)
        self._xy = xy
        self._kind = Wkb.Point
        self.crs = DEGREES
        self.geometries = placing.points(xy)

    def label(self, index: int) -> str:
        return tr('{0} "{1}" of "{2}"', self.noun, self.id_texts[index], self.name)

    def short_label(self, index: int) -> str:
        """A feature id says little, so the row's name or first word goes with it."""
        named = self.match("name")
        cells = [self.rows[index][named.positions[0]]] if named else self.rows[index]
        words = [cell for cell in cells if isinstance(cell, str) and not is_missing(cell) and not readings(cell)]
        label = f'"{self.id_texts[index]}"'
        return f"{label} ({words[0][:40]})" if words and not self.id_field else label

    def amounts(
        self,
        parameter: str,
        what: str,
        default: float | None = None,
        least: float = 0.0,
        *,
        empty_is_usual: bool = False,
    ) -> np.ndarray:
        """The numbers that an expression parameter gives.

        Without a default, none may be empty. With one, empty cells get a warning, unless `empty_is_usual`.
        """
        if default is None and not self._inputs.given(parameter):
            raise InputError(tr("{0} is missing.", self._inputs.label(parameter)))
        evaluated = expressions.evaluate(self, self._inputs, parameter)
        numbers = self.as_numbers(evaluated.values, what, default, least)
        if default is not None and (evaluated.columns or evaluated.is_always_empty) and not empty_is_usual:
            self.warn_of_empty(evaluated.gaps(), what, default)
        return numbers

    def flags(self, parameter: str) -> np.ndarray:
        """The yes or no that an expression parameter gives. Empty is no."""
        evaluated = expressions.evaluate(self, self._inputs, parameter)
        about = self._inputs.label(parameter)
        flags = []
        for index, value in enumerate(evaluated.values):
            flag = False if is_missing(value) else _flag(value)
            if flag is None:
                raise InputError(tr('{0} has "{1}" for {2}. Use yes or no.', self.label(index), value, about))
            flags.append(flag)
        gaps = evaluated.gaps()
        if flags.count(False) > len(gaps):  # Where no cell says no, an empty one is the way to say it.
            self.warn_of_empty(gaps, tr("value for {0}", about), tr("No").lower())
        return np.array(flags)

    def evaluate(self, parameter: str) -> list[Any]:
        """What an expression parameter gives for each feature, or None for each where it is empty."""
        return expressions.evaluate(self, self._inputs, parameter).values

    @property
    def located(self) -> bool:
        """Whether any feature has a place, by its geometry or by columns of longitude and latitude."""
        return not self._unplaced

    def locate(self) -> None:
        """Make sure that every feature has a place."""
        if self._unplaced:
            raise InputError(self._unplaced)
        xy = self.xy(self.crs)
        if not self.crs.isValid():
            self._log.warn(tr('"{0}" has no CRS. It is taken to be in that of the others, or in metres.', self.name))
            if (np.abs(xy) <= (360, 90)).all() and (xy % 1).any():
                self._log.warn(tr('The coordinates of "{0}" could be degrees. If they are, assign its CRS.', self.name))
        for index in np.flatnonzero(~(np.abs(xy[:, 1]) <= (90 if is_in_degrees(self.crs) else math.inf))).tolist():
            fault = (
                tr("no geometry")
                if math.isnan(xy[index, 1])
                else tr("the latitude {0:g}. Check the layer's CRS", xy[index, 1])
            )
            raise InputError(tr("{0} has {1}.", self.label(index), fault))

    def xy(self, crs: core.QgsCoordinateReferenceSystem) -> np.ndarray:
        """A point on each feature. NaN where it has no geometry."""
        if self._xy is None:
            if not self.located:
                return np.full((len(self), 2), math.nan)
            self._xy = np.array([_point_on(geometry) for geometry in self.geometries])
        moved = reproject(self._xy, self.crs, crs)
        for index in np.flatnonzero(np.isnan(moved[:, 0]) & ~np.isnan(self._xy[:, 0])).tolist():
            raise InputError(
                tr("{0} has no place in {1}. Check the layer's CRS.", self.label(index), crs.description())
            )
        return moved

    def same_places(self, own: np.ndarray, other: "Features", theirs: np.ndarray) -> np.ndarray:
        """Whether each of some features is known to be where one of another layer's is."""
        if self.source.origin == other.source.origin:
            return np.array(self.feature_ids)[own] == np.array(other.feature_ids)[theirs]
        if not (self.located and other.located):
            return np.zeros(len(own), bool)
        apart = self.xy(self.crs)[own] - other.xy(self.crs)[theirs]
        if turn := full_turn(self.crs):
            apart[:, 0] -= turn * np.round(apart[:, 0] / turn)
        reach = SAME_PLACE_DEGREES if is_in_degrees(self.crs) else SAME_PLACE_UNITS
        return np.asarray(np.abs(apart).max(axis=1) <= reach)

    def as_points(self, columns: dict[str, Any], chosen: np.ndarray, style: Style | None) -> Vector:
        """An output with a row for each chosen feature, starting with its id."""
        columns = {"id": self.ids[chosen], **columns}
        return point_layer(columns, self.xy(self.crs)[chosen], self.crs, style) if self.located else Vector(columns)

    def named_in(self, table: Table) -> np.ndarray:
        """The feature that each row's `site_id` names: −1 where it is empty, and past the last where it is left out."""
        names = table.column("site_id", optional=True)
        found = positions(self.ids, names)
        for row in np.flatnonzero((found == UNKNOWN) & ~np.array([is_empty(name) for name in names])).tolist():
            if not self.is_subset:
                raise InputError(
                    tr(
                        '{0} has the site_id "{1}", which matches no feature of "{2}". Their ids are {3}.',
                        table.label(row),
                        id_text(names[row]),
                        self.name,
                        listed(self.id_texts, range(len(self))),
                    )
                )
            found[row] = len(self)
        return found

    def backdrop(self, chosen: np.ndarray) -> Vector:
        """Faint points, for the report's maps. They show around a source that lies on one."""
        return self.as_points({}, chosen, styles.markers("#9aa5a8", 2.0, "square"))

    def classes(self, chosen: np.ndarray, noun: str = "") -> dict[object, str]:
        """For a style with a colour for each chosen feature."""
        labels = {key: id_text(key) for key in self.ids[chosen].tolist()}
        return styles.Classes(labels, np.arange(len(self))[chosen].tolist(), noun)

    def own_columns(
        self, added: Iterable[str], chosen: np.ndarray | None = None
    ) -> tuple[dict[str, list[Any]], list[core.QgsField]]:
        """The layer's columns for the `chosen` rows, and their fields, to be written beside some `added` ones.

        One whose name is taken, in any letter case, gets a number.
        """
        rows = self.rows if chosen is None else [self.rows[index] for index in np.arange(len(self))[chosen].tolist()]
        taken = {name.casefold() for name in added}
        reserved = {name.strip().casefold() for name in self.fields.names()}
        columns = {}
        fields = []
        for position, field in enumerate(map(core.QgsField, self.fields)):
            name = field.name().strip()
            if name.casefold() in taken:
                numbered = (f"{name}_{number}" for number in itertools.count(1))
                name = next(one for one in numbered if one.casefold() not in taken | reserved)
            taken.add(name.casefold())
            field.setName(name)
            fields.append(field)
            columns[name] = [row[position] for row in rows]
        return columns, fields

    def extended(self, columns: Mapping[str, Any], style: Style) -> Vector:
        """The layer itself with more columns."""
        own, fields = self.own_columns(columns)
        if not self.located:
            return Vector({**own, **columns}, own_fields=fields)
        return Vector({**own, **columns}, self._kind, self.crs, lambda: self.geometries, style, fields)


def point_layer(
    columns: dict[str, Any], xy: np.ndarray, crs: core.QgsCoordinateReferenceSystem, style: Style | None
) -> Vector:
    """An output with a point for each row of `xy`, and no geometry where that is NaN."""
    return Vector(columns, Wkb.Point, crs, lambda: placing.points(xy), style)


def _flag(value: object) -> bool | None:
    """None for what is neither yes nor no."""
    word = id_text(value).lower()
    if word in YES or word in NO:
        return word in YES
    number = next(iter(readings(word).values()), to_number(value))
    return None if math.isnan(number) else number != 0


def _point_on(geometry: core.QgsGeometry) -> tuple[float, float]:
    if geometry.isEmpty():
        return math.nan, math.nan
    if geometry.constGet().nCoordinates() > 1 and not (inside := geometry.pointOnSurface()).isEmpty():
        geometry = inside
    point = geometry.vertexAt(0)
    return point.x(), point.y()
