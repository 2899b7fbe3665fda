"""A map tool for picking a point, a rectangle, a centre with a radius, or a polygon. It only reports positions."""

from __future__ import annotations

from qgis.core import QgsGeometry, QgsPointLocator, QgsPointXY, QgsRectangle, QgsWkbTypes
from qgis.gui import QgsMapCanvas, QgsMapMouseEvent, QgsMapTool, QgsRubberBand, QgsSnapIndicator
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QKeyEvent

# The shapes that can be picked.
POINT = "point"
RECTANGLE = "rectangle"
RADIUS = "radius"
POLYGON = "polygon"

MIN_DRAG_PIXELS = 4
"""A shorter movement between a press and a release is a click."""
MIN_POLYGON_CORNERS = 3
RUBBER_BAND_COLOUR = QColor(217, 69, 58)


class PickTool(QgsMapTool):
    """Picks one shape, and then hands the canvas back to the previous tool. Esc cancels.

    A point takes one click. A rectangle or a radius takes a drag or two clicks, and its first point is the anchor.
    A polygon takes a click for each corner, and ends with a right click or a double click.
    """

    moved = pyqtSignal(QgsPointXY, QgsPointXY)
    """Gives the anchor and the pointer's position, in the map's CRS. It is not sent for a polygon."""
    ended = pyqtSignal(bool)
    """Gives True if the shape was completed, and False if it was cancelled."""

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(canvas)
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.shape = ""
        """The shape that is being picked. It is empty while the tool is idle."""
        self.corners: list[QgsPointXY] = []
        """The corners of the polygon. They stay until the next pick begins."""
        self.match: QgsPointLocator.Match | None = None
        """What the anchor snapped to, if anything."""
        self._anchor: QgsPointXY | None = None
        self._previous_tool: QgsMapTool | None = None
        self._rubber_band: QgsRubberBand | None = None
        self._snap_indicator: QgsSnapIndicator | None = None

    def begin(self, shape: str) -> None:
        """Takes over the canvas until the shape has been picked or cancelled."""
        self.cancel()
        self._previous_tool = self.canvas().mapTool()
        self.shape = shape
        self.corners = []
        self.canvas().setMapTool(self)
        self.canvas().setFocus()
        # While a mouse button is down, the canvas passes no keys to its tool. It only signals them.
        self.canvas().keyPressed.connect(self.keyPressEvent)

    def cancel(self) -> None:
        """Ends the pick without a result. It does nothing while the tool is idle."""
        self._end(completed=False)

    def canvasPressEvent(self, event: QgsMapMouseEvent) -> None:
        if event.button() != Qt.MouseButton.LeftButton or self.shape == POLYGON or self._anchor is not None:
            return
        self._anchor = event.snapPoint()
        self.match = None
        if event.isSnapped():
            self.match = event.mapPointMatch()

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        pointer = event.snapPoint()
        if self._snap_indicator is None:
            self._snap_indicator = QgsSnapIndicator(self.canvas())
        self._snap_indicator.setMatch(event.mapPointMatch())
        if self.shape == POLYGON and self.corners:
            self._show_rubber_band(pointer)
        elif self.shape != POINT and self._has_left_anchor(event):
            self._show_rubber_band(pointer)
            self.moved.emit(self._anchor, pointer)

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        if event.button() == Qt.MouseButton.RightButton:
            self._end(completed=self._has_polygon())
        elif event.button() == Qt.MouseButton.LeftButton:
            self._left_button_released(event)

    def canvasDoubleClickEvent(self, event: QgsMapMouseEvent) -> None:
        if self._has_polygon():
            self._end(completed=True)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.cancel()

    def deactivate(self) -> None:
        """Cancels the pick when the user chooses another tool, and leaves that tool in place."""
        if self.shape:
            self._reset()
            self.ended.emit(False)
        super().deactivate()

    def _left_button_released(self, event: QgsMapMouseEvent) -> None:
        if self.shape == POLYGON:
            self.corners.append(event.snapPoint())
            return
        if self._anchor is None:
            return
        if self.shape == POINT or self._has_left_anchor(event):
            self.moved.emit(self._anchor, event.snapPoint())
            self._end(completed=True)

    def _has_polygon(self) -> bool:
        return len(self.corners) >= MIN_POLYGON_CORNERS

    def _has_left_anchor(self, event: QgsMapMouseEvent) -> bool:
        if self._anchor is None:
            return False
        offset = self.toCanvasCoordinates(self._anchor) - event.originalPixelPoint()
        return offset.manhattanLength() >= MIN_DRAG_PIXELS

    def _show_rubber_band(self, pointer: QgsPointXY) -> None:
        if self._rubber_band is None:
            self._rubber_band = QgsRubberBand(self.canvas(), QgsWkbTypes.GeometryType.LineGeometry)
            self._rubber_band.setColor(RUBBER_BAND_COLOUR)
            self._rubber_band.setLineStyle(Qt.PenStyle.DotLine)
        self._rubber_band.setToGeometry(QgsGeometry.fromPolylineXY(self._outline_to(pointer)), None)

    def _outline_to(self, pointer: QgsPointXY) -> list[QgsPointXY]:
        if self.shape == POLYGON:
            return [*self.corners, pointer, self.corners[0]]
        if self.shape == RECTANGLE:
            return QgsGeometry.fromRect(QgsRectangle(self._anchor, pointer)).asPolygon()[0]
        return [self._anchor, pointer]

    def _end(self, *, completed: bool) -> None:
        if not self.shape:
            return
        previous_tool = self._previous_tool
        self._reset()  # First, since changing the canvas's tool calls `deactivate`.
        if previous_tool is None or sip.isdeleted(previous_tool):
            self.canvas().unsetMapTool(self)
        else:
            self.canvas().setMapTool(previous_tool)
        self.ended.emit(completed)

    def _reset(self) -> None:
        """Makes the tool idle, and takes its drawings off the canvas."""
        self.shape = ""
        self._anchor = None
        self._previous_tool = None
        self.canvas().keyPressed.disconnect(self.keyPressEvent)
        self._snap_indicator = None
        if self._rubber_band is not None:
            self.canvas().scene().removeItem(self._rubber_band)
            self._rubber_band = None
