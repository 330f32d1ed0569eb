"""What a solve returns: a plan, its value and a proof of how good it is."""

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from .tolerances import ROUNDING, ZERO_OBJECTIVE

S = TypeVar("S")


def gap_percent(objective: float, bound: float, magnitude: float = 0.0) -> float:
    """|objective − bound| in percent of |objective|, whatever their unit.

    `magnitude` is the sum of the sizes of the objective's terms. It matters only where those cancel to about 0.
    """
    difference = abs(objective - bound)
    if difference <= 2 * ROUNDING * max(abs(objective), magnitude):
        return 0.0
    if not np.isfinite(difference):
        return float("inf")
    return 100 * difference / max(abs(objective), ZERO_OBJECTIVE * (magnitude or abs(bound)))


@dataclass(frozen=True)
class Certificate:
    """Lagrange multipliers of the whole problem, from which `verify` recomputes a bound."""

    multipliers: np.ndarray
    """One-dimensional. The family's `verify` says which constraint each belongs to."""
    bound: float
    """The bound that they give, in the objective's unit and sense."""


@dataclass(frozen=True)
class Result(Generic[S]):
    """A plan, and how far from the best it can be."""

    solution: S
    """The family's `Solution`."""
    objective: float
    """The plan's value, in the unit of the problem's costs."""
    bound: float
    """No plan for the whole problem is better than this."""
    status: str
    """`optimal` when proven within the requested gap, otherwise `feasible`."""
    seconds: float
    """The time of the solve, without any spent compiling."""
    history: tuple[tuple[float, float, float], ...] = ()
    """(seconds, best objective, bound) as they improved; infinite while unknown."""
    magnitude: float = 0.0
    """The sum of the sizes of the objective's terms, where they have both signs."""
    certificate: Certificate | None = None
    """The best multipliers for the whole problem, where the method has any. Branching may have proven more."""

    @property
    def gap(self) -> float:
        """The proven gap, in percent of the objective."""
        return gap_percent(self.objective, self.bound, self.magnitude)
