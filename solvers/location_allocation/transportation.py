"""The transportation problem of a given set of open sites, by successive shortest paths between the sites.

    min  Σ_ik t_ik w_ik   s.t.  Σ_k w_ik = d_i,   m_k ≤ Σ_i w_ik ≤ s_k  (multiplier u_k),   w ≥ 0

Each open site has a *slot* k, and t is the cost of a unit of load. Slot 0 is the outside, which has no limit. A slot
may fall short of its least load m, at a penalty F for each unit, so that there is always a solution and u_k ≥ −F.

Each point starts where t_ik + u_k is least, for any u. Load then moves from slots with an excess to slots with a
deficit, along paths whose steps each pass a point from one slot to another, and the path lengths update u. A slot's
load drains to a sink, which is one more node. The dual value only rises, so a poor set of sites is given up early, and
the multipliers of a similar set leave little to do.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.kernel import inner_kernel, lean_kernel
from ..core.tolerances import NOISE

OUTSIDE = 0
NOBODY = -1
EXCESS, DRAINED, DISTANCE = range(3)
"""The rows of `Network.nodes`."""
MEMBERS, BEFORE, SETTLED = range(3)
"""The rows of `Network.marks`: how many points a slot has, and Dijkstra's predecessor and flag."""


class Network(NamedTuple):
    """A transportation problem and the state of its solution."""

    unit_costs: np.ndarray
    """t, (points, slots). For a point with no load it is the whole cost. An empty slot's are infinite."""
    load: np.ndarray
    capacity: np.ndarray
    min_load: np.ndarray
    """Both (slots,)."""
    shortfall_penalty: float
    """F."""
    multipliers: np.ndarray
    """u, (slots + 1,). The last is the sink's, which is 0 between solves."""
    flow: np.ndarray
    """w, (points, slots). A point with no load has a 1 at its slot."""
    members: np.ndarray
    """(slots, points): the points that send load to each slot."""
    step_cost: np.ndarray
    """(slots, slots): the least t_ib − t_ia over the members i of a."""
    step_point: np.ndarray
    """(slots, slots): that member."""
    nodes: np.ndarray
    marks: np.ndarray

    @classmethod
    def empty(cls, load: np.ndarray, slots: int, shortfall_penalty: float) -> "Network":
        """With every slot empty."""
        shape = (len(load), slots)
        return cls(
            unit_costs=np.full(shape, math.inf),
            load=load,
            capacity=np.zeros(slots),
            min_load=np.zeros(slots),
            shortfall_penalty=shortfall_penalty,
            multipliers=np.zeros(slots + 1),
            flow=np.zeros(shape),
            members=np.empty(shape[::-1], np.int32),
            step_cost=np.empty((slots, slots)),
            step_point=np.empty((slots, slots), np.int64),
            nodes=np.empty((3, slots + 1)),
            marks=np.empty((3, slots + 1), np.int64),
        )


@lean_kernel
def _join(network: Network, point: int, slot: int) -> None:
    network.members[slot, network.marks[MEMBERS, slot]] = point
    network.marks[MEMBERS, slot] += 1
    costs = network.unit_costs[point]
    step_cost = network.step_cost[slot]
    step_point = network.step_point[slot]
    here = costs[slot]
    for other in range(len(costs)):
        cheaper = costs[other] - here < step_cost[other]
        step_point[other] = point if cheaper else step_point[other]
        step_cost[other] = costs[other] - here if cheaper else step_cost[other]


@lean_kernel
def _leave(network: Network, point: int, slot: int) -> int:
    """Returns the work done."""
    members = network.members[slot]
    count = network.marks[MEMBERS, slot] - 1
    network.marks[MEMBERS, slot] = count
    for place in range(count):
        if members[place] == point:
            members[place] = members[count]
            break
    work = count
    for other in range(len(network.capacity)):
        if other != slot and network.step_point[slot, other] == point:
            least = math.inf
            chosen = NOBODY
            for member in members[:count]:
                if network.unit_costs[member, other] - network.unit_costs[member, slot] < least:
                    least = network.unit_costs[member, other] - network.unit_costs[member, slot]
                    chosen = member
            network.step_cost[slot, other] = least
            network.step_point[slot, other] = chosen
            work += 2 * count
    return work


@lean_kernel
def _lowest_multiplier(network: Network, slot: int) -> float:
    return -network.shortfall_penalty if network.min_load[slot] > 0 else 0.0


@lean_kernel
def _drain(network: Network, slot: int, is_more: bool, tolerance: float) -> tuple[float, float]:
    """For draining more from a slot to the sink, or less: the cost of a unit, and how much goes at that cost."""
    drained = network.nodes[DRAINED, slot]
    least = network.min_load[slot]
    if is_more:
        if drained < least - tolerance:
            return -network.shortfall_penalty, least - drained
        return 0.0 if drained < network.capacity[slot] - tolerance else math.inf, network.capacity[slot] - drained
    if drained > least + tolerance:
        return 0.0, drained - least
    return network.shortfall_penalty if least > 0 and drained > tolerance else math.inf, drained


