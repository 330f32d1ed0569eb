"""Starts the engine process: `python -I launch.py FOLDER`.

The plugin's folder may have any name, but Numba's cache needs one module name, so it is loaded as `allocus`.
"""

import importlib
import importlib.util
import sys
from pathlib import Path

if __name__ == "__main__":
    spec = importlib.util.spec_from_file_location("allocus", Path(__file__).resolve().parents[3] / "__init__.py")
    if spec and spec.loader:
        sys.modules["allocus"] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules["allocus"])
    importlib.import_module("allocus.solvers.core.process.worker").main(Path(sys.argv[1]))
