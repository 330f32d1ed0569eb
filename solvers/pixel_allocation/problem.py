"""The pixel-allocation problem and its answer. Pixels are a flat list; the grid is the caller's business."""

import math
from dataclasses import dataclass

import numpy as np

from ..core.distance import kilometres
from ..core.errors import InputError, figure
from ..core.language import tr
from ..core.names import check_lengths, check_numbers, label
from ..core.tolerances import TINY


@dataclass(frozen=True)
class StraightLines:
    """Travel in kilometres, between positions as in `core.distance`."""

    sources: np.ndarray
    """(sources, 2) on a map, or (sources, 3) on the Earth."""
    pixels: np.ndarray
    """(pixels, 2 or 3): their centres."""

    def between(self, sources: np.ndarray, pixels: np.ndarray) -> np.ndarray:
        """The travel of pairs of indexes, which are broadcast together."""
        return kilometres(self.sources[sources], self.pixels[pixels])


@dataclass(frozen=True)
class ByRoad:
    """Each pixel joins one stretch of road, which can be entered from either end. Infinite where there is no way."""

    to_nodes: np.ndarray
    """(nodes, sources): the travel from each source to each node of the roads."""
    ends: np.ndarray
    """(pixels, 2): the stretch's nodes."""
    legs: np.ndarray
    """(pixels, 2): the travel from each of them to the pixel."""

    def between(self, sources: np.ndarray, pixels: np.ndarray) -> np.ndarray:
        """The travel of pairs of indexes, which are broadcast together."""
        one, other = (self.to_nodes[self.ends[pixels, end], sources] + self.legs[pixels, end] for end in (0, 1))
        return np.asarray(np.minimum(one, other))


