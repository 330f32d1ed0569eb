"""The best plan so far."""

import math
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np

from ..language import tr
from ..run import Run

if TYPE_CHECKING:
    from ..mip import Answer, Model

P = TypeVar("P")


class Incumbent(Generic[P]):
    """Keeps the best plan that any thread has offered, and its value as `run.best`.

    `evaluate(plan)` is the family's. It returns the plan as it is to be kept, perhaps tidied, and its value, which is
    infinite where the plan breaks a rule. So no method is trusted about its own plans.
    """

    def __init__(self, run: Run, evaluate: Callable[[P], tuple[P, float]], initial: P | None = None) -> None:
        self.run = run
        self.plan: P | None = None
        self._evaluate = evaluate
        self._value = math.inf
        self._lock = threading.Lock()
        if initial is not None and self.offer(initial) == math.inf:
            run.warn(tr("The initial plan breaks a rule of this problem, and is not used."))

    def offer(self, plan: P | None) -> float:
        """Keep the plan if it is the best so far. Returns its value, which is infinite for None or a broken rule."""
        if plan is None:
            return math.inf
        plan, value = self._evaluate(plan)
        with self._lock:
            if value < min(self._value, self.run.best):
                self.plan = plan
                self._value = value
                self.run.improve(best=value)
        return value

    def snapshot(self) -> tuple[P | None, float]:
        """The plan and its value, as they were at one moment."""
        with self._lock:
            return self.plan, self._value

    def solve_sub_mip(
        self,
        model: "Model",
        run: Run,
        encode: Callable[[P], np.ndarray | None],
        decode: Callable[[np.ndarray], P | None],
        **settings: Any,
    ) -> "Answer":
        """Solve a model of the problem, or of a part of it, in the time of `run`, and take in its plan.

        The model's objective must be the problem's. The incumbent is its hint and gives its cutoff, so the answer's
        bound is at most that cutoff. `encode` gives a plan as the model's values, or None where the model does not
        hold it, and `decode` is the reverse. `settings` are those of `Model.solve`.
        """
        plan = self.plan
        settings.setdefault("cutoff", self.run.cutoff)
        answer = model.solve(run, hint=None if plan is None else encode(plan), **settings)
        if answer.values is not None:
            self.offer(decode(answer.values))
        return answer
