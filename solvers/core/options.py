"""The settings that every solve takes."""

import os
from dataclasses import dataclass
from enum import IntEnum

from .errors import InputError, figure


class Solver(IntEnum):
    """Where a mixed-integer model is solved."""

    AUTOMATIC = 0
    HIGHS = 1
    SCIP = 2
    CP_SAT = 3


@dataclass(frozen=True)
class Options:
    time_limit: float = 300.0
    """Seconds. At the limit the best plan so far is returned, with its gap."""
    gap: float = 0.01
    """Stop once proven within this percentage."""
    threads: int = 0
    """0 is all cores."""
    seed: int = 0
    method: int = 0
    """An index into the family's `METHODS`; 0 is automatic."""
    solver: int = Solver.AUTOMATIC
    scheduler: str = ""
    """The address of a Dask scheduler, for the work that can be spread. Empty keeps it on this machine."""

    def __post_init__(self) -> None:
        if not self.time_limit > 0:
            raise InputError(f"The time limit is {figure(self.time_limit)} s. It must be above 0.")
        if not 0 <= self.gap <= 100:
            raise InputError(f"The gap is {figure(self.gap)}%. It must be from 0 to 100.")
        for name, value in (("number of threads", self.threads), ("seed", self.seed), ("method", self.method)):
            if value < 0:
                raise InputError(f"The {name} is {value}. It cannot be negative.")
        if self.solver not in list(Solver):
            raise InputError(f"There is no solver {self.solver}. Choose from 0 to {len(Solver) - 1}.")

    @property
    def workers(self) -> int:
        """How many threads to start."""
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return self.threads or cores or 1
