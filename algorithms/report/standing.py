"""Where each candidate stands: against today's sites, and by its regret."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...solvers.core.language import tr
from ...solvers.core.questions import Answered
from ...solvers.core.site_rules import SiteRules

NEW, KEPT, CLOSED = "new", "kept", "closed"
"""The values of the field `change`."""
CHANGES: Mapping[object, str] = {NEW: tr("New"), KEPT: tr("Kept"), CLOSED: tr("Closed")}
ESSENTIAL, NEEDED, REPLACEABLE, REQUIRED, UNSETTLED = "essential", "needed", "replaceable", "required", "unsettled"
NEAR, WORSE, IMPOSSIBLE, BARRED, UNKNOWN = "near", "worse", "impossible", "barred", "unknown"
"""The values of the field `role`, for open sites and for closed ones."""
SLIGHT_SHARE_OF_A_SITE = 0.1
MOST_SLIGHT_PERCENT = 1.0
"""A regret is slight up to that share of the objective for each open site, and at most this percentage of it all."""


@dataclass(frozen=True)
class Standing:
    """Each array has an entry for each candidate."""

    names: Sequence[str]
    rules: SiteRules
    opened: np.ndarray
    result: Answered

    @property
    def has_today(self) -> bool:
        """Whether any site is open today."""
        return bool(self.rules.today.any())

    @property
    def changes(self) -> np.ndarray:
        """None for a site that is closed and stays so."""
        kinds = np.array([None, NEW, CLOSED, KEPT], object)
        return np.asarray(kinds[self.opened + 2 * self.rules.today.astype(int)])

    @property
    def regret(self) -> np.ndarray:
        """NaN where there is none, or none was asked for."""
        return self._or_unknown(self.result.regret)

    @property
    def regret_bound(self) -> np.ndarray:
        """Likewise."""
        return self._or_unknown(self.result.regret_bound)

    def _or_unknown(self, values: np.ndarray | None) -> np.ndarray:
        return np.full(len(self.opened), math.nan) if values is None else values

    @property
    def slight_percent(self) -> float:
        """The largest regret that is slight, in percent of the objective and to one digit."""
        percent = 100 * SLIGHT_SHARE_OF_A_SITE / max(1, int(self.opened.sum()))
        return float(f"{min(MOST_SLIGHT_PERCENT, percent):.1g}")

    @property
    def roles(self) -> np.ndarray:
        """A regret is called slight by its plan, and large by its bound, so that each is proven."""
        slight = self.slight_percent / 100 * abs(self.result.objective)
        cases = (
            (self.rules.required, REQUIRED, REQUIRED),
            (self.rules.barred, BARRED, BARRED),
            (np.isnan(self.regret_bound), ESSENTIAL, IMPOSSIBLE),
            (self.regret <= slight, REPLACEABLE, NEAR),
            (self.regret_bound > slight, NEEDED, WORSE),
        )
        roles = np.where(self.opened, UNSETTLED, UNKNOWN).astype(object)
        for holds, if_open, if_closed in reversed(cases):
            roles[holds] = np.where(self.opened[holds], if_open, if_closed).tolist()
        return roles

    def role_labels(self) -> dict[object, str]:
        """For a legend, with what stands out first."""
        slight = f"{self.slight_percent:g}%"
        return {
            ESSENTIAL: tr("Open: no plan does without it"),
            NEEDED: tr("Open: over {0} worse without it", slight),
            REPLACEABLE: tr("Open: can be replaced within {0}", slight),
            UNSETTLED: tr("Open: not settled in the time"),
            NEAR: tr("Not chosen: nearly as good, within {0}", slight),
            REQUIRED: tr("Required"),
            UNKNOWN: tr("Not chosen: not settled in the time"),
            WORSE: tr("Not chosen: over {0} worse", slight),
            IMPOSSIBLE: tr("Not chosen: no plan can open it"),
            BARRED: tr("Barred"),
        }
