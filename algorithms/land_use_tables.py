"""The tables of `allocus:landuse`: demand, uses and limits."""

import math
from dataclasses import dataclass

import numpy as np

from ..solvers.core.errors import InputError, figure
from ..solvers.core.names import listed
from ..solvers.land_use.problem import NO_LIMIT, Demand, Uses
from .gis.ids import id_text
from .gis.tables import Table
from .inputs import Inputs

MOST_USES = 253
"""The raster of main uses has one byte a cell."""
REACH, DEAREST = 1.2, 4.0
"""An elastic curve runs to this multiple of today's quantity, and up to this multiple of today's price."""


@dataclass(frozen=True)
class Markets:
    name: str
    demand: Demand
    codes: np.ndarray
    """Of each commodity, in rising order."""


def read_demand(inputs: Inputs) -> Markets:
    table = Table(inputs, "DEMAND")
    codes, commodity = np.unique(table.numbers("commodity", least=-math.inf), return_inverse=True)
    price, quantity = table.numbers("price"), table.numbers("quantity")
    elasticity = table.numbers("elasticity", math.nan, least=-math.inf)
    elastic = ~np.isnan(elasticity)
    for row in np.flatnonzero(elastic).tolist():
        code = figure(codes[commodity[row]])
        start = f"{table.label(row)} (commodity {code}) has the elasticity {figure(elasticity[row])}"
        if elasticity[row] >= 0:
            raise InputError(f"{start}. It must be negative, since less is bought at a higher price.")
        if np.count_nonzero(commodity == commodity[row]) > 1:
            raise InputError(f"{start}, but the commodity has other rows too. Give it steps or one elastic row.")
    steps = inputs.count("STEPS")
    with np.errstate(over="ignore"):
        rises = np.minimum(((np.arange(steps) + 0.5) / steps * REACH) ** (1 / elasticity[elastic, None]), DEAREST)
    demand = Demand(
        np.append(commodity[~elastic], np.repeat(commodity[elastic], steps)),
        np.append(price[~elastic], price[elastic, None] * rises),
        np.append(quantity[~elastic], np.repeat(quantity[elastic] * REACH / steps, steps)),
    )
    return Markets(table.name, demand, codes)


def read_uses(inputs: Inputs) -> tuple[Uses, list[str]]:
    """The uses, and the names of the limits."""
    table, limits, maximum = Table(inputs, "USES"), list[str](), np.zeros(0)
    names = _names(table, "use")
    if len(names) > MOST_USES:
        raise InputError(f'"{table.name}" has {len(names)} uses. At most {MOST_USES} are possible.')
    for name in ("USE_YIELD", "USE_MARGIN"):
        if (raster := inputs.raster(name)).bands != len(names):
            raise InputError(
                f'{inputs.label(name)}: "{raster.name}" has {raster.bands} bands, but "{table.name}" has {len(names)} '
                "rows. Each use needs one band."
            )
    if inputs.given("LIMITS"):
        caps = Table(inputs, "LIMITS")
        limits, maximum = _names(caps, "limit"), caps.numbers("maximum")
    positions = {name.casefold(): index for index, name in enumerate(limits)} | {"": NO_LIMIT}
    named = [id_text(name) for name in table.column("limit", optional=True)]
    for row, name in enumerate(named):
        if name.casefold() not in positions:
            known = (
                f"The limits are {listed(limits, range(len(limits)))}." if limits else "No table of limits is given."
            )
            raise InputError(f'{table.label(row)} ("{names[row]}") names the unknown limit "{name}". {known}')
    threshold, cost = table.numbers("threshold", math.nan), table.numbers("centre_cost", 0.0)
    if len(idle := np.flatnonzero(np.isnan(threshold) & (cost > 0))):
        inputs.log.warn(f"There is a centre_cost but no threshold, and so no centre, for {listed(names, idle)}.")
    return Uses(threshold, cost, np.array([positions[name.casefold()] for name in named]), maximum, names), limits


def _names(table: Table, column: str) -> list[str]:
    names, seen = [id_text(name) for name in table.column(column)], {""}
    for row, name in enumerate(names):
        if name.casefold() in seen:
            fault = f'repeats the {column} "{name}"' if name else f"has an empty {column}"
            raise InputError(f"{table.label(row)} {fault}. Give each a name of its own.")
        seen.add(name.casefold())
    return names
