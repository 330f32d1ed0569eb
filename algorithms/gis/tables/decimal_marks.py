"""Whether 1.250 is a little over one or over a thousand.

Most numbers can be read in one way only, and are, whatever stands beside them. One with a single separator before its
last three digits is *ambiguous*. It is settled by its format and by *witnesses*: cells such as 2,5 that prove a mark,
in its own column, the coordinates or another column that is read as numbers. No other cell has a say. Where the signs
are weak it is read with a warning, and where they are absent or conflict it is not read at all.
"""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from .numbers import OTHER_MARK, readings, to_number

ENOUGH_WITNESSES = 2
"""One cell may be a slip of the hand. The format's own habit counts as one witness."""


@dataclass(frozen=True)
class Habit:
    """What a format says of the numbers in its text."""

    mark: str = "."
    """Its usual decimal mark, or nothing."""
    trusted: bool = True
    """Whether that mark needs no witness, as the point in a file with commas between its values."""
    numeric_cells: frozenset[str] = frozenset()
    """Texts that a spreadsheet stores as numbers, which are never in doubt."""


@dataclass(frozen=True)
class Convention:
    """What a table as a whole says of its decimal mark."""

    habit: Habit
    mark: str
    witnessed: bool
    """Whether enough witnesses agree on `mark`."""
    long_decimals: bool
    """Whether a witness has three decimals or more, so that 1.250 may be written to a fixed length."""

    @property
    def trusted(self) -> bool:
        return self.habit.trusted and self.mark == self.habit.mark


@dataclass(frozen=True)
class Column:
    """The numbers of a column."""

    numbers: np.ndarray
    """NaN where a cell is no number, or is ambiguous and could not be settled."""
    doubtful: list[int]
    """The rows that were settled on weak signs."""


def _marked(values: Iterable[object], habit: Habit) -> Counter[str]:
    """The texts that hold a point or a comma."""
    texts = (value for value in values if isinstance(value, str) and ("." in value or "," in value))
    return Counter(text for text in texts if text not in habit.numeric_cells)


def convention(habit: Habit, coordinates: Iterable[object], amounts: Iterable[object]) -> Convention:
    """From the cells of the coordinates, which have no thousands, or else from those of the other numbers."""
    witnesses = [(mark, text) for text in _marked(coordinates, habit) for mark in OTHER_MARK if mark in text]
    votes = Counter(mark for mark, _ in witnesses)
    if len(votes) == 1:
        votes[witnesses[0][0]] = ENOUGH_WITNESSES
    else:
        texts = _marked(amounts, habit)
        witnesses = [(next(iter(found)), text) for text in texts.elements() if len(found := readings(text)) == 1]
        votes = Counter(mark for mark, _ in witnesses if mark == habit.mark or not habit.trusted)
        if habit.mark in votes:
            votes[habit.mark] += 1
    long_decimals = any(re.search(rf"\{mark}\d{{3}}", text) for mark, text in witnesses)
    if len(votes) == 1 and max(votes.values()) >= ENOUGH_WITNESSES:
        return Convention(habit, next(iter(votes)), True, long_decimals)
    return Convention(habit, "." if habit.mark == "." else "", False, long_decimals)


def read_column(values: Sequence[object], table: Convention) -> Column:
    """The number in each cell of one column."""
    numbers = np.array([to_number(value) for value in values], float)
    unread = np.flatnonzero(np.isnan(numbers)).tolist()
    texts = _marked(values, table.habit)
    plain_points = table.trusted and not _marked((values[row] for row in unread), table.habit)
    if plain_points and any(len(readings(text)) == 1 for text in texts):
        texts.clear()  # The usual case, which spares a large column the slow look at each cell.

    found = {text: readings(text) for text in texts}
    known = {text: next(iter(ways.values())) for text, ways in found.items() if len(ways) == 1}
    doubtful: set[str] = set()
    for separator in OTHER_MARK:
        ambiguous = [text for text, ways in found.items() if len(ways) > 1 and separator in text]
        if ambiguous:
            mark, sure = _settle(separator, _Signs.of(values, texts, found, ambiguous), table)
            known |= {text: found[text].get(mark, math.nan) for text in ambiguous}
            doubtful.update(ambiguous if mark and not sure else ())

    doubtful_rows = []
    for row in range(len(values)) if known else unread:
        value = values[row]
        if not isinstance(value, str):
            continue
        if value in known:
            numbers[row] = known[value]
        elif math.isnan(numbers[row]):
            numbers[row] = next(iter(readings(value).values()), math.nan)
        if value in doubtful:
            doubtful_rows.append(row)
    return Column(numbers, doubtful_rows)


@dataclass(frozen=True)
class _Signs:
    """What a column says of those of its ambiguous cells that have one separator."""

    ambiguous: int
    witnesses: Counter[str]
    """How many cells prove each mark."""
    grouped: bool
    """Whether a cell such as 1.250,5 shows the separator between thousands."""
    padded: bool
    """Whether an ambiguous cell ends in 0, as thousands often do and decimals only at a fixed length."""
    whole: bool
    """Whether a cell such as 750 shows that decimals have no fixed length."""

    @staticmethod
    def of(
        values: Sequence[object], texts: Counter[str], found: dict[str, dict[str, float]], ambiguous: list[str]
    ) -> "_Signs":
        separator = "." if "." in ambiguous[0] else ","
        proven = {text: next(iter(ways)) for text, ways in found.items() if len(ways) == 1}
        return _Signs(
            ambiguous=sum(texts[text] for text in ambiguous),
            witnesses=Counter(proven[text] for text in texts.elements() if text in proven),
            grouped=any(mark != separator and separator in text for text, mark in proven.items()),
            padded=any(re.search(r"0\D*$", text) for text in ambiguous),
            whole=any(isinstance(value, str) and re.fullmatch(r"\s*-?[1-9]\d{0,2}\s*", value) for value in values),
        )


_UNSETTLED = ("", False)


def _settle(separator: str, column: _Signs, table: Convention) -> tuple[str, bool]:
    """The decimal mark with which to read a column's ambiguous cells, or nothing, and whether it is sure."""
    other = OTHER_MARK[separator]
    for_decimals = column.witnesses[separator]
    for_thousands = column.witnesses[other]
    usual = table.trusted and table.mark == separator

    if for_thousands and usual:
        return _UNSETTLED if column.grouped or column.padded else (separator, False)
    if for_thousands and for_decimals:
        return _UNSETTLED
    if for_thousands and column.grouped:
        return other, table.mark != separator
    if for_decimals and table.mark == other:
        return (separator, False) if for_decimals >= column.ambiguous else _UNSETTLED
    if for_decimals:
        return separator, table.mark == separator or for_decimals >= ENOUGH_WITNESSES
    if table.mark == other and table.witnessed:
        return other, False
    if for_thousands or table.mark != separator:
        return _UNSETTLED
    if usual:
        return separator, not (column.padded and (column.whole or not table.long_decimals))
    if separator == "." and column.padded and (column.whole or not table.long_decimals):
        return _UNSETTLED
    return separator, False
