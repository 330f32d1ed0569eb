"""The figures of a waste plan that the reports give."""

import math
from dataclasses import dataclass

import numpy as np

from ...solvers.core.language import tr
from ...solvers.waste_network.problem import Solution
from . import layers
from .layers import LANDFILL, PLANT, STATION
from .read import Study


@dataclass(frozen=True)
class Measures:
    """Amounts are tonnes. A *trip* is from a source to its first facility."""

    costs: dict[str, float]
    """By the name of each kind. They add up to the objective."""
    waste: float
    landfilled: float
    treated: float
    trips: np.ndarray
    """(sources,): the mean of each one's, which is NaN where it has no waste."""
    mean_trip: float
    longest_trip: float

    @property
    def cost(self) -> float:
        """In all."""
        return sum(self.costs.values())

    @property
    def cost_per_tonne(self) -> float:
        """It is 0 where there is no waste."""
        return self.cost / (self.waste or math.inf)


def measure(study: Study, plan: Solution) -> Measures:
    """Of any plan of the study's network."""
    kinds = study.network.kinds
    waste = study.network.waste
    load, fixed, variable = layers.costs(study, plan)
    flows = layers.flow_columns(study, plan)
    collected = plan.origins < len(waste)
    costs = {
        tr("Collection"): flows["cost"][collected].sum(),
        tr("Haulage"): flows["cost"][~collected].sum(),
        tr("Stations"): fixed[kinds == STATION].sum(),
        tr("Plants, fixed"): fixed[kinds == PLANT].sum(),
        tr("Plants, by the tonne"): variable[kinds == PLANT].sum(),
        tr("Landfills, fixed"): fixed[kinds == LANDFILL].sum(),
        tr("Landfills, by the tonne"): variable[kinds == LANDFILL].sum(),
    }
    trips = flows["travel"][collected]
    carried = np.bincount(plan.origins[collected], trips * plan.amounts[collected], len(waste))
    return Measures(
        costs,
        waste=waste.sum(),
        landfilled=load[kinds == LANDFILL].sum(),
        treated=load[kinds == PLANT].sum(),
        trips=carried / np.where(waste > 0, waste, math.nan),
        mean_trip=carried.sum() / (waste.sum() or math.inf),
        longest_trip=trips.max(initial=0),
    )
