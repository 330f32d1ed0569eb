"""Answers to the questions about a plan, for any family that opens sites.

Each answer is the family's own problem under other `SiteRules`. Today's plan has exactly today's sites. A site's regret
is the optimum with the site forced the other way, less the optimum. So `Inquiry` needs only the family's `solve`, and a
family makes it faster by adding warm starts and reduced costs.
"""

import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from typing import Any, Generic, TypeVar

import numpy as np

from ..errors import NoPlanError, OutOfTimeError, TooLargeError, VerificationError, figure, percent
from ..language import tr
from ..options import ANY_PLAN, Options
from ..parallel.threads import spread
from ..questions import Answered, Binding, Questions
from ..result import Result, gap_percent
from ..run import SHORTEST_LIMIT, Listener, Run
from ..site_rules import SiteRules
from ..tolerances import TINY
from .brackets import Brackets

P = TypeVar("P")
S = TypeVar("S")

TODAY_SHARE = 0.1
"""Of the time limit: the most that today's plan gets before the plan itself."""
TODAY_RETRY_SHARE = 0.5
"""Of what the plan leaves: for a second try at today's, where the first proved too little."""
SHORTEST_TURN = 0.1
"""Seconds. A shorter solve would end before it had a bound."""
TURN_GROWTH = 2
"""A site's next turn is at least this much longer than one that ran out."""
LINE_SECONDS = 8
"""Between two lines of the log about the regrets."""


class Inquiry(Generic[P, S]):
    """What a family supplies. `open_sites` is a must, and the rest have defaults."""

    GAPS: Sequence[float] = ()
    """Falling percentages. Every regret is brought within each in turn, and then within the gap asked for."""

    def __init__(
        self,
        problem: P,
        rules: SiteRules,
        solve: Callable[..., Result[S]],
        verify: Callable[[P, Result[S]], object],
        maximises: bool = False,
    ) -> None:
        """`solve` and `verify` are the family's public ones."""
        self.problem = problem
        self.rules = rules
        self.solve = solve
        self.verify = verify
        self.sign = -1.0 if maximises else 1.0

    def open_sites(self, plan: S) -> np.ndarray:
        """A flag for each candidate."""
        raise NotImplementedError

    def under(self, rules: SiteRules) -> P:
        """The problem with other rules. By default it has a field for each of theirs."""
        problem: Any = self.problem
        changed: P = replace(problem, **{field.name: getattr(rules, field.name) for field in fields(rules)})
        return changed

    def as_today(self) -> P:
        """With exactly today's sites. A family lifts its limits on the number and the cost of the sites here."""
        return self.under(self.rules.as_today())

    def screen(self, brackets: Brackets[S], run: Run) -> None:
        """Offer plans and prove bounds for all sites at once, as from reduced costs, before any has a turn."""

    def force(self, site: int, opened: bool, brackets: Brackets[S], run: Run) -> None:
        """One turn, within the run's time and gap, at the plans that give a site this state. Threads share it."""
        rules = self.rules.forcing(site, opened)
        if rules is None:
            brackets.prove(site, opened, math.inf)
            return
        self.solve_forced(self.under(rules), site, opened, brackets.plan_for(site, opened), brackets, run)

    def solve_forced(
        self, problem: P, site: int, opened: bool, initial: S | None, brackets: Brackets[S], run: Run
    ) -> None:
        """Solve the problem that gives a site this state, and take in what that shows."""
        try:
            result = self.solved(problem, run, initial)
        except NoPlanError:
            brackets.prove(site, opened, math.inf)
        except OutOfTimeError:
            return
        else:
            brackets.offer(result.solution, self.open_sites(result.solution), self.sign * result.objective)
            brackets.prove(site, opened, self.sign * result.bound)

    def binding(self, plan: S, run: Run) -> list[Binding]:
        """The family's own limits that the plan reaches."""
        return []

    def solved(self, problem: P, run: Run, initial: S | None = None) -> Result[S]:
        """A quiet solve by the automatic method, in the run's time."""
        options = replace(run.options, time_limit=max(SHORTEST_LIMIT, run.remaining), method=0, scheduler="")
        return self.solve(problem, options, initial=initial, stop=run.stop_for_tasks)


