"""What the methods solve: parcels, which are cells or merged cells, in the order of their regions."""

import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.parallel.threads import spread
from .problem import NO_LIMIT, NO_REGION, Problem

MOST_TRACTS = 64
PARCELS_PER_PATCH = 2000


class Rules(NamedTuple):
    """Prices are one array: of the commodities, then of the limits, then a 0 for the uses that have no limit."""

    commodities: int
    price_of_use: np.ndarray
    plain_uses: np.ndarray
    centre_uses: np.ndarray
    """A set of centres is an integer with a bit for each of these."""
    threshold: np.ndarray
    centre_cost: np.ndarray
    maximum: np.ndarray


class Tract(NamedTuple):
    """Some *patches*, which are whole regions, or pieces of the land that is in none."""

    starts: np.ndarray
    """Of each patch's parcels."""
    commodity: np.ndarray
    yields: np.ndarray
    values: np.ndarray
    """(parcels, 1 + uses). A value is the whole parcel's margin, or minus its cost; −∞ where the use is barred."""


@dataclass(frozen=True)
class Land:
    rules: Rules
    tracts: list[Tract]
    patches: list[slice]
    """Of each tract."""
    region: np.ndarray
    """Of each patch."""
    cells: np.ndarray
    firsts: np.ndarray
    """Each parcel holds the `cells` from its entry here to the next."""

    @property
    def barred(self) -> np.ndarray:
        """The set of centres that each patch cannot have."""
        return np.where(self.region == NO_REGION, (1 << len(self.rules.centre_uses)) - 1, 0)

    def bits(self, sets: np.ndarray) -> np.ndarray:
        """(patches, centre types)."""
        return np.asarray((sets[:, None] >> np.arange(len(self.rules.centre_uses))) & 1 == 1)


def make_land(problem: Problem, merged: bool, workers: int) -> Land:
    uses, commodities, keys = problem.uses, problem.demand.commodities, problem.region
    if merged and problem.blocks is not None:
        keys = ((keys + 1) * (int(problem.blocks.max()) + 1) + problem.blocks).astype(np.int64) * commodities
        keys += problem.commodity
    cells = np.argsort(keys.astype(np.int16) if keys.max() < 2**15 else keys, kind="stable")
    firsts = np.flatnonzero(np.diff(keys[cells], prepend=-2, append=-2)) if merged else np.arange(len(cells) + 1)
    region = problem.region[cells[firsts[:-1]]]
    starts = np.flatnonzero(np.diff(region, prepend=-2, append=-2))
    starts = np.union1d(starts, np.arange(0, np.count_nonzero(region == NO_REGION), PARCELS_PER_PATCH))
    count = min(MOST_TRACTS, len(starts) - 1)
    even = np.searchsorted(starts, np.linspace(0, len(region), count + 1))
    cuts = (np.arange(count + 1) if count == len(starts) - 1 else np.unique(even)).tolist()
    patches = [slice(*pair) for pair in itertools.pairwise(cuts)]

    def tract(own: slice) -> Tract:
        first, last = starts[own.start], starts[own.stop]
        members = cells[firsts[first] : firsts[last]]
        yields, values = np.empty((2, len(members), 1 + len(uses.threshold)))
        yields[:, 0], yields[:, 1:] = problem.food_yield[members], problem.use_yield.take(members, axis=0)
        values[:, 0], values[:, 1:] = -problem.food_cost[members], problem.use_margin.take(members, axis=0)
        values *= yields
        allowed = ~np.isnan(values)
        yields[~allowed], values[~allowed], heads = 0, 0, firsts[first:last] - firsts[first]
        if merged:
            yields, values, allowed = (np.add.reduceat(part, heads) for part in (yields, values, allowed))
        values[allowed == 0] = -math.inf
        return Tract(
            starts[own.start : own.stop + 1] - first, problem.commodity[members[heads]].astype(int), yields, values
        )

    centres = uses.need_centres
    rules = Rules(
        commodities,
        np.append(0, commodities + np.where(uses.limit == NO_LIMIT, len(uses.maximum), uses.limit)).astype(int),
        1 + np.flatnonzero(~centres),
        1 + np.flatnonzero(centres),
        uses.threshold[centres].astype(float),
        uses.centre_cost[centres].astype(float),
        uses.maximum.astype(float),
    )
    return Land(rules, spread(tract, patches, workers), patches, region[starts[:-1]], cells, firsts)
