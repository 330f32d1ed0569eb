"""The constants that set this family's speed. No bound's validity and no plan's feasibility depends on them."""

from ..core.tolerances import ROUNDING

# The instance

MOST_BLOCKS = 64
"""A block is one task for a thread, and one convexity row of the master. More make the master slow."""
PARCELS_PER_PATCH = 2000
"""The land in no region is cut into patches of this size, which fit the processor's cache as a region does."""
DEMAND_REACH = 2.0
"""Demand is cut off at this multiple of all that can be grown, so that an "unlimited" step of 1e12 does no harm."""

# A region's pricing problem

MOST_SETS = 3000
"""Of centres that are tried in one region. The bound covers the rest."""
ROUNDS_PER_CENTRE = 60
"""Of column generation, for one set of centres."""
PIVOTS_PER_ROW = 20
"""After which the small simplex is taken to be cycling."""
SHORTFALL_PENALTY = 1e7
"""For missing a whole threshold, in multiples of all that the region could gain."""
LEAST_WORTH_SHARE = 0.01
"""A region's tolerance is a share of its worth without centres, or of this share of its scale if that is more."""
SMALLEST_PIVOT = 1e-11
SMALLEST_GAIN = 1e-13
"""Of the terms that a reduced cost is computed from. A column that gains less does not enter the basis."""

# Column generation

TASKS_PER_THREAD = 4
"""Of a cluster. One block is too little work to be worth sending."""
COLUMNS_PER_BLOCK = 5
SPARE_COLUMNS = 60
"""The master keeps so many of the columns with the best reduced costs."""
CORNER_SPACING = 16
"""The master starts with one in so many corners of a demand curve, and gains those around each price tried."""
MASTER_ROW_RANGE = 100
"""A row's unit makes the largest product of a block this large."""
FIRST_STEP = 0.3
SHORTEST_STEP = 0.15
STEP_GROWTH = 1.3
STEP_DECAY = 0.7
"""Dual smoothing (Wentges, 1997): the next multipliers lie this share of the way from the best to the master's."""
PRICING_SHARE_OF_GAP = 0.02
LOOSEST_GAP = 0.02
WARM_GAP = 1e-4
"""Regions are solved to a share of the master's relative gap, taken as at most the second, and as the third at first
where there are columns to start from."""
CONVERGED_GAP = 1e-11
MOST_STALLS = 4
"""Rounds in a row that improve neither the bound nor the master."""
PENALTY_FACTOR = 2
"""Passing a limit costs this times its best multiplier plus a typical margin, and so never caps the multiplier."""
SAMPLED_PARCELS = 2000
"""From which that margin is taken."""

# The search

PRICING_TIME_SHARE = 0.6
"""Of the time left, for one node or one plan."""
NODE_GAP_SHARE = 0.25
"""Of the requested gap, to which a node's bound is found."""
BRANCH_EARLY = 0.3
"""A node branches once its bound can fall by less than this share of the master's lead over the cutoff."""
NODES_PER_ROUNDING = 8
ROUNDINGS = (0.5, 1 - ROUNDING)
"""The least openness of a centre that opens: to the nearest, and then down, which leaves room within the limits."""
PLAN_GAP_SHARE = 0.1
GOOD_PLAN_GAP_SHARE = 0.8
"""Of the requested gap. A plan is done within the first of its own bound, or within the second of its node's."""
SMALL_MODEL = 3000
"""In shares. Where such a problem is still open after the first plan, the MILP finishes it sooner."""
FEWEST_ALIKE = 8
"""So many parcels that are alike are dealt out whole. Fewer are left to the linear model."""
SAMPLED_FOR_TIES = 400
"""Of a block's parcels. Where no two of them are alike, the block is taken to have no ties."""
PARCELS_PER_BATCH = 12_000
"""That one linear model makes whole."""
MERGED_TIME_SHARE = 0.9
"""The rest is for the bound on the cells."""
MERGED_BOUND_TOLERANCE = 1e-6

# Models

BYTES_PER_SHARE = 2500
"""Roughly what HiGHS takes."""
