"""The Lagrangian bound of the path model.

With w_i the waste of source i, x_p the share of it on path p, a_pj the part of that which enters facility j, y_j
whether j is open, and r_j its residue:

    min  Σ_j f_j y_j + Σ_i w_i Σ_p c_p x_p
    s.t. Σ_p x_p = 1                         for each source i
         Σ_{p through j} x_p ≤ y_j           for each i and j     (linking, multiplier w_i λ_ij)
         m_j y_j ≤ Σ_i w_i Σ_p a_pj x_p ≤ s_j y_j                 (minimum intake ν_j, capacity μ_j)
         l_G ≤ Σ_{j in G} y_j ≤ u_G          for each group G of `counts`
         Σ_{stations j} s_j y_j ≥ the waste of the sources that reach nothing else          (total capacities)
         Σ_j (1 − r_j) s_j y_j ≥ Σ_i w_i
         Σ_{plants j} (1 − r_j) s_j y_j ≥ Σ_i w_i − the most that the landfills allowed can take
         Σ_{j not at today's places} y_j − Σ_{j at today's places} y_j ≤ the limit on changes − today's places

The flows of any plan split into such paths. With the rows dualised, each source takes its cheapest path, and in each
class the facilities of least reduced cost open. Every plan is such a choice too, at no more than its cost, so this is
a bound for any multipliers that are not negative. The best ones give the linear relaxation's value, and
`primal_dual` looks for them. The classes' counts are not dualised in the bound, but kept exactly.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..core.kernel import kernel
from ..core.run import Run
from ..core.tolerances import LIMIT_SLACK
from . import tuning
from .counts import Counts, Limits
from .instance import PLANT, STATION, Instance
from .paths import Network, Paths, renew
from .primal_dual import Master, Point, take_steps

TOTALS = 3
"""The rows of total capacity. They are the last, and that of the changes stands before them."""


@dataclass(frozen=True)
class Iterate:
    """A primal estimate and multipliers. It is never changed, so nodes and threads share it."""

    paths: Paths
    """With the shares, and the multipliers of the links."""
    point: Point
    """Its rows are each group's upper limit, each one's lower limit, the changes, and the total capacities."""

    @property
    def opening(self) -> np.ndarray:
        """(facilities,): the estimate of y."""
        return self.point.opening


class Subproblem(NamedTuple):
    """The Lagrangian subproblem's solution at an iterate."""

    bound: float
    estimate: float
    """The Lagrangian at the primal estimate. It is no bound, but nears the relaxation's value long before one does."""
    up_penalty: np.ndarray
    down_penalty: np.ndarray
    """(facilities,): what opening or closing each would add to the bound."""
    iterate: Iterate
    """With the cheapest paths added."""


