"""From a QGIS raster layer to the core's input."""

from __future__ import annotations

from dataclasses import replace

from qgis.core import QgsRasterLayer, QgsRasterRange

from ...core.base.errors import ReadError
from ...core.rasters.nodata import NodataRange, NodataRules
from ...core.rasters.raster_input import RasterInput
from ...core.transform.request import DataInfo
from ..common.words import tr
from ..geodesy.layer_crs import crs_of_layer, heights_of_layer


def open_raster(layer: QgsRasterLayer) -> RasterInput:
    """Opens a layer's file, with what the layer's properties say about NoData."""
    if layer.providerType() != "gdal":
        message = tr("The input is not a raster file that GDAL can open. Export it as a GeoTIFF first.")
        raise ReadError(message, code="unsupported-provider")
    path, _, _ = layer.source().partition("|")
    return RasterInput(path, nodata_rules(layer), name=layer.name())


def describe_heights(layer: QgsRasterLayer, raster: RasterInput, band: int = 1) -> DataInfo:
    """Describes the heights in a band to the planner, with the layer's CRS and any vertical datum noted on it."""
    info = raster.info_for_heights(band, crs_of_layer(layer))
    if info.crs is None:
        return info
    datum = heights_of_layer(layer, info.crs).datum
    return replace(info, heights=replace(info.heights, datum=datum))


def nodata_rules(layer: QgsRasterLayer) -> NodataRules:
    """Reads the settings on the Transparency page of a layer's properties."""
    provider = layer.dataProvider()
    ranges = {}
    ignored_in_bands = []
    for band in range(1, layer.bandCount() + 1):
        ranges[band] = [_nodata_range(qgis_range) for qgis_range in provider.userNoDataValues(band)]
        if provider.sourceHasNoDataValue(band) and not provider.useSourceNoDataValue(band):
            ignored_in_bands.append(band)
    alpha_band = None
    if layer.renderer() is not None and layer.renderer().alphaBand() > 0:
        alpha_band = layer.renderer().alphaBand()
    return NodataRules(ranges=ranges, ignored_in_bands=ignored_in_bands, alpha_band=alpha_band)


def _nodata_range(qgis_range: QgsRasterRange) -> NodataRange:
    bounds = QgsRasterRange.BoundsType
    return NodataRange(
        minimum=qgis_range.min(),
        maximum=qgis_range.max(),
        includes_minimum=qgis_range.bounds() in (bounds.IncludeMinAndMax, bounds.IncludeMin),
        includes_maximum=qgis_range.bounds() in (bounds.IncludeMinAndMax, bounds.IncludeMax),
    )
