"""Simulated annealing of who sends where. Passing a capacity or a limit costs a rising penalty.

Each plant pays for whichever of its tiers is the cheapest with that penalty, so plants grow, shrink and close.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.kernel import kernel, lean_kernel
from ..core.search.draws import below, new_state, uniform
from ..core.tolerances import LIMIT_SLACK, NOISE, TINY
from .instance import TRANSPORT, TREATMENT, Instance
from .problem import NO_TIER, Solution
from .tuning import (
    COOLING,
    FIRST_TEMPERATURE,
    MOVES_PER_SOURCE,
    NEAREST_PAIRS,
    NEAREST_PLANTS,
    PARTNER_DRAWS,
    PENALTY_DECAY,
    PENALTY_GROWTH,
    SWAP_SHARE,
)

NO_PARTNER = -1


class _State(NamedTuple):
    sites: np.ndarray
    """(sources,)."""
    tier_costs: np.ndarray
    """(sites, tiers), infinite where a tier is not to be had."""
    members: np.ndarray
    load: np.ndarray
    mass: np.ndarray
    treatment: np.ndarray
    fitting_cost: np.ndarray
    """These five are by site. A required one is its own member. The last is of the cheapest tier that fits."""
    totals: np.ndarray
    """By objective."""
    flow: float
    """In all. Overloads count as a share of it."""


class _Neighbours(NamedTuple):
    plants: np.ndarray
    """(sources, some): each source's nearest, its first among them."""
    first: np.ndarray
    sources: np.ndarray
    """The reverse, in compressed form: for each site, the sources that it is near."""