@lean_kernel
def _start(network: Network) -> float:
    """Send each point to its cheapest slot at the multipliers. Returns the dual value."""
    slots = len(network.capacity)
    multipliers = network.multipliers
    excess = network.nodes[EXCESS]
    for slot in range(slots):
        highest = math.inf if network.capacity[slot] < math.inf else 0.0
        multipliers[slot] = max(_lowest_multiplier(network, slot), min(highest, multipliers[slot]))
        excess[slot] = 0.0
        network.marks[MEMBERS, slot] = 0
        for other in range(slots):
            network.step_cost[slot, other] = math.inf
            network.step_point[slot, other] = NOBODY
    value = 0.0
    for point in range(len(network.load)):
        load = network.load[point]
        costs = network.unit_costs[point]
        flows = network.flow[point]
        least = math.inf
        chosen = OUTSIDE
        for slot in range(slots):
            flows[slot] = 0.0
            priced = costs[slot] + multipliers[slot] * (load > 0)
            if priced < least:
                least = priced
                chosen = slot
        flows[chosen] = load if load > 0 else 1.0
        value += least * flows[chosen]
        if load > 0:
            excess[chosen] += load
            _join(network, point, chosen)
    excess[slots] = 0.0
    for slot in range(slots):
        drained = min(max(excess[slot], network.min_load[slot]), network.capacity[slot])
        if multipliers[slot] != 0:
            drained = network.capacity[slot] if multipliers[slot] > 0 else network.min_load[slot]
            value -= multipliers[slot] * drained
        network.nodes[DRAINED, slot] = drained
        excess[slot] -= drained
        excess[slots] -= excess[slot]
    return value


@lean_kernel
def _shortest_path(network: Network, source: int, tolerance: float) -> int:
    """Dijkstra's search from a node with an excess. Returns the nearest with a deficit, or `NOBODY`."""
    sink = len(network.capacity)
    multipliers = network.multipliers
    distance = network.nodes[DISTANCE]
    settled = network.marks[SETTLED]
    for node in range(sink + 1):
        distance[node] = math.inf
        settled[node] = False
    distance[source] = 0.0
    node = source
    while node != NOBODY and network.nodes[EXCESS, node] >= -tolerance:
        settled[node] = True
        nearest = NOBODY
        least = math.inf
        for other in range(sink, -1, -1):
            if settled[other]:
                continue
            if other == sink or node == sink:
                step = _drain(network, min(node, other), other == sink, tolerance)[0]
            else:
                step = network.step_cost[node, other]
            reached = distance[node] + max(0.0, step + multipliers[other] - multipliers[node])
            if reached < distance[other]:
                distance[other] = reached
                network.marks[BEFORE, other] = node
            if distance[other] < least:
                least = distance[other]
                nearest = other
        node = nearest
    return node


@lean_kernel
def _augment(network: Network, source: int, end: int, tolerance: float) -> int:
    """Move as much load as the path allows. Returns the work done."""
    sink = len(network.capacity)
    excess = network.nodes[EXCESS]
    drained = network.nodes[DRAINED]
    amount = min(excess[source], -excess[end])
    node = end
    while node != source:
        before = network.marks[BEFORE, node]
        if node == sink or before == sink:
            amount = min(amount, _drain(network, min(node, before), node == sink, tolerance)[1])
        else:
            amount = min(amount, network.flow[network.step_point[before, node], before])
        node = before
    excess[source] -= amount
    excess[end] += amount
    work = 0
    node = end
    while node != source:
        before = network.marks[BEFORE, node]
        if node == sink:
            drained[before] += amount
        elif before == sink:
            drained[node] -= amount
        else:
            point = network.step_point[before, node]
            if network.flow[point, node] == 0:
                _join(network, point, node)
            network.flow[point, node] += amount
            network.flow[point, before] -= amount
            if network.flow[point, before] == 0:
                work += _leave(network, point, before)
        node = before
    return work


@inner_kernel
def solve_network(network: Network, cutoff: float) -> tuple[float, int]:
    """The optimal cost and the work done. A cost at or above the cutoff is only a bound, with flows unfinished."""
    sink = len(network.capacity)
    multipliers = network.multipliers
    excess = network.nodes[EXCESS]
    value = _start(network)
    work = 2 * network.flow.size
    tolerance = 0.0
    for load in network.load:
        tolerance += NOISE * load
    while value < cutoff:
        source = 0
        for node in range(sink + 1):
            source = node if excess[node] > excess[source] else source
        end = _shortest_path(network, source, tolerance) if excess[source] > tolerance else NOBODY
        if end == NOBODY:
            break
        for node in range(sink + 1):
            if network.marks[SETTLED, node]:
                rise = network.nodes[DISTANCE, end] - network.nodes[DISTANCE, node]
                multipliers[node] += rise
                value += rise * excess[node]
                work += 3 * sink
        work += _augment(network, source, end, tolerance)
    for slot in range(sink):
        multipliers[slot] = max(_lowest_multiplier(network, slot), multipliers[slot] - multipliers[sink])
    multipliers[sink] = 0.0
    multipliers[OUTSIDE] = 0.0
    return value, work
