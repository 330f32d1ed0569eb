"""A pool of good sites: the best of them that can stand together, and multipliers that make them alike in value."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .problem import Problem
from .separation import nearest_clash
from .tuning import PACKING_NODES, PRICING_SOFTNESS, PRICING_STEPS


@dataclass(frozen=True, eq=False)
class Member:
    """A site of the pool."""

    cells: np.ndarray
    value: float
    can_be_first: bool
    """Whether it holds the included cells."""


class Pool:
    """Sites that each keep every rule."""

    def __init__(self, problem: Problem) -> None:
        self.members: list[Member] = []
        self._problem = problem
        self._known: set[bytes] = set()
        self._included = {*map(tuple, problem.include.tolist())}
        self._clashes: dict[tuple[Member, Member], bool] = {}

    def add(self, cells: np.ndarray, value: float) -> None:
        """Take in a site, in reading order, unless it is there or its value is infinite."""
        if value < math.inf and cells.tobytes() not in self._known:
            self._known.add(cells.tobytes())
            can_be_first = not self._included or self._included <= {*map(tuple, cells.tolist())}
            self.members.append(Member(cells, value, can_be_first))
            self.members.sort(key=lambda member: member.value)

    def best_packing(self, count: int) -> list[np.ndarray] | None:
        """So many sites that can stand together, by a short depth-first search. None where it finds none."""
        best: list[Member] = []
        best_value = math.inf
        stack: list[tuple[list[Member], list[Member]]] = [([], self.members)]
        for _ in range(PACKING_NODES):
            if not stack:
                break
            chosen, candidates = stack.pop()
            needed = count - len(chosen)
            value = sum(member.value for member in chosen + candidates[:needed])
            if len(candidates) < needed or value >= best_value:
                continue
            if needed == 0:
                best = chosen
                best_value = value
                continue
            member = next((member for member in candidates if chosen or member.can_be_first), None)
            if member is not None:
                rest = [other for other in candidates if other is not member]
                stack.append((chosen, rest))
                stack.append(([*chosen, member], [other for other in rest if not self._clash(member, other)]))
        return [member.cells for member in best] or None

    def _clash(self, one: Member, other: Member) -> bool:
        if (one, other) not in self._clashes:
            self._clashes[one, other] = nearest_clash(self._problem, one.cells, other.cells) is not None
        return self._clashes[one, other]

    def multipliers(self, count: int, previous: np.ndarray, spread: float) -> np.ndarray:
        """(rows, columns), at least 0: near `previous`, and good for the Lagrangian if the pool held every site.

        They maximise Σ_sites least(value + Σ λ) − Σ λ, with a soft least, less a quadratic that keeps them spread
        evenly. A vertex of the linear program would put a site's whole multiplier on one cell, which the next search
        would simply leave out. `spread` is the difference in value between sites that the multipliers have to level.
        """
        width = previous.shape[1]
        flat = [member.cells @ (width, 1) for member in self.members]
        cells, columns = np.unique(np.concatenate([*flat, np.flatnonzero(previous)]), return_inverse=True)
        starts = np.cumsum([0, *map(len, flat)])
        holds = sparse.csr_array((np.ones(starts[-1]), columns[: starts[-1]], starts), (len(flat), len(cells)))
        held_by = holds.T.tocsr()
        values = np.array([member.value for member in self.members])
        can_be_first = np.array([member.can_be_first for member in self.members])
        size = max(map(len, flat))
        softness = PRICING_SOFTNESS * spread
        stiffness = size / spread / count / 4
        step = 1 / (count * size / softness + stiffness)
        centre = previous.flat[cells]
        multipliers = ahead = centre
        for number in range(PRICING_STEPS):  # Accelerated projected gradient ascent.
            charged = values + holds @ ahead
            use = _soft_least(np.where(can_be_first, charged, math.inf), softness)
            use += (count - 1) * _soft_least(charged, softness)
            moved = np.maximum(ahead + step * (held_by @ use - 1 - stiffness * (ahead - centre)), 0.0)
            ahead = moved + number / (number + 3) * (moved - multipliers)
            multipliers = moved
        result = np.zeros(previous.shape)
        result.flat[cells] = multipliers
        return result


def _soft_least(values: np.ndarray, softness: float) -> np.ndarray:
    """Weights that sum to 1, most of it on the least values."""
    weights = np.exp((values.min() - values) / softness)
    return weights / weights.sum()
