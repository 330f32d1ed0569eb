"""From the layers of `allocus:landuse` to its problem."""

from dataclasses import dataclass

import numpy as np

from ...solvers.core.errors import InputError, figure
from ...solvers.core.language import tr
from ...solvers.core.memory import require_memory
from ...solvers.land_use.problem import Problem, by_product
from ..framework import eligibility
from ..framework.inputs import Inputs
from ..gis.ground import Ground
from ..gis.raster.grid import Grid
from ..gis.raster.source import RasterSource
from ..gis.raster.warp import Content
from .regions import Regions, read_regions
from .tables import Markets, read_demand, read_uses

BYTES_PER_SHARE = 70
PER_CELL = 0
"""The index in `YIELD_UNIT`."""
FOOD_RASTERS = ("COMMODITY", "FOOD_YIELD", "FOOD_COST")
MOST_CODES_SHOWN = 10


@dataclass(frozen=True)
class Study:
    """A problem, and what is needed to map its plan."""

    problem: Problem
    grid: Grid
    cells: np.ndarray
    """(cells, 2): each one's row and column."""
    hectares: np.ndarray
    """(cells,)."""
    regions: Regions
    markets: Markets
    limits: list[str]
    """Their names."""


def read_study(inputs: Inputs) -> Study:
    """The cells are those with a commodity, a food yield and a food cost, row by row."""
    markets = read_demand(inputs)
    uses, limits = read_uses(inputs)
    grid = inputs.grid("COMMODITY")
    ground = Ground(grid)
    per_cell = inputs.choice("YIELD_UNIT") == PER_CELL
    yields = Content.AMOUNTS if per_cell else Content.VALUES
    eligible, codes, food_yield, food_cost = _read_food(inputs, grid, yields)
    cells = np.argwhere(eligible)
    inputs.log.note(tr("{0:,} of the grid's {1:,} × {2:,} cells have data.", len(cells), grid.shape[1], grid.shape[0]))
    require_memory(
        BYTES_PER_SHARE * len(cells) * (len(uses.names) + 2 + by_product(codes).shape[1]),
        tr("A plan of {0:,} cells and {1} uses", len(cells), len(uses.names)),
        tr("Set an extent or use coarser rasters."),
    )
    use_yield = _read_use_bands(inputs, inputs.raster("USE_YIELD"), grid, yields, eligible)
    use_margin = _read_use_bands(inputs, inputs.raster("USE_MARGIN"), grid, Content.VALUES, eligible)
    for name, values in (("FOOD_YIELD", food_yield), ("USE_YIELD", use_yield)):
        eligibility.refuse_negative(inputs.raster(name).name, tr("yield"), values, cells)

    hectares = ground.hectares(cells)
    regions = read_regions(inputs, grid, ground, cells)
    side = inputs.count("AGGREGATION")
    problem = Problem(
        _commodities(inputs.raster("COMMODITY").name, codes, food_yield > 0, cells, markets),
        food_yield.astype(float) if per_cell else (food_yield.T * hectares).T,
        food_cost.astype(float),
        use_yield if per_cell else use_yield * hectares[:, None],
        use_margin,
        regions.of_cells.astype(int),
        markets.demand,
        uses,
        cells // side @ [grid.shape[1] // side + 1, 1] if side > 1 else None,
        positions=cells.astype(np.int32),
    )
    return Study(problem, grid, cells, hectares, regions, markets, limits)


def _read_food(inputs: Inputs, grid: Grid, yields: Content) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Which cells have data, and their codes, yields and costs: (cells,), or (cells, products) for several."""
    rasters = [inputs.raster(name) for name in FOOD_RASTERS]
    contents = (Content.CLASSES, yields, Content.VALUES)
    if not inputs.flag("SEVERAL_COMMODITIES"):
        if all(raster.bands > 1 for raster in rasters):
            inputs.log.warn(tr("To read each band as a commodity, set {0}.", inputs.label("SEVERAL_COMMODITIES")))
        layers = [(raster.name, raster.read(grid, content)) for raster, content in zip(rasters, contents, strict=True)]
        eligible = eligibility.with_data(layers)
        codes, food_yield, food_cost = (values[eligible] for _, values in layers)
        return eligible, codes, food_yield, food_cost

    stacks = []
    for raster, content in zip(rasters, contents, strict=True):
        if raster.bands != rasters[0].bands:
            raise InputError(
                tr(
                    '"{0}" has {1} bands, but "{2}" has {3}. Each commodity needs a band of yields and one of costs.',
                    raster.name,
                    raster.bands,
                    rasters[0].name,
                    rasters[0].bands,
                )
            )
        stacks.append(np.dstack([raster.read(grid, content, band + 1) for band in range(raster.bands)]))
    is_whole = ~np.any([np.isnan(stack) for stack in stacks], axis=0)
    eligible = is_whole.any(axis=2)
    if not eligible.any():
        raise InputError(tr("No cell has a commodity, a yield and a cost in the same band. Check that they overlap."))
    if lost := np.count_nonzero((stacks[1][eligible] > 0) & ~is_whole[eligible]):
        inputs.log.warn(
            tr('Yields of "{0}" with no commodity or no cost in their band are left out: {1:,}.', rasters[1].name, lost)
        )
    codes, food_yield, food_cost = (np.where(is_whole[eligible], stack[eligible], 0) for stack in stacks)
    return eligible, codes, food_yield, food_cost


def _read_use_bands(
    inputs: Inputs, raster: RasterSource, grid: Grid, content: Content, eligible: np.ndarray
) -> np.ndarray:
    """(cells, uses)."""
    values = np.column_stack([raster.read(grid, content, band + 1)[eligible] for band in range(raster.bands)])
    if np.isnan(values).all():
        inputs.log.warn(tr('"{0}" has no data where there is food, so no other use is possible.', raster.name))
    return values


def _commodities(name: str, codes: np.ndarray, is_grown: np.ndarray, cells: np.ndarray, markets: Markets) -> np.ndarray:
    """The market of each code. What has no yield needs none."""
    known = markets.codes.astype(codes.dtype)
    found = np.searchsorted(known, codes).clip(max=len(known) - 1)
    is_unknown = (known[found] != codes) & is_grown
    if is_unknown.any():
        missing = np.unique(codes[is_unknown]).tolist()
        row, column = cells[np.nonzero(is_unknown)[0][0]]
        raise InputError(
            tr(
                '"{0}" has no row for these commodity codes of "{1}": {2}. The first is at row {3}, column '
                "{4}. Add their demand, or make those cells no data.",
                markets.table,
                name,
                ", ".join(map(figure, missing[:MOST_CODES_SHOWN])) + ", …" * (len(missing) > MOST_CODES_SHOWN),
                row,
                column,
            )
        )
    return np.asarray(found)
