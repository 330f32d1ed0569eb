"""Local search without capacities: open a site, close one, or do both, whichever saves most.

All moves are priced in one pass, as by Resende and Werneck: only sites nearer than a demand point's second open site
can change what it pays.
"""

import math

import numpy as np

from ..core.kernel import kernel, wide
from .task import FREE, Task


@kernel
def _two_nearest(task: Task, opened: np.ndarray, worst: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each demand point's open site (−1 for none), what it pays there, and what it would pay without that site."""
    site = np.full(len(task.penalty), -1)
    first, second = np.minimum(task.penalty, worst), np.minimum(task.penalty, worst)
    for point in range(len(site)):
        for pair in range(task.starts[point], task.starts[point + 1]):
            if opened[task.sites[pair]]:
                if site[point] >= 0:
                    second[point] = task.costs[pair]
                    break
                site[point], first[point] = task.sites[pair], task.costs[pair]
    return site, first, second


@kernel
def _gains(task: Task, paid: np.ndarray) -> np.ndarray:
    """What opening each site would save."""
    gains = -task.site_cost
    for point in range(len(paid)):
        for pair in range(task.starts[point], task.starts[point + 1]):
            if task.costs[pair] >= paid[point]:
                break
            gains[task.sites[pair]] += paid[point] - task.costs[pair]
    return gains


@kernel
def best_move(task: Task, status: np.ndarray, opened: np.ndarray, worst: float) -> tuple[float, int, int]:
    """The present value, and the sites to open and to close (−1 for none). Unserved demand pays at most `worst`."""
    site, first, second = _two_nearest(task, opened, worst)
    gains, left = _gains(task, first), task.budget - (task.spend * opened).sum()
    value = first.sum() + (task.site_cost * opened).sum()
    saving, entering, leaving = 1e-11 * abs(value), -1, -1
    shut = np.flatnonzero((status == FREE) & ~opened)
    shut = shut[np.argsort(-gains[shut])]
    for other in shut if opened.sum() < task.most else shut[:0]:
        if task.spend[other] <= left and gains[other] > saving:
            saving, entering = gains[other], other
    next_point, heads = np.full(len(site), -1), np.full(len(opened), -1)
    for point in np.flatnonzero(site >= 0):
        next_point[point], heads[site[point]] = heads[site[point]], point
    regained, touched = np.zeros(len(opened)), np.empty(len(opened) + 1, np.int64)
    for own in np.flatnonzero(opened & (status == FREE)):
        loss, count, point = -task.site_cost[own], 0, heads[own]
        while point >= 0:
            loss += second[point] - first[point]
            for pair in range(task.starts[point], task.starts[point + 1]):
                back = second[point] - max(task.costs[pair], first[point])
                if back <= 0:
                    break
                touched[count] = task.sites[pair]
                count += regained[task.sites[pair]] == 0
                regained[task.sites[pair]] += back
            point = next_point[point]
        if -loss > saving:
            saving, entering, leaving = -loss, -1, wide(own)
        for other in shut:  # The best of those that regain nothing.
            if task.spend[other] <= left + task.spend[own]:
                touched[count], count = other, count + 1
                break
        for other in touched[:count]:
            allowed = status[other] == FREE and not opened[other] and task.spend[other] <= left + task.spend[own]
            if allowed and gains[other] + regained[other] - loss > saving:
                saving, entering, leaving = gains[other] + regained[other] - loss, other, wide(own)
            regained[other] = 0
    return value + task.constant, entering, leaving


def dearest(task: Task) -> float:
    """More than any plan costs."""
    ends = task.starts[1:][np.diff(task.starts) > 0] - 1
    return 1.01 * float(task.costs[ends].sum() + task.site_cost.sum() + task.penalty[task.penalty < math.inf].sum()) + 1
