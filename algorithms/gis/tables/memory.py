"""A table of text as a layer in memory, in place of one that QGIS misreads."""

import math

from qgis import core

from ....solvers.core.errors import InputError
from ....solvers.core.language import tr
from ..compat import TEXT, Wkb
from .coordinates import to_coordinate
from .header import Cells


def headings(cells: Cells) -> list[str]:
    """The columns' names. One that has none is called as OGR would call it."""
    return [" ".join(heading.split()) or f"field_{number}" for number, heading in enumerate(cells.header, 1)]


def memory_layer(
    name: str, cells: Cells, misread: core.QgsVectorLayer | None, geometry_columns: list[str]
) -> core.QgsVectorLayer:
    """All text, with the CRS, joins, virtual fields and aliases of the `misread` layer.

    `geometry_columns` names one of WKT, or those of x and y. Without them, a column called WKT serves, as for OGR.
    """
    names = headings(cells)
    fields = core.QgsFields()
    for place, heading in enumerate(names):  # Spaces keep a repeated heading apart, for `Table.find` to notice.
        fields.append(core.QgsField(heading + " " * names[:place].count(heading), TEXT))
    shape_at = [names.index(heading) for heading in geometry_columns if heading in names]
    shape_at = shape_at or [place for place, heading in enumerate(names) if heading.upper() == "WKT"][:1]

    features = []
    for row in cells.rows:
        values = [cell.strip() or None for cell in row[: len(names)]]
        if any(values):
            values += [None] * (len(names) - len(values))
            feature = core.QgsFeature(fields)
            feature.setAttributes(values)
            if shape_at:
                feature.setGeometry(_geometry([values[place] for place in shape_at]))
            features.append(feature)

    crs = core.QgsCoordinateReferenceSystem() if misread is None else misread.crs()
    layer = core.QgsMemoryProviderUtils.createMemoryLayer(name, fields, common_kind(features), crs)
    if not layer.dataProvider().addFeatures(features)[0]:
        raise InputError(tr('"{0}" mixes kinds of geometry in its WKT column. Keep to one.', name))
    if misread is not None:
        _copy_added_fields(misread, layer)
    return layer


def layer_of(
    name: str,
    fields: core.QgsFields,
    features: list[core.QgsFeature],
    kind: Wkb,
    crs: core.QgsCoordinateReferenceSystem,
) -> core.QgsVectorLayer:
    """A layer in memory that holds these features."""
    layer = core.QgsMemoryProviderUtils.createMemoryLayer(name, fields, kind, crs)
    if not layer.dataProvider().addFeatures(features)[0]:
        raise InputError(tr('"{0}" could not be read: {1}', name, layer.dataProvider().errors()[-1]))
    return layer


def _geometry(cells: list[str | None]) -> core.QgsGeometry:
    if len(cells) == 1:
        return core.QgsGeometry.fromWkt(cells[0] or "")
    x, y = map(to_coordinate, cells)
    return core.QgsGeometry() if math.isnan(x + y) else core.QgsGeometry(core.QgsPoint(x, y))


def common_kind(features: list[core.QgsFeature]) -> Wkb:
    """Multipart where any is, so that an output can hold them all."""
    kinds = [feature.geometry().wkbType() for feature in features if feature.hasGeometry()]
    return next(filter(core.QgsWkbTypes.isMultiType, kinds), kinds[0] if kinds else Wkb.NoGeometry)


def _copy_added_fields(original: core.QgsVectorLayer, copy: core.QgsVectorLayer) -> None:
    for join in original.vectorJoins():
        copy.addJoin(join)
    stored = len(original.dataProvider().fields())
    for position, field in enumerate(original.fields()):
        if position >= stored and copy.fields().indexOf(field.name()) < 0:
            copy.addExpressionField(original.expressionField(position), field)
        if field.alias() and (own := copy.fields().indexOf(field.name())) >= 0:
            copy.setFieldAlias(own, field.alias())
