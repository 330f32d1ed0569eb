"""The question of how many sites are enough, and its answer. `questions.curve_search` finds that."""

import math
from dataclasses import dataclass, replace

from ..core.errors import InputError
from ..core.language import tr
from ..core.names import checked_count
from ..core.result import Result, gap_percent
from .problem import Problem, Solution
from .verify import verify

MOST_POINTS = 10_000


@dataclass(frozen=True)
class Curve:
    """Give this to `solve`, whose solution is then a tuple with a `Point` for each number, in rising order."""

    problem: Problem
    """Its own `max_sites` is not used."""
    fewest: int
    most: int
    """The first and the last limit on the number of sites, the required ones included."""

    def __post_init__(self) -> None:
        for name, what in (("fewest", tr("first number of sites")), ("most", tr("last number of sites"))):
            object.__setattr__(self, name, checked_count(getattr(self, name), what, least=1))
        if self.most < self.fewest:
            raise InputError(tr("The last number of sites, {0:,}, is below the first, {1:,}.", self.most, self.fewest))
        if self.most - self.fewest >= MOST_POINTS:
            raise InputError(tr("A curve has at most {0:,} points. Lower the last number of sites.", MOST_POINTS))


@dataclass(frozen=True)
class Point:
    """What is known of the problem with at most so many sites."""

    max_sites: int
    status: str = "unknown"
    """`optimal`, `feasible`, `infeasible`, or `unknown` where the time ran out before any plan was found."""
    objective: float = math.nan
    bound: float = math.nan
    plan: Solution | None = None
    cause: str = ""
    """Why there is no plan."""

    @property
    def gap(self) -> float:
        """The proven gap in percent, or NaN with no plan."""
        return math.nan if self.plan is None else gap_percent(self.objective, self.bound)


def verify_point(problem: Problem, point: Point) -> list[str]:
    """The statements checked of its plan, if it has one."""
    if point.plan is None:
        return []
    result = Result(point.plan, point.objective, point.bound, point.status, 0.0)
    return verify(replace(problem, max_sites=point.max_sites), result)
