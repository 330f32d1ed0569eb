"""The paper's mixed-integer model, with a variable for each link.

With z_ab the tonnes from a to b, y_j whether facility j is open, and r_j its residue:

    min  Σ_j f_j y_j + Σ_ab c_ab z_ab
    s.t. Σ_b z_ib = w_i                      for each source i
         Σ_b z_jb = r_j Σ_a z_aj             for each facility j
         m_j y_j ≤ Σ_a z_aj ≤ s_j y_j
         at most one facility a place, the counts of each kind, and the limit on changes
         z_aj ≤ min(most that a sends, s_j) y_j     the paper's inequalities 13 to 18, by the kinds of a and j
"""

import math
from collections.abc import Collection

import numpy as np

from ..core.language import tr
from ..core.memory import require_memory
from ..core.mip import Answer, Model
from ..core.run import Run
from ..core.tolerances import NOISE
from . import tuning
from .instance import LANDFILL, PLANT, STATION, Instance
from .plans import Plan, PlanPool

SOURCE = 3
"""Beside the kinds of facility."""
LINK_KINDS = {
    13: (SOURCE, STATION),
    14: (SOURCE, LANDFILL),
    15: (STATION, LANDFILL),
    16: (SOURCE, PLANT),
    17: (STATION, PLANT),
    18: (PLANT, LANDFILL),
}
"""The links that each of the paper's inequalities caps."""


def solve(
    pool: PlanPool,
    run: Run,
    inequalities: Collection[int] = (),
    *,
    fixed: np.ndarray | bool = False,
    opened: np.ndarray | bool = False,
) -> Answer:
    """Offer the pool the best plan in which the `fixed` facilities are open just where they are `opened`."""
    model = LinkModel(pool.instance.without_links_beyond(pool.snapshot()[1]), inequalities, fixed, opened)
    return pool.solve_sub_mip(model.model, run, model.encode, model.decode, polish=True)


class LinkModel:
    """The model, and the translation of plans to and from its variables. A `relaxed` one has no integers."""

    def __init__(
        self,
        instance: Instance,
        inequalities: Collection[int] = (),
        fixed: np.ndarray | bool = False,
        opened: np.ndarray | bool = False,
        relaxed: bool = False,
    ) -> None:
        self._instance = instance
        sources = len(instance.waste)
        every = np.arange(instance.facilities)
        self._lower = (fixed & opened) | (instance.required & instance.is_alone)
        self._upper = (~np.broadcast_to(fixed, len(every)) | opened) & ~instance.barred
        costs = np.vstack([instance.collection, instance.haul])
        most_sent = np.append(instance.waste, instance.capacity * instance.residue * self._upper)
        origins, ends = np.nonzero(
            (costs < math.inf) & (most_sent > 0)[:, None] & self._upper & (instance.capacity > 0)
        )
        self._origins = origins
        self._ends = ends
        what = tr("The model of {0:,} links", len(ends))
        require_memory(tuning.BYTES_PER_LINK * len(ends), what, tr("Use the automatic method."))

        # Each link and each row has a unit of its own, so that a solver's tolerances cannot lose a small source.
        most = np.minimum(most_sent[origins], instance.capacity[ends])
        typical = float(np.median(instance.waste)) if sources else 1.0
        self._tonnes = tonnes = np.minimum(most, np.where(origins < sources, math.inf, typical))
        unit = np.append(instance.waste, np.minimum(np.where(instance.capacity > 0, instance.capacity, 1), typical))
        intake = tonnes / unit[sources + ends]

        self.model = model = Model()
        settled = self._lower == self._upper
        self._open = model.add_variables(instance.fixed_cost, self._lower, self._upper, ~settled & (not relaxed))
        self._flows = flows = model.add_variables(costs[origins, ends] * tonnes)
        supply = np.arange(len(unit)) < sources
        leaving = (origins, flows, tonnes / unit[origins])
        arriving = (sources + ends, flows, -instance.residue[ends] * intake)
        model.add_rows(len(unit), leaving, arriving, lower=supply, upper=supply)
        capacity = (every, self._open, -instance.capacity / unit[sources:])
        model.add_rows(len(every), (ends, flows, intake), capacity, upper=0.0)
        if instance.minimum.any():
            minimum = (every, self._open, -instance.minimum / unit[sources:])
            model.add_rows(len(every), (ends, flows, intake * (instance.minimum[ends] > 0)), minimum, lower=0.0)
        required = np.bincount(instance.place, instance.required) > 0
        model.add_rows(len(required), (instance.place, self._open, 1.0), lower=required, upper=1.0)
        model.add_rows(len(instance.most), (instance.kind, self._open, 1.0), lower=instance.fewest, upper=instance.most)
        if instance.change_limit < math.inf:
            model.add_rows(1, (np.zeros_like(every), self._open, instance.change), upper=instance.change_limit)

        self._sender = sender = np.append(np.full(sources, SOURCE), instance.kind)[origins]
        """The kind of each link's origin."""
        # A capacity row alone lets a tiny source through a facility that is closed within the solver's tolerance.
        tied = most < tuning.TINY_LINK * instance.capacity[ends]
        for number in inequalities:
            tied |= (sender == LINK_KINDS[number][0]) & (instance.kind[ends] == LINK_KINDS[number][1])
        tied = np.flatnonzero(tied & ~settled[ends])
        rows = np.arange(len(tied))
        limit = (rows, self._open[ends[tied]], -(most / tonnes)[tied])
        model.add_rows(len(tied), (rows, flows[tied], 1.0), limit, upper=0.0)

    def encode(self, plan: Plan) -> np.ndarray | None:
        """The plan as the model's values, or None where the model does not hold it."""
        facilities = self._instance.facilities
        links = self._origins * facilities + self._ends
        used = plan.origins * facilities + plan.facilities
        if (plan.opened < self._lower).any() or (plan.opened > self._upper).any() or not np.isin(used, links).all():
            return None
        amounts = np.bincount(np.searchsorted(links, used), plan.amounts, len(links))
        return np.append(plan.opened, amounts / self._tonnes)

    def decode(self, values: np.ndarray) -> Plan:
        """The plan of these values, with each sender's flows scaled to what it has, against the solver's errors."""
        instance = self._instance
        opened = values[self._open] > 0.5
        amounts = values[self._flows] * self._tonnes * (values[self._flows] > NOISE) * opened[self._ends]
        for kind in (SOURCE, STATION, PLANT):
            has = np.append(instance.waste, instance.residue * np.bincount(self._ends, amounts, instance.facilities))
            sent = np.bincount(self._origins, amounts, len(has))
            own = (self._sender == kind) & (amounts > 0)
            amounts[own] *= has[self._origins[own]] / sent[self._origins[own]]
        used = amounts > 0
        return Plan(opened, self._origins[used], self._ends[used], amounts[used])
