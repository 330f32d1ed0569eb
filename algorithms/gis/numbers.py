"""Numbers as they stand in cells and parameters."""

import math

from .compat import is_empty


def to_number(value: object) -> float:
    """NaN where the value is empty or is no number."""
    if isinstance(value, int | float):
        return float(value)
    try:
        return math.nan if is_empty(value) or "_" in str(value) else float(str(value).replace("−", "-"))
    except ValueError:
        return math.nan
