"""Open sites that keep to the limit on changes."""

import math

import numpy as np

from .instance import FREE, OPEN, Instance


def within_changes(instance: Instance, status: np.ndarray, wanted: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Go from today's sites towards the `wanted` ones, as far as the limit allows. `order` has the best sites first.

    Where today's sites break another limit, the result may still do so.
    """
    if np.count_nonzero(wanted != instance.today) <= instance.max_changes:
        return wanted
    opened = np.where(status == FREE, instance.today, status == OPEN)
    closings = order[opened[order] & ~wanted[order]].tolist()
    openings = order[wanted[order] & ~opened[order]].tolist()

    def with_room(sites: np.ndarray) -> np.ndarray:
        """With the worst of today's sites closed, while there are too many or they cost too much."""
        for site in reversed(closings):
            if sites.sum() <= instance.most and instance.spend @ sites <= instance.budget:
                break
            sites[site] = False
        return sites

    opened = with_room(opened)
    for site in openings:
        tried = opened.copy()
        tried[site] = True
        if not instance.allows(with_room(tried)):
            break
        opened = tried
    return opened


def from_today(instance: Instance) -> np.ndarray | None:
    """Today's sites as a start for the heuristics, where changes are limited and those sites are allowed."""
    opened = instance.today & ~instance.closed
    return opened if instance.max_changes < math.inf and instance.allows(opened) else None
