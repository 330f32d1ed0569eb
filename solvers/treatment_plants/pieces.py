"""Linear functions that stay under the treatment cost, for any positive exponents.

With load x, mean concentration c and p = r/s, treatment costs K·h^s, where h = x·c^p. Each power is either convex, so
that any tangent is under it, or concave, so that a secant is under it between its ends. A line in c, times x, is linear
in the load and the pollutant mass. A *piece* is one choice for a site: a tier, and a range of h and of c. Each plan
that is worth having falls in some piece at each site, and that piece's function does not overstate its cost.
"""

import numpy as np

from ..core.kernel import kernel, lean_kernel
from .problem import NO_TIER
from .task import AREA, BUILD, Task

PIECE = np.dtype(
    [("site", np.int64), ("tier", np.int64)]
    + [(f"{name}_{part}", np.float64) for name in "hc" for part in ("low", "high", "touch")]
)
"""Pieces are kept in order of site, then of capacity. Tangents touch at `touch`, which may be moved at will."""


@lean_kernel
def _under(power: float, low: float, high: float, touch: float) -> tuple[float, float]:
    """The intercept and slope of a line under t^power on this range."""
    if power >= 1:
        return (1 - power) * touch**power, power * touch ** (power - 1)
    slope = (high**power - low**power) / (high - low) if high > low * (1 + 1e-9) else 0.0
    return low**power - slope * low, slope


@kernel
def lines(task: Task, pieces: np.ndarray) -> np.ndarray:
    """(pieces, 5): treatment is at least [0] + [1] × load + [2] × mass, and h at least [3] × load + [4] × mass."""
    found = np.zeros((len(pieces), 5))
    for index in np.flatnonzero((pieces["tier"] != NO_TIER) & (task.factor > 0)):
        piece, power = pieces[index], task.strength_exponent / task.volume_exponent
        per_load, per_mass = _under(power, piece["c_low"], piece["c_high"], piece["c_touch"])
        fixed, per_h = _under(task.volume_exponent, piece["h_low"], piece["h_high"], piece["h_touch"])
        found[index] = (
            task.factor * fixed,
            task.factor * per_h * per_load,
            task.factor * per_h * per_mass,
            per_load,
            per_mass,
        )
    return found


def first_pieces(task: Task) -> np.ndarray:
    """A tier is only worth having for loads above those of the tiers that are no worse in what matters."""
    strengths = task.strength[task.flow > 0] if task.flow.any() else task.strength
    low, high, power = strengths.min(), strengths.max(), task.strength_exponent / task.volume_exponent
    mean, made = (
        float(np.clip(task.flow @ task.strength / (task.flow.sum() or 1), low, high)),
        list[tuple[float, ...]](),
    )
    for site, offered in enumerate(task.offered):
        made += [(site, NO_TIER, 0, 0, 0, 0, 0, 0)] * (not task.required[site])
        tiers = np.flatnonzero(offered)
        tiers = tiers[np.lexsort((task.area[tiers], task.build[tiers], -task.capacity[tiers]))]
        no_worse = np.ones((len(tiers),) * 2, bool)
        for objective, values in ((BUILD, task.build[tiers]), (AREA, task.area[tiers])):
            no_worse &= (values <= values[:, None]) | ~task.matters[objective]
        useful = ~np.tril(no_worse, -1).any(axis=1)
        floors = (np.triu(no_worse, 1) * useful * task.capacity[tiers]).max(axis=1, initial=0)
        for tier, floor in zip(tiers[useful][::-1].tolist(), floors[useful][::-1].tolist(), strict=True):
            top = task.capacity[tier]
            made.append((site, tier, floor * low**power, top * high**power, top * mean**power, low, high, mean))
    return np.array(made, PIECE)


def errors(task: Task, pieces: np.ndarray) -> np.ndarray:
    """(2, pieces): about how far the secants in h and in c fall under the cost."""
    volume, power = task.volume_exponent, task.strength_exponent / task.volume_exponent
    found = np.zeros((2, len(pieces)))
    for row, (name, exponent) in enumerate((("h", volume), ("c", power))):
        low, high = pieces[f"{name}_low"], pieces[f"{name}_high"]
        if exponent < 1:
            sag = ((low + high) / 2) ** exponent - (low**exponent + high**exponent) / 2
            found[row] = sag / np.maximum(high, 1e-300) ** exponent * (volume if row else 1)
    return found * task.factor * pieces["h_high"] ** volume


def refined(task: Task, pieces: np.ndarray, wanted: np.ndarray, tolerance: float) -> np.ndarray:
    """Each wanted piece whose error is above the tolerance is cut in two."""
    error = errors(task, pieces)
    cut = wanted & (error.max(axis=0) > tolerance)
    halves, firsts = np.repeat(pieces, 1 + cut), np.flatnonzero(cut) + np.arange(cut.sum())
    for row, name in enumerate("hc"):
        own = firsts[error.argmax(axis=0)[cut] == row]
        middle = ((np.sqrt(halves[f"{name}_low"][own]) + np.sqrt(halves[f"{name}_high"][own])) / 2) ** 2
        halves[f"{name}_high"][own] = halves[f"{name}_low"][own + 1] = middle
    return halves
