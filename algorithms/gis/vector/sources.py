"""An input layer's features: as QGIS gives them, or read again where it would lose or misread some."""

import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, urlsplit

from osgeo import gdal
from qgis import core

from ....solvers.core import encodings
from ....solvers.core.language import tr
from ...log import Log
from ..compat import gdal_errors
from ..projection import DEGREES
from ..tables import delimited, sheets
from ..tables.decimal_marks import Habit
from ..tables.header import Cells
from ..tables.memory import headings, memory_layer
from . import text_layers
from .crs import is_assumed_in_error, is_at_its_degrees, is_undefined
from .files import Address, address, dependencies, with_parts
from .mixed_columns import Texts, mixed_columns

UNCHOSEN_ENCODINGS = ("", "SYSTEM", "UTF-8")
"""What a layer's encoding is where the user has set none."""
CONTAINERS = ("GPKG", "SQLite", "OpenFileGDB")
SEEMINGLY_WHOLE = ("KML", "LIBKML", "GML", "ESRI Shapefile")
"""People take such a file for one layer. But each folder of a KML file is one, as is each shapefile of a ZIP."""


@dataclass(frozen=True)
class Source:
    """The features of one parameter, with what its format says of them."""

    features: core.QgsProcessingFeatureSource
    origin: str
    """A text that is the same where the layer is."""
    is_subset: bool = False
    """Whether it is only a selection, or a filtered part, of its layer."""
    stored: list[Address] = field(default_factory=list)
    habit: Habit = field(default_factory=Habit)
    is_shapefile: bool = False
    mixed: dict[str, Texts] = field(default_factory=dict)
    """The columns whose cells `features` lack."""
    copy: core.QgsVectorLayer | None = None
    """The layer in memory that `features` come from, which must live as long as they do."""

    def read_from(self, copy: core.QgsVectorLayer, context: core.QgsProcessingContext) -> "Source":
        """With the features of a layer in memory in place of its own."""
        return replace(self, features=core.QgsProcessingFeatureSource(copy, context), copy=copy)


class _WithCrs(core.QgsProcessingFeatureSource):
    """The same features in another CRS, or none. The user's layer stays as it is."""

    def __init__(
        self,
        features: core.QgsProcessingFeatureSource,
        crs: core.QgsCoordinateReferenceSystem,
        context: core.QgsProcessingContext,
    ) -> None:
        super().__init__(features, context)
        self._features = features
        self._crs = crs

    def sourceCrs(self) -> core.QgsCoordinateReferenceSystem:
        return self._crs

    def getFeatures(self, *request: Any) -> core.QgsFeatureIterator:
        return self._features.getFeatures(*request)

    def createExpressionContextScope(self) -> core.QgsExpressionContextScope | None:
        return self._features.createExpressionContextScope()


