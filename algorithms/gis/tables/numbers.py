"""Numbers as they stand in cells and parameters."""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from ..compat import is_empty

MISSING = ("na", "n/a", "null", "nan", "none")
"""What R, pandas and databases write for an empty cell."""
_SPACING = re.compile(r"(?<=\d)[ '\u2019\u00a0\u202f\u2009](?=\d{3}(?!\d))")
_CURRENCY = re.compile(r"^([+-]?)[€$£]\s*|\s*[€$£]$")
_FORMS = {
    mark: re.compile(
        rf"[+-]?(\d*|[1-9]\d{{0,2}}(\{group}\d{{3}})+|[1-9]\d?(\{group}\d\d)+\{group}\d{{3}})(\{mark}\d*)?([eE][+-]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
"""By decimal mark. Digits may be grouped in threes, or in lakhs."""


def to_number(value: object) -> float:
    """NaN where the value is empty or is no number with a decimal point."""
    if isinstance(value, int | float):
        return float(value)
    try:
        return math.nan if is_empty(value) or "_" in str(value) else float(str(value).replace("−", "-"))
    except ValueError:
        return math.nan


def is_missing(value: object) -> bool:
    if isinstance(value, float):
        return math.isnan(value)
    return is_empty(value) or (isinstance(value, str) and value.strip().lower() in MISSING)


def readings(text: str) -> dict[str, float]:
    """The number that a text is with each decimal mark that it allows."""
    bare = _SPACING.sub("", _CURRENCY.sub(r"\1", text.strip().replace("−", "-")))
    found = {
        mark: to_number(bare.replace(group, "").replace(mark, "."))
        for mark, group in (".,", ",.")
        if _FORMS[mark].fullmatch(bare)
    }
    return {mark: number for mark, number in found.items() if not math.isnan(number)}


def decimal_marks(values: Iterable[object]) -> set[str]:
    """Those that some text can only be read with."""
    texts = {value for value in values if isinstance(value, str) and ("." in value or "," in value)}
    return {next(iter(found)) for found in map(readings, texts) if len(found) == 1}


def to_numbers(values: Sequence[object], mark: str) -> np.ndarray:
    """With this decimal mark. With none, a text such as 1,234 that could be two numbers is NaN."""

    def read(value: object) -> float:
        if not isinstance(value, str):
            return to_number(value)
        if (mark == "." or "." not in value) and not math.isnan(plain := to_number(value)):
            return plain
        found = readings(value)
        return (
            found.get(mark, math.nan)
            if mark
            else next(iter(found.values()))
            if len(set(found.values())) == 1
            else math.nan
        )

    return np.array([read(value) for value in values], float)
