"""Dantzig-Wolfe decomposition of the model in `milp.py`. Only the markets and the limits tie regions together.

    L(π, λ) = Σ_ks D_ks max(0, P_ks − π_k) + Σ_l λ_l L_l
              + Σ_r max { Σ_pu v_pu x_pu + Σ_pk π_k Q_pk x_p0 − Σ_pu λ_l(u) q_pu x_pu − Σ_u F_u z_ru :  r's rows }

Every plan keeps the dualised rows, so L is an upper bound on its value for any multipliers π, λ ≥ 0. Each region keeps
its binaries, so the bound is stronger than the linear model's. `pricing.py` solves the regions. Each round's solutions
join a restricted master, which mixes them block by block, and whose duals point to the next multipliers.

Values in this module are maximised.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..core.errors import SolverError
from ..core.mip import Model
from ..core.run import Run
from ..core.tolerances import ACCEPTED_EXCESS, NOISE, ROUNDING
from . import tuning
from .instance import Block, Instance, Rules
from .markets import Markets
from .plans import Shares
from .pricing import Priced, PricingProblem, mixed_shares, price

R = TypeVar("R")


class Fixings(NamedTuple):
    """For each patch, the sets of centres that must be open, and closed."""

    opened: np.ndarray
    barred: np.ndarray

    @classmethod
    def at_root(cls, instance: Instance) -> "Fixings":
        return cls(np.zeros(len(instance.region), np.int64), instance.barred)

    def allow(self, sets: np.ndarray, patches: slice = slice(None)) -> bool:
        """Whether these sets of some patches keep to them."""
        return not ((self.opened[patches] & ~sets) | (self.barred[patches] & sets)).any()


class Column(NamedTuple):
    """One block's solution at some multipliers."""

    block: int
    problem: PricingProblem
    solution: Priced


@dataclass(frozen=True)
class Master:
    """Where column generation stands."""

    multipliers: np.ndarray
    """(rows,): those that give the bound."""
    bound: float = math.inf
    value: float = -math.inf
    """Of the mixture of the columns. −∞ where there is none within the limits."""
    columns: Sequence[Column] = ()
    weights: Sequence[float] = ()


class _Mixture(NamedTuple):
    value: float
    duals: np.ndarray
    weights: np.ndarray
    reduced_costs: np.ndarray


def _for_each(
    task: Callable[..., R], blocks: Sequence[Block], rules: Rules, arguments: Sequence[tuple[Any, ...]]
) -> list[R]:
    return [task(block, rules, *given) for block, given in zip(blocks, arguments, strict=True)]


