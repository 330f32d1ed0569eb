"""An independent check of the flows, from the problem alone."""

import numpy as np

from ..core.checks import Checks
from ..core.result import Result
from .problem import Problem, Solution

ROOM = 1e-6
"""The share by which an amount may miss a limit."""


def verify(problem: Problem, result: Result[Solution]) -> list[str]:
    """Returns the statements checked, or raises `VerificationError`."""
    checks, flows, count = Checks(), result.solution.flows, len(problem.capacity)
    sources, pixels, amounts = flows.sources, flows.pixels, flows.amounts
    known = (sources >= 0) & (sources < len(problem.supply)) & (pixels >= 0) & (pixels < count)
    checks.that(
        known.all() and (amounts > 0).all() and np.diff(np.sort(sources.astype(np.int64) * count + pixels)).all(),
        "Each flow is a positive amount from one source to one eligible pixel",
    )
    sent = np.bincount(sources, amounts, len(problem.supply))
    checks.that((np.abs(sent - problem.supply) <= ROOM * problem.supply).all(), "Each source sends its whole supply")
    load = np.bincount(pixels, amounts, count)[pixels]
    checks.that((load <= problem.capacity[pixels] * (1 + ROOM)).all(), "No pixel gets more than its capacity")
    for values, least, statement in (
        (load, problem.min_per_pixel, "Each pixel that is used gets at least the minimum"),
        (amounts, problem.min_per_link, "Each link carries at least the minimum"),
    ):
        if np.any(least):
            checks.that((values >= problem.each_pixel(least)[pixels] * (1 - ROOM)).all(), statement)
    if np.isfinite(problem.max_per_link).any():
        most = problem.each_pixel(problem.max_per_link)[pixels]
        checks.that((amounts <= most * (1 + ROOM)).all(), "No link carries more than the maximum")
    travel = problem.travel.between(sources, pixels)
    checks.that(
        (np.isfinite(travel) & (travel <= problem.max_travel * (1 + 1e-9))).all(),
        "Each flow has a route, within any travel limit",
    )
    terms = amounts * [problem.transport_cost * travel, problem.each_pixel(problem.application_cost)[pixels]]
    checks.objective(result, float(terms.sum()), float(np.abs(terms).sum()))
    return checks.passed
