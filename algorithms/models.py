"""The models that ship with the plugin. `tools/make_models.py` writes their files."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingContext, QgsProcessingModelAlgorithm

from ..solvers.core.language import tr, translated
from .framework import help
from .framework.base import ICON, Algorithm

FOLDER = ICON.parent / "models"
TITLES = {
    "flatsite": tr("Flat site from elevation"),
    "sitestolandfills": tr("Landfills from suitability"),
    "locatebyroad": tr("Locate sites by road"),
    "landusefromcover": tr("Land use from land cover"),
}


class Model(QgsProcessingModelAlgorithm):
    """Its id is its file's name, which stays the same in any language. QGIS would take that for its title too."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path = path
        self.is_read = self.fromFile(str(path))
        self._title = TITLES.get(path.stem, self.name())
        self.setName(path.stem)
        self._translate()

    def _translate(self) -> None:
        """The file is in English."""
        self.setHelpContent({key: translated(text) for key, text in self.helpContent().items()})
        for parameter in self.parameterDefinitions():
            parameter.setDescription(translated(parameter.description()))
            parameter.setHelp(translated(parameter.help()))

    def postProcessAlgorithm(self, context: QgsProcessingContext, feedback: Any) -> dict[str, Any]:
        """QGIS names the layers by the outputs' keys, which scripts use too and so stay in English."""
        for address in context.layersToLoadOnCompletion():
            details = context.layerToLoadOnCompletionDetails(address)
            details.name = translated(details.name)
        return {}

    def createInstance(self) -> "Model":
        return Model(self._path)

    def displayName(self) -> str:
        return self._title

    def group(self) -> str:
        return tr("Models")

    def helpUrl(self) -> str:
        """The page of its last step."""
        steps = self.childAlgorithms()
        last = next(step for name, step in steps.items() if not self.dependentChildAlgorithms(name))
        return help.manual_url(last.algorithmId().removeprefix("allocus:"))

    def createCustomParametersWidget(self, parent: Any = None) -> Any:
        return Algorithm.make_dialog(self) if Algorithm.make_dialog else None


def shipped() -> Iterator[Model]:
    """Those whose files can be read."""
    return (model for model in map(Model, sorted(FOLDER.glob("*.model3"))) if model.is_read)
