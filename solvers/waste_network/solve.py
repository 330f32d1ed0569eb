"""`solve` finds the cheapest network, or compares scenarios, by the method that the options name."""

import threading

import numpy as np

from ..core.language import tr
from ..core.options import Options
from ..core.questions import Questions
from ..core.result import Result
from ..core.run import Listener, Run
from ..core.search.inquiry import answer
from . import paper_heuristic
from .cheapest import METHODS, cheapest
from .inquiry import NetworkInquiry
from .problem import Landfills, Problem, Scenarios, Solution
from .scenarios import compare
from .verify import verify

__all__ = ["METHODS", "solve", "warm_up"]


def solve(
    question: Problem | Scenarios | Questions,
    options: Options | None = None,
    listener: Listener | None = None,
    *,
    initial: Solution | None = None,
    stop: threading.Event | None = None,
) -> Result:
    """The verified result. Its solution is a `Solution`, or a tuple of `Scenario`, of which it describes the cheapest.

    question: `Questions` about a `Problem` give an `Answered`, whose sites are the places.
    initial: a plan to start from. Each scenario that allows it does so.
    stop: once this is set, the best plan so far is returned.
    """
    if isinstance(question, Questions):
        inquiry = NetworkInquiry(question.problem, solve)
        return answer(inquiry, question, options, listener, initial, stop)
    run = Run(options or Options(), listener, stop=stop)
    problem = question if isinstance(question, Problem) else question.problem
    runs_starts = problem.wants_frequency or problem.wants_starts or run.method(METHODS) is paper_heuristic.solve
    result: Result
    with run.on_cluster("waste_network", runs_starts or isinstance(question, Scenarios)):
        if isinstance(question, Problem):
            _warn_of_free_facilities(question, run)
            result = cheapest(question, run, initial)
        else:
            result = compare(question, run, initial)
    verify(question, result)
    return result


def warm_up(options: Options) -> None:
    """Load or compile a method's kernels, on a tiny case."""
    solve(Problem(np.ones(2), np.array([[1.0, 2], [3, 1]]), np.zeros((0, 2)), Landfills(2, most=1), starts=1), options)


def _warn_of_free_facilities(problem: Problem, run: Run) -> None:
    """Where nothing stands against opening a kind of facility, the plan is no choice among them."""
    stations = problem.stations
    landfills = problem.landfills
    plants = problem.plants
    if problem.max_changes is not None:
        return
    if stations.count > 1 and not np.any(stations.fixed_cost) and not np.all(stations.required):
        run.warn(tr("The stations have no fixed cost, so every one that saves any transport opens."))
    if plants.count > 1 and not np.any(plants.technologies.fixed_cost) and not np.all(plants.required):
        run.warn(tr("The technologies have no fixed cost, so a plant is built wherever it saves anything."))
    unlimited = landfills.most is None and not np.any(landfills.fixed_cost) and not np.any(landfills.minimum)
    if landfills.count > 1 and unlimited and not np.all(landfills.required):
        run.warn(
            tr(
                "The landfills have no fixed cost, no minimum intake and no limit on their number, so every one that "
                "saves anything opens."
            )
        )
