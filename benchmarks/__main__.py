"""Runs the benchmarks whose names, such as `compact_site.threads`, hold any of the arguments; or all."""

import sys

from . import (
    area_selection,
    cluster,
    compact_site,
    everyday,
    land_use,
    limits,
    location_allocation,
    location_demand,
    pixel_allocation,
    questions,
    travel,
    treatment_plants,
    waste_network,
)
from .harness import MissingDataError, exit_on_failures

FAMILIES = (
    area_selection,
    cluster,
    compact_site,
    everyday,
    land_use,
    limits,
    location_allocation,
    location_demand,
    pixel_allocation,
    questions,
    travel,
    treatment_plants,
    waste_network,
)

if __name__ == "__main__":
    named = {f"{family.__name__.split('.')[-1]}.{case.__name__}": case for family in FAMILIES for case in family.CASES}
    chosen = {name: case for name, case in named.items() if any(part in name for part in sys.argv[1:] or [""])}
    if not chosen:
        sys.exit("No benchmark has such a name. There are:\n" + "\n".join(named))
    for name, case in chosen.items():
        print(f"\n### {name}\n\n{case.__doc__}\n", flush=True)
        try:
            case()
        except MissingDataError as error:
            print(error)
    exit_on_failures()
