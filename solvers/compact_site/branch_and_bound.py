"""The automatic method: branch and bound on where the site lies, with two bounds that suit different sites.

- The *box search* (`box_search.py`) is exact, and quick where a site is small or nearly fills its bounding box.
- A *region* (`regions.py`) has a bound that follows valleys and corridors, and rules out cells over a whole landscape.

The box search has the first turn, and keeps it while it gains fast. Otherwise the grid becomes a region, which is
bounded, cut down and divided. A region goes to the box search, with only the cells that it has left, once a trial
shows that to be ahead, or once dividing it gains too little. Where sites are narrow and their bridges wide, it is cut
into *strips* (`strips.py`) instead. A share of all the work goes to annealing.
"""

import math
import threading
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..core.memory import installed_bytes
from ..core.search.tree import Outcome, Visit, branch_and_bound
from . import tuning
from .heuristics import Heuristics
from .instance import Instance, corner, count_edges, draw, fewest_edges
from .multipliers import Multipliers
from .ranges import BOTTOM, LEFT, RIGHT, SIDES, TOP, in_range, outer_area, whole_range
from .regions import Region, first_smoothing, least_sum, relax_region
from .search import Search
from .strips import States, search_strip, states_for
from .turns import Turn, take_turn, untried


@dataclass(frozen=True)
class Boxes:
    """A node of the box search: some ranges, in the rows and columns of a part of the instance."""

    part: Instance
    held: Any
    """The part, as the executor holds it."""
    origin: np.ndarray
    """Where the part's first cell lies in the instance."""
    spans: np.ndarray
    bounds: np.ndarray

    def holds(self, cells: np.ndarray) -> bool:
        """Whether a site is one of the node's."""
        own = cells - self.origin
        return in_range(self.spans, own) and bool((self.part.score[own[:, 0], own[:, 1]] < math.inf).all())


@dataclass(frozen=True)
class Progress:
    """A node of the region search: a region, and how the work on it has gone."""

    region: Region
    ascents: int = 0
    """Since it was last divided."""
    divided_at: tuple[float, ...] = ()
    """Its bound at each division."""
    tried_area: float = math.inf
    """Its area when the box search was last tried on it."""

    def holds(self, cells: np.ndarray) -> bool:
        """Whether a site is one of the node's."""
        return self.region.holds(cells)


@dataclass(frozen=True)
class Strip:
    """A region no wider than a site, for dynamic programming."""

    region: Region
    states: States
    threshold: float

    def holds(self, cells: np.ndarray) -> bool:
        """Whether a site is one of the node's."""
        return self.region.holds(cells)


Node = Boxes | Progress | Strip


def find_site(search: Search) -> None:
    """Leaves the best site with the search's incumbent, and the bound with its run."""
    _Tree(search).run()


