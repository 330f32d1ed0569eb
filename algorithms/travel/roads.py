"""Travel along a layer of roads: its parameters, the questions to the engine, and warnings about the answers."""

import math
from collections.abc import Iterator

import numpy as np

from ...solvers.core.errors import InputError, figure
from ...solvers.core.language import tr
from ...solvers.core.names import listed
from ...solvers.travel.problem import (
    AlongRoads,
    Joins,
    MatrixQuestion,
    NearMisses,
    Reach,
    ReachQuestion,
    RoutesQuestion,
    Survey,
    SurveyQuestion,
)
from ...solvers.travel.tuning import NEAR_MISS, TIE
from ..engine.session import Engine
from ..framework import parameters as p
from ..framework.features import Features
from ..gis.compat import LINES
from ..gis.roads.surface import Surface
from ..log import Log
from .read_roads import USUAL_DEFAULT_SPEED, RoadReader


def declare() -> list[p.Parameter]:
    """The roads and their mode. All else is advanced."""
    return [
        p.features(
            "NETWORK",
            tr("Roads"),
            tr(
                "Travel follows these lines, which join at shared vertices and where one ends on another. With no "
                "roads and no travel table, travel is in straight lines, in km."
            ),
            True,
            LINES,
        ),
        *p.shown_if("NETWORK", *_settings()),
    ]


def _settings() -> list[p.Parameter]:
    return [
        p.choice(
            "NETWORK_MODE",
            tr("Roads: mode"),
            tr(
                "For roads from OpenStreetMap, a mode reads access, one-way streets and speeds, and gives minutes. For "
                "other roads, choose none, and set any speeds and one-way streets under Advanced."
            ),
            [tr("None: by length, or by the roads' own fields"), tr("By car"), tr("On foot"), tr("By bicycle")],
        ),
        *p.advanced(
            p.field(
                "DIRECTION_FIELD",
                tr("Roads: one-way field"),
                tr(
                    "The field that marks one-way roads. Along the line only: yes, true, 1, forward, F or FT. Against "
                    "it only: -1, reverse, backward, T or TF. Both ways: empty, no, 0 or B."
                ),
                "NETWORK",
            ),
            p.expression(
                "DIRECTION",
                tr("Roads: one-way expression"),
                tr(
                    "An expression that marks one-way roads, with the same values as the one-way field. Give one of "
                    "the two."
                ),
                "NETWORK",
            ),
            p.expression(
                "SPEED",
                tr("Roads: speed (km/h)"),
                tr(
                    "The speed on each road. With it, travel is in minutes instead of km. It overrides a mode's speeds."
                ),
                "NETWORK",
            ),
            p.number(
                "DEFAULT_SPEED",
                tr("Roads: default speed (km/h)"),
                tr(
                    "The speed where a road's own is unknown, and between a point and its road. Left at 50, that leg "
                    "is no faster than the roads or the mode allow."
                ),
                USUAL_DEFAULT_SPEED,
                minValue=0.001,
            ),
            p.expression(
                "ROAD_COST",
                tr("Roads: travel along a line"),
                tr(
                    "The travel along each whole line, in any unit, in place of a speed. It is shared over the line's "
                    "length. The leg from a point to its road is then free."
                ),
                "NETWORK",
            ),
            p.expression(
                "JOINABLE",
                tr("Roads: may be joined"),
                tr("No for the roads that a point may not join, such as tunnels. Trips still pass along them."),
                "NETWORK",
            ),
            p.number(
                "MAX_SNAP",
                tr("Roads: farthest point (m)"),
                tr("A point that is farther than this from every road cannot join them."),
                5000,
                minValue=0,
            ),
            p.number(
                "NETWORK_TOLERANCE",
                tr("Roads: tolerance (m)"),
                tr("Gaps up to this wide are closed: from a line's end to a road, and between vertices of two roads."),
                0,
                minValue=0,
            ),
            p.flag(
                "JOIN_CROSSINGS",
                tr("Roads: join wherever lines cross"),
                tr("For lines that were drawn without junctions. Bridges become junctions too."),
                False,
            ),
        ),
    ]


