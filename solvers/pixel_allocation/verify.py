"""An independent check of the flows and of the first bound, from the problem's data alone."""

import math
from collections.abc import Iterator

import numpy as np

from ..core.checks import Checks
from ..core.distance import kilometres
from ..core.language import tr
from ..core.result import Result
from ..core.tolerances import NOISE, VERIFIED_EXCESS
from .problem import Flows, Problem, Solution, StraightLines

PIXELS_PER_BLOCK = 64
PAIRS_PER_CHUNK = 500_000
"""The bound is summed over chunks of about so many pairs of a source and a pixel, to keep the memory small."""
TRIANGLE_SLACK = 0.01
"""Lengths on the Earth are not quite geodesics, so they may break the triangle inequality: by far less than this."""


def verify(problem: Problem, result: Result[Solution]) -> list[str]:
    """Returns the statements checked, or raises `VerificationError`.

    The multipliers of a certificate are those of the sources' supply rows.
    """
    checks = Checks()
    flows = result.solution.flows
    shape = (len(problem.supply), len(problem.capacity))
    statement = tr("Each flow is a positive amount from one source to one eligible pixel")
    checks.pairs(flows.sources, flows.pixels, shape, flows.amounts, statement)
    _check_amounts(checks, problem, flows)
    travel = _travel(problem, flows.sources, flows.pixels)
    checks.routes(travel, problem.max_travel)
    terms = flows.amounts * [problem.transport_cost * travel, _at(problem.application_cost, flows.pixels)]
    checks.objective(result, float(terms.sum()), float(np.abs(terms).sum()))
    if result.certificate:
        multipliers = result.certificate.multipliers
        gains = sum(_best_gains(problem, multipliers, *pairs) for pairs in _candidate_pairs(problem, multipliers))
        bound = float(multipliers @ problem.supply) - gains
        checks.certificate(result, bound, float(np.abs(multipliers) @ problem.supply) + gains)
    return checks.passed


def _check_amounts(checks: Checks, problem: Problem, flows: Flows) -> None:
    above = 1 + VERIFIED_EXCESS
    below = 1 - VERIFIED_EXCESS
    sent = np.bincount(flows.sources, flows.amounts, len(problem.supply))
    is_whole = (sent >= below * problem.supply) & (sent <= above * problem.supply)
    checks.that(is_whole.all(), tr("Each source sends its whole supply"))
    load = np.bincount(flows.pixels, flows.amounts)[flows.pixels]
    checks.that((load <= above * problem.capacity[flows.pixels]).all(), tr("No pixel gets more than its capacity"))
    if np.any(problem.min_per_pixel):
        is_enough = load >= below * _at(problem.min_per_pixel, flows.pixels)
        checks.that(is_enough.all(), tr("Each pixel that is used gets at least the minimum"))
    least, most = _link_ranges(problem, flows.sources, flows.pixels)
    if np.any(problem.min_per_link) or np.any(problem.source_min_per_link):
        checks.that((flows.amounts >= below * least).all(), tr("Each link carries at least the minimum"))
    if _has_maximums(problem):
        checks.that((flows.amounts <= above * most).all(), tr("No link carries more than the maximum"))


def _at(values: np.ndarray | float, indexes: np.ndarray) -> np.ndarray:
    """Of an array, or of one number for all."""
    return np.asarray(values, float)[indexes] if np.ndim(values) else np.full(indexes.shape, float(values))


def _has_maximums(problem: Problem) -> bool:
    return bool(np.isfinite(problem.max_per_link).any() or np.isfinite(problem.source_max_per_link).any())


