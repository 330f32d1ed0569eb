"""The shortest longest trip (the p-centre problem), by probing radii.

    min  R   s.t.  some plan serves every demand point within R

A *probe* asks that of one radius. A plan lowers the best value, and a proof that there is none raises the bound to the
next greater travel. Near the optimum a probe may stay undecided. So two sides close in on it, one looking for plans
from above and one for proofs from below. A side that fails steps back towards its own end, and tries harder.

Where one number limits the sites and no capacity binds, a probe is a set cover. Otherwise it is the whole search, once
the cover has given a first bound.

With many points, a probe covers only some of them. What is impossible for those is impossible for all. Where its cover
misses others, the worst are added and it tries again (Contardo, Iori and Kramer, "A scalable exact algorithm for the
vertex p-center problem", 2019).
"""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..core.options import ANY_PLAN
from ..core.parallel.threads import spread
from ..core.run import Run
from ..core.search.incumbent import Incumbent
from ..core.tolerances import ACCEPTED_EXCESS, LIMIT_SLACK
from . import tuning
from .branch_and_bound import minimise
from .covering.set_cover import SetCover, reach_within
from .instance import make_instance
from .milp import PairModel
from .neighbours import nearest_among, nearest_usable
from .objective import Objective, keeps_limits, to_nearest, without_idle_sites
from .problem import Problem, Solution
from .radii import Radii, first_points
from .relaxation import root_node

FIRST_REACH = 0.5
"""A side begins by probing the middle of the gap."""


@dataclass
class Side:
    """One of the two that close in."""

    wants_plans: bool
    """Or else proofs."""
    reach: float = FIRST_REACH
    """How far from its own end its next radius lies, as a share of the gap."""
    failures: int = 0
    turns: int = 0


Probe = Callable[[float, Side, Run], bool]
"""Offers the plans that it finds in the run's time, and says whether it proved that none is within the radius."""


def evaluate(problem: Problem, plan: Solution) -> tuple[Solution, float]:
    """The plan with its idle sites closed, and its longest trip. That is infinite where it breaks a rule."""
    plan = without_idle_sites(problem, plan)
    travel = problem.trips.between(plan.demand, plan.sites)
    serves_all = (np.bincount(plan.demand, plan.shares, problem.point_count) >= 1 - ACCEPTED_EXCESS).all()
    return plan, float(travel.max()) if serves_all and keeps_limits(problem, plan, travel) else math.inf


def shortest_longest_trip(problem: Problem, incumbent: Incumbent[Solution]) -> None:
    """Leaves the best plan in the incumbent, and the bound in its run. That is infinite where no plan exists."""
    run = incumbent.run
    plain = _as_plain_cover(problem)
    is_plain = plain is problem
    run.improve(bound=float(nearest_usable(problem)[1].max()))
    covering = incumbent if is_plain else Incumbent(run.part(tuning.UNCAPACITATED_SHARE), partial(evaluate, plain))
    covering.offer(_farthest_first(plain))
    radii = Radii(plain, covering.run, first_points(plain, covering.plan))
    covering.run.improve(bound=float(nearest_usable(plain)[1].max()))
    _close_in(covering.run, radii, _CoverProbe(plain, radii, covering))
    if not is_plain:
        run.improve(bound=covering.run.bound)
        incumbent.offer(covering.plan)
        _close_in(run, Radii(problem, run), partial(_any_plan, problem, incumbent, minimise), is_dear=True)


def _as_plain_cover(problem: Problem) -> Problem:
    """Without the rules that `SetCover` does not know, which is a relaxation. The same object if it has none."""
    if problem.limits_loads or problem.max_changes is not None:
        problem = replace(problem, capacity=math.inf, min_load=0.0, max_changes=None)
    if _count_binds(problem) and _budget_binds(problem):
        problem = replace(problem, budget=math.inf)
    return problem


def by_full_models(problem: Problem, incumbent: Incumbent[Solution]) -> None:
    """The same, with the full MILP as each probe."""

    def solve_model(objective: Objective, found: Incumbent[Solution], first_sites: object) -> None:
        instance = make_instance(objective)
        found.run.improve(bound=PairModel(instance, root_node(instance), instance.pairs).solve(found, found.run).bound)

    run = incumbent.run
    run.improve(bound=float(nearest_usable(problem)[1].max()))
    _close_in(run, Radii(problem, run), partial(_any_plan, problem, incumbent, solve_model))


def _count_binds(problem: Problem) -> bool:
    return problem.most_sites < problem.site_count


def _budget_binds(problem: Problem) -> bool:
    return bool(problem.budget * LIMIT_SLACK < problem.opening_costs.sum())


def _limited(problem: Problem) -> tuple[np.ndarray, float]:
    """What each site counts against the limit on the sites, and that limit."""
    if _budget_binds(problem) and not _count_binds(problem):
        return problem.opening_costs, problem.budget * LIMIT_SLACK
    return np.ones(problem.site_count), float(problem.most_sites)


def _farthest_first(problem: Problem) -> Solution:
    """Open the site nearest to the worst-served point, while the limit allows (Gonzalez, 1985)."""
    cost, limit = _limited(problem)
    if cost.sum() <= limit:
        return to_nearest(problem, np.ones(len(cost), bool))
    opened = problem.required_sites
    everyone = np.arange(problem.point_count)
    trips = nearest_among(problem.trips, np.flatnonzero(opened))[1]
    while True:
        worst = int(trips.argmax())
        is_allowed = (cost <= limit - cost @ opened) & ~problem.barred_sites
        travel = np.where(is_allowed, problem.trips.block(np.array([worst]))[0], math.inf)
        site = int(travel.argmin())
        if travel[site] >= trips[worst]:
            return to_nearest(problem, opened)
        opened[site] = True
        trips = np.minimum(trips, problem.trips.between(everyone, np.array(site)))


