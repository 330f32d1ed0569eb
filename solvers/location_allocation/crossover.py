"""The best of two plans without capacities, region by region (partition crossover: Whitley, Hains and Howe,
"Tunneling between optima", 2009).

Take away the sites that both plans open. Two of the others are linked where one demand point relies on the one in the
first plan and on the other in the second. Each connected group can then be taken from either plan on its own. Only the
limit on the number of sites ties the groups together, and a small dynamic programme settles that.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .instance import Instance
from .swaps import Swaps


def crossed(instance: Instance, first: Swaps, second: Swaps) -> np.ndarray:
    """Open sites that cost no more than the first plan's. They may break the budget."""
    shared = Swaps(instance, first.opened & second.opened).serve()
    relies_on_first = first.paid < shared.paid
    relies_on_second = second.paid < shared.paid
    both = relies_on_first & relies_on_second
    count = len(first.opened)
    links = sparse.coo_array((np.ones(both.sum()), (first.sites[both], second.sites[both])), shape=(count, count))
    group = connected_components(links, directed=False)[1]

    change = second.opened.astype(int) - first.opened
    either = relies_on_first | relies_on_second
    point_group = group[np.where(relies_on_first, first.sites, second.sites)[either]]
    added_cost = np.bincount(point_group, (second.paid - first.paid)[either], count)
    added_cost = added_cost + np.bincount(group, change * instance.site_cost, count)
    added_sites = np.bincount(group, change, count).astype(int)

    taken = (added_sites == 0) & (added_cost < 0)
    taken[_cheapest_groups(added_cost, added_sites, instance.most - int(first.opened.sum()))] = True
    return np.where(taken[group], second.opened, first.opened)


def _cheapest_groups(added_cost: np.ndarray, added_sites: np.ndarray, spare: int) -> list[int]:
    """Of the groups that change the number of sites, those that save most and add at most `spare` sites in all."""
    cheapest: dict[int, tuple[float, list[int]]] = {0: (0.0, [])}
    for group in np.flatnonzero(added_sites).tolist():
        for sites, (cost, groups) in list(cheapest.items()):
            new_sites = sites + int(added_sites[group])
            new_cost = cost + float(added_cost[group])
            if new_sites not in cheapest or new_cost < cheapest[new_sites][0]:
                cheapest[new_sites] = (new_cost, [*groups, group])
    return min(option for sites, option in cheapest.items() if sites <= spare)[1]
