"""The constants that steer the searches. They change how soon a plan or a proof comes, and never whether it holds.

*Work* is counted in cells swept by the box search's relaxation, and all other effort is converted to that, so that one
thread always makes the same choices.
"""

# The tables that bound a range of boxes (`ranges.py`)

TABLE_LEVELS = (0.5, 0.8, 1.0, 1.25, 1.6, 2.2, 3.5, 8.0)
"""The thresholds, on a scale from 0 at the lowest score to 1 at the mean score that a better site needs."""
EXCESS_MULTIPLES = (1.0, 4.0, 16.0)
"""The multipliers tried for each limit, in units of that scale."""
TABLE_CELLS = 16_384
"""Tables of about this many blocks stay in the processor's cache."""
BLOCKS_A_SIDE = 8
"""A range gets tables of single cells once its widest side spans fewer blocks than this."""
LARGEST_BOX = 1_000_000
"""In cells. A larger outer box is never relaxed, for its memory."""

# The relaxation of one box (`relaxation.py`)

LINE_SHARE = 0.43
"""Of a cell's net preference, what its row and its column each keep. A third each converges more slowly."""
SWEEP_PATIENCE = 20.0
"""Sweeps go on while so many more, at the present pace, would prune the box."""
MOST_SWEEPS = 200
"""Of one relaxation."""
ONLY_CELL_CAP = 3.0
"""In gaps. Stands for the infinite preference of a line for its only cell."""
FLAT_SLOPE = 1e-5
"""A limit that is missed by less leaves its multiplier alone."""
OVERSHOOT = 1.5
"""A limit's multiplier steps this many times as far as would reach the goal if the bound were linear."""
LARGEST_MULTIPLIER = 1e3
"""In cutoffs. Where a limit cannot be kept, its multiplier would grow until rounding swamped the bound."""

# The box search (`box_search.py`, `turns.py`)

DIVE_WORK = 500_000
"""What a depth-first dive may do before the range with the lowest bound is taken again."""
HALVING_WORK = 4
"""The work of halving a range, for each layer of its tables."""
OPEN_RANGE_WORK = 250
"""The work of putting a range in the queue."""
MOST_OPEN_RANGES = 8192
"""What one dive may leave."""
RELAX_AGAIN = 0.8
"""A box that is left with at most this share of its free cells is relaxed again before any branching."""
FIRST_SWEEPS = 32
"""The cells of a box are first searched for the work of so many sweeps."""
SWEEPS_GROWTH = 3.0
"""Each later search of a stubborn box gets this many times more."""
LARGEST_SWEEPS = 2**36
"""Keeps a box's budget within 64 bits."""
FIRST_TARGET = 0.3
"""The share of its gap that the second search of a box tries to close."""

# One annealing run (`annealing.py`)

COOLING_STAGES = 64
"""The temperature falls in so many steps."""
LAST_TEMPERATURE = 0.08
"""Temperatures are in units of the compactness plus the typical difference between neighbours."""
HOT = 1.2
"""The first temperature of a run that must find its own shape."""
COLD = 0.6
"""The first temperature of a run that starts from a relaxed site."""
SIZE_STIFFNESS = 0.05
"""In temperatures: what each cell too many or too few adds to the size's multiplier."""
MULTIPLIER_PACE = 0.5
"""How much of that stays in the multiplier, for each pass over the frontier."""
FIRST_PENALTY = 1.0
"""In temperatures: the cost of one corner too many, or of one narrow bridge."""
PENALTY_GROWTH = 1.15
"""For each stage that begins with a violation."""
EXCESS_PENALTY = 3.0
"""One unit of a limit's excess counts as so many violations."""
HOPELESS_MOVE = 10.0
"""In temperatures. A dearer move is refused without drawing a random number."""
RESIZE_SAMPLES = 48
"""A start is brought to size by the best of so many random cells of its frontier."""
LOOP_SEARCH_CELLS = 20
"""The cells visited, on average, to see whether a cell that seems to hold the site together lies on a loop."""

# Where annealing starts, and for how long (`heuristics.py`)

