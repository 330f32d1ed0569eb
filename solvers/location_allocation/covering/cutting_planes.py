"""Rounds of "add cuts, and solve again" on a `Programme`, and the judgement of when they are spent."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from ...core.run import Run
from .. import tuning
from .programme import Programme


class CuttingPlanes:
    """The first round solves the relaxation as it is."""

    def __init__(self, programme: Programme, generator: np.random.Generator) -> None:
        self.programme = programme
        self.stalled = False
        self._generator = generator
        self._bounds: list[float] = []
        self._lacking = 0.0

    @property
    def hope(self) -> float:
        """The most that the bound is likely to reach."""
        if len(self._bounds) <= tuning.CUT_ROUNDS.window:
            return self._bounds[-1] + tuning.HOPE_FROM_CUTS * abs(self._bounds[-1])
        return self._bounds[-1] + tuning.HOPED_WINDOWS * self._progress()

    def take_round(self, run: Run, cutoff: Callable[[], float]) -> None:
        """It ends early where the bound reaches the cutoff."""
        programme = self.programme
        if self._bounds and not programme.is_large:
            programme.add_cuts(self._generator)
        iterations = tuning.ITERATIONS_AFTER_CUTS if self._bounds else tuning.FIRST_ITERATIONS
        iterations = tuning.ITERATIONS_WHEN_LARGE if programme.is_large else iterations
        programme.solve(iterations, lambda: programme.bound >= cutoff() or not run.remaining)
        self._bounds.append(programme.bound)
        self._lacking = cutoff() - programme.bound
        rule = tuning.CUT_ROUNDS
        is_slow = len(self._bounds) > rule.window and self._progress() <= rule.min_progress * self._lacking
        self.stalled = is_slow or len(self._bounds) >= rule.max_rounds

    def cuts_for_model(self) -> list[tuple[sparse.csr_array, np.ndarray]]:
        """The cuts, if they gained enough to be worth slowing a MIP solver down."""
        gain = self._bounds[-1] - self._bounds[0]
        return [self.programme.cuts] if gain > tuning.WORTHWHILE_CUTS * (gain + self._lacking) else []

    def _progress(self) -> float:
        return self._bounds[-1] - self._bounds[-1 - tuning.CUT_ROUNDS.window]
