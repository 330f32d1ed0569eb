"""The paper's exact method: treatment in a convex form, with tangents added as the solver finds plans.

With w the square of the load and q the mass, treatment costs K·w^((s − r)/2)·q^r. That is convex, and falls with w,
where r ≥ s and s + r ≥ 2. The square is linear in the products of pairs of assignments. Each site gets its own cuts,
which is stronger than the paper's one cut for all, and a closed site, where the form is singular, needs none.
"""

import numpy as np

from ..core.errors import InputError, figure
from ..core.language import tr
from ..core.memory import require_memory
from ..core.mip import Cut
from ..core.options import Solver
from ..core.search.incumbent import Incumbent
from ..core.tolerances import NOISE
from . import tuning
from .instance import TREATMENT, Instance
from .milp import PlantModel
from .problem import Solution

LOAD_UNITS = 10
COST_UNITS = 100
"""What an even share of the flow, and its treatment, become for the solvers."""


def is_valid(instance: Instance) -> bool:
    """Whether the form is convex for these exponents."""
    volume = instance.volume_exponent
    strength = instance.strength_exponent
    return instance.linear or (strength >= volume and volume + strength >= 2 - NOISE)


def solve(instance: Instance, incumbent: Incumbent[Solution]) -> None:
    """Offers its plans to the incumbent, and records the bound in its run."""
    run = incumbent.run
    if not is_valid(instance):
        raise InputError(
            tr(
                "The paper's outer approximation is not valid for a volume exponent of {0} and a "
                "concentration exponent of {1}. Its form of the treatment cost is convex only where the "
                "concentration exponent is at least the volume exponent, and they sum to at least 2. Use the "
                "automatic method.",
                figure(instance.volume_exponent),
                figure(instance.strength_exponent),
            )
        )
    plants = PlantModel(instance)
    treatment = None if instance.linear or not instance.flow.any() else _Treatment(instance, plants)

    def cuts(values: np.ndarray) -> list[Cut]:
        incumbent.offer(plants.decode(values))
        return treatment.broken_cuts(values) if treatment else []

    def encode(plan: Solution) -> np.ndarray | None:
        values = plants.encode(plan)
        return treatment.completed(values, plan) if treatment and values is not None else values

    run.improve(bound=0.0)
    while not run.finished:
        lazy = cuts if treatment else None
        answer = incumbent.solve_sub_mip(plants.model, run, encode, plants.decode, automatic=Solver.SCIP, lazy=lazy)
        missing = [] if answer.values is None else cuts(answer.values)
        run.improve(bound=answer.bound)
        if not missing:
            return
        for cut in missing:  # The other solvers take no lazy cuts, so they get the classic form of the method.
            plants.model.add_cut(cut)


class _Treatment:
    """Each site's square of the load, mass and cost, and the products of its pairs of assignments."""

    def __init__(self, instance: Instance, plants: PlantModel) -> None:
        self._instance = instance
        self._plants = plants
        model = plants.model
        count = instance.sites
        every = np.arange(count)
        sizes = np.bincount(plants.sites, minlength=count).astype(float)
        products = float(sizes @ (sizes - 1)) / 2
        what = tr("The model of {0:,.0f} products", products)
        require_memory(tuning.BYTES_PER_VARIABLE * products, what, tr("Use the automatic method."))
        total = instance.flow.sum()
        self._load_unit = total / count / LOAD_UNITS
        self._cost_unit = instance.factor * (total / count) ** instance.volume_exponent / COST_UNITS
        flow = instance.flow[plants.sources] / self._load_unit
        self._squares, self._masses = model.add_variables(np.zeros((2, count)))
        self._costs = model.add_variables(np.full(count, instance.weights[TREATMENT] * self._cost_unit))

        starts = np.searchsorted(plants.sites, every)
        by_site = [start + np.array(np.triu_indices(int(size), 1)) for start, size in zip(starts, sizes, strict=True)]
        one, other = self._factors = np.hstack(by_site)
        both = model.add_variables(np.zeros(len(one)), upper=1.0)
        rows = np.arange(len(one))
        for member in (one, other):
            model.add_rows(len(rows), (rows, both, 1.0), (rows, plants.sent[member], -1.0), upper=0.0)
        square = ((plants.sites, plants.sent, flow**2), (plants.sites[one], both, 2 * flow[one] * flow[other]))
        model.add_rows(count, *square, (every, self._squares, -1.0), lower=0.0, upper=0.0)
        mass = (plants.sites, plants.sent, flow * instance.strength[plants.sources])
        model.add_rows(count, mass, (every, self._masses, -1.0), lower=0.0, upper=0.0)
        plants.limit(TREATMENT, (0, self._costs, self._cost_unit))
        mean = instance.flow @ instance.strength / total
        for load in np.geomspace(total / count / 2, total, tuning.FIRST_TANGENTS) if mean else ():
            for site in range(count):
                model.add_cut(self._tangent(site, load, load * mean))

    def completed(self, values: np.ndarray, plan: Solution) -> np.ndarray:
        """The plan's values in the plain model, and then in these variables."""
        load, mass = self._instance.loads(plan.sites)
        costs = self._instance.treatment(load, mass) / self._cost_unit
        products = values[self._plants.sent][self._factors].prod(axis=0)
        return np.concatenate([values, (load / self._load_unit) ** 2, mass / self._load_unit, costs, products])

    def _tangent(self, site: int, load: float, mass: float) -> Cut:
        instance = self._instance
        cost = float(instance.treatment(np.array(load), np.array(mass))) / self._cost_unit
        of_square = (instance.volume_exponent - instance.strength_exponent) / 2
        of_mass = instance.strength_exponent
        slopes = [cost * of_square / (load / self._load_unit) ** 2, cost * of_mass / (mass / self._load_unit), -1]
        variables = np.array([self._squares[site], self._masses[site], self._costs[site]])
        return Cut(variables, np.array(slopes), cost * (of_square + of_mass - 1))

    def broken_cuts(self, values: np.ndarray) -> list[Cut]:
        """The tangents at a solution's plants that it does not keep."""
        loads, masses = self._instance.loads(self._plants.decode(values).sites)
        cuts = [self._tangent(site, loads[site], masses[site]) for site in np.flatnonzero(masses > 0).tolist()]
        return [
            cut
            for cut in cuts
            if cut.coefficients @ values[cut.variables] > cut.upper + tuning.CUT_TOLERANCE * max(1, abs(cut.upper))
        ]
