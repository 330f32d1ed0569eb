"""Several sites, alternatives, the known best, and what `verify` rejects."""

from dataclasses import replace

import numpy as np
import pytest
from site_enumeration import enumerate_sites, least_sum, quick, random_problem
from small_cases import stopped

from allocus.solvers.compact_site.problem import Limit, Problem
from allocus.solvers.compact_site.solve import solve
from allocus.solvers.compact_site.verify import verify
from allocus.solvers.core.errors import InputError, NoPlanError, VerificationError
from allocus.solvers.core.options import Options
from allocus.solvers.core.process import job

EXACT = Options(gap=0, threads=1)


def feasible_problems(count):
    problems = (random_problem(seed) for seed in quick(range(count)))
    return [problem for problem in problems if len(enumerate_sites(problem)[1])]


def test_each_next_site_is_the_best_that_is_left(monkeypatch):
    monkeypatch.setattr("allocus.solvers.compact_site.solve.LEAST_REPACKING_SECONDS", 0.1)
    seconds = 0
    for problem in feasible_problems(120):
        problem = replace(problem, sites=2, min_separation=2.5, cell_metres=np.array([[[2.0, 3.0]]]))
        events = []
        first, *later = solve(problem, EXACT, events.append).solution.sites
        if any("were chosen together" in event.get("warning", "") for event in events):
            assert first.objective + later[0].objective >= least_sum(problem) - 1e-9
            continue
        steps = np.abs(np.argwhere(np.ones(problem.eligible.shape))[:, None] - first.cells)
        apart = np.hypot(*np.moveaxis(np.maximum(steps - 1, 0) * [2, 3], -1, 0)).min(axis=1) >= 2.5
        _, values = enumerate_sites(
            replace(problem, include=(), eligible=problem.eligible & apart.reshape(problem.eligible.shape))
        )
        assert [site.objective for site in later] == pytest.approx(sorted(values)[:1])
        seconds += len(later)
    assert seconds > 20


@pytest.mark.parametrize("separation", [0, 1, 2.5])
def test_two_joint_sites_equal_enumeration(separation):
    solved = 0
    for problem in feasible_problems(60):
        if problem.max_size > 4 or problem.eligible.size > 30:
            continue
        problem = replace(problem, sites=2, joint=True, min_separation=separation)
        least = least_sum(problem)
        if least == np.inf:
            with pytest.raises(NoPlanError):
                solve(problem, EXACT)
            continue
        result = solve(problem, EXACT)
        assert (result.objective, result.status) == (pytest.approx(least), "optimal")
        assert all(bound <= least + 1e-6 for *_, bound in result.history)
        solved += 1
    assert solved > 4


def row_of(values, **rules):
    """Two sites of two cells in a row."""
    factor = np.array([values], float)
    return Problem((factor,), (1,), factor > 0, 2, 2, 0, rescale=False, sites=2, **rules)


def test_joint_sites_give_up_the_best_single_site():
    assert [site.objective for site in solve(row_of([2, 1, 1, 2, 9, 9])).solution.sites] == [2, 11]
    assert solve(row_of([2, 1, 1, 2, 9, 9], joint=True)).objective == 3 + 3


def test_sites_that_fit_only_together_are_chosen_together():
    events = []
    sites = solve(row_of([2, 1, 1, 2]), listener=events.append).solution.sites
    assert [site.cells[:, 1].tolist() for site in sites] in ([[0, 1], [2, 3]], [[2, 3], [0, 1]])
    (warning,) = [event["warning"] for event in events if "warning" in event]
    assert "2 were chosen together" in warning


def test_no_room_is_claimed_only_where_there_is_none():
    events = []
    assert len(solve(row_of([2, 1, 1, 0, 2]), listener=events.append).solution.sites) == 1
    assert {"warning": "Only 1 of the 2 sites could be placed: no room is left for another."} in events
    with pytest.raises(NoPlanError, match="no room for 2 sites"):
        solve(row_of([2, 1, 1, 0, 2], joint=True))


@pytest.mark.parametrize("rules", [{}, {"sites": 2, "joint": True}], ids=["one", "joint"])
@pytest.mark.parametrize("method", [0, 1, 2])
def test_a_stopped_search_keeps_its_initial_plan(method, rules):
    factor = np.random.default_rng(1).random((30, 30))
    problem = Problem((factor,), (1,), factor >= 0, 6, 6, 0.1, rescale=False, **rules)
    best = solve(problem, EXACT)
    result = solve(problem, replace(EXACT, method=method), initial=best.solution, stop=stopped())
    assert (result.objective, result.status) == (pytest.approx(best.objective), "feasible")


