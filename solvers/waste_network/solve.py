"""`solve` finds the cheapest network, or compares scenarios, by the method that the options name."""

import numpy as np

from ..core.options import Options
from ..core.result import Result
from ..core.run import Listener, Run
from .cheapest import METHODS, cheapest
from .problem import Landfills, Problem, Scenarios
from .scenarios import compare
from .verify import verify

__all__ = ["METHODS", "solve", "warm_up"]


def solve(question: Problem | Scenarios, options: Options | None = None, listener: Listener | None = None) -> Result:
    """The solution is a `Solution`, or a tuple of `Scenario`, of which the result describes the cheapest."""
    run = Run(options or Options(), listener)
    divides = not isinstance(question, Problem) or question.wants_frequency or run.options.method == 2
    with run.on_cluster("waste_network", divides):
        result: Result = cheapest(question, run) if isinstance(question, Problem) else compare(question, run)
    verify(question, result)
    return result


def warm_up(options: Options) -> None:
    """Load or compile a method's kernels, on a tiny case."""
    solve(Problem(np.ones(2), np.array([[1.0, 2], [3, 1]]), np.zeros((0, 2)), Landfills(2, most=1), starts=1), options)
