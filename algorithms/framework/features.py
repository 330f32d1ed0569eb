"""Feature layers: their ids, their places, and numbers given as expressions."""

import itertools
import math
import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from qgis import core

from ...solvers.core.errors import InputError
from ...solvers.core.language import tr
from ...solvers.core.names import listed
from ..gis import styles
from ..gis.compat import ANY_TABLE, Wkb, is_empty
from ..gis.ground import DEGREES, reproject
from ..gis.layers import Style, Vector
from ..gis.tables.ids import UNKNOWN, id_array, id_text, positions
from ..gis.tables.numbers import is_missing, to_number
from . import parameters as p
from .inputs import Inputs
from .tables import Table

LONGITUDES, LATITUDES = ("longitude", "lon", "long", "lng"), ("latitude", "lat")
FLAGS = dict.fromkeys(["yes", "y", "true", "t", "sí", "si", "verdadero", "oui", "vrai", "ja", "wahr", "x"], True)
FLAGS |= dict.fromkeys(["", *["no", "n", "false", "f", "falso", "non", "faux", "nein", "falsch", "na", "null"]], False)


def declare(name: str, label: str, explanation: str, optional: bool = False) -> list[p.Parameter]:
    return [
        p.features(name, label, explanation, optional, ANY_TABLE),
        p.field(
            f"{name}_ID",
            tr("{0}: id", label),
            tr("A field with a unique value each. The default is the feature id."),
            name,
        ),
    ]


