"""The tables of `allocus:landuse`: demand, uses and limits."""

import math
from dataclasses import dataclass

import numpy as np

from ...solvers.core.errors import InputError, figure
from ...solvers.core.language import tr
from ...solvers.core.names import listed
from ...solvers.land_use.problem import NO_LIMIT, Demand, Uses
from ..framework.inputs import Inputs
from ..framework.tables import Table
from ..gis.tables.ids import id_text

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
        start = tr("{0} (commodity {1}) has the elasticity {2}", table.label(row), code, figure(elasticity[row]))
        if elasticity[row] >= 0:
            raise InputError(tr("{0}. It must be negative, since less is bought at a higher price.", start))
        if np.count_nonzero(commodity == commodity[row]) > 1:
            raise InputError(tr("{0}, but the commodity has other rows too. Give it steps or one elastic row.", start))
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
    if inputs.given("LIMITS"):
        caps = Table(inputs, "LIMITS")
        limits, maximum = _names(caps, "limit"), caps.numbers("maximum")
    positions = {name.casefold(): index for index, name in enumerate(limits)} | {"": NO_LIMIT}
    named = [id_text(name) for name in table.column("limit", optional=True)]
    for row, name in enumerate(named):
        if name.casefold() not in positions:
            known = (
                tr("The limits are {0}.", listed(limits, range(len(limits))))
                if limits
                else tr("No table of limits is given.")
            )
            raise InputError(
                tr('{0} ("{1}") names the unknown limit "{2}". {3}', table.label(row), names[row], name, known)
            )
    threshold, cost = table.numbers("threshold", math.nan), table.numbers("centre_cost", 0.0)
    if len(idle := np.flatnonzero(np.isnan(threshold) & (cost > 0))):
        inputs.log.warn(tr("There is a centre_cost but no threshold, and so no centre, for {0}.", listed(names, idle)))
    return Uses(threshold, cost, np.array([positions[name.casefold()] for name in named]), maximum, names), limits


def _names(table: Table, column: str) -> list[str]:
    names, seen = [id_text(name) for name in table.column(column)], {""}
    for row, name in enumerate(names):
        if name.casefold() in seen:
            fault = tr('repeats the {0} "{1}"', column, name) if name else tr("has an empty {0}", column)
            raise InputError(tr("{0} {1}. Give each a name of its own.", table.label(row), fault))
        seen.add(name.casefold())
    return names