def answer(
    inquiry: Inquiry[P, S],
    questions: Questions,
    options: Options | None = None,
    listener: Listener | None = None,
    initial: S | None = None,
    stop: threading.Event | None = None,
) -> Answered[S]:
    """What a family's `solve` returns for `Questions`. The plan comes before the regrets, which get the time left."""
    run = Run(options or Options(), listener, maximises=inquiry.sign < 0, stop=stop)
    today = _Today(inquiry)
    today.search(run.part(TODAY_SHARE))
    left = replace(run.options, time_limit=max(SHORTEST_LIMIT, run.options.time_limit - run.seconds))
    options = run.options if today.is_absent else left
    initial = today.as_start() if initial is None else initial
    result = inquiry.solve(inquiry.problem, options, listener, initial=initial, stop=stop)
    run.magnitude = result.magnitude
    if today.is_unsettled and run.remaining > run.options.time_limit * TODAY_SHARE:
        today.search(run.part(TODAY_RETRY_SHARE))
    today.tell(run)
    regrets: Sequence[np.ndarray | None] = (None, None)
    if questions.regrets:
        result, regrets = _with_regrets(inquiry, result, run)
    binding = _binding(inquiry, result.solution, run) if questions.binding else []
    plain: dict[str, Any] = {field.name: getattr(result, field.name) for field in fields(Result)}
    plain["seconds"] = run.seconds
    return Answered(
        **plain,
        today=today.result,
        today_cause=today.cause,
        regret=regrets[0],
        regret_bound=regrets[1],
        binding=tuple(binding),
    )


class _Today(Generic[P, S]):
    """The search for the best plan with exactly today's sites."""

    def __init__(self, inquiry: Inquiry[P, S]) -> None:
        self.result: Result[S] | None = None
        self.cause = ""
        self.is_absent = not inquiry.rules.today.any()
        self.is_unsettled = not self.is_absent
        self._inquiry = inquiry

    def search(self, run: Run) -> None:
        if not self.is_unsettled:
            return
        try:
            start = self.result.solution if self.result else None
            self.result = self._inquiry.solved(self._inquiry.as_today(), run, start)
            self.cause = ""
            self.is_unsettled = self.result.status != "optimal"
        except NoPlanError as error:
            self.cause = error.cause
            self.is_unsettled = False
        except OutOfTimeError:
            self.cause = "" if self.result else tr("None was found in the time, though one may exist.")

    def as_start(self) -> S | None:
        """Today's plan, where sites may close and it keeps every rule. Under a limit on changes it is a good one."""
        if self.result is None or not self._inquiry.rules.current.any():
            return None
        try:
            self._inquiry.verify(self._inquiry.problem, replace(self.result, certificate=None))
        except VerificationError:
            return None
        return self.result.solution

    def tell(self, run: Run) -> None:
        if self.cause:
            run.info(tr("Today's sites alone have no plan. {0}", self.cause))
        elif self.result is not None:
            gap = percent(self.result.gap)
            text = tr("With today's sites the objective is {0}, proven gap {1}.", figure(self.result.objective), gap)
            (run.warn if self.is_unsettled else run.info)(text)


def _binding(inquiry: Inquiry[P, S], plan: S, run: Run) -> list[Binding]:
    limits = inquiry.binding(plan, run.extended())
    rules = inquiry.rules
    if rules.changes(inquiry.open_sites(plan)) == rules.max_changes:
        return [Binding(tr("Number of changes"), rules.max_changes or 0), *limits]
    return limits


