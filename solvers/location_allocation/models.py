"""The mixed-integer models: one with a variable for each pair, and a compact one for covering."""

import math

import numpy as np
from scipy import sparse

from ..core.language import tr
from ..core.memory import require_memory
from ..core.mip import Answer, Model, unit_for
from ..core.run import Run
from .problem import Solution
from .task import CLOSED, FREE, OPEN, SLACK, Task

BYTES_PER_PAIR = 5000
Pairs = tuple[np.ndarray, np.ndarray, np.ndarray]
"""Demand points, sites and costs."""


def site_model(task: Task, status: np.ndarray) -> tuple[Model, np.ndarray]:
    """A model of the sites alone, and their variables."""
    model = Model()
    whole = task.single_source or (status == FREE).any()
    opened = model.add_variables(task.site_cost, status == OPEN, status != CLOSED, integer=whole)
    model.constant = task.constant
    model.add_rows(1, (0, opened, 1.0), lower=task.fewest, upper=task.most)
    if task.budget < task.spend.sum():
        unit = task.budget / SLACK / 100 or float(task.spend[task.spend > 0].min())
        model.add_rows(1, (0, opened, task.spend / unit), upper=task.budget / unit)
    return model, opened


def solve_pairs(
    task: Task, status: np.ndarray, pairs: Pairs, run: Run, cutoff: float = math.inf, **limits: int
) -> tuple[Answer, Solution | None]:
    """`limits` are the gap and nodes of `Model.solve`."""
    require_memory(
        BYTES_PER_PAIR * len(pairs[0]), tr("The model of {0:,} pairs", len(pairs[0])), tr("Set a travel limit.")
    )
    (demand, sites, costs), (model, opened) = pairs, site_model(task, status)
    shares = model.add_variables(costs, upper=1.0, integer=task.single_source)
    optional = np.flatnonzero(task.penalty < math.inf)
    left_out = model.add_variables(task.penalty[optional], upper=1.0, integer=task.single_source)
    model.add_rows(len(task.load), (demand, shares, 1.0), (optional, left_out, 1.0), lower=1.0, upper=1.0)
    tied = np.flatnonzero(status[sites] == FREE)
    rows = np.arange(len(tied))
    model.add_rows(len(tied), (rows, shares[tied], 1.0), (rows, opened[sites[tied]], -1.0), upper=0.0)
    limited = task.capacity < math.inf
    unit = unit_for(task.load)
    room = np.where(limited, task.capacity, 0) / unit
    taken = (sites, shares, limited[sites] * task.load[demand] / unit)
    model.add_rows(len(status), taken, (np.arange(len(status)), opened, -room), upper=0.0)
    answer = model.solve(run, cutoff=cutoff, polish=not task.single_source, **limits)  # type: ignore[arg-type]
    if answer.values is None:
        return answer, None
    values = answer.values[shares].round() if task.single_source else answer.values[shares].clip(0, 1)
    used = values > 1e-9
    return answer, Solution(answer.values[opened] > 0.5, demand[used], sites[used].astype(int), values[used])


def solve_cover(task: Task, status: np.ndarray, run: Run, **limits: float) -> tuple[Answer, np.ndarray | None]:
    """The open sites, where pairs cost nothing and capacity does not bind. Points with the same sites share a row."""
    task, (model, opened) = task.only(status != CLOSED), site_model(task, status)
    reach = sparse.csr_array((np.ones(len(task.sites)), task.sites.copy(), task.starts), (len(task.load), len(status)))
    reach.sort_indices()
    kinds: dict[bytes, int] = {}
    kind = [kinds.setdefault(row.tobytes(), len(kinds)) for row in np.split(reach.indices, reach.indptr[1:-1])]
    entries, penalty = reach[np.unique(kind, return_index=True)[1]].tocoo(), np.bincount(kind, task.penalty)
    optional = np.flatnonzero(penalty < math.inf)
    left_out = model.add_variables(penalty[optional], upper=1.0, integer=True)
    model.add_rows(len(kinds), (entries.row, opened[entries.col], 1.0), (optional, left_out, 1.0), lower=1.0)
    answer = model.solve(run, **limits)  # type: ignore[arg-type]
    return answer, None if answer.values is None else answer.values[opened] > 0.5
