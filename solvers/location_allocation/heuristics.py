"""Where plans come from. The search calls `round` at its nodes, and `improve` for longer turns of their own."""

import math
import threading
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ..core.search.incumbent import Incumbent
from ..core.tolerances import ROUNDING
from . import tuning
from .capacitated import Routed, SiteSearch
from .changes import within_changes
from .crossover import crossed
from .instance import FREE, OPEN, Instance
from .objective import to_nearest
from .problem import Problem, Solution
from .relaxation import Relaxation
from .swaps import Swaps


class Heuristics:
    """What the two kinds share: rounding a relaxation, and the count of their work. Any thread may call them."""

    def __init__(self, problem: Problem, instance: Instance, incumbent: Incumbent[Solution]) -> None:
        self.work = 0
        """In the unit of `Relaxation.work`."""
        self.failures = 0
        """Turns of `improve` in a row that found nothing better."""
        self.root: Relaxation | None = None
        """The latest relaxation of the whole problem, which guides `improve`."""
        self._problem = problem
        self._instance = instance
        self._incumbent = incumbent
        self._run = incumbent.run
        self._seeds = np.random.default_rng(incumbent.run.options.seed)
        self._tried: set[bytes] = set()
        self._turns = 0
        self._lock = threading.Lock()

    def round(self, relaxation: Relaxation) -> None:
        """Try the sites that a node's relaxation uses most."""
        opened = self._rounded(relaxation, relaxation.estimate)
        if self._is_new(opened):
            self.start_from(opened, relaxation)

    def improve(self) -> None:
        """One turn, which is longer the more there have been."""
        if self.root is None:
            return
        before = self._run.best
        with self._lock:
            self._turns += 1
            turn = self._turns
        self._improve(self.root, turn, self._new_generator())
        self.failures = 0 if self._run.best < before - ROUNDING * abs(self._run.best) else self.failures + 1

    def start_from(self, opened: np.ndarray, relaxation: Relaxation | None = None) -> None:
        """A short local search from these sites."""
        raise NotImplementedError

    def _improve(self, root: Relaxation, turn: int, generator: np.random.Generator) -> None:
        raise NotImplementedError

    def _new_generator(self) -> np.random.Generator:
        with self._lock:
            return np.random.default_rng(self._seeds.integers(2**63))

    def _is_new(self, opened: np.ndarray) -> bool:
        key = np.packbits(opened).tobytes()
        with self._lock:
            is_new = key not in self._tried
            self._tried.add(key)
        return is_new

    def _rounded(self, relaxation: Relaxation, preference: np.ndarray) -> np.ndarray:
        """About as many sites as the relaxation opens, by preference, and more while their capacity falls short."""
        instance = self._instance
        node = relaxation.node
        opened = node.status == OPEN
        free = np.flatnonzero(node.status == FREE)
        count = int(opened.sum())
        spent = float(instance.spend[opened].sum())
        held = float(instance.capacity[opened].sum())
        wanted = max(node.fewest, round(relaxation.estimate.sum()))
        needed = instance.load[instance.penalty == math.inf].sum() if instance.capacitated else 0.0
        order = free[np.lexsort((relaxation.choice.values[free], -preference[free]))]
        for site in self._spread_out(order, relaxation.estimate):
            if count >= node.most or (count >= wanted and held >= needed):
                break
            if spent + instance.spend[site] <= instance.budget:
                opened[site] = True
                count += 1
                spent += instance.spend[site]
                held += instance.capacity[site]
        return within_changes(instance, node.status, opened, order)

    def _spread_out(self, order: np.ndarray, estimate: np.ndarray) -> Iterator[int]:
        """The sites in this order, with those last whose share of the estimate a neighbour has taken.

        One open site may be spread thinly over many candidates. Each that is taken uses up a whole site's worth of
        those around it (as in Charikar, Guha, Tardos and Shmoys, 1999), so that the next lies elsewhere.
        """
        starts, sites, _ = self._instance.pairs
        left = estimate.copy()
        passed_over = []
        for site in order.tolist():
            if left[site] < estimate[site] / 2:
                passed_over.append(site)
                continue
            yield site
            home = self._homes[site]
            if estimate[site] < tuning.SURELY_OPEN and home >= 0:
                wanted = 1 - left[site]
                left[site] = 0
                around = sites[starts[home] : starts[home + 1]]
                left[around] = np.minimum(left[around], np.cumsum(left[around]) - wanted).clip(0)
        yield from passed_over

    @cached_property
    def _homes(self) -> np.ndarray:
        """(sites,): a point that has the site early in its list, or −1. A cover's lists are no guide."""
        starts, sites, _ = self._instance.pairs
        homes = np.full(len(self._instance.spend), -1)
        for rank in reversed(range(0 if self._instance.is_cover else tuning.HOME_RANKS)):
            points = np.flatnonzero(np.diff(starts) > rank)
            homes[sites[starts[points] + rank]] = points
        return homes

    def _randomly_rounded(self, root: Relaxation, generator: np.random.Generator) -> np.ndarray:
        """Each site's chance is about its primal estimate."""
        return self._rounded(
            root,
            (root.estimate + tuning.LEAST_CHANCE)
            / (1 - generator.random(len(root.estimate))) ** generator.uniform(tuning.LEAST_RANDOMNESS, 1),
        )


