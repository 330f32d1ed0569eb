"""The model of Nazari and others, on any of the parcels' uses. Method 1 solves it on all.

    max  Σ_ks P_ks w_ks + Σ_pu v_pu x_pu − Σ_ru F_u z_ru
    s.t. Σ_u x_pu ≤ 1                          each parcel p, with u = 0 for food
         Σ_s w_ks ≤ Σ_p Q_pk x_p0              each commodity k, which is sold in steps 0 ≤ w_ks ≤ D_ks at prices P_ks
         Σ_{u in l} Σ_p q_pu x_pu ≤ L_l        each limit l
         Σ_{p in r} q_pu x_pu ≥ M_u z_ru       each region r, and each use u that needs a centre
         Σ_{p in r} x_pu ≤ |r| z_ru            likewise: summed over the region's parcels, as the paper solved it
         x ≥ 0,  z binary

v_pu is the parcel's margin under a use, or minus its cost under food. Q and q are its yields.
"""

import math
from dataclasses import replace

import numpy as np

from ..core.language import tr
from ..core.memory import require_memory
from ..core.mip import Answer, Model, unit_for
from ..core.search.incumbent import Incumbent
from ..core.tolerances import NOISE, ROUNDING
from .instance import Instance
from .markets import Markets
from .plans import NO_CENTRE, Plan, Shares
from .ties import deal_alike_parcels
from .tuning import BYTES_PER_SHARE


def solve_whole(instance: Instance, markets: Markets, incumbent: Incumbent[Plan]) -> float:
    """Hand the whole model to the solver, and offer its plan. Returns its bound."""
    run = incumbent.run
    free = _all_shares(instance)
    model = ShareModel(instance, markets, free, Shares.none(instance))

    def decode(values: np.ndarray) -> Plan:
        """The shadow prices come from a linear model with the centres fixed."""
        shares = deal_alike_parcels(instance, model.decode(values))
        if not len(instance.rules.maximum) or not run.remaining:
            return Plan(shares)
        linear = ShareModel(instance, markets, free, Shares.none(instance), shares.centres(instance))
        return Plan(shares, linear.multipliers(linear.model.solve(run.extended())))

    # With no gap, the cutoff would lie within the solver's tolerance of the hint, and blur the bound.
    cutoff = run.cutoff if run.options.gap else math.inf
    return incumbent.solve_sub_mip(model.model, run, model.encode, decode, polish=True, cutoff=cutoff).bound


def _all_shares(instance: Instance) -> Shares:
    """Every use that is allowed, or a refusal where their model cannot fit."""
    count = sum(int(np.isfinite(block.values).sum()) for block in instance.blocks)
    require_memory(BYTES_PER_SHARE * count, tr("The model of {0:,} shares", count), tr("Use the automatic method."))
    allowed = enumerate(np.nonzero(np.isfinite(block.values)) for block in instance.blocks)
    return Shares.joined(*(Shares.of(instance, index, parcels, uses, 0.0 * uses) for index, (parcels, uses) in allowed))


class ShareModel:
    """The model of some `free` shares beside `fixed` ones on other parcels, as a minimum.

    It is linear where `centres`, as (patches, centre types), says which are open.
    """

    def __init__(
        self, instance: Instance, markets: Markets, free: Shares, fixed: Shares, centres: np.ndarray | None = None
    ) -> None:
        self.model = Model()
        self._instance = instance
        self._free = free
        self._shares = self.model.add_variables(-free.values, upper=1.0)
        self.model.constant = -float(fixed.share @ fixed.values)
        parcels, parcel_row = np.unique(free.parcel, return_inverse=True)
        self.model.add_rows(len(parcels), (parcel_row, self._shares, 1.0), upper=1.0)
        self._units = self._row_units()
        made = (free.rows, self._shares[:, None], free.yields)
        self._markets = markets.add_to(self.model, made, fixed.products(instance), self._units, all_steps=True)
        self._add_centres(fixed, centres)

    def _row_units(self) -> np.ndarray:
        """Each row's suits its own yields, and is no more than its limit, so that the solvers' tolerances do too."""
        rules = self._instance.rules
        free = self._free
        totals = np.bincount(free.rows.ravel(), free.yields.ravel(), rules.row_count)
        counts = np.bincount(free.rows[free.yields > 0], minlength=rules.row_count)
        units = np.array([unit_for(mean) for mean in (totals / np.maximum(counts, 1))[:, None]])
        units[rules.limit_rows] = _at_most(units[rules.limit_rows], rules.maximum)
        return units

    def _add_centres(self, fixed: Shares, centres: np.ndarray | None) -> None:
        rules = self._instance.rules
        free = self._free
        served = free.centre != NO_CENTRE
        self._centres, row = np.unique(free.centre[served], return_inverse=True)
        rows = np.arange(len(self._centres))
        kind = self._centres % max(1, len(rules.centre_uses))
        if centres is None:
            self._opened = self.model.add_binaries(rules.centre_cost[kind])
        else:
            is_open = centres.ravel()[self._centres]
            self._opened = self.model.add_variables(rules.centre_cost[kind], is_open, is_open)
        unit = _at_most(self._units[rules.row_of_use[rules.centre_uses]], rules.threshold)[kind]
        self.model.add_rows(
            len(rows),
            (row, self._shares[served], free.yields[served, 0] / unit[row]),
            (rows, self._opened, -rules.threshold[kind] / unit),
            lower=-fixed.throughput(self._instance).ravel()[self._centres] / unit,
        )
        parcel_counts = np.bincount(row)
        self.model.add_rows(
            len(rows), (row, self._shares[served], 1.0), (rows, self._opened, -parcel_counts), upper=0.0
        )

    def decode(self, values: np.ndarray) -> Shares:
        """The free shares that are used."""
        found = values[self._shares]
        return replace(self._free, share=np.where(found > 1 - ROUNDING, 1.0, found)).where(found > NOISE)

    def encode(self, plan: Plan) -> np.ndarray:
        """The values of the whole problem's model, whose free shares are in the order of their parcels and uses."""
        shares = plan.shares
        width = len(self._instance.rules.row_of_use)
        found = np.searchsorted(self._free.parcel * width + self._free.use, shares.parcel * width + shares.use)
        values = np.zeros(self.model.variable_count)
        values[self._shares[found]] = shares.share
        values[self._opened] = shares.centres(self._instance).ravel()[self._centres]
        steps = self._markets
        grown = shares.products(self._instance)[steps.commodity]
        values[steps.sold] = np.clip(grown - steps.starts, 0, steps.widths) / self._units[steps.commodity]
        return values

    def multipliers(self, answer: Answer) -> np.ndarray | None:
        """(rows,), where the model is linear and was solved."""
        return None if answer.duals is None else answer.duals[self._markets.rows].clip(0) / self._units


def _at_most(units: np.ndarray, limits: np.ndarray) -> np.ndarray:
    return np.where(limits > 0, np.minimum(units, limits), units)
