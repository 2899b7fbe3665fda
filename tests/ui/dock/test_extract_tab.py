from pathlib import Path

import pytest
from qgis.core import QgsProject
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QMessageBox, QPushButton, QWidget

from datumgrids.core import Bounds, open_grid
from datumgrids.core.formats.raw import RawNodes
from support import grids
from support.processing import points, run


@pytest.fixture
def tab(window, tmp_path):
    window.dock.tabs.setCurrentWidget(window.dock.extract_tab)
    window.dock.extract_tab.output.setFilePath(str(tmp_path / "dock.gsb"))
    return window.dock.extract_tab


def sides(tab):
    return [float(tab.form.angles[name].text()) for name in ("WEST", "SOUTH", "EAST", "NORTH")]


def type_limits(window, tab, *texts):
    for name, text in zip(("WEST", "SOUTH", "EAST", "NORTH"), texts):
        window.type(tab.form.angles[name], text)


def test_the_fields_are_extract_grids_parameters(window, tab, provider):
    names = {parameter.name() for parameter in provider.algorithm("extractgrid").parameterDefinitions()}
    assert set(tab.parameters()) == names
    names -= {
        "GRID_FORMAT",
        "GRID_PART",
        "FEATURES",
    }  # One field asks for either of the first two, and one shows both shapes.
    assert {w.objectName() for w in window.dock.findChildren(QWidget) if w.objectName().isupper()} == names


@pytest.mark.parametrize("mode", [0, 1, 3], ids=["limits", "radius", "extent"])
def test_drawing_gives_the_same_bytes_as_the_algorithm(window, tab, tmp_path, mode):
    window.look_at("EPSG:20254", 4e5, 57e5, 12e5, 63e5)
    tab.form.mode.setCurrentIndex(mode)
    window.click(tab.form.draw)
    window.drag((7e5, 60e5), (7.8e5, 59.3e5))
    assert window.canvas.mapTool() is window.pan and not tab.form.draw.isChecked()
    window.click(tab.start)
    window.wait_for(tab.runner)
    run("extractgrid", **{**tab.parameters(), "OUTPUT": tmp_path / "script.gsb"})
    written = (tmp_path / "dock.gsb").read_bytes()
    assert written == (tmp_path / "script.gsb").read_bytes() and len(open_grid(tmp_path / "dock.gsb").subgrids) == 3
    assert f"{len(written):,} bytes" in tab.preview.text()
    assert mode != 1 or tab.form.radius.value() == pytest.approx(106_300, rel=0.02)


def test_the_preview_follows_the_drag_and_reads_no_nodes(window, tab, monkeypatch):
    monkeypatch.setattr(RawNodes, "read", None)
    window.click(tab.form.draw)
    window.mouse("press", 146.5, -32.5)
    window.mouse("move", 148.5, -31.5)
    assert sides(tab) == pytest.approx([146.5, -32.5, 148.5, -31.5], abs=0.04)
    assert window.dock.overlay.preview.written == (Bounds(146, -33, 149, -31),)
    assert tab.preview.text().startswith("1 sub-grid, 12 nodes, 560 bytes")


def test_escape_restores_the_fields_and_the_previous_tool(window, tab):
    type_limits(window, tab, "141", "-39", "142", "-38")
    items = len(window.canvas.scene().items())
    window.click(tab.form.draw)
    window.mouse("press", 146.5, -32.5)
    window.mouse("move", 148.5, -31.5)
    QTest.keyClick(window.canvas, Qt.Key.Key_Escape)
    assert sides(tab) == [141, -39, 142, -38] and window.dock.overlay.preview.asked == Bounds(141, -39, 142, -38)
    assert window.canvas.mapTool() is window.pan and len(window.canvas.scene().items()) == items


def test_two_clicks_do_as_well_as_a_drag(window, tab):
    window.click(tab.form.draw)
    for place in ((146.5, -32.5), (148.5, -31.5)):
        window.drag(place, place)
    assert sides(tab) == pytest.approx([146.5, -32.5, 148.5, -31.5], abs=0.04) and window.canvas.mapTool() is window.pan


def test_an_area_drawn_in_the_other_hemisphere_stays_there(window, tab):
    window.look_at("EPSG:4326", 139, 29, 155, 41)
    window.click(tab.form.draw)
    window.drag((146.5, 32.5), (148.5, 31.5))
    assert "No sub-grid" in tab.preview.text() and not tab.start.isEnabled()


def test_bad_values_are_marked_as_they_are_typed(window, tab):
    type_limits(window, tab, "141", "-39", "142", "38 6")
    north = tab.form.angles["NORTH"]
    assert not north.styleSheet() and tab.start.isEnabled()
    QTest.keyClicks(north, "1")
    assert north.styleSheet() and "61 minutes" in north.toolTip() and not tab.start.isEnabled()


