"""What the dock draws on the map: the sub-grids, the area that is asked for, and the area that will be written."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from qgis.core import QgsGeometry, QgsPointXY, QgsRectangle
from qgis.gui import QgsMapCanvasItem
from qgis.PyQt.QtCore import QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPainterPath, QPen, QPolygonF

from ....core.base.bounds import Bounds
from ....core.base.errors import GridError
from ....core.engine.plane import Pair
from ....core.grids.grid import Grid, SubGrid
from ...common.styles import depth_colour
from ...geodesy.crs import AsDrawn, Degrees, map_degrees
from ...geodesy.outlines import Shape, box_shape, line_shape, rings_shape, subgrid_shape

ASKED, WRITTEN, SELECTED = QColor(217, 69, 58), QColor(20, 150, 80), QColor(245, 150, 20)


class Preview(NamedTuple):
    asked: Bounds
    written: tuple[Bounds, ...] = ()
    circle: tuple[np.ndarray, np.ndarray] | None = None
    listed: tuple[Bounds, ...] = ()
    """Areas that the registry gives, of steps that have no grid here."""
    drawn: tuple[Pair, ...] = ()
    """A shape that was asked for, in place of its box."""
    pieces: tuple[SubGrid, ...] = ()
    """What will be written, if `written` does not say."""
    crs: Any = None
    """That of the layer which `asked` or `drawn` was taken from. Without one they are on the map's datum."""


