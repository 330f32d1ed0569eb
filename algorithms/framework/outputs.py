"""A run's outputs. Each is written in a hidden folder beside its own, and all are put in place together or none is."""

import shutil
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from qgis import core

from ...solvers.core.errors import AllocusError
from ..gis.layers import Layer, Style, Vector
from ..gis.writing import files, geopackage
from ..gis.writing.columns import fitted
from ..gis.writing.files import OutputError
from ..gis.writing.formats import FORMATS
from ..log import CancelledError
from .aliases import with_aliases, without_aliases
from .destinations import TEMPORARY, Destination, destination_of, identity, prepare, stale_files, without_stage
from .input_files import is_input_style, refuse_input_files
from .inputs import Inputs
from .loading import Arrival, group_for
from .rescue import Made, rescue
from .settings_list import TEMPORARY_NAME


class Outputs:
    """Used in a `with` block: `write` each output that is wanted, then `commit`.

    Whatever could not be written is refused on entry. If the block fails later, what was made is saved elsewhere.
    """

    def __init__(self, algorithm: core.QgsProcessingAlgorithm, parameters: dict[str, Any], inputs: Inputs) -> None:
        self.values: dict[str, Any] = {}
        """What the algorithm returns."""
        self.aliases: dict[str, str] = {}
        """What people read for each field, in whichever output has it."""
        self.titles: dict[str, str] = {}
        """For the Layers panel, where a run can say more of an output than its label does."""
        self._algorithm = algorithm
        self._parameters = dict(parameters)
        self._inputs = inputs
        self._log = inputs.log
        self._destinations: dict[str, Destination] = {}
        self._sinks: dict[str, str] = {}
        """The addresses of memory layers and tables on servers, which cannot be staged."""
        self._stages: dict[str, Path] = {}
        self._made: dict[str, Made] = {}
        self._styles: dict[str, Style | None] = {}
        self._failure: OutputError | None = None
        for definition in algorithm.destinationParameterDefinitions():
            name = definition.name()
            destination = destination_of(definition, parameters.get(name), inputs)
            if isinstance(destination, Destination):
                self._destinations[name] = destination
            elif destination:
                self._sinks[name] = destination
                self._parameters[name] = parameters.get(name) or TEMPORARY

    def __enter__(self) -> "Outputs":
        prepare(self._destinations, self._inputs)
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        try:
            if isinstance(error, Exception) and not isinstance(error, CancelledError) and self._made:
                where = rescue(self._made, [stage.parent for stage in self._stages.values()])
                if isinstance(error, AllocusError):
                    raise AllocusError(f"{error} {where}") from None
                self._log.warn(where)
        finally:
            for stage in self._stages.values():
                shutil.rmtree(stage, ignore_errors=True)

    def wants(self, name: str) -> bool:
        """Whether the user asked for this output."""
        return name in self._destinations or name in self._sinks

    def staged(self, name: str) -> Path:
        """Where to write this output's file, or the folder for its files."""
        destination = self._destinations[name]
        if name not in self._stages:
            self._stages[name] = files.new_folder(files.nearest_folder(destination.folder))
            self._new_files(name).mkdir()
        return self._new_files(name) if destination.is_folder else self._new_files(name) / destination.path.name

    def _new_files(self, name: str) -> Path:
        return self._stages[name] / "new"

    def write(self, name: str, layer: Layer) -> None:
        """Stage a layer. A failure waits for `commit`, so that the other outputs are made and can be rescued."""
        self._log.check_cancel()
        if isinstance(layer, Vector):
            layer = with_aliases(layer, {field: self._inputs.with_unit(text) for field, text in self.aliases.items()})
        self._styles[name] = layer.style
        self._made[name] = layer
        if name in self._destinations:
            table = self._destinations[name].table
            self._stage(name, lambda path: layer.save(path, self._log.check_cancel, self._warner(name), table))

    def write_text(self, name: str, text: str) -> None:
        """The same for a report."""
        self._made[name] = text
        self._stage(name, lambda path: path.write_text(text, "utf-8"))

    def _warner(self, name: str) -> Callable[[str], None]:
        return lambda text: self._log.warn(f"{self._inputs.label(name)}: {text}")

    def _stage(self, name: str, save: Callable[[Path], object]) -> None:
        destination = self._destinations[name]
        try:
            save(self.staged(name))
            self._made[name] = self._new_files(name)
        except (OSError, RuntimeError) as error:
            folder = self._new_files(name) if name in self._stages else destination.folder
            self._failure = self._failure or without_stage(error, folder, destination)

    def commit(self) -> dict[str, Any]:
        """Put every output in place, and return the algorithm's results."""
        self._log.check_cancel()
        if self._failure:
            raise self._failure
        for destination in self._destinations.values():
            if destination.in_geopackage and not destination.shares_file:
                destination.shares_file = self._has_neighbours(destination)
        added = self._added_tables()
        moves = self._moves({name for names in added.values() for name in names})
        for path, names in added.items():
            if not geopackage.exists(path):
                moves[path] = geopackage.create(self._stages[names[0]] / "empty.gpkg")
        # Each step is undone if a later one fails. Transactions start last, and so end first.
        with ExitStack() as steps:
            steps.enter_context(files.replaced(moves, stale_files(moves)))
            for path, names in added.items():
                if rasters := self._tables(names, rasters=True):
                    steps.enter_context(geopackage.rasters_replaced(path, rasters))
            for path, names in added.items():
                if vectors := self._tables(names, rasters=False):
                    with_styles = self._destinations[names[0]].shares_file
                    steps.enter_context(geopackage.vectors_replaced(path, vectors, with_styles))
            self._fill_sinks()
        self._made.clear()
        self.values.update({name: self._destinations[name].address for name in self._stages})
        self._load()
        self._log.progress(100)
        return self.values

    def _has_neighbours(self, destination: Destination) -> bool:
        """Whether its GeoPackage holds, or is about to hold, any other table."""
        tables = set(geopackage.contents(destination.path)) if geopackage.exists(destination.path) else set()
        for other in self._destinations.values():
            if identity(other.path) == identity(destination.path):
                tables.add(other.table.lower())
        return len(tables) > 1

    def _added_tables(self) -> dict[Path, list[str]]:
        """The outputs to be copied into each GeoPackage. A new one with a single layer is moved like any file."""
        packages: dict[str, list[str]] = {}
        for name in self._stages:
            if self._destinations[name].in_geopackage:
                packages.setdefault(identity(self._destinations[name].path), []).append(name)
        added = {}
        for names in packages.values():
            first = self._destinations[names[0]]
            if first.shares_file or geopackage.exists(first.path):
                added[first.path] = names
        return added

    def _tables(self, names: list[str], rasters: bool) -> dict[str, Path]:
        chosen = [name for name in names if self._destinations[name].is_raster == rasters]
        return {self._destinations[name].table: self.staged(name) for name in chosen}

    def _moves(self, copied: set[str]) -> dict[Path, Path]:
        """The staged file for each one to be replaced. Where two outputs share a style file, the main one has it."""
        moves: dict[Path, Path] = {}
        for name in sorted(self._stages, key=lambda name: name != "OUTPUT"):
            destination = self._destinations[name]
            for file in sorted(self._new_files(name).iterdir()):
                path = destination.folder / file.name
                if file.suffix == ".qml":
                    # A style file would apply to every layer of a GeoPackage.
                    if not destination.shares_file and not is_input_style(self._inputs, path):
                        moves.setdefault(path, file)
                elif name not in copied:
                    refuse_input_files(self._inputs, destination.label, [path, *stale_files([path])])
                    moves[path] = file
        return moves

    def _fill_sinks(self) -> None:
        for name, address in self._sinks.items():
            layer = self._made.get(name)
            if not isinstance(layer, Vector):
                continue
            try:
                if address.startswith("ogr:"):
                    layer = fitted(layer, FORMATS["SQLite"], self._warner(name))
                sink, self.values[name] = self._algorithm.parameterAsSink(
                    self._parameters, name, self._inputs.context, without_aliases(layer.fields()), layer.kind, layer.crs
                )
                layer.fill(sink)
                del sink
            except (OSError, core.QgsProcessingException) as error:
                raise OutputError(self._inputs.label(name), error) from None

    def _load(self) -> None:
        context = self._inputs.context
        file = self._destinations["OUTPUT"].path.stem if "OUTPUT" in self._destinations else ""
        title = str(self._inputs.value("REPORT_TITLE") or "").strip()
        group = group_for(context, title, "" if TEMPORARY_NAME.fullmatch(file) else file, self._algorithm)
        declared = [definition.name() for definition in self._algorithm.destinationParameterDefinitions()]
        declared.sort(key=lambda name: name == "OUTPUT_CANDIDATES")  # They must not hide the plan or its demand.
        for name, style in self._styles.items():
            given: Any = self._parameters.get(name)
            address = self.values[name]
            is_loaded = isinstance(given, core.QgsProcessingOutputLayerDefinition) and given.destinationProject
            if name in self._destinations and is_loaded:
                title = given.destinationName or self._algorithm.parameterDefinition(name).description()
                details = core.QgsProcessingContext.LayerDetails(title, given.destinationProject, name)
                context.addLayerToLoadOnCompletion(address, details)
            if address.startswith("GPKG:"):  # Processing cannot open a raster by this address, only find one.
                context.temporaryLayerStore().addMapLayer(core.QgsRasterLayer(address, self._destinations[name].table))
            if context.willLoadLayerOnCompletion(address):
                details = context.layerToLoadOnCompletionDetails(address)
                if name in self.titles and details.name == self._algorithm.parameterDefinition(name).description():
                    details.name = self.titles[name]
                details.setPostProcessor(
                    Arrival(style, group, details.project, declared.index(name), name in self.titles)
                )
            if style and (temporary := context.temporaryLayerStore().mapLayer(address)):
                style(temporary)