class RoadLayer:
    """Asks the engine about one layer of roads. Coordinates are in the surface's CRS."""

    def __init__(self, reader: RoadReader, surface: Surface, engine: Engine, log: Log) -> None:
        self._reader = reader
        self._surface = surface
        self._engine = engine
        self._log = log
        self._roads = reader.roads(surface)

    def matrix(self, origins: Features, destinations: Features, allow_far: bool = False) -> np.ndarray:
        """(origins, destinations). A point that is far from every road is an error, or has no route if allowed."""
        answer = self._engine.ask(MatrixQuestion(self._roads, self._positions(origins), self._positions(destinations)))
        is_missing = np.isinf(answer.travel)
        is_missing[self._far(answer.origins)] = False
        is_missing[:, self._far(answer.destinations)] = False
        survey = Survey(int(is_missing.sum()), answer.origins, answer.destinations, answer.near_misses)
        self._review(origins, destinations, survey, allow_far)
        return np.asarray(answer.travel)

    def on_demand(self, origins: Features, destinations: Features, reverse: bool, allow_far: bool) -> AlongRoads:
        """With the errors and warnings of `matrix`, but no travel until a method asks for it."""
        places = (
            self._roads.reversed() if reverse else self._roads,
            self._positions(origins),
            self._positions(destinations),
        )
        self._review(origins, destinations, self._engine.ask(SurveyQuestion(*places)), allow_far)
        return AlongRoads(*places)

    def _review(self, origins: Features, destinations: Features, survey: Survey, allow_far: bool) -> None:
        for layer, joins in ((origins, survey.origins), (destinations, survey.destinations)):
            self._check_distances(layer, joins, allow_far)
            self._warn_of_pieces(layer, joins)
        if survey.without_route:
            self._log.warn(
                tr(
                    '{0:,} of {1:,} pairs have no route along "{2}", whose roads are in separate pieces or lead only '
                    "one way. If they should connect, {3} closes gaps, or tick {4}.",
                    survey.without_route,
                    len(origins) * len(destinations),
                    self._reader.layer.name,
                    self._reader.setting("NETWORK_TOLERANCE"),
                    self._reader.setting("JOIN_CROSSINGS"),
                )
            )
        self._warn_of_near_misses(survey.near_misses)

    def reach(self, origins: Features, centres: np.ndarray) -> Reach:
        """To pixels. One that is too far from a road is simply not reached."""
        question = ReachQuestion(self._roads, self._positions(origins), self._surface.positions(centres))
        answer: Reach = self._engine.ask(question)
        self._check_distances(origins, answer.origins, allow_far=False)
        self._warn_of_pieces(origins, answer.origins)
        if far := len(self._far(answer.destinations)):
            metres = figure(1000 * self._roads.max_snap)
            self._log.warn(
                tr(
                    "{0:,} of {1:,} pixels are more than {2} m from a road, and are not used.",
                    far,
                    len(centres),
                    metres,
                )
            )
        if diverted := int(answer.destinations.diverted.sum()):
            self._log.warn(
                tr(
                    "The road nearest to {0:,} of {1:,} pixels is a small piece that is disconnected from the rest. "
                    "Where it gives no route, the main network was joined instead.",
                    diverted,
                    len(centres),
                )
            )
        self._warn_of_near_misses(answer.near_misses)
        return answer

    def routes(self, starts: np.ndarray, ends: np.ndarray) -> Iterator[np.ndarray]:
        """The vertices of the way from each start to its end."""
        surface = self._surface
        answer = self._engine.ask(RoutesQuestion(self._roads, surface.positions(starts), surface.positions(ends)))
        xy = surface.along(self._reader.xy[answer.vertices], self._reader.xy[answer.vertices + 1], answer.shares)
        for start, end, nodes in zip(starts, ends, np.split(answer.nodes, answer.starts[1:-1]), strict=False):
            yield np.vstack([start, end] if (start == end).all() else [start, xy[nodes], end])

    def _positions(self, layer: Features) -> np.ndarray:
        return self._surface.positions(layer.xy(self._surface.crs))

    def _far(self, joins: Joins) -> np.ndarray:
        return np.flatnonzero(joins.distances > self._roads.max_snap + TIE)

    def _check_distances(self, layer: Features, joins: Joins, allow_far: bool) -> None:
        far = self._far(joins)
        if not len(far):
            return
        name = self._reader.layer.name
        limit = figure(1000 * self._roads.max_snap)
        if allow_far:
            self._log.warn(
                tr(
                    '{0:,} features of "{1}" are more than {2} m from every road of "{3}", and so have no route: '
                    "{4}. The limit is {5}.",
                    len(far),
                    layer.name,
                    limit,
                    name,
                    listed(layer.id_texts, far),
                    self._reader.setting("MAX_SNAP"),
                )
            )
            return
        raise InputError(
            tr(
                '{0} is {1:,.0f} m from the nearest road of "{2}", and at most {3} m is allowed.{4} Check '
                "its place, or raise {5}.",
                layer.label(far[0]),
                1000 * joins.distances[far[0]],
                name,
                limit,
                tr(" So are {0}.", listed(layer.id_texts, far[1:])) if len(far) > 1 else "",
                self._reader.setting("MAX_SNAP"),
            )
        )

    def _warn_of_pieces(self, layer: Features, joins: Joins) -> None:
        if joins.diverted.any():
            self._log.warn(
                tr(
                    'In "{0}", the road nearest to {1} is a small piece that is disconnected from the rest. Where it '
                    "gives no route, the main network was joined instead, in a straight line. To forbid that, lower "
                    "{2}.",
                    layer.name,
                    listed(layer.id_texts, np.flatnonzero(joins.diverted)),
                    self._reader.setting("MAX_SNAP"),
                )
            )
        if joins.marooned.any():
            self._log.warn(
                tr(
                    'In "{0}", the road nearest to {1} is on an island, and no trip leaves it. If there is a ferry or '
                    "a bridge, add its line to the roads.",
                    layer.name,
                    listed(layer.id_texts, np.flatnonzero(joins.marooned)),
                )
            )

    def _warn_of_near_misses(self, misses: NearMisses) -> None:
        if len(misses.gaps):
            decimetres = math.ceil(10_000 * (misses.gaps.max() - TIE / 2))  # Rounded up, so that it closes them all.
            self._log.warn(
                tr(
                    '{0:,} line ends of "{1}" are within {2} m of another road, but are not joined to it. The '
                    "nearest, of {3}, is {4:.2f} m away. If they should meet, set {6} to {5}.",
                    len(misses.gaps),
                    self._reader.layer.name,
                    figure(1000 * NEAR_MISS),
                    self._reader.label(misses.vertices[misses.gaps.argmin()]),
                    1000 * misses.gaps.min(),
                    figure(decimetres / 10),
                    self._reader.setting("NETWORK_TOLERANCE"),
                )
            )
