"""The constants that set how fast the methods are. None can make a bound or a plan wrong.

They were chosen on the everyday effluent jobs, the paper's sizes and the Holmberg files.
"""

from ..core.search.lagrangian import TailingOff

MOST_ENUMERATED = 1e8
"""Sites × 3^sources, up to which all subsets of the sources are tried. That takes about 0.1 s."""

# The Lagrangian subproblem.
MOST_PRICING_NODES = 300
"""A pricing problem divides no node after so many."""
PRICING_ERROR = 0.1
"""All plants' pricing problems together may fall short by this share of what the bound lacks."""
LINEAR_PRICING_ERROR = 0.005
"""The same without a treatment cost, where one knapsack is the whole pricing problem and precision is cheap."""
KNAPSACK_ERROR = 0.3
MOST_KNAPSACK_STEPS = 10_000
"""A knapsack may use this share of a pricing problem's error, and so many steps."""
GUESSED_GAP = 0.01
"""No node is taken to lack more than this share of its bound, however poor the best plan is."""
COVER_UNITS_PER_SITE = 20
COVER_UNITS = (120, 1000)
"""The total flow is at most so many units for each site, within these limits. Finer is stronger and slower."""

# The ascent.
STEPS = 20
"""In a round, between two reduced-cost fixings."""
LEAST_STEP_SCALE = 0.02
"""A source's multiplier steps in proportion to its flow, in mean flows, plus this."""
LIMIT_STEP_SCALE = 0.3
"""For the multiplier of an objective's limit: a share of all sources' together."""
CHANGE_STEP_SCALE = 3.0
"""For the multiplier of the limit on changes: in sources for each site."""
TARGET_RISE = 0.02
TARGET_REACH = 2.0
TARGET_MARGIN = 1.001
"""Steps aim at the best plan times this margin, or at this share above the bound where that is lower.
They aim farther where the last round's rise, times the reach, is more."""
ROOT_STEP = 0.1
NODE_STEP = 0.01
"""The first step factors."""
AT_ROOT = TailingOff(window=4, min_progress=0.03, max_rounds=80)
AT_NODE = TailingOff(window=1, min_progress=0.1, max_rounds=12)
ROUNDS_BETWEEN_PLANS = 4
"""At the root."""
WORTH_WHOLE = 0.05
"""Nodes use 0-1 knapsacks if they closed this share of the gap that continuous ones left at the root."""

# Branching.
TORN = 0.03
"""A site's tiers are parted before any source is fixed where the estimate has this share on each side."""
PRIOR_MOVED = 0.2
"""The guess at a branch's rise counts as much as a try that moved this share of the estimate."""
LEAST_FRACTIONALITY = 1e-3
"""What is whole in the estimate still gets a score, so that a node which is not closed can always be divided."""

# Annealing.
IN_USE = 0.3
"""A site takes part where the estimate sends it this share of some source."""
NEAREST_PLANTS = 4
NEAREST_PAIRS = 400
"""A source moves among so many plants, and more where that gives fewer pairs than this."""
MOVES_PER_SOURCE = 4
"""In a sweep."""
FIRST_TEMPERATURE = 0.1
COOLING = 0.003
"""It starts at this share of a source's mean cost, and falls by this factor in all."""
SWAP_SHARE = 0.6
PARTNER_DRAWS = 8
"""This share of the moves draws so many times for a source to swap with."""
PENALTY_DECAY = 0.9
PENALTY_GROWTH = 20.0
"""After a sweep that ends within the limits the penalty shrinks. Otherwise it grows by this ÷ the sweeps."""
SWEEPS = (20, 80, 320)
SWEEP_GAIN = 0.1
"""The next, longer run follows one of n sweeps that came within this ÷ n of the best plan."""
MOST_MOVES = 4e6
"""In a run, but for the first."""

# Re-solving a few neighbouring sites.
NEIGHBOURHOOD_PLANTS = (2, 5)
"""The fewest and the most open plants in one."""
NEIGHBOURHOOD_SITES = 3
"""Its sites for each of those."""
NEIGHBOURHOOD_DRAWS = 3
"""Tries at one that has not been solved with these sources."""
NEIGHBOURHOOD_NODES = 3
NEIGHBOURHOOD_GAP = 0.3
"""Its search ends after so many nodes, or within this share of the requested gap."""
NEIGHBOURHOOD_SHARE = 1.0
NEIGHBOURHOOD_PATIENCE = 10
"""Their work, beside that of the tree. It falls by half after so many in a row that gain nothing."""

# Packing.
TIGHT = 0.25
"""Tiers are tight where they have less than this share of a mean flow to spare."""
BEAM_WIDTHS = (200, 2000, 2000, 20_000, 20_000, 50_000)
"""A node that one width does not close waits for its turn with the next, and another order of the plants."""
BEAM_CELLS = 2e7
"""The width × the sources, at most."""
STEPS_PER_STATE = 3000
"""Of the enumeration at one plant, for each state of the beam's width."""
FIRST_CHANGES = 7
"""The first threshold tried allows so many of the cheapest changes together."""
THRESHOLD_TRIES = 14
THRESHOLD_GROWTH = 1.4
"""The search for the cost below which about a beam's width of states lie."""
BORDER_SHARE = 0.2
"""The share of the sources that count as lying between two plants."""
ORDER_NOISE = 0.2
"""Varies the order of the plants from one beam to the next, on a logarithmic scale."""

POLISH_PASSES = 10
"""Over all sources of the final plan, at most."""

# Regrets.
SCREEN_SHARE = 0.1
FIRST_PLANS_SHARE = 0.5
"""Of the time left: for the bounds from reduced costs, and for a first plan with each site forced the other way."""
NEARBY_PLANTS = 4
"""That plan changes so many plants around the site."""

# The paper's methods.
BYTES_PER_VARIABLE = 4000
"""In a MIP solver."""
FIRST_TANGENTS = 6
"""At each site, before the first solve."""
CUT_TOLERANCE = 3e-6
"""A tangent that a solution breaks by less than this share is kept. It is above the solvers' own tolerance."""
BOUND_SHARE = 0.1
"""Of the time, for the heuristic's bound."""
PAIR_SHARES = 3
"""Reshuffling a pair may take so many times its even share of the time left."""

# Trade-offs.
PAYOFF_SHARE = 0.3
"""Of the time, where the payoff table is wanted."""
LEAST_LIMITED_SHARE = 0.4
MINIMISED_SHARE = 0.7
TIE_SHARE = 0.6
"""Of a probe's time left: for the least limit that has a plan, for the objective, and for breaking its ties."""
TIE_SECONDS = 0.3
"""Breaking a tie needs no proof. Unless the gap is 0, it gets this and the time that the objective took, at most."""
TIGHTENING_SHARE = 0.5
"""While plans are still being found, the time of this share of the points is kept for narrowing their gaps."""
TIGHTENING_ROUNDS = 2
WIDE_GAP = 0.3
"""After the first round, only gaps of at least this share of the widest are narrowed."""
PROBES_PER_POINT = 3
"""The rounds of probes for each point asked for, at most."""
