"""The problem as the methods see it. Unit costs are computed when needed: no sources × pixels matrix is ever held."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..core.distance import FLATTENING, LONGEST_CHORD, RADIUS
from ..core.kernel import lean_kernel
from ..core.tolerances import ACCEPTED_EXCESS, NOISE, TINY
from .problem import Flows, Problem, StraightLines

ON_A_MAP = 2
ON_EARTH = 3
"""How many axes a position has."""


class Costs(NamedTuple):
    """What unit costs are computed from. The arrays of the kind of travel that is not used are empty."""

    sources: np.ndarray
    """(axes, sources): positions for straight lines."""
    pixels: np.ndarray
    """(pixels, axes)."""
    to_nodes: np.ndarray
    ends: np.ndarray
    legs: np.ndarray
    """These three are `ByRoad`'s."""
    application_cost: np.ndarray
    transport_cost: float
    max_travel: float
    """Finite, so that it bars a pair with no route."""


class Limits(NamedTuple):
    """The problem's limits, as full arrays."""

    capacity: np.ndarray
    """(pixels,): what its other limits let each take, which is 0 where they rule it out."""
    min_load: np.ndarray
    min_link: np.ndarray
    max_link: np.ndarray
    pixel_size: np.ndarray
    source_min: np.ndarray
    """(sources,): for a link to a pixel of size 1."""
    source_max: np.ndarray


class Links(NamedTuple):
    """Pairs of a source and a pixel, or a cluster, that may be used. Each array has an entry a pair."""

    sources: np.ndarray
    pixels: np.ndarray
    costs: np.ndarray
    """For each unit."""
    least: np.ndarray
    """A link carries nothing, or from this to `most`."""
    most: np.ndarray

    def where(self, chosen: np.ndarray) -> "Links":
        """The entries that a mask or some indexes choose."""
        return Links(*(part[chosen] for part in self))


