"""What each site may become: closed, or a plant of some tier."""

import math

import numpy as np

from ..core.tolerances import LIMIT_SLACK
from .instance import AREA, BUILD, Instance
from .problem import NO_TIER, Solution

CHOICE = np.dtype(
    [("site", np.int64), ("tier", np.int64), ("floor", float), ("last_h", float), ("last_strength", float)]
)
"""Choices are kept in order of site, then of capacity.

A tier is only worth having for loads above its `floor`, the capacity of a smaller tier that is no worse in what
matters. The last two fields say where `pricing` last found the choice's optimum. They may hold any value.
"""


def all_choices(instance: Instance) -> np.ndarray:
    """Those that a best plan may need."""
    mean = instance.flow @ instance.strength / (instance.flow.sum() or 1)
    h_per_load = mean ** (instance.strength_exponent / instance.volume_exponent)
    useful: dict[bytes, list[tuple[int, float]]] = {}
    choices = []
    for site, offered in enumerate(instance.offered):
        if not instance.required[site]:
            choices.append((site, NO_TIER, 0.0, 0.0, 0.0))
        if offered.tobytes() not in useful:
            useful[offered.tobytes()] = _useful_tiers(instance, np.flatnonzero(offered))
        for tier, floor in useful[offered.tobytes()]:
            choices.append((site, tier, floor, instance.capacity[tier] * h_per_load, mean))
    return np.array(choices, CHOICE)


def _useful_tiers(instance: Instance, tiers: np.ndarray) -> list[tuple[int, float]]:
    """Those that no larger one matches in what matters, by rising capacity, with their floors."""
    tiers = tiers[np.lexsort((instance.area[tiers], instance.build[tiers], -instance.capacity[tiers]))]
    no_worse = np.ones((len(tiers),) * 2, bool)
    for objective, values in ((BUILD, instance.build[tiers]), (AREA, instance.area[tiers])):
        no_worse &= (values <= values[:, None]) | ~instance.matters[objective]
    useful = ~np.tril(no_worse, -1).any(axis=1)
    floors = (np.triu(no_worse, 1) * useful * instance.capacity[tiers]).max(axis=1, initial=0)
    return list(zip(tiers[useful][::-1].tolist(), floors[useful][::-1].tolist(), strict=True))


def affordable(instance: Instance, choices: np.ndarray) -> np.ndarray:
    """Those that leave enough, within the limits on building, area and changes, for the least at every other site."""
    for objective, by_tier in ((BUILD, instance.build), (AREA, instance.area)):
        choices = _within(instance, choices, by_tier[choices["tier"]], instance.limits[objective])
    is_change = (choices["tier"] != NO_TIER) != instance.today[choices["site"]]
    return _within(instance, choices, is_change.astype(float), instance.max_changes)


def _within(instance: Instance, choices: np.ndarray, values: np.ndarray, limit: float) -> np.ndarray:
    if limit == math.inf:
        return choices
    least = np.full(instance.sites, values.max(initial=0))
    np.minimum.at(least, choices["site"], values)
    return np.asarray(choices[least.sum() + values - least[choices["site"]] <= limit * LIMIT_SLACK])


def made_by(instance: Instance, choices: np.ndarray, plan: Solution) -> np.ndarray:
    """Flags for the choices that the plan makes."""
    load = instance.loads(plan.sites)[0][choices["site"]]
    return np.asarray((choices["tier"] == plan.tiers[choices["site"]]) & (load >= choices["floor"]))
