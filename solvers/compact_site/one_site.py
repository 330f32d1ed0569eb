"""The search for one site, by the method that the options name."""

import math
from typing import NamedTuple

import numpy as np

from ..core.run import Run
from . import branch_and_bound, milp, paper_top_cells
from .instance import Instance
from .search import searching

METHODS = (branch_and_bound.find_site, milp.find_site, paper_top_cells.find_site)


class Found(NamedTuple):
    """The end of a search."""

    cells: np.ndarray | None
    """(size, 2): the best site. None where there is none, or where the time ran out first."""
    value: float
    """Its objective, or infinite."""
    bound: float
    """Infinite where it is proven that there is no site."""
    is_proven: bool
    """Whether the site is within the gap, or it is proven that there is none."""
    others: list[np.ndarray]
    """The sites met on the way, best first."""


def find_site(instance: Instance, run: Run, initial: np.ndarray | None = None) -> Found:
    """Search in the time of `run`, which must be used for nothing else."""
    with searching(instance, run, initial) as search:
        run.method(METHODS)(search)
    cells, value = search.incumbent.snapshot()
    if cells is None:
        is_empty = run.bound >= instance.ceiling
        return Found(None, math.inf, math.inf if is_empty else run.bound, is_empty, [])
    others = [search.seen[seen] for seen in sorted(search.seen)]
    return Found(cells, value, run.bound_for(value), run.proven, others)
