"""Writing with OGR itself. QGIS's writer is faster, but takes Z from mixed layers and puts a null geometry at 0, 0."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from osgeo import ogr, osr
from qgis.core import QgsFeature, QgsFields, QgsWkbTypes
from qgis.PyQt.QtCore import QByteArray

from ...core.backends.gdal import not_none
from ..common import compat
from .values import as_text

_TYPES = {
    "Bool": ogr.OFTInteger,
    "Int": ogr.OFTInteger,
    "LongLong": ogr.OFTInteger64,
    "Double": ogr.OFTReal,
    "QDate": ogr.OFTDate,
    "QTime": ogr.OFTTime,
    "QDateTime": ogr.OFTDateTime,
    "QByteArray": ogr.OFTBinary,
}


class OgrWriter:
    """Has the methods of QGIS's writer that a sink uses, and takes its options. The caller catches GDAL's errors."""

    def __init__(
        self, path: Path, fields: QgsFields, kind: Any, kinds: Collection[Any], reference: Any, options: Any
    ) -> None:
        name = {"SpatiaLite": "SQLite", "MapInfo MIF": "MapInfo File"}.get(options.driverName, options.driverName)
        driver = not_none(ogr.GetDriverByName(name))
        self._dataset = not_none(driver.CreateDataSource(str(path), options.datasourceOptions))
        reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
        flat = compat.number(QgsWkbTypes.flatType(kind))
        shape = ogr.GT_SetModifier(flat, any(map(QgsWkbTypes.hasZ, kinds)), any(map(QgsWkbTypes.hasM, kinds)))
        self._layer = not_none(self._dataset.CreateLayer(options.layerName, reference, shape, options.layerOptions))
        known = (driver.GetMetadataItem("DMD_CREATIONFIELDDATATYPES") or "").split()
        self._places = [self._add_field(field, known) for field in fields]

    def _add_field(self, field: Any, known: list[str]) -> int:
        """Its place in the layer. GPX has fields of its own from the start."""
        layout = self._layer.GetLayerDefn()
        own, count = layout.GetFieldIndex(field.name()), layout.GetFieldCount()
        if own >= 0:
            return own
        kind = next((kind for name, kind in _TYPES.items() if compat.has_type(field, name)), ogr.OFTString)
        kind = kind if ogr.GetFieldTypeName(kind) in known or kind == ogr.OFTReal else ogr.OFTString
        made = ogr.FieldDefn(field.name(), kind)
        if compat.is_text(field):
            made.SetWidth(max(field.length(), 0))
        elif compat.has_type(field, "Bool") and kind == ogr.OFTInteger:
            made.SetSubType(ogr.OFSTBoolean)
        self._layer.CreateField(made)
        return count if self._layer.GetLayerDefn().GetFieldCount() > count else -1

    def addFeatures(self, features: Sequence[QgsFeature], flags: Any) -> bool:
        together = self._dataset.TestCapability(ogr.ODsCTransactions)
        if together:
            self._dataset.StartTransaction()
        written = all(map(self._add, features))
        return not (together and self._dataset.CommitTransaction()) and written

    def _add(self, feature: QgsFeature) -> bool:
        row = ogr.Feature(self._layer.GetLayerDefn())
        for place, value in zip(self._places, feature.attributes()):
            if place < 0 or compat.is_null(value):
                continue
            if isinstance(value, QByteArray) and row.GetFieldType(place) == ogr.OFTBinary:
                row.SetFieldBinaryFromHexString(place, as_text(value))
            else:
                row.SetField(place, value + 0 if isinstance(value, (int, float)) else as_text(value))
        if not feature.geometry().isEmpty():
            row.SetGeometry(ogr.CreateGeometryFromWkb(feature.geometry().asWkb().data()))
        return not self._layer.CreateFeature(row)

    def lastError(self) -> str:
        return ""

    def close(self) -> None:
        self._layer = self._dataset = None
