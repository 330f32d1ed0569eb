"""What OpenStreetMap's tags mean by car, on foot and by bicycle. `docs/travel.md` gives the speeds' sources."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ....solvers.travel.problem import BOTH_WAYS, FORWARD
from .directions import CLOSED, DIRECTIONS, plain
from .speeds import WALKING, minutes_of, speed_of
from .tags import Tags

FERRY = 5.0
"""The speed of a ferry that has no `duration`."""
CYCLING = 15.0
PUSHING = 4.0
MOTORWAYS = ("motorway", "motorway_link")
STREETS = (
    *("trunk", "trunk_link", "primary", "primary_link", "secondary", "secondary_link", "tertiary", "tertiary_link"),
    *("unclassified", "residential", "living_street", "service", "road"),
)
FOOTWAYS = ("footway", "pedestrian", "platform", "corridor", "elevator", "bridleway")
NO_ROADS = ("", "no", "construction", "proposed", "planned", "abandoned", "disused", "razed", "raceway")
"""No access tag opens these."""
GEOFABRIK_CLASSES = {"unknown": "road", **{f"track_grade{grade}": "track" for grade in range(1, 6)}}
BARRED = {"no", "private", "agricultural", "forestry", "emergency", "psv", "bus", "military", "use_sidepath"}
GRANTED = {"yes", "designated", "permissive", "official", "destination"}
"""The values of an access tag that close a road, and those that open one of a class that the mode does not use."""
AT_TIMES_ONE_WAY = "reversible"
"""Its direction changes for hours at a time, so it cannot be counted on."""


class Way(NamedTuple):
    """What a line is to a mode."""

    direction: int
    forward_speed: float = math.nan
    backward_speed: float = math.nan
    minutes: float = math.nan
    """For the whole line, where that is known. It overrides the speeds."""
    joinable: bool = False
    strange_direction: str = ""
    strange_speed: str = ""
    """A tag's value that was not understood."""


@dataclass(frozen=True)
class Mode:
    """A way of travelling. Speeds are in km/h."""

    speeds: Mapping[str, float]
    """By `highway`, for the classes that it uses."""
    granted_speed: float
    """On another class, where its own access tag lets it."""
    access_keys: tuple[str, ...]
    """From the most specific, which holds, to the most general."""
    oneway_keys: tuple[str, ...]
    is_motor: bool = False
    """Whether it may use a `motorroad`, and goes at the speed limit where there is one. Others only keep below it."""
    fastest_leg: float = math.inf
    """Between a point and its road."""

    def way(self, pairs: Tags) -> Way:
        """Judge a line by its tags."""
        tags = dict(pairs)
        classes = [GEOFABRIK_CLASSES.get(name, name) for name in re.findall(r"\w+", tags.get("highway", ""))]
        highway = next((name for name in classes if name in self.speeds), classes[0] if classes else "")
        is_ferry = tags.get("route") == "ferry"
        speed = self._class_speed(tags, highway, is_ferry)
        if math.isnan(speed):
            return Way(CLOSED)
        direction, strange_direction = self._direction(tags, highway)
        if is_ferry:
            return Way(direction, speed, speed, minutes_of(tags.get("duration", "")), False, strange_direction)
        limits = [tags.get(f"maxspeed:{side}", tags.get("maxspeed", "")) for side in ("forward", "backward")]
        forward, backward = (self._limited(speed, speed_of(limit)) for limit in limits)
        strange_speed = next((limit for limit in limits if self.is_motor and speed_of(limit) is None), "")
        return Way(direction, forward, backward, math.nan, highway not in MOTORWAYS, strange_direction, strange_speed)

    def _class_speed(self, tags: Mapping[str, str], highway: str, is_ferry: bool) -> float:
        """NaN where the mode may not use the line."""
        key = next((key for key in self.access_keys if key in tags), "")
        access = set(re.findall(r"\w+", tags.get(key, "")))
        if access and access <= BARRED:
            return math.nan
        if is_ferry:
            return FERRY
        if highway in NO_ROADS:
            return math.nan
        if "dismount" in access:
            return min(PUSHING, self.speeds.get(highway, PUSHING))
        is_granted = key != "access" and bool(access & GRANTED)
        if is_granted and (highway not in self.speeds or highway in FOOTWAYS):
            return self.granted_speed
        if tags.get("motorroad") == "yes" and not (self.is_motor or is_granted):
            return math.nan
        return self.speeds.get(highway, math.nan)

    def _limited(self, speed: float, limit: float | None) -> float:
        if limit is None or math.isnan(limit):
            return speed
        return limit if self.is_motor else min(speed, limit)

    def _direction(self, tags: Mapping[str, str], highway: str) -> tuple[int, str]:
        """With the value that was not understood, if any."""
        key = next((key for key in self.oneway_keys if key in tags), "")
        word = plain(tags.get(key, ""))
        if "bicycle" in self.access_keys and key != "oneway:bicycle":
            lanes = (tags.get(lane, "") for lane in ("cycleway", "cycleway:left", "cycleway:right"))
            if any(lane.startswith("opposite") for lane in lanes):
                return BOTH_WAYS, ""
        if word == AT_TIMES_ONE_WAY:
            return CLOSED, ""
        if word and word in DIRECTIONS:
            return DIRECTIONS[word], ""
        is_implied = highway in MOTORWAYS or tags.get("junction") in ("roundabout", "circular")
        return FORWARD if is_implied and "oneway" in self.oneway_keys else BOTH_WAYS, tags.get(key, "")


CAR = Mode(
    speeds={
        "motorway": 90,
        "motorway_link": 45,
        "trunk": 85,
        "trunk_link": 40,
        "primary": 65,
        "primary_link": 30,
        "secondary": 55,
        "secondary_link": 25,
        "tertiary": 40,
        "tertiary_link": 20,
        "unclassified": 25,
        "residential": 25,
        "service": 15,
        "living_street": 10,
        "road": 10,
    },
    granted_speed=10,
    access_keys=("motorcar", "motor_vehicle", "vehicle", "access"),
    oneway_keys=("oneway",),
    is_motor=True,
    fastest_leg=15,  # As on a service road.
)
FOOT = Mode(
    speeds=dict.fromkeys((*STREETS, *FOOTWAYS, "track", "path", "cycleway", "steps"), WALKING),
    granted_speed=WALKING,
    access_keys=("foot", "access"),
    oneway_keys=("oneway:foot",),
)
BICYCLE = Mode(
    speeds={
        **dict.fromkeys((*STREETS, "cycleway"), CYCLING),
        **dict.fromkeys(FOOTWAYS, PUSHING),
        "path": 13,
        "track": 12,
        "steps": 2,
    },
    granted_speed=CYCLING,
    access_keys=("bicycle", "vehicle", "access"),
    oneway_keys=("oneway:bicycle", "oneway"),
)
MODES = (None, CAR, FOOT, BICYCLE)
"""By `NETWORK_MODE`."""
