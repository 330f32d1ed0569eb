"""Local search without capacities: open a site, close one, or do both.

All moves are priced in one pass (Resende and Werneck, "A fast swap-based local search procedure for location
problems", 2007). With a_i and b_i what point i pays at its nearest and second nearest open site:

    gain(j)        = Σ_i max(0, a_i − c_ij) − f_j                    opening j
    loss(k)        = Σ_{i at k} (b_i − a_i) − f_k                    closing k
    regained(j, k) = Σ_{i at k} max(0, b_i − max(c_ij, a_i))         what j takes back of that loss

so that swapping k for j saves gain(j) − loss(k) + regained(j, k). Besides the best move, each pass makes the
swaps of all sites that are not neighbours. If together they save less than it, they are taken back.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..core.kernel import kernel, lean_kernel
from ..core.tolerances import NOISE
from .instance import Instance, Pairs
from .problem import Solution
from .tuning import SWAP_WORK_PER_CALL

NOWHERE = -1
UNLIMITED = 1e300
NEVER_AFFORDABLE = 1e301
"""A budget that nothing spent changes, and the spend of a site that must stay closed."""


class _Terms(NamedTuple):
    outside: np.ndarray
    """(points,): what a point pays with no open site in its list. It is finite."""
    site_cost: np.ndarray
    spend: np.ndarray
    required: np.ndarray
    budget: float
    most: int
    change: np.ndarray
    most_change: float


class _Service(NamedTuple):
    """Who is served where. The first five have an entry for each point, and the others for each site."""

    site: np.ndarray
    second_site: np.ndarray
    first: np.ndarray
    second: np.ndarray
    next_point: np.ndarray
    """Another point of the same site, in a chain that starts at the site's `first_point`."""
    first_point: np.ndarray
    gain: np.ndarray
    regained: np.ndarray
    touched: np.ndarray
    """The sites whose `regained` is not 0, with one spare entry."""
    partner: np.ndarray
    """For an open site, the closed one that it would best be swapped for, or `NOWHERE` where no swap saves."""
    disturbed: np.ndarray
    """Whether the site, or a neighbour, has been swapped in this pass."""
    was_opened: np.ndarray
    """The open sites with only the best move made."""


class Swaps:
    """A descent from some open sites."""

    def __init__(self, instance: Instance, opened: np.ndarray) -> None:
        points = len(instance.load)
        sites = len(opened)
        self.opened = opened & ~instance.closed
        self.value = math.inf
        """As the lists tell it. The plan's own value is higher where a point has no open site in its list."""
        self.work = 0
        """Pairs read so far."""
        self._instance = instance
        unserved = instance.trivial_upper_bound - instance.constant + 1
        self._terms = _Terms(
            np.minimum(instance.outside, unserved),
            instance.site_cost,
            np.where(instance.closed, NEVER_AFFORDABLE, instance.spend),
            instance.required,
            min(instance.budget, UNLIMITED),
            instance.most,
            instance.change,
            instance.most_change,
        )
        self._service = _Service(
            site=np.empty(points, np.int64),
            second_site=np.empty(points, np.int64),
            first=np.empty(points),
            second=np.empty(points),
            next_point=np.empty(points, np.int64),
            first_point=np.empty(sites, np.int64),
            gain=np.empty(sites),
            regained=np.zeros(sites),
            touched=np.empty(sites + 1, np.int64),
            partner=np.empty(sites, np.int64),
            disturbed=np.empty(sites, bool),
            was_opened=np.empty(sites, bool),
        )

    def serve(self) -> "Swaps":
        """Find the value, the plan and what each point pays, with no move."""
        self._call(0)
        return self

    def descend(self, may_go_on: Callable[[], bool]) -> "Swaps":
        """Make the best move until none saves anything, or the caller says to stop."""
        work_allowed = SWAP_WORK_PER_CALL + 4 * len(self._instance.pairs.costs) + 6 * len(self._instance.load)
        while not self._call(work_allowed) and may_go_on():
            pass
        return self

    def _call(self, work_allowed: int) -> bool:
        value, work, settled = _descend(self._instance.pairs, self._terms, self._service, self.opened, work_allowed)
        self.value = self._instance.constant + value
        self.work += work
        return settled

    @property
    def sites(self) -> np.ndarray:
        """(points,): the nearest open site in each one's list, or `NOWHERE`."""
        return self._service.site

    @property
    def paid(self) -> np.ndarray:
        """(points,): what each pays there."""
        return self._service.first

    def plan(self) -> Solution:
        """Each point at its nearest listed site that is open. Those with none are left out."""
        demand = np.flatnonzero(self._service.site != NOWHERE)
        return Solution(self.opened, demand, self._service.site[demand], np.ones(len(demand)))


@lean_kernel
def _serve(pairs: Pairs, terms: _Terms, service: _Service, opened: np.ndarray) -> tuple[float, int]:
    """Fill in the service, and each site's gain. Returns the plan's value and the pairs read."""
    value = 0.0
    work = 0
    for site in range(len(opened)):
        service.first_point[site] = NOWHERE
        service.gain[site] = -terms.site_cost[site]
        value += terms.site_cost[site] * opened[site]
    for point in range(len(service.site)):
        nearest = NOWHERE
        first = terms.outside[point]
        second = first
        service.second_site[point] = NOWHERE
        pair = pairs.starts[point]
        while pair < pairs.starts[point + 1]:
            if opened[np.uint32(pairs.others[pair])]:
                if nearest != NOWHERE:
                    second = pairs.costs[pair]
                    service.second_site[point] = pairs.others[pair]
                    break
                nearest = pairs.others[pair]
                first = pairs.costs[pair]
            pair += 1
        work += 3 * (pair - pairs.starts[point] + 2)
        for nearer in range(pairs.starts[point], pair):
            if pairs.costs[nearer] >= first:
                break
            service.gain[np.uint32(pairs.others[nearer])] += first - pairs.costs[nearer]
        service.site[point] = nearest
        service.first[point] = first
        service.second[point] = second
        value += first
        if nearest != NOWHERE:
            service.next_point[point] = service.first_point[nearest]
            service.first_point[nearest] = point
    return value, work


