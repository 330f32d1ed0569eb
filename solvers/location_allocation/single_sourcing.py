"""From split flows to one site a point: simulated annealing for the generalised assignment problem.

    min  Σ_i c_ik(i)   s.t.  m_k ≤ Σ_{i at k} d_i ≤ s_k

Only points with a second slot of small reduced cost in the transportation problem may move. A move shifts a point,
and may eject another from the slot that it enters. A load outside its limits is allowed at a price, which rises while
it stays there (as in Yagiura, Ibaraki and Glover, "An ejection chain approach for the generalized assignment problem",
2004).
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.kernel import kernel, lean_kernel
from ..core.search.draws import below, new_state, uniform
from ..core.tolerances import LIMIT_SLACK
from .transportation import OUTSIDE, Network
from .tuning import (
    ASSIGNMENT_COOLING,
    ASSIGNMENT_TEMPERATURE,
    DEAREST_OPTION,
    EJECTION_SHARE,
    HIGHEST_FIRST_PRICE,
    HOPELESS_RISE,
    MOVABLE_PER_SLOT,
    OPTIONS_PER_POINT,
    OVERLOAD_PRICE_DECAY,
    OVERLOAD_PRICE_EASING,
    OVERLOAD_PRICE_GROWTH,
    TYPICAL_REGRETS_PER_SLOT,
)


class _Options(NamedTuple):
    """Where each movable point may go."""

    slots: np.ndarray
    costs: np.ndarray
    """Both (movable, options), by rising reduced cost."""
    counts: np.ndarray
    """(movable,): how many of the options exist."""
    load: np.ndarray


class _State(NamedTuple):
    option: np.ndarray
    """(movable,): the one that each point takes."""
    best_option: np.ndarray
    overload: np.ndarray
    """(slots,): negative where there is room."""
    least_overload: np.ndarray
    """(slots,): with less, the slot is short of its least load."""
    price: np.ndarray
    """(slots,): of a unit of load too much or too little."""
    members: np.ndarray
    """(slots, movable)."""
    member_counts: np.ndarray
    place: np.ndarray
    """(movable,): each point's place among its slot's members."""


def single_source(
    network: Network, optional: np.ndarray, sweeps: int, generator: np.random.Generator
) -> np.ndarray | None:
    """A slot for each point, from a solved network, or None if none was found. Only `optional` ones stay outside."""
    size = np.where(network.load > 0, network.load, 1.0)[:, None]
    costs = network.unit_costs * size
    costs[~optional, OUTSIDE] = math.inf
    reduced = costs + network.multipliers[:-1] * network.load[:, None]
    if np.isinf(reduced.min(axis=1)).any():
        return None
    reduced -= reduced.min(axis=1, keepdims=True)
    chosen = np.where(
        costs < math.inf, network.flow - reduced / (reduced.max(where=costs < math.inf, initial=0) + 1), -math.inf
    ).argmax(axis=1)
    reduced[np.arange(len(chosen)), chosen] = -1
    slots = np.argsort(reduced, axis=1)[:, :OPTIONS_PER_POINT]
    reduced = np.take_along_axis(reduced, slots, axis=1)
    regret = np.where(network.load > 0, reduced[:, min(1, slots.shape[1] - 1)], math.inf)
    movable = np.lexsort((generator.random(len(regret)), regret))[: MOVABLE_PER_SLOT * len(network.capacity)]
    movable = movable[(regret[movable] >= 0) & (regret[movable] < math.inf)]
    most = np.minimum(network.capacity, 2 * network.load.sum()) * LIMIT_SLACK
    overload = np.bincount(chosen, network.load, len(most)) - most
    least_overload = np.where(network.min_load > 0, network.min_load / LIMIT_SLACK - most, -math.inf)
    if not len(movable):
        return chosen if ((least_overload <= overload) & (overload <= 0)).all() else None

    regrets = regret[movable][regret[movable] > 0]
    typical_regret = float(regrets[: TYPICAL_REGRETS_PER_SLOT * len(overload)].mean()) if len(regrets) else 1.0
    worth = reduced[movable] <= max(reduced[movable, 1].max(), DEAREST_OPTION * typical_regret)
    options = _Options(
        np.ascontiguousarray(slots[movable]),
        np.take_along_axis(costs[movable], slots[movable], axis=1),
        worth.sum(axis=1),
        network.load[movable],
    )
    typical_price = typical_regret / options.load.mean()
    state = _State(
        option=np.zeros(len(movable), np.int64),
        best_option=np.zeros(len(movable), np.int64),
        overload=overload,
        least_overload=least_overload,
        price=np.abs(network.multipliers[:-1]).clip(max=HIGHEST_FIRST_PRICE * typical_price) + typical_price,
        members=np.empty((len(overload), len(movable)), np.int64),
        member_counts=np.zeros(len(overload), np.int64),
        place=np.empty(len(movable), np.int64),
    )
    if not _anneal(options, state, sweeps, ASSIGNMENT_TEMPERATURE * typical_regret, new_state(generator)):
        return None
    chosen[movable] = options.slots[np.arange(len(movable)), state.best_option]
    return chosen


@lean_kernel
def _enter(state: _State, point: int, slot: int) -> None:
    state.place[point] = state.member_counts[slot]
    state.members[slot, state.member_counts[slot]] = point
    state.member_counts[slot] += 1


@lean_kernel
def _switch(options: _Options, state: _State, point: int, option: int) -> None:
    """Change a point's option, and the slots' members. The overloads are the caller's to change."""
    left = options.slots[point, state.option[point]]
    state.member_counts[left] -= 1
    last = state.members[left, state.member_counts[left]]
    state.members[left, state.place[point]] = last
    state.place[last] = state.place[point]
    state.option[point] = option
    _enter(state, point, options.slots[point, option])


