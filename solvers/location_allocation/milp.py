"""The mixed-integer models: the one that `relaxation` states, with a variable for each pair, and one for covering.

    min  Σ_j f_j y_j + Σ_i π_i z_i   s.t.  Σ_{j within reach of i} y_j + z_i ≥ 1,   y_j, z_i ∈ {0, 1}

Both have the node's limits on the sites: their number, the budget, the changes and the regions. The first can also
ask for a share of the weight w, and for k open sites within reach of each point that is served (b_i):

    Σ_ij w_i x_ij ≥ the weight to cover,   Σ_j x_ij ≤ b_i,   k b_i ≤ Σ_{j within reach of i} y_j,   b_i ∈ {0, 1}
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from ..core.language import tr
from ..core.memory import require_memory
from ..core.mip import Answer, Model, unit_for
from ..core.run import Run
from ..core.search.incumbent import Incumbent
from ..core.tolerances import LIMIT_SLACK, ROUNDING
from .covering.reduction import distinct_rows
from .instance import CLOSED, FREE, OPEN, Instance, Pairs
from .problem import Problem, Solution
from .relaxation import Node
from .tuning import BYTES_PER_MODEL_PAIR, SHARE_IN_MODEL, SITE_RULE_IN_MODEL


def site_model(instance: Instance, node: Node) -> tuple[Model, np.ndarray]:
    """A model of the sites alone, and their variables y."""
    model = Model()
    model.constant = instance.constant
    whole = instance.single_source or (node.status == FREE).any()
    opened = model.add_variables(
        instance.site_cost, node.status == OPEN, (node.status != CLOSED) & ~instance.closed, integer=whole
    )
    model.add_rows(1, (0, opened, 1.0), lower=node.fewest, upper=node.most)
    for rule in (*instance.site_rules, *node.quotas):
        model.add_rows(
            1, (0, opened[rule.sites], SITE_RULE_IN_MODEL * rule.coefficients), lower=SITE_RULE_IN_MODEL * rule.least
        )
    for region in node.regions:
        model.add_rows(1, (0, opened[region], 1.0), lower=1.0)
    return model, opened


def add_share_row(model: Model, served: np.ndarray, weights: np.ndarray, least: float) -> None:
    """Σ weights × served ≥ least, in a unit that makes the solver's tolerance a rounding error of it."""
    model.add_rows(1, (0, served, SHARE_IN_MODEL * weights / least), lower=SHARE_IN_MODEL / LIMIT_SLACK**0.5)


