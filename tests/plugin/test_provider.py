"""The provider as a whole: help, examples and the packages."""

import json
import subprocess
import zipfile
from os import environ
from pathlib import Path

from headless import ROOT, Headless
from parameter_tables import DOCS, refreshed
from qgis.core import QgsProject
from support import raster


def test_every_parameter_has_help(plugin):
    silent = [
        (algorithm.id(), definition.name())
        for algorithm in plugin.algorithms()
        for definition in algorithm.parameterDefinitions()
        if not definition.help()
    ]
    assert plugin.algorithms()
    assert silent == []


def test_the_manuals_parameter_tables_are_current(plugin):
    """`make docs` rewrites them."""
    manual = "".join(path.read_text("utf-8") for path in DOCS.glob("*.md"))
    assert refreshed(manual) == manual
    assert all(f"<!-- parameters: {algorithm.name()} -->" in manual for algorithm in plugin.algorithms())


def test_the_demo_runs_every_algorithm_and_its_project_opens(plugin, tmp_path):
    subprocess.run(["/usr/bin/python3", ROOT / "tools" / "demo.py", tmp_path], check=True)
    runs = json.loads(Path("examples/examples.json").read_text())
    assert set(runs) == {algorithm.name() for algorithm in plugin.algorithms() if algorithm.groupId() != "setup"}
    assert all(list(Path("results", name).glob("output.*")) for name in runs)
    project = QgsProject()
    assert project.read(str(tmp_path / "examples" / "examples.qgz"))
    assert {layer.isValid() for layer in project.mapLayers().values()} == {True}


def test_the_zip_runs_outside_the_checkout(tmp_path):
    subprocess.run([environ["ALLOCUS_PYTHON"], ROOT / "tools" / "package.py", "dist"], check=True)
    (plugin,), (wheel,) = Path("dist").glob("*.zip"), Path("dist").glob("*.whl")
    with zipfile.ZipFile(plugin) as zipped, zipfile.ZipFile(wheel) as built:
        assert plugin.stem == "-".join(wheel.name.split("-")[:2])
        shipped = {name for name in zipped.namelist() if not name.endswith("/")}
        assert shipped - set(built.namelist()) == {"allocus/LICENSE", "allocus/README.md"}
        zipped.extractall("unzipped")
    qgis = Headless(tmp_path / "profile", tmp_path / "unzipped" / "allocus")
    result = qgis.run("compactsite", {"FACTORS": raster("one", [[1.0]]), "SIZE": 1, "METHOD": 2, "OUTPUT": "site.gpkg"})
    assert result["OBJECTIVE"] == 1 + 4 * 10
