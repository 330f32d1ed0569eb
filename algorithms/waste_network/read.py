"""From the layers of the two waste algorithms to their problem."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...solvers.core.errors import InputError, figure
from ...solvers.core.language import tr
from ...solvers.waste_network.problem import (
    PAPER_INEQUALITIES,
    Landfills,
    Plants,
    Problem,
    Scenarios,
    Stations,
    Technologies,
)
from ..engine.session import Engine
from ..framework import questions
from ..framework.features import Features
from ..framework.inputs import Inputs
from ..gis.tables.ids import id_array, id_text
from ..travel.travel import Travel
from .dialog import TECHNOLOGIES


@dataclass(frozen=True)
class Study:
    """The question for the solver, and what is needed to map its plans."""

    problem: Problem | Scenarios
    network: Problem
    """The problem itself, also where the question is its scenarios."""
    layers: Sequence[Features]
    """The sources, and then those of the places."""
    travel: Travel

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


def read(inputs: Inputs, engine: Engine, has_today: bool = False) -> Study:
    """The study of the parameters that `dialog.declare` gives."""

    def flags(sites: Features, prefix: str) -> dict[str, Any]:
        asked = questions.read_flags(sites, prefix) if has_today else {"barred": sites.flags(f"{prefix}BARRED")}
        return {"required": sites.flags(f"{prefix}REQUIRED"), **asked}

    inequalities = _inequalities(inputs)
    sources = Features(inputs, "SOURCES", tr("Source"))
    landfill_sites = Features(inputs, "LANDFILLS", tr("Landfill"))
    waste = sources.amounts("WASTE", tr("waste"))
    layers = [sources]
    stations = Stations()
    plants = Plants()
    if inputs.given("STATIONS"):
        station_sites = Features(inputs, "STATIONS", tr("Station"))
        layers.append(station_sites)
        stations = Stations(
            len(station_sites),
            fixed_cost=station_sites.amounts("STATION_COST", tr("fixed cost"), 0.0),
            capacity=station_sites.amounts("STATION_CAPACITY", tr("capacity"), math.inf),
            ids=station_sites.id_texts,
            **flags(station_sites, "STATION_"),
        )
    if inputs.given("TECHNOLOGIES") and not inputs.given("PLANTS"):
        raise InputError(
            tr("{0} and {1} go together. Give both or neither.", inputs.label("PLANTS"), inputs.label("TECHNOLOGIES"))
        )
    if not inputs.given("PLANTS") and not inputs.is_untouched(TECHNOLOGIES.rows_name):
        typed = inputs.label(TECHNOLOGIES.rows_name)
        inputs.log.warn(tr("{0} is not used, since there are no plant sites.", typed))
    if inputs.given("PLANTS"):
        plant_sites = Features(inputs, "PLANTS", tr("Plant site"))
        layers.append(plant_sites)
        technologies = _technologies(inputs, plant_sites)
        plants = Plants(len(plant_sites), technologies, ids=plant_sites.id_texts, **flags(plant_sites, "PLANT_"))
    landfills = Landfills(
        len(landfill_sites),
        cost=landfill_sites.amounts("LANDFILL_COST", tr("cost"), 0.0, least=-math.inf),
        fixed_cost=landfill_sites.amounts("LANDFILL_FIXED_COST", tr("fixed cost"), 0.0),
        minimum=landfill_sites.amounts("LANDFILL_MIN", tr("minimum intake"), 0.0),
        maximum=landfill_sites.amounts("LANDFILL_MAX", tr("maximum intake"), math.inf),
        ids=landfill_sites.id_texts,
        **flags(landfill_sites, "LANDFILL_"),
    )
    layers.append(landfill_sites)
    travel = Travel(inputs, engine, layers, shared_ids=True)
    collection, haul = np.split(_onward_travel(travel, layers), [len(sources)])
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
    return Study(problem, problem, layers, travel)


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


def _onward_travel(travel: Travel, layers: Sequence[Features]) -> np.ndarray:
    """From all but the landfills to all but the sources. It is infinite where waste would go back or sideways."""
    return np.block(
        [
            [
                travel.matrix(start, end) if row < column else np.full((len(start), len(end)), math.inf)
                for column, end in enumerate(layers[1:], 1)
            ]
            for row, start in enumerate(layers[:-1])
        ]
    )


def _technologies(inputs: Inputs, sites: Features) -> Technologies:
    table = TECHNOLOGIES.read(inputs)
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
