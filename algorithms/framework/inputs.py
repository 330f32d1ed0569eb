"""Typed access to the values that the user gave."""

import itertools
import math
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis import core

from ...solvers.core.errors import InputError, figure
from ...solvers.core.language import tr
from ..gis.compat import LINES, is_empty
from ..gis.raster.files import refuse_unfit
from ..gis.raster.grid import Grid
from ..gis.raster.source import RasterSource
from ..gis.roads.extracts import with_road_layer
from ..gis.tables.delimited import is_text_file
from ..gis.tables.names import plain
from ..gis.tables.numbers import to_number
from ..gis.vector import files
from ..gis.vector.placing import placed
from ..gis.vector.sources import Opener, Source
from ..log import Log
from . import relevance
from .units import in_its_unit


@dataclass(frozen=True)
class Asked:
    """The columns of a layer that the user names in its field and expression parameters."""

    texts: dict[str, list[str]]
    """Each parameter's text, which may be a bare name, with the names in it."""
    amounts: list[str]
    """The texts and names of the expression parameters alone."""

    @property
    def names(self) -> list[str]:
        return [name for names in self.texts.values() for name in names]


def referenced_columns(expression: core.QgsExpression) -> list[str]:
    """The columns that an expression names."""
    return sorted(expression.referencedColumns() - {core.QgsFeatureRequest.ALL_ATTRIBUTES})


def given_layer(value: object, context: core.QgsProcessingContext) -> object:
    """The path, id or layer in a feature parameter's value, without any choice of features."""
    if isinstance(value, core.QgsProcessingFeatureSourceDefinition):
        value = value.source
    return value.value(context.expressionContext())[0] if isinstance(value, core.QgsProperty) else value


