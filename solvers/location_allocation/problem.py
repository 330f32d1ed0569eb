"""The location-allocation problem and its solution."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from ..core.errors import InputError
from ..core.language import tr
from ..core.names import check_lengths, check_numbers, check_travel, checked_count, label
from ..core.site_rules import SiteRules
from ..core.travel_forms import Matrix, SparseTravel, StraightLines, Travel, within_limit

__all__ = ["Decay", "Goal", "Problem", "Solution", "SparseTravel", "StraightLines"]


class Goal(IntEnum):
    """What makes a plan good. The first three are minimised, and the others maximised."""

    LEAST_TRAVEL = 0
    """Least Σ weight × travel + opening costs + the cost of any demand that is left out."""
    SHORTEST_LONGEST_TRIP = 1
    """Least greatest travel of any flow, whatever its weight."""
    COVER_ALL = 2
    """The fewest sites, or the cheapest where any has an opening cost."""
    COVER_MOST = 3
    """The most weight served."""
    ATTENDANCE = 4
    """The most Σ weight × decay(travel to the point's site)."""
    MARKET_SHARE = 5
    """The most Σ weight × A / (A + C), where A is Σ attraction × decay over the open sites, and C over competitors."""


class Decay(IntEnum):
    """How demand falls with travel. Each is 0 past the point's travel limit."""

    LINEAR = 0
    """1 − travel / the point's travel limit."""
    EXPONENTIAL = 1
    """exp(−rate × travel)."""
    POWER = 2
    """(1 + travel)^−rate."""


GOAL_NAMES = (
    tr("Least weighted travel plus opening costs"),
    tr("Shortest longest trip"),
    tr("Fewest (or cheapest) sites that cover all"),
    tr("Most weight covered"),
    tr("Most attendance"),
    tr("Most market share"),
)
WHOLE_SHARE = 100.0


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
    decay: int = Decay.LINEAR
    """A `Decay`, for attendance and market share."""
    decay_rate: float = 1.0
    """For each unit of travel."""
    attraction: np.ndarray | float = 1.0
    """(sites,): for market share, such as the floor area."""
    competitor_travel: np.ndarray | None = None
    """(demand points, competitors), infinite where there is no route."""
    competitor_attraction: np.ndarray | float = 1.0
    """(competitors,)."""
    cover_share: float = WHOLE_SHARE
    """Under `COVER_ALL`, the percentage of the weight to serve."""
    cover_times: int = 1
    """Under the two covering goals, a point is served only if so many open sites are within its travel limit."""
    demand_max_travel: np.ndarray | float = math.inf
    """(demand points,): each one's own travel limit. The smaller of it and `max_travel` holds."""
    unserved_cost: np.ndarray | float = math.inf
    """(demand points,): under `LEAST_TRAVEL`, for each unit of weight left out. Infinite where it must be served."""
    min_load: np.ndarray | float = 0.0
    """(sites,): the least load of each, if it is open."""
    max_new_sites: int | None = None
    """At most this many are open besides the required ones."""
    barred: np.ndarray | bool | None = None
    """(sites,): those that must stay closed."""
    current: np.ndarray | bool | None = None
    """(sites,): those that are open today, as the required ones are taken to be. They may close."""
    max_changes: int | None = None
    """At most this many openings and closings, together, away from today's sites."""

    def __post_init__(self) -> None:
        if not isinstance(self.travel, Travel):
            matrix = np.asarray(self.travel)
            object.__setattr__(self, "travel", matrix)
            check_travel(matrix, tr("Demand point"), self.demand_ids)
        elif not all(self.travel.shape):
            check_travel(np.zeros(self.travel.shape), tr("Demand point"), self.demand_ids)
        self._check_demand()
        self._check_sites()
        self._check_competitors()
        self._check_limits()
        self._check_meaning()

    def _check_demand(self) -> None:
        names = ("weight", "load", "demand_max_travel", "unserved_cost")
        check_lengths(self.point_count, tr("demand points"), **{name: getattr(self, name) for name in names})
        if len(self.demand_ids):
            check_lengths(self.point_count, tr("demand points"), demand_ids=range(len(self.demand_ids)))
        named = (tr("Demand point"), self.demand_ids)
        check_numbers(self.weights, tr("weight"), *named)
        check_numbers(self.loads, tr("load"), *named)
        check_numbers(self.demand_max_travel, tr("travel limit"), *named, unlimited=True)
        check_numbers(self.unserved_cost, tr("cost of being left out"), *named, unlimited=True)

    def _check_sites(self) -> None:
        names = ("capacity", "opening_cost", "attraction", "min_load")
        check_lengths(self.site_count, tr("candidates"), **{name: getattr(self, name) for name in names})
        if len(self.site_ids):
            check_lengths(self.site_count, tr("candidates"), site_ids=range(len(self.site_ids)))
        named = (tr("Candidate"), self.site_ids)
        check_numbers(self.capacity, tr("capacity"), *named, unlimited=True)
        check_numbers(self.opening_cost, tr("opening cost"), *named)
        check_numbers(self.attraction, tr("attraction"), *named)
        check_numbers(self.min_load, tr("least load"), *named)
        rules = SiteRules.of(self.site_count, self.required, self.barred, self.current, self.max_changes)
        object.__setattr__(self, "max_changes", rules.max_changes)

    def _check_competitors(self) -> None:
        if self.competitor_travel is None:
            return
        travel = np.asarray(self.competitor_travel)
        object.__setattr__(self, "competitor_travel", travel)
        check_travel(travel, tr("Demand point"), self.demand_ids, may_be_empty=True)
        check_lengths(self.point_count, tr("demand points"), competitor_travel=range(len(travel)))
        check_lengths(travel.shape[1], tr("competitors"), competitor_attraction=self.competitor_attraction)
        check_numbers(self.competitor_attraction, tr("attraction"), tr("Competitor"))

    def _check_limits(self) -> None:
        check_numbers(self.budget, tr("budget"), unlimited=True)
        check_numbers(self.max_travel, tr("travel limit"), unlimited=True)
        check_numbers(self.decay_rate, tr("rate of decay"))
        counts = (
            ("max_sites", tr("number of sites"), 1),
            ("max_new_sites", tr("number of new sites"), 0),
            ("cover_times", tr("number of sites within reach"), 1),
        )
        for name, what, least in counts:
            if (count := getattr(self, name)) is not None:
                object.__setattr__(self, name, checked_count(count, what, least))
        if not 0 <= self.cover_share <= WHOLE_SHARE:
            raise InputError(tr("The share to cover is {0}. It must be a percentage from 0 to 100.", self.cover_share))
        if self.goal not in list(Goal):
            raise InputError(tr("There is no goal {0}. Choose from 0 to {1}.", self.goal, len(Goal) - 1))
        if self.decay not in list(Decay):
            raise InputError(tr("There is no decay {0}. Choose from 0 to {1}.", self.decay, len(Decay) - 1))

    def _check_meaning(self) -> None:
        """Refuse each setting that the goal has no use for."""
        assigning = tuple(goal for goal in Goal if goal != Goal.MARKET_SHARE)
        decaying = (Goal.ATTENDANCE, Goal.MARKET_SHARE)
        covering = (Goal.COVER_ALL, Goal.COVER_MOST)
        competing = (Goal.MARKET_SHARE,)
        settings = (
            (tr("Capacity"), "CAPACITY", np.isfinite(self.capacity), assigning),
            (tr("Least load"), "MIN_LOAD", self.min_load, assigning),
            (tr("Decay"), "DECAY", self.decay, decaying),
            (tr("Rate of decay"), "DECAY_RATE", self.decay_rate != 1, decaying),
            (tr("Attraction"), "ATTRACTION", np.not_equal(self.attraction, 1), competing),
            (tr("Competitors"), "COMPETITORS", self.competitor_travel is not None, competing),
            (tr("Share to cover"), "COVER_SHARE", self.cover_share != WHOLE_SHARE, (Goal.COVER_ALL,)),
            (tr("Sites within reach"), "COVER_TIMES", self.cover_times != 1, covering),
            (tr("Cost of leaving out"), "UNSERVED_COST", np.isfinite(self.unserved_cost), (Goal.LEAST_TRAVEL,)),
        )
        for title, name, is_set, goals in settings:
            if np.any(is_set) and self.goal not in goals:
                raise InputError(
                    tr(
                        '{0} ({1}) has no meaning under the goal "{2}". Clear it, or choose one of these goals: {3}.',
                        title,
                        name,
                        GOAL_NAMES[self.goal],
                        "; ".join(GOAL_NAMES[goal] for goal in goals),
                    )
                )
        if self.goal in decaying and self.decay == Decay.LINEAR:
            for point in np.flatnonzero(self.travel_limits == math.inf).tolist():
                raise InputError(
                    tr(
                        "Linear decay falls to 0 at the travel limit, and {0} has none. Set the travel limit "
                        "(MAX_TRAVEL), or choose another decay (DECAY).",
                        self.point(point),
                    )
                )

    @property
    def rules(self) -> SiteRules:
        """The required, barred and current sites, and the limit on changes."""
        return SiteRules.of_checked(self.site_count, self.required, self.barred, self.current, self.max_changes)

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
        return self.rules.required

    @property
    def has_capacities(self) -> bool:
        """Whether any site is too small for all the load."""
        return bool((self.capacities < self.loads.sum()).any())

    @property
    def min_loads(self) -> np.ndarray:
        """(sites,)."""
        return np.full(self.site_count, self.min_load, float)

    @property
    def has_min_loads(self) -> bool:
        """Whether any site has one."""
        return bool(np.any(self.min_load))

    @property
    def limits_loads(self) -> bool:
        """Whether demand may have to pass its nearest open site, for a capacity or a least load."""
        return self.has_min_loads or self.has_capacities

    @property
    def barred_sites(self) -> np.ndarray:
        """(sites,) of flags."""
        return self.rules.barred

    @property
    def current_sites(self) -> np.ndarray:
        """(sites,): flags of today's sites, the required ones included."""
        return self.rules.today

    @property
    def most_sites(self) -> int:
        """How many may be open, by `max_sites` and `max_new_sites`."""
        most = min(self.site_count, self.max_sites or self.site_count)
        return most if self.max_new_sites is None else min(most, int(self.required_sites.sum()) + self.max_new_sites)

    @property
    def maximises(self) -> bool:
        """Whether a greater objective is better."""
        return self.goal >= Goal.COVER_MOST

    @property
    def travel_limits(self) -> np.ndarray:
        """(demand points,)."""
        return np.minimum(np.full(self.point_count, self.demand_max_travel, float), self.max_travel)

    @property
    def unserved_costs(self) -> np.ndarray:
        """(demand points,): for each unit of weight."""
        return np.full(self.point_count, self.unserved_cost, float)

    @property
    def useful_travel(self) -> np.ndarray:
        """(demand points,): the longest trips worth making. Only a least load calls for one dearer than leaving out."""
        return self.travel_limits if self.has_min_loads else np.minimum(self.travel_limits, self.unserved_costs)

    @property
    def must_serve(self) -> np.ndarray:
        """(demand points,): flags of those that no plan may leave out."""
        return (self.unserved_costs == math.inf) & (not self.maximises and self.cover_share == WHOLE_SHARE)

    @property
    def weight_to_cover(self) -> float:
        """What `cover_share` asks for, or 0 where `must_serve` says all."""
        return 0.0 if self.cover_share == WHOLE_SHARE else float(self.weights.sum() * self.cover_share / WHOLE_SHARE)

    def log_decay(self, travel: np.ndarray, limits: np.ndarray) -> np.ndarray:
        """The logarithm of the decay of some trips, with their points' `travel_limits`, broadcast together."""
        within = within_limit(travel, limits)
        travel = np.where(within, travel, 0.0)
        if self.decay == Decay.LINEAR:
            with np.errstate(divide="ignore"):
                logarithm = np.log1p(-np.minimum(1.0, travel / np.where(limits > 0, limits, 1.0)))
        else:
            logarithm = -self.decay_rate * (travel if self.decay == Decay.EXPONENTIAL else np.log1p(travel))
        return np.where(within, logarithm, -math.inf)

    def point(self, index: int) -> str:
        """A demand point's name, for a message."""
        return label(tr("Demand point"), self.demand_ids, index)


@dataclass(frozen=True)
class Solution:
    """The open sites, and the flows to them. Under `MARKET_SHARE` a point has a flow to each that it would visit."""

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