class Uncapacitated(Heuristics):
    """Swap from each rounding, and take from the result every region where it beats the incumbent."""

    def start_from(self, opened: np.ndarray, relaxation: Relaxation | None = None) -> None:
        """Descend from these sites, and cross the result with the incumbent."""
        found = self._descended(opened)
        plan = self._incumbent.plan
        self._offer(found)
        if plan is not None and self._run.remaining:
            known = Swaps(self._instance, plan.open_sites).serve()
            better, worse = sorted((known, found), key=lambda swaps: swaps.value)
            mixed = crossed(self._instance, better, worse)
            self.work += tuning.PASSES_OF_A_CROSSOVER * known.work
            if self._instance.allows(mixed) and (mixed != better.opened).any() and self._is_new(mixed):
                self._offer(self._descended(mixed))

    def _improve(self, root: Relaxation, turn: int, generator: np.random.Generator) -> None:
        self.start_from(self._randomly_rounded(root, generator))

    def _descended(self, opened: np.ndarray) -> Swaps:
        swaps = Swaps(self._instance, opened).descend(lambda: self._run.remaining > 0)
        self.work += swaps.work + tuning.WORK_OF_A_CALL
        return swaps

    def _offer(self, swaps: Swaps) -> None:
        if swaps.value < self._run.best:
            plan = swaps.plan()
            beyond_lists = self._instance.cut_short.sum() > self._instance.cut_short[plan.demand].sum()
            self._incumbent.offer(to_nearest(self._problem, swaps.opened) if beyond_lists else plan)


