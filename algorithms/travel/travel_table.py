"""Travel from a table: matching its ids to the layers, and what a pair that it leaves out means."""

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
from .read_pairs import read_pairs


def declare() -> list[p.Parameter]:
    """The table, and the columns to name where they are not recognised."""
    known = tr("Not needed for the tables of QGIS, QNEAT3, ORS Tools, Valhalla, ArcGIS, r5r, r5py and Allocus.")
    return [
        p.table(
            "TRAVEL_TABLE",
            tr("Travel table"),
            tr(
                "Travel that you already have, in place of roads: a row for each pair, with the origin's id, the "
                "destination's id and the travel, in any unit. Or a matrix with a row for each origin."
            ),
            True,
        ),
        p.field("TRAVEL_FROM", tr("Travel table: from"), tr("The column of origin ids. {0}", known), "TRAVEL_TABLE"),
        p.field("TRAVEL_TO", tr("Travel table: to"), tr("The column of destination ids."), "TRAVEL_TABLE"),
        p.field(
            "TRAVEL_VALUE",
            tr("Travel table: travel"),
            tr("The column of travel, in any unit. An empty cell means no route."),
            "TRAVEL_TABLE",
        ),
    ]


def _require_same_places(one: Features, other: Features) -> None:
    twins = positions(other.ids, one.ids.tolist())
    shared = np.flatnonzero(twins != UNKNOWN)
    if not (one.located and other.located and len(shared)):
        return
    if apart := shared[~one.same_places(shared, other, twins[shared])].tolist():
        raise InputError(
            tr(
                "{0} and {1} have one id but are in different places. With a travel table an id must name one "
                "place in all layers. Choose id fields whose values differ.",
                one.label(apart[0]),
                other.label(twins[apart[0]]),
            )
        )


