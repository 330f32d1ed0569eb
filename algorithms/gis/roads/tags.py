"""OpenStreetMap's tags, from a layer's fields and from the one field into which GDAL packs the rest."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from ..tables.ids import id_text
from ..writing.formats import SHAPEFILE_NAME_BYTES, SHAPEFILE_TEXT_BYTES

KEYS = (
    *("highway", "route", "duration", "junction", "motorroad"),
    *("oneway", "oneway:foot", "oneway:bicycle", "cycleway", "cycleway:left", "cycleway:right"),
    *("maxspeed", "maxspeed:forward", "maxspeed:backward"),
    *("access", "vehicle", "motor_vehicle", "motorcar", "foot", "bicycle"),
)
"""Those that the modes read."""
PACKED_FIELDS = ("other_tags", "all_tags", "tags")
"""They hold `"key"=>"value"` pairs, or JSON."""
LONGEST_LETTER = 4
"""In bytes of UTF-8. A text is cut between letters, so it may end a little short of a shapefile's limit."""
ABSENT = ("", "nan", "null", "na")
_PAIR = re.compile(rf'"({"|".join(KEYS)})"\s*(?:=>|:)\s*"([^"]*)"')

Tags = tuple[tuple[str, str], ...]
"""Keys and values, in lower case. Unlike a dictionary it can be a key, so that equal roads are judged once."""


class TagFields:
    """Where a layer keeps its tags."""

    def __init__(self, names: Sequence[str]) -> None:
        positions = {name.lower().replace(":", "_"): position for position, name in enumerate(names)}
        self._packed = [positions[name] for name in PACKED_FIELDS if name in positions]
        self._own: dict[str, int] = {}
        for key in KEYS:
            name = key.replace(":", "_")
            spellings = [name, name[:SHAPEFILE_NAME_BYTES]]
            if key == "highway":
                spellings.append("fclass")  # Geofabrik's name for it.
            if found := [positions[spelling] for spelling in spellings if spelling in positions]:
                self._own[key] = found[0]

    @property
    def is_raw_extract(self) -> bool:
        """Whether the layer is laid out as GDAL reads an extract, with rivers and railways among its lines."""
        return bool(self._packed) and "highway" in self._own

    def read(self, rows: Sequence[Sequence[Any]]) -> Iterator[Tags]:
        """Each row's tags. A field of its own comes after a packed tag, and so overrides it."""
        for row in rows:
            pairs = [pair for text in self._texts(row) for pair in _PAIR.findall(text.lower())]
            for key, position in self._own.items():
                if (value := id_text(row[position])) and value != "None" and value.lower() not in ABSENT:
                    pairs.append((key, value.lower()))
            yield tuple(pairs)

    def count_cut_short(self, rows: Sequence[Sequence[Any]]) -> int:
        """The rows whose packed tags a shapefile has cut off."""
        return sum(any(map(_is_cut_short, self._texts(row))) for row in rows) if self._packed else 0

    def _texts(self, row: Sequence[Any]) -> Iterator[str]:
        for position in self._packed:
            value = row[position]
            if isinstance(value, dict):  # QGIS unpacks a field of the type JSON or hstore.
                yield ",".join(f'"{key}"=>"{tag}"' for key, tag in value.items())
            elif isinstance(value, str):
                yield value


def _is_cut_short(packed: str) -> bool:
    return 0 <= SHAPEFILE_TEXT_BYTES - len(packed.encode()) < LONGEST_LETTER and packed[-1] not in '"}'
