"""Covering the most weight as a cover, with a column z_i for leaving each point out.

    min  Σ_i w_i z_i − Σ_i w_i   s.t.  Σ_{j within reach of i} y_j + b_i z_i ≥ b_i,   the limits on the sites

All variables are 0 or 1, and b_i is how many sites the point needs beside the required ones. Those are left out, with
all that they cover. Points that the same sites reach share a row.
"""

import heapq
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...core.mip import Model
from ...core.tolerances import ROUNDING, TINY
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
    needed: np.ndarray
    """Both (rows,)."""
    sites: np.ndarray
    """(sites,): which of the instance's each is."""
    usage: np.ndarray
    most: np.ndarray
    """The limits, usage @ y ≤ most: on the number of sites and, if it can bind, on the budget."""
    constant: float
    row_of: np.ndarray
    """(points,): each one's row, or −1."""

    @classmethod
    def of(cls, instance: Instance, times: int = 1) -> "MostModel":
        """With only the sites that fewer than `times` others outdo."""
        starts, sites, _ = instance.pairs
        shape = (len(instance.load), len(instance.spend))
        starts = starts.astype(np.int32 if len(sites) <= np.iinfo(np.int32).max else np.int64)
        reach = sparse.csr_array((np.ones(len(sites), np.float32), sites, starts), shape)
        is_reached = np.diff(starts) >= times
        needed = times - (reach @ instance.required.astype(np.float32)).astype(int)
        undecided = np.flatnonzero(is_reached & (needed > 0))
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
            needed[undecided],
            np.arange(shape[1]),
            np.array(usage),
            most - np.array(usage) @ instance.required,
            instance.constant + float(instance.penalty[~is_reached].sum()),
            row_of,
        )
        del reach
        model = model.only(~instance.required)[0] if instance.required.any() else model
        return model.only(undominated(model.reach.T.tocsr(), instance.spend[model.sites], times))[0]

    def only(self, kept: np.ndarray) -> tuple["MostModel", np.ndarray]:
        """With the sites that are flagged, and the row there of each row here."""
        reach, kinds = distinct_rows(self.reach if kept.all() else self.reach[:, np.flatnonzero(kept)], self.needed)
        needed = np.zeros(reach.shape[0], int)
        needed[kinds] = self.needed
        weights = np.bincount(kinds, self.weights, reach.shape[0]).astype(float)
        row_of = np.append(kinds, -1)[self.row_of]
        return MostModel(
            reach, weights, needed, self.sites[kept], self.usage[:, kept], self.most, self.constant, row_of
        ), kinds

    def programme(self, solution: np.ndarray | None = None, multipliers: np.ndarray | None = None) -> Programme:
        """The relaxation. It starts from these sites' values and rows' multipliers, or from a guess."""
        reach = self.reach
        rows, sites = reach.shape
        if solution is None:
            solution = np.full(sites, min(1.0, max(0.0, self.most.min()) / max(1, sites)))
        covered = (reach @ solution.astype(np.float32) / self.needed).clip(max=1)
        if multipliers is None:
            # About half of the weight pays for the sites, and each point in proportion to its share of a site's.
            price = float(self.weights @ covered) / 2 / max(1.0, self.most.min())
            crowding = reach @ (reach.T @ self.weights.astype(np.float32)) / np.maximum(np.diff(reach.indptr), 1)
            paid = self.weights * price / np.maximum(crowding.astype(float), price + TINY)
            multipliers = np.append(paid, np.full(len(self.most), price / len(self.most)))
        paid, prices = np.split(multipliers, [rows])
        scale = np.append(paid + tuning.LEAST_SIZE * paid.sum() / max(1, rows), np.full(len(prices), prices.sum()))
        start = Start(np.append(solution, 1 - covered), multipliers, scale if scale.all() else np.ones(len(scale)))
        return Programme(self._covering, self._cost, self._limits, start, self.needed)

    def mip(self, cuts: list[tuple[sparse.csr_array, np.ndarray]], usable: np.ndarray, needed: np.ndarray) -> Model:
        """The model with these cuts, on the columns that are flagged `usable`. Those flagged `needed` are 1."""
        model = Model()
        model.constant = self.constant
        columns = model.add_binaries(self._cost[usable], needed[usable])
        usage, most = self._limits
        for matrix, least in ((self._covering, self.needed), (-usage, -most), *cuts):
            entries = matrix[:, np.flatnonzero(usable)].tocoo()
            model.add_rows(entries.shape[0], (entries.row, columns[entries.col], entries.data), lower=least)
        return model

    def greedy(self, cost: np.ndarray | None = None, enough: float = np.inf) -> np.ndarray:
        """Flags of the sites, each in turn the one that adds most weight for its cost, until they have added `enough`.

        Gains only fall, so few are recomputed.
        """
        prices = (
            np.ones(len(self.sites)) if cost is None else np.maximum(cost, ROUNDING * cost.max(initial=0)) + TINY**0.5
        )
        by_site = self.reach.T.tocsr()
        left = self.weights.copy()
        chosen = np.zeros(len(self.sites), bool)
        room = self.most.copy()
        queue = [(-np.inf, site) for site in range(len(chosen))]
        while queue and enough > 0:
            site = heapq.heappop(queue)[1]
            if (self.usage[:, site] > room).any():
                continue
            rows = by_site.indices[by_site.indptr[site] : by_site.indptr[site + 1]]
            gain = float(left[rows].sum() / prices[site])
            if queue and gain < -queue[0][0]:
                heapq.heappush(queue, (-gain, site))
            elif gain > 0:
                chosen[site] = True
                enough -= left[rows].sum()
                left[rows] = 0
                room -= self.usage[:, site]
        return chosen

    @property
    def _covering(self) -> sparse.csr_array:
        leaving_out = sparse.diags_array(self.needed.astype(np.float32), format="csr")
        return sparse.hstack([self.reach, leaving_out], format="csr")

    @property
    def _cost(self) -> np.ndarray:
        return np.append(np.zeros(len(self.sites)), self.weights)

    @property
    def _limits(self) -> tuple[sparse.csr_array, np.ndarray]:
        return sparse.csr_array(np.pad(self.usage, ((0, 0), (0, len(self.weights))))), self.most
