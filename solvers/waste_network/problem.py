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
from ..core.result import gap_percent
from ..core.site_rules import SiteRules

ANY_SITE = NO_PLANT = -1
NEAR_BEST = 0.05
"""Plans within this share of the best count towards `Solution.frequency`."""
PAPER_INEQUALITIES = (13, 14, 15, 16, 17, 18)
CASE_STUDY_INEQUALITIES = (14, 15, 16, 17, 18)
"""By their numbers in the paper: all of its valid inequalities, and those that its case study adds."""


@dataclass(frozen=True)
class Stations:
    """The sites where waste may be reloaded for haulage. Each array is (count,)."""

    count: int = 0
    fixed_cost: np.ndarray | float = 0.0
    """Of keeping one open for the period."""
    capacity: np.ndarray | float = math.inf
    """Tonnes."""
    required: np.ndarray | bool = False
    """Whether it must be open."""
    ids: Sequence[str] = ()
    """For messages."""
    barred: np.ndarray | bool = False
    """Whether it must stay closed."""
    current: np.ndarray | bool = False
    """Whether it is open today."""

    def __post_init__(self) -> None:
        check_lengths(self.count, tr("stations"), fixed_cost=self.fixed_cost, capacity=self.capacity, **_flags(self))
        check_numbers(self.fixed_cost, tr("fixed cost"), tr("Station"), self.ids)
        check_numbers(self.capacity, tr("capacity"), tr("Station"), self.ids, unlimited=True)


@dataclass(frozen=True)
class Technologies:
    """The plants that may be built. Each array has an entry for each name, and sizes of one technology may share it."""

    names: Sequence[str] = ()
    reduction: np.ndarray | float = 0.0
    """The percentage of the intake that is removed."""
    capacity: np.ndarray | float = math.inf
    """Tonnes taken in."""
    fixed_cost: np.ndarray | float = 0.0
    """Of one plant, for the period."""
    cost: np.ndarray | float = 0.0
    """Per tonne taken in. It is negative where energy and materials earn more than treatment costs."""
    site: np.ndarray | int = ANY_SITE
    """The one plant site where each is offered."""

    def __post_init__(self) -> None:
        amounts = {"reduction": self.reduction, "fixed_cost": self.fixed_cost, "cost": self.cost}
        check_lengths(len(self.names), tr("technologies"), capacity=self.capacity, site=self.site, **amounts)
        check_numbers(self.capacity, tr("capacity"), tr("Technology"), self.names, unlimited=True)
        check_numbers(self.reduction, tr("reduction"), tr("Technology"), self.names)
        check_numbers(self.fixed_cost, tr("fixed cost"), tr("Technology"), self.names)
        check_numbers(self.cost, tr("cost"), tr("Technology"), self.names, least=-math.inf)
        for index, reduction in enumerate(np.full(len(self.names), self.reduction).tolist()):
            if reduction > 100:
                name = label(tr("Technology"), self.names, index)
                raise InputError(tr("{0} has the reduction {1}. It must be from 0 to 100.", name, figure(reduction)))


@dataclass(frozen=True)
class Plants:
    """The sites where a plant of one technology may be built."""

    count: int = 0
    technologies: Technologies = field(default_factory=Technologies)
    required: np.ndarray | bool = False
    """(count,): whether it must have a plant."""
    fewest: int = 0
    """At least this many are built."""
    ids: Sequence[str] = ()
    """For messages."""
    barred: np.ndarray | bool = False
    """(count,): whether it must have none."""
    current: np.ndarray | bool = False
    """(count,): whether it has a plant today. That may be of any technology that is offered there."""

    def __post_init__(self) -> None:
        check_lengths(self.count, tr("plant sites"), **_flags(self))


@dataclass(frozen=True)
class Landfills:
    """The sites where waste may end. Each array is (count,)."""

    count: int
    cost: np.ndarray | float = 0.0
    """Per tonne. It may be negative."""
    fixed_cost: np.ndarray | float = 0.0
    """Of keeping one open for the period."""
    minimum: np.ndarray | float = 0.0
    maximum: np.ndarray | float = math.inf
    """Both are tonnes that an open one takes in."""
    required: np.ndarray | bool = False
    """Whether it must be open."""
    most: int | None = None
    """At most this many are open."""
    ids: Sequence[str] = ()
    """For messages."""
    barred: np.ndarray | bool = False
    """Whether it must stay closed."""
    current: np.ndarray | bool = False
    """Whether it is open today."""

    def __post_init__(self) -> None:
        amounts = {"cost": self.cost, "fixed_cost": self.fixed_cost, "minimum": self.minimum}
        check_lengths(self.count, tr("landfills"), maximum=self.maximum, **amounts, **_flags(self))
        check_numbers(self.maximum, tr("maximum intake"), tr("Landfill"), self.ids, unlimited=True)
        check_numbers(self.most or 0, tr("most landfills"))
        check_numbers(self.cost, tr("cost"), tr("Landfill"), self.ids, least=-math.inf)
        check_numbers(self.fixed_cost, tr("fixed cost"), tr("Landfill"), self.ids)
        check_numbers(self.minimum, tr("minimum intake"), tr("Landfill"), self.ids)
        least = np.full(self.count, self.minimum)
        most = np.full(self.count, self.maximum)
        for index in np.flatnonzero(least > most).tolist():
            raise InputError(
                tr(
                    "{0} has a minimum intake of {1}, above its maximum of {2}.",
                    label(tr("Landfill"), self.ids, index),
                    figure(least[index]),
                    figure(most[index]),
                )
            )


