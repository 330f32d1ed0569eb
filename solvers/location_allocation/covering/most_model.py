"""Covering the most weight as a cover, with a column z_i for leaving each point out.

    min  Σ_i w_i z_i − Σ_i w_i   s.t.  Σ_{j within reach of i} y_j + z_i ≥ 1,   the limits on the sites,   y, z ∈ {0, 1}

Points that the same sites reach share a row, and the required sites are left out with all that they reach.
"""

import heapq
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...core.mip import Model
from ...core.tolerances import TINY
from .. import tuning
from ..instance import Instance
from .programme import Programme, Start
from .reduction import distinct_rows, undominated


@dataclass(frozen=True)
class MostModel:
    """The columns are the sites, and then the z."""

    reach: sparse.csr_array
    """(rows, sites)."""
    weights: np.ndarray
    """(rows,)."""
    sites: np.ndarray
    """(sites,): which of the instance's each is."""
    usage: np.ndarray
    most: np.ndarray
    """The limits, usage @ y ≤ most: on the number of sites and, if it can bind, on the budget."""
    constant: float
    row_of: np.ndarray
    """(points,): each one's row, or −1."""

    @classmethod
    def of(cls, instance: Instance) -> "MostModel":
        """With only the sites that no other outdoes."""
        starts, sites, _ = instance.pairs
        shape = (len(instance.load), len(instance.spend))
        starts = starts.astype(np.int32 if len(sites) <= np.iinfo(np.int32).max else np.int64)
        reach = sparse.csr_array((np.ones(len(sites), np.float32), sites, starts), shape)
        is_reached = np.diff(starts) > 0
        undecided = np.flatnonzero(is_reached & (reach @ instance.required.astype(np.float32) == 0))
        usage = [np.ones(shape[1])]
        most = [float(instance.most)]
        if instance.budget < instance.spend.sum():
            usage.append(instance.spend / instance.spend.mean())
            most.append(instance.budget / instance.spend.mean())
        row_of = np.full(shape[0], -1)
        row_of[undecided] = np.arange(len(undecided))
        model = cls(
            reach[undecided],
            instance.penalty[undecided],
            np.arange(shape[1]),
            np.array(usage),
            most - np.array(usage) @ instance.required,
            instance.constant + float(instance.penalty[~is_reached].sum()),
            row_of,
        )
        del reach
        return model.only(undominated(model.reach.T.tocsr(), instance.spend))[0]

    def only(self, kept: np.ndarray) -> tuple["MostModel", np.ndarray]:
        """With the sites that are flagged, and the row there of each row here."""
        reach, kinds = distinct_rows(self.reach if kept.all() else self.reach[:, np.flatnonzero(kept)])
        weights = np.bincount(kinds, self.weights, reach.shape[0]).astype(float)
        row_of = np.append(kinds, -1)[self.row_of]
        return MostModel(reach, weights, self.sites[kept], self.usage[:, kept], self.most, self.constant, row_of), kinds

    def programme(self, solution: np.ndarray | None = None, multipliers: np.ndarray | None = None) -> Programme:
        """The relaxation. It starts from these sites' values and rows' multipliers, or from a guess."""
        reach = self.reach
        rows, sites = reach.shape
        if solution is None:
            solution = np.full(sites, min(1.0, max(0.0, self.most.min()) / max(1, sites)))
        covered = (reach @ solution.astype(np.float32)).clip(max=1)
        if multipliers is None:
            # About half of the weight pays for the sites, and each point in proportion to its share of a site's.
            price = float(self.weights @ covered) / 2 / max(1.0, self.most.min())
            crowding = reach @ (reach.T @ self.weights.astype(np.float32)) / np.maximum(np.diff(reach.indptr), 1)
            paid = self.weights * price / np.maximum(crowding.astype(float), price + TINY)
            multipliers = np.append(paid, np.full(len(self.most), price / len(self.most)))
        paid, prices = np.split(multipliers, [rows])
        scale = np.append(paid + tuning.LEAST_SIZE * paid.sum() / max(1, rows), np.full(len(prices), prices.sum()))
        start = Start(np.append(solution, 1 - covered), multipliers, scale if scale.all() else np.ones(len(scale)))
        return Programme(self._covering, self._cost, self._limits, start)

    def mip(self, cuts: list[tuple[sparse.csr_array, np.ndarray]]) -> Model:
        """The whole model, with these cuts."""
        model = Model()
        model.constant = self.constant
        columns = model.add_binaries(self._cost)
        usage, most = self._limits
        for matrix, least in ((self._covering, np.ones(len(self.weights))), (-usage, -most), *cuts):
            entries = matrix.tocoo()
            model.add_rows(entries.shape[0], (entries.row, columns[entries.col], entries.data), lower=least)
        return model

    def greedy(self) -> np.ndarray:
        """Flags of the sites, each in turn the one that adds most weight. Gains only fall, so few are recomputed."""
        by_site = self.reach.T.tocsr()
        left = self.weights.copy()
        chosen = np.zeros(len(self.sites), bool)
        room = self.most.copy()
        queue = [(-np.inf, site) for site in range(len(chosen))]
        while queue:
            site = heapq.heappop(queue)[1]
            if (self.usage[:, site] > room).any():
                continue
            rows = by_site.indices[by_site.indptr[site] : by_site.indptr[site + 1]]
            gain = float(left[rows].sum())
            if queue and gain < -queue[0][0]:
                heapq.heappush(queue, (-gain, site))
            elif gain > 0:
                chosen[site] = True
                left[rows] = 0
                room -= self.usage[:, site]
        return chosen

    @property
    def _covering(self) -> sparse.csr_array:
        leaving_out = sparse.eye_array(len(self.weights), dtype=np.float32, format="csr")
        return sparse.hstack([self.reach, leaving_out], format="csr")

    @property
    def _cost(self) -> np.ndarray:
        return np.append(np.zeros(len(self.sites)), self.weights)

    @property
    def _limits(self) -> tuple[sparse.csr_array, np.ndarray]:
        return sparse.csr_array(np.pad(self.usage, ((0, 0), (0, len(self.weights))))), self.most
