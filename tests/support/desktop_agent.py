"""Runs inside the QGIS desktop, and answers a journey's questions about what is on the screen.

It presses nothing: the mouse and the keys reach QGIS through the X server. It knows widgets by their names and labels,
as a user does, and keeps no reference to any, so that it cannot keep alive what the plugin forgot to.
"""

import faulthandler
import gc
import os
import sys
import traceback
from multiprocessing.connection import Client

import numpy as np
from qgis import utils
from qgis.core import QgsApplication, QgsCoordinateReferenceSystem, QgsPointXY, QgsProject, QgsRectangle
from qgis.PyQt.QtCore import QPoint, Qt, QThreadPool, QTimer
from qgis.PyQt.QtGui import QImage
from qgis.PyQt.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QAbstractScrollArea,
    QApplication,
    QCheckBox,
    QComboBox,
    QLabel,
    QLineEdit,
    QMenu,
    QScrollArea,
    QTabBar,
    QTextEdit,
    QWidget,
)

POLL_MS = 10
THREAD_EXPIRY_MS = 300
"""In place of Qt's 30 s, so that a journey sees at once what a user sees half a minute after a run."""

canvas, project = utils.iface.mapCanvas(), QgsProject.instance()
errors = []


def _windows():
    """A user can reach only the topmost of modal windows."""
    front = QApplication.activePopupWidget() or QApplication.activeModalWidget()
    if front is not None:
        return [front]
    shown = [window for window in QApplication.topLevelWidgets() if window.isVisible()]
    return sorted(shown, key=lambda window: not window.isActiveWindow())


def _visible_widgets():
    for window in _windows():
        for widget in (window, *window.findChildren(QWidget)):
            if widget.isVisible() and widget.window() is window:
                yield widget


def _plain(label):
    return label.replace("&", "")