def _flags(sites: Stations | Plants | Landfills) -> dict[str, np.ndarray | bool]:
    return {"required": sites.required, "barred": sites.barred, "current": sites.current}


@dataclass(frozen=True)
class Problem:
    """Choose the facilities and flows of least cost. All amounts and costs are for one period."""

    waste: np.ndarray
    """(sources,) tonnes."""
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
    """Asks for `Solution.frequency`, for which every method also runs the heuristic's starts."""
    starts: int = 5
    """Of the heuristic."""
    source_ids: Sequence[str] = ()
    """For messages."""
    max_travel: float = math.inf
    """No waste is collected from farther than this. Haulage has no limit."""
    inequalities: Sequence[int] = CASE_STUDY_INEQUALITIES
    """Which of `PAPER_INEQUALITIES` methods 1 and 2 add to their model."""
    wants_starts: bool = False
    """Asks every method for `Solution.starts`."""
    max_changes: int | None = None
    """At most this many places open or close, away from the current and the required ones."""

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
        check_numbers(self.max_travel, tr("travel limit"), unlimited=True)
        for number in set(self.inequalities) - set(PAPER_INEQUALITIES):
            raise InputError(tr("The paper has no inequality {0}. Choose from 13 to 18.", number))

    @property
    def kinds(self) -> np.ndarray:
        """Of each place: 0 station, 1 plant, 2 landfill."""
        return np.repeat([0, 1, 2], [self.stations.count, self.plants.count, self.landfills.count])

    @property
    def rules(self) -> SiteRules:
        """On which places may open."""
        of_kinds = [_flags(sites) for sites in (self.stations, self.plants, self.landfills)]
        flags = {name: self.by_place(*(own[name] for own in of_kinds)) != 0 for name in of_kinds[0]}
        return SiteRules.of(len(self.kinds), **flags, max_changes=self.max_changes)

    def place_label(self, place: int) -> str:
        """How messages name a place."""
        kind = self.kinds[place]
        ids = (self.stations.ids, self.plants.ids, self.landfills.ids)[kind]
        noun = (tr("Station"), tr("Plant site"), tr("Landfill"))[kind]
        return label(noun, ids, place - int(np.searchsorted(self.kinds, kind)))

    def by_place(self, station: ArrayLike, plant: ArrayLike, landfill: ArrayLike) -> np.ndarray:
        """(places,): the values of the three kinds, end to end."""
        parts = ((self.stations.count, station), (self.plants.count, plant), (self.landfills.count, landfill))
        return np.concatenate([np.broadcast_to(values, count) for count, values in parts]).astype(float)

    def of_technology(self, values: np.ndarray | float, chosen: np.ndarray) -> np.ndarray:
        """A column of the technologies, for each plant site's; 0 for `NO_PLANT`."""
        return np.asarray(np.append(np.full(len(self.plants.technologies.names), values, float), 0)[chosen])


@dataclass(frozen=True)
class Solution:
    """What is open, and every flow."""

    open_places: np.ndarray
    """(places,) flags."""
    technologies: np.ndarray
    """The row of each plant site's technology, or `NO_PLANT`."""
    origins: np.ndarray
    """Of each flow: a source, or the number of sources plus a place."""
    places: np.ndarray
    """Where each flow goes."""
    amounts: np.ndarray
    """The tonnes of each flow."""
    frequency: np.ndarray | None = None
    """By place: the share that open it, among the distinct plans found within 5% of the best."""
    starts: tuple["Start", ...] = ()
    """Those of the paper's heuristic, where it ran."""


@dataclass(frozen=True)
class Start:
    """One start of the paper's heuristic."""

    first_landfills: np.ndarray
    """The landfills that it drew, counted from 0."""
    costs: tuple[float, ...]
    """After each turn that gained. The last is the plan's."""
    plan: Solution | None
    """None where no landfills that it drew allow a plan, or its time ran out first."""
    seconds: float


@dataclass(frozen=True)
class Scenarios:
    """Each count of landfills with any technology, with none, and with each alone."""

    problem: Problem
    landfill_counts: Sequence[int] = (1, 2, 3)
    """The limits on the number of open landfills. They take the place of the problem's own."""

    def __post_init__(self) -> None:
        check_numbers(min(self.landfill_counts, default=0), tr("least number of landfills"), least=1)


@dataclass(frozen=True)
class Scenario:
    """One row of the comparison."""

    technology: str | None
    """A name; empty for no plants; None for any."""
    max_landfills: int
    status: str = "unknown"
    """`optimal`, `feasible`, `infeasible`, or `unknown` where the time ran out before any plan."""
    objective: float = math.nan
    bound: float = -math.inf
    """No plan of this scenario costs less."""
    plan: Solution | None = None
    cause: str = ""
    """Why it is infeasible."""
    magnitude: float = 0.0
    """The sum of the sizes of the plan's costs and revenues, where it has any revenue."""

    @property
    def technology_name(self) -> str:
        """In words, also for any and for none."""
        return tr("Any technology") if self.technology is None else self.technology or tr("No plants")

    @property
    def title(self) -> str:
        """How logs and legends name it."""
        return tr("{0}, landfills ≤ {1}", self.technology_name, self.max_landfills)

    @property
    def gap(self) -> float:
        """The proven gap in percent, or NaN where there is no plan."""
        return gap_percent(self.objective, self.bound, self.magnitude) if self.plan else math.nan
