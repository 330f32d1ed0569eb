"""The pixel-allocation problem and its answer. Pixels are a flat list; the grid is the caller's business."""

import math
from dataclasses import dataclass

import numpy as np

from ..core.distance import kilometres
from ..core.errors import InputError, figure
from ..core.language import tr
from ..core.names import check_numbers, label


@dataclass(frozen=True)
class StraightLines:
    """Positions as in `core.distance`."""

    sources: np.ndarray
    pixels: np.ndarray

    def between(self, sources: np.ndarray, pixels: np.ndarray) -> np.ndarray:
        return kilometres(self.sources[sources], self.pixels[pixels])


@dataclass(frozen=True)
class ByRoad:
    """Each pixel joins one stretch of road, which can be entered from either end. Infinite where there is no way."""

    to_nodes: np.ndarray
    """(nodes, sources)."""
    ends: np.ndarray
    """(pixels, 2): the stretch's nodes."""
    legs: np.ndarray
    """(pixels, 2): the travel from each of them to the pixel."""

    def between(self, sources: np.ndarray, pixels: np.ndarray) -> np.ndarray:
        one, other = (self.to_nodes[self.ends[pixels, end], sources] + self.legs[pixels, end] for end in (0, 1))
        return np.asarray(np.minimum(one, other))


@dataclass(frozen=True)
class Problem:
    """Send each source's whole supply to pixels, minimising Σ amount × (transport cost × travel + application cost)."""

    supply: np.ndarray
    capacity: np.ndarray
    travel: StraightLines | ByRoad
    application_cost: np.ndarray | float = 0.0
    transport_cost: float = 1.0
    min_per_pixel: np.ndarray | float = 0.0
    min_per_link: np.ndarray | float = 0.0
    max_per_link: np.ndarray | float = math.inf
    max_travel: float = math.inf
    cells: np.ndarray | None = None
    """(pixels, 2): where the pixels lie, for clustering. Straight lines bring their own positions."""
    clusters: int | None = None
    """How many k-means clusters to make. The default is one for ten pixels."""
    wants_clusters: bool = False
    """Whether to return them under any method."""
    ids: tuple[str, ...] = ()
    """Of the sources, for messages."""

    def __post_init__(self) -> None:
        if not len(self.supply):
            raise InputError(tr("There is no source."))
        check_numbers(self.supply, tr("supply"), tr("Source"), self.ids)
        check_numbers(self.capacity, tr("capacity"), tr("Pixel"))
        check_numbers(self.application_cost, tr("application cost"), tr("Pixel"), least=-math.inf)
        check_numbers(self.transport_cost, tr("transport cost"))
        check_numbers(self.min_per_pixel, tr("minimum per pixel"))
        check_numbers(self.min_per_link, tr("minimum per link"))
        check_numbers(self.max_per_link, tr("maximum per link"), unlimited=True)
        check_numbers(self.max_travel, tr("travel limit"), unlimited=True)
        if np.any(np.less(self.max_per_link, self.min_per_link)):
            raise InputError(
                tr(
                    "The maximum per link ({0} a pixel) is below the minimum per link ({1}).",
                    figure(np.max(self.max_per_link)),
                    figure(np.max(self.min_per_link)),
                )
            )
        if self.clusters is not None and self.clusters < 1:
            raise InputError(tr("The number of clusters is {0}. It must be at least 1.", self.clusters))

    def source(self, index: int) -> str:
        return label(tr("Source"), self.ids, index)

    def each_pixel(self, values: np.ndarray | float) -> np.ndarray:
        return np.broadcast_to(values, self.capacity.shape)

    def unit_costs(self, sources: np.ndarray | int, pixels: np.ndarray) -> np.ndarray:
        """Of pairs, broadcast together. Infinite beyond the travel limit."""
        travel = self.travel.between(np.asarray(sources), pixels)
        reached = (travel <= self.max_travel) & (travel < math.inf)
        costs = self.transport_cost * np.where(reached, travel, 0) + self.each_pixel(self.application_cost)[pixels]
        return np.where(reached, costs, math.inf)


@dataclass(frozen=True)
class Flows:
    sources: np.ndarray
    pixels: np.ndarray
    amounts: np.ndarray

    def where(self, chosen: np.ndarray) -> "Flows":
        return Flows(self.sources[chosen], self.pixels[chosen], self.amounts[chosen])

    def joined(self, other: "Flows") -> "Flows":
        pairs = ((self.sources, other.sources), (self.pixels, other.pixels), (self.amounts, other.amounts))
        return Flows(*(np.concatenate(pair) for pair in pairs))


@dataclass(frozen=True)
class Solution:
    flows: Flows
    marginal_costs: np.ndarray
    """Of one more unit of each source's supply, with the minimums set aside. Infinite where none would fit."""
    clusters: np.ndarray | None = None
    """Each pixel's, from 0."""
