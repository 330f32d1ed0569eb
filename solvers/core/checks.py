"""The bookkeeping of every `verify`."""

import math

import numpy as np

from .errors import VerificationError, figure
from .language import tr
from .result import Result
from .tolerances import RECOMPUTED, ROUNDING


class Checks:
    """Collects the statements that hold, and raises at the first that does not."""

    def __init__(self) -> None:
        self.passed: list[str] = []

    def that(self, holds: object, statement: str) -> None:
        """Record the statement, or raise where it does not hold."""
        if not holds:
            raise VerificationError(tr('"{0}" is not so', statement))
        if statement not in self.passed:
            self.passed.append(statement)

    def pairs(
        self, starts: np.ndarray, ends: np.ndarray, shape: tuple[int, int], amounts: np.ndarray, statement: str
    ) -> None:
        """That flows join places that exist, once each, with positive amounts."""
        known = (starts >= 0) & (starts < shape[0]) & (ends >= 0) & (ends < shape[1])
        self.that(known.all() and (amounts > 0).all(), statement)
        several = np.bincount(starts)[starts] > 1
        self.that(np.diff(np.sort(starts[several].astype(np.int64) * shape[1] + ends[several])).all(), statement)

    def routes(self, travel: np.ndarray, limit: float) -> None:
        """That the travel of each flow is finite and within the limit."""
        within = np.isfinite(travel) & (travel <= limit * (1 + 2 * ROUNDING))
        self.that(within.all(), tr("Each flow has a route, within any travel limit"))

    def objective(self, result: Result, recomputed: float, magnitude: float, maximised: bool = False) -> None:
        """`magnitude` is the sum of the sizes of the objective's terms, which sets the allowance for rounding."""
        tolerance = RECOMPUTED * magnitude
        self.that(
            abs(result.objective - recomputed) <= tolerance,
            tr("The objective, recomputed from the inputs, is {0}", figure(result.objective)),
        )
        self.that(
            (-1 if maximised else 1) * (result.bound - recomputed) <= tolerance,
            tr("The bound is no worse than the plan"),
        )

    def certificate(
        self, result: Result, recomputed: float, magnitude: float, maximised: bool = False, whole: bool = False
    ) -> None:
        """That the result's multipliers give the bound claimed for them.

        `recomputed` is the Lagrangian's value there, and `magnitude` the sum of the sizes of its terms. Where the
        optimum is a `whole` number, they also prove the next whole number.
        """
        sign = -1 if maximised else 1
        claimed = sign * result.certificate.bound if result.certificate else math.inf
        proven = sign * recomputed + RECOMPUTED * magnitude
        if whole and math.isfinite(proven):
            proven = max(proven, math.ceil(sign * recomputed - RECOMPUTED * magnitude))
        if sign * result.bound <= proven:
            statement = tr("The bound, recomputed from its multipliers, is {0}", figure(result.bound))
        else:
            statement = tr("The first bound, recomputed from its multipliers, is {0}", figure(sign * claimed))
        self.that(claimed <= proven, statement)
