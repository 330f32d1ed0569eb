"""Best-first branch and bound, on as many threads as the run has.

At every moment each plan of the problem lies in a node that is open, in a node that a thread is processing, or in a
part that was pruned. So the least of their bounds holds for the whole problem, and that is the bound published.
"""

import heapq
import itertools
import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from ..memory import installed_bytes
from ..parallel.threads import spread
from ..run import Run
from .incumbent import Incumbent

N = TypeVar("N")

QUEUE_MEMORY_SHARE = 0.1
"""Of the machine's memory. Once the open nodes take this much, the search goes depth first, which adds few."""


@dataclass(frozen=True)
class Outcome(Generic[N]):
    """What became of a node. Each of its plans is in one of the `children`, or is no better than `pruned`."""

    pruned: float
    """The least bound of all that was given up: by the cutoff, by fixing or by solving it. Infinite for nothing."""
    children: Sequence[tuple[float, N]] = ()
    """Each with its bound. A node that is not finished returns itself. Of equal bounds, the last is taken first."""

    @property
    def bound(self) -> float:
        """Holds for the whole node."""
        return min([self.pruned, *(bound for bound, _ in self.children)])


@dataclass(frozen=True)
class Visit:
    """What `process_node` is told beside its node."""

    number: int
    """Nodes are counted from 1, in the order in which they are taken."""
    bound: float
    """Inherited from the parent."""
    report: Callable[[float], None]
    """Publishes a bound for the whole node before it is finished, which shows progress in a long one."""

    @property
    def is_root(self) -> bool:
        return self.number == 1


def branch_and_bound(
    root: N,
    process_node: Callable[[N, Visit], Outcome[N]],
    incumbent: Incumbent,
    *,
    bound: float = -math.inf,
    contains: Callable[[N, Any], bool] | None = None,
    node_bytes: int = 0,
    when_idle: Callable[[], bool] | None = None,
    threads: int | None = None,
) -> int:
    """Search until the incumbent's run is finished or nothing is open. Returns the number of nodes processed.

    The root is always processed. If the tree is exhausted with no plan, the run's bound ends up infinite.

    process_node: bounds a node, offers plans to the incumbent, and divides the node. Several threads call it at once,
        so it should spend its time in kernels.
    bound: of the root.
    contains: whether a node holds a plan. A node whose bound passes the incumbent that it holds is then an error.
    node_bytes: the memory of one open node.
    when_idle: a short turn of a heuristic, for a thread that finds no open node. False where it has nothing to do.
    threads: the default is the run's.
    """
    tree = _Tree(process_node, incumbent, contains, node_bytes, when_idle)
    tree.queue.push(bound, root)
    threads = threads or incumbent.run.options.workers
    spread(lambda _: tree.work(), range(threads), threads)
    return tree.visited


class _Queue(Generic[N]):
    """The open nodes: a heap by bound and, once that is full, a stack on top of it."""

    def __init__(self, most_nodes: float) -> None:
        self._most_nodes = most_nodes
        self._heap: list[tuple[float, int, N]] = []
        self._stack: list[tuple[float, N]] = []
        self._order = itertools.count(step=-1)

    def __bool__(self) -> bool:
        return bool(self._heap or self._stack)

    @property
    def bound(self) -> float:
        return min([self._heap[0][0] if self._heap else math.inf, *(bound for bound, _ in self._stack)])

    def push(self, bound: float, node: N) -> None:
        if len(self._heap) < self._most_nodes:
            heapq.heappush(self._heap, (bound, next(self._order), node))
        else:
            self._stack.append((bound, node))

    def pop(self) -> tuple[float, N]:
        if self._stack:
            return self._stack.pop()
        bound, _, node = heapq.heappop(self._heap)
        return bound, node


class _Tree(Generic[N]):
    def __init__(
        self,
        process_node: Callable[[N, Visit], Outcome[N]],
        incumbent: Incumbent,
        contains: Callable[[N, Any], bool] | None,
        node_bytes: int,
        when_idle: Callable[[], bool] | None,
    ) -> None:
        self.queue = _Queue[N](QUEUE_MEMORY_SHARE * installed_bytes() / node_bytes if node_bytes else math.inf)
        self.visited = 0
        self._process_node = process_node
        self._incumbent = incumbent
        self._run: Run = incumbent.run
        self._contains = contains
        self._when_idle = when_idle
        self._pruned = math.inf
        self._in_hand: dict[int, float] = {}
        """The bound of each node that is being processed, by its number."""
        self._failed = False
        self._changed = threading.Condition()

    def work(self) -> None:
        """One thread's loop."""
        try:
            while not self._is_over():
                if taken := self._take():
                    self._process(*taken)
                elif not (self._when_idle and not self._is_over() and self._when_idle()):
                    with self._changed:
                        self._changed.wait_for(lambda: self.queue or self._is_over())
        except BaseException:
            with self._changed:
                self._failed = True
                self._changed.notify_all()
            raise

    def _is_over(self) -> bool:
        with self._changed:
            return self._failed or not (self.queue or self._in_hand) or (self.visited > 0 and self._run.finished)

    def _take(self) -> tuple[N, Visit] | None:
        with self._changed:
            while self.queue:
                bound, node = self.queue.pop()
                if bound < self._run.cutoff:
                    self.visited = number = self.visited + 1
                    self._in_hand[number] = bound
                    return node, Visit(number, bound, lambda reached: self._report(number, reached))  # noqa: B023
                self._pruned = min(self._pruned, bound)
            self._publish()
            return None

    def _process(self, node: N, visit: Visit) -> None:
        outcome = self._process_node(node, visit)
        plan, value = self._incumbent.snapshot()
        if self._contains and plan is not None and outcome.bound > value and self._contains(node, plan):
            self._run.check_bound(outcome.bound, value)
        with self._changed:
            reached = self._in_hand.pop(visit.number)
            self._pruned = min(self._pruned, max(reached, outcome.pruned))
            for bound, child in outcome.children:
                if max(reached, bound) < self._run.cutoff:
                    self.queue.push(max(reached, bound), child)
                else:
                    self._pruned = min(self._pruned, max(reached, bound))
            self._publish()

    def _report(self, number: int, bound: float) -> None:
        with self._changed:
            self._in_hand[number] = max(self._in_hand[number], bound)
            self._publish()

    def _publish(self) -> None:
        self._run.improve(bound=min([self._pruned, self.queue.bound, *self._in_hand.values()]))
        self._changed.notify_all()
