"""`MASK`, `AREA`, `EXCLUDE` and `EXCLUDE_DISTANCE`: the cells that a plan may use."""

from functools import partial

import numpy as np
from qgis import core

from ...solvers.core.errors import InputError, NoPlanError, figure
from ...solvers.core.language import tr
from ..gis.compat import ANY_TABLE, POLYGON_GEOMETRY, POLYGONS
from ..gis.ground import Ground
from ..gis.raster.grid import Grid
from ..gis.raster.warp import Content
from ..gis.vector.near import cells_near
from ..gis.vector.on_grid import cells_inside, paths_near
from . import parameters as p
from .inputs import Inputs


def declare() -> list[p.Parameter]:
    """The parameters that `eligible_cells` reads."""
    return [
        p.raster(
            "MASK", tr("Mask"), tr("Only cells where this raster has a value other than 0 are eligible."), optional=True
        ),
        p.features(
            "AREA", tr("Study area"), tr("Only cells with their centre in these polygons are eligible."), True, POLYGONS
        ),
        p.features(
            "EXCLUDE",
            tr("Features to avoid"),
            tr("Cells with their centre on or near these features, such as rivers or homes, are not used."),
            True,
            ANY_TABLE,
        ),
        *p.shown_if(
            "EXCLUDE",
            p.number(
                "EXCLUDE_DISTANCE",
                tr("Distance from the features to avoid (m)"),
                tr("Cells whose centre is within this distance of a feature, on the ground, are not used."),
                0,
                minValue=0,
            ),
        ),
    ]


def _keep(eligible: np.ndarray, cells: np.ndarray, cause: str) -> None:
    eligible &= cells
    if not eligible.any():
        raise NoPlanError(tr("No cell is eligible: {0}.", cause))


def with_data(layers: list[tuple[str, np.ndarray]]) -> np.ndarray:
    """The cells that have data in all the named layers."""
    eligible = np.ones(layers[0][1].shape, bool)
    for name, values in layers:
        cause = tr('"{0}" has data only where the rasters before it have none, so they do not overlap', name)
        _keep(eligible, ~np.isnan(values), cause)
    return eligible


def refuse_negative(name: str, what: str, values: np.ndarray, cells: np.ndarray) -> None:
    """`values` has an entry, or a row of bands, for each of the cells."""
    if (negative := values < 0).any():
        place = np.unravel_index(negative.argmax(), negative.shape)
        row, column = cells[place[0]]
        band = tr(" in band {0}", place[1] + 1) if values.ndim > 1 else ""
        raise InputError(
            tr(
                '"{0}" has the {1} {2} at row {3}, column {4}{5}. It cannot be negative. If that stands for '
                "no data, declare it in the layer's properties.",
                name,
                what,
                figure(float(values[place])),
                row,
                column,
                band,
            )
        )


def eligible_cells(inputs: Inputs, grid: Grid, ground: Ground, layers: list[tuple[str, np.ndarray]]) -> np.ndarray:
    """Those with data in all the named layers, inside the mask and the area, and away from the excluded features."""
    eligible = with_data(layers)
    keep = partial(_keep, eligible)
    if inputs.given("MASK"):
        mask = inputs.raster("MASK")
        keep(
            np.abs(mask.read(grid, Content.CLASSES)) > 0,
            tr('the mask "{0}" is 0 or empty wherever there is data', mask.name),
        )
    if inputs.given("AREA"):
        area = inputs.source("AREA")
        shapes = paths_near(area, 0, grid, ground, inputs.log)
        kind = core.QgsWkbTypes.geometryType(area.wkbType())
        if kind != POLYGON_GEOMETRY and not any((copy.polygon >= 0).any() for copy in shapes):
            raise InputError(tr('{0} needs polygons, and "{1}" has none.', inputs.label("AREA"), area.sourceName()))
        keep(cells_inside(shapes, grid), tr('none with data has its centre inside "{0}"', area.sourceName()))
    if inputs.given("EXCLUDE"):
        source = inputs.source("EXCLUDE")
        metres = inputs.number("EXCLUDE_DISTANCE")
        near = cells_near(source, metres, grid, ground, inputs.log)
        if not near.any():
            inputs.log.warn(tr('No cell has its centre within {0} m of "{1}".', figure(metres), source.sourceName()))
        keep(~near, tr('all that are left lie within {0} m of "{1}"', figure(metres), source.sourceName()))
    inputs.log.note(
        tr("{0:,} of the grid's {1:,} × {2:,} cells are eligible.", eligible.sum(), grid.shape[1], grid.shape[0])
    )
    return eligible
