"""How raster outputs look. As for vectors, a style is a function that is applied to a layer once it exists."""

from collections.abc import Mapping, Sequence

import numpy as np
from qgis import core
from qgis.PyQt.QtGui import QColor

from ...solvers.core.errors import figure
from ...solvers.core.language import tr
from .layers import Raster, Style
from .palette import colour
from .raster.grid import Grid

BACKDROP = ("#f7f7f2", "#b9c2bd", "#5f6e72")
AMOUNTS = ("#fff3b0", "#5fb98a", "#14466b")
RAMP_PERCENTILES = (2, 98)
RAMP_SAMPLE = 200_000
"""About so many cells decide a ramp's ends."""


def classes(palette: Mapping[int, str], labels: Sequence[str]) -> Style:
    """A raster with a colour and a label for each value."""

    def style(layer: core.QgsRasterLayer) -> None:
        entries = [
            core.QgsPalettedRasterRenderer.Class(value, QColor(hue), label)
            for (value, hue), label in zip(palette.items(), labels, strict=True)
        ]
        layer.setRenderer(core.QgsPalettedRasterRenderer(layer.dataProvider(), 1, entries))

    return style


def ramp(values: np.ndarray, hues: Sequence[str] = AMOUNTS, hide_zero: bool = False) -> Style:
    """A raster's first band, stretched over all but the extremes of `values`."""
    sample = values.ravel()[:: values.size // RAMP_SAMPLE | 1].astype(float)
    sample = sample[np.isfinite(sample)]
    usual = np.percentile(sample, RAMP_PERCENTILES) if sample.size else (0, 1)
    low, high = (float(f"{value:.3g}") for value in usual)
    if high <= low:
        high = low + (abs(low) or 1)
    ends = {
        low: tr("{0} or less", figure(low)) if (sample < low).any() else figure(low),
        high: tr("{0} or more", figure(high)) if (sample > high).any() else figure(high),
    }
    return ramp_between(ends, hues, hide_zero)


def ramp_between(ends: Mapping[float, str], hues: Sequence[str] = AMOUNTS, hide_zero: bool = False) -> Style:
    """The same between two values, which have their labels in the legend."""
    low, high = ends
    stops = np.linspace(low, high, len(hues)).tolist()

    def style(layer: core.QgsRasterLayer) -> None:
        colours = core.QgsColorRampShader(low, high)
        colours.setColorRampItemList(
            [
                core.QgsColorRampShader.ColorRampItem(stop, QColor(hue), ends.get(stop) or figure(stop))
                for stop, hue in zip(stops, hues, strict=True)
            ]
        )
        colours.setSourceColorRamp(colours.createColorRamp())
        legend = core.QgsColorRampLegendNodeSettings()
        legend.setMinimumLabel(ends[low])
        legend.setMaximumLabel(ends[high])
        colours.setLegendSettings(legend)
        shader = core.QgsRasterShader(low, high)
        shader.setRasterShaderFunction(colours)
        renderer = core.QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader)
        renderer.setClassificationMin(low)
        renderer.setClassificationMax(high)
        if hide_zero:
            renderer.setRasterTransparency(_clear_at_zero())
        layer.setRenderer(renderer)

    return style


def _clear_at_zero() -> core.QgsRasterTransparency:
    zero = core.QgsRasterTransparency.TransparentSingleValuePixel()
    zero.min = 0
    zero.max = 0
    zero.percentTransparent = 100
    clear = core.QgsRasterTransparency()
    clear.setTransparentSingleValuePixelList([zero])
    return clear


def numbered(grid: Grid, codes: np.ndarray, labels: Sequence[str]) -> Raster:
    """Classes numbered from 1, with 0 for none."""
    palette = {code: colour(code - 1) for code in range(1, len(labels) + 1)}
    return Raster(grid, codes, 0, classes(palette, labels), palette)
