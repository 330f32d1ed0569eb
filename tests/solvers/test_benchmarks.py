"""The benchmarks' own checks and readers."""

import math

import numpy as np
import pytest

from allocus.benchmarks import everyday, files, harness, limits


@pytest.fixture(autouse=True)
def no_earlier_failures(monkeypatch):
    monkeypatch.setattr(harness, "FAILURES", [])


@pytest.mark.parametrize(
    ("objective", "bound", "how", "fault"),
    [
        (102, 101, {}, "bound 101"),
        (102, 101, {"proven": False}, "bound 101"),
        (99, 98, {}, "plan of 99"),
        (98, 99, {"maximise": True}, "bound 99"),
        (101, 102, {"maximise": True}, "plan of 101"),
    ],
)
def test_contradicting_a_published_value_fails_at_the_end(objective, bound, how, fault):
    assert not harness.check_published("p1", objective, bound, 100, **how)
    assert harness.check_published("p2", 100, 100, 100)
    with pytest.raises(SystemExit, match=f"p1: the {fault}"):
        harness.exit_on_failures()


@pytest.mark.parametrize(
    ("objective", "bound", "how"),
    [
        (103, 97, {}),
        (97, 103, {"maximise": True}),
        (99, 98, {"proven": False}),
        (100.4, 100.4, {"rounding": 0.5}),
        (math.nan, math.nan, {}),
    ],
)
def test_a_gap_or_a_new_record_contradicts_nothing(objective, bound, how):
    assert harness.check_published("p1", objective, bound, 100, **how)
    harness.exit_on_failures()


@pytest.mark.parametrize(("seconds", "fails"), [(6.3, False), (6.5, True)])
def test_a_method_that_overruns_its_time_limit_fails_the_benchmark(monkeypatch, seconds, fails):
    monkeypatch.setattr(limits, "FAILURES", harness.FAILURES)
    monkeypatch.setattr(limits, "timed", lambda make, **options: harness.Timing(seconds, 0))
    limits.time_limit()
    assert bool(harness.FAILURES) == fails


def test_the_first_plan_near_the_final_one_is_found_in_the_log():
    log = ["Reading", "0.2 s: best 1,020, bound 900, gap 12%", "1.5 s: best 1,009.5, bound 990, gap 2%"]
    assert everyday.near_by(log, 1000, 30) == 1.5
    assert everyday.near_by(log, 995, 30) == 30


def test_readers_of_points_round_distances_down():
    assert files.tsplib("NAME: two\nNODE_COORD_SECTION\n1 0 0\n2 2 2\nEOF")["distance"].tolist() == [[0, 2], [2, 0]]
    read = files.pmedcap("1 713\n2 1 120\n1 0 0 3\n2 3 4 14")
    assert (read["distance"][0, 1], read["load"].tolist(), read["p"], read["capacity"]) == (5, [3, 14], 1, 120)


def test_the_set_covering_reader_lists_each_rows_columns():
    read = files.scp("2 3\n5 6 7\n2 1 3\n1 2")
    assert np.isfinite(read["distance"]).tolist() == [[True, False, True], [False, True, False]]
    assert read["opening"].tolist() == [5, 6, 7]
