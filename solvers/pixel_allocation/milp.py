"""The model of Vaskan and others, on any set of links. Method 2 solves it on all, and the others on sets of their own.

    min  Σ_ij c_ij x_ij
    s.t. Σ_j x_ij = s_i                      each source i places its supply
         m_j y_j ≤ Σ_i x_ij ≤ C_j y_j        pixel j gets nothing, or from its minimum to its capacity
         l_ij z_ij ≤ x_ij ≤ u_ij z_ij        a link carries nothing, or from its minimum to its maximum
         y, z binary

c_ij is the transport cost times the travel, plus the application cost. Binaries that no minimum needs are left out.
"""

import math
from typing import Any

import numpy as np

from ..core.language import tr
from ..core.memory import require_memory
from ..core.mip import Model, Term
from ..core.run import Run
from ..core.search.incumbent import Incumbent
from ..core.tolerances import ACCEPTED_EXCESS, ROUNDING
from . import tuning
from .instance import Instance, Links
from .problem import Flows
from .setting import NO_FLOWS, Setting


def allocate(setting: Setting) -> None:
    """The whole model, handed to the solver as it is."""
    instance = setting.instance
    links = all_links(instance, np.arange(instance.pixel_count))
    setting.require_land()
    setting.run.improve(bound=LinkModel.of(instance, links).search(setting.incumbent, setting.run))