MOVES_A_CELL = 150
"""The length of a run of effort 1."""
LONGEST_RUN = 20_000_000
"""In moves."""
MOVE_WORK = 1.5
"""The work of one move."""
FIRST_PLACES = 12
FIRST_MOVES = 3_000_000
"""Before any search, annealing tries so many places, or as many as these moves pay for."""
PLACES_A_ROUND = 9
BEST_PLACES = 2
LONG_RUN = 4
"""The first round tries so many places. So many of the best, and the incumbent, then get runs this much longer."""
MOST_DOUBLINGS = 8
"""Each round doubles the length of those, up to so many times."""
MOST_TILES = 50_000
"""Each tile of the grid offers one place."""
TILE_EXCESS_PENALTY = 3.0
"""In ranges of the scores: what a unit of excess adds to the rating of a place."""
START_MARGIN = 3.0
POLISH_MARGIN = 1.0
"""How far a new site, and one that is being improved, may move: in sides of a square site."""
WINDOW_MARGIN = 4
"""In cells, on top of that."""
ANNEALING_SHARE = 0.15
REGION_ANNEALING_SHARE = 0.05
"""Annealing gets these shares of the work of the box search, and of that on regions."""
LEAST_THREADED_MOVES = 10_000
"""Shorter first runs are not worth starting threads for."""
HOLLOWS = 6
HOLLOW_LEVEL = 2
"""A new region grows sites from so many connected sets, among the lowest smoothed scores that fill so many sites."""
JOINED_HOLLOWS = 4
JOINING_TRIES = 6
"""So many of those are joined to others by a prize tree, which tries so many thresholds."""
JOINING_MARGIN = 3
"""How far the tree may reach, in sides of a square site."""
JOINING_CELLS = 8
JOINING_LEVEL = 4
"""In sites: the cells that the tree looks at, and those around the hollow that lie below its highest threshold."""
CORRIDOR_EDGES = 1.5
"""What a step of the tree pays, in compactnesses. A corridor has two edges a cell, but smoothing has counted some."""
SIZE_CLASSES = 20
"""Relaxed sites with one box count as alike if their sizes agree to one part in so many."""
STALLED_ANNEALING_SHARE = 2.0
"""Where dividing a region no longer raises its bound, annealing gets so many times the work of a visit."""
LARGEST_TRIMMED = 2.0
"""A relaxed site is repaired only if it is at most so many times too large."""
BRIEF_REPAIR = 0.3
FULL_REPAIR = 3.0
"""The efforts of a repair."""
PROMISING = 0.005
"""A brief repair that comes within this share of the incumbent earns a full one."""

# The bound on a region (`smoothing.py`, `regions.py`, `multipliers.py`)

FIRST_SMOOTHING = 60
"""Steps, before the first threshold is chosen."""
SMOOTHING_STEPS = 80
"""For each visit. A region inherits its parent's flow, so the steps add up."""
SMOOTHED_LEVEL = 8
"""In sites. The first smoothing covers the part of the grid that holds so many of the lowest scores."""
SMOOTHING_MARGIN = 16
"""In cells, around those below the threshold."""
SMOOTHING_CACHE_CELLS = 16_000
"""The rows that are being smoothed at one time hold about so many cells, of 24 bytes each."""
DEAREST_SMOOTHED = 1e4
"""In compactnesses. Scores further from the threshold saturate their edges anyway, and would cost 32-bit precision."""
SMOOTHING_STEP_WORK = 0.05
ASCENT_WORK = 8
"""The work of one smoothing step on a cell, and of one cell that a moat scans."""
WIDEST_BAND = 0.75
"""Of the outer box. A wider band that a site must touch adds too little to pay for its moats."""
LEAST_DIFFERENCE = 1 / 8
"""Of the widest side. Two relaxed sites whose boxes differ by less do not choose the branch."""
TREE_REACH = 0.03
"""The relaxed site is sought among the cells whose bound is within this share of the least."""
FIRST_LEVEL = 2.0
"""In sites: the cells that lie below the first threshold."""
HIGHEST_LEVEL = 40
"""In sites: the most cells that may lie below a first threshold that is raised to rule out the landscape."""
RULING_OUT_MARGIN = 0.1
"""How far that lies above cutoff / size, as a share of the way from there down to the lowest smoothed scores."""
FIRST_STEP = 0.4
"""Of the distance from the first threshold to the mean of those cells."""
LEAST_STEP = 0.01
"""Of the threshold, when its steps begin again."""
STEP_GROWTH = 1.4
STEP_SHRINKAGE = 0.5
"""The factors on a multiplier's step, where its subgradient keeps its sign and where that turns."""
SHARE_OF_WAY_BACK = (0.1, 0.9)
"""Once the threshold has passed the bound's peak, it goes back by a share of its last step within these."""

# Strips (`strips.py`)

MOST_PATTERNS = 600
"""Of a row. A width of 14 has fewer than this with bridges of 3, and a width of 18 with bridges of 5."""
LARGEST_STRIPPED = 30_000
"""In cells. A larger region is cut down further before it is cut into strips."""
STRIP_LEVELS = (-0.5, -0.25, -0.1, 0.0, 0.1, 0.25, 0.5, 1.5)
"""The thresholds, from the region's own, in units of its distance from the lowest score."""
MOST_LABELS = 2_000_000
"""A strip that needs more goes to the box search."""

# The automatic method's tree (`branch_and_bound.py`)

