"""Units that are the cells of a cost raster."""

import numpy as np

from ...solvers.area_selection.problem import Boundaries, Problem
from ...solvers.core.errors import InputError
from ...solvers.core.language import tr
from ...solvers.core.memory import require_memory
from ..framework.eligibility import refuse_negative
from ..framework.inputs import Inputs
from ..gis.ground import Ground
from .study import LOCKS, Study, amount_bands, amount_rasters, band_names, marked, refuse, unique

BYTES_PER_AMOUNT = 60
"""In QGIS and the engine together."""


def read_cells(inputs: Inputs) -> Study:
    """The problem has no targets yet."""
    refuse(inputs, ("UNITS", "COST", "AMOUNT_FIELDS", *LOCKS), "COST_RASTER")
    sources = amount_rasters(inputs)
    if not sources:
        raise InputError(tr("{0} is missing.", inputs.label("AMOUNT_RASTERS")))
    grid = inputs.grid("COST_RASTER")
    ground = Ground(grid)
    costs = inputs.raster("COST_RASTER")
    cost = costs.read(grid)
    is_unit = ~np.isnan(cost)
    cells = np.argwhere(is_unit)
    refuse_negative(costs.name, tr("cost"), cost[is_unit], cells)
    names, other_names = band_names(sources)
    require_memory(
        BYTES_PER_AMOUNT * len(cells) * len(names), f'"{costs.name}"', tr("Set an extent or use a coarser raster.")
    )
    amounts = np.array([values[is_unit] for source in sources for values in amount_bands(source, grid, is_unit)])
    height, width, shift = ground.frames(cells + 0.5)
    locked_in, locked_out = (
        np.flatnonzero(marked(inputs.raster(name), grid)[is_unit] if inputs.given(name) else False)
        for name in ("LOCKED_IN_RASTER", "LOCKED_OUT_RASTER")
    )
    problem = Problem(
        cost[is_unit].astype(float),
        amounts,
        np.zeros(len(names)),
        Boundaries.of_cells(is_unit, np.hypot(height, shift) / 1000, width / 1000),
        locked_in=locked_in,
        locked_out=locked_out,
        feature_names=unique(names),
        cells=cells,
    )
    return Study(problem, crs=grid.crs, grid=grid, hectares=ground.hectares(cells), other_names=other_names)
