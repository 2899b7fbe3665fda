"""The dock's fields and outlines show what is true now, and change nothing that the user did not ask for."""

import gc

import pytest
from qgis.core import QgsCoordinateReferenceSystem, QgsProject
from qgis.PyQt.QtCore import QPoint, QPointF, Qt
from qgis.PyQt.QtGui import QWheelEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QAbstractButton, QAbstractSpinBox, QApplication, QComboBox, QTabBar

from datumgrids.ui.dock.dock import DatumGridsDock
from datumgrids.ui.dock.map.overlay import RED
from support import data, expected, layer_files
from support.layer_files import CORNER
from support.processing import layer, points

ONE_NOTCH = 120
COLOUR_TOLERANCE = 40  # In each channel. Antialiasing blends a line with its background.
OUTLINE_TOLERANCE_M = 3  # A few pixels. Without the datum shift it would be over 100 m.


def turn_wheel(widget, notches):
    position = QPointF(5, 5)
    turn = QPoint(0, notches * ONE_NOTCH)
    held = (Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier)
    QApplication.sendEvent(
        widget, QWheelEvent(position, position, QPoint(), turn, *held, Qt.ScrollPhase.NoScrollPhase, False)
    )


def value_of(field):
    if isinstance(field, QAbstractSpinBox):
        return field.text()
    return field.currentIndex()


def test_the_wheel_changes_no_field(window):
    window.dock.open_grid(str(data.BETA))
    gc.collect()
    fields = window.dock.findChildren((QComboBox, QAbstractSpinBox, QTabBar))
    assert len(fields) > 25
    for field in fields:
        before = value_of(field)
        for notches in (-1, 1):
            turn_wheel(field, notches)
            assert value_of(field) == before, field.toolTip()


def test_a_crs_field_lists_the_projects_crss_as_they_are_now(window):
    project = QgsProject.instance()
    field = window.dock.project_tab.end
    project.setCrs(QgsCoordinateReferenceSystem("EPSG:25832"))
    project.addMapLayer(points("EPSG:31467", [35e5], [58e5]))
    window.dock.tabs.setCurrentWidget(window.dock.project_tab)
    for code in ("EPSG:25832", "EPSG:31467"):
        window.choose(field.box, code)
        assert field.value.code == code


def test_the_last_sessions_grid_does_not_move_a_projects_map(window, nested):
    QgsProject.instance().addMapLayer(points("EPSG:31467", [35e5], [58e5]))
    window.look_at("EPSG:4314", 9, 52, 10, 53)
    again = DatumGridsDock(window.canvas, window.messages, window)
    window.addDockWidget(Qt.DockWidgetArea.LeftDockWidgetArea, again)
    again.show()
    again.tabs.setCurrentWidget(again.point_tab)
    assert again.source.path == str(nested)
    assert tuple(window.canvas.center()) == pytest.approx((9.5, 52.5))
    again.shut_down()


def test_the_dashed_outline_lies_on_a_layer_of_another_datum(window):
    west, south = CORNER
    side = layer_files.PARCEL_SIDE
    diagonal = f"LINESTRING({west} {south},{west + side} {south + side})"
    QgsProject.instance().addMapLayer(layer("LineString", "EPSG:31467", [diagonal]))
    (x,), (y,) = expected.in_utm_32([west + side / 2], [south + side / 2])
    window.look_at("EPSG:25832", x - 200, y - 200, x + 200, y + 200)
    tab = window.dock.transform_tab
    window.dock.tabs.setCurrentWidget(tab)
    window.wait_until(lambda: tab.job is not None)

    image = window.canvas.grab().toImage()
    pixels = [(column, row) for column in range(image.width()) for row in range(image.height())]
    columns, rows = zip(*(pixel for pixel in pixels if is_like(image.pixelColor(*pixel), RED)))
    middle = (min(columns) + max(columns)) // 2, (min(rows) + max(rows)) // 2
    assert tuple(window.canvas.getCoordinateTransform().toMapCoordinates(*middle)) == pytest.approx(
        (x, y), abs=OUTLINE_TOLERANCE_M
    )


def is_like(colour, wanted_colour):
    channels = zip(colour.getRgb(), wanted_colour.getRgb())
    return all(abs(value - wanted) < COLOUR_TOLERANCE for value, wanted in channels)


def is_clipped(button):
    return button.width() < button.fontMetrics().horizontalAdvance(button.text())


def test_no_label_is_clipped_in_a_narrow_dock(window):
    for page in range(window.dock.tabs.count()):
        window.dock.tabs.setCurrentIndex(page)
        QTest.qWait(30)
        buttons = [button for button in window.dock.findChildren(QAbstractButton) if button.isVisible()]
        clipped = [button.text() for button in buttons if is_clipped(button)]
        assert clipped == []
