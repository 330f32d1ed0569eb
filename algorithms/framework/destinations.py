"""Where each output goes, and the checks, before anything is solved, that it can go there."""

import re
import shutil
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from qgis import core

from ...solvers.core.errors import InputError
from ...solvers.core.language import tr
from ..gis.compat import ANY_TABLE, Wkb, is_empty
from ..gis.layers import Layer, Raster, Vector
from ..gis.projection import DEGREES
from ..gis.raster.grid import Grid
from ..gis.writing import files, geopackage
from ..gis.writing.columns import unused_name
from ..gis.writing.files import OutputError
from .input_files import refuse_input_files, refuse_input_table
from .inputs import Inputs

TEMPORARY = "TEMPORARY_OUTPUT"
NOT_A_FILE = re.compile(r"TEMPORARY_OUTPUT$|\w{2,}:|/vsi")
STALE = ("{name}.aux.xml", "{name}.ovr", "{name}.msk", "{name}-wal", "{name}-shm", "{name}-journal")
STALE_BY_SUFFIX = {
    ".shp": ("{stem}.qix", "{stem}.sbn", "{stem}.sbx", "{stem}.prj", "{stem}.qpj"),
    ".csv": ("{stem}.csvt",),
    ".gml": ("{stem}.gfs",),
    ".tab": ("{stem}.ind",),
}
"""Files that describe an earlier output of the same name, and would be read with the new one."""


@dataclass
class Destination:
    """A file, a table of a GeoPackage, or a folder."""

    label: str
    kind: str
    """The type of its parameter."""
    path: Path
    table: str = ""
    """Empty until `prepare` chooses one, unless the user has."""
    is_table: bool = False
    """Whether its layer never has a geometry."""
    shares_file: bool = False
    """Whether its address must name the table, as it must where the GeoPackage has others."""

    @property
    def is_folder(self) -> bool:
        """Whether the algorithm names the files itself."""
        return self.kind == "folderDestination"

    @property
    def is_raster(self) -> bool:
        """Whether it takes a `Raster`."""
        return self.kind == "rasterDestination"

    @property
    def in_geopackage(self) -> bool:
        """Whether it is a layer in a file that may hold others."""
        return (self.is_raster or self.kind == "sink") and self.path.suffix.lower() == ".gpkg"

    @property
    def folder(self) -> Path:
        """Where its files go."""
        return self.path if self.is_folder else self.path.parent

    @property
    def address(self) -> str:
        """What QGIS opens it by."""
        if not self.shares_file:
            return str(self.path)
        return f"GPKG:{self.path}:{self.table}" if self.is_raster else f"{self.path}|layername={self.table}"


def destination_of(definition: Any, given: Any, inputs: Inputs) -> Destination | str | None:
    """What a parameter's value means. None if the output is not wanted, and a text for what only QGIS can write."""
    name = definition.name()
    detailed = isinstance(given, core.QgsProcessingOutputLayerDefinition)
    value = given.sink if detailed else given
    if isinstance(value, core.QgsProperty):
        value = value.value(inputs.context.expressionContext())[0]
    if is_empty(value) and name != "OUTPUT":
        return None
    text = TEMPORARY if is_empty(value) else str(value)
    file, table = _file_and_table(text)
    if definition.type() == "sink":
        appends = detailed and given.useRemapping()
        if appends or NOT_A_FILE.match(file):
            if not appends and text.startswith("ogr:"):
                address = core.QgsDataSourceUri(text.removeprefix("ogr:"))
                refuse_input_table(inputs, inputs.label(name), Path(address.database()), address.table())
            return text
    path = Path(definition.generateTemporaryDestination() if text == TEMPORARY else file).absolute()
    if definition.type() != "folderDestination":
        path = path if path.suffix else path.with_suffix(f".{definition.defaultFileExtension()}")
    is_table = definition.type() == "sink" and definition.dataType() == ANY_TABLE
    return Destination(inputs.label(name), definition.type(), path, table, is_table, shares_file=bool(table))


def _file_and_table(text: str) -> tuple[str, str]:
    """Of a table in a GeoPackage, in either of QGIS's spellings. Any other text is returned as it is."""
    if text.startswith("ogr:"):
        address = core.QgsDataSourceUri(text.removeprefix("ogr:"))
        file = address.database() or text.removeprefix("ogr:")
        if file.lower().endswith(".gpkg") and not NOT_A_FILE.match(file):
            return file, address.table() or Path(file).stem
    if found := re.fullmatch(r"(.*\.gpkg)\|layername=(.+)", text, re.IGNORECASE):
        return found[1], found[2]
    return text, ""


def identity(path: Path) -> str:
    """A text that is the same for two spellings of one path."""
    resolved = str(path.resolve())
    return resolved.casefold() if sys.platform in ("win32", "darwin") else resolved


def stale_files(paths: Iterable[Path]) -> list[Path]:
    """What must go when these files are replaced."""
    return [
        path.with_name(pattern.format(name=path.name, stem=path.stem))
        for path in paths
        for pattern in (*STALE, *STALE_BY_SUFFIX.get(path.suffix.lower(), ()))
    ]


