"""Destinations. Files are written in a hidden folder beside their own, and moved into place only when all are whole."""

import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

from osgeo import ogr
from qgis import core

from ...solvers.core.errors import AllocusError, InputError
from ...solvers.core.language import tr
from ..gis.compat import is_empty
from ..gis.layers import Layer, Raster, Style, Vector
from .inputs import Inputs

NOT_A_FILE = re.compile(r"TEMPORARY_OUTPUT$|\w{2,}:|/vsi")
STALE = ("{name}.aux.xml", "{name}.ovr", "{name}.msk", "{name}-wal", "{name}-shm")
STALE_SHAPEFILE = ("{stem}.qix", "{stem}.sbn", "{stem}.sbx", "{stem}.prj")
"""Files that describe an earlier output of the same name, and would be read with the new one."""


SHAPEFILE = (".shp", ".dbf", ".shx", ".prj", ".cpg")


def _overwrites(path: Path, file: Path) -> bool:
    parts = SHAPEFILE if path.suffix.lower() in SHAPEFILE else (path.suffix,)
    return any(own.exists() and file.exists() and own.samefile(file) for own in (path, *map(path.with_suffix, parts)))


def _spare_input_tables(inputs: Inputs, name: str, file: Path, table: str) -> None:
    for origin in inputs.origins.values() if file in inputs.files else ():
        parts = core.QgsProviderRegistry.instance().decodeUri("ogr", origin)
        if Path(parts["path"]).resolve() == file:
            dataset = ogr.Open(str(file))
            own = parts.get("layerName") or dataset.GetLayer(parts.get("layerId") or 0).GetName()
            if own.casefold() == table.casefold():
                raise InputError(
                    tr('{0} would overwrite the input "{1}" ({2}). Name another table.', inputs.label(name), own, file)
                )


class _Styler(core.QgsProcessingLayerPostProcessorInterface):
    def __init__(self, style: Style) -> None:
        super().__init__()
        self._style = style
        _STYLERS.append(self)

    def postProcessLayer(self, layer: core.QgsMapLayer, context: Any, feedback: Any) -> None:
        self._style(layer)
        layer.triggerRepaint()


_STYLERS: list[_Styler] = []
"""QGIS does not keep a Python post-processor alive until it runs."""


