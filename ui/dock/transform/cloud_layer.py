"""A point cloud's file, for the Transform tab. Not every QGIS can load one as a layer."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsPointCloudLayer, QgsProviderRegistry

from ....core.clouds import open_cloud
from ....core.clouds.crs import crs_of
from ....core.crs.crs import Crs
from ...common import compat
from ...geodesy.qgis_crs import from_qgis


class CloudLayer:
    """Stands in for a layer of the project. Making one opens the file, and so may raise a `GridError`."""

    def __init__(self, path: str) -> None:
        self.path = Path(path)
        self.cloud = open_cloud(path)
        self.assigned_crs: Crs | None = None
        """What the user has chosen, in place of the CRS that the file states."""
        self.layer_filter = ""
        """The expression that hides some of its points on the map."""

    @classmethod
    def of(cls, layer: QgsPointCloudLayer) -> CloudLayer:
        """Opens the file behind a layer of the project."""
        cloud_layer = cls(layer.source())
        cloud_layer.assigned_crs = from_qgis(compat.crs_with_heights(layer))
        if hasattr(layer, "subsetString"):  # From QGIS 3.26.
            cloud_layer.layer_filter = layer.subsetString()
        return cloud_layer

    @property
    def states_crs(self) -> bool:
        """Whether the file says which CRS it is in."""
        return crs_of(self.cloud).crs is not None

    def name(self) -> str:
        """Returns the file's name, which stands where a layer's name would."""
        return self.path.name


def as_layer(path: str) -> QgsPointCloudLayer | None:
    """Opens a cloud for the map. Returns None if this QGIS cannot show it."""
    if "pdal" not in QgsProviderRegistry.instance().providerList():
        return None
    layer = QgsPointCloudLayer(path, Path(path).stem, "pdal")
    if not layer.isValid():
        return None
    return layer
