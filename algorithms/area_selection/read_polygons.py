"""Units that are the polygons of a layer."""

from dataclasses import replace

import numpy as np
from qgis.core import QgsGeometry

from ...solvers.area_selection.problem import Boundaries, Problem
from ...solvers.core.errors import InputError
from ...solvers.core.language import tr
from ...solvers.core.names import listed
from ...solvers.polygons.problem import NeighboursQuestion, Shapes
from ..engine.session import Engine
from ..framework.features import Features
from ..framework.inputs import Inputs
from ..gis.ground import HECTARE, metric_at
from ..gis.projection import full_turn, is_on_earth, reproject
from ..gis.raster.grid import Grid
from ..gis.raster.source import RasterSource
from ..gis.tables.numbers import is_missing
from ..gis.vector.polygons import Overlay, shapes_of, valid_parts
from .study import LOCKS, Study, amount_bands, amount_rasters, band_names, marked, unique

LOCKED_SHARE = 0.5
"""A raster locks a polygon of which it marks more than this."""
EDGE_PIECES = 100
"""In another CRS edges bend, so they are cut to at most this part of the layer's size."""


def read_polygons(inputs: Inputs, engine: Engine) -> Study:
    """The problem has no targets yet."""
    fields = inputs.field_names("AMOUNT_FIELDS")
    sources = amount_rasters(inputs)
    if not fields and not sources:
        raise InputError(tr("Give {0} or {1}.", inputs.label("AMOUNT_FIELDS"), inputs.label("AMOUNT_RASTERS")))
    layer = Features(inputs, "UNITS", tr("Unit"))
    polygons = Polygons(layer, inputs)
    hectares = polygons.hectares()
    if missing := [name for name in fields if layer.find(name) is None]:
        raise layer.missing_columns(missing)
    amounts = [_field_amounts(layer, name) for name in fields]
    grids = []
    for source in sources:
        grid, overlay = polygons.over(source)
        grids.append(grid)
        amounts += map(overlay.sums, amount_bands(source, grid))
    names, other_names = band_names(sources)
    locked_in, locked_out = (np.flatnonzero(_locked(inputs, name, layer, polygons)) for name in LOCKS)
    problem = Problem(
        layer.amounts("COST", tr("cost")) if inputs.given("COST") else hectares,
        np.array(amounts),
        np.zeros(len(amounts)),
        polygons.boundaries(engine),
        locked_in=locked_in,
        locked_out=locked_out,
        ids=layer.id_texts,
        feature_names=unique([*fields, *names]),
    )
    return Study(
        problem,
        layer.ids,
        layer,
        np.arange(len(layer)),
        polygons.geometries(),
        layer.crs,
        grid=next((grid for grid in grids if grid.crs == layer.crs), None),
        hectares=hectares,
        other_names=[*fields, *other_names],
        costs_hectares=not inputs.given("COST"),
    )


def _field_amounts(layer: Features, name: str) -> np.ndarray:
    cells = layer.column(name)
    what = tr('amount of "{0}"', name)
    layer.warn_of_empty([row for row, cell in enumerate(cells) if is_missing(cell)], what, 0.0)
    return layer.as_numbers(cells, what, 0.0, 0.0)


def _locked(inputs: Inputs, name: str, layer: Features, polygons: "Polygons") -> np.ndarray:
    is_locked = layer.flags(name) if inputs.given(name) else np.zeros(len(layer), bool)
    if inputs.given(f"{name}_RASTER"):
        source = inputs.raster(f"{name}_RASTER")
        grid, overlay = polygons.over(source)
        is_locked |= overlay.sums(marked(source, grid).astype(np.float32)) > LOCKED_SHARE * overlay.cells
    return is_locked


