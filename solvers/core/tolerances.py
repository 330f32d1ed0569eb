"""Every allowance for rounding in the solvers. Each is a share of the size of the values compared, unless it says.

They nest, from the tightest to the loosest: a method keeps to `LIMIT_SLACK`, an incumbent accepts what a MIP solver
returns within `ACCEPTED_EXCESS`, and `verify` allows `VERIFIED_EXCESS`. So no accepted plan fails its check.
"""

TINY = 1e-300
"""Absolute. Takes the place of a divisor of 0."""
NOISE = 1e-12
"""A change this small is the error of a few additions, and no gain for a local search."""
ROUNDING = 1e-9
"""Values closer than this are equal."""
LIMIT_SLACK = 1 + ROUNDING
"""A factor on a limit, which keeps a sum that meets it exactly from failing by rounding."""
RECOMPUTED = 1e-8
"""How far a value that `verify` recomputes may lie from the one reported."""
ACCEPTED_EXCESS = 5e-7
"""How far a plan may pass a limit and still become the incumbent. The MIP solvers' own tolerance is 1e-7."""
VERIFIED_EXCESS = 1e-6
"""How far a plan may pass a limit in `verify`."""
BOUND_EXCESS = 1e-6
"""How far a bound may pass a known plan before that is an error. A plan gains this much from `ACCEPTED_EXCESS`."""
INTEGRALITY = 1e-6
"""Absolute. A value this close to a whole number is that number."""
SOLVER_BLUR = 1e-5
"""How far a MIP solver's bound falls short of its own optimum, through its tolerances."""
ZERO_OBJECTIVE = 1e-6
"""An objective below this share of the sizes of its terms is 0, and its gap is taken in percent of that share."""
