"""The live panel's chart: the best plan and the bound over time, with the gap shaded between them."""

import math
from collections.abc import Sequence

from qgis.PyQt.QtCore import QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPaintEvent, QPen, QPolygonF
from qgis.PyQt.QtWidgets import QWidget

from ...solvers.core.errors import figure
from ..engine.live import Standing
from ..gis.styles import colour

BEST_COLOUR = colour(0)
BOUND_COLOUR = colour(1)
GAP_COLOUR = "#30808080"
HEIGHT_IN_LINES = 7
FIRST_SECONDS = 1.0
WIDEST_GAP_SHOWN = 20
"""Times the present one. Earlier values may lie off the chart, since they would flatten all later ones."""
LATEST_START = 0.95
"""Of the time so far. A course that starts later would be a speck at the edge."""
MARGIN_SHARE = 0.08
PADDING = 4
"""Pixels."""


def value_range(history: Sequence[Standing]) -> tuple[float, float] | None:
    """The lowest and the highest value to show, where there is any."""
    gaps = [one.gap for one in history if 0 < one.gap < math.inf]
    shown = [one for one in history if not gaps or one.gap <= WIDEST_GAP_SHOWN * gaps[-1]]
    values = [value for one in shown for value in (one.best, one.bound) if math.isfinite(value)]
    return (min(values), max(values)) if values else None


class GapChart(QWidget):
    """Its time axis runs from 0 to now."""

    def __init__(self) -> None:
        super().__init__()
        self._history: Sequence[Standing] = ()
        self._seconds = 0.0
        self.setFixedHeight(HEIGHT_IN_LINES * self.fontMetrics().height())

    def draw(self, history: Sequence[Standing], seconds: float) -> None:
        """It is hidden until there is a course to draw. A study of many plans ends with its first value."""
        self._history = history
        self._seconds = seconds
        has_course = value_range(history) is not None and history[0].seconds < LATEST_START * seconds
        self.setVisible(seconds >= FIRST_SECONDS and has_course)
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        ends = value_range(self._history)
        if ends is None:
            return
        painter = QPainter(self)
        try:
            self._paint(painter, *ends)
        finally:
            painter.end()

    def _paint(self, painter: QPainter, low: float, high: float) -> None:
        line = self.fontMetrics().height()
        left = max(self.fontMetrics().horizontalAdvance(figure(end)) for end in (low, high)) + 2 * PADDING
        plot = QRectF(left, 0, self.width() - left, self.height() - line)
        margin = MARGIN_SHARE * (high - low) or 1.0

        def height(value: float) -> float:
            share = (value - low + margin) / (high - low + 2 * margin)
            return float(plot.bottom() - plot.height() * min(max(share, -1), 2))

        def steps(history: Sequence[Standing], name: str) -> list[QPointF]:
            times = [*(one.seconds for one in history), self._seconds]
            return [
                QPointF(plot.left() + plot.width() * time / (self._seconds or 1), height(getattr(one, name)))
                for index, one in enumerate(history)
                if math.isfinite(getattr(one, name))
                for time in times[index : index + 2]
            ]

        painter.fillRect(plot, self.palette().base())
        right = Qt.AlignmentFlag.AlignRight
        for end in {low, high}:
            painter.drawText(QRectF(0, max(height(end) - line / 2, 0), left - PADDING, line), right, figure(end))
        below = QRectF(plot.left(), plot.bottom(), plot.width(), line)
        painter.drawText(below, Qt.AlignmentFlag.AlignLeft, "0")
        painter.drawText(below, right, f"{self._seconds:.{int(self._seconds < 10)}f} s")
        painter.setClipRect(plot)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        both = [one for one in self._history if math.isfinite(one.best - one.bound)]
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(GAP_COLOUR))
        painter.drawPolygon(QPolygonF([*steps(both, "best"), *reversed(steps(both, "bound"))]))
        for name, hue in (("bound", BOUND_COLOUR), ("best", BEST_COLOUR)):
            painter.setPen(QPen(QColor(hue), 2))
            painter.drawPolyline(QPolygonF(steps(self._history, name)))
