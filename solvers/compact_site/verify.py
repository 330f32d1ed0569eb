"""An independent check of every site, from the problem alone."""

import itertools

import numpy as np

from ..core.checks import Checks
from ..core.language import tr
from ..core.result import Result
from ..core.tolerances import RECOMPUTED, ROUNDING
from .problem import Problem, Site, Solution

LIMIT_EXCESS = 2e-7
"""How far a mean or a total may pass its limit, as a share of the values' sizes: twice `scores.SINGLE_PRECISION`."""


def verify(problem: Problem, result: Result[Solution]) -> list[str]:
    """Returns the statements checked, or raises `VerificationError`."""
    checks = Checks()
    sites = result.solution.sites
    alternatives = result.solution.alternatives
    checks.that(1 <= len(sites) <= problem.sites, tr("There is a site, and no more than were asked for"))
    ranges = [_range(factor, problem.eligible) for factor in problem.factors]
    totals = []
    for site in (*sites, *alternatives):
        edges = _check_shape(problem, site, checks)
        totals.append(_check_values(problem, site, edges, ranges, checks))
    counted = totals[: len(sites)] if problem.joint else totals[:1]
    checks.objective(result, sum(total for total, _ in counted), sum(size for _, size in counted))
    if problem.joint:
        checks.that(len(sites) == problem.sites, tr("There are as many sites as were asked for"))
    if len(problem.include):
        wanted = {*map(tuple, problem.include.tolist())}
        for site in (sites[0], *alternatives):
            checks.that(wanted <= {*map(tuple, site.cells.tolist())}, tr("The first site holds the cells to include"))
    if problem.known_best is not None:
        checks.that(
            all(total <= problem.known_best + RECOMPUTED * size for total, size in totals[: len(sites)]),
            tr("Each site is at least as good as the known best"),
        )
    for upper, lower in itertools.pairwise(sites[1:] if len(problem.include) else sites):
        checks.that(upper.objective <= lower.objective, tr("Sites are ranked best first"))
    for upper, lower in itertools.combinations(sites, 2):
        _check_apart(problem, upper, lower, checks)
    if alternatives:
        checks.that(len(alternatives) <= problem.alternatives, tr("There are no more alternatives than were asked for"))
    signs = np.where(np.array(problem.weights) < 0, -1, 1)
    for one, other in itertools.permutations([np.append(signs * site.means, site.edges) for site in alternatives], 2):
        checks.that((one > other).any(), tr("No alternative beats another on every factor and on edges"))
    return checks.passed


def _range(factor: np.ndarray, eligible: np.ndarray) -> tuple[float, float]:
    values = factor[eligible]
    return float(values.min()), float(values.max())


def _check_shape(problem: Problem, site: Site, checks: Checks) -> int:
    """Returns the number of boundary edges."""
    cells = {(row, column) for row, column in site.cells.tolist()}
    checks.that(
        problem.min_size <= len(cells) == len(site.cells) <= problem.max_size, tr("Each site has the right size")
    )
    on_grid = ((site.cells >= 0) & (site.cells < problem.eligible.shape)).all()
    checks.that(on_grid and problem.eligible[tuple(site.cells.T)].all(), tr("Every chosen cell is eligible"))
    unreached = set(cells)
    edges = 0
    front = [unreached.pop()]
    for row, column in front:
        for cell in ((row - 1, column), (row + 1, column), (row, column - 1), (row, column + 1)):
            edges += cell not in cells
            if cell in unreached:
                unreached.remove(cell)
                front.append(cell)
    checks.that(not unreached, tr("Each site is one piece, joined along cell edges"))
    height, width = np.ptp(site.cells, axis=0) + 1
    if problem.max_height:
        checks.that(height <= problem.max_height, tr("No site is taller than allowed"))
    if problem.max_width:
        checks.that(width <= problem.max_width, tr("No site is wider than allowed"))
    if problem.max_corners:
        corners = sum((row - 1, column) not in cells and (row, column - 1) not in cells for row, column in cells)
        checks.that(corners <= problem.max_corners, tr("No site has more corners than allowed"))
    if problem.min_bridge:
        shared = {(row, column) for row, column in cells if (row + 1, column) in cells}
        starts = [(row, column) for row, column in shared if (row, column - 1) not in shared]
        checks.that(
            all((row, column + step) in shared for row, column in starts for step in range(problem.min_bridge)),
            tr("No bridge is narrower than allowed"),
        )
    return edges


def _check_values(
    problem: Problem, site: Site, edges: int, ranges: list[tuple[float, float]], checks: Checks
) -> tuple[float, float]:
    """Returns the site's objective, and the summed size of its terms."""
    values = [factor[tuple(site.cells.T)].astype(float) for factor in problem.factors]
    terms = []
    for value, weight, (low, high) in zip(values, problem.weights, ranges, strict=True):
        from_best = high - value if weight < 0 else value - low
        terms.append(abs(weight) * (1 + 99 * from_best / (high - low or 1)) if problem.rescale else weight * value)
    score = float(np.sum(terms))
    boundary = problem.compactness * edges
    magnitude = float(np.abs(terms).sum()) + boundary
    checks.that(
        site.edges == edges
        and abs(site.score - score) <= RECOMPUTED * magnitude
        and abs(site.objective - score - boundary) <= RECOMPUTED * magnitude
        and np.allclose(site.means, np.mean(values, axis=1), rtol=ROUNDING, atol=ROUNDING * np.abs(values).max()),
        tr("Each site's score, edges and means match the rasters"),
    )
    for limit in problem.limits:
        value = values[limit.factor]
        tolerance = LIMIT_EXCESS * np.abs(value).max()
        checks.that(
            limit.lowest - tolerance <= value.mean() <= limit.highest + tolerance,
            tr("Each factor's mean is within its limits"),
        )
    for limit in problem.totals:
        value = values[limit.factor]
        tolerance = LIMIT_EXCESS * np.abs(value).sum()
        checks.that(
            limit.lowest - tolerance <= value.sum() <= limit.highest + tolerance,
            tr("Each factor's total is within its limits"),
        )
    return score + boundary, magnitude


def _check_apart(problem: Problem, one: Site, other: Site, checks: Checks) -> None:
    checks.that(not {*map(tuple, one.cells.tolist())} & {*map(tuple, other.cells.tolist())}, tr("No two sites overlap"))
    if problem.min_separation > 0:
        size = np.maximum(problem.cell_size(one.cells[0]), problem.cell_size(other.cells[0]))
        nearest = min(np.hypot(*(np.maximum(abs(other.cells - cell) - 1, 0) * size).T).min() for cell in one.cells)
        checks.that(nearest >= problem.min_separation * (1 - RECOMPUTED), tr("Sites are as far apart as required"))
