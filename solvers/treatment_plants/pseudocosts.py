"""What parting each site's tiers has gained so far, from which the search guesses what it will gain."""

from dataclasses import dataclass

import numpy as np

from ..core.tolerances import TINY
from . import tuning
from .instance import Instance


@dataclass(frozen=True)
class Branch:
    """How a node came from its parent."""

    side: int
    """0 where it keeps the tier and the smaller ones, and 1 where it keeps the larger ones."""
    site: int
    tier: int
    moved: float
    """The share of the parent's estimate that lay on the other side."""
    step: float
    """The difference in cost between the tiers on the two sides."""


class Pseudocosts:
    """The mean rise of the bound for each unit of the estimate that a branch moved.

    One that has had few tries relies on its step in cost, times the rise that such steps have brought elsewhere.
    Threads share this without a lock, since a lost update only blurs a guess.
    """

    def __init__(self, instance: Instance) -> None:
        self._rises = np.zeros((2, instance.sites, len(instance.capacity)))
        self._moved = np.zeros_like(self._rises)
        self._steps = TINY

    def record(self, branch: Branch, rise: float) -> None:
        """Note how far a child's bound rose."""
        self._rises[branch.side, branch.site, branch.tier] += rise
        self._moved[branch.side, branch.site, branch.tier] += branch.moved
        self._steps += branch.moved * branch.step

    def scores(self, choices: np.ndarray, moved: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """For parting the tiers after each of these choices. `moved` is (2, choices), by side."""
        guess = steps * (self._rises.sum() / self._steps or 1)
        rises = self._rises[:, choices["site"], choices["tier"]] + tuning.PRIOR_MOVED * guess
        rates = rises / (self._moved[:, choices["site"], choices["tier"]] + tuning.PRIOR_MOVED)
        return np.asarray(np.sqrt(rates * (moved + tuning.LEAST_FRACTIONALITY)).prod(axis=0))
