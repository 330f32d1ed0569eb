"""A new user's way: the ZIP in a new profile, and an engine from the network, with nothing compiled beforehand.

`check` (`make test-zip`) then runs the manual's Zion example and the demo. `time` (`make bench-install`) measures the
way to a first plan, beside pip's time for the libraries alone.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

import demo
from headless import ROOT, Headless, RunError

MOST_TIMES_PIP = 3
"""The aim for the install and a first plan together."""


def new_profile(folder: Path) -> Headless:
    """With the ZIP unpacked where QGIS's plugin manager would put it."""
    python = ROOT / "build" / "solvers-env" / "bin" / "python"
    subprocess.run([python, ROOT / "tools" / "package.py", folder, "--zip-only"], check=True, capture_output=True)
    with zipfile.ZipFile(next(folder.glob("allocus-*.zip"))) as plugin:
        plugin.extractall(folder / "qgis" / "profiles" / "default" / "python" / "plugins")
    return Headless(folder / "qgis", ALLOCUS_PYTHON="", NUMBA_CACHE_DIR="")


def check(folder: Path) -> None:
    """Raises where any step fails."""
    zion = Path(os.environ.get("ALLOCUS_DATA", ROOT.parent / "shared" / "data")) / "zion"
    if not zion.is_dir():
        sys.exit(f"The Zion layers are not in {zion}. Set ALLOCUS_DATA; docs/benchmarks.md lists the sources.")
    qgis = new_profile(folder)
    version = subprocess.check_output([qgis.program, "--version"], env=qgis.environment, text=True).splitlines()[0]
    print(f"{version}\nEngine: {qgis.run('installengine', {})['PYTHON']}", flush=True)
    demo.run_examples(qgis, folder)
    (folder / "zion").symlink_to(zion.resolve())
    commands = re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / "compact-site.md").read_text("utf-8"), re.DOTALL)[0]
    script = f'qgis_process() {{ "{qgis.program}" "$@"; }}\n{commands}'
    printed = subprocess.check_output(["sh", "-ec", script], env=qgis.environment, cwd=folder, text=True)
    if not re.search(r"STATUS:\s+optimal", printed):
        sys.exit(f"The Zion example was not proven optimal:\n{printed}")
    print("The Zion example: optimal")


def measure(folder: Path) -> None:
    """Neither side uses pip's cache."""
    os.environ["PIP_NO_CACHE_DIR"] = "1"
    subprocess.run([sys.executable, "-m", "venv", folder / "plain"], check=True)
    started = time.monotonic()
    pip: list[str | Path] = [folder / "plain" / "bin" / "pip", "install", "-r", ROOT / "resources" / "engine.txt"]
    subprocess.run(pip, check=True, capture_output=True)
    pip_seconds = time.monotonic() - started

    qgis = new_profile(folder)
    examples = folder / "examples"
    qgis.run("exampledata", {"OUTPUT": examples})
    parameters = json.loads((examples / "examples.json").read_text())["locateallocate"]
    started = time.monotonic()
    qgis.run("installengine", {})
    install_seconds = time.monotonic() - started
    qgis.run("locateallocate", parameters | {"OUTPUT": folder / "sites.gpkg"}, examples)
    seconds = time.monotonic() - started
    print(f"pip, for the libraries alone: {pip_seconds:.0f} s")
    print(f"The install: {install_seconds:.0f} s. A first locateallocate: {seconds - install_seconds:.0f} s")
    print(f"Together: {seconds / pip_seconds:.1f} times pip's time. The aim is at most {MOST_TIMES_PIP}.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="allocus-zip-") as scratch:
        try:
            {"check": check, "time": measure}[sys.argv[1]](Path(scratch))
        except RunError as error:
            sys.exit(str(error))
