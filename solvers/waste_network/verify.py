"""An independent check of the open facilities, the flows and the first bound, from the problem alone."""

import math
from dataclasses import replace

import numpy as np

from ..core.checks import Checks
from ..core.language import tr
from ..core.result import Result
from ..core.tolerances import LIMIT_SLACK, RECOMPUTED, VERIFIED_EXCESS
from .problem import ANY_SITE, NO_PLANT, Problem, Scenario, Scenarios, Solution


def verify(problem: Problem | Scenarios, result: Result) -> list[str]:
    """Returns the statements checked, or raises `VerificationError`."""
    checks = Checks()
    if isinstance(problem, Scenarios):
        cost, magnitude = min(_scenario(checks, problem.problem, row) for row in result.solution if row.plan)
    else:
        cost, magnitude = _plan(checks, problem, result.solution)
        for start in (start for start in result.solution.starts if start.plan):
            own, size = _plan(checks, problem, start.plan)
            stated = abs(own - start.costs[-1]) <= RECOMPUTED * size and own >= cost - RECOMPUTED * size
            checks.that(stated, tr("Each start's plan costs what is stated, and no less than the best"))
    checks.objective(result, cost, magnitude)
    if isinstance(problem, Problem) and result.certificate:
        terms = _lagrangian_terms(problem, result.certificate.multipliers)
        checks.certificate(result, float(terms.sum()), float(np.abs(terms).sum()) + magnitude)
    return checks.passed


def _scenario(checks: Checks, problem: Problem, row: Scenario) -> tuple[float, float]:
    if row.plan is None:
        return math.inf, 0.0
    limited = replace(problem, landfills=replace(problem.landfills, most=row.max_landfills))
    cost, magnitude = _plan(checks, limited, row.plan)
    built = {problem.plants.technologies.names[chosen] for chosen in row.plan.technologies if chosen != NO_PLANT}
    allowed = row.technology is None or built == ({row.technology} - {""})
    checks.that(allowed, tr("Each scenario builds the technology that it names, and no other"))
    stated = abs(cost - row.objective) <= RECOMPUTED * magnitude and row.bound <= cost + RECOMPUTED * magnitude
    checks.that(stated, tr("Each scenario's cost is as stated, and no less than its bound"))
    return cost, magnitude


def _join(problem: Problem, station: object, plant: object, landfill: object, plants: int) -> np.ndarray:
    """Values for the stations, for so many plants, and for the landfills, end to end."""
    parts = ((problem.stations.count, station), (plants, plant), (problem.landfills.count, landfill))
    return np.concatenate([np.full(count, values, float) for count, values in parts])


class _Facilities:
    """The traits of the stations, of plants with these rows of the technologies, and of the landfills."""

    def __init__(self, problem: Problem, rows: np.ndarray) -> None:
        stations = problem.stations
        landfills = problem.landfills
        table = problem.plants.technologies

        def column(station: object, of_table: object, landfill: object) -> np.ndarray:
            of_plants = np.append(np.full(len(table.names), of_table, float), 0)[rows]
            return _join(problem, station, of_plants, landfill, len(rows))

        self.kind = _join(problem, 0, 1, 2, len(rows))
        self.fixed_cost = column(stations.fixed_cost, table.fixed_cost, landfills.fixed_cost)
        self.cost = column(0, table.cost, landfills.cost)
        self.capacity = column(stations.capacity, table.capacity, landfills.maximum)
        self.minimum = column(0, 0, landfills.minimum)
        self.residue = 1 - column(0, table.reduction, 100) / 100


def _offered(problem: Problem) -> np.ndarray:
    """(plant sites, technologies)."""
    site = np.full(len(problem.plants.technologies.names), problem.plants.technologies.site)
    return np.asarray((site == ANY_SITE) | (site == np.arange(problem.plants.count)[:, None]))


def _plan(checks: Checks, problem: Problem, plan: Solution) -> tuple[float, float]:
    """Its cost, and the sum of the sizes of its terms."""
    places = _Facilities(problem, plan.technologies)
    kind = places.kind
    sources = len(problem.waste)
    opened = plan.open_places
    shape = (sources + len(problem.haul), len(kind))
    statement = tr("Each flow is a positive amount between two places")
    checks.pairs(plan.origins, plan.places, shape, plan.amounts, statement)
    hauled = plan.origins >= sources
    senders = plan.origins[hauled] - sources
    onward = kind[senders] < kind[plan.places[hauled]]
    checks.that(onward.all(), tr("Waste goes from sources to stations to plants to landfills, and never back"))
    checks.that(opened[plan.places].all() and opened[senders].all(), tr("Only open facilities are used"))
    built = plan.technologies != NO_PLANT
    one_each = (built == opened[kind == 1]).all() and _offered(problem)[built, plan.technologies[built]].all()
    enough = built.sum() >= problem.plants.fewest
    checks.that(one_each and enough, tr("Each plant has one technology that is offered at its site"))

    sent = np.bincount(plan.origins, plan.amounts, sources + len(kind))
    intake = np.bincount(plan.places, plan.amounts, len(kind))
    collected = np.abs(sent[:sources] - problem.waste) <= VERIFIED_EXCESS * problem.waste
    checks.that(collected.all(), tr("All waste is collected"))
    tolerance = VERIFIED_EXCESS * intake
    balanced = np.abs(sent[sources:] - places.residue * intake) <= tolerance
    checks.that(balanced.all(), tr("The mass balances at every facility"))
    checks.that((intake <= places.capacity + tolerance).all(), tr("No facility is over its capacity"))
    if places.minimum.any():
        filled = intake >= places.minimum * opened - tolerance
        checks.that(filled.all(), tr("Each open landfill gets its minimum intake"))
    rules = problem.rules
    if rules.required.any():
        checks.that(opened[rules.required].all(), tr("Each required facility is open"))
    rules.verify(opened, checks)
    if problem.landfills.most is not None:
        checks.that(opened[kind == 2].sum() <= problem.landfills.most, tr("No more landfills are open than allowed"))

    travel = np.vstack([problem.collection, problem.haul])[plan.origins, plan.places]
    checks.routes(travel[hauled], math.inf)
    checks.routes(travel[~hauled], problem.max_travel)
    transport = np.where(hauled, problem.haul_cost, problem.collection_cost) * travel * plan.amounts
    terms = np.concatenate([places.fixed_cost * opened, places.cost * intake, transport])
    return float(terms.sum()), float(np.abs(terms).sum())


