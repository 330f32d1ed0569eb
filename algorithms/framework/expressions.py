"""The value that a field, a constant or a QGIS expression gives for each row of a layer."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis import core

from ...solvers.core.errors import InputError
from ...solvers.core.language import tr
from ..gis.tables.names import Likeness
from ..gis.tables.numbers import is_missing
from .inputs import Inputs, referenced_columns
from .tables import Table, ambiguity

TEXT_FUNCTIONS = "replace|regexp_\\w+|left|right|substr|length|strpos|string_to_array|to_string|lpad|rpad|concat"
LARGEST_INTEGER = 2**31
"""Larger whole numbers are given to QGIS as floats, so that their products do not overflow."""


@dataclass(frozen=True)
class Evaluated:
    values: list[Any]
    columns: list[list[Any]]
    """The cells that they were made from."""

    def gaps(self) -> list[int]:
        """The rows that are empty because a cell is, and not because the expression says so."""
        empty = (row for row, value in enumerate(self.values) if is_missing(value))
        return [row for row in empty if any(is_missing(cells[row]) for cells in self.columns)]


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
    return Evaluated(_computed(expression, columns, table, inputs, parameter), list(columns.values()))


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

    context = core.QgsExpressionContext(inputs.context.expressionContext())
    if scope := table.source.features.createExpressionContextScope():
        context.appendScope(scope)
    context.setFields(fields)
    expression.prepare(context)
    values = []
    for index, row in enumerate(table.rows):
        inputs.log.check_cancel()
        attributes = row + padding
        for position, cells in operands.items():
            attributes[position] = cells[index]
        feature = core.QgsFeature(fields, table.feature_ids[index])
        feature.setAttributes(attributes)
        feature.setGeometry(table.geometries[index])
        context.setFeature(feature)
        values.append(expression.evaluate(context))
        if expression.hasEvalError():
            fault = expression.evalErrorString()
            raise InputError(tr("{0} fails on {1}: {2}", inputs.label(parameter), table.label(index), fault))
    return values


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
    for row, fault in unsettled.items():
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
