"""Land use by enumeration of the centres, with a linear model of the tests' own."""

import itertools
import math
from functools import cache

import numpy as np
from scipy.optimize import linprog
from small_cases import small_land_use


def value_with(problem, centres):
    (cells, uses), demand, table = problem.use_yield.shape, problem.demand, problem.uses
    allowed = ~np.isnan(problem.use_margin) & (
        np.isnan(table.threshold) | np.vstack([centres, [False] * uses])[problem.region]
    )

    def of_cells(values):
        return values.reshape(cells, -1).sum(axis=1)

    def row(food=0.0, other=0.0, sold=0.0):
        shares = np.column_stack([np.broadcast_to(food, cells), np.broadcast_to(other, (cells, uses))])
        return np.append(shares, np.broadcast_to(sold, len(demand.price)))

    rules = [(row(own, own[:, None]), 1) for own in np.eye(cells)]
    rules += [
        (row(-of_cells(problem.food_yield * (problem.commodity == one)), 0, demand.commodity == one), 0)
        for one in range(2)
    ]
    rules += [(row(0, problem.use_yield * (table.limit == one)), most) for one, most in enumerate(table.maximum)]
    for region, use in zip(*np.nonzero(centres), strict=True):
        supply = problem.use_yield * np.outer(problem.region == region, np.arange(uses) == use)
        rules.append((row(0, -supply), -table.threshold[use]))
    gains = row(
        -of_cells(problem.food_cost * problem.food_yield),
        np.nan_to_num(problem.use_margin) * problem.use_yield,
        demand.price,
    )
    answer = linprog(-gains, *zip(*rules, strict=True), bounds=[(0, most) for most in row(1, allowed, demand.quantity)])
    return -answer.fun - (centres @ table.centre_cost).sum() if answer.success else -math.inf


def enumerated(problem):
    options = [[False, True] if needs else [False] for needs in problem.uses.need_centres] * problem.regions
    return max(value_with(problem, np.reshape(flags, (problem.regions, -1))) for flags in itertools.product(*options))


@cache
def case(seed, *more):
    problem = small_land_use(seed, *more)
    return problem, enumerated(problem)
