"""Finding a column by its name, as people and formats spell it."""

import difflib
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

SHAPEFILE_BYTES = 10
"""What a shapefile keeps of a column's name."""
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


def match(name: str, columns: Sequence[str], aliases: Sequence[str], typed: bool, shapefile: bool) -> Match | None:
    """The columns that are most like a name.

    A name that the user `typed` is taken more strictly than one of ours, whose possible meanings are known:
    population_2030 is not the column population, but centre_cost is the column centre_cos.
    """
    tests = [
        (Likeness.SAME, columns, str.strip),
        (Likeness.SAME, columns, lambda text: text.strip().casefold()),
        (Likeness.SAME, aliases, str.strip),
        (Likeness.SPELLING, columns, plain),
    ]
    if not typed:
        tests.append((Likeness.SPELLING, columns, _squeezed))
        tests.append((Likeness.UNIT, columns, lambda text: _UNIT.sub("", plain(text))))
    for likeness, candidates, key in tests:
        wanted = key(name)
        positions = [position for position, text in enumerate(candidates) if wanted and key(text) == wanted]
        if positions:
            return Match(positions, likeness)
    if typed and not shapefile:
        return None
    return _cut_match(name, columns)


def _cut_match(name: str, columns: Sequence[str]) -> Match | None:
    """Names that start alike become population, populati_1 and so on, and nothing tells which is which."""
    if len(name.encode()) <= SHAPEFILE_BYTES:
        return None
    start = plain(name.encode()[:SHAPEFILE_BYTES].decode(errors="ignore"))
    starts = (start, plain(name)[:SHAPEFILE_BYTES])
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
