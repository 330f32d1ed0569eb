"""Least loads in the Lagrangian relaxation.

A site that gains from too little demand must take more, at a loss. Its multiplier u_j is then negative: a *bonus* for
each unit of load, which makes pairs count that cost more than λ_i. To keep those few, the bonus has a cap V_j:

    u_j ≥ −V_j,   so a pair can count only if  c_ij − V_j d_i < λ_i.

Any cap gives a valid bound, and that of a chosen site which reaches its cap is raised.
"""

import numpy as np

from ..core.kernel import kernel
from .instance import CLOSED, Instance, Pairs
from .subproblem import Choice, Sites
from .tuning import BONUS_GROWTH, FIRST_BONUS, MOST_BONUS


def raised_caps(instance: Instance, choice: Choice, multipliers: np.ndarray) -> np.ndarray:
    """(sites,): V for the next steps. The instance keeps it for all nodes."""
    caps = instance.bonus_cap
    if instance.min_load.any():
        paid = np.abs(multipliers[: len(instance.load)]).sum()
        typical = (paid or instance.site_cost.max() or 1.0) / (instance.load.sum() or 1.0)
        held_back = (choice.opened > 0) & (choice.capacity_multipliers <= -caps) & (instance.min_load > 0)
        caps[held_back & (caps < MOST_BONUS * typical)] *= BONUS_GROWTH
        caps[(caps == 0) & (instance.min_load > 0)] = FIRST_BONUS * typical
    return caps.copy()


def active_pairs(instance: Instance, sites: Sites, upper: np.ndarray) -> Pairs:
    """By site: all that can count while each λ_i is at most `upper`."""
    counts = np.zeros(len(sites.status), np.int64)
    nothing = Pairs(counts, np.zeros(0, np.int32), np.zeros(0))
    _collect(instance.pairs, instance.load, sites, upper, nothing, counts)
    starts = np.append(0, np.cumsum(counts))
    active = Pairs(starts, np.empty(starts[-1], np.int32), np.empty(starts[-1]))
    _collect(instance.pairs, instance.load, sites, upper, active, starts.copy())
    return active


@kernel
def _collect(
    pairs: Pairs, load: np.ndarray, sites: Sites, upper: np.ndarray, active: Pairs, filled: np.ndarray
) -> None:
    """Advance `filled` for each pair of a site, and put the pair there unless `active` is empty."""
    greatest = 0.0
    for site in range(len(sites.status)):
        greatest = max(greatest, sites.bonus_cap[site] * (sites.status[site] != CLOSED))
    for point in range(len(load)):
        for pair in range(pairs.starts[point], pairs.starts[point + 1]):
            site = pairs.others[pair]
            above = pairs.costs[pair] - upper[point]
            if above > greatest * load[point]:
                break
            if sites.status[site] != CLOSED and above <= sites.bonus_cap[site] * load[point]:
                if len(active.costs):
                    active.others[filled[site]] = point
                    active.costs[filled[site]] = pairs.costs[pair]
                filled[site] += 1
