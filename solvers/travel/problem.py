"""Questions about a road network, and their answers. Positions are as in `core.distance`."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Roads:
    """Lines join where they share a vertex."""

    vertices: np.ndarray
    """The positions of all lines' vertices, line after line."""
    lines: np.ndarray
    """Each vertex's line."""
    directions: np.ndarray
    """Of each line: 1 forward only, −1 backward only, 0 both ways."""
    paces: np.ndarray
    """Of each line: the travel per kilometre."""
    access_pace: float = 1.0
    """Off the roads: from a point to its road, and across a gap within the tolerance."""
    max_snap: float = 5.0
    tolerance: float = 0.0
    """Both in kilometres."""


@dataclass(frozen=True)
class Joins:
    """How points join the roads."""

    distances: np.ndarray
    """In kilometres. A point beyond `max_snap` has no route."""
    diverted: np.ndarray
    """Whether a nearer road was passed over, because it is a scrap that leads nowhere."""


@dataclass(frozen=True)
class MatrixQuestion:
    roads: Roads
    origins: np.ndarray
    destinations: np.ndarray


@dataclass(frozen=True)
class Matrix:
    travel: np.ndarray
    """(origins, destinations), infinite where there is no route."""
    origins: Joins
    destinations: Joins


@dataclass(frozen=True)
class ReachQuestion(MatrixQuestion):
    """For more destinations than a matrix can hold."""


@dataclass(frozen=True)
class Reach:
    """The travel to a destination is the least, over its two `ends`, of `to_nodes` plus its leg."""

    to_nodes: np.ndarray
    """(nodes, origins)."""
    ends: np.ndarray
    legs: np.ndarray
    origins: Joins
    destinations: Joins


@dataclass(frozen=True)
class RoutesQuestion(MatrixQuestion):
    """From each origin to the destination in the same row."""


@dataclass(frozen=True)
class Routes:
    nodes: np.ndarray
    """The nodes of all routes, route after route."""
    starts: np.ndarray
    """Where each route starts in `nodes`, and where the last ends."""
    vertices: np.ndarray
    shares: np.ndarray
    """Each node lies this share of the way from its vertex to the next."""
