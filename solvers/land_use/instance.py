"""What the methods solve: *parcels*, which are cells or merged cells, in the order of their regions.

A *patch* is a region, or a piece of the land that is in none. A *block* is some whole patches.
"""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..core.parallel.threads import spread
from .problem import FOOD, NO_LIMIT, NO_REGION, Problem, by_product
from .tuning import MOST_BLOCKS, PARCELS_PER_PATCH


class Rules(NamedTuple):
    """What all regions share. Uses are numbered as in a `Solution`.

    The *rows* that tie regions together are the commodities' markets, then the limits, and last one that is always
    slack, for the uses with no limit. Multipliers and summed products have an entry for each row.
    """

    commodities: int
    row_of_use: np.ndarray
    """(1 + uses,). Food's entry is not used."""
    plain_uses: np.ndarray
    """Those that need no centre, food aside."""
    centre_uses: np.ndarray
    """(centre types,). A *set* of centres is an integer with a bit for each of these."""
    threshold: np.ndarray
    centre_cost: np.ndarray
    """These two are by centre type."""
    maximum: np.ndarray
    """(limits,)."""

    @property
    def row_count(self) -> int:
        return self.commodities + len(self.maximum) + 1

    @property
    def limit_rows(self) -> slice:
        return slice(self.commodities, self.commodities + len(self.maximum))


class Block(NamedTuple):
    """The parcels of some patches."""

    starts: np.ndarray
    """(patches + 1,): where each patch's parcels begin."""
    commodity: np.ndarray
    food_yield: np.ndarray
    """These two are (parcels, products)."""
    yields: np.ndarray
    """(parcels, 1 + uses). Food's column is not used."""
    values: np.ndarray
    """(parcels, 1 + uses): the whole parcel's margin, or for food minus its cost. −∞ where the use is barred."""


@dataclass(frozen=True)
class Instance:
    """A problem as blocks of parcels."""

    rules: Rules
    blocks: list[Block]
    patches: list[slice]
    """Of each block."""
    region: np.ndarray
    """Of each patch."""
    cells: np.ndarray
    """The problem's, in the order of their parcels."""
    firsts: np.ndarray
    """(parcels + 1,): each parcel holds the `cells` from its entry here to the next."""
    positions: np.ndarray | None
    """The problem's, by cell."""

    @classmethod
    def of(cls, problem: Problem, workers: int, merged: bool = False) -> "Instance":
        """Where `merged`, the cells that `problem.blocks` joins are one parcel."""
        keys = _merging_keys(problem) if merged else problem.region
        is_short = keys.max() <= np.iinfo(np.int16).max  # NumPy sorts those by radix.
        cells = np.argsort(keys.astype(np.int16) if is_short else keys, kind="stable")
        firsts = _runs(keys[cells]) if merged else np.arange(len(cells) + 1)
        region = problem.region[cells[firsts[:-1]]]
        starts = np.union1d(_runs(region), np.arange(0, np.count_nonzero(region == NO_REGION), PARCELS_PER_PATCH))
        if len(starts) - 1 <= MOST_BLOCKS:
            cuts = np.arange(len(starts))
        else:
            cuts = np.unique(np.searchsorted(starts, np.linspace(0, len(region), MOST_BLOCKS + 1)))
        patches = [slice(*pair) for pair in itertools.pairwise(cuts.tolist())]

        def block(own: slice) -> Block:
            own_starts = starts[own.start : own.stop + 1]
            own_firsts = firsts[own_starts[0] : own_starts[-1] + 1]
            members = cells[own_firsts[0] : own_firsts[-1]]
            return _block(problem, own_starts - own_starts[0], members, own_firsts[:-1] - own_firsts[0])

        blocks = spread(block, patches, workers)
        return cls(_rules(problem), blocks, patches, region[starts[:-1]], cells, firsts, problem.positions)

    @property
    def centre_shape(self) -> tuple[int, int]:
        """(patches, centre types)."""
        return len(self.region), len(self.rules.centre_uses)

    @cached_property
    def first_parcels(self) -> np.ndarray:
        """(blocks + 1,): where each block's parcels begin."""
        return np.cumsum([0, *(len(block.values) for block in self.blocks)])

    def place_of(self, parcels: np.ndarray) -> np.ndarray:
        """(parcels, 2): the position of each one's first cell. There must be positions."""
        return np.asarray(self.positions)[self.cells[self.firsts[parcels]]]

    @property
    def barred(self) -> np.ndarray:
        """(patches,): the set of centres that each cannot have."""
        return np.where(self.region == NO_REGION, (1 << len(self.rules.centre_uses)) - 1, 0).astype(np.int64)

    def flags(self, sets: np.ndarray) -> np.ndarray:
        """(patches, centre types), from a set for each patch."""
        return np.asarray((sets[:, None] >> np.arange(len(self.rules.centre_uses))) & 1 == 1)

    def sets(self, flags: np.ndarray) -> np.ndarray:
        """The reverse of `flags`."""
        return np.asarray(flags @ (1 << np.arange(len(self.rules.centre_uses), dtype=np.int64)))


