"""The tables of `allocus:landuse`: demand, uses and limits."""

import math
from dataclasses import dataclass

import numpy as np

from ...solvers.core.errors import InputError, figure
from ...solvers.core.language import tr
from ...solvers.core.names import listed
from ...solvers.land_use.problem import NO_LIMIT, Demand, Uses
from ..framework.inputs import Inputs
from ..framework.table_input import Column, TableInput
from ..framework.tables import Table
from ..gis.tables.ids import id_text

MOST_USES = 253
"""The raster of main uses has one byte a cell."""
QUANTITY_REACH = 1.2
PRICE_REACH = 4.0
"""An elastic curve runs to these multiples of today's quantity and of today's price."""
PAPER_THRESHOLD = 300
"""The paper counts it in cells, and its centres cost nothing."""
DEMAND = TableInput(
    "DEMAND",
    tr("Demand"),
    tr("A row for each step of a food's demand curve, or one row with today's price and quantity and an elasticity."),
    (
        Column("commodity", tr("Commodity"), tr("The food's code in the commodity raster."), required=True),
        Column("name", tr("Name"), tr("What the results call the food.")),
        Column("price", tr("Price"), tr("What is paid for one unit, in this step or today."), required=True),
        Column("quantity", tr("Quantity"), tr("The units that are bought at that price."), required=True),
        Column(
            "elasticity",
            tr("Elasticity"),
            tr("The percentage by which demand changes when the price rises 1%, below 0."),
        ),
    ),
)
CENTRE_COLUMNS = (
    Column(
        "threshold",
        tr("Threshold"),
        tr("The least product that a centre takes in. A use with none needs no centre."),
    ),
    Column("centre_cost", tr("Centre's cost"), tr("The cost of each centre that opens for the use.")),
    Column("maximum", tr("Maximum"), tr("The most of the use's product in the whole study area.")),
)
"""The table of products has these too."""
USES = TableInput(
    "USES",
    tr("Other uses"),
    tr("A row for each band of the other uses' rasters, in the bands' order."),
    (
        Column("use", tr("Use"), tr("The use's name."), required=True),
        *CENTRE_COLUMNS,
        Column("limit", tr("Limit"), tr("The name of a limit that the use shares with others, in place of a maximum.")),
    ),
    start=[
        (name, PAPER_THRESHOLD, "", "", "")
        for name in (tr("Wood for power"), tr("Wheat for power"), tr("Wood for fuel"), tr("Wheat for fuel"))
    ],
    credit=tr("Nazari and others (2015)"),
)
LIMITS = TableInput(
    "LIMITS",
    tr("Shared limits"),
    tr("A row for each cap on the total product of several uses."),
    (
        Column("limit", tr("Limit"), tr("The name by which the uses refer to it."), required=True),
        Column("maximum", tr("Maximum"), tr("The most product of those uses together."), required=True),
    ),
    optional=True,
)


@dataclass(frozen=True)
class Markets:
    """The demand, and what its commodities are called."""

    table: str
    """The layer's name."""
    demand: Demand
    codes: np.ndarray
    """Of each commodity, in rising order."""
    names: list[str]
    curves: dict[int, tuple[float, float, float]]
    """For each commodity that has an elasticity: today's price and quantity, and that elasticity."""

    def smooth_prices(self, quantities: np.ndarray) -> np.ndarray:
        """On the curves themselves. A step's price is that of its middle, which would miss today's."""
        prices = self.demand.prices_at(quantities)
        for commodity, (price, quantity, elasticity) in self.curves.items():
            if 0 < quantities[commodity] <= QUANTITY_REACH * quantity:
                with np.errstate(over="ignore"):
                    rise = (quantities[commodity] / quantity) ** (1 / elasticity)
                prices[commodity] = price * min(rise, PRICE_REACH)
        return prices


def read_demand(inputs: Inputs) -> Markets:
    """A row with an elasticity becomes `STEPS` steps."""
    table = DEMAND.read(inputs)
    codes, commodity = np.unique(table.numbers("commodity", least=-math.inf), return_inverse=True)
    price = table.numbers("price")
    quantity = table.numbers("quantity")
    elasticity = table.numbers("elasticity", math.nan, least=-math.inf)
    elastic = ~np.isnan(elasticity)
    for row in np.flatnonzero(elastic).tolist():
        code = figure(codes[commodity[row]])
        start = tr("{0} (commodity {1}) has the elasticity {2}", table.label(row), code, figure(elasticity[row]))
        if elasticity[row] >= 0:
            raise InputError(tr("{0}. It must be negative, since less is bought at a higher price.", start))
        if np.count_nonzero(commodity == commodity[row]) > 1:
            raise InputError(tr("{0}, but the commodity has other rows too. Give it steps or one elastic row.", start))
    steps = inputs.count("STEPS")
    midpoints = (np.arange(steps) + 0.5) / steps * QUANTITY_REACH
    with np.errstate(over="ignore"):
        rises = np.minimum(midpoints ** (1 / elasticity[elastic, None]), PRICE_REACH)
    demand = Demand(
        np.append(commodity[~elastic], np.repeat(commodity[elastic], steps)),
        np.append(price[~elastic], price[elastic, None] * rises),
        np.append(quantity[~elastic], np.repeat(quantity[elastic] * QUANTITY_REACH / steps, steps)),
    )
    curves = {int(commodity[row]): (price[row], quantity[row], elasticity[row]) for row in np.flatnonzero(elastic)}
    return Markets(table.name, demand, codes, _commodity_names(table, codes, commodity), curves)


