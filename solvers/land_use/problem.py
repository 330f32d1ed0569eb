"""The land-use problem and its solution."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.errors import InputError
from ..core.language import tr
from ..core.names import check_lengths, check_numbers

FOOD = 0
"""The other uses are numbered from 1."""
NO_REGION = NO_LIMIT = -1
MOST_CENTRE_TYPES = 62


@dataclass(frozen=True)
class Demand:
    """Steps in any order. A commodity's dearest are sold first, and what is grown beyond them earns nothing."""

    commodity: np.ndarray
    price: np.ndarray
    quantity: np.ndarray

    def __post_init__(self) -> None:
        check_lengths(len(self.commodity), tr("steps of demand"), price=self.price, quantity=self.quantity)
        for values, what in (
            (self.commodity, tr("commodity")),
            (self.price, tr("price")),
            (self.quantity, tr("quantity")),
        ):
            check_numbers(values, what, tr("Step"))

    @property
    def commodities(self) -> int:
        return int(self.commodity.max(initial=-1)) + 1

    def curve(self, commodity: int) -> tuple[np.ndarray, np.ndarray]:
        """Its steps' prices and widths, dearest first."""
        own = np.flatnonzero((self.commodity == commodity) & (self.quantity > 0))
        own = own[np.argsort(-self.price[own], kind="stable")]
        return self.price[own], self.quantity[own]

    def prices_at(self, quantities: np.ndarray) -> np.ndarray:
        """Of each commodity's last unit."""
        curves = (self.curve(commodity) for commodity in range(len(quantities)))
        return np.array(
            [
                np.append(prices, 0)[np.searchsorted(np.cumsum(widths), quantity * (1 - 1e-6))]
                for (prices, widths), quantity in zip(curves, quantities, strict=True)
            ]
        )


@dataclass(frozen=True)
class Uses:
    threshold: np.ndarray
    """The least product of a centre. NaN for a use that needs none."""
    centre_cost: np.ndarray
    limit: np.ndarray
    """The entry of `maximum` that each counts against, or `NO_LIMIT`."""
    maximum: np.ndarray
    names: Sequence[str] = ()

    def __post_init__(self) -> None:
        check_lengths(len(self.threshold), tr("uses"), centre_cost=self.centre_cost, limit=self.limit)
        check_numbers(np.where(self.need_centres, self.threshold, 0), tr("threshold"), tr("Use"), self.names)
        check_numbers(self.centre_cost, tr("centre cost"), tr("Use"), self.names)
        check_numbers(self.maximum, tr("maximum"), tr("Limit"))
        if ((self.limit < NO_LIMIT) | (self.limit >= len(self.maximum))).any():
            raise InputError(tr("A use names a limit that is not among the {0}.", len(self.maximum)))
        if self.need_centres.sum() > MOST_CENTRE_TYPES:
            raise InputError(tr("{0} uses need centres. At most {1} may.", self.need_centres.sum(), MOST_CENTRE_TYPES))

    @property
    def need_centres(self) -> np.ndarray:
        return np.asarray(~np.isnan(self.threshold))


@dataclass(frozen=True)
class Problem:
    commodity: np.ndarray
    food_yield: np.ndarray
    food_cost: np.ndarray
    """These three are by cell. Yields are of the whole cell; costs and margins are per unit of product."""
    use_yield: np.ndarray
    use_margin: np.ndarray
    """(cells, uses). NaN in either bars that use there."""
    region: np.ndarray
    demand: Demand
    uses: Uses
    blocks: np.ndarray | None = None
    """Cells with the same block, region and commodity are merged, and get the same shares."""

    def __post_init__(self) -> None:
        cells, shape = len(self.commodity), (len(self.commodity), len(self.uses.threshold))
        by_cell = {"food_yield": self.food_yield, "food_cost": self.food_cost, "region": self.region}
        check_lengths(cells, tr("cells"), blocks=self.blocks, **by_cell)
        if not cells or self.use_yield.shape != shape or self.use_margin.shape != shape:
            raise InputError(tr("The uses' yields and margins must have the shape {0}, with at least one cell.", shape))
        check_numbers(self.food_yield, tr("food yield"), tr("Cell"))
        check_numbers(self.food_cost, tr("food cost"), tr("Cell"), least=-math.inf)
        if (self.use_yield < 0).any() or np.isinf(self.use_yield).any() or np.isinf(self.use_margin).any():
            raise InputError(tr("A use's yield is negative, or a yield or margin is infinite."))
        if not 0 <= self.commodity.min() <= self.commodity.max() < self.demand.commodities:
            raise InputError(
                tr("Commodities must be numbered from 0 to {0}, as in the demand.", self.demand.commodities - 1)
            )

    @property
    def regions(self) -> int:
        return int(self.region.max()) + 1

    def products(self, plan: "Solution") -> np.ndarray:
        """Of each of the plan's shares."""
        yields, other = self.food_yield[plan.cells].astype(float), plan.uses != FOOD
        yields[other] = self.use_yield[plan.cells[other], plan.uses[other] - 1]
        return np.asarray(yields * plan.shares)


@dataclass(frozen=True)
class Solution:
    cells: np.ndarray
    uses: np.ndarray
    shares: np.ndarray
    """Each entry gives this share of a cell to a use. What is left of a cell is idle."""
    centres: np.ndarray
    """(regions, uses): whether there is one."""
    shadow_prices: np.ndarray
    """Of each limit: about what one more unit would gain, with the centres as they are."""
