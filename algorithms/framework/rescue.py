"""Saving a solved plan somewhere else, when its outputs cannot be written where they were asked for."""

import shutil
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path

from qgis.core import QgsApplication

from ...solvers.core.language import tr
from ..gis.layers import Layer, Raster
from ..gis.writing.files import new_folder

Made = Layer | str | Path
"""A layer, the text of a report, or a folder in which the output's files are already whole."""


def places() -> list[Path]:
    """In order of preference. QGIS's own temporary folder is none of them, since it goes when QGIS closes."""
    return [Path(QgsApplication.qgisSettingsDirPath(), "allocus-rescued"), Path(tempfile.gettempdir())]


def rescue(results: Mapping[str, Made], other_places: list[Path]) -> str:
    """Save each output's result in a new folder, and return a sentence that says where."""
    best: tuple[Path, list[str]] | None = None
    for place in (*places(), *other_places):
        try:
            place.mkdir(exist_ok=True)
            folder = new_folder(place, time.strftime("allocus %Y-%m-%d %H.%M.%S "), private=True)
        except OSError:
            continue
        lost = [name for name, result in results.items() if not _saved(result, folder / name)]
        if len(lost) < (len(best[1]) if best else len(results)):
            if best:
                shutil.rmtree(best[0], ignore_errors=True)
            best = (folder, lost)
        else:
            shutil.rmtree(folder, ignore_errors=True)
        if not lost:
            break
    if best is None:
        return tr("The results could not be saved anywhere else.")
    where = tr("The results were saved in {0} instead.", best[0])
    return " ".join([where, tr("Missing there: {0}.", ", ".join(best[1]))]) if best[1] else where


def _saved(result: Made, folder: Path) -> bool:
    """Each output has a folder, since their files may have the same names."""
    stem = folder / folder.name.lower()
    try:
        if isinstance(result, Path):
            shutil.copytree(result, folder)
            return True
        folder.mkdir()
        if isinstance(result, str):
            stem.with_suffix(".html").write_text(result, "utf-8")
        else:
            result.save(stem.with_suffix(".tif" if isinstance(result, Raster) else ".gpkg"))
    except (OSError, RuntimeError):
        shutil.rmtree(folder, ignore_errors=True)
        return False
    return True