class Relaxation:
    """The linear model of an instance, under any limits."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.counts = Counts(instance)
        self.cost_scale = _cost_scale(instance)
        """A typical difference between two paths that a source might take, per tonne."""
        self.trivial_upper_bound = instance.trivial_upper_bound()
        self._network = Network(instance.waste, instance.collection, instance.haul, np.append(instance.residue, 1.0))
        self._total = float(instance.waste.sum())
        groups = self.counts.groups
        removal = instance.removal
        totals = [instance.capacity * (instance.kind == STATION), removal, removal * (instance.kind == PLANT)]
        self._rows = np.vstack([groups, -groups, instance.change, -np.array(totals) / self._total])
        self._compressed = sparse.csr_array(self._rows)
        self._is_dualised = np.append(
            np.tile(np.arange(len(groups)) >= len(self.counts.class_kind), 2), [True] * (1 + TOTALS)
        )

    def first_iterate(self, run: Run) -> Iterate:
        """From the relaxation without the linking rows.

        That is quick, and puts each fixed cost on a capacity's multiplier. From 0, the links' multipliers would all
        rise to carry those costs, and then take long to fall again.
        """
        instance = self.instance
        point = Point._make([*np.zeros((3, instance.facilities)), np.zeros(len(self._rows))])
        iterate = Iterate(Paths.with_room(len(instance.waste), 0, 1), point)
        master = self.master(self.counts.root)
        for _ in range(tuning.UNLINKED_ROUNDS):
            iterate = self.solve_subproblem(master, self.counts.root, iterate, linked=False).iterate
            iterate = self.stepped(master, iterate, tuning.UNLINKED_WEIGHT, tuning.BOLD)
            if not run.remaining:
                break
        return iterate

    def master(self, limits: Limits) -> Master:
        """The facilities' side of the model, under these limits."""
        instance = self.instance
        facilities = instance.facilities
        lower = limits.lower[:facilities]
        upper = limits.upper[:facilities]
        to_remove = 1 / LIMIT_SLACK - self.counts.landfill_room(limits) / self._total
        needs = np.array([self.counts.station_need / self._total, 1 / LIMIT_SLACK, to_remove])
        of_groups = [limits.upper[facilities:], -limits.lower[facilities:]]
        row_limit = np.concatenate([*of_groups, [instance.change_limit], -needs])
        highest = np.maximum(self._rows, 0) @ upper + np.minimum(self._rows, 0) @ lower
        return Master(
            instance.fixed_cost,
            np.where((upper > 0) & (instance.capacity < self._total), instance.capacity, math.inf),
            instance.minimum * upper,
            np.array(tuning.INTAKE_BOLDNESS)[instance.kind],
            lower,
            upper,
            self._compressed.indptr.astype(np.uint32),
            self._compressed.indices.astype(np.uint32),
            self._compressed.data,
            np.where(highest > row_limit, row_limit, math.inf),
        )

    def solve_subproblem(
        self, master: Master, limits: Limits, iterate: Iterate, linked: bool = True, drops_paths: bool = True
    ) -> Subproblem:
        """At the iterate's multipliers. Unless it is `linked`, those of the linking rows are held at 0."""
        instance = self.instance
        binding = master.row_limit < math.inf
        point = Point(
            np.minimum(master.upper, np.maximum(master.lower, iterate.opening)),
            iterate.point.capacity_price * (master.capacity < math.inf),
            iterate.point.minimum_price * master.upper,
            iterate.point.row_price * binding,
        )
        priced = renew(
            self._network,
            iterate.paths,
            instance.kind,
            usable=master.upper > 0,
            needs_link=(master.lower == 0) & linked,
            intake_prices=point.capacity_price - point.minimum_price,
            patience=tuning.PATH_PATIENCE * self.cost_scale if drops_paths else math.inf,
        )
        dualised = point.row_price * self._is_dualised
        reduced_cost = instance.fixed_cost - priced.link_totals + dualised @ self._rows
        reduced_cost += point.minimum_price * instance.minimum - point.capacity_price * instance.capacity
        penalties = np.zeros((2, instance.facilities))
        classes = self.counts.classes
        class_of = self.counts.class_of
        order = np.lexsort((reduced_cost, class_of))
        opened = _select(reduced_cost, order, class_of, master, limits.lower[classes], limits.upper[classes], penalties)
        row_limit = np.where(binding, master.row_limit, 0)
        constant = -float(dualised @ row_limit)
        class_terms = (point.row_price - dualised) @ (self._rows @ point.opening - row_limit)
        return Subproblem(
            bound=priced.cheapest + opened + constant,
            estimate=priced.estimated + float(reduced_cost @ point.opening + class_terms) + constant,
            up_penalty=penalties[0],
            down_penalty=penalties[1],
            iterate=Iterate(priced.paths, point),
        )

    def stepped(self, master: Master, iterate: Iterate, weight: float, boldness: float) -> Iterate:
        """After a round of steps, from an iterate that `solve_subproblem` gave.

        `weight` is the ratio of the multipliers' steps to the shares', in units of `cost_scale`.
        """
        return Iterate(
            *take_steps(self._network, iterate.paths, master, iterate.point, weight * self.cost_scale, boldness)
        )

    def certificate(self, iterate: Iterate) -> tuple[np.ndarray, float]:
        """The iterate's multipliers as `verify` reads them, and the bound that they give for the whole problem."""
        root = self.counts.root
        subproblem = self.solve_subproblem(self.master(root), root, iterate)
        paths = subproblem.iterate.paths.trimmed()
        point = subproblem.iterate.point
        links = np.flatnonzero(paths.multiplier)
        sources = np.searchsorted(paths.first_link, links, side="right") - 1
        triples = np.column_stack([sources, paths.facility[links], paths.multiplier[links]])
        of_rows = np.append(point.row_price[-TOTALS:] / self._total, point.row_price[-TOTALS - 1])
        prices = [point.capacity_price, point.minimum_price, of_rows, triples.ravel()]
        return np.concatenate(prices), subproblem.bound


def _cost_scale(instance: Instance) -> float:
    """The median over sources of what one of their next best places costs more, and a median fixed cost per tonne."""
    _, firsts = np.unique(instance.place, return_index=True)
    costs = np.sort(np.minimum.reduceat(instance.collection + instance.least_onward_cost(), firsts, axis=1), axis=1)
    ordinary = costs <= costs[:, :1] + tuning.OUTLIER_RATIO * np.median(np.abs(costs[:, 0]))
    rank = np.minimum(ordinary.sum(axis=1) - 1, max(tuning.SCALE_RANK, len(firsts) // tuning.SCALE_PLACES))
    spread = np.median(costs[np.arange(len(costs)), rank] - costs[:, 0])
    fixed = np.median(instance.fixed_cost / np.maximum(instance.capacity, instance.waste.mean()))
    return float(spread + fixed or np.abs(costs[:, 0]).max() or 1)


@kernel
def _select(
    reduced_cost: np.ndarray,
    order: np.ndarray,
    class_of: np.ndarray,
    master: Master,
    fewest: np.ndarray,
    most: np.ndarray,
    penalties: np.ndarray,
) -> float:
    """The least sum of reduced costs within each class's counts. Fills in the up and down penalties.

    `order` is by class, and then by reduced cost.
    """
    total = 0.0
    start = 0
    for own_class in range(len(fewest)):
        end = start
        count = 0.0
        while end < len(order) and class_of[order[end]] == own_class:
            count += master.lower[order[end]]
            total += master.lower[order[end]] * reduced_cost[order[end]]
            end += 1
        last_open = -math.inf
        first_closed = math.inf
        split = start
        for index in range(start, end):
            cost = reduced_cost[order[index]]
            if master.lower[order[index]] == master.upper[order[index]]:
                continue
            if count >= most[own_class] or (count >= fewest[own_class] and cost >= 0):
                first_closed = cost
                break
            count += 1
            total += cost
            last_open = cost
            split = index + 1
        displaced = last_open if count >= most[own_class] else max(last_open, 0.0)
        substitute = first_closed if count <= fewest[own_class] else min(first_closed, 0.0)
        for index in range(start, end):
            facility = order[index]
            if master.lower[facility] < master.upper[facility] and index < split:
                penalties[1, facility] = substitute - reduced_cost[facility]
            elif master.lower[facility] < master.upper[facility]:
                penalties[0, facility] = reduced_cost[facility] - displaced
        start = end
    return total
