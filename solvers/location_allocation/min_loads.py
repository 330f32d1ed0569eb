"""Least loads in the Lagrangian relaxation.

A site that gains from too little demand must take more, at a loss. Its multiplier u_j is then negative: a *bonus* for
each unit of load, which makes pairs count that cost more than λ_i. To keep those few, the bonus has a cap V_j:

    u_j ≥ −V_j,   so a pair can count only if  c_ij − V_j d_i < λ_i.

Any cap gives a valid bound. Each follows its site's bonus, so that a site holds about the pairs that would fill it.
"""

import numpy as np

from ..core.kernel import kernel
from . import tuning
from .instance import CLOSED, Instance, Pairs
from .site_choice import Choice, Sites


def next_caps(instance: Instance, choice: Choice, multipliers: np.ndarray, caps: np.ndarray | None) -> np.ndarray:
    """(sites,): V for the next steps, after those with these `caps`. A node's first are the instance's latest."""
    if not instance.min_load.any():
        return instance.bonus_cap
    paid = np.abs(multipliers[: len(instance.load)]).sum() or instance.site_cost.max() or 1.0
    typical = paid / (instance.load.sum() or 1.0)
    if caps is None:
        return np.where(instance.bonus_cap > 0, instance.bonus_cap, tuning.FIRST_BONUS * typical)
    bonus = (-choice.capacity_multipliers).clip(0)
    chosen = choice.opened > 0
    hopeless = choice.values > choice.values.max(where=chosen, initial=-np.inf) + paid / max(1, chosen.sum())
    wanted = (tuning.BONUS_MARGIN * bonus + tuning.LEAST_BONUS * typical).clip(max=tuning.MOST_BONUS * typical)
    caps = np.maximum(bonus, np.where(hopeless & chosen.any(), np.minimum(caps, wanted), wanted))
    instance.bonus_cap[:] = caps
    return np.asarray(caps)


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
