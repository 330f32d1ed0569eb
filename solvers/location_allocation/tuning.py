"""The constants that steer the search. None of them can make a plan or a bound wrong.

*Work* is counted in pairs read, about a nanosecond each, so that one thread repeats itself. Only the centre's probes,
the search among ties, and the shares of the time limit go by the clock.
"""

from ..core.search.lagrangian import TailingOff

# Lists of nearest sites

LISTED_WHOLE = 4_000_000
"""With no more pairs than this, every list is complete."""
LISTED_PER_OPEN_SITE = 6
"""Otherwise a list is long enough to hold about so many open sites."""
MOST_LISTED = 150_000_000
"""Pairs. Beyond this, lists are only as long as the multipliers are likely to need."""
LEAST_LISTED_PER_OPEN_SITE = 1.5
SHORTEST_LIST = 50
LIST_GROWTH = 3
"""The factor by which a list grows that proves too short."""
NEAR_END_OF_LIST = 0.8
"""Lists then grow for all points whose multiplier is this share of what the list allows."""
GAIN_FROM_LONGER_LISTS = 0.2
"""A guess at what a longer list adds to the bound, as a share of the multiplier that it frees."""

# Very many demand points

MANY_POINTS = 20_000
CELLS_PER_SITE = 300
FEWEST_CELLS = 4000
"""From so many points on, neighbours are merged into about so many cells for each open site, or this many in all."""
COARSE_SHARE_OF_TIME = 0.25
COARSE_SHARE_OF_GAP = 0.3
LEAST_COARSE_GAP = 0.1
COARSE_NODES = 20
COARSE_ITERATIONS = 2000
"""Limits on the search of the merged problem. The gap is in percent."""
LIST_MARGIN = 1.3
LIST_SPARE = 10
"""A list then holds this factor of the sites that cost its cell less than its multiplier, and so many more."""

# Dual ascent

FIRST_RANK_SHARE = 0.25
"""A multiplier starts at the cost of the site this share down a list that would hold one open site."""
STEPS_PER_ROUND = 30
"""Between looks at the clock, and renewals of the active pairs."""
SPARE_PAIRS = 3.0
SPARE_PER_ACTIVE_PAIR = 0.2
"""Pairs beyond a point's multiplier that stay active, so that it can rise within a round."""
LEAST_SIZE = 0.05
"""Added to each point's size in the scale of its steps, so that a point of no weight still moves."""
MULTIPLIER_SHARE_OF_SCALE = 0.5
"""A point's steps are scaled by its size and by its multiplier, in this mixture."""
ROW_SCALE = 0.4
"""The steps of a row on the sites, beside those of all the points of one site together."""
FIRST_STEP_AT_ROOT = 0.1
FIRST_STEP_AT_NODE = 0.05
"""Shares of the step that would reach the target. A node starts near its optimum, and a long step only loses that."""
TARGET_MARGIN = 0.1
"""Steps aim at most this share above the bound, however poor the incumbent is."""
LEAST_TARGET = 0.5
"""While the bound is still poor, this share of the multipliers' sum stands in for it."""
IMPOSSIBLE_MARGIN = 1e-4
"""A bound this share above the dearest possible plan proves that a node holds none."""
AT_ROOT = TailingOff(window=4, min_progress=0.01, max_rounds=200)
AT_NODE = TailingOff(window=3, min_progress=0.05, max_rounds=50)
IN_PROBE = TailingOff(window=2, min_progress=0.05, max_rounds=4)
"""A probe tries one branch, to learn its pseudocost."""
FEW_SITES = 15
AT_NODE_OF_FEW = TailingOff(window=1, min_progress=0.1, max_rounds=50)
IN_PROBE_OF_FEW = TailingOff(window=1, min_progress=0.1, max_rounds=1)
"""With many sites, the first rounds at a node only average out the noise of the rest of the map."""
IN_TRIAL = TailingOff(window=1, min_progress=0.0, max_rounds=2)
"""The trial of 0-1 knapsacks at the root."""
MOST_POINTS_FOR_KNAPSACKS = 60
"""With more points an open site, whole loads differ too little from split ones for 0-1 knapsacks to be tried."""
MOST_KNAPSACK_STEPS = 2000
"""A knapsack that needs more is close to a subset sum, where the continuous bound is good anyway."""
WORTHWHILE_GAIN = 0.1
"""The share of the gap that 0-1 knapsacks, or longer lists, must close to be worth their time."""
TYPICAL_GAP = 0.03
"""Stands in for the root's gap, as a share of its bound, where the incumbent is poorer than that."""
FIRST_BONUS = 2.0
LEAST_BONUS = 0.3
MOST_BONUS = 1e4
"""The cap on what a site is paid for load that it lacks, in multiples of what a unit of load pays on average."""
BONUS_MARGIN = 1.3
"""The cap is this factor above the site's latest bonus."""

