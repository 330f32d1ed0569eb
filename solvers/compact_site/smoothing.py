"""Total-variation smoothing, which moves the cost of a site's boundary into its cells.

Let a flow p of at most `compactness` cross each cell edge, and let u = score + the flow out of each cell. Flows between
two cells of a set S cancel, so

    Σ_S score + compactness × edges(S) = Σ_S u + Σ_{boundary of S} (compactness − flow out of S),

and every term of the last sum, the edge's *slack*, is at least 0. That holds for any flow. The flow that minimises Σ u²
makes each level set of u a minimum cut (Chambolle, 2005), and accelerated projected gradient steps approach it (Beck
and Teboulle, 2009).

A `flow` is float32 (2, rows, columns), framed, in units of the compactness: to the right, and downwards.
"""

import numpy as np

from ..core.kernel import kernel
from .tuning import DEAREST_SMOOTHED, SMOOTHING_MARGIN

STEP = np.float32(1 / 8)
"""The longest safe step: the reciprocal of the largest eigenvalue of a grid's Laplacian."""
ONE = np.float32(1)


def smooth(score: np.ndarray, flow: np.ndarray, compactness: float, threshold: float, steps: int) -> None:
    """Improve the flow in place, around the cells of a framed grid whose score is below the threshold."""
    low = score < threshold
    if compactness == 0 or not low.any():
        return
    around = []
    for axis in (1, 0):
        lines = np.flatnonzero(low.any(axis=axis))
        around.append(slice(max(0, lines[0] - SMOOTHING_MARGIN), lines[-1] + SMOOTHING_MARGIN + 1))
    rows, columns = around
    scaled = np.clip((score[rows, columns] - threshold) / compactness, -DEAREST_SMOOTHED, DEAREST_SMOOTHED)
    scaled = scaled.astype(np.float32)
    own = np.ascontiguousarray(flow[:, rows, columns])
    _descend(scaled, own, own.copy(), scaled.copy(), steps)
    flow[:, rows, columns] = own


@kernel
def _descend(score: np.ndarray, flow: np.ndarray, ahead: np.ndarray, smoothed: np.ndarray, steps: int) -> None:
    """Each row is finished while it is in the cache, in loops that compile to vector instructions.

    `ahead` is the flow moved on by its momentum. The outermost cells keep their scores.
    """
    rows, columns = score.shape
    for step in range(steps):
        momentum = np.float32(step / (step + 3))
        for row in range(1, rows):
            here = smoothed[row]
            from_above = ahead[1, row - 1]
            if row < rows - 1:
                own = score[row]
                rightwards = ahead[0, row]
                downwards = ahead[1, row]
                for left in range(columns - 2):
                    sideways = rightwards[left + 1] - rightwards[left]
                    here[left + 1] = own[left + 1] + sideways + downwards[left + 1] - from_above[left + 1]
                last = flow[0, row]
                for left in range(columns - 1):
                    moved = min(max(rightwards[left] + STEP * (here[left + 1] - here[left]), -ONE), ONE)
                    rightwards[left] = moved + momentum * (moved - last[left])
                    last[left] = moved
            above = smoothed[row - 1]
            last = flow[1, row - 1]
            for column in range(columns):
                moved = min(max(from_above[column] + STEP * (here[column] - above[column]), -ONE), ONE)
                from_above[column] = moved + momentum * (moved - last[column])
                last[column] = moved
