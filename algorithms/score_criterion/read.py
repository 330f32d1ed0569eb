"""The grid of a criterion, and what is measured on it."""

import math
from dataclasses import dataclass
from enum import IntEnum
from functools import partial

import numpy as np
from qgis import core

from ...solvers.core.errors import InputError
from ...solvers.core.language import tr
from ..framework.inputs import Inputs
from ..gis.ground import Ground, metres_per_unit
from ..gis.projection import DEGREES, is_in_degrees, is_on_earth, reproject, spatial_reference
from ..gis.raster.fills import Zero
from ..gis.raster.grid import ALIGNED, Grid
from ..gis.raster.slope import slope
from ..gis.raster.source import RasterSource
from ..gis.raster.warp import Content
from ..gis.vector.distance import distances
from ..gis.vector.on_grid import read_paths
from .scores import Scale, Scoring

FOOT = 0.3048
FEET = ("ft", "foot", "feet", "us survey foot", "us-ft", "ftus", "foot_us", "international foot")
METRES = ("m", "metre", "metres", "meter", "meters")


class Measure(IntEnum):
    """The options of `MEASURE`."""

    VALUE = 0
    SLOPE = 1
    DISTANCE = 2


@dataclass(frozen=True)
class Criterion:
    """What was measured of one layer."""

    layer: str
    title: str
    """Of the measured values, with their unit."""
    score_title: str
    """It has no unit, or a score would be read as a slope or a distance."""
    grid: Grid
    values: np.ndarray
    """(rows, columns), with NaN for no data."""


def measure(inputs: Inputs, scale: Scale) -> Criterion:
    """Reads the layer, and measures it on its grid."""
    kind = Measure(inputs.choice("MEASURE"))
    if inputs.given("RASTER") == inputs.given("FEATURES"):
        raise InputError(tr("Give either {0} or {1}.", inputs.label("RASTER"), inputs.label("FEATURES")))
    if inputs.given("FEATURES") and kind is not Measure.DISTANCE:
        raise InputError(
            tr("Of features, only the distance can be measured. Choose it as the {0}.", inputs.label("MEASURE"))
        )
    if inputs.given("RASTER") and kind is Measure.DISTANCE:
        raise InputError(
            tr("A distance is measured to {0}. Turn the raster into features first.", inputs.label("FEATURES"))
        )
    grid = _read_grid(inputs, scale)
    if kind is Measure.DISTANCE:
        source = inputs.source("FEATURES")
        name = source.sourceName()
        metres = distances(source, grid, Ground(grid), inputs.log)
        return Criterion(name, tr("Distance to {0} (m)", name), tr("Distance score of {0}", name), grid, metres)
    raster = inputs.raster("RASTER")
    if kind is Measure.SLOPE:
        in_degrees = partial(slope, metres_per_height=_height_unit(inputs, raster))
        degrees = raster.read(grid, zero=Zero.FILL, derive=in_degrees)
        if level := np.count_nonzero(degrees == 0):
            inputs.log.note(tr("Cells that are exactly level: {0:,}. Some may be lakes, which a slope favours.", level))
        return Criterion(
            raster.name, tr("Slope of {0} (degrees)", raster.name), tr("Slope score of {0}", raster.name), grid, degrees
        )
    content = Content.CLASSES if scale.scoring is Scoring.CLASSES else Content.VALUES
    return Criterion(raster.name, raster.name, tr("Score of {0}", raster.name), grid, raster.read(grid, content))


def _height_unit(inputs: Inputs, raster: RasterSource) -> float:
    """In metres."""
    if chosen := inputs.choice("HEIGHT_UNIT"):
        return 1.0 if chosen == 1 else FOOT
    named = raster.unit().strip().lower()
    if named in FEET + METRES:
        return FOOT if named in FEET else 1.0
    crs = raster.grid().crs
    unit = float(spatial_reference(crs).GetLinearUnits()) if crs.isValid() and not is_in_degrees(crs) else 1.0
    if unit != 1 or named:
        inputs.log.warn(
            tr(
                'A unit of height in "{0}" is taken to be {1:.4g} m, from its CRS. If it is not, set {2}.',
                raster.name,
                unit,
                inputs.label("HEIGHT_UNIT"),
            )
        )
    return unit


