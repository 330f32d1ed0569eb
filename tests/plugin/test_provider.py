"""The provider as a whole: its public interface, its help and the demo."""

import json
import os
import subprocess
from pathlib import Path

import pytest
from headless import ROOT
from qgis.core import QgsProcessingModelAlgorithm, QgsProject, QgsVectorLayer

from allocus.algorithms.gis.compat import OPTIONAL

RECORD = Path(__file__).with_name("interface.json")


def own(plugin):
    return [algorithm for algorithm in plugin.algorithms() if not isinstance(algorithm, QgsProcessingModelAlgorithm)]


def test_every_parameter_has_help(plugin):
    silent = [(one.id(), part.name()) for one in own(plugin) for part in one.parameterDefinitions() if not part.help()]
    assert own(plugin)
    assert silent == []


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    subprocess.run(["/usr/bin/python3", ROOT / "tools" / "demo.py", folder], check=True)
    return folder


def test_the_demo_runs_every_algorithm_and_its_project_opens(plugin, demo):
    runs = json.loads((demo / "examples" / "examples.json").read_text())
    assert set(runs) == {algorithm.name() for algorithm in own(plugin) if algorithm.groupId() != "setup"}
    assert all(list((demo / "results" / name).glob("output.*")) for name in runs)
    project = QgsProject()
    assert project.read(str(demo / "examples" / "examples.qgz"))
    assert {layer.isValid() for layer in project.mapLayers().values()} == {True}


def interface(plugin, demo):
    """A line for each thing that a script may rely on, and the parameters that a script must give."""
    facts, required = [], []
    for algorithm in plugin.algorithms():
        for part in algorithm.parameterDefinitions():
            name = f"{algorithm.name()} {part.name()}"
            facts.append(f"{name}: {part.type()}, default {part.defaultValue()}")
            facts += [
                f"{name} {index}: {text}" for index, text in enumerate(part.options() if part.type() == "enum" else ())
            ]
            required += [name] * (part.defaultValue() is None and not part.flags() & OPTIONAL)
        facts += [
            f"{algorithm.name()} gives {output.name()}"
            for output in algorithm.outputDefinitions()
            if algorithm in own(plugin)
        ]
        for path in (demo / "results" / algorithm.name()).glob("*.gpkg"):
            facts += [
                f"{algorithm.name()} {path.stem} has {name}" for name in QgsVectorLayer(str(path)).fields().names()
            ]
    return {
        "facts": sorted(fact.replace("default NULL", "default None") for fact in facts),
        "required": sorted(required),
    }


def test_the_public_interface_only_grows(plugin, demo):
    """After adding to it, run this once with ALLOCUS_RECORD=1. A choice that is reworded is edited in the record."""
    now, recorded = interface(plugin, demo), json.loads(RECORD.read_text("utf-8"))
    known = {fact.split()[0] for fact in recorded["facts"]}
    assert sorted(set(recorded["facts"]) - set(now["facts"])) == []
    assert [name for name in now["required"] if name.split()[0] in known and name not in recorded["required"]] == []
    if os.environ.get("ALLOCUS_RECORD"):
        RECORD.write_text(json.dumps(recorded := now, indent=1, ensure_ascii=False) + "\n", "utf-8")
    assert now == recorded