class Outputs:
    def __init__(self, algorithm: core.QgsProcessingAlgorithm, parameters: dict[str, Any], inputs: Inputs) -> None:
        self.values: dict[str, Any] = {}
        self._algorithm, self._parameters, self._context, self._log = algorithm, parameters, inputs.context, inputs.log
        self._input_styles = {file.with_suffix(".qml") for file in inputs.files if file.name}
        self._files: dict[str, Path] = {}
        self._stages: dict[str, Path] = {}
        self._elsewhere: dict[str, Vector | None] = {}
        """Memory layers and database tables, which cannot be staged and so are written last."""
        self._styles: dict[str, Style | None] = {}
        for definition in algorithm.destinationParameterDefinitions():
            self._plan(definition, inputs)

    def _plan(self, definition: Any, inputs: Inputs) -> None:
        name, value = definition.name(), self._parameters.get(definition.name())
        appends = isinstance(value, core.QgsProcessingOutputLayerDefinition) and value.useRemapping()
        value = value.sink if isinstance(value, core.QgsProcessingOutputLayerDefinition) else value
        value = value.value(self._context.expressionContext())[0] if isinstance(value, core.QgsProperty) else value
        if is_empty(value) and name != "OUTPUT":
            return
        if is_empty(value):
            self._parameters = self._parameters | {name: "TEMPORARY_OUTPUT"}
        value = "TEMPORARY_OUTPUT" if is_empty(value) else str(value)
        if definition.type() == "sink" and (appends or NOT_A_FILE.match(value)):
            if table := re.match(r"ogr:dbname='(.*)' table=\"([^\"]*)", value):
                _spare_input_tables(inputs, name, Path(table[1]).resolve(), table[2])
            self._elsewhere[name] = None
            return
        path = Path(definition.generateTemporaryDestination() if value == "TEMPORARY_OUTPUT" else value).absolute()
        if definition.type() != "folderDestination":
            path = path if path.suffix else path.with_suffix(f".{definition.defaultFileExtension()}")
            if path.is_dir():
                raise InputError(tr("{0} is {1}, which is a folder. Name a file.", inputs.label(name), path))
        for layer in (layer for file, layer in inputs.files.items() if _overwrites(path, file)):
            raise InputError(
                tr('{0} would overwrite the input "{1}" ({2}). Name another file.', inputs.label(name), layer, path)
            )
        for other, taken in self._files.items():
            if taken.resolve() == path.resolve():
                raise InputError(
                    tr("{0} and {1} are both {2}. Name two files.", inputs.label(other), inputs.label(name), path)
                )
        if definition.type() == "rasterDestination":
            Raster.driver_for(path)
        self._files[name] = path

    def __enter__(self) -> "Outputs":
        """Claims the room for every file now, so that an unwritable place fails before the solve."""
        for name, path in self._files.items():
            nearest = next(folder for folder in (path, *path.parents) if folder.is_dir())
            try:
                self._stages[name] = Path(tempfile.mkdtemp(prefix=".allocus-", dir=nearest))
                self._stages[name].rmdir()
            except OSError as error:
                raise AllocusError(tr("{0} cannot be written: {1}.", path, error.strerror)) from None
        return self

    def __exit__(self, *error: object) -> None:
        for stage in self._stages.values():
            shutil.rmtree(stage, ignore_errors=True)

    def wants(self, name: str) -> bool:
        return name in self._files or name in self._elsewhere

    def staged(self, name: str) -> Path:
        """Where to write this output's file, or the folder for its files."""
        self._stages[name].mkdir(exist_ok=True)
        return self._stages[name] if self._is_folder(name) else self._stages[name] / self._files[name].name

    def _is_folder(self, name: str) -> bool:
        return bool(self._algorithm.parameterDefinition(name).type() == "folderDestination")

    def write(self, name: str, layer: Layer) -> None:
        self._log.check_cancel()
        self._styles[name] = layer.style
        if isinstance(layer, Vector) and name in self._elsewhere:
            self._elsewhere[name] = layer
            return
        try:
            layer.save(self.staged(name), self._log.check_cancel)
            style = self._files[name].resolve().with_suffix(".qml")
            if style in self._input_styles:  # An input of the same name would take it for its own.
                self.staged(name).with_suffix(".qml").unlink(missing_ok=True)
        except (OSError, RuntimeError) as error:
            cause = str(error).replace(str(self._stages[name]), str(self._files[name].parent))
            raise AllocusError(tr("{0} could not be written: {1}", self._files[name], cause)) from None

    def commit(self) -> dict[str, Any]:
        self._log.check_cancel()
        for name, layer in self._elsewhere.items():
            if layer is not None:
                shape = (layer.fields(), layer.kind, layer.crs)
                sink, self.values[name] = self._algorithm.parameterAsSink(self._parameters, name, self._context, *shape)
                layer.fill(sink)
                del sink
        # In reverse, so that the main output's style wins where two outputs share a name but for the extension.
        for name, path in reversed(self._files.items()):
            self._move(self._stages[name], path if self._is_folder(name) else path.parent)
            self.values[name] = str(path)
        for name, style in self._styles.items():
            self._load_styled(name, style)
        self._log.progress(100)
        return self.values

    @staticmethod
    def _move(stage: Path, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        files = sorted(stage.iterdir())
        for file in files:
            for pattern in STALE + (STALE_SHAPEFILE if file.suffix == ".shp" else ()):
                (folder / pattern.format(name=file.name, stem=file.stem)).unlink(missing_ok=True)
        for file in files:
            file.replace(folder / file.name)

    def _load_styled(self, name: str, style: Style | None) -> None:
        given, destination = self._parameters.get(name), self.values[name]
        if name in self._files and isinstance(given, core.QgsProcessingOutputLayerDefinition):
            title = given.destinationName or self._algorithm.parameterDefinition(name).description()
            if given.destinationProject:
                details = core.QgsProcessingContext.LayerDetails(title, given.destinationProject, name)
                self._context.addLayerToLoadOnCompletion(destination, details)
        if style and self._context.willLoadLayerOnCompletion(destination):
            self._context.layerToLoadOnCompletionDetails(destination).setPostProcessor(_Styler(style))
        if style and (temporary := self._context.temporaryLayerStore().mapLayer(destination)):
            style(temporary)
