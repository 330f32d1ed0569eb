"""Choosing among tied plans, which abound where yields come from classes of land cover.

Parcels of one patch are *alike* where their yields and values differ only by one factor, the parcel's size. Any way of
dealing out the same total size to each use then has the same value and products. So a use that needs a centre gets
the parcels nearest to it, and at most one parcel stays split for each use.
"""

import numpy as np

from ..core.tolerances import NOISE, ROUNDING
from .instance import Block, Instance
from .plans import NO_CENTRE, Shares
from .tuning import FEWEST_ALIKE, SAMPLED_FOR_TIES

IGNORED_BITS = 18
"""Of a double's 52. Ratios that agree to about ten digits are the same."""
MIXER = np.uint64(0x9E3779B97F4A7C15)
"""The multiplier of Fibonacci hashing."""


def deal_alike_parcels(instance: Instance, shares: Shares) -> Shares:
    """A plan with the same totals, in which each group of alike parcels is dealt out whole."""
    tied = [index for index, block in enumerate(instance.blocks) if _has_ties(block)]
    if not tied:
        return shares
    middles = _middles(instance, shares)
    block_of_entry = np.searchsorted(instance.first_parcels, shares.parcel, side="right") - 1
    parts = [_deal_block(instance, index, shares.where(block_of_entry == index), middles) for index in tied]
    return Shares.joined(shares.where(~np.isin(block_of_entry, tied)), *parts)


def _has_ties(block: Block) -> bool:
    """Judged by a sample, so that land with no ties costs next to nothing."""
    count = len(block.values)
    keys = _sizes_and_keys(block, np.arange(0, count, count // SAMPLED_FOR_TIES + 1))[1]
    return count >= FEWEST_ALIKE and len(np.unique(keys)) < len(keys)


def _sizes_and_keys(block: Block, parcels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each one's size, and a hash of its patch, its commodities, and its yields and values for a unit of size."""
    products = block.food_yield.shape[1]
    numbers = np.vstack([part[parcels].T for part in (block.food_yield, block.yields[:, 1:], block.values)])
    sizes = numbers[: products + block.yields.shape[1] - 1].sum(axis=0)
    sizes[sizes == 0] = 1
    ratios = numbers / sizes + 0.0  # The sum turns −0 into 0.
    rounded = (ratios.view(np.uint64) + np.uint64(1 << IGNORED_BITS - 1)) >> np.uint64(IGNORED_BITS)
    keys = np.zeros(len(parcels), np.uint64)
    for part in (np.searchsorted(block.starts, parcels, side="right"), *block.commodity[parcels].T, *rounded):
        keys = (keys ^ part.astype(np.uint64)) * MIXER
        keys ^= keys >> np.uint64(32)
    return sizes, keys


def _middles(instance: Instance, shares: Shares) -> np.ndarray | None:
    """(patches, centre types, 2): the mean position of each centre's supply, where the cells have positions."""
    if instance.positions is None:
        return None
    supply = shares.where(shares.centre != NO_CENTRE)
    weights = supply.share * supply.yields[:, 0]
    count = len(instance.region) * len(instance.rules.centre_uses)
    totals = np.bincount(supply.centre, weights, count)
    moments = [np.bincount(supply.centre, weights * axis, count) for axis in instance.place_of(supply.parcel).T]
    return np.reshape(np.column_stack(moments) / np.where(totals > 0, totals, 1)[:, None], (*instance.centre_shape, 2))


def _deal_block(instance: Instance, index: int, shares: Shares, middles: np.ndarray | None) -> Shares:
    """The `shares` are those of the block with this index."""
    block = instance.blocks[index]
    first = instance.first_parcels[index]
    centre_uses = instance.rules.centre_uses
    matrix = np.zeros(block.values.shape)
    matrix[shares.parcel - first, shares.use] = shares.share
    sizes, keys = _sizes_and_keys(block, np.arange(len(matrix)))
    order = np.argsort(keys, kind="stable")
    starts = np.flatnonzero(np.append(True, keys[order][1:] != keys[order][:-1]))
    ends = np.append(starts[1:], len(order))
    totals = np.add.reduceat(matrix[order] * sizes[order, None], starts)
    main_share = totals.max(axis=1) / np.add.reduceat(sizes[order], starts)
    is_mixed = (ends - starts >= FEWEST_ALIKE) & (main_share > 0) & (main_share < 1 - ROUNDING)

    centres_first = np.append(centre_uses, np.setdiff1d(np.arange(len(instance.rules.row_of_use)), centre_uses))
    for group in np.flatnonzero(is_mixed).tolist():
        members = order[starts[group] : ends[group]]
        supplied = np.flatnonzero(totals[group, centre_uses])
        if middles is not None and len(supplied):
            patch = instance.patches[index].start + np.searchsorted(block.starts, members[0], side="right") - 1
            offsets = instance.place_of(members + first) - middles[patch, supplied[0]]
            members = members[np.argsort((offsets**2).sum(axis=1), kind="stable")]
        matrix[np.ix_(members, centres_first)] = _deal(sizes[members], totals[group, centres_first])
    parcels, uses = np.nonzero(matrix > NOISE)
    return Shares.of(instance, index, parcels, uses, matrix[parcels, uses])


def _deal(sizes: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """(parcels, uses): the shares, where each use in turn takes its total size from the first parcels that are left."""
    use_ends = np.append(0, np.cumsum(totals))
    parcel_starts = np.cumsum(sizes) - sizes
    return np.diff(((use_ends - parcel_starts[:, None]) / sizes[:, None]).clip(0, 1), axis=1)