@dataclass(frozen=True)
class Instance:
    """A problem, with the arrays that kernels read."""

    problem: Problem
    costs: Costs
    limits: Limits

    @classmethod
    def of(cls, problem: Problem) -> "Instance":
        """Takes a few passes over the pixels, and none over the pairs."""
        return cls(problem, _costs(problem), _limits(problem))

    @property
    def source_count(self) -> int:
        return len(self.problem.supply)

    @property
    def pixel_count(self) -> int:
        return len(self.problem.capacity)

    @property
    def usable_pixels(self) -> np.ndarray:
        """The indexes of those that can take anything."""
        return np.flatnonzero(self.limits.capacity > 0)

    @cached_property
    def dearest_costs(self) -> np.ndarray:
        """(sources,): the greatest unit cost of each to a pixel within its reach, or 0 if that is more."""
        usable = self.usable_pixels
        each = (self.problem.unit_costs(source, usable) for source in range(self.source_count))
        return np.array([costs.max(where=costs < math.inf, initial=0.0) for costs in each])

    def link_ranges(self, sources: np.ndarray, pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The minimum and the maximum of each pair."""
        limits = self.limits
        size = limits.pixel_size[pixels]
        return (
            np.maximum(limits.min_link[pixels], limits.source_min[sources] * size),
            np.minimum(limits.max_link[pixels], limits.source_max[sources] * size),
        )

    def links(self, sources: np.ndarray, pixels: np.ndarray) -> Links:
        """Those of the pairs that can carry anything."""
        least, most = self.link_ranges(sources, pixels)
        most = np.minimum(most, np.minimum(self.limits.capacity[pixels], self.problem.supply[sources]))
        costs = self.problem.unit_costs(sources, pixels)
        usable = (costs < math.inf) & (most > 0) & (least <= most * (1 + NOISE))
        return Links(sources, pixels, costs, np.minimum(least, most), most).where(usable)

    def sent(self, flows: Flows) -> np.ndarray:
        """(sources,): the amount that each places."""
        return np.bincount(flows.sources, flows.amounts, self.source_count)

    def cost_of(self, flows: Flows) -> float:
        """Infinite where one goes beyond the travel limit."""
        return float(flows.amounts @ self.problem.unit_costs(flows.sources, flows.pixels))

    def below_a_minimum(self, flows: Flows) -> np.ndarray:
        """For each flow, whether it or its pixel's load is too small."""
        load = np.bincount(flows.pixels, flows.amounts)[flows.pixels]
        least = self.link_ranges(flows.sources, flows.pixels)[0]
        share = 1 - ACCEPTED_EXCESS
        return np.asarray((flows.amounts < share * least) | (load < share * self.limits.min_load[flows.pixels]))

    def keeps_limits(self, flows: Flows) -> bool:
        """Whether the flows, of which no two share a link, place the supply within all limits on amounts."""
        supply = self.problem.supply
        load = np.bincount(flows.pixels, flows.amounts)[flows.pixels]
        most = self.link_ranges(flows.sources, flows.pixels)[1]
        return bool(
            (np.abs(self.sent(flows) - supply) <= ACCEPTED_EXCESS * supply).all()
            and (load <= (1 + ACCEPTED_EXCESS) * self.problem.capacity[flows.pixels]).all()
            and (flows.amounts <= (1 + ACCEPTED_EXCESS) * most).all()
            and not self.below_a_minimum(flows).any()
        )


def _floats(values: np.ndarray) -> np.ndarray:
    """One array type, so that each kernel is compiled once."""
    return np.require(values, float, ["C", "W"])


def _costs(problem: Problem) -> Costs:
    travel = problem.travel
    none = np.zeros((0, 0))
    rates = (
        _floats(problem.each_pixel(problem.application_cost)),
        float(problem.transport_cost),
        min(float(problem.max_travel), 1 / TINY),
    )
    if isinstance(travel, StraightLines):
        return Costs(_floats(travel.sources.T), _floats(travel.pixels), none, none.astype(np.int32), none, *rates)
    ends = np.require(travel.ends, np.int32, ["C", "W"])
    return Costs(none, none, _floats(travel.to_nodes), ends, _floats(travel.legs), *rates)


def _limits(problem: Problem) -> Limits:
    given = (problem.capacity, problem.min_per_pixel, problem.min_per_link, problem.max_per_link, problem.pixel_size)
    capacity, min_load, min_link, max_link, size = (_floats(problem.each_pixel(values)) for values in given)
    if np.isfinite(problem.max_per_link).any():
        with np.errstate(divide="ignore", invalid="ignore"):
            most_links = np.fmin(np.floor(capacity / min_link * (1 + NOISE)), len(problem.supply))
            capacity = np.fmin(capacity, most_links * max_link)
    usable = capacity * (1 + NOISE) >= np.maximum(min_load, min_link)
    return Limits(
        np.where(usable, capacity, 0.0),
        min_load,
        min_link,
        max_link,
        size,
        _floats(problem.each_source(problem.source_min_per_link)),
        _floats(problem.each_source(problem.source_max_per_link)),
    )


@lean_kernel
def link_range(limits: Limits, source: int, pixel: int) -> tuple[float, float]:
    """The minimum and the maximum of one link. The maximum is 0 where the minimum does not fit."""
    least = max(limits.min_link[pixel], limits.source_min[source] * limits.pixel_size[pixel])
    most = min(limits.max_link[pixel], limits.source_max[source] * limits.pixel_size[pixel])
    return least, most if least <= min(most, limits.capacity[pixel]) * (1 + NOISE) else 0.0


@lean_kernel
def fill_costs(costs: Costs, pixel: int, first: int, count: int, unit_costs: np.ndarray) -> None:
    """Write the unit costs to one pixel from `count` sources, starting at `first`. Infinite where out of reach."""
    sources = costs.sources
    # Unsigned indexes need no test for being negative, which lets these loops use vector instructions.
    if len(sources) == ON_A_MAP:
        x = costs.pixels[pixel, 0]
        y = costs.pixels[pixel, 1]
        for index in range(count):
            east = sources[0, np.uint64(first + index)] - x
            north = sources[1, np.uint64(first + index)] - y
            unit_costs[index] = math.sqrt(east * east + north * north)
    elif len(sources) == ON_EARTH:  # As `core.distance.kilometres` does it.
        for index in range(count):
            across = sources[0, first + index] - costs.pixels[pixel, 0]
            along = sources[1, first + index] - costs.pixels[pixel, 1]
            rise = sources[2, first + index] - costs.pixels[pixel, 2]
            height = rise + 2 * costs.pixels[pixel, 2]
            chord = min(across * across + along * along + rise * rise, LONGEST_CHORD)
            angle = 2 * math.asin(math.sqrt(chord) / 2)
            bend = math.sqrt(chord * (1 - chord / 4)) / angle
            axial = ((1 + bend) * rise * rise / chord + (1 - bend) * height * height / (4 - chord)) / 2
            length = RADIUS * angle * math.sqrt(1 - FLATTENING * (2 - FLATTENING) * axial)
            unit_costs[index] = length if chord > TINY else 0.0
    else:
        one = costs.ends[pixel, 0]
        other = costs.ends[pixel, 1]
        for index in range(count):
            source = np.uint64(first + index)
            by_one = costs.to_nodes[one, source] + costs.legs[pixel, 0]
            unit_costs[index] = min(by_one, costs.to_nodes[other, source] + costs.legs[pixel, 1])
    application = costs.application_cost[pixel]
    for index in range(count):
        travel = unit_costs[index]
        unit_costs[index] = costs.transport_cost * travel + application if travel <= costs.max_travel else math.inf