def _lagrangian_terms(problem: Problem, multipliers: np.ndarray) -> np.ndarray:
    """Their sum is the Lagrangian of `relaxation` at these multipliers, with the counts and sites kept exactly.

    The facilities are the stations, each technology that is offered at each plant site, and the landfills. The
    multipliers are each one's of capacity, each one's of minimum intake, those of the three total capacities, that of
    the changes, and then (source, facility, multiplier) for each linking row. Sources with no waste are not counted.
    """
    sites, rows = np.nonzero(_offered(problem))
    facilities = _Facilities(problem, rows)
    kind = facilities.kind
    count = len(kind)
    stations = problem.stations.count
    first_landfill = stations + problem.plants.count
    landfill_places = first_landfill + np.arange(problem.landfills.count)
    place = _join(problem, np.arange(stations), stations + sites, landfill_places, len(rows)).astype(int)
    waste = problem.waste[problem.waste > 0]
    rules = problem.rules
    usable = ~rules.barred[place]
    capacity = np.minimum(facilities.capacity, waste.sum()) * usable

    multipliers = np.maximum(multipliers, 0)
    of_capacity = multipliers[:count]
    of_minimum = multipliers[count : 2 * count]
    of_stations, of_disposal, of_total, of_changes = multipliers[2 * count : 2 * count + 4]
    triples = multipliers[2 * count + 4 :].reshape(-1, 3)
    of_links = np.zeros((len(waste), count))
    of_links[triples[:, 0].astype(int), triples[:, 1].astype(int)] = triples[:, 2]

    def leg(travel: np.ndarray, rate: float, limit: float) -> np.ndarray:
        exists = np.isfinite(travel) & (travel <= limit * LIMIT_SLACK) & usable
        return np.where(exists, rate * np.where(exists, travel, 0) + facilities.cost + of_capacity - of_minimum, np.inf)

    to_end = of_links.copy()
    for sender in np.flatnonzero((kind < 2) & (facilities.residue > 0))[::-1].tolist():
        later = int(np.searchsorted(kind, kind[sender], side="right"))
        onward = facilities.residue[sender] * leg(problem.haul[place[sender], place], problem.haul_cost, math.inf)
        to_end[:, sender] += (onward[later:] + to_end[:, later:]).min(axis=1, initial=math.inf)
    collection = leg(problem.collection[problem.waste > 0][:, place], problem.collection_cost, problem.max_travel)
    terms = [waste * (collection + to_end).min(axis=1)]

    most_landfills = problem.landfills.count if problem.landfills.most is None else problem.landfills.most
    terms.append([of_total * (waste.sum() / LIMIT_SLACK - np.sort(capacity[kind == 2])[::-1][:most_landfills].sum())])
    needs_station = np.isinf(collection[:, kind > 0]).all(axis=1)
    terms.append([(of_stations * (waste @ needs_station) + of_disposal * waste.sum()) / LIMIT_SLACK])
    reduced_cost = facilities.fixed_cost - waste @ of_links - of_capacity * capacity + of_minimum * facilities.minimum
    reduced_cost -= (of_disposal + of_total * (kind == 1)) * capacity * (1 - facilities.residue)
    reduced_cost -= of_stations * capacity * (kind == 0)
    if change_row := rules.change_row():
        reduced_cost += of_changes * change_row[0][place]
        terms.append([-of_changes * change_row[1]])
    required = rules.required
    by_place = np.full(len(required), math.inf)
    np.minimum.at(by_place, place[usable], reduced_cost[usable])
    terms.append(by_place[required])
    for own, fewest, most in (
        (slice(stations), 0, stations),
        (slice(stations, first_landfill), problem.plants.fewest, problem.plants.count),
        (slice(first_landfill, None), 0, most_landfills),
    ):
        free = np.sort(by_place[own][~required[own]])
        settled = required[own].sum()
        terms.append(free[: max(0, fewest - settled, min(most - settled, np.count_nonzero(free < 0)))])
    return np.concatenate(terms)