def _read_grid(inputs: Inputs, scale: Scale) -> Grid:
    template = next((name for name in ("GRID", "RASTER") if inputs.given(name)), None)
    if not inputs.given("CELL_SIZE"):
        if template is None:
            raise InputError(tr("Features need {0} or {1}.", inputs.label("GRID"), inputs.label("CELL_SIZE")))
        return inputs.grid(template)
    cell = inputs.number("CELL_SIZE")
    if cell == 0:
        raise InputError(tr("{0} is 0. It must be above 0.", inputs.label("CELL_SIZE")))
    if template:
        own = inputs.grid(template)
        return _square_grid(inputs, _spread_over(own.rectangle()), own.crs, cell, 0)
    source = inputs.source("FEATURES")
    crs = source.sourceCrs() if is_on_earth(source.sourceCrs()) else core.QgsCoordinateReferenceSystem()
    if not crs.isValid():
        inputs.log.warn(tr('"{0}" has no CRS. Its units are taken as metres.', source.sourceName()))
    if inputs.given("EXTENT"):
        return _square_grid(inputs, _spread_over(inputs.extent(crs)), crs, cell, 0)
    xy = read_paths(source, crs, inputs.log).xy
    if not len(xy):
        raise InputError(tr('"{0}" has no feature with a place, to measure a distance to.', source.sourceName()))
    return _square_grid(inputs, xy, crs, cell, float(scale.values.max(initial=0)))


def _spread_over(box: core.QgsRectangle) -> np.ndarray:
    xs = np.linspace(box.xMinimum(), box.xMaximum(), 21)
    ys = np.linspace(box.yMinimum(), box.yMaximum(), 21)
    return np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 2)


def _square_grid(
    inputs: Inputs, xy: np.ndarray, crs: core.QgsCoordinateReferenceSystem, cell: float, margin: float
) -> Grid:
    """Cells of this many metres, over the points and a margin. Its lines are at multiples, so such grids coincide."""
    unit = metres_per_unit(xy, crs)
    if unit is None:
        lon_lat = reproject(xy, crs, DEGREES)
        crs = _crs_in_metres(lon_lat[np.isfinite(lon_lat).all(axis=1)])
        xy = reproject(lon_lat, DEGREES, crs)
        unit = 1.0
    side = cell / unit
    left, bottom = np.floor((np.nanmin(xy, axis=0) - margin / unit) / side + ALIGNED).tolist()
    right, top = np.ceil((np.nanmax(xy, axis=0) + margin / unit) / side - ALIGNED).tolist()
    shape = (max(int(top - bottom), 1), max(int(right - left), 1))
    grid = Grid(crs, (left * side, side, 0, top * side, 0, -side), shape)
    grid.require_room(inputs.label("CELL_SIZE"))
    if crs.isValid():
        inputs.log.note(tr("The grid is in {0}.", crs.authid() or crs.toProj()))
    return grid


def _crs_in_metres(lon_lat: np.ndarray) -> core.QgsCoordinateReferenceSystem:
    """The UTM zone of the points' middle, or where they are too wide for that, an equal-area map centred on them."""
    if not len(lon_lat) or np.abs(lon_lat[:, 1]).max() > 90:
        raise InputError(tr("The layer does not lie on the Earth in its CRS. Assign its true CRS."))
    turn = 360
    longitudes = np.sort(lon_lat[:, 0] % turn)
    gaps = np.diff(longitudes, append=longitudes[0] + turn)
    # The middle of the data is opposite that of the widest gap between its longitudes.
    longitude = (longitudes[gaps.argmax()] + gaps.max() / 2) % turn - turn / 2
    latitude = (lon_lat[:, 1].min() + lon_lat[:, 1].max()) / 2
    zone = math.floor((longitude + 180) / 6) % 60 + 1
    utm = core.QgsCoordinateReferenceSystem(f"EPSG:{(32600 if latitude >= 0 else 32700) + zone}")
    xy = reproject(lon_lat, DEGREES, utm)
    if np.isfinite(xy).all() and metres_per_unit(xy, utm):
        return utm
    definition = f"+proj=laea +lat_0={latitude:.0f} +lon_0={longitude:.0f} +datum=WGS84 +units=m"
    return core.QgsCoordinateReferenceSystem.fromProj(definition)
