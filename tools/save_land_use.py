"""Save the land-use example at any size, for a benchmark. It runs in QGIS's Python.

python tools/save_land_use.py CELLS FOLDER
"""

import sys
from dataclasses import replace
from pathlib import Path

from qgis import core

if __name__ == "__main__":
    application = core.QgsApplication([], False)
    application.initQgis()
    from allocus.algorithms.setup.examples import land_use  # It makes a CRS, for which QGIS must have started.

    for name, layer in land_use(int(sys.argv[1])).layers.items():
        replace(layer, style=None).save(Path(sys.argv[2]) / name)
