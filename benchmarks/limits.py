"""How closely every method keeps to its time limit."""

from collections.abc import Callable
from functools import partial

from ..solvers import examples
from ..solvers.treatment_plants.problem import Tradeoffs
from ..solvers.waste_network.problem import Scenarios
from .harness import FAILURES, head, row, timed

LIMIT = 4
ALLOWED_SECONDS = 1.1 * LIMIT + 2


def _tradeoffs() -> Tradeoffs:
    return Tradeoffs(examples.treatment_plants(200, 13, 6))


def _scenarios() -> Scenarios:
    return Scenarios(examples.waste_network(2, 1))


def time_limit() -> None:
    """Problems that cannot be finished, with a gap of 0 and a limit of 4 s. Each must end within 6.4 s."""
    cases: dict[str, tuple[Callable[[], object], int]] = {
        "compactsite": (partial(examples.compact_site, 300, 300, 3), 3),
        "selectareas": (partial(examples.area_selection, 300, 20, 1.0), 2),
        "allocatetopixels": (partial(examples.pixel_allocation, 31_517, 40), 3),
        "treatmentplants": (partial(examples.treatment_plants, 200, 13, 6, 0), 3),
        "treatmenttradeoffs": (_tradeoffs, 3),
        "wastenetwork": (partial(examples.waste_network, 3, 1, 120), 3),
        "wastescenarios": (_scenarios, 3),
        "landuse": (partial(examples.land_use, 60_000), 2),
        "locateallocate": (partial(examples.towns, 3000, 200, 12, 1, True), 2),
    }
    head("Algorithm", "Seconds by method")
    for name, (make, methods) in cases.items():
        runs = [timed(make, method=method, gap=0, time_limit=LIMIT) for method in range(methods)]
        row(name, ", ".join(f"{run.seconds:.1f}" + " (no plan)" * bool(run.failure) for run in runs))
        for method, run in enumerate(runs):
            if run.seconds > ALLOWED_SECONDS:
                FAILURES.append(f"{name}: method {method} took {run.seconds:.1f} s, with a limit of {LIMIT} s.")


CASES = (time_limit,)
