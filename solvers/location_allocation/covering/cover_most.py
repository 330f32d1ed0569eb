"""Covering the most weight, where no capacity binds.

The tree proves most small cases within a few hundred nodes. With hundreds of sites the gap is spread over the whole
map, and the tree stands still. Then `most_model` gets its cuts, and dives in its relaxation give the plans.

The tree does not know that a point may need several sites, so such problems go straight to the cuts.
"""

import math

import numpy as np

from ...core.parallel.threads import spread
from ...core.search.fixing import Fixing, rule_out
from ...core.search.incumbent import Incumbent
from .. import tuning
from ..branch_and_bound import minimise
from ..coarse import merged
from ..heuristics import Uncapacitated
from ..instance import Instance, make_instance
from ..objective import Objective, to_nearest
from ..problem import Problem, Solution
from .backup_annealing import BackupAnnealing
from .cutting_planes import CuttingPlanes
from .most_model import MostModel
from .programme import Programme


def cover_most(objective: Objective, incumbent: Incumbent[Solution]) -> None:
    """Leaves the best plan in the incumbent, and the bound in its run."""
    run = incumbent.run
    instance = make_instance(objective, workers=run.options.workers)
    run.whole_numbers = instance.whole_numbers
    suits_tree = objective.problem.cover_times == 1
    if suits_tree and len(instance.pairs.costs) <= tuning.LARGE_COVER:
        minimise(
            objective,
            incumbent,
            tuning.NODES_BEFORE_CUTS if run.enough is None or instance.most <= tuning.FEW_SITES else 1,
        )
        if run.finished:
            return
    from_tree = run.bound
    search = _CutsAndDives(objective.problem, instance, incumbent)
    search.tighten()
    if run.bound > from_tree or not suits_tree:
        spread(lambda task: task(), (search.finish, search.keep_diving)[: run.options.workers], run.options.workers)
    del search, instance
    if suits_tree and not run.finished:
        minimise(objective, incumbent)


