"""Runs inside the QGIS desktop: installs the zip, uses it, unloads it twice, and writes down what it saw."""

import faulthandler
import gc
import json
import os
import shutil
import sys
import traceback
from pathlib import Path

from qgis import processing, utils
from qgis.core import QgsApplication, QgsProject
from qgis.gui import QgsFileWidget, QgsMapTool
from qgis.PyQt.QtCore import QEvent, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QAction, QApplication, QDockWidget, QToolButton

FOLDER, iface, project = Path(os.environ["FOLDER"]), utils.iface, QgsProject.instance()
window, canvas = iface.mainWindow(), iface.mapCanvas()
seen = {"backends": [], "census": [], "errors": [], "open at unload": [], "left after unload": []}


def census():
    gc.collect()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    actions = [*window.findChildren(QAction), *iface.pluginMenu().actions(), *iface.pluginToolBar().actions()]
    counts = {
        "actions": sum("Datum Grids" in action.text() for action in actions),
        "docks": len(window.findChildren(QDockWidget, "DatumGridsDock")),
        "canvas items": sum(type(item).__module__.startswith("datumgrids") for item in canvas.scene().items()),
        "map tools": sum(type(tool).__module__.startswith("datumgrids") for tool in canvas.findChildren(QgsMapTool)),
        "providers": sum(provider.id() == "datumgrids" for provider in QgsApplication.processingRegistry().providers()),
        "slots": sum(
            type(thing).__name__ in ("ProjectGridKeeper", "DatumGridsDock") and is_listening(thing)
            for thing in gc.get_objects()
        ),
    }
    seen["census"].append(counts)


def is_listening(thing):
    """Disconnecting fails unless there is a connection."""
    signal, name = (
        (project.readProject, "_project_read")
        if hasattr(type(thing), "_project_read")
        else (canvas.destinationCrsChanged, "_crs_changed")
    )
    try:
        signal.disconnect(getattr(thing, name))
    except (TypeError, RuntimeError):
        return False
    signal.connect(getattr(thing, name))
    return True


def read_dialog():
    dialog = next(window for window in windows() if hasattr(window, "algorithm"))
    seen["dialog"] = [
        dialog.algorithm().displayName(),
        any("gone.gsb" in w.filePath() for w in dialog.findChildren(QgsFileWidget)),
    ]


def answer(press, **parameters):
    """Fills in the dialog that a button of the dock opens, and runs it."""
    press()
    dialog, finished = next(window for window in windows() if hasattr(window, "algorithm")), []
    dialog.setParameters(parameters)
    dialog.algorithmFinished.connect(lambda ok, results: finished.append(results))
    dialog.runButton().click()
    while not finished:
        QTest.qWait(20)
    dialog.close()
    return finished[0]


def make_chain(source):
    """With a grid whose header and name say nothing of its datums."""
    content = Path("/usr/share/proj/BETA2007.gsb").read_bytes().replace(b"DHDN90", b"OLD%3d" % len(seen["census"]))
    (FOLDER / "ours.gsb").write_bytes(content)
    source.open(str(FOLDER / "ours.gsb"))
    asked = source.datums.isVisible()
    answer(source.datums.click, SOURCE_CRS="EPSG:31467", TARGET_CRS="EPSG:25832")
    seen["datums"] = [asked, source.datums.isVisible()]
    answer(source.findChild(QToolButton, "chain").click, STEP_2="EPSG:1149", OUTPUT=str(FOLDER / "a.chain"))
    seen["chain"] = source.summary.text()


