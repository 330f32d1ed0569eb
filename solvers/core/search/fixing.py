"""Reduced-cost fixing: a choice that would lift a node's bound to the cutoff is made the other way."""

import math
from typing import NamedTuple

import numpy as np


class Fixing(NamedTuple):
    """Which choices are ruled out."""

    ruled_out: np.ndarray
    """A flag for each choice."""
    pruned: float
    """The least bound among them, for `Outcome.pruned`. Infinite where there is none."""


def rule_out(bound: float, penalties: np.ndarray, cutoff: float, free: np.ndarray | bool = True) -> Fixing:
    """`penalties` are what each choice would add to the Lagrangian `bound`. Only `free` ones are ruled out."""
    raised = bound + penalties
    ruled_out = (raised >= cutoff) & free
    return Fixing(ruled_out, float(raised.min(where=ruled_out, initial=math.inf)))
