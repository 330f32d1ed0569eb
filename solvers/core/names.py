"""Naming features in messages, and the checks of plain numbers that every problem makes."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from .errors import InputError, figure


def label(noun: str, ids: Sequence[str], index: int) -> str:
    """Without ids, features are numbered from 1."""
    return f'{noun} "{ids[index]}"' if len(ids) else f"{noun} {index + 1}"


def listed(ids: Sequence[str], indexes: Iterable[int], most: int = 5) -> str:
    names = [label("", ids, index).strip() for index in indexes]
    if len(names) > most:
        return f"{', '.join(names[:most])} and {len(names) - most:,} more"
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else names[0]


def check_numbers(
    values: np.ndarray | float,
    what: str,
    noun: str = "",
    ids: Sequence[str] = (),
    least: float = 0.0,
    unlimited: bool = False,
) -> None:
    """Each must be at least `least`, and finite unless it may be `unlimited`."""
    flat = np.ravel(values)
    wrong = ~((flat >= least) & (np.isfinite(flat) | (unlimited & (flat == math.inf))))
    if wrong.any():
        index = int(wrong.argmax())
        subject = f"{label(noun, ids, index)} has the {what}" if noun and np.ndim(values) else f"The {what} is"
        rule = f"at least {figure(least)}" if flat[index] < least else "a finite number"
        raise InputError(f"{subject} {figure(flat[index])}. It must be {rule}.")
