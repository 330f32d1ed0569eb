"""The paper's heuristic: from one large plant and from many small ones, improve each pair of sites in turn.

A pair is swapped, merged, and reshuffled by the outer approximation, or by the automatic method where the exponents
rule that out. The heuristic proves nothing, so the bound is the Lagrangian one, without branching.
"""

import itertools
import math
from contextlib import suppress

import numpy as np

from ..core.errors import TooLargeError
from ..core.options import ANY_PLAN
from ..core.run import Run
from ..core.search.incumbent import Incumbent
from ..core.tolerances import LIMIT_SLACK, ROUNDING
from . import branch_and_bound, paper_outer_approximation, tuning
from .instance import Instance, largest_capacity, with_part
from .problem import NO_TIER, Solution


def solve(instance: Instance, incumbent: Incumbent[Solution]) -> None:
    """Offers its plans to the incumbent, and records the bound in its run."""
    run = incumbent.run
    bounding = instance.incumbent(run.part(tuning.BOUND_SHARE))
    branch_and_bound.bound_root(instance, bounding)
    run.improve(bound=bounding.run.bound)
    farther_than_any = 2 * instance.transport.max(where=instance.transport < math.inf, initial=1)
    by_remoteness = np.argsort(instance.strength @ np.minimum(instance.transport, farther_than_any), kind="stable")
    one_large = _filled(instance, by_remoteness, math.inf)
    many_small = _filled(instance, by_remoteness[::-1], instance.flow.sum() / instance.sites)
    plans = [plan for plan in (one_large, many_small) if plan] or _any_plan(instance, run)
    for plan in plans:
        incumbent.offer(plan)
    for number, plan in enumerate(plans):
        _improve(instance, incumbent, plan, run.part(1 / (len(plans) - number)))


def _filled(instance: Instance, order: np.ndarray, size: float) -> Solution | None:
    """Fill plants of at least this size, or else the largest, in order. What is left over goes where it fits."""
    largest = largest_capacity(instance.offered, instance.capacity[:-1])
    room = np.minimum(
        largest,
        np.where(instance.offered & (instance.capacity[:-1] >= size), instance.capacity[:-1], math.inf).min(axis=1),
    )
    sites = np.full(len(instance.flow), -1)
    load = np.zeros(len(order))
    for limit in (room, largest):
        for site in order.tolist():
            for source in np.argsort(
                instance.transport[:, site] * instance.strength.clip(ROUNDING), kind="stable"
            ).tolist():
                fits = load[site] + instance.flow[source] <= limit[site] * LIMIT_SLACK
                if sites[source] < 0 and fits and instance.transport[source, site] < math.inf:
                    sites[source] = site
                    load[site] += instance.flow[source]
    return _sized(instance, sites) if (sites >= 0).all() else None


def _any_plan(instance: Instance, run: Run) -> list[Solution]:
    """Where neither start fits, which only tight capacities or missing routes cause."""
    found = instance.incumbent(run.part(1, gap=ANY_PLAN))
    branch_and_bound.solve(instance, found)
    run.improve(bound=found.run.bound)
    return [found.plan] if found.plan else []


def _sized(instance: Instance, sites: np.ndarray) -> Solution | None:
    """With the cheapest tier that fits at each site."""
    fits = instance.offered & (instance.capacity[:-1] * LIMIT_SLACK >= instance.loads(sites)[0][:, None])
    needed = instance.required | (np.bincount(sites, minlength=len(fits)) > 0)
    plan = Solution(sites, np.where(needed, np.where(fits, instance.build[:-1], math.inf).argmin(axis=1), NO_TIER))
    return plan if instance.holds(plan) else None


def _merit(instance: Instance, plan: Solution | None) -> tuple[float, float]:
    """How far it is over the limits, and then its value."""
    if plan is None:
        return math.inf, math.inf
    values = instance.values(plan)
    return float(np.maximum(values - instance.limits * LIMIT_SLACK, 0).sum()), float(instance.weights @ values)


def _improve(instance: Instance, incumbent: Incumbent[Solution], plan: Solution, run: Run) -> None:
    pairs = list(itertools.combinations(range(instance.sites), 2))
    for done, (one, other) in enumerate(pairs):
        own = np.isin(plan.sites, (one, other))
        if not run.remaining or incumbent.run.proven:
            return
        if own.any():
            moves = [np.where(own, site, plan.sites) for site in (one + other - plan.sites, one, other)]
            tried = [plan, *(_sized(instance, sites) for sites in moves)]
            share = min(1, tuning.PAIR_SHARES / (len(pairs) - done))
            tried.append(_reshuffled(instance, plan, np.array([one, other]), run.part(share)))
            plan = min(tried, key=lambda candidate: _merit(instance, candidate)) or plan
            incumbent.offer(plan)


def _reshuffled(instance: Instance, plan: Solution, pair: np.ndarray, run: Run) -> Solution | None:
    part, start = instance.part(plan, pair)
    found = part.incumbent(run)
    found.offer(start)
    if (part.limits >= 0).all():
        with suppress(TooLargeError):
            method = paper_outer_approximation if paper_outer_approximation.is_valid(part) else branch_and_bound
            method.solve(part, found)
    return found.plan and with_part(plan, pair, found.plan)
