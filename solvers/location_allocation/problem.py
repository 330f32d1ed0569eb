"""The location-allocation problem and its solution."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ..core.errors import InputError
from ..core.language import tr
from ..core.names import check_lengths, check_numbers, check_travel, label


class Goal(IntEnum):
    LEAST_TRAVEL = 0
    """Least Σ weight × travel + opening costs."""
    SHORTEST_LONGEST_TRIP = 1
    COVER_ALL = 2
    """The fewest sites, or the cheapest where any has an opening cost."""
    COVER_MOST = 3


@dataclass(frozen=True)
class Problem:
    """A value per demand point or site may be one number for all."""

    travel: np.ndarray
    """(demand, sites), infinite where there is no route."""
    goal: int = Goal.LEAST_TRAVEL
    weight: np.ndarray | float = 1.0
    load: np.ndarray | float | None = None
    """What counts against capacity. The default is the weight."""
    capacity: np.ndarray | float = math.inf
    opening_cost: np.ndarray | float = 0.0
    required: np.ndarray | bool = False
    max_sites: int | None = None
    budget: float = math.inf
    max_travel: float = math.inf
    single_source: bool = True
    demand_ids: Sequence[str] = ()
    site_ids: Sequence[str] = ()

    def __post_init__(self) -> None:
        check_travel(self.travel, tr("Demand point"), self.demand_ids)
        check_lengths(len(self.travel), tr("demand points"), weight=self.weight, load=self.load)
        sites = {"capacity": self.capacity, "opening_cost": self.opening_cost, "required": self.required}
        check_lengths(self.travel.shape[1], tr("candidates"), **sites)
        check_numbers(self.weights, tr("weight"), tr("Demand point"), self.demand_ids)
        check_numbers(self.loads, tr("load"), tr("Demand point"), self.demand_ids)
        check_numbers(self.capacity, tr("capacity"), tr("Candidate"), self.site_ids, unlimited=True)
        check_numbers(self.opening_cost, tr("opening cost"), tr("Candidate"), self.site_ids)
        check_numbers(self.budget, tr("budget"), unlimited=True)
        check_numbers(self.max_travel, tr("travel limit"), unlimited=True)
        check_numbers(1 if self.max_sites is None else self.max_sites, tr("number of sites"), least=1)
        if self.goal not in list(Goal):
            raise InputError(tr("There is no goal {0}. Choose from 0 to {1}.", self.goal, len(Goal) - 1))

    @property
    def weights(self) -> np.ndarray:
        return np.full(len(self.travel), self.weight, float)

    @property
    def loads(self) -> np.ndarray:
        return self.weights if self.load is None else np.full(len(self.travel), self.load, float)

    @property
    def capacities(self) -> np.ndarray:
        return np.full(self.travel.shape[1], self.capacity, float)

    @property
    def opening_costs(self) -> np.ndarray:
        return np.full(self.travel.shape[1], self.opening_cost, float)

    @property
    def required_sites(self) -> np.ndarray:
        return np.full(self.travel.shape[1], self.required, bool)

    def point(self, index: int) -> str:
        return label(tr("Demand point"), self.demand_ids, index)


@dataclass(frozen=True)
class Solution:
    open_sites: np.ndarray
    """A flag for each candidate."""
    demand: np.ndarray
    sites: np.ndarray
    shares: np.ndarray
    """Each flow takes this share of its demand point to its site."""
