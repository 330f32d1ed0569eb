"""The cheapest flows for a given set of open facilities, by column generation from the relaxation's paths.

Most sources have only one path that is worth having, so the linear models are a small part of the whole.
"""

import math

import numpy as np

from ..core.mip import Model
from ..core.run import Run
from ..core.tolerances import NOISE, ROUNDING
from . import tuning
from .instance import Instance
from .paths import STOPS, Paths
from .plans import Plan
from .relaxation import Iterate, Relaxation


def cheapest_flows(
    relaxation: Relaxation, opened: np.ndarray, iterate: Iterate, run: Run
) -> tuple[Plan | None, float, Iterate]:
    """A plan unless none was found, a bound on all plans with exactly these facilities, and its multipliers."""
    instance = relaxation.instance
    limits = relaxation.counts.exactly(opened)
    master = relaxation.master(limits)
    subproblem = relaxation.solve_subproblem(master, limits, iterate)
    bound = subproblem.bound
    point = subproblem.iterate.point
    highest_price = max(point.capacity_price.max(), point.minimum_price.max())
    penalty = tuning.EXCESS_PENALTY * (highest_price + relaxation.cost_scale)
    plan = None
    for _ in range(tuning.MOST_FLOW_MODELS if bound < math.inf else 0):
        paths = subproblem.iterate.paths
        solved = _solve_restricted(instance, opened, paths, penalty, run)
        if solved is None:
            break
        shares, prices, value, feasible = solved
        plan = _plan(instance, opened, paths, shares) if feasible else plan
        paths = paths._replace(share=shares, idle=np.zeros_like(paths.idle))
        point = point._replace(capacity_price=prices[0], minimum_price=prices[1])
        subproblem = relaxation.solve_subproblem(master, limits, Iterate(paths, point), drops_paths=False)
        bound = max(bound, subproblem.bound)
        if value - subproblem.bound <= max(ROUNDING, tuning.FLOW_GAP_SHARE * run.options.gap / 100) * abs(value):
            if feasible:
                break
            penalty *= tuning.EXCESS_PENALTY
    return plan, bound, subproblem.iterate


def _path_sources(paths: Paths) -> np.ndarray:
    return np.repeat(np.arange(len(paths.first_path) - 1), np.diff(paths.first_path))


def _entering(instance: Instance, stops: np.ndarray) -> np.ndarray:
    """(paths, STOPS): the share of what sets out that enters each stop."""
    entering = np.ones(stops.shape)
    entering[:, 2] = np.append(instance.residue, 1.0)[stops[:, 1]]
    return entering


def _solve_restricted(
    instance: Instance, opened: np.ndarray, paths: Paths, penalty: float, run: Run
) -> tuple[np.ndarray, np.ndarray, float, bool] | None:
    """The restricted master, in which a tonne past a limit of intake costs the `penalty`. None at the time limit.

    Returns the shares, the multipliers of capacities and minimum intakes, the value, and whether no limit is passed.
    """
    source = _path_sources(paths)
    count = len(source)
    stops = paths.stops[:count].astype(int)
    tonnes = instance.waste[source]
    has_choice = np.diff(paths.first_path)[source] > 1
    choosers, source_row = np.unique(source[has_choice], return_inverse=True)
    loads = tonnes[:, None] * _entering(instance, stops)
    settled = np.bincount(stops[~has_choice].ravel(), loads[~has_choice].ravel(), instance.facilities + 1)[:-1]

    model = Model()
    model.constant = float(instance.fixed_cost @ opened + (tonnes * paths.cost[:count])[~has_choice].sum())
    chosen = model.add_variables((tonnes * paths.cost[:count])[has_choice])
    model.add_rows(len(choosers), (source_row, chosen, 1.0), lower=1.0, upper=1.0)
    limited = []
    excesses = []
    for sign, limit, binds in (
        (1, instance.capacity, instance.capacity < instance.waste.sum()),
        (-1, instance.minimum, instance.minimum > 0),
    ):
        own = np.flatnonzero(opened & binds)
        # Each row is in a small share of its own limit, so that the solver's tolerance is relative to that.
        unit = np.where(limit[own] > 0, limit[own], instance.waste.min()) / tuning.ROW_SIZE
        row_of = np.full(instance.facilities + 1, -1)
        row_of[own] = np.arange(len(own))
        rows = row_of[stops[has_choice]]
        path, stop = np.nonzero(rows >= 0)
        rows = rows[path, stop]
        excesses.append(model.add_variables(penalty * unit))
        intake = (rows, chosen[path], sign * loads[has_choice][path, stop] / unit[rows])
        excess = (np.arange(len(own)), excesses[-1], -1.0)
        limited.append(
            (own, unit, model.add_rows(len(own), intake, excess, upper=sign * (limit - settled)[own] / unit))
        )
    answer = model.solve(run)
    if answer.values is None or not answer.complete:
        return None

    shares = np.ones(count)
    shares[has_choice] = np.where(answer.values[chosen] > NOISE, answer.values[chosen], 0)
    shares /= np.bincount(source, shares)[source]
    prices = np.zeros((2, instance.facilities))
    for side, (own, unit, rows_added) in enumerate(limited):
        if answer.duals is not None:
            prices[side, own] = np.maximum(-answer.duals[rows_added], 0) / unit
    feasible = answer.values[np.concatenate(excesses)].max(initial=0) <= ROUNDING * tuning.ROW_SIZE
    return shares, prices, answer.objective, bool(feasible)


def _plan(instance: Instance, opened: np.ndarray, paths: Paths, shares: np.ndarray) -> Plan:
    """The flows on each link, summed over the paths."""
    used = np.flatnonzero(shares)
    source = _path_sources(paths)[used]
    stops = paths.stops[used].astype(int)
    loads = (instance.waste[source] * shares[used])[:, None] * _entering(instance, stops)
    origins = np.empty_like(stops)
    last = source
    for stop in range(STOPS):
        origins[:, stop] = last
        last = np.where(stops[:, stop] < instance.facilities, len(instance.waste) + stops[:, stop], last)
    real = stops < instance.facilities
    links, link_of = np.unique(origins[real] * instance.facilities + stops[real], return_inverse=True)
    return Plan(opened, links // instance.facilities, links % instance.facilities, np.bincount(link_of, loads[real]))
