"""What the methods solve. Its *facilities* are the stations, each technology at each plant site, and the landfills."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.run import Run
from .problem import ANY_SITE, NO_PLANT, Problem, Solution

STATION, PLANT, LANDFILL = range(3)
NEAR_BEST = 0.05


class Network(NamedTuple):
    waste: np.ndarray
    """Of the sources that have any."""
    collect: np.ndarray
    haul: np.ndarray
    """(sources or facilities, facilities): the cost of a tonne that arrives, with that facility's own; or infinite."""
    number: np.ndarray
    """Each facility's number in the whole network."""
    kind: np.ndarray
    place: np.ndarray
    technology: np.ndarray
    fixed: np.ndarray
    minimum: np.ndarray
    capacity: np.ndarray
    """No more than all the waste."""
    residue: np.ndarray
    """The share of the intake that leaves again."""
    required: np.ndarray
    """Whether a facility at its place must be open."""
    counts: np.ndarray
    """(3, 2): the fewest and the most that are open, by kind."""

    def only(self, kept: np.ndarray) -> "Network":
        pairs = (np.ascontiguousarray(self.collect[:, kept]), np.ascontiguousarray(self.haul[kept][:, kept]))
        return Network(self.waste, *pairs, *(values[kept] for values in self[3:12]), self.counts)  # type: ignore[call-arg]

    def fixed_to(self, opened: np.ndarray) -> "Network":
        part = self.only(opened)
        return part._replace(required=np.ones(len(part.kind), bool))

    def places(self, chosen: np.ndarray | slice = slice(None)) -> np.ndarray:
        """How many places of each kind these facilities have."""
        return np.bincount(self.kind[chosen][np.unique(self.place[chosen], return_index=True)[1]], minlength=3)

    def allows(self, opened: np.ndarray) -> bool:
        counts = np.bincount(self.kind[opened], minlength=3)
        within = (self.counts[:, 0] <= counts) & (counts <= self.counts[:, 1]) & (counts == self.places(opened))
        return bool(within.all() and np.isin(self.place[self.required], self.place[opened]).all())

    def dearest(self) -> float:
        """More than any plan costs."""
        collect, haul = (costs.max(where=costs < math.inf, initial=0) for costs in (self.collect, self.haul))
        return 1.01 * float(self.fixed.sum() + self.waste.sum() * (collect + 2 * haul)) + 1e-9


def make_network(problem: Problem) -> Network:
    stations, plants, landfills, table = (
        problem.stations,
        problem.plants,
        problem.landfills,
        problem.plants.technologies,
    )
    where = np.full(len(table.names), table.site)
    sites, rows = np.nonzero((where == ANY_SITE) | (where == np.arange(plants.count)[:, None]))
    place = np.concatenate(
        [np.arange(stations.count), stations.count + sites, np.flatnonzero(problem.kinds == LANDFILL)]
    )
    kind, total = problem.kinds[place], problem.waste.sum()

    def column(station: np.ndarray | float, plant: np.ndarray | float, landfill: np.ndarray | float) -> np.ndarray:
        values = problem.by_place(station, 0, landfill)[place]
        values[kind == PLANT] = problem.of_technology(plant, rows)
        return values

    def priced(travel: np.ndarray, rate: float) -> np.ndarray:
        costs = rate * np.nan_to_num(travel, posinf=0) + column(0, table.cost, landfills.cost)
        return np.ascontiguousarray(np.where(travel < math.inf, costs, math.inf))

    haul = np.vstack([problem.haul, np.full((landfills.count, len(problem.kinds)), math.inf)])[place][:, place]
    most_landfills = landfills.count if landfills.most is None else landfills.most
    return Network(
        problem.waste[problem.waste > 0].astype(float),
        priced(problem.collection[problem.waste > 0][:, place], problem.collection_cost),
        priced(np.where(kind[:, None] < kind, haul, math.inf), problem.haul_cost),
        np.arange(len(place)),
        kind,
        place,
        column(NO_PLANT, np.arange(len(table.names)), NO_PLANT).astype(int),
        column(stations.fixed_cost, table.fixed_cost, landfills.fixed_cost),
        column(0, 0, landfills.minimum),
        np.minimum(column(stations.capacity, table.capacity, landfills.maximum), total),
        column(1, 1 - table.reduction / 100, 0),
        problem.by_place(stations.required, plants.required, landfills.required)[place] > 0,
        np.array([[0, stations.count], [plants.fewest, plants.count], [0, most_landfills]]),
    )


@dataclass(frozen=True)
class Plan:
    """In the numbers of the whole network. An origin is a source, or the number of sources plus a facility."""

    opened: np.ndarray
    origins: np.ndarray
    facilities: np.ndarray
    amounts: np.ndarray


class Best:
    """The best plan so far, and the cost of each distinct one that was found."""

    def __init__(self, network: Network, run: Run) -> None:
        self.network, self.run = network, run
        self.plan: Plan | None = None
        self.found: dict[tuple[int, ...], float] = {}

    def offer(self, plan: Plan | None) -> float:
        """Returns the plan's cost, once its idle facilities are closed."""
        if plan is None:
            return math.inf
        network, opened, count = self.network, np.isin(self.network.number, plan.opened), len(self.network.waste)
        for idle in np.setdiff1d(plan.opened, np.append(plan.facilities, plan.origins - count)).tolist():
            opened[idle] = not network.allows(opened & (network.number != idle))
        hauled, key = plan.origins >= count, tuple(np.flatnonzero(opened).tolist())
        cost = float(
            network.fixed @ opened
            + network.collect[plan.origins[~hauled], plan.facilities[~hauled]] @ plan.amounts[~hauled]
            + network.haul[plan.origins[hauled] - count, plan.facilities[hauled]] @ plan.amounts[hauled]
        )
        self.found[key] = min(cost, self.found.get(key, math.inf))
        if cost < self.run.best:
            self.plan = Plan(np.flatnonzero(opened), plan.origins, plan.facilities, plan.amounts)
            self.run.improve(best=cost)
        return cost

    def solution(self, problem: Problem, plan: Plan) -> Solution:
        network, places = self.network, np.arange(len(problem.kinds))
        technologies = np.full(len(places), NO_PLANT)
        technologies[network.place[plan.opened]] = network.technology[plan.opened]
        origins = np.append(np.flatnonzero(problem.waste > 0), len(problem.waste) + network.place)[plan.origins]
        near = [list(key) for key, cost in self.found.items() if cost <= self.run.best * (1 + NEAR_BEST)]
        return Solution(
            np.isin(places, network.place[plan.opened]),
            technologies[problem.kinds == PLANT],
            origins,
            network.place[plan.facilities],
            plan.amounts,
            np.mean([np.isin(places, network.place[key]) for key in near], axis=0) if problem.wants_frequency else None,
        )
