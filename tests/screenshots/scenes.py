"""Runs inside the QGIS desktop, and uses the plugin as a person would."""

import faulthandler
import os
import shutil
import tempfile
import traceback
from pathlib import Path

import numpy as np
import processing
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
    QgsSettings,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QEvent, QPoint, QPointF, Qt, QTimer
from qgis.PyQt.QtGui import QColor, QMouseEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QDockWidget, QToolBar
from qgis.utils import iface, plugins

from datumgrids.core.crs.crs import Crs

DATA = Path(os.environ["CHECKOUT"]).parent / "shared" / "data"
PICTURES = Path(os.environ["PICTURES"])
THEME = "dark"
if os.environ["THEME"] == "default":
    THEME = "light"
WORK = PICTURES / "files"
window = iface.mainWindow()
canvas = iface.mapCanvas()
project = QgsProject.instance()


def shoot(name, widget=window):
    QTest.qWait(500)
    canvas.waitWhileRendering()
    for item in iface.messageBar().items():  # QGIS's advice on its own datum transformations
        if item.title() != "Datum Grids":
            iface.messageBar().popWidget(item)
    QTest.qWait(300)
    widget.grab().save(str(PICTURES / f"{THEME}-{name}.png"))


def mouse(kind, x, y, buttons=Qt.MouseButton.LeftButton):
    place = QPointF(QPoint(round(canvas.width() * x), round(canvas.height() * y)))
    button = Qt.MouseButton.LeftButton
    if kind == QEvent.Type.MouseMove:
        button = Qt.MouseButton.NoButton
    QApplication.sendEvent(canvas.viewport(), QMouseEvent(kind, place, button, buttons, Qt.KeyboardModifier.NoModifier))


def drag(start, end, name):
    mouse(QEvent.Type.MouseButtonPress, *start)
    mouse(QEvent.Type.MouseMove, *end)
    shoot(name)
    mouse(QEvent.Type.MouseButtonRelease, *end, Qt.MouseButton.NoButton)


def finish(runner):
    while runner.busy:
        QTest.qWait(50)


def view(dock, crs, grid=None):
    project.setCrs(QgsCoordinateReferenceSystem(crs))
    if grid:
        dock.open_grid(str(DATA / grid))
    dock.grid_tab.zoom_to_grid()


def choose(button, text):
    next(action for action in button.menu().actions() if action.text().startswith(text)).trigger()


def keep_only_the_world():
    project.removeAllMapLayers()


def parcels(name, crs, x, y, kind="Polygon"):
    layer = QgsVectorLayer(f"{kind}?crs={crs}&field=lot:integer", name, "memory")
    for lot in range(48):
        left = x + lot % 8 * 60 + lot // 8 * 9
        low = y + lot // 8 * 48 + lot // 16 * 14 + lot % 8 * 5
        ring = ", ".join(f"{left + u} {low + v}" for u, v in ((0, 0), (58, 5), (66, 50), (8, 45), (0, 0)))
        feature = QgsFeature(layer.fields())
        feature.setAttributes([lot])
        wkt = f"POLYGON(({ring}))"
        if kind == "PointZ":
            wkt = f"POINT Z({x + lot / 900} {y + lot % 7 / 500} 412)"
        feature.setGeometry(QgsGeometry.fromWkt(wkt))
        layer.dataProvider().addFeature(feature)
    layer.updateExtents()
    layer.renderer().symbol().setColor(QColor("#f2d49b"))
    project.addMapLayer(layer)
    QTest.qWait(300)
    project.setCrs(layer.crs())
    canvas.setExtent(layer.extent().scaled(1.5))
    canvas.refresh()
    return layer


def layers(dock):
    tab = dock.transform_tab
    legend = iface.layerTreeView().parent().parent()
    shoot("empty")
    legend.show()
    window.resizeDocks([legend], [230], Qt.Orientation.Horizontal)
    tab.folder.setFilePath(str(DATA / "ntv2"))
    parcels("Parcels", "EPSG:20255", 319000, 5816000)
    shoot("transform")
    tab.bar.start.click()
    finish(tab.runner)
    shoot("transformed")
    tab.report.click()
    shoot("evidence", tab.viewer)
    tab.viewer.hide()
    for name, *layer in (
        ("britain", "Site", "EPSG:27700", 430000, 290000),
        ("gnss", "Rover", "EPSG:4326", 9.2, 48.5, "PointZ"),
    ):
        project.clear()
        parcels(*layer)
        shoot(name, dock)
    project.clear()
    tab.folder.setFilePath("")
    legend.hide()


