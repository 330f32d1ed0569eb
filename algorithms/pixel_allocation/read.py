"""From the layers of `allocus:allocatetopixels` to its problem."""

import math
from dataclasses import dataclass

import numpy as np

from ...solvers.core.language import tr
from ...solvers.pixel_allocation.problem import ByRoad, Problem, StraightLines
from ..engine.session import Engine
from ..framework import eligibility
from ..framework.features import Features
from ..framework.inputs import Inputs
from ..gis.ground import Ground
from ..gis.raster.fills import Zero
from ..gis.raster.grid import Grid
from ..travel.travel import Travel

PER_HECTARE = 1
"""The index in `CAPACITY_UNIT`."""
SINGLE_PRECISION = float(np.finfo(np.float32).eps)


@dataclass(frozen=True)
class Study:
    """A problem, and what is needed to map its plan."""

    problem: Problem
    grid: Grid
    ground: Ground
    cells: np.ndarray
    """(pixels, 2): each pixel's row and column."""
    sources: Features
    travel: Travel


def read_study(inputs: Inputs, engine: Engine, wants_clusters: bool) -> Study:
    """The pixels are the eligible cells that have some capacity, row by row."""
    sources = Features(inputs, "SOURCES", tr("Source"))
    supply = sources.amounts("SUPPLY", tr("supply"))
    source_min = sources.amounts("SOURCE_MIN_PER_LINK", tr("minimum from one source"), 0.0)
    source_max = sources.amounts("SOURCE_MAX_PER_LINK", tr("maximum from one source"), math.inf)
    grid = inputs.grid("CAPACITY")
    ground = Ground(grid)
    cells, capacity, application_cost = _read_land(inputs, grid, ground)
    min_load = _read_min_load(inputs, grid, cells)
    min_link = inputs.number("MIN_PER_LINK")
    capacity = _lifted(capacity, min_load, np.append(source_min, min_link))
    size = ground.hectares(cells) if inputs.choice("CAPACITY_UNIT") == PER_HECTARE else 1.0

    def per_pixel(limit: np.ndarray | float) -> np.ndarray | float:
        """No limit stays one number, which saves an array."""
        return limit * size if np.ndim(limit) or 0 < limit < math.inf else limit

    travel = Travel(inputs, engine, [sources], grid)
    problem = Problem(
        supply,
        capacity * size,
        _travel_to_pixels(travel, sources, grid.to_map(cells + 0.5)),
        application_cost,
        inputs.number("TRANSPORT_COST"),
        per_pixel(min_load),
        per_pixel(min_link),
        per_pixel(inputs.limit("MAX_PER_LINK")),
        max_travel=inputs.limit("MAX_TRAVEL"),
        cells=cells if travel.roads else None,
        clusters=inputs.optional_count("CLUSTERS"),
        wants_clusters=wants_clusters,
        ids=sources.id_texts,
        source_min_per_link=source_min,
        source_max_per_link=source_max,
        pixel_size=size if source_min.any() or np.isfinite(source_max).any() else 1.0,
    )
    return Study(problem, grid, ground, cells, sources, travel)


def _read_land(inputs: Inputs, grid: Grid, ground: Ground) -> tuple[np.ndarray, np.ndarray, np.ndarray | float]:
    """The pixels' rows and columns, capacities as given, and application costs."""
    raster = inputs.raster("CAPACITY")
    capacity = raster.read(grid, zero=Zero.VALUE)
    layers = [(raster.name, capacity)]
    if inputs.given("APPLICATION_COST"):
        costs = inputs.raster("APPLICATION_COST")
        layers.append((costs.name, costs.read(grid)))
    eligible = eligibility.eligible_cells(inputs, grid, ground, layers)
    eligibility.refuse_negative(raster.name, tr("capacity"), capacity[eligible], np.argwhere(eligible))
    eligible &= capacity > 0
    application_cost = layers[1][1][eligible].astype(float) if len(layers) > 1 else 0.0
    return np.argwhere(eligible).astype(np.int32), capacity[eligible].astype(float), application_cost


def _read_min_load(inputs: Inputs, grid: Grid, cells: np.ndarray) -> np.ndarray | float:
    """One number for all pixels, unless a raster is given."""
    least = inputs.number("MIN_PER_PIXEL")
    if not inputs.given("MIN_PER_PIXEL_RASTER"):
        return least
    raster = inputs.raster("MIN_PER_PIXEL_RASTER")
    own = raster.read(grid, zero=Zero.VALUE)[tuple(cells.T)].astype(float)
    eligibility.refuse_negative(raster.name, tr("minimum dose"), own, cells)
    if empty := int(np.isnan(own).sum()):
        inputs.log.warn(
            tr(
                '"{0}" has no data on {1:,} of the {2:,} pixels, which so have no minimum of their own.',
                raster.name,
                empty,
                len(cells),
            )
        )
    return np.asarray(np.fmax(own, least))


def _lifted(capacity: np.ndarray, min_load: np.ndarray | float, link_minimums: np.ndarray) -> np.ndarray:
    """Single precision stores a capacity of 0.7 as a little less than a minimum of 0.7. Such a one is raised to it."""
    ordered = np.sort(link_minimums)
    next_above = ordered[np.searchsorted(ordered, capacity).clip(max=len(ordered) - 1)]
    for least in (min_load, next_above):
        capacity = np.where((capacity < least) & (capacity > least * (1 - SINGLE_PRECISION)), least, capacity)
    return capacity


def _travel_to_pixels(travel: Travel, sources: Features, centres: np.ndarray) -> StraightLines | ByRoad:
    if travel.roads:
        reach = travel.roads.reach(sources, centres)
        return ByRoad(reach.to_nodes, reach.ends, reach.legs)
    return StraightLines(travel.positions(sources.xy(travel.crs)), travel.positions(centres))
