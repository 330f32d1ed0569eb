"""The junctions that lines have besides their shared vertices, and the ends that nearly make one.

What is to be joined is linked, never merged: merging would shrink a finely drawn road to nothing.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.sparse import csgraph

from ..core.distance import RADIUS, kilometres
from . import tuning
from .arcs import Arcs
from .graph import ELLIPSOID_STRETCH, Graph, batches
from .problem import NearMisses, Roads

BOW_MARGIN = 1.1
"""A bowed segment is nearly a parabola. This covers the difference."""


@dataclass(frozen=True)
class Approaches:
    """Pairs of a line's end and a place near it, on a segment that does not end there. Each array is (pairs,)."""

    ends: np.ndarray
    """Nodes."""
    segments: np.ndarray
    shares: np.ndarray
    gaps: np.ndarray
    meets: np.ndarray
    """Whether the gap is narrow enough for a junction."""


def connect(roads: Roads) -> tuple[Graph, NearMisses]:
    """The graph of the roads with all their junctions."""
    graph = Graph.of(roads)
    if roads.tolerance > 0:
        graph = graph.linked(*_close_vertices(graph))
    near = _approaches(graph)
    meeting = [(near.ends[near.meets], near.segments[near.meets], near.shares[near.meets])]
    if not roads.is_extract:
        meeting += _snapped_vertices(graph)
    nodes, segments, shares = map(np.concatenate, zip(*meeting, strict=True))
    cut = graph.cut(segments, shares)
    missed = cut.locate(near.segments[~near.meets], near.shares[~near.meets])
    graph = cut.graph.linked(nodes, cut.nodes)
    if roads.join_crossings:
        cut = graph.cut(*_crossings(graph))
        missed = cut.locate(*missed)
        graph = cut.graph.linked(*np.split(cut.nodes, 2))
    return graph, _near_misses(graph, near.ends[~near.meets], missed[0], near.gaps[~near.meets])


def _close_vertices(graph: Graph) -> tuple[np.ndarray, np.ndarray]:
    """The pairs of nodes, on different lines, that are within the tolerance of each other."""
    from scipy.spatial import KDTree  # Slow to import, and seldom needed.

    is_last = np.diff(graph.lines, append=-1) != 0
    nodes = np.concatenate([graph.tails, graph.heads[is_last]])
    lines = np.concatenate([graph.lines, graph.lines[is_last]])
    positions = graph.positions[nodes]
    tree = KDTree(positions * (RADIUS if positions.shape[1] == 3 else 1))
    one, other = tree.query_pairs(ELLIPSOID_STRETCH * graph.roads.tolerance, output_type="ndarray").T
    close = kilometres(positions[one], positions[other]) <= graph.roads.tolerance + tuning.TIE
    chosen = close & (lines[one] != lines[other])
    return nodes[one[chosen]], nodes[other[chosen]]


def _approaches(graph: Graph) -> Approaches:
    """Every place that a line's end meets or nearly meets."""
    is_first = np.diff(graph.lines, prepend=-1) != 0
    line_ends = np.union1d(graph.tails[is_first], graph.heads[np.roll(is_first, -1)])
    tolerance = max(graph.roads.tolerance, tuning.TOUCHING)
    found = []
    for points, segments, shares, gaps, bows in _nearby(graph, line_ends, max(tolerance, tuning.NEAR_MISS)):
        meets = gaps <= tolerance + tuning.TIE + bows
        kept = meets | (gaps <= tuning.NEAR_MISS + tuning.TIE)
        found.append([values[kept] for values in (line_ends[points], segments, shares, gaps, meets)])
    return Approaches(*map(np.concatenate, zip(*found, strict=True)))


