"""Saying why no plan exists, with the sources and amounts at fault."""

import math

import numpy as np

from ..core.errors import NoPlanError, figure
from ..core.language import tr
from ..core.names import listed
from ..core.tolerances import BOUND_EXCESS, LIMIT_SLACK, ROUNDING
from .instance import Instance
from .problem import Problem
from .tuning import PIXELS_PER_CHUNK


def check_amounts(instance: Instance) -> None:
    """Raise where the totals, or one source's supply, rule out every plan. There must be some supply."""
    _check_total(instance)
    usable = instance.usable_pixels
    _check_links(instance, usable)
    problem = instance.problem
    min_load = instance.limits.min_load[usable].min()
    small = np.flatnonzero((problem.supply > 0) & (problem.supply * LIMIT_SLACK < min_load))
    for source in small if problem.max_travel < math.inf else small[:1]:
        _check_company(problem, int(source), usable, min_load)
    _check_loads(instance, min_load)


def _check_total(instance: Instance) -> None:
    problem = instance.problem
    supply = problem.supply
    total = instance.limits.capacity.sum()
    if supply.sum() > total * LIMIT_SLACK:
        lost = problem.capacity.sum() - total
        largest = int(supply.argmax())
        ruled_out = tr(" (the limits per pixel and link rule out {0} more)", figure(lost))
        raise NoPlanError(
            tr("The supply is {0} in all, but the eligible pixels take only {1}", figure(supply.sum()), figure(total))
            + (ruled_out if lost > ROUNDING * total else "")
            + tr(". {0} has the most, {1}. Make more land eligible.", problem.source(largest), figure(supply[largest]))
        )


def _check_loads(instance: Instance, min_load: float) -> None:
    """The fewest pixels that take the supply must not have minimums that add up to more."""
    supply = instance.problem.supply.sum()
    most = instance.limits.capacity.max()
    fewest = math.ceil(supply / most / LIMIT_SLACK)
    if fewest > 1 and fewest * min_load > supply * LIMIT_SLACK:
        raise NoPlanError(
            tr(
                "The supply is {0} in all, which cannot be split into pixels of {1} to {2}. Lower the minimum.",
                *map(figure, (supply, min_load, most)),
            )
        )


def _widest_ranges(instance: Instance, usable: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each source, a minimum and a maximum that hold for all of its links."""
    limits = instance.limits
    sizes = limits.pixel_size[usable]
    return (
        np.maximum(limits.min_link[usable].min(), limits.source_min * sizes.min()),
        np.minimum(limits.max_link[usable].max(), limits.source_max * sizes.max()),
    )


def _check_links(instance: Instance, usable: np.ndarray) -> None:
    """The fewest links that carry a supply must not have minimums that add up to more."""
    problem = instance.problem
    least, most = _widest_ranges(instance, usable)
    for source in np.flatnonzero((problem.supply > 0) & (most > 0)).tolist():
        supply = problem.supply[source]
        fewest = max(1, math.ceil(supply / most[source] / LIMIT_SLACK))
        if fewest * least[source] <= supply * LIMIT_SLACK:
            continue
        start = tr("{0} has a supply of {1}", problem.source(source), figure(supply))
        minimum = figure(least[source])
        if fewest == 1:
            raise NoPlanError(
                tr("{0}, below the minimum from one source ({1}). Lower that, or drop the source.", start, minimum)
            )
        raise NoPlanError(
            tr("{0}, which cannot be split into links of {1} to {2}.", start, minimum, figure(most[source]))
        )


def _check_company(problem: Problem, source: int, usable: np.ndarray, min_load: float) -> None:
    """A source with less than a pixel's minimum needs others that reach one of its pixels."""
    pixels = usable[np.isfinite(problem.unit_costs(source, usable))]
    everyone = np.arange(len(problem.supply))
    for first in range(0, len(pixels), PIXELS_PER_CHUNK):
        reached = np.isfinite(problem.unit_costs(everyone, pixels[first : first + PIXELS_PER_CHUNK, None]))
        if (reached @ problem.supply * LIMIT_SLACK >= min_load).any():
            return
    if len(pixels):
        raise NoPlanError(
            tr(
                "{0} has a supply of {1}, below the minimum dose of {2}, and no other source can make up "
                "the rest. Lower that, or drop the source.",
                problem.source(source),
                figure(problem.supply[source]),
                figure(min_load),
            )
        )


def sources_have(problem: Problem, group: np.ndarray) -> str:
    """The start of a sentence about what some sources have."""
    names = listed(problem.ids, group)
    return tr("Source {0} has", names) if len(group) == 1 else tr("Sources {0} together have", names)


def too_little_land(problem: Problem, group: np.ndarray, unplaced: float) -> NoPlanError:
    """For a group of sources that already hold all the land that any of them can get."""
    group = group[np.argsort(-problem.supply[group], kind="stable")]
    supply = problem.supply[group].sum()
    taken = max(0, supply - unplaced)
    amounts = tr("a supply of {0}, but the land within reach takes only {1}", figure(supply), figure(taken))
    max_link = min(np.min(problem.max_per_link), problem.each_source(problem.source_max_per_link)[group].min())
    limits = {tr("the travel limit"): problem.max_travel, tr("the maximum from one source"): max_link}
    advice = "".join(tr("raise {0}, or ", name) for name, value in limits.items() if value < math.inf)
    if problem.each_source(problem.source_min_per_link)[group].any():
        advice += tr("lower the minimum from one source, or ")
    advice += tr("make more land eligible")
    return NoPlanError(f"{sources_have(problem, group)} {amounts}. {advice.capitalize()}.")


def check_bound_is_reachable(instance: Instance, multipliers: np.ndarray, bound: float) -> None:
    """Raise where a Lagrangian bound is above the cost of sending every unit to its source's dearest pixel.

    The sources at fault are those that offer more for a unit placed than any pixel costs them.
    """
    supply = instance.problem.supply
    if bound <= instance.dearest_costs @ supply + BOUND_EXCESS * np.abs(multipliers) @ supply:
        return
    excess = (multipliers - instance.dearest_costs) * supply
    group = np.argsort(-excess, kind="stable")[: np.count_nonzero(excess > 0)]
    raise NoPlanError(
        tr(
            "The supply would fit, but not within both the minimums and the maximums. Land is short for these "
            "sources: {0}. Lower a minimum, raise the maximum from one source, or make more land eligible.",
            listed(instance.problem.ids, group),
        )
    )


def blame_minimums(instance: Instance) -> NoPlanError:
    """For a problem that has no plan, though it has one without its minimums."""
    problem = instance.problem
    usable = instance.usable_pixels
    smallest = int(np.where(problem.supply > 0, problem.supply, math.inf).argmin())
    return NoPlanError(
        tr(
            "The supply would fit, but not in at least {0} a pixel and {1} a link. {2} has the least, "
            "{3}. Lower a minimum.",
            figure(instance.limits.min_load[usable].min()),
            figure(_widest_ranges(instance, usable)[0][problem.supply > 0].max()),
            problem.source(smallest),
            figure(problem.supply[smallest]),
        )
    )
