"""The candidates as outputs: the open ones with their own fields, what changes from today, and the regrets."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from qgis import core
from qgis.PyQt.QtGui import QColor

from ...solvers.core.questions import Answered
from ...solvers.core.site_rules import SiteRules
from ..gis import styles
from ..gis.labels import among, labelled
from ..gis.layers import Style, Vector
from ..gis.writing.columns import unused_name
from ..report import standing as s
from .features import Features, point_layer


class Look(NamedTuple):
    """A marker. Its size is in millimetres."""

    hue: str
    size: float
    shape: str


ORANGE, BLUE, GREEN, _, AMBER, SKY, PURPLE, _ = styles.COLOURS
GREY = "#9aa5a8"
RED = "#b2182b"
OUTLINE = 0.45
"""In millimetres, of the squares and the stars, which are the open sites."""
LOOKS: Mapping[object, Look] = {
    s.NEW: Look(ORANGE, 6.5, "star"),
    s.CLOSED: Look(RED, 4.2, "cross_fill"),
    s.KEPT: Look("white", 2.8, "square"),
    s.ESSENTIAL: Look(PURPLE, 6.5, "star"),
    s.NEEDED: Look(ORANGE, 4.6, "square"),
    s.REPLACEABLE: Look(AMBER, 3.8, "square"),
    s.UNSETTLED: Look(SKY, 3.8, "square"),
    s.NEAR: Look(GREEN, 3.2, "circle"),
    s.REQUIRED: Look(BLUE, 2.4, "square"),
    s.UNKNOWN: Look(SKY, 2.2, "diamond"),
    s.WORSE: Look(GREY, 1.5, "circle"),
    s.IMPOSSIBLE: Look(GREY, 2.0, "triangle"),
    s.BARRED: Look(GREY, 2.4, "cross_fill"),
}
"""For each change and each role, from the top of the map down."""


class Candidates:
    """Those of one layer or of several in turn, as the problem numbers them."""

    def __init__(
        self,
        layers: Features | Mapping[str, Features],
        rules: SiteRules,
        opened: np.ndarray,
        result: Answered,
        crs: core.QgsCoordinateReferenceSystem | None = None,
        names: Sequence[str] = (),
    ) -> None:
        """Several `layers` are given by their value of the field `kind`.

        crs: of the outputs. The default is the first layer's.
        names: for the report. The default is the ids.
        """
        self._kinds = [] if isinstance(layers, Features) else list(layers)
        self._layers = [layers] if isinstance(layers, Features) else list(layers.values())
        self._crs = self._layers[0].crs if crs is None else crs
        self._owners = np.repeat(np.arange(len(self._layers)), [len(layer) for layer in self._layers])
        names = names or [text for layer in self._layers for text in layer.id_texts]
        self.standing = s.Standing(names, rules, opened, result)

    def with_changes(self, open_sites: Vector) -> Vector:
        """`OUTPUT`, from a layer with a row for each open site in order. It gains `change` and the sites' own fields.

        Where there are sites today, its style marks the new ones instead.
        """
        opened = self.standing.opened
        changes = self.standing.changes[opened]
        layer = replace(open_sites, columns={**open_sites.columns, "change": changes})
        if layer.style and self.standing.has_today:
            layer = replace(layer, style=by_change(changes))
        return self._with_own_fields(layer, opened)

    def change_layer(self) -> Vector:
        """The new, kept and closed sites, for the report's map."""
        chosen = self.standing.opened | self.standing.rules.today
        changes = self.standing.changes[chosen]
        style = by_change(changes)
        return self._points(chosen, {"change": changes}, style)

    def regret_layer(self) -> Vector:
        """`OUTPUT_CANDIDATES`. It has no labels, since `OUTPUT` lies over it."""
        standing = self.standing
        columns = {
            "open": standing.opened.astype(int),
            "change": standing.changes,
            "regret": standing.regret,
            "regret_bound": standing.regret_bound,
            "role": standing.roles,
        }
        style = _marked("role", standing.role_labels(), columns["role"])
        every = np.ones(len(self._owners), bool)
        return self._with_own_fields(self._points(every, columns, style), every)

    def _points(self, chosen: np.ndarray, columns: Mapping[str, Any], style: Style) -> Vector:
        ids = [layer.ids for layer in self._layers]
        if len({array.dtype.kind for array in ids}) > 1:
            ids = [np.array(layer.id_texts, object) for layer in self._layers]
        first = {"id": np.concatenate(ids)[chosen]}
        if self._kinds:
            first["kind"] = np.array(self._kinds, object)[self._owners[chosen]]
        if not all(layer.located for layer in self._layers):
            return Vector({**first, **columns})
        xy = np.vstack([layer.xy(self._crs) for layer in self._layers])
        return point_layer({**first, **columns}, xy[chosen], self._crs, style)

    def _with_own_fields(self, output: Vector, chosen: np.ndarray) -> Vector:
        """Layers share a column where they give it the same name and type. An id field `id` is not repeated."""
        columns: dict[str, Any] = dict(output.columns)
        fields: dict[tuple[str, Any], core.QgsField] = {}
        first_row = 0
        for number, layer in enumerate(self._layers):
            rows = chosen[self._owners == number]
            own, own_fields = layer.own_columns(output.columns, rows)
            for given, field, values in zip(layer.fields.names(), own_fields, own.values(), strict=True):
                if given == layer.id_field and given.strip().casefold() == "id":
                    continue
                key = (field.name().casefold(), field.type())
                if key in fields:
                    field = fields[key]
                    field.setLength(0)
                    field.setPrecision(0)
                else:
                    field.setName(unused_name(field.name(), columns))
                    fields[key] = field
                    columns[field.name()] = [None] * output.row_count
                columns[field.name()][first_row : first_row + len(values)] = values
            first_row += int(rows.sum())
        return replace(output, columns=columns, own_fields=list(fields.values()))


def by_change(changes: np.ndarray) -> Style:
    """For the values of the field `change`. The new sites and the closed ones have their names."""
    return labelled(_marked("change", s.CHANGES, changes), where=among("change", (s.NEW, s.CLOSED)))


def _marked(field: str, labels: Mapping[object, str], values: np.ndarray) -> Style:
    """A marker for each value that occurs."""
    present = set(values.tolist())

    def style(layer: core.QgsVectorLayer) -> None:
        categories = [
            core.QgsRendererCategory(value, _symbol(value), label)
            for value, label in labels.items()
            if value in present
        ]
        renderer = core.QgsCategorizedSymbolRenderer(field, categories)
        renderer.setUsingSymbolLevels(True)
        layer.setRenderer(renderer)

    return style


def _symbol(value: object) -> core.QgsMarkerSymbol:
    look = LOOKS[value]
    symbol = styles.marker(*look)
    symbol.symbolLayer(0).setRenderingPass(len(LOOKS) - list(LOOKS).index(value))
    if look.shape == "cross_fill":
        symbol.setAngle(45)
        symbol.symbolLayer(0).setStrokeColor(symbol.color())
    elif look.shape in ("star", "square"):
        symbol.symbolLayer(0).setStrokeColor(QColor(styles.INK))
        symbol.symbolLayer(0).setStrokeWidth(OUTLINE)
    return symbol
