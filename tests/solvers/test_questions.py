"""The shared mechanism of the questions about a plan, on a family that is only a table of values."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
import pytest
from question_oracle import check_answers
from small_cases import stopped

from allocus.solvers.core.errors import InputError, NoPlanError, TooLargeError, VerificationError
from allocus.solvers.core.options import Options
from allocus.solvers.core.questions import Questions
from allocus.solvers.core.run import Run
from allocus.solvers.core.search.inquiry import Inquiry, answer
from allocus.solvers.core.site_rules import SiteRules

SITES = 5


@dataclass(frozen=True)
class Table:
    values: dict
    required: np.ndarray
    barred: np.ndarray
    current: np.ndarray
    max_changes: int | None

    @property
    def rules(self):
        return SiteRules.of(SITES, self.required, self.barred, self.current, self.max_changes)

    def allowed(self):
        today = self.required | self.current
        most = math.inf if self.max_changes is None else self.max_changes
        return {
            flags: value
            for flags, value in self.values.items()
            if (flags >= self.required).all() and not (flags & self.barred).any() and (flags != today).sum() <= most
        }


def solve(problem, options, listener=None, *, initial=None, stop=None):
    run = Run(options)
    allowed = problem.allowed()
    if not allowed:
        raise NoPlanError("The table has none.")
    flags = min(allowed, key=allowed.get)
    run.improve(allowed[flags], allowed[flags])
    return run.result(np.array(flags), allowed[flags])


def verify(problem, result):
    if tuple(result.solution) not in problem.allowed():
        raise VerificationError("rules")


class TableInquiry(Inquiry):
    def open_sites(self, plan):
        return plan


def table(seed):
    random = np.random.default_rng(seed)
    every = itertools.product((False, True), repeat=SITES)
    values = {flags: float(random.integers(10, 99)) for flags in every if random.random() < 0.7}
    required, barred, current = random.random((3, SITES)) < [[0.15], [0.15], [0.4]]
    return Table(values, required, barred & ~required, current, (None, 1, 2, 3)[seed % 4])


def answered(problem, solver=solve, **arguments):
    inquiry = TableInquiry(problem, problem.rules, solver, verify)
    return answer(inquiry, Questions(problem, regrets=True, binding=True), Options(gap=0, threads=2), **arguments)


@pytest.mark.parametrize("problem", [problem for problem in map(table, range(40)) if problem.allowed()])
def test_today_the_regrets_and_the_limit_on_changes_are_those_of_the_table(problem):
    result = answered(problem)
    check_answers(result, result.solution, problem.rules.free, problem.allowed())
    today = problem.required | problem.current
    expected = problem.values.get(tuple(today)) if today.any() else None
    assert (result.today and result.today.objective) == expected
    assert bool(result.today_cause) == (today.any() and expected is None)
    assert len(result.binding) == ((result.solution != today).sum() == problem.max_changes)


def test_a_stop_keeps_the_plan_and_claims_no_regret():
    problem = table(0)
    result = answered(problem, stop=stopped())
    assert result.objective == min(problem.allowed().values())
    assert np.isnan(result.regret).all()
    assert (result.regret_bound[problem.rules.free] == 0).all()


def test_regrets_that_do_not_fit_in_memory_leave_the_plan():
    problem = table(0)

    def only_the_plan(given, options, listener=None, *, initial=None, stop=None):
        if given is not problem and not (given.barred | given.required).all():
            raise TooLargeError("It needs 99 GB.")
        return solve(given, options)

    heard = []
    result = answered(problem, only_the_plan, listener=heard.append)
    assert result.objective == min(problem.allowed().values())
    assert any("the plan is kept. It needs 99 GB." in event.get("warning", "") for event in heard)


def test_a_better_plan_that_a_regret_finds_replaces_the_first():
    problem = table(0)
    allowed = problem.allowed()

    def poorly_at_first(given, options, listener=None, *, initial=None, stop=None):
        if given is not problem or initial is not None:
            return solve(given, options)
        run = Run(options)
        worst = max(allowed, key=allowed.get)
        run.improve(allowed[worst], 0)
        return run.result(np.array(worst), allowed[worst])

    inquiry = TableInquiry(problem, problem.rules, poorly_at_first, verify)
    inquiry.rules = SiteRules.of(SITES, problem.required, problem.barred, None, None)
    result = answer(inquiry, Questions(problem, regrets=True), Options(gap=0, threads=1))
    assert result.status == "optimal"
    check_answers(result, result.solution, problem.rules.free, allowed)


def test_rules_that_contradict_each_other_are_refused():
    with pytest.raises(InputError, match="Site 1 is both required and barred"):
        SiteRules.of(2, [0, 1], [0, 1], None, None).check("Site {}".format)
    with pytest.raises(NoPlanError, match="There are 2, and the limit on changes is 1"):
        SiteRules.of(2, None, True, True, 1).check(str)
    with pytest.raises(InputError, match="yes or a no"):
        SiteRules.of(2, None, [0, 2], None, None)
