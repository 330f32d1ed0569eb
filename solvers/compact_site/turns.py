"""A turn at searching some ranges of boxes, best first. It is one task, for a thread or for a cluster's worker.

A box whose cells cannot be searched to the end is *stubborn*. Searching it again from the start for sites below the
cutoff would prove nothing until the very last, so it is searched for sites below a nearer target, which prunes far
more. Where none is found, the target becomes its bound (iterative deepening; Korf, 1985).
"""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from .box_search import STUBBORN, dive
from .instance import Instance
from .ranges import SIDES
from .search import Link
from .tuning import FIRST_SWEEPS, FIRST_TARGET, LARGEST_SWEEPS, OPEN_RANGE_WORK, SWEEPS_GROWTH

TRIES = SIDES
LEAD = TRIES + 1
"""After its range, an open part holds how often its one box has been searched, and its successes less its failures."""
COLUMNS = LEAD + 1
MOST_GROWTHS = 64
"""Of a box's budget. It has long been `LARGEST_SWEEPS` by then, and many more would overflow a float."""


class Turn(NamedTuple):
    """What a turn leaves."""

    spans: np.ndarray
    """(parts, COLUMNS): the ranges that are still open, lowest bound first."""
    bounds: np.ndarray
    """(parts,)."""
    cutoff: float
    """No site outside the open parts is below this."""
    site: np.ndarray | None
    """The best site that it found."""
    work: int

    @property
    def bound(self) -> float:
        """Holds for all the ranges that the turn began with."""
        return min(self.cutoff, float(self.bounds.min(initial=math.inf)))


def untried(span: np.ndarray) -> np.ndarray:
    """One range, as `take_turn` takes them."""
    return np.append(span[:SIDES], (0, 0))[None]


def take_turn(instance: Instance, link: Link, spans: np.ndarray, bounds: np.ndarray, budget: int) -> Turn:
    """Search these ranges until the budget of work is spent. The one with the lowest bound is always searched."""
    link = link.here()
    order = itertools.count(step=-1)  # Among equal bounds the newest comes first, which reaches single boxes soonest.
    queue = list(zip(bounds[::-1].tolist(), order, spans[::-1].tolist(), strict=False))
    heapq.heapify(queue)
    site = None
    work = 0
    while queue and queue[0][0] < link.cutoff[0] and (work == 0 or (work < budget and not link.stop[0])):
        bound, _, span = heapq.heappop(queue)
        tries = span[TRIES]
        step = FIRST_TARGET * 2.0 ** span[LEAD] if tries else 1.0
        target = bound + step * (link.cutoff[0] - bound) if step < 1 else math.inf
        sweeps = int(min(FIRST_SWEEPS * SWEEPS_GROWTH ** min(tries, MOST_GROWTHS), LARGEST_SWEEPS))
        left = dive(instance, link, np.array(span, np.int64), bound, target, sweeps)
        work += left.work + OPEN_RANGE_WORK * (1 + len(left.bounds))
        site = site if left.site is None else left.site
        for part_bound, part in zip(left.bounds.tolist(), left.spans.tolist(), strict=True):
            history = [tries + 1, span[LEAD] - 1] if tries else [part[STUBBORN], 0]
            heapq.heappush(queue, (part_bound, next(order), part[:SIDES] + history))
        if not len(left.bounds) and target < link.cutoff[0]:
            heapq.heappush(queue, (target, next(order), [*span[:SIDES], tries + 1, span[LEAD] + 1]))
    cutoff = float(link.cutoff[0])
    still_open = sorted(entry for entry in queue if entry[0] < cutoff)
    spans = np.array([entry[2] for entry in still_open], np.int64).reshape(-1, COLUMNS)
    return Turn(spans, np.array([entry[0] for entry in still_open], float), cutoff, site, work)
