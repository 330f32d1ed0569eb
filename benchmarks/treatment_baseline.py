"""The plain model of treatment plants: the paper's linear rows, with tangents under the treatment cost, in HiGHS.

A plant of capacity U, load x and mass m has x^s ≥ U^(s − 1) x for s ≤ 1, with equality when it is full. That leaves
x (m / x)^r, which is convex for r ≥ 1, and so lies above its tangent at each of some fixed concentrations c:

    T_jt ≥ K U_t^(s − 1) c^r ((1 − r) x_jt + r m_jt / c)

So the solver's bound holds for the true cost, and its plan is priced exactly afterwards.
"""

import math
import time

import numpy as np

from ..solvers.core.options import Options
from ..solvers.core.result import gap_percent
from ..solvers.core.run import Run
from ..solvers.treatment_plants.instance import make_instance
from ..solvers.treatment_plants.milp import PlantModel
from ..solvers.treatment_plants.problem import NO_TIER, Problem
from .harness import Timing

TANGENTS = 12


def plain(problem: Problem, gap: float, time_limit: float) -> Timing:
    """The true cost of its plan, and that plan's gap to its bound. Memory is not measured."""
    started = time.perf_counter()
    instance = make_instance(problem)
    plants = PlantModel(instance)
    model = plants.model
    is_plant = plants.choices["tier"] != NO_TIER
    sites = plants.choices["site"][is_plant]
    capacity = instance.capacity[plants.choices["tier"][is_plant]]
    unit = instance.flow.mean()
    rows = np.arange(len(sites))
    load, mass = model.add_variables(np.zeros((2, len(sites))))
    treatment = model.add_variables(instance.factor * unit * capacity ** (instance.volume_exponent - 1))
    for sums, by_source in ((load, instance.flow), (mass, instance.flow * instance.strength)):
        sent = (plants.sites, plants.sent, by_source[plants.sources] / unit)
        model.add_rows(instance.sites, sent, (sites, sums, -1.0), lower=0.0, upper=0.0)
    model.add_rows(len(rows), (rows, load, 1.0), (rows, plants.chosen[is_plant], -capacity / unit), upper=0.0)
    model.add_rows(len(rows), (rows, mass, 1.0), (rows, load, -1.0), upper=0.0)
    power = instance.strength_exponent
    for strength in np.unique(np.quantile(instance.strength, np.linspace(0.02, 0.98, TANGENTS))):
        slopes = ((rows, load, (1 - power) * strength**power), (rows, mass, power * strength ** (power - 1)))
        model.add_rows(len(rows), *slopes, (rows, treatment, -1.0), upper=0.0)
    answer = model.solve(Run(Options(gap=gap, time_limit=time_limit, threads=1)))
    seconds = time.perf_counter() - started
    if answer.values is None:
        return Timing(seconds, math.nan, failure=f"no plan in {time_limit:g} s")
    cost = instance.evaluate(plants.decode(answer.values))[1]
    return Timing(seconds, math.nan, cost, gap_percent(cost, answer.bound), bound=answer.bound)
