"""What branching on each set has gained so far, from which the search guesses what it will gain."""

from dataclasses import dataclass

import numpy as np

from ..core.tolerances import TINY
from . import tuning
from .instance import STATION
from .relaxation import Relaxation

DOWN, UP = range(2)


@dataclass(frozen=True)
class Branch:
    """How a node came from its parent."""

    counted_set: int
    direction: int
    distance: float
    """From the parent's count to the child's limit."""
    parent_estimate: float


class Pseudocosts:
    """The mean rise of the relaxation for each unit by which a branch moved a set's count.

    A set that has had few branches relies on a guess from its capacity, corrected by how sets of its sort have done.
    Threads share this without a lock, since a lost update only blurs a guess.
    """

    def __init__(self, relaxation: Relaxation) -> None:
        instance = relaxation.instance
        counts = relaxation.counts
        members = counts.members
        kind = (members * instance.kind).max(axis=1).astype(int)
        is_class = np.zeros(len(members), bool)
        is_class[counts.classes.start : counts.all_plants + 1] = True
        factor = np.where(is_class, np.where(kind == STATION, tuning.PRIOR_OF_ALL_STATIONS, tuning.PRIOR_OF_CLASSES), 1)
        is_region = np.arange(len(members)) >= counts.first_region
        factor[is_region] = tuning.PRIOR_OF_REGIONS
        capacity = members @ instance.capacity / np.maximum(members.sum(axis=1), 1)
        self._guess = tuning.PRIOR_RISE * relaxation.cost_scale * capacity * factor + TINY
        _, self._sort = np.unique(3 * kind + is_class + 2 * is_region, return_inverse=True)
        self._mean_guess = np.bincount(self._sort, self._guess) / np.bincount(self._sort)
        self._rises = np.zeros((2, len(members)))
        self._distances = np.zeros((2, len(members)))

    def record(self, branch: Branch, estimate: float) -> None:
        """Note the value that a child's relaxation reached."""
        self._rises[branch.direction, branch.counted_set] += max(0.0, estimate - branch.parent_estimate)
        self._distances[branch.direction, branch.counted_set] += branch.distance

    def scores(self, fraction: np.ndarray) -> np.ndarray:
        """(sets,): the geometric mean of the rises expected in the two children, for these fractional parts."""
        seen = np.bincount(self._sort, self._rises.sum(axis=0))
        guessed = np.bincount(self._sort, self._distances.sum(axis=0) * self._guess)
        guess = self._guess * ((seen + self._mean_guess) / (guessed + self._mean_guess))[self._sort]
        rates = (self._rises + tuning.PRIOR_DISTANCE * guess) / (self._distances + tuning.PRIOR_DISTANCE)
        return np.asarray(np.sqrt(rates[DOWN] * fraction) * np.sqrt(rates[UP] * (1 - fraction)))
