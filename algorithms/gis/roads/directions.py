"""The words in which road layers say which way a line may be travelled."""

from ....solvers.travel.problem import BACKWARD, BOTH_WAYS, FORWARD

CLOSED = 2
"""Neither way."""

_WORDS = {
    FORWARD: "yes, y, true, 1, +1, f, ft, forward, forwards, in direction, with, one way, oneway, sí, si, sim, oui, ja",
    BACKWARD: "-1, reverse, reversed, t, tf, backward, backwards, in opposite direction, against",
    BOTH_WAYS: ", no, n, false, 0, b, both, both ways, both directions, two way, twoway, bidirectional, alternating, "
    "não, non, nein, na, n/a, nan, null, none",
    CLOSED: "closed",
}
DIRECTIONS = {word: direction for direction, words in _WORDS.items() for word in words.split(", ")}
FROM_TO_CODES = {"ft", "tf", "f", "t", "b"}
"""Among these codes, as ArcGIS and HERE write them, N is not "no" but "neither way"."""


def plain(word: str) -> str:
    """In the spelling of `DIRECTIONS`."""
    word = word.strip().lower().replace("−", "-").replace("_", " ").removesuffix(".0")
    return word[:1] + word[1:].replace("-", " ")


def vocabulary(words: set[str]) -> dict[str, int]:
    """The direction of each of a column's words that is understood."""
    spellings = set(map(plain, words))
    known = DIRECTIONS | {"n": CLOSED} if spellings & FROM_TO_CODES else DIRECTIONS
    return {word: known[plain(word)] for word in words if plain(word) in known}
