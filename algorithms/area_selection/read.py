"""From the dialog's layers and numbers to an area-selection problem."""

from dataclasses import replace

import numpy as np

from ...solvers.area_selection.problem import Goal, Problem
from ...solvers.core.errors import InputError, figure
from ...solvers.core.language import tr
from ...solvers.core.names import listed
from ..engine.session import Engine
from ..framework.inputs import Inputs
from .read_cells import read_cells
from .read_marxan import read_marxan
from .read_polygons import read_polygons
from .study import Study
from .targets import read_targets


def read(inputs: Inputs, engine: Engine) -> Study:
    """The units come from one of three sources. The targets and the goal are common to all."""
    goal = Goal(inputs.choice("GOAL"))
    if goal == Goal.LEAST_SHORTFALL and not inputs.given("BUDGET"):
        raise InputError(tr("{0} is missing.", inputs.label("BUDGET")))
    if goal == Goal.LEAST_COST and inputs.given("BUDGET"):
        raise InputError(
            tr(
                "{0} has no meaning under the goal of least cost. Leave it empty, or change {1}.",
                inputs.label("BUDGET"),
                inputs.label("GOAL"),
            )
        )
    study = _units(inputs, engine)
    problem = study.problem
    totals = problem.held()
    targets, weights, labels = read_targets(inputs, study, totals)
    if goal == Goal.LEAST_COST and (weights != 1).any():
        inputs.log.warn(tr("The weights are not used: under the goal of least cost, every target is met."))
    if not totals.all():
        absent = listed(problem.feature_names, np.flatnonzero(totals == 0))
        inputs.log.warn(tr("Features of which no unit holds any: {0}.", absent))
    boundary_cost = inputs.number("BOUNDARY_COST") if inputs.given("BOUNDARY_COST") else problem.boundary_cost
    connected = inputs.flag("CONNECTED")
    if problem.boundaries is None and (boundary_cost or connected):
        name = inputs.label("CONNECTED" if connected else "BOUNDARY_COST")
        raise InputError(tr("{0} needs the Marxan project's boundary file (BOUNDNAME), and it has none.", name))
    counts = (len(problem.cost), len(totals), len(problem.locked_in), len(problem.locked_out))
    inputs.log.note(tr("Units: {0:,}. Features: {1:,}. Locked in: {2:,}. Locked out: {3:,}.", *counts))
    problem = replace(
        problem,
        targets=targets,
        weights=weights,
        goal=goal,
        budget=inputs.limit("BUDGET"),
        boundary_cost=boundary_cost,
        connected=connected,
    )
    _warn_of_heavy_boundary(inputs, problem)
    return replace(study, problem=problem, labels=labels)


def _warn_of_heavy_boundary(inputs: Inputs, problem: Problem) -> None:
    """A boundary cost that suits costs in money, as a Marxan project's does, swamps shortfalls of at most 1."""
    if problem.goal != Goal.LEAST_SHORTFALL or problem.boundaries is None:
        return
    outline = (2 * problem.boundaries.shared.sum() + problem.boundaries.exposed.sum()) / len(problem.cost)
    if problem.boundary_cost * outline > np.sum(problem.weights):
        inputs.log.warn(
            tr(
                "At a boundary cost of {0}, the outline of one unit counts for more than missing every target. "
                "Lower {1}, or raise the weights.",
                figure(problem.boundary_cost),
                inputs.label("BOUNDARY_COST"),
            )
        )


def _units(inputs: Inputs, engine: Engine) -> Study:
    if inputs.given("MARXAN"):
        return read_marxan(inputs)
    if inputs.given("COST_RASTER"):
        return read_cells(inputs)
    if inputs.given("UNITS"):
        return read_polygons(inputs, engine)
    raise InputError(tr("Give {0}, {1} or {2}.", *map(inputs.label, ("UNITS", "COST_RASTER", "MARXAN"))))
