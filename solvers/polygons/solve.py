"""`solve` finds the boundaries that polygons share, by matching their edges.

Two edges match where they run opposite ways within the tolerance. So neighbours need no common vertex, a corner is no
boundary, and the lengths of a clean coverage come out exact, which those of buffered shapes would not.
"""

import threading

import numpy as np
import shapely

from ..core.options import Options
from ..core.run import Listener
from .problem import Neighbours, NeighboursQuestion, Shapes

METHODS = ("matching edges",)
EDGES_AT_ONCE = 200_000
COORDINATE_ERROR = 1e-13
"""Of the largest coordinate. A vertex that was computed to lie on an edge misses it by less."""
STEEPEST_SLIVER = 0.05
"""Edges that part at a greater slope form a corner, and not a sliver."""


def solve(
    question: NeighboursQuestion,
    options: Options | None = None,
    listener: Listener | None = None,
    *,
    stop: threading.Event | None = None,
) -> Neighbours:
    """It has no options and no messages, and is too quick to need a stop."""
    shapes = question.shapes
    count = shapes.count
    tolerance = max(question.tolerance, COORDINATE_ERROR * np.abs(shapes.xy).max())
    ends, owners = shapes.edges()
    steps = ends[:, 1] - ends[:, 0]
    on_map = np.hypot(*steps.T)
    lengths = on_map
    if question.metric is not None:
        lengths = np.sqrt(np.einsum("ei,eij,ej->e", steps, question.metric[owners], steps))
    edges, others, shares = _matches(ends, owners, tolerance)
    shares /= np.bincount(edges, shares, len(ends)).clip(1)[edges]  # Beside a sliver, an edge matches two.
    keys, pair = np.unique(_keys(owners[edges], owners[others], count), return_inverse=True)
    is_stretch = np.bincount(pair, shares * on_map[edges], len(keys)) / 2 > tolerance
    shared = (np.bincount(pair, shares * lengths[edges], len(keys)) / 2)[is_stretch]
    perimeters = np.bincount(owners, lengths, count)
    overlapping, inside = _overlaps(shapes, tolerance)
    inside *= (perimeters / np.bincount(owners, on_map, count))[overlapping].mean(axis=1)
    keys, pair = np.unique(
        np.append(keys[is_stretch], _keys(overlapping[:, 0], overlapping[:, 1], count)), return_inverse=True
    )
    longest = np.zeros(len(keys))
    np.maximum.at(longest, pair, np.append(shared, inside))
    pairs = np.column_stack(np.divmod(keys, count))
    exposed = perimeters - np.bincount(pairs.ravel(), longest.repeat(2), count)
    return Neighbours(pairs, longest, exposed.clip(0), overlapping)


def shapes_of(polygons: np.ndarray) -> Shapes:
    """From shapely's polygons and multipolygons."""
    parts, owners = shapely.get_parts(polygons, return_index=True)
    _, xy, starts = shapely.to_ragged_array(shapely.multipolygons(parts, indices=owners), include_z=False)
    return Shapes(xy, *starts)


def warm_up(options: Options) -> None:
    """Try the library on a tiny case."""
    solve(NeighboursQuestion(shapes_of(shapely.box([0, 1], 0, [1, 2], 1))))


def _keys(one: np.ndarray, other: np.ndarray, count: int) -> np.ndarray:
    return np.asarray(np.minimum(one, other).astype(np.int64) * count + np.maximum(one, other))


def _matches(ends: np.ndarray, owners: np.ndarray, tolerance: float) -> list[np.ndarray]:
    """Edges, the edges of other shapes that run beside them, and the share of the first along which they do."""
    tree = shapely.STRtree(shapely.linestrings(ends))
    found = []
    for first in range(0, len(ends), EDGES_AT_ONCE):
        batch = ends[first : first + EDGES_AT_ONCE]
        edges, others = tree.query(shapely.box(*(batch.min(axis=1) - tolerance).T, *(batch.max(axis=1) + tolerance).T))
        edges += first
        are_apart = owners[edges] != owners[others]
        edges = edges[are_apart]
        others = others[are_apart]
        shares = _share_beside(ends[edges], ends[others], tolerance)
        found.append([values[shares > 0] for values in (edges, others, shares)])
    return [np.concatenate(values) for values in zip(*found, strict=True)]


def _share_beside(edges: np.ndarray, others: np.ndarray, tolerance: float) -> np.ndarray:
    """Each other edge is put in the frame of its edge: so far `along` it, and so far `across`."""
    steps = edges[:, 1] - edges[:, 0]
    length = np.hypot(*steps.T)
    east, north = (steps / length[:, None]).T
    x, y = (others - edges[:, :1]).T
    along = x * east + y * north
    across = y * east - x * north
    low = along[1].clip(0, length)
    high = along[0].clip(0, length)
    with np.errstate(divide="ignore", invalid="ignore"):
        slope = (across[0] - across[1]) / (along[0] - along[1])
        gaps = across[1] + slope * (np.array([low, high]) - along[1])
        within = np.abs(np.diff(gaps.clip(-tolerance, tolerance), axis=0)[0] / slope)
        is_close = (np.abs(gaps) <= tolerance).all(axis=0)
        beside = np.where(is_close, high - low, np.where(np.abs(slope) < STEEPEST_SLIVER, within, 0))
    return np.asarray(np.where(high > low, np.nan_to_num(beside) / length, 0))


def _overlaps(shapes: Shapes, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """The pairs that overlap, and half the outline of each overlap: twice that vanishes when the two are joined."""
    starts = (shapes.ring_starts, shapes.part_starts, shapes.shape_starts)
    polygons = shapely.from_ragged_array(shapely.GeometryType.MULTIPOLYGON, shapes.xy, starts)
    pairs = shapely.STRtree(polygons).query(polygons, "intersects").T
    pairs = pairs[pairs[:, 0] < pairs[:, 1]]
    pairs = pairs[~shapely.touches(*polygons[pairs.T])]
    common = shapely.intersection(*polygons[pairs.T])
    half_outline = shapely.length(common) / 2
    is_thick = shapely.area(common) > tolerance * half_outline / 2
    return pairs[is_thick], half_outline[is_thick]
