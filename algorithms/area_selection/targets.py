"""The table that gives features their own targets and weights."""

import math

import numpy as np

from ...solvers.core.errors import InputError, figure
from ...solvers.core.language import tr
from ..framework.inputs import Inputs
from ..framework.table_input import Column, TableInput
from ..framework.tables import Table, quoted
from ..gis.tables.ids import id_text
from ..gis.tables.names import plain
from .study import Study

TARGETS = TableInput(
    "TARGETS",
    tr("Targets by feature"),
    tr("A row for each feature that has its own target or weight. The others keep the common target."),
    (
        Column("feature", tr("Feature"), tr("The name of its field, raster or band, or its Marxan name or id."), True),
        Column("target", tr("Amount"), tr("The amount to hold, in the feature's own unit.")),
        Column("percent", tr("Percentage"), tr("The share of the feature's total to hold, in place of an amount.")),
        Column("weight", tr("Weight"), tr("Within a budget, what it counts to hold none of it. The default is 1.")),
        Column("label", tr("Name in the report"), tr("What the report calls it, in place of its own name.")),
    ),
    optional=True,
)


def read_targets(inputs: Inputs, study: Study, totals: np.ndarray) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Each feature's target, its weight, and its name in the report."""
    targets = study.problem.targets.copy() if study.is_marxan else totals * inputs.number("TARGET") / 100
    if study.is_marxan and not (
        inputs.is_untouched("TARGET") or np.allclose(targets, totals * inputs.number("TARGET") / 100)
    ):
        inputs.log.warn(
            tr(
                "{0} is not used: the Marxan project has targets. {1} overrides them.",
                inputs.label("TARGET"),
                inputs.label("TARGETS"),
            )
        )
    weights = np.ones(len(totals))
    labels = list(study.problem.feature_names)
    if not TARGETS.given(inputs):
        return targets, weights, labels
    table = TARGETS.read(inputs)
    if all(table.find(name) is None for name in ("target", "percent", "weight", "label")):
        raise table.missing_columns(["target"])
    features = _features(table, study)
    amounts = table.numbers("target", math.nan)
    percents = table.numbers("percent", math.nan, percent=True)
    for row in np.flatnonzero(~np.isnan(amounts + percents))[:1].tolist():
        raise InputError(tr("{0} has both an amount and a percentage. Keep one.", table.label(row)))
    for row in np.flatnonzero(percents > 100)[:1].tolist():
        raise InputError(
            tr("{0} has the percentage {1}. It must be at most 100.", table.label(row), figure(percents[row]))
        )
    if (percents > 0).any() and not (percents >= 1).any():
        inputs.log.warn(tr('Every percentage in "{0}" is below 1. Write 30 for 30%, and not 0.3.', table.name))
    given = np.where(np.isnan(amounts), totals[features] * percents / 100, amounts)
    targets[features] = np.where(np.isnan(given), targets[features], given)
    weights[features] = np.nan_to_num(table.numbers("weight", math.nan), nan=1.0)
    for feature, label in zip(features, table.column("label", optional=True), strict=True):
        labels[feature] = id_text(label) or labels[feature]
    return targets, weights, labels


def _features(table: Table, study: Study) -> list[int]:
    """The feature of each row: by its exact name, or else by one that only it has in any letter case."""
    names = study.problem.feature_names
    alike: dict[str, set[int]] = {}
    for spellings in (names, study.other_names):
        for feature, name in enumerate(spellings):
            alike.setdefault(plain(name), set()).add(feature)
    features: list[int] = []
    for row, name in enumerate(map(id_text, table.column("feature"))):
        found = {names.index(name)} if name in names else alike.get(plain(name), set())
        if len(found) != 1 or not name:
            raise InputError(
                tr('{0} names the feature "{1}". The features are {2}.', table.label(row), name, quoted(names))
            )
        if found <= set(features):
            raise InputError(tr('{0} names the feature "{1}" a second time.', table.label(row), name))
        features += found
    return features