class Overlay(QgsMapCanvasItem):
    """Keeps everything in degrees, and its shapes for the canvas's present CRS."""

    def __init__(self, canvas: Any) -> None:
        super().__init__(canvas)
        self._canvas = canvas
        self.degrees: Degrees | None = None
        self.grid: Grid | None = None
        self.selected = -1
        self.preview: Preview | None = None
        self.marker: tuple[float, float] | None = None
        self.points: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None
        """Longitudes, latitudes, and whether each has a result."""
        self.shapes: list[Shape] = []
        self._asked: list[Shape] = []
        self._written: list[Shape] = []
        self._listed: list[Shape] = []
        self.setZValue(50)
        self.follow_crs()

    @property
    def crs(self) -> Any:
        return self._canvas.mapSettings().destinationCrs()

    def follow_crs(self) -> None:
        try:
            self.degrees = map_degrees(self.crs)
        except GridError:
            self.degrees = None  # A local or geocentric CRS has no place for a grid.
        self.show_grid(self.grid)
        self.show_preview(self.preview)

    def show_grid(self, grid: Grid | None) -> None:
        self.grid = grid
        self.shapes = [subgrid_shape(self.degrees, sub) for sub in grid.subgrids] if grid and self.degrees else []
        self.updatePosition()

    def select(self, index: int) -> None:
        self.selected = index
        self.update()

    def show_preview(self, preview: Preview | None) -> None:
        self.preview, self._asked, self._written, self._listed = preview, [], [], []
        if preview and self.degrees:
            as_drawn = self._as_drawn(preview.crs, self.degrees)
            if preview.drawn:
                self._asked = [rings_shape(as_drawn, preview.drawn)]
            else:
                self._asked = [box_shape(as_drawn, preview.asked)]
            self._asked += [line_shape(self.degrees, *preview.circle)] if preview.circle else []
            self._written = [box_shape(self.degrees, bounds) for bounds in preview.written]
            self._written += [subgrid_shape(self.degrees, subgrid) for subgrid in preview.pieces]
            self._listed = [box_shape(self.degrees, bounds) for bounds in preview.listed]
        self.update()

    def _as_drawn(self, layer_crs: Any, unshifted: Degrees) -> Degrees:
        if layer_crs is None or not (layer_crs.isValid() and self.crs.isValid()) or layer_crs == self.crs:
            return unshifted
        return AsDrawn(self.crs, layer_crs, self._canvas.mapSettings().transformContext())

    def show_marker(self, position: tuple[float, float] | None) -> None:
        self.marker = position
        self.update()

    def show_points(self, points: tuple[np.ndarray, np.ndarray, np.ndarray] | None) -> None:
        self.points = points
        self.update()

    def zoom_to(self, bounds: Bounds) -> None:
        extent = box_shape(self.degrees, bounds).extent if self.degrees else QgsRectangle()
        if not extent.isEmpty():
            extent.scale(1.15)
            self._canvas.setExtent(extent)
            self._canvas.refresh()

    def boundingRect(self) -> QRectF:
        return QRectF(0, 0, self._canvas.width(), self._canvas.height())

    def updatePosition(self) -> None:
        self.prepareGeometryChange()
        self.setPos(0, 0)
        self.update()

    def paint(self, painter: QPainter, option: Any = None, widget: Any = None) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        view = self._canvas.mapSettings().visibleExtent()
        view.scale(1.1)
        shown = [(index, shape) for index, shape in enumerate(self.shapes) if shape.extent.intersects(view)]
        depths = self.grid.depths if self.grid else []
        for index, shape in sorted(shown, key=lambda item: depths[item[0]]):
            self._draw(painter, view, shape, QPen(depth_colour(depths[index]), 1.2 if depths[index] else 1.8), 14)
        if 0 <= self.selected < len(self.shapes):
            self._draw(
                painter,
                view,
                self.shapes[self.selected],
                QPen(SELECTED, 3),
                45 * (len(self.shapes) > 1 and not self.preview),
            )
        for shape in self._listed:
            self._draw(painter, view, shape, QPen(depth_colour(1), 1.5, Qt.PenStyle.DotLine), 0)
        for shape in self._written:
            self._draw(painter, view, shape, QPen(WRITTEN, 2), 55)
        for shape in self._asked:
            self._draw(painter, view, shape, QPen(ASKED, 2, Qt.PenStyle.DashLine), 0)
        self._label(painter, sorted(shown, key=lambda item: (item[0] != self.selected, depths[item[0]])))
        if self.points:
            lon, lat, ok = self.points
            self._dots(painter, view, lon[ok], lat[ok], WRITTEN, 4)
            self._dots(painter, view, lon[~ok], lat[~ok], ASKED, 4)
        if self.marker:
            self._dots(painter, view, np.array(self.marker[:1]), np.array(self.marker[1:]), ASKED, 6)

    def _dots(self, painter: QPainter, view: QgsRectangle, lon: Any, lat: Any, colour: QColor, size: int) -> None:
        painter.setPen(QPen(QColor("white"), size / 3))
        painter.setBrush(colour)
        for x, y in zip(*self.degrees.from_degrees(lon, lat)) if self.degrees else ():
            if view.contains(QgsPointXY(x, y)):
                painter.drawEllipse(self.toCanvasCoordinates(QgsPointXY(x, y)), size, size)

    def _on_screen(self, geometry: QgsGeometry, view: QgsRectangle) -> Iterator[QPolygonF]:
        """Clipped first: zoomed far in, Qt would dash its way along lines that are millions of pixels long."""
        if geometry.isEmpty():
            return
        visible = QgsGeometry(geometry) if view.contains(geometry.boundingBox()) else geometry.clipped(view)
        visible.mapToPixel(self._canvas.getCoordinateTransform())
        for part in () if visible.isEmpty() else visible.asGeometryCollection():
            yield part.asQPolygonF()

    def _draw(self, painter: QPainter, view: QgsRectangle, shape: Shape, pen: QPen, opacity: int) -> None:
        fill = QColor(pen.color())
        fill.setAlpha(opacity)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(fill)
        for ring in self._on_screen(shape.area, view) if opacity else ():
            painter.drawPolygon(ring)
        for line in self._on_screen(shape.lines, view):
            for stroke in (QPen(QColor(255, 255, 255, 130), pen.widthF() + 1.6), pen):
                painter.setPen(stroke)
                painter.drawPolyline(line)

    def _label(self, painter: QPainter, shown: list[tuple[int, Shape]]) -> None:
        """In the middle of what is visible of each sub-grid, or just above or below; never on another label."""
        font = QFont(self._canvas.font())
        font.setBold(True)
        font.setPointSizeF(max(font.pointSizeF() - 1, 7))
        metrics, view = QFontMetricsF(font), self._canvas.mapSettings().visibleExtent()
        taken: list[QRectF] = []
        for index, shape in shown[:200] if self.grid else ():
            parts = [
                part.boundingRect()
                for part in self._on_screen(shape.lines if shape.area.isEmpty() else shape.area, view)
            ]
            if not parts or self.grid is None:
                continue
            text, box = self.grid.labels[index], metrics.boundingRect(self.grid.labels[index])
            largest = max(parts, key=lambda part: part.width() * part.height())
            middle = largest.center() - box.center()
            if largest.height() < 1.6 * box.height() and largest.width() < 1.5 * box.width():
                middle -= QPointF(0, (largest.height() + box.height()) / 2)
            places = (middle + QPointF(0, lines * box.height()) for lines in (0, -1.05, 1.05))
            place = next((p for p in places if not any(box.translated(p).intersects(other) for other in taken)), None)
            if place is not None:
                taken.append(box.translated(place))
                path = QPainterPath()
                path.addText(place, font, text)
                halo = QPen(QColor(255, 255, 255, 230), 3)
                halo.setJoinStyle(Qt.PenJoinStyle.RoundJoin)
                painter.strokePath(path, halo)
                painter.fillPath(path, depth_colour(self.grid.depths[index]).darker(135))
