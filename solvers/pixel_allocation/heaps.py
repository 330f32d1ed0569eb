"""Kernels that keep the lowest of many keys."""

import numpy as np

from ..core.kernel import lean_kernel

NONE = -1
ITEM, LEFT, RIGHT = range(3)
"""The columns of a skew heap's entries."""


@lean_kernel
def merge(entries: np.ndarray, keys: np.ndarray, one: int, other: int) -> int:
    """Join two skew heaps, given by their roots, and return the root of both. The lowest key is at the root."""
    root = NONE
    last = NONE
    while one != NONE or other != NONE:
        if one == NONE or (other != NONE and keys[other] < keys[one]):
            one, other = other, one
        if last == NONE:
            root = one
        else:
            entries[last, LEFT] = one
        if other == NONE:
            break
        last = one
        one = entries[last, RIGHT]
        entries[last, RIGHT] = entries[last, LEFT]
    return root


@lean_kernel
def keep_lowest(keys: np.ndarray, items: np.ndarray, count: int, wanted: int) -> float:
    """Quickselect: move the lowest `wanted` of `count` keys to the front, and return the highest of them."""
    low = 0
    high = count - 1
    while low < high:
        pivot = keys[wanted - 1]
        left = low
        right = high
        while left <= right:
            while keys[left] < pivot:
                left += 1
            while keys[right] > pivot:
                right -= 1
            if left <= right:
                keys[left], keys[right] = keys[right], keys[left]
                items[left], items[right] = items[right], items[left]
                left += 1
                right -= 1
        if right < wanted - 1:
            low = left
        if wanted - 1 < left:
            high = right
    return keys[wanted - 1]


@lean_kernel
def replace_highest(keys: np.ndarray, items: np.ndarray, heap: int, key: float, item: int) -> None:
    """In the row `heap` of the arrays, which is a binary heap with its highest key first."""
    place = 0
    size = keys.shape[1]
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and keys[heap, child + 1] > keys[heap, child]:
            child += 1
        if keys[heap, child] <= key:
            break
        keys[heap, place] = keys[heap, child]
        items[heap, place] = items[heap, child]
        place = child
    keys[heap, place] = key
    items[heap, place] = item
