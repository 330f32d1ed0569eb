"""The best plan so far, and its form on the input's cells."""

import math

import numpy as np

from ..core.run import Run
from .land import Land
from .markets import Markets
from .model import Shares
from .problem import FOOD, NO_REGION, Problem, Solution


class Best:
    """The run's objective is minus the value. It starts with all land idle, which is always a plan."""

    def __init__(self, land: Land, markets: Markets, run: Run) -> None:
        self.land, self.markets, self.run = land, markets, run
        none = np.zeros(0, int)
        self.nothing = self.shares = Shares.of(land, 0, none, none, np.zeros(0))
        self.prices = np.zeros(land.rules.commodities + len(land.rules.maximum) + 1)
        run.improve(best=0.0)

    def value_of(self, shares: Shares) -> float:
        """−∞ where a threshold or a limit is broken."""
        rules, products, opened = self.land.rules, shares.products(self.land), self._centres(shares)
        short = opened & (shares.throughput(self.land) < rules.threshold * (1 - 5e-7))
        if short.any() or (products[rules.commodities : -1] > rules.maximum * (1 + 5e-7)).any():
            return -math.inf
        return self.markets.worth(products) + float(shares.share @ shares.values - (opened @ rules.centre_cost).sum())

    def _centres(self, shares: Shares) -> np.ndarray:
        shape = (len(self.land.region), len(self.land.rules.centre_uses))
        return np.bincount(shares.centre(self.land) + 1, minlength=shape[0] * shape[1] + 1)[1:].reshape(shape) > 0

    def offer(self, shares: Shares | None, prices: np.ndarray) -> None:
        if shares is not None and -(value := self.value_of(shares)) < self.run.best:
            self.shares, self.prices = shares, prices
            self.run.improve(best=-value)

    def solution(self, problem: Problem) -> Solution:
        land, rules, shares = self.land, self.land.rules, self.shares
        cells, uses, amounts = land.cells[land.firsts[shares.parcel]], shares.use, shares.share
        if len(land.cells) >= len(
            land.firsts
        ):  # Each merged cell gets its parcel's shares, of the uses that it allows.
            sizes = np.diff(land.firsts)[shares.parcel]
            entry = np.repeat(np.arange(len(sizes)), sizes)
            cells = land.cells[np.arange(len(entry)) + (land.firsts[shares.parcel] - np.cumsum(sizes) + sizes)[entry]]
            uses, allowed = uses[entry], np.ones(len(entry), bool)
            other = (cells[uses != FOOD], uses[uses != FOOD] - 1)
            allowed[uses != FOOD] = ~np.isnan(problem.use_yield[other] + problem.use_margin[other])
            cells, uses, amounts = cells[allowed], uses[allowed], amounts[entry[allowed]]
        centres, inside = np.zeros((problem.regions, len(problem.uses.threshold)), bool), land.region != NO_REGION
        centres[np.ix_(land.region[inside], rules.centre_uses - 1)] = self._centres(shares)[inside]
        binds = shares.products(land)[rules.commodities : -1] >= rules.maximum * (1 - 1e-4)
        return Solution(cells, uses.astype(np.int16), amounts, centres, binds * self.prices[rules.commodities : -1])
