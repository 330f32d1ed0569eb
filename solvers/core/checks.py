"""The bookkeeping of every `verify`."""

import numpy as np

from .errors import VerificationError, figure
from .language import tr
from .result import Result

ROOM = 1e-6
"""The share by which an amount may miss a limit."""


class Checks:
    """Collects the statements that hold, and raises at the first that does not."""

    def __init__(self) -> None:
        self.passed: list[str] = []

    def that(self, holds: object, statement: str) -> None:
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
        within = np.isfinite(travel) & (travel <= limit * (1 + 2e-9))
        self.that(within.all(), tr("Each flow has a route, within any travel limit"))

    def objective(self, result: Result, recomputed: float, magnitude: float, maximised: bool = False) -> None:
        """`magnitude` is the sum of the sizes of the objective's terms, which sets the room for rounding."""
        room = 1e-8 * magnitude
        self.that(
            abs(result.objective - recomputed) <= room,
            tr("The objective, recomputed from the inputs, is {0}", figure(result.objective)),
        )
        self.that(
            (-1 if maximised else 1) * (result.bound - recomputed) <= room, tr("The bound is no worse than the plan")
        )
