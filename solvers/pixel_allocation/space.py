"""The problem as kernels see it. Unit costs are computed when needed: no sources × pixels matrix is ever held."""

import math
from typing import NamedTuple

import numpy as np

from ..core.distance import FLATTENING, RADIUS
from ..core.kernel import lean_kernel
from .problem import Problem, StraightLines


class Space(NamedTuple):
    sources: np.ndarray
    """(axes, sources) and (pixels, axes): positions for straight lines, with no axis for roads."""
    pixels: np.ndarray
    to_nodes: np.ndarray
    ends: np.ndarray
    legs: np.ndarray
    application_cost: np.ndarray
    transport_cost: float
    max_travel: float


class Limits(NamedTuple):
    """Of each pixel, or of each cluster."""

    capacity: np.ndarray
    """What the minimums and the maximum let it take: 0 where they rule it out."""
    min_load: np.ndarray
    min_link: np.ndarray
    max_link: np.ndarray


def _floats(values: np.ndarray) -> np.ndarray:
    """One array type, so that each kernel is compiled once."""
    return np.require(values, float, ["C", "W"])


def make_space(problem: Problem) -> Space:
    travel, none = problem.travel, np.zeros((0, 0))
    costs = (
        _floats(problem.each_pixel(problem.application_cost)),
        float(problem.transport_cost),
        min(float(problem.max_travel), 1e300),
    )
    if isinstance(travel, StraightLines):
        return Space(_floats(travel.sources.T), _floats(travel.pixels), none, np.zeros((0, 0), np.int32), none, *costs)
    ends = np.require(travel.ends, np.int32, ["C", "W"])
    return Space(np.zeros((0, len(problem.supply))), none, _floats(travel.to_nodes), ends, _floats(travel.legs), *costs)


def make_limits(problem: Problem) -> Limits:
    given = (problem.capacity, problem.min_per_pixel, problem.min_per_link, problem.max_per_link)
    capacity, min_load, min_link, max_link = (_floats(problem.each_pixel(values)) for values in given)
    if np.isfinite(problem.max_per_link).any():
        with np.errstate(divide="ignore", invalid="ignore"):
            links = np.fmin(np.floor(capacity / min_link * (1 + 1e-12)), len(problem.supply))
            capacity = np.fmin(capacity, links * max_link)
    usable = capacity >= np.maximum(min_load, min_link) * (1 - 1e-12)
    return Limits(np.where(usable, capacity, 0.0), min_load, min_link, max_link)


@lean_kernel
def _arc(chord: float, rise: float, height: float) -> float:
    """`core.distance.kilometres` on the Earth, from the squared chord and the difference and sum along the axis."""
    if chord < 1e-300:
        return 0.0
    chord = min(chord, 4 - 1e-12)
    angle = 2 * math.asin(math.sqrt(chord) / 2)
    bend = math.sqrt(chord * (1 - chord / 4)) / angle
    axial = ((1 + bend) * rise * rise / chord + (1 - bend) * height * height / (4 - chord)) / 2
    return RADIUS * angle * math.sqrt(1 - FLATTENING * (2 - FLATTENING) * axial)


@lean_kernel
def fill_costs(space: Space, pixel: int, first: int, costs: np.ndarray) -> None:
    """The unit costs to one pixel from as many sources as `costs` holds, starting at `first`."""
    sources, pixels = space.sources, space.pixels
    if len(sources) == 2:
        x, y = pixels[pixel, 0], pixels[pixel, 1]
        for index in range(len(costs)):
            source = np.uint64(first + index)
            costs[index] = math.sqrt((sources[0, source] - x) ** 2 + (sources[1, source] - y) ** 2)
    elif len(sources) == 3:
        x, y, z = pixels[pixel, 0], pixels[pixel, 1], pixels[pixel, 2]
        for index in range(len(costs)):
            rise = sources[2, first + index] - z
            chord = (sources[0, first + index] - x) ** 2 + (sources[1, first + index] - y) ** 2 + rise**2
            costs[index] = _arc(chord, rise, rise + 2 * z)
    else:
        one, other, legs = space.ends[pixel, 0], space.ends[pixel, 1], space.legs
        for index in range(len(costs)):
            source = np.uint64(first + index)
            costs[index] = min(
                space.to_nodes[one, source] + legs[pixel, 0], space.to_nodes[other, source] + legs[pixel, 1]
            )
    application = space.application_cost[pixel]
    for index in range(len(costs)):
        costs[index] = space.transport_cost * costs[index] + application if costs[index] <= space.max_travel else np.inf
