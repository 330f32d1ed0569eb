"""The bookkeeping of every `verify`."""

from .errors import VerificationError, figure
from .result import Result


class Checks:
    """Collects the statements that hold, and raises at the first that does not."""

    def __init__(self) -> None:
        self.passed: list[str] = []

    def that(self, holds: object, statement: str) -> None:
        if not holds:
            raise VerificationError(f'"{statement}" is not so')
        if statement not in self.passed:
            self.passed.append(statement)

    def objective(self, result: Result, recomputed: float, magnitude: float) -> None:
        """`magnitude` is the sum of the sizes of the objective's terms, which sets the room for rounding."""
        room = 1e-8 * magnitude
        self.that(
            abs(result.objective - recomputed) <= room,
            f"The objective, recomputed from the inputs, is {figure(result.objective)}",
        )
        self.that(result.bound <= recomputed + room, "The bound is no worse than the plan")
