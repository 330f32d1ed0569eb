"""The manual says what the product does: its tables, links, walk-throughs, commands and Python."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from parameter_tables import DOCS, refreshed
from qgis import core, processing
from real_window import run_in_window
from support import words
from walkthroughs import walkthroughs


def test_the_manuals_parameter_tables_are_current(plugin):
    """`make docs` rewrites them."""
    manual = "".join(path.read_text("utf-8") for path in DOCS.glob("*.md"))
    own = [one.name() for one in plugin.algorithms() if not isinstance(one, core.QgsProcessingModelAlgorithm)]
    assert refreshed(manual) == manual
    assert [name for name in own if f"<!-- parameters: {name} -->" not in manual] == []


WALKTHROUGHS = {path.stem: steps for path in sorted(DOCS.glob("*.md")) if (steps := walkthroughs(path))}
FOLLOWED = os.environ.get("ALLOCUS_WALKTHROUGHS", "tutorial").split(",")
"""The pages that are followed in the real window, at a few seconds a step. `make test-manual` gives "all"."""


@pytest.mark.parametrize("page", WALKTHROUGHS)
def test_a_walkthrough_names_inputs_and_choices_as_the_dialog_does(plugin, page):
    for step in WALKTHROUGHS[page]:
        algorithm = plugin.algorithm(step.algorithm)
        for name, value in step.by_name(algorithm).items():
            if algorithm.parameterDefinition(name).type() == "enum":
                assert value.strip("*") in algorithm.parameterDefinition(name).options()


def test_the_tutorial_can_be_followed_to_the_letter_in_the_desktop(request, plugin, tmp_path):
    pages = WALKTHROUGHS if FOLLOWED == ["all"] else {page: WALKTHROUGHS[page] for page in FOLLOWED}
    needs_data = any(step.data for steps in pages.values() for step in steps)
    environment = os.environ | ({"ALLOCUS_DATA": str(request.getfixturevalue("data"))} if needs_data else {})
    orders = {
        page: [step._asdict() | {"values": step.by_name(plugin.algorithm(step.algorithm))} for step in steps]
        for page, steps in pages.items()
    }
    Path("walkthroughs.json").write_text(json.dumps(orders))
    link = tmp_path / "profiles" / "default" / "python" / "plugins" / "allocus"
    link.parent.mkdir(parents=True)
    link.symlink_to(DOCS.parent)
    seen = run_in_window("following_the_manual.py", tmp_path, environment, ("processing", "allocus"))

    said = [(step.quote, run["text"]) for page in pages for step, run in zip(pages[page], seen[page], strict=True)]
    assert [(quote, words(text)[:1500]) for quote, text in said if quote not in words(text)] == []
    for page, steps in pages.items():
        first, last = (list(dict.fromkeys(group for group, _ in seen[page][at]["visible"])) for at in (0, -1))
        if steps[0].algorithm != "travelcosts" and not steps[0].data:  # The first makes a table.
            assert first[1:] == [steps[0].group or "Location-allocation"], "Only the results lie over the example"
        if page.startswith("tutorial"):
            assert len(last) == 2, "Earlier plans are put away"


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
ALWAYS_RUN = ("locate-allocate", "travel", "tutorial-porto-alegre")
"""The demo runs every algorithm too, so the other pages' commands are left to `make test-manual`."""
COMMANDS = [
    (page, block)
    for page, block in blocks("sh")
    if "qgis_process run" in block and page not in TESTED_ELSEWHERE and (page in ALWAYS_RUN or FOLLOWED == ["all"])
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


def check_printed(code, printed):
    """A comment after a `print` says what it prints."""
    expected = re.findall(r"^ *print\(.*\)  # (.*)", code, re.MULTILINE)
    assert "Traceback" not in printed, printed
    assert expected
    assert [line for line in expected if line not in printed.splitlines()] == [], printed


@pytest.mark.parametrize("page", SCRIPTS)
def test_the_manuals_python_prints_what_its_comments_say(printed, page):
    check_printed(SCRIPTS[page], printed[page])


FOR_THE_CONSOLE = {page: block for page, block in blocks("python") if "processing.run(" in block}


@pytest.mark.parametrize("page", FOR_THE_CONSOLE)
def test_so_does_its_python_for_the_qgis_console(qgis_new_project, examples, capsys, page):
    core.QgsProject.instance().read(str(examples / "examples.qgz"))
    exec(FOR_THE_CONSOLE[page], vars(core) | {"processing": processing})
    core.QgsProject.instance().clear()
    check_printed(FOR_THE_CONSOLE[page], capsys.readouterr().out)
