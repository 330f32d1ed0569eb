"""The location-allocation problem and its solution."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from ..core.errors import InputError
from ..core.language import tr
from ..core.names import check_lengths, check_numbers, check_travel, label
from ..core.travel_forms import Matrix, SparseTravel, StraightLines, Travel

__all__ = ["Goal", "Problem", "Solution", "SparseTravel", "StraightLines"]


class Goal(IntEnum):
    """What makes a plan good. All but `COVER_MOST` serve every demand point."""

    LEAST_TRAVEL = 0
    """Least Σ weight × travel + opening costs."""
    SHORTEST_LONGEST_TRIP = 1
    """Least greatest travel of any flow, whatever its weight."""
    COVER_ALL = 2
    """The fewest sites, or the cheapest where any has an opening cost."""
    COVER_MOST = 3
    """The most weight served."""


@dataclass(frozen=True)
class Problem:
    """Which sites to open, and whom each serves. A value for each demand point or site may be one number for all."""

    travel: np.ndarray | Travel
    """An array (demand points, sites) that is infinite where there is no route, `SparseTravel` or `StraightLines`."""
    goal: int = Goal.LEAST_TRAVEL
    """A `Goal`."""
    weight: np.ndarray | float = 1.0
    """(demand points,): what each counts in the goal."""
    load: np.ndarray | float | None = None
    """(demand points,): what counts against capacity. The default is the weight."""
    capacity: np.ndarray | float = math.inf
    """(sites,): the most load that each takes."""
    opening_cost: np.ndarray | float = 0.0
    """(sites,): under `LEAST_TRAVEL`, in the unit of weight × travel."""
    required: np.ndarray | bool = False
    """(sites,): those that must be open."""
    max_sites: int | None = None
    """At most this many are open, the required ones included."""
    budget: float = math.inf
    """The most that the open sites' opening costs may add up to."""
    max_travel: float = math.inf
    """No flow goes farther, in the unit of the travel."""
    single_source: bool = True
    """Whether each demand point goes whole to one site."""
    demand_ids: Sequence[str] = ()
    """Names for messages. Without them, demand points are numbered from 1."""
    site_ids: Sequence[str] = ()
    """Likewise for the sites."""

    def __post_init__(self) -> None:
        if not isinstance(self.travel, Travel):
            matrix = np.asarray(self.travel)
            object.__setattr__(self, "travel", matrix)
            check_travel(matrix, tr("Demand point"), self.demand_ids)
        elif not all(self.travel.shape):
            check_travel(np.zeros(self.travel.shape), tr("Demand point"), self.demand_ids)
        check_lengths(self.point_count, tr("demand points"), weight=self.weight, load=self.load)
        sites = {"capacity": self.capacity, "opening_cost": self.opening_cost, "required": self.required}
        check_lengths(self.site_count, tr("candidates"), **sites)
        if len(self.demand_ids):
            check_lengths(self.point_count, tr("demand points"), demand_ids=range(len(self.demand_ids)))
        if len(self.site_ids):
            check_lengths(self.site_count, tr("candidates"), site_ids=range(len(self.site_ids)))
        check_numbers(self.weights, tr("weight"), tr("Demand point"), self.demand_ids)
        check_numbers(self.loads, tr("load"), tr("Demand point"), self.demand_ids)
        check_numbers(self.capacity, tr("capacity"), tr("Candidate"), self.site_ids, unlimited=True)
        check_numbers(self.opening_cost, tr("opening cost"), tr("Candidate"), self.site_ids)
        check_numbers(self.budget, tr("budget"), unlimited=True)
        check_numbers(self.max_travel, tr("travel limit"), unlimited=True)
        check_numbers(1 if self.max_sites is None else self.max_sites, tr("number of sites"), least=1)
        if self.max_sites is not None:
            if self.max_sites % 1:
                raise InputError(tr("The number of sites is {0}. It must be a whole number.", self.max_sites))
            object.__setattr__(self, "max_sites", int(self.max_sites))
        if not np.isin(self.required, (0, 1)).all():
            raise InputError(tr("`required` needs a yes or a no for each candidate, and not their numbers."))
        if self.goal not in list(Goal):
            raise InputError(tr("There is no goal {0}. Choose from 0 to {1}.", self.goal, len(Goal) - 1))

    @property
    def trips(self) -> Travel:
        """The travel, with one interface whatever its form."""
        return self.travel if isinstance(self.travel, Travel) else Matrix(self.travel)

    @property
    def point_count(self) -> int:
        """The number of demand points."""
        return int(self.travel.shape[0])

    @property
    def site_count(self) -> int:
        """The number of candidate sites."""
        return int(self.travel.shape[1])

    @property
    def weights(self) -> np.ndarray:
        """(demand points,). Each of these arrays is new, and the caller may change it."""
        return np.full(self.point_count, self.weight, float)

    @property
    def loads(self) -> np.ndarray:
        """(demand points,)."""
        return self.weights if self.load is None else np.full(self.point_count, self.load, float)

    @property
    def capacities(self) -> np.ndarray:
        """(sites,)."""
        return np.full(self.site_count, self.capacity, float)

    @property
    def opening_costs(self) -> np.ndarray:
        """(sites,)."""
        return np.full(self.site_count, self.opening_cost, float)

    @property
    def required_sites(self) -> np.ndarray:
        """(sites,) of flags."""
        return np.full(self.site_count, self.required, bool)

    @property
    def has_capacities(self) -> bool:
        """Whether any site is too small for all the load."""
        return bool((self.capacities < self.loads.sum()).any())

    def point(self, index: int) -> str:
        """A demand point's name, for a message."""
        return label(tr("Demand point"), self.demand_ids, index)


@dataclass(frozen=True)
class Solution:
    """The open sites, and the flows to them."""

    open_sites: np.ndarray
    """(sites,) of flags."""
    demand: np.ndarray
    """(flows,): the index of each flow's demand point."""
    sites: np.ndarray
    """(flows,): the index of its site."""
    shares: np.ndarray
    """(flows,): the share of the demand point that it takes, above 0 and at most 1."""
    travel: np.ndarray = field(default_factory=lambda: np.zeros(0))
    """(flows,): its travel. `solve` fills this in, and an initial plan needs none."""
