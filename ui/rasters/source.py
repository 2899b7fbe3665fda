"""TRANSITION: use `layers.open_raster` and `layers.describe_heights`."""

from qgis.core import QgsRasterLayer

from ...core.rasters.pixels import bands_of
from .layers import open_raster


class Source:  # TRANSITION
    def __init__(self, layer: QgsRasterLayer) -> None:
        self.dataset = open_raster(layer).dataset
        self.bands = bands_of(self.dataset)
