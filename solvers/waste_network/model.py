"""The paper's model, with a variable for each link, on any part of the network."""

import math
from collections.abc import Collection

import numpy as np

from ..core.language import tr
from ..core.memory import require_memory
from ..core.mip import Answer, Model, unit_for
from ..core.run import Run
from .network import LANDFILL, PLANT, STATION, Network, Plan

BYTES_PER_LINK = 4000
CASE_STUDY = (14, 15, 16, 17, 18)
"""The inequalities that the paper's case study adds. Each caps a link's flow, unless its far end is open."""
SOURCE = 3
INEQUALITIES = {
    13: (SOURCE, STATION),
    14: (SOURCE, LANDFILL),
    15: (STATION, LANDFILL),
    16: (SOURCE, PLANT),
    17: (STATION, PLANT),
    18: (PLANT, LANDFILL),
}


def solve_model(
    network: Network,
    run: Run,
    inequalities: Collection[int] = (),
    *,
    relaxed: bool = False,
    nodes: int | None = None,
    cutoff: float = math.inf,
) -> tuple[Answer, Plan | None]:
    """A `relaxed` model may open a part of a facility, and gives no plan."""
    count, kind, every = len(network.waste), network.kind, np.arange(len(network.kind))
    costs = np.vstack([network.collect, network.haul])
    origins, ends = np.nonzero(costs < math.inf)
    require_memory(
        BYTES_PER_LINK * len(ends), tr("The model of {0:,} links", len(ends)), tr("Use the automatic method.")
    )
    places, place, sizes = np.unique(network.place, return_inverse=True, return_counts=True)
    settled, model, unit = network.required & (sizes[place] == 1), Model(), unit_for(network.waste)
    opened = model.add_variables(network.fixed, settled, 1.0, integer=~settled & (not relaxed))
    # A small source's links are in shares of its waste, so that the solvers' tolerances cannot lose it.
    size = np.append(np.minimum(network.waste, unit), np.full(len(kind), unit))
    flows, tonnes = model.add_variables(costs[origins, ends] * size[origins]), size[origins] / unit
    supply = np.append(network.waste, 0 * every) / size
    balance = ((origins, flows, 1.0), (count + ends, flows, -network.residue[ends] * tonnes))
    model.add_rows(len(supply), *balance, lower=supply, upper=supply)
    model.add_rows(len(kind), (ends, flows, tonnes), (every, opened, -network.capacity / unit), upper=0.0)
    if network.minimum.any():
        intake = (ends, flows, tonnes * (network.minimum[ends] > 0))
        model.add_rows(len(kind), intake, (every, opened, -network.minimum / unit), lower=0.0)
    model.add_rows(len(places), (place, opened, 1.0), lower=np.bincount(place, network.required) > 0, upper=1.0)
    model.add_rows(3, (kind, opened, 1.0), lower=network.counts[:, 0], upper=network.counts[:, 1])
    sender = np.append(np.full(count, SOURCE), kind)[origins]
    most = np.minimum(np.append(network.waste, network.capacity * network.residue)[origins], network.capacity[ends])
    for start, end in (INEQUALITIES[number] for number in inequalities):
        tied = np.flatnonzero((sender == start) & (kind[ends] == end) & ~settled[ends])
        rows, limits = np.arange(len(tied)), (most / size[origins])[tied]
        model.add_rows(len(tied), (rows, flows[tied], 1.0), (rows, opened[ends[tied]], -limits), upper=0.0)
    answer = model.solve(run, nodes=nodes, cutoff=cutoff, polish=True)
    if answer.values is None or relaxed:
        return answer, None
    chosen = answer.values[opened] > 0.5
    used = (answer.values[flows] > 1e-9) & chosen[ends] & np.append(np.ones(count, bool), chosen)[origins]
    starts = np.append(np.arange(count), count + network.number)[origins[used]]
    amounts = answer.values[flows[used]] * size[origins[used]]
    return answer, Plan(network.number[chosen], starts, network.number[ends[used]], amounts)
