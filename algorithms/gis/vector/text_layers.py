"""What QGIS knows of a layer that is a text file, and whether it shows all of its rows."""

import codecs
import csv
import re
from fnmatch import fnmatchcase
from pathlib import Path

from osgeo import gdal
from qgis import core

from ....solvers.core.errors import InputError
from ....solvers.core.language import tr
from ..tables import delimited
from .files import Address

CSVT_ROLES = {"coordx": "X", "point(x)": "X", "coordy": "Y", "point(y)": "Y", "wkt": "GEOM"}
"""The types of a .csvt file that make geometry, by the names of OGR's options for them."""


def geometry_columns(layer: core.QgsVectorLayer, own: Address, names: list[str]) -> list[str]:
    """Those of a CSV file that its .csvt file or OGR's options name: one of WKT, or x and y."""
    roles: dict[str, str] = {}
    if (types := own.path.with_suffix(".csvt")).is_file():
        kinds = next(csv.reader(types.read_text("utf-8", "replace").splitlines()), [])
        roles = {CSVT_ROLES.get(kind.strip().lower(), ""): name for kind, name in zip(kinds, names, strict=False)}
    for role, patterns in re.findall(r"option:(X|Y|GEOM)_POSSIBLE_NAMES=([^|]*)", layer.source()):
        for pattern in patterns.lower().split(","):
            roles.update((role, name) for name in names if fnmatchcase(name.lower(), pattern))
    if "X" in roles and "Y" in roles:
        return [roles["X"], roles["Y"]]
    return [roles["GEOM"]] if "GEOM" in roles else []


def python_codec(encoding: str) -> str:
    """Python's name for one of Qt's encodings, or nothing."""
    for name in (encoding, encoding.lower().replace("windows-", "cp")):
        try:
            return codecs.lookup(name).name
        except LookupError:
            continue
    return ""


def content(stored: Address) -> bytes | None:
    """The content of a file, or of a named one in an archive."""
    if not stored.member:
        return stored.path.read_bytes() if stored.path.is_file() else None
    if not stored.path.is_file():
        return None
    member = stored.member
    if inside := gdal.ReadDir(member):
        tables = [name for name in inside if Path(name).suffix.lower() in delimited.SUFFIXES]
        if len(tables) != 1:
            return None
        member += f"/{tables[0]}"
    status = gdal.VSIStatL(member)
    file = gdal.VSIFOpenL(member, "rb") if status else None
    if file is None:
        return None
    try:
        return bytes(gdal.VSIFReadL(1, status.size, file) or b"")
    finally:
        gdal.VSIFCloseL(file)


def refuse_lost_rows(text: delimited.Delimited, path: str, name: str) -> None:
    """For a file that must be read as QGIS shows it: under a selection, a filter, a join or a VRT."""
    if text.stray_quote is None:
        return
    whole = core.QgsVectorLayer(path, name, "ogr")
    rows = len(text.cells.rows)
    if whole.isValid() and whole.featureCount() < rows:
        raise lost_rows(name, whole.featureCount(), rows, text)


def lost_rows(name: str, shown: int, rows: int, text: delimited.Delimited) -> InputError:
    """The error for a file of which QGIS shows only some rows."""
    fault = tr('QGIS shows only {0:,} of the {1:,} rows of "{2}".', shown, rows, name)
    if text.stray_quote is None:
        return InputError(tr("{0} Check its coordinates.", fault))
    return InputError(tr("{0} Remove the stray quote in line {1}.", fault, text.stray_quote))
