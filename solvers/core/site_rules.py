"""The rules on which sites may open that every family with candidates shares.

With y_j for whether site j is open, and T for today's sites, which are the current and the required ones:

    y_j = 1 where required,   y_j = 0 where barred,   Σ_{j ∉ T} y_j + Σ_{j ∈ T} (1 − y_j) ≤ max_changes
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .checks import Checks
from .errors import InputError, NoPlanError
from .language import tr
from .names import check_lengths, check_numbers

Flags = np.ndarray | bool | None
"""A yes or no for each site, or one for all. None is no."""


@dataclass(frozen=True)
class SiteRules:
    """Each array has a flag for each site."""

    required: np.ndarray
    barred: np.ndarray
    current: np.ndarray
    max_changes: int | None = None

    @classmethod
    def of(cls, count: int, required: Flags, barred: Flags, current: Flags, max_changes: int | None) -> "SiteRules":
        """From a problem's fields. Raises `InputError` where one has the wrong form."""
        given = {"required": required, "barred": barred, "current": current}
        flags = {name: value for name, value in given.items() if value is not None}
        check_lengths(count, tr("candidates"), **flags)
        for name, value in flags.items():
            if not np.isin(value, (0, 1)).all():
                raise InputError(tr("`{0}` needs a yes or a no for each candidate, and not their numbers.", name))
        if max_changes is not None:
            check_numbers(max_changes, tr("number of changes"))
            if max_changes % 1:
                raise InputError(tr("The number of changes is {0}. It must be a whole number.", max_changes))
        return cls.of_checked(count, required, barred, current, max_changes)

    @classmethod
    def of_checked(
        cls, count: int, required: Flags, barred: Flags, current: Flags, max_changes: int | None
    ) -> "SiteRules":
        """From fields that `of` has accepted. It is quick enough to be called for every plan."""

        def each(flags: Flags) -> np.ndarray:
            return np.full(count, False if flags is None else flags, bool)

        return cls(each(required), each(barred), each(current), None if max_changes is None else int(max_changes))

    @property
    def today(self) -> np.ndarray:
        """The sites from which changes are counted."""
        return np.asarray(self.current | self.required)

    @property
    def free(self) -> np.ndarray:
        """The sites that are neither required nor barred."""
        return np.asarray(~(self.required | self.barred))

    def changes(self, opened: np.ndarray) -> int:
        """The openings and closings that lead from today's sites to these."""
        return int(np.count_nonzero(opened != self.today))

    def allows(self, opened: np.ndarray) -> bool:
        """Whether these sites keep the rules."""
        within = self.max_changes is None or self.changes(opened) <= self.max_changes
        return bool(within and opened[self.required].all() and not opened[self.barred].any())

    def change_row(self) -> tuple[np.ndarray, int] | None:
        """The limit on changes as Σ coefficients × y ≤ most. None where it cannot bind."""
        if self.max_changes is None or self.max_changes >= self.free.sum() + (self.barred & self.today).sum():
            return None
        return np.where(self.today, -1.0, 1.0), self.max_changes - int(self.today.sum())

    def check(self, name_of: Callable[[int], str]) -> None:
        """Raise where the rules contradict each other. `name_of` names a site for the message."""
        for site in np.flatnonzero(self.required & self.barred).tolist():
            raise InputError(tr("{0} is both required and barred. Make it one or the other.", name_of(site)))
        closing = int(np.count_nonzero(self.barred & self.current))
        if self.max_changes is not None and closing > self.max_changes:
            cause = tr(
                "Sites that are open today and barred must close. There are {0:,}, and the limit on changes is {1:,}.",
                closing,
                self.max_changes,
            )
            raise NoPlanError(cause)

    def verify(self, opened: np.ndarray, checks: Checks) -> None:
        """The lines of a family's `verify` for barred sites and changes."""
        if self.barred.any():
            checks.that(not opened[self.barred].any(), tr("No barred site is open"))
        if self.max_changes is not None:
            checks.that(self.changes(opened) <= self.max_changes, tr("No more sites open or close than allowed"))

    def forcing(self, site: int, opened: bool) -> "SiteRules | None":
        """The rules that allow just those plans in which a free site is open, or closed. None where there are none."""
        chosen = np.arange(len(self.required)) == site
        if not opened:
            return replace(self, barred=self.barred | chosen)
        if self.max_changes is None or self.today[site]:
            return replace(self, required=self.required | chosen)
        # Once it is required the site counts as today's, so its opening is taken off the limit.
        if self.max_changes == 0:
            return None
        return replace(self, required=self.required | chosen, max_changes=self.max_changes - 1)

    def as_today(self) -> "SiteRules":
        """The rules that allow exactly today's sites."""
        return SiteRules(self.today, ~self.today, np.zeros(len(self.required), bool))
