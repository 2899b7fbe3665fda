"""A map of the world's countries behind the grid's outlines, for a project that has nothing else to show.

It is not a layer. A layer would set the project's CRS, bring up QGIS's question about datum transformations, and be
offered as the input of every tool.
"""

from __future__ import annotations

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsFillSymbol,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProject,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)
from qgis.gui import QgsMapCanvas, QgsMapCanvasItem
from qgis.PyQt.QtCore import QRectF
from qgis.PyQt.QtGui import QColor, QImage, QPainter
from qgis.PyQt.QtWidgets import QStyleOptionGraphicsItem, QWidget

from ....core.base.errors import GridError
from ....core.crs.projection import Projection
from ....core.search.countries import LAYER_NAME
from ...common.words import tr
from ...geodesy.map_projection import map_crs, map_projection
from ...geodesy.settings import current_settings

PREVIEW_LAYER_PROPERTY = "datumgrids/picture"
"""The custom property of a layer that only shows a grid's values. The coasts are still drawn over such layers."""

Z_VALUE = -5
"""Above the map's layers, and below the other items of the canvas."""
ITEM_PADDING = 2
"""QGIS makes a canvas item this many pixels wider and higher than its rectangle on the map."""

_FILLED_STYLE = {"color": "#e9e6dd", "outline_color": "#a9a69d", "outline_width": "0.2"}
_OUTLINE_STYLE = {"style": "no", "outline_color": "#55524a", "outline_width": "0.2"}
_TRANSPARENT = QColor(0, 0, 0, 0)


class Backdrop(QgsMapCanvasItem):
    """Renders the countries in the background, and paints the finished image on the canvas."""

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(canvas)
        self._canvas = canvas
        self._countries: QgsVectorLayer | None = None
        self._job: QgsMapRendererSequentialJob | None = None
        self.image = QImage()
        self.setZValue(Z_VALUE)

    def refresh(self, *, wanted: bool) -> None:
        """Starts to render the present view, if the backdrop is wanted and the project has only preview layers."""
        self.stop()
        layers = QgsProject.instance().mapLayers().values()
        has_only_previews = all(layer.customProperty(PREVIEW_LAYER_PROPERTY) for layer in layers)
        settings = QgsMapSettings(self._canvas.mapSettings())
        projection = _projection_of(settings)
        self.setVisible(wanted and has_only_previews and projection is not None)
        if projection is None or not self.isVisible() or not settings.hasValidSettings():
            self.image = QImage()
            return
        self._start_rendering(settings, projection, filled=not layers)

    def stop(self) -> None:
        """Cancels any rendering that is under way."""
        job = self._job
        self._job = None  # First, since a cancelled job also reports that it has finished.
        if job is not None and job.isActive():
            job.cancel()

    def paint(
        self, painter: QPainter, option: QStyleOptionGraphicsItem | None = None, widget: QWidget | None = None
    ) -> None:
        if self.image.isNull() or self._canvas.rotation():
            return
        size = self.boundingRect().size()
        painter.drawImage(QRectF(0, 0, size.width() - ITEM_PADDING, size.height() - ITEM_PADDING), self.image)

    def _start_rendering(self, settings: QgsMapSettings, projection: Projection, *, filled: bool) -> None:
        # With no datum at either end, PROJ has no transformation to choose and QGIS has nothing to ask.
        ellipsoid = projection.ellipsoid
        geographic_definition = f"+proj=longlat +a={ellipsoid.major} +b={ellipsoid.minor}"
        map_definition = geographic_definition
        if not projection.geographic:
            map_definition = projection.projection_steps[0]

        if self._countries is None:
            self._countries = _open_countries()
        self._countries.setRenderer(_country_renderer(filled=filled))
        self._countries.setCrs(QgsCoordinateReferenceSystem.fromProj(geographic_definition))

        is_site_grid = map_crs(settings.destinationCrs()).derived_from is not None
        if not is_site_grid:  # No PROJ string holds its calibration.
            settings.setDestinationCrs(QgsCoordinateReferenceSystem.fromProj(map_definition))
        settings.setTransformContext(QgsCoordinateTransformContext())
        settings.setLayers([self._countries])
        settings.setBackgroundColor(_TRANSPARENT)
        self._job = QgsMapRendererSequentialJob(settings)
        self._job.finished.connect(self._rendering_finished)
        self._job.start()

    def _rendering_finished(self) -> None:
        if self._job is None:
            return
        self.image = self._job.renderedImage()
        self.setRect(self._job.mapSettings().visibleExtent())
        self.update()


def _projection_of(settings: QgsMapSettings) -> Projection | None:
    """Returns the map's projection, or None if its CRS cannot show the world."""
    try:
        return map_projection(settings.destinationCrs())
    except GridError:
        return None


def _open_countries() -> QgsVectorLayer:
    options = QgsVectorLayer.LayerOptions(loadDefaultStyle=False)
    source = f"{current_settings().countries_file}|layername={LAYER_NAME}"
    return QgsVectorLayer(source, tr("World map"), "ogr", options)


def _country_renderer(*, filled: bool) -> QgsSingleSymbolRenderer:
    style = _OUTLINE_STYLE
    if filled:
        style = _FILLED_STYLE
    return QgsSingleSymbolRenderer(QgsFillSymbol.createSimple(style))
