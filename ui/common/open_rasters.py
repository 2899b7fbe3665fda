"""Replacing a raster file that the project has open."""

from __future__ import annotations

from qgis.core import QgsProject, QgsRasterLayer

from ...core.base.paths import same_file


def flush_open_rasters(project: QgsProject, path: str) -> None:
    """To be called in the main thread, before the file at `path` is replaced.

    GDAL keeps an open raster's statistics in memory, and writes its whole .aux.xml when it closes. If the file has been
    replaced by then, the new one gets the old one's statistics, and any CRS or NoData value that the .aux.xml held.
    Reloading closes the file now, so that the .aux.xml is there to be removed with it.
    """
    for layer in project.mapLayers().values():
        if isinstance(layer, QgsRasterLayer) and layer.providerType() == "gdal" and same_file(layer.source(), path):
            layer.reload()
