"""The table of `allocus:landuseinputs`: what each class of land cover can produce, and at what price."""

import math
from dataclasses import dataclass

import numpy as np

from ...solvers.core.errors import InputError, figure
from ...solvers.core.language import tr
from ...solvers.core.names import listed
from ..framework.inputs import Inputs
from ..framework.table_input import Column, TableInput
from ..framework.tables import Table
from ..gis.tables.ids import id_text
from . import tables

CENTRE_COLUMNS = tuple(column.name for column in tables.CENTRE_COLUMNS)
"""Those that are passed on to the table of uses."""
PRODUCTS = TableInput(
    "PRODUCTS",
    tr("Products"),
    tr("A row for each class of land cover and each product that it can give."),
    (
        Column("cover", tr("Class"), tr("The class's code in the land-cover raster."), required=True),
        Column("product", tr("Product"), tr("The product's name."), required=True),
        Column("yield", tr("Yield"), tr("The units that a hectare gives."), required=True),
        Column("price", tr("Price"), tr("Today's price of one unit."), required=True),
        Column(
            "elasticity",
            tr("Elasticity"),
            tr("Below 0 for a food that is grown today, and empty for a new use."),
            required=True,
        ),
        Column("cost", tr("Cost per unit"), tr("The cost of producing one unit.")),
        Column("cost_per_ha", tr("Cost per ha"), tr("The cost of a hectare, whatever it gives.")),
        *tables.CENTRE_COLUMNS,
    ),
)


@dataclass(frozen=True)
class Products:
    """A product is a *food*, which is grown today and has a demand curve, or else another use."""

    table: str
    """The layer's name."""
    names: list[str]
    classes: np.ndarray
    """The codes of land cover that have a row, in rising order."""
    yields: np.ndarray
    """Per hectare. This and the next three are (classes, products), and NaN where there is no row."""
    price: np.ndarray
    cost: np.ndarray
    """These two are for each unit of product."""
    cost_per_hectare: np.ndarray
    elasticity: np.ndarray
    """(products,): NaN for what is no food."""
    centres: dict[str, np.ndarray]
    """(products,), for each of `CENTRE_COLUMNS`."""

    @property
    def is_food(self) -> np.ndarray:
        """(products,)."""
        return np.asarray(~np.isnan(self.elasticity))


def read_products(inputs: Inputs) -> Products:
    """What belongs to a product as a whole, such as its threshold, need stand in only one of its rows."""
    table = PRODUCTS.read(inputs)
    classes, class_of_row = np.unique(table.numbers("cover", least=-math.inf), return_inverse=True)
    names, product_of_row = _products(table, classes[class_of_row])

    def by_class(values: np.ndarray) -> np.ndarray:
        matrix = np.full((len(classes), len(names)), math.nan)
        matrix[class_of_row, product_of_row] = values
        return matrix

    def by_product(column: str, values: np.ndarray) -> np.ndarray:
        found = np.full(len(names), math.nan)
        for row in np.flatnonzero(~np.isnan(values)).tolist():
            product = product_of_row[row]
            if not math.isnan(found[product]) and found[product] != values[row]:
                raise InputError(
                    tr(
                        '{0} gives "{1}" the {2} {3}, but an earlier row gives {4}. Keep one.',
                        table.label(row),
                        names[product],
                        column,
                        figure(values[row]),
                        figure(found[product]),
                    )
                )
            found[product] = values[row]
        return found

    elasticities = table.numbers("elasticity", math.nan, least=-math.inf)
    for row in np.flatnonzero(elasticities >= 0).tolist():
        start = tr("{0} has the elasticity {1}", table.label(row), figure(elasticities[row]))
        raise InputError(tr("{0}. It must be negative, since less is bought at a higher price.", start))
    elasticity = by_product("elasticity", elasticities)
    price = table.numbers("price")
    by_product("price", np.where(np.isnan(elasticity[product_of_row]), math.nan, price))  # A food has one market.
    products = Products(
        table.name,
        names,
        classes,
        by_class(table.numbers("yield")),
        by_class(price),
        by_class(table.numbers("cost", 0.0, least=-math.inf)),
        by_class(table.numbers("cost_per_ha", 0.0, least=-math.inf)),
        elasticity,
        {column: by_product(column, table.numbers(column, math.nan)) for column in CENTRE_COLUMNS},
    )
    _check_kinds(inputs, products)
    return products


def _products(table: Table, covers: np.ndarray) -> tuple[list[str], np.ndarray]:
    """Their names as first written, and each row's."""
    names: dict[str, str] = {}
    keys = []
    seen = set()
    for row, name in enumerate(map(id_text, table.column("product"))):
        key = name.casefold()
        if not name:
            fault = tr("has an empty {0}. Fill it in, or leave it out of the layer.", "product")
            raise InputError(f"{table.label(row)} {fault}")
        if (key, covers[row]) in seen:
            raise InputError(
                tr('{0} repeats "{1}" on the cover {2}. Keep one.', table.label(row), name, figure(covers[row]))
            )
        seen.add((key, covers[row]))
        names.setdefault(key, name)
        keys.append(key)
    return list(names.values()), np.array([list(names).index(key) for key in keys])


def _check_kinds(inputs: Inputs, products: Products) -> None:
    """There must be foods and other uses, and only those can have centres."""
    is_food = products.is_food
    if is_food.all() or not is_food.any():
        raise InputError(
            tr(
                '"{0}" needs a product with an elasticity, which is grown today, and one without: another use.',
                products.table,
            )
        )
    for column, values in products.centres.items():
        for product in np.flatnonzero(is_food & ~np.isnan(values)).tolist():
            raise InputError(
                tr(
                    'In "{0}", "{1}" has an elasticity and a {2}. A food that is grown today cannot have the second.',
                    products.table,
                    products.names[product],
                    column,
                )
            )
    foods, others = (listed(products.names, np.flatnonzero(kind), len(is_food)) for kind in (is_food, ~is_food))
    inputs.log.note(tr("Grown today: {0}. Other uses: {1}.", foods, others))
    if not (np.nan_to_num(products.cost).any() or np.nan_to_num(products.cost_per_hectare).any()):
        inputs.log.warn(tr('"{0}" has no cost and no cost_per_ha, so growing is free.', products.table))
