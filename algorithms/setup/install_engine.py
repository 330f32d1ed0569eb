"""`allocus:installengine`."""

import shutil
from pathlib import Path
from typing import Any

from qgis import core
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...solvers.core.errors import InputError
from ...solvers.core.language import tr
from ..engine import advice, kernels, proxy
from ..engine.downloads import Source
from ..engine.install import CONSENT, install
from ..engine.locate import override
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs


class _Announcer(QObject):
    installed = pyqtSignal()


announcer = _Announcer()
"""Tells the desktop of a new engine, wherever the algorithm was started."""


class InstallEngine(Algorithm):
    """Its work is in `engine/install.py`."""

    ID = "installengine"
    TITLE = tr("Install the engine")
    GROUP = "setup"
    TAGS = "setup, dependencies, solver, python, update"
    HELP = tr(
        "Run this once. It makes a Python environment of about 700 MB in your QGIS profile, downloads "
        "the solvers' libraries into it and tests them. It builds on QGIS's own Python if it can, or else on "
        "another that it finds, and it uses QGIS's proxy settings.\n"
        "Nothing is installed into QGIS's own Python. If it fails or is cancelled, an engine "
        "installed earlier stays."
    )

    def declare(self) -> list[p.Parameter]:
        folder = core.QgsProcessingParameterFile.Behavior.Folder
        any_file = tr("All files") + " (*)"  # QGIS's own filter refuses a name with no dot.
        consent = p.flag(
            CONSENT,
            tr("Download Python if none here will do"),
            tr(
                "Lets the tool uv download Python {0} from its makers into your profile. Most Macs need this.",
                advice.FETCHED_VERSION,
            ),
            False,
        )
        return [
            consent,
            *p.advanced(
                p.described(
                    core.QgsProcessingParameterFile(
                        "INTERPRETER", tr("Base Python"), optional=True, fileFilter=any_file
                    ),
                    tr(
                        "The Python to build on, of version 3.10 to 3.14. Empty tries QGIS's own, then the others here."
                    ),
                ),
                p.described(
                    core.QgsProcessingParameterFile("WHEELS", tr("Folder of wheels"), folder, optional=True),
                    tr("For a machine with no network: the libraries are taken from this folder alone."),
                ),
                p.flag(
                    "COMPILE",
                    tr("Compile every solver now"),
                    tr("Takes some minutes. Otherwise each is compiled at its first use, or in the background."),
                    False,
                ),
            ),
        ]

    def initAlgorithm(self, configuration: dict[str, Any] | None = None) -> None:
        super().initAlgorithm(configuration)
        self.addOutput(core.QgsProcessingOutputString("PYTHON", tr("The engine's interpreter")))

    def prepareAlgorithm(
        self, parameters: dict[str, Any], context: core.QgsProcessingContext, feedback: core.QgsProcessingFeedback
    ) -> bool:
        self._proxy = proxy.from_qgis()
        return super().prepareAlgorithm(parameters, context, feedback)

    def perform(self, inputs: Inputs, outputs: Outputs) -> None:
        source = Source(_wheels(inputs), self._proxy)
        python = install(source, inputs.log, _interpreter(inputs), inputs.flag(CONSENT))
        outputs.values["PYTHON"] = str(python)
        if named := override():
            inputs.log.warn(tr("The engine is installed, but {0} is used instead while {1} names it.", *named))
        if inputs.flag("COMPILE"):
            inputs.log.info(tr("The engine is installed, and stays so if you cancel what follows."))
            kernels.compile_all(python, inputs.log)
        announcer.installed.emit()


def _wheels(inputs: Inputs) -> Path | None:
    if not inputs.given("WHEELS"):
        return None
    if not (wheels := Path(inputs.text("WHEELS")).absolute()).is_dir():
        raise InputError(tr("{0} is {1}, which is not a folder.", inputs.label("WHEELS"), wheels))
    return wheels


def _interpreter(inputs: Inputs) -> Path | None:
    if not inputs.given("INTERPRETER"):
        return None
    name = inputs.text("INTERPRETER")
    if not (found := shutil.which(str(Path(name).expanduser()) if name.startswith("~") else name)):
        raise InputError(tr("{0} is {1}, which is not a program.", inputs.label("INTERPRETER"), name))
    return Path(found).absolute()
