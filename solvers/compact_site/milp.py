"""The paper's mixed-integer model, with connectivity enforced.

    min  Σ_v score_v x_v + 2 compactness Σ_v (a_v + b_v)
    s.t. a_v ≥ x_v − x_left(v),   b_v ≥ x_v − x_above(v)      a run starts at v, in its row or its column
         min_size ≤ Σ_v x_v ≤ max_size,   Σ_v excess_lv x_v ≤ allowance_l,   x_v = 1 for included cells
         rows for the corners, the bridges, the height and the width, where those are limited
         x_v + x_w − 1 ≤ Σ_{u on the border of v's piece} x_u   for v and w in different pieces

Compactness alone does not keep a site in one piece, so a solution in pieces is cut off and the model solved again, or
at once where the solver takes lazy cuts. Every cut holds for every true site, so the solver's bound is valid at each
round. The best annealed site is the solver's hint, and gives its cutoff.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import ndimage

from ..core.language import tr
from ..core.memory import require_memory
from ..core.mip import Cut, Model
from ..core.options import Solver
from .heuristics import Heuristics
from .instance import Instance
from .search import Search

BYTES_PER_CELL = 25_000
"""What the model and its solver take."""
NOWHERE = -1
"""In place of the variable of a cell that is not eligible."""
Term = tuple[np.ndarray, np.ndarray, float]


def find_site(search: Search) -> None:
    """Leaves the best site with the search's incumbent, and the bound with its run."""
    run = search.run
    count = int(np.count_nonzero(search.instance.score < math.inf))
    require_memory(BYTES_PER_CELL * count, tr("The model of {0:,} cells", count), tr("Use the automatic method."))
    Heuristics(search).run_first()
    if run.finished:
        return
    site_model = _SiteModel(search.instance)
    while not run.finished:
        answer = search.incumbent.solve_sub_mip(
            site_model.model,
            run,
            site_model.encode,
            site_model.decode,
            automatic=Solver.HIGHS,
            lazy=site_model.broken_cuts,
            cutoff=run.best,
        )
        broken = [] if answer.values is None else site_model.broken_cuts(answer.values)
        if not broken and answer.complete and (answer.values is None or run.options.gap == 0):
            run.improve(bound=search.cutoff)  # The solver's own bound is blurred by its tolerances.
        else:
            run.improve(bound=min(answer.bound, search.instance.ceiling))
        if not broken or answer.bound >= search.instance.ceiling:
            return
        for cut in broken:
            site_model.model.add_cut(cut)


class _SiteModel:
    """The model of one instance. The cells' variables come first."""

    def __init__(self, instance: Instance) -> None:
        rules = instance.rules
        self.model = Model()
        self._instance = instance
        self._eligible = instance.score < math.inf
        self._cells = np.argwhere(self._eligible)
        self._each = np.arange(len(self._cells))
        self._variable = np.full(self._eligible.shape, NOWHERE)
        self._variable[self._eligible] = self._each
        self._padded = np.pad(self._variable, rules.min_bridge, constant_values=NOWHERE)
        self._derived: list[Callable[[np.ndarray], np.ndarray]] = []
        """For each later group of variables, its values from those of the cells."""

        included = np.isin(self._each, self._variable[tuple(instance.include.T)])
        chosen = self.model.add_binaries(instance.score[self._eligible], lower=included.astype(float))
        self.model.add_rows(1, (0, chosen, 1.0), lower=rules.min_size, upper=rules.max_size)
        for layer, allowance in zip(instance.excess, instance.allowance, strict=True):
            self.model.add_rows(1, (0, chosen, layer[self._eligible]), upper=allowance)
        own = self._beside(0, 0, 1.0)
        self._at_least(2 * rules.compactness, own, self._beside(0, -1, -1.0))
        self._at_least(2 * rules.compactness, own, self._beside(-1, 0, -1.0))
        if rules.max_corners < rules.max_size:
            corners = self._at_least(0.0, own, self._beside(0, -1, -1.0), self._beside(-1, 0, -1.0))
            self.model.add_rows(1, (0, corners, 1.0), upper=rules.max_corners)
        if rules.min_bridge > 1:
            self._add_bridges(rules.min_bridge)
        for axis, longest in enumerate((rules.max_height, rules.max_width)):
            if longest < min(self._eligible.shape[axis], rules.max_size):
                self._add_extent(axis, longest)

    def encode(self, cells: np.ndarray) -> np.ndarray:
        """A site as the values of all the variables."""
        chosen = np.zeros(len(self._cells))
        chosen[self._variable[cells[:, 0], cells[:, 1]]] = 1.0
        return np.concatenate([chosen, *(derive(chosen) for derive in self._derived)])

    def decode(self, values: np.ndarray) -> np.ndarray:
        """The chosen cells, which may be in pieces."""
        return self._cells[values[: len(self._cells)] > 0.5]

    def broken_cuts(self, values: np.ndarray) -> list[Cut]:
        """None for a true site."""
        instance = self._instance
        chosen = np.zeros(self._eligible.shape, bool)
        chosen[tuple(self.decode(values).T)] = True
        # It may be within the solver's tolerance, and yet over a limit.
        if (instance.excess[:, chosen].sum(axis=1) > instance.allowance).any():
            return [Cut(self._each, np.where(chosen[self._eligible], 1.0, -1.0), chosen.sum() - 1.0)]
        return _joining_cuts(chosen, self._variable, instance.rules.min_size)

    def _beside(self, down: int, across: int, coefficient: float) -> Term:
        """A term, in a row for each cell, on the cell that lies so far from it."""
        margin = self._instance.rules.min_bridge
        other = self._padded[self._cells[:, 0] + margin + down, self._cells[:, 1] + margin + across]
        return self._each[other != NOWHERE], other[other != NOWHERE], coefficient

    def _at_least(self, cost: float, *terms: Term) -> np.ndarray:
        """A binary for each cell that is at least the sum of the terms."""
        count = len(self._cells)
        added = self.model.add_binaries(np.full(count, cost))
        self.model.add_rows(count, *terms, (self._each, added, -1.0), upper=0.0)

        def derive(chosen: np.ndarray) -> np.ndarray:
            sums = [np.bincount(rows, factor * chosen[variables], count) for rows, variables, factor in terms]
            return np.maximum(np.sum(sums, axis=0), 0.0)

        self._derived.append(derive)
        return added

    def _add_bridges(self, min_bridge: int) -> None:
        """A bridge starts where both rows are chosen and, one column to the left, at least one is not."""
        for gap_row in (0, 1):
            starts = (self._beside(0, 0, 1.0), self._beside(1, 0, 1.0), self._beside(gap_row, -1, -1.0))
            for down, across in np.ndindex(2, min_bridge - 1):
                self.model.add_rows(len(self._cells), *starts, self._beside(down, across + 1, -1.0), upper=1.0)

    def _add_extent(self, axis: int, longest: int) -> None:
        """One line is the site's first, and every cell lies within reach of it."""
        length = self._eligible.shape[axis]
        lines = self._cells[:, axis]
        is_first = self.model.add_binaries(np.zeros(length))
        self.model.add_rows(1, (0, is_first, 1.0), upper=1.0)
        covering = lines[:, None] - np.arange(longest)
        inside = np.nonzero(covering >= 0)
        covered = (inside[0], is_first[covering[inside]], -1.0)
        self.model.add_rows(len(lines), self._beside(0, 0, 1.0), covered, upper=0.0)
        self._derived.append(lambda chosen: (np.arange(length) == lines[chosen > 0].min()).astype(float))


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
