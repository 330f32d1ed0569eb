"""Simulated annealing of who sends where, for given tiers. Breaking a capacity or a limit costs a rising fine."""

import math
from typing import NamedTuple

import numpy as np

from ..core.kernel import kernel, lean_kernel, wide
from .problem import NO_TIER
from .task import SLACK, TRANSPORT, TREATMENT, Task

NEAREST = 4


class State(NamedTuple):
    room: np.ndarray
    load: np.ndarray
    mass: np.ndarray
    treatment: np.ndarray
    """These four are by site."""
    totals: np.ndarray
    """By objective."""
    flow: float
    """In all. Overloads count as a share of it."""


@lean_kernel
def _treatment(task: Task, load: float, mass: float) -> float:
    if load <= 1e-12 * task.capacity[0] or task.factor == 0:
        return 0.0
    return task.factor * load**task.volume_exponent * (max(mass, 0.0) / load) ** task.strength_exponent


@lean_kernel
def _excess(task: Task, treatment: float, transport: float) -> float:
    """Over the limits, as a share of each."""
    over = max(0.0, treatment - task.limits[TREATMENT] * SLACK) / (task.limits[TREATMENT] + 1e-300)
    return over + max(0.0, transport - task.limits[TRANSPORT] * SLACK) / (task.limits[TRANSPORT] + 1e-300)


@kernel
def _neighbours(task: Task, tiers: np.ndarray, sites: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each source's nearest plants, its own among them; and by plant, the sources that it is near."""
    plants = np.flatnonzero(tiers != NO_TIER)
    near = np.empty((len(sites), min(len(plants), NEAREST + 400 // len(sites))), np.int64)
    for source, site in enumerate(sites):
        near[source] = plants[
            np.argsort(np.where(plants == site, -1.0, task.transport[source][plants]))[: near.shape[1]]
        ]
    order = np.argsort(near.ravel())
    return near, np.searchsorted(near.ravel()[order], np.arange(len(tiers) + 1)), order // near.shape[1]


@kernel
def _state(task: Task, tiers: np.ndarray, sites: np.ndarray) -> State:
    sums = np.zeros((3, len(tiers)))
    state = State(task.capacity[tiers] * SLACK, sums[0], sums[1], sums[2], np.zeros(4), task.flow.sum() + 1e-300)
    for source, site in enumerate(sites):
        state.load[site] += task.flow[source]
        state.mass[site] += task.flow[source] * task.strength[source]
        state.totals[TRANSPORT] += task.transport[source, site]
    for site in range(len(tiers)):
        state.treatment[site] = _treatment(task, state.load[site], state.mass[site])
    state.totals[TREATMENT] = state.treatment.sum()
    return state


@lean_kernel
def _try_move(
    task: Task, state: State, old: int, new: int, change: tuple[float, float, float], fine: float, allowance: float
) -> bool:
    """Move this load and mass, with this change in transport, if it costs at most the allowance."""
    load, mass, transport = change
    over = max(0.0, state.load[old] - load - state.room[old]) - max(0.0, state.load[old] - state.room[old])
    over += max(0.0, state.load[new] + load - state.room[new]) - max(0.0, state.load[new] - state.room[new])
    here = _treatment(task, state.load[old] - load, state.mass[old] - mass)
    there = _treatment(task, state.load[new] + load, state.mass[new] + mass)
    treatment, totals = here + there - state.treatment[old] - state.treatment[new], state.totals
    excess = _excess(task, totals[TREATMENT] + treatment, totals[TRANSPORT] + transport)
    excess += over / state.flow - _excess(task, totals[TREATMENT], totals[TRANSPORT])
    if not task.weights[TRANSPORT] * transport + task.weights[TREATMENT] * treatment + fine * excess <= allowance:
        return False
    state.load[old], state.mass[old], state.treatment[old] = state.load[old] - load, state.mass[old] - mass, here
    state.load[new], state.mass[new], state.treatment[new] = state.load[new] + load, state.mass[new] + mass, there
    totals[TREATMENT], totals[TRANSPORT] = totals[TREATMENT] + treatment, totals[TRANSPORT] + transport
    return True


@kernel
def anneal(task: Task, tiers: np.ndarray, start: np.ndarray, sweeps: int, seed: int) -> np.ndarray:
    """From a site for each source, with a route. Returns the best that keeps the rules, or else the last."""
    np.random.seed(seed)
    state, (near, starts, fans), count = _state(task, tiers, start), _neighbours(task, tiers, start), len(start)
    size = max((task.weights * state.totals).sum(), 1e-300)
    sites, best, least, fine = start.copy(), start.copy(), math.inf, size
    for sweep in range(sweeps):
        heat = 0.1 * size / count * 0.003 ** (sweep / sweeps)
        for _ in range(4 * count):
            source = wide(np.random.randint(0, count))
            old, new = sites[source], near[source, np.random.randint(0, near.shape[1])]
            if old == new:
                continue
            load, mass = task.flow[source], task.flow[source] * task.strength[source]
            transport, partner = task.transport[source, new] - task.transport[source, old], -1
            for _ in range(8 if np.random.random() < 0.6 else 0):
                other = fans[np.random.randint(starts[old], starts[old + 1])]
                if sites[other] == new:
                    load, mass = load - task.flow[other], mass - task.flow[other] * task.strength[other]
                    transport, partner = transport + task.transport[other, old] - task.transport[other, new], other
                    break
            allowance = -heat * math.log(np.random.random() + 1e-300)
            if transport < math.inf and _try_move(task, state, old, new, (load, mass, transport), fine, allowance):
                sites[source] = new
                if partner >= 0:
                    sites[partner] = old
                value = (
                    task.weights[TRANSPORT] * state.totals[TRANSPORT]
                    + task.weights[TREATMENT] * state.totals[TREATMENT]
                )
                if value < least and _keeps_rules(task, state):
                    least = value
                    best[:] = sites
        fine *= 0.9 if _keeps_rules(task, state) else 1.0 + min(1.0, 20 / sweeps)
    return best if least < math.inf else sites


@lean_kernel
def _keeps_rules(task: Task, state: State) -> bool:
    for site in range(len(state.room)):
        if state.load[site] > state.room[site]:
            return False
    return _excess(task, state.totals[TREATMENT], state.totals[TRANSPORT]) == 0
