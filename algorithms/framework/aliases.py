"""What attribute tables and forms call the fields of an output. Scripts and files keep the fields' own names."""

from collections.abc import Mapping
from dataclasses import replace

from qgis import core

from ...solvers.core.language import tr
from ..gis.layers import Vector
from ..gis.styles import field_name
from .units import TRAVEL_UNITS

COMMON = {
    "id": tr("Id"),
    "name": tr("Name"),
    "kind": tr("Kind"),
    "rank": tr("Rank"),
    "site_id": tr("Site"),
    "from_id": tr("From"),
    "to_id": tr("To"),
    "amount": tr("Amount"),
    "cost": tr("Cost"),
    "load": tr("Load"),
    "capacity": tr("Capacity"),
    "utilisation": tr("Share of capacity used"),
    "travel": tr("Travel ({0})", TRAVEL_UNITS),
    "mean_travel": tr("Mean travel ({0})", TRAVEL_UNITS),
    "max_travel": tr("Longest travel ({0})", TRAVEL_UNITS),
    "status": tr("Status"),
    "objective": tr("Objective"),
    "bound": tr("Bound on the optimum"),
    "gap": tr("Proven gap (%)"),
    "open": tr("Open"),
    "change": tr("Change"),
    "role": tr("Role"),
    "regret": tr("Regret"),
    "regret_bound": tr("Regret is at least"),
}
"""An algorithm's `ALIASES` add to these, and override them."""
LETTERS_THAT_FIT = 11
"""In the heading of an attribute table's column, at its usual width."""
PIXELS_PER_LETTER = 9


def with_aliases(layer: Vector, aliases: Mapping[str, str]) -> Vector:
    """With a style that also sets the aliases, and makes room for them. Copied fields keep their own."""
    copied = {field.name() for field in layer.own_fields}
    named = {name: aliases[name] for name in layer.columns if name in aliases and name not in copied}
    named |= {field.name(): field.alias() for field in layer.own_fields if field.alias()}
    if not named:
        return layer

    def style(opened: core.QgsVectorLayer) -> None:
        if layer.style:
            layer.style(opened)
        table = opened.attributeTableConfig()
        table.update(opened.fields())
        for name, alias in named.items():
            index = opened.fields().lookupField(field_name(opened, name))
            opened.setFieldAlias(index, alias)
            if index >= 0 and len(alias) > LETTERS_THAT_FIT:
                table.setColumnWidth(index, PIXELS_PER_LETTER * len(alias))
        opened.setAttributeTableConfig(table)

    return replace(layer, style=style)


def without_aliases(fields: core.QgsFields) -> core.QgsFields:
    """For a layer in memory, of which newer versions of QGIS warn that it cannot store them. Its style has them."""
    plain = core.QgsFields()
    for field in fields:
        copy = core.QgsField(field)
        copy.setAlias("")
        plain.append(copy)
    return plain