def anneal(
    instance: Instance, sites: np.ndarray, allowed: np.ndarray, sweeps: int, random: np.random.Generator
) -> Solution:
    """From each source's site, with the tiers that are `allowed` (sites, tiers).

    Returns the best plan that keeps the rules, or else the last.
    """
    plants = np.flatnonzero(allowed.any(axis=1))
    costs = np.where(plants == sites[:, None], -1.0, instance.transport[:, plants])
    near = plants[np.argsort(costs, axis=1)[:, : NEAREST_PLANTS + NEAREST_PAIRS // len(costs)]]
    order = np.argsort(near, axis=None)
    first = np.searchsorted(near.ravel()[order], np.arange(instance.sites + 1))
    load, mass = instance.loads(sites)
    state = _State(
        sites=sites.astype(np.int64),
        tier_costs=np.where(allowed, instance.tier_costs[:-1], math.inf),
        members=np.bincount(sites, minlength=instance.sites).astype(np.int64) + instance.required,
        load=load,
        mass=mass,
        treatment=instance.treatment(load, mass),
        fitting_cost=np.zeros(instance.sites),
        totals=instance.values(Solution(sites, np.full(instance.sites, NO_TIER))),
        flow=float(instance.flow.sum()) + TINY,
    )
    best = state.sites.copy()
    neighbours = _Neighbours(np.ascontiguousarray(near), first, order // near.shape[1])
    if _anneal(instance, state, neighbours, best, sweeps, new_state(random)) == math.inf:
        best = state.sites
    fits = instance.loads(best)[0][:, None] <= instance.capacity[:-1] * LIMIT_SLACK
    tiers = np.where(fits, state.tier_costs, math.inf).argmin(axis=1)
    return Solution(best, np.where(instance.required | np.isin(range(instance.sites), best), tiers, NO_TIER))


@lean_kernel
def _tier_cost(instance: Instance, state: _State, site: int, load: float, members: int, penalty: float) -> float:
    """Of the cheapest tier, where an overload of the whole flow costs the penalty."""
    if members == 0:
        return 0.0
    least = math.inf
    for tier in range(state.tier_costs.shape[1]):
        over = load - instance.capacity[tier] * LIMIT_SLACK
        least = min(least, state.tier_costs[site, tier] + (penalty / state.flow * over if over > 0 else 0.0))
    return least


@lean_kernel
def _treatment(instance: Instance, state: _State, load: float, mass: float) -> float:
    if load <= NOISE * state.flow or mass <= 0 or instance.factor == 0:
        return instance.factor * max(load, 0.0) ** instance.volume_exponent if instance.strength_exponent == 0 else 0.0
    exponent = instance.volume_exponent - instance.strength_exponent
    return instance.factor * math.exp(exponent * math.log(load) + instance.strength_exponent * math.log(mass))


@lean_kernel
def _excess(instance: Instance, treatment: float, transport: float) -> float:
    """Over the limits, as a share of each."""
    limits = instance.limits
    over = max(0.0, treatment - limits[TREATMENT] * LIMIT_SLACK) / (limits[TREATMENT] + TINY)
    return over + max(0.0, transport - limits[TRANSPORT] * LIMIT_SLACK) / (limits[TRANSPORT] + TINY)


@lean_kernel
def _value(instance: Instance, treatment: float, transport: float) -> float:
    return instance.weights[TREATMENT] * treatment + instance.weights[TRANSPORT] * transport


@lean_kernel
def _plan_value(instance: Instance, state: _State) -> float:
    """With tiers that hold the loads. Infinite where a rule is broken."""
    if _excess(instance, state.totals[TREATMENT], state.totals[TRANSPORT]) > 0:
        return math.inf
    value = _value(instance, state.totals[TREATMENT], state.totals[TRANSPORT])
    for cost in state.fitting_cost:
        value += cost
    return value


@lean_kernel
def _penalty_suffices(instance: Instance, state: _State, penalty: float) -> bool:
    """Whether nothing is passed at this penalty."""
    for site, load in enumerate(state.load):
        if _tier_cost(instance, state, site, load, state.members[site], penalty) < state.fitting_cost[site]:
            return False
    return _excess(instance, state.totals[TREATMENT], state.totals[TRANSPORT]) == 0


@lean_kernel
def _try_move(
    instance: Instance, state: _State, source: int, new: int, partner: int, penalty: float, allowance: float
) -> bool:
    """Send the source to a new site, and any partner the other way, if that costs at most the allowance."""
    old = state.sites[source]
    load = instance.flow[source]
    mass = load * instance.strength[source]
    transport = instance.transport[source, new] - instance.transport[source, old]
    if partner != NO_PARTNER:
        load -= instance.flow[partner]
        mass -= instance.flow[partner] * instance.strength[partner]
        transport += instance.transport[partner, old] - instance.transport[partner, new]
    if transport == math.inf:
        return False
    moved = partner == NO_PARTNER
    building = 0.0
    for site, sign in ((old, -1), (new, 1)):
        building -= _tier_cost(instance, state, site, state.load[site], state.members[site], penalty)
        after = state.load[site] + sign * load
        building += _tier_cost(instance, state, site, after, state.members[site] + sign * moved, penalty)
    at_old = _treatment(instance, state, state.load[old] - load, state.mass[old] - mass)
    at_new = _treatment(instance, state, state.load[new] + load, state.mass[new] + mass)
    treatment = at_old + at_new - state.treatment[old] - state.treatment[new]
    totals = state.totals
    excess = _excess(instance, totals[TREATMENT] + treatment, totals[TRANSPORT] + transport)
    excess -= _excess(instance, totals[TREATMENT], totals[TRANSPORT])
    if not building + _value(instance, treatment, transport) + penalty * excess <= allowance:
        return False
    for site, sign in ((old, -1), (new, 1)):
        state.members[site] += sign * moved
        state.load[site] += sign * load
        state.mass[site] += sign * mass
        state.fitting_cost[site] = _tier_cost(instance, state, site, state.load[site], state.members[site], math.inf)
    state.treatment[old] = at_old
    state.treatment[new] = at_new
    totals[TREATMENT] += treatment
    totals[TRANSPORT] += transport
    state.sites[source] = new
    if partner != NO_PARTNER:
        state.sites[partner] = old
    return True


@kernel
def _anneal(
    instance: Instance, state: _State, near: _Neighbours, best: np.ndarray, sweeps: int, draws: np.ndarray
) -> float:
    """Returns the value of the `best` sites, which is infinite where none kept the rules."""
    count = len(best)
    totals = state.totals
    size = max(_value(instance, totals[TREATMENT], totals[TRANSPORT]), TINY)
    for site, load in enumerate(state.load):
        state.fitting_cost[site] = _tier_cost(instance, state, site, load, state.members[site], math.inf)
        size += _tier_cost(instance, state, site, load, state.members[site], 0.0)
    least = _plan_value(instance, state)
    penalty = size
    growth = 1.0 + min(1.0, PENALTY_GROWTH / sweeps)
    for sweep in range(sweeps):
        temperature = FIRST_TEMPERATURE * size / count * COOLING ** (sweep / sweeps)
        for _ in range(MOVES_PER_SOURCE * count):
            source = below(draws, count)
            old = state.sites[source]
            new = near.plants[source, below(draws, near.plants.shape[1])]
            if old == new:
                continue
            partner = NO_PARTNER
            for _ in range(PARTNER_DRAWS if uniform(draws) < SWAP_SHARE else 0):
                other = near.sources[near.first[old] + below(draws, near.first[old + 1] - near.first[old])]
                if state.sites[other] == new:
                    partner = other
                    break
            if _try_move(instance, state, source, new, partner, penalty, -temperature * math.log(1 - uniform(draws))):
                value = _plan_value(instance, state)
                if value < least:
                    least = value
                    for each in range(count):
                        best[each] = state.sites[each]
        penalty *= PENALTY_DECAY if _penalty_suffices(instance, state, penalty) else growth
    return least
