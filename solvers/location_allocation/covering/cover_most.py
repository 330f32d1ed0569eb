"""Covering the most weight, where no capacity binds.

    min  Σ_i w_i z_i − Σ_i w_i   s.t.  Σ_{j within reach of i} y_j + z_i ≥ 1,   the limits on the sites,   y, z ∈ {0, 1}

The tree proves most of these within a few hundred nodes. With hundreds of sites the gap is spread over the whole map,
and the tree stands still. Then the model is a cover with a column z_i for leaving each point out, and gets its cuts.
"""

import copy
import math

import numpy as np
from scipy import sparse

from ...core.mip import Model
from ...core.parallel.threads import spread
from ...core.search.incumbent import Incumbent
from .. import tuning
from ..branch_and_bound import minimise
from ..heuristics import Uncapacitated
from ..instance import Instance, make_instance
from ..objective import Objective, to_nearest
from ..problem import Problem, Solution
from .cutting_planes import CuttingPlanes
from .programme import Programme
from .reduction import distinct_rows, undominated


def cover_most(objective: Objective, incumbent: Incumbent[Solution]) -> None:
    """Leaves the best plan in the incumbent, and the bound in its run."""
    run = incumbent.run
    minimise(objective, incumbent, tuning.NODES_BEFORE_CUTS)
    if run.finished:
        return
    from_tree = run.bound
    instance = make_instance(objective, workers=run.options.workers)
    if len(instance.pairs.costs) <= tuning.MOST_PAIRS_FOR_CUTS:
        model = _CutModel(objective.problem, instance, incumbent)
        model.tighten()
        if run.bound > from_tree:
            spread(lambda task: task(), (model.finish, model.keep_diving)[: run.options.workers], run.options.workers)
    if not run.finished:
        minimise(objective, incumbent)


class _CutModel:
    """The columns are the sites that no other outdoes, and then one for leaving out each kind of point."""

    def __init__(self, problem: Problem, instance: Instance, incumbent: Incumbent[Solution]) -> None:
        self._problem = problem
        self._instance = instance
        self._incumbent = incumbent
        self._run = incumbent.run
        self._generator = np.random.default_rng(self._run.options.seed)
        self._heuristics = Uncapacitated(problem, instance, incumbent)
        starts, sites, _ = instance.pairs
        reach = sparse.csr_array((np.ones(len(sites)), sites, starts), problem.travel.shape)
        undecided = np.flatnonzero((reach @ instance.required == 0) & (np.diff(starts) > 0))
        reach = reach[undecided]
        self._constant = instance.constant + float(instance.penalty[np.diff(starts) == 0].sum())
        self._sites = np.flatnonzero(undominated(reach.T.tocsr(), instance.spend))
        reach, kinds = distinct_rows(reach[:, self._sites])
        rows, columns = reach.shape
        limits = [np.ones(columns)]
        most = [float(instance.most - instance.required.sum())]
        if instance.budget < instance.spend.sum():
            unit = float(instance.spend[self._sites].sum() / max(1, columns)) or 1.0
            limits.append(instance.spend[self._sites] / unit)
            most.append((instance.budget - instance.spend[instance.required].sum()) / unit)
        self._covering = sparse.hstack([reach, sparse.eye_array(rows)], format="csr")
        self._limits = (sparse.csr_array(np.pad(limits, ((0, 0), (0, rows)))), np.array(most))
        cost = np.append(np.zeros(columns), np.bincount(kinds, instance.penalty[undecided], rows))
        self._planes = CuttingPlanes(Programme(self._covering, cost, *self._limits), self._generator)

    def tighten(self) -> None:
        """Rounds of cuts, with a dive after every few."""
        run = self._run
        rounds = 0
        while not self._planes.stalled and not run.finished:
            self._planes.take_round(run, lambda: run.cutoff - self._constant)
            run.improve(bound=self._constant + self._planes.programme.bound)
            rounds += 1
            if rounds % tuning.ROUNDS_PER_DIVE == 0:
                self._dive()

    def finish(self) -> None:
        """A lone thread dives until that seems spent. Then a MIP solver takes the model, with its cuts."""
        run = self._run
        diving = run.part(tuning.COVER_SEARCH_SHARE)
        failures = 0
        while run.options.workers == 1 and failures < tuning.FRUITLESS_DIVES and diving.remaining and not run.finished:
            before = run.best
            self._dive()
            failures = 0 if run.best < before else failures + 1
        if run.finished:
            return
        model = Model()
        model.constant = self._constant
        columns = model.add_binaries(self._planes.programme.cost)
        limits, most = self._limits
        for matrix, least in ((self._covering, 1.0), (-limits, -most), *self._planes.cuts_for_model()):
            entries = matrix.tocoo()
            model.add_rows(entries.shape[0], (entries.row, columns[entries.col], entries.data), lower=least)
        answer = self._incumbent.solve_sub_mip(
            model, run, lambda _: None, lambda values: to_nearest(self._problem, self._opened(values > 0.5))
        )
        run.improve(bound=answer.bound)

    def keep_diving(self) -> None:
        """For a second thread."""
        for _ in range(tuning.MOST_DIVES):
            if not self._run.finished:
                self._dive()

    def _dive(self) -> None:
        """Open the sites that the relaxation uses most, a few at a time, and solve it again. Then swap."""
        programme = copy.copy(self._planes.programme)
        programme.lower = programme.lower.copy()
        instance = self._instance
        fixed = programme.lower[: len(self._sites)]
        while not self._run.finished:
            wanted = (programme.solution[: len(fixed)] - fixed).clip(0)
            preference = wanted * self._generator.uniform(1 - tuning.DIVE_NOISE, 1, len(fixed))
            count = np.count_nonzero(wanted > tuning.NEARLY_OPEN) + math.ceil(tuning.DIVE_SHARE * wanted.sum())
            before = fixed.sum()
            for column in np.argsort(-preference)[:count].tolist():
                was_fixed = fixed[column]
                fixed[column] = 1
                fixed[column] = 1 if instance.allows(self._opened(fixed > 0)) else was_fixed
            if fixed.sum() == before:
                self._heuristics.start_from(self._opened(fixed > 0))
                return
            programme.solve(tuning.DIVE_ITERATIONS, lambda: self._run.finished)

    def _opened(self, columns: np.ndarray) -> np.ndarray:
        opened = self._instance.required.copy()
        opened[self._sites[columns[: len(self._sites)]]] = True
        return opened
