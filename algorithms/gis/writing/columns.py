"""Fitting a layer's columns to a format, so that none is refused and no value changes without a word."""

import itertools
import json
import math
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from qgis.core import QgsField
from qgis.PyQt.QtCore import QByteArray, QDate, QDateTime, Qt, QTime

from ....solvers.core.language import tr
from ..compat import INTEGER, TEXT, is_empty
from .formats import FIFTEEN_DIGITS, Format

if TYPE_CHECKING:
    from ..layers import Vector

Warn = Callable[[str], None]
SHIELD = "AllocusText5f3c9e71b2d84a06"
"""Put before a text that GDAL would take for JSON, and taken out of the file afterwards."""
QUOTED_LETTERS = 60
"""Of a text, in a message."""
BOOLEAN_TYPE = 1
BYTES_TYPE = 12
"""Qt's numbers for these types, which are the same in Qt 5 and Qt 6."""


def fitted(layer: "Vector", limits: Format, warn: Warn) -> "Vector":
    """The layer with names, types and values that the format holds. Raises `OSError` if an id cannot be kept."""
    copied = {field.name() for field in layer.own_fields}
    names = fitted_names(list(layer.columns), copied, limits)
    if renamed := [f'"{old}" → "{new}"' for old, new in names.items() if new != old]:
        warn(tr("The format does not allow some column names: {0}.", ", ".join(renamed)))
    columns = {}
    fields = []
    for field, (name, values) in zip(layer.fields(), layer.columns.items(), strict=True):
        field, values = _typed(QgsField(field), values, limits, warn)
        if field.type() == TEXT:
            is_id = name not in copied and (name == "id" or name.endswith("_id"))
            values = _fitted_texts(name, values, is_id, limits, warn)
        field.setName(_guarded(names[name], limits))
        columns[field.name()] = values
        fields.append(field)
    return replace(layer, columns=columns, own_fields=fields)


def fitted_names(names: Sequence[str], copied: Collection[str], limits: Format) -> dict[str, str]:
    """A name for each column that the format allows, and that differs from the others by more than case.

    Our own columns choose first, since styles and scripts look for them. Next come those that need no change.
    """
    allowed = {name: _cut(re.sub(limits.not_in_names, "_", name.strip()), limits.name_bytes).strip() for name in names}
    taken = set(limits.reserved)
    chosen: dict[str, str] = {}
    for name in sorted(names, key=lambda name: (name in copied, allowed[name] != name)):
        if allowed[name] and allowed[name].lower() not in taken:
            chosen[name] = allowed[name]
            taken.add(allowed[name].lower())
    for name in names:
        if name not in chosen:
            chosen[name] = unused_name(allowed[name] or "field", taken, limits.name_bytes)
            taken.add(chosen[name].lower())
    return {name: chosen[name] for name in names}


def unused_name(name: str, taken: Iterable[str], most_bytes: int | None = None) -> str:
    """The name, with a number if it is taken in any case."""
    lowered = {other.lower() for other in taken}
    endings = itertools.chain([""], (f"_{number}" for number in itertools.count(1)))
    names = (_cut(name, most_bytes and most_bytes - len(ending)) + ending for ending in endings)
    return next(name for name in names if name.lower() not in lowered)


def cells(values: Any) -> list[Any]:
    """A column as Python's own values, with None for those that are masked."""
    return values.tolist() if isinstance(values, np.ndarray) else list(values)


def _typed(field: QgsField, values: Any, limits: Format, warn: Warn) -> tuple[QgsField, Any]:
    """The column as it is, or as text where the format has no type that keeps it."""
    if field.isNumeric():
        return _numbers(field, values, limits, warn)
    kind = getattr(field.type(), "value", field.type())
    if (
        field.type() == TEXT
        or kind == BOOLEAN_TYPE
        or (kind == BYTES_TYPE and limits.holds_bytes)
        or (field.isDateOrTime() and limits.holds_dates)
    ):
        return field, values
    return QgsField(field.name(), TEXT), [_as_text(cell) for cell in cells(values)]


def _numbers(field: QgsField, values: Any, limits: Format, warn: Warn) -> tuple[QgsField, Any]:
    if isinstance(values, np.ndarray):
        known = np.ma.compressed(values)
    else:
        known = np.array([cell for cell in values if isinstance(cell, int | float)])
    known = known[np.isfinite(known)]
    largest = max(known.max(initial=0).item(), -known.min(initial=0).item())
    # Most formats print a real number to 15 digits, which is too few for a long id that is held as one.
    long_whole = FIFTEEN_DIGITS <= largest < 2**63 and bool((known % 1 == 0).all())
    if (long_whole and largest >= limits.exact_below) or largest >= limits.real_below:
        warn(tr('"{0}" is written as text, since the format would lose digits of its numbers.', field.name()))
        return QgsField(field.name(), TEXT), [_as_text(_whole(cell) if long_whole else cell) for cell in cells(values)]
    if long_whole and known.dtype.kind == "f":
        return QgsField(field.name(), INTEGER), [_whole(cell) for cell in cells(values)]
    if field.type() == INTEGER and limits.integer_width:
        field.setLength(limits.integer_width)
    return field, values


def _whole(cell: Any) -> int | None:
    return int(cell) if isinstance(cell, int | float) and math.isfinite(cell) else None


def _as_text(cell: Any) -> str | None:
    if is_empty(cell) or (isinstance(cell, float) and not math.isfinite(cell)):
        return None
    if isinstance(cell, QDate | QDateTime | QTime):
        return str(cell.toString(Qt.DateFormat.ISODate))
    if isinstance(cell, QByteArray | bytes):
        return bytes(cell).hex()
    if isinstance(cell, list | dict):
        return json.dumps(cell, ensure_ascii=False, default=_as_text)
    return str(cell.asWkt() if hasattr(cell, "asWkt") else cell)


def _fitted_texts(name: str, values: Any, is_id: bool, limits: Format, warn: Warn) -> Any:
    texts = dict.fromkeys(cell for cell in cells(values) if isinstance(cell, str))
    held = {text: _cut(re.sub(limits.not_in_text, "\ufffd", text), limits.text_bytes) for text in texts}
    if spoilt := [text for text in texts if held[text] != text]:
        if is_id:
            raise OSError(
                tr('The format cannot hold the id "{0}". Use a GeoPackage.', held[spoilt[0]][:QUOTED_LETTERS])
            )
        warn(
            tr(
                '"{0}" has texts that are too long for the format, or hold control characters. {1:,} were changed, '
                'such as "{2}". A GeoPackage keeps them.',
                name,
                len(spoilt),
                held[spoilt[0]][:QUOTED_LETTERS],
            )
        )
    if any(_is_formula(text, limits) for text in texts):
        warn(tr('Texts in "{0}" that a spreadsheet would run as formulas start with an added apostrophe.', name))
    changes = {text: written for text in texts if (written := _guarded(held[text], limits)) != text}
    if not changes:
        return values
    return [changes.get(cell, cell) if isinstance(cell, str) else cell for cell in cells(values)]


def _guarded(text: str, limits: Format) -> str:
    """The text, marked so that it is taken for nothing else."""
    if _is_formula(text, limits):
        return f"'{text}"
    return SHIELD + text if limits.shields_json and text.startswith(("[", "{")) else text


def _is_formula(text: str, limits: Format) -> bool:
    return bool(limits.formulas and re.match(limits.formulas, text))


def _cut(text: str, most_bytes: int | None) -> str:
    """Between letters, never through one."""
    return text if most_bytes is None else text.encode("utf-8", "replace")[:most_bytes].decode("utf-8", "ignore")
