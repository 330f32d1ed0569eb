"""From measured values to scores, by the user's table."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ...solvers.core.errors import InputError, figure
from ...solvers.core.language import tr
from ..framework.inputs import Inputs
from ..log import Log

BEST = 1
WORST = 100
MOST_LISTED = 10


class Scoring(IntEnum):
    """The options of `SCORING`."""

    LINES = 0
    STEPS = 1
    CLASSES = 2


@dataclass(frozen=True)
class Scale:
    """A table of scores. With no rows, it runs from the lowest value that it meets to the highest."""

    values: np.ndarray
    """(rows,), rising."""
    scores: np.ndarray
    """(rows,), with NaN where a row bars."""
    scoring: Scoring

    def apply(self, measured: np.ndarray, name: str, log: Log) -> np.ndarray:
        """Scores in single precision, with NaN where a cell is barred or has no data."""
        known = ~np.isnan(measured)
        values = measured[known]
        scores = np.full(measured.shape, np.nan, np.float32)
        if not len(self.values):
            scores[known] = BEST + (WORST - BEST) * (values.astype(float) - values.min()) / (float(np.ptp(values)) or 1)
            return scores
        # A cell of 0.1 in single precision is the table's 0.1.
        rows = self.values.astype(values.dtype)
        row = np.maximum(np.searchsorted(rows, values, side="right") - 1, 0)
        if self.scoring is Scoring.LINES:
            found = np.interp(values, rows, self.scores)
            for value, score in zip(rows, self.scores, strict=True):  # Beside a row that bars, a row itself holds.
                if not np.isnan(score):
                    found[values == value] = score
        else:
            found = self.scores[row]
        if self.scoring is Scoring.CLASSES and (unlisted := rows[row] != values).any():
            found[unlisted] = np.nan
            others = np.unique(values[unlisted])
            shown = ", ".join(map(figure, others[:MOST_LISTED].tolist())) + ", …" * (len(others) > MOST_LISTED)
            log.warn(tr('These values of "{0}" have no row of scores, so are barred: {1}.', name, shown))
        scores[known] = found
        return scores

    def in_words(self, measured: str) -> str:
        """For the report of a run that uses the scores. `measured` is the title of the values."""
        pairs = zip(self.values.tolist(), self.scores.tolist(), strict=True)
        rows = "; ".join(
            f"{figure(value)} → {tr('barred') if np.isnan(score) else figure(score)}" for value, score in pairs
        )
        if not rows:
            return tr("{0}, scored from 1 at its lowest to 100 at its highest.", measured)
        return {
            Scoring.LINES: tr("{0}, scored in straight lines through {1}.", measured, rows),
            Scoring.STEPS: tr("{0}, scored in steps that start at {1}.", measured, rows),
            Scoring.CLASSES: tr("{0}, scored by class: {1}. Other classes are barred.", measured, rows),
        }[self.scoring]


def read_scale(inputs: Inputs) -> Scale:
    """From `SCORES` and `SCORING`."""
    label = inputs.label("SCORES")
    scoring = Scoring(inputs.choice("SCORING"))
    table = np.reshape(inputs.matrix("SCORES"), (-1, 2))
    if scoring is not Scoring.LINES and not len(table):
        raise InputError(tr("{0} is empty. Steps and classes need a row for each.", label))
    for value, score in table.tolist():
        if not np.isfinite(value):
            raise InputError(tr("{0} has a row with no finite value. Only a score may be empty.", label))
        if score < BEST or score > WORST:
            raise InputError(
                tr(
                    "{0} gives the value {1} the score {2}. Scores run from 1 (best) to 100, and an empty one bars.",
                    label,
                    figure(value),
                    figure(score),
                )
            )
    table = table[np.argsort(table[:, 0], kind="stable")]
    # Straight lines may jump at a value, by giving it twice.
    allowed = 2 if scoring is Scoring.LINES else 1
    values, counts = np.unique(table[:, 0], return_counts=True)
    if (counts > allowed).any():
        raise InputError(
            tr("{0} has {1} rows for the value {2}. Keep one.", label, counts.max(), figure(values[counts.argmax()]))
        )
    return Scale(table[:, 0], table[:, 1], scoring)
