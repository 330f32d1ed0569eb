"""Translation of all text for users. `i18n/<language>.json` maps the English to that language."""

import json
import os
import re
from functools import cache
from pathlib import Path

FOLDER = Path(__file__).parents[2] / "i18n"
VARIABLE = "ALLOCUS_LANGUAGE"
"""Overrides QGIS's language, and carries it to the engine."""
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
    return text.format(*values) if values else text
