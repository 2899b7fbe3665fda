"""Something to see a grid against when the project is empty.

It is no layer: one would set the project's CRS, bring up QGIS's question about datums, and be every tool's input.
"""

from __future__ import annotations

from typing import Any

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
from qgis.gui import QgsMapCanvasItem
from qgis.PyQt.QtCore import QRectF
from qgis.PyQt.QtGui import QColor, QImage, QPainter

from ....core.base.errors import GridError
from ...common.words import tr
from ...geodesy.crs import map_degrees
from ...geodesy.world import world_map

PICTURE = "datumgrids/picture"
"""Marks a layer that only pictures a grid. Over those, the coasts are still drawn."""


def _countries() -> QgsVectorLayer:
    options = QgsVectorLayer.LayerOptions(False)
    layer = QgsVectorLayer(f"{world_map()}|layername=countries", tr("World map"), "ogr", options)
    layer.setRenderer(_renderer(True))
    return layer


def _renderer(filled: bool) -> QgsSingleSymbolRenderer:
    style = {"color": "#e9e6dd", "outline_color": "#a9a69d"} if filled else {"style": "no", "outline_color": "#55524a"}
    return QgsSingleSymbolRenderer(QgsFillSymbol.createSimple({**style, "outline_width": "0.2"}))


def add_world_map(canvas: Any) -> None:
    """For scripts that want it as a layer, in a project that has none."""
    layer = _countries()
    if layer.isValid() and not QgsProject.instance().count():
        layer.setReadOnly(True)
        QgsProject.instance().addMapLayer(layer)
        canvas.refresh()


class Backdrop(QgsMapCanvasItem):
    def __init__(self, canvas: Any) -> None:
        super().__init__(canvas)
        self._canvas = canvas
        self._layer: QgsVectorLayer | None = None
        self._job: QgsMapRendererSequentialJob | None = None
        self.image = QImage()
        self.wanted = False
        """Whether there is something to be seen against it."""
        self.setZValue(-5)

    def refresh(self) -> None:
        self.stop()
        layers = QgsProject.instance().mapLayers().values()
        self.setVisible(self.wanted and all(layer.customProperty(PICTURE) for layer in layers))
        settings = QgsMapSettings(self._canvas.mapSettings())
        try:
            shape = map_degrees(settings.destinationCrs()).ellipsoid
        except GridError:
            self.hide()
        if not self.isVisible() or not settings.hasValidSettings():
            self.image = QImage()
            return
        # With no datum at either end, PROJ has no transformation to choose and QGIS nothing to ask.
        degrees = f"+proj=longlat +a={shape.major} +b={shape.minor}"
        own = map_degrees(settings.destinationCrs())
        self._layer = self._layer or _countries()
        self._layer.setRenderer(_renderer(not layers))
        self._layer.setCrs(QgsCoordinateReferenceSystem.fromProj(degrees))
        settings.setDestinationCrs(QgsCoordinateReferenceSystem.fromProj(degrees if own.geographic else own.definition))
        settings.setTransformContext(QgsCoordinateTransformContext())
        settings.setLayers([self._layer])
        settings.setBackgroundColor(QColor(0, 0, 0, 0))
        self._job = QgsMapRendererSequentialJob(settings)
        self._job.finished.connect(self._drawn)
        self._job.start()

    def stop(self) -> None:
        job, self._job = self._job, None
        if job is not None and job.isActive():
            job.cancel()

    def _drawn(self) -> None:
        if self._job is not None:
            self.image = self._job.renderedImage()
            self.setRect(self._job.mapSettings().visibleExtent())
            self.update()

    def paint(self, painter: QPainter, option: Any = None, widget: Any = None) -> None:
        if not self.image.isNull() and not self._canvas.rotation():
            size = self.boundingRect().size()
            painter.drawImage(QRectF(0, 0, size.width() - 2, size.height() - 2), self.image)
