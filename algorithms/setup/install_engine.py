"""`allocus:installengine`."""

from pathlib import Path
from typing import Any

from qgis import core

from ...solvers.core.errors import InputError
from ...solvers.core.language import tr
from ..engine.install import install
from ..engine.locate import override, qgis_python
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs


class InstallEngine(Algorithm):
    ID = "installengine"
    TITLE = tr("Install the engine")
    GROUP = "setup"
    TAGS = "setup, dependencies, solver, python, update"
    HELP = tr(
        "Run this once. It makes a Python environment of about 700 MB in your QGIS profile, downloads "
        "the solvers' libraries into it, compiles the solvers for this machine and tests them. That "
        "takes a few minutes.\n"
        "Nothing is installed into QGIS's own Python. If it fails or is cancelled, an engine "
        "installed earlier stays."
    )

    def declare(self) -> list[p.Parameter]:
        folder = core.QgsProcessingParameterFile.Behavior.Folder
        return p.advanced(
            p.described(
                core.QgsProcessingParameterFile("INTERPRETER", tr("Base Python"), optional=True),
                tr("A Python of version 3.10 or later to build on. The default is QGIS's own."),
            ),
            p.described(
                core.QgsProcessingParameterFile("WHEELS", tr("Folder of wheels"), folder, optional=True),
                tr("For a machine with no network: the libraries are taken from this folder alone."),
            ),
        )

    def initAlgorithm(self, configuration: dict[str, Any] | None = None) -> None:
        super().initAlgorithm(configuration)
        self.addOutput(core.QgsProcessingOutputString("PYTHON", tr("The engine's interpreter")))

    def perform(self, inputs: Inputs, outputs: Outputs) -> None:
        wheels = Path(inputs.text("WHEELS")).absolute() if inputs.given("WHEELS") else None
        if wheels and not wheels.is_dir():
            raise InputError(tr("{0} is {1}, which is not a folder.", inputs.label("WHEELS"), wheels))
        base = Path(inputs.text("INTERPRETER")) if inputs.given("INTERPRETER") else qgis_python()
        outputs.values["PYTHON"] = str(install(base, wheels, inputs.log))
        if named := override():
            inputs.log.warn(
                tr("The engine is installed, but {0} is used instead while {1} names it.", named[0], named[1])
            )
