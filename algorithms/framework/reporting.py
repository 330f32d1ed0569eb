"""The parameters that dress a report: its title, the names of its units, and its maps' background."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from qgis import core

from ...solvers.core.language import tr
from ..gis.compat import POINT_GEOMETRY
from ..report.background import Background
from ..report.page import Presentation
from ..report.units import Units
from . import parameters as p
from .inputs import Inputs
from .loading import OURS, PLACE

PREFIX = "REPORT_"
MAPPED_AS_SHAPES = ("UNITS",)
"""The inputs whose polygons a report draws itself. It draws the others as points."""
UNITS = ("REPORT_CURRENCY", "REPORT_UNIT", "REPORT_TRAVEL_UNIT", "REPORT_SITES")
"""In the order of the fields of `Units`."""


@dataclass(frozen=True)
class Names:
    """The names that an algorithm's report can use. The dialog asks for these alone."""

    currency: bool = True
    amount: str = tr("What the amounts count, such as people or tonnes.")
    """The help of the amounts' unit, or "" where there are no amounts."""
    travel: bool = True
    sites: bool = True


def declare(names: Names) -> list[p.Parameter]:
    """They change the report's words and pictures, and never the plan."""
    only_words = tr("It is only written in the report: nothing is converted.")
    currency = tr("The sign or name of the money that your costs are in, such as € or USD.")
    travel = tr("The unit of a travel table or of the roads' cost, such as minutes.")
    sites = tr("What the report calls the sites, in the plural, such as clinics.")
    background = tr("Draws the project's visible layers, faded, under the plan. Results of earlier runs are left out.")
    introduction = tr("Your own words under the answer, such as the question that was put and what was assumed.")
    optional = (
        (names.sites, p.text("REPORT_SITES", tr("Report: name for the sites"), sites)),
        (names.amount, p.text("REPORT_UNIT", tr("Report: unit of the amounts"), f"{names.amount} {only_words}")),
        (names.currency, p.text("REPORT_CURRENCY", tr("Report: currency"), f"{currency} {only_words}")),
        (names.travel, p.text("REPORT_TRAVEL_UNIT", tr("Report: unit of travel"), f"{travel} {only_words}")),
    )
    return p.advanced(
        p.text("REPORT_TITLE", tr("Report: title"), tr("The report's heading. Empty uses the algorithm's name.")),
        p.text("REPORT_INTRODUCTION", tr("Report: introduction"), introduction),
        *(parameter for is_used, parameter in optional if is_used),
        p.flag("REPORT_BACKGROUND", tr("Report: visible layers as the maps' background"), background, True),
    )


def read(inputs: Inputs) -> Presentation:
    """It copies the project's layers, so it belongs on the thread that made `inputs`."""
    names = [inputs.text(name).strip() if inputs.has(name) else "" for name in UNITS]
    project = inputs.context.project()
    wanted = project is not None and inputs.given("REPORT") and inputs.flag("REPORT_BACKGROUND")
    layers = [layer for layer in _visible_layers(project) if not _would_pass_for_plan(layer, inputs)] if wanted else []
    background = Background(layers, project)
    return Presentation(
        inputs.text("REPORT_TITLE").strip(), Units(*names), background, inputs.text("REPORT_INTRODUCTION").strip()
    )


def _would_pass_for_plan(layer: core.QgsMapLayer, inputs: Inputs) -> bool:
    """An input raster would show through the gaps in the plan's own. Points that have ids are on its maps already."""
    if isinstance(layer, core.QgsVectorLayer):
        roles = [name for name, key in inputs.layer_ids.items() if key == layer.id() and inputs.has(f"{name}_ID")]
        return any(layer.geometryType() == POINT_GEOMETRY or name in MAPPED_AS_SHAPES for name in roles)
    return layer.providerType() == "gdal" and Path(os.path.realpath(layer.source())) in inputs.files


def _visible_layers(project: core.QgsProject) -> list[core.QgsMapLayer]:
    """From the top down."""

    def ticked(group: core.QgsLayerTreeGroup) -> Iterator[str]:
        for node in group.children():
            is_result = group.customProperty(OURS) and node.customProperty(PLACE) is not None
            if node.itemVisibilityChecked() and not is_result:
                yield from ticked(node) if core.QgsLayerTree.isGroup(node) else [node.layerId()]

    root = project.layerTreeRoot()
    shown = set(ticked(root))
    return [layer for layer in root.layerOrder() if layer.id() in shown and layer.isValid()]
