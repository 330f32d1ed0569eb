"""A binary heap of cells for kernels, in two arrays that the caller owns. The least key is at index 0."""

import numpy as np

from ..kernel import lean_kernel


@lean_kernel
def push(keys: np.ndarray, cells: np.ndarray, size: int, key: float, cell: int) -> int:
    """Add a cell to a heap of `size` entries. Returns the new size."""
    place = size
    while place > 0 and keys[(place - 1) >> 1] > key:
        parent = (place - 1) >> 1
        keys[place] = keys[parent]
        cells[place] = cells[parent]
        place = parent
    keys[place] = key
    cells[place] = cell
    return size + 1


@lean_kernel
def drop_least(keys: np.ndarray, cells: np.ndarray, size: int) -> int:
    """Remove the entry at index 0. Returns the new size."""
    size -= 1
    key = keys[size]
    place = 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += keys[child + 1] < keys[child]  # At worst this reads the entry that is being moved.
        if keys[child] >= key:
            break
        keys[place] = keys[child]
        cells[place] = cells[child]
        place = child
    keys[place] = key
    cells[place] = cells[size]
    return size