def australia(dock):
    dock.open_grid(str(DATA / "ntv2/National 84 (02.07.01).gsb"))
    dock.grid_tab.tree.setCurrentItem(dock.grid_tab.tree.findItems("GREAT SW", Qt.MatchFlag.MatchRecursive)[0])
    shoot("grid")
    dock.source.choice.showPopup()
    shoot("grid-list", dock.source.choice.view())
    dock.source.choice.hidePopup()
    dock.grid_tab.inspect.click()
    finish(dock.grid_tab.inspector)
    dock.grid_tab.viewer.resize(560, 740)
    shoot("report", dock.grid_tab.viewer)
    dock.grid_tab.viewer.hide()
    view(dock, "EPSG:3577")
    dock.tabs.setCurrentWidget(dock.extract_tab)
    (WORK / "south-west.gsb").unlink(missing_ok=True)
    project.setPresetHomePath("/surveys/south-west")
    dock.extract_tab.output.setFilePath("south-west.gsb")
    dock.extract_tab.form.draw.click()
    drag((0.24, 0.5), (0.4, 0.66), "extract")
    dock.extract_tab.output.setFilePath(str(WORK / "south-west.gsb"))
    dock.extract_tab.start.click()
    finish(dock.extract_tab.runner)
    shoot("extracted")
    iface.messageBar().clearWidgets()
    dock.extract_tab.form.angles["NORTH"].setText("27 61 00 S")
    shoot("bad-value", dock)
    dock.extract_tab.form.mode.setCurrentIndex(1)
    dock.extract_tab.form.draw.click()
    drag((0.75, 0.45), (0.8, 0.52), "radius")
    dock.extract_tab.form.mode.setCurrentIndex(3)
    view(dock, "EPSG:4202", "ntv2/A66 National (13.09.01).gsb")
    dock.tabs.setCurrentWidget(dock.point_tab)
    dock.point_tab.output.setCurrentIndex(3)
    dock.point_tab.form.fill({"lat": "37°47'S", "lon": "144°57'E"})
    shoot("point")
    dock.setMaximumHeight(350)
    shoot("point-low", dock)
    dock.setMaximumHeight(9999)
    dock.point_tab.input.setCurrentIndex(2)
    dock.point_tab.output.setCurrentIndex(2)
    dock.point_tab.pick.click()
    drag((0.7, 0.5), (0.7, 0.5), "picking")
    shoot("point-dms", dock)
    dock.point_tab.input.setCurrentIndex(0)
    dock.point_tab.form.fill({"lat": "", "lon": ""})
    project.setCrs(QgsCoordinateReferenceSystem("EPSG:4283"))
    dock.grid_tab.zoom_to_grid()
    dock.tabs.setCurrentWidget(dock.project_tab)
    dock.project_tab.use.click()
    shoot("project")
    dock.project_tab.remove.click()
    dock.tabs.setCurrentWidget(dock.grid_tab)


def elsewhere(dock):
    view(dock, "EPSG:4326", "ntv2/NA83SCRS.GSB")
    shoot("canada")
    view(dock, "EPSG:3347")
    shoot("canada-projected")
    view(dock, "EPSG:3857", "nadcon/alaska.las")
    shoot("antimeridian-torn")
    view(dock, "EPSG:3338")
    shoot("antimeridian")
    view(dock, "EPSG:3413", "gtx/egm96_15_downsampled.gtx")
    canvas.setExtent(QgsRectangle(-5e6, -4e6, 5e6, 4e6))
    dock.tabs.setCurrentWidget(dock.extract_tab)
    dock.extract_tab.output.setFilePath("")
    dock.extract_tab.form.mode.setCurrentIndex(0)
    dock.extract_tab.form.draw.click()
    drag((0.35, 0.3), (0.6, 0.6), "pole")
    dock.extract_tab.form.mode.setCurrentIndex(3)
    dock.tabs.setCurrentWidget(dock.grid_tab)
    dock.open_grid(str(DATA / "isg/example.3.isg"))
    shoot("bad-file", dock)


