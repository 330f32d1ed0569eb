"""How vector outputs look. Each function returns a style, which is applied to a layer once it exists."""

from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np
from qgis import core
from qgis.PyQt.QtGui import QColor

from ...solvers.core.language import tr
from .compat import FILL_COLOUR, STROKE_COLOUR, SYMBOL_SIZE
from .layers import Style
from .palette import COLOURS as COLOURS
from .palette import colour as colour
from .tables.ids import id_text

INK = "#1d2a2f"
"""Nearly black, for sources, outlines and text."""
OTHERS = "#c4c9cb"
RING_SIZE = 1.6
"""Times that of the marker inside."""
OUTLINE_DARKNESS = 150
"""In percent of that of the fill."""
THINNEST_FLOW = 0.25
"""In millimetres."""
MOST_CLASSES_LISTED = 16
"""More classes keep their colours, but share one row of the legend."""


class Classes(dict[object, str]):
    """A label for each value, where the colours must not depend on which other values are present."""

    def __init__(self, labels: Mapping[object, str], colour_numbers: Iterable[int], noun: str = "") -> None:
        super().__init__(labels)
        self.noun = noun
        """What each one is, unless a site."""
        self.colour_numbers = list(colour_numbers)
        """Such as each open site's position among all the candidates."""


def field_name(layer: core.QgsVectorLayer, name: str) -> str:
    """A shapefile keeps ten letters of it."""
    return name if layer.fields().lookupField(name) >= 0 else name[:10]


def _hues(classes: Mapping[object, str]) -> list[str]:
    numbers = classes.colour_numbers if isinstance(classes, Classes) else range(len(classes))
    return [colour(number) for number in numbers]


def _by_value(
    layer: core.QgsVectorLayer,
    field: str,
    classes: Mapping[object, str],
    hues: Sequence[str],
    symbol_for: Callable[[int, str], core.QgsSymbol],
    others: str = "",
) -> core.QgsFeatureRenderer:
    """A renderer that draws each class with `symbol_for(its index, its colour)`, and perhaps the `others` in grey."""
    name = field_name(layer, field)
    if len(classes) <= MOST_CLASSES_LISTED:
        categories = [
            core.QgsRendererCategory(value, symbol_for(index, hue), label)
            for index, ((value, label), hue) in enumerate(zip(classes.items(), hues, strict=True))
        ]
    else:
        column = core.QgsExpression.quotedColumnRef(name)
        symbol = symbol_for(0, hues[0])
        _colour_by_expression(symbol, column, dict(zip(classes, hues, strict=True)))
        categories = [core.QgsRendererCategory(1, symbol, _shared_row(classes))]
        name = f"if({column} IS NULL, NULL, 1)"
    if others:
        categories.append(core.QgsRendererCategory("", symbol_for(0, OTHERS), others))
    return core.QgsCategorizedSymbolRenderer(name, categories)


def _shared_row(classes: Mapping[object, str]) -> str:
    if not isinstance(classes, Classes):
        return tr("{0:,} colours", len(classes))
    return tr("{0:,} colours, one for each {1}", len(classes), classes.noun or tr("site"))


def _colour_by_expression(symbol: core.QgsSymbol, column: str, hues: Mapping[object, str]) -> None:
    def lookup(shade: Callable[[str], QColor]) -> core.QgsProperty:
        quoted = core.QgsExpression.quotedString
        pairs = (
            f"{quoted(id_text(value))}, '{shade(hue).name(QColor.NameFormat.HexArgb)}'" for value, hue in hues.items()
        )
        # Spaces around an id mean nothing, and a shapefile drops them.
        return core.QgsProperty.fromExpression(f"map_get(map({', '.join(pairs)}), trim(to_string({column})))")

    def with_opacity(hue: str) -> QColor:
        shade = QColor(hue)
        shade.setAlpha(symbol.color().alpha())
        return shade

    part = symbol.symbolLayer(0)
    part.setDataDefinedProperty(
        STROKE_COLOUR if isinstance(symbol, core.QgsLineSymbol) else FILL_COLOUR, lookup(with_opacity)
    )
    if isinstance(symbol, core.QgsFillSymbol):
        part.setDataDefinedProperty(STROKE_COLOUR, lookup(lambda hue: QColor(hue).darker(OUTLINE_DARKNESS)))


def fill(hue: str, opacity: float, outline: float) -> core.QgsFillSymbol:
    """A polygon symbol with a darker outline, `outline` millimetres wide."""
    inside = QColor(hue)
    inside.setAlphaF(opacity)
    symbol = core.QgsFillSymbol.createSimple(
        {"outline_color": QColor(hue).darker(OUTLINE_DARKNESS).name(), "outline_width": str(outline)}
    )
    symbol.setColor(inside)
    return symbol


def areas(field: str, classes: Mapping[object, str], opacity: float = 0.55, outline: float = 0.5) -> Style:
    """Polygons in a colour for each value of a field. `classes` gives each value's label."""

    def style(layer: core.QgsVectorLayer) -> None:
        layer.setRenderer(_by_value(layer, field, classes, _hues(classes), lambda _, hue: fill(hue, opacity, outline)))

    return style


