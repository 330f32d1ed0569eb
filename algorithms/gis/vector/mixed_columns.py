"""GeoJSON properties that are a number in one feature and a text in another, such as 50 and "30 mph".

GDAL gives such a column the type JSON, and QGIS then shows cells that are no list or object as empty.
"""

from collections.abc import Collection
from contextlib import suppress

from osgeo import gdal
from qgis import core

from ..compat import TEXT, gdal_errors
from .files import Address

Texts = dict[int, str | None]
"""A column's cells, by feature id."""


def mixed_columns(layer: core.QgsVectorLayer, own: Address) -> dict[str, Texts]:
    """The text of each such column, by its name."""
    names = [field.name() for field in layer.dataProvider().fields() if field.typeName() == "JSON"]
    if not names or "JSON" not in layer.dataProvider().storageType() or layer.isModified():
        return {}
    columns: dict[str, Texts] = {name: {} for name in names}
    with suppress(RuntimeError), gdal_errors():
        dataset = gdal.OpenEx(own.member or str(own.path), gdal.OF_VECTOR)
        for feature in dataset.GetLayer(0):
            for name, texts in columns.items():
                if feature.GetFID() in texts:  # Then an id does not say which cell is whose.
                    return {}
                texts[feature.GetFID()] = feature.GetFieldAsString(name) or None
        return {name: texts for name, texts in columns.items() if any(map(_is_plain, texts.values()))}
    return {}


def with_text(fields: core.QgsFields, names: Collection[str]) -> core.QgsFields:
    """The fields, of which the named ones hold text."""
    if not names:
        return fields
    retyped = core.QgsFields()
    for field in fields:
        retyped.append(core.QgsField(field.name(), TEXT) if field.name() in names else field)
    return retyped


def _is_plain(text: str | None) -> bool:
    return text is not None and not text.startswith(("[", "{"))
