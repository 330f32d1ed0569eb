"""CSV files and spreadsheets that OGR cannot open, or misreads, as layers in memory.

OGR takes every CSV file for UTF-8 with its header in the first line, and a sheet with a title for one with no header.
"""

import codecs
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis import core

from ....solvers.core.errors import InputError
from ....solvers.core.language import tr
from ..compat import TEXT, Wkb, is_empty
from .ids import id_text
from .numbers import readings

TEXT_FILES, SPREADSHEETS = (".csv", ".tsv", ".txt"), (".xlsx", ".ods")
SAMPLE = 50
"""Rows in which the header and the delimiter are looked for."""


@dataclass(frozen=True)
class Text:
    text: str
    encoding: str
    delimiter: str

    def rows(self) -> "csv._reader":  # type: ignore[name-defined]
        return csv.reader(
            io.StringIO(self.text, newline=""), delimiter=self.delimiter, skipinitialspace=self.delimiter != "\t"
        )


def is_text_file(value: object) -> bool:
    try:
        return isinstance(value, str | Path) and Path(value).suffix.lower() in TEXT_FILES and Path(value).is_file()
    except OSError:
        return False


def read_text(path: Path) -> Text:
    data = path.read_bytes()
    marks = {codecs.BOM_UTF32_LE: "UTF-32", codecs.BOM_UTF16_LE: "UTF-16", codecs.BOM_UTF16_BE: "UTF-16"}
    encoding = next((name for mark, name in marks.items() if data.startswith(mark)), "UTF-8")
    if encoding == "UTF-8" and data[:200].count(0) > len(data[:200]) / 4:
        encoding = "UTF-16-LE" if data[1:200:2].count(0) > data[:200:2].count(0) else "UTF-16-BE"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text, encoding = data.decode("cp1252", "replace"), "Windows-1252"
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if stated := re.match(r'"?sep=(.)"?\s*?[\r\n]', text):
        return Text(text[stated.end(1) :].lstrip('"'), encoding, stated[1])
    csv.field_size_limit(2**31 - 1)

    def evenness(delimiter: str) -> tuple[int, int]:
        widths = Counter(map(len, filter(None, itertools.islice(Text(text[:1_000_000], "", delimiter).rows(), SAMPLE))))
        return max(((count, width) for width, count in widths.items() if width > 1), default=(0, 0))

    return Text(text, encoding, max("\t;,|", key=evenness))


def _header_row(rows: Sequence[Sequence[Any]]) -> int:
    """The first of the fullest rows of words, above which are titles and notes."""
    filled = [[id_text(cell) for cell in row if not is_empty(cell)] for row in rows[:SAMPLE]]
    sizes, widest = list(map(len, filled)), max(map(len, filled), default=0)
    words = list(itertools.takewhile(lambda cells: not any(map(readings, cells)), filled))
    fullest = max(sizes[: len(words)], default=0)
    return sizes.index(fullest if 2 * fullest > widest else widest) if widest else 0


def from_text(text: Text, name: str, by_ogr: core.QgsVectorLayer | None) -> core.QgsVectorLayer | None:
    """None where OGR's own layer is right, since that keeps its types, selection and filter."""
    try:
        rows = list(text.rows())
    except csv.Error as error:
        raise InputError(tr('"{0}" could not be read as CSV: {1}.', name, error)) from None
    first = _header_row(rows)
    header = rows[first] if rows else []
    for line, row in enumerate(rows[first:], first + 1):
        if any(cell.strip() for cell in row[len(header) :]):
            raise InputError(
                tr(
                    'Line {0} of "{1}" has {2} values, but its header has {3}. Put quotes around each value that '
                    "holds the delimiter: {4}",
                    line,
                    name,
                    len(row),
                    len(header),
                    text.delimiter.join(row)[:80],
                )
            )
    known = [field.strip() for field in by_ogr.fields().names()] if by_ogr else None
    if by_ogr and text.encoding == "UTF-8" and first == 0 and known == [cell.strip() for cell in header]:
        loose = any(f'{text.delimiter} "' in line for line in text.text.split("\n", SAMPLE)[:SAMPLE])
        if not loose and not re.search(r"\r(?!\n)", text.text[:10_000]):
            return None
    return _layer(name, header, rows[first + 1 :], by_ogr.crs() if by_ogr else core.QgsCoordinateReferenceSystem())


def from_sheet(sheet: core.QgsVectorLayer) -> core.QgsVectorLayer | None:
    """None where OGR found the header."""
    names = sheet.fields().names()
    numbered = [bool(re.fullmatch(r"Field\d+", name)) for name in names]
    if not names or not all(numbered[1:]) or numbered == [False]:
        return None
    rows = [feature.attributes() for feature in sheet.getFeatures()]
    if not rows:
        return None
    first = _header_row(rows)
    return _layer(sheet.name(), [id_text(cell) for cell in rows[first]], rows[first + 1 :], sheet.crs())


def _layer(
    name: str, header: Sequence[str], rows: Sequence[Sequence[Any]], crs: core.QgsCoordinateReferenceSystem
) -> core.QgsVectorLayer:
    """All text. A column called WKT is the geometry, as it is for OGR."""
    fields, headings = (
        core.QgsFields(),
        [heading.strip() or f"field_{number}" for number, heading in enumerate(header, 1)],
    )
    for place, heading in enumerate(headings):  # Spaces keep a repeated heading apart, for `Table.find` to notice.
        fields.append(core.QgsField(heading + " " * headings[:place].count(heading), TEXT))
    shapes = next((place for place, heading in enumerate(headings) if heading.upper() == "WKT"), None)
    features = []
    for row in rows:
        if not all(map(is_empty, row)):
            cells = [None if is_empty(cell) else id_text(cell) for cell in row[: len(headings)]]
            cells += [None] * (len(headings) - len(cells))
            features.append(feature := core.QgsFeature(fields))
            feature.setAttributes(cells)
            if shapes is not None:
                feature.setGeometry(core.QgsGeometry.fromWkt(cells[shapes] or ""))
    kind = next((feature.geometry().wkbType() for feature in features if feature.hasGeometry()), Wkb.NoGeometry)
    layer = core.QgsMemoryProviderUtils.createMemoryLayer(name, fields, kind, crs)
    if not layer.dataProvider().addFeatures(features)[0]:
        raise InputError(tr('"{0}" mixes kinds of geometry in its WKT column. Keep to one.', name))
    return layer
