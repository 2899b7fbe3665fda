import pytest
from qgis.core import QgsProject
from qgis.PyQt.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from qgis.PyQt.QtGui import QDragEnterEvent, QDropEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication

from datumgrids.core.crs.crs import Crs
from support import data, peers


def drop(window, *paths):
    mime = QMimeData()
    mime.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
    rest = (Qt.DropAction.CopyAction, mime, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier)
    for event in (QDragEnterEvent(QPoint(9, 9), *rest), QDropEvent(QPointF(9, 9), *rest)):
        QApplication.sendEvent(window.dock, event)
    return window.dock.file_tab


def roles(tab):
    return [box.currentData() for box in tab.table.boxes]


def test_a_dropped_file_is_previewed_and_run(window, tmp_path):
    (tmp_path / "site.txt").write_text("1,5374910.450,3518635.120,412.3,PP\n2,374910.450,3518635.120,412.3,PP\n")
    tab = drop(window, data.BETA, tmp_path / "site.txt")
    assert tab.isVisible()
    assert "Choose the input's CRS," in tab.note.text()
    assert not tab.bar.start.isEnabled()
    tab.source_crs.set_value(Crs.parse("EPSG:31467"))
    tab.target_crs.set_value(Crs.parse("EPSG:25832"))
    assert roles(tab) == ["", "northing", "easting", "", ""]
    assert "Line 2: outside the grid" in tab.note.text()
    shown = tab.results.texts(1)
    assert [float(cell) for cell in shown[:2]] == pytest.approx([518552.3112, 5373199.9534], abs=2e-3)
    assert window.dock.overlay.points[2].tolist() == [True, False]
    tab.same_layout.setChecked(True)
    window.click(tab.bar.start)
    window.wait_for(tab.runner)
    row = data.rows(tmp_path / "site_ETRS89.csv")[0]
    assert [row["out_easting"], row["out_northing"], row["status"]] == shown
    assert (tmp_path / "site_ETRS89.txt").read_text() == "1,5373199.953,518552.311,412.3,PP\n"
    (layer,) = QgsProject.instance().mapLayersByName("site (ETRS89)")
    assert layer.featureCount() == 1
    assert layer.crs().authid() == "EPSG:25832"


def test_one_choice_swaps_two_roles_and_settles_the_doubt(window, tmp_path):
    (tmp_path / "rover.csv").write_text("A,9.251234,48.512345,412.345\n")
    tab = drop(window, data.EGM96, tmp_path / "rover.csv")
    assert roles(tab) == ["", "lat", "lon", "height"]
    assert "two ways" in tab.note.text()
    QTest.keyClick(tab.table.boxes[1], Qt.Key.Key_Down)
    assert roles(tab) == ["", "lon", "lat", "height"]
    assert tab.note.level == "info"
    assert tab.parameters()["COLUMNS"] == "lat=3, lon=2, height=4"
    wanted = 412.345 - peers.vgridshift(data.EGM96, [9.251234], [48.512345])[0]
    assert float(tab.results.texts(1)[0]) == pytest.approx(wanted, abs=1e-4)


def test_the_fields_are_the_algorithms_parameters(window, provider, tmp_path):
    (tmp_path / "empty.txt").write_text("no points\n")
    tab = drop(window, tmp_path / "empty.txt")
    names = {parameter.name() for parameter in provider.algorithm("transformpointfile").parameterDefinitions()}
    assert set(tab.parameters()) == names - {"REPORT"}
    assert "no line with 2" in tab.note.text()
