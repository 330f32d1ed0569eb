"""From the user's factors and limits to an `Instance`, and from its cells back to a `Site`."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ..core.errors import NoPlanError
from ..core.language import tr
from . import infeasibility
from .instance import Instance, Rules, count_edges, draw, fewest_edges
from .problem import Limit, Problem, Site

STRIP = 1 << 20
"""Cells handled at a time, so that no temporary array is as large as the grid."""
BEST_SCORE = 1
WORST_SCORE = 100
"""Of a rescaled factor."""
SINGLE_PRECISION = 1e-7
"""A limit is widened by this share, so that one typed as 0.1 admits the 32-bit value that is shown as 0.1."""


class Scores:
    """The scores of one problem's cells."""

    def __init__(self, problem: Problem) -> None:
        if not problem.eligible.any():
            raise NoPlanError(tr("No cell is eligible."))
        self._problem = problem
        eligible_values = (factor[problem.eligible] for factor in problem.factors)
        self._ranges = [(float(values.min()), float(values.max())) for values in eligible_values]
        self._excess, self._allowance = self._limit_layers()

    def instance(
        self,
        allowed: np.ndarray,
        *,
        is_first: bool,
        weighting: tuple[Sequence[float], float] | None = None,
    ) -> Instance:
        """The search among the `allowed` cells. Raises where it is plain that they hold no site.

        Only the first site must hold the included cells. `weighting` is other weights and another compactness, for
        which the known best does not count.
        """
        problem = self._problem
        weights, compactness = weighting or (problem.weights, problem.compactness)
        include = np.unique(problem.include, axis=0).astype(np.int64)[: None if is_first else 0]
        allowed, largest = _large_patches(allowed, problem.min_size, include)
        score = np.full(allowed.shape, math.inf)
        whole = float(2 * compactness).is_integer()
        for rows in _strips(allowed):
            values = self._score([factor[rows][allowed[rows]] for factor in problem.factors], weights)
            score[rows][allowed[rows]] = values
            whole = whole and bool((values == np.round(values)).all())
        height = int(min(problem.max_height or math.inf, allowed.shape[0]))
        width = int(min(problem.max_width or math.inf, allowed.shape[1]))
        infeasibility.check_box(problem, height, width, include)
        most = int(min(problem.max_size, largest, height * width))
        rules = Rules(
            min_size=int(problem.min_size),
            max_size=most,
            compactness=float(compactness),
            max_height=height,
            max_width=width,
            max_corners=int(problem.max_corners or most),
            min_bridge=int(problem.min_bridge or 1),
            min_edges=fewest_edges(problem.min_size),
            whole=whole,
        )
        known_best = math.inf if weighting or problem.known_best is None else problem.known_best
        return Instance(score, self._excess, self._allowance, include, rules, known_best)

    def site(self, cells: np.ndarray, gap: float) -> Site:
        """A site's figures under the user's own weights."""
        problem = self._problem
        values = [factor[cells[:, 0], cells[:, 1]].astype(float) for factor in problem.factors]
        score = float(self._score(values, problem.weights).sum())
        edges = count_edges(draw(cells))
        means = tuple(float(value.mean()) for value in values)
        return Site(cells, score, edges, score + problem.compactness * edges, means, gap)

    def _score(self, values: Sequence[np.ndarray], weights: Sequence[float]) -> np.ndarray:
        total = np.zeros(len(values[0]))
        for value, weight, (low, high) in zip(values, weights, self._ranges, strict=True):
            term = value.astype(float)
            if self._problem.rescale:
                from_best = high - term if weight < 0 else term - low
                term = BEST_SCORE + from_best * (WORST_SCORE - BEST_SCORE) / (high - low or 1)
            total += (abs(weight) if self._problem.rescale else weight) * term
        return total

    def _limit_layers(self) -> tuple[np.ndarray, np.ndarray]:
        """The excess and the allowance of each end of a limit that can bind."""
        problem = self._problem
        ends = [end for limit in problem.limits for end in self._binding_ends(limit, is_total=False)]
        ends += [end for limit in problem.totals for end in self._binding_ends(limit, is_total=True)]
        layers = np.zeros((len(ends), *problem.eligible.shape))
        allowance = np.zeros(len(ends))
        for number, (factor, sign, mean, total) in enumerate(ends):
            low, high = self._ranges[factor]
            # Scaling by a power of two rounds nothing, so a mean that equals its limit keeps it.
            scale = sign * 2.0 ** -round(math.log2(high - low or abs(high) or 1))
            np.subtract(problem.factors[factor], mean, out=layers[number], where=problem.eligible, dtype=float)
            layers[number] *= scale
            allowance[number] = scale * total
        return layers, allowance

    def _binding_ends(self, limit: Limit, is_total: bool) -> list[tuple[int, int, float, float]]:
        """Each as a factor, a sign, a mean and a total, for sign × Σ (value − mean) ≤ sign × total."""
        problem = self._problem
        least, most = self._ranges[limit.factor]
        if is_total:
            least = min(least * problem.min_size, least * problem.max_size)
            most = max(most * problem.min_size, most * problem.max_size)
        ends = []
        for sign, value, best, worst in ((1, limit.highest, least, most), (-1, limit.lowest, most, least)):
            lenient = value + sign * SINGLE_PRECISION * abs(value) if math.isfinite(value) else value
            if sign * best > sign * lenient:
                raise infeasibility.limit_out_of_reach(limit.factor, is_total, sign > 0, value, least, most)
            if sign * worst <= sign * lenient:
                continue
            if not is_total:
                ends.append((limit.factor, sign, lenient, 0.0))
            elif problem.min_size == problem.max_size:  # As a mean it does not change with the size, which helps.
                ends.append((limit.factor, sign, lenient / problem.min_size, 0.0))
            else:
                ends.append((limit.factor, sign, 0.0, lenient))
        return ends


def _strips(grid: np.ndarray) -> list[slice]:
    step = max(1, STRIP // grid.shape[1])
    return [slice(top, top + step) for top in range(0, len(grid), step)]


def _large_patches(allowed: np.ndarray, size: int, include: np.ndarray) -> tuple[np.ndarray, int]:
    """The cells of the patches that can hold a site, and the size of the largest."""
    labels, count = ndimage.label(allowed)
    sizes = np.zeros(count + 1, int)
    for rows in _strips(labels):
        sizes += np.bincount(labels[rows].ravel(), minlength=count + 1)
    sizes[0] = 0
    holders = labels[include[:, 0], include[:, 1]]
    infeasibility.check_patches(sizes, size, include, holders)
    if len(holders):
        sizes[np.arange(count + 1) != holders[0]] = 0
    return np.concatenate([(sizes >= size)[labels[rows]] for rows in _strips(labels)]), int(sizes.max())
