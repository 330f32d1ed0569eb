"""A location-allocation plan as styled layers."""

import math

import numpy as np

from ...solvers.core.language import tr
from ...solvers.location_allocation.problem import Solution
from ..gis import styles
from ..gis.layers import Vector
from .read import Study

NO_SITE = -1
SITE_SIZE = 4.2
MANY_FLOWS = 500
FLOW_WIDTH = 1.2
THIN_FLOW_WIDTH = 0.4
MANY_POINTS = 3000
POINT_SIZE = 1.8
SMALL_POINT_SIZE = 0.8
"""Sizes are in millimetres. Where there are many, flows are thin and points are small."""


def site_totals(study: Study, plan: Solution) -> dict[str, np.ndarray]:
    """The columns of the open sites."""
    problem = study.problem
    count = problem.site_count
    weights = problem.weights[plan.demand] * plan.shares
    load = np.bincount(plan.sites, problem.loads[plan.demand] * plan.shares, count).astype(float)
    weight = np.bincount(plan.sites, weights, count).astype(float)
    capacity = np.where(problem.capacities < math.inf, problem.capacities, math.nan)
    longest = np.full(count, math.nan)
    np.fmax.at(longest, plan.sites, plan.travel)
    with np.errstate(invalid="ignore"):
        columns = {
            "load": load,
            "capacity": capacity,
            "utilisation": load / capacity,
            "weight": weight,
            "mean_travel": np.bincount(plan.sites, weights * plan.travel, count) / weight,
            "max_travel": longest,
        }
    return {name: values[plan.open_sites] for name, values in columns.items()}


def site_layer(study: Study, plan: Solution) -> Vector:
    """A labelled square for each open site."""
    markers = styles.classed_markers("id", study.sites.classes(plan.open_sites), SITE_SIZE, "square")
    return study.sites.as_points(site_totals(study, plan), plan.open_sites, styles.labelled(markers, "id"))


def flow_layer(study: Study, plan: Solution) -> Vector:
    """A line for each flow, in the colour of its site."""
    amounts = study.problem.loads[plan.demand] * plan.shares
    costs = study.problem.weights[plan.demand] * plan.shares * plan.travel
    width = FLOW_WIDTH if len(amounts) < MANY_FLOWS else THIN_FLOW_WIDTH
    style = styles.flows(amounts, "to_id", study.sites.classes(plan.open_sites), width)
    ends = ((study.demand, plan.demand), (study.sites, plan.sites))
    return study.travel.flows(*ends, amounts, plan.travel, costs, style, study.reverse)


def demand_layer(study: Study, plan: Solution, as_points: bool = False) -> Vector:
    """The demand, with how much of each point is served. One that is split gets the site of its largest share."""
    count = len(study.demand)
    by_share = np.argsort(plan.shares, kind="stable")
    site = np.full(count, NO_SITE)
    site[plan.demand[by_share]] = plan.sites[by_share]
    travel = np.full(count, math.nan)
    travel[plan.demand[by_share]] = plan.travel[by_share]
    columns = {
        "site_id": np.ma.array(study.sites.ids[site], mask=site == NO_SITE),
        "travel": travel,
        "served": np.bincount(plan.demand, plan.shares, count).astype(float).round(9).clip(max=1),
    }
    size = POINT_SIZE if count < MANY_POINTS else SMALL_POINT_SIZE
    others = tr("Not covered") if (site == NO_SITE).any() else ""
    style = styles.by_class("site_id", study.sites.classes(plan.open_sites), size, others)
    if as_points:
        return study.demand.as_points(columns, np.ones(count, bool), style)
    return study.demand.extended(columns, style)
