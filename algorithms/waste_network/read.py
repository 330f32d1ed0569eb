"""The inputs that the two waste algorithms share."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...solvers.core.errors import InputError, figure
from ...solvers.core.language import tr
from ...solvers.waste_network.problem import (
    CASE_STUDY_INEQUALITIES,
    PAPER_INEQUALITIES,
    Landfills,
    Plants,
    Problem,
    Scenarios,
    Stations,
    Technologies,
)
from ..engine.session import Engine
from ..framework import features
from ..framework import parameters as p
from ..framework.features import Features
from ..framework.inputs import Inputs
from ..framework.tables import Table
from ..gis.tables.ids import id_array, id_text
from ..travel import travel

METHODS = (tr("Automatic"), tr("The full model with the paper's inequalities"), tr("The paper's alternating heuristic"))


def declare() -> list[p.Parameter]:
    """Their parameters."""
    technologies = tr(
        "A row for each: technology, reduction (% of the intake removed), capacity, and optionally "
        "fixed_cost, cost (per tonne, negative for a net revenue) and site_id (its one site)."
    )
    open_one = tr("Yes for those that must be open, such as existing ones.")
    unlimited = tr("The most tonnes that each takes in. Empty is unlimited.")
    fixed = tr("The cost of keeping one open for the period. Empty means 0.")
    gate_fee = tr("The cost of each tonne taken in. It may be negative. Empty means 0.")
    least = tr("The fewest tonnes that an open one takes in. Empty means 0.")
    limit = tr(
        "No waste is collected from farther. Haulage has no limit. In km, in minutes with road speeds, or in a travel "
        "table's unit."
    )
    inequalities = tr('Those that methods 1 and 2 add, by their numbers in the paper, from 13 to 18; or "none".')
    return [
        *features.declare("SOURCES", tr("Sources"), tr("The towns where waste is collected.")),
        p.expression(
            "WASTE", tr("Waste"), tr("Tonnes, over the same period as all costs and capacities."), "SOURCES", False
        ),
        *features.declare("LANDFILLS", tr("Landfills"), tr("The landfills that may be used.")),
        p.expression("LANDFILL_COST", tr("Landfills: cost per tonne"), gate_fee, "LANDFILLS"),
        p.expression("LANDFILL_MAX", tr("Landfills: maximum intake"), unlimited, "LANDFILLS"),
        *features.declare(
            "STATIONS", tr("Transfer stations"), tr("Where waste may be reloaded onto large trucks."), True
        ),
        p.expression("STATION_COST", tr("Stations: fixed cost"), fixed, "STATIONS"),
        p.expression("STATION_CAPACITY", tr("Stations: capacity"), unlimited, "STATIONS"),
        *features.declare("PLANTS", tr("Plant sites"), tr("Where a treatment plant may be built."), True),
        p.table("TECHNOLOGIES", tr("Technologies"), technologies, True),
        p.number("COLLECTION_COST", tr("Collection cost"), tr("Per tonne and km, out of a source."), 1, minValue=0),
        p.number("HAUL_COST", tr("Haul cost"), tr("Per tonne and km, out of a station or a plant."), 0.25, minValue=0),
        p.number("MAX_TRAVEL", tr("Travel limit for collection"), limit, optional=True, minValue=0),
        *travel.declare(),
        *p.advanced(
            p.expression("LANDFILL_FIXED_COST", tr("Landfills: fixed cost"), fixed, "LANDFILLS"),
            p.expression("LANDFILL_MIN", tr("Landfills: minimum intake"), least, "LANDFILLS"),
            p.expression("LANDFILL_REQUIRED", tr("Landfills: required"), open_one, "LANDFILLS"),
            p.expression("STATION_REQUIRED", tr("Stations: required"), open_one, "STATIONS"),
            p.expression("PLANT_REQUIRED", tr("Plant sites: required"), open_one, "PLANTS"),
            p.count(
                "STARTS", tr("Heuristic starts"), tr("How often the paper's heuristic starts from random landfills."), 5
            ),
            p.text("INEQUALITIES", tr("Valid inequalities"), inequalities, ",".join(map(str, CASE_STUDY_INEQUALITIES))),
        ),
    ]


@dataclass(frozen=True)
class Study:
    """The question for the solver, and what is needed to map its plans."""

    problem: Problem | Scenarios
    network: Problem
    """The problem itself, also where the question is its scenarios."""
    layers: Sequence[Features]
    """The sources, and then those of the places."""
    travel: travel.Travel

    @cached_property
    def ids(self) -> np.ndarray:
        """Of the sources and then the places, as are `kinds` and `xy`."""
        return id_array([value for layer in self.layers for value in layer.ids.tolist()])

    @cached_property
    def kinds(self) -> np.ndarray:
        """0 source, 1 station, 2 plant, 3 landfill."""
        return np.append(np.zeros(len(self.layers[0]), int), self.network.kinds + 1)

    @cached_property
    def xy(self) -> np.ndarray:
        """In the CRS of `travel`."""
        return np.vstack([self.travel.xy(layer) for layer in self.layers])


def read(inputs: Inputs, engine: Engine) -> Study:
    """The study of the parameters that `declare` gives."""
    inequalities = _inequalities(inputs)
    sources = Features(inputs, "SOURCES", tr("Source"))
    tips = Features(inputs, "LANDFILLS", tr("Landfill"))
    waste = sources.amounts("WASTE", tr("waste"))
    layers = [sources]
    stations = Stations()
    plants = Plants()
    if inputs.given("STATIONS"):
        layers.append(depots := Features(inputs, "STATIONS", tr("Station")))
        stations = Stations(
            len(depots),
            fixed_cost=depots.amounts("STATION_COST", tr("fixed cost"), 0.0),
            capacity=depots.amounts("STATION_CAPACITY", tr("capacity"), math.inf),
            required=depots.flags("STATION_REQUIRED"),
            ids=depots.id_texts,
        )
    if inputs.given("PLANTS") != inputs.given("TECHNOLOGIES"):
        raise InputError(
            tr("{0} and {1} go together. Give both or neither.", inputs.label("PLANTS"), inputs.label("TECHNOLOGIES"))
        )
    if inputs.given("PLANTS"):
        layers.append(sites := Features(inputs, "PLANTS", tr("Plant site")))
        plants = Plants(len(sites), _technologies(inputs, sites), sites.flags("PLANT_REQUIRED"), ids=sites.id_texts)
    landfills = Landfills(
        len(tips),
        cost=tips.amounts("LANDFILL_COST", tr("cost"), 0.0, least=-math.inf),
        fixed_cost=tips.amounts("LANDFILL_FIXED_COST", tr("fixed cost"), 0.0),
        minimum=tips.amounts("LANDFILL_MIN", tr("minimum intake"), 0.0),
        maximum=tips.amounts("LANDFILL_MAX", tr("maximum intake"), math.inf),
        required=tips.flags("LANDFILL_REQUIRED"),
        ids=tips.id_texts,
    )
    layers.append(tips)
    ways = travel.Travel(inputs, engine, layers, shared_ids=True)
    collection, haul = np.split(_onward_travel(ways, layers), [len(sources)])
    problem = Problem(
        waste,
        collection,
        haul,
        landfills,
        stations,
        plants,
        collection_cost=inputs.number("COLLECTION_COST"),
        haul_cost=inputs.number("HAUL_COST"),
        starts=inputs.count("STARTS"),
        source_ids=sources.id_texts,
        max_travel=inputs.limit("MAX_TRAVEL"),
        inequalities=inequalities,
    )
    return Study(problem, problem, layers, ways)


def listed_words(inputs: Inputs, name: str) -> list[str]:
    """The entries of a text parameter, which may have commas, semicolons or spaces between, or come as a list."""
    return re.findall(r"[^\s,;'\"]+", inputs.text(name).strip("[]()"))


def _inequalities(inputs: Inputs) -> tuple[int, ...]:
    words = listed_words(inputs, "INEQUALITIES")
    if [word.lower() for word in words] == ["none"]:
        return ()
    for word in words:
        if word not in map(str, PAPER_INEQUALITIES):
            raise InputError(
                tr('{0} holds "{1}". Give numbers from 13 to 18, or "none".', inputs.label("INEQUALITIES"), word)
            )
    return tuple(map(int, words))


def _onward_travel(ways: travel.Travel, layers: Sequence[Features]) -> np.ndarray:
    """From all but the landfills to all but the sources. It is infinite where waste would go back or sideways."""
    return np.block(
        [
            [
                ways.matrix(start, end) if row < column else np.full((len(start), len(end)), math.inf)
                for column, end in enumerate(layers[1:], 1)
            ]
            for row, start in enumerate(layers[:-1])
        ]
    )


def _technologies(inputs: Inputs, sites: Features) -> Technologies:
    required = ("technology", "reduction", "capacity")
    table = Table(inputs, "TECHNOLOGIES", required=required, optional=("fixed_cost", "cost", "site_id"))
    names = [id_text(name) for name in table.column("technology")]
    reduction = table.numbers("reduction", least=-math.inf, percent=True)
    for row, name in enumerate(names):
        if not name:
            raise InputError(tr("{0} has an empty technology. Give it a name.", table.label(row)))
        if not 0 <= reduction[row] <= 100:
            raise InputError(
                tr(
                    '{0} ("{1}") has the reduction {2}. It must be from 0 to 100.',
                    table.label(row),
                    name,
                    figure(reduction[row]),
                )
            )
    if 0 < reduction.max() <= 1:
        inputs.log.warn(tr('No reduction in "{0}" is above 1. They are read as percentages: 60 is 60%.', table.name))
    costs = (table.numbers("fixed_cost", 0.0), table.numbers("cost", 0.0, least=-math.inf))
    return Technologies(names, reduction, table.numbers("capacity"), *costs, sites.named_in(table))
