"""The area that each open site serves.

Demand in polygons is dissolved by site. Otherwise each place on the map goes with its nearest demand point, unless
that is far off or beyond their convex hull. So a catchment shows who goes where, and is no contour of the travel.
"""

import math
from collections.abc import Sequence

import numpy as np
from qgis import core
from qgis.PyQt.QtGui import QTransform

from ..gis.projection import full_turn, is_in_degrees
from ..gis.vector import placing
from .read import Study
from .service import NO_SITE, Service

MARGIN = 0.5
"""How far the catchments reach beyond the outermost points, in typical distances between points."""
REACH = 1.5
"""How far a cell reaches into empty land or water, in distances between points: typical or, if longer, local."""
NEIGHBOURS = 3
"""The distance between the points near one is that to so many of them."""
LONE_MARGIN_UNITS = 100.0
LONE_MARGIN_DEGREES = 0.001
"""The margin where all the points are in one place."""
SAME_PLACE = 1e-7
"""Of the map's size. Points that are closer share a cell."""
FRAME = 4
"""Four more points, so many times the map's size away, close all the cells."""
ARC_SEGMENTS = 6
DISC = 0.25
"""Of the margin: the radius that stands for a site with no cell."""
LEAST_SQUEEZE = 0.05
"""Of longitudes, near a pole."""


def catchments(study: Study, service: Service) -> list[core.QgsGeometry]:
    """A multipolygon for each open site, in the demand's CRS. A site that is no point's main one gets its own cell."""
    demand = study.demand
    sites = np.flatnonzero(service.plan.open_sites)
    owners = service.main_sites
    parts: dict[int, list[core.QgsGeometry]] = {site: [] for site in sites.tolist()}
    in_polygons = all(shape.area() > 0 for shape in demand.geometries)
    idle = np.setdiff1d(sites, owners)
    if len(idle) or not in_polygons:
        heaviest_first = np.argsort(-study.problem.weights, kind="stable")
        xy = np.vstack([demand.xy(demand.crs)[heaviest_first], study.sites.xy(demand.crs)[idle]])
        drawn = np.append(np.full(len(demand), NO_SITE) if in_polygons else owners[heaviest_first], idle)
        for site, shape in _nearest_areas(xy, drawn, demand.crs).items():
            parts[site].append(shape)
    for point in np.flatnonzero(owners != NO_SITE).tolist() if in_polygons else ():
        shape = demand.geometries[point].constGet().segmentize()
        shape.dropZValue()
        shape.dropMValue()
        parts[owners[point]].append(core.QgsGeometry(shape))
    return [_dissolved(shapes) for shapes in parts.values()]


def _nearest_areas(
    xy: np.ndarray, owners: np.ndarray, crs: core.QgsCoordinateReferenceSystem
) -> dict[int, core.QgsGeometry]:
    """For each owner, what is nearest to its points. Of points in one place the first counts."""
    turn = full_turn(crs)
    in_degrees = is_in_degrees(crs)
    is_placed = np.isfinite(xy).all(axis=1)
    xy = xy[is_placed]
    owners = owners[is_placed]
    if not len(xy):
        return {}
    if turn and np.ptp(xy[:, 0] % turn) < np.ptp(xy[:, 0]) - turn / 4:  # They lie astride the antimeridian.
        xy = np.column_stack([xy[:, 0] % turn, xy[:, 1]])
    centre = (xy.min(axis=0) + xy.max(axis=0)) / 2
    squeeze = max(LEAST_SQUEEZE, math.cos(math.radians(centre[1]))) if in_degrees else 1.0
    local = (xy - centre) * (squeeze, 1)
    spread = float(np.ptp(local, axis=0).max())
    size = spread or (LONE_MARGIN_DEGREES if in_degrees else LONE_MARGIN_UNITS)
    local = np.round(local / size / SAME_PLACE) * SAME_PLACE
    seeds, first = np.unique(local, axis=0, return_index=True)
    margin = MARGIN / math.sqrt(len(seeds)) if spread else 1.0
    hull = core.QgsGeometry.collectGeometry(placing.points(seeds)).convexHull().buffer(margin, ARC_SEGMENTS)

    cells: dict[int, list[core.QgsGeometry]] = {}
    for owner, cell in zip(owners[first].tolist(), _voronoi_cells(seeds, margin / MARGIN), strict=True):
        cells.setdefault(owner, []).append(cell)
    for point in np.flatnonzero(~np.isin(owners, list(cells))).tolist():  # Its only points stand on other sites'.
        disc = placing.points(local[[point]])[0].buffer(DISC * margin, ARC_SEGMENTS)
        cells.setdefault(owners[point], []).append(disc)
    cells.pop(NO_SITE, None)
    areas = {owner: _dissolved(shapes).intersection(hull) for owner, shapes in cells.items()}
    for area in areas.values():
        area.transform(QTransform(size / squeeze, 0, 0, size, *centre.tolist()))
    return areas


def _voronoi_cells(seeds: np.ndarray, spacing: float) -> list[core.QgsGeometry]:
    """In the order of the seeds, which are distinct, typically `spacing` apart, and in the unit square about 0."""
    framed = np.vstack([seeds, FRAME * np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]])])
    points = placing.points(framed)
    index = core.QgsSpatialIndex()
    for number, point in enumerate(points):
        index.addFeature(number, point.boundingBox())
    cells = [core.QgsGeometry()] * len(framed)
    for cell in core.QgsGeometry.collectGeometry(points).voronoiDiagram().asGeometryCollection():
        cells[index.nearestNeighbor(cell.centroid().asPoint(), 1)[0]] = cell
    for number, seed in enumerate(seeds):
        if cells[number].hausdorffDistance(points[number]) > REACH * spacing:
            near = [
                other for other in index.nearestNeighbor(points[number].asPoint(), NEIGHBOURS + 1) if other < len(seeds)
            ]
            local_spacing = float(np.linalg.norm(seeds[near] - seed, axis=1).max())
            reach = points[number].buffer(REACH * max(spacing, local_spacing), ARC_SEGMENTS)
            cells[number] = cells[number].intersection(reach)
    return cells[: len(seeds)]


def _dissolved(shapes: Sequence[core.QgsGeometry]) -> core.QgsGeometry:
    valid = [shape if shape.isGeosValid() else shape.makeValid() for shape in shapes if not shape.isEmpty()]
    whole = core.QgsGeometry.unaryUnion(valid) if valid else core.QgsGeometry()
    polygons = [part for part in whole.asGeometryCollection() if part.area() > 0] if not whole.isEmpty() else []
    return core.QgsGeometry.collectGeometry(polygons) if polygons else core.QgsGeometry()
