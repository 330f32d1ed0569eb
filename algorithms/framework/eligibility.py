"""`MASK`, `EXCLUDE` and `EXCLUDE_DISTANCE`: the cells that a plan may use."""

from dataclasses import replace
from functools import partial

import numpy as np
from osgeo import gdal, ogr
from qgis import core

from ...solvers.core.errors import InputError, NoPlanError, figure
from ...solvers.core.language import tr
from ..gis.compat import POLYGON_GEOMETRY, SKIP_VALIDITY
from ..gis.ground import Ground, reproject
from ..gis.raster.grid import Grid
from ..gis.raster.source import Content
from ..gis.vector.geometry import paths
from ..log import Log
from . import parameters as p
from .inputs import Inputs

BATCH = 1_000_000


def declare() -> list[p.Parameter]:
    return [
        p.raster(
            "MASK", tr("Mask"), tr("Only cells where this raster has a value other than 0 are eligible."), optional=True
        ),
        p.features(
            "EXCLUDE", tr("Features to avoid"), tr("Cells with their centre on or near these are not used."), True
        ),
        p.number(
            "EXCLUDE_DISTANCE",
            tr("Distance from the features to avoid (m)"),
            tr("Cells whose centre is within this distance of a feature, on the ground, are not used."),
            0,
            minValue=0,
        ),
    ]


def _keep(eligible: np.ndarray, cells: np.ndarray, cause: str) -> None:
    eligible &= cells
    if not eligible.any():
        raise NoPlanError(tr("No cell is eligible: {0}.", cause))


def with_data(layers: list[tuple[str, np.ndarray]]) -> np.ndarray:
    """The cells that have data in all the named layers."""
    eligible = np.ones(layers[0][1].shape, bool)
    for name, values in layers:
        cause = tr('"{0}" has data only where the rasters before it have none, so they do not overlap', name)
        _keep(eligible, ~np.isnan(values), cause)
    return eligible


def refuse_negative(name: str, what: str, values: np.ndarray, cells: np.ndarray) -> None:
    """`values` has an entry, or a row of bands, for each of the cells."""
    if (negative := values < 0).any():
        place = np.unravel_index(negative.argmax(), negative.shape)
        (row, column), band = cells[place[0]], tr(" in band {0}", place[1] + 1) if values.ndim > 1 else ""
        raise InputError(
            tr(
                '"{0}" has the {1} {2} at row {3}, column {4}{5}. It cannot be negative. If that stands for '
                "no data, declare it in the layer's properties.",
                name,
                what,
                figure(float(values[place])),
                row,
                column,
                band,
            )
        )


def eligible_cells(inputs: Inputs, grid: Grid, ground: Ground, layers: list[tuple[str, np.ndarray]]) -> np.ndarray:
    """Those with data in all the named layers, inside the mask and away from the excluded features."""
    eligible = with_data(layers)
    keep = partial(_keep, eligible)
    if inputs.given("MASK"):
        mask = inputs.raster("MASK")
        keep(
            np.abs(mask.read(grid, Content.CLASSES)) > 0,
            tr('the mask "{0}" is 0 or empty wherever there is data', mask.name),
        )
    if inputs.given("EXCLUDE"):
        source, metres = inputs.source("EXCLUDE"), inputs.number("EXCLUDE_DISTANCE")
        near = cells_near(source, metres, grid, ground, inputs.log)
        if not near.any():
            inputs.log.warn(tr('No cell has its centre within {0} m of "{1}".', figure(metres), source.sourceName()))
        keep(~near, tr('all that are left lie within {0} m of "{1}"', figure(metres), source.sourceName()))
    inputs.log.note(
        tr("{0:,} of the grid's {1:,} × {2:,} cells are eligible.", eligible.sum(), grid.shape[1], grid.shape[0])
    )
    return eligible


