"""Waste plans as layers and tables."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...solvers.core.language import tr
from ...solvers.core.questions import Answered
from ...solvers.waste_network.problem import Scenario, Solution
from ..framework.candidates import Candidates
from ..framework.features import point_layer
from ..gis import styles
from ..gis.layers import Vector, stacked
from . import looks
from .read import Study

STATION, PLANT, LANDFILL = range(3)
"""As in `Problem.kinds`."""
KINDS = np.array(["source", "station", "plant", "landfill"], object)
FLOWS: Mapping[object, str] = {
    "source": tr("Collection"),
    "station": tr("From stations"),
    "plant": tr("Residue from plants"),
}
WIDEST_FLOW_MM = 3.0


def places(study: Study, chosen: np.ndarray, columns: dict[str, np.ndarray], style: styles.Style) -> Vector:
    """A row for each chosen place, from columns that have all."""
    rows = len(study.layers[0]) + np.flatnonzero(chosen)
    own = {"id": study.ids[rows], "kind": KINDS[study.kinds[rows]]}
    own |= {name: values[chosen] for name, values in columns.items()}
    return point_layer(own, study.xy[rows], study.travel.crs, style) if study.travel.located else Vector(own)


def place_names(study: Study) -> np.ndarray:
    """The id of each station, plant site and landfill, as text."""
    return np.array([text for layer in study.layers[1:] for text in layer.id_texts], object)


def costs(study: Study, plan: Solution) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """By place: the load, the fixed cost and the cost of the tonnes."""
    problem = study.network
    table = problem.plants.technologies
    load = np.bincount(plan.places, plan.amounts, len(plan.open_places)).astype(float)
    of_plants = problem.of_technology(table.fixed_cost, plan.technologies)
    fixed = problem.by_place(problem.stations.fixed_cost, of_plants, problem.landfills.fixed_cost)
    per_tonne = problem.by_place(0, problem.of_technology(table.cost, plan.technologies), problem.landfills.cost)
    return load, fixed * plan.open_places, load * per_tonne


def facility_layer(study: Study, plan: Solution) -> Vector:
    """A point for each open one."""
    problem = study.network
    table = problem.plants.technologies
    load, fixed, variable = costs(study, plan)
    technology = np.full(len(load), None, object)
    technology[problem.kinds == PLANT] = np.array([*table.names, None], object)[plan.technologies]
    plants = problem.of_technology(table.capacity, plan.technologies)
    capacity = problem.by_place(problem.stations.capacity, plants, problem.landfills.maximum)
    columns = {"technology": technology, "load": load, "capacity": capacity, "cost": fixed + variable}
    kinds = KINDS[problem.kinds + 1][plan.open_places]
    return places(study, plan.open_places, columns, looks.named(looks.by_kind(kinds), len(kinds)))


def candidates(study: Study, result: Answered[Solution]) -> Candidates:
    """All the places, and where each stands."""
    kinds = KINDS[np.unique(study.network.kinds) + 1].tolist()
    layers = dict(zip(kinds, study.layers[1:], strict=True))
    names = [name for kind, layer in layers.items() for name in _with_kind(kind, layer.id_texts)]
    return Candidates(layers, study.network.rules, result.solution.open_places, result, study.travel.crs, names)


def _with_kind(kind: str, ids: Sequence[str]) -> list[str]:
    """Such as "Landfill Parma". Ids that all begin with one word, as "Tip 1" and "Tip 2" do, say their kind already."""
    says_kind = len(ids) > 1 and len({text.partition(" ")[0] for text in ids}) == 1
    return list(ids) if says_kind else [f"{looks.FACILITIES[kind]} {text}" for text in ids]


def chosen_layer(study: Study, result: Answered[Solution]) -> Vector:
    """The open facilities with their own fields. Where there are sites today, the new ones stand out."""
    sites = candidates(study, result)
    plain = facility_layer(study, result.solution)
    layer = sites.with_changes(plain)
    if not (plain.style and sites.standing.has_today):
        return layer
    return replace(layer, style=looks.by_change(layer.columns["kind"], layer.columns["change"]))


def change_layer(study: Study, sites: Candidates) -> Vector:
    """The new, kept and closed facilities."""
    changes = sites.standing.changes
    shown = sites.standing.opened | sites.standing.rules.today
    style = looks.by_change(KINDS[study.network.kinds + 1][shown], changes[shown])
    return places(study, shown, {"change": changes}, style)


def flow_columns(study: Study, plan: Solution) -> dict[str, np.ndarray]:
    """A row for each flow."""
    problem = study.network
    ends = len(study.layers[0]) + plan.places
    trips = np.vstack([problem.collection, problem.haul])[plan.origins, plan.places]
    rates = np.where(study.kinds[plan.origins] == 0, problem.collection_cost, problem.haul_cost)
    return {
        "from_id": study.ids[plan.origins],
        "to_id": study.ids[ends],
        "amount": plan.amounts,
        "travel": trips,
        "cost": rates * trips * plan.amounts,
        "from_kind": KINDS[study.kinds[plan.origins]],
        "to_kind": KINDS[study.kinds[ends]],
    }


def flow_layer(
    study: Study, plans: Sequence[Solution], shown: Mapping[int, str] | None = None, first: int = 0
) -> Vector:
    """With the number and name of each plan that is `shown`, the layer steps through them from the `first`."""
    columns = stacked([flow_columns(study, plan) for plan in plans], "scenario", list(shown or ()))
    present = [number for number, kind in enumerate(FLOWS) if kind in columns["from_kind"]]
    legend = styles.Classes({KINDS[number]: FLOWS[KINDS[number]] for number in present}, present)
    style = styles.flows(columns["amount"], "from_kind", legend, WIDEST_FLOW_MM)
    style = styles.stepped(style, "scenario", dict(shown.items()), first) if shown else style
    starts, ends = np.hstack([(plan.origins, len(study.layers[0]) + plan.places) for plan in plans])
    return study.travel.lines(columns, study.xy[starts], study.xy[ends], style)


def frequency_layer(study: Study, plan: Solution) -> Vector:
    """A point for each candidate."""
    frequency = np.asarray(plan.frequency)
    style = styles.sized(looks.by_kind(KINDS[study.network.kinds + 1]), "frequency", frequency)
    return places(study, frequency >= 0, {"frequency": frequency}, style)


def start_columns(study: Study, plan: Solution, objective: float) -> dict[str, np.ndarray]:
    """A row for each start of the paper's heuristic. `objective` is the best plan's."""
    kinds = study.network.kinds
    ids = place_names(study)
    starts = plan.starts
    first, last = (np.array([start.costs[at] if start.costs else math.nan for start in starts]) for at in (0, -1))

    def opened(kind: int) -> np.ndarray:
        each = [start.plan and ", ".join(ids[start.plan.open_places & (kinds == kind)]) for start in starts]
        return np.array(each, object)

    return {
        "start": np.arange(len(starts)) + 1,
        "first_landfills": np.array([", ".join(ids[kinds == LANDFILL][one.first_landfills]) for one in starts], object),
        "first_objective": first,
        "objective": last,
        "above_best": 100 * np.maximum(last - objective, 0) / (abs(objective) or math.nan),
        "turns": np.array([len(start.costs) for start in starts], int),
        "seconds": np.array([start.seconds for start in starts], float),
        "station_ids": opened(STATION),
        "plant_ids": opened(PLANT),
        "landfill_ids": opened(LANDFILL),
    }


def scenario_facilities(study: Study, plans: Sequence[Solution], shown: Mapping[int, str], first: int) -> Vector:
    """The open facilities of all plans. The other arguments are as for `flow_layer`."""
    each = [facility_layer(study, plan) for plan in plans]
    markers = looks.by_kind(np.concatenate([layer.columns["kind"] for layer in each]))
    style = looks.named(styles.stepped(markers, "scenario", dict(shown.items()), first), each[first].row_count)
    return replace(
        each[0],
        columns=stacked([layer.columns for layer in each], "scenario", list(shown)),
        geometries=each[0].geometries
        and (lambda: (shape for one in each if one.geometries for shape in one.geometries())),
        style=each[0].style and style,
    )


def scenario_columns(study: Study, rows: Sequence[Scenario]) -> dict[str, np.ndarray]:
    """A row for each."""
    kinds = study.network.kinds
    cost = np.array([row.objective for row in rows])
    counts = np.array([np.bincount(kinds[row.plan.open_places], minlength=3) if row.plan else [-1] * 3 for row in rows])
    landfilled = [row.plan.amounts[kinds[row.plan.places] == LANDFILL].sum() if row.plan else math.nan for row in rows]
    return {
        "scenario": np.arange(len(rows)) + 1,
        "technology": np.array(["any" if row.technology is None else row.technology or "none" for row in rows], object),
        "max_landfills": np.array([row.max_landfills for row in rows]),
        "status": np.array([row.status for row in rows], object),
        "objective": cost,
        "cost_per_tonne": cost / (study.network.waste.sum() or math.nan),
        "landfilled": np.array(landfilled, float),
        **dict(zip(("stations", "plants", "landfills"), np.ma.masked_less(counts.T, 0), strict=True)),
        "gap": np.array([row.gap for row in rows]),
    }
