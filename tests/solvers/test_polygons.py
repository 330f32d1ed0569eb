"""Neighbours among polygons."""

import numpy as np
import pytest
import shapely
from shapely import box

from allocus.solvers.polygons.problem import NeighboursQuestion
from allocus.solvers.polygons.solve import shapes_of, solve


def shared(*polygons, tolerance=0.01):
    found = solve(NeighboursQuestion(shapes_of(np.array(polygons)), tolerance))
    return dict(zip(map(tuple, found.pairs.tolist()), found.shared.round(9).tolist(), strict=True))


def test_the_outline_of_any_selection_is_that_of_its_union():
    random = np.random.default_rng(0)
    corner = np.array([500_000, 5_000_000])
    frame = box(*corner, *corner + 1000)
    cells = shapely.voronoi_polygons(shapely.multipoints(corner + 1000 * random.random((60, 2))), extend_to=frame)
    polygons = shapely.intersection(shapely.get_parts(cells), frame)
    given = np.where(np.arange(60) % 2, shapely.reverse(shapely.segmentize(polygons, 17)), polygons)
    found = solve(NeighboursQuestion(shapes_of(given), 0.0))
    for selected in random.random((10, 60)) < 0.5:
        is_cut = selected[found.pairs].sum(axis=1) == 1
        outline = found.shared[is_cut].sum() + found.exposed[selected].sum()
        assert outline == pytest.approx(shapely.union_all(polygons[selected], grid_size=1e-6).length, rel=1e-6)


def test_a_corner_is_no_boundary_even_where_it_is_sharp_or_overshoots():
    assert shared(box(0, 0, 10, 10), box(10, 10, 20, 20), box(9.995, -10, 20, 0)) == {}
    assert shared(box(0, 0, 10, 10), shapely.Polygon([(10, 0), (12, 10), (20, 0)])) == {}


def test_gaps_count_up_to_the_tolerance():
    parcels = (box(0, 0, 10, 10), box(10.005, 2, 20, 8), box(20.5, 0, 30, 10))
    assert shared(*parcels) == {(0, 1): 6}
    assert shared(*parcels, tolerance=1) == {(0, 1): 6, (1, 2): 6}
    assert shared(box(0, 0, 10, 10), shapely.Polygon([(10, 0), (20, 0), (20, 10), (10.04, 10)])) == {
        (0, 1): pytest.approx(2.5, abs=1e-3)
    }


def test_holes_parts_and_overlaps():
    ring = box(0, 0, 9, 9) - box(3, 3, 6, 6)
    two_parts = shapely.MultiPolygon([box(9, 0, 10, 1), box(-1, 0, 0, 2)])
    assert shared(ring, box(3, 3, 6, 6), two_parts) == {(0, 1): 12, (0, 2): 3}
    assert shared(box(0, 0, 10, 10), box(9, 2, 20, 8)) == {(0, 1): 7}  # The union's outline is 40 + 34 − 2 × 7.
