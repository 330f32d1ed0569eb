"""The inputs that the two treatment-plant algorithms share."""

from dataclasses import dataclass

import numpy as np

from ...solvers.core.language import tr
from ...solvers.treatment_plants.problem import Problem, Tradeoffs
from ..engine.session import Engine
from ..framework import features, questions
from ..framework import parameters as p
from ..framework.features import Features
from ..framework.inputs import Inputs
from ..framework.table_input import Column, TableInput
from ..gis.tables.ids import id_array, id_text
from ..travel import travel

METHODS = (tr("Automatic"), tr("The paper's outer approximation"), tr("The paper's heuristic"))
TIERS = TableInput(
    "TIERS",
    tr("Capacity tiers"),
    tr("A row for each size of plant that may be built."),
    (
        Column("tier", tr("Name"), tr("What the results call this size, in place of its row number.")),
        Column("capacity", tr("Capacity"), tr("The most that it treats, in the unit of the flows."), required=True),
        Column("cost", tr("Cost"), tr("What it costs to build, for the same period as the other costs."), True),
        Column("area", tr("Area"), tr("The land that it takes, in any unit.")),
        Column(
            "site_id", tr("Site"), tr("The id of its one candidate. A row without one is offered at every candidate.")
        ),
    ),
    start=(  # Four rows of the paper's Table 4, in m³ a day, rupees and m².
        ("S", 2000, 3_788_000, 7951, ""),
        ("M", 5400, 7_702_000, 12_589, ""),
        ("L", 12_000, 9_798_000, 18_215, ""),
        ("XL", 47_000, 30_784_000, 34_257, ""),
    ),
    credit=tr("Chandra and others (2020)"),
)


def declare() -> list[p.Parameter]:
    """Their parameters, the essentials first."""
    flow = tr("The effluent of each source, in the unit of the tiers' capacities, such as m³ a day.")
    concentration = tr("The pollutant in each unit of a source's flow, in any unit. Empty means 1.")
    required = tr("Yes for the candidates that must have a plant. Empty requires none.")
    return [
        *features.declare("SOURCES", tr("Sources"), tr("The factories or towns whose effluent is treated.")),
        p.expression("FLOW", tr("Sources: flow"), flow, "SOURCES", optional=False),
        p.expression("CONCENTRATION", tr("Sources: concentration"), concentration, "SOURCES"),
        *features.declare("CANDIDATES", tr("Candidates"), tr("The sites where a plant may be built.")),
        p.expression("REQUIRED", tr("Candidates: required"), required, "CANDIDATES"),
        *p.advanced(questions.barred("CANDIDATES", title=tr("Candidates"))),
        *TIERS.declare(),
        *travel.declare(),
        *_costs(),
        p.max_travel(),
    ]


def _costs() -> list[p.Parameter]:
    transport = tr("What it costs to carry effluent over one unit of travel, for the same period as the other costs.")
    basis = tr("Tankers cost more the more they carry, and a pipe costs much the same whatever it carries.")
    factor = tr(
        "Treatment at a plant costs factor × load^volume exponent × mean concentration^concentration exponent. The "
        "defaults are the paper's, in rupees, m³ a day and g/m³. A factor of 0 leaves treatment out."
    )
    volume = tr("How treatment grows with a plant's load. Under 1, large plants treat more cheaply.")
    strength = tr("How treatment grows with the mean concentration. Over 1, it pays to dilute strong effluent.")
    bases = (tr("For each unit of flow"), tr("Once for each source"))
    return [
        p.number("TRANSPORT_COST", tr("Transport cost (per {0})", p.TRAVEL_UNIT), transport, 1, minValue=0),
        p.choice("TRANSPORT_BASIS", tr("Transport is paid"), basis, bases),
        p.number("COST_FACTOR", tr("Treatment cost factor"), factor, 0.68, minValue=0),
        p.number("VOLUME_EXPONENT", tr("Volume exponent"), volume, 0.9, minValue=0.001),
        *p.shown_if(
            "CONCENTRATION", p.number("CONCENTRATION_EXPONENT", tr("Concentration exponent"), strength, 1.3, minValue=0)
        ),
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


def read(inputs: Inputs, engine: Engine, asks_today: bool = False) -> Study:
    """The study of the parameters that `declare` gives, of travel, and of today's sites if the dialog asks for them."""
    sources = Features(inputs, "SOURCES", tr("Source"))
    sites = Features(inputs, "CANDIDATES", tr("Candidate"))
    tiers = TIERS.read(inputs)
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
        barred=sites.flags("BARRED"),
        current=sites.flags("CURRENT") if asks_today else None,
        max_changes=inputs.optional_count("MAX_CHANGES") if asks_today else None,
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