def build_grid(source):
    corners = [(9 + at % 4 / 10, 49 + at // 4 / 10) for at in range(12)]
    (FOLDER / "marks.csv").write_text("lon,lat,gnss,level\n" + "".join(f"{x},{y},{348 + x},309\n" for x, y in corners))
    marks = {"INPUT": str(FOLDER / "marks.csv"), "HEIGHT_FIELD": "gnss", "TARGET_HEIGHT_FIELD": "level"}
    check, build = (action.trigger for action in source.marks.menu().actions())
    answer(build, **marks, OUTPUT=str(FOLDER / "site.gtx"))
    seen["marks"] = [Path(source.path).name, answer(check, **marks)["RMS"]]


def use(desktop):
    dock, grid = desktop.dock, shutil.copy("/usr/share/proj/BETA2007.gsb", FOLDER / "gone.gsb")
    seen["dock opened"] = dock.isVisible()
    dock.open_grid(str(grid))
    tab = dock.extract_tab
    tab.form.mode.setCurrentIndex(2)
    tab.output.setFilePath(str(FOLDER / "part.gsb"))
    tab.start.click()
    while tab.runner.busy:
        QTest.qWait(20)
    seen["extracted"] = (FOLDER / "part.gsb").exists()
    profile = Path(QgsApplication.qgisSettingsDirPath())
    kept = [*profile.glob("processing/processing.log"), *profile.glob("user-history.db*")]
    seen["in history"] = any(b"datumgrids:extractgrid" in file.read_bytes() for file in kept)
    make_chain(dock.source)
    build_grid(dock.source)
    dock.open_grid(str(grid))
    dock.grid_tab.tools.menu().actions()[0].trigger()
    read_dialog()
    from datumgrids.core.crs.crs import Crs  # The plugin is installed only after this module is loaded.

    for field, code in ((dock.project_tab.start, "EPSG:4314"), (dock.project_tab.end, "EPSG:4258")):
        field.set_value(Crs.parse(code))
    dock.project_tab.use.click()
    project.write(str(FOLDER / "p.qgs"))
    grid.unlink()
    project.read()
    seen["missing grid"] = " ".join(item.text() for item in iface.messageBar().items() if item.title() == "Datum Grids")
    tab.form.draw.click()


def unload_under(opener):
    """Disables the plugin while what `opener` opens from the dock is up, then closes whatever is left."""
    assert utils.loadPlugin("datumgrids") and utils.startPlugin("datumgrids")
    dock, before = utils.plugins["datumgrids"].desktop.dock, set(windows())
    dock.setUserVisible(True)
    dock.open_grid("/usr/share/proj/BETA2007.gsb")

    def unload():
        # QGIS handles events while it starts a run, and would crash if the provider went just then.
        if opener is run_for_long and not opened:
            QTimer.singleShot(1000, unload)
            return
        seen["open at unload"].append(len(set(windows()) - before))
        utils.unloadPlugin("datumgrids")

    opened = False
    QTimer.singleShot(1000, unload)
    opener(dock)
    opened = True
    while "datumgrids" in utils.plugins:
        QTest.qWait(50)
    QTest.qWait(200)
    seen["left after unload"].append(len(set(windows()) - before))
    for dialog in set(windows()) - before:
        dialog.close()
    census()


def windows():
    return [widget for widget in QApplication.topLevelWidgets() if widget.isVisible()]


def run_for_long(dock):
    grid = shutil.copy("/usr/share/proj/BETA2007.gsb", FOLDER / "long.gsb")
    (FOLDER / "long.csv").write_text("50,9\n" * 20_000_000)
    parameters = {"INPUT": str(FOLDER / "long.csv"), "GRID": str(grid), "OUTPUT": str(FOLDER / "never.csv")}
    dialog = processing.createAlgorithmDialog("datumgrids:transformpointfile", parameters)
    dialog.show()
    dialog.runButton().click()


OPENERS = (
    lambda dock: dock.grid_tab.tools.menu().actions()[0].trigger(),
    lambda dock: dock.source.findChild(QToolButton, "browse").click(),
    lambda dock: dock.extract_tab.output.findChildren(QToolButton)[-1].click(),
    lambda dock: dock.project_tab.start.pick(),
    lambda dock: dock.show_help(),
    run_for_long,
)


def main():
    faulthandler.enable(2)
    faulthandler.dump_traceback_later(120, exit=True, file=2)
    try:
        sys.excepthook = lambda *error: seen["errors"].append("".join(traceback.format_exception(*error)))
        census()
        shutil.unpack_archive(os.environ["ZIP"], Path(QgsApplication.qgisSettingsDirPath(), "python", "plugins"))
        for _ in range(2):
            utils.updateAvailablePlugins()
            sys.path_importer_cache.clear()
            assert utils.loadPlugin("datumgrids") and utils.startPlugin("datumgrids")
            seen.setdefault("docks at start", len(window.findChildren(QDockWidget, "DatumGridsDock")))
            utils.plugins["datumgrids"].desktop.toggle.trigger()
            census()
            use(utils.plugins["datumgrids"].desktop)
            seen["backends"].append(type(sys.modules["datumgrids.core.backends.current"].proj()).__name__)
            assert utils.unloadPlugin("datumgrids")
            census()
            (FOLDER / "part.gsb").unlink()
            project.clear()
        for opener in OPENERS:
            unload_under(opener)
        seen["cancelled"] = not (FOLDER / "never.csv").exists() and not list(FOLDER.glob(".datumgrids*"))
        (FOLDER / "seen.json").write_text(json.dumps(seen))
    except Exception:
        os.write(2, traceback.format_exc().encode())
        os._exit(1)
    utils.loadPlugin("datumgrids")
    utils.startPlugin("datumgrids")
    while QgsApplication.taskManager().countActiveTasks():
        QgsApplication.taskManager().cancelAll()
        QTest.qWait(50)
    iface.actionExit().trigger()


QTimer.singleShot(500, main)