class _Tree:
    def __init__(self, search: Search) -> None:
        self._search = search
        self._instance = search.instance
        self._rules = search.instance.rules
        self._executor = search.run.executor
        self._heuristics = Heuristics(search)
        self._annealing_share = tuning.ANNEALING_SHARE / (4 * self._executor.workers if self._is_remote else 1)
        self._local_threads = threading.Semaphore(search.run.options.workers)
        self._large_regions = threading.Semaphore(tuning.LARGE_REGIONS_AT_ONCE)
        self._visits: set[int] = set()
        """Those that are under way."""
        self._call_back = np.zeros(1, bool)
        """Ends the annealing of idle threads."""

    @property
    def _is_remote(self) -> bool:
        return self._executor.task_seconds > 0

    def _suits_boxes(self, nearly_square: float = tuning.NEARLY_SQUARE) -> bool:
        """Whether sites are small or, to judge by the best so far, nearly square."""
        best = self._search.incumbent.plan
        if best is None or self._rules.min_size <= tuning.SMALL_SITE:
            return True
        return count_edges(draw(best)) <= nearly_square * fewest_edges(len(best))

    def run(self) -> None:
        search = self._search
        self._heuristics.run_first()
        if search.run.finished:
            return
        root: Node = Progress(Region(whole_range(self._instance)))
        branch_and_bound(
            root,
            self._process,
            search.incumbent,
            bound=self._instance.floor,
            contains=lambda node, cells: node.holds(cells),
            node_bytes=tuning.NODE_BYTES + min(self._instance.score.size, tuning.LARGE_REGION),
            when_idle=None if self._is_remote else self._anneal,
            threads=search.tree_threads,
        )

    def _anneal(self) -> bool:
        """For an idle thread. False where it was called away."""
        self._call_back[0] = False
        self._heuristics.run_next(self._call_back)
        return not self._call_back[0]

    def _process(self, node: Node, visit: Visit) -> Outcome[Node]:
        outcome = self._visit(node, visit)
        if len(outcome.children) != 1 or self._search.run.finished:
            self._call_back[0] = True
        return outcome

    def _visit(self, node: Node, visit: Visit) -> Outcome[Node]:
        if isinstance(node, Boxes):
            budget = tuning.TURN_WORK
            if self._is_remote:  # A node of few ranges is soon divided, to give the other workers some.
                share = min(1.0, len(node.spans) / tuning.RANGES_A_NODE * 4)
                budget = int(share * self._executor.task_seconds * tuning.WORK_A_SECOND)
            return self._outcome(node, self._turn(node, budget))
        if visit.is_root and isinstance(node, Progress):
            return self._first_turns(node, visit)
        with self._local_threads:
            self._visits.add(visit.number)
            outcome = self._visit_strip(node, visit) if isinstance(node, Strip) else self._visit_region(node, visit)
            self._visits.remove(visit.number)
        return outcome

    def _threads_for(self, region: Region) -> int:
        """A large region takes the cores of the threads that have no node."""
        is_large = outer_area(region.span) > tuning.LEAST_THREADED_REGION
        threads = max(1, self._search.run.options.workers // max(1, len(self._visits))) if is_large else 1
        self._call_back[0] |= threads > 1
        return threads

    def _first_turns(self, root: Progress, visit: Visit) -> Outcome[Node]:
        """Give the box search turns for as long as it closes the gap fast."""
        search = self._search
        instance = self._instance
        spans = untried(root.region.span)
        boxes = Boxes(instance, self._executor.hold(instance), np.zeros(2, np.int64), spans, np.array([visit.bound]))
        budget = min(tuning.FIRST_TURN_WORK + tuning.FIRST_TURN_SWEEPS * instance.score.size, tuning.LONGEST_FIRST_TURN)
        gap = tuning.HOPEFUL_GAP * abs(search.cutoff)
        nearly_square = tuning.NEARLY_SQUARE if search.tree_threads == 1 else tuning.NEARLY_SQUARE_ON_THREADS
        while budget and self._suits_boxes(nearly_square):
            turn = self._turn(boxes, budget)
            visit.report(min(turn.bound, search.cutoff))
            if not len(turn.bounds) or search.run.finished:
                return self._outcome(boxes, turn)
            boxes = replace(boxes, spans=turn.spans, bounds=turn.bounds)
            if search.cutoff - turn.bound > gap:
                break
            gap = tuning.FAST_CLOSING * (search.cutoff - turn.bound)
        search.use_gap()
        region = root.region.narrowed(root.region.span, self._rules)
        return Outcome(math.inf, [(visit.bound, Progress(region))] if region else [])

    def _turn(self, boxes: Boxes, budget: int) -> Turn:
        """Ranges whose result never comes stay open."""
        search = self._search
        arguments = (boxes.held, search.link, boxes.spans, boxes.bounds, budget)
        turn = self._executor.call(take_turn, arguments, lambda: search.run.finished)
        if turn is None:
            return Turn(boxes.spans, boxes.bounds, math.inf, None, 0)
        if turn.site is not None:
            search.offer(turn.site + boxes.origin)
        if len(turn.bounds):
            self._heuristics.spend(self._annealing_share * turn.work)
        return turn

    def _outcome(self, boxes: Boxes, turn: Turn) -> Outcome[Node]:
        """The open ranges in nodes of like bounds. The lowest are in small ones, so that threads can share them."""
        children = []
        first = 0
        size = 1
        while first < len(turn.bounds):
            own = slice(first, first + size)
            children.append((float(turn.bounds[first]), replace(boxes, spans=turn.spans[own], bounds=turn.bounds[own])))
            first += size
            size = min(2 * size, tuning.RANGES_A_NODE)
        return Outcome(min(turn.cutoff, self._search.cutoff), children[::-1])

    def _visit_region(self, node: Progress, visit: Visit) -> Outcome[Node]:
        search = self._search
        region = node.region
        area = outer_area(region.span)
        cutoff = search.cutoff
        if outcome := self._divide_large(node, visit, cutoff):
            return outcome
        before = region.bound(self._rules)
        with self._large_regions if area > tuning.LARGE_REGION / 2 else nullcontext():
            if region.multipliers is None:
                first_bound, region = self._begin(region, visit)
                cutoff = search.cutoff
                if first_bound >= cutoff or search.run.finished:
                    return Outcome(min(first_bound, self._instance.ceiling))
            relaxed = relax_region(self._instance, region, cutoff, self._threads_for(region), search.link.stop)
        if relaxed.region is region:
            return Outcome(visit.bound)
        best, value = search.incumbent.snapshot()
        if best is not None and region.holds(best) and region.bound_of(best) < cutoff:
            search.run.check_bound(relaxed.region.bound_of(best), value)
        if relaxed.site is not None and not search.run.finished:
            self._heuristics.repair(relaxed.site, (region.window, relaxed.smoothed))
            self._heuristics.spend(tuning.REGION_ANNEALING_SHARE * relaxed.work)

        cutoff = search.cutoff
        pieces, pruned = relaxed.region.pieces(self._instance, cutoff)
        children: list[tuple[float, Node]] = []
        for piece in pieces:
            own_bound = piece.bound(self._rules)
            ascents = node.ascents + 1
            gains = own_bound - before > tuning.ASCENT_GAIN * (cutoff - own_bound)
            shrinks = outer_area(piece.span) < tuning.SHRINKAGE * area
            if len(pieces) > 1 and shrinks and piece.multipliers:
                piece = replace(piece, multipliers=piece.multipliers.restarted())
                ascents = 0
            child = replace(node, region=piece, ascents=ascents)
            is_useless = own_bound < self._instance.floor and self._suits_boxes()  # As on a plain of equal scores.
            if own_bound >= cutoff or (not is_useless and (ascents < tuning.LEAST_ASCENTS or gains or shrinks)):
                children.append((own_bound, child))
            else:
                outcome = self._divide(child, own_bound, max(visit.bound, own_bound), relaxed.work)
                children += outcome.children
                pruned = min(pruned, outcome.pruned)
        # The ascent left out the cells at the cutoff, and `pruned` covers the sites that hold one.
        return Outcome(
            min(pruned, self._instance.ceiling), [child for child in children if child[0] < self._instance.ceiling]
        )

    def _begin(self, region: Region, visit: Visit) -> tuple[float, Region]:
        """A first bound for a new region, and the region with a flow and multipliers. Its hollows give sites."""
        search = self._search
        instance = self._instance
        bound = least_sum(instance.score[region.window], self._rules) + self._rules.compactness * self._rules.min_edges
        if bound >= search.cutoff:
            return bound, region
        region, smoothed = first_smoothing(instance, region, self._threads_for(region))
        bound = max(bound, least_sum(smoothed, self._rules))
        if bound >= search.cutoff:
            return bound, region
        visit.report(bound)
        if not len(instance.include):
            self._heuristics.grow_from_hollows(region.window, smoothed, self._threads_for(region))
        return bound, replace(region, multipliers=Multipliers.first(smoothed, instance, search.cutoff))

    def _visit_strip(self, strip: Strip, visit: Visit) -> Outcome[Node]:
        """The box search takes over where the best path breaks a rule that strips relax."""
        search = self._search
        cutoff = min(search.run.worth_finding, self._instance.ceiling)
        bound, site = search_strip(self._instance, strip.states, strip.region, strip.threshold, cutoff)
        if bound >= cutoff or search.offer(site) < math.inf:
            return Outcome(bound)
        bound = max(bound, visit.bound)
        return Outcome(math.inf, [(bound, self._boxes(strip.region, bound))])

    def _strips(self, region: Region, states: States, threshold: float) -> Outcome[Node]:
        """One for each left side, until the rest of the region is no wider than a site."""
        strips = []
        rest: Region | None = region
        while rest and rest.span[RIGHT + 1] - rest.span[LEFT] >= self._rules.max_width:
            left = rest.span[LEFT]
            halves = rest.halves(LEFT, left, self._rules)
            strips += [half for half in halves if half.span[LEFT] == left]
            rest = next((half for half in halves if half.span[LEFT] > left), None)
        strips += [rest] if rest else []
        return Outcome(math.inf, [(strip.bound(self._rules), Strip(strip, states, threshold)) for strip in strips])

    def _divide(self, node: Progress, own_bound: float, bound: float, work: float) -> Outcome[Node]:
        """Branch on a side of the region, cut it into strips, or hand it to the box search."""
        region = node.region
        area = outer_area(region.span)
        if area <= tuning.LARGEST_STRIPPED and region.multipliers and (states := states_for(self._instance)):
            return self._strips(region, states, region.multipliers.threshold)
        line = region.branching_line()
        history = (*node.divided_at, own_bound)
        earlier = history[-1 - tuning.STALL_DIVISIONS] if len(history) > tuning.STALL_DIVISIONS else -math.inf
        stalled = own_bound - earlier < tuning.STALL_GAIN * (self._search.cutoff - own_bound)
        if line is None or (stalled and self._rules.min_size <= tuning.LARGEST_BOXED_SITE):
            return Outcome(math.inf, [(bound, self._boxes(region, bound))])
        if stalled:
            self._heuristics.spend(tuning.STALLED_ANNEALING_SHARE * work)
        if 2 * area <= node.tried_area and (self._suits_boxes() or self._rules.min_size <= tuning.LARGEST_BOXED_SITE):
            boxes = self._boxes(region, -math.inf)
            turn = self._turn(boxes, int(work))
            if turn.bound > own_bound or not len(turn.bounds):
                return self._outcome(boxes, turn._replace(bounds=np.maximum(turn.bounds, bound)))
            node = replace(node, tried_area=area)
        children: list[tuple[float, Node]] = []
        for half in region.halves(*line, self._rules):
            half = replace(
                half, multipliers=half.multipliers and half.multipliers.restarted(), relaxed_sides=(None, None)
            )
            children.append((half.bound(self._rules), replace(node, region=half, ascents=0, divided_at=history)))
        return Outcome(math.inf, children)

    def _divide_large(self, node: Progress, visit: Visit, cutoff: float) -> Outcome[Node] | None:
        """Halve a region that is far longer than a site can be, for memory or for threads. None to bound it whole."""
        region = node.region
        rules = self._rules
        span = region.span
        area = outer_area(span)
        thread_share = tuning.THREAD_SHARE * self._instance.score.size / self._search.run.options.workers
        if area > tuning.LARGE_REGION:
            reaches = tuning.LARGE_REGION_REACHES
        elif area > max(thread_share, tuning.LEAST_THREADED_REGION) and region.multipliers is None:
            reaches = tuning.THREAD_REACHES
        else:
            return None
        reach = rules.max_size + 1
        if rules.compactness > 0:
            reach = math.floor(min(reach, (cutoff - self._instance.least_score) / (2 * rules.compactness)))
        height = span[BOTTOM + 1] - span[TOP] + 1
        width = span[RIGHT + 1] - span[LEFT] + 1
        for side, length, longest in sorted(
            [(TOP, height, rules.max_height), (LEFT, width, rules.max_width)], key=lambda axis: -axis[1]
        ):
            longest = min(longest, reach)
            if length > reaches * longest:
                halves = region.halves(side, int(span[side] + (length - longest) // 2), rules, reach)
                return Outcome(cutoff, [(visit.bound, replace(node, region=half)) for half in halves])
        bytes_a_cell = tuning.REGION_MEMORY_SHARE * installed_bytes() / area
        if bytes_a_cell > tuning.REGION_BYTES_A_CELL:
            return None
        bound = visit.bound
        if bytes_a_cell > tuning.SMOOTHING_BYTES_A_CELL:
            bound = min(max(bound, self._begin(region, visit)[0]), self._instance.ceiling)
        return Outcome(math.inf, [(bound, self._boxes(region, bound))])

    def _boxes(self, region: Region, bound: float) -> Boxes:
        """The region as a node of the box search."""
        origin = corner(region.window)
        allowed = np.array(True) if region.cell_bounds is None else region.cell_bounds < math.inf
        part = self._instance.within(region.window, allowed)
        spans = untried(region.span - np.repeat(origin, SIDES // 2))
        return Boxes(part, self._executor.hold(part), origin, spans, np.array([max(bound, part.floor)]))
