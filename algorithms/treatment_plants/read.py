"""What the two treatment-plant algorithms share: their inputs, and a plan as layers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...solvers.core.language import tr
from ...solvers.treatment_plants.problem import NO_TIER, Problem, Solution, Tradeoffs
from ..engine.session import Engine
from ..framework import features
from ..framework import parameters as p
from ..framework.features import Features
from ..framework.inputs import Inputs
from ..framework.tables import Table
from ..gis import styles
from ..gis.layers import Vector, stacked
from ..gis.tables.ids import id_array, id_text
from ..travel import travel

METHODS = (tr("Automatic"), tr("The paper's outer approximation"), tr("The paper's heuristic"))


def declare() -> list[p.Parameter]:
    tiers = tr(
        "A row for each size of plant: capacity, cost, and optionally area, tier (a name) and site_id (its one site)."
    )
    formula = tr(
        "Treatment at a plant costs factor × load^volume exponent × mean concentration^concentration exponent."
    )
    return [
        *features.declare("SOURCES", tr("Sources"), tr("The factories whose effluent is treated.")),
        p.expression(
            "FLOW", tr("Flow"), tr("Of each source, in the unit of the capacities."), "SOURCES", optional=False
        ),
        p.expression(
            "CONCENTRATION", tr("Concentration"), tr("Of the pollutant in each flow. The default is 1."), "SOURCES"
        ),
        *features.declare("CANDIDATES", tr("Candidates"), tr("The sites where a plant may be built.")),
        p.expression("REQUIRED", tr("Required"), tr("Yes for the sites that must have a plant."), "CANDIDATES"),
        p.table("TIERS", tr("Capacity tiers"), tiers),
        p.number("TRANSPORT_COST", tr("Transport cost"), tr("Per km, or per minute with road speeds."), 1, minValue=0),
        p.choice(
            "TRANSPORT_BASIS",
            tr("Transport is paid"),
            tr("By the load, or by the pipe."),
            (tr("Per unit of flow and km"), tr("Per km")),
        ),
        p.number("COST_FACTOR", tr("Treatment cost factor"), formula, 0.68, minValue=0),
        p.number(
            "VOLUME_EXPONENT", tr("Volume exponent"), tr("Under 1, large plants are cheaper."), 0.9, minValue=0.001
        ),
        p.number("CONCENTRATION_EXPONENT", tr("Concentration exponent"), tr("Over 1, dilution pays."), 1.3, minValue=0),
        p.max_travel(),
        *travel.declare(),
    ]


@dataclass(frozen=True)
class Study:
    problem: Problem | Tradeoffs
    plants: Problem
    sources: Features
    sites: Features
    travel: travel.Travel
    tier_names: np.ndarray
    has_areas: bool

    def plant_columns(self, plan: Solution) -> dict[str, np.ndarray]:
        problem, opened = self.plants, plan.tiers != NO_TIER
        tiers, parts = plan.tiers[opened], (problem.flow, problem.flow * problem.concentrations, self._trips(plan)[1])
        load, mass, transport = (np.bincount(plan.sites, part, len(opened))[opened] for part in parts)
        with np.errstate(invalid="ignore"):
            return {
                "tier": self.tier_names[tiers],
                "capacity": problem.tier_capacity[tiers],
                "load": load,
                "utilisation": load / problem.tier_capacity[tiers],
                "concentration": mass / load,
                "build_cost": problem.tier_cost[tiers],
                "treatment_cost": problem.treatment(load, mass),
                "transport_cost": transport,
                "area": problem.areas[tiers] + (0 if self.has_areas else math.nan),
            }

    def _trips(self, plan: Solution) -> tuple[np.ndarray, np.ndarray]:
        """Each source's travel and its cost."""
        problem, trips = self.plants, self.plants.travel[np.arange(len(plan.sites)), plan.sites]
        return trips, problem.transport_cost * trips * (problem.flow if problem.per_flow else 1)

    def plant_layer(self, plans: Sequence[Solution], shown: int | None = None) -> Vector:
        """With the index of the plan that is `shown` at first, each row has its plan's number."""
        numbers = () if shown is None else range(1, len(plans) + 1)
        columns = stacked([self.plant_columns(plan) for plan in plans], "plan", numbers)
        sites = np.concatenate([np.flatnonzero(plan.tiers != NO_TIER) for plan in plans])
        style = styles.classed_markers("id", self.sites.classes(np.unique(sites)), 4.2, "square")
        style = styles.sized(style, "capacity", columns["capacity"])
        if shown is not None:
            style = styles.stepped(style, "plan", _plan_names(len(plans)), shown)
        return self.sites.as_points(columns, sites, styles.labelled(style, "id"))

    def flow_layer(self, plans: Sequence[Solution], shown: int | None = None) -> Vector:
        count = len(self.sources)
        sources, sites = np.tile(np.arange(count), len(plans)), np.concatenate([plan.sites for plan in plans])
        trips, costs = np.hstack([self._trips(plan) for plan in plans])
        style, more = styles.flows(self.plants.flow, "to_id", self.sites.classes(np.unique(sites)), 0.7), {}
        if shown is not None:
            style = styles.stepped(style, "plan", _plan_names(len(plans)), shown)
            more["plan"] = np.repeat(np.arange(len(plans)), count) + 1
        return self.travel.flows(
            (self.sources, sources), (self.sites, sites), self.plants.flow[sources], trips, costs, style, **more
        )

    def map_layers(self, plan: Solution) -> dict[str, Vector]:
        return {
            tr("Plants"): self.plant_layer([plan]),
            tr("Other candidates"): self.sites.backdrop(plan.tiers == NO_TIER),
            tr("Sources"): self.sources.as_points({}, plan.sites >= 0, styles.markers("#1d2a2f", 1.2)),
            tr("Flows"): self.flow_layer([plan]),
        }


def _plan_names(count: int) -> dict[object, str]:
    return {number: tr("Plan {0}", number) for number in range(1, count + 1)}


def read(inputs: Inputs, engine: Engine) -> Study:
    sources, sites = Features(inputs, "SOURCES", tr("Source")), Features(inputs, "CANDIDATES", tr("Candidate"))
    flow, concentration = (
        sources.amounts("FLOW", tr("flow")),
        sources.amounts("CONCENTRATION", tr("concentration"), 1.0),
    )
    tiers = Table(inputs, "TIERS")
    names = [name if id_text(name) else number for number, name in enumerate(tiers.column("tier", True), 1)]
    capacity, cost, area = tiers.numbers("capacity"), tiers.numbers("cost"), tiers.numbers("area", 0.0)
    where, required, ways = (
        sites.named_in(tiers),
        sites.flags("REQUIRED"),
        travel.Travel(inputs, engine, [sources, sites]),
    )
    problem = Problem(
        ways.matrix(sources, sites),
        flow,
        capacity,
        cost,
        concentration,
        area,
        where,
        required,
        inputs.number("TRANSPORT_COST"),
        inputs.choice("TRANSPORT_BASIS") == 0,
        inputs.limit("MAX_TRAVEL"),
        inputs.number("COST_FACTOR"),
        inputs.number("VOLUME_EXPONENT"),
        inputs.number("CONCENTRATION_EXPONENT"),
        sources.id_texts,
        sites.id_texts,
    )
    return Study(problem, problem, sources, sites, ways, id_array(names), tiers.find("area") is not None)
