"""Total-variation smoothing, which moves the cost of a site's boundary into its cells.

Let a flow p of at most `compactness` cross each cell edge, and let u = score + the flow out of each cell. Flows between
two cells of a set S cancel, so

    Σ_S score + compactness × edges(S) = Σ_S u + Σ_{boundary of S} (compactness − flow out of S),

and every term of the last sum, the edge's *slack*, is at least 0. That holds for any flow. The flow that minimises Σ u²
makes each level set of u a minimum cut (Chambolle, 2005), and accelerated projected gradient steps approach it (Beck
and Teboulle, 2009).

A `flow` is float32 (2, rows, columns), framed, in units of the compactness: to the right, and downwards.
"""

import itertools

import numpy as np

from ..core.kernel import kernel, lean_kernel
from ..core.parallel.threads import spread
from .tuning import DEAREST_SMOOTHED, SMOOTHING_CACHE_CELLS, SMOOTHING_MARGIN

STEP = np.float32(1 / 8)
"""The longest safe step: the reciprocal of the largest eigenvalue of a grid's Laplacian."""
ONE = np.float32(1)


def smooth(
    score: np.ndarray, flow: np.ndarray, compactness: float, threshold: float, steps: int, threads: int = 1
) -> None:
    """Improve the flow in place, around the cells of a framed grid whose score is below the threshold.

    Each thread takes a band of rows. Any flow is valid, so the bands need only overlap a little.
    """
    low = score < threshold
    if compactness == 0 or not low.any():
        return
    rows = _around(np.flatnonzero(low.any(axis=1)), low.shape[0])
    columns = _around(np.flatnonzero(low.any(axis=0)), low.shape[1])

    def improved(band: tuple[int, int]) -> np.ndarray:
        first, end = band
        wider = slice(max(rows.start, first - SMOOTHING_MARGIN), min(rows.stop, end + SMOOTHING_MARGIN))
        scaled = np.subtract(score[wider, columns], threshold)
        scaled = scaled.clip(-DEAREST_SMOOTHED * compactness, DEAREST_SMOOTHED * compactness, out=scaled)
        scaled = np.divide(scaled, compactness, out=np.empty(scaled.shape, np.float32))
        own = flow[:, wider, columns].copy()
        _descend(scaled, own, own.copy(), scaled.copy(), steps, max(1, SMOOTHING_CACHE_CELLS // scaled.shape[1]))
        return own[:, first - wider.start : end - wider.start]

    bands = list(itertools.pairwise(np.unique(np.linspace(rows.start, rows.stop, threads + 1, dtype=int)).tolist()))
    for (first, end), own in zip(bands, spread(improved, bands, threads), strict=True):
        flow[:, first:end, columns] = own


def smoothed_scores(score: np.ndarray, flow: np.ndarray, compactness: float) -> np.ndarray:
    """u, without the frame."""
    smoothed = np.subtract(flow[0, 1:-1, 1:-1], flow[0, 1:-1, :-2], dtype=float)
    smoothed += flow[1, 1:-1, 1:-1]
    smoothed -= flow[1, :-2, 1:-1]
    smoothed *= compactness
    smoothed += score[1:-1, 1:-1]
    return smoothed


def _around(lines: np.ndarray, length: int) -> slice:
    return slice(max(0, lines[0] - SMOOTHING_MARGIN), min(length, lines[-1] + SMOOTHING_MARGIN + 1))


@lean_kernel
def _add_outflow(
    smoothed: np.ndarray, score: np.ndarray, right: np.ndarray, left: np.ndarray, below: np.ndarray, above: np.ndarray
) -> None:
    for cell in range(len(smoothed)):
        smoothed[cell] = score[cell] + (right[cell] - left[cell]) + (below[cell] - above[cell])


@lean_kernel
def _move(ahead: np.ndarray, flow: np.ndarray, behind: np.ndarray, beyond: np.ndarray, momentum: np.float32) -> None:
    """One step for a row of edges, between the cells `behind` and `beyond` them."""
    for edge in range(len(ahead)):
        moved = min(max(ahead[edge] + STEP * (beyond[edge] - behind[edge]), -ONE), ONE)
        ahead[edge] = moved + momentum * (moved - flow[edge])
        flow[edge] = moved


@kernel
def _descend(
    score: np.ndarray, flow: np.ndarray, ahead: np.ndarray, smoothed: np.ndarray, steps: int, at_once: int
) -> None:
    """So many steps go down the grid `at_once`, each a row behind the last, so that their rows stay in the cache.

    The loops along a row compile to vector instructions. `ahead` is the flow moved on by its momentum. The outermost
    cells keep their scores.
    """
    rows = len(score)
    for first_step in range(0, steps, at_once):
        for front in range(1, rows + at_once):
            for lag in range(max(0, front + 1 - rows), min(at_once, steps - first_step, front)):
                row = front - lag
                momentum = np.float32((first_step + lag) / (first_step + lag + 3))
                here = smoothed[row]
                rightwards = ahead[0, row]
                from_above = ahead[1, row - 1]
                if row < rows - 1:
                    _add_outflow(
                        here[1:-1], score[row, 1:], rightwards[1:], rightwards, ahead[1, row, 1:], from_above[1:]
                    )
                    _move(rightwards[:-1], flow[0, row], here, here[1:], momentum)
                _move(from_above, flow[1, row - 1], smoothed[row - 1], here, momentum)
