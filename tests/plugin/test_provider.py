"""The provider as a whole: its public interface, its help, the demo and the manual's commands."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from headless import ROOT
from parameter_tables import DOCS, refreshed
from qgis.core import QgsProcessingModelAlgorithm, QgsProject, QgsVectorLayer

from allocus.algorithms.gis.compat import OPTIONAL

RECORD = Path(__file__).with_name("interface.json")


def own(plugin):
    return [algorithm for algorithm in plugin.algorithms() if not isinstance(algorithm, QgsProcessingModelAlgorithm)]


def test_every_parameter_has_help(plugin):
    silent = [(one.id(), part.name()) for one in own(plugin) for part in one.parameterDefinitions() if not part.help()]
    assert own(plugin)
    assert silent == []


def test_the_manuals_parameter_tables_are_current(plugin):
    """`make docs` rewrites them."""
    manual = "".join(path.read_text("utf-8") for path in DOCS.glob("*.md"))
    assert refreshed(manual) == manual
    assert all(f"<!-- parameters: {algorithm.name()} -->" in manual for algorithm in own(plugin))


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


def test_the_manuals_links_lead_somewhere():
    pages = [DOCS.parent / "README.md", *DOCS.glob("*.md")]
    links = [(page, link) for page in pages for link in re.findall(r"\]\((?!http)([^)]+)\)", page.read_text("utf-8"))]
    assert links
    for page, link in links:
        name, _, anchor = link.partition("#")
        target = page.parent / (name or page.name)
        assert target.exists(), (page.name, link)
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings], (page.name, link)


def blocks(language):
    pages = [(path.stem, path.read_text("utf-8")) for path in sorted(DOCS.glob("*.md"))]
    return [(name, block) for name, page in pages for block in re.findall(f"```{language}\n(.*?)```", page, re.DOTALL)]


TESTED_ELSEWHERE = ("install", "cluster", "compact-site")
COMMANDS = [
    (page, block) for page, block in blocks("sh") if "qgis_process run" in block and page not in TESTED_ELSEWHERE
]


@pytest.mark.parametrize("commands", [block for _, block in COMMANDS], ids=[page for page, _ in COMMANDS])
def test_the_manuals_commands_run(request, headless, examples, commands):
    data = request.getfixturevalue("data") if "ALLOCUS_DATA" in commands else ""
    shutil.copytree(examples, ".", dirs_exist_ok=True)
    script = f'set -e\nqgis_process() {{ {headless.program} "$@"; }}\n{commands}'
    subprocess.run(["bash", "-c", script], env=headless.environment | {"ALLOCUS_DATA": str(data)}, check=True)
    assert all(Path(name).exists() for name in re.findall(r"--OUTPUT\w*=(\S+)", commands))


def test_the_manuals_python_runs():
    code = "".join(block for _, block in blocks("python") if "allocus.solvers" in block)
    assert subprocess.check_output([os.environ["ALLOCUS_PYTHON"], "-c", code], text=True).count("optimal") == 2
