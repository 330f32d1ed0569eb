"""Charts as inline SVG. QGIS does not always come with a plotting library."""

import itertools
import math
from collections.abc import Callable, Sequence
from html import escape

import numpy as np

from ...solvers.core.errors import figure
from ...solvers.core.language import grouped, tr
from ...solvers.core.tolerances import ROUNDING
from ..gis.styles import colour
from .units import rounded

WIDTH, HEIGHT = 840, 260
LEFT, RIGHT, TOP, BOTTOM = 110, 30, 26, 44
LONGEST_LABEL = 28
MOST_BARS = 30
BAR_START = 230
BAR_ROW = 22
LONGEST_BAR = 460
NEAR_SHARE = 0.25
NEAR_GAPS = 4
"""The convergence chart shows values within this share of the final plan, or this many final gaps if that is more."""
FIRST_MOMENTS = 0.02
"""The share of the time whose values would flatten all that came later."""


def svg(height: float, parts: Sequence[str]) -> str:
    return f'<svg viewBox="0 0 {WIDTH} {height:.0f}" role="img">{"".join(parts)}</svg>'


def text(x: float, y: float, words: object, anchor: str = "start") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(str(words))}</text>'


def box(x: float, y: float, width: float, height: float, hue: str) -> str:
    return f'<rect x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}" fill="{hue}"/>'


def shortened(label: str) -> str:
    """To fit at the left of a chart. It keeps both ends, since names often differ only at one."""
    half = LONGEST_LABEL // 2
    return label if len(label) <= LONGEST_LABEL else f"{label[:half]}…{label[1 - half :]}"


def bars(
    labels: Sequence[object],
    values: Sequence[float] | np.ndarray,
    show: Callable[[float], str] = rounded,
    hues: Sequence[str] = (),
) -> str:
    """Horizontal bars in the order given, or the largest where there are many. `show` writes each one's value."""
    known = np.isfinite(np.asarray(values, float))
    sizes = np.where(known, np.asarray(values, float), 0)
    shown = np.argsort(-np.abs(sizes), kind="stable")[:MOST_BARS] if len(sizes) > MOST_BARS else range(len(sizes))
    low = sizes.min(initial=0)
    scale = LONGEST_BAR / (sizes.max(initial=0) - low or 1)
    parts = []
    for row, index in enumerate(shown):
        size = float(sizes[index])
        start = BAR_START + (min(size, 0) - low) * scale
        top = BAR_ROW * row
        parts += [
            text(BAR_START - 8, top + 15, shortened(str(labels[index])), "end"),
            box(start, top + 3, abs(size) * scale, BAR_ROW - 6, hues[index] if hues else colour(1)),
            text(start + abs(size) * scale + 6, top + 15, show(size) if known[index] else "–"),
        ]
    if len(sizes) > MOST_BARS:
        parts.append(text(BAR_START, BAR_ROW * MOST_BARS + 15, tr("The largest {0} of {1:,}", MOST_BARS, len(sizes))))
    return svg(BAR_ROW * (len(shown) + (len(sizes) > MOST_BARS)), parts)


def changes(labels: Sequence[object], before: np.ndarray, after: np.ndarray) -> str:
    """In percent."""
    return bars(
        labels, 100 * (after / np.where(before > 0, before, math.nan) - 1), lambda size: f"{round(size, 1) + 0:+.1f}%"
    )


def histogram(values: np.ndarray, weights: np.ndarray, unit: str = "", show: Callable[[float], str] = rounded) -> str:
    """The weight in each range of values. `unit` is that of the values, and `show` writes a weight."""
    if weights.any():
        values = values[weights > 0]
        weights = weights[weights > 0]
    edges = _ticks(0, float(values.max(initial=0)) / 2)
    edges = edges[1] * np.arange(max(1, math.ceil(values.max(initial=0) / edges[1])) + 1)
    labels = [tr("{0} to {1}", figure(low), figure(high)) for low, high in itertools.pairwise(edges.tolist())]
    sums = np.histogram(values.clip(max=edges[-1]), edges, weights=weights)[0]
    return bars([f"{label} {unit}".strip() for label in labels], sums, show)


class Axes:
    """A frame with round ticks that holds the given values."""

    def __init__(self, xs: Sequence[float], ys: Sequence[float], x_title: str, y_title: str = "") -> None:
        self._x = _ticks(min(xs), max(xs))
        self._y = _ticks(min(ys), max(ys))
        self.parts = [text((LEFT + WIDTH - RIGHT) / 2, HEIGHT - 4, x_title, "middle"), text(0, 12, y_title)]
        for tick in self._y:
            self.parts += [box(LEFT, self.y(tick), WIDTH - LEFT - RIGHT, 1, "#e4eaec")]
            self.parts += [text(LEFT - 8, self.y(tick) + 4, grouped(tick + 0, ".12g"), "end")]
        for tick in self._x:
            anchor = "end" if tick == self._x[-1] and len(f"{tick:,.12g}") > 7 else "middle"
            self.parts += [text(self.x(tick), HEIGHT - BOTTOM + 18, grouped(tick + 0, ".12g"), anchor)]

    def x(self, value: float) -> float:
        return float(np.interp(value, self._x[[0, -1]], [LEFT, WIDTH - RIGHT]))

    def y(self, value: float) -> float:
        return float(np.interp(value, self._y[[0, -1]], [HEIGHT - BOTTOM, TOP]))

    def holds(self, value: float) -> bool:
        """Whether a value has a place on the vertical axis."""
        margin = ROUNDING * (self._y[-1] - self._y[0])
        return bool(self._y[0] - margin <= value <= self._y[-1] + margin)

    def steps(self, points: Sequence[tuple[float, float]], hue: str) -> None:
        path = "".join(f"H{self.x(x):.1f}V{self.y(y):.1f}" for x, y in points)
        start = f"M{self.x(points[0][0]):.1f} {self.y(points[0][1]):.1f}"
        self.parts.append(f'<path d="{start}{path}" fill="none" stroke="{hue}" stroke-width="2"/>')

    def dot(self, x: float, y: float, hue: str, radius: float = 4) -> None:
        self.parts.append(f'<circle cx="{self.x(x):.1f}" cy="{self.y(y):.1f}" r="{radius}" fill="{hue}"/>')


