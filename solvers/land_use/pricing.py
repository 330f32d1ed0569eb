"""Dantzig-Wolfe decomposition: finding the prices at which the regions' own choices clear the markets and limits.

At any prices, the regions' best values and the buyers' surplus sum to a bound on all plans. Each round's choices join
a small linear model, which mixes them tract by tract and proposes the next prices.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from ..core.errors import SolverError
from ..core.mip import Model
from ..core.parallel.executor import Executor
from ..core.run import Run
from .land import Land, Rules, Tract
from .markets import Markets
from .model import Shares
from .regions import Outcome, best_uses

R = TypeVar("R")

TASKS_PER_THREAD = 4
CHOICES_PER_TRACT = 5


@dataclass(frozen=True)
class Question:
    """What a tract is asked. The same question always gets the same answer."""

    prices: np.ndarray
    opened: np.ndarray
    barred: np.ndarray
    tolerance: float


@dataclass(frozen=True)
class Choice:
    tract: int
    question: Question
    outcome: Outcome


@dataclass(frozen=True)
class Mixture:
    bound: float
    prices: np.ndarray
    """That give the bound."""
    value: float
    choices: list[Choice]
    weights: np.ndarray


def ask(tract: Tract, rules: Rules, question: Question) -> Outcome:
    return best_uses(tract, rules, *vars(question).values(), np.zeros((0, 0)))  # type: ignore[call-arg]


def mixed_shares(
    tract: Tract, rules: Rules, questions: Sequence[Question], weights: np.ndarray
) -> tuple[np.ndarray, ...]:
    """The parcels, uses and shares of a mixture of answers."""
    total = np.zeros(tract.yields.shape)
    for question, weight in zip(questions, weights / weights.sum(), strict=True):
        shares = total if len(weights) == 1 else np.zeros(total.shape)
        best_uses(tract, rules, question.prices, question.opened, question.barred, question.tolerance, shares)
        total += 0 if shares is total else weight * shares
    parcels, uses = np.nonzero(total > 1e-12)
    return parcels, uses, np.where(total[parcels, uses] > 1 - 1e-12, 1.0, total[parcels, uses])


def _for_each(
    task: Callable[..., R], tracts: Sequence[Tract], rules: Rules, arguments: Sequence[tuple[Any, ...]]
) -> list[R]:
    return [task(tract, rules, *given) for tract, given in zip(tracts, arguments, strict=True)]


class Pricing:
    def __init__(self, land: Land, markets: Markets, executor: Executor) -> None:
        self._land, self._markets, self._executor = land, markets, executor
        # One tract is too little work to be worth sending, so a cluster's tasks take several.
        size = max(1, len(land.tracts) // (TASKS_PER_THREAD * executor.workers)) if executor.task_seconds else 1
        parts = [slice(first, first + size) for first in range(0, len(land.tracts), size)]
        self._bundles = [(part, executor.hold(land.tracts[part])) for part in parts]

    def _map(self, task: Callable[..., R], arguments: Sequence[tuple[Any, ...]]) -> list[R]:
        """The task's result for each tract, given the tract, the rules and its own arguments."""
        tasks = [(task, tracts, self._land.rules, arguments[part]) for part, tracts in self._bundles]
        return [result for results in self._executor.map(_for_each, tasks) for result in results]

    def round(
        self, prices: np.ndarray, opened: np.ndarray, barred: np.ndarray, tolerance: float
    ) -> tuple[float, list[Choice]]:
        """The bound at these prices, and each tract's choice."""
        questions = [Question(prices, opened[own], barred[own], tolerance) for own in self._land.patches]
        outcomes = self._map(ask, [(question,) for question in questions])
        choices = [Choice(index, *pair) for index, pair in enumerate(zip(questions, outcomes, strict=True))]
        return sum(outcome.bound for outcome in outcomes) + self._markets.surplus(prices), choices

    def solve(
        self, start: Mixture, opened: np.ndarray, barred: np.ndarray, run: Run, enough: Callable[[float, float], bool]
    ) -> Mixture:
        """From another mixture's prices and choices, until there is `enough` of a bound and a value."""
        prices = centre = start.prices
        choices = [choice for choice in start.choices if self._fits(choice, opened, barred)]
        bound, value, step, stalled, weights = math.inf, -math.inf, 0.3, 0, np.zeros(0)
        gap, slowest = 1e-4 if choices else 1.0, 0.0
        while True:
            began = run.seconds
            found, new = self.round(prices, opened, barred, max(1e-12, 0.02 * min(gap, 0.02)))
            before, rising = bound - value, found < bound
            bound, centre = (found, prices) if rising else (bound, centre)
            if enough(bound, -math.inf):
                return Mixture(bound, centre, -math.inf, [], np.zeros(0))
            choices = choices + new
            mixed, weights, proposed, costs = self._mix(choices, centre, run)
            kept = np.argsort(np.where(weights > 0, -math.inf, costs), kind="stable")[
                : CHOICES_PER_TRACT * len(new) + 60
            ]
            choices, weights = [choices[index] for index in kept], weights[kept]
            step = min(1.0, 1.3 * step) if rising else 1.0 if mixed <= value or stalled else max(0.15, 0.7 * step)
            value, gap = mixed, (bound - mixed) / (abs(bound) or 1.0)
            stalled, slowest = (
                stalled + 1 if bound - value >= before and not rising else 0,
                max(slowest, run.seconds - began),
            )
            if enough(bound, value) or stalled > 4 or gap < 1e-11 or run.remaining <= slowest:
                return Mixture(bound, centre, value, choices, weights)
            prices = centre + step * (proposed - centre)

    def _fits(self, choice: Choice, opened: np.ndarray, barred: np.ndarray) -> bool:
        sets, own = choice.outcome.sets, self._land.patches[choice.tract]
        return not ((opened[own] & ~sets) | (barred[own] & sets)).any()

    def _mix(
        self, choices: list[Choice], centre: np.ndarray, run: Run
    ) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
        """The best mixture's value, weights and prices, and each choice's reduced cost."""
        model, tracts, count = Model(), np.array([choice.tract for choice in choices]), len(self._land.tracts)
        values, products = (
            np.array([one.outcome.value for one in choices]),
            np.array([one.outcome.products for one in choices]),
        )
        # Each choice is counted from its tract's last, so that the solver's tolerances apply to the differences.
        changes, more = values - values[-count:][tracts], products - products[-count:][tracts]
        weights, before = model.add_variables(-changes), products[-count:].sum(axis=0)
        convex = model.add_rows(count, (tracts, weights, 1.0), lower=1.0, upper=1.0)
        units = np.where(products.any(axis=0), products.max(axis=0), products.max() or 1.0) / 100
        fine = 2 * centre[self._land.rules.commodities :].max() + self._fine
        made = (np.arange(len(units) - 1), weights[:, None], more[:, :-1])
        priced = self._markets.add_to(model, made, before, units, all_steps=False, fine=fine)
        try:
            answer = model.solve(run.extended(), presolve=False)
        except SolverError:  # The prices then stall, and the bound stays valid.
            answer = None
        if answer is None or answer.values is None or answer.duals is None:
            return -math.inf, np.arange(len(choices))[::-1] < count, centre, np.zeros(len(choices))
        prices = answer.duals[priced].clip(0) / units
        signed = np.where(np.arange(len(units)) < self._land.rules.commodities, prices, -prices)
        costs = -changes - more @ signed - answer.duals[convex][tracts]
        shares = answer.values[weights]
        over = (before + shares @ more)[self._land.rules.commodities : -1] > self._land.rules.maximum * (
            1 + 1e-7
        ) + 1e-9 * units[self._land.rules.commodities : -1]
        value = -math.inf if over.any() else float(values[-count:].sum() - answer.objective)
        return value, np.where(shares > 1e-11, shares, 0), prices, costs

    @property
    def _fine(self) -> float:
        """A price of a limit that is above nearly every margin. The fine grows with the price, so it bars no price."""
        tract = self._land.tracts[0]
        made = tract.yields[:2000] > 0
        return (
            2 * float(np.abs(tract.values[:2000][made] / tract.yields[:2000][made]).mean()) + 1e-9
            if made.any()
            else 1.0
        )

    def shares(self, mixture: Mixture) -> Shares:
        used = [(choice, weight) for choice, weight in zip(mixture.choices, mixture.weights, strict=True) if weight]
        tasks = []
        for index in range(len(self._land.tracts)):
            questions, weights = zip(
                *((one.question, weight) for one, weight in used if one.tract == index), strict=True
            )
            tasks.append((questions, np.array(weights, float)))
        found = self._map(mixed_shares, tasks)
        return Shares.joined(*(Shares.of(self._land, index, *parts) for index, parts in enumerate(found)))
