"""The problem as the methods see it, and their plans.

A *facility* is a station, one technology at one plant site, or a landfill, in that order. So a place has one facility,
but a plant site has one for each technology that is offered there, of which at most one is open.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..core.tolerances import ACCEPTED_EXCESS
from ..core.travel_forms import within_limit
from .problem import ANY_SITE, NO_PLANT, Problem

STATION, PLANT, LANDFILL = range(3)
"""The kinds of facility."""


@dataclass(frozen=True)
class Instance:
    """Amounts are tonnes. An array has an entry for each facility, unless it says otherwise."""

    waste: np.ndarray
    """(sources,): only those that have any."""
    collection: np.ndarray
    """(sources, facilities): the cost of a tonne that arrives, with that facility's own. Infinite for no link."""
    haul: np.ndarray
    """(facilities, facilities): the same, for a tonne that leaves the one for the other."""
    kind: np.ndarray
    place: np.ndarray
    technology: np.ndarray
    """The row of the table, or `NO_PLANT`."""
    fixed_cost: np.ndarray
    minimum: np.ndarray
    capacity: np.ndarray
    """No more than all the waste."""
    residue: np.ndarray
    """The share of the intake that leaves again."""
    required: np.ndarray
    """Whether some facility at its place must be open."""
    barred: np.ndarray
    """Whether it must stay closed."""
    change: np.ndarray
    """What opening it adds to the number of changes: −1 at one of today's places, and otherwise 1."""
    change_limit: float
    """The most that those may add up to, which is the limit on changes less the number of today's places."""
    fewest: np.ndarray
    most: np.ndarray
    """(3,): the limits on the number that are open, by kind."""

    @property
    def facilities(self) -> int:
        """How many there are."""
        return len(self.kind)

    @property
    def removal(self) -> np.ndarray:
        """The most tonnes that each takes out of the network."""
        return np.asarray(self.capacity * (1 - self.residue))

    @property
    def is_alone(self) -> np.ndarray:
        """Whether each is the only facility at its place."""
        return np.asarray(np.bincount(self.place)[self.place] == 1)

    def allows(self, opened: np.ndarray) -> bool:
        """Whether these facilities keep the counts, one a place, and the rules on which places may open."""
        if self.barred[opened].any() or self.change @ opened > self.change_limit:
            return False
        counts = np.bincount(self.kind[opened], minlength=len(self.most))
        at_place = np.bincount(self.place, opened)[self.place]
        within_counts = (self.fewest <= counts) & (counts <= self.most)
        return bool(within_counts.all() and (at_place <= 1).all() and (at_place >= self.required).all())

    def least_onward_cost(self, entry: np.ndarray | float = 0.0) -> np.ndarray:
        """For a tonne that has arrived at each facility, the least cost from there on. Infinite at a dead end.

        `entry` is a further cost for each tonne that enters a facility.
        """
        onward = np.zeros(self.facilities)
        for kind in (PLANT, STATION):
            senders = (self.kind == kind) & (self.residue > 0)
            onward[senders] = self.residue[senders] * (self.haul[senders] + entry + onward).min(
                axis=1, initial=math.inf
            )
        return onward

    def trivial_lower_bound(self) -> float:
        """Each source on its cheapest path, with every facility open for nothing."""
        return float(self.waste @ (self.collection + self.least_onward_cost()).min(axis=1, initial=math.inf))

    def trivial_upper_bound(self) -> float:
        """No plan costs more: every facility open, and every tonne on the dearest link thrice."""
        collection = self.collection.max(where=self.collection < math.inf, initial=0)
        haul = self.haul.max(where=self.haul < math.inf, initial=0)
        return float(self.fixed_cost.sum() + self.waste.sum() * (collection + 2 * haul))

    def without_links_beyond(self, known_cost: float) -> "Instance":
        """Without the links on which even a speck of waste would cost more than a known plan leaves room for.

        Such are the values, like 1e9, that stand for "no route". They upset the tolerances of MIP solvers. A speck is
        a share of the smallest source that `verify` counts as rounding, so no plan that it can tell apart is lost.
        """
        if not len(self.waste):
            return self
        speck = ACCEPTED_EXCESS * self.waste.min()
        limit = (known_cost - self.trivial_lower_bound() + abs(known_cost)) / speck
        return replace(
            self,
            collection=np.where(self.collection > limit, math.inf, self.collection),
            haul=np.where(self.haul > limit, math.inf, self.haul),
        )


def make_instance(problem: Problem) -> Instance:
    """Lists the facilities, and prices the links."""
    stations = problem.stations
    plants = problem.plants
    landfills = problem.landfills
    table = plants.technologies
    offered_at = np.full(len(table.names), table.site)
    sites, rows = np.nonzero((offered_at == ANY_SITE) | (offered_at == np.arange(plants.count)[:, None]))
    kinds = problem.kinds
    place = np.concatenate([np.arange(stations.count), stations.count + sites, np.flatnonzero(kinds == LANDFILL)])
    kind = kinds[place]
    rules = problem.rules
    change_row = rules.change_row()

    def by_facility(station: np.ndarray | float, plant: np.ndarray | float, landfill: np.ndarray | float) -> np.ndarray:
        values = problem.by_place(station, 0, landfill)[place]
        values[kind == PLANT] = problem.of_technology(plant, rows)
        return values

    def link_costs(travel: np.ndarray, rate: float, exists: np.ndarray) -> np.ndarray:
        costs = rate * np.where(exists, travel, 0) + by_facility(0, table.cost, landfills.cost)
        return np.ascontiguousarray(np.where(exists & ~rules.barred[place], costs, math.inf), float)

    has_waste = problem.waste > 0
    collection = problem.collection[has_waste][:, place]
    collectable = within_limit(collection, problem.max_travel)
    haul = np.vstack([problem.haul, np.full((landfills.count, len(kinds)), math.inf)])[place][:, place]
    return Instance(
        waste=problem.waste[has_waste].astype(float),
        collection=link_costs(collection, problem.collection_cost, collectable),
        haul=link_costs(haul, problem.haul_cost, np.isfinite(haul) & (kind[:, None] < kind)),
        kind=kind,
        place=place,
        technology=by_facility(NO_PLANT, np.arange(len(table.names)), NO_PLANT).astype(int),
        fixed_cost=by_facility(stations.fixed_cost, table.fixed_cost, landfills.fixed_cost),
        minimum=by_facility(0, 0, landfills.minimum),
        capacity=np.minimum(by_facility(stations.capacity, table.capacity, landfills.maximum), problem.waste.sum()),
        residue=by_facility(1, 1 - table.reduction / 100, 0),
        required=rules.required[place],
        barred=rules.barred[place],
        change=np.where(rules.today, -1.0, 1.0)[place],
        change_limit=math.inf if change_row is None else change_row[1],
        fewest=np.array([0, plants.fewest, 0]),
        most=np.array([stations.count, plants.count, landfills.count if landfills.most is None else landfills.most]),
    )