def test_limits_are_taken_from_the_view_a_layer_and_a_subgrid(window, tab):
    QgsProject.instance().addMapLayer(points("EPSG:4202", [141.25, 142.5], [-39.5, -38.75])).updateExtents()
    tab.form.take.menu().aboutToShow.emit()
    view, layers, _, subgrids = tab.form.take.menu().actions()
    next(action for action in layers.menu().actions() if action.text() == "input").trigger()
    assert sides(tab) == [141.25, -39.5, 142.5, -38.75]
    subgrids.menu().actions()[1].trigger()
    assert sides(tab) == [142, -38, 146, -34]
    view.trigger()
    assert sides(tab)[0] == pytest.approx(window.canvas.extent().xMinimum(), abs=0.02)


def test_the_message_offers_the_log_the_folder_and_the_extract(window, tab):
    tab.form.mode.setCurrentIndex(2)
    window.click(tab.start)
    window.wait_for(tab.runner)
    item = window.bar.currentItem()
    offers = {button.text(): button for button in item.findChildren(QPushButton)}
    assert "same results as the source" in item.text() and set(offers) == {"Log", "Folder", "Open extract"}
    offers["Open extract"].click()
    assert window.dock.source.grid.name == "dock.gsb" and "same file" in tab.preview.text()


@pytest.mark.parametrize("answer", [QMessageBox.StandardButton.No, QMessageBox.StandardButton.Yes])
def test_it_asks_before_overwriting(window, tab, tmp_path, answer):
    (tmp_path / "dock.gsb").write_bytes(b"older")
    tab.form.mode.setCurrentIndex(2)
    QTimer.singleShot(0, lambda: QApplication.activeModalWidget().button(answer).click())
    window.click(tab.start)
    window.wait_for(tab.runner)
    assert ((tmp_path / "dock.gsb").read_bytes() == b"older") == (answer == QMessageBox.StandardButton.No)


def test_a_long_extract_names_its_subgrid_and_can_be_cancelled(window, tab, tmp_path):
    window.dock.open_grid(str(grids.sparse_ntv2(tmp_path / "big.gsb", grids.Sub("BIG", 9, 47, 12, 50, 1 / 3600))))
    tab.form.mode.setCurrentIndex(2)
    tab.runner.staged.connect(lambda: window.click(tab.cancel))
    window.click(tab.start)
    window.wait_for(tab.runner)
    assert "BIG" in tab.bar.format() and "Cancelled" in window.bar.currentItem().text()
    assert not (tmp_path / "dock.gsb").exists() and tab.start.isVisible()


def test_a_bare_name_goes_beside_the_project_or_home_and_never_beside_the_grid(window, tab, tmp_path):
    tab.form.mode.setCurrentIndex(2)
    tab.output.setFilePath("part.gsb")
    assert Path(tab.parameters()["OUTPUT"]) == Path.home() / "part.gsb" and str(Path.home()) in tab.preview.text()
    QgsProject.instance().setPresetHomePath(str(tmp_path / "job"))
    assert Path(tab.parameters()["OUTPUT"]) == tmp_path / "job" / "part.gsb"


@pytest.mark.parametrize(
    ("text", "metres"), [("5 km", 5000), ("2,5km", 2500), ("5,000", 5000), ("1 mi", 1609), ("750", 750)]
)
def test_a_radius_is_typed_in_any_unit(window, tab, text, metres):
    tab.form.mode.setCurrentIndex(1)
    tab.form.radius.selectAll()
    QTest.keyClicks(tab.form.radius, text + "\r")
    assert tab.form.radius.value() == metres and tab.form.radius.text() == f"{metres} m"


def test_a_polygon_is_clicked_on_the_map_and_a_selection_is_followed(window, tab, tmp_path):
    window.look_at("EPSG:20254", 4e5, 57e5, 12e5, 63e5)
    tab.form.mode.setCurrentIndex(4)
    window.click(tab.form.draw)
    for corner in ((7e5, 60e5), (7.8e5, 59.3e5), (7.8e5, 60e5)):
        window.drag(corner, corner)
    QTest.mouseClick(window.canvas.viewport(), Qt.MouseButton.RightButton)
    assert tab.form.shape.text() == "A polygon of 3 corners" and window.canvas.mapTool() is window.pan
    window.click(tab.start)
    window.wait_for(tab.runner)
    run("extractgrid", **{**tab.parameters(), "OUTPUT": tmp_path / "script.gsb"})
    written = (tmp_path / "dock.gsb").read_bytes()
    assert written == (tmp_path / "script.gsb").read_bytes() and f"{len(written):,} bytes" in tab.preview.text()
    marks = QgsProject.instance().addMapLayer(points("EPSG:20254", [7e5, 9e5], [60e5, 61e5]))
    marks.select([1])
    tab.form.use_shape(tab.form.shape.take_layer, marks)
    assert "Add a margin" in tab.preview.text()
    tab.form.margin.setValue(100)
    run("extractgrid", **{**tab.parameters(), "OUTPUT": tmp_path / "mark.gsb"})
    assert open_grid(tmp_path / "mark.gsb").bounds.east < 145
