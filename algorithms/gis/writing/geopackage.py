"""Putting layers into a GeoPackage that exists, and leaving its other layers as they are.

The file is changed in place, under SQLite's own locks, since QGIS may have it open. It is never opened as a plain
file: on Linux and macOS, closing that would release every lock that this process holds on it.
"""

import errno
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from osgeo import gdal, ogr

from ....solvers.core.language import tr
from ..compat import gdal_errors
from .files import OutputError

STYLES = "layer_styles"
"""The table in which QGIS looks for a layer's style before it looks for a file."""
STYLE_NAME = "Allocus"
STYLE_TEXTS = (
    *("f_table_catalog", "f_table_schema", "f_table_name", "f_geometry_column"),
    *("styleName", "styleQML", "styleSLD", "description", "owner", "ui"),
)
RASTER_KINDS = ("tiles", "2d-gridded-coverage")
LOCKED = "database is locked"
"""SQLite's own words for it."""
LOCKED_CODES = (5, 6)
"""SQLITE_BUSY and SQLITE_LOCKED."""


def exists(path: Path) -> bool:
    """Whether there is a GeoPackage at the path, and not just a file with its extension."""
    return path.suffix.lower() == ".gpkg" and path.is_file() and bool(gdal.IdentifyDriverEx(str(path), 0, ["GPKG"]))


def create(path: Path) -> Path:
    """Make a GeoPackage with no layers."""
    with _explained(path):
        gdal.GetDriverByName("GPKG").Create(str(path), 0, 0, 0, gdal.GDT_Unknown).FlushCache()
    return path


def contents(path: Path) -> dict[str, bool]:
    """For each table, by its name in lower case, whether it is a raster."""
    with _explained(path):
        package = _open(path, update=True)  # An empty one opens in no other way.
        tables = {name.lower(): False for name in _layer_names(package)}
        for name, kind in _query(package, "SELECT table_name, data_type FROM gpkg_contents"):
            tables[name.lower()] = kind in RASTER_KINDS
    return tables


def layer_at(path: Path, index: int) -> str:
    """The name of a database file's layer by its position. Given nothing but the file, QGIS opens the first."""
    with _explained(path):
        names = _layer_names(gdal.OpenEx(str(path), gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR))
    return names[index] if index < len(names) else ""


def check_unlocked(path: Path) -> None:
    """Raise `OutputError` if the GeoPackage cannot be changed at present."""
    with _locked(path):
        pass


@contextmanager
def vectors_replaced(path: Path, tables: Mapping[str, Path], with_styles: bool) -> Iterator[None]:
    """Copy in each table from a GeoPackage of its own. They stay if the `with` block succeeds."""
    with _locked(path) as held:
        with _explained(path):
            held[0].StartTransaction()
        try:
            for table, source in tables.items():
                with _explained(path):
                    _copy_vector(held[0], table, source)
                if with_styles and source.with_suffix(".qml").exists():
                    with _explained(path):
                        _store_style(held[0], table, source.with_suffix(".qml").read_text("utf-8"))
            yield
        except BaseException:
            held[0].RollbackTransaction()
            raise
        with _explained(path):
            held[0].CommitTransaction()


@contextmanager
def rasters_replaced(path: Path, tables: Mapping[str, Path]) -> Iterator[None]:
    """The same for rasters. GDAL cannot write those in a transaction, so a copy of the whole file undoes it."""
    earlier = next(iter(tables.values())).parent.parent / "earlier.sqlite"
    with _explained(path):
        _copy_database(path, earlier)
    try:
        for table, source in tables.items():
            with _explained(path):
                _copy_raster(path, table, source)
        yield
    except BaseException:
        with _explained(path):
            _copy_database(earlier, path)
        raise


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        with gdal_errors():
            yield
    except (OSError, RuntimeError, sqlite3.Error) as error:
        is_locked = "is locked" in str(error)
        raise OutputError(
            path, OSError(errno.EBUSY, tr("Another program has locked it.")) if is_locked else error
        ) from None


def _open(path: Path, update: bool = False) -> gdal.Dataset:
    flags = gdal.OF_VECTOR | gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR | (gdal.OF_UPDATE if update else 0)
    return gdal.OpenEx(str(path), flags, ["GPKG"])


@contextmanager
def _locked(path: Path) -> Iterator[list[gdal.Dataset]]:
    """The open GeoPackage, in a list that is emptied to close it. No reader can hold up a commit meanwhile."""
    held = []
    try:
        with _explained(path):
            held.append(_open(path, update=True))
            if _query(held[0], "PRAGMA journal_mode") != [("wal",)]:  # With a write-ahead log, no reader ever does.
                _query(held[0], "PRAGMA locking_mode = EXCLUSIVE")
            _query(held[0], "BEGIN EXCLUSIVE")
            _query(held[0], "END")
        yield held
    finally:
        if held:
            _close(held.pop())


