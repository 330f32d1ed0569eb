"""Plans on parcels: their value, and their form on the problem's cells."""

import math
from dataclasses import dataclass, fields
from functools import partial

import numpy as np

from ..core.errors import InputError
from ..core.language import tr
from ..core.run import Run
from ..core.search.incumbent import Incumbent
from ..core.tolerances import ACCEPTED_EXCESS, ZERO_OBJECTIVE
from .instance import Instance
from .markets import Markets
from .problem import BINDING, FOOD, NO_REGION, Problem, Solution

NO_CENTRE = -1


@dataclass(frozen=True)
class Shares:
    """Entries of a parcel and a use, with all that is needed to count them."""

    parcel: np.ndarray
    use: np.ndarray
    share: np.ndarray
    centre: np.ndarray
    """The centre that it needs, as a flat index into (patches, centre types), or `NO_CENTRE`."""
    rows: np.ndarray
    yields: np.ndarray
    """These two are (entries, products): what the whole parcel adds to which rows. Only food has several products."""
    values: np.ndarray
    """Of the whole parcel."""

    @staticmethod
    def of(instance: Instance, index: int, parcel: np.ndarray, use: np.ndarray, share: np.ndarray) -> "Shares":
        """For parcels that are numbered within the block of this index."""
        block = instance.blocks[index]
        rules = instance.rules
        type_of_use = np.full(len(rules.row_of_use), NO_CENTRE)
        type_of_use[rules.centre_uses] = np.arange(len(rules.centre_uses))
        patch = instance.patches[index].start + np.searchsorted(block.starts, parcel, side="right") - 1
        centre = np.where(type_of_use[use] == NO_CENTRE, NO_CENTRE, patch * len(rules.centre_uses) + type_of_use[use])
        is_food = (use == FOOD)[:, None]
        rows = np.where(is_food, block.commodity[parcel], rules.row_of_use[use, None])
        yields = block.food_yield[parcel] * is_food
        yields[:, 0] += block.yields[parcel, use]
        return Shares(
            parcel + instance.first_parcels[index], use, share, centre, rows, yields, block.values[parcel, use]
        )

    @staticmethod
    def none(instance: Instance) -> "Shares":
        """All land idle."""
        return Shares.of(instance, 0, np.zeros(0, int), np.zeros(0, int), np.zeros(0))

    @staticmethod
    def today(instance: Instance) -> "Shares":
        """Each parcel that can grow food does."""
        parts = []
        for index, block in enumerate(instance.blocks):
            farmed = np.flatnonzero(block.food_yield.any(axis=1) & np.isfinite(block.values[:, FOOD]))
            parts.append(Shares.of(instance, index, farmed, np.full(len(farmed), FOOD), np.ones(len(farmed))))
        return Shares.joined(*parts)

    @staticmethod
    def joined(*parts: "Shares") -> "Shares":
        """The entries of all."""
        return Shares(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Shares)))

    def where(self, chosen: np.ndarray) -> "Shares":
        """The entries that a mask chooses."""
        indexes = np.flatnonzero(chosen)
        return Shares(*(getattr(self, field.name).take(indexes, axis=0) for field in fields(Shares)))

    def products(self, instance: Instance) -> np.ndarray:
        """(rows,)."""
        return np.bincount(self.rows.ravel(), (self.share[:, None] * self.yields).ravel(), instance.rules.row_count)

    def throughput(self, instance: Instance) -> np.ndarray:
        """(patches, centre types)."""
        return self._by_centre(instance, self.share * self.yields[:, 0])

    def centres(self, instance: Instance) -> np.ndarray:
        """(patches, centre types): whether each is needed."""
        return self._by_centre(instance, self.share) > 0

    def _by_centre(self, instance: Instance, weights: np.ndarray) -> np.ndarray:
        shape = instance.centre_shape
        return np.bincount(self.centre - NO_CENTRE, weights, math.prod(shape) + 1)[1:].reshape(shape)


@dataclass(frozen=True)
class Plan:
    """What the incumbent keeps."""

    shares: Shares
    multipliers: np.ndarray | None = None
    """(rows,): with its centres fixed, where they are known."""


def new_incumbent(instance: Instance, markets: Markets, run: Run, initial: Plan | None = None) -> Incumbent[Plan]:
    """The run's objective is minus the value. All land idle is always a plan."""
    incumbent = Incumbent(run, partial(_evaluate, instance, markets, run), initial)
    incumbent.offer(Plan(Shares.none(instance)))
    return incumbent


