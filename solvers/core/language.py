"""Translation of all text for users. `i18n/<language>.json` maps the English to that language."""

import json
import os
import re
import string
from functools import cache
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).parents[2] / "i18n"
VARIABLE = "ALLOCUS_LANGUAGE"
"""Overrides QGIS's language, and carries it to the engine."""
THOUSANDS = {"es": "\N{NO-BREAK SPACE}"}
"""For the languages in which a comma would be read as a decimal mark."""
_chosen = ["en"]


def use(locale: str) -> None:
    _chosen[0] = locale


@cache
def _catalogue(language: str) -> dict[str, str]:
    path = FOLDER / f"{language}.json"
    return dict(json.loads(path.read_text("utf-8"))["texts"]) if language.isalpha() and path.exists() else {}


def current() -> str:
    """English, where there is no translation."""
    language = re.split(r"[^a-z]", (os.environ.get(VARIABLE) or _chosen[0]).lower())[0]
    return language if _catalogue(language) else "en"


def translated(text: str) -> str:
    """For a text from one of our own files, which `tools/texts.py` reads too."""
    return _catalogue(current()).get(text, text)


def tr(text: str, *values: object) -> str:
    """`text` must be a literal, for the catalogue's test to find it. It is a format only where there are values."""
    text = translated(text)
    if not values:
        return text
    return _Numbers().format(text, *values) if current() in THOUSANDS else text.format(*values)


def grouped(number: float, form: str = "") -> str:
    """With the language's mark between thousands. `form` is the rest of a format, such as ".2f"."""
    return format(number, f",{form}").replace(",", THOUSANDS.get(current(), ","))


class _Numbers(string.Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        return grouped(value, format_spec[1:]) if format_spec.startswith(",") else format(value, format_spec)
