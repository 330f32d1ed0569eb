"""The questions that follow a plan, and their answers. `search.inquiry` finds those."""

import math
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from .result import Result

S = TypeVar("S")
NO_SITE = -1


@dataclass(frozen=True)
class Questions:
    """Give this to a family's `solve` in place of its problem. Today's sites, if it has any, are always evaluated."""

    problem: Any
    regrets: bool = False
    """Asks how much worse the best plan gets when each site is forced the other way. It uses the time left."""
    binding: bool = False
    """Asks which limits the plan reaches."""


@dataclass(frozen=True)
class Binding:
    """A limit that the plan reaches."""

    limit: str
    """Its name for the reader, such as "Capacity"."""
    amount: float
    """Its size."""
    site: int = NO_SITE
    """The candidate that it belongs to, if any."""
    saving: float = math.nan
    """What easing it by one unit gains in the linear programme of the chosen sites. NaN where that does not tell."""


@dataclass(frozen=True)
class Answered(Result[S]):
    """A plan, with the answers to `Questions` about it. Its seconds include theirs."""

    today: Result[S] | None = None
    """The best plan with exactly today's sites open, whatever the limits on their number and their cost."""
    today_cause: str = ""
    """Why today's sites have no plan. It is empty where they have one, or there are none."""
    regret: np.ndarray | None = None
    """(sites,): by how much the best verified plan with the site forced the other way is worse than this plan."""
    regret_bound: np.ndarray | None = None
    """(sites,): no more than the true regret.

    Both are NaN where the site is required or barred, or no such plan exists. Where the time ran out before one was
    found, only the regret is.
    """
    binding: tuple[Binding, ...] = ()
