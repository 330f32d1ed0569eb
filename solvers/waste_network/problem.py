"""The waste-network problem, its scenarios, and their solutions.

*Places* are the stations, then the plant sites, then the landfills. A value for each may be one number for all.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ..core.errors import InputError, figure
from ..core.language import tr
from ..core.names import check_lengths, check_numbers, check_travel, label

ANY_SITE = NO_PLANT = -1


@dataclass(frozen=True)
class Stations:
    count: int = 0
    fixed_cost: np.ndarray | float = 0.0
    capacity: np.ndarray | float = math.inf
    required: np.ndarray | bool = False
    ids: Sequence[str] = ()

    def __post_init__(self) -> None:
        check_lengths(
            self.count, tr("stations"), fixed_cost=self.fixed_cost, capacity=self.capacity, required=self.required
        )
        check_numbers(self.fixed_cost, tr("fixed cost"), tr("Station"), self.ids)
        check_numbers(self.capacity, tr("capacity"), tr("Station"), self.ids, unlimited=True)


@dataclass(frozen=True)
class Technologies:
    """Rows may share a name, as sizes of one technology."""

    names: Sequence[str] = ()
    reduction: np.ndarray | float = 0.0
    """The percentage of the intake that is removed."""
    capacity: np.ndarray | float = math.inf
    fixed_cost: np.ndarray | float = 0.0
    cost: np.ndarray | float = 0.0
    """Per tonne taken in."""
    site: np.ndarray | int = ANY_SITE
    """The one plant site where each is offered."""

    def __post_init__(self) -> None:
        amounts = {"reduction": self.reduction, "fixed_cost": self.fixed_cost, "cost": self.cost}
        check_lengths(len(self.names), tr("technologies"), capacity=self.capacity, site=self.site, **amounts)
        check_numbers(self.capacity, tr("capacity"), tr("Technology"), self.names, unlimited=True)
        for what, values in zip((tr("reduction"), tr("fixed cost"), tr("cost")), amounts.values(), strict=True):
            check_numbers(values, what, tr("Technology"), self.names)
        for index, reduction in enumerate(np.full(len(self.names), self.reduction).tolist()):
            if reduction > 100:
                name = label(tr("Technology"), self.names, index)
                raise InputError(tr("{0} has the reduction {1}. It must be from 0 to 100.", name, figure(reduction)))


@dataclass(frozen=True)
class Plants:
    count: int = 0
    technologies: Technologies = field(default_factory=Technologies)
    required: np.ndarray | bool = False
    fewest: int = 0
    """At least this many are built."""
    ids: Sequence[str] = ()

    def __post_init__(self) -> None:
        check_lengths(self.count, tr("plant sites"), required=self.required)


@dataclass(frozen=True)
class Landfills:
    count: int
    cost: np.ndarray | float = 0.0
    """Per tonne."""
    fixed_cost: np.ndarray | float = 0.0
    minimum: np.ndarray | float = 0.0
    maximum: np.ndarray | float = math.inf
    """Of an open one's intake."""
    required: np.ndarray | bool = False
    most: int | None = None
    """At most this many are open."""
    ids: Sequence[str] = ()

    def __post_init__(self) -> None:
        amounts = {"cost": self.cost, "fixed_cost": self.fixed_cost, "minimum": self.minimum}
        check_lengths(self.count, tr("landfills"), maximum=self.maximum, required=self.required, **amounts)
        check_numbers(self.maximum, tr("maximum intake"), tr("Landfill"), self.ids, unlimited=True)
        check_numbers(self.most or 0, tr("most landfills"))
        for what, values in zip((tr("cost"), tr("fixed cost"), tr("minimum intake")), amounts.values(), strict=True):
            check_numbers(values, what, tr("Landfill"), self.ids)
        least, most = np.full(self.count, self.minimum), np.full(self.count, self.maximum)
        for index in np.flatnonzero(least > most).tolist():
            raise InputError(
                tr(
                    "{0} has a minimum intake of {1}, above its maximum of {2}.",
                    label(tr("Landfill"), self.ids, index),
                    figure(least[index]),
                    figure(most[index]),
                )
            )


@dataclass(frozen=True)
class Problem:
    waste: np.ndarray
    collection: np.ndarray
    """(sources, places): the travel, infinite where there is no route."""
    haul: np.ndarray
    """(stations + plant sites, places). Only the ways from stations onward, and from plants to landfills, are read."""
    landfills: Landfills
    stations: Stations = field(default_factory=Stations)
    plants: Plants = field(default_factory=Plants)
    collection_cost: float = 1.0
    haul_cost: float = 0.25
    """Both per tonne and unit of travel."""
    wants_frequency: bool = False
    starts: int = 5
    """Of the heuristic."""
    source_ids: Sequence[str] = ()

    def __post_init__(self) -> None:
        check_travel(self.collection, tr("Source"), self.source_ids)
        check_travel(self.haul, tr("Place"), (), may_be_empty=True)
        senders = self.stations.count + self.plants.count
        shapes = ((len(self.waste), senders + self.landfills.count), (senders, senders + self.landfills.count))
        if (self.collection.shape, self.haul.shape) != shapes:
            raise InputError(
                tr("The collection and haul travel must have the shapes {0} and {1}.", shapes[0], shapes[1])
            )
        check_numbers(self.waste, tr("waste"), tr("Source"), self.source_ids)
        check_numbers(self.collection_cost, tr("collection cost"))
        check_numbers(self.haul_cost, tr("haul cost"))
        check_numbers(self.starts, tr("number of starts"), least=1)

    @property
    def kinds(self) -> np.ndarray:
        """Of each place: 0 station, 1 plant, 2 landfill."""
        return np.repeat([0, 1, 2], [self.stations.count, self.plants.count, self.landfills.count])

    def by_place(self, station: ArrayLike, plant: ArrayLike, landfill: ArrayLike) -> np.ndarray:
        parts = ((self.stations.count, station), (self.plants.count, plant), (self.landfills.count, landfill))
        return np.concatenate([np.broadcast_to(values, count) for count, values in parts]).astype(float)

    def of_technology(self, values: np.ndarray | float, chosen: np.ndarray) -> np.ndarray:
        """A column of the technologies, for each plant site's; 0 for `NO_PLANT`."""
        return np.asarray(np.append(np.full(len(self.plants.technologies.names), values, float), 0)[chosen])


@dataclass(frozen=True)
class Solution:
    open_places: np.ndarray
    technologies: np.ndarray
    """The row of each plant site's technology, or `NO_PLANT`."""
    origins: np.ndarray
    """Of each flow: a source, or the number of sources plus a place."""
    places: np.ndarray
    amounts: np.ndarray
    frequency: np.ndarray | None = None
    """By place: the share that open it, among the distinct plans found within 5% of the best."""


@dataclass(frozen=True)
class Scenarios:
    """Each count of landfills with any technology, with none, and with each alone."""

    problem: Problem
    landfill_counts: Sequence[int] = (1, 2, 3)

    def __post_init__(self) -> None:
        check_numbers(min(self.landfill_counts, default=0), tr("least number of landfills"), least=1)


@dataclass(frozen=True)
class Scenario:
    technology: str | None
    """A name; empty for no plants; None for any."""
    max_landfills: int
    status: str = "unknown"
    """`optimal`, `feasible`, `infeasible`, or `unknown` where the time ran out before any plan."""
    objective: float = math.nan
    bound: float = 0.0
    plan: Solution | None = None
    cause: str = ""
    """Why it is infeasible."""
