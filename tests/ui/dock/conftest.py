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


class Window(QMainWindow):
    """A real canvas and message bar with the dock beside them, and a user's hands."""

    def __init__(self):
        super().__init__()
        self.canvas, self.bar = QgsMapCanvas(), QgsMessageBar(self)
        self.setCentralWidget(self.canvas)
        self.pan = QgsMapToolPan(self.canvas)
        self.canvas.setMapTool(self.pan)
        self.messages = Messages(self.bar)
        self.dock = DatumGridsDock(self.canvas, self.messages, self)
        self.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.dock)
        self.resize(1200, 640)
        self.show()
        self.resizeDocks([self.dock], [340], Qt.Orientation.Horizontal)
        QApplication.processEvents()

    def look_at(self, crs, *extent):
        self.canvas.setDestinationCrs(QgsCoordinateReferenceSystem(crs))
        self.canvas.setExtent(QgsRectangle(*extent))

    def mouse(self, kind, x, y):
        pixel = self.canvas.getCoordinateTransform().transform(x, y)
        left, none = Qt.MouseButton.LeftButton, Qt.MouseButton.NoButton
        what, button, held = {
            "press": (QEvent.Type.MouseButtonPress, left, left),
            "move": (QEvent.Type.MouseMove, none, left),
            "release": (QEvent.Type.MouseButtonRelease, left, none),
        }[kind]
        QApplication.sendEvent(
            self.canvas.viewport(),
            QMouseEvent(what, QPointF(pixel.x(), pixel.y()), button, held, Qt.KeyboardModifier.NoModifier),
        )

    def drag(self, start, end):
        for kind, place in (("press", start), ("move", end), ("release", end)):
            self.mouse(kind, *place)

    def click(self, button):
        QTest.mouseClick(button, Qt.MouseButton.LeftButton)

    def choose(self, box, text):
        """Two clicks: one opens the list."""
        self.click(box)
        index = box.model().index(next(at for at in range(box.count()) if text in box.itemText(at)), 0)
        QTest.qWait(QApplication.doubleClickInterval() + 20)  # A list ignores a release that soon after it opens.
        for act in (QTest.mouseMove, lambda view, pos: QTest.mouseClick(view, Qt.MouseButton.LeftButton, pos=pos)):
            act(box.view().viewport(), pos=box.view().visualRect(index).center())

    def type(self, field, text):
        field.clear()
        QTest.keyClicks(field, text)

    def wait_until(self, done):
        for _ in range(3000):
            if not done():
                QTest.qWait(10)
        assert done()

    def wait_for(self, runner):
        self.wait_until(lambda: not runner.busy)


@pytest.fixture
def window(nested, tmp_path):
    made = Window()
    made.folder = tmp_path
    made.dock.open_grid(str(nested))
    made.look_at("EPSG:4202", 139, -41, 155, -29)
    yield made
    made.messages.clear()
    made.dock.shut_down()
    made.canvas.unsetMapTool(made.canvas.mapTool())
    sip.delete(made)
