"""`solve` finds the best sites and their alternatives, by the method that the options name."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..core.errors import NoPlanError, OutOfTimeError, figure
from ..core.language import tr
from ..core.options import Options
from ..core.result import Result, gap_percent
from ..core.run import Listener, Run
from . import branch_and_bound, milp, top_cells
from .problem import Problem, Site, Solution
from .scores import Scores
from .search import Search
from .verify import verify

METHODS = (branch_and_bound.find_site, milp.find_site, top_cells.find_site)


def solve(problem: Problem, options: Options | None = None, listener: Listener | None = None) -> Result[Solution]:
    run = Run(options or Options(), listener)
    scores = Scores(problem)
    with run.on_cluster("compact_site", used=run.options.method == 0):
        sites = _ranked_sites(problem, scores, run)
        alternatives = _alternatives(problem, scores, sites[0], run) if problem.alternatives else []
    result = run.result(Solution(tuple(sites), tuple(alternatives)), sites[0].objective)
    verify(problem, result)
    return result


def warm_up(options: Options) -> None:
    """Load or compile a method's kernels, on a tiny case."""
    factor = np.arange(30.0).reshape(5, 6) * 7 % 11
    solve(Problem((factor,), (1.0,), factor < 10, 5, 5, compactness=1.0), options)


def _find(search: Search, scores: Scores, run: Run) -> Site | None:
    """None where it is proven that there is no site."""
    cells = run.method(METHODS)(search, run)
    if cells is not None:
        return scores.site(cells, gap_percent(run.best, run.bound))
    if run.bound < search.ceiling:
        raise OutOfTimeError(run.options.time_limit)
    return None


def _ranked_sites(problem: Problem, scores: Scores, run: Run) -> list[Site]:
    known_best = math.inf if problem.known_best is None else problem.known_best
    allowed, sites = problem.eligible, list[Site]()
    for rank in range(1, problem.sites + 1):
        later = problem.sites - rank + (problem.alternatives > 0)
        try:
            search = scores.search(allowed, problem.weights, problem.compactness, known_best)
            site = _find(search, scores, run.part(max(1 / (later + 1), 0.5 * (rank == 1)), counts=rank == 1))
            del search
            if site is None:
                raise NoPlanError(_impossible(problem))
        except (NoPlanError, OutOfTimeError) as error:
            if not sites:
                raise error if isinstance(error, NoPlanError) else OutOfTimeError(run.options.time_limit) from None
            cause = tr("no room is left for another") if isinstance(error, NoPlanError) else tr("the time ran out")
            run.warn(tr("Only {0} of the {1} sites could be placed: {2}.", len(sites), problem.sites, cause))
            break
        sites.append(site)
        if rank < problem.sites:
            allowed = _without_surroundings(problem, allowed, site)
    ranked = sorted(sites, key=lambda site: site.objective)
    if all(one is other for one, other in zip(ranked, sites, strict=True)):
        return sites
    # A search that stopped short was beaten by a later one. Only the first bound holds whatever the order.
    return [replace(site, gap=gap_percent(site.objective, run.bound)) for site in ranked]


def _impossible(problem: Problem) -> str:
    rules = [
        f"{name} {figure(value)}"
        for name, value in (
            (tr("a width of at most"), problem.max_width),
            (tr("a height of at most"), problem.max_height),
            (tr("corners numbering at most"), problem.max_corners),
            (tr("bridges of at least"), problem.min_bridge),
            (tr("an objective no worse than the known best,"), problem.known_best),
        )
        if value is not None
    ]
    rules += [
        tr("a mean of factor {0} from {1} to {2}", limit.factor + 1, figure(limit.lowest), figure(limit.highest))
        for limit in problem.limits
    ]
    size = f"{problem.min_size:,}" + (tr(" to {0:,}", problem.max_size) if problem.max_size > problem.min_size else "")
    return tr("No connected site of {0} cells has {1}. Loosen or drop a rule.", size, tr(" and ").join(rules))


def _without_surroundings(problem: Problem, allowed: np.ndarray, site: Site) -> np.ndarray:
    allowed = allowed.copy()
    allowed[tuple(site.cells.T)] = False
    if problem.min_separation > 0:
        size = problem.cell_size(site.cells[0])
        reach = np.ceil(np.minimum(problem.min_separation / size, max(allowed.shape))).astype(int) + 1
        first = np.maximum(site.cells.min(axis=0) - reach, 0)
        last = site.cells.max(axis=0) + reach
        window = allowed[first[0] : last[0] + 1, first[1] : last[1] + 1]
        taken = np.zeros(window.shape, bool)
        taken[tuple((site.cells - first).T)] = True
        # Edge to edge from the site is centre to centre from the site grown by one cell.
        grown = ndimage.binary_dilation(taken, np.ones((3, 3), bool))
        window &= ndimage.distance_transform_edt(~grown, sampling=size) >= problem.min_separation * (1 - 1e-9)
    return allowed


def _alternatives(problem: Problem, scores: Scores, best: Site, run: Run) -> list[Site]:
    signs = np.where(np.array(problem.weights) < 0, -1, 1)

    def covers(one: Site, other: Site) -> bool:
        return one.edges <= other.edges and bool((signs * one.means <= signs * other.means).all())

    found, tries = [best], 2 * problem.alternatives
    for done, (weights, compactness) in zip(range(tries), _other_weights(problem, run.options.seed), strict=False):
        if len(found) >= problem.alternatives or run.remaining == 0:
            break
        try:
            search = scores.search(problem.eligible, (signs * weights).tolist(), compactness, math.inf)
            site = _find(search, scores, run.part(1 / (tries - done)))
            del search
        except OutOfTimeError:
            continue
        if site and not any(covers(other, site) for other in found):
            found = [other for other in found if not covers(site, other)] + [site]
    return sorted(found, key=lambda site: site.objective)


def _other_weights(problem: Problem, seed: int) -> Iterator[tuple[np.ndarray, float]]:
    """Sizes of weights, and a compactness: each factor to the fore, then the shape, then mixtures."""
    own = np.abs(np.array(problem.weights, float))
    own[own == 0] = 0.1 * own.max() or 1.0
    count, compactness = len(own), problem.compactness or 1.0
    if count > 1:
        yield from ((own * count * (0.02 / count + 0.98 * chosen), compactness) for chosen in np.eye(count))
    yield own, 10 * compactness
    random = np.random.default_rng(seed)
    while True:
        yield own * count * random.dirichlet(np.ones(count)), compactness * 2 ** random.uniform(-1, 3)
