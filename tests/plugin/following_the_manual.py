"""Run by `qgis --code` for `test_manual.py`: does in the real window what the manual's walk-throughs say.

It reads walkthroughs.json, and writes what it saw after each run to seen.json. As a reader would, it keeps a dialog
open through a page's steps, so a value that a step does not change stays.
"""

import json
import os
import re
import shutil
import sys
import traceback
from pathlib import Path

from qgis import core, processing, utils
from qgis.PyQt.QtCore import QEventLoop, QTimer
from qgis.PyQt.QtWidgets import QApplication, QDockWidget, QGroupBox, QMessageBox, QTabWidget, QTextEdit

FOLDER = Path(os.environ["ALLOCUS_TEST_FOLDER"])
PROJECT = core.QgsProject.instance()


def wait(condition):
    loop, timer = QEventLoop(), QTimer(interval=20)
    timer.timeout.connect(lambda: condition() and loop.quit())
    timer.start()
    QTimer.singleShot(200_000, loop.quit)
    loop.exec()
    assert condition()


def as_value(definition, text):
    """What a reader would choose or type."""
    names = re.findall(r"`([^`]+)`", text)
    match definition.type():
        case "source" | "vector" | "raster":
            return PROJECT.mapLayersByName(names[0])[0].id()
        case "multilayer":
            return [PROJECT.mapLayersByName(name)[0].id() for name in names]
        case "field" if definition.allowMultiple():
            return names
        case "enum":
            return definition.options().index(text.strip("*"))
        case "boolean":
            return {"ticked": True, "unticked": False}[text.lower()]
        case "matrix":
            rows = [row.replace("barred", "").split(",") for row in re.findall(r"\((.*?)\)", text) or text.split(",")]
            width = len(definition.headers())
            return [cell.strip(" `") for row in rows for cell in [*row, *[""] * width][:width]]
    return None if text.lower() == "empty" else text.strip("`")


def run(dialog, values):
    """Fills in the inputs in the order given, each of which must be in sight by then, and clicks Run."""
    dialog.show()
    dialog.findChild(QTabWidget).setCurrentIndex(0)
    panel = dialog.mainWidget()
    for box in panel.findChildren(QGroupBox):
        box.setProperty("collapsed", False)
    for name, text in values.items():
        wrapper = panel.wrappers[name]
        assert (wrapper.wrappedLabel() or wrapper.wrappedWidget()).isVisibleTo(panel), f"{name} is hidden"
        wrapper.setParameterValue(as_value(wrapper.parameterDefinition(), text), panel.processing_context)
    log = dialog.findChild(QTextEdit, "txtLog")
    log.clear()
    ended = []
    dialog.algorithmFinished.connect(lambda *_: ended.append(True))
    dialog.runButton().click()
    assert not dialog.messageBar().items(), dialog.messageBar().items()[0].text()
    wait(lambda: ended and dialog.runButton().isEnabled())
    dialog.hide()
    return log.toPlainText()


def show_example(name):
    """Ticks its group, and zooms to it."""
    group = PROJECT.layerTreeRoot().findGroup(name)
    group.setItemVisibilityChecked(True)
    view = utils.iface.layerTreeView()
    view.setCurrentIndex(view.node2index(group))
    view.defaultActions().zoomToGroup(utils.iface.mapCanvas())


def open_project(data):
    """The examples, or a folder's tables and GeoPackages as if they were dragged into a new project."""
    PROJECT.setDirty(False)
    if not data:
        utils.iface.addProject(str(FOLDER / "examples" / "examples.qgz"))
        return
    PROJECT.clear()
    for path in (Path(os.environ["ALLOCUS_DATA"]) / data).iterdir():
        if path.suffix in (".csv", ".gpkg"):
            PROJECT.addMapLayer(core.QgsVectorLayer(str(path), path.stem))
    utils.iface.mapCanvas().setDestinationCrs(core.QgsCoordinateReferenceSystem("EPSG:4326"))


def follow(page, steps):
    opened = None
    for number, step in enumerate(steps, 1):
        if step["data"] != opened:
            opened = step["data"]
            open_project(opened)
            dialogs = {}
        if step["group"]:
            show_example(step["group"])
        if step["algorithm"] not in dialogs:
            dialogs[step["algorithm"]] = processing.createAlgorithmDialog(f"allocus:{step['algorithm']}")
        dialog = dialogs[step["algorithm"]]
        dialog.setResults({})
        log = run(dialog, step["values"])
        if step["data"]:
            utils.iface.mapCanvas().zoomToFullExtent()
        report = dialog.results().get("REPORT")
        nodes = [node for node in PROJECT.layerTreeRoot().findLayers() if node.isVisible()]
        yield {
            "text": Path(report).read_text("utf-8") if report else log,
            "visible": [(node.parent().name(), node.name()) for node in nodes if node.layer().isSpatial()],
        }
        if "ALLOCUS_PICTURES" in os.environ:
            photograph(Path(os.environ["ALLOCUS_PICTURES"]) / f"{page}-{number}.png")
            if report:
                shutil.copy(report, Path(os.environ["ALLOCUS_PICTURES"]) / f"{page}-{number}.html")


def photograph(path):
    window = utils.iface.mainWindow()
    for dock in window.findChildren(QDockWidget):
        dock.setVisible(dock.objectName() == "Layers")
    utils.iface.layerTreeView().scrollToTop()
    drawn = []
    QTimer.singleShot(1500, lambda: drawn.append(True))
    wait(lambda: drawn and not utils.iface.mapCanvas().isDrawing())
    utils.iface.messageBar().clearWidgets()
    window.grab().save(str(path))


def finish(seen):
    (FOLDER / "seen.json").write_text(json.dumps(seen))
    os._exit(0)


def refuse_questions():
    """The manual mentions none, and one would wait for ever."""
    if isinstance(box := QApplication.activeModalWidget(), QMessageBox):
        finish({"error": f"QGIS asks: {box.text()}"})


def main():
    sys.excepthook = lambda *error: finish({"error": "".join(traceback.format_exception(*error))})
    watch = QTimer(interval=500, timeout=refuse_questions)
    watch.start()
    utils.iface.mainWindow().resize(1000, 760)
    run(processing.createAlgorithmDialog("allocus:exampledata", {"OUTPUT": str(FOLDER / "examples")}), {})
    pages = json.loads((FOLDER / "walkthroughs.json").read_text())
    finish({page: list(follow(page, steps)) for page, steps in pages.items()})


QTimer.singleShot(500, main)