def all_links(instance: Instance, pixels: np.ndarray) -> Links:
    """Every link to these pixels, or a refusal where their model cannot fit."""
    problem = instance.problem
    pixels = pixels[instance.limits.capacity[pixels] > 0]
    sources = np.flatnonzero(problem.supply > 0)
    sample = pixels[:: len(pixels) * len(sources) // tuning.SAMPLED_PAIRS + 1]
    count = np.isfinite(problem.unit_costs(sources, sample[:, None])).sum() * len(pixels) / max(1, len(sample))
    has_minimums = any(map(np.any, (problem.min_per_link, problem.min_per_pixel, problem.source_min_per_link)))
    require_memory(
        count * (tuning.BYTES_PER_LINK_WITH_MINIMUMS if has_minimums else tuning.BYTES_PER_LINK),
        tr("The model of {0:,.0f} links", count),
        tr("Use the automatic method."),
    )
    each = (instance.links(np.full(len(pixels), source), pixels) for source in sources.tolist())
    return Links(*map(np.concatenate, zip(*each, strict=True)))


class LinkModel:
    """Each link and each row has a unit of its own size, so that the solvers' tolerances suit any mix of scales."""

    def __init__(
        self,
        links: Links,
        to_place: np.ndarray,
        capacity: np.ndarray,
        min_load: np.ndarray,
        fixed: Flows = NO_FLOWS,
        elastic: tuple[np.ndarray, np.ndarray] | None = None,
        always_binaries: bool = False,
    ) -> None:
        """
        to_place: (sources,), the supply that the `fixed` flows leave. Those must use none of the links' pixels.
        capacity, min_load: by the index in `links.pixels`.
        elastic: for each source, the unit cost of placing more outside the links, and of placing less.
        always_binaries: whether each pixel gets its y, needed or not.
        """
        self.model = Model()
        self.pixels, self._pixel_row = np.unique(links.pixels, return_inverse=True)
        """Those that have a link."""
        self.pixel_used = np.zeros(0, int)
        """The variables y of `pixels`, where there are any."""
        self._link_used = np.zeros(0, int)
        self._links = links
        self._to_place = to_place
        self._fixed = fixed
        smallest = np.where(links.least > 0, links.least, min_load[links.pixels])
        self._unit = np.minimum(links.most, np.where(smallest > 0, tuning.WIDEST_LINK_RANGE * smallest, math.inf))
        self._amounts = self.model.add_variables(links.costs * self._unit, upper=links.most / self._unit)
        self._add_pixel_rows(capacity[self.pixels], min_load[self.pixels], always_binaries)
        if links.least.any():
            self._add_link_rows()
        self._add_supply_rows(elastic)

    @classmethod
    def of(
        cls,
        instance: Instance,
        links: Links,
        fixed: Flows = NO_FLOWS,
        multipliers: np.ndarray | None = None,
        elastic: tuple[np.ndarray, np.ndarray] | None = None,
    ) -> "LinkModel":
        """The model of what the `fixed` flows leave, with the whole plan's cost as its objective.

        With `multipliers` its costs are reduced ones, which solvers tell apart more easily.
        """
        supply = instance.problem.supply
        to_place = supply - instance.sent(fixed)
        to_place[np.abs(to_place) <= ROUNDING * supply] = 0
        multipliers = np.zeros(len(supply)) if multipliers is None else multipliers
        reduced = links._replace(costs=links.costs - multipliers[links.sources])
        made = cls(reduced, to_place, instance.limits.capacity, instance.limits.min_load, fixed, elastic)
        made.model.constant = instance.cost_of(fixed) + float(multipliers @ to_place)
        return made

    def _add_pixel_rows(self, capacity: np.ndarray, min_load: np.ndarray, always_binaries: bool) -> None:
        row = self._pixel_row
        rows = np.arange(len(self.pixels))
        capacity = np.minimum(capacity, np.bincount(row, self._links.most))
        load = (row, self._amounts, self._unit / capacity[row])
        if not always_binaries and not (min_load[row] > self._links.least).any():
            self.model.add_rows(len(rows), load, upper=1.0)
            return
        self.pixel_used = self.model.add_binaries(np.zeros(len(rows)))
        self.model.add_rows(len(rows), load, (rows, self.pixel_used, -1.0), upper=0.0)
        unit = np.where(min_load > 0, min_load, capacity)
        load = (row, self._amounts, self._unit / unit[row])
        self.model.add_rows(len(rows), load, (rows, self.pixel_used, -min_load / unit), lower=0.0)

    def _add_link_rows(self) -> None:
        rows = np.arange(len(self._amounts))
        self._link_used = self.model.add_binaries(np.zeros(len(rows)))
        amount = (rows, self._amounts, 1.0)
        self.model.add_rows(len(rows), amount, (rows, self._link_used, -self._links.most / self._unit), upper=0.0)
        self.model.add_rows(len(rows), amount, (rows, self._link_used, -self._links.least / self._unit), lower=0.0)

    def _add_supply_rows(self, elastic: tuple[np.ndarray, np.ndarray] | None) -> None:
        sources = self._links.sources
        unit = np.zeros(len(self._to_place))
        np.maximum.at(unit, sources, self._unit)
        unit = np.where(unit > 0, unit, np.where(self._to_place != 0, np.abs(self._to_place), 1.0))
        terms: list[Term] = [(sources, self._amounts, self._unit / unit[sources])]
        for sign, unit_costs in zip((1.0, -1.0), elastic or (), strict=False):
            able = np.flatnonzero(unit_costs < math.inf)
            terms.append((able, self.model.add_variables(unit_costs[able] * unit[able]), sign))
        self.model.add_rows(len(unit), *terms, lower=self._to_place / unit, upper=self._to_place / unit)

    def decode(self, values: np.ndarray) -> Flows:
        """The fixed flows and the model's. They miss the supply where an elastic model placed some outside."""
        amounts = values[self._amounts]
        found = Flows(self._links.sources, self._links.pixels, amounts * self._unit)
        return self._fixed.joined(found.where(amounts > ROUNDING))

    def encode(self, plan: Flows) -> np.ndarray | None:
        """The model's values for a plan in `Solution`'s order, or None where its links do not carry what they must."""
        links = self._links
        if not len(links.sources) or not len(plan.sources):
            return None
        width = max(links.pixels.max(), plan.pixels.max()) + 1
        keys = plan.sources * width + plan.pixels
        wanted = links.sources * width + links.pixels
        found = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
        amounts = np.where(keys[found] == wanted, plan.amounts[found], 0.0)
        placed = np.bincount(links.sources, amounts, len(self._to_place))
        if (np.abs(placed - self._to_place) > ACCEPTED_EXCESS * np.abs(self._to_place)).any():
            return None
        values = np.zeros(self.model.variable_count)
        values[self._amounts] = amounts / self._unit
        if len(self.pixel_used):
            values[self.pixel_used] = np.bincount(self._pixel_row, amounts) > 0
        if len(self._link_used):
            values[self._link_used] = amounts > 0
        return values

    def search(self, incumbent: Incumbent[Flows], run: Run, **settings: Any) -> float:
        """Solve it as a sub-MIP, with the settings of `Model.solve`, and offer its plan. Returns its bound."""
        if run.options.gap == 0:  # The cutoff would lie within the solver's tolerance of the hint, and blur the bound.
            settings["cutoff"] = math.inf
        return incumbent.solve_sub_mip(self.model, run, self.encode, self.decode, polish=True, **settings).bound
