"""Painting shapes, dots and labels that are given in map coordinates onto the canvas."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from qgis.core import QgsGeometry, QgsPointXY, QgsRectangle
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPainterPath, QPen, QPolygonF

from ...geodesy.outlines import MapShape

if TYPE_CHECKING:
    from numpy.typing import NDArray

CLIP_SCALE = 1.1
"""Shapes are clipped to a little more than the view, so that the cut edges are not seen."""

# A pale halo keeps lines and text readable on any map. Widths are in pixels.
LINE_HALO_COLOUR = QColor(255, 255, 255, 130)
LINE_HALO_EXTRA_WIDTH = 1.6
TEXT_HALO_COLOUR = QColor(255, 255, 255, 230)
TEXT_HALO_WIDTH = 3
DOT_RADIUS_PER_RIM_WIDTH = 3

MIN_LABEL_POINT_SIZE = 7
# A shape that is less than this many times as high and as wide as its label would be hidden by it.
SMALL_SHAPE_HEIGHT = 1.6
SMALL_SHAPE_WIDTH = 1.5
LABEL_OFFSETS = (0, -1.05, 1.05)
"""Where a label is tried, in lines of text below its best position."""


class MapPainter:
    """Paints on the canvas during one repaint."""

    def __init__(self, painter: QPainter, canvas: QgsMapCanvas) -> None:
        self._painter = painter
        self._painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        self._map_to_pixel = canvas.getCoordinateTransform()
        self._view = canvas.mapSettings().visibleExtent()
        self._clip = QgsRectangle(self._view)
        self._clip.scale(CLIP_SCALE)
        self._font = QFont(canvas.font())
        self._font.setBold(True)
        self._font.setPointSizeF(max(self._font.pointSizeF() - 1, MIN_LABEL_POINT_SIZE))
        self._font_metrics = QFontMetricsF(self._font)
        self._label_boxes: list[QRectF] = []

    def can_show(self, shape: MapShape) -> bool:
        """Returns whether a shape's extent reaches into the painted area."""
        return shape.extent.intersects(self._clip)

    def draw_shape(self, shape: MapShape, pen: QPen, fill_alpha: int = 0) -> None:
        """Outlines a shape, and fills it with the pen's colour at an alpha from 0 to 255."""
        if fill_alpha:
            fill = QColor(pen.color())
            fill.setAlpha(fill_alpha)
            self._painter.setPen(Qt.PenStyle.NoPen)
            self._painter.setBrush(fill)
            for ring in self._in_pixels(shape.area, self._clip):
                self._painter.drawPolygon(ring)
        halo_pen = QPen(LINE_HALO_COLOUR, pen.widthF() + LINE_HALO_EXTRA_WIDTH)
        for line in self._in_pixels(shape.lines, self._clip):
            for stroke in (halo_pen, pen):
                self._painter.setPen(stroke)
                self._painter.drawPolyline(line)

    def draw_dots(self, x: NDArray[np.float64], y: NDArray[np.float64], *, colour: QColor, radius: int) -> None:
        """Draws a dot with a white rim at each position. The radius is in pixels."""
        self._painter.setPen(QPen(QColor("white"), radius / DOT_RADIUS_PER_RIM_WIDTH))
        self._painter.setBrush(colour)
        for position in map(QgsPointXY, x, y):
            if self._clip.contains(position):
                centre = self._map_to_pixel.transform(position).toQPointF()
                self._painter.drawEllipse(centre, radius, radius)

    def draw_label(self, shape: MapShape, text: str, colour: QColor) -> None:
        """Labels the visible part of a shape, unless earlier labels have left no room there."""
        shape_box = self._largest_visible_box(shape)
        if shape_box is None:
            return
        text_box = self._font_metrics.boundingRect(text)
        origin = self._free_label_origin(shape_box, text_box)
        if origin is None:
            return
        self._label_boxes.append(text_box.translated(origin))
        path = QPainterPath()
        path.addText(origin, self._font, text)
        halo_pen = QPen(TEXT_HALO_COLOUR, TEXT_HALO_WIDTH)
        halo_pen.setJoinStyle(Qt.PenJoinStyle.RoundJoin)
        self._painter.strokePath(path, halo_pen)
        self._painter.fillPath(path, colour)

    def _largest_visible_box(self, shape: MapShape) -> QRectF | None:
        geometry = shape.area
        if geometry.isEmpty():
            geometry = shape.lines
        boxes = [part.boundingRect() for part in self._in_pixels(geometry, self._view)]
        return max(boxes, key=lambda box: box.width() * box.height(), default=None)

    def _free_label_origin(self, shape_box: QRectF, text_box: QRectF) -> QPointF | None:
        """Returns where a label can start: in the middle of the shape, or above a small one, or a line off that."""
        best_origin = shape_box.center() - text_box.center()
        is_low = shape_box.height() < SMALL_SHAPE_HEIGHT * text_box.height()
        is_narrow = shape_box.width() < SMALL_SHAPE_WIDTH * text_box.width()
        if is_low and is_narrow:
            best_origin -= QPointF(0, (shape_box.height() + text_box.height()) / 2)
        for lines in LABEL_OFFSETS:
            origin = best_origin + QPointF(0, lines * text_box.height())
            label_box = text_box.translated(origin)
            if not any(label_box.intersects(earlier_box) for earlier_box in self._label_boxes):
                return origin
        return None

    def _in_pixels(self, geometry: QgsGeometry, clip: QgsRectangle) -> Iterator[QPolygonF]:
        """Yields the parts of a geometry that lie within `clip`, in pixels.

        Without clipping, on a map that is zoomed far in, Qt would draw dashes along lines of millions of pixels.
        """
        if geometry.isEmpty():
            return
        visible = QgsGeometry(geometry)
        if not clip.contains(geometry.boundingBox()):
            visible = geometry.clipped(clip)
        if visible.isEmpty():
            return
        visible.mapToPixel(self._map_to_pixel)
        for part in visible.asGeometryCollection():
            yield part.asQPolygonF()
