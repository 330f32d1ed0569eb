"""`allocus:locateallocate`: which candidate sites to open, and which demand each serves."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from ...solvers.core.language import tr
from ...solvers.core.result import Result
from ...solvers.location_allocation.problem import Goal, Problem, Solution
from ...solvers.location_allocation.verify import verify
from ..engine.session import Engine
from ..framework import features
from ..framework import parameters as p
from ..framework.features import Features
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..framework.solving import Layers, SolvingAlgorithm
from ..gis import styles
from ..gis.compat import ANY_GEOMETRY, LINES, POINTS
from ..gis.layers import Vector
from ..report import charts
from ..report.page import Page
from ..travel import travel


@dataclass(frozen=True)
class Study:
    problem: Problem
    demand: Features
    sites: Features
    travel: travel.Travel


class LocateAllocate(SolvingAlgorithm):
    ID = "locateallocate"
    TITLE = tr("Locate sites and allocate demand")
    GROUP = "facilities"
    TAGS = "location-allocation, p-median, p-center, coverage, MCLP, LSCP, facility, capacitated, stores, schools"
    HELP = tr(
        "Opens some of the candidate sites and sends each demand point to one, and proves how good "
        "the plan is.\n"
        "The goal is the least travel, the shortest longest trip, the fewest sites that cover all, or "
        "the most weight covered. Capacities, opening costs, required sites, a budget and a travel "
        "limit hold under each."
    )
    FAMILY = "location_allocation"
    METHODS = (tr("Automatic"), tr("The full MILP"))
    verify = staticmethod(verify)

    def declare(self) -> list[p.Parameter]:
        goals = (
            tr("Least weighted travel plus opening costs"),
            tr("Shortest longest trip"),
            tr("Fewest (or cheapest) sites that cover all"),
            tr("Most weight covered"),
        )
        return [
            *features.declare("DEMAND", tr("Demand"), tr("The places to be served.")),
            p.expression(
                "WEIGHT", tr("Weight"), tr("What each demand point counts in the goal. The default is 1."), "DEMAND"
            ),
            *features.declare("CANDIDATES", tr("Candidates"), tr("The sites that may be opened.")),
            p.choice("GOAL", tr("Goal"), tr("Demand is covered by an open site within the travel limit."), goals),
            p.count("FACILITIES", tr("Number of sites"), tr("At most this many are open, the required ones included.")),
            p.max_travel(),
            p.expression(
                "CAPACITY", tr("Capacity"), tr("The most load that a site takes. Empty is unlimited."), "CANDIDATES"
            ),
            p.expression("OPENING_COST", tr("Opening cost"), tr("Of each site. The default is 0."), "CANDIDATES"),
            p.expression("REQUIRED", tr("Required"), tr("Yes for the sites that must be open."), "CANDIDATES"),
            *travel.declare(),
            *p.advanced(
                p.expression(
                    "LOAD", tr("Load"), tr("What counts against capacity. The default is the weight."), "DEMAND"
                ),
                p.number(
                    "BUDGET", tr("Budget"), tr("The most that opening the sites may cost."), optional=True, minValue=0
                ),
                p.flag(
                    "SINGLE_SOURCE", tr("One site a demand point"), tr("Otherwise capacities may split its load."), True
                ),
            ),
            p.vector_output("OUTPUT", tr("Open sites"), tr("Each with its load and its travel."), POINTS),
            p.vector_output("OUTPUT_FLOWS", tr("Flows"), tr("A line from each demand point to its site."), LINES),
            p.vector_output(
                "OUTPUT_DEMAND", tr("Served demand"), tr("The demand, with its site and travel."), ANY_GEOMETRY
            ),
        ]

    def read(self, inputs: Inputs, outputs: Outputs, engine: Engine) -> Study:
        demand, sites = Features(inputs, "DEMAND", tr("Demand point")), Features(inputs, "CANDIDATES", tr("Candidate"))
        weight = demand.amounts("WEIGHT", tr("weight"), 1.0)
        load = demand.amounts("LOAD", tr("load"), math.nan)
        limits = {
            "capacity": sites.amounts("CAPACITY", tr("capacity"), math.inf),
            "opening_cost": sites.amounts("OPENING_COST", tr("opening cost"), 0.0),
            "required": sites.flags("REQUIRED"),
        }
        ways = travel.Travel(inputs, engine, [demand, sites])
        problem = Problem(
            ways.matrix(demand, sites),
            inputs.choice("GOAL"),
            weight,
            np.where(np.isnan(load), weight, load),
            limits["capacity"],
            limits["opening_cost"],
            limits["required"],
            inputs.optional_count("FACILITIES"),
            inputs.limit("BUDGET"),
            inputs.limit("MAX_TRAVEL"),
            inputs.flag("SINGLE_SOURCE"),
            demand.id_texts,
            sites.id_texts,
        )
        _warn_of_idle_settings(inputs, problem)
        return Study(problem, demand, sites, ways)

    def layers(self, study: Study, result: Result[Solution]) -> Layers:
        plan = result.solution
        return {
            "OUTPUT": cache(lambda: study.sites.as_points(_totals(study, plan), plan.open_sites, _look(study, plan))),
            "OUTPUT_FLOWS": cache(lambda: _flows(study, plan)),
            "OUTPUT_DEMAND": cache(lambda: _served(study, plan)),
        }

    def describe(self, page: Page, study: Study, result: Result[Solution], layers: Layers) -> None:
        plan, problem, totals = result.solution, study.problem, _totals(study, result.solution)
        trips, weights = problem.travel[plan.demand, plan.sites], problem.weights[plan.demand] * plan.shares
        names, unit = [study.sites.id_texts[site] for site in np.flatnonzero(plan.open_sites)], study.travel.unit
        page.summary(
            tr(
                "{0:,} of {1:,} candidates are opened. They serve {2:,} of {3:,} demand points, with a weight "
                "of {4} out of {5}. The mean trip is {6} {7} and the longest {8}.",
                len(names),
                len(study.sites),
                len(set(plan.demand)),
                len(study.demand),
                charts.rounded(weights.sum()),
                charts.rounded(problem.weights.sum()),
                charts.rounded(trips @ weights / (weights.sum() or 1)),
                unit,
                charts.rounded(trips.max(initial=0)),
            )
        )
        if study.travel.located:
            shown = {tr("Open sites"): layers["OUTPUT"](), tr("Candidates"): study.sites.backdrop(~plan.open_sites)}
            if len(plan.demand) <= 5000:
                shown[tr("Flows")] = layers["OUTPUT_FLOWS"]()
            page.map(tr("Who is served where"), shown | {tr("Demand"): _served(study, plan, as_points=True)})
        page.chart(tr("Load by site"), charts.bars(names, totals["load"]))
        page.chart(tr("Weight by length of trip"), charts.histogram(trips, weights))
        headings = (
            tr("Site"),
            tr("Load"),
            tr("Capacity"),
            tr("Share used"),
            tr("Weight"),
            tr("Mean travel"),
            tr("Longest travel"),
        )
        page.table(tr("Open sites"), list(zip(headings, (names, *totals.values()), strict=True)))


def _warn_of_idle_settings(inputs: Inputs, problem: Problem) -> None:
    """Settings that are valid, but give an answer that is seldom what was meant."""
    priced = problem.opening_costs.any()
    if problem.budget < math.inf and not priced:
        inputs.log.warn(tr("There is a budget but no opening cost, so the budget limits nothing."))
    limited = problem.max_sites or (priced and (problem.goal == Goal.LEAST_TRAVEL or problem.budget < math.inf))
    if problem.goal != Goal.COVER_ALL and not limited:
        inputs.log.warn(tr("Nothing limits the number of sites, so every useful one is opened. Set FACILITIES."))
    if problem.goal >= Goal.COVER_ALL and problem.max_travel == math.inf:
        inputs.log.warn(tr("There is no travel limit, so a site covers all that it has a route from. Set MAX_TRAVEL."))


def _totals(study: Study, plan: Solution) -> dict[str, np.ndarray]:
    problem, count = study.problem, len(study.sites)
    trips, weights = problem.travel[plan.demand, plan.sites], problem.weights[plan.demand] * plan.shares
    load, weight, travelled = (
        np.bincount(plan.sites, part, count).astype(float)
        for part in (problem.loads[plan.demand] * plan.shares, weights, weights * trips)
    )
    capacity, longest = np.where(problem.capacities < math.inf, problem.capacities, math.nan), np.full(count, math.nan)
    np.fmax.at(longest, plan.sites, trips)
    with np.errstate(invalid="ignore"):
        columns = {"load": load, "capacity": capacity, "utilisation": load / capacity, "weight": weight}
        columns |= {"mean_travel": travelled / weight, "max_travel": longest}
    return {name: values[plan.open_sites] for name, values in columns.items()}


def _look(study: Study, plan: Solution) -> styles.Style:
    return styles.labelled(styles.classed_markers("id", study.sites.classes(plan.open_sites), 4.2, "square"), "id")


def _flows(study: Study, plan: Solution) -> Vector:
    problem, trips = study.problem, study.problem.travel[plan.demand, plan.sites]
    amounts, costs = problem.loads[plan.demand] * plan.shares, problem.weights[plan.demand] * plan.shares * trips
    style = styles.flows(amounts, "to_id", study.sites.classes(plan.open_sites), 1.2 if len(trips) < 500 else 0.4)
    return study.travel.flows((study.demand, plan.demand), (study.sites, plan.sites), amounts, trips, costs, style)


def _served(study: Study, plan: Solution, as_points: bool = False) -> Vector:
    """Demand that is split gets the site of its largest share."""
    site, order = np.full(len(study.demand), -1), np.argsort(plan.shares, kind="stable")
    site[plan.demand[order]] = plan.sites[order]
    columns = {
        "site_id": np.ma.array(study.sites.ids[site], mask=site < 0),
        "travel": np.where(site < 0, math.nan, study.problem.travel[np.arange(len(site)), site]),
    }
    classes = study.sites.classes(plan.open_sites)
    style = styles.by_class(
        "site_id", classes, 1.8 if len(site) < 3000 else 0.8, tr("Not covered") * bool((site < 0).any())
    )
    return study.demand.as_points(columns, site > -2, style) if as_points else study.demand.extended(columns, style)
