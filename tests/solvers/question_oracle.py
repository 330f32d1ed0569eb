"""The answers to the questions about a plan, from the value of every set of open sites."""

import math

import numpy as np
import pytest


def true_regrets(values, opened, free):
    """`values` has the least value of each tuple of flags with a plan. NaN where a site has no other state."""
    best = min(values.values())
    regrets = np.full(len(opened), math.nan)
    for site in np.flatnonzero(free):
        others = [value for flags, value in values.items() if flags[site] != opened[site]]
        regrets[site] = min(others, default=math.nan) - best
    return regrets


def check_answers(result, opened, free, values, sign=1):
    """For a solve to a gap of 0. The `values` are as the family reports them, and `sign` is −1 where it maximises."""
    values = {flags: sign * value for flags, value in values.items()}
    best = min(values.values())
    tolerance = 1e-6 * max(1, abs(best))
    assert sign * result.objective == pytest.approx(best, abs=tolerance)
    expected = true_regrets(values, opened, free)
    np.testing.assert_allclose(result.regret, expected, atol=tolerance, rtol=1e-6)
    np.testing.assert_allclose(result.regret_bound, expected, atol=tolerance, rtol=1e-6)