def _link_ranges(problem: Problem, sources: np.ndarray, pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    size = _at(problem.pixel_size, pixels)
    return (
        np.maximum(_at(problem.min_per_link, pixels), size * _at(problem.source_min_per_link, sources)),
        np.minimum(_at(problem.max_per_link, pixels), size * _at(problem.source_max_per_link, sources)),
    )


def _travel(problem: Problem, sources: np.ndarray, pixels: np.ndarray) -> np.ndarray:
    travel = problem.travel
    if isinstance(travel, StraightLines):
        return kilometres(travel.sources.take(sources, axis=0), travel.pixels.take(pixels, axis=0))
    by_each_end = travel.to_nodes[travel.ends[pixels], sources[..., None]] + travel.legs[pixels]
    return np.asarray(np.minimum(by_each_end[..., 0], by_each_end[..., 1]))


def _candidate_pairs(problem: Problem, multipliers: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Chunks of sources (n, 1) and blocks of pixels (n, block), with every pair whose reduced cost is below 0.

    A source is left out for a block of neighbouring pixels that is too far or too dear as a whole. All of a pixel's
    pairs are in one chunk. The last block repeats the last pixel.
    """
    count = len(problem.capacity)
    step = PIXELS_PER_BLOCK * max(1, PAIRS_PER_CHUNK // PIXELS_PER_BLOCK // len(multipliers))
    for first in range(0, count, step):
        starts = np.arange(first, min(first + step, count), PIXELS_PER_BLOCK)
        blocks = np.minimum(starts[:, None] + np.arange(PIXELS_PER_BLOCK), count - 1)
        nearest = _least_travel(problem, blocks)
        reached = (nearest <= problem.max_travel) & (nearest < math.inf)
        application = _at(problem.application_cost, blocks).min(axis=1, keepdims=True)
        cheapest = problem.transport_cost * np.where(reached, nearest, 0) + application
        block, source = np.nonzero(reached & (cheapest < multipliers))
        yield source[:, None], blocks[block]


def _least_travel(problem: Problem, blocks: np.ndarray) -> np.ndarray:
    """(blocks, sources): no pixel of the block is nearer to the source."""
    travel = problem.travel
    if isinstance(travel, StraightLines):
        middle = travel.pixels[blocks[:, PIXELS_PER_BLOCK // 2], None]
        radius = kilometres(middle, travel.pixels.take(blocks, axis=0)).max(axis=1, keepdims=True)
        return np.asarray(np.maximum(0, (1 - TRIANGLE_SLACK) * kilometres(middle, travel.sources) - radius))
    to_any_end = np.minimum(*(travel.to_nodes[travel.ends[blocks, end]].min(axis=1) for end in (0, 1)))
    return np.asarray(to_any_end + travel.legs[blocks].min(axis=(1, 2))[:, None])


def _best_gains(problem: Problem, multipliers: np.ndarray, sources: np.ndarray, blocks: np.ndarray) -> float:
    """What these pixels gain if each fills itself from the sources whose multipliers most exceed their unit costs.

    The minimums only rule out the pixels and links in which they do not fit.
    """
    travel = _travel(problem, sources, blocks)
    reached = (travel <= problem.max_travel) & (travel < math.inf)
    unit_costs = problem.transport_cost * np.where(reached, travel, 0) + _at(problem.application_cost, blocks)
    gains = multipliers[sources] - unit_costs
    wanted = reached & (gains > 0)
    wanted[:, 1:] &= blocks[:, 1:] != blocks[:, :-1]
    pixels = blocks[wanted]
    gains = gains[wanted]

    capacity = _usable_capacity(problem, pixels)
    least, most = _link_ranges(problem, np.broadcast_to(sources, blocks.shape)[wanted], pixels)
    most = np.minimum(most, capacity)
    most[least > most * (1 + NOISE)] = 0
    if not len(pixels):
        return 0.0
    pixels = pixels - pixels.min()
    if not _has_maximums(problem):
        best = np.zeros(pixels.max() + 1)
        np.maximum.at(best, pixels, gains * most)
        return float(best.sum())

    # In each round, every pixel takes from its next best source.
    order = np.lexsort((-gains, pixels))
    rank = np.arange(len(order)) - np.searchsorted(pixels[order], pixels[order])
    load = np.zeros(pixels.max() + 1)
    total = 0.0
    for place in range(rank.max() + 1):
        own = order[rank == place]
        amounts = np.minimum(most[own], capacity[own] - load[pixels[own]])
        load[pixels[own]] += amounts
        total += float(amounts @ gains[own])
    return total


def _usable_capacity(problem: Problem, pixels: np.ndarray) -> np.ndarray:
    """No more than the maximums of as many links as their minimums allow, and 0 where the pixel's minimum is more."""
    capacity = _at(problem.capacity, pixels)
    if np.isfinite(problem.max_per_link).any():
        with np.errstate(divide="ignore", invalid="ignore"):
            links = np.fmin(np.floor(capacity / _at(problem.min_per_link, pixels) * (1 + NOISE)), len(problem.supply))
            capacity = np.fmin(capacity, links * _at(problem.max_per_link, pixels))
    return np.where(capacity * (1 + NOISE) >= _at(problem.min_per_pixel, pixels), capacity, 0.0)
