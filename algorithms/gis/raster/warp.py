"""Bringing cells from one grid onto another."""

import re
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem

from ....solvers.core.language import tr
from ..projection import DEGREES, full_turn, is_in_degrees, reproject, turns_between
from .grid import Grid

KERNEL_CELLS = 3
"""Read beyond a grid's footprint, for interpolation."""
BULGE = 0.01
"""The share of a footprint's size by which its sides may curve out between the points that were reprojected."""
POSITION_ERROR = 0.001
"""In cells: what GDAL may give up for speed."""


class Content(Enum):
    """What a raster holds, which decides how it is warped."""

    CLASSES = tr("by nearest neighbour")
    VALUES = tr("smoothly (bilinear)")
    AMOUNTS = tr("so that its totals are kept")


@dataclass(frozen=True)
class Piece:
    """Cells on their own grid, with NaN for no data."""

    grid: Grid
    values: np.ndarray


def windows(own: Grid, grid: Grid, context: int = 0) -> list[tuple[Grid, np.ndarray, np.ndarray]]:
    """The parts of a raster that a grid needs, with `context` more cells around: two where it crosses the seam.

    Each is the raster's grid, moved by whole turns to lie under the other, and the corners of a window on that.
    """
    footprint = grid.footprint(own.crs)
    if footprint is None:
        return [(own, np.zeros(2, int), np.array(own.shape))]
    found = []
    for shift in turns_between(own.x_range(), (footprint[:, 0].min(), footprint[:, 0].max()), full_turn(own.crs)):
        moved = own.shifted(shift)
        positions = moved.to_positions(footprint)
        aligned = moved.offset_of(grid) is not None
        margin = context + (0 if aligned else KERNEL_CELLS + BULGE * np.ptp(positions, axis=0).max())
        first, last = moved.around(positions, margin)
        if (last > first).all():
            found.append((moved, first, last))
    return found


def joined(pieces: list[Piece]) -> list[Piece]:
    """One piece where they are the two ends of a raster of the whole world, so that its seam does not show."""
    base = pieces[0].grid
    offsets = [offset for piece in pieces if (offset := base.offset_of(piece.grid)) is not None]
    if len(pieces) == 1 or len(offsets) < len(pieces):
        return pieces
    ends = [offset + piece.grid.shape for offset, piece in zip(offsets, pieces, strict=True)]
    whole = base.window(np.min(offsets, axis=0), np.max(ends, axis=0))
    if whole.shape[1] > sum(piece.grid.shape[1] for piece in pieces):
        return pieces
    return [Piece(whole, onto(whole, pieces, Content.CLASSES))]


def onto(grid: Grid, pieces: list[Piece], content: Content) -> np.ndarray:
    """Each cell takes its value from the first piece that has one."""
    layers = []
    for piece in pieces:
        offset = grid.offset_of(piece.grid)
        layers.append(_warped(piece, grid, content) if offset is None else _pasted(piece.values, offset, grid.shape))
    for layer in layers[1:]:
        np.copyto(layers[0], layer, where=np.isnan(layers[0]))
    return layers[0]


def _pasted(values: np.ndarray, offset: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    if values.shape == shape and not offset.any():
        return values
    top, left = np.clip(offset, 0, shape)
    bottom, right = np.clip(offset + values.shape, 0, shape)
    canvas = np.full(shape, np.nan, values.dtype)
    canvas[top:bottom, left:right] = values[top - offset[0] :, left - offset[1] :][: bottom - top, : right - left]
    return canvas


def _warped(piece: Piece, grid: Grid, content: Content) -> np.ndarray:
    own = piece.grid
    values = piece.values
    if 1 in values.shape:  # GDAL would fall back on the nearest neighbour.
        own = own.window(np.full(2, -1), np.array(values.shape) + 1)
        values = np.pad(values, 1, constant_values=np.nan)
    method = {Content.CLASSES: "near", Content.VALUES: "bilinear", Content.AMOUNTS: "sum"}[content]
    if own.crs != grid.crs:
        own = _clear_of_the_edge(own)
        grid = _clear_of_the_edge(grid)
    canvas = grid.dataset(np.full(grid.shape, np.nan, values.dtype), np.nan)
    gdal.Warp(canvas, own.dataset(values, np.nan), resampleAlg=method, errorThreshold=POSITION_ERROR)
    return np.asarray(canvas.ReadAsArray())


def _clear_of_the_edge(grid: Grid) -> Grid:
    """The same cells, on a map centred on them if they reach the edge of theirs. GDAL wraps only longitudes."""
    turn = full_turn(grid.crs)
    if turn is None or is_in_degrees(grid.crs):
        return grid
    xy = grid.to_map(np.array([[0.5, -0.5], [0.5, 0.5], [0.5, 1.5]]) * grid.shape)
    lon_lat = reproject(xy, grid.crs, DEGREES)
    if not (np.abs(reproject(lon_lat, DEGREES, grid.crs) - xy) > turn / 2).any():
        return grid
    centred = QgsCoordinateReferenceSystem.fromProj(re.sub(r"lon_0=\S+", f"lon_0={lon_lat[1, 0]}", grid.crs.toProj()))
    return replace(grid.shifted(reproject(lon_lat, DEGREES, centred)[1, 0] - xy[1, 0]), crs=centred)
