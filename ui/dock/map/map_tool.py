"""Picking on the map: a point, a rectangle, a centre and a radius, or a polygon. It only reports positions."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsGeometry, QgsPointXY, QgsRectangle, QgsWkbTypes
from qgis.gui import QgsMapTool, QgsRubberBand, QgsSnapIndicator
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor

POINT, RECTANGLE, RADIUS, POLYGON = "point", "rectangle", "radius", "polygon"

_DRAG_PIXELS = 4


class PickTool(QgsMapTool):
    """Idle, then anchored by a press. It ends on a release after a drag, on a second click, or on Esc.

    A polygon takes a corner for each click, and ends on a right click or a double one.
    """

    moved = pyqtSignal(QgsPointXY, QgsPointXY)
    ended = pyqtSignal(bool)
    """True if the pick was completed."""

    def __init__(self, canvas: Any) -> None:
        super().__init__(canvas)
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.shape = ""
        self._previous: Any = None
        self._anchor: QgsPointXY | None = None
        self._band: QgsRubberBand | None = None
        self._indicator: QgsSnapIndicator | None = None
        self.corners: list[QgsPointXY] = []
        self.match: Any = None
        """What the last point snapped to, if anything."""

    def begin(self, shape: str) -> None:
        self.cancel()
        self._previous = self.canvas().mapTool()
        self.shape, self.corners = shape, []
        self.canvas().setMapTool(self)
        self.canvas().setFocus()
        # While a button is down the canvas keeps keys from its tool, and only signals them.
        self.canvas().keyPressed.connect(self.keyPressEvent)

    def cancel(self) -> None:
        self._end(False)

    def canvasPressEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton and self._anchor is None and self.shape != POLYGON:
            self._anchor = event.snapPoint()
            self.match = event.mapPointMatch() if event.isSnapped() else None

    def canvasMoveEvent(self, event: Any) -> None:
        event.snapPoint()
        self._indicator = self._indicator or QgsSnapIndicator(self.canvas())
        self._indicator.setMatch(event.mapPointMatch())
        if self.shape == POLYGON and self.corners:
            self._draw(self.corners[0], event.mapPoint())
        elif self._anchor is not None and self.shape != POINT and self._has_left_anchor(event):
            self._draw(self._anchor, event.mapPoint())
            self.moved.emit(self._anchor, event.mapPoint())

    def canvasReleaseEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.RightButton:
            self._end(len(self.corners) > 2)
        elif self.shape == POLYGON and event.button() == Qt.MouseButton.LeftButton:
            self.corners.append(event.snapPoint())
        elif event.button() != Qt.MouseButton.LeftButton or self._anchor is None:
            return
        elif self.shape == POINT or self._has_left_anchor(event):
            self.moved.emit(self._anchor, event.snapPoint())
            self._end(True)

    def canvasDoubleClickEvent(self, event: Any) -> None:
        if len(self.corners) > 2:
            self._end(True)

    def keyPressEvent(self, event: Any) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.cancel()

    def deactivate(self) -> None:
        self._end(False, restore=False)
        super().deactivate()

    def _has_left_anchor(self, event: Any) -> bool:
        return (self.toCanvasCoordinates(self._anchor) - event.originalPixelPoint()).manhattanLength() >= _DRAG_PIXELS

    def _draw(self, start: QgsPointXY, end: QgsPointXY) -> None:
        if self._band is None:
            self._band = QgsRubberBand(self.canvas(), QgsWkbTypes.GeometryType.LineGeometry)
            self._band.setColor(QColor(217, 69, 58))
            self._band.setLineStyle(Qt.PenStyle.DotLine)
        corners = QgsGeometry.fromRect(QgsRectangle(start, end)).asPolygon()[0]
        points = {RECTANGLE: corners, POLYGON: [*self.corners, end, start]}.get(self.shape, [start, end])
        self._band.setToGeometry(QgsGeometry.fromPolylineXY(points), None)

    def _end(self, completed: bool, restore: bool = True) -> None:
        if not self.shape:
            return
        previous, self._previous, self._anchor, self.shape = self._previous, None, None, ""
        self.canvas().keyPressed.disconnect(self.keyPressEvent)
        self._indicator = None
        if self._band is not None:
            self.canvas().scene().removeItem(self._band)
            self._band = None
        if restore and previous is not None and not sip.isdeleted(previous):
            self.canvas().setMapTool(previous)
        elif restore:
            self.canvas().unsetMapTool(self)
        self.ended.emit(completed)
