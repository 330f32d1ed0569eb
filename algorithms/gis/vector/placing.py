"""Tables of longitude and latitude as points."""

import math

import numpy as np
from qgis import core

from ....solvers.core.errors import InputError
from ....solvers.core.language import tr
from ...log import Log
from ..compat import SKIP_VALIDITY, Wkb, is_empty
from ..projection import DEGREES
from ..tables.coordinates import coordinate_columns, to_degrees
from ..tables.memory import layer_of
from .sources import Source

FAR_FROM_ORIGIN = 3.0
"""In degrees. No land is nearer to longitude 0, latitude 0."""


def no_place(name: str) -> InputError:
    """For a table that is used where places are needed."""
    return InputError(tr('"{0}" has no geometry, and no longitude and latitude columns to place it by.', name))


def note_placing(name: str, columns: list[str], xy: np.ndarray, log: Log) -> None:
    """Say which columns give a table's places, and warn of those that a failed geocoding leaves."""
    log.note(tr('"{0}" is placed by its columns {1} and {2}, in WGS 84.', name, *columns))
    at_origin = (xy == 0).all(axis=1)
    elsewhere = np.abs(xy[~at_origin]).max(axis=1)
    if at_origin.any() and len(elsewhere) and not (elsewhere < FAR_FROM_ORIGIN).any():
        log.warn(
            tr(
                'Rows of "{0}" at longitude 0 and latitude 0, far from the others: {1:,}. Check them.',
                name,
                at_origin.sum(),
            )
        )


def points(xy: np.ndarray) -> list[core.QgsGeometry]:
    """A geometry for each row of (rows, 2), which is empty for NaN."""
    return [core.QgsGeometry() if math.isnan(x) else core.QgsGeometry(core.QgsPoint(x, y)) for x, y in xy.tolist()]


def _has_geometry(source: core.QgsProcessingFeatureSource) -> bool:
    return any(feature.hasGeometry() for feature in source.getFeatures(core.QgsFeatureRequest(), SKIP_VALIDITY))


def placed(source: Source, context: core.QgsProcessingContext, log: Log) -> Source:
    """A table of longitudes and latitudes as points. A layer with geometry stays as it is."""
    table = source.features
    name = table.sourceName()
    positions = coordinate_columns(table.fields().names())
    if table.wkbType() != Wkb.NoGeometry and (positions is None or _has_geometry(table)):
        return source
    if positions is None:
        raise no_place(name)
    columns = [table.fields().at(position).name() for position in positions]
    features = table.getFeatures(core.QgsFeatureRequest(), SKIP_VALIDITY)
    rows = [feature for feature in features if not all(map(is_empty, feature.attributes()))]
    cells = [[row[position] for position in positions] for row in rows]
    xy = to_degrees(cells, columns, lambda index: tr('Row {0} of "{1}"', rows[index].id(), name))
    note_placing(name, columns, xy, log)
    if len(unplaced := np.flatnonzero(np.isnan(xy[:, 0]))):
        first = rows[unplaced[0]].id()
        log.warn(
            tr('Rows of "{0}" that have no place and are not used: {1:,}, from row {2}.', name, len(unplaced), first)
        )
    for row, point in zip(rows, points(xy), strict=True):
        row.setGeometry(point)
    copy = layer_of(name, table.fields(), [row for row in rows if row.hasGeometry()], Wkb.Point, DEGREES)
    return source.read_from(copy, context)
