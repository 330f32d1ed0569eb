"""Moving coordinates between CRSs, and the maps whose x goes round the Earth and starts again."""

import math
import re
from functools import lru_cache

import numpy as np
from osgeo import osr
from qgis.core import QgsCoordinateReferenceSystem

from .compat import quiet_projections, wkt

DEGREES = QgsCoordinateReferenceSystem("EPSG:4326")
POINTS_AT_ONCE = 100_000
PLACEHOLDER = re.compile(r'LOCAL_CS\[|ENGCRS\[|\w+\["(GCS_)?undefined', re.IGNORECASE)
"""The start of the WKT that formats such as GeoPackage, ENVI and Idrisi give a layer that has no CRS."""
MOST_TURNS = 2
"""A layer with the wrong CRS may span thousands of turns, and real ones lie within this many of each other."""
_UNUSABLE: list[osr.CoordinateTransformation] = []
"""Those that need a download which failed. Once let go of, they would enter GDAL's cache and be handed out again."""


def is_on_earth(crs: QgsCoordinateReferenceSystem) -> bool:
    """False for a missing CRS, for a format's placeholder, and for a local one."""
    return bool(crs.isValid() and not PLACEHOLDER.match(wkt(crs)))


def is_in_degrees(crs: QgsCoordinateReferenceSystem) -> bool:
    """QGIS does not call a CRS geographic where it knows it only from a file's own definition."""
    return bool(crs.isValid() and (crs.isGeographic() or spatial_reference(crs).IsGeographic()))


def spatial_reference(crs: QgsCoordinateReferenceSystem) -> osr.SpatialReference:
    """GDAL's form of a CRS, with x before y."""
    reference = osr.SpatialReference(wkt(crs))
    reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return reference


def reproject(xy: np.ndarray, source: QgsCoordinateReferenceSystem, target: QgsCoordinateReferenceSystem) -> np.ndarray:
    """NaN where a point has no place in the target. Without both CRSs, points stay as they are."""
    if source == target or not source.isValid() or not target.isValid():
        return xy
    flat = xy.reshape(-1, 2)
    references = (spatial_reference(source), spatial_reference(target))
    with quiet_projections():
        change = osr.CreateCoordinateTransformation(*references)
        moved = _transformed(flat, change)
        lost = np.isnan(moved[:, 0]) & np.isfinite(flat).all(axis=1)
        if lost.any() and getattr(osr, "GetPROJEnableNetwork", bool)():
            # PROJ may have chosen a datum grid that it cannot download. If so, it goes on with those that are
            # installed, for GDAL's warping too.
            osr.SetPROJEnableNetwork(False)
            offline = _transformed(flat, osr.CreateCoordinateTransformation(*references))
            if np.isnan(offline[lost]).all():
                osr.SetPROJEnableNetwork(True)
            else:
                _UNUSABLE.append(change)
                moved = offline
    return moved.reshape(xy.shape)


def _transformed(xy: np.ndarray, change: osr.CoordinateTransformation | None) -> np.ndarray:
    moved = np.full(xy.shape, np.nan)
    if change is not None:
        for first in range(0, len(xy), POINTS_AT_ONCE):
            batch = slice(first, first + POINTS_AT_ONCE)
            moved[batch] = np.array(change.TransformPoints(xy[batch].tolist()))[:, :2]
    return np.where(np.isfinite(moved), moved, np.nan)


def full_turn(crs: QgsCoordinateReferenceSystem) -> float | None:
    """The change in x that leads once round the Earth: 360 in degrees, and 40,075 km in Web Mercator.

    None for a map that does not repeat, which is any but a geographic or cylindrical one.
    """
    return _full_turn(wkt(crs)) if crs.isValid() else None


@lru_cache(maxsize=32)
def _full_turn(definition: str) -> float | None:
    crs = QgsCoordinateReferenceSystem.fromWkt(definition)
    if not is_on_earth(crs):
        return None
    if is_in_degrees(crs):
        return float(round(2 * math.pi / spatial_reference(crs).GetAngularUnits(), 6))
    # On a cylindrical map, the meridians are evenly spaced at every latitude, but for one jump at the map's edge.
    meridians = 12
    probes = np.stack(np.meshgrid(np.linspace(-173, 187, meridians + 1), [0, 50]), axis=-1)
    steps = np.diff(reproject(probes, DEGREES, crs)[..., 0])
    step = float(np.median(steps))
    even = np.isclose(steps, step, rtol=1e-9).sum(axis=1) >= meridians - 1
    return abs(step) * meridians if even.all() else None


def turns_between(moving: tuple[float, float], fixed: tuple[float, float], turn: float | None) -> list[float]:
    """The whole turns that, added to one range of x, make it meet another. Just 0 on a map that does not repeat."""
    if turn is None:
        return [0.0]
    first = max(math.ceil((fixed[0] - moving[1]) / turn), -MOST_TURNS)
    last = min(math.floor((fixed[1] - moving[0]) / turn), MOST_TURNS)
    return sorted((count * turn for count in range(first, last + 1)), key=abs)