def kinds(dock):
    view(dock, "EPSG:4258", "../more-data/projected/ostn15_native_repacked.tif")
    shoot("projected")
    road = project.addMapLayer(QgsVectorLayer("LineString?crs=EPSG:25832", "Pipeline", "memory"))
    feature = QgsFeature()
    feature.setGeometry(QgsGeometry.fromWkt("LINESTRING(400000 5330000,520000 5560000,560000 5800000,790000 5990000)"))
    road.dataProvider().addFeature(feature)
    road.updateExtents()
    view(dock, "EPSG:25832", "ntv2/BETA2007.gsb")
    dock.tabs.setCurrentWidget(dock.extract_tab)
    dock.extract_tab.form.margin.setValue(2000)
    dock.extract_tab.form.use_shape(dock.extract_tab.form.shape.take_layer, road)
    shoot("corridor")
    dock.extract_tab.form.margin.setValue(0)
    dock.extract_tab.form.mode.setCurrentIndex(3)
    keep_only_the_world()
    dock.tabs.setCurrentWidget(dock.grid_tab)
    view(dock, "EPSG:3067", "../more-data/tin/fi_nls_ykj_etrs35fin.json")
    shoot("triangulation")
    view(dock, "EPSG:3035", "../more-data/velocity/eur_nkg_nkgrf17vel.tif")
    choose(dock.grid_tab.pictures, "Up velocity (mm a year)")
    finish(dock.grid_tab.runner)
    choose(dock.grid_tab.pictures, "Velocity arrows")
    shoot("velocities")
    keep_only_the_world()
    dock.open_grid(str(DATA / "../more-data/formats/GeodPT08.dat"))
    shoot("read-as", dock)


def pictures(dock):
    iface.layerTreeView().parent().parent().show()
    view(dock, "EPSG:4326", "gtx/RAR07_bl.gtx")
    choose(dock.grid_tab.pictures, "Coverage")
    finish(dock.grid_tab.runner)
    shoot("coverage")
    keep_only_the_world()
    view(dock, "EPSG:2154", "ntv2/ntf_r93.gsb")
    choose(dock.grid_tab.pictures, "Size")
    finish(dock.grid_tab.runner)
    choose(dock.grid_tab.pictures, "Shift arrows")
    shoot("picture")
    keep_only_the_world()


def chains(dock):
    grids = DATA.parent / "more-data" / "chains"
    steps = {"STEP_1": str(grids / "nl_nsgi_nlgeo2018.tif"), "STEP_2": str(grids / "nl_nsgi_rdtrans2018.tif")}
    parameters = {**steps, "REVERSE_2": True, "OUTPUT": str(WORK / "rd-nap.chain")}
    dialog = processing.createAlgorithmDialog("datumgrids:chaingrids", parameters)
    dialog.resize(860, 640)
    dialog.show()
    shoot("chain-dialog", dialog)
    dialog.close()
    for panel in window.findChildren(QDockWidget):
        panel.setVisible(panel is dock)
    dock.open_grid(processing.run("datumgrids:chaingrids", parameters)["OUTPUT"])
    view(dock, "EPSG:3035")
    shoot("chain-steps")
    dock.tabs.setCurrentWidget(dock.point_tab)
    dock.point_tab.output.setCurrentIndex(0)
    dock.point_tab.form.fill({"lat": "52.155", "lon": "5.387", "height": "45"})
    shoot("chain")
    dock.tabs.setCurrentWidget(dock.grid_tab)
    dock.open_grid(str(DATA / "ntv2/mne.gsb"))
    shoot("unknown-datums", dock)


def point_files(dock):
    rows = [(1001 + n, 5374910.45 + 410 * np.sin(n), 3518635.12 + 95 * n, 412.3 + n % 5) for n in range(24)]
    codes = ["PP", "ZAUN", "KD", "BAUM"]
    folder = Path(tempfile.mkdtemp(), "surveys", "2026", "hillside-road")
    folder.mkdir(parents=True)
    shutil.copy(os.environ["CHECKOUT"] + "/tests/cases/points/mixedid.csv", folder / "rover.csv")
    (folder / "site.txt").write_text("".join(f"{p},{y:.3f},{x:.3f},{z:.2f},{codes[p % 4]}\n" for p, y, x, z in rows))
    tab = dock.file_tab
    dock.open_grid("/usr/share/proj/BETA2007.gsb")
    project.setCrs(QgsCoordinateReferenceSystem("EPSG:25832"))
    dock.open_points(str(folder / "site.txt"))
    shoot("file-without-crs", dock)
    for field, code in zip((tab.source_crs, tab.target_crs), ("EPSG:31467", "EPSG:25832")):
        field.set_value(Crs.parse(code))
    tab.zoom_to_points()
    shoot("file")
    for field in (tab.source_crs, tab.target_crs):
        field.set_value(None)
    dock.open_grid("/usr/share/proj/egm96_15.gtx")
    dock.open_points(str(folder / "rover.csv"))
    shoot("file-two-ways", dock)
    dock.open_points("")
    dock.tabs.setCurrentWidget(dock.grid_tab)


