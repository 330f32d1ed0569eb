"""Travel along real roads."""

import json
import os
import subprocess
import sys

from headless import ROOT

from .harness import data, head, row, times


def against_qgis() -> None:
    """The 1,227 × 1,227 Porto Alegre matrix, from the layers to the array. Ours includes starting the engine."""
    files = (data("porto_alegre/roads.gpkg"), data("porto_alegre/population.csv"))
    command = [ROOT / "build" / "qgis-env" / "bin" / "python", ROOT / "tools" / "qgis_graph.py", *files]
    done = subprocess.run(command, env=os.environ | {"ALLOCUS_PYTHON": sys.executable}, stdout=subprocess.PIPE)
    seconds = json.loads(done.stdout)
    head("Allocus", "QgsGraphAnalyzer", "Ratio")
    row(f"{seconds['ours']:.2f} s", f"{seconds['qgis']:.1f} s", times(seconds["qgis"] / seconds["ours"]))


CASES = (against_qgis,)
