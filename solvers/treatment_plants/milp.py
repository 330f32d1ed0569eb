"""The paper's mixed-integer model, without the treatment cost.

With y_jt whether site j makes the choice t, which may be to stay closed, and z_ij whether source i goes there:

    min  Σ_jt f_t y_jt + Σ_ij c_ij z_ij
    s.t. Σ_t y_jt = 1,   Σ_j z_ij = 1,   z_ij ≤ 1 − y_{j,closed}
         Σ_i w_i z_ij ≤ Σ_t U_t y_jt,   Σ_jt U_t y_jt ≥ Σ_i w_i
"""

import math

import numpy as np

from ..core.language import tr
from ..core.memory import require_memory
from ..core.mip import Model, Term, unit_for
from ..core.tolerances import LIMIT_SLACK
from . import tuning
from .choices import all_choices
from .instance import AREA, BUILD, TRANSPORT, Instance
from .problem import NO_TIER, Solution

LIMIT_ROW_SIZE = 1e4
"""Large enough for the solvers' tolerance to be far below the step between two plans of a front."""


class PlantModel:
    """The model, and the translation of plans to and from its variables."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self.choices = choices = all_choices(instance)
        tiers = choices["tier"]
        is_plant = tiers != NO_TIER
        self.sites, self.sources = np.nonzero(np.isfinite(instance.transport.T))
        """The usable pairs, in order of site."""
        what = tr("The model of all pairs")
        require_memory(tuning.BYTES_PER_VARIABLE * len(self.sites), what, tr("Use the automatic method."))
        costs = instance.transport[self.sources, self.sites]

        self.model = model = Model()
        self.chosen = chosen = model.add_binaries(instance.tier_costs[tiers])
        """The variable of each choice."""
        self.sent = model.add_binaries(instance.weights[TRANSPORT] * costs)
        """The variable of each pair."""
        opened = model.add_binaries(np.zeros(instance.sites))
        every = np.arange(instance.sites)
        model.add_rows(len(every), (choices["site"], chosen, 1.0), lower=1.0, upper=1.0)
        model.add_rows(len(every), (choices["site"], chosen, is_plant), (every, opened, -1.0), lower=0.0, upper=0.0)
        model.add_rows(len(instance.flow), (self.sources, self.sent, 1.0), lower=1.0, upper=1.0)
        tied = np.flatnonzero(~instance.required[self.sites])
        rows = np.arange(len(tied))
        model.add_rows(len(tied), (rows, self.sent[tied], 1.0), (rows, opened[self.sites[tied]], -1.0), upper=0.0)
        unit = unit_for(instance.flow)
        capacity = instance.capacity[tiers] / unit
        load = (self.sites, self.sent, instance.flow[self.sources] / unit)
        model.add_rows(len(every), load, (choices["site"], chosen, -capacity), upper=0.0)
        model.add_rows(1, (0, chosen, capacity), lower=instance.flow.sum() / unit / LIMIT_SLACK)
        if instance.max_changes < math.inf:
            signs = np.where(instance.today, -1.0, 1.0)
            model.add_rows(1, (0, opened, signs), upper=instance.max_changes - instance.today.sum())
        self.limit(BUILD, (0, chosen, instance.build[tiers]))
        self.limit(AREA, (0, chosen, instance.area[tiers]))
        self.limit(TRANSPORT, (0, self.sent, costs))

    def limit(self, objective: int, term: Term) -> None:
        """Keep this sum within the objective's limit, if it has one."""
        if (limit := self._instance.limits[objective]) < math.inf:
            scale = LIMIT_ROW_SIZE / limit if limit > 0 else 1.0
            rows, variables, values = term
            self.model.add_rows(1, (rows, variables, scale * np.asarray(values)), upper=limit * scale * LIMIT_SLACK)

    def encode(self, plan: Solution) -> np.ndarray | None:
        """The plan as the model's values, or None where it has a tier that the model leaves out."""
        chosen = self.choices["tier"] == plan.tiers[self.choices["site"]]
        if chosen.sum() < self._instance.sites:
            return None
        return np.concatenate([chosen, plan.sites[self.sources] == self.sites, plan.tiers != NO_TIER]).astype(float)

    def decode(self, values: np.ndarray) -> Solution:
        """The plan of these values."""
        sites = np.zeros(len(self._instance.flow), int)
        sent = values[self.sent] > 0.5
        sites[self.sources[sent]] = self.sites[sent]
        return Solution(sites, self.choices["tier"][values[self.chosen] > 0.5])
