"""`allocus:exampledata`."""

import json
from pathlib import Path

from qgis import core

from ...solvers.core.errors import AllocusError
from ...solvers.core.language import tr
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..gis.layers import Raster
from .examples import CRS, EXAMPLES


class ExampleData(Algorithm):
    ID = "exampledata"
    TITLE = tr("Make example data")
    GROUP = "setup"
    TAGS = "sample, demo, tutorial, try"
    HELP = tr(
        "Writes generated layers for trying every algorithm, a project that holds them "
        "(examples.qgz), and the parameters of a run of each (examples.json). The data describes no "
        "real place."
    )

    def declare(self) -> list[p.Parameter]:
        folder = core.QgsProcessingParameterFolderDestination("OUTPUT", tr("Example folder"))
        return [p.described(folder, tr("Files of the same names in it are replaced."))]

    def perform(self, inputs: Inputs, outputs: Outputs) -> None:
        folder = outputs.staged("OUTPUT")
        runs = {}
        project = core.QgsProject()
        project.setCrs(CRS)
        groups = project.layerTreeRoot().addGroup("Examples")
        for number, (title, make) in enumerate(EXAMPLES.items()):
            example = make()
            group = groups.addGroup(title)
            runs.update(example.runs)
            for name, layer in example.layers.items():
                layer.save(folder / name, inputs.log.check_cancel)
                kind = core.QgsRasterLayer if isinstance(layer, Raster) else core.QgsVectorLayer
                group.addLayer(project.addMapLayer(kind(str(folder / name), Path(name).stem), False))
            group.setItemVisibilityChecked(number == 0)
            group.setExpanded(number == 0)
            if number == 0:
                view = core.QgsReferencedRectangle(group.findLayers()[-1].layer().extent(), CRS)
                project.viewSettings().setDefaultViewExtent(view)
            inputs.log.progress(100 * (number + 1) / len(EXAMPLES))
        groups.setIsMutuallyExclusive(True, 0)  # All lie in one place, and would cover each other.
        if not project.write(str(folder / "examples.qgz")):
            raise AllocusError(tr("The example project could not be written: {0}", project.error()))
        project.clear()
        (folder / "examples.json").write_text(json.dumps(runs, indent=2) + "\n", "utf-8")
