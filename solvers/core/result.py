"""What a solve returns: a plan, its value and a proof of how good it is."""

from dataclasses import dataclass
from typing import Generic, TypeVar

S = TypeVar("S")

ROUNDING = 1e-9
"""Objectives closer than this share of their size are taken as equal."""


def gap_percent(objective: float, bound: float) -> float:
    """The difference in percent of the objective's size, or of 1 where that is smaller."""
    share = abs(objective - bound) / max(1.0, abs(objective))
    return 0.0 if share <= 1.01 * ROUNDING else 100 * share


@dataclass(frozen=True)
class Result(Generic[S]):
    solution: S
    objective: float
    bound: float
    """No plan for the whole problem is better than this."""
    status: str
    """`optimal` when proven within the requested gap, otherwise `feasible`."""
    seconds: float
    history: tuple[tuple[float, float, float], ...] = ()
    """(seconds, best objective, bound) as they improved; infinite while unknown."""

    @property
    def gap(self) -> float:
        return gap_percent(self.objective, self.bound)
