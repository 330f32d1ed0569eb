"""The nodes of the search for large sites: a range of boxes, with a bound for each cell.

A visit smooths the scores (`smoothing.py`) and runs one dual ascent (`grid_moats.py`) on the Lagrangian

    min  Σ_S (score + Σ_l μ_l excess_l − t) + compactness × edges(S) + t × size − Σ_l μ_l allowance_l,   S connected.

That bounds, for each cell, the sites that hold it. A cell keeps its best bound over all the multipliers tried, and is
ruled out once that reaches the cutoff. The cells that are left fall into pieces, and each is a region of its own. The
rules on shape are relaxed, but for the height and width of the range.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..core.search.grid_moats import Moats
from ..core.tolerances import NOISE, TINY
from .instance import Instance, Rules, Window, corner, framed
from .multipliers import Multipliers, lowest_values
from .prize_tree import prize_tree
from .ranges import BOTTOM, LEFT, RIGHT, SIDES, TOP, in_range, outer_window, sides_of, tighten
from .smoothing import smooth, smoothed_scores
from .tuning import (
    ASCENT_WORK,
    FIRST_SMOOTHING,
    LEAST_DIFFERENCE,
    SMOOTHING_STEP_WORK,
    SMOOTHING_STEPS,
    TREE_REACH,
    WIDEST_BAND,
)

TIE_BREAK = 1e-3
"""The weight of a cell's own cost beside its bound, in the choice of a tree's root."""
NEVER = np.zeros(1, bool)
"""A stop flag that is never raised."""


@dataclass(frozen=True)
class Region:
    """The sites whose box is in `span`, and whose cells are not ruled out. Its arrays are never changed."""

    span: np.ndarray
    cell_bounds: np.ndarray | None = None
    """Over the outer box: no site that holds the cell is below this. Infinite where ruled out; None at first."""
    flow: np.ndarray | None = None
    """Over the outer box and its frame."""
    multipliers: Multipliers | None = None
    relaxed_sides: tuple[np.ndarray | None, np.ndarray | None] = (None, None)
    """The boxes of the latest relaxed sites that were too small, and too large."""

    @property
    def window(self) -> Window:
        """The outer box."""
        return outer_window(self.span)

    def holds(self, cells: np.ndarray) -> bool:
        """Whether a site is one of the region's."""
        return in_range(self.span, cells) and (self.cell_bounds is None or self.bound_of(cells) < math.inf)

    def bound_of(self, cells: np.ndarray) -> float:
        """The greatest bound of a site's cells."""
        own = cells - corner(self.window)
        return -math.inf if self.cell_bounds is None else float(self.cell_bounds[own[:, 0], own[:, 1]].max())

    def bound(self, rules: Rules) -> float:
        """A site has `min_size` cells, and one beyond each side of the core."""
        if self.cell_bounds is None:
            return -math.inf
        if self.cell_bounds.size < rules.min_size:
            return math.inf
        by_size = np.partition(self.cell_bounds, rules.min_size - 1, axis=None)[rules.min_size - 1]
        return float(max([by_size, *(self.cell_bounds[band].min() for band in self.bands())]))

    def bands(self) -> list[Window]:
        """The parts of the outer box that every site touches, where they are not all of it."""
        top, last_top, first_bottom, bottom, left, last_left, first_right, right = self.span.tolist()
        whole = slice(None)
        bands = [
            (last_top < bottom, (slice(last_top - top + 1), whole)),
            (first_bottom > top, (slice(first_bottom - top, None), whole)),
            (last_left < right, (whole, slice(last_left - left + 1))),
            (first_right > left, (whole, slice(first_right - left, None))),
        ]
        return [band for is_part, band in bands if is_part]

    def narrowed(self, span: np.ndarray, rules: Rules, reach: int | None = None) -> "Region | None":
        """The region's sites in a part of its range, with height + width at most `reach`. None where there are none."""
        span = span.copy()
        if not tighten(span, rules, rules.max_size + 1 if reach is None else reach):
            return None
        if self.cell_bounds is None or self.flow is None:
            return replace(self, span=span)
        top, left = corner(outer_window(span)) - corner(self.window)
        end_row = top + span[BOTTOM + 1] - span[TOP] + 1
        end_column = left + span[RIGHT + 1] - span[LEFT] + 1
        cell_bounds = self.cell_bounds[top:end_row, left:end_column]
        return replace(
            self, span=span, cell_bounds=cell_bounds, flow=self.flow[:, top : end_row + 2, left : end_column + 2]
        )

    def halves(self, side: int, last: int, rules: Rules, reach: int | None = None) -> list["Region"]:
        """Where this side of the site is at most `last`, and where it is more."""
        lower = self.span.copy()
        lower[side + 1] = last
        upper = self.span.copy()
        upper[side] = last + 1
        return [half for span in (lower, upper) if (half := self.narrowed(span, rules, reach))]

    def pieces(self, instance: Instance, cutoff: float) -> tuple[list["Region"], float]:
        """The connected pieces of the cells below the cutoff that can hold a site, and the least bound of the rest."""
        if self.cell_bounds is None:
            return [self], math.inf
        kept = self.cell_bounds < cutoff
        pruned = float(self.cell_bounds.min(where=~kept, initial=math.inf))
        labels, count = ndimage.label(kept)
        large = np.bincount(labels[kept], minlength=count + 1) >= instance.rules.min_size
        origin = corner(self.window)
        included = set(labels[tuple((instance.include - origin).T)].tolist())
        pieces = []
        for label, window in enumerate(ndimage.find_objects(labels), 1):
            if not large[label] or not included <= {label}:
                continue
            span = self.span.copy()
            for first, line, start in zip((TOP, LEFT), window, origin, strict=True):
                span[first : first + 4 : 2] = np.maximum(span[first : first + 4 : 2], start + line.start)
                span[first + 1 : first + 4 : 2] = np.minimum(span[first + 1 : first + 4 : 2], start + line.stop - 1)
            if (span[0::2] <= span[1::2]).all() and (piece := self.narrowed(span, instance.rules)):
                own = tuple(
                    slice(line.start - start, line.stop - start)
                    for line, start in zip(piece.window, origin, strict=True)
                )
                cell_bounds = np.where(labels[own] == label, self.cell_bounds[own], math.inf)
                pieces.append(replace(piece, cell_bounds=cell_bounds))
        return pieces, pruned

    def branching_line(self) -> tuple[int, int] | None:
        """A side and where to divide it; None for a single box.

        The bound mixes a relaxed site that is too small with one that is too large, so the first choice is between
        their sides. Otherwise the widest side is halved.
        """
        firsts = self.span[0:SIDES:2]
        lasts = self.span[1:SIDES:2]
        small, large = self.relaxed_sides
        if small is not None and large is not None:
            small = np.clip(small, firsts, lasts)
            large = np.clip(large, firsts, lasts)
            side = int(np.argmax(np.abs(small - large)))
            if abs(small[side] - large[side]) > LEAST_DIFFERENCE * (lasts - firsts).max():
                return 2 * side, int(small[side] + large[side]) // 2
        side = int(np.argmax(lasts - firsts))
        return (2 * side, int(firsts[side] + lasts[side]) // 2) if lasts[side] > firsts[side] else None


@dataclass(frozen=True)
class Relaxed:
    """What one dual ascent gives."""

    region: Region
    """With its new bounds, flow and multipliers."""
    site: np.ndarray | None
    """(cells, 2): a connected set that is good at these multipliers, of any size. None where every cell is pruned."""
    smoothed: np.ndarray
    """u over the outer box."""
    work: float


def least_sum(values: np.ndarray, rules: Rules) -> float:
    """The least that a site's number of these values can sum to. Infinite where too few are finite."""
    lowest = np.sort(lowest_values(values, rules.max_size))
    if len(lowest) < rules.min_size:
        return math.inf
    terms = np.append(lowest[: rules.min_size], np.minimum(lowest[rules.min_size :], 0.0))
    return float(terms.sum() - NOISE * np.abs(terms).sum())


def first_smoothing(instance: Instance, region: Region, threads: int = 1) -> tuple[Region, np.ndarray]:
    """A new region with a rough flow, and u over its outer box. The lowest u bound it, and show where to start."""
    rules = instance.rules
    score = framed(instance.score[region.window], math.inf)
    flow = np.zeros((2, *score.shape), np.float32)
    smooth(score, flow, rules.compactness, Multipliers.highest_useful(score, rules), FIRST_SMOOTHING, threads)
    return replace(region, flow=flow), smoothed_scores(score, flow, rules.compactness)


def relax_region(
    instance: Instance, region: Region, cutoff: float, threads: int = 1, stop: np.ndarray = NEVER
) -> Relaxed:
    """Smooth, ascend, and move the multipliers for the next visit. If it is stopped, the region stays as it was."""
    rules = instance.rules
    rows, columns = window = region.window
    score = framed(instance.score[window], math.inf)
    inner = score[1:-1, 1:-1]
    if region.cell_bounds is not None:
        inner[region.cell_bounds >= cutoff] = math.inf
    flow = np.zeros((2, *score.shape), np.float32) if region.flow is None else region.flow.copy()
    if np.count_nonzero(inner < math.inf) < rules.min_size:
        return Relaxed(replace(region, cell_bounds=_without_sites(region, inner, cutoff), flow=flow), None, inner, 0)

    multipliers = region.multipliers or Multipliers.first(inner, instance, cutoff)
    threshold = multipliers.threshold
    constant = min(threshold * rules.min_size, threshold * rules.max_size) - multipliers.limits @ instance.allowance
    for multiplier, excess in zip(multipliers.limits, instance.excess, strict=True):
        inner += multiplier * excess[rows, columns]
    # An included cell gains a multiplier so large that no site near the cutoff can do without it.
    included = tuple((instance.include - corner(window)).T)
    gain = 2 * abs(cutoff - instance.floor) + 8 * rules.compactness
    inner[included] -= gain
    constant += gain * len(instance.include)

    smooth(score, flow, rules.compactness, threshold, SMOOTHING_STEPS, threads)
    moats = Moats(score, flow, rules.compactness, threshold, stop)
    bounds = moats.root_bounds(constant)
    if bands := _bands_to_require(instance, region, inner):
        multiplier = 2 * max(cutoff - bounds.min(), 0.0)
        for band in bands:
            moats.require(band, multiplier)
        bounds = moats.root_bounds(constant)
    if stop[0]:
        return Relaxed(region, None, inner, 0)
    work = score.size * SMOOTHING_STEPS * SMOOTHING_STEP_WORK + moats.work * ASCENT_WORK
    smoothed = moats.cost.reshape(score.shape)[1:-1, 1:-1] + threshold
    cell_bounds = _merge(region, bounds.reshape(score.shape)[1:-1, 1:-1], inner)
    region = replace(region, cell_bounds=cell_bounds, flow=flow, multipliers=multipliers)
    bound = region.bound(rules)
    if bound >= cutoff:
        return Relaxed(region, None, smoothed, work)

    # The multipliers are tuned for the cells that hold the region's bound down.
    weakest = framed(cell_bounds <= bound, False).ravel()
    root = _most_promising(np.flatnonzero(weakest), bounds, moats)
    cost = np.where(bounds <= bounds[root] + TREE_REACH * (abs(bounds[root]) + TINY), moats.cost, math.inf)
    cost[[_most_promising(band, bounds, moats) for band in bands if len(band)]] = -gain
    tree = prize_tree(cost, moats.opening, moats.width, root, 0.5)
    site = np.column_stack(np.divmod(tree, moats.width)) + (corner(window) - 1)
    small, large = region.relaxed_sides
    sides = (sides_of(site), large) if len(site) < rules.min_size else (small, sides_of(site))
    multipliers = multipliers.after(site, float(bounds[root]), instance)
    return Relaxed(replace(region, multipliers=multipliers, relaxed_sides=sides), site, smoothed, work)


def _most_promising(cells: np.ndarray, bounds: np.ndarray, moats: Moats) -> int:
    """The one with the least bound. A terminal's cells all have one bound, and then the cheapest is taken."""
    return int(cells[np.argmin(bounds[cells] + TIE_BREAK * moats.cost[cells])])


def _bands_to_require(instance: Instance, region: Region, score: np.ndarray) -> list[np.ndarray]:
    """The flat, framed cells of each band that is narrow enough to matter, and that holds no included cell."""
    included = (instance.include - corner(region.window)).tolist()
    bands = []
    for band in region.bands():
        rows, columns = (range(length)[lines] for length, lines in zip(score.shape, band, strict=True))
        is_narrow = len(rows) * len(columns) < WIDEST_BAND * score.size
        if is_narrow and not any(row in rows and column in columns for row, column in included):
            cells = np.argwhere(score[band] < math.inf) + np.array([rows.start + 1, columns.start + 1])
            bands.append(cells @ (score.shape[1] + 2, 1))
    return bands


def _without_sites(region: Region, score: np.ndarray, cutoff: float) -> np.ndarray:
    """The cell bounds where too few cells are below the cutoff."""
    return np.full(score.shape, math.inf) if region.cell_bounds is None else np.maximum(region.cell_bounds, cutoff)


def _merge(region: Region, bounds: np.ndarray, score: np.ndarray) -> np.ndarray:
    """Each cell's best bound. The new ones do not cover sites with a cell that was left out, so that keeps its own."""
    if region.cell_bounds is None:
        return bounds.copy()
    return np.where(score < math.inf, np.maximum(region.cell_bounds, bounds), region.cell_bounds)
