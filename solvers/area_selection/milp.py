"""An `Instance` as a mixed-integer programme: the plain model, and the sub-MIPs of the automatic method.

    min  Σ_i q_i x_i + Σ_ij w_ij d_ij + Σ_k p_k s_k
    s.t. Σ_i a_ik x_i + s_k ≥ b_k,    d_ij ≥ x_i − x_j,    d_ij ≥ x_j − x_i,    x_i ∈ {0, 1}

The usual model has a variable for x_i x_j instead. It has the same relaxation, but HiGHS solves this one sooner. For
one piece, a root sends a unit of flow to each selected unit, through selected units only.
"""

import math

import numpy as np

from ..core.language import tr
from ..core.memory import require_memory
from ..core.mip import Answer, Model
from ..core.options import Solver
from ..core.run import Run
from ..core.search.incumbent import Incumbent
from . import tuning
from .instance import Instance, Part
from .problem import Problem


class Programme:
    """The model, and the way between its values and selections."""

    def __init__(self, instance: Instance, all_integer: bool = False) -> None:
        """CP-SAT needs `all_integer`, and even so cannot take shortfalls."""
        self.instance = instance
        self.model = model = Model()
        model.constant = instance.constant
        self._all_integer = all_integer
        self._units = model.add_binaries(instance.cost, instance.required)
        self._pairs = instance.pairs[instance.pair_cost > 0]
        cuts = model.add_variables(instance.pair_cost[instance.pair_cost > 0], upper=1.0, integer=all_integer)
        each = np.arange(len(cuts))
        first, second = self._units[self._pairs.T]
        for sign in (1, -1):
            model.add_rows(len(cuts), (each, cuts, 1), (each, first, sign), (each, second, -sign), lower=0)
        self._soft = np.flatnonzero(instance.penalty < math.inf)
        shortfalls = model.add_variables(instance.penalty[self._soft])
        entries = instance.amounts.tocoo()
        scale = tuning.ROW_SCALE
        model.add_rows(
            len(instance.need),
            (entries.col, self._units[entries.row], scale * entries.data),
            (self._soft, shortfalls, scale),
            lower=scale * instance.need,
        )
        if instance.connected:
            self._add_one_piece()

    def _add_one_piece(self) -> None:
        instance = self.instance
        model = self.model
        size = instance.size
        each = np.arange(size)
        roots = model.add_binaries(np.zeros(size), lower=instance.required & (each == instance.required.argmax()))
        supply = model.add_variables(np.zeros(size), upper=size, integer=self._all_integer)
        tails = instance.pairs.ravel()
        heads = instance.pairs[:, ::-1].ravel()
        flows = model.add_variables(np.zeros(len(tails)), upper=size, integer=self._all_integer)
        model.add_rows(1, (0, roots, 1), upper=1)
        model.add_rows(size, (each, roots, 1), (each, self._units, -1), upper=0)
        model.add_rows(size, (each, supply, 1), (each, roots, -size), upper=0)
        model.add_rows(size, (heads, flows, 1), (each, self._units, 1 - size), upper=0)
        balance = ((heads, flows, 1), (tails, flows, -1), (each, supply, 1), (each, self._units, -1))
        model.add_rows(size, *balance, lower=0, upper=0)

    def encode(self, selected: np.ndarray) -> np.ndarray | None:
        """None under one piece, whose flows a selection does not give."""
        if self.instance.connected:
            return None
        shortfalls = self.instance.shortfall(selected)[self._soft].clip(0)
        return np.concatenate([selected, selected[self._pairs].sum(axis=1) == 1, shortfalls])

    def decode(self, values: np.ndarray) -> np.ndarray:
        return np.asarray(values[self._units] > 1 / 2)


def solve_part(part: Part, incumbent: Incumbent[np.ndarray], run: Run, **settings: object) -> Answer:
    """Solve a part of the incumbent's instance in the time of `run`. `settings` are those of `Model.solve`."""
    if not part.instance.size:
        value = incumbent.offer(part.lift(np.zeros(0, bool)))
        return Answer(None, value, value, True)
    programme = Programme(part.instance, run.options.solver == Solver.CP_SAT)
    settings.setdefault("presolve", part.instance.size <= tuning.MOST_UNITS_PRESOLVED)

    def encode(selected: np.ndarray) -> np.ndarray | None:
        return programme.encode(part.project(selected)) if part.holds(selected) else None

    def decode(values: np.ndarray) -> np.ndarray:
        return part.lift(programme.decode(values))

    return incumbent.solve_sub_mip(programme.model, run, encode, decode, **settings)


def select(problem: Problem, whole: Instance, is_usable: np.ndarray, incumbent: Incumbent[np.ndarray]) -> None:
    """The method: the whole problem in one call of the solver."""
    require_memory(tuning.MILP_BYTES_PER_ENTRY * whole.entries, tr("The full MILP"), tr("Use the automatic method."))
    part = whole.deciding(whole.required, ~is_usable)
    incumbent.run.improve(bound=solve_part(part, incumbent, incumbent.run).bound)
