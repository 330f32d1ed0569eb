"""The area-selection problem and its answer. Units are a flat list; their shapes are the caller's business."""

import math
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from ..core.errors import InputError, figure
from ..core.language import tr
from ..core.names import check_lengths, check_numbers, label
from ..core.tolerances import VERIFIED_EXCESS


class Goal(IntEnum):
    """What is minimised, beside the cost of the boundary."""

    LEAST_COST = 0
    """The cost of the units, which must meet every target."""
    LEAST_SHORTFALL = 1
    """Σ weight × shortfall / target, at a cost within the budget."""


@dataclass(frozen=True)
class SparseAmounts:
    """Three arrays with an entry for each feature and unit that holds some of it. No pair is given twice."""

    features: np.ndarray
    units: np.ndarray
    values: np.ndarray


@dataclass(frozen=True)
class Boundaries:
    """Which units are neighbours, and the lengths from which a selection's outline is summed."""

    pairs: np.ndarray
    """(pairs, 2): two different units that are neighbours."""
    shared: np.ndarray
    """(pairs,): the length of boundary between them. It is outline where just one of the two is selected."""
    exposed: np.ndarray
    """(units,): the length that each shares with no other unit. It is outline where the unit is selected."""

    @classmethod
    def of_cells(
        cls, is_unit: np.ndarray, height: np.ndarray | float = 1.0, width: np.ndarray | float = 1.0
    ) -> "Boundaries":
        """For the true cells of a grid, numbered row by row. Neighbours share a side.

        `height` and `width` are those of every cell, or have an entry for each unit.
        """
        count = int(is_unit.sum())
        numbers = np.full(is_unit.shape, -1, np.int32)
        numbers[is_unit] = np.arange(count)
        pairs = []
        shared = []
        exposed = np.zeros(count)
        for lines, sides in ((numbers, height), (numbers.T, width)):
            side = np.broadcast_to(np.asarray(sides, float), count)
            joined = (lines[:, :-1] >= 0) & (lines[:, 1:] >= 0)
            ends = np.column_stack([lines[:, :-1][joined], lines[:, 1:][joined]])
            pairs.append(ends)
            shared.append(side[ends].mean(axis=1))
            exposed += side * (2 - np.bincount(ends.ravel(), minlength=count))
        order = np.argsort(np.concatenate(pairs)[:, 0], kind="stable")
        return cls(np.concatenate(pairs)[order], np.concatenate(shared)[order], exposed)

    def outline(self, selected: np.ndarray) -> float:
        """The length of a selection's outline."""
        is_cut = selected[self.pairs[:, 0]] != selected[self.pairs[:, 1]]
        return float(self.shared[is_cut].sum() + self.exposed[selected].sum())


