"""Naming features in messages, and the checks of plain numbers that every problem makes."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .errors import InputError, figure
from .language import tr


def label(noun: str, ids: Sequence[str], index: int) -> str:
    """Without ids, features are numbered from 1."""
    return f'{noun} "{ids[index]}"' if index < len(ids) else f"{noun} {index + 1}"


def listed(ids: Sequence[str], indexes: Iterable[int], most: int = 5) -> str:
    names = [label("", ids, index).strip() for index in indexes]
    if len(names) > most:
        return tr("{0} and {1:,} more", ", ".join(names[:most]), len(names) - most)
    return tr("{0} and {1}", ", ".join(names[:-1]), names[-1]) if len(names) > 1 else names[0]


def check_lengths(count: int, of: str, **values: Any) -> None:
    """Each must be one value for all, or have `count`."""
    for name, value in values.items():
        if np.shape(value) not in ((), (count,)):
            raise InputError(tr("`{0}` has {1} values, but there are {2} {3}.", name, np.size(value), count, of))


def check_travel(travel: np.ndarray, noun: str, ids: Sequence[str], may_be_empty: bool = False) -> None:
    """A matrix with a row for each `noun`, which is infinite where there is no route."""
    if travel.ndim != 2 or not (travel.size or may_be_empty):
        raise InputError(tr("The travel has the shape {0}. It needs at least one row and one column.", travel.shape))
    nearest = travel.min(axis=1) if travel.shape[1] else np.full(len(travel), math.inf)
    check_numbers(nearest, tr("travel"), noun, ids, unlimited=True)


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
        subject = (
            tr("{0} has the {1}", label(noun, ids, index), what) if noun and np.ndim(values) else tr("The {0} is", what)
        )
        rule = tr("at least {0}", figure(least)) if flat[index] < least else tr("a finite number")
        raise InputError(tr("{0} {1}. It must be {2}.", subject, figure(flat[index]), rule))


def checked_count(count: float, what: str, least: int) -> int:
    """It must be a whole number, though it may be given as a float."""
    check_numbers(count, what, least=least)
    if count % 1:
        raise InputError(tr("The {0} is {1}. It must be a whole number.", what, count))
    return int(count)