class Features(Table):
    def __init__(self, inputs: Inputs, parameter: str, noun: str, ids: bool = True) -> None:
        super().__init__(inputs, parameter, geometry=True)
        self.noun, self._inputs, self._parameter = noun, inputs, parameter
        field = inputs.text(f"{parameter}_ID") if ids else ""
        values = self.column(field) if field else self.feature_ids
        self.id_texts = tuple(map(id_text, values))
        seen: dict[str, int] = {}
        for index, text in enumerate(self.id_texts):
            if not text:
                raise InputError(tr('{0} has no id in "{1}". Give each a unique one.', Table.label(self, index), field))
            if seen.setdefault(text, index) != index:
                rows = tr("{0} and {1}", self.feature_ids[seen[text]], self.feature_ids[index])
                raise InputError(
                    tr('The id "{0}" is used twice in "{1}", by rows {2}. Ids must be unique.', text, self.name, rows)
                )
        self.ids = id_array(values)
        self.is_subset = parameter in inputs.subsets
        self._xy: np.ndarray | None = None

    def label(self, index: int) -> str:
        return tr('{0} "{1}" of "{2}"', self.noun, self.id_texts[index], self.name)

    def amounts(self, parameter: str, what: str, default: float | None = None, least: float = 0.0) -> np.ndarray:
        """The numbers that an expression parameter gives. Without a default, none may be empty."""
        if default is None and not self._inputs.given(parameter):
            raise InputError(tr("{0} is missing.", self._inputs.label(parameter)))
        return self.as_numbers(self.evaluate(parameter), what, default, least)

    def flags(self, parameter: str) -> np.ndarray:
        flags = []
        for index, value in enumerate(self.evaluate(parameter)):
            number, word = to_number(value), id_text(value).lower()
            if math.isnan(number) and word not in FLAGS:
                raise InputError(
                    tr('{0} has "{1}" for {2}. Use yes or no.', self.label(index), value, self._inputs.label(parameter))
                )
            flags.append(FLAGS.get(word, number != 0))
        return np.array(flags)

    def evaluate(self, parameter: str) -> list[Any]:
        text, about = self._inputs.text(parameter), self._inputs.label(parameter)
        if not text:
            return [None] * len(self)
        if self.find(text) is not None and not re.match(r"\S.{9}.*[-+*/(]", text):
            return self.column(text)
        expression = core.QgsExpression(text)
        if expression.hasParserError():
            raise InputError(
                tr('{0}: {1} is neither a field of "{2}" nor an expression that QGIS reads.', about, text, self.name)
            )
        names = expression.referencedColumns() - {core.QgsFeatureRequest.ALL_ATTRIBUTES}
        if expression.isField():
            return self.column(*names)
        columns = {self.find(name): self.column(name) for name in names}
        numeric = {
            place: parsed for place, cells in columns.items() if _are_numbers(cells, parsed := self.parsed(cells))
        }
        fields = core.QgsFields(self.fields)
        for name in names:  # The expression may spell a column in another way than the table does.
            fields.rename(self.find(name), name)
        context, source = core.QgsExpressionContext(self._inputs.context.expressionContext()), self._inputs.source
        if scope := source(self._parameter).createExpressionContextScope():
            context.appendScope(scope)
        context.setFields(fields)
        expression.prepare(context)
        values = []
        for index, row in enumerate(self.rows):
            self._inputs.log.check_cancel()
            feature = core.QgsFeature(fields, self.feature_ids[index])
            # In a CSV every value is text, and + would join two of them.
            feature.setAttributes(
                [_number(numeric[place][index]) if place in numeric else value for place, value in enumerate(row)]
            )
            feature.setGeometry(self.geometries[index])
            context.setFeature(feature)
            values.append(expression.evaluate(context))
            if expression.hasEvalError():
                raise InputError(tr("{0} fails on {1}: {2}", about, self.label(index), expression.evalErrorString()))
        return values

    @property
    def located(self) -> bool:
        return self._xy is not None or any(not geometry.isEmpty() for geometry in self.geometries)

    def locate(self) -> None:
        """Make sure that every feature has a place. A table may give it as longitude and latitude."""
        if not self.located:
            names = [
                next((name for name in kind if self.find(name) is not None), "") for kind in (LONGITUDES, LATITUDES)
            ]
            if not all(names):
                raise InputError(
                    tr('"{0}" has no geometry, and no longitude and latitude columns to place it by.', self.name)
                )
            self._inputs.log.note(
                tr('"{0}" is placed by its columns {1} and {2}, in WGS 84.', self.name, names[0], names[1])
            )
            self._xy, self.crs = np.column_stack([self.numbers(name, least=-360) for name in names]), DEGREES
        if not self.crs.isValid():
            self._inputs.log.warn(
                tr('"{0}" has no CRS. It is taken to be in that of the others, or in metres.', self.name)
            )
        xy = self.xy(self.crs)
        for index in np.flatnonzero(~(np.abs(xy[:, 1]) <= (90 if self.crs.isGeographic() else math.inf))).tolist():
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
        if self._inputs.origins[self._parameter] == other._inputs.origins[other._parameter]:
            return np.array(self.feature_ids)[own] == np.array(other.feature_ids)[theirs]
        if not (self.located and other.located):
            return np.zeros(len(own), bool)
        apart = np.abs(self.xy(self.crs)[own] - other.xy(self.crs)[theirs]).max(axis=1)
        return np.asarray(apart <= (1e-5 if self.crs.isGeographic() else 1))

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
        """Faint points, for the report's maps."""
        return self.as_points({}, chosen, styles.markers("#9aa5a8", 1.6, "square"))

    def classes(self, chosen: np.ndarray) -> dict[object, str]:
        """For a style with a colour for each chosen feature."""
        return {key: id_text(key) for key in self.ids[chosen].tolist()}

    def extended(self, columns: dict[str, Any], style: Style) -> Vector:
        """The layer itself with more columns. One of its own that has the same name gets a number."""
        taken, own, copied = {name.lower() for name in (*columns, *self.fields.names())}, [], {}
        for position, field in enumerate(map(core.QgsField, self.fields)):
            if field.name().lower() in columns:
                names = (f"{field.name()}_{number}" for number in itertools.count(1))
                field.setName(next(name for name in names if name.lower() not in taken))
            own.append(field)
            copied[field.name()] = [row[position] for row in self.rows]
        if any(not geometry.isEmpty() for geometry in self.geometries):
            kind = self._inputs.source(self._parameter).wkbType()
            return Vector(copied | columns, kind, self.crs, lambda: self.geometries, style, own)
        layer = point_layer(copied | columns, self.xy(self.crs), self.crs, style)
        return replace(layer, own_fields=own) if self.located else Vector(copied | columns, own_fields=own)


def point_layer(
    columns: dict[str, Any], xy: np.ndarray, crs: core.QgsCoordinateReferenceSystem, style: Style | None
) -> Vector:
    def points() -> Iterable[core.QgsGeometry]:
        return (core.QgsGeometry() if math.isnan(x) else core.QgsGeometry(core.QgsPoint(x, y)) for x, y in xy.tolist())

    return Vector(columns, Wkb.Point, crs, points, style)


def _are_numbers(cells: list[Any], parsed: np.ndarray) -> bool:
    """Whether a column is text that holds numbers. Codes with leading zeros stay text."""
    given = [(cell, number) for cell, number in zip(cells, parsed.tolist(), strict=True) if not is_missing(cell)]
    return all(isinstance(cell, str) and math.isfinite(number) and not re.match(r"0\d", cell) for cell, number in given)


def _number(number: float) -> float | None:
    return None if math.isnan(number) else int(number) if number.is_integer() and abs(number) < 2**31 else float(number)


def _point_on(geometry: core.QgsGeometry) -> tuple[float, float]:
    if geometry.isEmpty():
        return math.nan, math.nan
    if geometry.constGet().nCoordinates() > 1 and not (inside := geometry.pointOnSurface()).isEmpty():
        geometry = inside
    point = geometry.vertexAt(0)
    return point.x(), point.y()