SMALL_SITE = 200
NEARLY_SQUARE = 1.6
"""The box search has no first turn for a site of more cells, if the best so far has more times the fewest edges."""
NEARLY_SQUARE_ON_THREADS = 1.15
"""That turn keeps only one thread busy, so with several it must promise more."""
FIRST_TURN_WORK = 4_000_000
FIRST_TURN_SWEEPS = 3
LONGEST_FIRST_TURN = 40_000_000
"""The box search's first turn: so much work, and so much more for each cell of the grid, up to the longest."""
HOPEFUL_GAP = 0.01
FAST_CLOSING = 0.5
"""It gets a second turn if the gap is then below the first share, and more while each leaves at most the second."""
TURN_WORK = 500_000
"""Of each later turn on this machine."""
WORK_A_SECOND = 60_000_000
"""Sizes the turns that are sent to a cluster."""
RANGES_A_NODE = 128
"""The most that wait together in one node."""
NODE_BYTES = 4000
"""The memory of an open node, apart from its cells."""
LEAST_ASCENTS = 3
ASCENT_GAIN = 0.1
SHRINKAGE = 0.7
"""A region is divided after so many visits, unless the last closed that share of its gap or left that of its area."""
STALL_DIVISIONS = 4
STALL_GAIN = 0.2
"""A region goes to the box search where so many divisions closed less than this share of its gap."""
LARGEST_BOXED_SITE = 1500
"""In cells. For a larger site, the box search would do no better than a stalled region."""
LARGE_REGION = 2_500_000
LARGE_REGION_REACHES = 2.2
"""A region of more cells is halved before it is bounded, if it is so many times longer than a site can be."""
THREAD_SHARE = 1.3
THREAD_REACHES = 4
"""So is a new region of so many times a thread's share of the grid, if it is so many times longer."""
LEAST_THREADED_REGION = 100_000
"""In cells. One visit to a smaller region is left to one thread."""
LARGE_REGIONS_AT_ONCE = 2
"""More threads than this wait with theirs, to keep the memory down."""
REGION_BYTES_A_CELL = 160
SMOOTHING_BYTES_A_CELL = 56
REGION_MEMORY_SHARE = 0.4
"""A region that would take more of the machine's memory goes to the box search, after a smoothing if that fits."""

# The search from top cells (`paper_top_cells.py`)

TOPS_A_TASK = 64
TOPS_A_REMOTE_TASK = 1024
"""The most top cells that a thread, and a cluster's worker, is given at once."""
TOPS_TURN_SECONDS = 0.02
BRANCHES_A_SECOND = 20_000_000
"""A thread hands back the top cells that it has not begun after about this long, counted in branches."""

# Several sites (`solve.py`, `joint.py`, `packing.py`)

FIRST_SITE_SHARE = 0.5
"""The least share of the time that the first site gets, since the result's gap is its own."""
JOINT_SHARE = 0.7
"""Of the time, for joint sites where alternatives are wanted too."""
LEAST_REPACKING_SECONDS = 5.0
"""Sites that left no room for the next are chosen together for this long, or for as long as they took."""
ONE_BY_ONE_SHARE = 0.4
"""Of the time, for the first joint plan."""
JOINT_SEARCH_GAP = 2.0
"""In percent: the loosest gap of a search for one site within the joint search."""
JOINT_GAP_SHARE = 0.2
"""Otherwise that gap is this share of the joint search's own."""
PRICING_SHARE = 0.15
CLASH_SEARCH_SHARE = 0.05
"""Of the time left: one search under the multipliers, and one in a branch."""
PRICING_FAILURES = 3
PRICING_GAIN = 0.03
"""Branching begins after so many rounds that each closed less than this share of the gap."""
CELLS_A_FAILURE = 20
"""Without a separation, one more such round is allowed for so many cells of a site."""
PRICING_STEPS = 400
"""Of the ascent that sets the multipliers on the pool."""
PRICING_SOFTNESS = 0.02
"""Of the spread of the sites' values: how far above the least a site of the pool still counts."""
POOLED_A_SEARCH = 25
"""The best sites that a search met join the pool."""
PACKING_NODES = 2000
"""Of the search for the pool's best plan."""

# Alternatives (`alternatives.py`)

TRIES_AN_ALTERNATIVE = 2
"""Other weights often give a site that is known already."""
LEADING_SHARE = 0.98
"""Of the weight, for the factor that is to the fore. The rest breaks ties."""
SHAPE_FIRST = 10
"""The factor on the compactness that puts the shape to the fore."""
COMPACTNESS_DOUBLINGS = (-1, 3)
"""The range of the power of 2 on the compactness, in a random mixture."""
UNUSED_WEIGHT = 0.1
"""Of the largest weight, for a factor whose own is 0."""
