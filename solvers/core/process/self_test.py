"""The installer's test of a new engine: every library loads, Numba compiles, and both MIP solvers solve."""

import importlib
import math

import numpy as np

from ..errors import AllocusError
from ..kernel import kernel
from ..language import tr
from ..mip import Model
from ..options import Options, Solver
from ..run import Run

MODULES = ("scipy.ndimage", "scipy.optimize", "scipy.sparse.csgraph", "shapely", "sklearn.cluster", "threadpoolctl")
"""Those that the families use, besides the ones above."""


@kernel
def _sum_of_squares(count: int) -> int:
    total = 0
    for number in range(count + 1):
        total += number * number
    return total


def check() -> None:
    """Raises where this Python cannot be the engine."""
    for module in MODULES:
        importlib.import_module(module)
    _expect("Numba", _sum_of_squares(3), 1 + 4 + 9)
    for solver in (Solver.HIGHS, Solver.SCIP):
        # A knapsack of size 4. The two small items (worth 3 + 3) beat the large one (worth 5).
        model = Model()
        taken = model.add_binaries(-np.array([5.0, 3.0, 3.0]))
        model.add_rows(1, (0, taken, np.array([3.0, 2.0, 2.0])), upper=4.0)
        _expect(solver.name, -model.solve(Run(Options(threads=1)), solver).objective, 6)


def _expect(library: str, found: float, right: float) -> None:
    if not math.isclose(found, right):
        raise AllocusError(tr("{0} gave {1} in a test whose answer is {2}.", library, found, right))