@dataclass(frozen=True)
class Problem:
    """Select units, for the least of the goal's objective + `boundary_cost` × the length of their outline.

    A *feature* is a thing of which the selection should hold enough, such as a habitat.
    """

    cost: np.ndarray
    """(units,): of selecting each."""
    amounts: np.ndarray | SparseAmounts
    """(features, units): how much of each feature each unit holds."""
    targets: np.ndarray
    """(features,): the amount of each that the selection should hold."""
    boundaries: Boundaries | None = None
    """Needed for a boundary cost and for one piece. Without them, no units are neighbours."""
    boundary_cost: float = 0.0
    """For each unit of the outline's length."""
    goal: int = Goal.LEAST_COST
    budget: float = math.inf
    """Under the goal of least shortfall: the most that the units may cost, without the boundary."""
    weights: np.ndarray | float = 1.0
    """By feature, under that goal: what it costs to hold none of it."""
    connected: bool = False
    """Whether the selection must be one piece."""
    locked_in: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))
    """The indexes of the units that must be selected."""
    locked_out: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))
    """Those of the units that may not be."""
    ids: tuple[str, ...] = ()
    """Of the units, for messages."""
    feature_names: tuple[str, ...] = ()
    cells: np.ndarray | None = None
    """(units, 2): where units are the cells of `Boundaries.of_cells`, the row and column of each."""

    def __post_init__(self) -> None:
        if np.ndim(self.cost) != 1 or not len(self.cost):
            raise InputError(tr("There is no unit to select."))
        if np.ndim(self.targets) != 1 or not len(self.targets):
            raise InputError(tr("There is no feature to hold."))
        check_numbers(self.cost, tr("cost"), tr("Unit"), self.ids)
        self._check_amounts()
        check_lengths(len(self.targets), tr("features"), weights=self.weights)
        check_numbers(self.targets, tr("target"), tr("Feature"), self.feature_names)
        check_numbers(self.weights, tr("weight"), tr("Feature"), self.feature_names)
        check_numbers(self.boundary_cost, tr("boundary cost"))
        check_numbers(self.budget, tr("budget"), unlimited=True)
        self._check_goal()
        self._check_boundaries()
        self._check_locks()

    def _check_amounts(self) -> None:
        amounts = self.amounts
        shape = (len(self.targets), len(self.cost))
        if isinstance(amounts, SparseAmounts):
            values = amounts.values
            check_lengths(len(values), tr("amounts"), features=amounts.features, units=amounts.units)
            _check_indexes("features", amounts.features, shape[0])
            _check_indexes("units", amounts.units, shape[1])
            places = np.sort(amounts.features.astype(np.int64) * shape[1] + amounts.units)
            for place in places[1:][np.diff(places) == 0][:1].tolist():
                feature, unit = divmod(place, shape[1])
                raise InputError(tr("{0} has two amounts of {1}.", self.unit(unit), self.feature(feature)))
        else:
            values = amounts
            if np.shape(values) != shape:
                raise InputError(tr("`{0}` has the shape {1}. It needs {2}.", "amounts", np.shape(values), shape))
        for entry in np.flatnonzero(~((values >= 0) & (values < math.inf)))[:1].tolist():
            is_sparse = isinstance(amounts, SparseAmounts)
            feature, unit = (amounts.features[entry], amounts.units[entry]) if is_sparse else divmod(entry, shape[1])  # type: ignore[union-attr]
            raise InputError(
                tr(
                    "{0} has the amount {1} of {2}. It must be a finite number, and at least 0.",
                    self.unit(unit),
                    figure(float(values.flat[entry])),
                    self.feature(feature),
                )
            )

    def _check_goal(self) -> None:
        if self.goal not in list(Goal):
            raise InputError(tr("There is no goal {0}. Choose from 0 to {1}.", self.goal, len(Goal) - 1))
        if self.goal == Goal.LEAST_SHORTFALL and self.budget == math.inf:
            raise InputError(tr("The goal of least shortfall needs a budget."))
        if self.goal == Goal.LEAST_COST and self.budget < math.inf:
            raise InputError(
                tr("A budget has no meaning under the goal of least cost. Remove it, or choose least shortfall.")
            )

    def _check_boundaries(self) -> None:
        count = len(self.cost)
        if self.cells is not None and np.shape(self.cells) != (count, 2):
            raise InputError(tr("`{0}` has the shape {1}. It needs {2}.", "cells", np.shape(self.cells), (count, 2)))
        if self.boundaries is None:
            if self.connected or self.boundary_cost:
                raise InputError(tr("A boundary cost, or a selection in one piece, needs the units' boundaries."))
            return
        pairs = self.boundaries.pairs
        for name, shape in (("pairs", (len(self.boundaries.shared), 2)), ("exposed", (count,))):
            if (given := np.shape(getattr(self.boundaries, name))) != shape:
                raise InputError(tr("`{0}` has the shape {1}. It needs {2}.", name, given, shape))
        _check_indexes("pairs", pairs, count)
        for unit in pairs[pairs[:, 0] == pairs[:, 1], 0][:1].tolist():
            raise InputError(tr("{0} is given as its own neighbour.", self.unit(unit)))
        check_numbers(self.boundaries.shared, tr("length of a shared boundary"))
        check_numbers(self.boundaries.exposed, tr("length of boundary"), tr("Unit"), self.ids)

    def _check_locks(self) -> None:
        _check_indexes("locked_in", self.locked_in, len(self.cost))
        _check_indexes("locked_out", self.locked_out, len(self.cost))
        both = np.intersect1d(self.locked_in, self.locked_out)
        if len(both):
            raise InputError(
                tr("{0} is locked both in and out. Units that are: {1:,}.", self.unit(int(both[0])), len(both))
            )

    def unit(self, index: int) -> str:
        """Its name in a message."""
        if self.cells is not None and not self.ids:
            return tr("The cell at row {0}, column {1}", *self.cells[index].tolist())
        return label(tr("Unit"), self.ids, index)

    def feature(self, index: int) -> str:
        """Its name within a sentence."""
        return label(tr("feature"), self.feature_names, index)

    def flags(self, units: np.ndarray) -> np.ndarray:
        """(units,): true at these indexes."""
        flags = np.zeros(len(self.cost), bool)
        flags[np.asarray(units, np.int64)] = True
        return flags

    def held(self, selected: np.ndarray | None = None) -> np.ndarray:
        """(features,): the amounts in the units that are true, or in all."""
        return sum_amounts(self.amounts, len(self.targets), selected)

    def least_held(self) -> np.ndarray:
        """(features,): what meeting each target takes. Amounts that are counts, or all alike, round it up."""
        amounts = self.amounts
        if isinstance(amounts, SparseAmounts):
            order = np.argsort(amounts.features, kind="stable")
            ends = np.searchsorted(amounts.features[order], np.arange(1, len(self.targets)))
            rows = np.split(amounts.values[order], ends)
        else:
            rows = list(amounts)
        least = self.targets.astype(float)
        for feature, row in enumerate(rows):
            largest = float(row.max(initial=0))
            step = (
                largest if ((row == 0) | (row == largest)).all() else float((row == np.round(row.astype(float))).all())
            )
            if step:
                least[feature] = max(least[feature], step * math.ceil(least[feature] * (1 - VERIFIED_EXCESS) / step))
        return least

    def is_met(self, held: np.ndarray) -> np.ndarray:
        """(features,): whether these amounts reach the targets, but for rounding."""
        return np.asarray(held >= self.targets * (1 - VERIFIED_EXCESS))


