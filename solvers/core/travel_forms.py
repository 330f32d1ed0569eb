"""The forms that travel can take: a matrix, a list of pairs, straight lines between places, or searches of roads.

The methods ask each form the same few questions, so that they hold only the pairs that can matter.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .distance import kilometres
from .errors import InputError
from .language import tr
from .names import check_numbers
from .tolerances import LIMIT_SLACK

BLOCK_PAIRS = 500_000
"""Pairs that are handled at once. A block of this size stays in the processor's cache."""


class Travel:
    """Travel from each demand point to each site, in any one unit. It is infinite where there is no route."""

    @property
    def shape(self) -> tuple[int, int]:
        """(demand points, sites)."""
        raise NotImplementedError

    def between(self, points: np.ndarray, sites: np.ndarray) -> np.ndarray:
        """The travel of the pairs that these indexes make, broadcast together."""
        raise NotImplementedError

    @property
    def positions(self) -> np.ndarray | None:
        """Of the demand points, as in `core.distance`, if they are known."""
        return None

    def starting_from(self, positions: np.ndarray) -> "Travel":
        """The travel to the same sites from other places. It needs a form that has `positions`."""
        raise NotImplementedError

    def block(self, points: np.ndarray, sites: np.ndarray | None = None) -> np.ndarray:
        """(points, sites), for all sites by default."""
        return self.between(points[:, None], np.arange(self.shape[1]) if sites is None else sites)

    def blocks(self, sites: np.ndarray | None = None) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """All demand points, a few at a time, each time with their block."""
        for points in in_blocks(np.arange(self.shape[0]), self.shape[1] if sites is None else len(sites)):
            yield points, self.block(points, sites)


def within_limit(travel: np.ndarray, limit: np.ndarray | float) -> np.ndarray:
    """Flags of the trips that have a route, and keep to a limit that may be infinite."""
    return np.asarray((travel <= limit * LIMIT_SLACK) & (travel < math.inf))


def in_blocks(points: np.ndarray, width: int) -> list[np.ndarray]:
    """The points in groups of about `BLOCK_PAIRS` pairs, where each has `width` of them."""
    return np.array_split(points, max(1, min(len(points), len(points) * width // BLOCK_PAIRS)))


class Neighbours(NamedTuple):
    """A list of sites for each demand point. Point i's runs from `starts[i]` to `starts[i + 1]`."""

    starts: np.ndarray
    sites: np.ndarray
    travel: np.ndarray
    beyond: np.ndarray
    """(points,): no site that is left out of the list is nearer. It is infinite where the list is complete."""

    def padded(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The sites and the travel of these points, each (points, longest list). The padding's travel is infinite."""
        ends = self.starts[points + 1]
        places = self.starts[points, None] + np.arange(max(1, (ends - self.starts[points]).max(initial=0)))
        listed = places < ends[:, None]
        sites = np.zeros(places.shape, np.int32)
        travel = np.full(places.shape, math.inf)
        sites[listed] = self.sites[places[listed]]
        travel[listed] = self.travel[places[listed]]
        return sites, travel


class Searched(Travel):
    """Travel that takes a search. Lists of near pairs are cheap, and all pairs together are not."""

    def lists(self, sites: np.ndarray, radius: float, counts: np.ndarray, workers: int = 1) -> Neighbours:
        """For each point, about its `counts` of the nearest of these sites within the radius, in no order."""
        raise NotImplementedError


@dataclass(frozen=True)
class Matrix(Travel):
    """Every pair's travel. `Problem` wraps an array in this."""

    values: np.ndarray
    """(demand points, sites)."""

    @property
    def shape(self) -> tuple[int, int]:
        return self.values.shape[0], self.values.shape[1]

    def between(self, points: np.ndarray, sites: np.ndarray) -> np.ndarray:
        return np.asarray(self.values[points, sites], float)

    def block(self, points: np.ndarray, sites: np.ndarray | None = None) -> np.ndarray:
        return np.asarray(self.values[points], float) if sites is None else super().block(points, sites)


@dataclass(frozen=True)
class SparseTravel(Travel):
    """Only the pairs that have a route, in any order. Each array has an entry for each pair."""

    demand: np.ndarray
    """The index of the pair's demand point."""
    sites: np.ndarray
    """The index of its site."""
    travel: np.ndarray
    size: tuple[int, int]
    """(demand points, sites)."""

    def __post_init__(self) -> None:
        if not np.shape(self.demand) == np.shape(self.sites) == np.shape(self.travel) == (np.size(self.travel),):
            raise InputError(tr("Sparse travel needs one demand point, one site and one value for each pair."))
        check_numbers(self.travel, tr("travel"), tr("Pair"), unlimited=True)
        outside = (self.demand < 0) | (self.demand >= self.size[0]) | (self.sites < 0) | (self.sites >= self.size[1])
        if outside.any():
            raise InputError(tr("Pair {0} lies outside the size {1}.", int(outside.argmax()) + 1, self.size))
        keys = self._sorted[0]
        for repeated in keys[1:][keys[1:] == keys[:-1]][:1].tolist():
            point, site = divmod(repeated, self.size[1])
            raise InputError(tr("The pair of demand point {0} and candidate {1} is given twice.", point + 1, site + 1))

    @property
    def shape(self) -> tuple[int, int]:
        return self.size

    @cached_property
    def _sorted(self) -> tuple[np.ndarray, np.ndarray]:
        """Each pair's place in the flattened matrix, and its travel. A last entry lies beyond the matrix."""
        keys = self.demand.astype(np.int64) * self.size[1] + self.sites
        order = np.argsort(keys, kind="stable")
        return np.append(keys[order], self.size[0] * self.size[1]), np.append(self.travel[order], math.inf)

    def between(self, points: np.ndarray, sites: np.ndarray) -> np.ndarray:
        keys, travel = self._sorted
        wanted = np.asarray(points, np.int64) * self.size[1] + sites
        found = np.searchsorted(keys, wanted)
        return np.where(keys[found] == wanted, travel[found], math.inf)

    @cached_property
    def neighbours(self) -> Neighbours:
        """Every pair, with each list in the order of the sites."""
        keys, travel = self._sorted
        points, sites = self.size
        starts = np.searchsorted(keys, np.arange(points + 1, dtype=np.int64) * sites)
        return Neighbours(starts, keys[:-1] % sites, travel[:-1], np.full(points, math.inf))


@dataclass(frozen=True)
class StraightLines(Travel):
    """Kilometres between positions, as `core.distance` defines those. No pair is stored."""

    demand: np.ndarray
    """(demand points, 2) in km on a map, or (demand points, 3) from `core.distance.on_earth`."""
    sites: np.ndarray
    """(sites, 2 or 3), likewise."""

    def __post_init__(self) -> None:
        if self.demand.ndim != 2 or self.demand.shape[1] not in (2, 3) or self.sites.shape[1:] != self.demand.shape[1:]:
            raise InputError(tr("Positions need a row for each place, all with two columns or all with three."))
        for noun, positions in ((tr("Demand point"), self.demand), (tr("Candidate"), self.sites)):
            check_numbers(np.abs(positions).max(axis=1), tr("coordinate"), noun)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.demand), len(self.sites)

    @property
    def positions(self) -> np.ndarray:
        return self.demand

    def starting_from(self, positions: np.ndarray) -> Travel:
        return StraightLines(positions, self.sites)

    def between(self, points: np.ndarray, sites: np.ndarray) -> np.ndarray:
        return kilometres(self.demand[points], self.sites[sites])
