"""The files that a raster depends on, and the checks of a path that come before QGIS opens it."""

import html
import os
import re
from contextlib import suppress
from pathlib import Path

from osgeo import gdal
from qgis import core

from ....solvers.core.errors import InputError
from ....solvers.core.language import tr
from ..compat import gdal_errors
from .grid import MOST_CELLS, Grid

VRT_SOURCE = re.compile(r"<Source(?:Filename|Dataset)([^>]*)>([^<]+)<")
REMOTE = re.compile(r"/vsi(?!zip|gzip|tar|7z|rar|mem|subfile|sparse)|(?:https?|ftp)://|^PG:")
ARCHIVE = re.compile(r"(?:/vsi(?:zip|gzip|tar|7z|rar)/\{?)+|/vsisubfile/[\d_]+,|vrt://")
PART_OF_FILE = re.compile(r'\w{2,}:(?:.*?"(?P<quoted>[^"]+)"|(?:\d+:)?(?P<plain>(?:[A-Za-z]:)?[^:]+))')
"""Names such as `NETCDF:"climate.nc":rain` and `GPKG:layers.gpkg:slope`."""


def open_dataset(source: str) -> gdal.Dataset:
    """From a QGIS layer's source, which may end in options. Raises `RuntimeError`."""
    name, *options = source.split("|option:")
    with gdal_errors():
        return gdal.OpenEx(name, gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR, open_options=options)


def files_behind(sources: list[str]) -> list[Path]:
    """Each raster's own file, its side files and the archive that holds it, and so on for all that it is made of."""
    waiting = list(sources)
    seen = set(sources)
    files: dict[Path, None] = {}
    while waiting:
        name = waiting.pop()
        if REMOTE.search(name):
            continue
        if file := _on_disk(name):
            files[file] = None
        with suppress(RuntimeError):  # A side file is no raster.
            parts = set(_parts(open_dataset(name))) - seen
            seen |= parts
            waiting += parts
    return list(files)


def _parts(dataset: gdal.Dataset) -> list[str]:
    """GDAL's list leaves out those sources of a virtual raster that are masks, or parts of a file."""
    names = list(dataset.GetFileList() or ())
    folder = Path(dataset.GetDescription()).parent
    for attributes, text in VRT_SOURCE.findall("".join(dataset.GetMetadata("xml:VRT") or ())):
        name = html.unescape(text)
        file = _file_part(name)
        relative = 'relativeToVRT="1"' in attributes
        names.append(name.replace(file, os.path.realpath(folder / file), 1) if relative else name)
    return names


def _file_part(name: str) -> str:
    part = None if name.startswith("vrt://") else PART_OF_FILE.match(name)
    return str(part["quoted"] or part["plain"]) if part else name


def _on_disk(name: str) -> Path | None:
    """The file that holds what a name of GDAL's stands for."""
    path = Path(ARCHIVE.sub("", _file_part(name.split("|option:")[0])).split("?")[0])
    for candidate in (name, path, *path.parents):
        for spelling in (str(candidate), str(candidate).removesuffix("}")):
            if os.path.isfile(spelling):  # noqa: PTH113, which takes any text.
                return Path(spelling).resolve()
    return None


def sources_of(provider: str, source: str) -> list[str]:
    """The names by which GDAL opens a layer, or the inputs of a formula of QGIS's raster calculator."""
    if provider != "virtualraster":
        return [source] if provider == "gdal" else []
    formula = core.QgsRasterDataProvider.decodeVirtualRasterProviderUri(source)
    formula = formula[0] if isinstance(formula, tuple) else formula
    return [name for layer in formula.rInputLayers for name in sources_of(layer.provider, layer.uri)]


def refuse_unfit(value: object) -> None:
    """Checks a raster parameter's value. QGIS would scan a vast file for hours, and call any other kind "not found"."""
    for layer in value if isinstance(value, list) else [value]:
        if isinstance(layer, core.QgsVectorLayer):
            raise _holds_features(layer.name())
        if not (isinstance(layer, str) and os.path.isfile(layer)):  # noqa: PTH113, which takes any text.
            continue
        try:
            dataset = open_dataset(layer)
        except RuntimeError as error:
            with suppress(RuntimeError), gdal_errors():
                if (features := gdal.OpenEx(layer, gdal.OF_VECTOR)) is not None and features.GetLayerCount():
                    raise _holds_features(Path(layer).name) from None
            if not core.QgsRasterLayer(layer).isValid():  # QGIS also looks inside archives.
                raise InputError(tr('"{0}" could not be read: {1}', Path(layer).name, error)) from None
            continue
        shape = (dataset.RasterYSize, dataset.RasterXSize)
        if shape[0] * shape[1] > MOST_CELLS:
            Grid(core.QgsCoordinateReferenceSystem(), (), shape).require_room(Path(layer).stem)


def _holds_features(name: str) -> InputError:
    return InputError(
        tr(
            '"{0}" holds features, but is given where a raster is needed. To keep a plan inside polygons, give them '
            "as the study area (AREA). To make a factor of features, use Score a criterion (allocus:scorecriterion).",
            name,
        )
    )