class Capacitated(Heuristics):
    """Anneal the sites on split flows, and then the points' own sites where each must have one."""

    def __init__(self, problem: Problem, instance: Instance, incumbent: Incumbent[Solution]) -> None:
        super().__init__(problem, instance, incumbent)
        self._everywhere = SiteSearch(instance, ~instance.closed)
        self._best_split: Routed | None = None
        """The best sites so far, by their split flows and the penalty for any demand that they cannot serve."""
        self._sweeps: dict[bytes, int] = {}
        """For each set of sites, how long its points were last annealed."""

    def route(self, opened: np.ndarray, relaxation: Relaxation) -> Routed:
        """Offer the plan of exactly these sites."""
        generator = self._new_generator()
        routed = self._everywhere.anneal(opened, relaxation.choice.capacity_multipliers, 0, 0, generator)
        self._offer(routed, generator)
        return routed

    def start_from(self, opened: np.ndarray, relaxation: Relaxation | None = None) -> None:
        """Descend from these sites, and from the relaxation's capacity multipliers."""
        generator = self._new_generator()
        opened = opened & ~self._instance.closed
        multipliers = np.zeros(len(opened)) if relaxation is None else relaxation.choice.capacity_multipliers
        work = self._work_of_moves(opened, tuning.MOVES_AFTER_ROUNDING)
        self._offer(self._everywhere.anneal(opened, multipliers, work, 0, generator), generator)

    def _improve(self, root: Relaxation, turn: int, generator: np.random.Generator) -> None:
        plan = self._incumbent.plan
        known = self._best_split.opened if self._best_split else None if plan is None else plan.open_sites
        is_restart = known is None or turn % tuning.TURNS_PER_RESTART == 0
        opened = self._randomly_rounded(root, generator) if known is None or is_restart else known.copy()
        drops_a_site = self._instance.is_cover and self._instance.site_cost.any() and plan is not None
        if drops_a_site and plan is not None:
            opened = self._without_a_site(plan, generator)
        moves = min(tuning.FIRST_MOVES * tuning.MOVES_GROWTH**turn, tuning.MOST_MOVES)
        temperature = tuning.SITE_TEMPERATURE * 2 ** generator.uniform(-2, 1)
        search = self._in_core(root, opened, generator)
        multipliers = root.choice.capacity_multipliers
        routed = search.anneal(
            opened, multipliers, self._work_of_moves(opened, moves), temperature, generator, not drops_a_site
        )
        self._offer(routed, generator)

    def _in_core(self, root: Relaxation, opened: np.ndarray, generator: np.random.Generator) -> SiteSearch:
        """Among the open sites and those of the lowest value in the relaxation."""
        size = int(opened.sum() * tuning.CORE_PER_OPEN_SITE * 2 ** generator.uniform(-1, 1)) + tuning.LEAST_CORE
        if size >= len(opened) or self._instance.is_cover:
            return self._everywhere
        usable = opened.copy()
        usable[np.argsort(np.where(self._instance.closed, math.inf, root.choice.values))[:size]] = True
        usable &= ~self._instance.closed
        self.work += tuning.PASSES_TO_MAKE_A_CORE * len(self._instance.pairs.costs)
        return SiteSearch(self._instance, usable)

    def _without_a_site(self, plan: Solution, generator: np.random.Generator) -> np.ndarray:
        """Sites that carry little are the likeliest to go."""
        opened = plan.open_sites.copy()
        loads = np.bincount(plan.sites, plan.shares * self._instance.load[plan.demand], len(opened))
        free = np.flatnonzero(opened & ~self._instance.required)
        opened[free[np.argsort(loads[free] * generator.random(len(free)))[:1]]] = False
        return opened

    def _work_of_moves(self, opened: np.ndarray, moves_per_site: float) -> int:
        count = int(opened.sum()) + 1
        return int(min(moves_per_site * count * 2 * len(self._instance.load) * count, tuning.MOST_WORK_OF_A_TURN))

    def _offer(self, routed: Routed, generator: np.random.Generator) -> None:
        self.work += routed.work + tuning.WORK_OF_A_CALL
        with self._lock:
            is_better = self._best_split is None or routed.value < self._best_split.value
            if is_better and self._instance.allows(routed.opened):
                self._best_split = routed
        if not routed.is_feasible or routed.value >= self._run.best:
            return
        if not self._instance.single_source:
            self._incumbent.offer(routed.split_plan())
            return
        # Sites that come close to the best, or to a first plan, get a longer turn each time.
        key = routed.opened.tobytes()
        while self._run.remaining or self._incumbent.plan is None:
            sweeps = min(
                tuning.MOST_SWEEPS,
                self._sweeps.get(key, tuning.FIRST_SWEEPS // tuning.SWEEPS_GROWTH) * tuning.SWEEPS_GROWTH,
            )
            self._sweeps[key] = sweeps
            value = self._incumbent.offer(routed.whole_plan(sweeps, generator))
            movable = min(len(self._instance.load), tuning.MOVABLE_PER_SLOT * len(routed.layout.site_of))
            self.work += (
                tuning.WORK_OF_A_SHIFT * sweeps * movable
                + tuning.WORK_OF_A_FLOW * routed.network.flow.size
                + tuning.WORK_OF_A_CALL
            )
            hope = routed.value + tuning.HOPED_SHARE_OF_LOSS * (value - routed.value)
            if sweeps >= tuning.PROMPT_SWEEPS or not (value == math.inf or hope < self._run.worth_finding):
                return


def make_heuristics(problem: Problem, instance: Instance, incumbent: Incumbent[Solution]) -> Heuristics:
    """The kind that suits the instance."""
    return (Capacitated if instance.capacitated else Uncapacitated)(problem, instance, incumbent)
