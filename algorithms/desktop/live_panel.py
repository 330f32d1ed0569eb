"""The panel of a running solve: the best plan, the bound and the gap, and a button that ends the search early."""

import math

from qgis.PyQt.QtCore import Qt, QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QGridLayout, QHBoxLayout, QLabel, QPushButton, QSizePolicy, QVBoxLayout, QWidget

from ...solvers.core.errors import figure, percent
from ...solvers.core.language import tr
from ..engine.live import LiveSolve, Standing
from .gap_chart import BEST_COLOUR, BOUND_COLOUR, GapChart

REFRESH_MILLISECONDS = 250
UNKNOWN = "–"


class LivePanel(QWidget):
    """It shows one solve at a time, and keeps its last state."""

    ended = pyqtSignal()

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._solve: LiveSolve | None = None
        self._timer = QTimer(self, interval=REFRESH_MILLISECONDS)
        self._timer.timeout.connect(self._refresh)
        self._chart = GapChart()
        self._state = QLabel(wordWrap=True)
        self._state.setTextFormat(Qt.TextFormat.PlainText)
        self._stop = QPushButton(tr("Stop and keep the best plan"), objectName="allocus_stop", autoDefault=False)
        self._stop.setToolTip(
            tr("Ends the search, and writes the best plan so far with its gap. Cancel writes nothing.")
        )
        self._stop.clicked.connect(self._ask_to_stop)
        figures = QGridLayout()
        headings = (
            (tr("Best plan"), tr("The objective of the best plan found so far."), BEST_COLOUR),
            (tr("Bound"), tr("It is proven that no plan is better than this."), BOUND_COLOUR),
            (tr("Gap"), tr("The best plan is at most this far from the optimum."), ""),
            (tr("Time"), tr("The progress bar shows the share of the time limit that is used."), ""),
        )
        self._figures = [QLabel(toolTip=meaning, styleSheet="font-weight: bold") for _, meaning, _ in headings]
        for column, (heading, meaning, colour) in enumerate(headings):
            key = f'<span style="color: {colour}">■</span> ' if colour else ""
            figures.addWidget(QLabel(key + heading, toolTip=meaning), 0, column)
            figures.addWidget(self._figures[column], 1, column)
        foot = QHBoxLayout()
        foot.addWidget(self._state, 1)
        foot.addWidget(self._stop)
        layout = QVBoxLayout(self)
        layout.addLayout(figures)
        layout.addWidget(self._chart)
        layout.addLayout(foot)
        layout.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)

    @property
    def is_busy(self) -> bool:
        """Whether its solve is still running."""
        return self._solve is not None and not self._solve.is_over

    def follow(self, solve: LiveSolve) -> None:
        """In place of any earlier one."""
        self._solve = solve
        self._timer.start()
        self.show()
        self._refresh()

    def _ask_to_stop(self) -> None:
        if self._solve:
            self._solve.stop_wanted = True
            self._refresh()

    def _refresh(self) -> None:
        solve = self._solve
        if solve is None:
            return
        is_over = solve.is_over
        history = list(solve.history)
        now = history[-1] if history else Standing(0, math.inf, math.inf)
        texts = (
            figure(now.best) if math.isfinite(now.best) else UNKNOWN,
            figure(now.bound) if math.isfinite(now.bound) else UNKNOWN,
            percent(now.gap) if math.isfinite(now.gap) else UNKNOWN,
            tr("{0} of {1} s", figure(round(solve.seconds, 1 if solve.seconds < 1 else 0)), figure(solve.time_limit)),
        )
        for label, text in zip(self._figures, texts, strict=True):
            label.setText(text)
        self._chart.draw(history, solve.seconds)
        self._state.setText(_state(solve))
        self._stop.setEnabled(not (is_over or solve.stop_wanted))
        if is_over:
            self._timer.stop()
            self.ended.emit()


def _state(solve: LiveSolve) -> str:
    if solve.is_over:
        return tr("The search was stopped.") if solve.stop_wanted else tr("The search has ended.")
    if solve.stop_wanted:
        return tr("Stopping…")
    return solve.message or tr("It ends at a gap of {0}%, or at the time limit.", figure(solve.target_gap))
