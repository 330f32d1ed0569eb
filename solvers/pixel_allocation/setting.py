"""What every method starts from."""

import math
from functools import cached_property

import numpy as np

from ..core.parallel.threads import Team
from ..core.run import Run
from ..core.search.incumbent import Incumbent
from . import tuning
from .clusters import cluster_pixels
from .instance import Instance
from .problem import Flows, Iteration
from .transport import Relaxed, relax

NO_FLOWS = Flows(np.zeros(0, int), np.zeros(0, int), np.zeros(0))


class Setting:
    """One solve's instance, run, threads and incumbent, and what is computed from them at most once."""

    def __init__(self, instance: Instance, run: Run, team: Team, initial: Flows | None = None) -> None:
        self.instance = instance
        self.run = run
        self.team = team
        self.iterations: list[Iteration] = []
        """The bilevel method adds its own."""
        self._least_magnitude = 0.0
        self.incumbent = Incumbent(run, self.evaluate, initial)

    def evaluate(self, flows: Flows) -> tuple[Flows, float]:
        """The flows in `Solution`'s order, and their cost, which is infinite where they break a rule."""
        instance = self.instance
        keys = flows.sources * instance.pixel_count + flows.pixels
        order = np.argsort(keys, kind="stable")
        order = order[flows.amounts[order] != 0]
        flows = flows.where(order)
        if not (np.diff(keys[order]).all() and (flows.amounts > 0).all() and instance.keeps_limits(flows)):
            return flows, math.inf
        cost = instance.cost_of(flows)
        if cost < self.run.best:
            earned = -float(flows.amounts @ instance.costs.application_cost[flows.pixels].clip(max=0))
            self.run.magnitude = max(cost + 2 * earned if earned else 0.0, self._least_magnitude)
        return flows, cost

    @cached_property
    def relaxed(self) -> Relaxed:
        """The solution without the minimums."""
        relaxed = relax(self.instance, self.run, self.team)
        self._least_magnitude = tuning.MULTIPLIER_MAGNITUDE * np.abs(relaxed.multipliers) @ self.instance.problem.supply
        self.run.magnitude = max(self.run.magnitude, self._least_magnitude)
        return relaxed

    def require_land(self) -> Relaxed:
        """Names sources that reach too little. The paper's methods take no plan or bound from the relaxation."""
        return self.relaxed

    @cached_property
    def clusters(self) -> np.ndarray:
        """(pixels,): each one's k-means cluster, from 0."""
        return cluster_pixels(self.instance.problem, self.run)
