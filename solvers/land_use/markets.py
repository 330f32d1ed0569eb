"""The demand curves and the limits, which are all that the regions share."""

import math

import numpy as np

from ..core.mip import Model, Term
from .land import Rules
from .problem import Demand


class Markets:
    def __init__(self, demand: Demand, rules: Rules) -> None:
        curves = [demand.curve(commodity) for commodity in range(demand.commodities)]
        self.rules, self._prices = rules, [prices for prices, _ in curves]
        self._sold = [np.append(0, np.cumsum(widths)) for _, widths in curves]
        self._worth = [np.append(0, np.cumsum(prices * widths)) for prices, widths in curves]
        self._known = [np.arange(len(sold)) % 16 == 0 for sold in self._sold]
        """The corners of each curve that a model without `all_steps` holds."""

    def worth(self, products: np.ndarray) -> float:
        """The area under the curves."""
        return float(sum(map(np.interp, products, self._sold, self._worth)))

    def surplus(self, prices: np.ndarray) -> float:
        """What buyers gain, and the limits earn, at these prices. The corners around them are noted."""
        total = float(prices[self.rules.commodities : -1] @ self.rules.maximum)
        for price, steps, sold, worth, known in zip(
            prices, self._prices, self._sold, self._worth, self._known, strict=False
        ):
            corner = int(np.count_nonzero(steps > price))
            known[max(0, corner - 1) : corner + 2] = known[-1] = True
            total += worth[corner] - price * sold[corner]
        return total

    def add_to(
        self, model: Model, made: Term, before: np.ndarray, units: np.ndarray, all_steps: bool, fine: float = math.inf
    ) -> slice:
        """A row for each price, in these `units`, on the products `made` and those made `before`. Returns their place.

        A unit beyond a limit costs the `fine`.
        """
        count, (rows, variables, amounts) = self.rules.commodities, (np.asarray(part) for part in made)
        corners = [slice(None) if all_steps else known for known in self._known]
        widths, worth = (
            [np.diff(one[own]) for one, own in zip(part, corners, strict=True)] for part in (self._sold, self._worth)
        )
        market, width = np.repeat(np.arange(count), list(map(len, widths))), np.concatenate(widths)
        sold = model.add_variables(
            -np.concatenate(worth) / np.maximum(width, 1e-300) * units[market], upper=width / units[market]
        )
        limits = np.arange(count, len(units) - 1)
        terms: list[Term] = [
            (rows, variables, np.where(rows < count, 1, -1) * amounts / units[rows]),
            (market, sold, -1.0),
        ]
        if fine < math.inf:
            terms.append((limits, model.add_variables(fine * units[limits]), 1.0))
        least = np.concatenate([-before[:count], before[limits] - self.rules.maximum, [-math.inf]])
        return model.add_rows(len(units), *terms, lower=least / units)
