"""The value that a field, a constant or a QGIS expression gives for each row of a layer."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis import core

from ...solvers.core.errors import InputError
from ...solvers.core.language import tr
from ..gis.compat import REAL, is_empty
from ..gis.projection import is_in_degrees
from ..gis.tables.memory import common_kind, layer_of
from ..gis.tables.names import Likeness
from ..gis.tables.numbers import is_missing
from .inputs import Inputs, referenced_columns
from .tables import Table, ambiguity

TEXT_FUNCTIONS = "replace|regexp_\\w+|left|right|substr|length|strpos|string_to_array|to_string|lpad|rpad|concat"
MEASURES = {"$length", "$area", "$perimeter"}
PLANAR_MEASURE = re.compile(r"\b(length|area|perimeter)\s*\(\s*[$@]geometry\s*\)", re.IGNORECASE)
LARGEST_INTEGER = 2**31
"""Larger whole numbers are given to QGIS as floats, so that their products do not overflow."""


@dataclass(frozen=True)
class Evaluated:
    """A parameter's value for each row."""

    values: list[Any]
    columns: list[list[Any]]
    """The cells that they were made from."""
    is_always_empty: bool = False
    """Whether it is an expression that gives nothing for any row, as one with a mistyped variable does."""

    def gaps(self) -> list[int]:
        """The rows that are empty because a cell is or all are, and not because the expression singles them out."""
        empty = (row for row, value in enumerate(self.values) if is_missing(value))
        return [row for row in empty if self.is_always_empty or any(is_missing(cells[row]) for cells in self.columns)]


def evaluate(table: Table, inputs: Inputs, parameter: str) -> Evaluated:
    """All None where the parameter is empty."""
    text = inputs.text(parameter)
    if not text:
        return Evaluated([None] * len(table), [])
    expression = core.QgsExpression(text)
    names = referenced_columns(expression)
    missing = [name for name in names if table.match(name) is None]
    is_formula = not (expression.hasParserError() or expression.isField() or missing)

    # A bare name need not be valid in an expression. But a - b is a sum, even where there is a column a_b.
    found = table.match(text)
    exact = found is not None and found.likeness is Likeness.SAME
    if exact and is_formula:
        inputs.log.warn(
            tr(
                '{0}: {1} is read as the column of that name in "{2}". For the expression, write ({1}).',
                inputs.label(parameter),
                text,
                table.name,
            )
        )
    if exact or (found is not None and not is_formula and _may_be_name(text, found.likeness)):
        cells = table.column(text)
        return Evaluated(cells, [cells])
    if expression.hasParserError():
        raise InputError(
            tr(
                '{0}: {1} is neither a field of "{2}" nor an expression that QGIS reads. Its fields are: {3}.',
                inputs.label(parameter),
                text,
                table.name,
                ", ".join(table.fields.names()),
            )
        )
    if missing:
        raise table.missing_columns(missing)
    columns = {name: table.column(name) for name in names}
    if expression.isField():
        return Evaluated(columns[names[0]], [columns[names[0]]])
    values = _computed(expression, columns, table, inputs, parameter)
    is_always_empty = bool(names or expression.referencedFunctions()) and all(map(is_missing, values))
    return Evaluated(values, list(columns.values()), is_always_empty)


def _may_be_name(text: str, likeness: Likeness) -> bool:
    """Whether a text that resembles a column's name is not a faulty expression, such as population > limit."""
    if likeness is Likeness.CUT:
        return bool(re.fullmatch(r"\w+( \w+)*", text.strip())) and not re.search(r" (and|or|is|in) ", text.lower())
    return not re.search(r"\s-|-\s", text)


def _computed(
    expression: core.QgsExpression, columns: dict[str, list[Any]], table: Table, inputs: Inputs, parameter: str
) -> list[Any]:
    # The expression may spell a column in another way than the table does, so each spelling gets a field.
    fields = core.QgsFields(table.fields)
    operands = {}
    for name, cells in columns.items():
        if fields.indexOf(name) < 0:
            twin = core.QgsField(table.fields.at(table.find(name)))
            twin.setName(name)
            fields.append(twin)
        operands[fields.indexOf(name)] = _operands(name, cells, table, expression)
    padding = [None] * (len(fields) - len(table.fields))

    def features() -> Iterator[core.QgsFeature]:
        for index, row in enumerate(table.rows):
            inputs.log.check_cancel()
            attributes = row + padding
            for position, cells in operands.items():
                attributes[position] = cells[index]
            feature = core.QgsFeature(fields, table.feature_ids[index])
            feature.setAttributes(attributes)
            feature.setGeometry(table.geometries[index])
            yield feature

    context = core.QgsExpressionContext(inputs.context.expressionContext())
    if scope := table.source.features.createExpressionContextScope():
        context.appendScope(scope)
    numeric = [position for position, cells in operands.items() if _are_numbers_now(fields.at(position), cells)]
    if (numeric or padding) and _aggregates(expression):
        copy = _layer_of_numbers(table, fields, numeric, list(features()))
        context.appendScope(core.QgsExpressionContextUtils.layerScope(copy))
    context.setFields(fields)
    if is_in_degrees(table.crs):
        _measure_on_the_ground(expression, context, table, inputs, parameter)
    expression.prepare(context)
    values = []
    for index, feature in enumerate(features()):
        context.setFeature(feature)
        values.append(expression.evaluate(context))
        if expression.hasEvalError():
            fault = expression.evalErrorString()
            raise InputError(tr("{0} fails on {1}: {2}", inputs.label(parameter), table.label(index), fault))
    return values