# The tree

PAIRS_PER_THREAD = 40_000
"""A smaller node spends most of its time in Python, where more threads only wait for each other."""
BRANCH_TARGET = 0.6
"""Most-fractional branching, leaning towards sites that are likely to open."""
LEAST_FRACTIONALITY = 0.15
"""A region, or the number of sites, is not divided on if its estimate is nearer than this to a whole number."""
MOST_REGIONS = 30
"""A node that has so many is divided only on single sites, so the tree is finite."""
REGIONS_EXAMINED = 20
"""For each that is wanted, since neighbouring points have much the same region."""
LARGEST_QUOTA = 5
"""Sites in a wide region."""
NEAR_ROOT = 3
PROBES_NEAR_ROOT = 6
PROBES_AT_NODE = 1
"""How many new regions are tried at a node down to that depth, and below it."""
INHERITED_WEIGHT = 0.5
PROBES_OF_AN_HEIR = 2
"""A search that inherits pseudocosts gives them this weight, and probes so many regions near its root."""
LEAST_RISE = 0.01
"""Added to both rises in a division's score, as a share of the gap, so that a rise of 0 does not hide the other."""
CLOSED_WORTH_DROPPING = 0.25
"""The share of the sites that the root must close for their pairs to be dropped from the lists."""
SMALL_MODEL = 600
LARGE_MODEL = 200_000
"""Pairs. A node goes to a MIP solver when it is small, or when it is not large and branching has nothing to offer."""
LISTED_SHARE_OF_SITES = 0.05
"""With split demand no pair can be fixed. A point is then guessed to list at least this share of the sites."""
LARGE_COVER = 300_000
"""Pairs. A larger cover with a limit on its sites never goes whole to a MIP solver."""
NODES_WITHOUT_PLAN = 200
"""After so many, branching is taken to have nothing to offer."""
SITE_RULE_IN_MODEL = 100
"""A factor on the row of a site rule, which makes the solver's tolerance a small share of it."""
SHARE_IN_MODEL = 1e4
"""Likewise, what the weight to cover becomes."""

# Heuristics

FIRST_ROUNDING = 3
ROUNDS_PER_ROUNDING = 8
"""The root is rounded after its third round, and then after every eighth."""
FAILURES_AT_ROOT = 2
"""The root's turns of `improve` end with so many in a row that find nothing."""
ROUNDING_SHARE = 0.1
"""The work of rounding nodes, as a share of the bounds'."""
HEURISTIC_SHARE = 1.0
SHARE_DECAY = 0.85
LEAST_HEURISTIC_SHARE = 0.1
"""That of `improve`, as a share of the bounds'. It decays with each turn in a row that finds nothing."""
SURELY_OPEN = 0.7
HOME_RANKS = 8
"""A less sure site is rounded with its neighbours, which are those of a point that has it among so many nearest."""
LEAST_CHANCE = 0.003
"""Of a site in randomised rounding."""
LEAST_RANDOMNESS = 0.3
"""Each such rounding draws the power of its noise between this and 1."""
WORK_OF_A_CALL = 150_000
"""What the Python around a kernel costs."""
WORK_OF_A_SHIFT = 25
WORK_OF_A_FLOW = 20
WORK_OF_A_MULTIPLIER = 4
PASSES_OF_A_CROSSOVER = 3
PASSES_TO_MAKE_A_CORE = 3
"""Rough costs, in pairs read or in passes over the lists."""
SWAP_WORK_PER_CALL = 20_000_000
"""Between looks at the clock."""

