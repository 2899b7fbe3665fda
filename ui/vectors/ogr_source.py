"""Opening a QGIS layer's file with GDAL, to learn what QGIS does not pass on."""

from __future__ import annotations

from contextlib import suppress
from pathlib import PurePath
from typing import TypedDict

from osgeo import gdal, ogr
from qgis.core import QgsDataSourceUri, QgsMapLayer, QgsProviderRegistry

from ...core.backends.gdal import gdal_failures, not_none
from ...core.base.errors import GridError
from ...core.base.paths import same_file
from ...core.crs.crs import Crs
from ...core.crs.gdal_crs import from_gdal
from ...core.crs.stored import completed

_OGR_READABLE_PROVIDERS = ("ogr", "spatialite")

_MAX_PRJ_BYTES = 100_000
"""A real .prj file has a few thousand at most."""


class UriParts(TypedDict, total=False):
    """The parts of a layer's source that we use. QGIS leaves out, or sets to NULL, those that do not apply."""

    path: str
    vsiPrefix: str
    vsiSuffix: str
    layerName: str
    layerId: int
    subset: str
    geometryType: str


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


def file_crs(layer: QgsMapLayer) -> Crs | None:
    """Returns the CRS that a layer's file states, or None if it states none or GDAL does not read the layer.

    It has the heights and the epoch that QGIS may have dropped. No QGIS CRS is made, so this is safe in any thread.
    """
    with suppress(GridError), gdal_failures(GridError):
        if layer.providerType() == "gdal":
            raster = not_none(gdal.Open(layer.source().partition("|")[0]))
            return from_gdal(raster.GetSpatialRef())
        if layer.providerType() in _OGR_READABLE_PROVIDERS:
            parts = source_parts(layer)
            dataset = not_none(gdal.OpenEx(ogr_name(parts), gdal.OF_VECTOR))
            return crs_of_ogr_layer(dataset, not_none(ogr_layer(dataset, parts)))
    return None


def crs_of_ogr_layer(dataset: gdal.Dataset, layer: ogr.Layer) -> Crs | None:
    """Returns the whole CRS that a layer of the dataset states, or None if it states none.

    GDAL 3.10 writes the heights of a geographic CRS to a shapefile's .prj, but drops them when it reads that file.
    """
    crs = from_gdal(layer.GetSpatialRef())
    if crs is None or crs.height_axis is not None or dataset.GetDriver().ShortName != "ESRI Shapefile":
        return crs
    prj_text = _prj_text(dataset, layer.GetName())
    if "VERTCS" not in prj_text:
        return crs
    return completed(crs, Crs.find(prj_text))


def _prj_text(dataset: gdal.Dataset, layer_name: str) -> str:
    """Returns the text of a shapefile's .prj, or "" if it has none. The dataset may be a folder or an archive."""
    for name in dataset.GetFileList() or ():
        path = PurePath(name)
        if path.stem != layer_name or path.suffix.lower() != ".prj":
            continue
        stream = gdal.VSIFOpenL(name, "rb")
        if stream is None:
            return ""
        try:
            content = gdal.VSIFReadL(1, _MAX_PRJ_BYTES, stream) or b""
        finally:
            gdal.VSIFCloseL(stream)
        return content.decode("utf-8-sig", errors="replace")
    return ""


def file_metadata(layer: QgsMapLayer) -> dict[str, str]:
    """Returns the items of metadata that a vector layer has in a GeoPackage. No other format is opened."""
    if layer.providerType() == "ogr":
        parts = source_parts(layer)
        with suppress(GridError), gdal_failures(GridError):
            dataset = gdal.OpenEx(ogr_name(parts), gdal.OF_VECTOR, allowed_drivers=["GPKG"])
            return dict(not_none(ogr_layer(dataset, parts)).GetMetadata())
    return {}


def show_same_data(layer: QgsMapLayer, other: QgsMapLayer) -> bool:
    """Returns whether two layers are read from the same raster or table, however their sources are spelt."""
    if layer is other:
        return True
    if layer.type() != other.type() or "memory" in (layer.providerType(), other.providerType()):
        return False
    path = path_of(layer)
    other_path = path_of(other)
    if not (path and other_path):
        table = _server_table(layer)
        return table is not None and table == _server_table(other)
    if not same_file(path, other_path):
        return False
    table_name = _table_name(layer)
    other_table_name = _table_name(other)
    # The only raster of a GeoPackage may be opened with the name of its table or without.
    return not table_name or not other_table_name or table_name == other_table_name


def _server_table(layer: QgsMapLayer) -> tuple[str, str] | None:
    """Returns the connection and the table's full name, or None if the layer is not a table of a database."""
    uri = QgsDataSourceUri(layer.source())
    if not uri.table():
        return None
    return uri.connectionInfo(False), uri.quotedTablename()


def _table_name(layer: QgsMapLayer) -> str:
    """Returns the name of the layer within its file. A vector source that names none stands for the first."""
    parts = source_parts(layer)
    if layer.providerType() == "ogr":
        with suppress(GridError), gdal_failures(GridError):
            dataset = gdal.OpenEx(ogr_name(parts), gdal.OF_VECTOR)
            return not_none(ogr_layer(dataset, parts)).GetName()
    return str(parts.get("layerName") or "")


def iso_wkb(geometry: ogr.Geometry | None) -> bytes:
    """Returns the geometry as little-endian ISO WKB, or no bytes for no geometry."""
    if geometry is None:
        return b""
    return bytes(geometry.ExportToIsoWkb(ogr.wkbNDR))
