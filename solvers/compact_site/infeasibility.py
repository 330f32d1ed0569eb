"""Why a problem has no site, in the analyst's words."""

import numpy as np

from ..core.errors import NoPlanError, figure
from ..core.language import grouped, tr
from .problem import Problem


def check_patches(sizes: np.ndarray, size: int, include: np.ndarray, holders: np.ndarray) -> None:
    """Raise where no patch can hold the site. `holders` is the patch, an index into `sizes`, of each included cell."""
    if sizes.max() < size:
        raise NoPlanError(
            tr(
                "The site needs {0:,} cells, but the largest connected patch of eligible cells has {1:,}. Ask "
                "for a smaller site or make more land eligible.",
                size,
                sizes.max(),
            )
        )
    if len(holders) and (holders != holders[0]).any():
        raise NoPlanError(
            tr(
                "No eligible cells join the cells to include at row {0}, column {1} and at row {2}, column {3}.",
                *include[0],
                *include[np.argmax(holders != holders[0])],
            )
        )
    if len(holders) and sizes[holders[0]] < size:
        raise NoPlanError(
            tr(
                "The site needs {0:,} cells, but the patch of eligible cells around those to include has {1:,}.",
                size,
                sizes[holders[0]],
            )
        )


def check_box(problem: Problem, height: int, width: int, include: np.ndarray) -> None:
    """Raise where a box of the greatest height and width cannot hold the site, or the site its included cells."""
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
    if not len(include):
        return
    rows, columns = np.ptp(include, axis=0) + 1
    if rows > height or columns > width:
        raise NoPlanError(
            tr(
                "The cells to include span {0} columns and {1} rows, but the site may be only {2} wide and {3} high.",
                columns,
                rows,
                width,
                height,
            )
        )
    if (needed := max(len(include), rows + columns - 1)) > problem.max_size:
        raise NoPlanError(
            tr(
                "Joining the cells to include takes at least {0:,} cells, but the site may have only {1:,}.",
                needed,
                problem.max_size,
            )
        )


def limit_out_of_reach(
    factor: int, is_total: bool, is_upper: bool, limit: float, least: float, most: float
) -> NoPlanError:
    """For one end of a limit that lies outside the range that any site's mean, or total, can have."""
    words = (factor + 1, tr("most") if is_upper else tr("least"), figure(limit), figure(least), figure(most))
    if is_total:
        return NoPlanError(
            tr("The total of factor {0} must be at {1} {2}, but a site of this size has from {3} to {4}.", *words)
        )
    return NoPlanError(
        tr("The mean of factor {0} must be at {1} {2}, but its eligible cells range from {3} to {4}.", *words)
    )


def no_site(problem: Problem) -> NoPlanError:
    """For a search that proved that the rules cannot all be kept."""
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
    for limit in problem.limits:
        ends = (limit.factor + 1, figure(limit.lowest), figure(limit.highest))
        rules.append(tr("a mean of factor {0} from {1} to {2}", *ends))
    for limit in problem.totals:
        ends = (limit.factor + 1, figure(limit.lowest), figure(limit.highest))
        rules.append(tr("a total of factor {0} from {1} to {2}", *ends))
    if len(problem.include):
        rules.append(tr("all the cells to include"))
    size = grouped(problem.min_size) + (
        tr(" to {0:,}", problem.max_size) if problem.max_size > problem.min_size else ""
    )
    return NoPlanError(
        tr("No connected site of {0} cells has {1}. Loosen or drop a rule.", size, tr(" and ").join(rules))
    )


def no_room(problem: Problem) -> NoPlanError:
    """For a search that proved that the sites do not fit together."""
    return NoPlanError(
        tr(
            "There is no room for {0} sites together. Ask for fewer or smaller sites, or less distance between them.",
            problem.sites,
        )
    )