def _ticks(low: float, high: float) -> np.ndarray:
    span = max(high - low, 1e-6 * abs(high)) or 1.0
    power = 10.0 ** math.floor(math.log10(span / 5))
    step = next(power * factor for factor in (1, 2, 5, 10, 20) if power * factor >= span / 5)
    return step * np.arange(math.floor(low / step), max(math.ceil(high / step), math.floor(low / step) + 1) + 1)


def front(xs: np.ndarray, ys: np.ndarray, x_title: str, y_title: str, marked: int) -> str:
    """Numbered plans, with the edge of what they reach. The one at the index `marked` has another colour."""
    points = list(zip(xs.tolist(), ys.tolist(), strict=True))
    axes = Axes(xs.tolist(), ys.tolist(), x_title, y_title)
    axes.steps(points, "#b9c2bd")
    for number, (x, y) in enumerate(points, 1):
        axes.dot(x, y, colour(0 if number == marked + 1 else 1))
        axes.parts.append(text(axes.x(x) + 6, axes.y(y) - 6, number))
    return svg(HEIGHT, axes.parts)


def flow_diagram(stages: Sequence[str], amounts: np.ndarray) -> str:
    """Bands as thick as `amounts[from, to]`. The last stage is a loss, and stands under the one before it."""
    sizes = np.maximum(amounts.sum(axis=0), amounts.sum(axis=1))
    scale, columns = 150 / (sizes.max() or 1), np.minimum(np.arange(len(stages)), len(stages) - 2)
    lefts = 10 + columns * (WIDTH - 190) / columns.max()
    # Each middle stage sits below the bands that pass it by.
    passing = np.array([amounts[:stage, stage + 1 : -1].sum() for stage in range(len(stages))])
    tops = 34 + np.where(passing > 0, passing * scale + 40, 0)
    tops[-1] = tops[-2] + sizes[-2] * scale + 40
    leaving, arriving, parts = tops.copy(), tops.copy(), []
    for start in range(len(stages)):
        for end in (*range(len(stages) - 2, start, -1), len(stages) - 1):
            if (thick := amounts[start, end] * scale) > 0:
                x, far, y, to = lefts[start] + 14, lefts[end], leaving[start] + thick / 2, arriving[end] + thick / 2
                curve = f"M{x:.1f} {y:.1f}C{(x + far) / 2:.1f} {y:.1f} {(x + far) / 2:.1f} {to:.1f} {far:.1f} {to:.1f}"
                look = f'fill="none" stroke="{colour(start)}" stroke-opacity=".35" stroke-width="{max(thick, 1):.1f}"'
                parts.append(f'<path d="{curve}" {look}/>')
                leaving[start], arriving[end] = leaving[start] + thick, arriving[end] + thick
    for stage in np.flatnonzero(sizes).tolist():
        parts.append(box(lefts[stage], tops[stage], 14, max(1, sizes[stage] * scale), colour(stage)))
        parts.append(text(lefts[stage], tops[stage] - 6, f"{stages[stage]}: {rounded(sizes[stage])}"))
    return svg(float((tops + sizes * scale).max(where=sizes > 0, initial=40)) + 10, parts)


def closing(history: Sequence[tuple[float, float, float]]) -> str:
    """The best plan and the bound over time. Early values too far from the last to fit the frame are left out."""
    seconds, last_best, last_bound = history[-1]
    gap = abs(last_best - last_bound) if math.isfinite(last_bound) else 0.0
    near = max(NEAR_SHARE * abs(last_best), NEAR_GAPS * gap) or math.inf
    known = [value for _, *pair in history for value in pair if math.isfinite(value)]
    first = max(0, sum(row[0] < FIRST_MOMENTS * seconds for row in history) - 1)
    framed = [value for _, *pair in history[first:] for value in pair if abs(value - last_best) <= near]
    axes = Axes([0, seconds], list(filter(math.isfinite, framed)), tr("Seconds"))
    for index, (name, radius) in enumerate(((tr("Best plan"), 5), (tr("Proven limit"), 3))):
        points = [(row[0], row[index + 1]) for row in history]
        for is_shown, stretch in itertools.groupby(points, lambda point: axes.holds(point[1])):
            if is_shown:
                axes.steps(list(stretch), colour(index))
        if axes.holds(points[-1][1]):
            axes.dot(*points[-1], colour(index), radius)
        axes.parts += [box(LEFT + 130 * index, 5, 18, 4, colour(index)), text(LEFT + 24 + 130 * index, 12, name)]
    if not all(map(axes.holds, known)):
        axes.parts.append(text(WIDTH - RIGHT, 12, tr("Earlier values lie off the chart"), "end"))
    return svg(HEIGHT, axes.parts)
