"""Kernels that measure a set of cells in a `Patch`.

A `state` is a flat int8 picture of the patch. The cells that matter lie in a `Box`, and those around it are out.
"""

from typing import NamedTuple

import numpy as np

from ..core.kernel import inner_kernel, lean_kernel, wide
from ..core.tolerances import ROUNDING
from .instance import Rules

OUT = 0
IN = 1
FREE = 2
"""A cell's state: not in the site, in it, or undecided."""


class Box(NamedTuple):
    """A rectangle of a patch, ends included."""

    top: int
    bottom: int
    left: int
    right: int
    width: int
    """Of the patch."""


class Core(NamedTuple):
    """The rows and the columns that a site must cross, ends included."""

    top: int
    bottom: int
    left: int
    right: int


@lean_kernel
def rows_of(box: Box) -> range:
    """The box's rows."""
    return range(box.top, box.bottom + 1)


@lean_kernel
def cells_of(box: Box, row: int) -> range:
    """The box's cells in one row."""
    return range(row * box.width + box.left, row * box.width + box.right + 1)


@inner_kernel
def sure_corners(state: np.ndarray, box: Box) -> int:
    """How many chosen cells are corners however the free cells are decided."""
    corners = 0
    for row in rows_of(box):
        for cell in cells_of(box, row):
            corners += (state[cell] == IN) & (state[cell - box.width] == OUT) & (state[cell - 1] == OUT)
    return corners


@inner_kernel
def sure_neck(state: np.ndarray, box: Box, min_bridge: int) -> tuple[int, int]:
    """A bridge that is too narrow however the free cells are decided: its first upper cell and its length, or 0, 0."""
    for row in range(box.top, box.bottom):
        length = 0
        used = False
        for cell in range(row * box.width + box.left, row * box.width + box.right + 2):
            if state[cell] != OUT and state[cell + box.width] != OUT:
                used |= state[cell] == IN and state[cell + box.width] == IN
                length += 1
                continue
            if used and length < min_bridge:
                return cell - length, length
            length = 0
            used = False
    return 0, 0


@inner_kernel
def list_pieces(state: np.ndarray, box: Box, pieces: np.ndarray) -> int:
    """Find the connected pieces of the cells that are not out, and return their number.

    `pieces` is int32 (3, cells). Row 0 gets each cell's piece, from 1; row 1 all those cells, piece after piece; and
    row 2 where each piece ends in row 1, after a first entry of 0.
    """
    for row in rows_of(box):
        for cell in cells_of(box, row):
            pieces[0, cell] = 0
    count = 0
    listed = 0
    pieces[2, 0] = 0
    for row in rows_of(box):
        for start in cells_of(box, row):
            if state[start] == OUT or pieces[0, start]:
                continue
            count += 1
            pieces[0, start] = count
            pieces[1, listed] = start
            done = listed
            listed += 1
            while done < listed:
                cell = wide(pieces[1, done])
                done += 1
                for other in (cell - box.width, cell - 1, cell + 1, cell + box.width):
                    if state[other] != OUT and not pieces[0, other]:
                        pieces[0, other] = count
                        pieces[1, listed] = other
                        listed += 1
            pieces[2, count] = listed
    return count


@lean_kernel
def cutoff_below(value: float, rules: Rules) -> float:
    """A site is really better than `value` only if it is below this, so ties are not searched."""
    return value - max(ROUNDING / 2 * abs(value), 0.5 * rules.whole)