def marks_and_clouds(dock):
    more = DATA.parent / "more-data"
    legend = iface.layerTreeView().parent().parent()
    given = {"INPUT": str(more / "control/finland_ykj_etrs35fin.csv"), "SOURCE_CRS": "EPSG:2393"}
    given |= {"TARGET_X": "tm35fin_e", "TARGET_Y": "tm35fin_n", "TARGET_CRS": "EPSG:3067"}
    outputs = {"OUTPUT": str(WORK / "finland.gsb"), "RESIDUALS": "memory:", "REPORT": str(WORK / "built.html")}
    built = processing.runAndLoadResults("datumgrids:buildgrid", {**given, **outputs})
    dock.open_grid(built["OUTPUT"])
    legend.show()
    QTest.qWait(500)
    project.setCrs(QgsCoordinateReferenceSystem("EPSG:3067"))
    canvas.setExtent(QgsRectangle(250_000, 7_080_000, 650_000, 7_380_000))
    canvas.refresh()
    shoot("marks")
    legend.hide()
    for name in ("checkgrid", "buildgrid"):
        dialog = processing.createAlgorithmDialog(f"datumgrids:{name}", given)
        dialog.resize(860, 740)
        dialog.show()
        shoot(name, dialog)
        dialog.close()
    project.clear()
    dock.open_cloud(str(more / "pointclouds/autzen.las"))
    shoot("cloud")
    project.clear()
    dock.tabs.setCurrentWidget(dock.grid_tab)


def hills(path):
    x, y = np.meshgrid(np.linspace(0, 9, 600), np.linspace(0, 6, 400))
    dem = gdal.GetDriverByName("GTiff").Create(str(path), 600, 400, 1, gdal.GDT_Float32)
    dem.SetGeoTransform((3513000, 5, 0, 5405000, 0, -5))
    dem.SetProjection(QgsCoordinateReferenceSystem("EPSG:31467").toWkt())
    dem.GetRasterBand(1).WriteArray(400 + 60 * np.sin(x + np.cos(1.7 * y)) * np.cos(y) + 8 * x)


def dialogs(dock):
    hills(WORK / "hills.tif")
    layer = project.addMapLayer(QgsRasterLayer(str(WORK / "hills.tif"), "hills"))
    scenes = {
        "raster": ("transformraster", {"INPUT": layer, "GRID": "BETA2007.gsb", "TARGET_CRS": "EPSG:25832"}),
        "heights": ("convertrasterheights", {"INPUT": layer, "GRID": "egm96_15.gtx"}),
        "extract-dialog": ("extractgrid", {}),
        "layer-dialog": ("transformlayer", {}),
        "points-dialog": ("transformpointfile", {}),
        "vdatum-dialog": ("chainvdatum", {}),
        "find-dialog": ("findgrids", {}),
        "datums-dialog": ("setgriddatums", {}),
    }
    for name, (algorithm, parameters) in scenes.items():
        dialog = processing.createAlgorithmDialog(f"datumgrids:{algorithm}", parameters)
        dialog.resize(860, 640)
        dialog.show()
        shoot(name, dialog)
        dialog.close()
    for page in ("quick-start", "formats"):
        dock.show_help(page)
        shoot(f"help-{page}", dock.help)


def main():
    faulthandler.enable(2)
    faulthandler.dump_traceback_later(200, exit=True, file=2)
    try:
        WORK.mkdir(exist_ok=True)
        QgsSettings().setValue("projections/promptWhenMultipleTransformsExist", False, QgsSettings.Section.App)
        window.setGeometry(0, 0, 1366, 768)
        for panel in window.findChildren(QDockWidget):
            panel.hide()
        for bar in window.findChildren(QToolBar):
            bar.setVisible(bar.isVisible() and bar.objectName() in ("mFileToolBar", "mMapNavToolBar", "mPluginToolBar"))
        iface.newProject(False)
        desktop = plugins["datumgrids"].desktop
        desktop.toggle.trigger()
        window.resizeDocks([desktop.dock], [340], Qt.Orientation.Horizontal)
        for scene in (layers, australia, elsewhere, kinds, pictures, chains, point_files, marks_and_clouds, dialogs):
            scene(desktop.dock)
        (PICTURES / "finished").touch()
    except Exception:
        os.write(2, traceback.format_exc().encode())
    os._exit(0)


QTimer.singleShot(1500, main)
