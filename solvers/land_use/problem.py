"""The land-use problem and its solution, and a comparison of thresholds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.errors import InputError
from ..core.language import tr
from ..core.names import check_lengths, check_numbers
from ..core.result import Result
from ..core.tolerances import VERIFIED_EXCESS

FOOD = 0
"""In a solution. The other uses are numbered from 1."""
NO_REGION = -1
NO_LIMIT = -1
MOST_CENTRE_TYPES = 62
"""A set of centres is the bits of one signed integer."""
BINDING = 1e-4
"""A limit binds where less than this share of it is left. A plan that is within a gap need not fill it exactly."""


@dataclass(frozen=True)
class Demand:
    """Steps in any order. A commodity's dearest are sold first, and what is grown beyond them earns nothing."""

    commodity: np.ndarray
    """(steps,): numbered from 0."""
    price: np.ndarray
    """(steps,): for each unit of product."""
    quantity: np.ndarray
    """(steps,): the step's width, in units of product."""

    def __post_init__(self) -> None:
        check_lengths(len(self.commodity), tr("steps of demand"), price=self.price, quantity=self.quantity)
        check_numbers(self.commodity, tr("commodity"), tr("Step"))
        check_numbers(self.price, tr("price"), tr("Step"))
        check_numbers(self.quantity, tr("quantity"), tr("Step"))

    @property
    def commodities(self) -> int:
        """How many there are."""
        return int(self.commodity.max(initial=-1)) + 1

    def curve(self, commodity: int) -> tuple[np.ndarray, np.ndarray]:
        """Its steps' prices and widths, dearest first."""
        own = np.flatnonzero((self.commodity == commodity) & (self.quantity > 0))
        own = own[np.argsort(-self.price[own], kind="stable")]
        return self.price[own], self.quantity[own]

    def prices_at(self, quantities: np.ndarray) -> np.ndarray:
        """(commodities,): the price of the last unit of each one's quantity."""
        found = np.zeros(len(quantities))
        for commodity, quantity in enumerate(quantities):
            prices, widths = self.curve(commodity)
            step = np.searchsorted(np.cumsum(widths), quantity * (1 - VERIFIED_EXCESS))
            found[commodity] = np.append(prices, 0)[step]
        return found


@dataclass(frozen=True)
class Uses:
    """What land can turn to from food, and the limits on that."""

    threshold: np.ndarray
    """(uses,): the least product of a centre. NaN for a use that needs none."""
    centre_cost: np.ndarray
    """(uses,): of each centre that opens."""
    limit: np.ndarray
    """(uses,): the entry of `maximum` that each counts against, or `NO_LIMIT`."""
    maximum: np.ndarray
    """(limits,): of the summed product of the uses that count against each."""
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
        """(uses,): a flag each."""
        return np.asarray(~np.isnan(self.threshold))


