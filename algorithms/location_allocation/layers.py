"""A location-allocation plan as styled layers."""

import numpy as np

from ...solvers.core.language import tr
from ...solvers.core.questions import Answered
from ...solvers.location_allocation.problem import Goal, Solution
from ..framework.candidates import Candidates
from ..gis import styles
from ..gis.compat import Wkb
from ..gis.labels import labelled
from ..gis.layers import Style, Vector
from ..report.units import spelled
from .catchments import catchments
from .read import Study
from .service import NO_SITE, Service
from .travel_style import by_travel

SITE_SIZE = 4.2
MANY_FLOWS = 500
FLOW_WIDTH = 1.2
THIN_FLOW_WIDTH = 0.4
MANY_POINTS = 3000
POINT_SIZE = 1.8
SMALL_POINT_SIZE = 0.8
"""Sizes are in millimetres. Where there are many, flows are thin and points are small."""
PLAIN_SITE = (styles.colour(0), 3.4, "square")
CATCHMENT_OPACITY = 0.22
MOST_MARKET_FLOWS = 50_000
"""Under market share every point has a flow to every site. Past so many, only the largest are drawn."""


class PlanLayers:
    """Makes each output of one plan."""

    def __init__(self, study: Study, result: Answered[Solution]) -> None:
        self.service = Service(study.problem, result.solution)
        self.candidates = Candidates(study.sites, study.problem.rules, result.solution.open_sites, result)
        self._study = study
        self._plan = result.solution
        self._classes = study.sites.classes(result.solution.open_sites)

    def sites(self) -> Vector:
        """A labelled square for each open site."""
        markers = labelled(styles.classed_markers("id", self._classes, SITE_SIZE, "square"))
        layer = self._study.sites.as_points(self.service.site_columns(), self._plan.open_sites, markers)
        return self.candidates.with_changes(layer)

    def flows(self) -> Vector:
        """A line for each flow, in the colour of its site."""
        study = self._study
        plan = self._plan
        drawn = self._drawn_flows()
        amounts = (study.problem.loads[plan.demand] * plan.shares)[drawn]
        costs = (self.service.weights * plan.travel)[drawn]
        style = styles.flows(
            amounts, "to_id", self._classes, FLOW_WIDTH if len(drawn) < MANY_FLOWS else THIN_FLOW_WIDTH
        )
        ends = ((study.demand, plan.demand[drawn]), (study.sites, plan.sites[drawn]))
        return study.travel.flows(*ends, amounts, plan.travel[drawn], costs, style, study.reverse)

    def _drawn_flows(self) -> np.ndarray:
        """A point always keeps its largest."""
        shares = self._plan.shares
        if self._study.problem.goal != Goal.MARKET_SHARE or len(shares) <= MOST_MARKET_FLOWS:
            return np.arange(len(shares))
        sizes = shares.copy()
        sizes[self.service.main_flows] = np.inf
        count = max(MOST_MARKET_FLOWS, len(self.service.main_flows))
        return np.sort(np.argsort(-sizes, kind="stable")[:count])

    def demand(self) -> Vector:
        """The demand, with how much of each point is served. One that is split gets the site of its largest share."""
        study = self._study
        unit = study.travel.unit if study.travel.unit in ("km", tr("minutes")) else ""
        style = _by_travel(self.service, unit) if study.colours_travel else self._by_site()
        return study.demand.extended(_demand_columns(study, self.service), style)

    def demand_points(self) -> Vector:
        """The same as points in the colours of their sites, for the report."""
        every = np.ones(len(self._study.demand), bool)
        return self._study.demand.as_points(_demand_columns(self._study, self.service), every, self._by_site())

    def _by_site(self) -> Style:
        others = _left_out(self.service) if (self.service.main_sites == NO_SITE).any() else ""
        return styles.by_class("site_id", self._classes, _point_size(self.service), others)

    def catchments(self) -> Vector:
        """A polygon for each open site, in its colour."""
        study = self._study
        columns = {"id": study.sites.ids[self._plan.open_sites], **self.service.site_columns()}
        if not study.travel.located:
            return Vector(columns)
        shapes = catchments(study, self.service)
        style = styles.areas("id", self._classes, CATCHMENT_OPACITY, 0.3)
        return Vector(columns, Wkb.MultiPolygon, study.demand.crs, lambda: shapes, style)


def trip_points(study: Study, service: Service, unit: str) -> Vector:
    """The demand as points in colours by their travel, for the report."""
    every = np.ones(len(study.demand), bool)
    return study.demand.as_points({"travel": service.trips}, every, _by_travel(service, unit))


def _demand_columns(study: Study, service: Service) -> dict[str, np.ndarray]:
    sites = service.main_sites
    return {
        "site_id": np.ma.array(study.sites.ids[sites], mask=sites == NO_SITE),
        "travel": service.trips,
        "served": service.served,
    }


def _by_travel(service: Service, unit: str) -> Style:
    return by_travel(service.trips, unit, _point_size(service), _left_out(service))


def _left_out(service: Service) -> str:
    """The legend's name for demand that has no site."""
    times = service.problem.cover_times
    return tr("Within reach of fewer than {0}", spelled(times)) if times > 1 else tr("Not served")


def _point_size(service: Service) -> float:
    return POINT_SIZE if service.problem.point_count < MANY_POINTS else SMALL_POINT_SIZE
