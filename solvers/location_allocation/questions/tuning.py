"""The constants that steer the answers. None of them can make a plan or a bound wrong."""

from ...core.search.lagrangian import TailingOff

# Regrets

REGRET_GAPS = (5.0, 1.0, 0.5, 0.25, 0.1, 0.03)
"""Percent. All regrets are brought within each of these in turn, so that a short run leaves none wide open."""
SCREEN_SHARE = 0.2
"""Of the time left: the most for the ascent whose reduced costs bound all the regrets."""
ONE_FEWER_SHARE = 0.05
"""For the plan with one site fewer, to which any site can be added."""
ONE_FEWER_GAP = 0.3
MOST_SHARED_PAIRS = 200_000_000
"""With more, listing the pairs from cold could overrun the time limit. Each site then has only its warm start."""
MOST_KEPT_ENTRIES = 20_000_000
"""Points × sites. With more, each site's own plan and multipliers would take too much memory to keep."""
UNREACHED_PER_LONGEST_TRIP = 10
"""In choosing a site to drop or to add, a point with none in reach counts as so many of the longest trips."""
REPLACEMENTS_TRIED = 50
"""Of the best replacements for a closed site, so many are held against the limits on the sites."""

# What binds

MOST_LP_PAIRS = 300_000
"""With more pairs of a point and an open site, the limits are listed without their savings."""
EASING = 1e-5
"""Of a mean load. Limits are eased by it, so that the duals are those of more room, and not of less."""
FULL = 1e-6
"""A load within this share of a limit has reached it."""

# The curve

STRETCHES_PER_WORKER = 2
"""Points differ much in their time, so each of several workers gets more than one stretch of the curve."""
MULTIPLIER_GROWTH = 0.8
"""Multipliers grow by this power of the fall in sites. It errs upwards, since an ascent from below stalls early."""
AT_WARM_ROOT = TailingOff(window=2, min_progress=0.1, max_rounds=200)
RETRY_FACTOR = 2
"""The points that ran out of time get another round if each can have this many times as long."""
