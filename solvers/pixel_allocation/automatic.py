"""The automatic method: solve without the minimums, then mend the few pixels that break one.

The bound is Lagrangian. At any prices, a plan costs Σ price × supply plus its reduced costs, and no pixel can do
better in reduced cost than it does on its own. The mending is a MILP on a core: the broken pixels and each source's
closest calls. It is widened while the gap is open.

Outside the core, the flows stay optimal while no price moves by more than half its source's farthest call. So letting
each source gain or shed outside the core, at that half a unit, relaxes the whole problem. That second MILP lifts the
bound where the minimums cost something, and is exact once the core is everything.
"""

import itertools
import math

import numpy as np
from scipy import optimize, sparse

from ..core.run import Run
from .model import Best, LinkModel, all_links, cost_of
from .pricing import GAIN, SHED, best_uses, closest_calls
from .problem import Flows
from .setting import Setting

FIRST_CALLS = 3
MOST_LINKS = 150_000
Links = tuple[np.ndarray, np.ndarray]
"""Sources and pixels."""


def allocate(setting: Setting, best: Best, run: Run) -> None:
    base, prices, sources = setting.relaxed.flows, setting.relaxed.prices, len(setting.problem.supply)
    run.improve(bound=_dual(setting, prices)[0])
    broken = _broken(setting, base)
    if not len(broken):
        best.offer(base)
        return
    # A maximum per link can leave a remainder below a minimum in every pixel, which changes the prices themselves.
    widespread = len(broken) > 200 + 3 * sources
    if widespread:
        prices = _climb(setting, prices, run)
        base = _wishes(setting, prices)
    for turn in itertools.count():
        calls = min(
            FIRST_CALLS * 3**turn, len(setting.limits.capacity) + 1, max(MOST_LINKS // sources // 4, FIRST_CALLS)
        )
        (callers, called), steps = _calls(setting, calls)
        free, nodes = np.union1d(called, broken), 200 * 4 ** min(turn, 10)
        if np.isinf(steps).all() or (turn and len(free) * sources <= min(MOST_LINKS, 3000 * 3**turn)):
            _bound(setting, free, steps, nodes, best, run)
            if run.finished or run.bound == math.inf or np.isinf(steps).all():
                return
        if widespread:
            wavering = _wavering(setting, prices, base, 4 * calls * sources, run)
            callers, called = np.append(callers, wavering[0]), np.append(called, wavering[1])
        held = np.isin(base.pixels, called if widespread else free)
        links = np.unique([np.append(callers, base.sources[held]), np.append(called, base.pixels[held])], axis=1)
        fixed = base.where(~held)
        _, flows = _core(setting, fixed, (links[0], links[1]), prices).solve(run, run.options.gap / 2, nodes)
        best.offer(flows and fixed.joined(flows))
        if run.finished:
            return


def _dual(setting: Setting, prices: np.ndarray) -> tuple[float, np.ndarray]:
    """The Lagrangian bound at these prices, and its slope."""
    value, sent, _ = best_uses(setting.space, setting.limits, prices, np.empty((0, 3)))
    return value + float(prices @ setting.problem.supply), setting.problem.supply - sent


def _wishes(setting: Setting, prices: np.ndarray) -> Flows:
    """What each pixel would take on its own."""
    links = np.empty((2 * len(setting.relaxed.flows.amounts), 3))
    while (count := best_uses(setting.space, setting.limits, prices, links)[2]) > len(links):
        links = np.empty((count, 3))
    flows = Flows(links[:count, 0].astype(int), links[:count, 1].astype(int), links[:count, 2].copy())
    return flows.where((flows.amounts > 0) & (setting.problem.supply[flows.sources] > 0))


def _broken(setting: Setting, flows: Flows) -> np.ndarray:
    limits, load = setting.limits, np.bincount(flows.pixels, flows.amounts)[flows.pixels]
    short = flows.amounts < limits.min_link[flows.pixels] * (1 - 1e-9)
    return np.unique(flows.pixels[short | (load < limits.min_load[flows.pixels] * (1 - 1e-9))])


def _calls(setting: Setting, calls: int) -> tuple[Links, np.ndarray]:
    """The links of each source's closest calls, and how far (2, sources) its price can rise and fall beyond them."""
    flows, prices = setting.relaxed.flows, setting.relaxed.prices
    keys, found = np.full((2, len(prices), calls), math.inf), np.zeros((2, len(prices), calls), np.int64)
    closest_calls(setting.space, setting.limits, prices, flows.sources, flows.pixels, flows.amounts, keys, found)
    links = (np.nonzero(keys < math.inf)[1], found[keys < math.inf])
    # A pixel that is shed needs a taker.
    shed = np.unique(found[SHED][keys[SHED] < math.inf])
    reduced = setting.problem.unit_costs(np.arange(len(prices)), shed[:, None]) - prices
    takers = np.argsort(reduced, axis=1)[:, :2]
    pixels = np.repeat(shed, takers.shape[1])
    return (np.append(links[0], takers), np.append(links[1], pixels)), np.maximum(keys[:, :, 0], 0) / 2


def _core(setting: Setting, fixed: Flows, links: Links, prices: np.ndarray) -> LinkModel:
    """The model of what the fixed flows leave. Its costs are reduced ones, which solvers tell apart more easily."""
    problem, costs = setting.problem, setting.problem.unit_costs(*links)
    left = problem.supply - np.bincount(fixed.sources, fixed.amounts, len(prices))
    left[np.abs(left) <= 1e-9 * problem.supply] = 0
    kept = (costs < math.inf) & (problem.supply[links[0]] > 0)
    sources, pixels = links[0][kept], links[1][kept]
    core = LinkModel(sources, pixels, costs[kept] - prices[sources], left, setting.limits)
    core.model.constant = cost_of(problem, fixed) + float(prices @ left)
    return core


def _bound(setting: Setting, free: np.ndarray, steps: np.ndarray, nodes: int, best: Best, run: Run) -> None:
    relaxed = setting.relaxed
    fixed = relaxed.flows.where(~np.isin(relaxed.flows.pixels, free))
    core = _core(setting, fixed, all_links(setting.problem, setting.limits, free), relaxed.prices)
    core.allow(1.0, steps[GAIN])
    core.allow(-1.0, steps[SHED])
    answer, flows = core.solve(run, 0.9 * run.options.gap, None if np.isinf(steps).all() else nodes)
    best.offer(flows and fixed.joined(flows))
    run.improve(bound=answer.bound)


def _climb(setting: Setting, prices: np.ndarray, run: Run) -> np.ndarray:
    """Raise the bound. Over many pixels it is nearly smooth, so a quasi-Newton method does."""
    supply = setting.problem.supply
    scale, found = np.sqrt(supply.mean() / np.maximum(supply, 1e-3 * supply.mean())), [prices]

    def downhill(steps: np.ndarray) -> tuple[float, np.ndarray]:
        value, slope = _dual(setting, prices + scale * steps)
        if value > run.bound:
            found[0] = prices + scale * steps
            run.improve(bound=value)
        return -value / supply.mean(), -slope * scale / supply.mean()

    def watch(_: object) -> None:
        if run.remaining < run.options.time_limit / 2:
            raise StopIteration

    limits = {"maxfun": 400, "ftol": 1e-11, "gtol": 1e-9, "maxcor": 30}
    optimize.minimize(downhill, np.zeros(len(prices)), jac=True, method="L-BFGS-B", callback=watch, options=limits)
    return found[0]


def _wavering(setting: Setting, prices: np.ndarray, base: Flows, wanted: int, run: Run) -> Links:
    """The links of about `wanted` pixels whose wishes change when the prices are shaken."""
    shape, random = (len(prices), len(setting.limits.capacity)), np.random.default_rng(run.options.seed)

    def matrix(flows: Flows) -> sparse.csr_array:
        return sparse.csr_array((flows.amounts, (flows.sources, flows.pixels)), shape)

    before, changed = matrix(base), sparse.csr_array(shape)
    size = 1e-5 * (np.abs(prices).mean() or 1.0)
    for _ in range(60):
        shake = size * random.normal(size=len(prices))
        for sign in (1, -1):
            change = abs(matrix(_wishes(setting, prices + sign * shake)) - before).tocoo()
            pixels = np.unique(change.col)
            kept = np.isin(change.col, random.permutation(pixels)[: wanted // 4 + 1])
            changed += sparse.csr_array((change.data[kept], (change.row[kept], change.col[kept])), shape)
        if len(np.unique(changed.indices)) >= wanted or run.remaining == 0:
            break
        size *= 2.0 if len(pixels) < wanted / 8 else 1.0
    return changed.nonzero()
