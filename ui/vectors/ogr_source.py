"""Opening a QGIS layer's file with OGR, to learn what QGIS does not pass on."""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple, TypedDict

from osgeo import gdal, ogr, osr
from qgis.core import QgsMapLayer, QgsProviderRegistry

from ...core.backends.gdal import gdal_failures
from ...core.base.errors import GridError


class UriParts(TypedDict, total=False):
    """The parts of a layer's source that we use. QGIS leaves out, or sets to NULL, those that do not apply."""

    path: str
    vsiPrefix: str
    vsiSuffix: str
    layerName: str
    layerId: int
    subset: str
    geometryType: str


class FileCrs(NamedTuple):
    """The CRS that a file states for one of its layers."""

    wkt: str
    """In WKT2, with the vertical part of a compound CRS."""
    coordinate_epoch: float | None
    """A decimal year. It is not part of `wkt`, because PROJ reads an epoch there only from version 9.2."""


def decode_uri(provider: str, source: str) -> UriParts:
    """Splits a layer's source into its path, its table and so on, as that provider reads it."""
    return QgsProviderRegistry.instance().decodeUri(provider, source)


def source_parts(layer: QgsMapLayer) -> UriParts:
    """Returns the parts of the layer's source."""
    return decode_uri(layer.providerType(), layer.source())


def path_of(layer: QgsMapLayer) -> str:
    """Returns the path of the layer's file, or "" if it is not read from a file."""
    return str(source_parts(layer).get("path") or "")


def ogr_name(parts: UriParts) -> str:
    """Returns the name by which GDAL opens the dataset, which may lie inside an archive."""
    pieces = (parts.get("vsiPrefix"), parts.get("path"), parts.get("vsiSuffix"))
    return "".join(str(piece) for piece in pieces if piece)


def ogr_layer(dataset: gdal.Dataset | None, parts: UriParts) -> ogr.Layer | None:
    """Returns the layer that the source names, else the first. It is usable only while `dataset` is referenced."""
    if dataset is None:
        return None
    if parts.get("layerName"):
        return dataset.GetLayerByName(parts["layerName"])
    return dataset.GetLayer(parts.get("layerId") or 0)


def file_crs(layer: QgsMapLayer) -> FileCrs | None:
    """Returns the CRS that a vector layer's file states, or None if it states none or OGR does not read the layer.

    QGIS 3.22 drops the vertical part of a layer's CRS, and gives a layer of geometry collections no CRS at all.
    This makes no QGIS CRS, so it is safe in any thread.
    """
    if layer.providerType() != "ogr":
        return None
    parts = source_parts(layer)
    with suppress(GridError), gdal_failures(GridError):
        dataset = gdal.OpenEx(ogr_name(parts), gdal.OF_VECTOR)
        stored_layer = ogr_layer(dataset, parts)
        if stored_layer is None:
            return None
        crs = stored_layer.GetSpatialRef()
        if crs is not None:
            return FileCrs(crs.ExportToWkt(["FORMAT=WKT2_2018"]), _coordinate_epoch(crs))
    return None


def _coordinate_epoch(crs: osr.SpatialReference) -> float | None:
    if not hasattr(crs, "GetCoordinateEpoch"):  # Before GDAL 3.4.
        return None
    epoch = crs.GetCoordinateEpoch()
    if epoch == 0:  # GDAL's value for "not stated".
        return None
    return epoch


def iso_wkb(geometry: ogr.Geometry | None) -> bytes:
    """Returns the geometry as little-endian ISO WKB, or no bytes for no geometry."""
    if geometry is None:
        return b""
    return bytes(geometry.ExportToIsoWkb(ogr.wkbNDR))
