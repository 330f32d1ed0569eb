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


def with_aliases(layer: Vector, aliases: Mapping[str, str]) -> Vector:
    """With a style that also sets the aliases. Fields that are copied from an input keep their own."""
    copied = {field.name() for field in layer.own_fields}
    named = {name: aliases[name] for name in layer.columns if name in aliases and name not in copied}
    if not named:
        return layer

    def style(opened: core.QgsVectorLayer) -> None:
        if layer.style:
            layer.style(opened)
        for name, alias in named.items():
            opened.setFieldAlias(opened.fields().lookupField(field_name(opened, name)), alias)

    return replace(layer, style=style)
