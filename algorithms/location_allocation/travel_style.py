"""Demand in colours by the length of its trip."""

import itertools
import math

import numpy as np
from qgis import core
from qgis.PyQt.QtGui import QColor

from ...solvers.core.errors import figure
from ...solvers.core.language import tr
from ..gis import styles
from ..gis.layers import Style

HUES = ("#f2d64b", "#7ad151", "#22a884", "#2a788e", "#414487", "#440154")
"""From near to far. They are after viridis, which reads in grey and for colour-blind readers."""
USUAL_PERCENTILE = 95
"""The classes span the trips up to this one, and the last holds the rest."""
ROUND_FACTORS = (1, 2, 2.5, 5, 10)


def round_above(value: float) -> float:
    """The least round number that is no smaller, such as 0.25 or 500. It is 1 where the value is not above 0."""
    if not 0 < value < math.inf:
        return 1.0
    power = 10.0 ** math.floor(math.log10(value))
    return float(f"{next((power * factor for factor in ROUND_FACTORS if power * factor >= value), 10 * power):.3g}")


def by_travel(trips: np.ndarray, unit: str, size: float, left_out: str) -> Style:
    """For any kind of geometry with the field `travel`. Where that is empty the feature is grey, and `left_out`."""
    known = trips[np.isfinite(trips)]
    step = round_above(float(np.percentile(known, USUAL_PERCENTILE)) / len(HUES) if len(known) else 0)
    count = int(np.clip(math.ceil(known.max(initial=0) / step), 1, len(HUES)))
    rules: list[tuple[str, str]] = []
    for low, high in itertools.pairwise(step * number for number in range(count + 1)):
        above = f'"travel" > {low!r}' if low else '"travel" >= 0'
        if len(rules) + 1 == count and known.max(initial=0) > high:
            rules.append((above, tr("Over {0}", f"{figure(low)} {unit}".strip())))
        else:
            rules.append(
                (f'{above} AND "travel" <= {high!r}', tr("{0} to {1}", figure(low), f"{figure(high)} {unit}".strip()))
            )
    hues = [HUES[place] for place in np.linspace(0, len(HUES) - 1, count).round().astype(int)]
    if len(known) < len(trips):
        rules.append(('"travel" IS NULL', left_out))
        hues.append(styles.OTHERS)

    def style(layer: core.QgsVectorLayer) -> None:
        root = core.QgsRuleBasedRenderer.Rule(None)
        for (test, label), hue in zip(rules, hues, strict=True):
            symbol = core.QgsSymbol.defaultSymbol(layer.geometryType())
            if isinstance(symbol, core.QgsLineSymbol):
                symbol.setColor(QColor(hue))
            else:
                symbol = (
                    styles.fill(hue, 0.7, 0.1) if isinstance(symbol, core.QgsFillSymbol) else styles.marker(hue, size)
                )
            root.appendChild(core.QgsRuleBasedRenderer.Rule(symbol, filterExp=test, label=label))
        layer.setRenderer(core.QgsRuleBasedRenderer(root))

    return style
