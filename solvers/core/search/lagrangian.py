"""Dual ascent by the volume algorithm (Barahona and Anbil, "The volume algorithm: producing primal solutions with a
subgradient method", 2000).

    max  L(λ)   over   lower ≤ λ ≤ upper

Each trial steps from the best multipliers so far along a running mean of the subgradients. The same mean of the
subproblems' solutions is the primal estimate: it tends to the linear relaxation's solution, which tells a search where
to branch. Any multipliers give a valid bound, so nothing here can make one wrong.

A family's kernel loops over "solve the subproblem at `volume.trial`, then `advance`". `ascend` calls that kernel round
by round, and decides when to stop.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ..kernel import summing_kernel
from ..run import Run
from ..tolerances import TINY

S = TypeVar("S")

BOUND, STEP_FACTOR, MISSES = range(3)
"""The entries of `Volume.state`."""
FIRST_STEP = 0.1
LONGEST_STEP = 2.0
"""Steps are these shares of the one that would reach the target if L were linear."""
STEP_GROWTH = 1.25
"""After a trial that raised the bound, and whose subgradient still agrees with the direction."""
STEP_DECAY = 0.6
MISSES_BEFORE_DECAY = 8
"""After so many trials in a row that did not raise the bound, the step shrinks by that factor."""
LEAST_WEIGHT = 0.015
MOST_WEIGHT = 0.15
"""Of a new subgradient in the running mean. Between these it is the one that makes the mean shortest."""
FLAT = 1e-18
"""A direction whose squared length is below this is none: the multipliers are optimal."""


class Volume(NamedTuple):
    """The state of an ascent. Each array but `state` has an entry for each multiplier."""

    trial: np.ndarray
    """The multipliers to try next."""
    multipliers: np.ndarray
    """The best so far."""
    direction: np.ndarray
    """The running mean of the subgradients."""
    scale: np.ndarray
    """The relative size of each multiplier's steps. 0 holds it still."""
    state: np.ndarray
    """By `BOUND`, `STEP_FACTOR` and `MISSES`."""

    @classmethod
    def starting_at(cls, multipliers: np.ndarray, scale: np.ndarray, first_step: float = FIRST_STEP) -> "Volume":
        """A new ascent. The multipliers are copied."""
        trial = multipliers.astype(float)
        return cls(trial, trial.copy(), np.zeros(len(trial)), scale, np.array([-math.inf, first_step, 0.0]))

    @property
    def bound(self) -> float:
        """L at `multipliers`."""
        return float(self.state[BOUND])


@summing_kernel
def advance(
    volume: Volume, value: float, subgradient: np.ndarray, target: float, lower: float, upper: np.ndarray
) -> float:
    """Take in L and its subgradient at the trial, and set the next trial. `target` is a guess at max L, from above.

    Returns the trial's weight in the running means: `estimate += weight * (solution - estimate)`.
    """
    trial, multipliers, direction, scale, state = volume
    new_squared = 0.0
    agreement = 0.0
    old_squared = 0.0
    for index in range(len(trial)):
        new_squared += scale[index] * subgradient[index] * subgradient[index]
        agreement += scale[index] * subgradient[index] * direction[index]
        old_squared += scale[index] * direction[index] * direction[index]
    weight = (old_squared - agreement) / max(new_squared - 2 * agreement + old_squared, TINY)
    weight = 1.0 if state[BOUND] == -math.inf else min(MOST_WEIGHT, max(LEAST_WEIGHT, weight))

    if value > state[BOUND]:
        state[BOUND] = value
        state[MISSES] = 0
        if agreement >= 0:
            state[STEP_FACTOR] = min(LONGEST_STEP, STEP_GROWTH * state[STEP_FACTOR])
        for index in range(len(trial)):
            multipliers[index] = trial[index]
    else:
        state[MISSES] += 1
        if state[MISSES] >= MISSES_BEFORE_DECAY:
            state[STEP_FACTOR] *= STEP_DECAY
            state[MISSES] = 0

    length_squared = 0.0
    for index in range(len(trial)):
        mean = weight * subgradient[index] + (1 - weight) * direction[index]
        direction[index] = mean
        can_move = ((mean > 0) & (multipliers[index] < upper[index])) | ((mean < 0) & (multipliers[index] > lower))
        length_squared += scale[index] * mean * mean * can_move
    step = state[STEP_FACTOR] * max(target - state[BOUND], 0.0) / length_squared if length_squared > FLAT else 0.0
    for index in range(len(trial)):
        trial[index] = max(lower, min(upper[index], multipliers[index] + step * scale[index] * direction[index]))
    return weight


@dataclass(frozen=True)
class TailingOff:
    """When an ascent is no longer worth its time."""

    window: int
    min_progress: float
    """It has stalled once `window` rounds closed less than this share of what the bound still lacks."""
    max_rounds: int


@dataclass(frozen=True)
class Round(Generic[S]):
    """The state after a round of steps."""

    number: int
    """From 1."""
    bound: float
    solution: S
    """Of the subproblem, at the best multipliers."""
    lacking: float
    """From the bound to the cutoff, or to the target where that is lower."""
    stalled: bool
    final: bool
    """No round follows: the bound has reached the cutoff, or the rounds or the time are used up."""


def ascend(
    take_steps: Callable[[float, float], tuple[float, S]],
    run: Run,
    tailing_off: TailingOff,
    target: Callable[[], float],
    cutoff: Callable[[], float],
) -> Iterator[Round[S]]:
    """Rounds of an ascent, of which there is at least one. The caller leaves the loop once it has `stalled`.

    `take_steps(target, cutoff)` takes some steps, fewer if the bound reaches the cutoff, and returns the bound and the
    subproblem's solution. `target` and `cutoff` are asked before each round, since better plans arrive meanwhile.
    """
    bounds = [-math.inf] * tailing_off.window
    for number in range(1, tailing_off.max_rounds + 1):
        aim = target()
        bound, solution = take_steps(aim, cutoff())
        lacking = min(aim, cutoff()) - bound
        stalled = bound - bounds[-tailing_off.window] < tailing_off.min_progress * lacking
        bounds.append(bound)
        final = bound >= cutoff() or number == tailing_off.max_rounds or not run.remaining
        yield Round(number, bound, solution, lacking, stalled, final)
        if final:
            return
