"""The optimum for a handful of sources, by dynamic programming over their subsets.

    best_j(S) = min over T ⊆ S of  best_{j−1}(S − T) + the cost of T at site j, on its cheapest tier that fits

It knows no limits on the objectives or on changes.
"""

import math

import numpy as np

from ..core.kernel import kernel
from ..core.search.incumbent import Incumbent
from ..core.tolerances import LIMIT_SLACK
from . import tuning
from .instance import TRANSPORT, TREATMENT, Instance
from .problem import NO_TIER, Solution


def is_quick(instance: Instance) -> bool:
    """Whether this method suits the instance."""
    few = len(instance.flow) * math.log(3) <= math.log(tuning.MOST_ENUMERATED / instance.sites)
    return few and instance.max_changes == math.inf and bool(np.isinf(instance.limits).all())


def solve(instance: Instance, incumbent: Incumbent[Solution]) -> None:
    """Offers the optimum, and records its value as the bound. That is infinite where there is no plan."""
    sources = len(instance.flow)
    members = (np.arange(2**sources)[:, None] >> np.arange(sources) & 1).astype(float)
    load = members @ instance.flow
    treatment = instance.weights[TREATMENT] * instance.treatment(load, members @ (instance.flow * instance.strength))
    fitting = np.where(load[:, None] <= instance.capacity[:-1] * LIMIT_SLACK, instance.tier_costs[:-1], math.inf)
    usable = np.isfinite(instance.transport)
    costs = instance.weights[TRANSPORT] * np.where(usable, instance.transport, 0).T @ members.T + treatment
    costs[~usable.T @ members.T > 0] = math.inf
    for site, offered in enumerate(instance.offered):
        costs[site] += fitting[:, offered].min(axis=1, initial=math.inf)
    costs[~instance.required, 0] = 0.0

    best = np.full((instance.sites + 1, len(members)), math.inf)
    best[0, 0] = 0.0
    taken = np.zeros(costs.shape, np.int64)
    _fill(costs, best, taken)
    if best[-1, -1] < math.inf:
        plan = Solution(np.zeros(sources, int), np.full(instance.sites, NO_TIER))
        left = len(members) - 1
        for site in reversed(range(instance.sites)):
            subset = taken[site, left]
            left -= subset
            plan.sites[members[subset] > 0] = site
            if subset or instance.required[site]:
                plan.tiers[site] = np.where(instance.offered[site], fitting[subset], math.inf).argmin()
        incumbent.offer(plan)
    incumbent.run.improve(bound=best[-1, -1])


@kernel
def _fill(costs: np.ndarray, best: np.ndarray, taken: np.ndarray) -> None:
    for site in range(len(costs)):
        for served in range(costs.shape[1]):
            least = best[site, served] + costs[site, 0]
            subset = served
            while subset:
                cost = best[site, np.uint64(served - subset)] + costs[site, np.uint64(subset)]
                if cost < least:
                    least = cost
                    taken[site, served] = subset
                subset = (subset - 1) & served
            best[site + 1, served] = least
