"""Several sites chosen together, for the least sum of their objectives.

    min  Σ_i objective(S_i)
    s.t. each S_i is a site, and S_1 holds the included cells
         Σ_i [v ∈ S_i] ≤ 1   for each cell v    (multiplier λ_v ≥ 0)
         any two sites are `min_separation` apart

Sites chosen one by one give a first plan. Relaxing the last two rows leaves one site to find, on scores raised by λ, so

    bound(λ) = Σ_i min_S (objective(S) + Σ_S λ) − Σ λ,

in which any bound on the single site will do. Each such search adds its sites to a pool, which gives better plans and
the next λ (`packing.py`). What gap is left is closed by branching on clashes: of a set of cells that are all too near
one another, only one site may have any, and there is a branch for which one (conflict-based search; Sharon and
others, 2015). That is exact, and ends soon where the sites are small or the separation is wide.
"""

import itertools
import math
from dataclasses import replace

import numpy as np

from ..core.run import Run
from ..core.search.incumbent import Incumbent
from ..core.search.tree import Outcome, Visit, branch_and_bound
from ..core.tolerances import NOISE
from . import infeasibility, tuning
from .instance import Instance
from .one_site import Found, find_site
from .packing import Pool
from .problem import Problem
from .scores import Scores
from .separation import exclusive_cells, nearest_clash, surroundings

Plan = list[np.ndarray]
"""Each site's cells. The one that holds the included cells is first."""
Barred = frozenset[int]
"""The sets of cells that a site may not touch, by their numbers."""
Node = tuple[Barred, ...]


def find_sites(problem: Problem, scores: Scores, run: Run, initial: Plan | None = None) -> Plan:
    """The best plan for `problem.sites` sites. Its value and the bound are left with the run."""
    return _Joint(problem, scores, run, initial).solve()


