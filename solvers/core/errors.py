"""Errors whose messages are written for the analyst, and the way those messages quote numbers."""

import math

from .language import grouped, tr


class AllocusError(Exception):
    """A failure that the message alone explains."""

    def __reduce__(self) -> tuple[object, ...]:
        """An error comes back from a cluster's worker with its message as it is, whatever its class takes."""
        return type(self).__new__, (type(self), *self.args), self.__dict__


class InputError(AllocusError):
    """A value that makes no sense, whatever the rest of the problem is."""


class NoPlanError(AllocusError):
    """It is proven that no plan exists."""

    def __init__(self, cause: str) -> None:
        super().__init__(tr("No plan exists. {0}", cause))
        self.cause = cause


class OutOfTimeError(AllocusError):
    """The time ran out before any plan was found; one may still exist."""

    def __init__(self, seconds: float) -> None:
        super().__init__(
            tr(
                "No plan was found within the time limit of {0} s, though one may exist. Raise the time limit "
                "or loosen the constraints.",
                figure(seconds),
            )
        )


class StoppedError(OutOfTimeError):
    """The run was stopped before any plan was found; one may still exist."""

    def __init__(self) -> None:
        AllocusError.__init__(self, tr("The run was stopped before it had found a plan, though one may exist."))


class TooLargeError(AllocusError):
    """The work would not fit in memory."""


class SolverError(AllocusError):
    """OR-Tools failed on a model."""


class VerificationError(AllocusError):
    """A method returned a plan or a bound that the independent check rejects."""

    def __init__(self, check: str) -> None:
        super().__init__(tr("The plan failed a check and was discarded: {0}. This is a fault in Allocus.", check))


class InvalidBoundError(VerificationError):
    """A method computed a bound that a known plan disproves."""

    def __init__(self, bound: float, objective: float) -> None:
        super().__init__(tr("the bound {0} is past a known plan of {1}", figure(bound), figure(objective)))


def figure(value: float) -> str:
    """A number as a person would write it: grouped, with every whole digit and up to seven significant ones."""
    return grouped(value, ".0f") if 1e6 <= abs(value) < 1e15 else grouped(value + 0.0, ".7g")


SHOWN_ROUNDING = 1e-3
"""Of a gap's last digit. A search that stops at 0.1% passes it by a rounding error, which must not show as 0.11%."""


def percent(gap: float) -> str:
    """A gap to two significant digits, rounded up so that it claims no more than is proven."""
    if not 0 < gap < math.inf:
        return f"{gap:g}%"
    scale = 10 ** max(0, 1 - math.floor(math.log10(gap)))
    shown = math.ceil(gap * scale - SHOWN_ROUNDING) / scale
    return grouped(shown, f".{max(0, 1 - math.floor(math.log10(shown)))}f") + "%"
