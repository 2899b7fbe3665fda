"""A window with the dock in it, for the tests of the dock."""

import pytest
from qgis.core import QgsCoordinateReferenceSystem, QgsRectangle
from qgis.gui import QgsMapCanvas, QgsMapToolPan, QgsMessageBar
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEvent, QPointF, Qt
from qgis.PyQt.QtGui import QMouseEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QMainWindow

from datumgrids.ui.dock.dock import DatumGridsDock
from datumgrids.ui.dock.messages import Messages

WINDOW_SIZE = (1200, 640)
DOCK_WIDTH = 340
POLL_MS = 10
MAX_POLLS = 3000


class Window(QMainWindow):
    """A real canvas and message bar with the dock beside them, and methods that act as a user would."""

    def __init__(self):
        super().__init__()
        self.canvas = QgsMapCanvas()
        self.bar = QgsMessageBar(self)
        self.setCentralWidget(self.canvas)
        self.pan = QgsMapToolPan(self.canvas)
        self.canvas.setMapTool(self.pan)
        self.messages = Messages(self.bar)
        self.dock = DatumGridsDock(self.canvas, self.messages, self)
        self.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.dock)
        self.resize(*WINDOW_SIZE)
        self.show()
        self.resizeDocks([self.dock], [DOCK_WIDTH], Qt.Orientation.Horizontal)
        QApplication.processEvents()

    def look_at(self, crs, *extent):
        """Sets the map's CRS, and its extent as left, bottom, right and top."""
        self.canvas.setDestinationCrs(QgsCoordinateReferenceSystem(crs))
        self.canvas.setExtent(QgsRectangle(*extent))

    def mouse(self, kind, x, y):
        """Sends a "press", "move" or "release" of the left button at a position in the map's CRS."""
        pixel = self.canvas.getCoordinateTransform().transform(x, y)
        left = Qt.MouseButton.LeftButton
        none = Qt.MouseButton.NoButton
        event_type, button, held = {
            "press": (QEvent.Type.MouseButtonPress, left, left),
            "move": (QEvent.Type.MouseMove, none, left),
            "release": (QEvent.Type.MouseButtonRelease, left, none),
        }[kind]
        QApplication.sendEvent(
            self.canvas.viewport(),
            QMouseEvent(event_type, QPointF(pixel.x(), pixel.y()), button, held, Qt.KeyboardModifier.NoModifier),
        )

    def drag(self, start, end):
        self.mouse("press", *start)
        self.mouse("move", *end)
        self.mouse("release", *end)

    def click(self, button):
        QTest.mouseClick(button, Qt.MouseButton.LeftButton)

    def choose(self, box, text):
        """Opens a drop-down list with a click, and clicks the first item that contains the text."""
        self.click(box)
        matching_rows = [row for row in range(box.count()) if text in box.itemText(row)]
        index = box.model().index(matching_rows[0], 0)
        QTest.qWait(QApplication.doubleClickInterval() + 20)  # A list ignores a release that soon after it opens.
        view = box.view()
        QTest.mouseMove(view.viewport(), pos=view.visualRect(index).center())
        QTest.mouseClick(view.viewport(), Qt.MouseButton.LeftButton, pos=view.visualRect(index).center())

    def type(self, field, text):
        field.clear()
        QTest.keyClicks(field, text)

    def wait_until(self, done):
        for _ in range(MAX_POLLS):
            if done():
                break
            QTest.qWait(POLL_MS)
        assert done()

    def wait_for(self, runner):
        self.wait_until(lambda: not runner.busy)


@pytest.fixture
def window(nested, tmp_path):
    """The window, with a grid of nested sub-grids open and in view."""
    main_window = Window()
    main_window.folder = tmp_path
    main_window.dock.open_grid(str(nested))
    main_window.look_at("EPSG:4202", 139, -41, 155, -29)
    yield main_window
    main_window.messages.clear()
    main_window.dock.shut_down()
    main_window.canvas.unsetMapTool(main_window.canvas.mapTool())
    sip.delete(main_window)
