"""The constants that set this family's speed. No bound's validity and no plan's feasibility depends on them."""

# Threads

PAIRS_PER_THREAD = 200_000
"""A pass over the pixels gets a thread for so many pairs of a source and a pixel. Fewer do not repay waking it."""

# The transportation problem

COARSENING = 7
"""Each level samples this many times more pixels than the last. A prime avoids sampling the same columns of a grid."""
COARSEST_PIXELS = 200
COARSEST_PIXELS_PER_SOURCE = 5
"""The first level has at least so many pixels, in all and for each source."""
FIRST_HEAP = 256
"""How many of its cheapest pixels an arc first keeps. Each refill keeps four times as many."""
MOST_REFILLS = 12
"""After which a heap would outgrow any raster."""
SPARE_LINKS_PER_NODE = 1000
HEAP_ENTRIES_PER_NODE = 2000
"""The first room for the links that paths add, and for the heaps. It is doubled when it runs out."""
STEPS_BETWEEN_CLOCKS = 10**8
PATH_OVERHEAD = 100
"""A path takes about (this + nodes)² steps. The clock is read after so many, or a tenth of a second."""
BYTES_PER_ARC = 30
BYTES_PER_PIXEL = 100

# The Lagrangian relaxation

MOST_SETS_PER_PIXEL = 200
"""Of sources that are tried in one pixel, where they have limits of their own. The bound covers the rest."""
MULTIPLIER_MAGNITUDE = 1e-5
"""The share of Σ |multiplier| × supply that counts as the objective's size, however small the objective is. The bound
is a difference of sums of that size, so this keeps their rounding from passing for a gap."""
ASCENT_TIME_SHARE = 0.5
ASCENT_OPTIONS = {"maxfun": 400, "ftol": 1e-11, "gtol": 1e-9, "maxcor": 30}
"""Of SciPy's L-BFGS-B. It remembers many steps, since there are few multipliers and each evaluation is dear."""
SUSPECT_RISE = 1.0
"""Once the bound has risen by this share of Σ |multiplier| × supply, it is compared with the dearest possible plan."""
SMALLEST_SUPPLY_SHARE = 1e-3
"""Of the mean. A multiplier's steps grow as its supply shrinks, down to this."""

# The cores of the automatic method

FIRST_MARGINAL_PIXELS = 3
CORE_GROWTH = 3
"""A core starts with so many pixels for each source to gain and to shed, and each turn has this many times more."""
TAKERS = 2
"""A pixel that a source may shed is linked to so many of the cheapest sources."""
MOST_CORE_LINKS = 150_000
FIRST_BOUND_LINKS = 3000
"""The core with all its links is solved, for a bound, only up to this size, which grows with the core."""
FIRST_NODES = 200
NODE_GROWTH = 4
MOST_NODES = 2 * 10**8
"""A sub-MIP's limit on nodes, which unlike one on time gives the same plan on any machine."""
REPAIR_GAP_SHARE = 0.5
BOUND_GAP_SHARE = 0.9
"""Of the requested gap, to which the sub-MIPs are solved."""
FEW_VIOLATIONS = 200
FEW_VIOLATIONS_PER_SOURCE = 3
"""A basic solution splits about a pixel a source. More violations than these come from a maximum per link."""
UNSTABLE_PIXELS_PER_MARGINAL = 4
"""Where violations are widespread, the core gets this many unstable pixels for each marginal one."""
FIRST_PERTURBATION = 1e-5
"""Of the mean multiplier. It is doubled until it changes enough pixels."""
MOST_PERTURBATIONS = 60
LEAST_PERTURBATIONS = 4
"""The unstable pixels come from at least so many directions, so that each source can both gain and shed."""

# Stray flows

STRAY_EXCESS = 0.25
"""A flow strays where a unit on it costs this share more than its source's multiplier."""
MOST_STRAYS = 20
"""More are no slips of a repair, but what the minimums demand."""
STRAY_MARGINAL_PIXELS = 5
STRAY_NODES = 50
"""The core and the nodes of the one small model that replaces them."""

# Pixels that are filled exactly

MOST_UNITS = 200
UNIT_SAMPLE = 1000
"""The capacities' common unit is sought among the smallest one over 1 to so many, first on a sample of this size."""
SUBSET_SIZES = (24, 30, 36, 40)
"""How many of a source's marginal pixels may change, in each try. The work doubles with every two."""
FLEXIBLE_PIXELS = 4
SHARED_PIXELS = 12
"""A repair links each source to so many pixels that take a part load, and to so many violated ones."""

# Ties

TIE_BREAK_SHARE = 1e-6
"""Where transport is free, the longest trip is charged this share of a typical step between application costs."""
TIE_BREAK_TIME_SHARE = 0.25

# Models

BYTES_PER_LINK = 1500
BYTES_PER_LINK_WITH_MINIMUMS = 5000
"""Roughly what HiGHS takes."""
SAMPLED_PAIRS = 1_000_000
"""From which the size of a model is estimated."""
WIDEST_LINK_RANGE = 1000
"""A link's unit is at most this many times its minimum, which so stays far above the solvers' tolerances."""
PIXELS_PER_CHUNK = 500
"""Whose costs from all sources are held at once, in looking for the cause of infeasibility."""

# The paper's bilevel method

PIXELS_PER_CLUSTER = 10
"""As in the paper."""
CLUSTERS_PER_TILE = 64
"""k-means is slow for thousands of clusters, so the pixels are first halved into tiles of at most so many."""
MASTER_TIME_SHARE = 0.5
LEVEL_GAP_SHARE = 1 / 3
"""Of the requested gap, to which the master and the slave are each solved."""
SLAVE_PIXELS_PER_SOURCE = 12
SLAVE_SPARE_PIXELS = 100
"""So many of each source's pixels, and so many with spare capacity, help to repair the slave's linear solution."""
SLAVE_REPAIR_GAP = 0.01
"""Percent of the whole plan's cost."""
