"""What the dock draws on the map: sub-grids, points, the area that is asked for and the area that will be written."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem
from qgis.gui import QgsMapCanvas, QgsMapCanvasItem
from qgis.PyQt.QtCore import QRectF, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPen
from qgis.PyQt.QtWidgets import QStyleOptionGraphicsItem, QWidget

from ....core.base.bounds import Bounds
from ....core.base.errors import GridError
from ....core.engine.grid_projection import Pair
from ....core.grids.grid import Grid, SubGrid
from ...common.styles import depth_colour
from ...geodesy.map_projection import MapProjection, ProjectionAsDrawn, map_projection
from ...geodesy.outlines import MapShape, box_shape, line_shape, rings_shape, subgrid_shape
from .painting import MapPainter

if TYPE_CHECKING:
    from numpy.typing import NDArray

NO_SELECTION = -1
Z_VALUE = 50
"""Above the map's layers and the backdrop."""
ZOOM_SCALE = 1.15
"""Leaves a margin around an area that is zoomed to."""
MAX_LABELS = 200

RED = QColor(217, 69, 58)
GREEN = QColor(20, 150, 80)
ORANGE = QColor(245, 150, 20)

# Widths and radii are in pixels.
ASKED_PEN = QPen(RED, 2, Qt.PenStyle.DashLine)
WRITTEN_PEN = QPen(GREEN, 2)
SELECTED_PEN = QPen(ORANGE, 3)
AREA_OF_USE_PEN = QPen(depth_colour(1), 1.5, Qt.PenStyle.DotLine)
TOP_LEVEL_LINE_WIDTH = 1.8
NESTED_LINE_WIDTH = 1.2
POINT_RADIUS = 4
MARKER_RADIUS = 6

SUBGRID_FILL_ALPHA = 14
SELECTED_FILL_ALPHA = 45
WRITTEN_FILL_ALPHA = 55
LABEL_DARKENING_PERCENT = 135


class Preview(NamedTuple):
    """The areas of a job that is being set up, in degrees."""

    asked: Bounds
    """The limits of an extract, or the extent of a layer. It is dashed."""
    written: tuple[Bounds, ...] = ()
    """What an extract will cover."""
    circle: Pair | None = None
    """The longitudes and latitudes of a circle that was asked for."""
    listed: tuple[Bounds, ...] = ()
    """EPSG's areas of use, for the steps that have no grid to outline. They are dotted."""
    asked_rings: tuple[Pair, ...] = ()
    """The rings and lines of a shape that was asked for. They are drawn in place of `asked`."""
    written_subgrids: tuple[SubGrid, ...] = ()
    """What an extract of a projected grid will cover, which is no box in degrees."""
    crs: QgsCoordinateReferenceSystem | None = None
    """The CRS that `asked` or `asked_rings` was taken from. Without one they are on the map's datum."""


class PreviewPoints(NamedTuple):
    """The points of a file, in degrees."""

    lon: NDArray[np.float64]
    lat: NDArray[np.float64]
    has_result: NDArray[np.bool_]


