"""The continuous knapsack, in linear time."""

import numpy as np

from ..kernel import summing_kernel


@summing_kernel
def critical_ratio(ratios: np.ndarray, loads: np.ndarray, count: int, room: float) -> tuple[float, float]:
    """Filling the room best ratio first: the ratio at which it is full, and the share of that ratio that fits.

    The first `count` items are used, and left in disorder. Their loads must be positive.
    """
    while count:
        pivot = ratios[count // 2]
        above = 0.0
        equal = 0.0
        for item in range(count):
            above += loads[item] * (ratios[item] > pivot)
            equal += loads[item] * (ratios[item] == pivot)
        if above <= room <= above + equal:
            return pivot, (room - above) / equal
        sign = 1.0 if above > room else -1.0
        kept = 0
        room -= 0.0 if above > room else above + equal
        for item in range(count):
            ratios[kept] = ratios[item]
            loads[kept] = loads[item]
            kept += sign * (ratios[item] - pivot) > 0
        count = kept
    return 0.0, 0.0
