"""The constants that set how fast the methods are. None can make a bound or a plan wrong.

They were chosen on the everyday waste jobs, the manual's Emilia-Romagna and the paper's random instances.
"""

from dataclasses import dataclass

from ..core.search.lagrangian import TailingOff

# The working set of paths.
NEW_PATHS = 2
"""Added for a source in one round, at most."""
PATH_PATIENCE = 0.04
"""An unused path goes once its reduced cost × its idle rounds passes this share of the cost scale."""
MOST_IDLE_ROUNDS = 12
"""After so many it goes in any case, unless it is the cheapest."""

# The cost scale, which is the unit of the multipliers' steps.
SCALE_RANK = 8
SCALE_PLACES = 30
"""A source's best place is compared with that of this rank, or with one in so many of all places if that is later."""
OUTLIER_RATIO = 1e3
"""A path that costs so many times a typical cheapest one, such as 1e9 for "no route", has no say in the scale."""

# The primal-dual steps.
STEPS = 10
"""In a round, between two renewals of the paths. Longer rounds follow multipliers that missing paths would refute."""
PRIMAL_WEIGHT = 0.6
"""The ratio of dual to primal steps, in units of the cost scale."""
IDLE_PATH_WEIGHT = 0.6
"""An unused path counts this much in the step sizes, since it mostly stays at 0."""
BOLD = 1.8
BOLD_ROUNDS = 15
"""For a node's first rounds the shares step this much farther than theory allows. It is faster, but may oscillate."""
INTAKE_BOLDNESS = (1.0, 2.0, 2.0)
"""By kind of facility. Most of a source's paths share a plant and a landfill, so few answer to those multipliers."""
DIVERGENCE = 3.0
"""A bound that falls twice, the second time this much farther, has begun to oscillate."""
PROJECTION_SWEEPS = 40
PROJECTION_TOLERANCE = 1e-3
"""The projection onto the counts ends after so many sweeps, or once no row is off by this share of a facility."""
UNLINKED_ROUNDS = 40
UNLINKED_WEIGHT = 1.0
"""The rounds without linking rows that give the root its start, and their primal weight."""
STEADY_RISE = 0.9
STEADY_ROUNDS = 6
"""A bound that keeps this share of its last rise, so many rounds in a row, is far from its end or has none."""
ACCELERATION = 2.0
"""The primal weight then grows by this factor a round, which soon proves a node to have no plan."""


@dataclass(frozen=True)
class Effort:
    """When the ascent of a node ends."""

    accuracy: float
    """Once the relaxation's value is known to within this multiple of what it lacks to the cutoff."""
    tailing_off: TailingOff


AT_ROOT = Effort(0.1, TailingOff(window=8, min_progress=0.02, max_rounds=300))
AT_NODE = Effort(0.5, TailingOff(window=4, min_progress=0.05, max_rounds=50))
IN_DIVE = Effort(2.0, TailingOff(window=3, min_progress=0.05, max_rounds=15))
FOR_FLOWS = Effort(0.1, TailingOff(window=3, min_progress=0.05, max_rounds=30))
FOR_REGRETS = Effort(0.02, TailingOff(window=8, min_progress=0.005, max_rounds=150))
DRIFT_ROUNDS = 2.0
"""The estimate is taken to be off by its distance from the bound, and by so many times its last change."""
STALLED_ACCURACY = 3.0
"""The accuracy that is enough for an ascent that has stalled below the cutoff."""
GUESSED_GAP = 0.01
"""No node is taken to lack more than this share of its value, however poor the best plan is."""

# Branching.
SET_ASIDE = 0.6
"""A node whose bound has come this share of the way to the best plan waits, as a better plan may close it unasked."""
PRIOR_RISE = 0.07
"""Before any branch, moving a count by 1 is taken to cost this share of the cost scale for each tonne of capacity."""
PRIOR_OF_CLASSES = 10.0
PRIOR_OF_ALL_STATIONS = 0.3
"""Factors on that. A class of plants or landfills matters far more than one member, and the stations' count less."""
PRIOR_OF_REGIONS = 3.0
"""The same for a region, within which closing one site only opens its neighbour."""
LEAST_REGION_PLACES = 25
MOST_REGIONS = 40
"""Plant sites and landfills are each clustered where there are so many, and the largest clusters are kept."""
REGION_SOURCES = 300
FAR_QUANTILE = 0.9
"""Places are compared by their costs from so many sources, capped here so that "no route" has no more say than far."""
PRIOR_DISTANCE = 0.3
"""The guess counts as much as a branch that moved a count this far."""
LEAST_FRACTION = 1e-4
"""A count that is whole still gets a score, so that a node which is not closed can always be divided."""
NODE_BYTES_PER_SOURCE = 600
"""About 10 paths and 20 links."""

# Heuristics.
PROMISING = 0.45
"""Dives start from nodes whose estimate has come no more than this share of the way to the best plan."""
DIVING_SHARE = 0.35
"""Their work, beside that of the tree. Work is counted in rounds, which keeps a run repeatable."""
FIXED_ROUND_WORK = 0.3
FLOW_MODELS_WORK = 8.0
"""The work of a round in which all facilities are fixed, and of the linear models for one plan's flows."""
ROUND_UP = 0.6
"""Added to a class's fractional count before rounding down. Too much capacity still gives a plan."""
WHOLE = 0.03
"""A dive takes an estimate this near a whole number to be that."""
DIVE_PACE = 0.7
"""A step of a dive opens one station, and this many more for each unit of Σ y(1 − y)."""
COSTLY_STEP = 0.25
"""Where a step of a dive uses up this share of what its node lacks, the other choice is tried too."""
POLISH_WITHIN = 3.0
"""A dive's plan is polished where it is within so many times the requested gap of the best."""
POLISH_TRIES = 3
"""Moves of stations that are tried in a row without a gain."""

# The coarse stand-in.
LEAST_MERGING = 8
"""It is searched where it has this many times fewer sources."""
COARSE_NODES = 200
COARSE_GAP = 0.1
"""That search ends after so many nodes, or within this percentage."""

# The linear models of the flows.
MOST_FLOW_MODELS = 12
FLOW_GAP_SHARE = 0.02
"""Paths are generated for at most so many models, or until the flows are within this share of the requested gap."""
EXCESS_PENALTY = 10.0
"""A tonne past a limit costs so many times the highest multiplier, and as many times more while any is past."""
ROW_SIZE = 1024.0
"""The right-hand side of a limit's row."""

# The questions about a plan.
REGRET_GAPS = (2.0, 0.5, 0.1)
"""All regrets are brought within each of these percentages in turn, so that a short time leaves none far open."""

# The paper's methods.
BYTES_PER_LINK = 4000
"""In a MIP solver."""
TINY_LINK = 1e-4
"""A link that can carry less than this share of its end's capacity always gets its inequality."""
DRAWS = 10
"""Tries of a start at landfills that allow any plan."""
RELAXATION_SHARE = 0.3
TURN_SHARE = 0.5
"""Of the time left: for the heuristic's bound, and for one turn of a start."""
SHARE_BEFORE_STARTS = 0.7
"""Of the time, for methods 0 and 1 where the heuristic's starts are wanted too."""

RETRY_FACTOR = 1.5
"""Unfinished scenarios are tried again where each would get this much more time."""
