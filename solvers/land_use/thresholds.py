"""The best use of one patch's parcels for a given set S of centres, each of which must reach its threshold.

    max  Σ_pu g_pu x_pu   s.t.  Σ_u x_pu ≤ 1,   Σ_p q_pu x_pu ≥ M_u  for u in S    (multiplier μ_u)

g is the gain over the parcel's best use that needs no centre. With the thresholds dualised each parcel goes where
g + μ q is greatest, which gives a bound for any μ ≥ 0. A simplex of a few rows mixes the allocations found so far into
one that meets the thresholds, and gives the next μ, until the two values meet. A shortfall is allowed, at a penalty.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.kernel import lean_kernel, wide
from .tuning import PIVOTS_PER_ROW, ROUNDS_PER_CENTRE, SHORTFALL_PENALTY, SMALLEST_GAIN, SMALLEST_PIVOT

NO_PICK = -1


class Parcels(NamedTuple):
    """Room for one patch. Only the first `size` parcels, which the kernels are told, are in use."""

    gains: np.ndarray
    yields: np.ndarray
    """These two are (centre types, parcels): g and q."""
    top: np.ndarray
    """Each parcel's greatest g + μ q in the last allocation, or 0."""
    picks: np.ndarray
    """The centre type that gives it, or `NO_PICK`."""

    @classmethod
    def room_for(cls, types: int, size: int) -> "Parcels":
        return cls(np.empty((types, size)), np.empty((types, size)), np.empty(size), np.empty(size, np.int64))


class Simplex(NamedTuple):
    """Room for the restricted master. It has a row for each of the n centres of S, and then the convexity row."""

    columns: np.ndarray
    """Each is its n + 1 entries and then its value. n surpluses come first, then n shortfalls, then the allocations."""
    multipliers: np.ndarray
    """(allocations, centre types): the μ of each."""
    basis: np.ndarray
    inverse: np.ndarray
    amounts: np.ndarray
    """Of the basic columns."""
    duals: np.ndarray
    direction: np.ndarray

    @classmethod
    def room_for(cls, types: int) -> "Simplex":
        rounds = 1 + ROUNDS_PER_CENTRE * types
        rows = types + 1
        return cls(
            columns=np.empty((2 * types + rounds, rows + 1)),
            multipliers=np.empty((rounds + 1, types)),
            basis=np.empty(rows, np.int64),
            inverse=np.empty((rows, rows)),
            amounts=np.empty(rows),
            duals=np.empty(rows),
            direction=np.empty(rows),
        )


@lean_kernel
def allocate(parcels: Parcels, size: int, centres: int, multipliers: np.ndarray, row: int) -> None:
    """Fill in `top` and `picks`, for this set of centres and the μ in this row of `multipliers`."""
    top = parcels.top
    picks = parcels.picks
    for parcel in range(size):
        top[parcel] = 0.0
        picks[parcel] = NO_PICK
    for centre in range(len(parcels.gains)):
        if centres >> centre & 1:
            multiplier = multipliers[row, centre]
            for parcel in range(size):
                gain = parcels.gains[centre, parcel] + multiplier * parcels.yields[centre, parcel]
                picks[parcel] = centre if gain > top[parcel] else picks[parcel]
                top[parcel] = max(top[parcel], gain)


@lean_kernel
def _start(simplex: Simplex, count: int, penalty: float) -> None:
    """The first basis: the first allocation, with each row's surplus or shortfall."""
    columns = simplex.columns
    for row in range(count + 1):
        for other in range(count + 1):
            simplex.inverse[row, other] = 0.0
    for row in range(count):
        for entry in range(count + 2):
            columns[row, entry] = 0.0
            columns[count + row, entry] = 0.0
        columns[row, row] = -1.0
        columns[count + row, row] = 1.0
        columns[count + row, count + 1] = -penalty
        excess = columns[2 * count, row]
        sign = -1.0 if excess >= 0 else 1.0
        simplex.basis[row] = row if excess >= 0 else count + row
        simplex.amounts[row] = abs(excess)
        simplex.inverse[row, row] = sign
        simplex.inverse[row, count] = -sign * excess
    simplex.basis[count] = 2 * count
    simplex.amounts[count] = 1.0
    simplex.inverse[count, count] = 1.0


