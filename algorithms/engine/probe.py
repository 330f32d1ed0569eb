"""A script for each Python that might hold the engine. It prints, as JSON, what `pythons.py` needs to judge it.

Any Python 3 must be able to run it.
"""

import importlib.util
import json
import os
import sys
import sysconfig
from pathlib import Path


def find_pip() -> str:
    """The wheel of pip that comes with this Python, or else its installed package. Empty if it has neither."""
    ensurepip = importlib.util.find_spec("ensurepip")
    folders = [sysconfig.get_config_var("WHEEL_PKG_DIR")]  # Linux distributions keep the wheel apart.
    if ensurepip and ensurepip.origin:
        folders.append(Path(ensurepip.origin).with_name("_bundled"))
    for folder in filter(None, folders):
        for wheel in Path(folder).glob("pip-*.whl"):
            return str(wheel)
    pip = importlib.util.find_spec("pip")
    return str(Path(pip.origin).parent) if pip and pip.origin else ""


if __name__ == "__main__":
    facts = {
        "executable": os.path.realpath(sys.executable),
        "version": sys.version_info[:2],
        "platform": sysconfig.get_platform(),
        "standard": sys.implementation.name == "cpython"
        and sys.maxsize > 2**32
        and not sysconfig.get_config_var("Py_GIL_DISABLED"),
        "wrapped": "PYTHONHOME" in os.environ,
        "pip": find_pip(),
    }
    print(json.dumps(facts))
