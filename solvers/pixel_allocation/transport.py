"""The problem without its minimums, which is a transportation problem, solved exactly from coarse to fine.

    min  Σ_ij c_ij x_ij
    s.t. Σ_j x_ij = s_i  for each source i    (multiplier λ_i)
         Σ_i x_ij ≤ C_j,   0 ≤ x_ij ≤ u_ij

A pixel or a link whose minimum does not fit is left out. Each level takes a sample of the pixels and starts from the
multipliers of the one before, so it has only the sampling error to correct: about the square root of its pixels.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..core.language import tr
from ..core.memory import require_memory
from ..core.parallel.threads import Team
from ..core.run import Run
from ..core.tolerances import ACCEPTED_EXCESS, NOISE, ROUNDING, TINY
from . import network, tuning
from .heaps import NONE
from .infeasibility import too_little_land
from .instance import Instance
from .network import HOLDER, PIXEL, Arcs, Holdings, Nodes
from .problem import Flows

BALANCE = ROUNDING / 100
"""A source is balanced within this share of its supply, which keeps the cost well within `ROUNDING` of the bound."""


@dataclass(frozen=True)
class Relaxed:
    """The solution of the transportation problem."""

    flows: Flows | None
    """In the order of their pixels. None where the run ended first."""
    multipliers: np.ndarray
    """(sources,): λ. Where the run ended first, the latest."""
    marginal_costs: np.ndarray
    """As in `Solution`."""


def relax(instance: Instance, run: Run, team: Team) -> Relaxed:
    """Raises `NoPlanError`, naming them, where some sources reach too little land."""
    sources = instance.source_count
    require_memory(
        tuning.BYTES_PER_ARC * sources**2 + tuning.BYTES_PER_PIXEL * instance.pixel_count,
        tr("Solving for {0:,} sources", sources),
        tr("Merge neighbouring sources."),
    )
    coarsest = max(tuning.COARSEST_PIXELS, tuning.COARSEST_PIXELS_PER_SOURCE * sources)
    levels = int(math.log(max(1, instance.pixel_count / coarsest), tuning.COARSENING))
    multipliers = np.zeros(sources)
    for coarseness in range(levels, -1, -1):
        level = _Level(instance, multipliers, tuning.COARSENING**coarseness, team)
        balanced = level.balance(run)
        multipliers = level.multipliers
        if not balanced:
            return Relaxed(None, multipliers, np.full(sources, math.nan))
    return Relaxed(level.flows(), multipliers, level.marginal_costs())


class _Level:
    """The network on every `stride`th pixel, with the supply scaled to their capacity."""

    def __init__(self, instance: Instance, multipliers: np.ndarray, stride: int, team: Team) -> None:
        self._instance = instance
        self._stride = stride
        self._recounted = False
        capacity = instance.limits.capacity
        share = capacity[::stride].sum() / max(capacity.sum(), TINY) if stride > 1 else 1.0
        self._supply = share * instance.problem.supply
        count = instance.source_count + 1
        self._nodes = Nodes(
            potential=np.append(multipliers, 0.0),
            need=np.append(self._supply, 0.0),
            distance=np.empty(count),
            before=np.empty(count, np.int64),
            settled=np.zeros(count, bool),
        )
        self._holdings, arc_costs = self._assign(team)
        entries = tuning.HEAP_ENTRIES_PER_NODE * count
        self._arcs = Arcs(
            cost=arc_costs,
            ceiling=arc_costs.copy(),
            roots=np.full(arc_costs.shape, NONE, np.int32),
            refills=np.zeros(arc_costs.shape, np.int8),
            entries=np.empty((entries, 3), np.int32),
            keys=np.empty(entries),
            used=np.zeros(1, np.int64),
        )

    @property
    def multipliers(self) -> np.ndarray:
        return np.asarray(self._nodes.potential[:-1] - self._nodes.potential[-1])

    def _assign(self, team: Team) -> tuple[Holdings, np.ndarray]:
        """The holdings at the first potentials, and the arcs' costs. Each thread writes to its own part of them."""
        instance = self._instance
        stride = self._stride
        count = len(self._nodes.need)
        most_links = self._most_links()
        room = int(most_links.sum()) + tuning.SPARE_LINKS_PER_NODE * count
        holdings = Holdings(
            links=np.empty((room, 4), np.int32),
            amounts=np.empty(room),
            first_of_pixel=np.full(instance.pixel_count, NONE, np.int32),
            first_of_holder=np.full(count, NONE, np.int32),
            used=np.zeros(1, np.int64),
        )

        def assign(first: int, end: int) -> tuple[int, int, np.ndarray]:
            start = int(most_links[:first].sum())
            arc_costs = np.full((count, count), math.inf)
            pixels = (first * stride, end * stride, stride)
            own = (holdings.links[start:], holdings.amounts[start:], arc_costs)
            written = network.assign(instance.costs, instance.limits, self._nodes.potential, pixels, *own)
            return start, written, arc_costs

        parts = team.split(assign, len(most_links))
        lowest = parts[0][2]
        for start, written, arc_costs in parts:
            network.chain(holdings, self._nodes.need, start, written)
            np.minimum(lowest, arc_costs, out=lowest)
        np.fill_diagonal(lowest, math.inf)
        return holdings, lowest.T.copy()

    def _most_links(self) -> np.ndarray:
        """For each pixel of the sample, the most holders that it can start with. All but one are at their maximum."""
        limits = self._instance.limits
        capacity = limits.capacity[:: self._stride]
        most = np.ones(len(capacity), np.int32)
        if np.isfinite(self._instance.problem.max_per_link).any():
            full = np.minimum(capacity, limits.max_link[:: self._stride] * len(self._supply))
            most += np.ceil(full / np.maximum(limits.max_link[:: self._stride], TINY)).astype(np.int32)
        if np.isfinite(limits.source_max).any():
            filled = np.cumsum(np.sort(limits.source_max[limits.source_max > 0]))
            most += np.searchsorted(filled, capacity / limits.pixel_size[:: self._stride] * (1 + ROUNDING))
        return most

    def _augment(self, slack: np.ndarray, paths: int) -> int:
        """`network.balance`, with more room whenever it runs out."""
        instance = self._instance
        while True:
            state = network.balance(
                self._nodes, self._holdings, self._arcs, instance.costs, instance.limits, slack, paths
            )
            if state != network.OUT_OF_ROOM:
                return state
            holdings = self._holdings
            if holdings.used[0] + len(slack) > len(holdings.amounts):
                self._holdings = holdings._replace(links=_doubled(holdings.links), amounts=_doubled(holdings.amounts))
            else:
                self._arcs = self._arcs._replace(entries=_doubled(self._arcs.entries), keys=_doubled(self._arcs.keys))

    def balance(self, run: Run) -> bool:
        """Place every source's supply. False where the run ended first."""
        supply = self._supply
        need = self._nodes.need
        slack = np.append(BALANCE * supply, 0.0)
        paths = 1 + tuning.STEPS_BETWEEN_CLOCKS // (tuning.PATH_OVERHEAD + len(slack)) ** 2
        while True:
            state = self._augment(slack, paths)
            if state == network.BALANCED and not self._recount(slack):
                return True
            if state == network.NO_PATH:
                stuck = int(np.argmax(need > slack))
                if self._stride == 1 and need[stuck] > ACCEPTED_EXCESS / 2 * supply[stuck]:
                    group = np.flatnonzero(self._nodes.settled[:-1])
                    raise too_little_land(self._instance.problem, group, float(need[group].sum()))
                slack[stuck] = max(slack[stuck], need[stuck])
                need[stuck] = 0
            elif state == network.PAUSED and run.remaining == 0:
                return False

    def _recount(self, slack: np.ndarray) -> bool:
        """Whether a small source, which held far more at first, is out of balance by the rounding of that."""
        if self._stride > 1 or self._recounted:
            return False
        self._recounted = True
        count = self._holdings.used[0]
        held = np.bincount(self._holdings.links[:count, HOLDER], self._holdings.amounts[:count], len(slack))
        need = self._supply - held[:-1]
        wrong = np.abs(need) > ROUNDING * self._supply + slack[:-1]
        self._nodes.need[:-1][wrong] = need[wrong]
        return bool(wrong.any())

    def flows(self) -> Flows:
        """In the order of their pixels, without the traces that rounding leaves."""
        links = self._holdings.links[: self._holdings.used[0]]
        kept = np.flatnonzero(links[:, HOLDER] < len(self._supply))
        kept = kept[np.argsort(links[kept, PIXEL], kind="stable")]
        flows = Flows(links[kept, HOLDER].astype(int), links[kept, PIXEL].astype(int), self._holdings.amounts[kept])
        largest = np.minimum(self._supply[flows.sources], self._instance.limits.capacity[flows.pixels])
        return flows.where((largest > 0) & (flows.amounts > BALANCE * largest))

    def marginal_costs(self) -> np.ndarray:
        """Each source in turn places a trace more, too little to change any amount. Its multiplier then is the cost."""
        need = self._nodes.need
        costs = np.full(len(self._supply), math.inf)
        for source in range(len(costs)):
            need[:] = 0
            need[source] = TINY / NOISE
            if self._augment(np.zeros(len(need)), paths=1) != network.NO_PATH:
                costs[source] = self._nodes.potential[source] - self._nodes.potential[-1]
        return costs


def _doubled(array: np.ndarray) -> np.ndarray:
    return np.concatenate([array, array])
