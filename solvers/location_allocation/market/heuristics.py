"""Plans for market share: add the site that wins most, and swap each open site for its best replacement."""

import math

import numpy as np

from ...core.kernel import kernel, summing_kernel
from ...core.search.incumbent import Incumbent
from ...core.tolerances import ROUNDING
from .. import tuning
from ..heuristics import Heuristics
from ..instance import Instance, Pairs
from ..problem import Problem, Solution
from ..relaxation import Relaxation
from .relaxation import total_odds
from .shares import sites_alone


class MarketHeuristics(Heuristics):
    """Greedy additions, and swaps among the sites that the relaxation values most."""

    def __init__(self, problem: Problem, odds: Pairs, instance: Instance, incumbent: Incumbent[Solution]) -> None:
        super().__init__(problem, instance, incumbent)
        self._odds = odds
        self._weights = instance.penalty

    def start_from(self, opened: np.ndarray, relaxation: Relaxation | None = None) -> None:
        """Fill these sites up and, where a relaxation gives a core, swap."""
        opened = self._filled(opened & ~self._instance.closed)
        if relaxation is not None:
            size = tuning.MARKET_CORE_PER_SITE * int(opened.sum()) + tuning.LEAST_CORE
            values = np.where(self._instance.closed, math.inf, relaxation.choice.values)
            opened = self._filled(self._swapped(opened, np.argsort(values)[:size]))
        odds = total_odds(self._odds, opened, len(self._weights))
        won = self._weights @ (odds / (1 + odds)) - self._instance.site_cost @ opened
        if -won < self._run.best + ROUNDING * won:
            self._incumbent.offer(sites_alone(opened))

    def _improve(self, root: Relaxation, turn: int, generator: np.random.Generator) -> None:
        self.start_from(self._randomly_rounded(root, generator), root)

    def _add(self, total: np.ndarray, site: int, sign: int) -> None:
        pairs = slice(self._odds.starts[site], self._odds.starts[site + 1])
        points = self._odds.others[pairs]
        total[points] = (total[points] + sign * self._odds.costs[pairs]).clip(0)

    def _gains(self, total: np.ndarray, sites: np.ndarray) -> np.ndarray:
        self.work += int(tuning.WORK_OF_A_GAIN * (self._odds.starts[sites + 1] - self._odds.starts[sites]).sum())
        self.work += tuning.WORK_OF_A_CALL
        return _gains(self._odds, self._weights, total, sites) - self._instance.site_cost[sites]

    def _may_open(self, opened: np.ndarray) -> np.ndarray:
        instance = self._instance
        is_affordable = instance.spend <= instance.budget - instance.spend @ opened
        is_within_changes = instance.change <= instance.most_change - instance.change @ opened
        return np.asarray(
            ~opened & ~instance.closed & is_affordable & is_within_changes & (opened.sum() < instance.most)
        )

    def _filled(self, opened: np.ndarray) -> np.ndarray:
        """A gain only falls as sites are added, so only the greatest are computed again."""
        total = total_odds(self._odds, opened, len(self._weights))
        gains = np.full(len(opened), math.inf)
        while len(allowed := np.flatnonzero(self._may_open(opened))):
            best = -math.inf
            order = allowed[np.argsort(-gains[allowed])]
            for first in range(0, len(order), tuning.GAINS_AT_ONCE):
                sites = order[first : first + tuning.GAINS_AT_ONCE]
                if gains[sites[0]] <= best:
                    break
                gains[sites] = self._gains(total, sites)
                best = max(best, gains[sites].max())
            if best <= 0:
                break
            site = int(allowed[gains[allowed].argmax()])
            opened[site] = True
            self._add(total, site, 1)
        return opened

    def _swapped(self, opened: np.ndarray, core: np.ndarray) -> np.ndarray:
        total = total_odds(self._odds, opened, len(self._weights))
        least_gain = tuning.LEAST_MARKET_GAIN * self._weights @ (total / (1 + total))
        waiting = np.flatnonzero(opened & ~self._instance.required).tolist()
        unchanged = 0
        while unchanged < len(waiting) and self._run.remaining:
            leaving = waiting.pop(0)
            opened[leaving] = False
            self._add(total, leaving, -1)
            sites = np.append(leaving, core[self._may_open(opened)[core]])
            gains = self._gains(total, sites)
            entering = int(sites[gains.argmax()]) if gains.max() > gains[0] + least_gain else leaving
            opened[entering] = True
            self._add(total, entering, 1)
            waiting.append(entering)
            unchanged = unchanged + 1 if entering == leaving else 1
        return opened


@summing_kernel
def _gain(odds: Pairs, site: int, rest: np.ndarray, left: np.ndarray) -> float:
    """Σ_i w_i (f(R_i + r_ij) − f(R_i)), with `rest` for 1 + R and `left` for w / (1 + R)."""
    total = 0.0
    for pair in range(np.uint64(odds.starts[site]), np.uint64(odds.starts[site + 1])):
        point = np.uint32(odds.others[pair])
        total += left[point] * odds.costs[pair] / (rest[point] + odds.costs[pair])
    return total


def _gains(odds: Pairs, weights: np.ndarray, total: np.ndarray, sites: np.ndarray) -> np.ndarray:
    gains = np.empty(len(sites))
    _fill_gains(odds, sites, 1 + total, weights / (1 + total), gains)
    return gains


@kernel
def _fill_gains(odds: Pairs, sites: np.ndarray, rest: np.ndarray, left: np.ndarray, gains: np.ndarray) -> None:
    for place in range(len(sites)):
        gains[place] = _gain(odds, sites[place], rest, left)
