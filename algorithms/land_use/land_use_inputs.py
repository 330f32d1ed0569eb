"""`allocus:landuseinputs`: the rasters and tables of `allocus:landuse`, from land cover and one table."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...solvers.core.errors import InputError, figure
from ...solvers.core.language import tr
from ...solvers.core.memory import require_memory
from ..framework import eligibility
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..gis import raster_styles, styles
from ..gis.compat import ANY_TABLE
from ..gis.ground import Ground
from ..gis.layers import Layer, Raster, Vector
from ..gis.raster.fills import Zero
from ..gis.raster.grid import Grid
from ..gis.raster.warp import Content
from .products import PRODUCTS, Products, read_products

NO_FOOD = 0
"""The code where a cell grows nothing today. The foods are numbered from 1."""
BYTES_PER_BAND_CELL = 24
MOST_CLASSES_SHOWN = 20


class LandUseInputs(Algorithm):
    """Prepares the inputs of the land-use algorithms. It needs no engine."""

    ID = "landuseinputs"
    TITLE = tr("Make land-use inputs from land cover")
    GROUP = "rasters"
    TAGS = "agriculture, land cover, reclassify, yields, prices, demand, prepare"
    HELP = tr(
        "Makes the five rasters and two tables that Allocate land use needs, from a land-cover raster and a table of "
        "yields and prices. Run that with yields per hectare, and with several commodities from a cell.\n"
        "A product with an elasticity is a food that is grown today, and its demand curve passes through its price at "
        "today's harvest. Any other product is a new use, at a fixed price. Classes with no row are left out."
    )

    def declare(self) -> list[p.Parameter]:
        return [
            p.raster("COVER", tr("Land cover"), tr("The code of each cell's class. It sets the grid.")),
            *PRODUCTS.declare(),
            p.raster(
                "PRODUCTIVITY",
                tr("Productivity (%)"),
                tr("Each cell gives this percentage of the table's yields. No data leaves it out."),
                optional=True,
            ),
            *eligibility.declare(),
            *p.advanced(p.extent()),
            p.raster_output("OUTPUT", tr("Commodity"), tr("The foods of each cell, numbered from 1, with 0 for none.")),
            p.raster_output(
                "OUTPUT_FOOD_YIELD", tr("Food yield"), tr("The yield per hectare, for each band of commodities.")
            ),
            p.raster_output(
                "OUTPUT_FOOD_COST", tr("Food cost"), tr("The cost per unit, for each band of commodities.")
            ),
            p.raster_output(
                "OUTPUT_USE_YIELD", tr("Yields of other uses"), tr("The yield per hectare, with a band for each use.")
            ),
            p.raster_output(
                "OUTPUT_USE_MARGIN", tr("Margins of other uses"), tr("The profit per unit, with a band for each use.")
            ),
            p.vector_output("OUTPUT_DEMAND", tr("Demand"), tr("A row for each food."), ANY_TABLE),
            p.vector_output("OUTPUT_USES", tr("Other uses"), tr("A row for each other use."), ANY_TABLE),
        ]

    def perform(self, inputs: Inputs, outputs: Outputs) -> None:
        land = _read_land(inputs, read_products(inputs))
        layers: dict[str, Callable[[], Layer]] = {
            "OUTPUT": land.commodity,
            "OUTPUT_FOOD_YIELD": land.food_yield,
            "OUTPUT_FOOD_COST": land.food_cost,
            "OUTPUT_USE_YIELD": land.use_yield,
            "OUTPUT_USE_MARGIN": land.use_margin,
            "OUTPUT_DEMAND": land.demand,
            "OUTPUT_USES": land.uses,
        }
        for name, make in layers.items():
            if outputs.wants(name):
                outputs.write(name, make())


@dataclass(frozen=True)
class _Land:
    """The cells whose class has a row, and the layers that follow from the table."""

    products: Products
    grid: Grid
    eligible: np.ndarray
    """(rows, columns)."""
    class_of_cell: np.ndarray
    productivity: np.ndarray
    """As a share of the table's yields."""
    hectares: np.ndarray
    """These three are (cells,)."""

    @cached_property
    def _foods(self) -> np.ndarray:
        return np.flatnonzero(self.products.is_food)

    @cached_property
    def _others(self) -> np.ndarray:
        return np.flatnonzero(~self.products.is_food)

    @cached_property
    def _food_bands(self) -> np.ndarray:
        """(cells, bands): the products that each cell grows today, and then foods that it has no row for."""
        lacks = np.isnan(self.products.yields[:, self._foods])
        band_count = max(1, (~lacks).sum(axis=1).max())
        return np.asarray(self._foods[np.argsort(lacks, axis=1, kind="stable")[:, :band_count]][self.class_of_cell])

    def _at(self, by_class: np.ndarray, products: np.ndarray) -> np.ndarray:
        """(cells, bands), for products that are (bands,) or (cells, bands)."""
        return np.asarray(by_class[self.class_of_cell[:, None], products])

    def _yields(self, products: np.ndarray) -> np.ndarray:
        """NaN where nothing grows."""
        yields = self._at(self.products.yields, products) * self.productivity[:, None]
        return np.where(yields > 0, yields, math.nan)

    def _unit_costs(self, products: np.ndarray) -> np.ndarray:
        spread = self._at(self.products.cost_per_hectare, products) / self._yields(products)
        return np.asarray(self._at(self.products.cost, products) + spread)

    def _bands(self, values: np.ndarray) -> np.ndarray:
        bands = np.full((values.shape[1], *self.grid.shape), math.nan, np.float32)
        bands[:, self.eligible] = values.T
        return bands

    def _raster(self, values: np.ndarray, products: np.ndarray | None = None) -> Raster:
        names = [] if products is None else self._names(products).tolist()
        return Raster(self.grid, self._bands(values), math.nan, raster_styles.ramp(values[:, 0]), band_names=names)

    def _names(self, products: np.ndarray) -> np.ndarray:
        return np.array(self.products.names, object)[products]

    def commodity(self) -> Raster:
        is_grown = self._yields(self._food_bands) > 0
        codes = np.where(is_grown, np.cumsum(self.products.is_food)[self._food_bands], NO_FOOD)
        palette = {NO_FOOD: styles.OTHERS} | {index + 1: styles.colour(index) for index in range(len(self._foods))}
        style = raster_styles.classes(palette, [tr("No food"), *self._names(self._foods)])
        return Raster(self.grid, self._bands(codes), math.nan, style)

    def food_yield(self) -> Raster:
        return self._raster(np.nan_to_num(self._yields(self._food_bands)))

    def food_cost(self) -> Raster:
        return self._raster(np.nan_to_num(self._unit_costs(self._food_bands)))

    def use_yield(self) -> Raster:
        return self._raster(self._yields(self._others), self._others)

    def use_margin(self) -> Raster:
        return self._raster(self._at(self.products.price, self._others) - self._unit_costs(self._others), self._others)

    def demand(self) -> Vector:
        products = self.products
        full_hectares = np.bincount(self.class_of_cell, self.hectares * self.productivity, len(products.classes))
        return Vector(
            {
                "commodity": np.arange(len(self._foods)) + 1,
                "name": self._names(self._foods),
                "price": np.nanmax(products.price[:, self._foods], axis=0),
                "quantity": full_hectares @ np.nan_to_num(products.yields[:, self._foods]),
                "elasticity": products.elasticity[self._foods],
            }
        )

    def uses(self) -> Vector:
        centres = {column: values[self._others] for column, values in self.products.centres.items()}
        return Vector({"use": self._names(self._others), **centres})


