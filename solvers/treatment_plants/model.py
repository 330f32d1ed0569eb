"""The mixed-integer model of tiers and assignments. Each method adds its own form of the treatment cost."""

import math

import numpy as np

from ..core.language import tr
from ..core.memory import require_memory
from ..core.mip import Model, Term, unit_for
from .pieces import lines
from .problem import NO_TIER, Solution
from .task import AREA, BUILD, SLACK, TRANSPORT, TREATMENT, Task

BYTES_PER_VARIABLE = 4000


class PlantModel:
    def __init__(self, task: Task, pieces: np.ndarray, transport: np.ndarray) -> None:
        """Each site takes one of its pieces. `transport` is (sites, sources)."""
        self._task, self._pieces, self.model = task, pieces, Model()
        model, tiers, count = self.model, pieces["tier"], len(task.required)
        real = tiers != NO_TIER
        possible = np.bincount(pieces["site"], real, count) > 0
        self.sites, self.sources = np.nonzero((transport < math.inf) & possible[:, None])
        require_memory(
            BYTES_PER_VARIABLE * len(self.sites), tr("The model of all pairs"), tr("Use the automatic method.")
        )
        costs, self.unit = transport[self.sites, self.sources], unit_for(task.flow)
        self.chosen = model.add_binaries(
            task.weights[BUILD] * task.build[tiers] + task.weights[AREA] * task.area[tiers]
        )
        self.sent = model.add_binaries(task.weights[TRANSPORT] * costs)
        opened, every = model.add_variables(np.zeros(count), upper=1.0, integer=True), np.arange(count)
        model.add_rows(count, (pieces["site"], self.chosen, 1.0), lower=1.0, upper=1.0)
        model.add_rows(count, (pieces["site"], self.chosen, real), (every, opened, -1.0), lower=0.0, upper=0.0)
        model.add_rows(len(task.flow), (self.sources, self.sent, 1.0), lower=1.0, upper=1.0)
        tied = np.flatnonzero(np.isin(self.sites, pieces["site"][~real]))
        rows = np.arange(len(tied))
        model.add_rows(len(tied), (rows, self.sent[tied], 1.0), (rows, opened[self.sites[tied]], -1.0), upper=0.0)
        self.load = (self.sites, self.sent, task.flow[self.sources] / self.unit)
        self.mass = (self.sites, self.sent, self.load[2] * task.strength[self.sources])
        self._room = task.capacity[tiers] / self.unit
        model.add_rows(count, self.load, (pieces["site"], self.chosen, -self._room), upper=0.0)
        model.add_rows(1, (0, self.chosen, self._room), lower=task.flow.sum() / self.unit / SLACK)
        self.limit(BUILD, (0, self.chosen, task.build[tiers]))
        self.limit(AREA, (0, self.chosen, task.area[tiers]))
        self.limit(TRANSPORT, (0, self.sent, costs))

    def limit(self, objective: int, *terms: Term) -> None:
        """The row is large enough for the solvers' tolerance to be far below the step between two plans of a front."""
        if (limit := self._task.limits[objective]) < math.inf:
            scale = 1e4 / limit if limit > 0 else 1.0
            scaled = ((rows, variables, scale * np.asarray(values)) for rows, variables, values in terms)
            self.model.add_rows(1, *scaled, upper=limit * scale * SLACK)

    def add_treatment_by_pieces(self) -> None:
        """A site's load and mass go to its chosen piece, and pay that piece's linear function."""
        task, pieces, model = self._task, self._pieces, self.model
        under, rows = lines(task, pieces) * [1, self.unit, self.unit, 1, 1], np.arange(len(pieces))
        on, load, mass = model.add_variables(task.weights[TREATMENT] * under[:, :3].T)
        model.add_rows(len(rows), (rows, on, 1.0), (rows, self.chosen, -1.0), lower=0.0, upper=0.0)
        for total, parts in ((self.load, load), (self.mass, mass)):
            model.add_rows(len(task.required), total, (pieces["site"], parts, -1.0), lower=0.0, upper=0.0)
        model.add_rows(len(rows), (rows, load, 1.0), (rows, on, -self._room), upper=0.0)
        model.add_rows(len(rows), (rows, mass, 1.0), (rows, load, -pieces["c_high"]), upper=0.0)
        model.add_rows(len(rows), (rows, mass, 1.0), (rows, load, -pieces["c_low"]), lower=0.0)
        h = ((rows, load, under[:, 3]), (rows, mass, under[:, 4]))
        model.add_rows(len(rows), *h, (rows, on, -pieces["h_high"] / self.unit), upper=0.0)
        self.limit(TREATMENT, (0, np.array([on, load, mass]), under[:, :3].T))

    def plan(self, values: np.ndarray) -> Solution:
        sites, sent = np.zeros(len(self._task.flow), int), values[self.sent] > 0.5
        sites[self.sources[sent]] = self.sites[sent]
        return Solution(sites, self._pieces["tier"][values[self.chosen] > 0.5])


def suits_solvers(task: Task, pieces: np.ndarray) -> bool:
    """Extreme exponents give lines so steep, or ranges so narrow, that a solver's tolerances would spoil its bound."""
    real = pieces[pieces["tier"] != NO_TIER]
    if task.linear or not len(real):
        return True
    rates = np.abs(lines(task, real)[:, 1:3]).sum(axis=1)
    return bool(rates.max() <= 1e4 * rates.min() and real["h_high"].min() > 1e-4 * task.flow.mean())
