"""The manual says what the product does: its tables, links, walk-throughs, commands and Python."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from parameter_tables import DOCS, refreshed
from qgis.core import QgsProcessingModelAlgorithm
from walkthroughs import walkthroughs


def test_the_manuals_parameter_tables_are_current(plugin):
    """`make docs` rewrites them."""
    manual = "".join(path.read_text("utf-8") for path in DOCS.glob("*.md"))
    own = [one.name() for one in plugin.algorithms() if not isinstance(one, QgsProcessingModelAlgorithm)]
    assert refreshed(manual) == manual
    assert [name for name in own if f"<!-- parameters: {name} -->" not in manual] == []


@pytest.mark.parametrize("page", [path.stem for path in sorted(DOCS.glob("*.md")) if walkthroughs(path)])
def test_a_walkthrough_names_inputs_and_choices_as_the_dialog_does(plugin, page):
    for walkthrough in walkthroughs(DOCS / f"{page}.md"):
        definitions = {one.description(): one for one in plugin.algorithm(walkthrough.algorithm).parameterDefinitions()}
        assert [label for label in walkthrough.values if label not in definitions] == []
        for label, value in walkthrough.values.items():
            if definitions[label].type() == "enum":
                assert value.strip("*") in definitions[label].options()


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


EACH_PAGE = """
import contextlib, io, json, sys, traceback
printed = {}
for page, code in json.load(sys.stdin).items():
    with contextlib.redirect_stdout(io.StringIO()) as output:
        try:
            exec(code, {"__name__": "__main__"})
        except Exception:
            traceback.print_exc(file=output)
    printed[page] = output.getvalue()
print(json.dumps(printed))
"""
SCRIPTS = {}
for page, block in blocks("python"):
    if page in SCRIPTS or "allocus.solvers" in block:
        SCRIPTS[page] = SCRIPTS.get(page, "") + block


@pytest.fixture(scope="module")
def printed():
    """One engine runs all pages, so that its libraries load once."""
    command = [os.environ["ALLOCUS_PYTHON"], "-c", EACH_PAGE]
    return json.loads(subprocess.check_output(command, input=json.dumps(SCRIPTS), text=True).splitlines()[-1])


@pytest.mark.parametrize("page", SCRIPTS)
def test_the_manuals_python_prints_what_its_comments_say(printed, page):
    expected = re.findall(r"^ *print\(.*\)  # (.*)", SCRIPTS[page], re.MULTILINE)
    assert "Traceback" not in printed[page], printed[page]
    assert expected
    assert [line for line in expected if line not in printed[page].splitlines()] == [], printed[page]
