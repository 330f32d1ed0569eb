"""Dijkstra's algorithm, compiled. Unlike SciPy's it runs on several threads, and stops at its last target.

Importing Numba takes longer than a town's whole matrix, so only large jobs import this module.
"""

import numpy as np
from scipy import sparse

from ..core.kernel import kernel

NO_PREDECESSOR = -1
HEAP_CHILDREN = 4
"""A heap of four children a node is half as deep as a binary one, and they share a cache line."""


def search(matrix: sparse.csr_array, source: int, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(nodes,) twice: the least cost from the source, and the node before on that path.

    Both hold for the targets and the nodes on their paths. The cost is infinite for a target that has no path.
    """
    nodes = matrix.shape[0]
    costs = np.full(nodes, np.inf)
    predecessors = np.full(nodes, NO_PREDECESSOR, np.int32)
    is_target = np.zeros(nodes, bool)
    is_target[targets] = True
    heap = (np.empty(matrix.nnz + 1), np.empty(matrix.nnz + 1, np.int32))  # Each arc adds at most one entry.
    arcs = (matrix.indptr, matrix.indices, matrix.data)
    _settle(*arcs, int(source), is_target, int(np.count_nonzero(is_target)), costs, predecessors, *heap)
    return costs, predecessors


@kernel
def _settle(
    first_arcs: np.ndarray,
    heads: np.ndarray,
    arc_costs: np.ndarray,
    source: int,
    is_target: np.ndarray,
    targets_left: int,
    costs: np.ndarray,
    predecessors: np.ndarray,
    heap_costs: np.ndarray,
    heap_nodes: np.ndarray,
) -> None:
    """A node is pushed each time that its cost falls. Its older entries stay in the heap, and are skipped."""
    costs[source] = 0.0
    heap_costs[0] = 0.0
    heap_nodes[0] = source
    size = 1
    while size > 0 and targets_left > 0:
        cost = heap_costs[0]
        node = heap_nodes[0]

        # Pop: the last entry sinks from the top to its place.
        size -= 1
        hole = 0
        while HEAP_CHILDREN * hole + 1 < size:
            first = HEAP_CHILDREN * hole + 1
            least = first
            least_cost = heap_costs[first]
            for child in range(first + 1, min(first + HEAP_CHILDREN, size)):
                if heap_costs[child] < least_cost:
                    least = child
                    least_cost = heap_costs[child]
            if least_cost >= heap_costs[size]:
                break
            heap_costs[hole] = least_cost
            heap_nodes[hole] = heap_nodes[least]
            hole = least
        heap_costs[hole] = heap_costs[size]
        heap_nodes[hole] = heap_nodes[size]
        if cost > costs[node]:
            continue

        targets_left -= is_target[node]
        for arc in range(first_arcs[node], first_arcs[node + 1]):
            head = heads[arc]
            onward = cost + arc_costs[arc]
            if onward < costs[head]:
                costs[head] = onward
                predecessors[head] = node

                # Push: the new entry rises from the bottom to its place.
                hole = size
                size += 1
                while hole > 0 and heap_costs[(hole - 1) // HEAP_CHILDREN] > onward:
                    parent = (hole - 1) // HEAP_CHILDREN
                    heap_costs[hole] = heap_costs[parent]
                    heap_nodes[hole] = heap_nodes[parent]
                    hole = parent
                heap_costs[hole] = onward
                heap_nodes[hole] = head
