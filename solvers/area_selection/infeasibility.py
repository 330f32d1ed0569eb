"""Why no selection exists, and which units no selection in one piece can hold."""

import numpy as np

from ..core.errors import NoPlanError, figure
from ..core.language import tr
from ..core.tolerances import LIMIT_SLACK
from .instance import OUT, Instance
from .problem import Goal, Problem

MOST_NAMED = 3
"""Of the features whose targets cannot be met."""


def usable_units(problem: Problem, instance: Instance) -> np.ndarray:
    """(units,): those that a selection may hold. Raises `NoPlanError` where a plain cause rules out every one."""
    is_allowed = ~problem.flags(problem.locked_out)
    if problem.goal == Goal.LEAST_COST:
        _check_targets(problem, is_allowed)
    else:
        spent = float(problem.cost[instance.required].sum(dtype=float))
        if spent > problem.budget * LIMIT_SLACK:
            cause = tr("The locked-in units cost {0}, and the budget is {1}.", figure(spent), figure(problem.budget))
            raise NoPlanError(cause)
        is_allowed &= instance.required | (problem.cost + spent <= problem.budget * LIMIT_SLACK)
    return _in_usable_regions(problem, instance, is_allowed) if problem.connected else is_allowed


def too_dear_to_join(problem: Problem) -> NoPlanError:
    """The one cause that only a search can prove."""
    return NoPlanError(
        tr("Joining the locked-in units in one piece costs more than the budget of {0}.", figure(problem.budget))
    )


def _check_targets(problem: Problem, is_allowed: np.ndarray) -> None:
    available = problem.held(is_allowed)
    locked_out = problem.held(~is_allowed)
    short = np.flatnonzero(available * LIMIT_SLACK < problem.targets).tolist()
    causes = [
        tr(
            "The target of {0} is {1}, but {2} is available and {3} is locked out.",
            problem.feature(feature),
            *(figure(amounts[feature]) for amounts in (problem.targets, available, locked_out)),
        )
        for feature in short[:MOST_NAMED]
    ]
    if len(short) > MOST_NAMED:
        causes.append(tr("Other targets that cannot be met: {0:,}.", len(short) - MOST_NAMED))
    if causes:
        raise NoPlanError(" ".join([*causes, tr("Lower the targets, or lock out less.")]))


def _in_usable_regions(problem: Problem, instance: Instance, is_allowed: np.ndarray) -> np.ndarray:
    """A region is a connected piece of the allowed units. One piece lies within a single region."""
    regions = instance.pieces(is_allowed)
    is_usable = np.ones(regions.max(initial=OUT) + 1, bool)
    required = np.flatnonzero(instance.required)
    if len(required):
        for other in required[regions[required] != regions[required[0]]][:1].tolist():
            if problem.goal == Goal.LEAST_SHORTFALL:
                open_regions = instance.pieces(~problem.flags(problem.locked_out))
                if open_regions[other] == open_regions[required[0]]:
                    raise too_dear_to_join(problem)
            raise NoPlanError(
                tr(
                    "{0} is locked in. {1} is too, but no chain of neighbours that may be selected joins them.",
                    problem.unit(int(required[0])),
                    problem.unit(other),
                )
            )
        is_usable = np.arange(len(is_usable)) == regions[required[0]]
    if problem.goal == Goal.LEAST_COST and problem.targets.any():
        is_enough = instance.held_by(regions) >= instance.need
        counts = np.where(is_usable, is_enough.sum(axis=1), -1)
        is_usable = counts == len(instance.need)
        if not is_usable.any():
            nearest = int(np.lexsort((np.bincount(regions[is_allowed]), counts))[-1])
            feature = int(is_enough[nearest].argmin())
            raise NoPlanError(
                tr(
                    "No one piece can meet every target. The target of {0} is {1}, but the best connected region "
                    "that may be used holds {2} of the {3} available. Lower the target, or allow several pieces.",
                    problem.feature(feature),
                    figure(problem.targets[feature]),
                    figure(problem.held(regions == nearest)[feature]),
                    figure(problem.held(is_allowed)[feature]),
                )
            )
    return np.asarray(np.append(is_usable, False)[regions])
