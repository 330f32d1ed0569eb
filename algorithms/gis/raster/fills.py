"""Values that fill a raster's empty cells although the file does not declare them as no data.

Where a value can be nothing else, its cells are left out. Where it may be real they are kept. Both get a warning.
"""

from enum import Enum, auto

import numpy as np

from ....solvers.core.language import tr
from ...log import Log

SURE_FILLS = (
    *(-999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99_999, -999_999, -9_999_999),
    *(-32_768, -32_767, 32_767, 65_535, -(2**31), 1 - 2**31, 2**31 - 1, 2**32 - 1, -(2**63), 2**63, 2**64),
    *(-1e20, 1e20, -1e30, 1e30, -1e38, 1e38, 9.96921e36),
)
"""By custom, the extremes of the integer types, and the defaults of climate models and netCDF."""
DOUBTFUL_FILLS = (-99, -128, 127, 255, 9999, 99_999)
"""Also customary, but people give such values to classes and costs."""
FILL_TOLERANCE = 1e-7
ISOLATION = 0.5
"""A fill stands apart where no other value reaches this share of it."""
COMMON = 0.01
"""A fill that does not stand apart is suspect where it is the extreme, and covers this share of the cells."""
OUTLYING = 1000
"""Any extreme is suspect that is common, and this many times as large as all other values."""
FEW_VALUES = 3
"""So is one that is common and the only negative value, beside at least this many others. Fewer may be a code."""
SAMPLE = 10_000
"""The cells in which those others are looked for."""
LEAST_CORNER = 3
"""Cells. Fewer zeros at a single corner may be there by chance."""
ON_THE_BORDER = 0.9
"""The share of a raster's zeros that must lie at the ends of its rows and columns, to be a border."""
CLIFF = 1.5
"""Real values fade to 0. Beside a border, they are over this many times their own change from cell to cell."""
FOOTPRINT_ERROR = 0.02
"""The share of its area by which a reprojected raster's data may differ from a quadrilateral."""
MANY_VALUES = 50
"""A raster with fewer may be a drawing of zones, in which 0 is a class."""


class Zero(Enum):
    """What a border of zeros can mean to the caller."""

    VALUE = auto()
    """It says "none here", as in masks and amounts."""
    SUSPECT = auto()
    FILL = auto()
    """It is not ground, as in elevation."""


def clear_fills(values: np.ndarray, name: str, zero: Zero, log: Log) -> None:
    """Sets to NaN the sure fills among (rows, columns) stored values, and warns of all."""
    for extreme_of in (np.fmin, np.fmax):
        while _clear_extreme(values, extreme_of, name, log):  # A mosaic may have several.
            pass
    border = None if zero is Zero.VALUE else _border_of_zeros(values)
    if border is None:
        return
    if zero is Zero.FILL or _is_margin(values, border):
        _leave_out(values, border, 0, name, log)
    else:
        log.warn(
            tr(
                '"{0}" has a border of {1:,} cells that are 0, and they are used. If 0 stands for no data, declare '
                "it in the layer's properties, or with gdal_edit -a_nodata.",
                name,
                border.sum(),
            )
        )


def _is_among(value: float, fills: tuple[float, ...]) -> bool:
    return any(abs(value - fill) <= FILL_TOLERANCE * abs(fill) for fill in fills)


def _clear_extreme(values: np.ndarray, extreme_of: np.ufunc, name: str, log: Log) -> bool:
    """Whether the least or greatest value was a sure fill."""
    extreme = float(extreme_of.reduce(values, axis=None))
    sure = _is_among(extreme, SURE_FILLS)
    is_customary = sure or _is_among(extreme, DOUBTFUL_FILLS)
    if (extreme < 0) != (extreme_of is np.fmin):
        return False
    cells = values == extreme
    is_common = np.count_nonzero(cells) >= max(2, COMMON * cells.size)
    if not is_customary:
        if is_common and _is_outlying(values, extreme):
            _warn_of_use(cells, extreme, name, log)
        return False
    runner_up = float(extreme_of.reduce(values, axis=None, where=~cells, initial=0))
    if extreme > 0 and runner_up == 0:  # A mask of 0 and 255, say.
        return False
    apart = runner_up / extreme < ISOLATION or (sure and _is_among(runner_up, SURE_FILLS))
    if sure and apart:
        _leave_out(values, cells, extreme, name, log)
        return True
    if apart or ((sure or extreme == 255) and abs(extreme - runner_up) > 1 and cells.mean() >= COMMON):
        _warn_of_use(cells, extreme, name, log)
    return False


