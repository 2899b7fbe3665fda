"""The Extract page gives the same grid as the algorithm, however its limits are given."""

from pathlib import Path

import pytest
from qgis.core import QgsProject
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QMessageBox, QPushButton, QWidget

from datumgrids.core import Bounds, open_grid
from datumgrids.core.formats.binary_nodes import RawNodes
from support import grids
from support.processing import points, run

# The values of MODE.
BY_LIMITS = 0
BY_RADIUS = 1
BY_SUBGRID = 2
BY_EXTENT = 3
BY_POLYGON = 4

PIXEL_DEGREES = 0.02  # About one pixel of the window's map.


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
    # "Read as" asks for either of the first two, and the POLYGON field shows FEATURES too.
    without_own_field = {"GRID_FORMAT", "GRID_PART", "FEATURES"}
    object_names = {widget.objectName() for widget in window.dock.findChildren(QWidget)}
    assert {name for name in object_names if name.isupper()} == names - without_own_field


@pytest.mark.parametrize("mode", [BY_LIMITS, BY_RADIUS, BY_EXTENT], ids=["limits", "radius", "extent"])
def test_drawing_gives_the_same_bytes_as_the_algorithm(window, tab, tmp_path, mode):
    window.look_at("EPSG:20254", 4e5, 57e5, 12e5, 63e5)
    tab.form.mode.setCurrentIndex(mode)
    window.click(tab.form.draw)
    window.drag((7e5, 60e5), (7.8e5, 59.3e5))
    assert window.canvas.mapTool() is window.pan
    assert not tab.form.draw.isChecked()
    window.click(tab.start)
    window.wait_for(tab.runner)
    run("extractgrid", **{**tab.parameters(), "OUTPUT": tmp_path / "script.gsb"})
    written = (tmp_path / "dock.gsb").read_bytes()
    assert written == (tmp_path / "script.gsb").read_bytes()
    assert len(open_grid(tmp_path / "dock.gsb").subgrids) == 3
    assert f"{len(written):,} bytes" in tab.preview.text()
    if mode == BY_RADIUS:
        assert tab.form.radius.value() == pytest.approx(106_300, rel=0.02)


def test_the_preview_follows_the_drag_and_reads_no_nodes(window, tab, monkeypatch):
    monkeypatch.setattr(RawNodes, "read", None)
    window.click(tab.form.draw)
    window.mouse("press", 146.5, -32.5)
    window.mouse("move", 148.5, -31.5)
    assert sides(tab) == pytest.approx([146.5, -32.5, 148.5, -31.5], abs=2 * PIXEL_DEGREES)
    assert window.dock.overlay.preview.written == (Bounds(146, -33, 149, -31),)
    assert tab.preview.text().startswith("1 sub-grid, 12 nodes, 560 bytes")


def test_escape_restores_the_fields_and_the_previous_tool(window, tab):
    type_limits(window, tab, "141", "-39", "142", "-38")
    items = len(window.canvas.scene().items())
    window.click(tab.form.draw)
    window.mouse("press", 146.5, -32.5)
    window.mouse("move", 148.5, -31.5)
    QTest.keyClick(window.canvas, Qt.Key.Key_Escape)
    assert sides(tab) == [141, -39, 142, -38]
    assert window.dock.overlay.preview.asked == Bounds(141, -39, 142, -38)
    assert window.canvas.mapTool() is window.pan
    assert len(window.canvas.scene().items()) == items


def test_two_clicks_do_as_well_as_a_drag(window, tab):
    window.click(tab.form.draw)
    for corner in ((146.5, -32.5), (148.5, -31.5)):
        window.drag(corner, corner)
    assert sides(tab) == pytest.approx([146.5, -32.5, 148.5, -31.5], abs=2 * PIXEL_DEGREES)
    assert window.canvas.mapTool() is window.pan


def test_an_area_drawn_in_the_other_hemisphere_stays_there(window, tab):
    window.look_at("EPSG:4326", 139, 29, 155, 41)
    window.click(tab.form.draw)
    window.drag((146.5, 32.5), (148.5, 31.5))
    assert "No sub-grid" in tab.preview.text()
    assert not tab.start.isEnabled()


def test_bad_values_are_marked_as_they_are_typed(window, tab):
    type_limits(window, tab, "141", "-39", "142", "38 6")
    north = tab.form.angles["NORTH"]
    assert not north.styleSheet()
    assert tab.start.isEnabled()
    QTest.keyClicks(north, "1")
    assert north.styleSheet()
    assert "61 minutes" in north.toolTip()
    assert not tab.start.isEnabled()


def test_limits_are_taken_from_the_view_a_layer_and_a_subgrid(window, tab):
    QgsProject.instance().addMapLayer(points("EPSG:4202", [141.25, 142.5], [-39.5, -38.75])).updateExtents()
    tab.form.take.menu().aboutToShow.emit()
    view, layers, _, subgrids = tab.form.take.menu().actions()
    next(action for action in layers.menu().actions() if action.text() == "input").trigger()
    assert sides(tab) == [141.25, -39.5, 142.5, -38.75]
    subgrids.menu().actions()[1].trigger()
    assert sides(tab) == [142, -38, 146, -34]
    view.trigger()
    assert sides(tab)[0] == pytest.approx(window.canvas.extent().xMinimum(), abs=PIXEL_DEGREES)


