"""The treatment-plant problem, its trade-offs, and their solutions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ..core.errors import InputError, figure
from ..core.language import tr
from ..core.names import check_lengths, check_numbers, check_travel, label
from ..core.result import gap_percent
from ..core.site_rules import Flags, SiteRules

ANY_SITE = NO_SITE = NO_TIER = -1
LEAST_VOLUME_EXPONENT = 0.001
"""The bound divides by it."""
LARGEST_TREATMENT = 1e100
"""Beyond this, products of the cost would overflow."""


class Objective(IntEnum):
    """What a plan is judged by. The first three sum to its total cost."""

    BUILD = 0
    TREATMENT = 1
    TRANSPORT = 2
    AREA = 3


@dataclass(frozen=True)
class Problem:
    """Treatment costs `cost_factor` × load^`volume_exponent` × mean concentration^`concentration_exponent` a site."""

    travel: np.ndarray
    """(sources, sites), infinite where there is no route."""
    flow: np.ndarray
    """(sources,), in the unit of the capacities."""
    tier_capacity: np.ndarray
    tier_cost: np.ndarray
    """(tiers,): the most flow that each size of plant takes, and what it costs to build."""
    concentration: np.ndarray | float = 1.0
    """(sources,): of the pollutant in each flow."""
    tier_area: np.ndarray | float = 0.0
    """(tiers,): the land that each takes. Only trade-offs heed it."""
    tier_site: np.ndarray | int = ANY_SITE
    """The one site where each tier is offered."""
    required: np.ndarray | bool = False
    """(sites,): whether it must have a plant."""
    transport_cost: float = 1.0
    """Per unit of travel."""
    per_flow: bool = True
    """Whether the transport cost is per unit of flow as well as of travel."""
    max_travel: float = math.inf
    """No flow goes farther."""
    cost_factor: float = 0.68
    volume_exponent: float = 0.9
    concentration_exponent: float = 1.3
    source_ids: Sequence[str] = ()
    site_ids: Sequence[str] = ()
    """Both are for messages."""
    barred: Flags = None
    """(sites,): whether it must stay closed."""
    current: Flags = None
    """(sites,): whether it has a plant today. It may close, and while it is open it pays for a tier like any other."""
    max_changes: int | None = None
    """The most openings and closings, together, away from the current and required sites. A new tier is no change."""

    def __post_init__(self) -> None:
        check_travel(self.travel, tr("Source"), self.source_ids)
        check_lengths(len(self.travel), tr("sources"), flow=self.flow, concentration=self.concentration)
        SiteRules.of(self.travel.shape[1], self.required, self.barred, self.current, self.max_changes)  # Checks them.
        tiers = {"tier_cost": self.tier_cost, "tier_area": self.tier_area, "tier_site": self.tier_site}
        check_lengths(len(self.tier_capacity), tr("tiers"), **tiers)
        check_numbers(self.flow, tr("flow"), tr("Source"), self.source_ids)
        check_numbers(self.concentration, tr("concentration"), tr("Source"), self.source_ids)
        for values, what in (
            (self.tier_capacity, tr("capacity")),
            (self.tier_cost, tr("cost")),
            (self.tier_area, tr("area")),
        ):
            check_numbers(values, what, tr("Tier"))
        check_numbers(self.transport_cost, tr("transport cost"))
        check_numbers(self.max_travel, tr("travel limit"), unlimited=True)
        check_numbers(self.cost_factor, tr("cost factor"))
        check_numbers(self.volume_exponent, tr("volume exponent"), least=LEAST_VOLUME_EXPONENT)
        check_numbers(self.concentration_exponent, tr("concentration exponent"))
        with np.errstate(over="ignore"):
            if (
                not self.treatment(np.sum(self.flow), np.sum(self.flow) * np.max(self.concentration))
                < LARGEST_TREATMENT
            ):
                exponents = tr("{0} and {1}", figure(self.volume_exponent), figure(self.concentration_exponent))
                raise InputError(tr("The exponents {0} make the treatment cost too large to compute.", exponents))

    @property
    def concentrations(self) -> np.ndarray:
        """(sources,)."""
        return np.full(len(self.flow), self.concentration, float)

    @property
    def areas(self) -> np.ndarray:
        """(tiers,)."""
        return np.full(len(self.tier_cost), self.tier_area, float)

    @property
    def required_sites(self) -> np.ndarray:
        """(sites,) flags."""
        return self.rules.required

    @property
    def rules(self) -> SiteRules:
        """Which sites may open."""
        return SiteRules.of_checked(self.travel.shape[1], self.required, self.barred, self.current, self.max_changes)

    @property
    def offered(self) -> np.ndarray:
        """(sites, tiers)."""
        where = np.full(len(self.tier_cost), self.tier_site)
        return np.asarray((where == ANY_SITE) | (where == np.arange(self.travel.shape[1])[:, None]))

    def treatment(self, load: np.ndarray, mass: np.ndarray) -> np.ndarray:
        """The cost at plants with these sums of flow, and of flow × concentration."""
        mean = mass / np.where(load > 0, load, 1.0)
        return np.asarray(self.cost_factor * load**self.volume_exponent * mean**self.concentration_exponent)

    def source(self, index: int) -> str:
        """How a message names one."""
        return label(tr("Source"), self.source_ids, index)

    def site(self, index: int) -> str:
        """How a message names one."""
        return label(tr("Candidate"), self.site_ids, index)


@dataclass(frozen=True)
class Solution:
    """What is built, and who sends where."""

    sites: np.ndarray
    """Each source's site. All are `NO_SITE` where there is no flow at all."""
    tiers: np.ndarray
    """Each site's tier, or `NO_TIER`."""


@dataclass(frozen=True)
class Tradeoffs:
    """Asks for up to `points` plans, none of which beats another in both objectives."""

    problem: Problem
    x: int = Objective.BUILD
    y: int = Objective.TRANSPORT
    """Both are an `Objective`."""
    points: int = 10
    wants_payoff: bool = False
    """Asks for `Front.payoff`."""

    def __post_init__(self) -> None:
        if self.x == self.y or {self.x, self.y} - set(Objective):
            raise InputError(
                tr("The objectives are {0} and {1}. Choose two different ones, from 0 to 3.", self.x, self.y)
            )
        if Objective.AREA in (self.x, self.y) and not self.problem.areas.any():
            raise InputError(tr('Area is an objective, but no tier has an area. Add the column "area" to the tiers.'))
        check_numbers(self.points, tr("number of points"), least=2)


@dataclass(frozen=True)
class Payoff:
    """One objective minimised alone. Ties go to the lower total cost."""

    minimised: int
    """An `Objective`."""
    plan: Solution
    values: np.ndarray
    """(4,), by `Objective`."""
    bound: float
    """No plan has less of the minimised objective."""

    @property
    def gap(self) -> float:
        """The proven gap in that objective, in percent."""
        return gap_percent(float(self.values[self.minimised]), self.bound)


@dataclass(frozen=True)
class Front:
    """Plans of which none is as good as another in both objectives."""

    plans: tuple[Solution, ...]
    """In rising order of x."""
    values: np.ndarray
    """(plans, 4), by `Objective`."""
    gaps: np.ndarray
    """No plan that is as good in the one objective is better in the `minimised` one by more than this percentage."""
    minimised: int
    """An `Objective`: x or y."""
    payoff: tuple[Payoff, ...] = ()
    """A row for each objective, where it was asked for. Area has none unless some tier has an area."""
