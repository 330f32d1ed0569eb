"""From the dialog's layers to a location-allocation problem."""

import math
from dataclasses import dataclass

import numpy as np

from ...solvers.core.language import tr
from ...solvers.location_allocation.problem import Goal, Problem
from ..engine.session import Engine
from ..framework.features import Features
from ..framework.inputs import Inputs
from ..travel.travel import Travel


@dataclass(frozen=True)
class Study:
    """The problem, and the layers that its plan is mapped on."""

    problem: Problem
    demand: Features
    sites: Features
    travel: Travel


def read_study(inputs: Inputs, engine: Engine) -> Study:
    """The columns are read before the travel, which takes longest, so that their errors come at once."""
    demand = Features(inputs, "DEMAND", tr("Demand point"))
    sites = Features(inputs, "CANDIDATES", tr("Candidate"))
    weight = demand.amounts("WEIGHT", tr("weight"), 1.0)
    load = demand.amounts("LOAD", tr("load"), math.nan)
    capacity = sites.amounts("CAPACITY", tr("capacity"), math.inf)
    opening_cost = sites.amounts("OPENING_COST", tr("opening cost"), 0.0)
    required = sites.flags("REQUIRED")
    travel = Travel(inputs, engine, [demand, sites])
    problem = Problem(
        travel.on_demand(demand, sites),
        goal=inputs.choice("GOAL"),
        weight=weight,
        load=np.where(np.isnan(load), weight, load),
        capacity=capacity,
        opening_cost=opening_cost,
        required=required,
        max_sites=inputs.optional_count("FACILITIES"),
        budget=inputs.limit("BUDGET"),
        max_travel=inputs.limit("MAX_TRAVEL"),
        single_source=inputs.flag("SINGLE_SOURCE"),
        demand_ids=demand.id_texts,
        site_ids=sites.id_texts,
    )
    _warn_of_idle_settings(inputs, problem)
    return Study(problem, demand, sites, travel)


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