def test_the_message_offers_the_log_the_folder_and_the_extract(window, tab):
    tab.form.mode.setCurrentIndex(BY_SUBGRID)
    window.click(tab.start)
    window.wait_for(tab.runner)
    item = window.bar.currentItem()
    offers = {button.text(): button for button in item.findChildren(QPushButton)}
    assert "same results as the source" in item.text()
    assert set(offers) == {"Log", "Folder", "Open extract"}
    offers["Open extract"].click()
    assert window.dock.source.grid.name == "dock.gsb"
    assert "same file" in tab.preview.text()


def test_the_result_describes_what_was_written_though_the_form_has_changed(window, tab):
    type_limits(window, tab, "146", "-33", "149", "-31")
    window.click(tab.start)
    tab.form.angles["NORTH"].clear()
    window.wait_for(tab.runner)
    assert "written and verified" in tab.preview.text()
    assert "1 sub-grid, 12 nodes, 560 bytes" in tab.preview.text()


@pytest.mark.parametrize(
    ("answer", "is_kept"), [(QMessageBox.StandardButton.No, True), (QMessageBox.StandardButton.Yes, False)]
)
def test_it_asks_before_overwriting(window, tab, tmp_path, answer, is_kept):
    (tmp_path / "dock.gsb").write_bytes(b"older")
    tab.form.mode.setCurrentIndex(BY_SUBGRID)
    QTimer.singleShot(0, lambda: QApplication.activeModalWidget().button(answer).click())
    window.click(tab.start)
    window.wait_for(tab.runner)
    assert ((tmp_path / "dock.gsb").read_bytes() == b"older") == is_kept


def test_a_long_extract_names_its_subgrid_and_can_be_cancelled(window, tab, tmp_path):
    window.dock.open_grid(str(grids.sparse_ntv2(tmp_path / "big.gsb", grids.Sub("BIG", 9, 47, 12, 50, 1 / 3600))))
    tab.form.mode.setCurrentIndex(BY_SUBGRID)
    tab.runner.staged.connect(lambda: window.click(tab.cancel))
    window.click(tab.start)
    window.wait_for(tab.runner)
    assert "BIG" in tab.bar.format()
    assert "Cancelled" in window.bar.currentItem().text()
    assert not (tmp_path / "dock.gsb").exists()
    assert tab.start.isVisible()


def test_a_bare_name_goes_beside_the_project_or_home_and_never_beside_the_grid(window, tab, tmp_path):
    tab.form.mode.setCurrentIndex(BY_SUBGRID)
    tab.output.setFilePath("part.gsb")
    assert Path(tab.parameters()["OUTPUT"]) == Path.home() / "part.gsb"
    assert str(Path.home()) in tab.preview.text()
    QgsProject.instance().setPresetHomePath(str(tmp_path / "job"))
    assert Path(tab.parameters()["OUTPUT"]) == tmp_path / "job" / "part.gsb"


@pytest.mark.parametrize(
    ("text", "metres"), [("5 km", 5000), ("2,5km", 2500), ("5,000", 5000), ("1 mi", 1609), ("750", 750)]
)
def test_a_radius_is_typed_in_any_unit(window, tab, text, metres):
    tab.form.mode.setCurrentIndex(BY_RADIUS)
    tab.form.radius.selectAll()
    QTest.keyClicks(tab.form.radius, text + "\r")
    assert tab.form.radius.value() == metres
    assert tab.form.radius.text() == f"{metres} m"


def test_a_polygon_is_clicked_on_the_map_and_a_selection_is_followed(window, tab, tmp_path):
    window.look_at("EPSG:20254", 4e5, 57e5, 12e5, 63e5)
    tab.form.mode.setCurrentIndex(BY_POLYGON)
    window.click(tab.form.draw)
    for corner in ((7e5, 60e5), (7.8e5, 59.3e5), (7.8e5, 60e5)):
        window.drag(corner, corner)
    QTest.mouseClick(window.canvas.viewport(), Qt.MouseButton.RightButton)
    assert tab.form.shape.text() == "A polygon of 3 corners"
    assert window.canvas.mapTool() is window.pan
    window.click(tab.start)
    window.wait_for(tab.runner)
    run("extractgrid", **{**tab.parameters(), "OUTPUT": tmp_path / "script.gsb"})
    written = (tmp_path / "dock.gsb").read_bytes()
    assert written == (tmp_path / "script.gsb").read_bytes()
    assert f"{len(written):,} bytes" in tab.preview.text()
    marks = QgsProject.instance().addMapLayer(points("EPSG:20254", [7e5, 9e5], [60e5, 61e5]))
    marks.select([1])
    tab.form.use_shape(tab.form.shape.take_layer, marks)
    assert "Add a margin" in tab.preview.text()
    tab.form.margin.setValue(100)
    run("extractgrid", **{**tab.parameters(), "OUTPUT": tmp_path / "mark.gsb"})
    assert open_grid(tmp_path / "mark.gsb").bounds.east < 145