def marker(hue: str, size: float, shape: str = "circle") -> core.QgsMarkerSymbol:
    """A point symbol with a white edge, `size` millimetres across."""
    settings = {"name": shape, "color": hue, "size": str(size), "outline_color": "white"}
    return core.QgsMarkerSymbol.createSimple({**settings, "outline_width": str(size / 12)})


def markers(hue: str, size: float, shape: str = "circle") -> Style:
    """Points that all look alike."""
    return lambda layer: layer.setRenderer(core.QgsSingleSymbolRenderer(marker(hue, size, shape)))


def plain_areas(hue: str, opacity: float = 0.7, outline: float = 0.15) -> Style:
    """Polygons that all look alike."""
    return lambda layer: layer.setRenderer(core.QgsSingleSymbolRenderer(fill(hue, opacity, outline)))


def outlines(hue: str) -> Style:
    """Polygons that are not filled."""
    return lambda layer: layer.setRenderer(core.QgsSingleSymbolRenderer(fill(hue, 0, 0.2)))


def lines(hue: str, width: float) -> Style:
    """Lines that all look alike."""
    settings = {"color": hue, "width": str(width)}
    return lambda layer: layer.setRenderer(core.QgsSingleSymbolRenderer(core.QgsLineSymbol.createSimple(settings)))


def classed_markers(
    field: str,
    classes: Mapping[object, str],
    size: float,
    *shapes: str,
    only: Sequence[object] | None = None,
) -> Style:
    """The classes take the shapes in turn. Perhaps `only` some are listed."""
    every = enumerate(zip(classes, _hues(classes), strict=True))
    looks = {
        value: (hue, shapes[index % len(shapes)]) for index, (value, hue) in every if only is None or value in only
    }
    listed = classes if only is None else {value: classes[value] for value in looks}
    hues = [hue for hue, _ in looks.values()]
    forms = [shape for _, shape in looks.values()]

    def symbol_for(index: int, hue: str) -> core.QgsMarkerSymbol:
        symbol = marker(hue, size, forms[index])
        symbol.symbolLayer(0).setStrokeColor(QColor(INK))
        return symbol

    return lambda layer: layer.setRenderer(_by_value(layer, field, listed, hues, symbol_for))


def on_white(style: Style) -> Style:
    """Markers with a white ring, so that they show on land of their own colour."""

    def with_rings(layer: core.QgsVectorLayer) -> None:
        style(layer)
        for symbol in layer.renderer().symbols(core.QgsRenderContext()):
            ring = symbol.symbolLayer(0).clone()
            ring.setColor(QColor("white"))
            ring.setDataDefinedProperty(FILL_COLOUR, core.QgsProperty())
            ring.setSize(ring.size() * RING_SIZE)
            symbol.insertSymbolLayer(0, ring)

    return with_rings


def by_class(field: str, classes: Mapping[object, str], size: float, others: str) -> Style:
    """For any kind of geometry. Where there is a label for the `others`, they are grey."""

    def style(layer: core.QgsVectorLayer) -> None:
        def symbol_for(index: int, hue: str) -> core.QgsSymbol:
            symbol = core.QgsSymbol.defaultSymbol(layer.geometryType())
            if isinstance(symbol, core.QgsLineSymbol):
                symbol.setColor(QColor(hue))
                return symbol
            return fill(hue, 0.45, 0.1) if isinstance(symbol, core.QgsFillSymbol) else marker(hue, size)

        layer.setRenderer(_by_value(layer, field, classes, _hues(classes), symbol_for, others))

    return style


def flows(amounts: np.ndarray, field: str, classes: Mapping[object, str], widest: float = 2.0) -> Style:
    """Lines as wide as their amount, up to `widest` millimetres, in a colour for each value of a field."""
    width = f'{THINNEST_FLOW} + "amount" * {widest / (float(amounts.max(initial=0)) or 1):.6g}'

    def symbol_for(index: int, hue: str) -> core.QgsLineSymbol:
        symbol = core.QgsLineSymbol.createSimple({"color": hue, "width": "0.6", "capstyle": "round"})
        symbol.setDataDefinedWidth(core.QgsProperty.fromExpression(width))
        symbol.setOpacity(0.8)
        return symbol

    return lambda layer: layer.setRenderer(_by_value(layer, field, classes, _hues(classes), symbol_for))


def sized(style: Style, field: str, values: np.ndarray) -> Style:
    """Markers whose area grows with a field. The small ones lie on top."""
    largest = float(np.nanmax(values, initial=0)) or 1.0

    def with_sizes(layer: core.QgsVectorLayer) -> None:
        style(layer)
        size = f'2 + 4 * sqrt("{field_name(layer, field)}" / {largest:.6g})'
        for symbol in layer.renderer().symbols(core.QgsRenderContext()):
            symbol.symbolLayer(0).setDataDefinedProperty(SYMBOL_SIZE, core.QgsProperty.fromExpression(size))
        largest_first = core.QgsFeatureRequest.OrderByClause(size, False)
        layer.renderer().setOrderBy(core.QgsFeatureRequest.OrderBy([largest_first]))
        layer.renderer().setOrderByEnabled(True)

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
