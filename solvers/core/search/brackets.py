"""What is known of the best plan with each site open, and with it closed."""

import math
import threading
from typing import Generic, TypeVar

import numpy as np

from ..run import Run
from ..tolerances import ROUNDING

S = TypeVar("S")


class Brackets(Generic[S]):
    """For each site and each of its two states: the least value of a verified plan, and a bound on every plan.

    A plan found for one site counts for all the others too. Values are as the methods minimise them. Unless they say
    otherwise, the members speak of the state that the best plan does not give the site. Any thread may use them.
    """

    def __init__(self, run: Run, plan: S, opened: np.ndarray, value: float, bound: float, free: np.ndarray) -> None:
        """Of the plan that the questions are about, and the `free` sites that they are asked for."""
        self.plan = plan
        self.opened = opened
        self.value = value
        """These three are the best plan's. That changes if the search for a regret finds a better one."""
        self.free = free
        self._run = run
        self._sites = np.arange(len(opened))
        self._values = np.full((2, len(opened)), math.inf)
        self._bounds = np.full((2, len(opened)), bound)
        self._holders = np.full((2, len(opened)), None, object)
        self._lock = threading.RLock()
        self.offer(plan, opened, value)

    def offer(self, plan: S, opened: np.ndarray, value: float, keep: bool = True) -> None:
        """Take in a verified plan. Unless it is the best or one to `keep`, only its sites are remembered."""
        states = opened.astype(int)
        with self._lock:
            self._run.check_bound(float(self._bounds[states, self._sites].max()), value)
            better = np.flatnonzero(value < self._values[states, self._sites])
            self._values[states[better], better] = value
            self._holders[states[better], better] = _Holder(opened, plan if keep else None)
            if value < self.value - self.rounding:
                self.plan = plan
                self.opened = opened
                self.value = value

    def prove(self, sites: np.ndarray | int, opened: np.ndarray | bool, bounds: np.ndarray | float) -> None:
        """Take in bounds on the plans that give these sites these states. Infinity says that there is none."""
        sites, states, bounds = np.broadcast_arrays(np.atleast_1d(sites), np.asarray(opened, int), bounds)
        with self._lock:
            known = self._values[states, sites]
            for place in np.flatnonzero(bounds > known).tolist():
                self._run.check_bound(float(bounds[place]), float(known[place]))
            self._bounds[states, sites] = np.maximum(self._bounds[states, sites], bounds)

    @property
    def rounding(self) -> float:
        """Values that differ by no more are equal."""
        return 2 * ROUNDING * max(abs(self.value), self._run.magnitude)

    @property
    def values(self) -> np.ndarray:
        """(sites,): infinite where no plan is known."""
        return np.asarray(self._values[1 - self.opened, self._sites])

    @property
    def bounds(self) -> np.ndarray:
        """(sites,): infinite where no plan exists."""
        return np.asarray(self._bounds[1 - self.opened, self._sites])

    @property
    def overall_bound(self) -> float:
        """On every plan, since each gives any site one of its two states."""
        return float(self._bounds.min(axis=0).max())

    @property
    def widths(self) -> np.ndarray:
        """(sites,): from the bound to the plan. It is 0 where nothing is left to find out."""
        with self._lock:
            values = self.values
            bounds = self.bounds
        is_asked = self.free & (bounds < math.inf)
        widths = np.where(is_asked, values, 0) - np.where(is_asked, bounds, 0)
        return np.where(widths > self.rounding, widths, 0)

    def bound_for(self, site: int, opened: bool) -> float:
        """On the plans that give the site this state."""
        return float(self._bounds[int(opened), site])

    def sites_for(self, site: int, opened: bool) -> np.ndarray | None:
        """The open sites of the best plan known that gives the site this state."""
        holder = self._holders[int(opened), site]
        return None if holder is None else np.asarray(holder.opened)

    def plan_for(self, site: int, opened: bool) -> S | None:
        """That plan, if it was kept."""
        holder: _Holder[S] | None = self._holders[int(opened), site]
        return None if holder is None else holder.plan

    def regrets(self, opened: np.ndarray, value: float) -> tuple[np.ndarray, np.ndarray]:
        """`Answered.regret` and `Answered.regret_bound`, against a plan with these sites and this value.

        The optimum is at most that value, so a bound less the value is at most the true regret.
        """
        values = self._values[1 - opened, self._sites]
        bounds = self._bounds[1 - opened, self._sites]
        bounds = np.where(bounds >= values - self.rounding, values, bounds)
        excess = np.array([values, bounds]) - value
        excess[excess <= self.rounding] = 0
        excess[~(np.isfinite(excess) & self.free)] = math.nan
        return excess[0], excess[1]


class _Holder(Generic[S]):
    def __init__(self, opened: np.ndarray, plan: S | None) -> None:
        self.opened = opened
        self.plan = plan
