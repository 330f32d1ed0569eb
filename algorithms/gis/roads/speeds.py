"""Speeds as OpenStreetMap writes them, such as `30 mph`, `walk`, `DE:urban` and `50;70`. All are given in km/h."""

import math
import re
from functools import lru_cache

MILE = 1.609344
NAUTICAL_MILE = 1.852
UNITS = {"": 1.0, "km/h": 1.0, "kmh": 1.0, "kph": 1.0, "km/hr": 1.0, "mph": MILE, "knots": NAUTICAL_MILE}
WALKING = 5.0
UNLIMITED = 140.0
WORDS = {"walk": WALKING, "none": UNLIMITED}
UNKNOWN = {"", "signals", "variable", "unknown", "unposted", "default", "implicit", "national", "fixme", "no", "?"}
"""These are proper values, which give no number."""

ZONES = {
    "urban": 50.0,
    "rural": 90.0,
    "trunk": 110.0,
    "motorway": 130.0,
    "living_street": 7.0,
    "walk": WALKING,
    "nsl_single": 60 * MILE,
    "nsl_dual": 70 * MILE,
}
"""The usual limit that a code such as `IT:rural` stands for. `docs/travel.md` gives the source."""
COUNTRY_ZONES: dict[str, dict[str, float]] = {
    "urban": {"by": 60, "ru": 60, "za": 60},
    "rural": {
        "at": 100,
        "be-vlg": 70,
        "ch": 80,
        "de": 100,
        "dk": 80,
        "fr": 80,
        "nl": 80,
        "no": 80,
        "pl": 100,
        "za": 100,
    },
    "trunk": {"at": 100, "ch": 100, "nl": 100, "pl": 120, "ro": 100},
    "motorway": {
        "be": 120,
        "by": 110,
        "ch": 120,
        "de": UNLIMITED,
        "gb": 70 * MILE,
        "no": 110,
        "pl": 140,
        "ru": 110,
        "uk": 70 * MILE,
    },
    "living_street": {"ru": 20},
}
"""The countries whose limit differs."""
MILE_COUNTRIES = ("gb", "uk", "us")

_NUMBER = re.compile(r"(\d+(?:[.,]\d{1,2})?|\d+\.\d+)\s*([a-z/]*)")
_CODE = re.compile(r"([a-z]{2}(?:-[a-z]+)?):([\w:]+)")
_NUMBERED_ZONE = re.compile(r"(?:zone|urban)?:?(\d+)")
_SEPARATORS = re.compile(r"[;|]|,\s+|(?<=['\"]),")
"""Between the limits of lanes or of times, and in the lists that OSMnx writes."""


@lru_cache(maxsize=4096)
def speed_of(text: str) -> float | None:
    """The lowest speed that a text names. NaN where it is unknown, as 0 says, and None where it is no speed."""
    speeds = []
    for part in _SEPARATORS.split(text.lower()):
        speed = _single_speed(part.strip(" []'\""))
        if speed is None:
            return None
        speeds.append(speed)
    return min((speed for speed in speeds if speed > 0), default=math.nan)


def _single_speed(text: str) -> float | None:
    if (number := _NUMBER.fullmatch(text)) and number[2] in UNITS:
        return float(number[1].replace(",", ".")) * UNITS[number[2]]
    if code := _CODE.fullmatch(text):
        country, zone = code.groups()
        if numbered := _NUMBERED_ZONE.fullmatch(zone):
            return float(numbered[1]) * (MILE if country[:2] in MILE_COUNTRIES else 1)
        return COUNTRY_ZONES.get(zone, {}).get(country, ZONES.get(zone, math.nan))
    return math.nan if text in UNKNOWN else WORDS.get(text, ZONES.get(text))


def minutes_of(duration: str) -> float:
    """A `duration` tag, which is mm, hh:mm or hh:mm:ss, or as in PT1H30M. NaN where it is none of these."""
    if re.fullmatch(r"\d+(\.\d+)?", duration):
        return float(duration)
    found = re.fullmatch(r"(\d+):(\d+)(?::(\d+))?", duration) or re.fullmatch(
        r"pt(?=\d)(?:(\d+)h)?(?:(\d+)m)?(?:(\d+)s)?", duration.lower()
    )
    if not found:
        return math.nan
    hours, minutes, seconds = map(int, found.groups("0"))
    return 60 * hours + minutes + seconds / 60
