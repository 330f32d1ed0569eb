"""Run by `qgis --code` for `test_desktop.py`: uses the real window, and writes what it saw to seen.json."""

import gc
import json
import os
import traceback
from pathlib import Path

import pyplugin_installer
from processing.core.ProcessingResults import resultsList
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from qgis import processing, utils
from qgis.core import QgsApplication, QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import QEventLoop, Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QGroupBox, QLabel, QLineEdit, QProgressBar, QPushButton, QTextEdit

FOLDER, seen = Path(os.environ["ALLOCUS_TEST_FOLDER"]), {}


def wait(condition):
    loop, timer = QEventLoop(), QTimer(interval=50)
    timer.timeout.connect(lambda: condition() and loop.quit())
    timer.start()
    QTimer.singleShot(200_000, loop.quit)
    loop.exec()
    assert condition()


def messages():
    return " ".join(item.text() for item in utils.iface.messageBar().items())


def work():
    window, project = utils.iface.mainWindow(), QgsProject.instance()
    window.resize(1400, 900)
    pyplugin_installer.instance().installFromZipFile(str(next((FOLDER / "dist").glob("*.zip"))))
    offer = window.findChild(QPushButton, "allocus_install")
    seen["offer"] = offer.text()
    offer.click()  # The test leaves pip nowhere to look, so this fails.
    wait(lambda: "Try again" in [button.text() for button in window.findChildren(QPushButton, "allocus_install")])
    seen["failure"] = messages()
    window.grab().save(str(FOLDER / "offer.png"))
    (FOLDER / "wheels to come").rename(FOLDER / "wheels")
    window.findChildren(QPushButton, "allocus_install")[-1].click()
    wait(lambda: "Installing" not in messages())
    seen["success"] = messages()
    tasks = [task for task in QgsApplication.taskManager().activeTasks() if task.description().startswith("Allocus")]
    seen["tasks"] = [task.description() for task in tasks]
    for task in tasks:
        task.cancel()
    utils.iface.messageBar().clearWidgets()
    processing.run("allocus:exampledata", {"OUTPUT": str(FOLDER / "examples")})
    parameters = json.loads((FOLDER / "examples" / "examples.json").read_text())["locateallocate"]
    for name in ("NETWORK", "CANDIDATES", "DEMAND"):
        parameters[name] = project.addMapLayer(
            QgsVectorLayer(str(FOLDER / "examples" / parameters[name]), name.title())
        )
    dialog = processing.createAlgorithmDialog("allocus:locateallocate", parameters)
    dialog.show()
    dialog.resize(1000, 800)
    QTimer.singleShot(300, lambda: seen.update(shown=dialog.grab().save(str(FOLDER / "dialog.png"))))
    wait(lambda: "shown" in seen)
    steps = set()
    for bar in dialog.findChildren(QProgressBar):
        bar.valueChanged.connect(steps.add)
    dialog.runButton().click()
    wait(dialog.wasExecuted)
    seen["steps"], seen["log"] = len(steps), dialog.findChild(QTextEdit, "txtLog").toPlainText()
    seen["answer"] = dialog.findChild(QLabel, "allocus_answer").text()
    seen["layers"] = {layer.name(): layer.renderer().type() for layer in project.mapLayers().values()}
    dialog.hide()
    utils.iface.mapCanvas().zoomToFullExtent()
    utils.iface.mapCanvas().waitWhileRendering()
    QTimer.singleShot(1000, lambda: seen.update(drawn=window.grab().save(str(FOLDER / "window.png"))))
    wait(lambda: "drawn" in seen)
    seen["batch"] = list_a_batchs_report(dialog.algorithm())
    use_the_dialog(project)
    stop_a_long_solve(project)


def list_a_batchs_report(algorithm):
    batch = BatchAlgorithmDialog(algorithm.create(), utils.iface.mainWindow())
    from allocus.algorithms.desktop.batch import fill_rows

    panel = batch.mainWidget()
    fill_rows(panel, {"FACILITIES": 4})
    panel.btnAdd.click()
    seen["rows"] = [panel.valueForParameter(row, "FACILITIES") for row in (0, 1)]
    (getattr(batch, "loadHTMLResults", None) or batch.loadHtmlResults)({"REPORT": "row.html"}, 1)
    return resultsList.getResults()[-1].filename