def sum_amounts(amounts: np.ndarray | SparseAmounts, features: int, selected: np.ndarray | None = None) -> np.ndarray:
    """(features,): the amounts in the units that are true, or in all."""
    if isinstance(amounts, SparseAmounts):
        values = amounts.values if selected is None else amounts.values * selected[amounts.units]
        return np.bincount(amounts.features, values, features).astype(float)
    return np.array([(row if selected is None else row[selected]).sum(dtype=float) for row in amounts])


def _check_indexes(name: str, indexes: np.ndarray, count: int) -> None:
    values = np.asarray(indexes)
    if values.size and (values.dtype.kind not in "iu" or values.min() < 0 or values.max() >= count):
        raise InputError(tr("`{0}` must hold indexes: whole numbers from 0 to {1}.", name, count - 1))


@dataclass(frozen=True)
class Solution:
    """A selection. As an `initial` plan it needs only `selected`."""

    selected: np.ndarray
    """(units,): true for those that are selected."""
    patches: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))
    """(units,): the piece that each lies in, from 1 for the one with most units. 0 where it is not selected."""
    held: np.ndarray = field(default_factory=lambda: np.zeros(0))
    """(features,): the amounts in the selection."""
    cost: float = math.nan
    """Of the units, without the boundary."""
    boundary: float = math.nan
    """The length of the outline."""