def _runs(values: np.ndarray) -> np.ndarray:
    """Where each run of equal values begins, and then the end."""
    return np.concatenate([[0], np.flatnonzero(np.diff(values)) + 1, [len(values)]])


def _merging_keys(problem: Problem) -> np.ndarray:
    """Equal for the cells of one parcel, and rising with the region."""
    keys = problem.region.astype(np.int64) - NO_REGION
    for part in (np.asarray(problem.blocks), *by_product(problem.commodity).T):
        span = int(part.max()) - int(part.min()) + 1
        if (int(keys.max()) + 1) * span > np.iinfo(np.int64).max:
            keys = np.unique(keys, return_inverse=True)[1]
        keys = keys * span + (part - part.min())
    return keys


def _rules(problem: Problem) -> Rules:
    uses = problem.uses
    commodities = problem.demand.commodities
    rows = commodities + np.where(uses.limit == NO_LIMIT, len(uses.maximum), uses.limit)
    return Rules(
        commodities,
        row_of_use=np.append(0, rows).astype(np.int64),
        plain_uses=1 + np.flatnonzero(~uses.need_centres),
        centre_uses=1 + np.flatnonzero(uses.need_centres),
        threshold=uses.threshold[uses.need_centres].astype(float),
        centre_cost=uses.centre_cost[uses.need_centres].astype(float),
        maximum=uses.maximum.astype(float),
    )


def _block(problem: Problem, starts: np.ndarray, cells: np.ndarray, firsts: np.ndarray) -> Block:
    """`firsts` says where each parcel begins among the `cells`."""
    food_yield = by_product(problem.food_yield).take(cells, axis=0).astype(float)
    yields = np.zeros((len(cells), 1 + len(problem.uses.threshold)))
    values = np.empty(yields.shape)
    yields[:, 1:] = problem.use_yield.take(cells, axis=0)
    values[:, 1:] = problem.use_margin.take(cells, axis=0)
    values[:, FOOD] = 0
    values *= yields
    values[:, FOOD] = -(food_yield * by_product(problem.food_cost).take(cells, axis=0)).sum(axis=1)
    in_no_region = np.flatnonzero(problem.region[cells] == NO_REGION)
    values[np.ix_(in_no_region, 1 + np.flatnonzero(problem.uses.need_centres))] = math.nan
    barred = np.isnan(values)
    yields[barred] = 0
    if len(firsts) < len(cells):
        values[barred] = 0
        food_yield, yields, values = (np.add.reduceat(part, firsts) for part in (food_yield, yields, values))
        barred = np.logical_and.reduceat(barred, firsts)
    values[barred] = -math.inf
    commodity = by_product(problem.commodity).take(cells[firsts], axis=0).astype(np.int64)
    return Block(starts, commodity, food_yield, yields, values)
