"""Travel from a table of pairs."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from ...solvers.core.errors import InputError, figure
from ...solvers.core.language import tr
from ...solvers.core.names import listed
from ..framework import parameters as p
from ..framework.features import Features
from ..framework.inputs import Inputs
from ..framework.tables import Table
from ..gis.tables.ids import UNKNOWN, id_text, positions

KNOWN_COLUMNS = {
    "TRAVEL_FROM": ("from_id", "InputID", "origin_id", "source"),
    "TRAVEL_TO": ("to_id", "TargetID", "destination_id", "target"),
    "TRAVEL_VALUE": ("travel", "Distance", "total_cost", "DIST_KM"),
}
"""Those of `travelcosts`, QGIS's distance matrix, QNEAT3, ORS Tools and Valhalla."""


def declare() -> list[p.Parameter]:
    known = tr("Not needed for the tables of QGIS's distance matrix, QNEAT3, ORS Tools, Valhalla and Allocus.")
    return [
        p.table(
            "TRAVEL_TABLE", tr("Travel table"), tr("A row for each pair of ids, in the direction of the flow."), True
        ),
        *p.advanced(
            p.field(
                "TRAVEL_FROM", tr("Travel table: from"), tr("The column of origin ids. {0}", known), "TRAVEL_TABLE"
            ),
            p.field("TRAVEL_TO", tr("Travel table: to"), tr("The column of destination ids."), "TRAVEL_TABLE"),
            p.field(
                "TRAVEL_VALUE", tr("Travel table: travel"), tr("In any unit. Empty means no route."), "TRAVEL_TABLE"
            ),
        ),
    ]


def _require_same_places(one: Features, other: Features) -> None:
    twins = positions(other.ids, one.ids.tolist())
    shared = np.flatnonzero(twins != UNKNOWN)
    if one.located and other.located and len(shared):
        for index in shared[~one.same_places(shared, other, twins[shared])].tolist():
            raise InputError(
                tr(
                    "{0} and {1} have one id but are in different places. With a travel table an id must name one "
                    "place in all layers. Choose id fields whose values differ.",
                    one.label(index),
                    other.label(twins[index]),
                )
            )


class TravelTable:
    def __init__(self, inputs: Inputs, layers: Sequence[Features], shared_ids: bool) -> None:
        self._shared_ids = shared_ids
        for one, other in itertools.combinations(layers if shared_ids else (), 2):
            _require_same_places(one, other)
        self._table, self._log = Table(inputs, "TRAVEL_TABLE"), inputs.log
        from_name, to_name, value_name = (self._column_name(inputs, parameter) for parameter in KNOWN_COLUMNS)
        self._ends = (self._table.column(from_name), self._table.column(to_name))
        self._values = self._table.as_numbers(self._table.column(value_name), "travel", math.inf, 0)
        self._places = {layer: [positions(layer.ids, ids) for ids in self._ends] for layer in layers}
        self._partial = any(layer.is_subset for layer in layers)
        inputs.log.note(
            tr('Travel is "{0}" of "{1}", from "{2}" to "{3}".', value_name, self._table.name, from_name, to_name)
        )

    def _column_name(self, inputs: Inputs, parameter: str) -> str:
        known = (name for name in KNOWN_COLUMNS[parameter] if self._table.find(name) is not None)
        if name := inputs.text(parameter) or next(known, ""):
            return name
        columns = ", ".join(self._table.fields.names())
        raise InputError(
            tr('Name a column of "{0}" as {1}. It has: {2}.', self._table.name, inputs.label(parameter), columns)
        )

    def matrix(self, origins: Features, destinations: Features) -> np.ndarray:
        (origin_from, origin_to), (destination_from, destination_to) = self._places[origins], self._places[destinations]
        travel = self._listed(origin_from, destination_to, (len(origins), len(destinations)))
        twins = positions(destinations.ids, origins.ids.tolist())
        shared = np.flatnonzero(twins != UNKNOWN)
        if self._shared_ids or not len(shared) or origins.same_places(shared, destinations, twins[shared]).all():
            np.copyto(travel, self._listed(origin_to, destination_from, travel.shape), where=np.isnan(travel))
            travel[shared, twins[shared]] = np.nan_to_num(travel[shared, twins[shared]], nan=0, posinf=math.inf)
        absent = np.isnan(travel)
        self._check_ids(matters=bool(absent.any()) and not self._partial)
        travel[absent] = math.inf
        return travel

    def _listed(self, rows: np.ndarray, columns: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
        """NaN where a pair is absent."""
        known, travel = np.flatnonzero((rows != UNKNOWN) & (columns != UNKNOWN)), np.full(shape, math.nan)
        pairs = (rows[known], columns[known])
        travel[pairs] = self._values[known]
        for row in known[travel[pairs] != self._values[known]]:
            values = (self._values[row], travel[rows[row], columns[row]])
            one, other = (figure(value) if value < math.inf else tr("no value") for value in values)
            start, end = (id_text(ids[row]) for ids in self._ends)
            raise InputError(
                tr(
                    '"{0}" lists "{1}" to "{2}" twice, with {3} and {4}. Keep one.',
                    self._table.name,
                    start,
                    end,
                    one,
                    other,
                )
            )
        return travel

    def _check_ids(self, matters: bool) -> None:
        """An unmatched id is harmless where no pair is missing, or where features were left out by choice."""
        unknown: dict[str, int] = {}
        for end, ids in enumerate(self._ends):
            matched = np.any([places[end] != UNKNOWN for places in self._places.values()], axis=0)
            for row in np.flatnonzero(~matched).tolist():
                unknown.setdefault(id_text(ids[row]), row)
        if unknown:
            layers = tr(" or ").join(dict.fromkeys(f'"{layer.name}"' for layer in self._places))
            names = listed(list(unknown), range(len(unknown)))
            text = tr('"{0}" has ids that match no feature of {1}: {2}.', self._table.name, layers, names)
            if matters:
                row = self._table.feature_ids[min(unknown.values())]
                raise InputError(
                    tr("{0} The first is in row {1}. Check the id fields, or remove those rows.", text, row)
                )
            self._log.warn(tr("{0} Their rows are ignored.", text))
