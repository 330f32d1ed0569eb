"""Exhaustive search for compact sites, on bit masks. It shares nothing with the product."""

from dataclasses import replace
from functools import cache

import numpy as np

from allocus.solvers.compact_site.problem import Limit, Problem

GRIDS = [((4, 5), 20), ((5, 4), 20), ((3, 6), 18), ((1, 9), 9), ((9, 2), 12), ((5, 6), 10), ((7, 8), 7)]
"""Shapes, with the largest site enumerated on each."""


@cache
def all_sites(shape, largest):
    """Every connected set of cells as (sets, rows, columns), and its measures."""
    rows, columns = shape
    level, found = np.uint64(1) << np.arange(rows * columns, dtype=np.uint64), []
    for _ in range(largest):
        found.append(level)
        grown = []
        for row, column in np.ndindex(shape):
            around = ((row - 1, column), (row + 1, column), (row, column - 1), (row, column + 1))
            near = np.uint64(sum(1 << (r * columns + c) for r, c in around if 0 <= r < rows and 0 <= c < columns))
            bit = np.uint64(1 << (row * columns + column))
            grown.append(level[(level & near != 0) & (level & bit == 0)] | bit)
        level = np.unique(np.concatenate(grown))
    bits = np.concatenate(found)[:, None] >> np.arange(rows * columns, dtype=np.uint64) & np.uint64(1)
    sets = bits.astype(bool).reshape(-1, *shape)
    wide = np.pad(sets, ((0, 0), (1, 1), (1, 1)))
    shared = wide[:, 1:] & wide[:, :-1]
    narrowest, length = np.full(len(sets), 99), np.zeros(shared.shape[:2], int)
    for column in np.moveaxis(shared, 2, 0):
        narrowest = np.minimum(narrowest, np.where(~column & (length > 0), length, 99).min(axis=1))
        length = (length + 1) * column
    return sets, {
        "size": sets.sum(axis=(1, 2)),
        "edges": np.diff(wide, axis=1).sum(axis=(1, 2)) + np.diff(wide, axis=2).sum(axis=(1, 2)),
        "height": sets.any(axis=2).sum(axis=1),
        "width": sets.any(axis=1).sum(axis=1),
        "corners": (sets & ~wide[:, :-2, 1:-1] & ~wide[:, 1:-1, :-2]).sum(axis=(1, 2)),
        "bridge": narrowest,
    }


def enumerate_sites(problem):
    """The feasible sites and their objectives, for a problem that is not rescaled."""
    sets, measure = all_sites(problem.eligible.shape, dict(GRIDS)[problem.eligible.shape])
    fits = (
        (measure["size"] >= problem.min_size)
        & (measure["size"] <= problem.max_size)
        & (measure["height"] <= (problem.max_height or 99))
        & (measure["width"] <= (problem.max_width or 99))
        & (measure["corners"] <= (problem.max_corners or 99))
        & (measure["bridge"] >= (problem.min_bridge or 1))
    )
    fits[fits] = ~sets[fits][:, ~problem.eligible].any(axis=1)
    sets, size, edges = sets[fits], measure["size"][fits], measure["edges"][fits]
    sums = np.einsum("src,frc->fs", sets, np.array(problem.factors))
    keeps = np.ones(len(sets), bool)
    for limit in problem.limits:
        keeps &= (sums[limit.factor] >= limit.lowest * size) & (sums[limit.factor] <= limit.highest * size)
    for limit in problem.totals:
        keeps &= (sums[limit.factor] >= limit.lowest) & (sums[limit.factor] <= limit.highest)
    keeps &= sets[:, problem.include[:, 0], problem.include[:, 1]].all(axis=1)
    return sets[keeps], (np.array(problem.weights) @ sums + problem.compactness * edges)[keeps]


def random_problem(seed):
    """Seeds below 1,000 may have cells to include and limits on a total."""
    rng = np.random.default_rng(seed)
    shape, largest = GRIDS[seed % len(GRIDS)]

    def sometimes(low, high):
        return int(rng.integers(low, high + 1)) if rng.random() < 0.25 else None

    factors = [
        rng.integers(0, 3, (2, *shape)).astype(float),  # ties
        rng.integers(-9, 10, (2, *shape)).astype(float),
        rng.normal(2, 6, (2, *shape)),
        rng.choice([1.0, 40.0], (2, *shape), p=[0.75, 0.25]),  # dear cells, which a site should leave as holes
    ][rng.integers(4)]
    eligible = rng.random(shape) > rng.choice([0, 0.1, 0.3])
    eligible[0, 0] = True
    size = int(rng.integers(1, min(largest, 13) + 1))
    middle = round(float(factors[1].mean()) * 2) / 2
    limits = [(), (), (Limit(1, highest=middle),), (Limit(1, lowest=middle),), (Limit(1, middle, middle + 0.5),)]
    problem = Problem(
        tuple(factors),
        (1.0, float(rng.choice([0, 1, -1, 0.5]))),
        eligible,
        size,
        min(largest, size + (sometimes(1, 7) or 0)),
        float(rng.choice([0, 0.25, 1, 3, 10])),
        rescale=False,
        limits=limits[rng.integers(5)],
        max_width=sometimes(2, 4),
        max_height=sometimes(2, 4),
        max_corners=sometimes(1, 2),
        min_bridge=sometimes(2, 3),
    )
    if rng.random() < 0.2 and seed < 1000:
        problem = replace(problem, include=rng.permutation(np.argwhere(eligible))[: rng.integers(1, 4)])
    if rng.random() < 0.2 and seed < 1000:
        total = round(float(factors[0].mean()) * size)
        totals = [Limit(0, lowest=total), Limit(1, highest=total), Limit(1, total - 3, total + 3)]
        problem = replace(problem, totals=(totals[rng.integers(3)],))
    return problem


def quick(seeds):
    """Without those where a narrow limit falls between the sums of 1 and 40, which only trying every site shows."""
    for seed in seeds:
        problem = random_problem(seed)
        is_narrow = any(limit.highest - limit.lowest < np.inf for limit in (*problem.limits, *problem.totals))
        if not (is_narrow and problem.factors[1].max() == 40 and problem.eligible.size > 18):
            yield seed


def least_sum(problem):
    """Of two joint sites, from all the pairs. Infinite where no two can stand together."""
    firsts, first_values = enumerate_sites(problem)
    others, other_values = enumerate_sites(replace(problem, include=np.zeros((0, 2), int)))
    cells = np.argwhere(np.ones(problem.eligible.shape))
    steps = np.abs(cells[:, None] - cells)
    metres = np.hypot(*np.moveaxis(np.maximum(steps - 1, 0) * problem.cell_metres[0, 0], -1, 0))
    too_near = (metres < problem.min_separation) | np.eye(len(cells), dtype=bool)
    least = np.inf
    for first in np.argsort(first_values):
        if first_values[first] + other_values.min() >= least:
            break
        barred = too_near[firsts[first].ravel()].any(axis=0).reshape(problem.eligible.shape)
        least = min(least, first_values[first] + other_values[~others[:, barred].any(axis=1)].min(initial=np.inf))
    return least
