"""Raising the bound of one node, and fixing facilities by their reduced costs on the way."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..core.run import Run
from ..core.search.fixing import rule_out
from ..core.search.lagrangian import ascend
from ..core.search.tree import Visit
from ..core.tolerances import BOUND_EXCESS
from . import tuning
from .counts import Limits
from .relaxation import Iterate, Relaxation, Subproblem


@dataclass(frozen=True)
class Bounded:
    """What is left of a node after its ascent."""

    limits: Limits | None
    """None where nothing is left."""
    iterate: Iterate
    bound: float
    estimate: float
    """Of the linear relaxation's value."""
    pruned: float
    """The least bound of what was given up."""
    rounds: int


def bound_node(
    relaxation: Relaxation,
    limits: Limits,
    iterate: Iterate,
    run: Run,
    effort: tuning.Effort,
    cutoff: Callable[[], float],
    visit: Visit | None = None,
    enough: float = math.inf,
) -> Bounded:
    """Gives up all that cannot be below `cutoff()`. For a node of the tree, each bound is reported to its `visit`.

    The ascent ends as soon as it is plain that the bound will not reach the cutoff, since the children carry it on.
    It also ends once the bound is `enough`.
    """
    possible = relaxation.counts.propagated(limits)
    if possible is None:
        return Bounded(None, iterate, math.inf, math.inf, math.inf, 0)
    ascent = _Ascent(relaxation, possible, iterate)
    last_estimate = math.inf
    for step in ascend(ascent.take_steps, run, effort.tailing_off, ascent.target, cutoff):
        is_left = ascent.fix(cutoff())
        if visit:
            visit.report(min(ascent.bound, ascent.pruned) if is_left else ascent.pruned)
        if not is_left:
            estimate = max(ascent.bound, step.solution.estimate)
            return Bounded(None, step.solution.iterate, ascent.bound, estimate, ascent.pruned, step.number)
        estimate = step.solution.estimate
        lacking = min(cutoff(), ascent.target()) - estimate
        error = max(abs(estimate - ascent.bound), visit.bound - estimate if visit else 0.0)
        if error + tuning.DRIFT_ROUNDS * abs(estimate - last_estimate) < effort.accuracy * lacking:
            break
        if ascent.bound > enough or (step.stalled and error < tuning.STALLED_ACCURACY * lacking):
            break
        last_estimate = estimate
    estimate = max(ascent.bound, estimate)
    return Bounded(ascent.limits, ascent.iterate(), ascent.bound, estimate, ascent.pruned, step.number)


class _Ascent:
    def __init__(self, relaxation: Relaxation, limits: Limits, iterate: Iterate) -> None:
        self._relaxation = relaxation
        self._size = relaxation.cost_scale * float(relaxation.instance.waste.sum())
        self._master = relaxation.master(limits)
        self._latest = relaxation.solve_subproblem(self._master, limits, iterate)
        self._best = self._latest
        self._rounds = 0
        self._weight = tuning.PRIMAL_WEIGHT
        self._last_rise = 0.0
        self._last_fall = 0.0
        self._has_diverged = False
        self._steady_rounds = 0
        self.limits = limits
        self.bound = self._latest.bound
        self.pruned = math.inf

    def iterate(self) -> Iterate:
        """The latest, unless the steps have gone astray. Its estimate is within the limits as last tightened."""
        astray = self._latest.bound < self._best.bound - tuning.GUESSED_GAP * max(abs(self.bound), self._size)
        iterate = (self._best if astray else self._latest).iterate
        opening = np.clip(iterate.opening, self._master.lower, self._master.upper)
        return Iterate(iterate.paths.trimmed(), iterate.point._replace(opening=opening))

    def target(self) -> float:
        """Stands for the cutoff while that is far off."""
        return self._latest.estimate + tuning.GUESSED_GAP * max(abs(self._latest.estimate), self._size)

    def take_steps(self, target: float, cutoff: float) -> tuple[float, Subproblem]:
        relaxation = self._relaxation
        if self.bound < cutoff:
            self._rounds += 1
            boldness = tuning.BOLD if self._rounds <= tuning.BOLD_ROUNDS and not self._has_diverged else 1.0
            before = self._latest
            iterate = relaxation.stepped(self._master, before.iterate, self._weight, boldness)
            self._latest = relaxation.solve_subproblem(self._master, self.limits, iterate)
            self._check_divergence(before.bound - self._latest.bound)
            self._adapt_weight(self._latest.bound - self.bound)
            self.bound = max(self.bound, self._latest.bound)
            self._best = max(self._best, self._latest, key=lambda subproblem: subproblem.bound)
        if self.bound > relaxation.trivial_upper_bound * (1 + BOUND_EXCESS) + BOUND_EXCESS * self._size:
            self.bound = math.inf
        return self.bound, self._latest

    def _check_divergence(self, fall: float) -> None:
        """Bold steps that set off an oscillation are taken back, and the rest are those that theory allows.

        One of those follows at once, since the iterate that the ascent started from may look converged when it is not.
        """
        goes_back = not self._has_diverged and fall > tuning.DIVERGENCE * self._last_fall > 0
        self._has_diverged |= goes_back
        if self._has_diverged:
            self._master = self._master._replace(intake_boldness=np.ones_like(self._master.intake_boldness))
        if goes_back:
            best = self._relaxation.solve_subproblem(self._master, self.limits, self._best.iterate)
            iterate = self._relaxation.stepped(self._master, best.iterate, self._weight, 1.0)
            self._latest = self._relaxation.solve_subproblem(self._master, self.limits, iterate)
        self._last_fall = fall

    def _adapt_weight(self, rise: float) -> None:
        self._steady_rounds = self._steady_rounds + 1 if rise >= tuning.STEADY_RISE * self._last_rise > 0 else 0
        self._last_rise = rise
        if self._steady_rounds >= tuning.STEADY_ROUNDS:
            self._weight *= tuning.ACCELERATION
        else:
            self._weight = tuning.PRIMAL_WEIGHT

    def fix(self, cutoff: float) -> bool:
        """Settle the facilities whose other choice would reach the cutoff. False where nothing is left of the node."""
        if self.bound >= cutoff:
            self.pruned = min(self.pruned, self.bound)
            return False
        latest = self._latest
        free = self._master.lower < self._master.upper
        closing = rule_out(latest.bound, latest.up_penalty, cutoff, free)
        opening = rule_out(latest.bound, latest.down_penalty, cutoff, free)
        if not (closing.ruled_out | opening.ruled_out).any():
            return True
        self.pruned = min(self.pruned, closing.pruned, opening.pruned)
        limits = self.limits.changed(np.flatnonzero(closing.ruled_out), upper=0)
        possible = self._relaxation.counts.propagated(limits.changed(np.flatnonzero(opening.ruled_out), lower=1))
        if possible is None:
            return False
        self.limits = possible
        self._master = self._relaxation.master(possible)
        return True
