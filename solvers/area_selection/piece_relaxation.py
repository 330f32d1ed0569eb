"""The Lagrangian relaxation of a selection in one piece.

With the reduced costs r of `relaxation`, what is left is a connected set of least Σ r. The moats of `core.search` bound
that for each unit that the set may hold, and a tree gives the subgradient. Cells with a boundary cost also get the
grid's moats, which charge a corridor for its sides.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.kernel import kernel
from ..core.run import Run
from ..core.search import moats
from ..core.search.grid_moats import Moats
from ..core.search.lagrangian import Volume, advance
from ..core.tolerances import NOISE, TINY
from . import tuning
from .instance import Instance
from .relaxation import reduced_costs, smooth_flows
from .trees import prize_tree


class Choices(NamedTuple):
    """(units,) each: what a node of the search has decided."""

    is_in: np.ndarray
    is_out: np.ndarray


class Trial(NamedTuple):
    """The relaxation at some multipliers."""

    multipliers: np.ndarray
    flows: np.ndarray
    reduced_costs: np.ndarray
    """Infinite for a unit that is out, and far below 0 for one that is in."""
    unit_bounds: np.ndarray
    """On the selections that hold each unit."""
    bound: float
    arc_costs: np.ndarray
    """What the moats left of the cost of each entry of `neighbours`, from its owner to the other."""
    work: int


class CellGrid:
    """Units that are cells, as `Moats` takes them: on a grid with a frame, with one cost for every side."""

    def __init__(self, instance: Instance, cells: np.ndarray) -> None:
        places = cells - cells.min(axis=0) + 1
        self._shape = tuple(places.max(axis=0) + 2)
        self._instance = instance
        self._places = np.ravel_multi_index(tuple(places.T), self._shape)
        ends = self._places[instance.pairs]
        steps = np.abs(ends[:, 1] - ends[:, 0])
        self._sides = ((steps > 1).astype(int), ends.min(axis=1))
        self._directions = np.sign(ends[:, 1] - ends[:, 0])
        self._side_cost = float(instance.pair_cost.min()) if len(ends) else 0.0
        is_cell = self._framed(np.ones(instance.size), 0.0) > 0
        is_side = np.zeros((2, is_cell.size), bool)
        is_side[self._sides] = True
        is_between = [is_cell & np.roll(is_cell, -step) for step in (1, self._shape[1])]
        are_sides = np.isin(steps, (1, self._shape[1])).all() and np.array_equal(is_side, is_between)
        self.is_useful = bool(self._side_cost > 0 and are_sides and is_cell.sum() == instance.size)
        """Whether the boundary has a cost, and the neighbours are just the cells that share a side."""

    def _framed(self, values: np.ndarray, elsewhere: float) -> np.ndarray:
        framed = np.full(math.prod(self._shape), elsewhere)
        framed[self._places] = values
        return framed

    def unit_bounds(self, own_costs: np.ndarray, flows: np.ndarray) -> tuple[np.ndarray, int]:
        """On Σ `own_costs` + the shared boundaries that are cut, and the work."""
        exposed_sides = 4 - np.bincount(self._instance.pairs.ravel(), minlength=len(own_costs))
        score = self._framed(own_costs - self._side_cost * exposed_sides, math.inf)
        flow = np.zeros((2, len(score)), np.float32)
        flow[self._sides] = (self._directions * flows / self._side_cost).clip(-1, 1)
        is_barred = score == math.inf
        for along, step in zip(flow, (1, self._shape[1]), strict=True):
            along[np.roll(is_barred, -step)] = 1
            along[is_barred] = -1
        found = Moats(score.reshape(self._shape), flow, self._side_cost, 0.0, np.zeros(1, bool))
        return found.root_bounds(0.0)[self._places], tuning.GRID_MOAT_WORK * found.work


class PieceRelaxation:
    """For the whole instance. It keeps no state, so threads may share it."""

    def __init__(self, instance: Instance, cells: np.ndarray | None) -> None:
        self.instance = instance
        grid = CellGrid(instance, cells) if cells is not None and instance.pair_cost.any() else None
        self._grid = grid if grid and grid.is_useful else None
        self._reverse = np.argsort(instance.arc_order)[instance.arc_order ^ 1]
        self._boundary = instance.at_ends(instance.pair_cost, instance.pair_cost)

    def trial(self, multipliers: np.ndarray, flows: np.ndarray, choices: Choices) -> Trial:
        """The flows are first smoothed for these multipliers."""
        instance = self.instance
        reduced = reduced_costs(instance, multipliers, flows)
        # A unit that is in gains more than any path to it can cost, and that is added back.
        gain = reduced.sum(where=(reduced > 0) & ~choices.is_out) + 2 * self._boundary.sum() + np.abs(reduced).mean()
        shifts = (gain or 1.0) * (choices.is_out.astype(float) - choices.is_in)
        if instance.pair_cost.any():
            flows = smooth_flows(instance, flows, reduced + shifts, np.ones(instance.size), tuning.PIECE_SMOOTHING)
            reduced = reduced_costs(instance, multipliers, flows)
        shifts[choices.is_out] = math.inf
        reduced += shifts
        worth = multipliers @ instance.need
        constant = instance.constant + worth - shifts[choices.is_in].sum() - NOISE * abs(worth)
        ascent = moats.ascend(*instance.neighbours[:2], reduced, instance.pieces(reduced < 0) + 1)
        bounds = ascent.root_bounds
        work = tuning.MOAT_WORK * ascent.work + tuning.TRIAL_PASSES * instance.entries + 3 * tuning.CALL_WORK
        if self._grid:
            on_grid, grid_work = self._grid.unit_bounds(reduced - instance.at_ends(flows, -flows), flows)
            bounds = np.maximum(bounds, on_grid)
            work += grid_work
        least = bounds[choices.is_in].max() if choices.is_in.any() else bounds.min(initial=0.0)
        arc_costs = ascent.reduced_costs[self._reverse]
        return Trial(multipliers, flows, reduced, constant + bounds, float(constant + least), arc_costs, work)

    def tree(self, trial: Trial, change: np.ndarray | float = 0.0, guidance: float = tuning.GUIDANCE) -> np.ndarray:
        """A connected set of low reduced cost + `change`, from the unit of least bound.

        Its paths go by the moats' reduced costs with the weight `guidance`, and by the true costs with the rest.
        """
        instance = self.instance
        cost = trial.reduced_costs + change
        is_best = trial.unit_bounds <= trial.unit_bounds.min() + tuning.SAME_BOUND * abs(trial.bound)
        root = int(np.where(is_best, cost, math.inf).argmin())
        cost += (cost > 0) * tuning.CORRIDOR_SIDES * self._boundary
        lengths = (1 - guidance) * cost.clip(0)[instance.neighbours.indexes] + guidance * trial.arc_costs
        return prize_tree(instance, cost, lengths, root)


class PieceAscent:
    """The volume algorithm on the multipliers, at one node."""

    def __init__(self, relaxation: PieceRelaxation, start: Trial, choices: Choices, scales: np.ndarray) -> None:
        """`scales` say about how large each multiplier is."""
        instance = relaxation.instance
        self._relaxation = relaxation
        self._choices = choices
        totals = np.abs(np.ones(instance.size) @ instance.amounts)
        steps = scales / (totals + TINY) * (totals > 0)
        self._volume = Volume.starting_at(start.multipliers, steps / (steps.max() or 1))
        self.best = start
        self._latest = start
        self.estimate = np.zeros(instance.size)
        """(units,): the primal estimate, which is the running mean of the trees."""
        self.work = 0

    def take_steps(self, count: int, target: float, cutoff: float, run: Run) -> list[np.ndarray]:
        """Returns the trees that were met."""
        instance = self._relaxation.instance
        trees = []
        for _ in range(count):
            tree = self._relaxation.tree(self._latest)
            trees.append(tree)
            subgradient = instance.shortfall(tree)
            weight = _advance(self._volume, self._latest.bound, subgradient, target, instance.penalty)
            self.estimate += weight * (tree - self.estimate)
            self._latest = self._relaxation.trial(self._volume.trial.copy(), self._latest.flows, self._choices)
            self.work += self._latest.work + tuning.TREE_PASSES * instance.entries
            if self._latest.bound > self.best.bound:
                self.best = self._latest
            if self.best.bound >= cutoff or run.finished:
                break
        return trees


@kernel
def _advance(volume: Volume, value: float, subgradient: np.ndarray, target: float, upper: np.ndarray) -> float:
    return advance(volume, value, subgradient, target, 0.0, upper)
