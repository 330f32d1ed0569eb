"""`solve` answers a question about travel along roads."""

import math

import numpy as np
from scipy.sparse import csgraph

from ..core.language import tr
from ..core.memory import require_memory
from ..core.options import Options
from ..core.run import Listener
from .network import Network, Snapped
from .problem import Matrix, MatrixQuestion, Reach, ReachQuestion, Roads, Routes, RoutesQuestion

METHODS = ("shortest paths",)


def solve(
    question: MatrixQuestion, options: Options | None = None, listener: Listener | None = None
) -> Matrix | Reach | Routes:
    network = Network(question.roads, (options or Options()).workers)
    origins = network.snap(question.origins)
    alike = np.array_equal(question.origins, question.destinations)
    destinations = origins if alike else network.snap(question.destinations)
    if isinstance(question, ReachQuestion):
        return _reach(network, origins, destinations)
    if isinstance(question, RoutesQuestion):
        return _routes(network, origins, destinations)
    split = network.split(origins, destinations)
    travel = split.arcs.between(*np.split(split.nodes, [len(origins.legs)]))
    travel += origins.legs[:, None]
    travel += destinations.legs
    for row, position in enumerate(question.origins):  # Nobody walks to the road and back to stay where they are.
        same = np.flatnonzero(question.destinations[:, 0] == position[0])
        travel[row, same[(question.destinations[same] == position).all(axis=1)]] = 0
    return Matrix(travel, origins.joins, destinations.joins)


def warm_up(options: Options) -> None:
    """Try the libraries on a tiny case."""
    ends = np.array([[0.0, 0], [1, 0]])
    solve(MatrixQuestion(Roads(ends, np.zeros(2, int), np.zeros(1), np.ones(1)), ends, ends), options)


def _reach(network: Network, origins: Snapped, destinations: Snapped) -> Reach:
    split, segments = network.split(origins), destinations.segments
    places = 2 * segments + destinations.shares
    before = np.searchsorted(split.cuts, places, side="right") - 1 - (destinations.shares == 1)
    pieces = np.column_stack([before, before + 1])
    legs = np.abs(split.cuts[pieces] - places[:, None]) * network.costs[segments, None]
    legs[(network.directions[segments, None] * [1, -1] < 0) & (legs > 0)] = math.inf
    nodes, ends = np.unique(split.cut_nodes[pieces], return_inverse=True)
    what = tr("The travel from {0:,} sources to {1:,} places on the roads", len(split.nodes), len(nodes))
    require_memory(40 * len(nodes) * len(split.nodes), what, tr("Set an extent, or leave out minor roads."))
    to_nodes = np.ascontiguousarray(split.arcs.between(split.nodes, nodes).T) + origins.legs
    legs += destinations.legs[:, None]
    return Reach(to_nodes, ends.reshape(-1, 2).astype(np.int32), legs, origins.joins, destinations.joins)


def _routes(network: Network, origins: Snapped, destinations: Snapped) -> Routes:
    split = network.split(origins, destinations)
    roots, leaves = np.split(split.nodes, 2)
    backward = len(np.unique(leaves)) < len(np.unique(roots))
    roots, leaves = (leaves, roots) if backward else (roots, leaves)
    graph, paths = (split.arcs.reversed() if backward else split.arcs).matrix(), [np.zeros(0, np.int32)] * len(roots)
    for root in np.unique(roots):
        before = csgraph.dijkstra(graph, indices=root, return_predecessors=True)[1]
        own = np.flatnonzero(roots == root)
        for batch in np.array_split(own, len(own) // 2000 + 1):
            steps = [leaves[batch].astype(np.int32)]
            while (steps[-1] >= 0).any():
                steps.append(np.where(steps[-1] >= 0, before[steps[-1].clip(0)], -1))
            for index, path in zip(batch, np.transpose(steps), strict=True):
                paths[index] = path[path >= 0][:: 1 if backward else -1]
    vertices, shares = np.zeros(split.arcs.nodes, int), np.zeros(split.arcs.nodes)
    vertices[split.cut_nodes], shares[split.cut_nodes] = network.first[(split.cuts // 2).astype(int)], split.cuts % 2
    return Routes(np.concatenate([np.zeros(0, np.int32), *paths]), np.cumsum([0, *map(len, paths)]), vertices, shares)
