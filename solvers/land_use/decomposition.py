"""The automatic method: `pricing` for the bound, then whole centres, then branching on centres while the gap is open.

A plan comes from fixing each region's centres and pricing again. Its mixture leaves some parcels in many parts, which
a linear model on those parcels alone makes whole.
"""

import math

import numpy as np

from ..core.search.old_tree import Tree
from .best import Best
from .model import Shares, all_shares, solve_shares
from .pricing import Mixture, Pricing

SMALL_MODEL = 3000
"""In shares. Where such a problem is still open after the first plan, the MILP finishes it sooner."""
BATCH = 12_000


def full_milp(best: Best) -> None:
    land, run = best.land, best.run
    free, allowed = all_shares(land), ~land.bits(land.barred)
    answer, shares, prices = solve_shares(land, best.markets, free, (allowed & False, allowed), run, best.nothing)
    if shares is not None:
        opened = np.isin(np.arange(allowed.size), shares.centre(land)).reshape(allowed.shape)
        if len(land.rules.maximum) and answer.duals is None and run.remaining:
            prices = solve_shares(land, best.markets, free, (opened, opened), run.extended(), best.nothing)[2]
        best.offer(shares, prices)
    run.improve(bound=min(answer.bound, run.best))


class Decomposition:
    def __init__(self, best: Best, pricing: Pricing, prices: np.ndarray) -> None:
        self._best, self._pricing, self._land, self._run = best, pricing, best.land, best.run
        self._tree, self._tried = Tree[tuple[np.ndarray, np.ndarray, Mixture]](best.run), set[bytes]()
        self.prices = prices
        """The best for the whole problem."""

    def solve(self) -> None:
        land, tree, run = self._land, self._tree, self._run
        tree.add(-math.inf, (0 * land.barred, land.barred, Mixture(math.inf, self.prices, -math.inf, [], np.zeros(0))))
        for inherited, (opened, barred, parent) in tree:
            root = tree.visited == 1
            mixture = self._price(parent, opened, barred, inherited)
            self.prices, bound = mixture.prices if root else self.prices, max(inherited, -mixture.bound)
            usage = self._usage(mixture)
            doubt = np.where(land.bits(opened | barred), -1, np.minimum(usage, 1 - usage).clip(0))
            whole = doubt.max(initial=0) < 1e-9
            if bound < tree.cutoff and (whole or tree.visited % 8 == 1):
                self._round(mixture, usage, bound)
            if root and bound < tree.cutoff and sum(tract.yields.size for tract in land.tracts) <= SMALL_MODEL:
                full_milp(self._best)
                tree.close(max(bound, run.bound))
            elif doubt.max(initial=-1) < 0 or bound >= tree.cutoff:
                tree.close(bound)
            else:
                patch, centre = np.unravel_index(doubt.argmax(), doubt.shape)
                bit = (np.arange(len(opened)) == patch) * (1 << int(centre))
                tree.add(bound, (opened, barred | bit, mixture))
                tree.add(bound, (opened | bit, barred, mixture))

    def _price(self, start: Mixture, opened: np.ndarray, barred: np.ndarray, inherited: float) -> Mixture:
        tree, share = self._tree, self._run.options.gap / 100
        can_branch = tree.visited > 1 and not self._land.bits(opened | barred).all()

        def enough(bound: float, value: float) -> bool:
            tree.report(max(inherited, -bound))
            must_branch = can_branch and bound - value < 0.3 * (value + tree.cutoff)
            return -bound >= tree.cutoff or must_branch or bound - value <= 0.25 * share * abs(bound)

        return self._pricing.solve(start, opened, barred, self._run.part(0.6), enough)

    def _usage(self, mixture: Mixture) -> np.ndarray:
        """(patches, centre types): how open each is."""
        usage = np.zeros((len(self._land.region), len(self._land.rules.centre_uses)))
        for choice, weight in zip(mixture.choices, mixture.weights, strict=True):
            if weight:
                usage[self._land.patches[choice.tract]] += weight * self._land.bits(choice.outcome.sets)
        return usage

    def _round(self, mixture: Mixture, usage: np.ndarray, bound: float) -> None:
        """To the nearest, and then down, which always leaves room within the limits."""
        for least in (0.5, 1 - 1e-9):
            sets = (usage >= least) @ (1 << np.arange(usage.shape[1]))
            if sets.tobytes() not in self._tried and bound < self._tree.cutoff:
                self._tried.add(sets.tobytes())
                self._plan(mixture, sets, bound)

    def _plan(self, start: Mixture, sets: np.ndarray, hope: float) -> None:
        run, share = self._run, self._run.options.gap / 100

        def enough(bound: float, value: float) -> bool:
            close = bound - value <= 0.1 * share * abs(bound) or -value - hope <= 0.8 * share * abs(hope)
            return -bound >= run.best or close

        mixture = self._pricing.solve(start, sets, ~sets, run.part(0.6), enough)
        if -mixture.value < run.best:
            self._best.offer(self._whole_parcels(self._pricing.shares(mixture), sets), mixture.prices)

    def _whole_parcels(self, shares: Shares, sets: np.ndarray) -> Shares:
        """Each batch ends with at most one split parcel for each market, limit and threshold."""
        land, opened = self._land, self._land.bits(sets)
        left = np.unique(shares.parcel[shares.share < 1])
        batches = np.array_split(left, len(left) // BATCH + 1)
        for batch in batches if len(left) else ():
            own = (shares.share < 1) & (shares.parcel <= batch[-1])
            fixed = shares.where(~own)
            found = solve_shares(
                land, self._best.markets, shares.where(own), (opened, opened), self._run.extended(), fixed
            )[1]
            shares = shares if found is None else Shares.joined(fixed, found)
            if not self._run.remaining:
                break
        return shares
