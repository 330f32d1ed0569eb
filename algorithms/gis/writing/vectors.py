"""Saving a `Vector` as a new file, in the format that its extension names."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from qgis import core

from ....solvers.core.language import tr
from ..compat import Wkb, gdal_errors
from . import long_tables
from .columns import SHIELD, Warn, cells, fitted, unused_name
from .formats import FORMATS, Format, driver_for
from .style_files import save_style

if TYPE_CHECKING:
    from ..layers import Vector


def save_vector(layer: "Vector", path: Path, table: str, check_cancel: Callable[[], None], warn: Warn) -> None:
    """Write the file and its style. Raises `OSError`, or `RuntimeError` with GDAL's message."""
    driver = driver_for(path)
    limits = FORMATS.get(driver, Format())
    if limits.most_rows and layer.row_count > limits.most_rows:
        raise OSError(
            tr(
                "It has {0:,} rows, and a sheet holds {1:,}. Use a GeoPackage or CSV.",
                layer.row_count,
                limits.most_rows,
            )
        )
    if limits.drops_unplaced_rows and (not layer.geometries or any(shape.isEmpty() for shape in layer.geometries())):
        raise OSError(tr("The format cannot hold rows that have no geometry. Use a GeoPackage."))
    layer = fitted(layer, limits, warn)
    if driver == "GPKG" and (key := _key_column(layer)) in layer.columns:
        # Newer versions of QGIS swap the key's values with those of the first column, unless it is that one.
        layer = replace(layer, columns={key: layer.columns[key], **layer.columns})
    written_as = path
    if path.suffix.lower() == ".dbf":  # A shapefile's table by itself.
        layer = replace(
            layer, kind=Wkb.NoGeometry, crs=core.QgsCoordinateReferenceSystem(), geometries=None, style=None
        )
        written_as = path.with_suffix(".shp")
    elif limits.needs_geometry and layer.kind == Wkb.NoGeometry:
        layer = replace(layer, kind=Wkb.Point)
    is_long = long_tables.is_long(layer, driver)
    begun = replace(layer, columns={name: values[:1] for name, values in layer.columns.items()}) if is_long else layer
    _write(begun, written_as, _options(layer, driver, limits, table), check_cancel)
    _restore_name(path)
    if is_long:
        long_tables.append(layer, path, driver, check_cancel)
    if limits.shields_json:
        _remove_shields(path)
    if layer.style and limits.drawn:
        save_style(layer.blank(), layer.style, path)


def _options(layer: "Vector", driver: str, limits: Format, table: str) -> core.QgsVectorFileWriter.SaveVectorOptions:
    options = core.QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = driver
    options.fileEncoding = "UTF-8"
    options.layerName = table
    options.datasourceOptions = core.QgsVectorFileWriter.defaultDatasetOptions(driver)
    if driver == "SQLite" and layer.kind == Wkb.NoGeometry:  # With its metadata, it lists only spatial tables.
        options.datasourceOptions = ["METADATA=NO"]
    given = [*core.QgsVectorFileWriter.defaultLayerOptions(driver), *limits.options]
    if driver == "GPKG":
        given += [f"FID={_key_column(layer)}", f"GEOMETRY_NAME={unused_name('geom', layer.columns)}"]
    if driver == "CSV" and any(re.fullmatch(r"[-+\d.eE ]+", name) for name in layer.columns):
        given.append("STRING_QUOTING=ALWAYS")  # GDAL takes a first line with a bare number, such as 2020, for data.
    # Of two options with one name, GDAL would take the first.
    options.layerOptions = list({option.partition("=")[0]: option for option in given}.values())
    return options


def _key_column(layer: "Vector") -> str:
    """A GeoPackage's primary key. A copied `fid` can be that only if it is whole and rises from row to row."""
    name = next((name for name in layer.columns if name.lower() == "fid"), None)
    if name is None:
        return "fid"
    keys = cells(layer.columns[name])
    if keys and all(type(key) is int and key >= 0 for key in keys) and keys == sorted(set(keys)):
        return name
    return unused_name("row_fid", layer.columns)


def _write(
    layer: "Vector", path: Path, options: core.QgsVectorFileWriter.SaveVectorOptions, check_cancel: Callable[[], None]
) -> None:
    context = core.QgsCoordinateTransformContext()
    with gdal_errors():
        writer = core.QgsVectorFileWriter.create(str(path), layer.fields(), layer.kind, layer.crs, context, options)
        try:
            if writer.errorMessage():
                raise OSError(writer.errorMessage())
            # Not through `layer.fill`, whose frame in a traceback would keep the writer, and so the file, open.
            for batch in layer.batches():
                check_cancel()
                if not writer.addFeatures(batch):
                    raise OSError(writer.lastError())
        finally:
            del writer


def _restore_name(path: Path) -> None:
    """QGIS and GDAL put some extensions in lower case, and add to others."""
    for other in (path.with_suffix(path.suffix.lower()), path.with_name(f"{path.name}.json")):
        if not path.exists() and other.exists():
            other.rename(path)
    if not path.exists():
        raise OSError(tr('"{0}" is not a vector format that QGIS writes.', path.suffix))


def _remove_shields(path: Path) -> None:
    text = path.read_bytes()
    if SHIELD.encode() in text:
        path.write_bytes(text.replace(SHIELD.encode(), b""))
