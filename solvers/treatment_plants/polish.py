"""A last pass over a plan. A small source sent far astray hardly counts in the gap, but it stands out on a map."""

import math

import numpy as np

from ..core.tolerances import LIMIT_SLACK, NOISE
from . import tuning
from .instance import Instance
from .problem import NO_TIER, Problem, Solution


def polished(instance: Instance, plan: Solution) -> Solution:
    """With each source moved to the open plant with room where the total cost is least."""
    sites = plan.sites.copy()
    plants = np.flatnonzero(plan.tiers != NO_TIER)
    capacity = instance.capacity[plan.tiers] * LIMIT_SLACK
    least_saving = NOISE * instance.weights @ instance.values(plan)
    load, mass = instance.loads(sites)

    def savings(sources: np.ndarray) -> np.ndarray:
        """(sources, plants)."""
        old = sites[sources, None]
        flow = instance.flow[sources, None]
        own_mass = flow * instance.strength[sources, None]
        before = instance.treatment(load, mass)
        at_old = before[old] - instance.treatment((load[old] - flow).clip(0), (mass[old] - own_mass).clip(0))
        at_new = before[plants] - instance.treatment(load[plants] + flow, mass[plants] + own_mass)
        transport = instance.transport[sources[:, None], old] - instance.transport[sources[:, None], plants]
        is_move = (plants != old) & (load[plants] + flow <= capacity[plants])
        return np.where(is_move, at_old + at_new + transport, 0)

    for _ in range(tuning.POLISH_PASSES):
        # Rounding can leave mass in a plant that has lost its last source, whose saving is then not a number.
        with np.errstate(all="ignore"):
            movers = np.flatnonzero(savings(np.arange(len(sites))).max(axis=1) > least_saving)
            for source in movers:
                by_plant = savings(np.array([source]))[0]
                if by_plant.max() > least_saving:
                    sites[source] = plants[by_plant.argmax()]
                    load, mass = instance.loads(sites)
        if not len(movers):
            break
    return Solution(sites, plan.tiers)


def with_dry_sources_near(problem: Problem, instance: Instance, plan: Solution) -> Solution:
    """A source with no flow, whose transport is free, goes to the nearest plant. No objective changes."""
    usable = np.isfinite(instance.transport) & (plan.tiers != NO_TIER)
    nearest = np.where(usable, problem.travel, math.inf).argmin(axis=1)
    is_free = (instance.flow == 0) & (problem.per_flow or problem.transport_cost == 0)
    return Solution(np.where(is_free, nearest, plan.sites), plan.tiers)
