"""From the user's factors to the score of each cell."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ..core.errors import NoPlanError, figure
from ..core.language import tr
from .problem import Problem, Site
from .search import Search, count_edges
from .shape import Rules

STRIP = 1 << 20
"""Cells handled at a time, so that no temporary array is as large as the grid."""


class Scores:
    def __init__(self, problem: Problem) -> None:
        if not problem.eligible.any():
            raise NoPlanError(tr("No cell is eligible."))
        self._problem = problem
        self._ranges = [(float(v.min()), float(v.max())) for v in (f[problem.eligible] for f in problem.factors)]
        self._excess = self._excess_layers()

    def search(self, allowed: np.ndarray, weights: Sequence[float], compactness: float, known_best: float) -> Search:
        """The search among `allowed` cells. Raises where no patch of them is large enough."""
        problem = self._problem
        allowed, largest = _large_patches(allowed, problem.min_size)
        score, whole = np.full(allowed.shape, math.inf), float(2 * compactness).is_integer()
        for rows in _strips(allowed):
            values = self._score([factor[rows][allowed[rows]] for factor in problem.factors], weights)
            score[rows][allowed[rows]] = values
            whole = whole and bool((values == np.round(values)).all())
        height = min(problem.max_height or math.inf, allowed.shape[0])
        width = min(problem.max_width or math.inf, allowed.shape[1])
        if height * width < problem.min_size:
            raise NoPlanError(
                tr(
                    "A site at most {0} cells wide and {1} high holds {2:,} cells, fewer than the size ({3:,}).",
                    width,
                    height,
                    height * width,
                    problem.min_size,
                )
            )
        most = int(min(problem.max_size, largest, height * width))
        corners, bridge = int(problem.max_corners or most), int(problem.min_bridge or 1)
        rules = Rules(int(problem.min_size), most, float(compactness), int(height), int(width), corners, bridge, whole)
        return Search(score, self._excess, rules, known_best)

    def site(self, flat_cells: np.ndarray, gap: float) -> Site:
        """A site's figures under the user's own weights."""
        problem = self._problem
        columns = problem.eligible.shape[1]
        rows, across = np.divmod(flat_cells, columns)
        values = [factor[rows, across].astype(float) for factor in problem.factors]
        score, edges = float(self._score(values, problem.weights).sum()), count_edges(flat_cells, columns)
        means = tuple(float(value.mean()) for value in values)
        return Site(np.column_stack([rows, across]), score, edges, score + problem.compactness * edges, means, gap)

    def _score(self, values: Sequence[np.ndarray], weights: Sequence[float]) -> np.ndarray:
        total = np.zeros(len(values[0]))
        for value, weight, (low, high) in zip(values, weights, self._ranges, strict=True):
            term = value.astype(float)
            if self._problem.rescale:
                term = 1 + (high - term if weight < 0 else term - low) * 99 / (high - low or 1)
            total += (abs(weight) if self._problem.rescale else weight) * term
        return total

    def _excess_layers(self) -> np.ndarray:
        """By how much each cell passes each limit that can bind, in units of the factor's range."""
        problem, sides = self._problem, []
        for limit in problem.limits:
            low, high = self._ranges[limit.factor]
            for sign, value, best, worst in ((1, limit.highest, low, high), (-1, limit.lowest, high, low)):
                # A limit typed as 0.1 must admit the 32-bit value that is shown as 0.1.
                lenient = value + sign * 1e-7 * abs(value) if sign * value < math.inf else value
                if sign * best > sign * lenient:
                    raise NoPlanError(
                        tr(
                            "The mean of factor {0} must be at {1} {2}, but its eligible cells range from {3} to {4}.",
                            limit.factor + 1,
                            tr("most") if sign > 0 else tr("least"),
                            figure(value),
                            figure(low),
                            figure(high),
                        )
                    )
                if sign * worst > sign * lenient:
                    sides.append((problem.factors[limit.factor], lenient, sign * (high - low)))
        layers = np.zeros((len(sides), *problem.eligible.shape))
        for layer, (factor, value, unit) in zip(layers, sides, strict=True):
            np.subtract(factor, value, out=layer, where=problem.eligible, dtype=float)
            # Scaling by a power of two rounds nothing, so a mean that equals its limit keeps it.
            layer *= math.copysign(2.0 ** -round(math.log2(abs(unit))), unit)
        return layers


def _strips(grid: np.ndarray) -> list[slice]:
    step = max(1, STRIP // grid.shape[1])
    return [slice(top, top + step) for top in range(0, len(grid), step)]


def _large_patches(allowed: np.ndarray, size: int) -> tuple[np.ndarray, int]:
    """The cells of the patches that can hold a site, and the size of the largest."""
    labels, count = ndimage.label(allowed)
    sizes = np.zeros(count + 1, int)
    for rows in _strips(labels):
        sizes += np.bincount(labels[rows].ravel(), minlength=count + 1)
    sizes[0] = 0
    if sizes.max() < size:
        raise NoPlanError(
            tr(
                "The site needs {0:,} cells, but the largest connected patch of eligible cells has {1:,}. Ask "
                "for a smaller site or make more land eligible.",
                size,
                sizes.max(),
            )
        )
    return np.concatenate([(sizes >= size)[labels[rows]] for rows in _strips(labels)]), int(sizes.max())
