"""From the dialog's layers and numbers to a compact-site problem."""

import math
from dataclasses import dataclass

import numpy as np

from ...solvers.compact_site.problem import Limit, Problem
from ...solvers.core.errors import InputError, figure
from ...solvers.core.language import tr
from ..framework import eligibility
from ..framework.features import Features
from ..framework.inputs import Inputs
from ..gis.ground import Ground
from ..gis.projection import is_on_earth, reproject
from ..gis.raster.grid import Grid
from ..gis.raster.source import RasterSource
from ..gis.vector.geometry import paths
from ..gis.vector.on_grid import point_positions

ROUNDING = 1e-6
"""A size that passes a whole number of cells by less than this share takes no further cell."""
UNEQUAL_CELLS = 1.01
"""The ratio of the largest cell to the smallest that is worth a warning."""


@dataclass(frozen=True)
class Study:
    """A problem, and what is needed to put its sites on the map."""

    problem: Problem
    grid: Grid
    ground: Ground
    factor_names: list[str]
    scorings: list[str]
    """How each factor was scored, or "" where that is not known."""


def read(inputs: Inputs, wants_alternatives: bool) -> Study:
    """Reads every factor onto the first one's grid."""
    sources = inputs.rasters("FACTORS")
    grid = inputs.grid("FACTORS")
    ground = Ground(grid)
    names = _names(sources)
    factors = tuple(source.read(grid) for source in sources)
    layers = list(zip(names, factors, strict=True))
    eligible = eligibility.eligible_cells(inputs, grid, ground, layers)
    problem = Problem(
        factors,
        tuple(weight for (weight,) in inputs.matrix("WEIGHTS")) or (1.0,) * len(factors),
        eligible,
        *_sizes(inputs, ground, eligible),
        compactness=inputs.number("COMPACTNESS"),
        rescale=inputs.flag("RESCALE"),
        limits=_limits(inputs, "FACTOR_LIMITS"),
        max_width=inputs.optional_count("MAX_WIDTH"),
        max_height=inputs.optional_count("MAX_HEIGHT"),
        max_corners=inputs.optional_count("MAX_CORNERS"),
        min_bridge=inputs.optional_count("MIN_BRIDGE"),
        known_best=inputs.optional_number("KNOWN_BEST"),
        sites=inputs.count("SITES"),
        min_separation=inputs.number("MIN_SEPARATION"),
        cell_metres=ground.sizes(),
        alternatives=inputs.count("ALTERNATIVES") if wants_alternatives else 0,
        include=_included_cells(inputs, grid, eligible, layers),
        totals=_limits(inputs, "FACTOR_TOTALS"),
        joint=inputs.flag("JOINT"),
    )
    return Study(problem, grid, ground, names, [source.scoring() for source in sources])


def _names(sources: list[RasterSource]) -> list[str]:
    """A model names each step's layer after its parameter, so there the band's own title says more."""
    names = [(source.name.startswith("OUTPUT") and source.band_title()) or source.name for source in sources]
    return [name if names.count(name) == 1 else f"{name} ({number})" for number, name in enumerate(names, 1)]


def _sizes(inputs: Inputs, ground: Ground, eligible: np.ndarray) -> tuple[int, int]:
    """The least and the greatest, in cells."""
    least = inputs.number("SIZE")
    most = inputs.number("MAX_SIZE") if inputs.given("MAX_SIZE") else least
    if least == 0:
        raise InputError(tr("{0} is 0. It must be above 0.", inputs.label("SIZE")))
    if most < least:
        raise InputError(
            tr("{0} is {1}, below the size of {2}.", inputs.label("MAX_SIZE"), figure(most), figure(least))
        )
    if inputs.choice("SIZE_UNIT") == 0:
        for name, size in (("SIZE", least), ("MAX_SIZE", most)):
            if not size.is_integer():
                raise InputError(
                    tr("{0} is {1} cells. Give a whole number, or use hectares.", inputs.label(name), figure(size))
                )
        return int(least), int(most)
    smallest, largest = ground.hectare_range(eligible)
    cells = [max(1, math.ceil(hectares / smallest * (1 - ROUNDING))) for hectares in (least, most)]
    inputs.log.note(tr("{0} ha takes {1:,} cells of {2:.4g} ha.", figure(least), cells[0], smallest))
    if largest > UNEQUAL_CELLS * smallest:
        inputs.log.warn(
            tr(
                "Cells cover from {0:.4g} to {1:.4g} ha in this CRS, so a site may be larger than asked. An "
                "equal-area CRS avoids that.",
                smallest,
                largest,
            )
        )
    return cells[0], cells[1]


def _limits(inputs: Inputs, name: str) -> tuple[Limit, ...]:
    """From rows of a factor's number and two ends, either of which may be empty."""
    limits = []
    for factor, lowest, highest in inputs.matrix(name):
        if not factor.is_integer():
            raise InputError(tr("{0} names factor {1}. Give its number, from 1.", inputs.label(name), figure(factor)))
        limits.append(Limit(int(factor) - 1, float(np.fmax(lowest, -math.inf)), float(np.fmin(highest, math.inf))))
    return tuple(limits)


def _included_cells(
    inputs: Inputs, grid: Grid, eligible: np.ndarray, layers: list[tuple[str, np.ndarray]]
) -> np.ndarray:
    """(cells, 2): the row and column under each point of `INCLUDE`."""
    if not inputs.given("INCLUDE"):
        return np.zeros((0, 2), np.int64)
    points = Features(inputs, "INCLUDE", tr("Point"), ids=False)
    points.locate()
    crs = points.crs if is_on_earth(points.crs) else grid.crs
    cells = []
    for index, geometry in enumerate(points.geometries):
        parts = paths(geometry) or [points.xy(points.crs)[[index]]]
        if any(len(part) > 1 for part in parts):
            raise InputError(tr('{0} needs points, and "{1}" has other shapes.', inputs.label("INCLUDE"), points.name))
        for position in point_positions(reproject(np.vstack(parts), crs, grid.crs), grid):
            if not ((position >= 0) & (position <= grid.shape)).all():
                raise InputError(tr("{0} cannot be included: it lies outside the grid.", points.label(index)))
            cell = tuple(np.minimum(position, np.array(grid.shape) - 1).astype(int))
            if not eligible[cell]:
                empty = [name for name, values in layers if np.isnan(values[cell])]
                cause = (
                    tr('"{0}" has no data there', empty[0])
                    if empty
                    else tr("the mask, the study area or the features to avoid bar its cell")
                )
                raise InputError(tr("{0} cannot be included: {1}.", points.label(index), cause))
            cells.append(cell)
    return np.unique(np.array(cells, np.int64).reshape(-1, 2), axis=0)