def _is_outlying(values: np.ndarray, extreme: float) -> bool:
    """Whether a value that is no customary fill, such as −8888 or 10¹⁰, is unlike all others."""
    sample = values.flat[:: values.size // SAMPLE + 1]
    others = np.unique(sample[(sample != extreme) & ~np.isnan(sample)])
    if len(others) < FEW_VALUES:
        return False
    return bool(extreme < 0 <= others.min() or abs(extreme) >= OUTLYING * float(np.abs(others).max()))


def _warn_of_use(cells: np.ndarray, value: float, name: str, log: Log) -> None:
    log.warn(
        tr(
            '"{0}" has the value {1:.10g} in {2:,} cells, and they are used. If it stands for no data, declare '
            "it in the layer's properties, or with gdal_edit -a_nodata.",
            name,
            value,
            cells.sum(),
        )
    )


def _leave_out(values: np.ndarray, cells: np.ndarray, fill: float, name: str, log: Log) -> None:
    values[cells] = np.nan
    log.warn(
        tr(
            '"{0}" is filled with {1:.10g} in {2:,} cells, which it does not declare as no data. They are left out.',
            name,
            fill,
            cells.sum(),
        )
    )


def _border_of_zeros(values: np.ndarray) -> np.ndarray | None:
    """The zeros that reach a side in a straight line, where they look like a fill."""
    corners = (values[[0, 0, -1, -1], [0, -1, 0, -1]] == 0).sum()
    if not corners:
        return None
    zeros = values == 0
    if corners == 1 and zeros.sum() < LEAST_CORNER:
        return None
    border = np.zeros(values.shape, bool)
    rims = []
    steps = []
    # Each side in turn is the left one.
    for quarter in range(4):
        turned = np.rot90(values, quarter)
        depth = np.rot90(zeros, quarter).argmin(axis=1)
        empty = np.rot90(zeros, quarter).all(axis=1)
        np.rot90(border, quarter)[np.arange(turned.shape[1]) < np.where(empty, np.inf, depth)[:, None]] = True
        rows = np.flatnonzero((depth > 0) & (depth < turned.shape[1] - 1))
        rims.append(turned[rows, depth[rows]])
        steps.append(turned[rows, depth[rows] + 1] - rims[-1])
    rim = np.abs(np.concatenate(rims))
    step = np.abs(np.concatenate(steps))
    known = ~np.isnan(step)
    if not known.any() or border.sum() < ON_THE_BORDER * zeros.sum():
        return None
    framed = zeros[[0, -1]].all() and zeros[:, [0, -1]].all() and rim[known].min() > step[known].min()
    return border if framed or np.median(rim[known]) > CLIFF * np.median(step[known]) else None


def _is_margin(values: np.ndarray, border: np.ndarray) -> bool:
    """Whether the rest is a quadrilateral of varied values over most of the grid, as reprojecting a raster leaves."""
    data = ~border
    if not border[[0, 0, -1, -1], [0, -1, 0, -1]].all() or data.mean() < 0.5:
        return False
    if len(np.unique(values[:: len(values) // 100 + 1])) < MANY_VALUES:
        return False
    rows = np.flatnonzero(data.any(axis=1))
    lefts = data[rows].argmax(axis=1)
    rights = data.shape[1] - data[rows, ::-1].argmax(axis=1)
    rim = np.vstack([np.column_stack([rows + side, ends]) for side in (0, 1) for ends in (lefts, rights)])
    # Its corners are the furthest points along the diagonals or, where it is much tilted, along the axes.
    for directions in ([[1, 1], [1, -1]], [[1, 0], [0, 1]]):
        along = rim @ np.transpose(directions)
        one, other = (rim[along.argmax(axis=0)] - rim[along.argmin(axis=0)]).astype(float)
        area = abs(one[0] * other[1] - one[1] * other[0]) / 2  # Half the cross product of its diagonals.
        if abs(area / data.sum() - 1) < FOOTPRINT_ERROR:
            return True
    return False
