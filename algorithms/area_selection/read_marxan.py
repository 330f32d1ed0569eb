"""Units that come from a Marxan project, with the shapes that a layer may lend them."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...solvers.area_selection.marxan import read_project
from ...solvers.core.errors import InputError, figure
from ...solvers.core.language import tr
from ...solvers.core.names import listed
from ..framework.features import Features
from ..framework.inputs import Inputs
from ..gis.tables.ids import UNKNOWN, positions
from .read_polygons import Polygons
from .study import LOCKS, Study, refuse

ID_FIELDS = ("puid", "pu_id", "unit_id", "id")
"""Where no id field is chosen, the first of these is taken."""
LONGEST_WHOLE_ID = 18
"""In digits, to fit 64 bits."""


def read_marxan(inputs: Inputs) -> Study:
    """The problem has the project's targets and boundary cost."""
    others = ("COST_RASTER", "COST", "AMOUNT_FIELDS", "AMOUNT_RASTERS", *LOCKS, "LOCKED_IN_RASTER", "LOCKED_OUT_RASTER")
    refuse(inputs, others, "MARXAN")
    project = read_project(Path(inputs.text("MARXAN")), inputs.log.warn, inputs.number("TARGET"))
    inputs.files |= {path.resolve(): path.name for path in project.files}
    problem = project.problem
    are_whole = all(text.isdecimal() and len(text) <= LONGEST_WHOLE_ID for text in problem.ids)
    ids = np.array(list(map(int, problem.ids)), np.int64) if are_whole else np.array(problem.ids, object)
    study = Study(problem, ids, xy=project.xy, other_names=project.feature_ids, is_marxan=True)
    if not inputs.given("BOUNDARY_COST"):
        inputs.log.note(tr("The boundary cost is the project's BLM, {0}.", figure(problem.boundary_cost)))
    if not inputs.given("UNITS"):
        points = tr("The selection is points at the project's xloc and yloc, which name no CRS.")
        table = tr("The project has no xloc and yloc, so the selection is a table.")
        advice = tr("For shapes, give the units' polygons as {0}.", inputs.label("UNITS"))
        inputs.log.info(f"{table if project.xy is None else points} {advice}")
        return study
    layer = Features(inputs, "UNITS", tr("Unit"))
    rows = positions(_layer_ids(inputs, layer), ids.tolist())
    if len(missing := np.flatnonzero(rows == UNKNOWN)):
        raise InputError(
            tr(
                'Units of the Marxan project that have no polygon in "{0}": {1}. Check {2}.',
                layer.name,
                listed(problem.ids, missing),
                inputs.label("UNITS_ID"),
            )
        )
    polygons = Polygons(layer, inputs)
    geometries = polygons.geometries()
    shapes = [geometries[row] for row in rows.tolist()]
    return replace(study, layer=layer, rows=rows, geometries=shapes, crs=layer.crs, hectares=polygons.hectares()[rows])


def _layer_ids(inputs: Inputs, layer: Features) -> np.ndarray:
    """Feature ids are mostly row numbers, which could match the project's ids by chance."""
    if layer.id_field:
        return layer.ids
    for name in ID_FIELDS:
        if layer.find(name) is not None:
            inputs.log.note(tr('The polygons of "{0}" are matched to the units by "{1}".', layer.name, name))
            return np.array(layer.column(name), object)
    inputs.log.warn(
        tr(
            'The polygons of "{0}" are matched to the units by feature id. If that is wrong, choose {1}.',
            layer.name,
            inputs.label("UNITS_ID"),
        )
    )
    return layer.ids