def cells_near(source: core.QgsFeatureSource, metres: float, grid: Grid, ground: Ground, log: Log) -> np.ndarray:
    """Cells whose centre is in a polygon or within a distance of any feature.

    Distances are measured to the segments themselves: a buffer is only a polygon near the true shape, and needs a CRS
    in metres.
    """
    crs, request = source.sourceCrs(), core.QgsFeatureRequest().setNoAttributes()
    if crs.isValid() != grid.crs.isValid():
        log.warn(tr('Only one of "{0}" and the raster has a CRS. They are taken to share it.', source.sourceName()))
    margin = 1.1 * np.ceil(metres / ground.sizes().min(axis=(0, 1)).clip(1e-9) + 1) + np.array(grid.shape) / 50
    reach = reproject(grid.to_map(grid.lattice(17) * (1 + 2 * margin / grid.shape) - margin), grid.crs, crs)
    if np.isfinite(reach).all():
        request.setFilterRect(core.QgsRectangle(*reach.min(axis=(0, 1)), *reach.max(axis=(0, 1))))
    store = ogr.GetDriverByName("Memory").CreateDataSource("")
    canvas = (grid if crs.isValid() else replace(grid, crs=crs)).dataset(np.zeros(grid.shape, np.uint8))
    polygons, lines = store.CreateLayer("polygons", canvas.GetSpatialRef()), []
    change = core.QgsCoordinateTransform(crs, grid.crs, core.QgsCoordinateTransformContext())
    for feature in source.getFeatures(request, SKIP_VALIDITY):
        log.check_cancel()
        for part in feature.geometry().asGeometryCollection():
            try:
                part.transform(change)
            except core.QgsCsException:
                log.warn(
                    tr('Feature {0} of "{1}" has no place in the CRS of the raster.', feature.id(), source.sourceName())
                )
                continue
            lines += paths(part)
            if part.type() == POLYGON_GEOMETRY:
                shape = ogr.Feature(polygons.GetLayerDefn())
                shape.SetGeometry(ogr.CreateGeometryFromWkb(part.constGet().segmentize().asWkb().data()))
                polygons.CreateFeature(shape)
    gdal.RasterizeLayer(canvas, [1], polygons, burn_values=[1])
    near = np.asarray(canvas.ReadAsArray() > 0)
    if lines:
        starts = grid.to_positions(np.vstack([line[:-1] if len(line) > 1 else line for line in lines]))
        ends = grid.to_positions(np.vstack([line[1:] if len(line) > 1 else line for line in lines]))
        known = np.isfinite(starts + ends).all(axis=1)
        near |= _near_segments(*_shortened(starts[known], ends[known], ground), metres + 1e-6, grid, ground, log)
    return near


def _numbered(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For groups of these sizes, each member's group and its place in it."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (np.cumsum(counts) - counts)[group]


def _shortened(starts: np.ndarray, ends: np.ndarray, ground: Ground) -> tuple[np.ndarray, np.ndarray]:
    """Where the scale varies, segments are cut so that each has one scale."""
    if ground.unit:
        return starts, ends
    counts = np.clip(np.abs(ends - starts).max(axis=1) // 4 + 1, 1, 10_000).astype(int)
    segment, place = _numbered(counts)
    step = ((ends - starts) / counts[:, None])[segment]
    return starts[segment] + place[:, None] * step, starts[segment] + (place[:, None] + 1) * step


def _near_segments(
    starts: np.ndarray, ends: np.ndarray, metres: float, grid: Grid, ground: Ground, log: Log
) -> np.ndarray:
    """The points near a segment form a convex shape, which meets each row of centres in one run."""
    upside_down = (starts[:, 0] > ends[:, 0])[:, None]
    starts, ends = np.where(upside_down, ends, starts), np.where(upside_down, starts, ends)
    heights, widths, shifts = ground.frames((starts + ends) / 2)
    first = np.ceil(starts[:, 0] - metres / heights - 0.5).clip(0, grid.shape[0]).astype(int)
    counts = (np.floor(ends[:, 0] + metres / heights + 0.5).clip(0, grid.shape[0]).astype(int) - first).clip(0)
    run_ends = np.zeros(grid.shape, np.int32)
    for batch in np.array_split(np.arange(len(starts)), counts.sum() // BATCH + 1):
        log.check_cancel()
        member, place = _numbered(counts[batch])
        segment = batch[member]
        row, (down, across) = first[segment] + place, (ends[segment] - starts[segment]).T
        height, width, shift = heights[segment], widths[segment], shifts[segment]
        below = row + 0.5 - starts[segment, 0]
        dx, dy, y = across * width + down * shift, np.maximum(down * height, 1e-12), below * height
        limits = []
        for side in (-1, 1):
            along = np.clip((y + side * metres * dx / np.hypot(dx, dy)) / dy, 0, 1)
            x = along * dx + side * np.sqrt(np.maximum(metres**2 - (y - along * dy) ** 2, 0))
            limits.append(starts[segment, 1] + (x - below * shift) / width - 0.5)
        left, right = np.ceil(limits[0]).clip(0), (np.floor(limits[1]) + 1).clip(0, grid.shape[1])
        kept = left < right
        np.maximum.at(run_ends, (row[kept], left[kept].astype(int)), right[kept].astype(np.int32))
    return np.asarray(np.maximum.accumulate(run_ends, axis=1, out=run_ends) > np.arange(grid.shape[1]))