class _CutsAndDives:
    def __init__(self, problem: Problem, instance: Instance, incumbent: Incumbent[Solution]) -> None:
        self._problem = problem
        self._required = instance.required
        self._incumbent = incumbent
        self._run = incumbent.run
        self._generator = np.random.default_rng(self._run.options.seed)
        self._heuristics = Uncapacitated(problem, instance, incumbent)
        self._model = MostModel.of(instance, problem.cover_times)
        self._annealing = BackupAnnealing(self._model) if problem.cover_times > 1 else None
        self._offer(self._model.sites[self._model.greedy()])
        if self._annealing:
            self._improve(np.zeros(0, int))
        self._planes = CuttingPlanes(self._first_programme(), self._generator)
        self._is_over = False

    def _first_programme(self) -> Programme:
        """Very many points start from the relaxation of merged ones. Each pays its cell's share of its weight."""
        model = self._model
        if self._annealing or (merging := merged(self._problem)) is None:
            return model.programme()
        problem, cells = merging
        coarse = MostModel.of(make_instance(Objective.of(problem), workers=self._run.options.workers))
        programme = coarse.programme()
        timed = self._run.part(tuning.COARSE_SHARE_OF_TIME)
        programme.solve(tuning.COARSE_ITERATIONS, lambda: not timed.remaining)
        values, multipliers, _ = programme.latest
        solution = np.zeros(self._problem.site_count)
        solution[coarse.sites] = values[: len(coarse.sites)]
        paid, prices = np.split(multipliers, [len(coarse.weights)])
        shares = np.append(paid / np.where(coarse.weights > 0, coarse.weights, 1), 1.0).clip(max=1)
        by_point = self._problem.weights * shares[coarse.row_of[cells]]
        by_row = np.bincount(model.row_of + 1, by_point, len(model.weights) + 1)[1:]
        return model.programme(solution[model.sites], np.append(by_row, prices))

    def tighten(self) -> None:
        """Rounds of cuts, with a dive after every few."""
        run = self._run
        programme = self._planes.programme

        def cutoff() -> float:
            run.improve(bound=self._model.constant + programme.bound)
            return run.cutoff - self._model.constant

        rounds = 0
        while not self._planes.stalled and not (rounds and run.finished):
            self._planes.take_round(run, cutoff)
            if rounds % tuning.ROUNDS_PER_DIVE == 0 or programme.is_large:
                self._dive()
            rounds += 1

    def finish(self) -> None:
        """A lone thread dives until that seems spent. Then a MIP solver takes the model, unless that is large."""
        run = self._run
        is_large = self._model.reach.nnz > tuning.LARGE_COVER and not self._annealing
        diving = run.part(tuning.COVER_SEARCH_SHARE)
        failures = 0
        while (run.options.workers == 1 or is_large) and failures < tuning.FRUITLESS_DIVES:
            if self._is_nearly_fixed():
                break
            before = run.best
            self._dive()
            failures = 0 if run.best < before else failures + 1
            if run.finished or not diving.remaining:
                break
        if not run.finished and (not is_large or self._is_nearly_fixed()):
            self._solve_model()
        self._is_over = True

    def _fixings(self) -> tuple[Fixing, Fixing]:
        """The columns that no plan below the cutoff has at 1, and those that none has at 0."""
        programme = self._planes.programme
        bound = self._model.constant + programme.bound
        opening, closing = (
            rule_out(bound, (sign * programme.reduced_costs).clip(0), self._run.cutoff) for sign in (1, -1)
        )
        return opening, closing

    def _is_nearly_fixed(self) -> bool:
        """Whether so few sites are left that a MIP solver does best."""
        left = ~self._fixings()[0].ruled_out[: len(self._model.sites)]
        return bool(left.sum() <= tuning.FEW_LEFT_PER_SITE * self._model.most[0])

    def _solve_model(self) -> None:
        opening, closing = self._fixings()
        usable = ~opening.ruled_out
        sites = self._model.sites[usable[: len(self._model.sites)]]
        model = self._model.mip(self._planes.cuts_for_model(), usable, closing.ruled_out)

        def plan_of(values: np.ndarray) -> Solution:
            return to_nearest(self._problem, self._opened(sites[values[: len(sites)] > 0.5]))

        answer = self._incumbent.solve_sub_mip(model, self._run.until_proven(), lambda _: None, plan_of)
        self._run.improve(bound=min(answer.bound, opening.pruned, closing.pruned))

    def keep_diving(self) -> None:
        """For a second thread."""
        while not self._is_over and not self._run.finished:
            self._dive()

    def _dive(self) -> None:
        """Among the sites that the relaxation uses, open a few of the most used, and solve it again. At last, swap."""
        if self._run.finished:
            return
        whole = self._planes.programme
        solution, multipliers, _ = whole.latest
        used = solution[: len(self._model.sites)] > tuning.USED_COLUMN
        if whole.is_worth_shrinking:
            model, kinds = self._model.only(used)
            paid, prices = np.split(multipliers, [len(kinds)])
            programme = model.programme(solution[np.flatnonzero(used)], np.append(np.bincount(kinds, paid), prices))
        else:
            model = self._model
            programme = whole.copy()
        fixed = programme.lower[: len(model.sites)]
        room = model.most.copy()
        count = 1
        while count:
            wanted = (programme.solution[: len(fixed)] - fixed).clip(0)
            preference = np.where(fixed, -1, wanted * self._generator.uniform(1 - tuning.DIVE_NOISE, 1, len(fixed)))
            most = np.count_nonzero(wanted > tuning.NEARLY_OPEN) + math.ceil(tuning.DIVE_SHARE * wanted.sum())
            count = 0
            for site in np.argsort(-preference)[:most].tolist():
                if not fixed[site] and (model.usage[:, site] <= room).all():
                    fixed[site] = 1
                    room -= model.usage[:, site]
                    count += 1
            if self._run.finished:
                return
            programme.solve(tuning.DIVE_ITERATIONS * bool(count), lambda: self._run.finished)
        self._improve(model.sites[fixed > 0])

    def _improve(self, sites: np.ndarray) -> None:
        if self._annealing:
            every = self._model.sites
            self._offer(every[self._annealing.improved(np.isin(every, sites), self._generator)])
            if (plan := self._incumbent.plan) is not None and plan.open_sites[every].sum() <= self._model.most[0]:
                self._offer(every[self._annealing.improved(plan.open_sites[every], self._generator)])
        else:
            self._heuristics.start_from(self._opened(sites))

    def _offer(self, sites: np.ndarray) -> None:
        self._incumbent.offer(to_nearest(self._problem, self._opened(sites)))

    def _opened(self, sites: np.ndarray) -> np.ndarray:
        opened = self._required.copy()
        opened[sites] = True
        return opened
