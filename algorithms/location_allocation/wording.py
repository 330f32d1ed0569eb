"""A plan in the user's words and units, under each goal."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...solvers.core.language import tr
from ...solvers.location_allocation.problem import Goal
from ..report.units import Units, measured, rounded, share, spelled
from .read import Study
from .service import Service


class Headline(NamedTuple):
    """The figure that says most about a plan under its goal."""

    title: str
    phrase: str
    """Its name inside a sentence."""
    value: Callable[[Service], float]
    show: Callable[[float], str]


class Wording:
    """For one study."""

    def __init__(self, study: Study, units: Units) -> None:
        self.units = units
        self.travel_unit = units.travel_name(study.travel.unit)
        self._problem = study.problem

    def travel(self, value: float) -> str:
        """With its unit."""
        return measured(value, self.travel_unit) if math.isfinite(value) else rounded(value)

    @property
    def everyone(self) -> str:
        """Such as "812,935 people"."""
        weights = self._problem.weights
        if self.units.amount_unit:
            return self.units.amount(weights.sum())
        if (weights == 1).all():
            return tr("{0:,} demand points", len(weights)) if len(weights) > 1 else tr("one demand point")
        return tr("a demand of {0}", rounded(weights.sum()))

    @property
    def reach(self) -> str:
        """Such as "within 2 km"."""
        limits = self._problem.travel_limits
        is_alike = (limits == limits[0]).all() and limits[0] < math.inf
        reach = tr("within {0}", self.travel(limits[0])) if is_alike else tr("within reach")
        times = self._problem.cover_times
        return tr("{0} of {1} of them", reach, spelled(times)) if times > 1 else reach

    @property
    def adds_costs(self) -> bool:
        """Whether the objective is the travel and some costs together."""
        problem = self._problem
        return problem.goal == Goal.LEAST_TRAVEL and bool(problem.opening_costs.any() or not problem.must_serve.all())

    @property
    def objective(self) -> tuple[str, Callable[[float], str]]:
        """Its name at the start of a sentence, and how its values are written."""
        problem = self._problem
        units = self.units
        is_priced = problem.opening_costs.any()
        if self.adds_costs:
            return tr("The total cost"), units.money if is_priced else self._weighted_travel
        return {
            Goal.LEAST_TRAVEL: (tr("The total travel"), self._weighted_travel),
            Goal.SHORTEST_LONGEST_TRIP: (tr("The longest trip"), self.travel),
            Goal.COVER_ALL: (tr("The opening cost"), units.money)
            if is_priced
            else (tr("The number of sites"), rounded),
            Goal.COVER_MOST: (tr("The demand covered"), units.amount),
            Goal.ATTENDANCE: (tr("The attendance"), units.amount),
            Goal.MARKET_SHARE: (tr("The demand won"), units.amount),
        }[Goal(problem.goal)]

    def _weighted_travel(self, value: float) -> str:
        names = (self.units.amount_unit, self.travel_unit)
        return measured(value, " × ".join(names) if all(names) else "")

    @property
    def headline(self) -> Headline:
        """Under the fewest sites, where the number says little once it is given, it is the mean trip."""
        served = {
            Goal.COVER_MOST: (tr("Share {0}", self.reach), tr("the share {0}", self.reach)),
            Goal.ATTENDANCE: (tr("Share that attends"), tr("the share that attends")),
            Goal.MARKET_SHARE: (tr("Market share"), tr("the market share")),
        }
        goal = Goal(self._problem.goal)
        if goal in served:
            return Headline(*served[goal], lambda service: service.served_share, fine_share)
        if goal == Goal.SHORTEST_LONGEST_TRIP:
            return Headline(tr("Longest trip"), tr("the longest trip"), lambda one: one.longest_travel, self.travel)
        return Headline(tr("Mean trip"), tr("the mean trip"), lambda service: service.mean_travel, self.travel)

    def answer(self, service: Service) -> str:
        """The plan in one sentence."""
        count = int(service.plan.open_sites.sum())
        if not len(service.plan.demand):
            return tr("The best plan serves none of {0}.", self.everyone)
        sites = self.units.sites(count)
        part = share(service.served_share)
        mean = self.travel(service.mean_travel)
        match self._problem.goal:
            case Goal.LEAST_TRAVEL if math.isnan(service.mean_travel):
                return tr("With {0}, no trip is longer than {1}.", sites, self.travel(service.longest_travel))
            case Goal.LEAST_TRAVEL if service.served_share == 1:
                return tr("With {0}, the mean trip for {1} is {2}.", sites, self.everyone, mean)
            case Goal.LEAST_TRAVEL:
                return tr(
                    "With {0}, the plan serves {1} of {2}, at a mean trip of {3}.", sites, part, self.everyone, mean
                )
            case Goal.SHORTEST_LONGEST_TRIP:
                return tr("With {0}, no trip is longer than {1}.", sites, self.travel(service.longest_travel))
            case Goal.COVER_ALL:
                return tr("It takes {0} to put {1} of {2} {3}.", sites, part, self.everyone, self.reach)
            case Goal.COVER_MOST if count == 1:
                return tr("{0} puts {1} of {2} {3}.", sites, part, self.everyone, self.reach)
            case Goal.COVER_MOST:
                return tr("{0} put {1} of {2} {3}.", sites, part, self.everyone, self.reach)
            case Goal.ATTENDANCE:
                return tr("With {0}, the expected attendance is {1} of {2}.", sites, part, self.everyone)
        return tr("With {0}, the market share is {1} of {2}.", sites, part, self.everyone)

    def change(self, today: Service, service: Service) -> str:
        """The step from today to the plan in one sentence, or "" where the headline does not move."""
        before = today.plan.open_sites
        new = int(np.count_nonzero(service.plan.open_sites & ~before))
        closed = int(np.count_nonzero(before & ~service.plan.open_sites))
        headline = self.headline
        values = [headline.value(one) for one in (today, service)]
        first, second = map(headline.show, values)
        if first == second or not np.isfinite(values).all() or self._problem.goal == Goal.COVER_ALL:
            return ""
        effect = (headline.phrase, first, second)
        sites = self.units.sites
        if new and closed:
            return tr("Opening {0} and closing {1} takes {2} from {3} to {4}.", sites(new), sites(closed), *effect)
        if new:
            return tr("Adding {0} to today's {1:,} takes {2} from {3} to {4}.", sites(new), int(before.sum()), *effect)
        return tr("Closing {0} takes {1} from {2} to {3}.", sites(closed), *effect) if closed else ""


def fine_share(part: float) -> str:
    """With a decimal, for shares that are compared."""
    return f"{100 * part:.1f}%" if 0.001 <= part <= 0.999 else share(part)
