"""Pixel allocation on `instances.sludge(pixels, sources, 1)`."""

from functools import partial

from ..solvers.examples import pixel_allocation as problem
from .harness import head, row, timed, times


def against_baselines() -> None:
    """126,294 pixels and 8 sources."""
    head("Minimums", "Objective", "Automatic", "Baseline", "Baseline's time", "Ratio")
    for minimums, name, options in (
        (False, "Full model in HiGHS", {"method": 2, "gap": 0}),
        (True, "Bilevel, to 3%", {"method": 1, "gap": 3}),
    ):
        make = partial(problem, 126_294, 8, minimums)
        ours, theirs = timed(make, gap=0.01 * minimums), timed(make, **options)
        row("yes" if minimums else "no", ours.objective, ours, name, theirs, times(theirs.seconds / ours.seconds))


def papers_table() -> None:
    """With minimums. The automatic method runs to 0.01% and the others to the paper's 3%, with a limit of 30 s."""
    head("Pixels", "Sources", "Automatic", "Bilevel", "Full MILP")
    for pixels in (13_984, 31_517, 126_294):
        for sources in range(4, 9):
            make = partial(problem, pixels, sources)
            row(pixels, sources, timed(make), *(timed(make, method=m, gap=3, time_limit=30) for m in (1, 2)))


def scaling() -> None:
    """With minimums, to 0.01%."""
    head("Pixels", "Sources", "Automatic", "Time and memory against a tenth")
    last = None
    for pixels in (50_000, 500_000, 5_000_000):
        ours = timed(partial(problem, pixels, 8))
        ratios = f"{times(ours.seconds / last.seconds)}, {times(ours.megabytes / last.megabytes)}" if last else ""
        row(pixels, 8, ours, ratios)
        last = ours
    row(500_000, 230, timed(partial(problem, 500_000, 230)), "")


CASES = (against_baselines, papers_table, scaling)
