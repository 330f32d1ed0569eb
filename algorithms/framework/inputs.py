"""Typed access to the values that the user gave."""

import math
from pathlib import Path
from typing import Any

from qgis import core

from ...solvers.core.errors import InputError, figure
from ...solvers.core.language import tr
from ..gis.compat import is_empty
from ..gis.raster.grid import Grid
from ..gis.raster.source import RasterSource, refuse_vast
from ..gis.tables import sheets
from ..gis.tables.numbers import to_number
from ..log import Log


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
        """The files behind the input layers, each with its layer's name."""
        self.origins: dict[str, str] = {}
        """For each feature parameter, a text that is the same where the layer is."""
        self.subsets: set[str] = set()
        """The parameters that take only a selection, or a filtered part, of their layer."""
        self._algorithm, self._parameters = algorithm, parameters
        self._rasters: dict[str, list[RasterSource]] = {}
        self._sources: dict[str, core.QgsProcessingFeatureSource] = {}
        self._mended: list[core.QgsVectorLayer] = []
        self._usual_marks: dict[str, str] = {}
        for definition in algorithm.parameterDefinitions():
            if self.given(definition.name()) and definition.type() == "source":
                self._open_source(definition.name())
            elif self.given(definition.name()) and definition.type() in ("raster", "multilayer"):
                self._open_rasters(definition.name(), definition.type() == "multilayer")

    def _open_rasters(self, name: str, several: bool) -> None:
        refuse_vast(self._parameters[name])
        layers = self._read("LayerList", name) if several else [self._read("RasterLayer", name)]
        lost = isinstance(self._parameters[name], list) and len(layers) < len(self._parameters[name])
        if lost or not layers or any(layer is None or not layer.isValid() for layer in layers):
            raise self._unopened(name)
        self._rasters[name] = [RasterSource(layer, self.log) for layer in layers]
        for raster in self._rasters[name]:
            self.files |= dict.fromkeys(raster.files(), raster.name)

    def _open_source(self, name: str) -> None:
        source, layer, value = self._read("Source", name), self._layer_behind(name), self._parameters[name]
        layer = layer if layer is not None and layer.isValid() else None
        path = _file_of(layer) if layer is not None else Path(value).resolve() if sheets.is_text_file(value) else None
        self.origins[name], mended = _origin(layer) if layer is not None else str(path or name), None
        if layer is not None and (layer.subsetString() or source.featureCount() < layer.featureCount()):
            self.subsets.add(name)
        if path:
            self.files[path] = title = path.stem if layer is None else layer.name()
            as_saved = layer is None or (
                layer.providerType() == "ogr"
                and name not in self.subsets
                and not layer.isModified()
                and not layer.vectorJoins()
            )
            if sheets.is_text_file(path):
                text = sheets.read_text(path)
                self._usual_marks[name] = "" if text.delimiter == ";" else "."
                mended = sheets.from_text(text, title, layer) if as_saved else None
                if mended is not None and text.encoding == "Windows-1252":
                    self.log.warn(
                        tr('"{0}" is not UTF-8, and was read as Windows-1252. Check its accented letters.', title)
                    )
            elif as_saved and path.suffix.lower() in sheets.SPREADSHEETS:
                mended = sheets.from_sheet(layer)
        if mended is not None:
            self._mended.append(mended)
            source = core.QgsProcessingFeatureSource(mended, self.context)
        if source is None:
            raise self._unopened(name)
        self._sources[name] = source

    def _unopened(self, name: str) -> InputError:
        return InputError(tr("{0}: {1} could not be opened.", self.label(name), self._parameters[name]))

    def usual_mark(self, name: str) -> str:
        """The decimal mark of a table that gives no sign of its own. With semicolons it could be either."""
        return self._usual_marks.get(name, ".")

    def _layer_behind(self, name: str) -> core.QgsVectorLayer | None:
        value = self._parameters.get(name)
        if isinstance(value, core.QgsProcessingFeatureSourceDefinition):
            value = value.source.value(self.context.expressionContext())[0]
        return self._algorithm.parameterAsVectorLayer({name: value}, name, self.context)

    def _read(self, kind: str, name: str, *more: Any) -> Any:
        return getattr(self._algorithm, f"parameterAs{kind}")(self._parameters, name, self.context, *more)

    def _raw(self, name: str) -> Any:
        value = self._parameters.get(name)
        if isinstance(value, core.QgsProperty):
            value = value.value(self.context.expressionContext())[0]
        return self._algorithm.parameterDefinition(name).defaultValue() if is_empty(value) else value

    def given(self, name: str) -> bool:
        value = self._raw(name)
        return not (is_empty(value) or (isinstance(value, list) and not value))

    def label(self, name: str) -> str:
        return f"{self._algorithm.parameterDefinition(name).description()} ({name})"

    def number(self, name: str) -> float:
        definition, value = self._algorithm.parameterDefinition(name), to_number(self._raw(name))
        if problem := number_fault(definition, self._raw(name)):
            raise InputError(problem)
        return value

    def optional_number(self, name: str) -> float | None:
        return self.number(name) if self.given(name) else None

    def limit(self, name: str) -> float:
        """An upper limit, which is infinite where none is given."""
        return self.number(name) if self.given(name) else math.inf

    def count(self, name: str) -> int:
        return int(self.number(name))

    def optional_count(self, name: str) -> int | None:
        return self.count(name) if self.given(name) else None

    def flag(self, name: str) -> bool:
        return bool(self._read("Boolean", name))

    def choice(self, name: str) -> int:
        options, value = self._algorithm.parameterDefinition(name).options(), to_number(self._raw(name))
        if value not in range(len(options)):
            raise InputError(
                tr("{0} is {1}. Choose from 0 to {2}.", self.label(name), self._raw(name), len(options) - 1)
            )
        return int(value)

    def text(self, name: str) -> str:
        return str(self._raw(name)) if self.given(name) else ""

    def matrix(self, name: str) -> list[list[float]]:
        """Its rows, with NaN for an empty cell. Empty rows are left out."""
        value, width = self._raw(name), len(self._algorithm.parameterDefinition(name).headers())
        rows = value.split(",") if isinstance(value, str) else value if isinstance(value, list | tuple) else [value]
        cells = [cell for row in rows for cell in (row if isinstance(row, list | tuple) else [row])]
        for cell in cells:
            if not is_empty(cell) and math.isnan(to_number(cell)):
                raise InputError(tr('{0} holds "{1}", which is not a number.', self.label(name), cell))
        if len(cells) % width and not all(map(is_empty, cells)):
            raise InputError(
                tr("{0} has {1} values, but each of its rows needs {2}.", self.label(name), len(cells), width)
            )
        rows = [cells[first : first + width] for first in range(0, len(cells), width)]
        return [[to_number(cell) for cell in row] for row in rows if not all(map(is_empty, row))]

    def rasters(self, name: str) -> list[RasterSource]:
        if name not in self._rasters:
            raise InputError(tr("{0} is missing.", self.label(name)))
        return self._rasters[name]

    def raster(self, name: str) -> RasterSource:
        return self.rasters(name)[0]

    def source(self, name: str) -> core.QgsProcessingFeatureSource:
        if name not in self._sources:
            raise InputError(tr("{0} is missing.", self.label(name)))
        return self._sources[name]

    def grid(self, name: str) -> Grid:
        """The grid of this parameter's first raster, cropped to `EXTENT`."""
        first = self.raster(name)
        grid = first.grid()
        if self.given("EXTENT"):
            cropped = grid.cropped(self._read("Extent", "EXTENT", grid.crs))
            if cropped is None:
                raise InputError(tr('{0} does not overlap "{1}".', self.label("EXTENT"), first.name))
            grid = cropped
        grid.require_room(first.name)
        if not grid.crs.isValid():
            self.log.warn(tr('"{0}" has no CRS. Its units are taken as metres.', first.name))
        return grid

    def described(self) -> list[tuple[str, str]]:
        """The label and value of each input that has one."""
        return [
            (definition.description(), self._describe(definition))
            for definition in self._algorithm.parameterDefinitions()
            if not definition.isDestination() and self.given(definition.name())
        ]

    def _describe(self, definition: core.QgsProcessingParameterDefinition) -> str:
        name = definition.name()
        if name in self._rasters:
            return ", ".join(raster.name for raster in self._rasters[name])
        if name in self._sources:
            return str(self._sources[name].sourceName())
        match definition.type():
            case "enum":
                return str(definition.options()[self.choice(name)])
            case "boolean":
                return tr("Yes") if self.flag(name) else tr("No")
            case "number":
                return figure(self.number(name))
            case "extent":
                return str(self._read("Extent", name).toString())
            case "matrix":
                return "; ".join(", ".join(map(figure, row)).replace("nan", "–") for row in self.matrix(name))
        return self.text(name)


def _file_of(layer: core.QgsVectorLayer) -> Path | None:
    path = core.QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()).get("path")
    return Path(path).resolve() if path else None


def _origin(layer: core.QgsVectorLayer) -> str:
    return str(layer.id() if layer.providerType() == "memory" else layer.source().split("|subset=")[0])


def number_fault(definition: core.QgsProcessingParameterNumber, given: object) -> str:
    """What is wrong with a number parameter's value, if anything."""
    value, start = to_number(given), tr("{0} ({1}) is", definition.description(), definition.name())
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