class TravelTable:
    """The travel between the features of some layers, as a table gives it."""

    def __init__(self, inputs: Inputs, layers: Sequence[Features], shared_ids: bool) -> None:
        self._shared_ids = shared_ids
        for one, other in itertools.combinations(layers if shared_ids else (), 2):
            _require_same_places(one, other)
        self._log = inputs.log
        self._table = Table(inputs, "TRAVEL_TABLE")
        self._pairs = read_pairs(inputs, self._table, layers)
        self._features = {layer: [positions(layer.ids, end.ids) for end in self._pairs.ends] for layer in layers}
        """For each layer and each end of the pairs, the feature that each of that end's ids names."""
        self._partial = any(layer.is_subset for layer in layers)

    def matrix(self, origins: Features, destinations: Features) -> np.ndarray:
        """(origins, destinations), infinite where there is no route."""
        travel = self._listed(origins, destinations)
        twins = positions(destinations.ids, origins.ids.tolist())
        shared = np.flatnonzero(twins != UNKNOWN)
        if self._shared_ids or not len(shared) or origins.same_places(shared, destinations, twins[shared]).all():
            if np.isnan(travel).any():
                self._fill_reverse_pairs(travel, origins, destinations)
            travel[shared, twins[shared]] = np.nan_to_num(travel[shared, twins[shared]], nan=0, posinf=math.inf)
        absent = np.isnan(travel)
        self._check_ids(matters=bool(absent.any()) and not self._partial)
        for layer in (origins, destinations):
            self._warn_of_row_numbers(layer)
            self._warn_of_unlisted(layer)
        travel[absent] = math.inf
        return travel

    def _listed(self, origins: Features, destinations: Features) -> np.ndarray:
        """(origins, destinations), NaN where a pair is absent."""
        starts, ends = self._pairs.ends
        rows = self._features[origins][0][starts.codes]
        columns = self._features[destinations][1][ends.codes]
        values = self._pairs.values
        known = np.flatnonzero((rows != UNKNOWN) & (columns != UNKNOWN))
        cells = (rows[known], columns[known])
        travel = np.full((len(origins), len(destinations)), math.nan)
        travel[cells] = values[known]
        if len(overwritten := known[travel[cells] != values[known]]):
            pair = overwritten[0]
            both = (values[pair], travel[rows[pair], columns[pair]])
            one, other = (figure(value) if value < math.inf else tr("no value") for value in both)
            start, end = (id_text(side.ids[side.codes[pair]]) for side in (starts, ends))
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

    def _fill_reverse_pairs(self, travel: np.ndarray, origins: Features, destinations: Features) -> None:
        """Give each absent pair its reverse's value, unless a router left it out for being too long."""
        backward = self._listed(destinations, origins).T
        fillable = np.isnan(travel) & np.isfinite(backward)
        if not fillable.any():
            return
        row, column = np.unravel_index(fillable.argmax(), travel.shape)
        facts = (int(fillable.sum()), self._table.name, origins.id_texts[row], destinations.id_texts[column])
        is_turned = np.isnan(travel).all()
        if self._pairs.is_from_router and not is_turned:
            self._log.warn(
                tr(
                    '{0:,} pairs are in "{1}" only in reverse, such as "{2}" to "{3}". They have no route, since a '
                    "router leaves out the trips that are past its cut-off. If they are as long both ways, list both.",
                    *facts,
                )
            )
            return
        travel[fillable] = backward[fillable]
        if is_turned:
            self._log.warn(
                tr(
                    'All {0:,} pairs are in "{1}" only in reverse, from "{2}" to "{3}". They are taken to be as long '
                    "both ways.",
                    int(fillable.sum()),
                    self._table.name,
                    destinations.name,
                    origins.name,
                )
            )
            return
        self._log.warn(
            tr(
                '{0:,} pairs are in "{1}" only in reverse, such as "{2}" to "{3}", and were filled in with the '
                "reverse's travel. If they have no route, list them with an empty travel.",
                *facts,
            )
        )

    def _warn_of_row_numbers(self, layer: Features) -> None:
        if layer.id_field:
            return
        matched = np.setdiff1d(np.concatenate(self._features[layer]), [UNKNOWN])
        if len(matched):
            self._log.warn(
                tr(
                    '"{0}" has no id field chosen, so {1:,} ids of "{2}" were matched to its row numbers (feature '
                    "ids). If they are the values of a field, choose it as the id. It has: {3}.",
                    layer.name,
                    len(matched),
                    self._table.name,
                    ", ".join(layer.fields.names()) or "–",
                )
            )

    def _warn_of_unlisted(self, layer: Features) -> None:
        unlisted = np.setdiff1d(np.arange(len(layer)), np.concatenate(self._features[layer]))
        if len(unlisted):
            self._log.warn(
                tr(
                    '{0:,} of the {1:,} features of "{2}" are nowhere in "{3}", and so have no route: {4}.',
                    len(unlisted),
                    len(layer),
                    layer.name,
                    self._table.name,
                    listed(layer.id_texts, unlisted),
                )
            )

    def _fields_that_match(self, strays: list[str]) -> list[str]:
        """A sentence for each field that holds most of these ids, and so may be the one that was meant."""
        return [
            tr('The field "{0}" of "{1}" has {2:,} of them.', name, layer.name, count)
            for layer in self._features
            for position, name in enumerate(layer.fields.names())
            if (count := len(set(strays) & {id_text(row[position]) for row in layer.rows})) > len(strays) / 2
        ]

    def _check_ids(self, matters: bool) -> None:
        """An unmatched id is harmless where no pair is missing, or where features were left out by choice."""
        rows: dict[str, int] = {}
        for side, end in enumerate(self._pairs.ends):
            matched = np.any([features[side] != UNKNOWN for features in self._features.values()], axis=0)
            for index in np.flatnonzero(~matched).tolist():
                rows.setdefault(id_text(end.ids[index]), index if end.is_column else len(self._table))
        if not rows:
            return
        layers = tr(" or ").join(dict.fromkeys(f'"{layer.name}"' for layer in self._features))
        names = listed(list(rows), range(len(rows)))
        text = tr('"{0}" has ids that match no feature of {1}: {2}.', self._table.name, layers, names)
        text = " ".join([text, *self._fields_that_match(list(rows))])
        first = min(rows.values())
        if first == len(self._table) and matters:
            raise InputError(tr("{0} They head its columns. Check the id fields, or remove those columns.", text))
        if matters:
            row = self._table.feature_ids[first]
            raise InputError(tr("{0} The first is in row {1}. Check the id fields, or remove those rows.", text, row))
        self._log.warn(
            tr("{0} Their rows are ignored.", text)
            if self._pairs.ends[1].is_column
            else tr("{0} They are ignored.", text)
        )
