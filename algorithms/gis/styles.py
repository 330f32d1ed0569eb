"""How outputs look. Each function returns a style, which is applied to a layer once it exists."""

from collections.abc import Mapping, Sequence

import numpy as np
from qgis import core
from qgis.PyQt.QtGui import QColor

from ...solvers.core.errors import figure
from .compat import SYMBOL_SIZE
from .layers import Raster, Style
from .raster.grid import Grid

COLOURS = ("#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7b4fa3", "#b8a800")
"""They stay apart for colour-blind readers."""
BACKDROP = ("#f7f7f2", "#b9c2bd", "#5f6e72")
AMOUNTS = ("#fff3b0", "#5fb98a", "#14466b")


def colour(index: int) -> str:
    if index < len(COLOURS):
        return COLOURS[index]
    return str(QColor.fromHsvF(index * 0.618034 % 1, 0.45 + index % 3 * 0.17, 0.92 - index % 4 * 0.09).name())


def field_name(layer: core.QgsVectorLayer, name: str) -> str:
    """A shapefile keeps ten letters of it."""
    return name if layer.fields().lookupField(name) >= 0 else name[:10]


def fill(hue: str, opacity: float, outline: float) -> core.QgsFillSymbol:
    inside = QColor(hue)
    inside.setAlphaF(opacity)
    symbol = core.QgsFillSymbol.createSimple(
        {"outline_color": QColor(hue).darker(130).name(), "outline_width": str(outline)}
    )
    symbol.setColor(inside)
    return symbol


def areas(field: str, classes: Mapping[object, str], opacity: float = 0.55, outline: float = 0.5) -> Style:
    """Polygons in a colour for each value of a field. `classes` gives each value's label."""

    def style(layer: core.QgsVectorLayer) -> None:
        categories = [
            core.QgsRendererCategory(value, fill(colour(index), opacity, outline), label)
            for index, (value, label) in enumerate(classes.items())
        ]
        layer.setRenderer(core.QgsCategorizedSymbolRenderer(field_name(layer, field), categories))

    return style


def marker(hue: str, size: float, shape: str = "circle") -> core.QgsMarkerSymbol:
    settings = {"name": shape, "color": hue, "size": str(size), "outline_color": "white"}
    return core.QgsMarkerSymbol.createSimple({**settings, "outline_width": str(size / 12)})


def markers(hue: str, size: float, shape: str = "circle") -> Style:
    return lambda layer: layer.setRenderer(core.QgsSingleSymbolRenderer(marker(hue, size, shape)))


def outlines(hue: str) -> Style:
    return lambda layer: layer.setRenderer(core.QgsSingleSymbolRenderer(fill(hue, 0, 0.2)))


def lines(hue: str, width: float) -> Style:
    settings = {"color": hue, "width": str(width)}
    return lambda layer: layer.setRenderer(core.QgsSingleSymbolRenderer(core.QgsLineSymbol.createSimple(settings)))


def classed_markers(
    field: str,
    classes: Mapping[object, str],
    size: float,
    *shapes: str,
    first: int = 0,
    only: Sequence[object] | None = None,
) -> Style:
    """The classes take the shapes in turn, and the colours from the `first`. Perhaps `only` some are listed."""

    def style(layer: core.QgsVectorLayer) -> None:
        categories = []
        for index, (value, label) in enumerate(classes.items()):
            symbol = marker(colour(first + index), size, shapes[index % len(shapes)])
            symbol.symbolLayer(0).setStrokeColor(QColor("#1d2a2f"))
            categories += [core.QgsRendererCategory(value, symbol, label)] * (only is None or value in only)
        layer.setRenderer(core.QgsCategorizedSymbolRenderer(field_name(layer, field), categories))

    return style


def by_class(field: str, classes: Mapping[object, str], size: float, others: str) -> Style:
    """For any kind of geometry. Where there is a label for the `others`, they are grey."""
    entries = [(value, colour(index), label) for index, (value, label) in enumerate(classes.items())]

    def style(layer: core.QgsVectorLayer) -> None:
        categories = []
        for value, hue, label in entries + [("", "#c4c9cb", others)] * bool(others):
            symbol = core.QgsSymbol.defaultSymbol(layer.geometryType()) or marker(hue, size)
            if isinstance(symbol, core.QgsLineSymbol):
                symbol.setColor(QColor(hue))
            else:
                symbol = fill(hue, 0.45, 0.1) if isinstance(symbol, core.QgsFillSymbol) else marker(hue, size)
            categories.append(core.QgsRendererCategory(value, symbol, label))
        layer.setRenderer(core.QgsCategorizedSymbolRenderer(field_name(layer, field), categories))

    return style


