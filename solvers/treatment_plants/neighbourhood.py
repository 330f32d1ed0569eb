"""The paper's heuristic: from one large plant and from many small ones, improve each pair of sites in turn.

A pair is swapped, merged, and reshuffled by the outer approximation, or by the automatic method where the exponents
rule that out. The heuristic proves nothing, so the bound is the Lagrangian one, without branching.
"""

import itertools
import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..core.errors import TooLargeError
from ..core.run import Run
from . import outer_approximation, search
from .problem import NO_TIER, Solution
from .task import SLACK, Best, Task


def solve(best: Best) -> None:
    task, run = best.task, best.run
    bounding = Best(task, run.part(0.1))
    search.solve(bounding, root_only=True)
    run.improve(bound=bounding.run.bound)
    mass, far = task.flow * task.strength, 2 * task.transport.max(where=task.transport < math.inf, initial=1)
    central = np.argsort(mass @ (np.minimum(task.transport, far) / np.maximum(task.flow, 1e-9)[:, None]), kind="stable")
    starts = [_filled(task, central, math.inf), _filled(task, central[::-1], task.flow.sum() / len(central))]
    plans = [plan for plan in starts if plan] or _any_plan(best)
    for plan in plans:
        best.offer(plan)
    for number, plan in enumerate(plans):
        _improve(best, plan, run.part(1 / (len(plans) - number)))


def _filled(task: Task, order: np.ndarray, size: float) -> Solution | None:
    """Fill plants of at least this size, or else the largest, in order. What is left over goes where it fits."""
    largest = np.where(task.offered, task.capacity[:-1], -1).max(axis=1, initial=-1)
    room = np.minimum(
        largest, np.where(task.offered & (task.capacity[:-1] >= size), task.capacity[:-1], math.inf).min(axis=1)
    )
    sites, load = np.full(len(task.flow), -1), np.zeros(len(order))
    for limit in (room, largest):
        for site in order.tolist():
            for source in np.argsort(task.transport[:, site] * task.strength.clip(1e-9), kind="stable").tolist():
                fits = load[site] + task.flow[source] <= limit[site] * SLACK
                if sites[source] < 0 and fits and task.transport[source, site] < math.inf:
                    sites[source], load[site] = site, load[site] + task.flow[source]
    return _sized(task, sites) if (sites >= 0).all() else None


def _any_plan(best: Best) -> list[Solution]:
    """Where neither start fits, which only tight capacities or missing routes cause."""
    found = Best(best.task, Run(replace(best.run.part(0.5).options, gap=100)))
    search.solve(found)
    best.run.improve(bound=found.run.bound)
    return [found.plan] if found.plan else []


def _sized(task: Task, sites: np.ndarray) -> Solution | None:
    """With the cheapest tier that fits at each site."""
    fits = task.offered & (task.capacity[:-1] * SLACK >= task.loads(sites)[0][:, None])
    needed = task.required | (np.bincount(sites, minlength=len(fits)) > 0)
    plan = Solution(sites, np.where(needed, np.where(fits, task.build[:-1], math.inf).argmin(axis=1), NO_TIER))
    return plan if task.holds(plan) else None


def _merit(task: Task, plan: Solution | None) -> tuple[float, float]:
    """How far it is over the limits, and then its value."""
    if plan is None:
        return math.inf, math.inf
    values = task.values(plan)
    return float(np.maximum(values - task.limits * SLACK, 0).sum()), float(task.weights @ values)


def _improve(best: Best, plan: Solution, run: Run) -> None:
    task, pairs = best.task, list(itertools.combinations(range(len(plan.tiers)), 2))
    for done, (one, other) in enumerate(pairs):
        own = np.isin(plan.sites, (one, other))
        if not run.remaining or best.run.proven:
            return
        if own.any():
            moves = [np.where(own, site, plan.sites) for site in (one + other - plan.sites, one, other)]
            tried = [plan, *(_sized(task, sites) for sites in moves)]
            tried.append(_reshuffled(task, plan, [one, other], run.part(min(1, 3 / (len(pairs) - done)))))
            plan = min(tried, key=lambda candidate: _merit(task, candidate)) or plan
            best.offer(plan)


def _reshuffled(task: Task, plan: Solution, pair: list[int], run: Run) -> Solution | None:
    own = np.isin(plan.sites, pair)
    few = task._replace(
        transport=np.ascontiguousarray(task.transport[own][:, pair]),
        flow=task.flow[own],
        strength=task.strength[own],
        offered=task.offered[pair],
        required=task.required[pair],
    )
    start = Solution((plan.sites[own] == pair[1]).astype(int), plan.tiers[pair])
    found = Best(few._replace(limits=task.limits - task.values(plan) + few.values(start)), run)
    found.offer(start)
    if (found.task.limits >= 0).all():
        with suppress(TooLargeError):
            (outer_approximation if outer_approximation.is_valid(task) else search).solve(found)
    if found.plan is None:
        return None
    sites, tiers = plan.sites.copy(), plan.tiers.copy()
    sites[own], tiers[pair] = np.array(pair)[found.plan.sites], found.plan.tiers
    return Solution(sites, tiers)
