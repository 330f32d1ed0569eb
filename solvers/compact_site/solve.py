"""`solve` finds the best sites and their alternatives, by the method that the options name."""

import threading
from dataclasses import replace

import numpy as np

from ..core.errors import InputError, NoPlanError, OutOfTimeError
from ..core.language import tr
from ..core.options import Options
from ..core.result import Result, gap_percent
from ..core.run import Listener, Run
from . import infeasibility, joint, one_site, regions, strips
from .alternatives import find_alternatives
from .problem import Problem, Site, Solution
from .ranges import whole_range
from .scores import Scores
from .separation import surroundings
from .tuning import FIRST_SITE_SHARE, JOINT_SHARE, LEAST_REPACKING_SECONDS
from .verify import verify

METHODS = one_site.METHODS
"""0 is automatic, 1 the paper's MILP and 2 its search from each top cell."""
MILP = 1


def solve(
    problem: Problem,
    options: Options | None = None,
    listener: Listener | None = None,
    *,
    initial: Solution | None = None,
    stop: threading.Event | None = None,
) -> Result[Solution]:
    """The best sites, verified, with a bound on the first site's objective or, if they are joint, on their sum.

    listener: is told of progress and warnings.
    initial: a solution to start from, of which the cells count: those of the first site, or of all if they are joint.
    stop: once this is set, the best plan so far is returned.

    Raises `NoPlanError` where it is proven that there is no plan, and `OutOfTimeError` where none was found in time.
    """
    run = Run(options or Options(), listener, stop=stop)
    run.method(METHODS)
    start = None if initial is None else _initial_cells(problem, initial)
    scores = Scores(problem)
    with run.on_cluster("compact_site", used=run.options.method != MILP):
        is_joint = problem.joint and problem.sites > 1
        sites = (_joint_sites if is_joint else _sites_one_by_one)(problem, scores, run, start)
        alternatives = find_alternatives(problem, scores, sites[0], run) if problem.alternatives else []
    objective = sum(site.objective for site in sites) if is_joint else sites[0].objective
    result = run.result(Solution(tuple(sites), tuple(alternatives)), objective)
    verify(problem, result)
    return result


def warm_up(options: Options) -> None:
    """Load or compile a method's kernels, on a tiny case."""
    factor = np.arange(30.0).reshape(5, 6) * 7 % 11
    problem = Problem((factor,), (1.0,), factor < 10, 5, 5, compactness=1.0)
    solve(problem, options)
    solve(replace(problem, include=np.array([[0, 0], [1, 1]])), options)
    if options.method == 0:  # A case this small is proven before it becomes a region.
        instance = Scores(problem).instance(problem.eligible, is_first=True)
        root = regions.Region(whole_range(instance))
        regions.relax_region(instance, root.narrowed(root.span, instance.rules) or root, instance.ceiling)
        narrow = Scores(replace(problem, min_bridge=2)).instance(problem.eligible, is_first=True)
        if states := strips.states_for(narrow):
            strips.search_strip(narrow, states, root, 0.0, narrow.ceiling)


def _initial_cells(problem: Problem, initial: Solution) -> list[np.ndarray]:
    plan = [np.asarray(site.cells) for site in initial.sites]
    for cells in plan or [np.zeros(0)]:
        is_list = cells.ndim == 2 and cells.shape[1] == 2 and cells.dtype.kind in "iu"
        if not is_list or not ((cells >= 0) & (cells < problem.eligible.shape)).all():
            raise InputError(
                tr(
                    "The initial plan must have sites whose cells lie in {0} rows and {1} columns.",
                    *problem.eligible.shape,
                )
            )
    return [cells.astype(np.int64) for cells in plan]


def _joint_sites(problem: Problem, scores: Scores, run: Run, start: list[np.ndarray] | None) -> list[Site]:
    run.magnitude = problem.sites * scores.instance(problem.eligible, is_first=False).magnitude
    part = run.part(JOINT_SHARE if problem.alternatives else 1.0, counts=True)
    plan = joint.find_sites(problem, scores, part, start)
    gap = gap_percent(part.best, part.bound_for(part.best), run.magnitude)
    return _ranked(problem, [scores.site(cells, gap) for cells in plan])