def _are_numbers_now(field: core.QgsField, operands: list[Any]) -> bool:
    return not field.isNumeric() and all(type(cell) in (int, float) or is_empty(cell) for cell in operands)


def _aggregates(expression: core.QgsExpression) -> bool:
    """Whether it looks at all rows of its layer, as in people / sum(people)."""
    called = {name.lower() for name in expression.referencedFunctions()}
    return any(one.name() in called and "Aggregates" in one.groups() for one in core.QgsExpression.Functions())


def _layer_of_numbers(
    table: Table, fields: core.QgsFields, numeric: list[int], features: list[core.QgsFeature]
) -> core.QgsVectorLayer:
    """For an aggregate to read. In a column of text, it would take 9 for more than 10."""
    typed = core.QgsFields()
    for position, field in enumerate(fields):
        typed.append(core.QgsField(field.name(), REAL) if position in numeric else field)
    return layer_of(table.name, typed, features, common_kind(features), table.crs)


def _measure_on_the_ground(
    expression: core.QgsExpression, context: core.QgsExpressionContext, table: Table, inputs: Inputs, parameter: str
) -> None:
    """For a layer in degrees. Without a project's ellipsoid, QGIS would give $length and $area in degrees too."""
    if planar := PLANAR_MEASURE.search(expression.expression()):
        inputs.log.warn(
            tr(
                '{0}: {1} is in degrees, as "{2}" is. For metres, write ${3}.',
                inputs.label(parameter),
                planar[0],
                table.name,
                planar[1],
            )
        )
    has_ellipsoid = (context.variable("project_ellipsoid") or "NONE") != "NONE"
    if not has_ellipsoid and MEASURES & {name.lower() for name in expression.referencedFunctions()}:
        calculator = core.QgsDistanceArea()
        calculator.setSourceCrs(table.crs, inputs.context.transformContext())
        calculator.setEllipsoid("WGS84")
        expression.setGeomCalculator(calculator)
        inputs.log.note(tr("{0}: lengths and areas are measured on the WGS 84 ellipsoid.", inputs.label(parameter)))


def _operands(name: str, cells: list[Any], table: Table, expression: core.QgsExpression) -> list[Any]:
    """A column of text that is mostly numbers, with those as numbers. In a CSV file, + would join two of them."""
    texts = [cell for cell in cells if isinstance(cell, str) and not is_missing(cell)]
    if not texts:
        return [None if isinstance(cell, str) else cell for cell in cells]
    column = rf'(?<![\w"])"?{re.escape(name)}"?(?![\w"])'
    is_added = re.search(rf"{column}[\s)]*\+|\+[\s(]*{column}", expression.expression())
    is_code = not is_added and any(re.match(r"0\d", text) for text in texts)  # Such as 007.
    if is_code or _is_used_as_text(column, expression.expression()):
        return cells
    numbers = table.parsed(cells)
    unread = [row for row in np.flatnonzero(~np.isfinite(numbers)).tolist() if not is_missing(cells[row])]
    unsettled = {row: fault for row in unread if (fault := ambiguity(cells[row], name))}
    if 2 * (len(unread) - len(unsettled)) > len(texts):
        return cells
    if unsettled:
        row, fault = next(iter(unsettled.items()))
        raise InputError(f"{table.label(row)} {fault}")
    operands = list(map(_number, numbers.tolist()))
    for row in unread:
        operands[row] = cells[row]
    return operands


def _is_used_as_text(column: str, expression: str) -> bool:
    """As in left(code, 2), or in replace(amount, '.', ''), by which the user says what a separator means.

    `column` is a pattern for the column's name.
    """
    uses = rf"\b({TEXT_FUNCTIONS})\s*\(\s*{column}\s*[,)]|{column}\s*((not\s+)?i?like\b|~|\|\|)|\|\|\s*{column}"
    return bool(re.search(uses, expression, re.IGNORECASE))


def _number(number: float) -> float | None:
    if math.isnan(number):
        return None
    return int(number) if number.is_integer() and abs(number) < LARGEST_INTEGER else number
