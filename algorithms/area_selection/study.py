"""What is read from each kind of input, and kept to put a selection on the map."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry

from ...solvers.area_selection.problem import Problem
from ...solvers.core.errors import InputError
from ...solvers.core.language import tr
from ..framework.eligibility import refuse_negative
from ..framework.features import Features
from ..framework.inputs import Inputs
from ..gis.raster.grid import Grid
from ..gis.raster.source import RasterSource
from ..gis.raster.warp import Content

LOCKS = ("LOCKED_IN", "LOCKED_OUT")


@dataclass(frozen=True)
class Study:
    """A problem, and what is known of its units and features."""

    problem: Problem
    ids: np.ndarray | None = None
    """Of units that are not cells."""
    layer: Features | None = None
    rows: np.ndarray = field(default_factory=lambda: np.zeros(0, int))
    """(units,): the row of each in the layer."""
    geometries: Sequence[QgsGeometry] = ()
    """A multipolygon for each unit, where there is a layer."""
    crs: QgsCoordinateReferenceSystem = field(default_factory=QgsCoordinateReferenceSystem)
    grid: Grid | None = None
    """That of the cells, or of the first raster that was summed into polygons."""
    hectares: np.ndarray | None = None
    xy: np.ndarray | None = None
    """(units, 2): the places in a Marxan project."""
    other_names: Sequence[str] = ()
    """For each feature, a second name by which the table of targets may call it."""
    labels: Sequence[str] = ()
    """What the report calls each feature."""
    is_marxan: bool = False
    costs_hectares: bool = False


def refuse(inputs: Inputs, names: Sequence[str], source: str) -> None:
    """Parameters that have no meaning beside the `source` of the units."""
    for name in filter(inputs.given, names):
        raise InputError(tr("{0} cannot be used with {1}. Leave it empty.", inputs.label(name), inputs.label(source)))


def amount_rasters(inputs: Inputs) -> list[RasterSource]:
    """There may be none."""
    return inputs.rasters("AMOUNT_RASTERS") if inputs.given("AMOUNT_RASTERS") else []


def band_names(sources: Sequence[RasterSource]) -> tuple[list[str], list[str]]:
    """Each band's name, and its other name. A raster of one band gives its own, and others their bands' titles."""
    names = []
    others = []
    for source in sources:
        for band in range(1, source.bands + 1):
            numbered = f"{source.name} {band}"
            title = source.band_title(band)
            is_named = source.bands == 1 and not (title and source.name.startswith("OUTPUT"))
            names.append(source.name if is_named else title or numbered)
            others.append(title if is_named else numbered)
    return names, others


def unique(names: Sequence[str]) -> tuple[str, ...]:
    """Names that repeat get their place in the list."""
    counts = Counter(names)
    return tuple(name if counts[name] == 1 else f"{name} ({place})" for place, name in enumerate(names, 1))


def amount_bands(source: RasterSource, grid: Grid, is_used: np.ndarray | bool = True) -> Iterator[np.ndarray]:
    """Each band on the grid, with 0 for no data. None that `is_used` may be negative."""
    for band in range(1, source.bands + 1):
        values = np.nan_to_num(source.read(grid, Content.AMOUNTS, band if source.bands > 1 else None))
        is_negative = (values < 0) & is_used
        name = source.name if source.bands == 1 else f"{source.name} {band}"
        refuse_negative(name, tr("amount"), values[is_negative], np.argwhere(is_negative))
        yield values


def marked(source: RasterSource, grid: Grid) -> np.ndarray:
    """(rows, columns): where a raster of locks has a value other than 0."""
    return np.asarray(np.abs(source.read(grid, Content.CLASSES, 1)) > 0)
