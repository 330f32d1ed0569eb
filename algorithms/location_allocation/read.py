"""From the dialog's layers to a location-allocation problem."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...solvers.core.errors import InputError
from ...solvers.core.language import tr
from ...solvers.core.travel_forms import SparseTravel
from ...solvers.location_allocation.problem import Decay, Goal, Problem
from ..engine.session import Engine
from ..framework.features import Features
from ..framework.inputs import Inputs
from ..travel.travel import Travel

FROM_THE_SITE = 1
"""The choice of `TRAVEL_DIRECTION`."""


@dataclass(frozen=True)
class Study:
    """The problem, and the layers that its plan is mapped on."""

    problem: Problem
    demand: Features
    sites: Features
    travel: Travel
    competitors: Features | None = None
    reverse: bool = False
    """Whether trips run from the site to the demand."""
    colours_travel: bool = False
    """Whether the demand's colours show its travel, and not its site."""


def read_study(inputs: Inputs, engine: Engine, max_sites: int | None) -> Study:
    """The columns are read and checked before the travel, which takes longest, so that their errors come at once."""
    demand = Features(inputs, "DEMAND", tr("Demand point"))
    sites = Features(inputs, "CANDIDATES", tr("Candidate"))
    competitors = Features(inputs, "COMPETITORS", tr("Competitor")) if inputs.given("COMPETITORS") else None
    problem = replace(_without_travel(inputs, demand, sites, competitors), max_sites=max_sites)
    if competitors is not None and inputs.given("TRAVEL_TABLE"):
        _require_different_ids(sites, competitors)
    travel = Travel(inputs, engine, [demand, sites] if competitors is None else [demand, sites, competitors])
    reverse = inputs.choice("TRAVEL_DIRECTION") == FROM_THE_SITE
    allow_far = not problem.must_serve.all()
    needs_every_pair = travel.roads and (problem.goal == Goal.MARKET_SHARE or problem.cover_times > 1)
    measure = travel.matrix if needs_every_pair else travel.on_demand
    problem = replace(problem, travel=measure(demand, sites, reverse, allow_far))
    if competitors is not None:
        problem = replace(problem, competitor_travel=travel.matrix(demand, competitors, reverse, allow_far))
    _warn_of_idle_settings(inputs, problem)
    return Study(problem, demand, sites, travel, competitors, reverse)


def _without_travel(inputs: Inputs, demand: Features, sites: Features, competitors: Features | None) -> Problem:
    """The problem with no route between any two places."""
    weight = demand.amounts("WEIGHT", tr("weight"), 1.0)
    load = demand.amounts("LOAD", tr("load"), math.nan)
    no_pairs = np.zeros(0, int)
    rival_attraction: np.ndarray | float = 1.0
    if competitors is not None:
        rival_attraction = competitors.amounts("COMPETITOR_ATTRACTION", tr("attraction"), 1.0)
    elif inputs.given("COMPETITOR_ATTRACTION"):
        raise InputError(tr("{0} is given, but no competitors are.", inputs.label("COMPETITOR_ATTRACTION")))
    return Problem(
        SparseTravel(no_pairs, no_pairs, np.zeros(0), (len(demand), len(sites))),
        goal=inputs.choice("GOAL"),
        weight=weight,
        load=np.where(np.isnan(load), weight, load),
        capacity=sites.amounts("CAPACITY", tr("capacity"), math.inf),
        opening_cost=sites.amounts("OPENING_COST", tr("opening cost"), 0.0),
        required=sites.flags("REQUIRED"),
        budget=inputs.limit("BUDGET"),
        max_travel=inputs.limit("MAX_TRAVEL"),
        single_source=inputs.flag("SINGLE_SOURCE"),
        demand_ids=demand.id_texts,
        site_ids=sites.id_texts,
        decay=inputs.choice("DECAY"),
        decay_rate=inputs.number("DECAY_RATE"),
        attraction=sites.amounts("ATTRACTION", tr("attraction"), 1.0),
        competitor_travel=None if competitors is None else np.broadcast_to(math.inf, (len(demand), len(competitors))),
        competitor_attraction=rival_attraction,
        cover_share=inputs.number("COVER_SHARE"),
        cover_times=inputs.count("COVER_TIMES"),
        demand_max_travel=_one_if_alike(demand.amounts("DEMAND_MAX_TRAVEL", tr("travel limit"), math.inf)),
        unserved_cost=_one_if_alike(
            demand.amounts("UNSERVED_COST", tr("cost of being left out"), math.inf, empty_is_usual=True)
        ),
        min_load=sites.amounts("MIN_LOAD", tr("least load"), 0.0),
        max_new_sites=inputs.optional_count("FACILITIES_NEW"),
        barred=sites.flags("BARRED"),
        current=sites.flags("CURRENT"),
        max_changes=inputs.optional_count("MAX_CHANGES"),
    )


def _one_if_alike(values: np.ndarray) -> np.ndarray | float:
    """Points that share a limit can be merged, which speeds up very large problems."""
    return float(values[0]) if (values == values[0]).all() else values


def _require_different_ids(sites: Features, competitors: Features) -> None:
    own = set(sites.id_texts)
    for index, text in enumerate(competitors.id_texts):
        if text in own:
            raise InputError(
                tr(
                    "{0} has the id of a candidate, so the travel table cannot tell them apart. Choose id fields "
                    "whose values differ.",
                    competitors.label(index),
                )
            )


def _warn_of_idle_settings(inputs: Inputs, problem: Problem) -> None:
    """Settings that are valid, but give an answer that is seldom what was meant."""
    priced = problem.opening_costs.any()
    if problem.budget < math.inf and not priced:
        inputs.log.warn(tr("There is a budget but no opening cost, so the budget limits nothing."))
    counts = (problem.max_sites, problem.max_new_sites, problem.max_changes)
    limited = any(count is not None for count in counts) or problem.has_min_loads
    limited = limited or bool(priced and (problem.goal == Goal.LEAST_TRAVEL or problem.budget < math.inf))
    if problem.goal != Goal.COVER_ALL and not limited:
        advice = tr("Set {0}.", inputs.label("FACILITIES"))
        inputs.log.warn(f"{tr('Nothing limits the number of sites, so every useful one is opened.')} {advice}")
    if problem.max_changes is not None and not problem.current_sites.any():
        text = tr("No site is open today or required, so {0} only limits how many open.", inputs.label("MAX_CHANGES"))
        inputs.log.warn(text)
    if problem.goal in (Goal.COVER_ALL, Goal.COVER_MOST) and (problem.travel_limits == math.inf).all():
        inputs.log.warn(tr("There is no travel limit, so a site covers all that it has a route from. Set one."))
    if problem.goal == Goal.MARKET_SHARE and problem.competitor_travel is None:
        inputs.log.warn(tr("There are no competitors, so any site wins the whole of each point that it reaches."))
    if problem.decay == Decay.LINEAR and problem.decay_rate != 1:
        inputs.log.warn(tr("{0} has no effect on linear decay.", inputs.label("DECAY_RATE")))
    if problem.max_new_sites is not None and (problem.current_sites & ~problem.required_sites).any():
        inputs.log.warn(
            tr(
                "{0} counts every open site that is not required, today's included. To add to today's sites, make "
                "them required.",
                inputs.label("FACILITIES_NEW"),
            )
        )
