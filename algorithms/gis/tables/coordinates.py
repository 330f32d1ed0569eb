"""Places that a table gives as longitude and latitude."""

import math
import re
from collections.abc import Callable, Sequence

import numpy as np

from ....solvers.core.errors import InputError
from ....solvers.core.language import tr
from .names import plain
from .numbers import is_missing, to_number

LONGITUDES = ("longitude", "lon", "long", "lng", "longitud")
LATITUDES = ("latitude", "lat", "latitud")
_SEXAGESIMAL = re.compile(
    r"([-+NSEW]?)\s*(\d+(?:\.\d+)?)\s*[°º]?\s*"
    r"(?:(?<=[°º\s])(\d+(?:\.\d+)?)\s*['\u2032\u2019]\s*(?:(\d+(?:\.\d+)?)\s*(?:[\"\u2033\u201d]|'')?)?)?\s*([NSEW]?)"
)
"""Such as 3.5°W or 40°25'08"N: a sign, degrees, minutes, seconds and a hemisphere."""


def coordinate_columns(names: Sequence[str]) -> tuple[int, int] | None:
    """The positions of the longitude and the latitude: by their bare names, or the one pair such as stop_lon."""
    bare = [plain(name) for name in names]
    longitudes = [bare.index(name) for name in LONGITUDES if name in bare]
    latitudes = [bare.index(name) for name in LATITUDES if name in bare]
    if longitudes and latitudes:
        return longitudes[0], latitudes[0]
    words = [re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).casefold()) for name in names]
    rests = [_without(kind, words) for kind in (LONGITUDES, LATITUDES)]
    pairs = [(rests[0][rest], rests[1][rest]) for rest in rests[0] if rest in rests[1]]
    return pairs[0] if len(pairs) == 1 else None


def _without(kind: Sequence[str], names: list[list[str]]) -> dict[tuple[str, ...], int]:
    """The position of each name that has one of some words, by its other words."""
    return {
        tuple(word for word in words if word not in kind): position
        for position, words in enumerate(names)
        if set(words) & set(kind)
    }


def to_coordinate(value: object) -> float:
    """NaN where a cell is no coordinate. Degrees have no thousands, so a point or a comma is the decimal mark."""
    if not isinstance(value, str):
        return to_number(value)
    text = value.strip().replace(",", ".").replace("−", "-")
    if not math.isnan(number := to_number(text)):
        return number
    parts = _SEXAGESIMAL.fullmatch(text.upper())
    if not parts or (parts[1] and parts[5]):
        return math.nan
    size = float(parts[2]) + float(parts[3] or 0) / 60 + float(parts[4] or 0) / 3600
    return -size if (parts[1] or parts[5]) in ("-", "S", "W") else size


def to_degrees(cells: Sequence[Sequence[object]], names: Sequence[str], label: Callable[[int], str]) -> np.ndarray:
    """(rows, 2) from pairs of cells, with longitudes from −180 to 180, and NaN where either cell is empty."""
    xy = np.array([[to_coordinate(cell) for cell in row] for row in cells], float).reshape(-1, 2)
    for row, axis in np.argwhere(~(np.abs(xy) <= (360, 90))).tolist():
        if not is_missing(cell := cells[row][axis]):
            kind = tr("a latitude in degrees") if axis else tr("a longitude in degrees")
            raise InputError(tr('{0} has the {1} "{2}", which is not {3}.', label(row), names[axis], cell, kind))
    xy[np.isnan(xy).any(axis=1)] = math.nan
    beyond = np.abs(xy[:, 0]) > 180
    xy[beyond, 0] -= 360 * np.sign(xy[beyond, 0])
    return xy