# Annealing the sites, under capacities

MOVES_AFTER_ROUNDING = 3
FIRST_MOVES = 10
MOVES_GROWTH = 1.3
MOST_MOVES = 100
"""Transportation solves for each open site: in a descent from a rounding, and in the turns of `improve`."""
MOST_WORK_OF_A_TURN = 500_000_000
"""Keeps a turn within about half a second, since it does not look at the clock."""
TURNS_PER_RESTART = 3
"""The other turns start from the best sites so far."""
SITE_TEMPERATURE = 0.03
"""As a share of the transport cost of a site. Each turn draws one around this."""
CORE_PER_OPEN_SITE = 6
LEAST_CORE = 20
"""A turn chooses among about so many sites for each that is open, and a few more."""
RESIZING_SHARE = 0.2
FAR_MOVE_SHARE = 0.1
"""Of the moves: those that only open or only close a site, and those that swap two sites far apart."""
LEFT_OUT_SHARE = 0.5
"""Of the moves: those that open a site near a point that is not served, while there is one."""
WORK_OF_A_DRAW = 100
WORK_OF_A_GAIN_PAIR = 4
"""Of drawing a move, and of each pair of the site that it would open."""
SPARE_SLOTS = 3
"""The most sites that one turn can add."""
UNSERVED_PER_LONGEST_TRIP = 30
UNSERVED_LOAD_PER_SITE = 0.001
"""The penalty for unserved load: that of so many longest trips, and a site's cost for this share of its load."""

# Annealing each point's site

MOVABLE_PER_SLOT = 30
OPTIONS_PER_POINT = 4
TYPICAL_REGRETS_PER_SLOT = 3
"""A point's *regret* is the reduced cost of its second slot. The typical one is the mean of so many of the least."""
DEAREST_OPTION = 20
ASSIGNMENT_TEMPERATURE = 4.0
"""Both in typical regrets: the reduced cost up to which an option is always kept, and the first temperature."""
HOPELESS_RISE = 12
"""In temperatures. A greater rise is refused without a draw."""
HIGHEST_FIRST_PRICE = 10
"""An overload's first price counts its slot's multiplier up to so many typical regrets for a mean load."""
ASSIGNMENT_COOLING = 0.12
"""The last temperature, as a share of the first."""
EJECTION_SHARE = 0.7
"""Of the shifts that overload a slot."""
OVERLOAD_PRICE_GROWTH = 25.0
OVERLOAD_PRICE_EASING = 1.5
"""The rates, over a whole run, at which the price rises at a slot that is overloaded, and falls at one that is not."""
OVERLOAD_PRICE_DECAY = 0.9
"""The factor on every price after a sweep that met an assignment with no overload."""
FIRST_SWEEPS = 500
SWEEPS_GROWTH = 4
PROMPT_SWEEPS = 2000
MOST_SWEEPS = 32_000
"""A set of sites is annealed for longer each time. Up to `PROMPT_SWEEPS` its next turn comes at once, if it may win."""
HOPED_SHARE_OF_LOSS = 0.7
"""What a longer turn is hoped to lose against split flows, as a share of what the last one lost."""

# Set covering