def flows(amounts: np.ndarray, field: str, classes: Mapping[object, str], widest: float = 2.0) -> Style:
    """Lines as wide as their amount, up to `widest` millimetres, in a colour for each value of a field."""
    width = f'0.15 + "amount" * {widest / (float(amounts.max(initial=0)) or 1):.6g}'

    def style(layer: core.QgsVectorLayer) -> None:
        categories = []
        for index, (value, label) in enumerate(classes.items()):
            symbol = core.QgsLineSymbol.createSimple({"color": colour(index), "width": "0.6", "capstyle": "round"})
            symbol.setDataDefinedWidth(core.QgsProperty.fromExpression(width))
            symbol.setOpacity(0.7)
            categories.append(core.QgsRendererCategory(value, symbol, label))
        layer.setRenderer(core.QgsCategorizedSymbolRenderer(field_name(layer, field), categories))

    return style


def sized(style: Style, field: str, values: np.ndarray) -> Style:
    """Markers whose area grows with a field."""
    largest = float(np.nanmax(values, initial=0)) or 1.0

    def with_sizes(layer: core.QgsVectorLayer) -> None:
        style(layer)
        size = f'2 + 4 * sqrt("{field_name(layer, field)}" / {largest:.6g})'
        for symbol in layer.renderer().symbols(core.QgsRenderContext()):
            symbol.symbolLayer(0).setDataDefinedProperty(SYMBOL_SIZE, core.QgsProperty.fromExpression(size))

    return with_sizes


def stepped(style: Style, field: str, steps: Mapping[object, str], shown: int) -> Style:
    """A group in the legend for each value of a field, of which only the one at index `shown` is ticked."""

    def in_steps(layer: core.QgsVectorLayer) -> None:
        style(layer)
        rule, inner = core.QgsRuleBasedRenderer.Rule, core.QgsRuleBasedRenderer.convertFromRenderer(layer.renderer())
        root = rule(None)
        for index, (value, label) in enumerate(steps.items()):
            test = core.QgsExpression.createFieldEqualityExpression(field_name(layer, field), value)
            group = rule(None, filterExp=test, label=label)
            group.setActive(index == shown)
            for child in inner.rootRule().children():
                group.appendChild(child.clone())
            root.appendChild(group)
        layer.setRenderer(core.QgsRuleBasedRenderer(root))

    return in_steps


def labelled(style: Style, field: str) -> Style:
    def with_labels(layer: core.QgsVectorLayer) -> None:
        style(layer)
        halo, text, settings = core.QgsTextBufferSettings(), core.QgsTextFormat(), core.QgsPalLayerSettings()
        halo.setEnabled(True)
        text.setBuffer(halo)
        text.setSize(9)
        settings.setFormat(text)
        settings.fieldName, settings.dist = field_name(layer, field), 2
        layer.setLabeling(core.QgsVectorLayerSimpleLabeling(settings))
        layer.setLabelsEnabled(True)

    return with_labels


def classes(palette: Mapping[int, str], labels: Sequence[str]) -> Style:
    def style(layer: core.QgsRasterLayer) -> None:
        entries = [
            core.QgsPalettedRasterRenderer.Class(value, QColor(hue), label)
            for (value, hue), label in zip(palette.items(), labels, strict=True)
        ]
        layer.setRenderer(core.QgsPalettedRasterRenderer(layer.dataProvider(), 1, entries))

    return style


def ramp(values: np.ndarray, hues: Sequence[str] = AMOUNTS, hide_zero: bool = False) -> Style:
    """A raster's first band, stretched between the 2nd and 98th percentiles of `values`."""
    sample = values.ravel()[:: values.size // 200_000 | 1].astype(float)
    sample = sample[np.isfinite(sample)]
    low, high = (float(f"{value:.3g}") for value in np.percentile(sample, [2, 98])) if sample.size else (0.0, 1.0)
    stops = np.linspace(low, high if high > low else low + (abs(low) or 1), len(hues)).tolist()

    def style(layer: core.QgsRasterLayer) -> None:
        colours, shader = core.QgsColorRampShader(stops[0], stops[-1]), core.QgsRasterShader(stops[0], stops[-1])
        colours.setColorRampItemList(
            [
                core.QgsColorRampShader.ColorRampItem(stop, QColor(hue), figure(stop))
                for stop, hue in zip(stops, hues, strict=True)
            ]
        )
        colours.setSourceColorRamp(colours.createColorRamp())
        shader.setRasterShaderFunction(colours)
        renderer = core.QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader)
        renderer.setClassificationMin(stops[0])
        renderer.setClassificationMax(stops[-1])
        if hide_zero:
            clear, zero = core.QgsRasterTransparency(), core.QgsRasterTransparency.TransparentSingleValuePixel()
            zero.min, zero.max, zero.percentTransparent = 0, 0, 100
            clear.setTransparentSingleValuePixelList([zero])
            renderer.setRasterTransparency(clear)
        layer.setRenderer(renderer)

    return style


def numbered(grid: Grid, codes: np.ndarray, labels: Sequence[str]) -> Raster:
    """Classes numbered from 1, with 0 for none."""
    palette = {code: colour(code - 1) for code in range(1, len(labels) + 1)}
    return Raster(grid, codes, 0, classes(palette, labels), palette)
