"""The paper's mixed-integer model on any set of links. Each method solves it on a set of its own."""

import math

import numpy as np

from ..core.language import tr
from ..core.memory import require_memory
from ..core.mip import Answer, Model
from ..core.run import Run
from .problem import Flows, Problem
from .space import Limits

BYTES_PER_LINK = (1500, 5000)
"""Roughly what HiGHS takes, without and with minimums."""


def all_links(problem: Problem, limits: Limits, pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every pair of a source and one of these pixels, or a refusal where their model cannot fit."""
    pixels, sources = pixels[limits.capacity[pixels] > 0], np.flatnonzero(problem.supply > 0)
    sample = pixels[:: len(pixels) * len(sources) // 1_000_000 + 1]
    count = np.isfinite(problem.unit_costs(sources, sample[:, None])).sum() * len(pixels) / max(1, len(sample))
    needed = count * BYTES_PER_LINK[bool(np.any(problem.min_per_link) or np.any(problem.min_per_pixel))]
    require_memory(needed, tr("The model of {0:,.0f} links", count), tr("Use the automatic method."))
    reached = [pixels[np.isfinite(problem.unit_costs(source, pixels))] for source in sources.tolist()]
    return np.repeat(sources, [len(part) for part in reached]), np.concatenate([pixels[:0], *reached])


class LinkModel:
    """Amounts are in units of a typical link, so that the solvers' tolerances suit any scale."""

    def __init__(
        self,
        sources: np.ndarray,
        pixels: np.ndarray,
        costs: np.ndarray,
        supply: np.ndarray,
        limits: Limits,
        max_link: np.ndarray | None = None,
        switches: bool = False,
    ) -> None:
        """`max_link` gives each link a maximum of its own. `switches` gives each pixel a binary, needed or not."""
        self._sources, self._pixels, self.model = sources, pixels, Model()
        self.places, place = np.unique(pixels, return_inverse=True)
        most = np.minimum(limits.capacity[pixels], limits.max_link[pixels] if max_link is None else max_link)
        self._unit = unit = float(np.median(most)) if len(most) else 1.0
        self._supply, self._slacks = supply / unit, list[tuple[np.ndarray, np.ndarray, float]]()
        capacity, min_load, min_link = (part[self.places] / unit for part in limits[:3])
        model, links, places = self.model, np.arange(len(pixels)), np.arange(len(self.places))
        self._amounts = amounts = model.add_variables(costs * unit, upper=most / unit)
        if switches or (min_load > min_link).any():
            self.used = model.add_binaries(np.zeros(len(places)))
            model.add_rows(len(places), (place, amounts, 1.0), (places, self.used, -capacity), upper=0.0)
            model.add_rows(len(places), (place, amounts, 1.0), (places, self.used, -min_load), lower=0.0)
        else:
            model.add_rows(len(places), (place, amounts, 1.0), upper=capacity)
        if min_link.any():
            linked = model.add_binaries(np.zeros(len(links)))
            model.add_rows(len(links), (links, amounts, 1.0), (links, linked, -most / unit), upper=0.0)
            model.add_rows(len(links), (links, amounts, 1.0), (links, linked, -min_link[place]), lower=0.0)
        self._closed = False

    def allow(self, sign: float, unit_costs: np.ndarray) -> None:
        """Let each source place more (1) or less (−1) outside the links, where that has a finite cost."""
        sources = np.flatnonzero(unit_costs < math.inf)
        self._slacks.append((sources, self.model.add_variables(unit_costs[sources] * self._unit), sign))

    def solve(self, run: Run, gap: float | None = None, nodes: int | None = None) -> tuple[Answer, Flows | None]:
        """The flows are None where there is no solution, or it places something outside the links."""
        if not self._closed:
            terms = ((self._sources, self._amounts, 1.0), *self._slacks)
            self.model.add_rows(len(self._supply), *terms, lower=self._supply, upper=self._supply)
            self._closed = True
        answer = self.model.solve(run, gap=gap, nodes=nodes, polish=True)
        if answer.values is None or any((answer.values[slack] > 1e-9).any() for _, slack, _ in self._slacks):
            return answer, None
        amounts = answer.values[self._amounts]
        return answer, Flows(self._sources, self._pixels, amounts * self._unit).where(amounts > 1e-10)


class Best:
    """The cheapest flows so far."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self.flows: Flows | None = None
        self._problem, self._run = problem, run

    def offer(self, flows: Flows | None) -> None:
        if flows is not None and (value := cost_of(self._problem, flows)) < self._run.best:
            self.flows = flows
            self._run.improve(best=value)


def cost_of(problem: Problem, flows: Flows) -> float:
    travel = problem.travel.between(flows.sources, flows.pixels)
    application = problem.each_pixel(problem.application_cost)[flows.pixels]
    return float((flows.amounts * (problem.transport_cost * travel + application)).sum())
