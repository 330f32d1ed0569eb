"""The limits that a plan reaches, and what more capacity would save.

The saving is the multiplier u_j of a transportation problem among the plan's plants, in which flows may be split and
each plant's treatment cost T is replaced by its tangent plane at the plan's load and mass:

    min  Σ_ij (c_ij + w_i ∂T/∂load_j + w_i strength_i ∂T/∂mass_j) z_ij
    s.t. Σ_j z_ij = 1,   Σ_i w_i z_ij ≤ U_j    (multiplier u_j)
"""

import math

import numpy as np

from ..core.language import tr
from ..core.questions import Binding
from ..core.run import Run
from ..core.tolerances import INTEGRALITY, LIMIT_SLACK
from .instance import Instance, make_instance
from .problem import Problem, Solution
from .transportation import split_flows

REACHED = 0.99
"""Whole sources seldom meet a limit exactly, so this share of it counts as reaching it."""


def binding_limits(problem: Problem, plan: Solution, run: Run) -> list[Binding]:
    """The travel limit, and the capacity of each plant that is full or has no room for a source that it should take."""
    if not problem.flow.any():
        return []
    instance = make_instance(problem)
    load = instance.loads(plan.sites)[0]
    plants = np.flatnonzero(load > 0)
    capacity = problem.tier_capacity[plan.tiers[plants]]
    savings, shares = _savings(instance, plan, plants, capacity, run)
    is_turned_away = (shares > INTEGRALITY) & (plan.sites[:, None] != plants)
    is_turned_away &= instance.flow[:, None] > capacity * LIMIT_SLACK - load[plants]
    reached = (load[plants] >= REACHED * capacity) | ((savings > 0) & is_turned_away.any(axis=0))
    limits = [
        Binding(tr("Capacity"), float(capacity[plant]), int(plants[plant]), float(savings[plant]))
        for plant in np.flatnonzero(reached)
    ]
    if problem.travel[np.arange(len(plan.sites)), plan.sites].max() >= REACHED * problem.max_travel:
        limits.append(Binding(tr("Travel limit"), problem.max_travel))
    return limits


def _savings(
    instance: Instance, plan: Solution, plants: np.ndarray, capacity: np.ndarray, run: Run
) -> tuple[np.ndarray, np.ndarray]:
    """Each plant's u, which is NaN where the time ran out, and z as (sources, plants)."""
    load, mass = (sums[plants] for sums in instance.loads(plan.sites))
    treatment = instance.treatment(load, mass)
    for_load = (instance.volume_exponent - instance.strength_exponent) * treatment / load
    for_mass = instance.strength_exponent * treatment / np.where(mass > 0, mass, math.inf)
    costs = instance.transport[:, plants] + instance.flow[:, None] * (for_load + instance.strength[:, None] * for_mass)
    costs[instance.flow == 0] = 0.0  # Such a source may be at a plant with no load, and takes no capacity.
    # A little over the capacity, so that a plant which is filled exactly gets the rate for more, and not for less.
    split = split_flows(costs, instance.flow, capacity + INTEGRALITY * (instance.flow.mean() + capacity), run)
    if split is None:
        return np.full(len(plants), math.nan), np.zeros(costs.shape)
    duals, shares = split
    return np.abs(duals), shares