@lean_kernel
def _other_option(options: _Options, state: _State, point: int, random: np.ndarray) -> int:
    option = below(random, options.counts[point] - 1)
    return option + (option >= state.option[point])


@lean_kernel
def _breach(state: _State, slot: int) -> float:
    """How far a slot's load is outside its limits."""
    return max(0.0, max(state.overload[slot], state.least_overload[slot] - state.overload[slot]))


@lean_kernel
def _add_load(state: _State, slot: int, load: float) -> float:
    """Returns the change in the price paid for its breach."""
    before = _breach(state, slot)
    state.overload[slot] += load
    return state.price[slot] * (_breach(state, slot) - before)


@kernel
def _anneal(options: _Options, state: _State, sweeps: int, temperature: float, random: np.ndarray) -> bool:
    """Whether any assignment within the limits was seen. The cheapest is left in `best_option`."""
    movable = len(options.load)
    overload = state.overload
    for point in range(movable):
        _enter(state, point, options.slots[point, 0])
    cost = 0.0
    best = math.inf
    cooling = ASSIGNMENT_COOLING ** (1 / sweeps)
    growth = 1 + OVERLOAD_PRICE_GROWTH / sweeps
    easing = 1 - OVERLOAD_PRICE_EASING / sweeps
    changed = True
    for _ in range(sweeps):
        was_feasible = False
        for point in range(movable):
            if changed and (cost < best or not was_feasible):
                fits = True
                for slot in range(len(overload)):
                    fits &= _breach(state, slot) == 0
                was_feasible |= fits
                if fits and cost < best:
                    best = cost
                    for other in range(movable):
                        state.best_option[other] = state.option[other]
            option = _other_option(options, state, point, random)
            left = options.slots[point, state.option[point]]
            entered = options.slots[point, option]
            saved_left = overload[left]
            saved_entered = overload[entered]
            added = options.costs[point, option] - options.costs[point, state.option[point]]
            penalty = _add_load(state, left, -options.load[point]) + _add_load(state, entered, options.load[point])

            is_breach = overload[entered] > 0 or overload[left] < state.least_overload[left]
            ejects = is_breach and state.member_counts[entered] > 0 and uniform(random) < EJECTION_SHARE
            ejected = 0
            ejected_option = 0
            third = left
            saved_third = saved_left
            if ejects:
                ejected = state.members[entered, below(random, state.member_counts[entered])]
                ejected_option = _other_option(options, state, ejected, random)
                third = options.slots[ejected, ejected_option]
                saved_third = overload[third]
                added += options.costs[ejected, ejected_option] - options.costs[ejected, state.option[ejected]]
                load = options.load[ejected]
                penalty += _add_load(state, entered, -load) + _add_load(state, third, load)

            rise = added + penalty
            changed = rise <= 0 or (
                rise < HOPELESS_RISE * temperature and uniform(random) < math.exp(-rise / temperature)
            )
            if changed:
                cost += added
                _switch(options, state, point, option)
                if ejects:
                    _switch(options, state, ejected, ejected_option)
            else:
                overload[third] = saved_third
                overload[left] = saved_left
                overload[entered] = saved_entered
        temperature *= cooling
        for slot in range(len(overload)):
            state.price[slot] *= (
                OVERLOAD_PRICE_DECAY if was_feasible else growth if _breach(state, slot) > 0 else easing
            )
    return best < math.inf
