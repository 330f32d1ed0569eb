"""The paper's exact method: treatment in a convex form, with tangents added as the solver finds plans.

With w the square of the load and q the mass, treatment costs K·w^((s − r)/2)·q^r. That is convex, and falls with w,
where r ≥ s and s + r ≥ 2. The square is linear in the products of pairs of assignments. Each site gets its own cuts,
which is stronger than the paper's one cut for all, and a closed site, where the form is singular, needs none.
"""

import math

import numpy as np

from ..core.errors import InputError, figure
from ..core.language import tr
from ..core.memory import require_memory
from ..core.mip import Cut
from ..core.options import Solver
from .model import BYTES_PER_VARIABLE, PlantModel
from .pieces import first_pieces
from .task import TREATMENT, Best, Task


def is_valid(task: Task) -> bool:
    volume, strength = task.volume_exponent, task.strength_exponent
    return task.linear or (strength >= volume and volume + strength >= 2 - 1e-12)


def solve(best: Best) -> None:
    task, run = best.task, best.run
    if not is_valid(task):
        raise InputError(
            tr(
                "The paper's outer approximation is not valid for a volume exponent of {0} and a "
                "concentration exponent of {1}. Its form of the treatment cost is convex only where the "
                "concentration exponent is at least the volume exponent, and they sum to at least 2. Use the "
                "automatic method.",
                figure(task.volume_exponent),
                figure(task.strength_exponent),
            )
        )
    plants = PlantModel(task, first_pieces(task), task.transport.T)
    treatment = None if task.linear or not task.flow.any() else _Treatment(task, plants)

    def cuts(values: np.ndarray) -> list[Cut]:
        best.offer(plants.plan(values))
        return treatment.broken_cuts(values) if treatment else []

    run.improve(bound=0.0)
    while not run.finished:
        answer = plants.model.solve(run, Solver.SCIP, lazy=cuts if treatment else None)
        missing = [] if answer.values is None else cuts(answer.values)
        run.improve(bound=min(answer.bound, run.best))
        if not missing:
            return
        for cut in missing:  # The other solvers take no lazy cuts, so they get the classic form of the method.
            plants.model.add_cut(cut)


class _Treatment:
    """Squares, masses and costs are in units that make them about 100 for an even share of the flow."""

    def __init__(self, task: Task, plants: PlantModel) -> None:
        self._task, self._plants, model, count = task, plants, plants.model, len(task.required)
        sizes = np.bincount(plants.sites, minlength=count).astype(float)
        products = float(sizes @ (sizes - 1)) / 2
        require_memory(
            BYTES_PER_VARIABLE * products,
            tr("The model of {0:,.0f} products", products),
            tr("Use the automatic method."),
        )
        self._load_unit = task.flow.sum() / count / 10
        self._cost_unit = task.factor * (10 * self._load_unit) ** task.volume_exponent / 100
        flow, every = task.flow[plants.sources] / self._load_unit, np.arange(count)
        self._squares, self._masses = model.add_variables(np.zeros((2, count)))
        self._costs = model.add_variables(np.full(count, task.weights[TREATMENT] * self._cost_unit))
        starts = np.searchsorted(plants.sites, every)
        one, other = np.hstack(
            [start + np.array(np.triu_indices(int(size), 1)) for start, size in zip(starts, sizes, strict=True)]
        )
        both, rows = model.add_variables(np.zeros(len(one)), upper=1.0), np.arange(len(one))
        for member in (one, other):
            model.add_rows(len(rows), (rows, both, 1.0), (rows, plants.sent[member], -1.0), upper=0.0)
        square = ((plants.sites, plants.sent, flow**2), (plants.sites[one], both, 2 * flow[one] * flow[other]))
        model.add_rows(count, *square, (every, self._squares, -1.0), lower=0.0, upper=0.0)
        mass = (plants.sites, plants.sent, flow * task.strength[plants.sources])
        model.add_rows(count, mass, (every, self._masses, -1.0), lower=0.0, upper=0.0)
        plants.limit(TREATMENT, (0, self._costs, self._cost_unit))
        mean = task.flow @ task.strength / task.flow.sum()
        for load in np.geomspace(task.flow.sum() / count / 2, task.flow.sum(), 6) if mean else ():
            for site in every.tolist():
                model.add_cut(self._tangent(site, load, load * mean))

    def _tangent(self, site: int, load: float, mass: float) -> Cut:
        task = self._task
        cost = float(task.treatment(np.array(load), np.array(mass))) / self._cost_unit
        of_square, of_mass = (task.volume_exponent - task.strength_exponent) / 2, task.strength_exponent
        slopes = [cost * of_square / (load / self._load_unit) ** 2, cost * of_mass / (mass / self._load_unit), -1]
        variables = np.array([self._squares[site], self._masses[site], self._costs[site]])
        return Cut(variables, np.array(slopes), cost * (of_square + of_mass - 1))

    def broken_cuts(self, values: np.ndarray) -> list[Cut]:
        loads, masses = self._task.loads(self._plants.plan(values).sites)
        cuts = [self._tangent(site, loads[site], masses[site]) for site in np.flatnonzero(masses > 0).tolist()]
        room = 3e-6
        return [
            cut
            for cut in cuts
            if cut.coefficients @ values[cut.variables] > cut.upper + room * max(1, math.fabs(cut.upper))
        ]
