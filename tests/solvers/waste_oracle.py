"""The cost of every choice of facilities in a small waste network, by a linear model of the tests' own."""

import itertools
import math
from dataclasses import replace

import numpy as np
from scipy.optimize import linprog


def cost_with(problem, choice):
    """A path model. `choice` has −1 for each closed place, and for an open plant site its technology."""
    stations, table, tips, kinds = problem.stations, problem.plants.technologies, problem.landfills, problem.kinds
    rows = choice[kinds == 1]
    residue = problem.by_place(1, 1 - table.reduction[rows] / 100, 0)
    fee = problem.by_place(0, table.cost[rows], tips.cost)
    stages = [[(), *((place,) for place in np.flatnonzero((choice >= 0) & (kinds == kind)))] for kind in range(3)]
    costs, columns = [], []
    for source, *parts in itertools.product(range(len(problem.waste)), *stages):
        path, share, cost, loads = sum(parts, ()), 1.0, 0.0, np.zeros(len(kinds))
        for before, place in itertools.pairwise((None, *path)):
            rate = problem.collection[source, place] if before is None else 0.25 * problem.haul[before, place]
            cost, loads[place], share = cost + (share and share * (rate + fee[place])), share, share * residue[place]
        if share == 0 and cost < math.inf:
            costs.append(cost)
            columns.append(np.append(np.arange(len(problem.waste)) == source, loads))
    sent, loads = np.split(np.array([*columns, np.zeros(len(problem.waste) + len(kinds))]).T, [len(problem.waste)])
    most = np.minimum(problem.by_place(stations.capacity, table.capacity[rows], tips.maximum), 1e9)
    limits = np.append(most, -problem.by_place(0, 0, tips.minimum) * (choice >= 0))
    answer = linprog([*costs, 0], np.vstack([loads, -loads]), limits, sent, problem.waste)
    fixed = problem.by_place(stations.fixed_cost, table.fixed_cost[rows], tips.fixed_cost) @ (choice >= 0)
    return answer.fun + fixed if answer.success else math.inf


def choices(problem, allowed=(0, 1)):
    """All that `cost_with` takes, with these rows of the technologies, whatever the rules."""
    where = problem.plants.technologies.site
    menus = [
        [-1] + ([row for row in allowed if where[row] in (-1, place - problem.stations.count)] if kind == 1 else [0])
        for place, kind in enumerate(problem.kinds)
    ]
    return map(np.array, itertools.product(*menus))


def flags(problem, name):
    return (
        problem.by_place(*(getattr(sites, name) for sites in (problem.stations, problem.plants, problem.landfills))) > 0
    )


def values_by_places(problem, allowed=(0, 1), needs_plant=False):
    """The least cost of each tuple of open places that keeps the rules and has a plan."""
    kinds = problem.kinds
    required, barred, current = (flags(problem, name) for name in ("required", "barred", "current"))
    values = {}
    for choice in choices(problem, allowed):
        opened = choice >= 0
        if not opened[required].all() or opened[barred].any() or opened[kinds == 2].sum() > problem.landfills.most:
            continue
        if problem.max_changes is not None and (opened != (current | required)).sum() > problem.max_changes:
            continue
        if opened[kinds == 1].sum() >= needs_plant and (cost := cost_with(problem, choice)) < math.inf:
            values[tuple(opened)] = min(cost, values.get(tuple(opened), math.inf))
    return values


def enumerated(problem, allowed=(0, 1), needs_plant=False):
    return min(values_by_places(problem, allowed, needs_plant).values(), default=math.inf)


def with_revenue(problem):
    """Plants earn so much that many totals are below 0."""
    table = problem.plants.technologies
    return replace(problem, plants=replace(problem.plants, technologies=replace(table, cost=-12 * table.cost)))
