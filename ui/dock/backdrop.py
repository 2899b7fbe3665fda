"""Something to see a grid against when the project is empty."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsFillSymbol, QgsProject, QgsSingleSymbolRenderer, QgsVectorLayer
from qgis.PyQt.QtCore import QCoreApplication

from ..common.words import tr


def add_world_map(canvas: Any) -> None:
    """Adds QGIS's own offline map of countries to a project without layers."""
    project, path = QgsProject.instance(), Path(QgsApplication.pkgDataPath(), "resources", "data", "world_map.gpkg")
    if project.count() or not path.is_file():
        return
    layer = QgsVectorLayer(f"{path}|layername=countries", tr("World map"), "ogr", QgsVectorLayer.LayerOptions(False))
    if not layer.isValid():
        return
    layer.setReadOnly(True)
    symbol = QgsFillSymbol.createSimple({"color": "#e9e6dd", "outline_color": "#a9a69d", "outline_width": "0.2"})
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))
    dirty, crs = project.isDirty(), project.crs() if project.crs().isValid() else layer.crs()
    project.addMapLayer(layer)
    # QGIS answers a first layer a moment later, by taking its CRS and zooming to the whole world.
    QCoreApplication.processEvents()
    project.setCrs(crs)
    canvas.setDestinationCrs(crs)
    project.setDirty(dirty)
