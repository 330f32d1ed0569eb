"""Keeping outputs off the files and tables that the inputs are read from."""

from collections.abc import Iterable
from pathlib import Path

from ...solvers.core.errors import InputError
from ...solvers.core.language import tr
from ..gis.writing import geopackage
from .inputs import Inputs


def refuse_input_files(inputs: Inputs, label: str, paths: Iterable[Path]) -> None:
    """Raise if any of these is a file of an input, under any of its names."""
    for path in filter(Path.exists, paths):
        for file, layer in inputs.files.items():
            if _same(path, file):
                raise InputError(
                    tr('{0} would overwrite the input "{1}" ({2}). Name another file.', label, layer, path)
                )


def refuse_input_table(inputs: Inputs, label: str, path: Path, table: str, is_raster: bool = False) -> None:
    """Raise if this table, which a database file already has, may be an input."""
    if not any(_same(path, file) for file in inputs.files):
        return
    read = [address.table for address in inputs.stored if _same(address.path, path)]
    names = {geopackage.layer_at(path, one) if isinstance(one, int) else one for one in read}
    # A raster, or a layer behind a VRT file, does not say which table it reads.
    if is_raster or None in names or table.lower() in {name.lower() for name in names if name}:
        raise InputError(tr('{0} would overwrite the input "{1}" ({2}). Name another table.', label, table, path))


def is_input_style(inputs: Inputs, style: Path) -> bool:
    """Whether an input of the same name would take this style file for its own."""
    return any(file.name and file.with_suffix(".qml") == style.resolve() for file in inputs.files)


def _same(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except (OSError, ValueError):
        return False
