"""The best use of one region's parcels for a given set of centres, each of which must reach its threshold.

Each centre pays a *premium* on its product, and each parcel goes where it gains most. That is a bound at any premiums.
A simplex of a few rows mixes the allocations found so far into one that meets the thresholds, and gives the next
premiums, until the two values meet. A threshold that cannot be met is left short at a ruinous price.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.kernel import kernel, lean_kernel

RUINOUS = 1e7
ROUNDS_PER_CENTRE = 60


class Mix(NamedTuple):
    value: float
    bound: float
    premiums: np.ndarray
    """(allocations, centre types)."""
    weights: np.ndarray
    best: np.ndarray
    """The premiums that give the bound."""


@lean_kernel
def allocate(
    gains: np.ndarray, yields: np.ndarray, centres: np.ndarray, premiums: np.ndarray, top: np.ndarray, picks: np.ndarray
) -> None:
    """Gains, over a parcel's best other use, and yields are (centre types, parcels). Fills in each one's best."""
    top[:], picks[:] = 0.0, -1
    for centre in centres:
        own, made, premium = gains[centre], yields[centre], premiums[centre]
        for parcel in range(len(top)):
            gain = own[parcel] + premium * made[parcel]
            picks[parcel] = centre if gain > top[parcel] else picks[parcel]
            top[parcel] = max(top[parcel], gain)


@lean_kernel
def _pivot(inverse: np.ndarray, amounts: np.ndarray, column: np.ndarray, way: np.ndarray) -> int:
    """Bring a column into the basis. Returns the row that it takes, or −1."""
    leaving, step, size = -1, math.inf, len(amounts)
    for row in range(size):
        way[row] = 0.0
        for other in range(size):
            way[row] += inverse[row, other] * column[other]
        if way[row] > 1e-11 and amounts[row] / way[row] < step:
            leaving, step = row, amounts[row] / way[row]
    if leaving >= 0:
        for other in range(size):
            inverse[leaving, other] /= way[leaving]
        for row in range(size):
            amounts[row] = step if row == leaving else max(0.0, amounts[row] - step * way[row])
            for other in range(size if row != leaving else 0):
                inverse[row, other] -= way[row] * inverse[leaving, other]
    return leaving


@lean_kernel
def _simplex(
    columns: np.ndarray, basis: np.ndarray, inverse: np.ndarray, amounts: np.ndarray, work: np.ndarray, least: float
) -> None:
    """A column is its entries and then its value. Leaves the duals in `work[0]`."""
    duals, size = work[0], len(basis)
    for turn in range(20 * size + 1):
        for row in range(size):
            duals[row] = 0.0
            for other in range(size):
                duals[row] += columns[basis[other], size] * inverse[other, row]
        entering, most = -1, least
        for index in range(len(columns)):
            gain, noise = columns[index, size], 0.0
            for row in range(size):
                gain, noise = gain - duals[row] * columns[index, row], noise + abs(duals[row] * columns[index, row])
            if gain > most and gain > 1e-13 * noise:
                entering, most = index, gain
        leaving = _pivot(inverse, amounts, columns[entering], work[1]) if entering >= 0 and turn < 20 * size else -1
        if leaving < 0:
            return
        basis[leaving] = entering


@kernel
def meet(
    gains: np.ndarray,
    yields: np.ndarray,
    centres: np.ndarray,
    threshold: np.ndarray,
    scale: float,
    limits: tuple[float, float],
) -> Mix:
    """`scale` is the size of the gains. The `limits` are the tolerance, and a bound at which to give up."""
    count, (tolerance, floor), rounds = len(centres), limits, 1 + ROUNDS_PER_CENTRE * len(centres)
    top, picks, work = np.empty(gains.shape[1]), np.empty(gains.shape[1], np.int64), np.empty((2, count + 1))
    premiums, columns = np.zeros((rounds + 1, len(threshold))), np.zeros((2 * count + rounds, count + 2))
    basis, inverse, amounts = np.arange(count + 1), np.eye(count + 1), np.ones(count + 1)
    value, bound, best = -math.inf, math.inf, 0
    for turn in range(rounds):
        allocate(gains, yields, centres, premiums[turn], top, picks)
        column, own = columns[2 * count + turn], 0.0
        for row, centre in enumerate(centres):
            made = gain = 0.0
            for parcel in range(len(picks)):
                made += yields[centre, parcel] if picks[parcel] == centre else 0.0
                gain += gains[centre, parcel] if picks[parcel] == centre else 0.0
            column[row] = made / threshold[centre] - 1 if threshold[centre] > 0 else 1.0
            column[count + 1], own = (
                column[count + 1] + gain,
                own + gain + premiums[turn, centre] * (made - threshold[centre]),
            )
        column[count] = 1.0
        if own < bound:
            bound, best = own, turn
        if turn == 0:  # Start from this allocation, with each row's surplus or shortfall.
            basis[count] = 2 * count
            for row in range(count):
                columns[row, row], columns[count + row, row], columns[count + row, count + 1] = (
                    -1.0,
                    1.0,
                    -RUINOUS * scale,
                )
                sign = -1.0 if column[row] >= 0 else 1.0
                basis[row], amounts[row] = row + count * (sign > 0), abs(column[row])
                inverse[row, row], inverse[row, count] = sign, -sign * column[row]
        _simplex(columns[: 2 * count + turn + 1], basis, inverse, amounts, work, 1e-14 * scale)
        value = (columns[basis, count + 1] * amounts).sum()
        if bound - value <= tolerance + 1e-13 * abs(bound) or bound <= floor:
            break
        for row, centre in enumerate(centres):
            premiums[turn + 1, centre] = max(0.0, -work[0, row]) / threshold[centre] if threshold[centre] > 0 else 0.0
    used = (basis >= 2 * count) & (amounts > 0)
    return Mix(value, bound, premiums[basis[used] - 2 * count], amounts[used], premiums[best])
