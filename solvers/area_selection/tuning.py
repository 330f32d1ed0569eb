"""The constants that steer the search. None of them can make a plan or a bound wrong.

Work is counted in entries of an `Instance` read, of which a thread reads some 500 million a second.
"""

from ..core.search.lagrangian import TailingOff

# The relaxation

SHORTEST_EPOCH = 20
EPOCH_SHARE = 0.2
WORK_OF_AN_EPOCH = 1_500_000_000
"""The method restarts after this share of the steps so far, within these limits. Each restart gives a bound."""
FIRST_WEIGHTS = (0.3, 1.0)
LEAST_WEIGHTS = (0.003, 0.1)
MOST_WEIGHTS = (100.0, 30.0)
"""Of the steps in the multipliers, and in the flows, relative to those in the units."""
MOST_WEIGHT_CHANGE = 2.0
"""At one restart."""
LEAST_WORTH = 1e-9
"""Of all costs. The multipliers' steps shrink with them, down to this."""
IDLE_ROW_SCALE = 0.3
"""A row whose multiplier is 0 takes steps as if it had this share of the mean."""
LEAST_UNIT_WORTH = 0.05
"""Of the mean, for a unit that holds nothing."""
SMOOTHING_SWEEPS = 40
FIRST_STEPS = 200
FIRST_WORK = 2_000_000_000
"""The first plan is sought after whichever comes first."""
ROOT_STEPS = 3000
NODE_STEPS = 400
"""The most in one visit."""
ROOT_PRECISION = 0.03
NODE_PRECISION = 0.1
"""A relaxation is solved once it lacks less than this share of the gap that is left."""
FIRST_PRECISION = 1e-3
"""The same as a share of the bound, before there is a plan."""
FRACTIONAL = 0.02
"""A level further than this from 0 and 1 is fractional."""

# Annealing

IDLE_WEIGHT = 0.1
"""Of a row's scale: the least charge for breaking one whose multiplier is 0."""
WEIGHT_GROWTH = 1.02
"""A factor a sweep, on the charge for a violated row."""
CHARGES = ((0.7, 1.001), (0.9, 1.0004), (0.4, 1.004))
"""Each is a `Schedule`'s `reward_share` and `decay`. High rewards suit large units, and low ones wide plateaus."""
MOST_REPAIRED = 4
"""With more rows violated, no single move is expected to repair them all."""
REPAIR_SWEEPS = 300
REPAIR_GROWTH = 1.1
"""A search that ends with a violated row goes on, with charges that grow faster."""
HOPELESS = 12.0
"""In temperatures. A greater rise is refused without a draw."""
LONGEST_DETOUR = 60
"""The units searched for a way round one that is to be dropped from a single piece."""
COOLING = 4.0
"""From the first sweep to the last."""
FIRST_TEMPERATURE = 0.04
BOUNDARY_TEMPERATURE = 0.4
"""These shares of a unit's mean worth, and of the mean cost of a shared boundary, add up to the first one tried."""

# Turns

MUTATION = 0.5
"""A variation changes the temperature and the size of the core by about this, on a logarithmic scale."""
CHANGE_OF_CHARGES = 0.3
FIRST_SWEEPS = 150
SWEEP_GROWTH = 1.7
"""From one generation to the next."""
MOST_TURN_WORK = 1_500_000_000
MOST_SWEEPS_PER_ENTRY = 10
"""A small core is better served by many short turns."""
ELITE = 6
"""The plans that are crossed."""
ELITE_CORE = 0.2
"""A factor on the other units of their core."""
DEAR_BOUNDARY = 0.1
"""Of a unit's worth."""
CORE_PER_ROW = 2.0
CORE_PER_ROOT = 2.0
"""Beside the fractional units, a core has so many for each binding row, and for each of √units."""

# The tree

HEURISTIC_SHARE = 1.0
"""The heuristics' work, as a multiple of the tree's."""
FUTILE_PROGRESS = 0.05
SHARE_BESIDE_FUTILE_TREE = 4.0
"""The same, while the tree has closed less than that share of the root's gap."""
CALL_WORK = 300_000
"""What the Python around a relaxation's epoch costs."""
SETUP_PASSES = 10
"""Making a part or a relaxation costs so many passes over it."""
MIP_WORK = 10_000_000
"""What a call of the MIP solver costs."""
SMALL_NODE = 25
"""A node with no more units goes to the MIP solver."""
HANDOVER_ENTRIES = 60_000
HANDOVER_WORK = 100_000
"""A root that reduced costs leave with no more entries goes to the MIP solver, after so much work for each of them."""
WORTH_IN_BRANCHING = 0.1
"""A unit's worth counts so much, beside its boundary with units of the same level."""

# One piece

AT_ROOT = TailingOff(window=4, min_progress=0.01, max_rounds=60)
AT_NODE = TailingOff(window=1, min_progress=0.1, max_rounds=5)
STEPS_OF_A_ROUND = 5
PIECE_SMOOTHING = 20
"""Sweeps over the flows, at each step."""
SAME_BOUND = 1e-6
"""Units whose bounds differ by less than this share are equally good roots."""
GUIDANCE = 0.8
GUIDANCE_RANGE = (0.3, 0.98)
"""The weight of the moats' reduced costs in a tree's paths: for a subgradient, and for the heuristics."""
CORRIDOR_SIDES = 0.5
"""The share of a unit's boundary that a path through it exposes."""
TREE_NOISE = 0.15
"""Of a unit's worth: the most by which a turn disturbs its cost."""
IDLE_PRICE = 0.02
"""Of a feature's scale, so that a tree that grows also seeks those whose multiplier is 0."""
FITTING_STEPS = 8
FIRST_STRIDE = 0.03
LARGEST_EXPONENT = 20.0
"""The search for a tree of the right size, on the logarithm of a factor on the multipliers."""
OUTLINE_BAND = 4
"""Annealing moves the units within so many steps of the outline."""
LEAST_FRACTIONALITY = 0.05
"""A unit that every tree holds counts as this fractional, in branching."""
MOAT_WORK = 30
GRID_MOAT_WORK = 60
"""For each arc, and each cell, that the moats scan."""
TRIAL_PASSES = 20
TREE_PASSES = 20
CONNECTED_SWEEP_WORK = 2
"""The work of a trial and of a tree, in passes over the instance, and the factor on that of annealing."""

# The MIP model

ROW_SCALE = 1024.0
"""What a whole target counts as, which puts the solver's tolerance well within ours."""
MOST_UNITS_PRESOLVED = 5000
"""HiGHS's presolve takes longer over rows of more units than the whole solve does without it."""
MILP_BYTES_PER_ENTRY = 400