def _close_in(run: Run, radii: Radii, probe: Probe, is_dear: bool = False) -> None:
    """A first plan is looked for at growing radii or, where a probe that fails `is_dear`, at the widest."""

    def is_over() -> bool:
        return run.finished or run.bound == math.inf

    def take_turn(side: Side, radius: float, seconds: float) -> None:
        if probe(radius, side, run.until_proven(run.share_of(seconds), threads=1)):
            run.improve(bound=radii.above(radius))
        elif run.best > radius * LIMIT_SLACK:
            side.reach /= 2
            side.failures += 1
        else:
            side.reach = min(FIRST_REACH, tuning.REACH_GROWTH * side.reach)

    def work(sides: list[Side]) -> None:
        while not is_over():
            side = min(sides, key=lambda side: side.failures + side.turns / tuning.TURNS_PER_FAILURE)
            side.turns += 1
            top = max(run.bound, min(run.cutoff, run.best / LIMIT_SLACK**2))
            step = side.reach * (top - run.bound)
            take_turn(side, top - step if side.wants_plans else run.bound + step, _seconds(side))

    first = Side(wants_plans=True)
    radius = radii.widest if is_dear else run.bound
    while run.best == math.inf and run.bound < math.inf and run.remaining:
        radius = min(radii.widest, tuning.RADIUS_GROWTH * max(radius, run.bound) or radii.widest)
        take_turn(first, radius, math.inf if radius == radii.widest else _seconds(first))
    sides = [Side(wants_plans=True), Side(wants_plans=False)]
    spread(work, [sides] if run.options.workers == 1 else [sides[:1], sides[1:]], run.options.workers)


def _effort(side: Side) -> float:
    return tuning.PROBE_GROWTH ** min(side.failures, tuning.MOST_PROBE_GROWTHS)


def _seconds(side: Side) -> float:
    return tuning.FIRST_PROBE_SECONDS * _effort(side)


class _CoverProbe:
    """Whether the cheapest cover within the radius keeps to the limit on the sites."""

    def __init__(self, problem: Problem, radii: Radii, incumbent: Incumbent[Solution]) -> None:
        self._problem = problem
        self._radii = radii
        self._incumbent = incumbent
        self._cost, self._limit = _limited(problem)
        self._seeds = np.random.default_rng(incumbent.run.options.seed)
        self._lock = threading.Lock()

    def __call__(self, radius: float, side: Side, timed: Run) -> bool:
        run = self._incumbent.run
        with self._lock:
            generator = np.random.default_rng(self._seeds.integers(2**63))
        while True:
            reach = reach_within(self._radii.neighbours, radius, self._problem.site_count)
            if not np.diff(reach.indptr).all():
                return True
            cover = SetCover(reach, self._cost, self._problem.required_sites, generator)
            self._decide(cover, radius, side, timed)
            if cover.cost > self._limit:
                return cover.bound > self._limit
            self._incumbent.offer(to_nearest(self._problem, cover.opened))
            if run.best <= radius * LIMIT_SLACK or run.finished:
                return False
            self._radii.add_missed(cover.opened, radius, generator)

    def _decide(self, cover: SetCover, radius: float, side: Side, timed: Run) -> None:
        """Work on the cover, as suits the side, until its cost or its bound answers the probe."""
        run = self._incumbent.run
        limit = self._limit

        def is_decided() -> bool:
            is_overtaken = run.best <= radius or run.bound > radius or run.finished
            return cover.cost <= limit or cover.bound > limit or is_overtaken

        cover.first_pass(run, is_decided, limit)
        allowed = tuning.FIRST_PROBE_WORK * _effort(side)
        while side.wants_plans and cover.search_work < allowed and not is_decided():
            cover.search(enough=limit)
        is_hopeful = not side.wants_plans
        while is_hopeful and not is_decided():
            is_hopeful = cover.likely_bound > limit + 1 and cover.tighten(run, limit)
        if run.best == math.inf or (not side.wants_plans and side.failures >= tuning.FAILURES_BEFORE_MIP):
            for part in cover.open_parts:
                if not is_decided() and timed.remaining:
                    part.solve(timed, at_most=cover.allowance(part, limit))


def _any_plan(
    problem: Problem,
    incumbent: Incumbent[Solution],
    method: Callable[..., object],
    radius: float,
    side: Side,
    timed: Run,
) -> bool:
    """Serve all within the radius by the method, which stops at its first plan.

    Proofs come soonest from counting the sites, and plans from an objective of travel, which leads sites to the demand.
    """
    points = problem.point_count
    site_cost = _limited(problem)[0]
    rate = np.zeros(points)
    if side.wants_plans:
        site_cost = 0 * site_cost
        rate = problem.loads + tuning.LEAST_SIZE * (problem.loads.mean() or 1)
    objective = Objective(replace(problem, max_travel=radius), site_cost, rate, np.full(points, math.inf))
    found = Incumbent(timed.part(1.0, gap=ANY_PLAN), objective.evaluate)
    found.run.improve(bound=0.0)
    plan = incumbent.plan
    method(objective, found, first_sites=plan.open_sites if plan and side.wants_plans else None)
    incumbent.offer(found.plan)
    return found.run.bound == math.inf
