"""Promising changes to a plan's stations, judged with the multipliers of its capacities held still.

The stations are then an uncapacitated location problem, whose openings, closings and swaps are all priced at once
(Resende and Werneck, "A fast swap-based local search procedure for location problems", 2007).
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from .instance import STATION, Instance
from .primal_dual import Point


def promising_moves(instance: Instance, opened: np.ndarray, point: Point) -> Iterator[np.ndarray]:
    """Sets of open facilities, each one move from `opened`, in order of the gain that they promise."""
    count = int((instance.kind == STATION).sum())
    waste = instance.waste
    prices = (point.capacity_price - point.minimum_price) * opened
    entry = np.where(opened | (instance.kind == STATION), prices, math.inf)
    costs = instance.collection + entry + instance.least_onward_cost(entry)

    # A last row and column stand for no station: sending directly, closing none, and opening none.
    in_use = np.append(np.flatnonzero(opened[:count]), count)
    closed = np.append(np.flatnonzero(~opened[:count]), count)
    current = np.column_stack([costs[:, in_use[:-1]], costs[:, count:].min(axis=1)])
    nearest = current.argmin(axis=1)
    best = current.min(axis=1)
    current[np.arange(len(waste)), nearest] = math.inf
    second = np.minimum(current.min(axis=1), best.max() + instance.fixed_cost.sum() / waste)
    offered = np.column_stack([costs[:, closed[:-1]], np.full(len(waste), math.inf)])

    savings = np.maximum(best[:, None] - offered, 0)
    drawn = np.maximum(waste @ (savings > 0), waste.min())
    fits = np.minimum(1, np.append(instance.capacity[closed[:-1]], 0) / drawn)
    opening_gain = fits * (waste @ savings) - np.append(instance.fixed_cost[closed[:-1]], 0)
    closing_gain = np.where(instance.required, -math.inf, instance.fixed_cost - prices * instance.capacity)
    served_by = sparse.csr_array((waste, (nearest, np.arange(len(waste)))), shape=(len(in_use), len(waste)))
    losses = served_by[:-1] @ (np.clip(offered, best[:, None], second[:, None]) - best[:, None])
    gains = opening_gain + np.vstack([closing_gain[in_use[:-1], None] - losses, np.zeros(len(closed))])

    for move in np.argsort(-gains, axis=None)[: np.count_nonzero(gains > 0)].tolist():
        moved = opened.copy()
        for station in (in_use[move // len(closed)], closed[move % len(closed)]):
            moved[station] ^= station < count
        yield moved