def prepare(destinations: dict[str, Destination], inputs: Inputs) -> None:
    """Give each layer of a GeoPackage its table, and refuse whatever could not, or may not, be written."""
    _name_tables(destinations)
    claimed: dict[str, Destination] = {}
    for destination in destinations.values():
        try:
            made = _files_of_trial(destination, inputs)
            if destination.in_geopackage and geopackage.exists(destination.path):
                _check_table(destination, inputs)
            else:
                touched = [path for path in (*made, *stale_files(made)) if path.suffix != ".qml"]
                refuse_input_files(inputs, destination.label, touched)
                _check_replaceable(touched)
        except (OSError, RuntimeError) as error:
            raise OutputError(destination.path, error) from None
        for path in made:
            other = claimed.setdefault(identity(path), destination)
            if other is not destination and path.suffix != ".qml" and not _can_share(other, destination):
                raise InputError(tr("{0} and {1} are both {2}. Name two files.", other.label, destination.label, path))


def _can_share(first: Destination, second: Destination) -> bool:
    return first.in_geopackage and second.in_geopackage


def _name_tables(destinations: dict[str, Destination]) -> None:
    """A table is named after its file. Where that name is taken by another output, its own follows: `plan_flows`."""
    taken: dict[str, dict[str, Destination]] = {}
    packed = [name for name, destination in destinations.items() if destination.in_geopackage]
    for name in sorted(packed, key=lambda name: (not destinations[name].table, name != "OUTPUT")):
        destination = destinations[name]
        tables = taken.setdefault(identity(destination.path), {})
        if not destination.table:
            stem = destination.path.stem
            wanted = f"{stem}_{name.removeprefix('OUTPUT_').lower()}" if stem.lower() in tables else stem
            destination.table = unused_name(wanted, tables)
        other = tables.setdefault(destination.table.lower(), destination)
        if other is not destination:
            raise InputError(
                tr("{0} and {1} are both {2}. Name two tables.", other.label, destination.label, destination.address)
            )


def _check_table(destination: Destination, inputs: Inputs) -> None:
    files.check_writable(destination.path)
    geopackage.check_unlocked(destination.path)
    is_raster = geopackage.contents(destination.path).get(destination.table.lower())
    if is_raster is not None:
        refuse_input_table(inputs, destination.label, destination.path, destination.table, is_raster)
        if is_raster != destination.is_raster:
            raise OSError(tr('Its table "{0}" holds another kind of layer. Name another table.', destination.table))


def _check_replaceable(paths: Sequence[Path]) -> None:
    for path in paths:
        try:
            files.check_replaceable(path)
        except OSError as error:
            raise OutputError(path, error) from None


def _files_of_trial(destination: Destination, inputs: Inputs) -> list[Path]:
    """Write a small sample beside the destination, and return the files that the real output will consist of."""
    if not destination.is_folder and destination.path.is_dir():
        raise InputError(tr("{0} is {1}, which is a folder. Name a file.", destination.label, destination.path))
    nearest = files.nearest_folder(destination.folder)
    stage = files.new_folder(nearest)
    folder = stage / "new"
    try:
        for name in destination.folder.relative_to(nearest).parts:  # The folders to be made must have valid names.
            (stage / "names" / name).mkdir(parents=True, exist_ok=True)
        folder.mkdir()
        if destination.is_folder:
            return []
        sample = folder / destination.path.name
        sample.touch()
        if destination.is_raster or destination.kind == "sink":
            sample.unlink()
            _sample(destination).save(sample, table=destination.table)
        made = [destination.folder / file.name for file in sorted(folder.iterdir())]
        if destination.is_raster and not _holds_amounts(sample.with_stem("amounts")):
            inputs.log.warn(tr('{0} can hold classes, but not amounts. For those, use ".tif".', destination.path))
        return made
    except (OSError, RuntimeError) as error:
        raise without_stage(error, folder, destination) from None
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def without_stage(error: Exception, folder: Path, destination: Destination) -> OutputError:
    """An error of writing into a hidden folder, told as one of the destination."""
    if not getattr(error, "strerror", None):
        error = files.with_cause(OSError(str(error).replace(str(folder), str(destination.folder))), folder)
    return OutputError(destination.path, error)


def _sample(destination: Destination) -> Layer:
    if destination.is_raster:
        return _sample_raster(np.array([[1, 2], [3, 4]], np.uint8))
    columns = {"id": np.array(["a"]), "amount": np.array([0.5])}
    if destination.is_table:
        return Vector(columns)
    return Vector(columns, Wkb.Point, DEGREES, lambda: [core.QgsGeometry(core.QgsPoint(0, 0))])


def _sample_raster(values: np.ndarray) -> Raster:
    return Raster(Grid(DEGREES, (0, 1, 0, 2, 0, -1), (2, 2)), values, None)


def _holds_amounts(path: Path) -> bool:
    try:
        _sample_raster(np.array([[0.5, -2], [1e6, 4]], np.float32)).save(path)
    except (OSError, RuntimeError):
        return False
    return True
