"""The unit of travel in labels. A label names every possible one until it is known where travel comes from."""

from collections.abc import Callable

from ...solvers.core.language import tr
from ..gis.compat import is_empty

TRAVEL_UNITS = tr("km, minutes or the table's unit")
"""For a label such as "Travel limit (km)"."""
TRAVEL_UNIT = tr("km, minute or unit of the table")
"""For a label such as "Cost (per km)"."""

ValueOf = Callable[[str], object]
"""Gives a parameter's value by its name, and None for one that the algorithm lacks."""


def in_travel_unit(label: str, value_of: ValueOf) -> str:
    """The label, with the one unit that holds for these values."""
    if TRAVEL_UNITS not in label and TRAVEL_UNIT not in label:
        return label
    many, one = _travel_unit(value_of)
    return label.replace(TRAVEL_UNITS, many).replace(TRAVEL_UNIT, one)


def _travel_unit(value_of: ValueOf) -> tuple[str, str]:
    def given(name: str) -> bool:
        return not is_empty(value_of(name))

    if given("TRAVEL_TABLE"):
        return tr("the table's unit"), tr("unit of the table")
    if given("NETWORK") and given("ROAD_COST"):
        return tr("the roads' unit"), tr("unit of the roads")
    if given("NETWORK") and (given("SPEED") or value_of("NETWORK_MODE") not in (None, 0, "0")):
        return tr("minutes"), tr("minute")
    return "km", "km"
