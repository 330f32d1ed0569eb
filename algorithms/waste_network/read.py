"""What the two waste algorithms share: their inputs, and a plan as layers."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...solvers.core.errors import InputError, figure
from ...solvers.core.language import tr
from ...solvers.waste_network.problem import Landfills, Plants, Problem, Scenarios, Solution, Stations, Technologies
from ..engine.session import Engine
from ..framework import features
from ..framework import parameters as p
from ..framework.features import Features, point_layer
from ..framework.inputs import Inputs
from ..framework.tables import Table
from ..gis import styles
from ..gis.layers import Vector, stacked
from ..gis.tables.ids import id_array, id_text
from ..travel import travel

METHODS = (tr("Automatic"), tr("The full model with the paper's inequalities"), tr("The paper's alternating heuristic"))
KINDS = np.array(["source", "station", "plant", "landfill"], object)
FACILITIES: Mapping[object, str] = {
    "station": tr("Transfer station"),
    "plant": tr("Treatment plant"),
    "landfill": tr("Landfill"),
}
FLOWS: Mapping[object, str] = {
    "source": tr("Collection"),
    "station": tr("From stations"),
    "plant": tr("Residue from plants"),
}
MARKERS = styles.classed_markers("kind", FACILITIES, 4.5, "square", "diamond", "triangle", first=1)


def declare() -> list[p.Parameter]:
    technologies = tr(
        "A row for each: technology, reduction (% of the intake removed), capacity, and optionally "
        "fixed_cost, cost (per tonne) and site_id (its one site)."
    )
    open_one, unlimited = tr("Yes for those that must be open, such as existing ones."), tr("Empty is unlimited.")
    return [
        *features.declare("SOURCES", tr("Sources"), tr("The towns where waste is collected.")),
        p.expression(
            "WASTE", tr("Waste"), tr("Tonnes, over the same period as all costs and capacities."), "SOURCES", False
        ),
        *features.declare("LANDFILLS", tr("Landfills"), tr("The landfills that may be used.")),
        p.expression("LANDFILL_COST", tr("Landfills: cost per tonne"), tr("The default is 0."), "LANDFILLS"),
        p.expression("LANDFILL_MAX", tr("Landfills: maximum intake"), unlimited, "LANDFILLS"),
        *features.declare(
            "STATIONS", tr("Transfer stations"), tr("Where waste may be reloaded onto large trucks."), True
        ),
        p.expression("STATION_COST", tr("Stations: fixed cost"), tr("Of an open one. The default is 0."), "STATIONS"),
        p.expression("STATION_CAPACITY", tr("Stations: capacity"), unlimited, "STATIONS"),
        *features.declare("PLANTS", tr("Plant sites"), tr("Where a treatment plant may be built."), True),
        p.table("TECHNOLOGIES", tr("Technologies"), technologies, True),
        p.number("COLLECTION_COST", tr("Collection cost"), tr("Per tonne and km, out of a source."), 1, minValue=0),
        p.number("HAUL_COST", tr("Haul cost"), tr("Per tonne and km, out of a station or a plant."), 0.25, minValue=0),
        *travel.declare(),
        *p.advanced(
            p.expression(
                "LANDFILL_FIXED_COST", tr("Landfills: fixed cost"), tr("Of an open one. The default is 0."), "LANDFILLS"
            ),
            p.expression(
                "LANDFILL_MIN", tr("Landfills: minimum intake"), tr("Of an open one. The default is 0."), "LANDFILLS"
            ),
            p.expression("LANDFILL_REQUIRED", tr("Landfills: required"), open_one, "LANDFILLS"),
            p.expression("STATION_REQUIRED", tr("Stations: required"), open_one, "STATIONS"),
            p.expression("PLANT_REQUIRED", tr("Plant sites: required"), open_one, "PLANTS"),
            p.count(
                "STARTS", tr("Heuristic starts"), tr("How often the paper's heuristic starts from random landfills."), 5
            ),
        ),
    ]


@dataclass(frozen=True)
class Study:
    problem: Problem | Scenarios
    network: Problem
    layers: Sequence[Features]
    """The sources, and then those of the places."""
    travel: travel.Travel

    @cached_property
    def ids(self) -> np.ndarray:
        """Of the sources and then the places, as are `kinds` and `xy`."""
        return id_array([value for layer in self.layers for value in layer.ids.tolist()])

    @cached_property
    def kinds(self) -> np.ndarray:
        return np.append(np.zeros(len(self.layers[0]), int), self.network.kinds + 1)

    @cached_property
    def xy(self) -> np.ndarray:
        return np.vstack([self.travel.xy(layer) for layer in self.layers])

    def places(self, chosen: np.ndarray, columns: dict[str, np.ndarray], style: styles.Style) -> Vector:
        """A row for each chosen place, from columns that have all."""
        rows = len(self.layers[0]) + np.flatnonzero(chosen)
        own = {"id": self.ids[rows], "kind": KINDS[self.kinds[rows]]} | {
            name: one[chosen] for name, one in columns.items()
        }
        return point_layer(own, self.xy[rows], self.travel.crs, style) if self.travel.located else Vector(own)

    def costs(self, plan: Solution) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """By place: the load, the fixed cost and the cost of the tonnes."""
        problem, table, rows = self.network, self.network.plants.technologies, plan.technologies
        load = np.bincount(plan.places, plan.amounts, len(plan.open_places)).astype(float)
        plants = problem.of_technology(table.fixed_cost, rows)
        fixed = problem.by_place(problem.stations.fixed_cost, plants, problem.landfills.fixed_cost) * plan.open_places
        return load, fixed, load * problem.by_place(0, problem.of_technology(table.cost, rows), problem.landfills.cost)

    def facility_layer(self, plan: Solution) -> Vector:
        problem, table, (load, fixed, variable) = self.network, self.network.plants.technologies, self.costs(plan)
        technology = np.full(len(load), None, object)
        technology[problem.kinds == 1] = np.array([*table.names, None], object)[plan.technologies]
        plants = problem.of_technology(table.capacity, plan.technologies)
        capacity = problem.by_place(problem.stations.capacity, plants, problem.landfills.maximum)
        columns = {"technology": technology, "load": load, "capacity": capacity, "cost": fixed + variable}
        return self.places(plan.open_places, columns, styles.labelled(MARKERS, "id"))

    def flow_columns(self, plan: Solution) -> dict[str, np.ndarray]:
        problem, ends = self.network, len(self.layers[0]) + plan.places
        trips = np.vstack([problem.collection, problem.haul])[plan.origins, plan.places]
        rates = np.where(self.kinds[plan.origins] == 0, problem.collection_cost, problem.haul_cost)
        return {
            "from_id": self.ids[plan.origins],
            "to_id": self.ids[ends],
            "amount": plan.amounts,
            "travel": trips,
            "cost": rates * trips * plan.amounts,
            "from_kind": KINDS[self.kinds[plan.origins]],
            "to_kind": KINDS[self.kinds[ends]],
        }

    def flow_layer(self, plans: Sequence[Solution], shown: Mapping[int, str] | None = None, first: int = 0) -> Vector:
        """With the number and name of each plan that is `shown`, the layer steps through them from the `first`."""
        columns = stacked([self.flow_columns(plan) for plan in plans], "scenario", list(shown or ()))
        style = styles.flows(columns["amount"], "from_kind", FLOWS, 3.0)
        style = styles.stepped(style, "scenario", dict(shown.items()), first) if shown else style
        starts, ends = np.hstack([(plan.origins, len(self.layers[0]) + plan.places) for plan in plans])
        return self.travel.lines(columns, self.xy[starts], self.xy[ends], style)

    def map_layers(self, plan: Solution) -> dict[str, Vector]:
        towns = self.layers[0].as_points({}, self.network.waste >= 0, styles.markers("#1d2a2f", 1.1))
        unused = self.places(~plan.open_places, {}, styles.markers("#9aa5a8", 1.5, "square"))
        return {
            tr("Open"): self.facility_layer(plan),
            tr("Not opened"): unused,
            tr("Sources"): towns,
            tr("Flows"): self.flow_layer([plan]),
        }


def read(inputs: Inputs, engine: Engine) -> Study:
    sources, tips = Features(inputs, "SOURCES", tr("Source")), Features(inputs, "LANDFILLS", tr("Landfill"))
    waste, layers, stations, plants = sources.amounts("WASTE", tr("waste")), [sources], Stations(), Plants()
    if inputs.given("STATIONS"):
        layers.append(depots := Features(inputs, "STATIONS", tr("Station")))
        amounts = (
            depots.amounts("STATION_COST", tr("fixed cost"), 0.0),
            depots.amounts("STATION_CAPACITY", tr("capacity"), math.inf),
        )
        stations = Stations(len(depots), *amounts, depots.flags("STATION_REQUIRED"), depots.id_texts)
    if inputs.given("PLANTS") != inputs.given("TECHNOLOGIES"):
        raise InputError(
            tr("{0} and {1} go together. Give both or neither.", inputs.label("PLANTS"), inputs.label("TECHNOLOGIES"))
        )
    if inputs.given("PLANTS"):
        layers.append(sites := Features(inputs, "PLANTS", tr("Plant site")))
        plants = Plants(len(sites), _technologies(inputs, sites), sites.flags("PLANT_REQUIRED"), ids=sites.id_texts)
    landfills = Landfills(
        len(tips),
        tips.amounts("LANDFILL_COST", tr("cost"), 0.0),
        tips.amounts("LANDFILL_FIXED_COST", tr("fixed cost"), 0.0),
        tips.amounts("LANDFILL_MIN", tr("minimum intake"), 0.0),
        tips.amounts("LANDFILL_MAX", tr("maximum intake"), math.inf),
        tips.flags("LANDFILL_REQUIRED"),
        ids=tips.id_texts,
    )
    layers.append(tips)
    ways = travel.Travel(inputs, engine, layers, shared_ids=True)
    rows = [
        np.hstack(
            [
                ways.matrix(start, end) if row < column else np.full((len(start), len(end)), math.inf)
                for column, end in enumerate(layers)
                if column
            ]
        )
        for row, start in enumerate(layers[:-1])
    ]
    collection, haul = np.split(np.vstack(rows), [len(sources)])
    rates = (inputs.number("COLLECTION_COST"), inputs.number("HAUL_COST"))
    problem = Problem(waste, collection, haul, landfills, stations, plants, *rates)
    problem = replace(problem, starts=inputs.count("STARTS"), source_ids=sources.id_texts)
    return Study(problem, problem, layers, ways)


def _technologies(inputs: Inputs, sites: Features) -> Technologies:
    table = Table(inputs, "TECHNOLOGIES")
    names, reduction = (
        [id_text(name) for name in table.column("technology")],
        table.numbers("reduction", least=-math.inf, percent=True),
    )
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
    costs = (table.numbers("fixed_cost", 0.0), table.numbers("cost", 0.0))
    return Technologies(names, reduction, table.numbers("capacity"), *costs, sites.named_in(table))
