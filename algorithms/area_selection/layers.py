"""The layers that show a selection."""

import math

import numpy as np
from qgis.core import QgsGeometry

from ...solvers.area_selection.problem import Solution
from ...solvers.core.language import tr
from ..framework.features import point_layer
from ..gis import raster_styles, styles
from ..gis.compat import Wkb
from ..gis.labels import labelled
from ..gis.layers import Layer, Raster, Style, Vector
from ..gis.raster.grid import Grid
from ..gis.vector.geometry import outlines
from ..gis.vector.on_grid import cells_inside
from ..gis.vector.paths import Paths
from ..gis.vector.polygons import shapes_of
from .study import Study

SELECTED = styles.colour(2)
LOCKED_IN = styles.colour(1)
LOCKED_OUT = "#5f6e72"
LEFT = "#ecefe9"
OPACITY = 0.85
OUTLINE_MM = 0.35
DOT_MM = 2.4
PATCH_DOT_MM = 1.0
NO_UNIT = 255
"""In the raster, where 1 is selected and 0 is not."""
RASTER_SIDE = 1000
"""The cells along the longer side of polygons that come with no raster."""


def selection(study: Study, solution: Solution) -> Vector:
    """`OUTPUT`: a row for each selected unit or, of cells, for each patch."""
    plain = styles.plain_areas(SELECTED, OPACITY, OUTLINE_MM)
    if study.ids is None:
        numbers = np.arange(1, solution.patches.max() + 1)
        columns = {"id": numbers, **patch_columns(study, solution)}
        shapes = outlines(_grid(study), _on_grid(study, solution.patches.astype(np.int32), 0))
        return Vector(columns, Wkb.MultiPolygon, study.crs, lambda: shapes, plain)
    problem = study.problem
    chosen = np.flatnonzero(solution.selected)
    is_locked = problem.flags(problem.locked_in)[chosen]
    columns = {
        "id": study.ids[chosen],
        "cost": problem.cost[chosen],
        "patch": solution.patches[chosen],
        "locked": is_locked.astype(int),
    }
    classes = styles.Classes({0: _selected(study), 1: tr("Locked in")}, [2, 1])
    if study.layer is None or study.hectares is None:
        if study.xy is None:
            return Vector(columns)
        dots = styles.by_class("locked", classes, DOT_MM, "") if is_locked.any() else styles.markers(SELECTED, DOT_MM)
        return point_layer(columns, study.xy[chosen], study.crs, dots)
    columns["area_ha"] = study.hectares[chosen]
    own, fields = study.layer.own_columns(columns, study.rows[chosen])
    style = styles.areas("locked", classes, OPACITY, OUTLINE_MM) if is_locked.any() else plain
    return Vector(columns | own, Wkb.MultiPolygon, study.crs, lambda: _shapes(study, chosen), style, fields)


def _selected(study: Study) -> str:
    """What the legend calls the selected units that were not locked in."""
    return tr("Added") if len(study.problem.locked_in) else tr("Selected")


def patch_columns(study: Study, solution: Solution) -> dict[str, np.ndarray]:
    """A row for each patch."""
    patches = solution.patches
    columns = {
        "cost": np.bincount(patches, study.problem.cost)[1:],
        "patch": np.arange(1, patches.max() + 1),
        "units": np.bincount(patches)[1:],
    }
    return columns if study.hectares is None else columns | {"area_ha": np.bincount(patches, study.hectares)[1:]}


def features(study: Study, solution: Solution) -> Vector:
    """`OUTPUT_FEATURES`."""
    problem = study.problem
    return Vector(
        {
            "feature": np.array(problem.feature_names, object),
            "total": problem.held(),
            "target": problem.targets,
            "held": solution.held,
            "met": problem.is_met(solution.held).astype(int),
        }
    )


def cells(study: Study, solution: Solution) -> Raster:
    """`OUTPUT_RASTER`. A polygon has the cells whose centres it holds."""
    grid = _grid(study)
    if study.ids is None:
        codes = _on_grid(study, solution.selected.astype(np.uint8), NO_UNIT)
    else:
        codes = np.full(grid.shape, NO_UNIT, np.uint8)
        for code, is_drawn in enumerate((~solution.selected, solution.selected)):
            if is_drawn.any():
                codes[cells_inside([_paths(_shapes(study, np.flatnonzero(is_drawn)))], grid)] = code
    palette = {0: LEFT, 1: SELECTED}
    return Raster(grid, codes, NO_UNIT, raster_styles.classes(palette, [tr("Not selected"), tr("Selected")]), palette)


