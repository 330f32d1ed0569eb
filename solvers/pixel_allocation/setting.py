"""What every method starts from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.run import Run
from .clusters import cluster
from .problem import Problem, StraightLines
from .space import Limits, Space
from .transport import Relaxed, relax


@dataclass(frozen=True)
class Setting:
    problem: Problem
    space: Space
    limits: Limits
    run: Run

    @cached_property
    def relaxed(self) -> Relaxed:
        return relax(self.problem, self.space, self.limits, self.run)

    def require_land(self) -> Relaxed:
        """Names sources that reach too little. The papers' methods take nothing else from the relaxation."""
        return self.relaxed

    @cached_property
    def clusters(self) -> np.ndarray:
        problem = self.problem
        if isinstance(problem.travel, StraightLines):
            places = problem.travel.pixels
        else:
            places = np.arange(len(problem.capacity))[:, None] if problem.cells is None else problem.cells
        # The master prices a cluster at its cheapest member, so members must be alike in cost as well as in place.
        application = problem.each_pixel(problem.application_cost)
        if np.ptp(application):
            travel = problem.travel.between(np.zeros(len(places), int), np.arange(len(places)))
            spread = problem.transport_cost * np.std(travel[np.isfinite(travel)]) if np.isfinite(travel).any() else 0
            places = np.column_stack([places * (spread / (np.std(places, axis=0).max() or 1)), application])
        return cluster(places.astype(float), problem.clusters or -(-len(places) // 10), self.run)
