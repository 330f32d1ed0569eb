"""The paper's mixed-integer model, with connectivity enforced.

A binary chooses each cell, and a further variable is at least 1 where a run of cells starts in a row or a column;
edges are twice their sum. Compactness alone does not keep a site in one piece, so a solution in pieces is cut off and
the model solved again, or at once where the solver takes lazy cuts. Every cut holds for every true site, so the
solver's bound is valid at each round.
"""

import math

import numpy as np
from scipy import ndimage

from ..core.language import tr
from ..core.memory import require_memory
from ..core.mip import Cut, Model
from ..core.options import Solver
from ..core.run import Run
from .search import Incumbent, Search
from .starts import Starts

BYTES_PER_CELL = 25_000
NOWHERE = -1


def find_site(search: Search, run: Run) -> np.ndarray | None:
    eligible = search.score < math.inf
    cells = np.flatnonzero(eligible)
    require_memory(
        BYTES_PER_CELL * len(cells), tr("The model of {0:,} cells", len(cells)), tr("Use the automatic method.")
    )
    incumbent = Incumbent(search, run)
    with incumbent.until_finished():
        Starts(search, incumbent, run.options.seed).run_first()
    model, variable = _build(search, eligible)

    def cuts(values: np.ndarray) -> list[Cut]:
        """None for a true site."""
        chosen = np.zeros(eligible.shape, bool)
        chosen[eligible] = values[: len(cells)] > 0.5
        if (search.excess[:, chosen].sum(axis=1) > 0).any():  # Within the solver's tolerance, but over the limit.
            return [Cut(variable[eligible], np.where(chosen[eligible], 1.0, -1.0), chosen.sum() - 1.0)]
        return _joining_cuts(chosen, variable, search.rules.min_size)

    while not run.finished:
        answer = model.solve(run, Solver.HIGHS, lazy=cuts)
        incumbent.raise_bound(answer.bound)
        if answer.values is None or answer.bound >= search.ceiling:
            break
        broken = cuts(answer.values)
        for cut in broken:
            model.add_cut(cut)
        if not broken:
            site = cells[answer.values[: len(cells)] > 0.5]
            incumbent.offer(search.objective(site), site)
            if answer.complete and run.options.gap == 0:  # The solver's own bound is blurred by its tolerances.
                incumbent.raise_bound(math.inf)
            break
    return incumbent.cells


def _build(search: Search, eligible: np.ndarray) -> tuple[Model, np.ndarray]:
    """The model, and each cell's variable. The cells' variables come first."""
    rules, model = search.rules, Model()
    chosen = model.add_binaries(search.score[eligible])
    variable = np.full(eligible.shape, NOWHERE)
    variable[eligible] = chosen
    each, (rows, columns) = np.arange(len(chosen)), np.nonzero(eligible)
    padded = np.pad(variable, rules.min_bridge, constant_values=NOWHERE)

    def beside(down: int, across: int, coefficient: float) -> tuple[np.ndarray, np.ndarray, float]:
        other = padded[rows + rules.min_bridge + down, columns + rules.min_bridge + across]
        return each[other != NOWHERE], other[other != NOWHERE], coefficient

    def at_least(cost: float, *terms: tuple[np.ndarray, np.ndarray, float], less: float = 0.0) -> np.ndarray:
        """A variable a cell that is at least the sum of the terms, less a constant."""
        added = model.add_variables(np.full(len(each), cost), upper=1.0, integer=True)
        model.add_rows(len(each), *terms, (each, added, -1.0), upper=less)
        return added

    model.add_rows(1, (0, chosen, 1.0), lower=rules.min_size, upper=rules.max_size)
    for layer in search.excess:
        model.add_rows(1, (0, chosen, layer[eligible]), upper=0.0)
    at_least(2 * rules.compactness, (each, chosen, 1.0), beside(0, -1, -1.0))
    at_least(2 * rules.compactness, (each, chosen, 1.0), beside(-1, 0, -1.0))
    if rules.max_corners < rules.max_size:
        corners = at_least(0.0, (each, chosen, 1.0), beside(0, -1, -1.0), beside(-1, 0, -1.0))
        model.add_rows(1, (0, corners, 1.0), upper=rules.max_corners)
    # A bridge starts where both rows are chosen and, one column to the left, at least one is not.
    for gap_row in (0, 1) if rules.min_bridge > 1 else ():
        starts = ((each, chosen, 1.0), beside(1, 0, 1.0), beside(gap_row, -1, -1.0))
        for down, across in np.ndindex(2, rules.min_bridge - 1):
            model.add_rows(len(each), *starts, beside(down, across + 1, -1.0), upper=1.0)
    for place, longest, length in zip(
        (rows, columns), (rules.max_height, rules.max_width), eligible.shape, strict=True
    ):
        if longest < min(length, rules.max_size):
            first_line = model.add_binaries(np.zeros(length))
            model.add_rows(1, (0, first_line, 1.0), upper=1.0)
            covering = place[:, None] - np.arange(longest)
            inside = np.nonzero(covering >= 0)
            model.add_rows(len(each), (each, chosen, 1.0), (inside[0], first_line[covering[inside]], -1.0), upper=0.0)
    return model, variable


def _joining_cuts(chosen: np.ndarray, variable: np.ndarray, min_size: int) -> list[Cut]:
    """A site that has a cell of a piece, and must also have one beyond it, has a cell on the piece's border."""
    labels, count = ndimage.label(chosen)
    cuts = []
    for piece in (labels == label for label in range(1, count + 1) if count > 1):
        border = variable[ndimage.binary_dilation(piece) & ~piece & (variable != NOWHERE)]
        beyond = [] if piece.sum() < min_size else [variable[chosen & ~piece][0]]
        for cell in variable[piece]:
            coefficients = np.repeat([1.0, -1.0], [1 + len(beyond), len(border)])
            cuts.append(Cut(np.array([cell, *beyond, *border]), coefficients, len(beyond)))
    return cuts
