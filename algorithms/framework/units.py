"""Units in labels. A label names every possible one until the other inputs say which holds."""

from collections.abc import Callable

from ...solvers.core.language import tr
from ..gis.compat import is_empty

TRAVEL_UNITS = tr("km, minutes or the table's unit")
"""For a label such as "Travel limit (km)"."""
TRAVEL_UNIT = tr("km, minute or unit of the table")
"""For a label such as "Cost (per km)"."""
SIZE_UNITS = tr("cells or hectares")
DOSE_UNIT = tr("per pixel or hectare")
YIELD_UNIT = tr("per cell or hectare")
OUTLINE_UNIT = tr("km of outline, or Marxan's unit")

ValueOf = Callable[[str], object]
"""Gives a parameter's value by its name, and None for one that the algorithm lacks."""


def in_its_unit(label: str, value_of: ValueOf) -> str:
    """The label, with the one unit that holds for these values."""
    in_marxan = tr("length in the Marxan project; empty is its BLM")
    # A dialog asks for every label at each key, so an input is read only for a label that needs it.
    units: dict[str, Callable[[], str]] = {
        TRAVEL_UNITS: lambda: _travel_units(value_of)[0],
        TRAVEL_UNIT: lambda: _travel_units(value_of)[1],
        SIZE_UNITS: lambda: tr("cells") if _is_first_choice(value_of("SIZE_UNIT")) else "ha",
        DOSE_UNIT: lambda: tr("per pixel") if _is_first_choice(value_of("CAPACITY_UNIT")) else tr("per hectare"),
        YIELD_UNIT: lambda: tr("per cell") if _is_first_choice(value_of("YIELD_UNIT")) else tr("per hectare"),
        OUTLINE_UNIT: lambda: tr("km of outline") if is_empty(value_of("MARXAN")) else in_marxan,
    }
    for every_unit, unit in units.items():
        if every_unit in label:
            label = label.replace(every_unit, unit())
    return label


def _is_first_choice(value: object) -> bool:
    return value in (None, 0, "0")


def _travel_units(value_of: ValueOf) -> tuple[str, str]:
    def given(name: str) -> bool:
        return not is_empty(value_of(name))

    if given("TRAVEL_TABLE"):
        return tr("the table's unit"), tr("unit of the table")
    if given("NETWORK") and given("ROAD_COST"):
        return tr("the roads' unit"), tr("unit of the roads")
    if given("NETWORK") and (given("SPEED") or not _is_first_choice(value_of("NETWORK_MODE"))):
        return tr("minutes"), tr("minute")
    return "km", "km"
