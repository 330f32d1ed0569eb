"""Straight-line distances, on a map or on the Earth.

A *position* is two map coordinates in kilometres, or three coordinates on the unit sphere from `on_earth`.
"""

import numpy as np

from .tolerances import NOISE, TINY

RADIUS = 6378.137
FLATTENING = 1 / 298.257223563
"""Of WGS 84."""
LONGEST_CHORD = 4 - NOISE
"""Squared, on the unit sphere. Opposite points would divide by 0."""


def on_earth(degrees: np.ndarray) -> np.ndarray:
    """The positions of (longitude, latitude) pairs: the ellipsoid is stretched along its axis into a sphere."""
    longitude, latitude = np.moveaxis(np.radians(degrees), -1, 0)
    reduced = np.arctan2((1 - FLATTENING) * np.sin(latitude), np.cos(latitude))
    return np.stack([np.cos(reduced) * np.cos(longitude), np.cos(reduced) * np.sin(longitude), np.sin(reduced)], -1)


def to_degrees(positions: np.ndarray) -> np.ndarray:
    """The inverse of `on_earth`, with longitudes from −180 to 180."""
    x, y, z = np.moveaxis(positions, -1, 0)
    return np.degrees(np.stack([np.arctan2(y, x), np.arctan2(z, (1 - FLATTENING) * np.hypot(x, y))], -1))


def between(one: np.ndarray, other: np.ndarray, shares: np.ndarray | float) -> np.ndarray:
    """The position on the shortest way between each pair, at this share of the straight line from one to the other."""
    positions = one + np.asarray(shares)[..., None] * (other - one)
    if positions.shape[-1] == 2:
        return np.asarray(positions)
    return np.asarray(positions / np.linalg.norm(positions, axis=-1, keepdims=True))


def kilometres(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Between positions, broadcast together.

    On the Earth this is the length of the great ellipse, in closed form because millions of pairs are needed. It is
    the geodesic to three parts in a million up to 10,000 km.
    """
    steps = [one[..., axis] - other[..., axis] for axis in range(one.shape[-1])]
    if len(steps) == 2:
        return np.asarray(np.sqrt(steps[0] ** 2 + steps[1] ** 2))
    chord = np.clip(steps[0] ** 2 + steps[1] ** 2 + steps[2] ** 2, TINY, LONGEST_CHORD)
    angle = 2 * np.arcsin(np.sqrt(chord) / 2)
    bend = np.sqrt(chord * (1 - chord / 4)) / angle
    # The mean, along the arc, of the squared share of its direction that is parallel to the axis.
    axial = ((1 + bend) * steps[2] ** 2 / chord + (1 - bend) * (one[..., 2] + other[..., 2]) ** 2 / (4 - chord)) / 2
    return np.asarray(np.where(chord > TINY, RADIUS * angle * np.sqrt(1 - FLATTENING * (2 - FLATTENING) * axial), 0))