class Polygons:
    """The shapes of the units, made valid, and what is measured on them."""

    def __init__(self, layer: Features, inputs: Inputs) -> None:
        self._layer = layer
        self._inputs = inputs
        layer.locate()
        self._parts = []
        repaired = []
        for index, geometry in enumerate(layer.geometries):
            inputs.log.check_cancel()
            self._parts.append(valid_parts(geometry))
            if not self._parts[-1]:
                raise InputError(
                    tr("{0} is not a polygon with an area. Leave it out of the layer.", layer.label(index))
                )
            if not geometry.isGeosValid():
                repaired.append(index)
        if repaired:
            inputs.log.warn(tr("Invalid polygons that were repaired: {0}.", listed(layer.id_texts, repaired)))
        self._shapes = shapes_of(self._parts)
        centres = np.array([tuple(geometry.boundingBox().center()) for geometry in layer.geometries])
        self._metric = metric_at(centres, layer.crs)
        if off_earth := np.flatnonzero(~np.isfinite(self._metric).all(axis=(1, 2))).tolist():
            raise InputError(tr("{0} has no place in {1}. Check the layer's CRS.", layer.label(off_earth[0]), "WGS 84"))

    def geometries(self) -> list[QgsGeometry]:
        """A multipolygon for each."""
        return [QgsGeometry.collectGeometry(parts) for parts in self._parts]

    def hectares(self) -> np.ndarray:
        """On the ground."""
        return np.asarray(self._shapes.areas() * np.sqrt(np.abs(np.linalg.det(self._metric))) / HECTARE)

    def boundaries(self, engine: Engine) -> Boundaries:
        """In km. The map is first stretched to metres at its middle, so that the tolerance is alike each way."""
        log = self._inputs.log
        ids = self._layer.id_texts
        stretch = np.sqrt(np.diagonal(np.median(self._metric, axis=0)))
        in_metres = replace(self._shapes, xy=self._shapes.xy * stretch)
        metric = self._metric / np.outer(stretch, stretch) / 1000**2
        found = engine.ask(NeighboursQuestion(in_metres, self._inputs.number("UNITS_TOLERANCE"), metric))
        alone = np.flatnonzero(np.bincount(found.pairs.ravel(), minlength=len(ids)) == 0)
        if len(alone) and len(ids) > 1:
            log.warn(
                tr(
                    "Units with no neighbour: {0:,} of {1:,} ({2}). If gaps part them from the others, raise {3}.",
                    len(alone),
                    len(ids),
                    listed(ids, alone),
                    self._inputs.label("UNITS_TOLERANCE"),
                )
            )
        if len(found.overlapping):
            log.warn(
                tr(
                    "Pairs of units that overlap: {0:,}, such as {1}. They are neighbours, and the land that they "
                    "share counts in both.",
                    len(found.overlapping),
                    listed(ids, found.overlapping[0]),
                )
            )
        if several := sum(len(parts) > 1 for parts in self._parts):
            log.note(tr("Units of several parts: {0:,}. Each is taken whole, and counts as connected.", several))
        return Boundaries(found.pairs, found.shared, found.exposed)

    def over(self, source: RasterSource) -> tuple[Grid, Overlay]:
        """The part of a raster's own grid that lies under the polygons, and how they cover it."""
        layer = self._layer
        source.borrow_crs([], [layer.source.features])
        grid = source.grid()
        shapes = self._in_crs_of(grid)
        is_placed = np.isfinite(shapes.xy).all()
        if is_placed and (turn := full_turn(grid.crs)):
            turns = round((np.mean(grid.x_range()) - np.median(shapes.xy[:, 0])) / turn)
            shapes = replace(shapes, xy=shapes.xy + np.array([turn * turns, 0]))
        first, last = grid.around(grid.to_positions(shapes.xy), margin=1) if is_placed else (0, 0)
        if not np.all(last > first):
            raise InputError(tr('"{0}" and "{1}" do not overlap. Check their CRSs.', source.name, layer.name))
        window = grid.window(np.asarray(first), np.asarray(last))
        window.require_room(source.name)
        return window, Overlay(shapes, window)

    def _in_crs_of(self, grid: Grid) -> Shapes:
        crs = self._layer.crs
        if crs == grid.crs or not (is_on_earth(crs) and is_on_earth(grid.crs)):
            return self._shapes
        longest = float(np.ptp(self._shapes.xy, axis=0).max()) / EDGE_PIECES
        shapes = shapes_of([[part.densifyByDistance(longest) for part in parts] for parts in self._parts])
        return replace(shapes, xy=reproject(shapes.xy, crs, grid.crs))