class ColumnGeneration:
    """Prices the blocks on the run's executor, and gives the run the bounds that `verify` can recompute."""

    def __init__(self, instance: Instance, markets: Markets, run: Run) -> None:
        self.instance = instance
        self.markets = markets
        self._run = run
        executor = run.executor
        tasks = tuning.TASKS_PER_THREAD * executor.workers
        size = max(1, len(instance.blocks) // tasks) if executor.task_seconds else 1
        parts = [slice(first, first + size) for first in range(0, len(instance.blocks), size)]
        self._bundles = [(part, executor.hold(instance.blocks[part])) for part in parts]

    def _map(self, task: Callable[..., R], arguments: Sequence[tuple[Any, ...]]) -> list[R]:
        """The task's result for each block, given the block, the rules and its own arguments."""
        tasks = [(task, blocks, self.instance.rules, arguments[part]) for part, blocks in self._bundles]
        return [result for results in self._run.executor.map(_for_each, tasks) for result in results]

    def price(self, multipliers: np.ndarray, fixings: Fixings, tolerance: float) -> tuple[float, list[Column]]:
        """L at these multipliers, and a column for each block."""
        problems = [
            PricingProblem(multipliers, fixings.opened[own], fixings.barred[own], tolerance)
            for own in self.instance.patches
        ]
        solutions = self._map(price, [(problem,) for problem in problems])
        surplus = self.markets.surplus(multipliers)
        self._run.certify(multipliers[:-1], -surplus - sum(solution.bound_without_centres for solution in solutions))
        columns = [Column(index, *pair) for index, pair in enumerate(zip(problems, solutions, strict=True))]
        return surplus + sum(solution.bound for solution in solutions), columns

    def solve(self, start: Master, fixings: Fixings, is_enough: Callable[[float, float], bool]) -> Master:
        """From another master's multipliers and columns, until a bound and a value are enough or cannot improve."""
        run = self._run.part(tuning.PRICING_TIME_SHARE)
        patches = self.instance.patches
        columns = [column for column in start.columns if fixings.allow(column.solution.sets, patches[column.block])]
        trial = start.multipliers
        best = start.multipliers
        bound = math.inf
        value = -math.inf
        gap = tuning.WARM_GAP if columns else math.inf
        step = tuning.FIRST_STEP
        stalls = 0
        longest_round = 0.0
        while True:
            began = run.seconds
            tolerance = max(NOISE, tuning.PRICING_SHARE_OF_GAP * min(gap, tuning.LOOSEST_GAP))
            trial_bound, new = self.price(trial, fixings, tolerance)
            last_difference = bound - value
            is_better = trial_bound < bound
            if is_better:
                bound = trial_bound
                best = trial
            if is_enough(bound, -math.inf):
                return Master(best, bound)

            columns += new
            mixture = self._mix(columns, best, run)
            ranked = np.argsort(np.where(mixture.weights > 0, -math.inf, mixture.reduced_costs), kind="stable")
            kept = ranked[: tuning.COLUMNS_PER_BLOCK * len(new) + tuning.SPARE_COLUMNS]
            columns = [columns[index] for index in kept]
            if is_better:
                step = min(1.0, tuning.STEP_GROWTH * step)
            elif mixture.value <= value or stalls:
                step = 1.0
            else:
                step = max(tuning.SHORTEST_STEP, tuning.STEP_DECAY * step)
            value = mixture.value
            gap = (bound - value) / abs(bound) if bound else 0.0
            stalls = 0 if is_better or bound - value < last_difference else stalls + 1
            longest_round = max(longest_round, run.seconds - began)
            is_over = stalls > tuning.MOST_STALLS or gap < tuning.CONVERGED_GAP or run.remaining <= longest_round
            if is_enough(bound, value) or is_over:
                return Master(best, bound, value, columns, mixture.weights[kept].tolist())
            trial = mixture.duals if step == 1 else best + step * (mixture.duals - best)

    def _mix(self, columns: list[Column], multipliers: np.ndarray, run: Run) -> _Mixture:
        """Solve the restricted master. The last columns must be one for each block, in order."""
        rules = self.instance.rules
        count = len(self.instance.blocks)
        blocks = np.array([column.block for column in columns])
        values = np.array([column.solution.value for column in columns])
        products = np.array([column.solution.products for column in columns])
        # Each column is counted from its block's last, so that the solver's tolerances apply to the differences.
        more_value = values - values[-count:][blocks]
        more_products = products - products[-count:][blocks]
        last_products = products[-count:].sum(axis=0)
        units = np.where(products.any(axis=0), products.max(axis=0), products.max() or 1.0) / tuning.MASTER_ROW_RANGE

        model = Model()
        variables = model.add_variables(-more_value)
        convexity = model.add_rows(count, (blocks, variables, 1.0), lower=1.0, upper=1.0)
        penalty = tuning.PENALTY_FACTOR * (multipliers[rules.commodities :].max() + self._typical_margin)
        made = (np.arange(rules.row_count - 1), variables[:, None], more_products[:, :-1])
        rows = self.markets.add_to(model, made, last_products, units, all_steps=False, penalty=penalty).rows
        try:
            answer = model.solve(run.extended(), presolve=False)
        except SolverError:  # The multipliers then stall, and the bound stays valid.
            answer = None
        if answer is None or answer.values is None or answer.duals is None:
            is_last = np.arange(len(columns)) >= len(columns) - count
            return _Mixture(-math.inf, multipliers, is_last.astype(float), np.zeros(len(columns)))

        duals = answer.duals[rows].clip(0) / units
        earnings = np.where(np.arange(rules.row_count) < rules.commodities, duals, -duals)
        reduced_costs = -more_value - more_products @ earnings - answer.duals[convexity][blocks]
        weights = answer.values[variables]
        excess = (last_products + weights @ more_products)[rules.limit_rows] - rules.maximum
        is_within = (excess <= ACCEPTED_EXCESS / 2 * rules.maximum + ROUNDING * units[rules.limit_rows]).all()
        value = float(values[-count:].sum() - answer.objective) if is_within else -math.inf
        return _Mixture(value, duals, np.where(weights > NOISE, weights, 0), reduced_costs)

    @cached_property
    def _typical_margin(self) -> float:
        """The mean of the positive margins for a unit of product, in a sample of the parcels."""
        size = tuning.SAMPLED_PARCELS // len(self.instance.blocks) + 1
        yields = np.concatenate([block.yields[:size] for block in self.instance.blocks])
        values = np.concatenate([block.values[:size] for block in self.instance.blocks])
        pays = (yields > 0) & (values > 0)
        return (
            float((values[pays] / yields[pays]).mean()) if pays.any() else self.markets.todays_multipliers.max() or 1.0
        )

    def openness(self, master: Master) -> np.ndarray:
        """(patches, centre types): the weight of the columns in which each centre is open."""
        openness = np.zeros(self.instance.centre_shape)
        for column, weight in zip(master.columns, master.weights, strict=True):
            if weight:
                openness[self.instance.patches[column.block]] += weight * self.instance.flags(column.solution.sets)
        return openness

    def shares(self, master: Master) -> Shares:
        """The master's mixture, on the parcels."""
        used = [pair for pair in zip(master.columns, master.weights, strict=True) if pair[1]]
        tasks = []
        for block in range(len(self.instance.blocks)):
            own = [(column.problem, weight) for column, weight in used if column.block == block]
            problems, weights = zip(*own, strict=True)
            tasks.append((problems, np.array(weights)))
        found = self._map(mixed_shares, tasks)
        return Shares.joined(*(Shares.of(self.instance, block, *parts) for block, parts in enumerate(found)))