def _snapped_vertices(graph: Graph) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Batches of the inner vertices that were put on another line, as nodes with their segments and shares.

    Those are the ones at which their line bends, or the other has a vertex too. A straight line may be a bridge whose
    vertices were added at even steps.
    """
    before = np.flatnonzero(np.diff(graph.lines) == 0)
    nodes = graph.heads[before]
    steps = graph.xy[graph.heads] - graph.xy[graph.tails]
    turns = np.arctan2(_cross(steps[before], steps[before + 1]), (steps[before] * steps[before + 1]).sum(axis=1))
    is_bend = np.degrees(np.abs(turns)) > tuning.LEAST_BEND
    found = []
    for points, segments, shares, gaps, bows in _nearby(graph, nodes, tuning.TOUCHING):
        at_vertex = np.minimum(shares, 1 - shares) * graph.lengths[segments] <= tuning.TOUCHING
        is_on_other = (gaps <= tuning.TOUCHING + bows) & (graph.lines[before[points]] != graph.lines[segments])
        kept = is_on_other & (is_bend[points] | at_vertex)
        found.append((nodes[points[kept]], segments[kept], shares[kept]))
    return found


def _nearby(graph: Graph, nodes: np.ndarray, reach: float) -> Iterator[tuple[np.ndarray, ...]]:
    """Batches of the pairs of a node and a segment that may be within reach of it, and does not end at it.

    For each pair: the index into `nodes`, the segment, the nearest share of it, the gap, and the segment's bow there.
    """
    roads = graph.roads
    bows = np.zeros(len(graph.tails)) if roads.bows is None else BOW_MARGIN * roads.bows[graph.vertices]
    tree = shapely.STRtree(shapely.points(graph.xy[nodes]))
    for batch in batches(len(graph.tails)):
        places, points = tree.query(_boxes(graph, batch, reach + bows[batch]))
        segments = batch[places]
        apart = (nodes[points] != graph.tails[segments]) & (nodes[points] != graph.heads[segments])
        points = points[apart]
        segments = segments[apart]
        shares, gaps = graph.project(graph.positions[nodes[points]], segments)
        yield points, segments, shares, gaps, bows[segments] * 4 * shares * (1 - shares)


def _boxes(graph: Graph, segments: np.ndarray, margins: np.ndarray) -> np.ndarray:
    """The diagonal of a box round each segment. An index takes it for the box, which is slower to make."""
    tails = graph.xy[graph.tails[segments]]
    heads = graph.xy[graph.heads[segments]]
    margins = (margins * graph.plane.stretch(tails))[:, None]
    corners = [np.minimum(tails, heads) - margins, np.maximum(tails, heads) + margins]
    return np.asarray(shapely.linestrings(np.stack(corners, axis=1)))


def _crossings(graph: Graph) -> tuple[np.ndarray, np.ndarray]:
    """The places where two segments cross or touch: first all those on the one, then all those on the other."""
    tree = shapely.STRtree(graph.shapes)
    ends = np.column_stack([graph.tails, graph.heads])
    starts = graph.xy[graph.tails]
    steps = graph.xy[graph.heads] - starts
    all_pairs = []
    all_shares = []
    for batch in batches(len(graph.tails)):
        places, other = tree.query(_boxes(graph, batch, np.full(len(batch), tuning.TOUCHING)))
        one = batch[places]
        share_node = (ends[one, :, None] == ends[other, None, :]).any(axis=(1, 2))
        turns = _cross(steps[one], steps[other])
        chosen = (one < other) & ~share_node & (turns != 0)
        pairs = np.array([one[chosen], other[chosen]])
        # Cramer's rule on start₀ + share₀ × step₀ = start₁ + share₁ × step₁.
        shares = _cross(starts[pairs[1]] - starts[pairs[0]], steps[pairs[::-1]]) / turns[chosen]
        overshoots = (np.abs(shares - 0.5) - 0.5) * graph.lengths[pairs]
        cross = (overshoots <= tuning.TOUCHING).all(axis=0)
        all_pairs.append(pairs[:, cross])
        all_shares.append(shares[:, cross].clip(0, 1))
    return np.hstack(all_pairs).ravel(), np.hstack(all_shares).ravel()


def _cross(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return np.asarray(one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0])


def _near_misses(graph: Graph, ends: np.ndarray, segments: np.ndarray, gaps: np.ndarray) -> NearMisses:
    """Of these gaps from a node to a segment, the narrowest of each dead end that has no short way round it."""
    if not len(ends) or graph.roads.is_extract:
        return NearMisses(np.zeros(0, int), np.zeros(0))
    along = Arcs(graph.tails, graph.heads, graph.lengths, len(graph.positions))
    matrix = along.joined(along.reversed()).joined(graph.links).matrix()
    is_dead_end = np.diff(matrix.indptr)[ends] == 1
    _, _, nearest_end = csgraph.dijkstra(
        matrix,
        indices=np.unique(ends[is_dead_end]),
        limit=tuning.SHORT_WAY_ROUND,
        min_only=True,
        return_predecessors=True,
    )
    has_way_round = (nearest_end[graph.tails[segments]] == ends) | (nearest_end[graph.heads[segments]] == ends)
    missed = np.flatnonzero(is_dead_end & ~has_way_round)
    missed = missed[np.argsort(gaps[missed], kind="stable")]
    missed = missed[np.sort(np.unique(ends[missed], return_index=True)[1])]
    vertices = np.zeros(len(graph.positions), int)
    vertices[graph.tails] = graph.vertices
    vertices[graph.heads] = graph.vertices + 1
    return NearMisses(vertices[ends[missed]], gaps[missed])
