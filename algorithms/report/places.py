"""Places as a phone or a web map takes them."""

import math

import numpy as np
from qgis import core

from ..gis.projection import DEGREES, is_on_earth, reproject


def latitudes_and_longitudes(xy: np.ndarray, crs: core.QgsCoordinateReferenceSystem) -> list[str]:
    """To about ten metres. It is "" for a point with no known place on the Earth."""
    if not is_on_earth(crs):
        return [""] * len(xy)
    pairs = reproject(xy, crs, DEGREES).tolist()
    return [f"{latitude:.4f}, {longitude:.4f}" if math.isfinite(latitude) else "" for longitude, latitude in pairs]
