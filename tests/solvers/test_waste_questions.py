"""Barred sites, changes, today's cost, regrets and binding limits of waste networks, against enumeration."""

import math
from dataclasses import replace

import numpy as np
import pytest
from question_oracle import check_answers
from small_cases import small_waste_network as small
from waste_oracle import choices, cost_with, flags, values_by_places, with_revenue

from allocus.benchmarks import waste_network as cases
from allocus.solvers.core.errors import InputError, NoPlanError, VerificationError
from allocus.solvers.core.options import Options
from allocus.solvers.core.questions import NO_SITE, Questions
from allocus.solvers.waste_network import tuning
from allocus.solvers.waste_network.problem import Landfills, Problem
from allocus.solvers.waste_network.solve import solve
from allocus.solvers.waste_network.verify import verify

EXACT = Options(gap=0, threads=1, time_limit=60)
THREE_TIPS = Problem(np.array([10.0]), np.array([[1.0, 3, 7]]), np.zeros((0, 3)), Landfills(3, ids="abc"))


def with_rules(problem, seed):
    """Some sites are barred and some are today's, and two cases in three limit the changes."""
    random = np.random.default_rng([seed, 1])
    kinds = {}
    for name in ("stations", "plants", "landfills"):
        sites = getattr(problem, name)
        barred = (random.random(sites.count) < 0.15) & ~np.full(sites.count, sites.required)
        kinds[name] = replace(sites, barred=barred, current=random.random(sites.count) < 0.5)
    return replace(problem, **kinds, max_changes=int(random.integers(0, 4)) if seed % 3 else None)


def todays_cost(problem):
    today = flags(problem, "current") | flags(problem, "required")
    costs = [cost_with(problem, choice) for choice in choices(problem) if ((choice >= 0) == today).all()]
    return min(costs, default=math.inf) if today.any() else math.inf


def test_todays_cost_and_the_regrets_equal_enumeration():
    seen = set()
    for seed in range(24):
        problem = with_rules(with_revenue(small(seed)) if seed % 4 == 0 else small(seed), seed)
        values = values_by_places(problem)
        options = replace(EXACT, threads=1 + seed % 2)
        if not values:
            with pytest.raises(NoPlanError):
                solve(Questions(problem, regrets=True), options)
            continue
        result = solve(Questions(problem, regrets=True, binding=True), options)
        free = ~flags(problem, "required") & ~flags(problem, "barred")
        check_answers(result, result.solution.open_places, free, values)
        assert (result.today.objective if result.today else math.inf) == pytest.approx(todays_cost(problem)), seed
        seen |= {"today" if result.today else "no today", *(limit.limit for limit in result.binding)}
    assert {"today", "no today", "Number of changes"} <= seen


@pytest.mark.parametrize("method", [1, 2])
def test_the_papers_methods_keep_the_rules(method):
    for seed in range(20):
        problem = replace(with_rules(small(seed), seed), starts=2)
        if values := values_by_places(problem):
            result = solve(problem, replace(EXACT, method=method))
            best = min(values.values())
            assert result.bound - 1e-4 <= best <= result.objective + 1e-4, seed
            assert method == 2 or result.objective == pytest.approx(best), seed


@pytest.mark.parametrize("changes", [5, 8])
def test_limited_changes_equal_the_plain_model_where_the_search_must_branch(changes, monkeypatch):
    monkeypatch.setattr(tuning, "LEAST_MERGING", 1)
    for seed in range(3):
        problem = replace(with_rules(cases.problem(6, seed, 8), seed), max_changes=changes)
        plain = solve(problem, replace(EXACT, method=1)).objective
        result = solve(problem, EXACT)
        assert (result.objective, result.bound) == pytest.approx((plain, plain), rel=1e-7)


def test_a_saving_lies_between_those_of_a_little_more_and_a_little_less_room():
    step = 1e-3
    savings = []
    for seed in range(30):
        problem = small(seed)
        try:
            result = solve(Questions(problem, binding=True), EXACT)
        except NoPlanError:
            continue
        plan = result.solution
        choice = np.where(plan.open_places, problem.by_place(0, plan.technologies, 0), -1).astype(int)
        tips = problem.landfills
        for limit in result.binding:
            if limit.site == NO_SITE or problem.kinds[limit.site] != 2:
                continue
            name, sign = ("maximum", 1) if limit.limit == "Capacity" else ("minimum", -1)
            eased = sign * step * (np.flatnonzero(problem.kinds == 2) == limit.site)
            more, less = (
                cost_with(replace(problem, landfills=replace(tips, **{name: getattr(tips, name) + by})), choice)
                for by in (eased, -eased)
            )
            assert (result.objective - more) / step - 0.01 <= limit.saving <= (less - result.objective) / step + 0.01
            savings.append(limit.saving)
    assert np.count_nonzero(savings) >= 5


def test_the_count_of_landfills_and_the_travel_limit_are_listed_where_they_bind():
    """The second town would take the free tip at 6 km, but must pay 9 at the near one."""
    tips = Landfills(3, cost=np.array([0.0, 9, 50]), most=2)
    problem = Problem(np.ones(2), np.array([[1.0, 9, 9], [6, 1, 2]]), np.zeros((0, 3)), tips, max_travel=5)
    limits = solve(Questions(problem, binding=True), EXACT).binding
    assert [(limit.limit, limit.amount) for limit in limits] == [
        ("Number of landfills", 2),
        ("Travel limit for collection", 5),
    ]
    assert solve(Questions(replace(problem, max_travel=7), binding=True), EXACT).binding == ()


def test_verify_refuses_a_barred_site_and_too_many_changes():
    result = replace(solve(THREE_TIPS, EXACT), certificate=None)
    with pytest.raises(VerificationError, match="No barred site is open"):
        verify(replace(THREE_TIPS, landfills=Landfills(3, barred=np.arange(3) == 0)), result)
    with pytest.raises(VerificationError, match="No more sites open or close"):
        verify(replace(THREE_TIPS, landfills=Landfills(3, current=np.arange(3) == 1), max_changes=1), result)


@pytest.mark.parametrize(
    ("rules", "error", "message"),
    [
        ({"barred": np.arange(3) == 1, "required": True}, InputError, 'Landfill "b" is both required and barred'),
        ({"barred": True}, NoPlanError, "No landfill may be open, but at least 10 of waste"),
        ({"maximum": 4.0, "barred": np.arange(3) == 0}, NoPlanError, r"may be open \(2\) take only 8"),
        ({"maximum": 4.0}, NoPlanError, "The limit on changes is 2"),
    ],
)
def test_rules_that_allow_no_plan_are_named(rules, error, message):
    with pytest.raises(error, match=message):
        solve(replace(THREE_TIPS, landfills=Landfills(3, ids="abc", **rules), max_changes=2), EXACT)
