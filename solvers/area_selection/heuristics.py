"""Selections from a solved relaxation: rounding, diving and annealing, each within a core of doubtful units."""

import itertools
import math
import threading
from typing import NamedTuple

import numpy as np

from ..core.search.incumbent import Incumbent
from ..core.search.stopping import stop_flag
from . import tuning
from .annealing import Schedule, anneal
from .instance import Instance, Part
from .relaxation import Relaxation


class Recipe(NamedTuple):
    """What varies from turn to turn. The first two are factors on the usual values."""

    temperature: float = 1.0
    core: float = 1.0
    reward_share: float = tuning.REWARD_SHARES[1]

    def varied(self, random: np.random.Generator) -> "Recipe":
        temperature, core = np.exp(tuning.MUTATION * random.standard_normal(2)).tolist()
        reward_share = float(random.choice([self.reward_share, *tuning.REWARD_SHARES]))
        return Recipe(self.temperature * temperature, self.core * core, reward_share)


class Turn(NamedTuple):
    """One start and one annealing."""

    number: int
    recipe: Recipe
    random: np.random.Generator

    @property
    def from_best(self) -> bool:
        """Whether it starts from the best plan."""
        return self.number % 3 == 2

    @property
    def dives(self) -> bool:
        """Whether it starts from a dive, where there can be one."""
        return self.number % 3 == 1

    def schedule(self, instance: Instance, worth: float, entries: int) -> Schedule:
        """For units of this mean worth, of which a sweep reads so many entries."""
        boundary = float(instance.pair_cost.mean()) if len(instance.pairs) else 0.0
        hottest = self.recipe.temperature * (tuning.FIRST_TEMPERATURE * worth + tuning.BOUNDARY_TEMPERATURE * boundary)
        growth = min(
            self.number * math.log(tuning.SWEEP_GROWTH), math.log(tuning.MOST_TURN_WORK / entries / tuning.FIRST_SWEEPS)
        )
        sweeps = int(tuning.FIRST_SWEEPS * math.exp(max(0.0, growth)))
        return Schedule(sweeps, hottest, hottest / tuning.COOLING, self.recipe.reward_share)


class Turns:
    """Hands out turns of growing length, which vary the recipe that did best. Any thread may take one."""

    def __init__(self, seed: int) -> None:
        self.work = 0
        self._seed = seed
        self._numbers = itertools.count()
        self._recipe = Recipe()
        self._to_beat = math.inf
        self._lock = threading.Lock()

    def next(self) -> Turn:
        with self._lock:
            number = next(self._numbers)
        random = np.random.default_rng([self._seed, number])
        return Turn(number, self._recipe.varied(random) if number > 1 else self._recipe, random)

    def record(self, turn: Turn, before: float, after: float, work: int) -> None:
        """`before` and `after` are the values of the turn's start, and of its best plan."""
        with self._lock:
            self.work += work
            if after < min(before, self._to_beat):
                self._recipe = turn.recipe
                self._to_beat = after


