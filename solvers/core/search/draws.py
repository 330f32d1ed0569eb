"""Random numbers for kernels. Each search carries its own state, so threads do not disturb each other's sequence."""

import numpy as np

from ..kernel import lean_kernel, wide

MULTIPLIER = np.uint64(6364136223846793005)
INCREMENT = np.uint64(1442695040888963407)
"""Of Knuth's 64-bit linear congruential generator, of whose bits only the high ones are good."""
LOW_BITS = np.uint64(24)
RESOLUTION = 2.0**-40


def new_state(random: np.random.Generator) -> np.ndarray:
    """uint64[1]."""
    return random.integers(2**63, size=1, dtype=np.uint64)


@lean_kernel
def next_draw(seed: np.uint64) -> tuple[np.uint64, float]:
    """The next seed, and a `uniform` number. A search of one loop is a little faster with its seed in a variable."""
    seed = seed * MULTIPLIER + INCREMENT
    return seed, wide(seed >> LOW_BITS) * RESOLUTION


@lean_kernel
def uniform(state: np.ndarray) -> float:
    """From 0 up to 1, which is never drawn."""
    state[0], drawn = next_draw(state[0])
    return drawn


@lean_kernel
def below(state: np.ndarray, count: int) -> int:
    """One of `range(count)`."""
    return int(uniform(state) * count)