@dataclass(frozen=True)
class Problem:
    """Share each cell between food and other uses, and open centres, for the greatest value.

    The value is the area under the demand curves − food costs + the other uses' margins − the centres' costs.
    Yields are of the whole cell. Costs and margins are for each unit of product.
    """

    commodity: np.ndarray
    """(cells,): what each grows when it is farmed. Or (cells, products), where farming yields several at once."""
    food_yield: np.ndarray
    """In the shape of `commodity`. A cell with fewer products than others has yields of 0."""
    food_cost: np.ndarray
    """In the shape of `commodity`."""
    use_yield: np.ndarray
    """(cells, uses). NaN bars that use there."""
    use_margin: np.ndarray
    """(cells, uses). NaN bars that use there."""
    region: np.ndarray
    """(cells,): numbered from 0, or `NO_REGION`. A centre is supplied from its own region."""
    demand: Demand
    uses: Uses
    blocks: np.ndarray | None = None
    """(cells,): cells with the same block, region and commodities are merged, and get the same shares."""
    positions: np.ndarray | None = None
    """(cells, 2), in any unit. Of a region's cells that are alike, those nearest to a centre then supply it."""

    def __post_init__(self) -> None:
        cells = len(self.commodity)
        shape = (cells, len(self.uses.threshold))
        check_lengths(cells, tr("cells"), blocks=self.blocks, region=self.region)
        if self.positions is not None and self.positions.shape != (cells, 2):
            raise InputError(tr("The positions must have the shape {0}.", (cells, 2)))
        if not self.commodity.shape == self.food_yield.shape == self.food_cost.shape:
            raise InputError(
                tr("The food's yields and costs must have the commodities' shape {0}.", self.commodity.shape)
            )
        if not self.commodity.size or self.use_yield.shape != shape or self.use_margin.shape != shape:
            raise InputError(tr("The uses' yields and margins must have the shape {0}, with at least one cell.", shape))
        for yields, costs in zip(by_product(self.food_yield).T, by_product(self.food_cost).T, strict=True):
            check_numbers(yields, tr("food yield"), tr("Cell"))
            check_numbers(costs, tr("food cost"), tr("Cell"), least=-math.inf)
        if (self.use_yield < 0).any() or np.isinf(self.use_yield).any() or np.isinf(self.use_margin).any():
            raise InputError(tr("A use's yield is negative, or a yield or margin is infinite."))
        if not 0 <= self.commodity.min() <= self.commodity.max() < self.demand.commodities:
            raise InputError(
                tr("Commodities must be numbered from 0 to {0}, as in the demand.", self.demand.commodities - 1)
            )

    @property
    def regions(self) -> int:
        """How many there are."""
        return int(self.region.max()) + 1

    def products(self, plan: "Solution") -> np.ndarray:
        """What each of the plan's shares produces. For food that is the sum of the cell's commodities."""
        yields = by_product(self.food_yield)[plan.cells].sum(axis=1, dtype=float)
        other = plan.uses != FOOD
        yields[other] = self.use_yield[plan.cells[other], plan.uses[other] - 1]
        return np.asarray(yields * plan.shares)

    def grown(self, plan: "Solution | None" = None) -> np.ndarray:
        """(commodities,): the quantity of each in a plan, or with every cell farmed."""
        yields = by_product(self.food_yield)
        if plan is not None:
            yields = yields * np.bincount(plan.cells, plan.shares * (plan.uses == FOOD), len(yields))[:, None]
        return np.bincount(self.commodity.ravel(), yields.ravel(), self.demand.commodities)


def by_product(values: np.ndarray) -> np.ndarray:
    """A view of a `Problem`'s commodities, food yields or food costs as (cells, products)."""
    return values.reshape(len(values), -1)


@dataclass(frozen=True)
class Solution:
    """Each entry of the first three arrays gives a share of a cell to a use. What is left of a cell is idle."""

    cells: np.ndarray
    uses: np.ndarray
    """`FOOD`, or a use counted from 1."""
    shares: np.ndarray
    """Above 0, and at most 1."""
    centres: np.ndarray
    """(regions, uses): whether there is one."""
    shadow_prices: np.ndarray
    """(limits,): about what one more unit would gain, with the centres as they are."""


@dataclass(frozen=True)
class Scenarios:
    """One problem under several multiples of its thresholds."""

    problem: Problem
    factors: Sequence[float] = (0.0, 0.5, 1.0, 2.0)
    """Under 0, no use needs a centre, and none is paid for."""

    def __post_init__(self) -> None:
        if not len(self.factors):
            raise InputError(tr("There is no threshold factor."))
        check_numbers(np.array(self.factors, float), tr("threshold factor"), tr("Scenario"))

    def under(self, factor: float) -> Problem:
        """The problem of one scenario."""
        uses = self.problem.uses
        return replace(self.problem, uses=replace(uses, threshold=uses.threshold * (factor or math.nan)))


@dataclass(frozen=True)
class Scenario:
    """One row of the comparison."""

    factor: float
    result: Result[Solution]
