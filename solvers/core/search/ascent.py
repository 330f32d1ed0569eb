"""Raising a Lagrangian bound by the volume algorithm of Barahona and Anbil.

Each trial starts from the best prices so far, along a running mean of the slopes. The same mean of the relaxed
solutions estimates the linear relaxation's, which tells a search where to branch. Any prices give a valid bound, so
nothing here can make one wrong.
"""

import math
from typing import NamedTuple

import numpy as np

from ..kernel import lean_kernel

BEST, FACTOR, MISSES = range(3)
PATIENCE = 8
MOST_WEIGHT = 0.15


class Ascent(NamedTuple):
    trial: np.ndarray
    """The prices to try next."""
    prices: np.ndarray
    """The best so far."""
    direction: np.ndarray
    scale: np.ndarray
    """The relative size of each price."""
    state: np.ndarray

    @property
    def bound(self) -> float:
        return float(self.state[BEST])


def start(prices: np.ndarray, scale: np.ndarray, factor: float = 0.1) -> Ascent:
    """`factor` is the first step, as a share of the one that would reach the target."""
    return Ascent(prices.copy(), prices.copy(), np.zeros(len(prices)), scale, np.array([-math.inf, factor, 0.0]))


@lean_kernel
def advance(ascent: Ascent, value: float, slope: np.ndarray, target: float, least: float, most: np.ndarray) -> float:
    """Take in the trial's value and slope, and set the next trial. Returns this one's weight in the running means."""
    trial, prices, direction, scale, state = ascent
    new = mixed = old = 0.0
    for index in range(len(prices)):
        new += scale[index] * slope[index] * slope[index]
        mixed += scale[index] * slope[index] * direction[index]
        old += scale[index] * direction[index] * direction[index]
    weight = min(MOST_WEIGHT, max(MOST_WEIGHT / 10, (old - mixed) / max(new - 2 * mixed + old, 1e-300)))
    if state[BEST] == -math.inf:
        weight = 1.0
    if value > state[BEST]:
        state[BEST], state[MISSES] = value, 0
        state[FACTOR] = min(2.0, state[FACTOR] * (1.25 if mixed >= 0 else 1.0))
        for index in range(len(prices)):
            prices[index] = trial[index]
    else:
        state[MISSES] += 1
        if state[MISSES] >= PATIENCE:
            state[FACTOR], state[MISSES] = 0.6 * state[FACTOR], 0
    length = 0.0
    for index in range(len(prices)):
        way = direction[index] = weight * slope[index] + (1 - weight) * direction[index]
        if (way > 0 and prices[index] < most[index]) or (way < 0 and prices[index] > least):
            length += scale[index] * way * way
    step = state[FACTOR] * max(target - state[BEST], 0.0) / length if length > 1e-18 else 0.0
    for index in range(len(prices)):
        trial[index] = max(least, min(most[index], prices[index] + step * scale[index] * direction[index]))
    return weight