def _places_in(widget, label):
    """The points of a widget that answer to a label."""
    if isinstance(widget, QMenu):
        actions = [action for action in widget.actions() if _plain(action.text()) == label]
        return [widget.actionGeometry(action).center() for action in actions]
    if isinstance(widget, QTabBar):
        return [widget.tabRect(tab).center() for tab in range(widget.count()) if widget.tabText(tab) == label]
    if isinstance(widget, QAbstractItemView) and QApplication.activePopupWidget() is not None:
        rows = [widget.model().index(row, 0) for row in range(widget.model().rowCount())]
        matching = [row for row in rows if label in str(row.data())]
        for row in matching[:1]:
            widget.scrollTo(row)
        return [widget.viewport().mapTo(widget, widget.visualRect(row).center()) for row in matching]
    if isinstance(widget, QCheckBox) and _plain(widget.text()).startswith(label):
        return [QPoint(8, widget.height() // 2)]
    if isinstance(widget, QAbstractButton) and _plain(widget.text()) == label:
        return [widget.rect().center()]
    return []


def _scroll_to(widget):
    parent = widget.parentWidget()
    while parent is not None:
        if isinstance(parent, QScrollArea):
            parent.ensureWidgetVisible(widget)
        parent = parent.parentWidget()


def _on_screen(widget, point):
    _scroll_to(widget)
    point = widget.mapToGlobal(point)
    return point.x(), point.y()


def _named(name):
    return next((widget for widget in _visible_widgets() if widget.objectName() == name), None)


def _beside_label(label):
    """In an algorithm's dialog a field stands under its label."""
    for widget in _visible_widgets():
        if isinstance(widget, QLabel) and _plain(widget.text()).removesuffix(" [optional]") == label:
            layout = widget.parentWidget().layout()
            if layout is not None and layout.indexOf(widget) >= 0:
                return layout.itemAt(layout.indexOf(widget) + 1).widget()
    return None


def _part_of(widget, part):
    if not part or widget.inherits(part):
        return widget
    children = [child for child in widget.findChildren(QWidget) if child.inherits(part) and child.isVisible()]
    return children[-1] if children else None


def locate(name, part=""):
    """Where to click for a label or an object's name; None while there is no such thing that is enabled.

    `part` is the Qt class of the child that is meant, such as the line or the button of a file field.
    """
    for widget in _visible_widgets():
        for point in _places_in(widget, name) if widget.isEnabled() and not part else ():
            return _on_screen(widget, point)
    widget = _named(name) or _beside_label(name)
    widget = widget and _part_of(widget, part)
    if widget is None or not widget.isEnabled():
        return None
    return _on_screen(widget, widget.rect().center())


def text_of(name):
    """What a visible widget shows; nothing if there is none."""
    widget = _named(name)
    if widget is None:
        return ""
    if isinstance(widget, QLabel):
        return widget.text()
    if isinstance(widget, QComboBox):
        return widget.currentText()
    for kind, read in (
        (QTextEdit, QTextEdit.toPlainText),
        (QComboBox, QComboBox.currentText),
        (QLineEdit, QLineEdit.text),
    ):
        inner = widget if isinstance(widget, kind) else widget.findChild(kind)
        if inner is not None:
            return read(inner).replace("\u200b", "")
    return ""


def question():
    """The text of the message box that is waiting for an answer."""
    box = QApplication.activeModalWidget()
    if box is None or not box.inherits("QMessageBox"):
        return ""
    return "\n".join(label.text() for label in box.findChildren(QLabel))


def window_titles():
    """Without the main window's."""
    shown = [window for window in QApplication.topLevelWidgets() if window.isVisible()]
    return [window.windowTitle() for window in shown if window is not utils.iface.mainWindow() and window.windowTitle()]


def active_title():
    return QApplication.activeWindow().windowTitle() if QApplication.activeWindow() else ""


def messages():
    return [item.text() for item in utils.iface.messageBar().items()]


def clipped_buttons():
    """The labels of the dock's buttons that have too little room for them."""
    dock = _named("DatumGridsDock")
    buttons = [button for button in dock.findChildren(QAbstractButton) if button.isVisible() and button.text()]
    return [
        button.text() for button in buttons if button.width() < button.fontMetrics().horizontalAdvance(button.text())
    ]


def legend():
    """From the top down."""
    entries = []
    for node in project.layerTreeRoot().findLayers():
        layer = node.layer()
        symbol = layer.renderer().symbol() if hasattr(layer.renderer(), "symbol") else None
        entries.append(
            {
                "name": layer.name(),
                "source": layer.source(),
                "crs": layer.crs().authid(),
                "wkt": layer.crs().toWkt(),
                "colour": symbol.color().name() if symbol else None,
            }
        )
    return entries


def locate_in_legend(name):
    view = utils.iface.layerTreeView()
    rows = [view.model().index(row, 0) for row in range(view.model().rowCount())]
    row = next(row for row in rows if row.data() == name)
    return _on_screen(view.viewport(), view.visualRect(row).center())


def show_only(name, crs, x, y, metres_across):
    """Turns the map to one layer, close up."""
    for node in project.layerTreeRoot().findLayers():
        node.setItemVisibilityChecked(node.name() == name)
    project.setCrs(QgsCoordinateReferenceSystem(crs))
    half = metres_across / 2
    canvas.setExtent(QgsRectangle(x - half, y - half, x + half, y + half))
    canvas.refreshAllLayers()


def map_extent():
    extent = canvas.extent()
    return extent.xMinimum(), extent.yMinimum(), extent.xMaximum(), extent.yMaximum()


def locate_on_map(x, y):
    pixel = canvas.getCoordinateTransform().transform(QgsPointXY(x, y))
    return _on_screen(canvas.viewport(), QPoint(round(pixel.x()), round(pixel.y())))


def drawn_map():
    """The pixels on the screen as rows of red, green and blue; the x of each column; the y of each row."""
    image = QAbstractScrollArea.viewport(canvas).grab().toImage().convertToFormat(QImage.Format.Format_RGBA8888)
    pixels = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8)
    pixels = pixels.reshape(image.height(), image.width(), 4)[:, :, :3]
    corner = canvas.getCoordinateTransform().toMapCoordinates(0, 0)
    step = canvas.mapUnitsPerPixel()
    x = corner.x() + step * (np.arange(image.width()) + 0.5)
    y = corner.y() - step * (np.arange(image.height()) + 0.5)
    return pixels, x, y


def is_busy():
    return bool(QgsApplication.taskManager().countActiveTasks()) or canvas.isDrawing()


def collect_garbage():
    gc.collect()


def screenshot(path):
    QApplication.primaryScreen().grabWindow(0).save(path)


def use_crss_lately(*codes):
    """QGIS's CRS fields then list them."""
    for code in codes:
        QgsCoordinateReferenceSystem.pushRecentCoordinateReferenceSystem(QgsCoordinateReferenceSystem(code))


def save_project(path):
    assert project.write(path)


def run(source):
    """For what is done outside the plugin, such as setting a filter. `result` is given back."""
    names = {"iface": utils.iface, "utils": utils, "project": project}
    exec(source, names)
    return names.get("result")


def python_errors():
    return errors


def _answer():
    if not connection.poll():
        return
    name, arguments = connection.recv()
    try:
        connection.send((True, globals()[name](*arguments)))
    except Exception:
        connection.send((False, traceback.format_exc()))


def _shorten_thread_lives():
    manager = QgsApplication.taskManager()
    QThreadPool.globalInstance().setExpiryTimeout(THREAD_EXPIRY_MS)
    for pool in manager.findChildren(QThreadPool):  # Later versions give tasks a pool of their own.
        pool.setExpiryTimeout(THREAD_EXPIRY_MS)


faulthandler.enable(2)
sys.excepthook = lambda *error: errors.append("".join(traceback.format_exception(*error)))
_shorten_thread_lives()
utils.iface.mainWindow().setWindowState(Qt.WindowState.WindowMaximized)
connection = Client(os.environ["JOURNEY_PIPE"], "AF_UNIX")
timer = QTimer()
timer.timeout.connect(_answer)
timer.start(POLL_MS)