def overview(study: Study, solution: Solution) -> dict[str, Layer]:
    """For the report's map: every unit, by what became of it. Nothing where the units have no places."""
    problem = study.problem
    codes = solution.selected.astype(np.uint8)
    codes[problem.locked_in] = 2
    codes[problem.locked_out] = 3
    looks = {
        1: (_selected(study), SELECTED),
        2: (tr("Locked in"), LOCKED_IN),
        3: (tr("Locked out"), LOCKED_OUT),
        0: (tr("Not selected"), LEFT),
    }
    looks = {code: look for code, look in looks.items() if (codes == code).any()}
    if study.ids is None:
        style = raster_styles.classes(
            {code: hue for code, (_, hue) in looks.items()}, [name for name, _ in looks.values()]
        )
        return {tr("Cells"): Raster(_grid(study), _on_grid(study, codes, NO_UNIT), NO_UNIT, style)}
    if not study.geometries and study.xy is None:
        return {}
    return {name: _units(study, np.flatnonzero(codes == code), hue) for code, (name, hue) in looks.items()}


def patch_numbers(study: Study, solution: Solution, most: int) -> Vector:
    """For the same map: a labelled dot on each of the largest patches, where there are several."""
    count = int(solution.patches.max())
    numbers = np.arange(1, min(count, most) + 1 if count > 1 else 1)
    places = [_middle_unit(study, np.flatnonzero(solution.patches == number)) for number in numbers]
    style = labelled(styles.markers(styles.INK, PATCH_DOT_MM))
    return point_layer({"id": numbers}, np.reshape(places, (-1, 2)), study.crs, style)


def _middle_unit(study: Study, units: np.ndarray) -> np.ndarray:
    """The place of the one that is nearest to their middle."""
    if study.ids is None:
        xy = _grid(study).to_map(np.asarray(study.problem.cells)[units] + 0.5)
    elif study.geometries or study.xy is None:
        centres = [shape.boundingBox().center() for shape in _shapes(study, units)]
        xy = np.array([(centre.x(), centre.y()) for centre in centres])
    else:
        xy = study.xy[units]
    return np.asarray(xy[np.linalg.norm(xy - xy.mean(axis=0), axis=1).argmin()])


def _units(study: Study, chosen: np.ndarray, hue: str) -> Vector:
    columns = {"unit": chosen}
    if study.geometries or study.xy is None:
        style: Style = styles.plain_areas(hue, 0.35 if hue == LEFT else 0.75)
        return Vector(columns, Wkb.MultiPolygon, study.crs, lambda: _shapes(study, chosen), style)
    size = min(4.0, max(0.6, 100 / math.sqrt(len(study.xy))))
    return point_layer(
        columns, study.xy[chosen], study.crs, styles.markers(styles.OTHERS if hue == LEFT else hue, size)
    )


def _shapes(study: Study, chosen: np.ndarray) -> list[QgsGeometry]:
    return [study.geometries[unit] for unit in chosen.tolist()]


def _paths(geometries: list[QgsGeometry]) -> Paths:
    shapes = shapes_of([geometry.asGeometryCollection() for geometry in geometries])
    rings, parts = (
        np.repeat(np.arange(len(starts) - 1), np.diff(starts)) for starts in (shapes.ring_starts, shapes.part_starts)
    )
    return Paths(shapes.xy, rings, parts)


def _on_grid(study: Study, values: np.ndarray, elsewhere: int) -> np.ndarray:
    codes = np.full(_grid(study).shape, elsewhere, values.dtype)
    codes[tuple(np.asarray(study.problem.cells).T)] = values
    return codes


def _grid(study: Study) -> Grid:
    if study.grid:
        return study.grid
    box = QgsGeometry.collectGeometry(list(study.geometries)).boundingBox()
    side = max(box.width(), box.height()) / RASTER_SIDE
    shape = (math.ceil(box.height() / side), math.ceil(box.width() / side))
    return Grid(study.crs, (box.xMinimum(), side, 0, box.yMaximum(), 0, -side), shape)
