"""The multipliers of a region's Lagrangian, and how they move.

A dual ascent is too dear for the hundreds of steps that a subgradient method takes. So each multiplier has a step of
its own, which grows while the subgradient keeps its sign and shrinks when that turns (Riedmiller and Braun, 1993).
"""

import math
from dataclasses import dataclass

import numpy as np

from .instance import Instance, Rules
from .tuning import (
    FIRST_LEVEL,
    FIRST_STEP,
    HIGHEST_LEVEL,
    LEAST_STEP,
    RULING_OUT_MARGIN,
    SHARE_OF_WAY_BACK,
    SMOOTHED_LEVEL,
    STEP_GROWTH,
    STEP_SHRINKAGE,
)


@dataclass(frozen=True)
class Multipliers:
    """The first of each array is for the size, and the rest are for the limits."""

    values: np.ndarray
    steps: np.ndarray
    last_values: np.ndarray
    last_subgradient: np.ndarray
    last_bound: float = math.nan

    @property
    def threshold(self) -> float:
        """t: a cell whose smoothed score is below this is worth having."""
        return float(self.values[0])

    @property
    def limits(self) -> np.ndarray:
        """(limits,): μ, each at least 0."""
        return self.values[1:]

    @staticmethod
    def highest_useful(score: np.ndarray, rules: Rules) -> float:
        """A score above which cells are unlikely to matter for the first threshold."""
        lowest = lowest_values(score, SMOOTHED_LEVEL * rules.min_size)
        return float(lowest.max(initial=-math.inf)) + 2 * rules.compactness

    @staticmethod
    def first(smoothed: np.ndarray, instance: Instance, cutoff: float) -> "Multipliers":
        """A threshold that admits more cells than a site has, since not all of them will be joined.

        A cell outside all moats has a bound of about threshold × size. So in a wide landscape the threshold is put just
        above cutoff / size, which rules out nearly all of it at once.
        """
        rules = instance.rules
        many = lowest_values(smoothed, HIGHEST_LEVEL * rules.max_size)
        lowest = lowest_values(many, math.ceil(FIRST_LEVEL * rules.min_size))
        threshold = float(lowest.max())
        if threshold < 0 and rules.min_size < rules.max_size:
            threshold = min(0.0, float(lowest_values(many, math.ceil(FIRST_LEVEL * rules.max_size)).max()))
        if smoothed.size > HIGHEST_LEVEL * rules.max_size:
            ruling_out = max(cutoff / rules.min_size, cutoff / rules.max_size)
            ruling_out += RULING_OUT_MARGIN * abs(ruling_out - float(lowest_values(many, rules.min_size).mean()))
            threshold = ruling_out if ruling_out < many.max() else threshold
        edge_cost = rules.compactness * rules.min_edges / rules.min_size
        spread = abs(threshold - float(lowest.mean())) + LEAST_STEP * (abs(threshold) + edge_cost)
        limits = len(instance.allowance)
        values = np.array([threshold, *[0.0] * limits])
        steps = np.array([FIRST_STEP * spread, *[4 * (spread + edge_cost)] * limits])
        return Multipliers(values, steps, values, np.zeros(1 + limits))

    def after(self, site: np.ndarray, bound: float, instance: Instance) -> "Multipliers":
        """The next multipliers, where these gave this bound and relaxed site."""
        rules = instance.rules
        threshold = self.threshold
        wanted = min(max(len(site), rules.min_size), rules.max_size)
        wanted = rules.min_size if threshold > 0 else rules.max_size if threshold < 0 else wanted
        excess = instance.excess[:, site[:, 0], site[:, 1]].sum(axis=1) - instance.allowance
        excess[(self.limits == 0) & (excess < 0)] = 0.0
        subgradient = np.array([wanted - len(site), *excess])
        agreement = subgradient * self.last_subgradient
        steps = self.steps * np.where(agreement < 0, STEP_SHRINKAGE, np.where(agreement > 0, STEP_GROWTH, 1.0))
        values = self.values + np.sign(subgradient) * steps
        if agreement[0] < 0 and not subgradient[1:].any():
            # The bound is concave in t, so its peak is near where the last two tangents meet.
            back = self.last_values[0] - threshold
            meeting = (self.last_bound - self.last_subgradient[0] * back - bound) / (
                subgradient - self.last_subgradient
            )[0]
            values[0] = threshold + back * np.clip(meeting / back, *SHARE_OF_WAY_BACK) if back else values[0]
        if rules.min_size < rules.max_size and values[0] * threshold < 0:
            values[0] = 0.0
        values[1:] = np.maximum(values[1:], 0.0)
        return Multipliers(values, steps, self.values, subgradient, bound)

    def restarted(self) -> "Multipliers":
        """For a part of the region, whose best multipliers may lie some way off."""
        steps = self.steps.copy()
        steps[0] = max(steps[0], LEAST_STEP * abs(self.threshold))
        return Multipliers(self.values, steps, self.values, np.zeros(len(steps)))


def lowest_values(values: np.ndarray, count: int) -> np.ndarray:
    """So many of the lowest finite values, or all of them, in any order."""
    finite = values[values < math.inf]
    if count < len(finite):
        finite.partition(count)
    return finite[:count].copy()