@dataclass(frozen=True)
class Problem:
    """Send each source's whole supply to pixels, minimising Σ amount × (transport cost × travel + application cost).

    A *link* is a source and a pixel. All amounts are in one unit, such as tonnes. What is given by pixel or by source
    may also be one number for all.
    """

    supply: np.ndarray
    """(sources,): the amount that each must place."""
    capacity: np.ndarray
    """(pixels,): the most that each takes."""
    travel: StraightLines | ByRoad
    application_cost: np.ndarray | float = 0.0
    """By pixel, for each unit applied. It may be negative."""
    transport_cost: float = 1.0
    """For each unit of amount and of travel."""
    min_per_pixel: np.ndarray | float = 0.0
    """By pixel: it gets nothing, or at least this."""
    min_per_link: np.ndarray | float = 0.0
    """By pixel: each source sends it nothing, or at least this."""
    max_per_link: np.ndarray | float = math.inf
    """By pixel: the most that one source sends it."""
    max_travel: float = math.inf
    """No link is longer."""
    cells: np.ndarray | None = None
    """(pixels, 2): where the pixels lie, for clustering. Straight lines bring their own positions."""
    clusters: int | None = None
    """How many k-means clusters to make. The default is one for ten pixels."""
    wants_clusters: bool = False
    """Whether to return them under any method."""
    ids: tuple[str, ...] = ()
    """Of the sources, for messages."""
    source_min_per_link: np.ndarray | float = 0.0
    """By source: it sends a pixel nothing, or at least this times `pixel_size`. `min_per_link` holds as well."""
    source_max_per_link: np.ndarray | float = math.inf
    """By source: it sends a pixel at most this times `pixel_size`. `max_per_link` holds as well."""
    pixel_size: np.ndarray | float = 1.0
    """By pixel: its hectares, where the sources' limits are per hectare."""

    def __post_init__(self) -> None:
        if not len(self.supply):
            raise InputError(tr("There is no source."))
        by_pixel = ("application_cost", "min_per_pixel", "min_per_link", "max_per_link", "pixel_size")
        by_source = ("source_min_per_link", "source_max_per_link")
        check_lengths(len(self.capacity), tr("pixels"), **{name: getattr(self, name) for name in by_pixel})
        check_lengths(len(self.supply), tr("sources"), **{name: getattr(self, name) for name in by_source})
        check_numbers(self.supply, tr("supply"), tr("Source"), self.ids)
        check_numbers(self.capacity, tr("capacity"), tr("Pixel"))
        check_numbers(self.application_cost, tr("application cost"), tr("Pixel"), least=-math.inf)
        check_numbers(self.transport_cost, tr("transport cost"))
        check_numbers(self.min_per_pixel, tr("minimum dose"), tr("Pixel"))
        check_numbers(self.min_per_link, tr("minimum from one source"), tr("Pixel"))
        check_numbers(self.max_per_link, tr("maximum from one source"), tr("Pixel"), unlimited=True)
        check_numbers(self.source_min_per_link, tr("minimum from one source"), tr("Source"), self.ids)
        check_numbers(self.source_max_per_link, tr("maximum from one source"), tr("Source"), self.ids, unlimited=True)
        check_numbers(self.pixel_size, tr("size"), tr("Pixel"), least=TINY)
        check_numbers(self.max_travel, tr("travel limit"), unlimited=True)
        self._check_link_ranges()
        if self.clusters is not None and self.clusters < 1:
            raise InputError(tr("The number of clusters is {0}. It must be at least 1.", self.clusters))

    def _check_link_ranges(self) -> None:
        if np.any(np.less(self.max_per_link, self.min_per_link)):
            raise InputError(
                tr(
                    "The maximum from one source ({0} a pixel) is below the minimum from one source ({1}).",
                    figure(np.max(self.max_per_link)),
                    figure(np.max(self.min_per_link)),
                )
            )
        least = self.each_source(self.source_min_per_link)
        most = self.each_source(self.source_max_per_link)
        for source in np.flatnonzero(most < least).tolist():
            raise InputError(
                tr(
                    "{0} may send a pixel at most {1}, which is below its minimum of {2}.",
                    self.source(source),
                    figure(most[source]),
                    figure(least[source]),
                )
            )

    def source(self, index: int) -> str:
        """Its name in a message."""
        return label(tr("Source"), self.ids, index)

    def each_pixel(self, values: np.ndarray | float) -> np.ndarray:
        """(pixels,), also from one number for all."""
        return np.broadcast_to(values, self.capacity.shape)

    def each_source(self, values: np.ndarray | float) -> np.ndarray:
        """(sources,), also from one number for all."""
        return np.broadcast_to(values, self.supply.shape)

    def unit_costs(self, sources: np.ndarray | int, pixels: np.ndarray) -> np.ndarray:
        """Of pairs, broadcast together. Infinite beyond the travel limit."""
        travel = self.travel.between(np.asarray(sources), pixels)
        reached = (travel <= self.max_travel) & (travel < math.inf)
        costs = self.transport_cost * np.where(reached, travel, 0) + self.each_pixel(self.application_cost)[pixels]
        return np.where(reached, costs, math.inf)


@dataclass(frozen=True)
class Flows:
    """Three arrays with an entry for each link that is used."""

    sources: np.ndarray
    pixels: np.ndarray
    amounts: np.ndarray

    def where(self, chosen: np.ndarray) -> "Flows":
        """The entries that a mask or some indexes choose."""
        return Flows(self.sources[chosen], self.pixels[chosen], self.amounts[chosen])

    def joined(self, other: "Flows") -> "Flows":
        """These entries, and then the other's."""
        pairs = ((self.sources, other.sources), (self.pixels, other.pixels), (self.amounts, other.amounts))
        return Flows(*(np.concatenate(pair) for pair in pairs))


@dataclass(frozen=True)
class Iteration:
    """One turn of the bilevel method: a master, and then a slave."""

    seconds: float
    """From the start of the solve to the end of this turn."""
    clusters: int
    """How many the masters have used so far."""
    pixels: int
    """In those clusters, which are the slave's land."""
    lower_bound: float
    """No plan costs less."""
    upper_bound: float
    """The cost of the best plan so far. Infinite while there is none."""


@dataclass(frozen=True)
class Solution:
    """Where the supply goes."""

    flows: Flows
    """In the order of their sources, and then of their pixels."""
    marginal_costs: np.ndarray
    """(sources,): of one more unit of supply, with the minimums set aside.

    Infinite where none would fit, and NaN where the run ended before they were known.
    """
    clusters: np.ndarray | None = None
    """(pixels,): each one's, from 0."""
    iterations: tuple[Iteration, ...] = ()
    """Of the bilevel method."""
