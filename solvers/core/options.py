"""The settings that every solve takes."""

import os
import threading
from dataclasses import dataclass
from enum import IntEnum

from .errors import InputError, figure
from .language import tr

ANY_PLAN = 100.0
"""The gap that ends a search at its first plan, once the bound is 0 or more."""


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
            raise InputError(tr("The time limit is {0} s. It must be above 0.", figure(self.time_limit)))
        if not 0 <= self.gap <= 100:
            raise InputError(tr("The gap is {0}%. It must be from 0 to 100.", figure(self.gap)))
        for name, value in (
            (tr("number of threads"), self.threads),
            (tr("seed"), self.seed),
            (tr("method"), self.method),
        ):
            if value < 0:
                raise InputError(tr("The {0} is {1}. It cannot be negative.", name, value))
        if self.solver not in list(Solver):
            raise InputError(tr("There is no solver {0}. Choose from 0 to {1}.", self.solver, len(Solver) - 1))

    @property
    def workers(self) -> int:
        """How many threads to start."""
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return self.threads or cores or 1


class LastStop(threading.Event):
    """A `stop` after which the process soon ends, so that a solver which cannot be interrupted may be left running."""