class Inputs:
    """Made on the main thread, where layers may be touched. What it hands out is safe on any thread."""

    def __init__(
        self,
        algorithm: core.QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: core.QgsProcessingContext,
        log: Log,
    ) -> None:
        self.log = log
        self.context = context
        """Replaced by the worker thread's own once the run starts."""
        self.files: dict[Path, str] = {}
        """Every file that an input depends on, each with the input's name."""
        self.stored: list[files.Address] = []
        """The files of the vector inputs, with the table that is read in each."""
        self.origins: dict[str, str] = {}
        """For each feature parameter, a text that is the same where the layer is."""
        self.subsets: set[str] = set()
        """The parameters that take only a selection, or a filtered part, of their layer."""
        self.layer_ids: dict[str, str] = {}
        """For each feature parameter that is a layer of the project."""
        self._algorithm = algorithm
        self._parameters = parameters
        self._rasters: dict[str, list[RasterSource]] = {}
        self._sources: dict[str, Source] = {}
        self._placed: dict[str, Source] = {}
        for definition in algorithm.parameterDefinitions():
            name = definition.name()
            if not self.given(name):
                continue
            if definition.type() == "source":
                if definition.dataTypes() == [LINES]:
                    self._parameters = self._parameters | {name: with_road_layer(self._parameters[name])}
                self._open_source(name)
            elif definition.type() in ("raster", "multilayer"):
                self._open_rasters(name, definition.type() == "multilayer")
            elif definition.type() == "expression":
                for layer in files.named_layers(self.text(name), context.project()):
                    self._depend_on(files.dependencies(layer, context.project()), layer.name())

    def _open_rasters(self, name: str, several: bool) -> None:
        refuse_unfit(self._parameters[name])
        layers = self._read("LayerList", name) if several else [self._read("RasterLayer", name)]
        lost = isinstance(self._parameters[name], list) and len(layers) < len(self._parameters[name])
        if lost or not layers or any(layer is None or not layer.isValid() for layer in layers):
            raise self._unopened(name)
        self._rasters[name] = [RasterSource(layer, self.log) for layer in layers]
        for raster in self._rasters[name]:
            self.files |= dict.fromkeys(raster.files(), raster.name)

    def _open_source(self, name: str) -> None:
        asked = self.columns_asked(name)
        # A constant names no column, and could be found in any row.
        bare = [text for text, names in asked.texts.items() if names or core.QgsExpression(text).hasParserError()]
        expected = set(map(plain, (*bare, *asked.names)))
        features = self._read("Source", name)
        value = given_layer(self._parameters[name], self.context)
        layer = self._algorithm.parameterAsVectorLayer({name: value}, name, self.context)
        opener = Opener(
            self.context, self.log, expected, from_path=isinstance(value, str) and not self._is_loaded(layer)
        )
        if features is not None and layer is not None and layer.isValid():
            source = opener.layer(features, layer)
        elif is_text_file(value):
            source = opener.text_file(Path(str(value)).resolve())
        elif features is not None and layer is None:
            source = Source(features, origin=name)
        else:
            raise self._unopened(name)
        self._sources[name] = source
        self.origins[name] = source.origin
        if self._is_loaded(layer):
            self.layer_ids[name] = layer.id()
        if source.is_subset:
            self.subsets.add(name)
        self._depend_on(source.stored, source.features.sourceName())

    def _is_loaded(self, layer: core.QgsVectorLayer | None) -> bool:
        project = self.context.project()
        return layer is not None and project is not None and project.mapLayer(layer.id()) is not None

    def _depend_on(self, stored: list[files.Address], title: str) -> None:
        self.stored += stored
        self.files |= {one.path: title for one in stored}

    def _unopened(self, name: str) -> InputError:
        return InputError(tr("{0}: {1} could not be opened.", self.label(name), self._parameters[name]))

    def columns_asked(self, layer: str) -> Asked:
        """What the field and expression parameters of a feature parameter name."""
        asked = Asked({}, [])
        for definition in self._algorithm.parameterDefinitions():
            belongs = definition.type() in ("field", "expression") and definition.parentLayerParameterName() == layer
            if not belongs or not self.given(definition.name()):
                continue
            if definition.type() == "field":
                asked.texts.update({name: [name] for name in self.field_names(definition.name())})
            else:
                text = self.text(definition.name())
                asked.texts.setdefault(text, referenced_columns(core.QgsExpression(text)))
                asked.amounts.extend([text, *asked.texts[text]])
        return asked

    def field_names(self, name: str) -> list[str]:
        """Those that a field parameter gives, each once. Several may come as one text, parted by semicolons."""
        value = self._raw(name) if self.given(name) else []
        names = list(map(str, value)) if isinstance(value, list | tuple) else [str(value)]
        if len(names) == 1 and self._algorithm.parameterDefinition(name).allowMultiple():
            names = names[0].split(";")
        return list(dict.fromkeys(filter(None, names)))

    def _read(self, kind: str, name: str, *more: Any) -> Any:
        return getattr(self._algorithm, f"parameterAs{kind}")(self._parameters, name, self.context, *more)

    def _raw(self, name: str) -> Any:
        value = self._parameters.get(name)
        if isinstance(value, core.QgsProperty):
            value = value.value(self.context.expressionContext())[0]
        return self._algorithm.parameterDefinition(name).defaultValue() if is_empty(value) else value

    def has(self, name: str) -> bool:
        """Whether the algorithm has such a parameter."""
        return self._algorithm.parameterDefinition(name) is not None

    def given(self, name: str) -> bool:
        """Whether a parameter has a value, or a default."""
        value = self._raw(name)
        return not (is_empty(value) or (isinstance(value, list) and not value))

    def value(self, name: str) -> Any:
        """As it was given, or its default. None for a parameter that the algorithm lacks."""
        return self._raw(name) if self.has(name) else None

    def is_untouched(self, name: str) -> bool:
        """Whether a parameter is empty, or as the dialog starts it."""
        return relevance.is_untouched(self._algorithm.parameterDefinition(name), self._raw(name))

    def with_unit(self, label: str) -> str:
        """With this run's unit in place of all the possible ones."""
        return in_its_unit(label, self.value)

    def label(self, name: str) -> str:
        """How a message names a parameter."""
        return label_of(self._algorithm.parameterDefinition(name))

    def number(self, name: str) -> float:
        """A number that must be there, and within its parameter's limits."""
        if problem := number_fault(self._algorithm.parameterDefinition(name), self._raw(name)):
            raise InputError(problem)
        return to_number(self._raw(name))

    def optional_number(self, name: str) -> float | None:
        """None where it is empty."""
        return self.number(name) if self.given(name) else None

    def limit(self, name: str) -> float:
        """An upper limit, which is infinite where none is given."""
        return self.number(name) if self.given(name) else math.inf

    def count(self, name: str) -> int:
        """A whole number that must be there."""
        return int(self.number(name))

    def optional_count(self, name: str) -> int | None:
        """None where it is empty."""
        return self.count(name) if self.given(name) else None

    def flag(self, name: str) -> bool:
        """Whether a box is ticked."""
        return bool(self._read("Boolean", name))

    def choice(self, name: str) -> int:
        """The index of the chosen option."""
        options = self._algorithm.parameterDefinition(name).options()
        value = to_number(self._raw(name))
        if value not in range(len(options)):
            raise InputError(
                tr("{0} is {1}. Choose from 0 to {2}.", self.label(name), self._raw(name), len(options) - 1)
            )
        return int(value)

    def text(self, name: str) -> str:
        """A string, field name or expression, which is "" where none is given."""
        return str(self._raw(name)) if self.given(name) else ""

    def cells(self, name: str) -> list[list[Any]]:
        """A matrix's rows as they were typed. Empty rows are left out."""
        value = self._raw(name)
        width = len(self._algorithm.parameterDefinition(name).headers())
        rows = value.split(",") if isinstance(value, str) else value if isinstance(value, list | tuple) else [value]
        cells = [cell for row in rows for cell in (row if isinstance(row, list | tuple) else [row])]
        if len(cells) % width and not all(map(is_empty, cells)):
            raise InputError(
                tr("{0} has {1} values, but each of its rows needs {2}.", self.label(name), len(cells), width)
            )
        rows = [cells[first : first + width] for first in range(0, len(cells), width)]
        return [list(row) for row in rows if not all(map(is_empty, row))]

    def matrix(self, name: str) -> list[list[float]]:
        """Its rows of numbers, with NaN for an empty cell."""
        rows = self.cells(name)
        for cell in itertools.chain(*rows):
            if not is_empty(cell) and math.isnan(to_number(cell)):
                raise InputError(tr('{0} holds "{1}", which is not a number.', self.label(name), cell))
        return [[to_number(cell) for cell in row] for row in rows]

    def rasters(self, name: str) -> list[RasterSource]:
        """The layers of a raster parameter that must be given."""
        if name not in self._rasters:
            raise InputError(tr("{0} is missing.", self.label(name)))
        return self._rasters[name]

    def raster(self, name: str) -> RasterSource:
        """The first of them."""
        return self.rasters(name)[0]

    def opened(self, name: str) -> Source:
        """A feature parameter's layer, which may be a table with no places."""
        if name not in self._sources:
            raise InputError(tr("{0} is missing.", self.label(name)))
        return self._sources[name]

    def source(self, name: str) -> core.QgsProcessingFeatureSource:
        """Features with geometry. A table gives points by its longitude and latitude, and is an error without them."""
        if name not in self._placed:
            self._placed[name] = placed(self.opened(name), self.context, self.log)
        return self._placed[name].features

    def _sources_with_places(self) -> list[core.QgsProcessingFeatureSource]:
        found = []
        for name in self._sources:
            with suppress(InputError):
                found.append(self.source(name))
        return found

    def extent(self, crs: core.QgsCoordinateReferenceSystem) -> core.QgsRectangle:
        """`EXTENT` in a CRS."""
        return self._read("Extent", "EXTENT", crs)

    def grid(self, name: str) -> Grid:
        """The grid of this parameter's first raster, cropped to `EXTENT`."""
        first = self.raster(name)
        if not first.grid().crs.isValid():
            first.borrow_crs([one for group in self._rasters.values() for one in group], self._sources_with_places())
        grid = first.grid()
        if self.given("EXTENT"):
            cropped = grid.cropped(self.extent(grid.crs))
            if cropped is None:
                raise InputError(tr('{0} does not overlap "{1}".', self.label("EXTENT"), first.name))
            grid = cropped
        grid.require_room(first.name)
        if not grid.crs.isValid():
            self.log.warn(tr('"{0}" has no CRS. Its units are taken as metres.', first.name))
        return grid


def label_of(definition: core.QgsProcessingParameterDefinition) -> str:
    """Its label in the dialog, with its name in scripts in place of its unit."""
    return f"{without_unit(definition.description())} ({definition.name()})"


def without_unit(label: str) -> str:
    """A label's unit is in brackets at its end."""
    return re.sub(r" \([^()]*\)$", "", label)


def number_fault(definition: core.QgsProcessingParameterNumber, given: object) -> str:
    """What is wrong with a number parameter's value, if anything."""
    value = to_number(given)
    start = tr("{0} is", label_of(definition))
    if not math.isfinite(value):
        return (
            tr("{0} empty. Give a number.", start)
            if is_empty(given)
            else tr('{0} "{1}", which is not a number.', start, given)
        )
    if value < definition.minimum():
        return tr("{0} {1}. It must be at least {2}.", start, figure(value), figure(definition.minimum()))
    if value > definition.maximum():
        return tr("{0} {1}. It must be at most {2}.", start, figure(value), figure(definition.maximum()))
    if definition.dataType() == core.QgsProcessingParameterNumber.Type.Integer and not value.is_integer():
        return tr("{0} {1}. It must be a whole number.", start, figure(value))
    return ""
