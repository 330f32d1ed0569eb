"""The problem without its minimums, solved exactly from coarse to fine.

Each level takes a sample of the pixels and starts from the prices of the one before, so it has only the sampling
error to correct: about the square root of its pixels.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..core.errors import NoPlanError, OutOfTimeError, figure
from ..core.language import tr
from ..core.memory import require_memory
from ..core.names import listed
from ..core.run import Run
from . import network
from .network import HOLDER, LINKS, NONE, PIXEL, Network
from .problem import Flows, Problem
from .space import Limits, Space

COARSENING = 7


@dataclass(frozen=True)
class Relaxed:
    flows: Flows
    """In the order of their pixels."""
    prices: np.ndarray
    marginal_costs: np.ndarray


def relax(problem: Problem, space: Space, limits: Limits, run: Run) -> Relaxed:
    sources, pixels = len(problem.supply), len(limits.capacity)
    require_memory(
        30 * sources**2 + 90 * pixels, tr("Solving for {0:,} sources", sources), tr("Merge neighbouring sources.")
    )
    levels = int(math.log(max(1, pixels / max(200, 5 * sources)), COARSENING))
    prices, total = np.zeros(sources), limits.capacity.sum()
    for stride in (COARSENING**level for level in range(levels, -1, -1)):
        supply = problem.supply * (limits.capacity[::stride].sum() / total if stride > 1 else 1.0)
        net = _empty_network(prices, supply, limits, stride)
        network.assign(net, space, limits, stride)
        net = _balance(problem, net, space, limits, supply, run, final=stride == 1)
        prices = net.price[:-1] - net.price[-1]
    count = net.used[LINKS]
    kept = np.flatnonzero(net.links[:count, HOLDER] < sources)
    kept = kept[np.argsort(net.links[kept, PIXEL], kind="stable")]
    flows = Flows(net.links[kept, HOLDER].astype(int), net.links[kept, PIXEL].astype(int), net.amounts[kept])
    flows = flows.where(
        flows.amounts > 1e-10 * np.minimum(problem.supply[flows.sources], limits.capacity[flows.pixels])
    )
    return Relaxed(flows.where(problem.supply[flows.sources] > 0), prices, _marginal_costs(net, space, limits))


def _empty_network(prices: np.ndarray, supply: np.ndarray, limits: Limits, stride: int) -> Network:
    nodes, capacity = len(prices) + 1, limits.capacity[::stride]
    shares = np.minimum(capacity / np.maximum(limits.max_link[::stride], 1e-200), nodes).sum()
    links, entries, pairs = len(capacity) + int(shares) + 1000 * nodes, 2000 * nodes, (nodes, nodes)
    return Network(
        np.append(prices, 0.0),
        np.append(supply, 0.0),
        np.empty((links, 4), np.int32),
        np.empty(links),
        np.full(len(limits.capacity), NONE, np.int32),
        np.full(nodes, NONE, np.int32),
        np.empty(pairs),
        np.empty(pairs),
        np.full(pairs, NONE, np.int32),
        np.zeros(pairs, np.int8),
        np.empty((entries, 3), np.int32),
        np.empty(entries),
        np.zeros(2, np.int64),
        np.zeros(nodes, bool),
    )


def _with_more_room(net: Network) -> Network:
    def doubled(*names: str) -> dict[str, np.ndarray]:
        return {name: np.concatenate([getattr(net, name)] * 2) for name in names}

    crowded = net.used[LINKS] + len(net.price) > len(net.amounts)
    return net._replace(**(doubled("links", "amounts") if crowded else doubled("entries", "keys")))


def _balance(
    problem: Problem, net: Network, space: Space, limits: Limits, supply: np.ndarray, run: Run, final: bool
) -> Network:
    slack = np.append(1e-11 * np.where(supply > 0, supply, supply.sum() or 1.0), 0.0)
    while (
        state := network.balance(net, space, limits, slack, 1 + 10**8 // (100 + len(slack)) ** 2)
    ) != network.BALANCED:
        if run.remaining == 0:
            raise OutOfTimeError(run.options.time_limit)
        if state == network.FULL:
            net = _with_more_room(net)
        elif state == network.STUCK:
            stuck = int(np.argmax(net.need > slack))
            if final and net.need[stuck] > 1e-7 * supply[stuck]:
                raise _too_little_land(problem, net)
            net.need[stuck] = 0
    return net


def _too_little_land(problem: Problem, net: Network) -> NoPlanError:
    """The sources that the last search reached already hold all that any of them can get."""
    group = np.flatnonzero(net.settled[:-1])
    group = group[np.argsort(-problem.supply[group], kind="stable")]
    supply = problem.supply[group].sum()
    taken = max(0, supply - net.need[group].sum())
    amounts = tr("a supply of {0}, but the land within reach takes only {1}", figure(supply), figure(taken))
    names = listed(problem.ids, group)
    subject = tr("Source {0} has", names) if len(group) == 1 else tr("Sources {0} together have", names)
    limits = {tr("the travel limit"): problem.max_travel, tr("the maximum per link"): np.min(problem.max_per_link)}
    advice = "".join(tr("raise {0}, or ", name) for name, value in limits.items() if value < math.inf)
    advice += tr("make more land eligible")
    return NoPlanError(f"{subject} {amounts}. {advice.capitalize()}.")


def _marginal_costs(net: Network, space: Space, limits: Limits) -> np.ndarray:
    """One more unit of a source's supply takes the cheapest path from that source to unused capacity."""
    nodes = len(net.price)
    reach, before, slack, costs = np.empty(nodes), np.empty(nodes, np.int64), np.full(nodes, np.inf), []
    net.need[-1], slack[-1] = -1.0, 0.0
    for source in range(nodes - 1):
        while (end := network.search(net, space, limits, source, slack, reach, before)) < NONE:
            net = _with_more_room(net)
        costs.append(math.inf if end == NONE else net.price[source] - net.price[-1] + reach[-1])
    return np.array(costs)