@dataclass(frozen=True)
class Opener:
    """Opens one parameter's layer, on the main thread."""

    context: core.QgsProcessingContext
    log: Log
    expected: Collection[str]
    """The `plain` names of the columns that will be asked for, which help to find the header."""
    from_path: bool
    """Whether the user gave a path, and not a layer whose content they have seen."""

    def text_file(self, path: Path) -> Source:
        """A file that QGIS could not open."""
        text, _ = self._text(path.read_bytes(), path.stem, "")
        text.check(self.log)
        copy = self._copy(path.stem, text.cells, None, [])
        features = core.QgsProcessingFeatureSource(copy, self.context)
        return Source(features, str(path), stored=with_parts(Address(path, 0)), habit=text.habit, copy=copy)

    def layer(self, features: core.QgsProcessingFeatureSource, layer: core.QgsVectorLayer) -> Source:
        """`features` are those that QGIS gives for the parameter, which may be a selection."""
        own = address(layer.providerType(), layer.source())
        storage = layer.dataProvider().storageType()
        source = Source(
            features,
            origin=str(layer.id() if layer.providerType() == "memory" else layer.source().split("|subset=")[0]),
            is_subset=bool(layer.subsetString()) or features.featureCount() < layer.featureCount(),
            stored=dependencies(layer, self.context.project()),
            is_shapefile=storage == "ESRI Shapefile",
            mixed=mixed_columns(layer, own) if own else {},
        )
        as_saved = not (source.is_subset or layer.isModified())
        if own and layer.providerType() == "delimitedtext":
            source = self._delimited_text(source, layer, own, as_saved)
        elif own and storage == "CSV":
            source = self._csv(source, layer, own, as_saved)
        elif own and storage in sheets.DRIVERS and not own.member and own.path.is_file():
            source = self._sheet(source, layer, own, as_saved)
        elif own and storage in (*CONTAINERS, *SEEMINGLY_WHOLE) and self._is_unchosen(layer):
            names = _table_names(own)
            if len(names) > 1:
                self._note_choice(own.path, names[0], names[1:], warn=storage in SEEMINGLY_WHOLE)
        for other in source.stored:
            if (own is None or other.path != own.path) and delimited.is_text_file(other.path):
                text, _ = encodings.decode(other.path.read_bytes())
                text_layers.refuse_lost_rows(
                    delimited.Delimited(text, other.path.stem), str(other.path), other.path.name
                )
        return self._with_true_crs(source, layer, own)

    def _with_true_crs(self, source: Source, layer: core.QgsVectorLayer, own: Address | None) -> Source:
        crs = source.features.sourceCrs()
        placeholder = is_undefined(crs) or (own is not None and is_assumed_in_error(layer, own.path))
        if crs.isValid() and not placeholder:
            return source
        if layer.isSpatial() and is_at_its_degrees(source.features):
            self.log.warn(
                tr('"{0}" has no CRS, but lies at its own longitudes and latitudes. WGS 84 is assumed.', layer.name())
            )
            return replace(source, features=_WithCrs(source.features, DEGREES, self.context))
        if placeholder:
            none = core.QgsCoordinateReferenceSystem()
            return replace(source, features=_WithCrs(source.features, none, self.context))
        return source

    def _text(self, data: bytes, name: str, chosen: str, warn: bool = True) -> tuple[delimited.Delimited, str]:
        """The text and its encoding. One that was `chosen` in QGIS holds, unless the file states its own."""
        text, encoding = encodings.decode(data)
        stated = data.startswith(tuple(encodings.BYTE_ORDER_MARKS))
        if chosen.upper() not in UNCHOSEN_ENCODINGS and not stated and (codec := text_layers.python_codec(chosen)):
            text = data.decode(codec, "replace")
            encoding = chosen
        elif encoding == encodings.FALLBACK_ENCODING and warn:
            self.log.warn(tr('"{0}" is not UTF-8, and was read as Windows-1252. Check its accented letters.', name))
        elif encoding == encodings.FALLBACK_ENCODING:
            encoding = chosen
        return delimited.Delimited(text, name, self.expected), encoding

    def _csv(self, source: Source, layer: core.QgsVectorLayer, own: Address, as_saved: bool) -> Source:
        data = text_layers.content(own)
        if data is None:
            return source
        chosen = layer.dataProvider().encoding()
        unknown_to_python = chosen.upper() not in UNCHOSEN_ENCODINGS and not text_layers.python_codec(chosen)
        text, encoding = self._text(data, layer.name(), chosen, warn=as_saved and not unknown_to_python)
        source = replace(source, habit=text.habit)
        if not as_saved:
            text_layers.refuse_lost_rows(text, own.member or str(own.path), layer.name())
            return source
        text.check(self.log)
        decoded = encoding.upper() == chosen.upper() or data.isascii()
        same_shape = _same_header(text.cells, layer) and layer.featureCount() == len(text.cells.rows)
        if decoded and same_shape and text.is_plain:
            return source  # QGIS's own layer keeps the types and geometry that a .csvt file gives.
        shape = text_layers.geometry_columns(layer, own, headings(text.cells))
        return source.read_from(self._copy(layer.name(), text.cells, layer, shape), self.context)

    def _delimited_text(self, source: Source, layer: core.QgsVectorLayer, own: Address, as_saved: bool) -> Source:
        """The user chose how it is read. That stands unless it takes a title for the header, or drops lines."""
        options = dict(parse_qsl(urlsplit(layer.source()).query))
        if options.get("type", "csv") != "csv" or options.get("useHeader", "yes").lower() in ("no", "false"):
            return source
        text, _ = self._text(own.path.read_bytes(), layer.name(), options.get("encoding", ""), warn=False)
        source = replace(source, habit=Habit(",") if options.get("decimalPoint") == "," else text.habit)
        names = layer.dataProvider().fields().names()
        shape = [options[key] for key in ("wktField", "xField", "yField") if key in options]
        found = headings(text.cells)
        same_table = all(name in names or name in shape for name in found)
        under_title = bool(text.cells.titles) and "skipLines" not in options and not same_table and not shape
        if not (same_table or under_title):
            return source
        text.check(self.log)
        whole = layer
        if not as_saved:
            whole = layer.clone()
            whole.setSubsetString("")
        rows = sum(any(map(str.strip, row)) for row in text.cells.rows)
        lost = same_table and whole.featureCount() < rows
        if lost and not as_saved:
            raise text_layers.lost_rows(layer.name(), whole.featureCount(), rows, text)
        if as_saved and (lost or under_title):
            return source.read_from(self._copy(layer.name(), text.cells, layer, shape), self.context)
        return source

    def _sheet(self, source: Source, layer: core.QgsVectorLayer, own: Address, as_saved: bool) -> Source:
        unchosen = self._is_unchosen(layer)
        sheet = sheets.read_sheet(own.path, None if unchosen else own.table, self.expected)
        if unchosen and sheet.others:
            self._note_choice(own.path, sheet.name, sheet.others)
        source = replace(source, habit=sheet.habit)
        if not as_saved or (_same_header(sheet.cells, layer) and not (unchosen and sheet.number)):
            return source
        return source.read_from(self._copy(layer.name(), sheet.cells, layer, []), self.context)

    def _is_unchosen(self, layer: core.QgsVectorLayer) -> bool:
        """Whether the user named a file, but none of its tables."""
        return self.from_path and "|layer" not in layer.source()

    def _note_choice(self, path: Path, taken: str, others: list[str], warn: bool = False) -> None:
        say = self.log.warn if warn else self.log.note
        say(
            tr(
                'Of the {0} tables in "{1}", "{2}" is read. For another, add |layername={3} to the path.',
                len(others) + 1,
                path.name,
                taken,
                others[0],
            )
        )

    def _copy(
        self, name: str, cells: Cells, misread: core.QgsVectorLayer | None, geometry_columns: list[str]
    ) -> core.QgsVectorLayer:
        if cells.titles:
            say = self.log.warn if cells.titles_look_like_table else self.log.note
            say(
                tr(
                    'The header of "{0}" is: {1}. Rows above it that are skipped as titles: {2}.',
                    name,
                    ", ".join(filter(str.strip, cells.header))[:120],
                    len(cells.titles),
                )
            )
        return memory_layer(name, cells, misread, geometry_columns)


def _table_names(stored: Address) -> list[str]:
    """Those of a file's tables that hold data."""
    with suppress(RuntimeError), gdal_errors():
        dataset = gdal.OpenEx(stored.member or str(stored.path), gdal.OF_VECTOR)
        names = [dataset.GetLayerByIndex(number).GetName() for number in range(dataset.GetLayerCount())]
        return [name for name in names if name not in ("layer_styles", "qgis_projects")]
    return []


def _same_header(cells: Cells, layer: core.QgsVectorLayer) -> bool:
    known = [name.strip() for name in layer.dataProvider().fields().names()]
    header = [heading.strip() for heading in cells.header]
    while header and known and not header[-1] and re.fullmatch(r"Field\d+", known[-1]):  # Notes beside a sheet's table.
        header.pop()
        known.pop()
    return not cells.titles and known == header