def _with_regrets(inquiry: Inquiry[P, S], result: Result[S], run: Run) -> tuple[Result[S], Sequence[np.ndarray]]:
    """The result is another where the search for a regret finds a better plan, or proves a better bound."""
    sign = inquiry.sign
    opened = inquiry.open_sites(result.solution)
    brackets = Brackets(run, result.solution, opened, sign * result.objective, sign * result.bound, inquiry.rules.free)
    turns = _Turns(inquiry, brackets, run)
    try:
        if run.remaining:
            inquiry.screen(brackets, run)
        for gap in (*(gap for gap in inquiry.GAPS if gap > run.options.gap), run.options.gap):
            turns.narrow(gap)
    except TooLargeError as error:
        run.warn(tr("The search for regrets ended early, and the plan is kept. {0}", error))
    turns.tell(is_last=True)
    best = result
    if brackets.plan is not result.solution:
        # A last solve from the better plan closes its idle sites and breaks its ties.
        best = inquiry.solved(inquiry.problem, run.extended().part(1, gap=ANY_PLAN), brackets.plan)
        brackets.offer(best.solution, inquiry.open_sites(best.solution), sign * best.objective)
        run.info(tr("The search for regrets found a better plan, of {0}.", figure(best.objective)))
    if best is not result or brackets.overall_bound > sign * result.bound:
        run.magnitude = best.magnitude
        run.improve(best=sign * best.objective, bound=brackets.overall_bound)
        merged = run.result(best.solution, sign * best.objective)
        result = replace(merged, history=(*result.history, merged.history[-1]), certificate=result.certificate)
    return result, brackets.regrets(inquiry.open_sites(result.solution), sign * result.objective)


class _Turns(Generic[P, S]):
    """Shares the time out among the sites, widest bracket first. What one leaves goes to those after it."""

    def __init__(self, inquiry: Inquiry[P, S], brackets: Brackets[S], run: Run) -> None:
        self._inquiry = inquiry
        self._brackets = brackets
        self._run = run
        self._shortest = np.full((2, len(brackets.free)), SHORTEST_TURN)
        """For each site's next turn in each state."""
        self._next_line = run.seconds + LINE_SECONDS
        self._is_done = np.zeros(self._shortest.shape, bool)
        """Whether a turn at the present gap ended before its time, so that another would find no more."""

    def narrow(self, gap: float) -> None:
        """Until every bracket is within this percentage of the objective, or the time is up."""
        self._is_done[:] = False
        while self._run.remaining and len(sites := self._wider_than(gap)):
            waiting = range(len(sites), 0, -1)
            turns = zip(sites.tolist(), waiting, strict=True)
            spread(lambda turn: self._take(*turn, gap), turns, self._run.options.workers)

    def _allowed(self, gap: float) -> float:
        return gap / 100 * abs(self._brackets.value) + self._brackets.rounding

    def _wider_than(self, gap: float) -> np.ndarray:
        widths = self._brackets.widths
        is_done = np.where(self._brackets.opened, self._is_done[0], self._is_done[1])
        sites = np.flatnonzero((widths > self._allowed(gap)) & ~is_done)
        return sites[np.argsort(-widths[sites], kind="stable")]

    def _take(self, site: int, waiting: int, gap: float) -> None:
        brackets = self._brackets
        remaining = self._run.remaining
        if not remaining or brackets.widths[site] <= self._allowed(gap):
            return
        state = int(not brackets.opened[site])
        share = min(1.0, max(self._run.options.workers / waiting, self._shortest[state, site] / remaining))
        # The turn's gap is a share of its own objective, which may be far larger than the plan's.
        known = abs(brackets.values[site])
        scale = min(1.0, abs(brackets.value) / max(known, TINY)) if known < math.inf else 1.0
        turn = self._run.part(share, gap=gap * scale, threads=1)
        self._inquiry.force(site, bool(state), brackets, turn)
        self._is_done[state, site] = turn.remaining > 0 and (known < math.inf or brackets.values[site] == math.inf)
        if not turn.remaining:
            self._shortest[state, site] = TURN_GROWTH * turn.options.time_limit
        if self._run.seconds > self._next_line:
            self._next_line = self._run.seconds + LINE_SECONDS
            self.tell()

    def tell(self, is_last: bool = False) -> None:
        """A line on how far the regrets are known."""
        brackets = self._brackets
        widths = brackets.widths[brackets.free]
        is_open = widths > self._allowed(self._run.options.gap)
        if not is_open.any():
            self._run.info(tr("The regrets of all {0:,} candidates are proven, within the gap.", len(widths)))
            return
        text = tr("The regrets of {0:,} of {1:,} candidates are proven.", int((~is_open).sum()), len(widths))
        if planless := int(np.isinf(widths).sum()):
            rest = tr("For {0:,} no plan was found so far.", planless)
        else:
            widest = gap_percent(brackets.value, brackets.value - widths.max(), self._run.magnitude)
            rest = tr("The others lie within {0} of the objective from their bounds.", percent(widest))
        (self._run.warn if is_last else self._run.info)(f"{text} {rest}")
