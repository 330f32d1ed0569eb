"""The constants of routing. Lengths are in kilometres."""

# What counts as one place.
SAME_PLACE = 1e-6
"""Places on a segment this close together share a node, so that rounding never puts one behind the other."""
TIE = 1e-9
"""Distances that differ by less are equal: it is above the rounding of coordinates, and far below their accuracy."""
TOUCHING = 1e-5
"""A line's end this close to another line is a junction, and lines this close together are coincident."""
LEAST_BEND = 0.1
"""In degrees. A straight line turns by less from one segment to the next, in any usual CRS."""

# Line ends that were probably meant to meet a road.
NEAR_MISS = 0.005
"""The widest gap that is reported. Across a wider one there is usually a fence or a ditch."""
SHORT_WAY_ROUND = 4 * NEAR_MISS
"""A gap is not reported where the roads lead round it within this length, as from a stub to its own street."""

# Parts of the network that a point should not be left on. `pieces.py` defines them.
LONGEST_SCRAP = 10.0
"""A longer piece of road is a network of its own."""
SCRAP_SHARE = 0.1
"""So is a piece with this share of the longest piece's length."""
TRAP_SHARE = 0.02
"""One-way roads that cannot be both entered and left are a trap below this share of their piece's core."""
EXTRACT_TRAP_SHARE = 0.1
"""The same for an extract, whose edge can cut off much of a small town's one-way system."""
ISLAND_GAP = 0.25
"""A small piece farther than this from all longer ones is an island. Nearer, a link is more likely to be missing."""
SHORTEST_ISLAND = 0.25
"""A shorter piece is a stray line, however remote."""
LEAST_ISLAND_SHARE = 0.02
"""Of the points, for an island to stand alone where every origin is also a destination."""

# Speed and memory. These change no answer.
MOST_NEIGHBOURS = 7
"""A node with more is not contracted, since its shortcuts grow with the square of their number."""
LEAST_CONTRACTED_SHARE = 0.01
"""Contraction ends with the first round that would remove no more than this share of the nodes."""
FEWEST_SEARCHES_TO_CONTRACT = 20
"""Contraction costs about as much as this many searches of the whole graph."""
LEAST_COMPILED_WORK = 100_000_000
"""Searches × arcs. With less, SciPy is done in about the time that it takes to import Numba and load the kernel."""
DISTANCES_PER_BATCH = 4_000_000
"""Held at a time by the searches."""
SHAPES_PER_BATCH = 20_000
"""Points or segments in one query of a spatial index."""
ROUTES_PER_BATCH = 2000
"""Traced at a time. Each takes as much memory as the longest."""
LARGEST_MATRIX = 20_000_000
"""Pairs. With more, a method that can do so gets only those that it asks for."""
RADIUS_SAMPLES = 8
"""Random sets of sites, whose nearest members say how far a list of some length reaches."""
BYTES_PER_LISTED_PAIR = 60
"""A pair that is searched for on demand, with the method's copies."""
BYTES_PER_DISTANCE = 40
"""The peak for each number of an answer, with its copies in the engine and in QGIS."""
