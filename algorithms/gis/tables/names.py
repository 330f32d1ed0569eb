"""Finding a column by its name, as people and formats spell it."""

import difflib
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, auto

from ..writing.formats import SHAPEFILE_NAME_BYTES

SIMILARITY = 0.8
"""The least ratio of `difflib` at which one name is suggested for another."""
_UNIT = re.compile(r"_?[(\[].*[)\]]$")


class Likeness(Enum):
    """How a column's name differs from the one that was asked for."""

    SAME = auto()
    """In letter case at most, or it is the column's alias."""
    SPELLING = auto()
    """In the signs between its words."""
    UNIT = auto()
    """It ends in brackets, as in "capacity (t)"."""
    CUT = auto()
    """It is the start that a shapefile keeps."""


@dataclass(frozen=True)
class Match:
    """The columns that a name could mean. It can be used only where there is one."""

    positions: list[int]
    likeness: Likeness


def plain(name: str) -> str:
    """In lower case, with an underscore between words. NumPy starts a header with #."""
    name = unicodedata.normalize("NFKC", name).casefold().lstrip("# ").strip()
    return re.sub(r"[\s_-]+", "_", name).replace("center", "centre")


def _squeezed(name: str) -> str:
    return re.sub(r"[_.]", "", plain(name))


def _folded(name: str) -> str:
    return name.strip().casefold()


def _without_unit(name: str) -> str:
    return _UNIT.sub("", plain(name))


class Names:
    """A table's column names, indexed by each way to compare them: a matrix may have thousands."""

    def __init__(self, columns: Sequence[str], aliases: Sequence[str], shapefile: bool) -> None:
        self._columns = columns
        self._shapefile = shapefile
        self._strict = [
            _Index(Likeness.SAME, columns, str.strip),
            _Index(Likeness.SAME, columns, _folded),
            _Index(Likeness.SAME, aliases, str.strip),
            _Index(Likeness.SPELLING, columns, plain),
        ]
        self._loose = [_Index(Likeness.SPELLING, columns, _squeezed), _Index(Likeness.UNIT, columns, _without_unit)]

    def match(self, name: str, typed: bool) -> Match | None:
        """The columns that are most like a name.

        A name that the user `typed` is taken more strictly than one of ours, whose possible meanings are known:
        population_2030 is not the column population, but centre_cost is the column centre_cos.
        """
        for index in self._strict if typed else self._strict + self._loose:
            if found := index.match(name):
                return found
        return _cut_match(name, self._columns) if self._shapefile or not typed else None


class _Index:
    def __init__(self, likeness: Likeness, names: Sequence[str], key: Callable[[str], str]) -> None:
        self._likeness = likeness
        self._key = key
        self._positions: dict[str, list[int]] = {}
        for position, name in enumerate(names):
            self._positions.setdefault(key(name), []).append(position)
        self._positions.pop("", None)

    def match(self, name: str) -> Match | None:
        positions = self._positions.get(self._key(name))
        return Match(positions, self._likeness) if positions else None


def _cut_match(name: str, columns: Sequence[str]) -> Match | None:
    """Names that start alike become population, populati_1 and so on, and nothing tells which is which."""
    if len(name.encode()) <= SHAPEFILE_NAME_BYTES:
        return None
    start = plain(name.encode()[:SHAPEFILE_NAME_BYTES].decode(errors="ignore"))
    starts = (start, plain(name)[:SHAPEFILE_NAME_BYTES])
    positions = [position for position, column in enumerate(columns) if plain(column) in starts]
    if not positions:
        return None
    numbered = re.compile(rf"{re.escape(start[:-2])}_?\d\d?|{re.escape(start[:-1])}\d")
    rivals = [
        position
        for position, column in enumerate(columns)
        if position not in positions and numbered.fullmatch(plain(column))
    ]
    return Match(positions + rivals, Likeness.CUT)


def resembling(name: str, columns: Sequence[str]) -> str:
    """The column that may have been meant by a name that matches none, or nothing."""
    by_plain = {plain(column): column for column in columns}
    wanted = plain(name)
    for close in difflib.get_close_matches(wanted, by_plain, 1, SIMILARITY):
        return by_plain[close]
    words = set(wanted.split("_"))
    for text, column in by_plain.items():
        theirs = set(re.findall(r"[^\W_]+", text))
        if theirs and theirs != {"id"} and (words <= theirs or theirs <= words):
            return column
    return ""
