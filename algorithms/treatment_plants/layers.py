"""Treatment plans as layers and tables."""

import math
from collections.abc import Sequence

import numpy as np

from ...solvers.core.language import tr
from ...solvers.core.questions import Answered
from ...solvers.treatment_plants.problem import NO_SITE, NO_TIER, Front, Solution
from ..framework.candidates import Candidates
from ..gis import styles
from ..gis.labels import labelled
from ..gis.layers import Vector, stacked
from .read import Study

PLANT_MM = 4.2
"""In the legend. On the map, a plant's size follows its capacity."""
WIDEST_FLOW_MM = 1.0
OBJECTIVE_FIELDS = ("build_cost", "treatment_cost", "transport_cost", "area")
ALIASES = {
    "tier": tr("Tier"),
    "concentration": tr("Mean concentration"),
    "build_cost": tr("Build cost"),
    "treatment_cost": tr("Treatment cost"),
    "transport_cost": tr("Transport cost"),
    "total_cost": tr("Total cost"),
    "area": tr("Area"),
    "amount": tr("Flow"),
    "plan": tr("Plan"),
    "minimised": tr("Minimised"),
}


def trips_of(study: Study, plan: Solution) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The sources that send anywhere, and each one's travel and its cost."""
    problem = study.plants
    senders = np.flatnonzero(plan.sites != NO_SITE)
    trips = problem.travel[senders, plan.sites[senders]]
    return senders, trips, problem.transport_cost * trips * (problem.flow[senders] if problem.per_flow else 1)


def plant_columns(study: Study, plan: Solution) -> dict[str, np.ndarray]:
    """A row for each open site."""
    problem = study.plants
    opened = plan.tiers != NO_TIER
    tiers = plan.tiers[opened]
    senders, _, costs = trips_of(study, plan)
    parts = (problem.flow[senders], (problem.flow * problem.concentrations)[senders], costs)
    load, mass, transport = (np.bincount(plan.sites[senders], part, len(opened))[opened] + 0.0 for part in parts)
    with np.errstate(invalid="ignore"):
        return {
            "tier": study.tier_names[tiers],
            "capacity": problem.tier_capacity[tiers],
            "load": load,
            "utilisation": load / problem.tier_capacity[tiers],
            "concentration": mass / load,
            "build_cost": problem.tier_cost[tiers],
            "treatment_cost": problem.treatment(load, mass),
            "transport_cost": transport,
            "area": problem.areas[tiers] + (0 if study.has_areas else math.nan),
        }


def plant_layer(study: Study, plans: Sequence[Solution], shown: int | None = None) -> Vector:
    """With the index of the plan that is `shown` at first, each row has its plan's number."""
    numbers = () if shown is None else range(1, len(plans) + 1)
    columns = stacked([plant_columns(study, plan) for plan in plans], "plan", numbers)
    sites = np.concatenate([np.flatnonzero(plan.tiers != NO_TIER) for plan in plans])
    style = styles.classed_markers("id", study.sites.classes(np.unique(sites)), PLANT_MM, "square")
    style = styles.sized(style, "capacity", columns["capacity"])
    if shown is not None:
        style = styles.stepped(style, "plan", _plan_names(plans), shown)
    return study.sites.as_points(columns, sites, labelled(style))


def candidates_of(study: Study, result: Answered[Solution]) -> Candidates:
    """Every site, with its change from today and its regret."""
    return Candidates(study.sites, study.plants.rules, result.solution.tiers != NO_TIER, result)


def flow_layer(study: Study, plans: Sequence[Solution], shown: int | None = None) -> Vector:
    """A line from each source to its plant. `shown` is as for `plant_layer`."""
    each = [trips_of(study, plan) for plan in plans]
    sources, trips, costs = (np.concatenate(parts) for parts in zip(*each, strict=True))
    sites = np.concatenate([plan.sites[plan.sites != NO_SITE] for plan in plans])
    style = styles.flows(study.plants.flow, "to_id", study.sites.classes(np.unique(sites)), WIDEST_FLOW_MM)
    flows = ((study.sources, sources), (study.sites, sites), study.plants.flow[sources], trips, costs)
    if shown is None:
        return study.travel.flows(*flows, style)
    numbers = np.repeat(np.arange(len(plans)) + 1, [len(senders) for senders, _, _ in each])
    return study.travel.flows(*flows, styles.stepped(style, "plan", _plan_names(plans), shown), plan=numbers)


def _plan_names(plans: Sequence[Solution]) -> dict[object, str]:
    counts = (np.count_nonzero(plan.tiers != NO_TIER) for plan in plans)
    return {number: tr("Plan {0} (plants: {1:,})", number, count) for number, count in enumerate(counts, 1)}


def cheapest(front: Front) -> int:
    """The index of the plan of least total cost."""
    return int(front.values[:, :-1].sum(axis=1).argmin())


def _objective_columns(study: Study, values: np.ndarray) -> dict[str, np.ndarray]:
    columns = dict(zip(OBJECTIVE_FIELDS, values.T, strict=True))
    columns["area"] = columns["area"] + (0 if study.has_areas else math.nan)
    return columns | {"total_cost": values[:, :-1].sum(axis=1)}


def front_columns(study: Study, front: Front) -> dict[str, np.ndarray]:
    """A row for each plan."""
    return {"plan": np.arange(len(front.plans)) + 1, **_objective_columns(study, front.values), "gap": front.gaps}


def payoff_columns(study: Study, front: Front) -> dict[str, np.ndarray]:
    """A row for each objective minimised alone."""
    return {
        "minimised": np.array([OBJECTIVE_FIELDS[row.minimised] for row in front.payoff], object),
        **_objective_columns(study, np.array([row.values for row in front.payoff])),
        "gap": np.array([row.gap for row in front.payoff]),
    }
