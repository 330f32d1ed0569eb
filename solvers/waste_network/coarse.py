"""A small stand-in for a large instance, on which the plants and landfills can be searched for quickly.

The stations are those of a known plan, and the sources that it sends to one facility are merged. A merged source pays
the mean of its members' costs, so each plan of the stand-in is one of the instance too, at the same cost.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from .instance import STATION, Instance
from .plans import Plan


def coarsened(instance: Instance, plan: Plan) -> tuple[Instance, np.ndarray]:
    """The stand-in, and the facilities of the instance that it keeps."""
    sources = len(instance.waste)
    kept = np.flatnonzero(plan.opened | (instance.kind != STATION))
    collected = plan.origins < sources
    flows = (plan.amounts[collected], (plan.origins[collected], plan.facilities[collected]))
    first_stop = sparse.csr_array(flows, shape=(sources, instance.facilities)).argmax(axis=1)
    collection = instance.collection[:, kept]
    # Where a plant moves, its own sources part ways, so they are merged by their nearest station as well.
    nearest = collection[:, : max(1, np.count_nonzero(instance.kind[kept] == STATION))].argmin(axis=1)
    is_direct = instance.kind[first_stop] != STATION
    _, group = np.unique(first_stop + instance.facilities * (1 + nearest) * is_direct, return_inverse=True)
    waste = np.bincount(group, instance.waste)
    shares = sparse.csr_array((instance.waste / waste[group], (group, np.arange(sources))))
    by_facility = ("kind", "technology", "fixed_cost", "minimum", "capacity", "residue", "barred", "change")
    stand_in = replace(
        instance,
        waste=waste,
        collection=np.ascontiguousarray(shares @ collection),
        haul=np.ascontiguousarray(instance.haul[kept][:, kept]),
        place=np.unique(instance.place[kept], return_inverse=True)[1],
        required=(instance.required | (instance.kind == STATION))[kept],
        **{name: getattr(instance, name)[kept] for name in by_facility},
    )
    return stand_in, kept
