"""From the layer of roads, and the parameters that describe it, to the engine's `Roads`."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem

from ...solvers.core.distance import kilometres
from ...solvers.core.errors import InputError, figure
from ...solvers.core.language import tr
from ...solvers.core.names import listed
from ...solvers.travel.problem import BOTH_WAYS, Roads
from ..framework.features import NO, YES, Features
from ..framework.inputs import Inputs
from ..gis.projection import is_in_degrees, reproject
from ..gis.roads.directions import CLOSED, plain, vocabulary
from ..gis.roads.modes import MODES, Mode
from ..gis.roads.speeds import speed_of
from ..gis.roads.surface import Surface
from ..gis.roads.tags import TagFields
from ..gis.tables.ids import id_text
from ..gis.tables.numbers import is_missing, to_number
from ..gis.vector.geometry import paths

USUAL_DEFAULT_SPEED = 50
"""The default of `DEFAULT_SPEED`. Any other value is the user's own choice, and so is used off the roads as it is."""
BRISK_SHARE = 0.9
"""Off the roads, nobody goes faster than on this share of their length. So one ferry does not hurry every walker."""
MINUTES_PER_HOUR = 60
EXCLUSIVE = (("DIRECTION_FIELD", "DIRECTION"), ("SPEED", "ROAD_COST"))
"""Pairs of parameters of which only one may be given."""


@dataclass
class Rules:
    """How each feature may be travelled."""

    directions: np.ndarray
    """(features,): as in `Roads`, or `CLOSED`."""
    speeds: np.ndarray
    """(features, 2): in km/h, forward and backward. NaN where none is known."""
    totals: np.ndarray
    """(features,): the travel along the whole feature, which overrides its speeds. NaN where none is given."""
    joinable: np.ndarray
    """(features,)."""


