"""The inputs that the two treatment-plant algorithms share."""

from dataclasses import dataclass

import numpy as np

from ...solvers.core.language import tr
from ...solvers.treatment_plants.problem import Problem, Tradeoffs
from ..engine.session import Engine
from ..framework import features
from ..framework import parameters as p
from ..framework.features import Features
from ..framework.inputs import Inputs
from ..framework.tables import Table
from ..gis.tables.ids import id_array, id_text
from ..travel import travel

METHODS = (tr("Automatic"), tr("The paper's outer approximation"), tr("The paper's heuristic"))


def declare() -> list[p.Parameter]:
    """Their parameters."""
    tiers = tr(
        "A row for each size of plant: capacity, cost, and optionally area, tier (a name) and site_id (its one site)."
    )
    formula = tr(
        "Treatment at a plant costs factor × load^volume exponent × mean concentration^concentration exponent."
    )
    return [
        *features.declare("SOURCES", tr("Sources"), tr("The factories whose effluent is treated.")),
        p.expression(
            "FLOW",
            tr("Flow"),
            tr("The effluent of each source, in the unit of the tiers' capacities."),
            "SOURCES",
            optional=False,
        ),
        p.expression(
            "CONCENTRATION",
            tr("Concentration"),
            tr("The pollutant in each unit of a source's flow. Empty means 1."),
            "SOURCES",
        ),
        *features.declare("CANDIDATES", tr("Candidates"), tr("The sites where a plant may be built.")),
        p.expression("REQUIRED", tr("Required"), tr("Yes for the sites that must have a plant."), "CANDIDATES"),
        p.table("TIERS", tr("Capacity tiers"), tiers),
        p.number(
            "TRANSPORT_COST",
            tr("Transport cost"),
            tr("The cost of a km, or of a minute with road speeds."),
            1,
            minValue=0,
        ),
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
    """The question for the solver, and what is needed to map its plans."""

    problem: Problem | Tradeoffs
    plants: Problem
    """The problem itself, also where the question is its trade-offs."""
    sources: Features
    sites: Features
    travel: travel.Travel
    tier_names: np.ndarray
    has_areas: bool


def read(inputs: Inputs, engine: Engine) -> Study:
    """The study of the parameters that `declare` gives."""
    sources = Features(inputs, "SOURCES", tr("Source"))
    sites = Features(inputs, "CANDIDATES", tr("Candidate"))
    tiers = Table(inputs, "TIERS", required=("capacity", "cost"), optional=("area", "tier", "site_id"))
    names = [name if id_text(name) else number for number, name in enumerate(tiers.column("tier", True), 1)]
    ways = travel.Travel(inputs, engine, [sources, sites])
    problem = Problem(
        flow=sources.amounts("FLOW", tr("flow")),
        concentration=sources.amounts("CONCENTRATION", tr("concentration"), 1.0),
        tier_capacity=tiers.numbers("capacity"),
        tier_cost=tiers.numbers("cost"),
        tier_area=tiers.numbers("area", 0.0),
        tier_site=sites.named_in(tiers),
        required=sites.flags("REQUIRED"),
        travel=ways.matrix(sources, sites),
        transport_cost=inputs.number("TRANSPORT_COST"),
        per_flow=inputs.choice("TRANSPORT_BASIS") == 0,
        max_travel=inputs.limit("MAX_TRAVEL"),
        cost_factor=inputs.number("COST_FACTOR"),
        volume_exponent=inputs.number("VOLUME_EXPONENT"),
        concentration_exponent=inputs.number("CONCENTRATION_EXPONENT"),
        source_ids=sources.id_texts,
        site_ids=sites.id_texts,
    )
    return Study(problem, problem, sources, sites, ways, id_array(names), tiers.find("area") is not None)