def test_an_initial_plan_that_does_not_fit_is_not_used():
    problem = Problem((L_SHAPE,), (1,), np.ones((3, 3), bool), 5, 5, 1, rescale=False)
    initial = solve(problem).solution
    events = []
    assert (
        len(solve(replace(problem, min_size=4, max_size=4), None, events.append, initial=initial).solution.sites) == 1
    )
    assert any("initial plan breaks a rule" in event.get("warning", "") for event in events)
    with pytest.raises(InputError, match="2 rows and 3 columns"):
        solve(replace(problem, factors=(L_SHAPE[:2],), eligible=np.ones((2, 3), bool)), initial=initial)


@pytest.mark.parametrize("method", [0, 1, 2])
def test_the_known_best_admits_its_equal_and_nothing_worse(method):
    for problem in feasible_problems(12):
        best, options = enumerate_sites(problem)[1].min(), replace(EXACT, method=method)
        assert solve(replace(problem, known_best=best), options).objective == pytest.approx(best)
        with pytest.raises(NoPlanError, match="known best"):
            solve(replace(problem, known_best=best - 0.01), options)


def test_no_site_at_all_beats_an_alternative_everywhere():
    rng = np.random.default_rng(2)
    problem = Problem(tuple(rng.random((2, 5, 6))), (1, -1), np.ones((5, 6), bool), 5, 5, 0.1, False, alternatives=6)
    alternatives, sets = solve(problem, EXACT).solution.alternatives, enumerate_sites(problem)[0]
    wide = np.pad(sets, ((0, 0), (1, 1), (1, 1)))
    edges = np.diff(wide, axis=1).sum(axis=(1, 2)) + np.diff(wide, axis=2).sum(axis=(1, 2))
    measures = np.column_stack([np.einsum("src,frc->sf", sets, problem.factors) * [0.2, -0.2], edges])
    assert 2 <= len(alternatives) <= 6
    for site in alternatives:
        own = np.array([site.means[0], -site.means[1], site.edges])
        assert not ((measures <= own + 1e-9).all(axis=1) & (measures < own - 1e-9).any(axis=1)).any()


def test_a_size_beyond_every_patch_quotes_the_largest():
    eligible = np.array([[1, 1, 0, 1, 1, 1]], bool)
    with pytest.raises(NoPlanError, match=r"needs 4 cells.* has 3"):
        solve(Problem((np.ones((1, 6)),), (1,), eligible, 4, 4))


L_SHAPE = np.array([[9.0, 9, 0], [9, 9, 0], [0, 0, 0]])


@pytest.mark.parametrize(
    "rule",
    [
        {"min_size": 6, "max_size": 6},
        {"eligible": np.arange(9).reshape(3, 3) != 8},
        {"max_width": 2},
        {"max_height": 2},
        {"max_corners": 1},
        {"min_bridge": 2},
        {"limits": (Limit(0, lowest=1),)},
        {"totals": (Limit(0, lowest=1),)},
        {"include": np.array([[0, 0]])},
        {"sites": 2, "joint": True},
        {"known_best": 11},
        {"compactness": 2},
    ],
    ids=lambda rule: next(iter(rule)),
)
def test_verify_rejects_a_site_that_breaks_one_rule(rule):
    problem = Problem((L_SHAPE,), (1,), np.ones((3, 3), bool), 5, 5, 1, rescale=False)
    result = solve(problem)
    assert result.objective == 12
    with pytest.raises(VerificationError):
        verify(replace(problem, **rule), result)


def test_verify_rejects_two_pieces_and_a_false_bound():
    problem = Problem((np.zeros((1, 3)),), (1,), np.ones((1, 3), bool), 2, 2, 0, rescale=False)
    result = solve(problem)
    apart = replace(result.solution.sites[0], cells=np.array([[0, 0], [0, 2]]), edges=8)
    with pytest.raises(VerificationError, match="one piece"):
        verify(problem, replace(result, solution=replace(result.solution, sites=(apart,))))
    with pytest.raises(VerificationError, match="bound"):
        verify(problem, replace(result, bound=1))


def test_a_problem_and_its_result_cross_a_job_folder_whole(tmp_path):
    problem = Problem((L_SHAPE,), (1,), np.ones((3, 3), bool), 5, 5, 1, limits=(Limit(0, highest=3),))
    job.save((problem, solve(problem)), tmp_path, "both")
    loaded, result = job.load(tmp_path, "both")
    assert loaded.limits == problem.limits
    assert "Each factor's mean is within its limits" in verify(loaded, result)
