"""Which parts of a road network a point can be left on.

A *piece* is a weakly connected component, and its *core* is its longest strongly connected one. A piece is small when
it is under both `LONGEST_SCRAP` and `SCRAP_SHARE` of the longest piece. Each segment is of one kind:

- `SCRAP`: it is in a small piece that lies beside a longer one, like a car park whose entrance was not drawn. Or it is
  in a *trap*: a small group outside the core, such as a one-way road that the edge of the map cuts off.
- `ISLAND`: it is in a small piece that lies well away from all longer ones.
- `MAIN`: any other.
"""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.sparse import csgraph

from . import tuning
from .arcs import Arcs
from .graph import Graph

MAIN = 0
ISLAND = 1
SCRAP = 2
"""From the best to the worst."""


@dataclass(frozen=True)
class Pieces:
    """Each array is (segments,)."""

    numbers: np.ndarray
    """The piece that each segment is in."""
    kinds: np.ndarray
    """`MAIN`, `ISLAND` or `SCRAP`."""


def classify(graph: Graph) -> Pieces:
    """Find the pieces of a graph that has all its junctions."""
    arcs = graph.arcs()
    matrix = arcs.matrix()
    piece_of_node = csgraph.connected_components(matrix, connection="weak")[1]
    component_of_node = csgraph.connected_components(matrix, connection="strong")[1]
    pieces = piece_of_node[graph.tails]
    lengths = np.bincount(pieces, graph.lengths)
    is_small = lengths < min(tuning.LONGEST_SCRAP, tuning.SCRAP_SHARE * lengths.max())
    kinds = np.where(is_small, SCRAP, MAIN)
    kinds[_islands(graph, pieces, lengths, is_small)] = ISLAND
    return Pieces(pieces, np.where(_traps(graph, arcs, piece_of_node, component_of_node), SCRAP, kinds[pieces]))


def _islands(graph: Graph, pieces: np.ndarray, lengths: np.ndarray, is_small: np.ndarray) -> np.ndarray:
    """(pieces,): whether each is an island."""
    is_island = is_small & (lengths >= tuning.SHORTEST_ISLAND)
    if not is_island.any():
        return np.asarray(is_island)
    # Most small pieces lie beside a large one, which the nearest segment alone shows.
    suspects = np.flatnonzero(is_island[pieces])
    large = shapely.STRtree(graph.shapes[~is_small[pieces]])
    beside = large.query_nearest(graph.shapes[suspects], tuning.ISLAND_GAP, all_matches=False)[0]
    remote = np.flatnonzero(is_island[pieces] & ~np.isin(pieces, pieces[suspects[beside]]))
    is_island[pieces[suspects[beside]]] = False
    if len(np.unique(pieces[remote])) > 1:
        order = remote[np.argsort(pieces[remote], kind="stable")]
        numbers, groups = np.unique(pieces[order], return_inverse=True)
        shapes = shapely.multilinestrings(graph.shapes[order], indices=groups)
        one, other = numbers[shapely.STRtree(shapes).query(shapes, "dwithin", tuning.ISLAND_GAP)]
        is_island[one[lengths[one] < lengths[other]]] = False
    return np.asarray(is_island)


def _traps(graph: Graph, arcs: Arcs, piece_of_node: np.ndarray, component_of_node: np.ndarray) -> np.ndarray:
    """(segments,): whether each is in a trap."""
    components = component_of_node[graph.tails]
    is_inner = components == component_of_node[graph.heads]
    component_lengths = np.bincount(components, graph.lengths * is_inner, minlength=arcs.nodes)
    core_lengths = np.zeros(piece_of_node.max() + 1)
    np.maximum.at(core_lengths, piece_of_node, component_lengths[component_of_node])
    is_outside = component_lengths[component_of_node] < core_lengths[piece_of_node]

    is_stray = is_outside[graph.tails] | is_outside[graph.heads]
    outer_arcs = arcs.where(is_outside[arcs.tails] & is_outside[arcs.heads])
    group_of_node = csgraph.connected_components(outer_arcs.matrix(), directed=False)[1]
    groups = group_of_node[np.where(is_outside[graph.tails], graph.tails, graph.heads)]
    group_lengths = np.bincount(groups, graph.lengths * is_stray)
    share = tuning.EXTRACT_TRAP_SHARE if graph.roads.is_extract else tuning.TRAP_SHARE
    limits = np.minimum(tuning.LONGEST_SCRAP, share * core_lengths[piece_of_node[graph.tails]])
    return np.asarray(is_stray & (group_lengths[groups] < limits))