def _evaluate(instance: Instance, markets: Markets, run: Run, plan: Plan) -> tuple[Plan, float]:
    """Minus its value, which is infinite where it breaks a rule."""
    rules = instance.rules
    shares = plan.shares
    products = shares.products(instance)
    centres = shares.centres(instance)
    keeps_rules = (
        (shares.share > 0).all()
        and (np.bincount(shares.parcel, shares.share) <= 1 + ACCEPTED_EXCESS).all()
        and (shares.throughput(instance) >= centres * rules.threshold * (1 - ACCEPTED_EXCESS)).all()
        and (products[rules.limit_rows] <= rules.maximum * (1 + ACCEPTED_EXCESS)).all()
    )
    if not keeps_rules:
        return plan, math.inf
    worth = markets.worth(products)
    centre_costs = float((centres @ rules.centre_cost).sum())
    objective = centre_costs - worth - float(shares.share @ shares.values)
    if objective < run.best:
        terms = worth + centre_costs + float(shares.share @ np.abs(shares.values))
        run.magnitude = terms or ZERO_OBJECTIVE * markets.todays_worth  # Idle land has no terms to judge rounding by.
    return plan, objective


def from_solution(problem: Problem, instance: Instance, solution: Solution) -> Plan:
    """A user's plan, on an instance whose cells are not merged. Its centres are those that its shares need."""
    cells, uses, shares = (np.asarray(part) for part in (solution.cells, solution.uses, solution.shares))
    cell_count, use_count = problem.use_yield.shape
    if not (
        cells.shape == uses.shape == shares.shape == (cells.size,)
        and np.isin(cells, np.arange(cell_count)).all()
        and np.isin(uses, np.arange(1 + use_count)).all()
        and np.diff(np.sort(cells.astype(np.int64) * (1 + use_count) + uses)).all()
    ):
        raise InputError(
            tr("The initial plan does not fit this problem, which has {0:,} cells and {1} uses.", cell_count, use_count)
        )
    parcel_of_cell = np.empty(cell_count, int)
    parcel_of_cell[instance.cells] = np.arange(cell_count)
    parcels = parcel_of_cell[cells.astype(int)]
    order = np.argsort(parcels, kind="stable")
    order = order[shares[order] != 0]
    by_block = np.split(order, np.searchsorted(parcels[order], instance.first_parcels[1:-1]))
    parts = (
        Shares.of(instance, index, parcels[own] - instance.first_parcels[index], uses[own].astype(int), shares[own])
        for index, own in enumerate(by_block)
    )
    return Plan(Shares.joined(*parts))


def to_solution(problem: Problem, instance: Instance, plan: Plan, multipliers: np.ndarray) -> Solution:
    """The `multipliers` give the shadow prices of a plan that has none of its own."""
    rules = instance.rules
    shares = plan.shares
    if len(instance.cells) == len(instance.firsts) - 1:
        cells = instance.cells[shares.parcel]
        uses = shares.use
        amounts = shares.share
    else:
        cells, uses, amounts = _unmerged(problem, instance, shares)
    centres = np.zeros((problem.regions, len(problem.uses.threshold)), bool)
    is_region = instance.region != NO_REGION
    centres[np.ix_(instance.region[is_region], rules.centre_uses - 1)] = shares.centres(instance)[is_region]
    binds = shares.products(instance)[rules.limit_rows] >= rules.maximum * (1 - BINDING)
    shadow_prices = (multipliers if plan.multipliers is None else plan.multipliers)[rules.limit_rows]
    return Solution(cells, uses.astype(np.int16), amounts, centres, binds * shadow_prices)


def _unmerged(problem: Problem, instance: Instance, shares: Shares) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Cells, uses and shares. Each cell gets its parcel's shares, of the uses that it allows."""
    sizes = np.diff(instance.firsts)[shares.parcel]
    entry = np.repeat(np.arange(len(sizes)), sizes)
    place_in_parcel = np.arange(len(entry)) - (np.cumsum(sizes) - sizes)[entry]
    cells = instance.cells[instance.firsts[shares.parcel][entry] + place_in_parcel]
    uses = shares.use[entry]
    allowed = uses == FOOD
    other = (cells[~allowed], uses[~allowed] - 1)
    allowed[~allowed] = ~np.isnan(problem.use_yield[other] + problem.use_margin[other])
    return cells[allowed], uses[allowed], shares.share[entry[allowed]]
