"""Plans: for the tiers that the relaxation suggests, and by solving a few neighbouring sites of the best plan again."""

import math
from collections.abc import Callable

import numpy as np

from ..core.search.incumbent import Incumbent
from ..core.tolerances import LIMIT_SLACK, TINY
from . import tuning
from .annealing import anneal
from .instance import AREA, BUILD, OBJECTIVES, TRANSPORT, TREATMENT, Instance, with_part
from .packing import Packing, is_tight
from .problem import NO_TIER, Solution

PartSolver = Callable[[Instance, Incumbent[Solution]], float]
"""A short search of a part of the instance. It returns its work."""


class Heuristics:
    """Offers its plans to the incumbent. Several threads may use it at once."""

    def __init__(self, instance: Instance, incumbent: Incumbent[Solution]) -> None:
        self._instance = instance
        self._incumbent = incumbent
        self._run = incumbent.run
        self._seeds = np.random.default_rng(self._run.options.seed)
        self._tried: set[bytes] = set()
        self._solved_parts: set[bytes] = set()
        self._work = 0.0
        self._failures = 0
        self._only_tiers_weigh = not instance.weights[[TREATMENT, TRANSPORT]].any()

    def _random(self) -> np.random.Generator:
        return np.random.default_rng(self._seeds.integers(2**63))

    def from_relaxation(self, tiers: np.ndarray, pairs: np.ndarray) -> None:
        """Look for a plan near a subproblem's tiers, unless they are known, and the primal estimate's pairs."""
        instance = self._instance
        if instance.changes(tiers) > instance.max_changes:
            tiers = self._with_fewer_changes(tiers, pairs)
        key = tiers.tobytes()
        if key in self._tried or not self._may_have_plan(tiers):
            return
        if self._incumbent.plan:
            self._tried.add(key)
        if is_tight(instance, tiers):
            self.pack(tiers, pairs, tuning.BEAM_WIDTHS[0], self._run.best)
            if self._incumbent.plan:
                return
        if np.isfinite(instance.limits[[BUILD, AREA]]).any() or (self._incumbent.plan and self._only_tiers_weigh):
            allowed = tiers[:, None] == np.arange(instance.offered.shape[1])
        elif instance.max_changes < math.inf:
            allowed = instance.offered & (tiers != NO_TIER)[:, None]
        else:
            in_use = (tiers != NO_TIER) | (pairs.max(axis=1) > tuning.IN_USE) | (self._incumbent.plan is None)
            allowed = instance.offered & in_use[:, None]
        costs = np.where(allowed.any(axis=1), instance.transport, math.inf)
        liking = np.where(costs < math.inf, pairs.T * np.where(tiers == NO_TIER, tuning.IN_USE, 1), -1.0)
        liking[np.arange(len(costs)), costs.argmin(axis=1)] += tuning.LEAST_FRACTIONALITY
        self._anneal(liking.argmax(axis=1), allowed)

    def _with_fewer_changes(self, tiers: np.ndarray, pairs: np.ndarray) -> np.ndarray:
        """Undo the changes of which the estimate is least sure. Each plant that is left gets its largest tier."""
        instance = self._instance
        has_tier = instance.offered.any(axis=1)
        opened = tiers != NO_TIER
        sureness = np.where(has_tier, np.abs(pairs.max(axis=1) - instance.today), math.inf)
        changed = np.flatnonzero(opened != instance.today)
        undone = changed[np.argsort(-sureness[changed], kind="stable")[int(instance.max_changes) :]]
        opened[undone] = instance.today[undone]
        largest = np.where(instance.offered, instance.capacity[:-1], -1).argmax(axis=1)
        return np.where(opened & has_tier, largest, NO_TIER)

    def pack(self, tiers: np.ndarray, pairs: np.ndarray, width: int, cutoff: float) -> float:
        """Search tight tiers with a beam of this width. Returns a bound on their plans."""
        instance = self._instance
        strengths = pairs @ (instance.flow * instance.strength) / np.maximum(pairs @ instance.flow, TINY)
        packing = Packing(instance, tiers, np.where(strengths > 0, strengths, instance.strength.mean()), self._run)
        cutoff = min(cutoff, instance.trivial_upper_bound())
        plan, bound = packing.search(width, cutoff, self._run, self._random())
        self._incumbent.offer(plan)
        return bound

    def _may_have_plan(self, tiers: np.ndarray) -> bool:
        instance = self._instance
        may_grow = self._incumbent.plan is None and np.isinf(instance.limits[[BUILD, AREA]]).all()
        return bool(
            (may_grow or instance.capacity[tiers].sum() * LIMIT_SLACK >= instance.flow.sum())
            and instance.build[tiers].sum() <= instance.limits[BUILD] * LIMIT_SLACK
            and instance.area[tiers].sum() <= instance.limits[AREA] * LIMIT_SLACK
            and np.isfinite(instance.transport[:, tiers != NO_TIER]).any(axis=1).all()
        )

    def _anneal(self, sites: np.ndarray, allowed: np.ndarray) -> None:
        """Briefly, and then for longer while the plan comes close to the best."""
        instance = self._instance
        if self._only_tiers_weigh:  # Any plan would do, so the cheap ones show the way.
            instance = instance._replace(weights=np.ones(OBJECTIVES))
        if instance.max_changes < math.inf:  # Annealing counts no changes, so it may close only new plants.
            instance = instance._replace(required=instance.today & allowed.any(axis=1))
        for sweeps in tuning.SWEEPS:
            too_long = sweeps * tuning.MOVES_PER_SOURCE * len(sites) > tuning.MOST_MOVES
            if self._incumbent.plan and (self._run.finished or too_long):
                return
            plan = anneal(instance, sites, allowed, sweeps, self._random())
            sites = plan.sites
            if self._incumbent.offer(plan) > self._run.best * (1 + tuning.SWEEP_GAIN / sweeps):
                return

    def improve(self, solve_part: PartSolver, tree_work: float) -> None:
        """Solve neighbourhoods until they have had their share of the work."""
        while self._work < self._share() * tree_work and self.solve_neighbourhood(solve_part):
            pass

    def _share(self) -> float:
        return tuning.NEIGHBOURHOOD_SHARE / (1 + self._failures / tuning.NEIGHBOURHOOD_PATIENCE)

    def solve_neighbourhood(self, solve_part: PartSolver) -> bool:
        """One plant, its nearest sites and all their sources. False where there is nothing to try."""
        plan, value = self._incumbent.snapshot()
        if plan is None or self._run.finished:
            return False
        for _ in range(tuning.NEIGHBOURHOOD_DRAWS):
            sites = self._neighbourhood(plan, self._random())
            key = sites.tobytes() + np.where(np.isin(plan.sites, sites), plan.sites, -1).tobytes()
            if len(sites) < self._instance.sites and key not in self._solved_parts:
                break
        else:
            return False
        self._solved_parts.add(key)
        part, start = self._instance.part(plan, sites)
        run = self._run.part(1, threads=1, gap=tuning.NEIGHBOURHOOD_GAP * self._run.options.gap)
        found = part.incumbent(run)
        if found.offer(start) == math.inf:
            return False
        self._work += solve_part(part, found)
        gained = self._incumbent.offer(with_part(plan, sites, found.plan or start)) < value / LIMIT_SLACK
        self._failures = 0 if gained else self._failures + 1
        return True

    def _neighbourhood(self, plan: Solution, random: np.random.Generator) -> np.ndarray:
        """Around a random source."""
        fewest, most = tuning.NEIGHBOURHOOD_PLANTS
        plants = int(random.integers(fewest, most + 1))
        return sites_around(self._instance, plan, int(random.integers(len(plan.sites))), plants)


def sites_around(instance: Instance, plan: Solution, source: int, plants: int) -> np.ndarray:
    """So many plants nearest to a source, and the closed sites that their sources rank highest."""
    is_open = plan.tiers != NO_TIER
    by_nearness = np.argsort(instance.transport[source], kind="stable")
    taken = np.union1d(by_nearness[is_open[by_nearness]][:plants], plan.sites[source])
    own = instance.transport[np.isin(plan.sites, taken)]
    rank = np.argsort(np.argsort(own, axis=1, kind="stable"), axis=1)
    appeal = (np.isfinite(own) / (1 + rank)).sum(axis=0)
    closed = np.flatnonzero(~is_open)
    closed = closed[np.argsort(-appeal[closed], kind="stable")]
    return np.union1d(taken, closed[: (tuning.NEIGHBOURHOOD_SITES - 1) * len(taken)])