class Heuristics:
    """For selections of any number of pieces."""

    def __init__(self, incumbent: Incumbent[np.ndarray]) -> None:
        self.turns = Turns(incumbent.run.options.seed)
        self._incumbent = incumbent

    def take_turn(self, part: Part, relaxation: Relaxation) -> None:
        """`relaxation` is that of the part, and is only read."""
        turn = self.turns.next()
        best = self._incumbent.plan
        guide = part.project(best) if best is not None and turn.from_best else None
        core = _core(relaxation, turn.recipe.core, guide)
        instance = core.instance
        lift = part.then(core).lift
        point = relaxation.point.within(core)
        worths = core.project(relaxation.worths())
        if guide is not None:
            start = core.project(guide)
        elif turn.dives:
            start = self._dive(Relaxation(instance, point), turn.random)
        else:
            start = _rounded(instance, point.levels, core.project(relaxation.reduced_costs) / worths)
        before = self._incumbent.offer(lift(start))
        schedule = turn.schedule(instance, float(worths.mean()), instance.entries)
        scales = relaxation.row_scales()
        with stop_flag(self._incumbent.run) as stop:
            found = anneal(instance, start, ~instance.required, point.multipliers, scales, schedule, turn.random, stop)
        after = self._incumbent.offer(None if found is None else lift(found))
        work = schedule.sweeps * instance.entries + tuning.SETUP_PASSES * (
            relaxation.instance.entries + tuning.CALL_WORK
        )
        self.turns.record(turn, before, after, work)

    def _dive(self, relaxation: Relaxation, random: np.random.Generator) -> np.ndarray:
        """Round some units the way that breaks no hard row, solve again, and so on until none is fractional."""
        run = self._incumbent.run
        instance = relaxation.instance
        rounds_up = not instance.has_budget
        part = Part(instance, np.arange(instance.size), np.arange(len(instance.pairs)))
        while not run.finished:
            levels = relaxation.point.levels
            fractional = np.flatnonzero(is_fractional(levels))
            if not len(fractional):
                break
            nearness = (levels if rounds_up else 1 - levels)[fractional] + tuning.FRACTIONAL * random.random(
                len(fractional)
            )
            is_chosen = np.zeros(len(levels), bool)
            is_chosen[fractional[np.argsort(-nearness)[: math.ceil(tuning.DIVE_SHARE * len(fractional))]]] = True
            inner = part.instance.deciding(is_chosen & rounds_up, is_chosen & (not rounds_up))
            part = part.then(inner)
            if not inner.instance.size:
                return part.lift(np.zeros(0, bool))
            relaxation = Relaxation(inner.instance, relaxation.point.within(inner))
            relaxation.solve(tuning.DIVE_STEPS, lambda: run.finished)
            self.turns.work += relaxation.work
        return part.lift(relaxation.point.levels > 1 / 2)


def is_fractional(levels: np.ndarray) -> np.ndarray:
    return np.asarray((levels > tuning.FRACTIONAL) & (levels < 1 - tuning.FRACTIONAL))


def _core(relaxation: Relaxation, factor: float, guide: np.ndarray | None) -> Part:
    """Leaves free the units that are fractional, that the `guide` has the other way, or whose reduced cost is least."""
    instance = relaxation.instance
    levels = relaxation.point.levels
    is_in = levels > 1 / 2
    is_free = is_fractional(levels) | ((relaxation.reduced_costs < 0) != is_in)
    if guide is not None:
        is_free |= guide != is_in
    binding = np.count_nonzero(relaxation.point.multipliers)
    others = factor * (tuning.CORE_PER_ROW * binding + tuning.CORE_PER_ROOT * math.sqrt(instance.size))
    certainty = np.where(is_free, -1.0, np.abs(relaxation.reduced_costs) / np.sqrt(relaxation.worths()))
    count = min(instance.size, int(is_free.sum() + others) + 1)
    is_free[np.argpartition(certainty, count - 1)[:count]] = True
    if instance.pair_cost.any():
        # An outline needs room to move.
        shape = is_in if guide is None else guide
        ends = instance.pairs[shape[instance.pairs[:, 0]] != shape[instance.pairs[:, 1]]]
        is_free[ends[is_free[ends].any(axis=1)]] = True
    return instance.deciding(is_in & ~is_free, ~is_in & ~is_free)


def _rounded(instance: Instance, levels: np.ndarray, reduced_costs: np.ndarray) -> np.ndarray:
    """The units in order of level, and then of reduced cost: as few as will do, or as many as are affordable."""
    ranks = np.empty(instance.size, int)
    ranks[np.lexsort((reduced_costs, -np.round(levels / tuning.FRACTIONAL)))] = np.arange(instance.size)
    is_hard = instance.penalty == math.inf
    low = 0
    high = instance.size + instance.has_budget
    while low < high:
        middle = (low + high) // 2
        if (instance.shortfall(ranks < middle)[is_hard] > 0).any() == instance.has_budget:
            high = middle
        else:
            low = middle + 1
    return np.asarray(ranks < low - instance.has_budget)
