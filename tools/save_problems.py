"""Save the problems that `locateallocate` reads from some everyday jobs, for benchmarks of the solver alone.

    python tools/save_problems.py FOLDER NAME...

It runs in QGIS's Python. The folder has `jobs.json`, and gets each problem as `core.process.job` stores it.
"""

import json
import sys
from pathlib import Path

from qgis import core

from allocus.algorithms.engine.session import Engine
from allocus.algorithms.framework.inputs import Inputs
from allocus.algorithms.location_allocation.locate_allocate import LocateAllocate
from allocus.algorithms.location_allocation.read import read_study
from allocus.algorithms.log import Log
from allocus.solvers.core.process import job


def save_problems(folder: Path, names: list[str]) -> None:
    jobs = json.loads((folder / "jobs.json").read_text("utf-8"))
    algorithm = LocateAllocate().create()
    log = Log(core.QgsProcessingFeedback())
    with Engine(log) as engine:
        for name in names:
            inputs = Inputs(algorithm, jobs[name]["parameters"], core.QgsProcessingContext(), log)
            study = read_study(inputs, engine, inputs.optional_count("FACILITIES"))
            job.save(study.problem, folder, name)


if __name__ == "__main__":
    application = core.QgsApplication([], False)
    application.initQgis()
    save_problems(Path(sys.argv[1]), sys.argv[2:])