LEAST_REDUCTION = 0.02
"""The rules are repeated while a pass removes this share of the entries."""
MOST_DOMINANCE_BITS = 2_000_000_000
"""Rows × columns. With more, the rules of dominance take too much memory."""
WHOLE_MARGIN = 1e-3
"""With whole costs, a bound this far above one less than the best cover proves it."""
COVER_WORK_PER_ENTRY = 1000
LONGEST_COVER_TURN = 150_000_000
"""A turn of the local search, for each entry of its matrix, and in all."""
COVER_WORK_PER_CALL = 100_000_000
"""Between looks at the clock."""
SMALLEST_CORE_COST = 0.01
"""A turn's core has the columns whose reduced cost is below a share of their cost, drawn between this and 1."""
WORK_OF_A_FLIP = 20
"""Of a step of the local search, beside the entries that it reads."""
WINDOW_COLUMNS = 25
WINDOW_SHARE = 0.9
WORK_OF_A_WINDOW = 15
"""About how many chosen columns a window frees, the share of turns that use one, and its cost for each entry."""
COVER_PATIENCE = 30_000
COVER_SEARCH_SHARE = 0.6
"""The local search gives way to a MIP solver after so much fruitless work for each entry, or this share of the time."""
NEARLY_FIXED = 0.2
"""It and the cuts give way at once where reduced costs leave less than this share of the columns."""
SMALL_COVER = 3000
"""Entries. A part that is no larger goes to a MIP solver at once."""

# The relaxation of a cover, and its cuts

FIRST_ITERATIONS = 1000
ITERATIONS_AFTER_CUTS = 500
ITERATIONS_WHEN_LARGE = 300
MOST_ENTRIES_FOR_CUTS = 5_000_000
"""The steps of a round. A relaxation with more entries than this is large, and gets no cuts."""
LONGEST_LARGE_EPOCH = 80
SHORTEST_EPOCH = 40
EPOCH_SHARE = 0.36
"""The method restarts after so many steps, or this share of all so far."""
PRIMAL_WEIGHT = 8.0
"""Longer steps for the sites than for the multipliers keep those nearly feasible, which is what the bound needs."""
DEAREST_COLUMN = 1e12
"""In multiples of the greatest multiplier. It keeps the steps within single precision."""
CUT_ROUNDS = TailingOff(window=4, min_progress=0.02, max_rounds=200)
HOPE_FROM_CUTS = 0.03
HOPED_WINDOWS = 2
"""What cuts may yet add: at first this share of the bound, and then so many times the latest rounds' progress."""
WORTHWHILE_CUTS = 0.2
"""The share of the gap that cuts must close to be given to a MIP solver."""
CUT_DIVISORS = (2, 3)
LARGEST_CUT_QUOTIENT = 3
CUT_SEEDS = 400
"""The values of k, the most rows of a cut over k, and how many are looked for with each k in a round."""
EXCHANGE_PASSES = 1
TIGHT_ROW = 1.15
USED_COLUMN = 0.002
"""Cuts are made of the rows that are covered less than that, and are judged on the columns used more than this."""
LEAST_VIOLATION = 0.03
HOPELESS_LOSS = 1.5
WORK_OF_A_SEPARATION = 400
"""For each entry."""

# Covering the most

NODES_BEFORE_CUTS = 150
ROUNDS_PER_DIVE = 6
FRUITLESS_DIVES = 15
"""In a row, before a lone thread turns to a MIP solver."""
FEW_LEFT_PER_SITE = 8
"""It turns to one at once where reduced costs leave no more candidates than this for each site to open."""
NEARLY_OPEN = 0.9
DIVE_SHARE = 0.08
"""Each step of a dive opens the sites that are nearly open, and this share of the rest."""
DIVE_NOISE = 0.3
DIVE_ITERATIONS = 120

# The shortest longest trip