def _close(package: gdal.Dataset) -> None:
    """Let go of the lock now, even if a traceback still refers to the dataset."""
    with suppress(RuntimeError), gdal_errors():
        if hasattr(package, "Close"):  # Since GDAL 3.8.
            package.Close()
        else:
            _query(package, "PRAGMA locking_mode = NORMAL")
            _query(package, "SELECT COUNT(*) FROM gpkg_contents")  # The new mode takes effect with the next access.


def _query(package: gdal.Dataset, statement: str) -> list[tuple]:
    answer = package.ExecuteSQL(statement)
    if answer is None:
        return []
    rows = [tuple(row.items().values()) for row in answer]
    package.ReleaseResultSet(answer)
    return rows


def _layer_names(package: gdal.Dataset) -> list[str]:
    return [package.GetLayer(index).GetName() for index in range(package.GetLayerCount())]


def _copy_vector(package: gdal.Dataset, table: str, source: Path) -> None:
    names = [name.lower() for name in _layer_names(package)]
    if table.lower() in names:
        package.DeleteLayer(names.index(table.lower()))
    staged = _open(source)
    layer = staged.GetLayer(0)
    options = [f"FID={layer.GetFIDColumn()}", f"GEOMETRY_NAME={layer.GetGeometryColumn() or 'geom'}"]
    copy = package.CreateLayer(table, layer.GetSpatialRef(), layer.GetGeomType(), options)
    copy.CreateFields(layer.schema)
    for feature in layer:  # One by one, since GDAL's own ways of copying a layer do not keep to our transaction.
        row = ogr.Feature(copy.GetLayerDefn())
        row.SetFromWithMap(feature, True, list(range(feature.GetFieldCount())))
        row.SetFID(feature.GetFID())
        if copy.CreateFeature(row) != ogr.OGRERR_NONE:
            return  # GDAL has reported why.


def _store_style(package: gdal.Dataset, table: str, qml: str) -> None:
    """Make it the table's default. Styles that the user saved for the table stay, as choices."""
    styles = package.GetLayerByName(STYLES) or _new_style_table(package)
    for row in [row for row in styles if (row["f_table_name"] or "").lower() == table.lower()]:
        if row["styleName"] == STYLE_NAME:
            styles.DeleteFeature(row.GetFID())
        else:
            row.SetField("useAsDefault", 0)
            styles.SetFeature(row)
    row = ogr.Feature(styles.GetLayerDefn())
    geometry_column = package.GetLayerByName(table).GetGeometryColumn()
    own = {"f_table_name": table, "f_geometry_column": geometry_column, "styleName": STYLE_NAME, "styleQML": qml}
    for name in STYLE_TEXTS:
        row.SetField(name, own.get(name, ""))
    row.SetField("useAsDefault", 1)
    styles.CreateFeature(row)


def _new_style_table(package: gdal.Dataset) -> ogr.Layer:
    styles = package.CreateLayer(STYLES, None, ogr.wkbNone, ["FID=id"])
    styles.CreateFields([ogr.FieldDefn(name, ogr.OFTString) for name in STYLE_TEXTS])
    is_default = ogr.FieldDefn("useAsDefault", ogr.OFTInteger)
    is_default.SetSubType(ogr.OFSTBoolean)
    updated = ogr.FieldDefn("update_time", ogr.OFTDateTime)
    updated.SetDefault("CURRENT_TIMESTAMP")
    styles.CreateFields([is_default, updated])
    return styles


def _copy_raster(path: Path, table: str, source: Path) -> None:
    if table.lower() in contents(path):
        _query(_open(path, update=True), f"DELLAYER:{table}")
    options = [f"RASTER_TABLE={table}", "APPEND_SUBDATASET=YES"]
    gdal.GetDriverByName("GPKG").CreateCopy(str(path), _open(source), options=options).FlushCache()


def _copy_database(source: Path, destination: Path) -> None:
    def give_up_if_locked(status: int, remaining: int, total: int) -> None:
        if status in LOCKED_CODES:  # After these, `backup` would try for ever.
            raise sqlite3.OperationalError(LOCKED)

    with closing(sqlite3.connect(source)) as reading, closing(sqlite3.connect(destination)) as writing:
        reading.backup(writing, progress=give_up_if_locked)
