"""`make demo`: installs the engine in a profile of its own, and runs every algorithm on the example layers."""

import json
import os
import re
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from headless import ROOT, Headless, RunError

FIGURES = "{STATUS}, objective {OBJECTIVE:,.1f}, gap {PROVEN_GAP:.4f}%, {SECONDS:.1f} s"
MOST_AT_ONCE = 4


def main(folder: Path) -> None:
    """The engine is installed again only when its list of libraries has changed."""
    qgis = Headless(folder / "profile")
    wanted = "".join(path.read_text() for path in sorted(ROOT.glob("resources/*.txt")))
    installed = folder / "profile" / "installed.txt"
    if not os.environ.get("ALLOCUS_PYTHON") and not (installed.exists() and installed.read_text() == wanted):
        print("Installing the engine. Each solver is then compiled at its first run.", flush=True)
        qgis.run("installengine", {})
        installed.write_text(wanted)
    run_examples(qgis, folder)


def run_examples(qgis: Headless, folder: Path) -> None:
    """Families run side by side, since a first run is nearly all compiling, which takes one core."""
    examples = folder / "examples"
    results = folder / "results"
    qgis.run("exampledata", {"OUTPUT": examples})
    runs: dict[str, dict[str, Any]] = json.loads((examples / "examples.json").read_text())

    def run_in_turn(algorithms: list[str]) -> None:
        for algorithm in algorithms:
            files = {
                name: results / algorithm / f"{name.lower().removeprefix('output_')}.{extension}"
                for name, extension in qgis.destinations(algorithm).items()
            }
            outputs = qgis.run(algorithm, runs[algorithm] | files, examples)
            figures = FIGURES.format(**outputs) if "STATUS" in outputs else "done"
            print(f"allocus:{algorithm}: {figures}\n", end="", flush=True)  # In one piece, among other threads' lines.

    with ThreadPoolExecutor(min(os.cpu_count() or 1, MOST_AT_ONCE)) as pool:
        list(pool.map(run_in_turn, by_family(list(runs))))
    print(f"Layers and reports: {results}\nThe inputs, as a QGIS project: {examples / 'examples.qgz'}")


def by_family(algorithms: list[str]) -> list[list[str]]:
    """Those of one family share their kernels. The family with the most kernels comes first."""
    family_of = {
        found[1]: path.parent.name
        for path in ROOT.glob("algorithms/*/*.py")
        if (found := re.search(r'^    ID = "(\w+)"', path.read_text("utf-8"), re.MULTILINE))
    }
    groups: dict[str, list[str]] = {}
    for algorithm in algorithms:
        groups.setdefault(family_of.get(algorithm, algorithm), []).append(algorithm)
    return [groups[family] for family in sorted(groups, key=kernel_count, reverse=True)]


def kernel_count(family: str) -> int:
    """A guide to how long a family takes to compile."""
    return sum(path.read_text("utf-8").count("kernel\n") for path in (ROOT / "solvers" / family).rglob("*.py"))


if __name__ == "__main__":
    try:
        main(Path(sys.argv[1]).absolute())
    except RunError as error:
        sys.exit(str(error))
