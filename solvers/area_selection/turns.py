"""The heuristics' turns, and what they learn from one another.

No one setting of the annealing suits a few large parcels and a smooth raster alike. So each *generation* tries the
recipe that did best and some variations of it, all for as many sweeps, and then crosses the best plans so far. The
next generation is longer.
"""

import itertools
import math
import threading
from typing import NamedTuple

import numpy as np

from . import tuning
from .annealing import Schedule
from .instance import Instance

TRIALS = len(tuning.CHARGES)
"""The turns of a generation that start afresh. One more follows them."""


class Recipe(NamedTuple):
    """The first two are factors on the usual values."""

    temperature: float = 1.0
    core: float = 1.0
    charges: int = 0
    """An index into `tuning.CHARGES`."""

    def varied(self, generator: np.random.Generator) -> "Recipe":
        """One near this."""
        temperature, core = np.exp(tuning.MUTATION * generator.standard_normal(2)).tolist()
        charges = int(generator.integers(TRIALS)) if generator.random() < tuning.CHANGE_OF_CHARGES else self.charges
        return Recipe(self.temperature * temperature, self.core * core, charges)


class Turn(NamedTuple):
    """One start and one annealing."""

    generation: int
    recipe: Recipe
    generator: np.random.Generator
    elite: list[np.ndarray]
    """The best plans so far, if it starts from the first of them. Otherwise none."""

    def schedule(self, instance: Instance, worth: float, entries: int) -> Schedule:
        """For units of this mean worth, of which a sweep reads so many entries."""
        boundary = float(instance.pair_cost.mean()) if len(instance.pairs) else 0.0
        hottest = self.recipe.temperature * (tuning.FIRST_TEMPERATURE * worth + tuning.BOUNDARY_TEMPERATURE * boundary)
        longest = min(tuning.MOST_TURN_WORK / entries, tuning.MOST_SWEEPS_PER_ENTRY * entries)
        growth = min(self.generation * math.log(tuning.SWEEP_GROWTH), math.log(longest / tuning.FIRST_SWEEPS))
        sweeps = int(tuning.FIRST_SWEEPS * math.exp(max(0.0, growth)))
        return Schedule(sweeps, hottest, hottest / tuning.COOLING, *tuning.CHARGES[self.recipe.charges])


class Turns:
    """Any thread may take one."""

    def __init__(self, seed: int) -> None:
        self.work = 0
        self._seed = seed
        self._numbers = itertools.count()
        self._recipe = Recipe()
        self._winner = (math.inf, self._recipe)
        """Of this generation so far."""
        self._elite: dict[float, np.ndarray] = {}
        self._lock = threading.Lock()

    def next(self) -> Turn:
        """Follow it with `record`."""
        with self._lock:
            generation, place = divmod(next(self._numbers), TRIALS + 1)
            generator = np.random.default_rng([self._seed, generation, place])
            if place == TRIALS:
                self._recipe = self._winner[1]
                self._winner = (math.inf, self._recipe)
                return Turn(generation, self._recipe, generator, [self._elite[value] for value in sorted(self._elite)])
            if not generation:
                return Turn(generation, Recipe(charges=place), generator, [])
            return Turn(generation, self._recipe.varied(generator) if place else self._recipe, generator, [])

    def record(self, turn: Turn, plan: np.ndarray | None, value: float, work: int) -> None:
        """The turn's best plan, if it found any."""
        with self._lock:
            self.work += work
            if plan is None or value == math.inf:
                return
            if not turn.elite and value < self._winner[0]:
                self._winner = (value, turn.recipe)
            self._elite[value] = plan
            if len(self._elite) > tuning.ELITE:
                del self._elite[max(self._elite)]
