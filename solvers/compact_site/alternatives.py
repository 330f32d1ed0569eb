"""Sites that are best under other weights and compactness, of which none beats another on everything."""

import itertools
from collections.abc import Iterator

import numpy as np

from ..core.result import gap_percent
from ..core.run import Run
from .one_site import find_site
from .problem import Problem, Site
from .scores import Scores
from .tuning import COMPACTNESS_DOUBLINGS, LEADING_SHARE, SHAPE_FIRST, TRIES_AN_ALTERNATIVE, UNUSED_WEIGHT


def find_alternatives(problem: Problem, scores: Scores, best: Site, run: Run) -> list[Site]:
    """At most `problem.alternatives`, best first under the problem's own weights."""
    signs = np.where(np.array(problem.weights) < 0, -1, 1)

    def covers(one: Site, other: Site) -> bool:
        return one.edges <= other.edges and bool((signs * one.means <= signs * other.means).all())

    sites = [best]
    tries = TRIES_AN_ALTERNATIVE * problem.alternatives
    for done, (weights, compactness) in enumerate(itertools.islice(_other_weights(problem, run.options.seed), tries)):
        if len(sites) >= problem.alternatives or run.remaining == 0:
            break
        instance = scores.instance(problem.eligible, is_first=True, weighting=((signs * weights).tolist(), compactness))
        found = find_site(instance, run.part(1 / (tries - done)))
        magnitude = instance.magnitude
        del instance  # Its scores are as large as the grid.
        if found.cells is None:
            continue
        site = scores.site(found.cells, gap_percent(found.value, found.bound, magnitude))
        if not any(covers(other, site) for other in sites):
            sites = [other for other in sites if not covers(site, other)] + [site]
    return sorted(sites, key=lambda site: site.objective)


def _other_weights(problem: Problem, seed: int) -> Iterator[tuple[np.ndarray, float]]:
    """Sizes of weights, and a compactness: each factor to the fore, then the shape, then mixtures."""
    own = np.abs(np.array(problem.weights, float))
    own[own == 0] = UNUSED_WEIGHT * own.max() or 1.0
    count = len(own)
    compactness = problem.compactness or 1.0
    for leader in np.eye(count) if count > 1 else ():
        yield own * count * ((1 - LEADING_SHARE) / count + LEADING_SHARE * leader), compactness
    yield own, SHAPE_FIRST * compactness
    generator = np.random.default_rng(seed)
    while True:
        weights = own * count * generator.dirichlet(np.ones(count))
        yield weights, compactness * 2 ** generator.uniform(*COMPACTNESS_DOUBLINGS)