class Overlay(QgsMapCanvasItem):
    """Covers the whole canvas. It keeps what it shows in degrees, and projects that again when the CRS changes."""

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(canvas)
        self._canvas = canvas
        self._projection: MapProjection | None = None
        """None for a local or geocentric CRS, in which nothing can be drawn."""
        self.grid: Grid | None = None
        self.selected = NO_SELECTION
        """The index of the highlighted sub-grid."""
        self.preview: Preview | None = None
        self.marker: tuple[float, float] | None = None
        self.points: PreviewPoints | None = None
        self.shapes: list[MapShape] = []
        """The grid's sub-grids in the map's CRS."""
        self._asked_shapes: list[MapShape] = []
        self._written_shapes: list[MapShape] = []
        self._area_of_use_shapes: list[MapShape] = []
        self.setZValue(Z_VALUE)
        self.follow_crs()

    @property
    def crs(self) -> QgsCoordinateReferenceSystem:
        """The map's CRS."""
        return self._canvas.mapSettings().destinationCrs()

    def follow_crs(self) -> None:
        """Projects everything into the map's present CRS."""
        try:
            self._projection = map_projection(self.crs)
        except GridError:
            self._projection = None
        self.show_grid(self.grid)
        self.show_preview(self.preview)

    def show_grid(self, grid: Grid | None) -> None:
        """Outlines and labels the sub-grids of a grid, or of none."""
        self.grid = grid
        self.shapes = []
        if grid is not None and self._projection is not None:
            self.shapes = [subgrid_shape(self._projection, subgrid) for subgrid in grid.subgrids]
        self.updatePosition()

    def select(self, index: int) -> None:
        """Highlights the sub-grid with this index, or none for `NO_SELECTION`."""
        self.selected = index
        self.update()

    def show_preview(self, preview: Preview | None) -> None:
        """Shows the areas of a job, or removes them."""
        self.preview = preview
        self._asked_shapes = []
        self._written_shapes = []
        self._area_of_use_shapes = []
        projection = self._projection
        if preview is not None and projection is not None:
            self._asked_shapes = self._project_asked_area(preview, projection)
            self._written_shapes = [box_shape(projection, bounds) for bounds in preview.written]
            self._written_shapes += [subgrid_shape(projection, subgrid) for subgrid in preview.written_subgrids]
            self._area_of_use_shapes = [box_shape(projection, bounds) for bounds in preview.listed]
        self.update()

    def show_marker(self, lon_lat: tuple[float, float] | None) -> None:
        """Marks one point, or removes the mark."""
        self.marker = lon_lat
        self.update()

    def show_points(self, points: tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.bool_]] | None) -> None:
        """Shows the points of a file, given as in `PreviewPoints`: green with a result and red without."""
        self.points = None
        if points is not None:
            self.points = PreviewPoints(*points)
        self.update()

    def zoom_to(self, bounds: Bounds) -> None:
        """Zooms the map to an area, if its CRS can show that area."""
        if self._projection is None:
            return
        extent = box_shape(self._projection, bounds).extent
        if extent.isEmpty():
            return
        extent.scale(ZOOM_SCALE)
        self._canvas.setExtent(extent)
        self._canvas.refresh()

    def boundingRect(self) -> QRectF:
        return QRectF(0, 0, self._canvas.width(), self._canvas.height())

    def updatePosition(self) -> None:
        self.prepareGeometryChange()
        self.setPos(0, 0)
        self.update()

    def paint(
        self, painter: QPainter, option: QStyleOptionGraphicsItem | None = None, widget: QWidget | None = None
    ) -> None:
        if self._projection is None:
            return
        map_painter = MapPainter(painter, self._canvas)
        visible_indexes = [index for index, shape in enumerate(self.shapes) if map_painter.can_show(shape)]
        if self.grid is not None:
            self._paint_subgrids(map_painter, self.grid, visible_indexes)
        self._paint_selection(map_painter)
        self._paint_preview(map_painter)
        if self.grid is not None:
            self._paint_labels(map_painter, self.grid, visible_indexes)
        self._paint_points(map_painter, self._projection)

    def _project_asked_area(self, preview: Preview, projection: MapProjection) -> list[MapShape]:
        layer_projection = self._projection_for_layer(preview.crs, projection)
        if preview.asked_rings:
            shapes = [rings_shape(layer_projection, preview.asked_rings)]
        else:
            shapes = [box_shape(layer_projection, preview.asked)]
        if preview.circle is not None:
            shapes.append(line_shape(projection, *preview.circle))
        return shapes

    def _projection_for_layer(
        self, layer_crs: QgsCoordinateReferenceSystem | None, projection: MapProjection
    ) -> MapProjection:
        """Returns a projection that includes the datum shift with which QGIS draws a layer in that CRS."""
        if layer_crs is None or not layer_crs.isValid() or not self.crs.isValid() or layer_crs == self.crs:
            return projection
        return ProjectionAsDrawn(layer_crs, self.crs, self._canvas.mapSettings().transformContext())

    def _paint_subgrids(self, painter: MapPainter, grid: Grid, indexes: list[int]) -> None:
        """Paints parents before their children."""
        depths = grid.depths
        for index in sorted(indexes, key=lambda index: depths[index]):
            width = NESTED_LINE_WIDTH
            if depths[index] == 0:
                width = TOP_LEVEL_LINE_WIDTH
            painter.draw_shape(self.shapes[index], QPen(depth_colour(depths[index]), width), SUBGRID_FILL_ALPHA)

    def _paint_selection(self, painter: MapPainter) -> None:
        if not 0 <= self.selected < len(self.shapes):
            return
        # A fill tells one sub-grid from the others, but would compete with a preview.
        fill_alpha = 0
        if len(self.shapes) > 1 and self.preview is None:
            fill_alpha = SELECTED_FILL_ALPHA
        painter.draw_shape(self.shapes[self.selected], SELECTED_PEN, fill_alpha)

    def _paint_preview(self, painter: MapPainter) -> None:
        for shape in self._area_of_use_shapes:
            painter.draw_shape(shape, AREA_OF_USE_PEN)
        for shape in self._written_shapes:
            painter.draw_shape(shape, WRITTEN_PEN, WRITTEN_FILL_ALPHA)
        for shape in self._asked_shapes:
            painter.draw_shape(shape, ASKED_PEN)

    def _paint_labels(self, painter: MapPainter, grid: Grid, indexes: list[int]) -> None:
        """Labels the selected sub-grid first, and then parents before their children, as long as there is room."""
        depths = grid.depths

        def priority(index: int) -> tuple[bool, int]:
            return index != self.selected, depths[index]

        for index in sorted(indexes, key=priority)[:MAX_LABELS]:
            colour = depth_colour(depths[index]).darker(LABEL_DARKENING_PERCENT)
            painter.draw_label(self.shapes[index], grid.labels[index], colour)

    def _paint_points(self, painter: MapPainter, projection: MapProjection) -> None:
        if self.points is not None:
            lon, lat, has_result = self.points
            for subset, colour in ((has_result, GREEN), (~has_result, RED)):
                x, y = projection.from_degrees(lon[subset], lat[subset])
                painter.draw_dots(x, y, colour=colour, radius=POINT_RADIUS)
        if self.marker is not None:
            marker_lon, marker_lat = self.marker
            x, y = projection.from_degrees(np.array([marker_lon]), np.array([marker_lat]))
            painter.draw_dots(x, y, colour=RED, radius=MARKER_RADIUS)
