"""An independent check of the flows, from the problem alone."""

import numpy as np

from ..core.checks import ROOM, Checks
from ..core.language import tr
from ..core.result import Result
from .problem import Problem, Solution


def verify(problem: Problem, result: Result[Solution]) -> list[str]:
    """Returns the statements checked, or raises `VerificationError`."""
    checks, flows, count = Checks(), result.solution.flows, len(problem.capacity)
    sources, pixels, amounts = flows.sources, flows.pixels, flows.amounts
    statement = tr("Each flow is a positive amount from one source to one eligible pixel")
    checks.pairs(sources, pixels, (len(problem.supply), count), amounts, statement)
    sent = np.bincount(sources, amounts, len(problem.supply))
    checks.that(
        (np.abs(sent - problem.supply) <= ROOM * problem.supply).all(), tr("Each source sends its whole supply")
    )
    load = np.bincount(pixels, amounts, count)[pixels]
    checks.that((load <= problem.capacity[pixels] * (1 + ROOM)).all(), tr("No pixel gets more than its capacity"))
    for values, least, statement in (
        (load, problem.min_per_pixel, tr("Each pixel that is used gets at least the minimum")),
        (amounts, problem.min_per_link, tr("Each link carries at least the minimum")),
    ):
        if np.any(least):
            checks.that((values >= problem.each_pixel(least)[pixels] * (1 - ROOM)).all(), statement)
    if np.isfinite(problem.max_per_link).any():
        most = problem.each_pixel(problem.max_per_link)[pixels]
        checks.that((amounts <= most * (1 + ROOM)).all(), tr("No link carries more than the maximum"))
    travel = problem.travel.between(sources, pixels)
    checks.routes(travel, problem.max_travel)
    terms = amounts * [problem.transport_cost * travel, problem.each_pixel(problem.application_cost)[pixels]]
    checks.objective(result, float(terms.sum()), float(np.abs(terms).sum()))
    return checks.passed
