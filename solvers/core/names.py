"""Naming features in messages, and the checks of plain numbers that every problem makes."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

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


def check_lengths(count: int, of: str, **values: Any) -> None:
    """Each must be one value for all, or have `count`."""
    for name, value in values.items():
        if np.shape(value) not in ((), (count,)):
            raise InputError(f"`{name}` has {np.size(value)} values, but there are {count} {of}.")


def check_travel(travel: np.ndarray, noun: str, ids: Sequence[str], may_be_empty: bool = False) -> None:
    """A matrix with a row for each `noun`, which is infinite where there is no route."""
    if travel.ndim != 2 or not (travel.size or may_be_empty):
        raise InputError(f"The travel has the shape {travel.shape}. It needs at least one row and one column.")
    check_numbers(travel.min(axis=1, initial=math.inf), "travel", noun, ids, unlimited=True)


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
