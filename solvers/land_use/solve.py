"""`solve` shares out the land by the method that the options name."""

import numpy as np

from ..core.options import Options
from ..core.parallel.executor import Executor
from ..core.result import Result
from ..core.run import Listener, Run
from .best import Best
from .decomposition import Decomposition, full_milp
from .land import Land, make_land
from .markets import Markets
from .pricing import Pricing
from .problem import Demand, Problem, Solution, Uses
from .verify import verify


def _automatic(best: Best, prices: np.ndarray) -> np.ndarray:
    search = Decomposition(best, Pricing(best.land, best.markets, best.run.executor), prices)
    search.solve()
    return search.prices


def _full_milp(best: Best, prices: np.ndarray) -> np.ndarray:
    full_milp(best)
    return best.prices if best.prices.any() else prices


METHODS = (_automatic, _full_milp)
"""Each starts from some prices, and returns those that it knows to give the best bound."""


def solve(problem: Problem, options: Options | None = None, listener: Listener | None = None) -> Result[Solution]:
    run, merged = Run(options or Options(), listener, maximises=True), problem.blocks is not None
    method, land = run.method(METHODS), make_land(problem, merged, run.options.workers)
    markets, today = (
        Markets(problem.demand, land.rules),
        np.bincount(problem.commodity, problem.food_yield, land.rules.commodities),
    )
    prices = np.append(problem.demand.prices_at(today), np.zeros(len(land.rules.maximum) + 1))
    with run.on_cluster("land_use", used=method is _automatic):
        best = Best(land, markets, run.part(0.9) if merged else run)
        prices = method(best, prices)
        if merged or run.bound == -np.inf:
            # The merged problem's bound does not hold for the cells, but its prices give one that does.
            whole = make_land(problem, False, run.options.workers) if merged else land
            run.improve(best.run.best, -_bound_at(prices, whole, markets, run.executor))
    result = run.result(best.solution(problem), run.best)
    verify(problem, result)
    return result


def _bound_at(prices: np.ndarray, land: Land, markets: Markets, executor: Executor) -> float:
    return Pricing(land, markets, executor).round(prices, 0 * land.barred, land.barred, 1e-6)[0]


def warm_up(options: Options) -> None:
    """Load or compile a method's kernels, on a tiny case."""
    zeros, ones, demand = np.zeros(3, int), np.ones(3), Demand(np.zeros(1, int), np.array([3.0]), np.array([1.5]))
    uses = Uses(np.array([1.2]), np.zeros(1), np.zeros(1, int), np.array([1.4]))
    solve(
        Problem(zeros, ones, ones, ones[:, None], np.array([[1.0], [2], [-1]]), zeros, demand, uses, np.arange(3)),
        options,
    )
