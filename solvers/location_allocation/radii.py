"""For the shortest longest trip: the points that a probe must cover, and the pairs whose travel can be the answer."""

import math
import threading

import numpy as np

from ..core.run import Run
from ..core.tolerances import LIMIT_SLACK
from ..core.travel_forms import Neighbours, in_blocks, within_limit
from . import tuning
from .neighbours import nearest_sites, nearest_usable
from .problem import Problem, Solution


def first_points(problem: Problem, plan: Solution | None) -> np.ndarray | None:
    """An even sample, by the size of a first plan. None stands for all the points."""
    if plan is None or problem.point_count <= tuning.ALL_POINTS_UP_TO:
        return None
    count = tuning.FIRST_POINTS_PER_SITE * int(plan.open_sites.sum())
    return np.linspace(0, problem.point_count - 1, count).astype(int) if 2 * count < problem.point_count else None


class Radii:
    """Any thread may use it."""

    def __init__(self, problem: Problem, run: Run, points: np.ndarray | None = None) -> None:
        """By default it holds all the points. A sample needs a run that has a plan."""
        self._problem = problem
        self._run = run
        self._listed_within = min(problem.max_travel, run.best)
        self._lock = threading.Lock()
        if points is None:
            everything = np.full(problem.point_count, problem.site_count)
            self._neighbours = nearest_sites(problem, self._listed_within, everything, run.options.workers)
        else:
            self._neighbours = Neighbours(np.zeros(1, np.int64), np.zeros(0, np.int32), np.zeros(0), np.zeros(0))
            self._add(points)
        self.widest = float(self._neighbours.travel.max(initial=0))

    @property
    def neighbours(self) -> Neighbours:
        """The points' pairs within the best plan's longest trip, and perhaps some more."""
        with self._lock:
            best = self._run.best
            starts, sites, travel, beyond = self._neighbours
            if best < tuning.RELISTING_SHARE * self._listed_within:
                self._listed_within = best
                kept = np.flatnonzero(travel <= best * LIMIT_SLACK)
                self._neighbours = Neighbours(np.searchsorted(kept, starts), sites[kept], travel[kept], beyond)
            return self._neighbours

    def above(self, radius: float) -> float:
        """The least travel that is beyond the radius. No plan can do with less, if none can do with the radius."""
        travel = self.neighbours.travel
        return float(travel.min(where=travel > radius * LIMIT_SLACK, initial=math.inf))

    def add_missed(self, opened: np.ndarray, radius: float, generator: np.random.Generator) -> None:
        """Of the points beyond the radius, add the farthest from each of these sites, and a few others."""
        nearest, travel = nearest_usable(self._problem, np.flatnonzero(opened))
        missed = np.flatnonzero(travel > radius * LIMIT_SLACK)
        chosen = []
        for site in np.unique(nearest[missed]).tolist():
            own = missed[nearest[missed] == site]
            chosen += [own[travel[own].argmax()], *generator.permutation(own)[: tuning.MISSED_PER_SITE - 1]]
        self._add(np.unique(np.array(chosen, int)))

    def _add(self, points: np.ndarray) -> None:
        for some in in_blocks(points, self._problem.site_count):
            block = self._problem.trips.block(some)
            limits = np.minimum(self._listed_within, self._problem.travel_limits[some, None])
            within = within_limit(block, limits) & ~self._problem.barred_sites
            with self._lock:
                starts, sites, travel, beyond = self._neighbours
                self._neighbours = Neighbours(
                    np.append(starts, starts[-1] + np.cumsum(within.sum(axis=1))),
                    np.append(sites, np.nonzero(within)[1].astype(np.int32)),
                    np.append(travel, block[within]),
                    np.append(beyond, np.full(len(some), math.inf)),
                )
