"""The demand curves and the limits, which are all that the regions share."""

import math
from typing import NamedTuple

import numpy as np

from ..core.mip import Model, Term
from .instance import Rules
from .problem import Problem
from .tuning import CORNER_SPACING, DEMAND_REACH


class Curve(NamedTuple):
    """One commodity's demand."""

    prices: np.ndarray
    """(steps,): falling."""
    sold: np.ndarray
    """(steps + 1,): the quantity at each corner, from 0."""
    worth: np.ndarray
    """(steps + 1,): the area under the curve up to each corner."""
    known: np.ndarray
    """(steps + 1,): the corners that the master has. With fewer it undervalues food, and so stays a restriction."""


class MarketRows(NamedTuple):
    """The markets' part of a model."""

    rows: slice
    sold: np.ndarray
    """The variable of each step. The next three arrays have an entry for each of these."""
    commodity: np.ndarray
    starts: np.ndarray
    widths: np.ndarray


class Markets:
    """The buyers' side of the problem."""

    def __init__(self, problem: Problem, rules: Rules) -> None:
        self._rules = rules
        self._curves = []
        today = problem.grown()
        for commodity, most in enumerate(DEMAND_REACH * today):
            prices, widths = problem.demand.curve(commodity)
            sold = np.minimum(np.append(0, np.cumsum(widths)), most)
            reached = np.diff(sold) > 0
            prices = prices[reached]
            sold = sold[np.append(True, reached)]
            known = np.arange(len(sold)) % CORNER_SPACING == 0
            known[-1] = True
            self._curves.append(Curve(prices, sold, np.append(0, np.cumsum(prices * np.diff(sold))), known))
        self.todays_multipliers = np.append(problem.demand.prices_at(today), np.zeros(len(rules.maximum) + 1))
        """(rows,): the prices with every cell farmed, and no limit binding."""
        self.todays_worth = self.worth(today)

    def worth(self, products: np.ndarray) -> float:
        """The area under the curves, for products by row."""
        pairs = zip(products, self._curves, strict=False)
        return float(sum(np.interp(quantity, curve.sold, curve.worth) for quantity, curve in pairs))

    def surplus(self, multipliers: np.ndarray) -> float:
        """What buyers gain, and the limits earn, at these prices. The corners around the prices become known."""
        total = float(multipliers[self._rules.limit_rows] @ self._rules.maximum)
        for price, curve in zip(multipliers, self._curves, strict=False):
            corner = int(np.count_nonzero(curve.prices > price))
            curve.known[max(0, corner - 1) : corner + 2] = True
            total += float((curve.prices[:corner] - price) @ np.diff(curve.sold[: corner + 1]))
        return total

    def add_to(
        self, model: Model, made: Term, fixed: np.ndarray, units: np.ndarray, all_steps: bool, penalty: float = math.inf
    ) -> MarketRows:
        """Add the sales, and the rows: no more is sold than is grown, and no limit is passed.

        made: the row, variable and product of each of the model's terms.
        fixed: (rows,), the products that are made besides.
        units: (rows,), by which each row is divided.
        all_steps: False keeps to the known corners.
        penalty: for each unit beyond a limit.
        """
        rules = self._rules
        corners = [slice(None) if all_steps else curve.known for curve in self._curves]
        sold = [curve.sold[own] for curve, own in zip(self._curves, corners, strict=True)]
        worth = np.concatenate([np.diff(curve.worth[own]) for curve, own in zip(self._curves, corners, strict=True)])
        widths = np.concatenate([np.diff(own) for own in sold])
        commodity = np.repeat(np.arange(rules.commodities), [len(own) - 1 for own in sold])
        sales = model.add_variables(-worth / widths * units[commodity], upper=widths / units[commodity])

        rows, variables, products = (np.asarray(part) for part in made)
        signs = np.where(rows < rules.commodities, 1, -1)
        terms: list[Term] = [(rows, variables, signs * products / units[rows]), (commodity, sales, -1.0)]
        limits = np.arange(rules.row_count)[rules.limit_rows]
        if penalty < math.inf:
            terms.append((limits, model.add_variables(penalty * units[limits]), 1.0))
        least = np.concatenate([-fixed[: rules.commodities], fixed[limits] - rules.maximum, [-math.inf]])
        added = model.add_rows(rules.row_count, *terms, lower=least / units)
        return MarketRows(added, sales, commodity, np.concatenate([own[:-1] for own in sold]), widths)
