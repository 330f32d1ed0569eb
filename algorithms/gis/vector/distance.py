"""The ground distance from every cell's centre to the nearest feature, however far off the grid that lies.

Blocks of cells are quartered down to single cells, and each keeps only the segments that can be the nearest to some
point of it. Let a block lie within r of its centre, from which segment s is at the distance d_s in the direction u_s,
and let b be the nearest. A step v from the centre, the distance to s is at least d_s − u_s·v, as it is convex, and that
to b is at most d_b − u_b·v + r² / 2d_b. So s cannot be the nearest anywhere in the block if

    d_s − d_b > min(2r, r |u_s − u_b| + r² / 2d_b).

That leaves a few segments for each block, and the result is exact.
"""

import itertools

import numpy as np
from qgis import core

from ....solvers.core.distance import kilometres, on_earth
from ....solvers.core.errors import InputError
from ....solvers.core.language import tr
from ...log import Log
from ..ground import AXES, Ground, metres_per_unit
from ..projection import DEGREES, full_turn, is_in_degrees, reproject, spatial_reference
from ..raster.grid import Grid
from .on_grid import cells_inside, crs_of, paths_near, read_paths

TILE = 256
"""The side of the largest block, in cells. A power of 2."""
PIECE_METRES = 1000
"""Lines are cut into pieces this long, which stay within 2 cm of the Earth's curve."""
MOST_PIECES = 1_000_000
"""Added by that cutting. Past it the pieces get longer."""
BAR_AT_END = 90
"""Percent of the progress bar."""


def distances(source: core.QgsFeatureSource, grid: Grid, ground: Ground, log: Log) -> np.ndarray:
    """(rows, columns) in metres: 0 inside a polygon, and NaN for a cell that is not on the Earth."""
    inside = cells_inside(paths_near(source, 0, grid, ground, log), grid)
    if ground.unit and not full_turn(grid.crs):
        metres = _measured(source, grid, inside, ground.unit, log)
        reach = np.ceil(np.nanmax(metres) / ground.sizes()[0, 0])
        surroundings = grid.window(-reach, grid.shape + reach)
        if metres_per_unit(surroundings.to_map(surroundings.lattice(3)).reshape(-1, 2), grid.crs):
            return metres
    return _measured(source, grid, inside, None, log)


def _measured(
    source: core.QgsFeatureSource, grid: Grid, inside: np.ndarray, unit: float | None, log: Log
) -> np.ndarray:
    """On the map, with this many metres to its unit, or else on the ellipsoid."""
    starts, ends = _segments(source, grid, unit, log)
    metres = np.empty(grid.shape, np.float32)
    corners = list(itertools.product(range(0, grid.shape[0], TILE), range(0, grid.shape[1], TILE)))
    for done, (top, left) in enumerate(corners):
        log.check_cancel()
        log.progress(BAR_AT_END * done / len(corners))
        tile = np.s_[top : top + TILE, left : left + TILE]
        outside = np.argwhere(~inside[tile])
        centres = _in_metres(grid.to_map(outside + np.array([top, left]) + 0.5), grid.crs, unit)
        side = 1 << (max(inside[tile].shape) - 1).bit_length()
        square = np.full((side, side, starts.shape[1]), np.nan)
        square[tuple(outside.T)] = centres
        nearest = _nearest_points(square, starts, ends)[tuple(outside.T)]
        metres[tile] = 0
        metres[tile][tuple(outside.T)] = (
            _lengths(nearest - centres) if unit else 1000 * kilometres(centres / AXES, nearest / AXES)
        )
    return metres


def _in_metres(xy: np.ndarray, crs: core.QgsCoordinateReferenceSystem, unit: float | None) -> np.ndarray:
    """On the map where that is true to scale, and otherwise in space, from the Earth's centre."""
    return xy * unit if unit else on_earth(reproject(xy, crs, DEGREES)) * AXES