def _commodity_names(table: Table, codes: np.ndarray, commodity: np.ndarray) -> list[str]:
    """The first name among each one's rows."""
    names = [""] * len(codes)
    for index, name in zip(commodity.tolist(), table.column("name", optional=True), strict=True):
        names[index] = names[index] or id_text(name)
    return [name or tr("Commodity {0}", figure(code)) for name, code in zip(names, codes, strict=True)]


def read_uses(inputs: Inputs) -> tuple[Uses, list[str]]:
    """The uses, and the names of the limits."""
    table = USES.read(inputs)
    names = _unique_names(table, "use")
    if len(names) > MOST_USES:
        raise InputError(tr('"{0}" has {1} uses. At most {2} are possible.', table.name, len(names), MOST_USES))
    for name in ("USE_YIELD", "USE_MARGIN"):
        if (raster := inputs.raster(name)).bands != len(names):
            raise InputError(
                tr(
                    '{0}: "{1}" has {2} bands, but "{3}" has {4} rows. Each use needs one band.',
                    inputs.label(name),
                    raster.name,
                    raster.bands,
                    table.name,
                    len(names),
                )
            )
    limit, maximum, limit_names = _read_limits(inputs, table, names)
    threshold, centre_cost = _read_centres(inputs, table, names)
    return Uses(threshold, centre_cost, limit, maximum, names), limit_names


def _read_centres(inputs: Inputs, table: Table, names: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """Each use's threshold and centre cost."""
    threshold = table.numbers("threshold", math.nan)
    given_cost = table.numbers("centre_cost", math.nan)
    cost = np.nan_to_num(given_cost)
    needs_centre = ~np.isnan(threshold)
    if (given_cost[needs_centre] >= 0).any():
        table.warn_of_empty(np.flatnonzero(needs_centre & np.isnan(given_cost)).tolist(), "centre_cost", 0.0)
    if len(unused := np.flatnonzero(~needs_centre & (cost > 0))):
        inputs.log.warn(
            tr("There is a centre_cost but no threshold, and so no centre, for {0}.", listed(names, unused))
        )
    elif not needs_centre.any():
        inputs.log.warn(tr('No use of "{0}" has a threshold, so none needs a centre.', table.name))
    if len(free := np.flatnonzero((threshold == 0) & (cost == 0))):
        inputs.log.warn(
            tr(
                "The threshold and the centre_cost are both 0 for {0}, so a centre opens in every region where one "
                "cell gains.",
                listed(names, free),
            )
        )
    return threshold, cost


def _read_limits(inputs: Inputs, uses: Table, names: list[str]) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Each use's limit, and each limit's maximum and name. A use's own maximum is a limit of that use's name."""
    limits: list[str] = []
    maximum = np.zeros(0)
    if LIMITS.given(inputs):
        table = LIMITS.read(inputs)
        limits = _unique_names(table, "limit")
        maximum = table.numbers("maximum")
    positions = {name.casefold(): index for index, name in enumerate(limits)} | {"": NO_LIMIT}
    named = [id_text(name) for name in uses.column("limit", optional=True)]
    for row, name in enumerate(named):
        if name.casefold() not in positions:
            known = (
                tr("The limits are {0}.", listed(limits, range(len(limits))))
                if limits
                else tr("No table of limits is given.")
            )
            raise InputError(
                tr('{0} ("{1}") names the unknown limit "{2}". {3}', uses.label(row), names[row], name, known)
            )
    limit = np.array([positions[name.casefold()] for name in named])
    if len(unnamed := np.setdiff1d(np.arange(len(limits)), limit)):
        inputs.log.warn(tr("No use names these limits, so they cap nothing: {0}.", listed(limits, unnamed)))

    own_maximum = uses.numbers("maximum", math.nan)
    has_own = ~np.isnan(own_maximum)
    if len(both := np.flatnonzero(has_own & (limit != NO_LIMIT))):
        inputs.log.warn(
            tr("The maximum of a use that names a limit is not used, as for {0}.", listed(names, both)),
        )
    rows = np.flatnonzero(has_own & (limit == NO_LIMIT))
    limit[rows] = len(limits) + np.arange(len(rows))
    return limit, np.append(maximum, own_maximum[rows]), limits + [names[row] for row in rows]


def _unique_names(table: Table, column: str) -> list[str]:
    names = [id_text(name) for name in table.column(column)]
    seen = {""}
    for row, name in enumerate(names):
        if name.casefold() in seen:
            fault = tr('repeats the {0} "{1}"', column, name) if name else tr("has an empty {0}", column)
            raise InputError(tr("{0} {1}. Give each a name of its own.", table.label(row), fault))
        seen.add(name.casefold())
    return names
