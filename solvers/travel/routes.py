"""The ways that trips take, for drawing them. One tree of shortest paths serves all the trips that share an end."""

import numpy as np
from scipy.sparse import csgraph

from . import tuning
from .graph import batches
from .network import Network
from .problem import Routes
from .terminals import attach

NO_NODE = -1


def routes(network: Network, origins: np.ndarray, destinations: np.ndarray) -> Routes:
    """Answer a `RoutesQuestion`. The trees grow from whichever end has fewer distinct positions."""
    starts, start_of_trip = np.unique(origins, axis=0, return_inverse=True)
    ends, end_of_trip = np.unique(destinations, axis=0, return_inverse=True)
    cut, arcs, terminals = attach(network.graph, network.snap(starts), network.snap(ends))
    backward = len(ends) < len(starts)
    order = -1 if backward else 1
    roots, leaves = terminals[::order]
    root_of_trip, leaf_of_trip = [start_of_trip.ravel(), end_of_trip.ravel()][::order]
    matrix = (arcs.reversed() if backward else arcs).matrix()
    graph = cut.graph

    leaf_nodes = np.full((leaves.ranks.max(initial=0) + 1, max(len(starts), len(ends))), NO_NODE)
    leaf_nodes[leaves.ranks, leaves.points] = np.where(leaves.legs < np.inf, leaves.nodes, NO_NODE)
    paths = [np.zeros(0, np.int32)] * len(origins)
    is_traced = np.zeros(len(origins), bool)
    for root in np.flatnonzero(roots.legs < np.inf):  # First choices come first.
        trips = np.flatnonzero((root_of_trip == roots.points[root]) & ~is_traced)
        if not len(trips):
            continue
        choices = leaf_nodes[:, leaf_of_trip[trips]]
        if len(roots.nodes) * matrix.nnz >= tuning.LEAST_COMPILED_WORK:
            from .dijkstra import search

            travel, predecessors = search(matrix, roots.nodes[root], choices[choices != NO_NODE])
        else:
            travel, predecessors = csgraph.dijkstra(matrix, indices=roots.nodes[root], return_predecessors=True)
        has_route = (choices != NO_NODE) & (travel[choices] < np.inf)
        found = has_route.any(axis=0)
        targets = choices[has_route.argmax(axis=0), np.arange(len(trips))][found]
        is_traced[trips[found]] = True
        for trip, path in zip(trips[found], _trace(predecessors, targets), strict=True):
            paths[trip] = path[path < len(graph.positions)][::-order]  # Without the terminals' own nodes.

    vertices = np.zeros(len(graph.positions), int)
    shares = np.zeros(len(graph.positions))
    for nodes, spans in zip((graph.heads, graph.tails), graph.spans.T[::-1], strict=True):
        vertices[nodes] = graph.vertices
        shares[nodes] = spans
    return Routes(np.concatenate([np.zeros(0, np.int32), *paths]), np.cumsum([0, *map(len, paths)]), vertices, shares)


def _trace(predecessors: np.ndarray, targets: np.ndarray) -> list[np.ndarray]:
    """The nodes from each target back to the tree's root, whose predecessor is negative."""
    paths = []
    for batch in batches(len(targets), tuning.ROUTES_PER_BATCH):
        steps = [targets[batch].astype(np.int32)]
        while (steps[-1] >= 0).any():
            steps.append(np.where(steps[-1] >= 0, predecessors[steps[-1].clip(0)], NO_NODE))
        paths += [path[path >= 0] for path in np.transpose(steps)]
    return paths