@lean_kernel
def _pivot(simplex: Simplex, rows: int, entering: int) -> bool:
    """Bring a column into the basis. False where none can leave."""
    inverse = simplex.inverse
    direction = simplex.direction
    leaving = -1
    step = math.inf
    for row in range(rows):
        direction[row] = 0.0
        for other in range(rows):
            direction[row] += inverse[row, other] * simplex.columns[entering, other]
        if direction[row] > SMALLEST_PIVOT and simplex.amounts[row] / direction[row] < step:
            leaving = row
            step = simplex.amounts[row] / direction[row]
    if leaving < 0:
        return False
    simplex.basis[leaving] = entering
    simplex.amounts[leaving] = step
    for other in range(rows):
        inverse[leaving, other] /= direction[leaving]
    for row in range(rows):
        if row != leaving:
            simplex.amounts[row] = max(0.0, simplex.amounts[row] - step * direction[row])
            for other in range(rows):
                inverse[row, other] -= direction[row] * inverse[leaving, other]
    return True


@lean_kernel
def _optimise(simplex: Simplex, rows: int, column_count: int) -> float:
    """The revised simplex method, from the present basis. Returns the value, and leaves the duals."""
    columns = simplex.columns
    for pivots_left in range(PIVOTS_PER_ROW * rows, -1, -1):
        for row in range(rows):
            simplex.duals[row] = 0.0
            for other in range(rows):
                simplex.duals[row] += columns[simplex.basis[other], rows] * simplex.inverse[other, row]
        entering = wide(-1)
        greatest = 0.0
        for column in range(column_count):
            gain = columns[column, rows]
            terms = abs(gain)
            for row in range(rows):
                gain -= simplex.duals[row] * columns[column, row]
                terms += abs(simplex.duals[row] * columns[column, row])
            if gain > greatest and gain > SMALLEST_GAIN * terms:
                entering = column
                greatest = gain
        if entering < 0 or pivots_left == 0 or not _pivot(simplex, rows, entering):
            break
    value = 0.0
    for row in range(rows):
        value += columns[simplex.basis[row], rows] * simplex.amounts[row]
    return value


@lean_kernel
def meet_thresholds(
    parcels: Parcels,
    simplex: Simplex,
    size: int,
    centres: int,
    threshold: np.ndarray,
    scale: float,
    tolerance: float,
    cutoff: float,
) -> tuple[float, float, int, int]:
    """Generate allocations until their mixture is within `tolerance` of the bound, or the bound falls to `cutoff`.

    `scale` is the size of the gains. Returns the mixture's value, the bound, the allocation that gives the bound, and
    the number of centres in the set. The mixture is the simplex's basis.
    """
    types = len(threshold)
    count = wide(0)
    for centre in range(types):
        count += centres >> centre & 1
        simplex.multipliers[0, centre] = 0.0
    value = -math.inf
    bound = math.inf
    best = 0
    for turn in range(1 + ROUNDS_PER_CENTRE * count):
        allocate(parcels, size, centres, simplex.multipliers, turn)
        column = 2 * count + turn
        total_gain = 0.0
        dualised = 0.0
        row = 0
        for centre in range(types):
            if centres >> centre & 1:
                made = 0.0
                gain = 0.0
                for parcel in range(size):
                    is_picked = parcels.picks[parcel] == centre
                    made += parcels.yields[centre, parcel] if is_picked else 0.0
                    gain += parcels.gains[centre, parcel] if is_picked else 0.0
                simplex.columns[column, row] = made / threshold[centre] - 1 if threshold[centre] > 0 else 1.0
                total_gain += gain
                dualised += simplex.multipliers[turn, centre] * (made - threshold[centre])
                row += 1
        simplex.columns[column, count] = 1.0
        simplex.columns[column, count + 1] = total_gain
        if total_gain + dualised < bound:
            bound = total_gain + dualised
            best = turn
        if turn == 0:
            _start(simplex, count, SHORTFALL_PENALTY * scale)
        value = _optimise(simplex, count + 1, column + 1)
        if bound - value <= tolerance + SMALLEST_GAIN * abs(bound) or bound <= cutoff:
            break
        row = 0
        for centre in range(types):
            is_row = centres >> centre & 1
            is_priced = is_row and threshold[centre] > 0
            simplex.multipliers[turn + 1, centre] = (
                max(0.0, -simplex.duals[row]) / threshold[centre] if is_priced else 0.0
            )
            row += is_row
    return value, bound, best, count