class _Joint:
    def __init__(self, problem: Problem, scores: Scores, run: Run, initial: Plan | None) -> None:
        self._problem = problem
        self._count = problem.sites
        self._run = run
        self._has_first = len(problem.include) > 0
        self._first = scores.instance(problem.eligible, is_first=True)
        self._other = scores.instance(problem.eligible, is_first=False) if self._has_first else self._first
        run.whole_numbers = self._other.rules.whole
        run.magnitude = self._count * self._other.magnitude
        self._incumbent = Incumbent(run, self._evaluate, initial)
        self._pool = Pool(problem)
        for cells in self._incumbent.plan or ():
            self._pool.add(*self._other.evaluate(cells))
        self._exclusive: list[np.ndarray] = []
        self._numbers: dict[bytes, int] = {}
        self._found: dict[tuple[bool, Barred], Found] = {}

    def solve(self) -> Plan:
        run = self._run
        if np.count_nonzero(self._other.score < math.inf) < self._count * self._problem.min_size:
            raise infeasibility.no_room(self._problem)
        run.improve(bound=self._count * self._other.floor)
        self._one_by_one(0.0)
        for slope in self._slopes():
            if self._incumbent.plan is None and not run.finished:
                self._one_by_one(slope)
        self._price()
        if not run.finished:
            root = (Barred(),) * self._count
            branch_and_bound(root, self._process, self._incumbent, bound=run.bound, threads=1)
        if self._incumbent.plan is None:
            raise infeasibility.no_room(self._problem) if run.bound == math.inf else run.no_plan_yet()
        return self._incumbent.plan

    def _evaluate(self, plan: Plan) -> tuple[Plan, float]:
        if len(plan) != self._count:
            return plan, math.inf
        sites = [(self._other if place else self._first).evaluate(cells) for place, cells in enumerate(plan)]
        plan = [cells for cells, _ in sites]
        value = sum(value for _, value in sites)
        if value == math.inf or self._clash(plan) is not None:
            return plan, math.inf
        return plan, value

    def _clash(self, plan: Plan) -> np.ndarray | None:
        clashes = (nearest_clash(self._problem, *pair) for pair in itertools.combinations(plan, 2))
        return next((clash for clash in clashes if clash is not None), None)

    def _search(
        self, is_first: bool, barred: list[np.ndarray], charge: np.ndarray | float, share: float, gap: float
    ) -> Found:
        """One site, away from the barred cells and on scores raised by `charge`. What it meets joins the pool."""
        instance = self._first if is_first else self._other
        score = instance.score + charge
        for cells in barred:
            score[cells[:, 0], cells[:, 1]] = math.inf
        if not (score < math.inf).any() or (score[tuple(instance.include.T)] == math.inf).any():
            return Found(None, math.inf, math.inf, True, [])
        is_charged = bool(np.any(charge))
        rules = instance.rules._replace(whole=instance.rules.whole and not is_charged)
        known_best = math.inf if is_charged else instance.known_best
        own = replace(instance, score=score, rules=rules, known_best=known_best)
        found = find_site(own, self._run.part(share, gap=gap), self._best_in_pool(own))
        for cells in found.others[: tuning.POOLED_A_SEARCH]:
            self._pool.add(*self._other.evaluate(cells))
        return found

    def _best_in_pool(self, instance: Instance) -> np.ndarray | None:
        def value(cells: np.ndarray) -> float:
            return float(
                instance.score[cells[:, 0], cells[:, 1]].sum() - self._other.score[cells[:, 0], cells[:, 1]].sum()
            )

        members = [member for member in self._pool.members if member.can_be_first or not len(instance.include)]
        best = min(members, key=lambda member: member.value + value(member.cells), default=None)
        return best.cells if best and instance.evaluate(best.cells)[1] < math.inf else None

    def _one_by_one(self, charge: np.ndarray | float) -> None:
        """Each next site is the best that is left. Without a charge, the first search also gives a bound."""
        gap = max(self._run.options.gap, tuning.JOINT_SEARCH_GAP)
        barred: list[np.ndarray] = []
        for place in range(self._count):
            share = tuning.ONE_BY_ONE_SHARE / (self._count - tuning.ONE_BY_ONE_SHARE * place)
            found = self._search(place == 0, barred, charge, share, gap)
            if place == 0 and not np.any(charge):
                if found.bound == math.inf:
                    raise infeasibility.no_site(self._problem)
                least_other = self._other.floor if self._has_first else found.bound
                self._run.improve(bound=found.bound + (self._count - 1) * least_other)
            if found.cells is None:
                break
            barred.append(surroundings(self._problem, found.cells))
        self._incumbent.offer(self._pool.best_packing(self._count))

    def _slopes(self) -> list[np.ndarray]:
        """Charges that push the sites to one side of the grid after another, which leaves the most room."""
        instance = self._other
        steep = instance.highest - instance.lowest + instance.rules.compactness or 1.0
        rows, columns = np.ogrid[: instance.score.shape[0], : instance.score.shape[1]]
        return [steep * line for line in (rows, columns, rows[::-1], columns[:, ::-1])]

    def _price(self) -> None:
        """Raise the Lagrangian bound, for as long as that pays."""
        run = self._run
        multipliers = np.zeros(self._other.score.shape)
        failures = 0
        # Branching on single cells gains nothing for large sites, but a separation makes each branch bar many.
        patience = tuning.PRICING_FAILURES
        if self._problem.min_separation == 0:
            patience += self._problem.min_size // tuning.CELLS_A_FAILURE
        while self._incumbent.plan is not None and not run.finished and failures < patience:
            before = run.best - run.bound
            values = [self._other.evaluate(cells)[1] for cells in self._incumbent.plan]
            spread = max(values) - self._pool.members[0].value
            if spread <= NOISE * abs(run.best):
                return
            multipliers = self._pool.multipliers(self._count, multipliers, spread)
            joint_gap = 100 * before / (abs(run.best) or before)
            gap = max(run.options.gap / 2, min(tuning.JOINT_SEARCH_GAP, tuning.JOINT_GAP_SHARE * joint_gap))
            other = self._search(False, [], multipliers, tuning.PRICING_SHARE, gap)
            first = self._search(True, [], multipliers, tuning.PRICING_SHARE, gap) if self._has_first else other
            total = multipliers.sum()
            run.improve(bound=first.bound + (self._count - 1) * other.bound - total - NOISE * total)
            self._incumbent.offer(self._pool.best_packing(self._count))
            failures += run.best - run.bound > (1 - tuning.PRICING_GAIN) * before

    def _best_site(self, place: int, barred: Barred, again: bool = False) -> Found:
        """The best site for one place in a node. A search that ran out of time may be made `again`, for longer."""
        key = (place == 0 and self._has_first, barred)
        if key not in self._found or (again and not self._found[key].is_proven):
            share = 1 / self._count if again else tuning.CLASH_SEARCH_SHARE
            cells = [self._exclusive[number] for number in barred]
            self._found[key] = self._search(key[0], cells, 0.0, share, self._run.options.gap / 2)
        return self._found[key]

    def _process(self, node: Node, visit: Visit) -> Outcome[Node]:
        found = [self._best_site(place, barred) for place, barred in enumerate(node)]
        bound = sum(one.bound for one in found)
        if bound >= self._run.cutoff:
            return Outcome(bound)
        plan = [one.cells for one in found if one.cells is not None]
        clash = self._clash(plan)
        if clash is None:
            self._incumbent.offer(plan)
            if all(one.is_proven for one in found):
                return Outcome(bound)
            for place, barred in enumerate(node):
                self._best_site(place, barred, again=True)
            return Outcome(math.inf, [(bound, node)])
        if visit.number & (visit.number - 1) == 0:
            self._incumbent.offer(self._pool.best_packing(self._count))
        cells = exclusive_cells(self._problem, clash)
        number = self._numbers.setdefault(cells.tobytes(), len(self._exclusive))
        if number == len(self._exclusive):
            self._exclusive.append(cells)
        # Places that are alike need one branch between them.
        owners = {(place == 0 and self._has_first, barred): place for place, barred in enumerate(node)}
        children = [
            tuple(barred if place == owner else barred | {number} for place, barred in enumerate(node))
            for owner in owners.values()
            if number not in node[owner]
        ]
        return Outcome(math.inf, [(bound, child) for child in children])