def use_the_dialog(project):
    dialog = processing.createAlgorithmDialog("allocus:locateallocate", {})
    dialog.show()
    wrappers = dialog.mainWidget().wrappers

    def state():
        return [wrappers["NETWORK_MODE"].wrappedWidget().isVisible(), wrappers["MAX_TRAVEL"].wrappedLabel().text()]

    seen["without roads"] = state()
    dialog.setParameters({"NETWORK": project.mapLayersByName("Network")[0], "NETWORK_MODE": 2})
    seen["on foot"] = state()
    seen["manual"] = dialog.algorithm().helpUrl()
    gc.collect()  # Python then forgets the class of the boxes that QGIS made.
    QTest.keyClicks(wrappers["REQUIRED"].wrappedWidget().findChild(QLineEdit), "1 > 0")
    catchments = wrappers["OUTPUT_CATCHMENTS"]
    QTest.keyClicks(catchments.wrappedWidget().findChild(QLineEdit), "areas.gpkg")
    seen["opens"] = catchments.customProperties().get("OPEN_AFTER_RUNNING")
    watched = ("FACILITIES_NEW", "REPORT_TITLE", "TIME_LIMIT", "TRAVEL_FROM")
    seen["folded"] = [name for name in watched if wrappers[name].wrappedWidget().isVisible()]
    dialog.findChild(QGroupBox, "grpAdvanced").setProperty("collapsed", False)
    seen["unfolded"] = [name for name in watched if wrappers[name].wrappedWidget().isVisible()]
    dialog.hide()

    dialog = processing.createAlgorithmDialog("allocus:locatecurve", {})
    dialog.findChild(QPushButton, "allocus_last_inputs").click()
    seen["carried"] = [project.mapLayer(dialog.value_of("DEMAND")).name(), dialog.value_of("WEIGHT").strip('"')]

    dialog = processing.createAlgorithmDialog("allocus:scorecriterion", {"SCORES": [7, 7, 0, 1, 9, 1]})
    dialog.show()
    table = dialog.tables["SCORES"]
    table.remove_rows([0])
    table.setCurrentCell(0, 1)
    for word in ("5", "barred"):
        QTest.keyClicks(table, word[0])
        editor = table.findChildren(QLineEdit)[-1]
        QTest.keyClicks(editor, word[1:])
        QTest.keyClick(editor, Qt.Key.Key_Return)
        wait(lambda: table.state() != table.State.EditingState)
    seen["entered"] = dialog.value_of("SCORES")
    dialog.hide()

    uses = project.addMapLayer(QgsVectorLayer(str(FOLDER / "examples" / "uses.csv"), "uses"))
    dialog = processing.createAlgorithmDialog("allocus:landuse", {})
    dialog.tables["USES_ROWS"].setCurrentCell(3, 1)
    dialog.tables["USES_ROWS"].paste("250\t9\n80")
    seen["typed"] = dialog.value_of("USES_ROWS")[15:]
    dialog.setParameters({"USES": uses})
    seen["picked"] = [dialog.value_of(f"USES_{name}_FIELD") or "" for name in ("THRESHOLD", "MAXIMUM")]


def stop_a_long_solve(project):
    slope, soil, cost = (
        project.addMapLayer(QgsRasterLayer(str(FOLDER / "examples" / f"{name}.tif"), name)).id()
        for name in ("slope", "soil", "land_cost")
    )
    given = {"FACTORS": [slope, soil], "WEIGHTS": [2, 3], "SIZE": 1500, "COMPACTNESS": 2, "GAP": 0, "THREADS": 1}
    dialog = processing.createAlgorithmDialog("allocus:compactsite", given | {"REPORT_TITLE": "Depot"})
    dialog.show()
    dialog.setParameters({"FACTORS": [soil, cost]})
    table = dialog.tables["WEIGHTS"]
    seen["weights"] = [[table.verticalHeaderItem(row).text() for row in (0, 1)], dialog.value_of("WEIGHTS")]
    dialog.runButton().click()
    log = dialog.findChild(QTextEdit, "txtLog")
    wait(lambda: "bound" in log.toPlainText())
    dialog.grab().save(str(FOLDER / "panel.png"))
    dialog.algorithmFinished.connect(lambda _, results: seen.update(stopped=[results["STATUS"], results["SECONDS"]]))
    dialog.findChild(QPushButton, "allocus_stop").click()
    dialog.close()  # The run must outlive its dialog.
    del dialog, table
    gc.collect()
    wait(lambda: "stopped" in seen)
    group = project.layerTreeRoot().children()[0]
    wait(lambda: utils.iface.activeLayer() is None)  # So the user's next layer does not land among results.
    sites = group.findLayers()[0].layer()
    seen["arrived"] = [group.name(), sites.featureCount(), sites.fields().field("mean_2").alias()]


def main():
    try:
        work()
    except Exception:
        seen["error"] = traceback.format_exc()
        utils.iface.mainWindow().grab().save(str(FOLDER / "error.png"))
    (FOLDER / "seen.json").write_text(json.dumps(seen))
    os._exit(0)


QTimer.singleShot(500, main)
