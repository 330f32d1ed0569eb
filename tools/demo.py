"""`make demo`: installs the engine in a profile of its own, and runs every algorithm on the example layers."""

import json
import os
import sys
from pathlib import Path

from headless import ROOT, Headless, RunError


def main(folder: Path) -> None:
    qgis, examples, results = Headless(folder / "profile"), folder / "examples", folder / "results"
    wanted, installed = (
        "".join(path.read_text() for path in sorted(ROOT.glob("resources/*.txt"))),
        folder / "profile" / "installed.txt",
    )
    if not os.environ.get("ALLOCUS_PYTHON") and not (installed.exists() and installed.read_text() == wanted):
        print("Installing the engine. This takes a few minutes, once.", flush=True)
        qgis.run("installengine", {})
        installed.write_text(wanted)
    qgis.run("exampledata", {"OUTPUT": examples})
    for algorithm, parameters in json.loads((examples / "examples.json").read_text()).items():
        files = {
            name: results / algorithm / f"{name.lower().removeprefix('output_')}.{extension}"
            for name, extension in qgis.destinations(algorithm).items()
        }
        outputs = qgis.run(algorithm, parameters | files, examples)
        figures = "{STATUS}, objective {OBJECTIVE:,.1f}, gap {PROVEN_GAP:.4f}%, {SECONDS:.1f} s"
        print(f"allocus:{algorithm}:", figures.format(**outputs) if "STATUS" in outputs else "done", flush=True)
    print(f"Layers and reports: {results}\nThe inputs, as a QGIS project: {examples / 'examples.qgz'}")


if __name__ == "__main__":
    try:
        main(Path(sys.argv[1]).absolute())
    except RunError as error:
        sys.exit(str(error))
