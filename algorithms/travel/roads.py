"""Travel along a layer of roads. The engine does the routing."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem

from ...solvers.core.errors import InputError, figure
from ...solvers.core.language import tr
from ...solvers.core.names import listed
from ...solvers.travel.problem import Joins, MatrixQuestion, Reach, ReachQuestion, Roads, RoutesQuestion
from ..engine.session import Engine
from ..framework import parameters as p
from ..framework.features import Features
from ..framework.inputs import Inputs
from ..gis.compat import LINES
from ..gis.ground import reproject
from ..gis.tables.ids import id_text
from ..gis.vector.geometry import paths

DIRECTIONS = {"yes": 1, "true": 1, "1": 1, "f": 1, "ft": 1, "-1": -1, "reverse": -1, "t": -1, "tf": -1}


def declare() -> list[p.Parameter]:
    return [
        p.features(
            "NETWORK", tr("Roads"), tr("Travel follows these lines, which join where they share a vertex."), True, LINES
        ),
        *p.advanced(
            p.field(
                "DIRECTION_FIELD",
                tr("Roads: one-way field"),
                tr(
                    "Forward only: yes, true, 1, F or FT. Backward only: -1, reverse, T or TF. Anything else: "
                    "both ways."
                ),
                "NETWORK",
            ),
            p.expression(
                "SPEED", tr("Roads: speed (km/h)"), tr("With a speed, travel is in minutes instead of km."), "NETWORK"
            ),
            p.number(
                "DEFAULT_SPEED",
                tr("Roads: default speed (km/h)"),
                tr("Where the speed is empty, and between a point and its road."),
                50,
                minValue=0.001,
            ),
            p.number(
                "MAX_SNAP", tr("Roads: farthest point (m)"), tr("How far from a road a point may be."), 5000, minValue=0
            ),
            p.number(
                "NETWORK_TOLERANCE",
                tr("Roads: tolerance (m)"),
                tr("Vertices of different roads this close to each other are joined."),
                0,
                minValue=0,
            ),
        ),
    ]


class RoadLayer:
    def __init__(
        self,
        inputs: Inputs,
        engine: Engine,
        crs: QgsCoordinateReferenceSystem,
        positions: Callable[[np.ndarray], np.ndarray],
    ) -> None:
        """`positions` measures points that are given in `crs`."""
        self._log, self._engine, self._crs, self._positions = inputs.log, engine, crs, positions
        layer = Features(inputs, "NETWORK", tr("Road"), ids=False)
        parts = [
            (index, path) for index, shape in enumerate(layer.geometries) for path in paths(shape) if len(path) > 1
        ]
        if not parts:
            raise InputError(tr('"{0}" holds no lines.', layer.name))
        if layer.crs.isValid() != crs.isValid():
            self._log.warn(
                tr('Only one of "{0}" and the other layers has a CRS. They are taken to share it.', layer.name)
            )
        owners, lines = np.array([index for index, _ in parts]), [path for _, path in parts]
        self._name, self._xy = layer.name, reproject(np.concatenate(lines), layer.crs, crs)
        line_of = np.repeat(np.arange(len(lines)), [len(line) for line in lines])
        for vertex in np.flatnonzero(~np.isfinite(self._xy).all(axis=1)):
            raise InputError(
                tr("{0} has no place in the CRS of the other layers.", layer.label(owners[line_of[vertex]]))
            )
        field = inputs.text("DIRECTION_FIELD")
        words = layer.column(field) if field else [""] * len(layer)
        directions = np.array([DIRECTIONS.get(id_text(word).lower(), 0) for word in words])
        paces, access = np.ones(len(layer)), 1.0
        if inputs.given("SPEED"):
            access = 60 / inputs.number("DEFAULT_SPEED")
            paces = 60 / layer.amounts("SPEED", tr("speed"), inputs.number("DEFAULT_SPEED"), least=0.001)
        limits = (inputs.number("MAX_SNAP") / 1000, inputs.number("NETWORK_TOLERANCE") / 1000)
        self._roads = Roads(positions(self._xy), line_of, directions[owners], paces[owners], access, *limits)

    def _places(self, layer: Features) -> np.ndarray:
        return self._positions(layer.xy(self._crs))

    def matrix(self, origins: Features, destinations: Features) -> np.ndarray:
        answer = self._engine.ask(MatrixQuestion(self._roads, self._places(origins), self._places(destinations)))
        self._check(origins, answer.origins)
        self._check(destinations, answer.destinations)
        return np.asarray(answer.travel)

    def reach(self, origins: Features, centres: np.ndarray) -> Reach:
        """To pixels. One that is too far from a road is simply not reached."""
        answer: Reach = self._engine.ask(ReachQuestion(self._roads, self._places(origins), self._positions(centres)))
        self._check(origins, answer.origins)
        if far := int((answer.legs == math.inf).all(axis=1).sum()):
            metres = figure(1000 * self._roads.max_snap)
            self._log.warn(
                tr(
                    "{0:,} of {1:,} pixels are more than {2} m from a road, and are not used.",
                    far,
                    len(centres),
                    metres,
                )
            )
        return answer

    def routes(self, starts: np.ndarray, ends: np.ndarray) -> Iterator[np.ndarray]:
        """The vertices of the way from each start to its end."""
        answer = self._engine.ask(RoutesQuestion(self._roads, self._positions(starts), self._positions(ends)))
        first, second = self._xy[answer.vertices], self._xy[answer.vertices + 1]
        xy = first + answer.shares[:, None] * (second - first)
        for start, end, nodes in zip(starts, ends, np.split(answer.nodes, answer.starts[1:-1]), strict=False):
            yield np.vstack([start, end] if (start == end).all() else [start, xy[nodes], end])

    def _check(self, layer: Features, joins: Joins) -> None:
        far = np.flatnonzero(joins.distances > self._roads.max_snap + 1e-9)
        if len(far):
            others = tr(" So are {0}.", listed(layer.id_texts, far[1:])) if len(far) > 1 else ""
            raise InputError(
                tr(
                    '{0} is {1:,.0f} m from the nearest road of "{2}", farther than MAX_SNAP ({3} m).{4} Check '
                    "its place, or raise that.",
                    layer.label(far[0]),
                    1000 * joins.distances[far[0]],
                    self._name,
                    figure(1000 * self._roads.max_snap),
                    others,
                )
            )
        if joins.diverted.any():
            self._log.warn(
                tr(
                    'In "{0}", the road nearest to {1} is a small piece that is disconnected from the rest. The '
                    "main network was joined instead.",
                    layer.name,
                    listed(layer.id_texts, np.flatnonzero(joins.diverted)),
                )
            )