@lean_kernel
def _best_closed(terms: _Terms, gain: np.ndarray, opened: np.ndarray, affordable: float, changes: float) -> int:
    best = NOWHERE
    for site in range(len(opened)):
        is_allowed = not opened[site] and terms.spend[site] <= affordable and terms.change[site] <= changes
        if is_allowed and (best == NOWHERE or gain[site] > gain[best]):
            best = site
    return best


@lean_kernel
def _best_move(
    pairs: Pairs, terms: _Terms, service: _Service, opened: np.ndarray, least: float
) -> tuple[int, int, float]:
    """The sites to open and to close that save most beyond `least`, and the saving. Either may be `NOWHERE`."""
    _, _, first, second, next_point, first_point, gain, regained, touched, partner, _, _ = service
    saving = least
    left = terms.budget
    changes_left = terms.most_change
    count = 0
    for site in range(len(opened)):
        changes_left -= terms.change[site] * opened[site]
        left -= terms.spend[site] * opened[site]
        count += opened[site]
    entering = NOWHERE
    leaving = NOWHERE
    best_alone = _best_closed(terms, gain, opened, left, changes_left)
    if count < terms.most and best_alone != NOWHERE and gain[best_alone] > saving:
        saving = gain[best_alone]
        entering = best_alone
    for site in range(len(opened)):
        partner[site] = NOWHERE
        if not opened[site] or terms.required[site]:
            continue
        loss = -terms.site_cost[site]
        listed = 0
        point = first_point[site]
        while point != NOWHERE:
            loss += second[point] - first[point]
            for pair in range(pairs.starts[point], pairs.starts[point + 1]):
                back = second[point] - max(pairs.costs[pair], first[point])
                if back <= 0:
                    break
                other = np.uint32(pairs.others[pair])
                touched[listed] = other
                listed += regained[other] == 0
                regained[other] += back
            point = next_point[point]
        changes = changes_left + terms.change[site]
        if -loss > saving and changes >= 0:
            saving = -loss
            entering = NOWHERE
            leaving = site
        affordable = left + terms.spend[site]
        # Of the sites that regain nothing, only the one with the greatest gain can be the best.
        is_free = left == UNLIMITED and changes_left == math.inf
        touched[listed] = best_alone if is_free else _best_closed(terms, gain, opened, affordable, changes)
        own_saving = least
        for place in range(listed + (touched[listed] != NOWHERE)):
            candidate = touched[place]
            saved = gain[candidate] + regained[candidate] - loss
            regained[candidate] = 0
            if opened[candidate] or terms.spend[candidate] > affordable or terms.change[candidate] > changes:
                continue
            if saved > own_saving and place < listed:
                own_saving = saved
                partner[site] = candidate
            if saved > saving:
                saving = saved
                entering = candidate
                leaving = site
    return entering, leaving, saving


@lean_kernel
def _swap_others(terms: _Terms, service: _Service, opened: np.ndarray, leaving: int) -> bool:
    """After the best move, swap each site for its partner, unless a neighbour was swapped. Returns whether any was."""
    swapped = False
    left = terms.budget
    changes_left = terms.most_change
    for site in range(len(opened)):
        changes_left -= terms.change[site] * opened[site]
        service.was_opened[site] = opened[site]
        service.disturbed[site] = False
        left -= terms.spend[site] * opened[site]
    for turn in range(len(opened)):
        site = (leaving + turn) % len(opened)
        if site != leaving:
            partner = service.partner[site]
            if partner == NOWHERE or service.disturbed[site] or opened[partner]:
                continue
            added_change = terms.change[partner] - terms.change[site]
            if terms.spend[partner] > left + terms.spend[site] or added_change > changes_left:
                continue
            changes_left -= added_change
            left += terms.spend[site] - terms.spend[partner]
            opened[site] = False
            opened[partner] = True
            swapped = True
        point = service.first_point[site]
        while point != NOWHERE:
            if service.second_site[point] != NOWHERE:
                service.disturbed[service.second_site[point]] = True
            point = service.next_point[point]
    return swapped


@kernel
def _descend(
    pairs: Pairs, terms: _Terms, service: _Service, opened: np.ndarray, work_allowed: int
) -> tuple[float, int, bool]:
    """Returns the value, the pairs read, and whether no move is left. The service is that of the sites now open."""
    work = 0
    before = math.inf
    promised = math.inf
    while True:
        value, read = _serve(pairs, terms, service, opened)
        work += read
        if value > promised:
            for site in range(len(opened)):
                opened[site] = service.was_opened[site]
            promised = math.inf
            continue
        if value >= before:  # The last saving was a rounding error.
            return value, work, True
        if work > work_allowed:
            return value, work, False
        entering, leaving, saving = _best_move(pairs, terms, service, opened, 10 * NOISE * value)
        if entering == leaving:
            return value, work, True
        if entering != NOWHERE:
            opened[entering] = True
        if leaving != NOWHERE:
            opened[leaving] = False
        before = value
        promised = value - saving if _swap_others(terms, service, opened, leaving) else math.inf
