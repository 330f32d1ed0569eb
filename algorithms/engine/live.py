"""A solve as it goes: what the log and the live panel show of it, and the panel's way to stop it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...solvers.core.errors import figure, percent
from ...solvers.core.language import tr
from ...solvers.core.result import gap_percent


class Standing(NamedTuple):
    """The best plan and the bound at some moment. Each is infinite while there is none."""

    seconds: float
    best: float
    bound: float

    @property
    def gap(self) -> float:
        """In percent of the best plan, so infinite where that is 0 and the bound is not."""
        known = math.isfinite(self.best - self.bound) and (self.best != 0 or self.bound == 0)
        return gap_percent(self.best, self.bound) if known else math.inf


@dataclass
class LiveSolve:
    """The run's thread writes it, and the window's thread reads it. The window writes only the last two fields."""

    feedback: Any
    """The run's, by which its dialog is found."""
    time_limit: float
    target_gap: float
    seconds: float = 0.0
    """On the time limit's clock, which stands still while kernels compile."""
    history: list[Standing] = field(default_factory=list)
    message: str = ""
    """The solver's last line."""
    is_over: bool = False
    stop_wanted: bool = False
    keep_window_alive: Callable[[], None] | None = None
    """Where the run occupies the window's own thread."""

    def line(self) -> str:
        """For the log."""
        if not self.seconds and not self.history:
            return tr("The solver is still starting. The time limit has not begun.")
        if not self.history:
            return tr("{0:.1f} s: still searching", self.seconds)
        now = self.history[-1]
        if not math.isfinite(now.best):
            return tr("{0:.1f} s: no plan yet", self.seconds)
        if now.gap == math.inf:
            return tr("{0:.1f} s: best {1}, no gap is proven yet", self.seconds, figure(now.best))
        return tr(
            "{0:.1f} s: best {1}, bound {2}, gap {3}",
            self.seconds,
            figure(now.best),
            figure(now.bound),
            percent(now.gap),
        )


watchers: list[Callable[[LiveSolve], None]] = []
"""Each is told of a solve as it starts, on the run's thread."""
