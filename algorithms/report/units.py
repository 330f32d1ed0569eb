"""Numbers as a client reads them: rounded, and in the units that the user named."""

import math
import unicodedata
from dataclasses import dataclass

from ...solvers.core.errors import figure
from ...solvers.core.language import grouped, tr

CURRENCY_SIGN = "Sc"
"""In Unicode's categories."""


def rounded(value: float) -> str:
    """Three significant digits, or all the whole ones."""
    if not math.isfinite(value):
        return "–"
    return figure(round(value) if 1000 <= abs(value) < 1e15 else float(f"{value:.3g}"))


def last_digit(value: float) -> float:
    """The place of the last digit that `rounded` shows, such as 0.01 for 3.14."""
    return min(1.0, 10.0 ** (math.floor(math.log10(abs(value))) - 2)) if value else 1.0


def share(part: float, whole: float = 1.0) -> str:
    """As a percentage, with the decimals that keep some from reading as none, and nearly all as all."""
    percentage = 100 * part / whole if whole else 0.0
    if not math.isfinite(percentage):
        return "–"
    margin = round(min(abs(percentage), abs(100 - percentage)), 7)
    if margin == 0 or margin >= 1:
        return f"{grouped(round(percentage))}%"
    if margin >= 0.1:
        return f"{percentage:.1f}%"
    return "<0.1%" if abs(percentage) < 1 else "99.9%" if percentage < 100 else "100%"


def spelled(count: int) -> str:
    """A word from two to ten, and otherwise digits."""
    words = (tr("two"), tr("three"), tr("four"), tr("five"), tr("six"), tr("seven"), tr("eight"), tr("nine"), tr("ten"))
    return words[count - 2] if 2 <= count <= 10 else grouped(count)


def measured(value: float, unit: str) -> str:
    """The unit may be empty."""
    return f"{rounded(value)} {unit}".strip()


def titled(heading: str, unit: str) -> str:
    """The heading of a column or a chart, with its unit if it has one."""
    return f"{heading} ({unit})" if unit else heading


@dataclass(frozen=True)
class Units:
    """The names that the user gave. Any may be empty."""

    currency: str = ""
    amount_unit: str = ""
    """What is served or carried, such as `people` or `t`."""
    travel_unit: str = ""
    """That of a travel table or of the roads' cost."""
    site_name: str = ""
    """In the plural, such as `clinics`."""

    def money(self, value: float) -> str:
        """A sign such as € or R$ stands before the number, and a word or a code after it."""
        size = rounded(abs(value)) if abs(value) >= 100 or abs(value) < 1 or not self.currency else f"{abs(value):.2f}"
        sign = "-" if value < 0 else ""
        if self.currency and unicodedata.category(self.currency[-1]) == CURRENCY_SIGN:
            return f"{sign}{self.currency}{size}"
        return f"{sign}{size} {self.currency}".strip()

    def amount(self, value: float, otherwise: str = "") -> str:
        """In the user's unit, or else in the one given."""
        return measured(value, self.amount_unit or otherwise)

    def travel_name(self, known: str) -> str:
        """`known` is `Travel.unit`. The user's name only stands in for a unit that cannot be known."""
        return known if known in ("km", tr("minutes")) else self.travel_unit

    def travel(self, value: float, known: str) -> str:
        """In the unit of `travel_name`."""
        return measured(value, self.travel_name(known))

    @property
    def open_sites(self) -> str:
        """A heading for them."""
        return tr("Open {0}", self.site_name) if self.site_name else tr("Open sites")

    def sites(self, count: int, one: str = "", many: str = "") -> str:
        """Such as "six clinics". `one` is the whole phrase for a single site, and `many` the family's own plural."""
        if count == 1:
            return one or tr("one site")
        return f"{spelled(count)} {self.site_name or many or tr('sites')}"
