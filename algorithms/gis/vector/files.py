"""The files that a vector layer depends on."""

import html
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from qgis import core
from qgis.PyQt.QtCore import QUrl

from ..compat import is_empty

_SHAPEFILE = (".shp", ".shx", ".dbf", ".prj", ".qpj", ".cpg", ".qix", ".sbn", ".sbx")
SIDECARS = {
    ".shp": _SHAPEFILE,
    ".dbf": _SHAPEFILE,
    ".csv": (".csvt", ".prj"),
    ".tsv": (".csvt", ".tsvt", ".prj"),
    ".txt": (".csvt", ".txtt", ".prj"),
    ".tab": (".dat", ".map", ".id", ".ind", ".dbf"),
    ".mif": (".mid",),
    ".gml": (".xsd", ".gfs"),
}
_VRT_SOURCE = re.compile(
    r"<SrcDataSource([^>]*)>\s*(?:<!\[CDATA\[)?(.*?)(?:\]\]>)?\s*</SrcDataSource>", re.IGNORECASE | re.DOTALL
)


@dataclass(frozen=True)
class Address:
    """Where a layer is stored."""

    path: Path
    table: str | int | None
    """Its name or number in that file. None where it is not known which of the file's tables are read."""
    member: str = ""
    """GDAL's path to it, where the file is an archive."""


def address(provider: str, source: str) -> Address | None:
    """None for a layer that is in no file."""
    parts = core.QgsProviderRegistry.instance().decodeUri(provider, source)
    parts = {key: value for key, value in parts.items() if not is_empty(value)}
    if "path" not in parts:
        return None
    member = parts["vsiPrefix"] + parts["path"] + parts.get("vsiSuffix", "") if "vsiPrefix" in parts else ""
    return Address(Path(parts["path"]).resolve(), parts.get("layerName", parts.get("layerId", 0)), member)


def dependencies(layer: core.QgsVectorLayer, project: core.QgsProject | None) -> list[Address]:
    """Its own file and sidecars, and those of all that it joins, queries or wraps, to any depth."""
    found: list[Address] = []
    layers = [layer]
    for one in layers:
        sources = [(one.providerType(), one.source())]
        if one.providerType() == "virtual":
            definition = core.QgsVirtualLayerDefinition.fromUrl(QUrl.fromEncoded(one.source().encode()))
            sources += [(part.provider(), part.source()) for part in definition.sourceLayers() if part.source()]
        for provider, source in sources:
            if stored := address(provider, source):
                found += with_parts(stored)
        layers += [other for other in _layers_used(one, project) if other not in layers]
    return list(dict.fromkeys(found))


def _layers_used(layer: core.QgsVectorLayer, project: core.QgsProject | None) -> Iterator[core.QgsVectorLayer]:
    used = [join.joinLayer() for join in layer.vectorJoins()]
    if project is not None:
        used += [project.mapLayer(dependency.layerId()) for dependency in layer.dependencies()]
        for position in range(len(layer.dataProvider().fields()), len(layer.fields())):
            used += named_layers(layer.expressionField(position), project)
    return (other for other in used if isinstance(other, core.QgsVectorLayer) and other.isValid())


def named_layers(expression: str, project: core.QgsProject | None) -> list[core.QgsVectorLayer]:
    """The project's layers that an expression names, as in `aggregate('towns', …)`."""
    if project is None or "(" not in expression:
        return []
    names = [text.replace("''", "'") for text in re.findall(r"'((?:[^']|'')*)'", expression)]
    layers = [layer for name in names for layer in (project.mapLayer(name), *project.mapLayersByName(name))]
    return [layer for layer in layers if isinstance(layer, core.QgsVectorLayer) and layer.isValid()]


def with_parts(stored: Address) -> list[Address]:
    """A file with its sidecars and, for a VRT, its sources."""
    found = [stored]
    for one in found:
        known = {other.path for other in found}
        found += [Address(path, None) for path in dict.fromkeys(_parts(one)) if path not in known]
    return found


def _parts(stored: Address) -> list[Path]:
    path = stored.path
    suffix = path.suffix.lower()
    if path.is_dir():  # A geodatabase, or a folder of shapefiles or CSV files.
        files = [file for file in path.iterdir() if file.is_file()]
        if suffix == ".gdb":
            return files
        named = [file for file in files if file.stem == stored.table]
        return [file for file in named or files if file.suffix.lower() in SIDECARS]
    if suffix in (".vrt", ".ovf") and path.is_file():
        sources = _VRT_SOURCE.findall(path.read_text("utf-8", "replace"))
        return [file for attributes, source in sources for file in _vrt_source(path, attributes, source)]
    endings = SIDECARS.get(suffix, ())
    if endings is not _SHAPEFILE and path.name and path.with_suffix(".shp").is_file():  # The .prj is the shapefile's.
        endings = tuple(ending for ending in endings if ending not in _SHAPEFILE)
    sidecars = [path.with_suffix(case(other)) for other in endings for case in (str.lower, str.upper)]
    return [file for file in sidecars if file.is_file()]


def _vrt_source(vrt: Path, attributes: str, source: str) -> list[Path]:
    """The file that a source names, after any driver's prefix. For a file in an archive, that is the archive."""
    relative = re.search(r"relativeToVRT\s*=\s*.(1|true|yes|on)", attributes, re.IGNORECASE)
    name = re.sub(r"^([A-Za-z]{2,}:)?(/vsi(zip|gzip|tar|7z)/)*", "", html.unescape(source))
    path = vrt.parent / name if relative else Path(name)
    try:
        if path.is_dir():
            return [path.resolve()]
        return [file.resolve() for file in (path, *path.parents) if file.is_file()]
    except OSError:  # A connection string, which is too long for a path.
        return []
