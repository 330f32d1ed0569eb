"""Any layer as rows and columns. Columns are found in any letter case, and their numbers may be text."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from qgis import core

from ...solvers.core.errors import InputError, figure
from ..inputs import Inputs
from .compat import SKIP_VALIDITY, is_empty
from .numbers import to_number


class Table:
    def __init__(self, inputs: Inputs, parameter: str, geometry: bool = False) -> None:
        source = inputs.source(parameter)
        self.name, self.fields, self.crs = str(source.sourceName()), source.fields(), source.sourceCrs()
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
        names = self.fields.names()
        if name in names:
            return int(names.index(name))
        plain, wanted = [field.strip().lower() for field in names], name.strip().lower()
        return next((plain.index(form) for form in (wanted, wanted[:10]) if form in plain), None)

    def column(self, name: str, optional: bool = False) -> list[Any]:
        position = self.find(name)
        if position is None and not optional:
            raise InputError(f'"{self.name}" has no column "{name}". It has: {", ".join(self.fields.names())}.')
        return [None] * len(self) if position is None else [row[position] for row in self.rows]

    def numbers(self, name: str, default: float | None = None, least: float = 0.0) -> np.ndarray:
        """A column that must be there, and full, unless it has a default."""
        return self.as_numbers(self.column(name, default is not None), name, default, least)

    def as_numbers(self, values: Sequence[Any], what: str, default: float | None, least: float) -> np.ndarray:
        numbers = np.array([to_number(value) for value in values])
        for index in np.flatnonzero(~(np.isfinite(numbers) & (numbers >= least))).tolist():
            value = values[index]
            if math.isfinite(numbers[index]):
                fault = f"has the {what} {figure(numbers[index])}. It must be at least {figure(least)}."
            elif not is_empty(value):
                fault = f'has the {what} "{value}", which is not a number.'
            elif default is None:
                fault = f"has an empty {what}. Fill it in, or leave it out of the layer."
            else:
                numbers[index] = default
                continue
            raise InputError(f"{self.label(index)} {fault}")
        return numbers
