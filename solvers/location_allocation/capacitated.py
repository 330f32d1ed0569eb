"""Plans under capacities: anneal the open sites, route the demand, and then give each point one site if it must."""

import math
from dataclasses import dataclass

import numpy as np

from ..core.language import tr
from ..core.memory import require_memory
from ..core.search.draws import new_state
from ..core.tolerances import LIMIT_SLACK, ROUNDING
from .instance import CLOSED, FREE, Instance
from .problem import Solution
from .relaxation import by_site
from .single_sourcing import single_source
from .site_annealing import Candidates, Layout, Prices, anneal_sites
from .transportation import NOBODY, OUTSIDE, Network
from .tuning import BYTES_PER_SLOT_PAIR, SPARE_SLOTS, UNSERVED_LOAD_PER_SITE, UNSERVED_PER_LONGEST_TRIP


@dataclass(frozen=True)
class Routed:
    """Some open sites, with their transportation problem solved."""

    network: Network
    layout: Layout
    optional: np.ndarray
    """(points,): which may be left out."""
    value: float
    """With split flows, and a penalty for demand that must be served and is not."""
    work: int

    @property
    def opened(self) -> np.ndarray:
        """(sites,) of flags."""
        return self.layout.opened

    @property
    def capacity_multipliers(self) -> np.ndarray:
        """(sites,): 0 for those that are closed."""
        multipliers = np.zeros(len(self.opened))
        used = self.layout.site_of != NOBODY
        multipliers[self.layout.site_of[used]] = self.network.multipliers[:-1][used]
        return multipliers

    @property
    def is_feasible(self) -> bool:
        """Whether all demand is served that must be, and every site has its least load."""
        network = self.network
        left_out = network.flow[:, OUTSIDE] > ROUNDING * network.load
        too_small = (network.load > 0) @ network.flow * LIMIT_SLACK < network.min_load if network.min_load.any() else 0
        return not (left_out & ~self.optional).any() and not np.any(too_small)

    def split_plan(self) -> Solution:
        """The flows as they are."""
        load = self.network.load
        shares = self.network.flow / np.where(load > 0, load, 1.0)[:, None]
        shares[:, OUTSIDE] = 0
        demand, slots = np.nonzero(shares > ROUNDING)
        return Solution(self.opened, demand, self.layout.site_of[slots], shares[demand, slots].clip(max=1))

    def whole_plan(self, sweeps: int, random: np.random.Generator) -> Solution | None:
        """With one site a point, if annealing for so many sweeps finds a way."""
        slots = single_source(self.network, self.optional, sweeps, random)
        if slots is None:
            return None
        demand = np.flatnonzero(slots != OUTSIDE)
        return Solution(self.opened, demand, self.layout.site_of[slots[demand]], np.ones(len(demand)))


class SiteSearch:
    """Anneals among some of an instance's sites. Several threads may use it at once."""

    def __init__(self, instance: Instance, usable: np.ndarray) -> None:
        self._instance = instance
        pairs = instance.pairs if usable.all() else instance.only(usable).pairs
        status = np.where(usable, FREE, CLOSED).astype(np.int8)
        grouped = by_site(pairs, status, pairs.starts[1:].copy(), np.bincount(pairs.others, minlength=len(usable)))
        sites = (instance.site_cost, instance.capacity, instance.min_load, instance.spend, instance.required)
        limits = (instance.budget, instance.most, instance.change, instance.most_change)
        self._candidates = Candidates(pairs, grouped, *sites, *limits)
        self._outside, self._shortfall_penalty = _violation_penalties(instance)

    def anneal(
        self,
        opened: np.ndarray,
        capacity_multipliers: np.ndarray,
        work: int,
        temperature: float,
        random: np.random.Generator,
        may_resize: bool = True,
    ) -> Routed:
        """The best sites found from these, which must be usable. With no work they are only routed."""
        instance = self._instance
        points = len(instance.load)
        count = int(opened.sum())
        slots = 1 + max(count, min(instance.most, count + SPARE_SLOTS * (may_resize and work > 0)), 1)
        what = tr("Routing {0:,} demand points to {1:,} sites", points, count)
        require_memory(BYTES_PER_SLOT_PAIR * points * slots, what, tr("Merge nearby demand points."))
        network = Network.empty(instance.load, slots, self._shortfall_penalty)
        network.unit_costs[:, OUTSIDE] = self._outside
        network.capacity[OUTSIDE] = math.inf
        network.multipliers[1 : 1 + count] = capacity_multipliers[opened]
        layout = Layout(np.full(slots, NOBODY), np.zeros(len(opened), bool), opened.copy())
        prices = Prices(
            slot=np.zeros(points, np.int64),
            priced=np.empty((2, points)),
            closing=np.empty(slots),
            multipliers=np.empty(slots),
            left_out=np.empty(points + 1, np.int64),
            items=np.empty((2, points + 1)),
        )
        fewer_may_pay = instance.site_cost.any() or instance.spend.any() or instance.min_load.any()
        may_resize = bool(may_resize and (fewer_may_pay or count < instance.most))
        value, done = anneal_sites(
            network, self._candidates, layout, prices, int(work), float(temperature), may_resize, new_state(random)
        )
        return Routed(network, layout, instance.penalty < math.inf, instance.constant + value, done)


def _violation_penalties(instance: Instance) -> tuple[np.ndarray, float]:
    """For a unit of each point's load that is left out, and for one that a site lacks.

    Where a rule is broken they are so high that almost any way to keep it is cheaper.
    """
    size = np.where(instance.load > 0, instance.load, 1.0)
    starts, _, costs = instance.pairs
    listed = np.diff(starts) > 0
    longest_trip = float((costs[starts[1:][listed] - 1] / size[listed]).max(initial=0))
    dearest_site = float(instance.site_cost.max())
    limits = np.append(instance.capacity[instance.capacity < math.inf], instance.min_load[instance.min_load > 0])
    typical_capacity = float(np.median(limits)) or 1.0
    per_unit = UNSERVED_PER_LONGEST_TRIP * longest_trip + dearest_site / (UNSERVED_LOAD_PER_SITE * typical_capacity)
    optional = instance.penalty < math.inf
    outside = np.where(optional, instance.penalty / size, (per_unit or 1.0) + 2 * dearest_site / size)
    return outside, float(max(per_unit, UNSERVED_PER_LONGEST_TRIP * outside.max(where=optional, initial=0)) or 1.0)


def leaf_bound(instance: Instance, routed: Routed) -> float:
    """No plan with exactly these sites open costs less: the transportation problem's dual value, recomputed."""
    pairs = instance.only(routed.opened).pairs
    points = pairs.owners
    multipliers = routed.capacity_multipliers
    paid = instance.outside.copy()
    np.minimum.at(paid, points, pairs.costs + multipliers[pairs.others] * instance.load[points])
    sites = instance.site_cost @ routed.opened - multipliers @ np.where(
        multipliers > 0, instance.capacity, instance.min_load
    )
    return float(instance.constant + paid.sum() + sites)