class PairModel:
    """The whole model of a node, on some of its pairs."""

    def __init__(self, instance: Instance, node: Node, pairs: Pairs) -> None:
        count = len(pairs.costs)
        require_memory(BYTES_PER_MODEL_PAIR * count, tr("The model of {0:,} pairs", count), tr("Set a travel limit."))
        self._instance = instance
        self._node = node
        self._demand = demand = pairs.owners
        self._sites = sites = pairs.others.astype(int)
        self._optional = optional = np.flatnonzero(instance.outside < math.inf)
        self.model, self._opened = model, opened = site_model(instance, node)
        self._shares = shares = model.add_variables(pairs.costs, upper=1.0, integer=instance.single_source)
        self._left_out = model.add_variables(instance.outside[optional], upper=1.0, integer=instance.single_source)
        model.add_rows(len(instance.load), (demand, shares, 1.0), (optional, self._left_out, 1.0), lower=1.0, upper=1.0)

        linked = np.flatnonzero(node.status[sites] != OPEN)
        rows = np.arange(len(linked))
        model.add_rows(len(linked), (rows, shares[linked], 1.0), (rows, opened[sites[linked]], -1.0), upper=0.0)

        # Each capacity row has its own unit, so that the solver's tolerance is a small share of any capacity.
        limited = instance.capacity < math.inf
        capacity = np.where(limited, instance.capacity, 0)
        typical = unit_for(instance.load)
        unit = np.where(
            capacity > 0, np.minimum(typical, 2.0 ** np.floor(np.log2(capacity + (capacity == 0)))), typical
        )
        intake = (sites, shares, limited[sites] * instance.load[demand] / unit[sites])
        model.add_rows(len(opened), intake, (np.arange(len(opened)), opened, -capacity / unit), upper=0.0)
        if instance.min_load.any():
            least = instance.min_load
            unit = np.minimum(typical, 2.0 ** np.floor(np.log2(least + (least == 0))))
            intake = (
                sites,
                shares,
                (least[sites] > 0)
                * np.minimum(instance.load[demand], least[sites] if instance.single_source else math.inf)
                / unit[sites],
            )
            model.add_rows(len(opened), intake, (np.arange(len(opened)), opened, -least / unit), lower=0.0)
        self._backed_up = np.zeros(0, int)

    def with_cover_rules(self, problem: Problem) -> "PairModel":
        """Add the problem's share to cover, and its number of sites within reach. The model must have every pair."""
        model = self.model
        if problem.weight_to_cover:
            add_share_row(model, self._shares, problem.weights[self._demand], problem.weight_to_cover)
        if problem.cover_times > 1:
            points = np.arange(problem.point_count)
            self._backed_up = backed_up = model.add_binaries(np.zeros(len(points)))
            model.add_rows(len(points), (self._demand, self._shares, 1.0), (points, backed_up, -1.0), upper=0.0)
            within_reach = (self._demand, self._opened[self._sites], 1.0)
            model.add_rows(len(points), within_reach, (points, backed_up, -float(problem.cover_times)), lower=0.0)
        return self

    def solve(self, incumbent: Incumbent[Solution], run: Run, **settings: Any) -> Answer:
        """Offers its plan to the incumbent. `settings` are those of `Model.solve`."""
        polish = not self._instance.single_source
        return incumbent.solve_sub_mip(self.model, run, self._encode, self.decode, polish=polish, **settings)

    def _encode(self, plan: Solution) -> np.ndarray | None:
        count = len(plan.open_sites)
        keys = self._demand * count + self._sites
        wanted = plan.demand * count + plan.sites
        if not self._node.contains(plan.open_sites) or not np.isin(wanted, keys).all():
            return None
        order = np.argsort(keys)
        values = np.zeros(self.model.variable_count)
        values[self._opened] = plan.open_sites
        values[self._shares[order[np.searchsorted(keys, wanted, sorter=order)]]] = plan.shares
        served = np.bincount(plan.demand, plan.shares, len(self._instance.load))
        values[self._left_out] = (1 - served[self._optional]).clip(0)
        if len(self._backed_up):
            values[self._backed_up] = served > 0
        return values

    def decode(self, values: np.ndarray) -> Solution:
        """The plan of the model's values."""
        shares = values[self._shares].round() if self._instance.single_source else values[self._shares].clip(0, 1)
        used = shares > ROUNDING
        return Solution(values[self._opened] > 0.5, self._demand[used], self._sites[used], shares[used])


class CoverModel:
    """For a node where capacities do not bind. It ignores what pairs cost. Points with the same sites share a row."""

    def __init__(self, instance: Instance, node: Node, times: int = 1) -> None:
        """A point needs `times` open sites."""
        self._node = node
        self._times = times
        self.model, self._opened = model, opened = site_model(instance, node)
        starts, sites, _ = instance.only(node.status != CLOSED).pairs
        reach = sparse.csr_array((np.ones(len(sites)), sites, starts), (len(instance.load), len(opened)))
        self._reach, kinds = distinct_rows(reach)
        penalty = np.bincount(kinds, np.where(instance.cut_short, 0, instance.penalty))
        self._optional = np.flatnonzero(penalty < math.inf)
        self._left_out = model.add_variables(penalty[self._optional], upper=1.0, integer=True)
        entries = self._reach.tocoo()
        covering = (entries.row, opened[entries.col], 1.0)
        model.add_rows(len(penalty), covering, (self._optional, self._left_out, float(times)), lower=float(times))

    def solve(self, incumbent: Incumbent[Solution], run: Run, plan_of: Callable[[np.ndarray], Solution]) -> Answer:
        """Offers the incumbent the plan of its open sites."""
        return incumbent.solve_sub_mip(self.model, run, self._encode, lambda values: plan_of(self.opened(values)))

    def opened(self, values: np.ndarray) -> np.ndarray:
        """The sites that the model's values open."""
        return np.asarray(values[self._opened] > 0.5)

    def _encode(self, plan: Solution) -> np.ndarray | None:
        if not self._node.contains(plan.open_sites):
            return None
        return np.append(plan.open_sites, (self._reach @ plan.open_sites)[self._optional] < self._times).astype(float)