def _read_land(inputs: Inputs, products: Products) -> _Land:
    cover = inputs.raster("COVER")
    grid = inputs.grid("COVER")
    ground = Ground(grid)
    require_memory(
        BYTES_PER_BAND_CELL * math.prod(grid.shape) * len(products.names),
        tr("A plan of {0:,} cells and {1} uses", math.prod(grid.shape), len(products.names)),
        tr("Set an extent or use coarser rasters."),
    )
    codes = cover.read(grid, Content.CLASSES)
    layers = [(cover.name, codes)]
    if inputs.given("PRODUCTIVITY"):
        raster = inputs.raster("PRODUCTIVITY")
        layers.append((raster.name, raster.read(grid, zero=Zero.VALUE)))
    eligible = eligibility.eligible_cells(inputs, grid, ground, layers)
    known = products.classes.astype(codes.dtype)
    _compare_classes(inputs, products, known, np.unique(codes[eligible]))
    eligible &= np.isin(codes, known)
    cells = np.argwhere(eligible)

    percent = np.full(len(cells), 100.0)
    if len(layers) > 1:
        name, values = layers[1]
        percent = values[eligible].astype(float)
        eligibility.refuse_negative(name, tr("productivity"), percent, cells)
        if percent.max() <= 1:
            inputs.log.warn(tr('"{0}" is nowhere above 1, but is read as a percentage.', name))
    return _Land(
        products, grid, eligible, np.searchsorted(known, codes[eligible]), percent / 100, ground.hectares(cells)
    )


def _compare_classes(inputs: Inputs, products: Products, known: np.ndarray, found: np.ndarray) -> None:
    """Say which classes only the table has, and which only the raster."""

    def shown(codes: np.ndarray) -> str:
        return ", ".join(map(figure, codes[:MOST_CLASSES_SHOWN].tolist())) + ", …" * (len(codes) > MOST_CLASSES_SHOWN)

    names = (products.table, inputs.raster("COVER").name)
    absent = np.setdiff1d(known, found)
    if len(absent) == len(known):
        raise InputError(tr('No cover of "{0}" occurs in "{1}", whose classes are {2}.', *names, shown(found)))
    if len(absent):
        inputs.log.warn(tr('These covers of "{0}" are on no eligible cell of "{1}": {2}.', *names, shown(absent)))
    if len(unlisted := np.setdiff1d(found, known)):
        inputs.log.warn(
            tr('"{0}" has no row for these classes of "{1}", so they are left out: {2}.', *names, shown(unlisted))
        )