def _sites_one_by_one(problem: Problem, scores: Scores, run: Run, start: list[np.ndarray] | None) -> list[Site]:
    """Each next site is the best that is left."""
    allowed = problem.eligible
    sites: list[Site] = []
    for place in range(problem.sites):
        searches_left = problem.sites - place + (problem.alternatives > 0)
        try:
            if place == 0:
                site = _first_site(problem, scores, run, max(1 / searches_left, FIRST_SITE_SHARE), start)
            else:
                site = _next_site(problem, scores, run.part(1 / searches_left), allowed)
        except NoPlanError:
            if not sites:
                raise
            return _repacked(problem, scores, run, sites)
        except OutOfTimeError:
            if not sites:
                raise run.no_plan_yet() from None
            _warn_of_fewer(problem, run, len(sites), tr("the time ran out"))
            break
        sites.append(site)
        if place + 1 < problem.sites:
            allowed = allowed.copy()
            allowed[tuple(surroundings(problem, site.cells).T)] = False
    ranked = _ranked(problem, sites)
    if all(one is other for one, other in zip(ranked, sites, strict=True)):
        return sites
    # A search that stopped short was beaten by a later one, whose own bound holds only in its own place.
    return _with_common_bound(problem, scores, run, ranked)


def _first_site(problem: Problem, scores: Scores, run: Run, share: float, start: list[np.ndarray] | None) -> Site:
    instance = scores.instance(problem.eligible, is_first=True)
    run.magnitude = instance.magnitude
    part = run.part(share, counts=True)
    return _site(problem, scores, part, one_site.find_site(instance, part, start[0] if start else None))


def _next_site(problem: Problem, scores: Scores, run: Run, allowed: np.ndarray) -> Site:
    return _site(problem, scores, run, one_site.find_site(scores.instance(allowed, is_first=False), run))


def _site(problem: Problem, scores: Scores, run: Run, found: one_site.Found) -> Site:
    if found.cells is None:
        raise infeasibility.no_site(problem) if found.is_proven else run.no_plan_yet()
    return scores.site(found.cells, gap_percent(found.value, found.bound, run.magnitude))


def _repacked(problem: Problem, scores: Scores, run: Run, sites: list[Site]) -> list[Site]:
    """Where the sites so far leave no room for another, more may fit if they are chosen together."""
    repacking = run.part(run.share_of(max(run.seconds, LEAST_REPACKING_SECONDS)))
    plan = None
    cause = None
    for count in range(len(sites) + 1, problem.sites + 1):
        try:
            plan = joint.find_sites(
                replace(problem, sites=count), scores, repacking.part(1 / 2 if count < problem.sites else 1)
            )
        except NoPlanError:
            cause = tr("no room is left for another")
            break
        except OutOfTimeError:
            cause = tr("no room is left beside them, though more may fit if they are chosen together")
            break
    if plan is None:
        sites = _ranked(problem, sites)
    else:
        run.warn(
            tr(
                "Taken one by one, the best sites leave room for only {0}. So {1} were chosen together, and the "
                "first is not the best single site.",
                len(sites),
                len(plan),
            )
        )
        sites = _with_common_bound(problem, scores, run, _ranked(problem, [scores.site(cells, 0.0) for cells in plan]))
    if cause:
        _warn_of_fewer(problem, run, len(sites), cause)
    return sites


def _with_common_bound(problem: Problem, scores: Scores, run: Run, sites: list[Site]) -> list[Site]:
    """Gaps against a bound that holds whatever the order: the first search's, unless that had cells to include."""
    later = scores.instance(problem.eligible, is_first=False).floor if len(problem.include) else run.bound
    bounds = [run.bound] + [later] * (len(sites) - 1)
    return [
        replace(site, gap=gap_percent(site.objective, bound, run.magnitude))
        for site, bound in zip(sites, bounds, strict=True)
    ]


def _warn_of_fewer(problem: Problem, run: Run, placed: int, cause: str) -> None:
    run.warn(tr("Only {0} of the {1} sites could be placed: {2}.", placed, problem.sites, cause))


def _ranked(problem: Problem, sites: list[Site]) -> list[Site]:
    """Best first, but the site that holds the included cells stays ahead of all."""
    fixed = 1 if len(problem.include) else 0
    return sites[:fixed] + sorted(sites[fixed:], key=lambda site: site.objective)
