"""What each vector format can hold, where that is less than a QGIS layer can."""

from dataclasses import dataclass, replace
from pathlib import Path

from qgis.core import QgsVectorFileWriter

from ....solvers.core.language import tr

NOT_IN_XML = r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]"
CSV_FORMULA = r"(?!-[0-9]*[.,]?[0-9]+([eE][-+]?[0-9]+)?\Z) *[-=+@\t\r]"
"""What a spreadsheet runs when it opens a CSV file. A negative number is none."""
FIFTEEN_DIGITS = 10**15
"""Whole numbers below this are exact in a spreadsheet's cell, and in any field of real numbers."""
SHAPEFILE_NAME_BYTES = 10
SHAPEFILE_TEXT_BYTES = 254
"""What a shapefile keeps of a column's name, and of a text."""
SHEET_ROWS = 2**20 - 1
"""What Excel and LibreOffice show below a header."""


@dataclass(frozen=True)
class Format:
    """The defaults suit a format that holds anything. Patterns are regular expressions."""

    name_bytes: int | None = None
    """The longest name of a column, in UTF-8."""
    not_in_names: str = r"\x00"
    """What is replaced by an underscore in a column's name."""
    reserved: tuple[str, ...] = ()
    """Names, in lower case, that the format takes for its own."""
    text_bytes: int | None = None
    """The longest text, in UTF-8."""
    not_in_text: str = r"\x00"
    """What is replaced by U+FFFD in a text."""
    formulas: str = ""
    """Texts that a reader would run, however they are written. They get a leading apostrophe."""
    shields_json: bool = False
    """Whether GDAL would write a text that looks like JSON as a list or an object."""
    exact_below: int = 2**63
    """Larger whole numbers would lose digits."""
    real_below: float = float("inf")
    """Larger real numbers would not fit their field."""
    integer_width: int = 0
    """The width at which a field of integers is read back as one."""
    holds_dates: bool = True
    holds_bytes: bool = False
    most_rows: int | None = None
    needs_geometry: bool = False
    """Whether a table has to be written as points that are all missing."""
    drops_unplaced_rows: bool = False
    """Whether a row without a geometry would be left out."""
    drawn: bool = True
    """Whether it keeps the geometry, and so has a use for a style."""
    options: tuple[str, ...] = ()
    """Layer options that take the place of QGIS's defaults."""


_JSON = Format(shields_json=True)
_MAPINFO = Format(name_bytes=31, not_in_names=r"(?a)\W|^\d", text_bytes=254, exact_below=FIFTEEN_DIGITS)
_KML = Format(
    not_in_names=r'[\x00-\x1f"<>&]',
    reserved=(
        "altitudemode",
        "begin",
        "draworder",
        "end",
        "extrude",
        "icon",
        "snippet",
        "tessellate",
        "timestamp",
        "visibility",
    ),
    not_in_text=NOT_IN_XML,
    exact_below=FIFTEEN_DIGITS,
    holds_dates=False,
)
FORMATS = {
    "GPKG": Format(holds_bytes=True),
    "SQLite": Format(reserved=("ogc_fid", "geometry"), holds_bytes=True, options=("LAUNDER=NO",)),
    "ESRI Shapefile": Format(
        name_bytes=SHAPEFILE_NAME_BYTES,
        not_in_names=r"[\x00-\x1f:]",
        text_bytes=SHAPEFILE_TEXT_BYTES,
        exact_below=FIFTEEN_DIGITS,
        real_below=1e22,
        integer_width=18,
        needs_geometry=True,
    ),
    "GeoJSON": _JSON,
    "GeoJSONSeq": _JSON,
    "FlatGeobuf": Format(holds_dates=False, holds_bytes=True, drops_unplaced_rows=True),
    "CSV": Format(not_in_names=r'[\x00-\x1f"]', formulas=CSV_FORMULA, drawn=False),
    "XLSX": Format(
        not_in_names=NOT_IN_XML,
        text_bytes=32_767,
        not_in_text=NOT_IN_XML,
        exact_below=FIFTEEN_DIGITS,
        most_rows=SHEET_ROWS,
        drawn=False,
    ),
    "ODS": Format(
        not_in_names=NOT_IN_XML,
        not_in_text=NOT_IN_XML,
        formulas="of:=",  # GDAL takes it for a formula, both in writing and in reading.
        exact_below=FIFTEEN_DIGITS,
        most_rows=SHEET_ROWS,
        drawn=False,
    ),
    "GML": Format(
        not_in_names=r"[^\w.-]|^[\d.-]", reserved=("boundedby", "geometryproperty", "gml_id"), not_in_text=NOT_IN_XML
    ),
    "KML": _KML,
    "LIBKML": _KML,
    "MapInfo File": _MAPINFO,
    "MapInfo MIF": replace(_MAPINFO, not_in_text=r"[\x00\n\r]"),
    "OpenFileGDB": Format(
        name_bytes=64, not_in_names=r"\W|^\d", reserved=("objectid", "shape"), exact_below=FIFTEEN_DIGITS
    ),
}
"""By the name of the driver."""


def driver_for(path: Path) -> str:
    """The name of the driver that writes a vector file with this extension."""
    driver = "MapInfo MIF" if path.suffix.lower() == ".mif" else QgsVectorFileWriter.driverForExtension(path.suffix)
    if not driver:
        raise OSError(tr('"{0}" is not a vector format that QGIS writes.', path.suffix))
    return str(driver)
