"""Numbers as they stand in cells and parameters."""

import math
import re

from ..compat import is_empty

MISSING = ("na", "n/a", "#n/a", "null", "<null>", "<na>", "\\n", "nan", "none")
"""What R, pandas, spreadsheets, ArcGIS and databases write for an empty cell."""
OTHER_MARK = {".": ",", ",": "."}
_SPACING = re.compile(r"(?<=\d)[ '\u2019\u00a0\u202f\u2009](?=\d{3}(?!\d))")
_CURRENCY = re.compile(r"^([+-]?)[€$£]\s*|\s*[€$£]$")
_FORMS = {
    mark: re.compile(
        rf"[+-]?(\d*|[1-9]\d{{0,2}}(\{group}\d{{3}})+|[1-9]\d?(\{group}\d\d)+\{group}\d{{3}})(\{mark}\d*)?"
        rf"|[+-]?\d*(\{mark}\d*)?[eE][+-]?\d+"
    )
    for mark, group in OTHER_MARK.items()
}
"""By decimal mark. Digits may be grouped in threes, or in lakhs, but not before an exponent."""


def to_number(value: object) -> float:
    """NaN where the value is empty or is no number with a decimal point."""
    if isinstance(value, int | float):
        return float(value)
    try:
        return math.nan if is_empty(value) or "_" in str(value) else float(str(value).replace("−", "-"))
    except ValueError:
        return math.nan


def is_missing(value: object) -> bool:
    """Whether a cell is empty, or says that it is."""
    if isinstance(value, float):
        return math.isnan(value)
    return is_empty(value) or (isinstance(value, str) and value.strip().lower() in MISSING)


def readings(text: str) -> dict[str, float]:
    """The number that a text is with each decimal mark that it allows."""
    signed = _CURRENCY.sub(r"\1", text.strip().replace("−", "-"))
    bare = _SPACING.sub("", signed)
    found = {
        mark: to_number(bare.replace(group, "").replace(mark, "."))
        for mark, group in OTHER_MARK.items()
        if _FORMS[mark].fullmatch(bare)
    }
    return {mark: number for mark, number in found.items() if not math.isnan(number)}
