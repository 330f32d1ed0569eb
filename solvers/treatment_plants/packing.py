"""Plans and bounds for given tiers that leave almost no capacity to spare, by beam search from plant to plant.

Every plant must then be filled nearly exactly, which no sequence of small moves achieves. With a line under each
plant's treatment cost, the linear relaxation is a transportation problem. Let u_j ≥ 0 be its multipliers of capacity,
and r_ij ≥ 0 its reduced costs. Every plan then costs

    the relaxation's value + Σ_i r_{i,j(i)} + Σ_j u_j × unused capacity + Σ_j (treatment − its line)

and none of these terms is negative. A *state* has settled the sources of the first few plants. Its *loss* is their
terms, plus each other source's least r at the later plants, and can only grow. Each plant keeps all states below some
loss, so the lowest of those thresholds is a bound, unless a plan below it was found, which is then the optimum.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.kernel import kernel
from ..core.run import Run
from ..core.tolerances import LIMIT_SLACK, NOISE, TINY
from . import tuning
from .instance import TRANSPORT, TREATMENT, Instance
from .minorant import line_under
from .problem import NO_TIER, Solution
from .transportation import split_flows

MOST_CHANGES = 256
"""The sources that one state may move to or from a plant. Each has a bit, eight to a byte."""
UNSETTLED = -1
TOO_MANY = -1


def is_tight(instance: Instance, tiers: np.ndarray) -> bool:
    """Whether this method suits these tiers. It knows no limit on treatment or transport."""
    capacity = instance.capacity[tiers[tiers != NO_TIER]]
    spare = capacity.sum() * LIMIT_SLACK - instance.flow.sum()
    unlimited = np.isinf(instance.limits[[TREATMENT, TRANSPORT]]).all()
    return bool(
        len(capacity) > 1 and unlimited and 0 <= spare < tuning.TIGHT * min(instance.flow.mean(), capacity.min())
    )


class _Beam(NamedTuple):
    plant: np.ndarray
    """(states, sources): where each goes, or `UNSETTLED`."""
    loss: np.ndarray
    spare: np.ndarray
    """(states,): the capacity that the later plants may leave unused."""


class _Plant(NamedTuple):
    """The next plant to fill."""

    regret: np.ndarray
    """(sources,): r here, less the least r at the later plants."""
    by_size: np.ndarray
    """The sources, by rising |regret|."""
    capacity: float
    unused_cost: float
    line: tuple[float, float]
    """Under its treatment cost: the intercept, and the slope in the mass."""
    factor: float


class _Children(NamedTuple):
    parent: np.ndarray
    changes: np.ndarray
    """Bits for the parent's unsettled sources, in order `by_size`: set where one defies its regret."""
    loss: np.ndarray
    spare: np.ndarray

    @classmethod
    def with_room(cls, count: int) -> "_Children":
        changes = np.zeros((count, MOST_CHANGES // 8), np.uint8)
        return cls(np.empty(count, np.int64), changes, np.empty(count), np.empty(count))


class Packing:
    """The relaxation of one set of tiers. `strengths` (sites,) is a guess at each plant's mean."""

    def __init__(self, instance: Instance, tiers: np.ndarray, strengths: np.ndarray, run: Run) -> None:
        self._instance = instance
        self._tiers = tiers
        self._sites = np.flatnonzero(tiers != NO_TIER)
        self._capacity = instance.capacity[tiers[self._sites]] * LIMIT_SLACK
        self._spare = self._capacity.sum() * (1 + NOISE) - instance.flow.sum()
        self._factor = instance.weights[TREATMENT] * instance.factor
        self._lines = np.array([self._line(*both) for both in zip(self._capacity, strengths[self._sites], strict=True)])
        transport = instance.transport[:, self._sites]
        usable = np.isfinite(transport)
        costs = instance.weights[TRANSPORT] * np.where(usable, transport, 0)
        costs = np.where(usable, costs + np.outer(instance.flow * instance.strength, self._lines[:, 1]), math.inf)
        self._unused_cost = self._capacity_multipliers(costs, run)
        costs += np.outer(instance.flow, self._unused_cost)
        least = costs.min(axis=1)
        self._reduced = costs - np.nan_to_num(least, posinf=0)[:, None]
        fixed = instance.tier_costs[tiers].sum() + self._lines[:, 0].sum()
        self.bound = float(fixed + least.sum() - self._unused_cost @ self._capacity)
        """The relaxation's value."""

    def _line(self, capacity: float, strength: float) -> tuple[float, float]:
        """K load^(s − r) mass^r, where the load is all but fixed."""
        instance = self._instance
        loads = np.array([capacity - self._spare, capacity])
        scale = self._factor * (loads ** (instance.volume_exponent - instance.strength_exponent)).min()
        masses = loads * [instance.strength.min(), instance.strength.max()]
        intercept, slope = line_under(instance.strength_exponent, masses[0], masses[1], capacity * strength)
        return scale * intercept, scale * slope

    def _capacity_multipliers(self, costs: np.ndarray, run: Run) -> np.ndarray:
        split = split_flows(costs, self._instance.flow, self._capacity, run)
        if split is None:
            return np.zeros(len(self._sites))
        duals, _ = split
        return np.asarray(duals.max() - duals)

    def search(self, width: int, cutoff: float, run: Run, random: np.random.Generator) -> tuple[Solution | None, float]:
        """The best plan found below the cutoff, and a bound on all plans with these tiers."""
        instance = self._instance
        if self.bound >= cutoff:
            return None, self.bound
        width = min(width, max(1, int(tuning.BEAM_CELLS / len(instance.flow))))
        beam = _Beam(np.full((1, len(instance.flow)), UNSETTLED, np.int16), np.zeros(1), np.array([self._spare]))
        order = self._order(random)
        proven = budget = cutoff - self.bound
        for position, plant in enumerate(order):
            later = self._reduced[:, order[position + 1 :]].min(axis=1, initial=math.inf)
            here = self._reduced[:, plant]
            regret = np.where(here < math.inf, np.nan_to_num(here, posinf=0) - later, math.inf)
            own = (self._capacity[plant], self._unused_cost[plant], tuple(self._lines[plant]), float(self._factor))
            beam, threshold = self._next_beam(
                beam, _Plant(regret, np.argsort(np.abs(regret)), *own), plant, width, budget
            )
            proven = min(proven, threshold)
            if not len(beam.loss):
                return None, self.bound + proven
            if not run.remaining:
                return None, self.bound + min(proven, beam.loss.min())
        best = beam.loss.argmin()
        return Solution(self._sites[beam.plant[best]], self._tiers), self.bound + min(proven, beam.loss[best])

    def _order(self, random: np.random.Generator) -> list[int]:
        """Built from the end, so that each plant shares many cheap sources with those that follow it."""
        second = np.sort(self._reduced, axis=1)[:, 1]
        border = np.sort(np.nan_to_num(second, posinf=0))[int(tuning.BORDER_SHARE * len(second))] + TINY
        nearness = (border / (border + self._reduced)) ** 2
        shared = nearness.T @ nearness * random.lognormal(0, tuning.ORDER_NOISE, len(self._sites))
        np.fill_diagonal(shared, 0)
        order = [int(shared.sum(axis=0).argmax())]
        while len(order) < len(shared):
            ties = shared[order].sum(axis=0)
            ties[order] = -1
            order.append(int(ties.argmax()))
        return order[::-1]

    def _next_beam(self, beam: _Beam, plant: _Plant, number: int, width: int, budget: float) -> tuple[_Beam, float]:
        """About `width` states in which this plant is settled too, and a loss below which none is missing."""
        room = 2 * width
        kept = _Children.with_room(0)
        least = low = proven = beam.loss.min()
        high = math.inf
        sizes = np.abs(plant.regret[plant.by_size])
        reach = (
            np.nan_to_num(sizes[: tuning.FIRST_CHANGES], posinf=0).sum() or (budget - least) / tuning.THRESHOLD_TRIES
        )
        threshold = min(budget, least + reach)
        for _ in range(tuning.THRESHOLD_TRIES):
            children = _Children.with_room(room)
            work = (np.empty((3, MOST_CHANGES + 1)), np.empty((4, MOST_CHANGES + 1)), np.empty(MOST_CHANGES + 1, int))
            count, complete_to = _expand(
                self._instance, beam, plant, threshold, tuning.STEPS_PER_STATE * width, children, *work
            )
            if count == TOO_MANY:
                high = threshold
                threshold = (low + high) / 2
                continue
            kept = _Children._make(values[:count] for values in children)
            low = threshold
            proven = complete_to
            if threshold >= budget or count >= width / 2:
                break
            threshold = min(budget, (low + high) / 2, least + tuning.THRESHOLD_GROWTH * (threshold - least))
        settled = beam.plant[kept.parent]
        _settle(settled, plant, kept.changes, number)
        return _Beam(settled, kept.loss, kept.spare), proven


@kernel
def _expand(
    instance: Instance,
    beam: _Beam,
    plant: _Plant,
    threshold: float,
    most_steps: int,
    children: _Children,
    changes: np.ndarray,
    path: np.ndarray,
    following: np.ndarray,
) -> tuple[int, float]:
    """Fills in the states below the threshold. Returns their number, and a loss below which none is missing.

    The number is `TOO_MANY` where the room or the steps do not suffice. The last three arrays are room to work in: each
    possible change's loss, load and mass; their sums at each depth of the search; and the next change to try there.
    """
    count = 0
    complete_to = threshold
    for state, inherited in enumerate(beam.loss):
        if inherited >= threshold:
            continue
        load = 0.0
        mass = 0.0
        possible = 0
        for source in plant.by_size:
            if beam.plant[state, source] != UNSETTLED:
                continue
            regret = plant.regret[source]
            flow = instance.flow[source]
            load += flow * (regret < 0)
            mass += flow * instance.strength[source] * (regret < 0)
            if possible == MOST_CHANGES:
                complete_to = min(complete_to, inherited + abs(regret))
            elif inherited + abs(regret) < threshold:
                changes[0, possible] = abs(regret)
                changes[1, possible] = -flow if regret < 0 else flow
                changes[2, possible] = changes[1, possible] * instance.strength[source]
                possible += 1

        depth = 0
        loss = inherited
        change = 0
        while True:
            most_steps -= 1
            unused = plant.capacity - load
            if 0 <= unused <= beam.spare[state]:
                strength = max(0.0, mass) / load
                treatment = plant.factor * load**instance.volume_exponent * strength**instance.strength_exponent
                total = loss + plant.unused_cost * unused + treatment - plant.line[0] - plant.line[1] * mass
                if total < threshold:
                    if count == len(children.loss):
                        return TOO_MANY, inherited
                    children.parent[count] = state
                    for level in range(depth):
                        children.changes[count, (following[level] - 1) // 8] |= 1 << ((following[level] - 1) % 8)
                    children.loss[count] = total
                    children.spare[count] = beam.spare[state] - unused
                    count += 1
            while depth > 0 and (change == possible or loss + changes[0, change] >= threshold):
                depth -= 1
                loss = path[0, depth]
                load = path[1, depth]
                mass = path[2, depth]
                change = following[depth]
            if change == possible or loss + changes[0, change] >= threshold or most_steps < 0:
                break
            path[0, depth] = loss
            path[1, depth] = load
            path[2, depth] = mass
            loss += changes[0, change]
            load += changes[1, change]
            mass += changes[2, change]
            change += 1
            following[depth] = change
            depth += 1
        if most_steps < 0:
            return TOO_MANY, inherited
    return count, complete_to


@kernel
def _settle(settled: np.ndarray, plant: _Plant, changes: np.ndarray, number: int) -> None:
    """Give the plant its sources in each child, whose row starts as its parent's."""
    for child in range(len(changes)):
        bit = 0
        for source in plant.by_size:
            if settled[child, source] == UNSETTLED:
                changed = bit < MOST_CHANGES and ((changes[child, bit // 8] >> (bit % 8)) & 1) == 1
                if (plant.regret[source] < 0) != changed:
                    settled[child, source] = number
                bit += 1
