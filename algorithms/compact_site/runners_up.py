"""Good places besides the sites that were asked for, from a quick scan of squares."""

import math

import numpy as np

STEPS_PER_SIDE = 6
"""A large square is moved by about this part of its side at a time."""


def best_squares(scores: np.ndarray, site: np.ndarray, count: int) -> list[np.ndarray]:
    """The (cells, 2) of up to `count` squares, best first, with no NaN among their scores.

    One side may be a step longer, so that each is about as large as the site, whose cells are given. It lies a
    side's length away from that and from the others.
    """
    step = max(1, math.isqrt(len(site)) // STEPS_PER_SIDE)
    height = round(math.sqrt(len(site)) / step)
    width = round(len(site) / step**2 / height)
    blocks = max(height, width)
    rows, columns = (length // step for length in scores.shape)
    if rows < height or columns < width:
        return []
    sums = scores[: rows * step, : columns * step].reshape(rows, step, columns, step).sum(axis=(1, 3))
    for side in (height, width):  # Down the rows, then along them.
        sums = np.lib.stride_tricks.sliding_window_view(sums, side, axis=0).sum(axis=-1).T
    sums[np.isnan(sums)] = np.inf
    square = np.indices((height * step, width * step)).reshape(2, -1).T
    found = [site]
    while len(found) <= count:
        top, left = np.maximum(found[-1].min(axis=0) // step - 2 * blocks + 1, 0)
        bottom, right = found[-1].max(axis=0) // step + blocks + 1
        sums[top:bottom, left:right] = np.inf
        corner = np.unravel_index(sums.argmin(), sums.shape)
        if np.isinf(sums[corner]):
            break
        found.append(square + np.array(corner) * step)
    return found[1:]