def _segments(source: core.QgsFeatureSource, grid: Grid, unit: float | None, log: Log) -> tuple[np.ndarray, np.ndarray]:
    """Their starts and ends, as `_in_metres` gives them."""
    crs = crs_of(source, grid, log)
    shapes = read_paths(source, crs, log)
    if crs != grid.crs or not unit:
        reference = spatial_reference(crs)
        own_unit = reference.GetAngularUnits() * AXES[0] if is_in_degrees(crs) else reference.GetLinearUnits()
        shapes = shapes.densified(max(PIECE_METRES / own_unit, shapes.length() / MOST_PIECES))
    if unit:
        shapes = shapes.moved(reproject(shapes.xy, crs, grid.crs))
    shapes = shapes.moved(_in_metres(shapes.xy, crs, unit))
    if not len(shapes.xy):
        raise InputError(tr('"{0}" has no feature with a place, to measure a distance to.', source.sourceName()))
    first, last = shapes.segments()
    return shapes.xy[first], shapes.xy[last]


def _lengths(vectors: np.ndarray) -> np.ndarray:
    return np.asarray(np.sqrt(np.einsum("...i,...i", vectors, vectors)))


def _boxes(points: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """The low and high corners of each block's bounding box, level by level from the whole square to its points."""

    def merged(corners: np.ndarray, extreme: np.ufunc) -> np.ndarray:
        rows = extreme(corners[::2], corners[1::2])
        return np.asarray(extreme(rows[:, ::2], rows[:, 1::2]))

    levels = [(points, points)]
    while len(levels[-1][0]) > 1:
        levels.append((merged(levels[-1][0], np.fmin), merged(levels[-1][1], np.fmax)))
    return levels[::-1]


def _nearest_points(points: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """For each of (side, side, dimensions) points that is not NaN, the nearest point on any segment."""
    spans = ends - starts
    squares = np.maximum(_lengths(spans) ** 2, np.finfo(float).tiny)
    nearest = np.full(points.shape, np.nan)
    # Pairs of a block and a segment that is still in the running. Those of one block follow each other.
    segment = np.arange(len(starts))
    block = np.zeros(len(starts), int)
    for low, high in _boxes(points):
        side = len(low)
        centres = ((low + high) / 2).reshape(side * side, -1)
        radii = _lengths(high - low).ravel() / 2
        filled = ~np.isnan(radii[block])
        block = block[filled]
        segment = segment[filled]
        if not len(block):
            break
        offsets = starts.take(segment, axis=0) - centres.take(block, axis=0)
        along = spans.take(segment, axis=0)
        offsets += along * np.clip(-np.einsum("ij,ij->i", offsets, along) / squares[segment], 0, 1)[:, None]
        distance = _lengths(offsets)
        best = _best_of_group(block, distance)
        if side == len(points):
            nearest.reshape(side * side, -1)[block] = centres[block] + offsets[best]
            break
        with np.errstate(invalid="ignore", divide="ignore"):
            directions = offsets / distance[:, None]
            radius = radii[block]
            slack = radius * _lengths(directions - directions[best]) + radius**2 / (2 * distance[best])
        kept = distance - distance[best] <= np.fmin(2 * radius, slack)
        row, column = np.divmod(block[kept], side)
        top_left = 2 * row * 2 * side + 2 * column
        block = np.concatenate([top_left + step for step in (0, 1, 2 * side, 2 * side + 1)])
        segment = np.tile(segment[kept], 4)
    return nearest


def _best_of_group(groups: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each entry, the index of a least value in its run of equal groups."""
    is_first = np.append(True, groups[1:] != groups[:-1])
    run = np.cumsum(is_first) - 1
    least = np.minimum.reduceat(values, np.flatnonzero(is_first))
    winners = np.flatnonzero(values == least[run])
    best = np.empty(len(least), int)
    best[run[winners]] = winners
    return np.asarray(best[run])