FIRST_PROBE_SECONDS = 0.5
FIRST_PROBE_WORK = 150_000_000
PROBE_GROWTH = 2
"""For a probe's exact method and its local search, and the factor with each of that side's that stays undecided."""
MOST_PROBE_GROWTHS = 30
REACH_GROWTH = 1.3
"""After a plan is found, the next probe steps this much farther. After an undecided one it steps half as far."""
TURNS_PER_FAILURE = 3
"""A lone thread works on the side that has had less, where an undecided probe counts as so many more."""
ALL_POINTS_UP_TO = 60_000
FIRST_POINTS_PER_SITE = 150
MISSED_PER_SITE = 30
"""With more points, the covers start with so many for each site. For each site, so many that it misses are added."""
RELISTING_SHARE = 0.85
"""The lists are cut down once the best radius is this share of theirs."""
FAILURES_BEFORE_MIP = 2
"""Until then the bound's probes use cuts alone on large parts."""
RADIUS_GROWTH = 1.4
"""With no plan yet, each probe's radius is this much above the last."""
UNCAPACITATED_SHARE = 0.2
"""Of the time, for the bound that ignores capacities."""

# A share to cover

FIRST_SHARE_PROBE = 0.15
"""Of the time left, for a probe. It doubles whenever every probe that would narrow the gap has stayed undecided."""
LONGEST_SHARE_STEP = 0.06
"""A probe lies no more than this share below the best plan, since a greedy plan is about that close."""
FIRST_PROOF = 0.75
"""The first lies at this share of it, which gives a fair bound at once."""
CLOSEST_PROBES = 1e-5
"""Costs that differ by less than this share are left to a MIP solver to tell apart."""

# Several sites within reach

BACKUP_MOVES_PER_SITE = 3000
BACKUP_TEMPERATURE = 0.005
"""The moves of one annealing for each open site, and its first temperature as a share of a site's weight."""
FAR_BACKUP_SHARE = 0.15
PAIRED_BACKUP_SHARE = 0.3
"""Of the moves: those to any site, and those of two sites."""
ALIKE_SITES = 12
ALIKE_SHARE = 0.8
"""This share of the other moves go to one of so many most alike sites."""
BACKUP_STAGE_SHARE = 0.3
BACKUP_STAGE_GAP = 1.0
"""With limits on loads, each simpler problem gets this share of the time left, and ends at this gap in percent."""

# Market share

SLIGHT_ODDS = 1e-5
"""A pair with less is not held. Its site is credited with the most that it could add."""
MARKET_CORE_PER_SITE = 4
"""Steps and swaps choose among so many sites for each that is open, and `LEAST_CORE` more."""
MARKET_CORE_TRIES = 5
"""A round is taken again, up to so many times, where sites outside its core undo its steps."""
GAINS_AT_ONCE = 32
LEAST_MARKET_GAIN = 1e-7
"""A swap must add this share of the weight won."""
WORK_OF_A_LINE = 20
WORK_OF_A_GAIN = 1.5
LEAST_MODELLED_SHARE = 1e-8
"""MIP solvers take a smaller coefficient for 0."""

# Ties

TIE_SECONDS = 1.0
TIE_SHARE = 0.2
"""The search among tied plans takes at most so many seconds, and this share of the solve's."""
MOST_PAIRS_FOR_TIES = 100_000_000
"""With more, it would not get past its first plan in that time. Demand still goes to its nearest open site."""
TIE_NODES = 200
TIE_GAP = 0.01
"""Percent of the weighted travel."""
UNCOVERED_PER_LONGEST_TRIP = 1000
"""In that search, leaving a point uncovered costs as much as so many of the longest trips."""
SITE_COST_DISCOUNT = 1e-7
SEARCHED_SITE_COST_DISCOUNT = 1e-4
"""These take the side of travel, where it ties with opening costs: in swaps, and in a search under capacities."""
MOST_PAIRS_FOR_COST_TIES = 1000
"""Under capacities. Sums of many real distances do not tie with opening costs."""

# Memory

BYTES_PER_PAIR = 50
"""A listed pair, and its copies among the active pairs."""
BYTES_PER_SLOT_PAIR = 70
"""A demand point and an open site, in a transportation problem and its rounding."""
BYTES_PER_MODEL_PAIR = 5000
NODE_OVERHEAD_BYTES = 1000
MOST_CERTIFIED_PAIRS = 60_000_000
"""Recomputing the bound reads every pair, so on a larger problem `verify` checks only the plan."""
