"""The automatic method: branch and bound on the sites, with the bound of `relaxation`.

Plans come from rounding the relaxation, then swapping sites or, with capacities, assigning the closest calls by a
small model. Sites and pairs that would lift the bound past the best plan are dropped. What is left of a covering or
capacitated problem goes to a MIP solver once it is small, since cuts close those gaps faster than branching does.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..core.search import ascent
from ..core.search.old_tree import Tree
from .assignment import Assignment, relocated
from .models import Pairs, solve_cover, solve_pairs
from .relaxation import Choice, climb
from .swaps import best_move, dearest
from .task import CLOSED, FREE, OPEN, Best, Task, to_nearest

SMALL_MODEL, LARGE_MODEL = 600, 200_000
"""In pairs. A part is handed over when it is small, or when it is not large and branching has nothing to offer."""
LARGE_COVER = 300_000


@dataclass(frozen=True)
class Relaxed:
    status: np.ndarray
    prices: np.ndarray
    usage: np.ndarray
    choice: Choice


class Search:
    def __init__(self, task: Task, best: Best, radius: float) -> None:
        self._task, self._best, self._radius, self._run = task, best, radius, best.run
        self._tree = Tree[tuple[np.ndarray, np.ndarray]](best.run, task.whole_numbers)
        self._capacitated, self._dearest = task.capacitated, dearest(task)
        sizes = [best.problem.weights if task.costs.any() or task.constant else np.ones(len(task.load))]
        sizes += [task.load] * self._capacitated
        self._scale = sum((size / (size.mean() or 1) for size in sizes), np.full(len(task.load), 0.05))
        self._large = len(task.sites) > LARGE_MODEL
        self._tried: set[bytes] = set()

    def solve(self) -> None:
        """Records the plans in `best`, and the bound in its run; that is infinite where no plan exists."""
        task, status = self._task, self._best.problem.required_sites.astype(np.int8)
        if not self._capacitated:
            self._swap(status, status == OPEN)
            if self._best.plan is None:
                answer, opened = solve_cover(task._replace(site_cost=0 * task.spend), status, self._run)
                if opened is None:
                    self._run.improve(bound=math.inf if answer.complete else -math.inf)
                    return
                self._swap(status, opened)
        counts = np.diff(task.starts)
        second = np.append(task.costs, 0)[
            task.starts[:-1] + np.minimum(counts - 1, counts // max(task.most, 1) // 4 + 1)
        ]
        prices = self._start(status) if self._capacitated and self._large else None
        self._tree.add(task.constant, (status, np.minimum(second, task.penalty) if prices is None else prices))
        for bound, node in self._tree:
            self._visit(bound, *node)

    def _start(self, status: np.ndarray) -> np.ndarray | None:
        """A first plan with capacities, from the sites that would be best without them."""
        task, opened = self._task, status == OPEN
        generous = task._replace(site_cost=task.site_cost - self._dearest, most=min(task.most, task.fewest + 1))
        for goal in (generous, task):
            while self._run.remaining and opened.sum() < (generous.most if goal is generous else task.most):
                if (entering := best_move(goal, status, opened, self._dearest)[1]) < 0:
                    break
                status, opened[entering] = status.copy(), True
                status[entering] = OPEN
        return self._assign(opened, np.zeros(len(opened)))

    def _visit(self, bound: float, status: np.ndarray, prices: np.ndarray) -> None:
        tree, root = self._tree, self._tree.visited == 1
        relaxed = self._relax(status, prices, root, bound)
        if relaxed and relaxed.choice.value < tree.cutoff and (tree.visited < 30 or tree.visited % 8 == 0):
            self._round(relaxed)
        if relaxed is None or (bound := max(bound, relaxed.choice.value)) >= tree.cutoff:
            tree.close(bound if relaxed else math.inf)
            return
        status = self._fix(relaxed)
        if root and (status == CLOSED).mean() > 0.25:
            self._task = self._task.only(status != CLOSED)
        free = np.flatnonzero(status == FREE)
        if (finish := self._hand_over(relaxed, status, root)) is not None or not len(free):
            tree.close(max(bound, -math.inf if finish is None else finish))
            return
        site = free[np.argmax(relaxed.usage[free] * (1.2 - relaxed.usage[free]))]
        for side, rise in ((CLOSED, relaxed.choice.to_close), (OPEN, relaxed.choice.to_open)):
            child = status.copy()
            child[site] = side
            tree.add(max(bound, relaxed.choice.value + rise[site]), (child, relaxed.prices))

    def _relax(self, status: np.ndarray, prices: np.ndarray, root: bool, bound: float) -> Relaxed | None:
        """None where the status allows no plan."""
        task, tree, run = self._task, self._tree, self._run
        if not task.allows(status == OPEN) or task.fewest > min(int((status != CLOSED).sum()), task.most):
            return None
        state, usage, values = ascent.start(prices, self._scale), np.zeros(len(status)), [-math.inf] * 4
        while True:
            reached = max(state.bound, task.constant + prices.min())
            target = run.best if run.best < math.inf else reached + 0.1 * abs(reached) + 1e-4 * self._dearest
            choice = climb(task, status, state, usage, 30, target, min(tree.cutoff, self._dearest))
            if choice.value >= self._dearest:
                return None
            relaxed = Relaxed(status, state.prices, usage, choice)
            values.append(choice.value)
            tree.report(max(bound, choice.value))
            if root and len(values) % 5 == 0 and (self._large or not self._capacitated):
                self._round(relaxed)
            rise, left = choice.value - values[-4 if root else -2], min(target, tree.cutoff) - choice.value
            if left <= 0 or rise < (0.02 if root else 0.15) * left or len(values) > 150 or not run.remaining:
                return relaxed

    def _fix(self, relaxed: Relaxed) -> np.ndarray:
        status = relaxed.status.copy()
        for side, rise in ((CLOSED, relaxed.choice.to_open), (OPEN, relaxed.choice.to_close)):
            fixed = (status == FREE) & (relaxed.choice.value + rise >= self._tree.cutoff)
            self._tree.close(relaxed.choice.value + rise[fixed].min(initial=math.inf))
            status[fixed] = side
        return status

    def _hand_over(self, relaxed: Relaxed, status: np.ndarray, root: bool) -> float | None:
        """A bound on this part, where it is finished without branching."""
        task, run, leaf = self._task, self._run, not (status == FREE).any()
        if leaf and not task.allows(status == OPEN):
            return math.inf
        if not self._capacitated and leaf:
            self._best.offer(to_nearest(self._best.problem, status == OPEN, self._radius))
            return run.best
        if not self._capacitated:
            if not root or task.costs.any() or len(task.sites) > LARGE_COVER:
                return None
            answer, opened = solve_cover(task, status, run, cutoff=self._tree.cutoff)
            self._best.offer(None if opened is None else to_nearest(self._best.problem, opened, self._radius))
            return answer.bound
        if leaf:
            self._assign(status == OPEN, relaxed.choice.rents)
        pairs, stuck = task.pairs(status != CLOSED), leaf or (self._tree.visited > 200 and run.best == math.inf)
        if task.single_source:
            rise = relaxed.choice.to_open[pairs[1]] * (relaxed.status[pairs[1]] == FREE)
            rise += np.maximum(0, _priced(task, pairs, relaxed) - relaxed.prices[pairs[0]])
            kept = relaxed.choice.value + rise < self._tree.cutoff
            self._tree.close(relaxed.choice.value + rise[~kept].min(initial=math.inf))
            pairs = (pairs[0][kept], pairs[1][kept], pairs[2][kept])
        if len(pairs[0]) > (LARGE_MODEL if stuck else SMALL_MODEL):
            return None
        answer, plan = solve_pairs(task, status, pairs, run, self._tree.cutoff)
        self._best.offer(plan)
        return answer.bound

    def _round(self, relaxed: Relaxed) -> None:
        """Open the sites that the relaxation uses most."""
        task, opened, free = self._task, relaxed.status == OPEN, np.flatnonzero(relaxed.status == FREE)
        count, spent = int(opened.sum()), float(task.spend[opened].sum())
        wanted = min(task.most, max(task.fewest, round(relaxed.usage.sum())))
        needed = task.load[task.penalty == math.inf].sum() if self._capacitated else 0.0
        for site in free[np.argsort(-relaxed.usage[free], kind="stable")].tolist():
            if count >= task.most or (count >= wanted and task.capacity[opened].sum() >= needed):
                break
            if spent + task.spend[site] <= task.budget:
                opened[site], count, spent = True, count + 1, spent + task.spend[site]
        if self._capacitated:
            self._assign(opened, relaxed.choice.rents)
        else:
            self._swap(self._best.problem.required_sites.astype(np.int8), opened)

    def _is_new(self, opened: np.ndarray) -> bool:
        key, known = np.packbits(opened).tobytes(), len(self._tried)
        self._tried.add(key)
        return len(self._tried) > known

    def _swap(self, status: np.ndarray, opened: np.ndarray) -> None:
        value = math.inf
        while self._is_new(opened):
            value, entering, leaving = best_move(self._task, status, opened, self._dearest)
            if entering == leaving or (self._best.plan is not None and not self._run.remaining):
                break
            opened[[site for site in (entering, leaving) if site >= 0]] ^= True
        if value < self._run.best:
            self._best.offer(to_nearest(self._best.problem, opened, self._radius))

    def _assign(self, opened: np.ndarray, rents: np.ndarray) -> np.ndarray | None:
        """Try these sites, and move them while that helps. Returns the demand's prices where a plan was improved."""
        prices, movable = None, ~self._best.problem.required_sites
        while self._task.allows(opened) and self._is_new(opened) and (self._run.remaining or not self._best.plan):
            before, cutoff = self._run.best, min(self._run.worth_finding, self._dearest)
            assignment = Assignment(self._task, opened, rents, cutoff)
            plan = assignment.plan(self._run.part(0.5)) if assignment.bound < cutoff else None
            self._best.offer(plan)
            if plan is None or self._run.best == before:
                break
            prices, moved = assignment.prices(), relocated(self._task, opened, plan, movable)
            opened, rents = moved, assignment.rents
        return prices


def _priced(task: Task, pairs: Pairs, relaxed: Relaxed) -> np.ndarray:
    return np.asarray(pairs[2] + relaxed.choice.rents[pairs[1]] * task.load[pairs[0]])