class RoadReader:
    """Reads the layer when it is made. `roads` measures it, once the surface has been chosen with its help."""

    def __init__(self, inputs: Inputs, crs: QgsCoordinateReferenceSystem) -> None:
        for one, other in EXCLUSIVE:
            if inputs.given(one) and inputs.given(other):
                raise InputError(tr("Both {0} and {1} are given. Clear one.", inputs.label(one), inputs.label(other)))
        self._inputs = inputs
        self._log = inputs.log
        self.mode = MODES[inputs.choice("NETWORK_MODE")]
        self.layer = Features(inputs, "NETWORK", tr("Road"), ids=False)
        self._rules = self._tagged_rules(self.mode) if self.mode else self._plain_rules()
        self._read_directions()
        self._read_joinable()
        self._read_lines(crs)
        self._read_speeds()
        self._read_costs()

    def setting(self, name: str) -> str:
        """How a message names one of the roads' parameters."""
        return self._inputs.label(name)

    @property
    def is_timed(self) -> bool:
        """Whether travel is in minutes."""
        return bool(self.mode or self._inputs.given("SPEED")) and not self._inputs.given("ROAD_COST")

    def label(self, vertex: int) -> str:
        """The name of a vertex's feature."""
        return self.layer.label(self._owners[self._lines[vertex]])

    def roads(self, surface: Surface) -> Roads:
        """The lines that may be travelled, with their paces."""
        inputs = self._inputs
        rules = self._rules
        positions = surface.positions(self.xy)
        steps = np.where(np.diff(self._lines) == 0, kilometres(positions[:-1], positions[1:]), 0)
        lengths = np.bincount(self._owners[self._lines[:-1]], steps, minlength=len(self.layer))
        paces = np.ones((len(self.layer), 2))
        access_pace = 0.0 if inputs.given("ROAD_COST") else 1.0
        if self.is_timed:
            paces = MINUTES_PER_HOUR / np.nan_to_num(rules.speeds, nan=inputs.number("DEFAULT_SPEED"))
            access_pace = MINUTES_PER_HOUR / self._leg_speed(lengths)
        has_total = ~np.isnan(rules.totals) & (lengths > 0)
        paces[has_total] = (rules.totals[has_total] / lengths[has_total])[:, None]
        return Roads(
            positions,
            self._lines,
            rules.directions[self._owners],
            paces[self._owners, 0],
            access_pace,
            max_snap=inputs.number("MAX_SNAP") / 1000,
            tolerance=inputs.number("NETWORK_TOLERANCE") / 1000,
            backward_paces=paces[self._owners, 1],
            joinable=rules.joinable[self._owners],
            join_crossings=inputs.flag("JOIN_CROSSINGS"),
            bows=surface.bows(self._drawn, self.layer.crs, positions, steps),
            is_extract=bool(self.mode),
        )

    def _plain_rules(self) -> Rules:
        layer = self.layer
        fields = TagFields(layer.fields.names())
        if fields.is_raw_extract:
            others = sum(not dict(tags).get("highway") for tags in fields.read(layer.rows))
            if others:
                self._log.warn(
                    tr(
                        '"{0}" looks like an OpenStreetMap extract, and {1:,} of its lines are no roads, but rivers, '
                        "railways or the like. All are travelled. Choose a mode in {2} to use only the roads.",
                        layer.name,
                        others,
                        self._inputs.label("NETWORK_MODE"),
                    )
                )
        count = len(layer)
        return Rules(
            np.full(count, BOTH_WAYS), np.full((count, 2), math.nan), np.full(count, math.nan), np.ones(count, bool)
        )

    def _tagged_rules(self, mode: Mode) -> Rules:
        layer = self.layer
        fields = TagFields(layer.fields.names())
        tagged = list(fields.read(layer.rows))
        ways = list(map(cache(mode.way), tagged))
        directions, forward, backward, minutes, joinable, strange_directions, strange_speeds = zip(*ways, strict=True)
        usable = len(layer) - directions.count(CLOSED)
        if not usable:
            raise InputError(
                tr(
                    'No line of "{0}" has a highway tag that {1} can use. Its fields are: {2}. For roads that are not '
                    "from OpenStreetMap, use the fields as given.",
                    layer.name,
                    self._inputs.label("NETWORK_MODE"),
                    ", ".join(layer.fields.names()),
                )
            )
        self._log.note(tr('By their tags, {0:,} of the {1:,} lines of "{2}" are used.', usable, len(layer), layer.name))
        if cut_short := fields.count_cut_short(layer.rows):
            self._log.warn(
                tr(
                    'The tags of {0:,} lines of "{1}" are cut short, as in a shapefile, so one-way streets and speeds '
                    "may be missed. Use the .osm.pbf file, or a GeoPackage.",
                    cut_short,
                    layer.name,
                )
            )
        if not self._direction_parameter:
            self._warn_of_directions(strange_directions)
            self._warn_of_true_and_false({value for tags in set(tagged) for key, value in tags if key == "oneway"})
        if any(strange_speeds) and not self._inputs.given("ROAD_COST"):
            text = tr(
                '{0:,} lines of "{1}" have a maxspeed that is not understood, and so is ignored: {2}.',
                *self._tally(strange_speeds),
            )
            self._log.warn(text)
        return Rules(
            np.array(directions),
            np.column_stack([forward, backward]).astype(float),
            np.array(minutes),
            np.array(joinable),
        )

    def _tally(self, words: Sequence[str]) -> tuple[int, str, str]:
        """How many are not empty, the layer's name, and the commonest."""
        counts = Counter(filter(None, words))
        return counts.total(), self.layer.name, listed([word for word, _ in counts.most_common()], range(len(counts)))

    @property
    def _direction_parameter(self) -> str:
        return next((name for name in ("DIRECTION_FIELD", "DIRECTION") if self._inputs.given(name)), "")

    def _read_directions(self) -> None:
        """A value that is given overrides the mode's direction, but opens no line that the mode may not use."""
        parameter = self._direction_parameter
        if not parameter:
            return
        layer = self.layer
        values = layer.evaluate(parameter) if parameter == "DIRECTION" else layer.column(self._inputs.text(parameter))
        words = list(map(id_text, values))
        distinct = set(words) - {""}
        known = vocabulary(distinct)
        directions = self._rules.directions
        is_usable = ~np.isnan(self._rules.speeds[:, 0]) if self.mode else np.ones(len(layer), bool)
        is_known = np.array([word in known for word in words])
        overridden = np.flatnonzero(is_known & is_usable)
        directions[overridden] = [known[words[row]] for row in overridden.tolist()]
        self._warn_of_directions([words[row] for row in np.flatnonzero(is_usable & ~is_known)])
        closed = [words[row] for row in np.flatnonzero(is_usable & is_known & (directions == CLOSED))]
        if closed:
            self._log.warn(tr('{0:,} lines of "{1}" are closed both ways, by the direction {2}.', *self._tally(closed)))
        self._warn_of_true_and_false(distinct)

    def _warn_of_true_and_false(self, words: set[str]) -> None:
        if set(map(plain, words)) == {"t", "f"}:
            self._log.warn(
                tr(
                    'In "{0}", the direction F is read as forward only, and T as backward only. If they mean false and '
                    "true, give DIRECTION as an expression such as: oneway = 'T'",
                    self.layer.name,
                )
            )

    def _warn_of_directions(self, strange: Sequence[str]) -> None:
        if any(strange):
            self._log.warn(
                tr(
                    '{0:,} lines of "{1}" have a direction that is not understood, and so is ignored: {2}. Give '
                    "DIRECTION as an expression that turns these into 1 (forward only), -1 (backward only) or 0 (both "
                    "ways).",
                    *self._tally(strange),
                )
            )

    def _read_joinable(self) -> None:
        """Only a no bars a road: an empty value does not."""
        if not self._inputs.given("JOINABLE"):
            return
        for row, value in enumerate(self.layer.evaluate("JOINABLE")):
            number = to_number(value)
            word = id_text(value).lower()
            if word in NO or number == 0:
                self._rules.joinable[row] = False
            elif math.isnan(number) and word not in YES and not is_missing(value):
                about = self._inputs.label("JOINABLE")
                raise InputError(tr('{0} has "{1}" for {2}. Use yes or no.', self.layer.label(row), value, about))

    def _read_lines(self, crs: QgsCoordinateReferenceSystem) -> None:
        layer = self.layer
        owners = []
        lines = []
        for row in np.flatnonzero(self._rules.directions != CLOSED).tolist():
            self._log.check_cancel()
            for path in paths(layer.geometries[row]):
                if len(path) > 1:
                    owners.append(row)
                    lines.append(path)
        if not lines:
            raise InputError(tr('"{0}" holds no lines.', layer.name))
        if layer.crs.isValid() != crs.isValid():
            self._log.warn(
                tr('Only one of "{0}" and the other layers has a CRS. They are taken to share it.', layer.name)
            )
        self._owners = np.array(owners)
        """(lines,): each one's feature."""
        self._lines = np.repeat(np.arange(len(lines)), [len(line) for line in lines])
        """(vertices,): each one's line."""
        self._is_used = np.bincount(self._owners, minlength=len(layer)) > 0
        self._drawn = np.concatenate(lines)
        if is_in_degrees(layer.crs) and (is_past_pole := np.abs(self._drawn[:, 1]) > 90).any():
            vertex = int(is_past_pole.argmax())
            fault = tr("the latitude {0:g}. Check the layer's CRS", self._drawn[vertex, 1])
            raise InputError(tr("{0} has {1}.", self.label(vertex), fault))
        self.xy = reproject(self._drawn, layer.crs, crs)
        """(vertices, 2), in the CRS of the other layers."""
        if (is_lost := ~np.isfinite(self.xy).all(axis=1)).any():
            vertex = int(is_lost.argmax())
            raise InputError(tr("{0} has no place in the CRS of the other layers.", self.label(vertex)))

    def _read_speeds(self) -> None:
        if not self._inputs.given("SPEED"):
            return
        values = self.layer.evaluate("SPEED")
        speeds = self.layer.parsed(values)
        for row in np.flatnonzero(self._is_used & ~((speeds >= 0) & (speeds < math.inf))).tolist():
            text = id_text(values[row])
            # To OpenStreetMap, none is no limit. With a capital it is Python's word for an empty cell.
            speed = math.nan if is_missing(values[row]) and text != "none" else speed_of(text)
            if speed is None:
                raise InputError(
                    tr(
                        '{0} has the speed "{1}". Give a number above 0, or a text such as 30 mph, or leave it empty '
                        "for the default. An expression in {2} can replace it.",
                        self.layer.label(row),
                        text,
                        self.setting("SPEED"),
                    )
                )
            speeds[row] = speed
        is_known = self._is_used & (speeds > 0)
        self._rules.speeds[is_known] = speeds[is_known, None]
        self._rules.totals[is_known] = math.nan
        unknown = np.flatnonzero(self._is_used & ~is_known)
        if len(unknown) and not self.mode:
            self._log.warn(
                tr(
                    '{0:,} of {1:,} lines of "{2}" have no known speed, and take {3} km/h from {5}. The first is {4}.',
                    len(unknown),
                    int(self._is_used.sum()),
                    self.layer.name,
                    figure(self._inputs.number("DEFAULT_SPEED")),
                    self.layer.label(unknown[0]),
                    self.setting("DEFAULT_SPEED"),
                )
            )

    def _read_costs(self) -> None:
        if self._inputs.given("ROAD_COST"):
            values = self.layer.evaluate("ROAD_COST")
            values = [value if is_used else 0 for value, is_used in zip(values, self._is_used.tolist(), strict=True)]
            self._rules.totals = self.layer.as_numbers(values, tr("road cost"), None, 0.0)

    def _leg_speed(self, lengths: np.ndarray) -> float:
        """Between a point and its road, and across a gap."""
        speed = self._inputs.number("DEFAULT_SPEED")
        speeds = self._rules.speeds.max(axis=1)
        known = np.flatnonzero(~np.isnan(speeds) & (lengths > 0))
        if speed == USUAL_DEFAULT_SPEED and len(known):
            known = known[np.argsort(speeds[known])]
            so_far = np.cumsum(lengths[known])
            brisk = speeds[known[np.searchsorted(so_far, BRISK_SHARE * so_far[-1])]]
            speed = min(speed, brisk, self.mode.fastest_leg if self.mode else math.inf)
        self._log.note(tr("Between a point and its road, travel is at {0} km/h.", figure(speed)))
        return float(speed)
