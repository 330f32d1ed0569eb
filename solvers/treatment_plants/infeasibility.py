"""Why there is no plan."""

import math

import numpy as np

from ..core.errors import NoPlanError, figure
from ..core.language import tr
from ..core.names import listed
from ..core.tolerances import LIMIT_SLACK
from ..core.travel_forms import within_limit
from .instance import Instance, largest_capacity
from .problem import Problem


def check(problem: Problem, instance: Instance) -> None:
    """Raise `NoPlanError` for the causes that arithmetic finds."""
    problem.rules.check(problem.site)
    largest = largest_capacity(instance.offered, problem.tier_capacity)
    for site in np.flatnonzero(instance.required & (largest < 0)).tolist():
        raise NoPlanError(tr("{0} is required, but no tier is offered there.", problem.site(site)))
    if (largest < 0).all():
        raise NoPlanError(tr("No plant can be built: each candidate is barred or has no tier."))
    for source in np.flatnonzero(np.isinf(instance.transport).all(axis=1)).tolist():
        name = problem.source(source)
        travel = np.where(largest >= 0, problem.travel[source], math.inf)
        if travel.min() == math.inf and np.isfinite(problem.travel[source, problem.rules.barred]).any():
            raise NoPlanError(tr("{0} has a route only to candidates that may not open.", name))
        if travel.min() == math.inf:
            raise NoPlanError(
                tr("{0} has no route to any candidate that has a tier. Check the roads or the table.", name)
            )
        if travel.min() > problem.max_travel * LIMIT_SLACK:
            raise NoPlanError(
                tr(
                    "{0} is {1} from its nearest candidate, {2}, beyond the travel limit of {3}.",
                    name,
                    figure(travel.min()),
                    listed(problem.site_ids, [int(travel.argmin())]),
                    figure(problem.max_travel),
                )
            )
        reached = largest[within_limit(travel, problem.max_travel)].max()
        raise NoPlanError(
            tr(
                "{0} (flow {1}) is larger than the largest tier that it reaches ({2}). Add a larger tier or "
                "split the source.",
                name,
                figure(problem.flow[source]),
                figure(reached),
            )
        )
    if problem.flow.sum() > largest.clip(0).sum() * LIMIT_SLACK:
        raise NoPlanError(
            tr(
                "The flow is {0} in all, but the largest tiers at the {1} candidates hold only {2}. Add "
                "candidates or a larger tier.",
                figure(problem.flow.sum()),
                int((largest >= 0).sum()),
                figure(largest.clip(0).sum()),
            )
        )
    if instance.max_changes < math.inf:
        _check_changes(problem, instance, largest)


def _check_changes(problem: Problem, instance: Instance, largest: np.ndarray) -> None:
    """`largest` is each site's largest capacity, or −1 where it has no tier."""
    closing = int((instance.today & (largest < 0)).sum())
    if closing > instance.max_changes:
        cause = tr(
            "Sites that are open today must close where they are barred or have no tier. There are {0:,}, and the "
            "limit on changes is {1:,}.",
            closing,
            problem.max_changes,
        )
        raise NoPlanError(cause)
    new = np.sort(largest[~instance.today])[::-1][: int(instance.max_changes) - closing]
    most = largest[instance.today].clip(0).sum() + new.clip(0).sum()
    if problem.flow.sum() > most * LIMIT_SLACK:
        cause = tr(
            "The flow is {0} in all, but with the number of changes at {1:,} the plants can hold only {2}. Allow more "
            "changes or add a larger tier.",
            figure(problem.flow.sum()),
            problem.max_changes,
            figure(most),
        )
        raise NoPlanError(cause)


def blame_packing(problem: Problem) -> NoPlanError:
    """For a problem that only the search found impossible."""
    if problem.rules.change_row() is not None:
        cause = tr(
            "With the number of changes at {0:,}, the sources cannot all reach a plant and fit whole into it. Allow "
            "more changes or add a larger tier.",
            problem.max_changes,
        )
        return NoPlanError(cause)
    largest = int(problem.flow.argmax())
    return NoPlanError(
        tr(
            "The sources cannot be fitted whole into the plants that they reach. {0} has the most flow, "
            "{1}, and the largest tier holds {2}. Add candidates or a larger tier.",
            problem.source(largest),
            figure(problem.flow[largest]),
            figure(problem.tier_capacity.max()),
        )
    )
