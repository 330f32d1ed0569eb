"""Lines that stay under a power, from which the bounds on the treatment cost are made."""

from ..core.kernel import lean_kernel
from ..core.tolerances import LIMIT_SLACK


def line_under(exponent: float, low: float, high: float, touch: float) -> tuple[float, float]:
    """The intercept and slope of a line under t^exponent from `low` to `high`. The slope is never negative.

    A convex power gets its tangent at `touch`, and a concave one its secant, which lies above it outside that range.
    """
    if exponent >= 1:
        slope = touch ** (exponent - 1)
        return (1 - exponent) * slope * touch, exponent * slope
    at_low = low**exponent
    slope = (high**exponent - at_low) / (high - low) if high > low * LIMIT_SLACK else 0.0
    return at_low - slope * low, slope


compiled_line_under = lean_kernel(line_under)
"""The same, for kernels."""
