"""A point cloud's file, for the Transform tab. Not every QGIS can load one as a layer."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsPointCloudLayer, QgsProviderRegistry
from qgis.PyQt.QtCore import QObject

from ....core.clouds import open_cloud
from ...clouds.crs import crs_of


class CloudLayer(QObject):
    """Answers the few questions that the tab asks of a layer."""

    def __init__(self, path: str, crs: Any = None, layer_filter: str = "") -> None:
        """`crs` is what the user has assigned, and `layer_filter` what hides points on the map."""
        super().__init__()
        self.layer_filter = layer_filter
        self.path, self.cloud = Path(path), open_cloud(path)
        self._own, self.stated, _ = crs_of(self.cloud)
        self.assigned = crs or QgsCoordinateReferenceSystem()

    def name(self) -> str:
        return self.path.name

    def crs(self) -> Any:
        return self.assigned if self.assigned.isValid() else self._own

    def customProperty(self, key: str, default: str) -> str:
        return default


def as_layer(path: str) -> Any:
    """None where this QGIS cannot show it."""
    if "pdal" not in QgsProviderRegistry.instance().providerList():
        return None
    layer = QgsPointCloudLayer(path, Path(path).stem, "pdal")
    return layer if layer.isValid() else None
