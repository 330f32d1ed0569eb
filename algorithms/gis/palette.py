"""A series of colours in which each is as far as it can be from all before it.

So any few of the first fifty can be told apart, whichever they are. Distances are those of Ottosson's Oklab. CIELAB
overrates the differences among greens, and would fill the series with them.
"""

import itertools
from functools import cache

import numpy as np

COLOURS = ("#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7b4fa3", "#b8a800")
"""The first ones, which stay apart for colour-blind readers."""
SERIES_LENGTH = 256
CHANNEL_LEVELS = range(0, 256, 17)
LIGHTNESS = (40, 78)
CHROMA = (10, 19)
"""The ranges that show on a pale map, and are neither muddy nor glaring."""
AXIS_WEIGHTS = (0.9, 1, 1)
"""Lightness counts for less, since a thin line shows its hue better."""
RGB_TO_CONES = np.array([[0.4122, 0.5363, 0.0514], [0.2119, 0.6807, 0.1074], [0.0883, 0.2817, 0.6300]])
CONES_TO_LAB = np.array([[0.2105, 0.7936, -0.0041], [1.9780, -2.4286, 0.4506], [0.0259, 0.7828, -0.8087]])


def colour(index: int) -> str:
    """The series starts again at its end."""
    return COLOURS[index] if index < len(COLOURS) else _series()[index % SERIES_LENGTH]


def lab(colours: list[str]) -> np.ndarray:
    """(colours, 3), from sRGB. Lightness runs to 100."""
    rgb = np.array([list(bytes.fromhex(name[1:])) for name in colours]) / 255
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    return np.asarray(100 * np.cbrt(linear @ RGB_TO_CONES.T) @ CONES_TO_LAB.T)


@cache
def _series() -> list[str]:
    names = [f"#{bytes(rgb).hex()}" for rgb in itertools.product(CHANNEL_LEVELS, repeat=3)]
    places = lab(names)
    lightness = places[:, 0]
    chroma = np.hypot(places[:, 1], places[:, 2])
    usable = (lightness == lightness.clip(*LIGHTNESS)) & (chroma == chroma.clip(*CHROMA))
    places *= AXIS_WEIGHTS
    nearest = np.linalg.norm(places[:, None] - lab(list(COLOURS)) * AXIS_WEIGHTS, axis=2).min(axis=1) * usable
    series = list(COLOURS)
    while len(series) < SERIES_LENGTH:
        farthest = int(nearest.argmax())
        series.append(names[farthest])
        nearest = np.minimum(nearest, np.linalg.norm(places - places[farthest], axis=1))
    return series
