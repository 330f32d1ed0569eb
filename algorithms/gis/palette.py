"""A series of colours in which each is as far as it can be from all before it.

So any few of the first fifty can be told apart, whichever they are. Distances are those of CIELAB.
"""

import itertools
from functools import cache

import numpy as np

COLOURS = ("#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7b4fa3", "#b8a800")
"""The first ones, which stay apart for colour-blind readers."""
SERIES_LENGTH = 256
CHANNEL_LEVELS = range(0, 256, 17)
LIGHTNESS = (35, 80)
CHROMA = (25, 80)
"""The ranges that show on a pale map, and are neither grey nor glaring."""
RGB_TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


def colour(index: int) -> str:
    """The series starts again at its end."""
    return COLOURS[index] if index < len(COLOURS) else _series()[index % SERIES_LENGTH]


def lab(colours: list[str]) -> np.ndarray:
    """(colours, 3), by the standard formulas from sRGB. None of ours is dark enough for their linear part."""
    rgb = np.array([list(bytes.fromhex(name[1:])) for name in colours]) / 255
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    x, y, z = np.cbrt(linear @ RGB_TO_XYZ.T / RGB_TO_XYZ.sum(axis=1)).T
    return np.column_stack([116 * y - 16, 500 * (x - y), 200 * (y - z)])


@cache
def _series() -> list[str]:
    names = [f"#{bytes(rgb).hex()}" for rgb in itertools.product(CHANNEL_LEVELS, repeat=3)]
    places = lab(names)
    lightness = places[:, 0]
    chroma = np.hypot(places[:, 1], places[:, 2])
    usable = (lightness == lightness.clip(*LIGHTNESS)) & (chroma == chroma.clip(*CHROMA))
    nearest = np.linalg.norm(places[:, None] - lab(list(COLOURS)), axis=2).min(axis=1) * usable
    series = list(COLOURS)
    while len(series) < SERIES_LENGTH:
        farthest = int(nearest.argmax())
        series.append(names[farthest])
        nearest = np.minimum(nearest, np.linalg.norm(places - places[farthest], axis=1))
    return series
