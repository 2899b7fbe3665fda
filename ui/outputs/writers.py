"""The two general ways of writing features to a file: through QGIS, and through OGR directly."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import NamedTuple, Protocol

from osgeo import ogr
from qgis.core import (
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsFeatureSink,
    QgsField,
    QgsFields,
    QgsVectorFileWriter,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QByteArray

from ...core.backends.gdal import not_none
from ...core.crs.crs import Crs
from ...core.crs.gdal_crs import to_gdal
from ..common import compat
from ..geodesy.qgis_crs import to_qgis
from .values import as_text

_OGR_FIELD_TYPES = {
    "Bool": ogr.OFTInteger,
    "Int": ogr.OFTInteger,
    "LongLong": ogr.OFTInteger64,
    "Double": ogr.OFTReal,
    "QDate": ogr.OFTDate,
    "QTime": ogr.OFTTime,
    "QDateTime": ogr.OFTDateTime,
    "QByteArray": ogr.OFTBinary,
}
"""By the name of Qt's type. Any other is written as text."""

_OGR_DRIVER_NAMES = {"SpatiaLite": "SQLite", "MapInfo MIF": "MapInfo File"}
"""For the formats that QGIS lists separately, while OGR has them as an option of another."""


class LayerSchema(NamedTuple):
    """What a layer is created with."""

    fields: QgsFields
    geometry_type: QgsWkbTypes.Type
    crs: Crs | None


class FeatureWriter(Protocol):
    """Writes one layer to a file. It fails with RuntimeError, as GDAL does, so use it within `gdal_failures`."""

    def write(self, features: Sequence[QgsFeature]) -> None:
        """Adds the features to the file."""

    def close(self) -> None:
        """Completes the file and lets go of it."""


class QgisWriter:
    """A FeatureWriter that uses QGIS's writer, which is the fastest."""

    def __init__(
        self,
        path: Path,
        schema: LayerSchema,
        *,
        options: QgsVectorFileWriter.SaveVectorOptions,
        context: QgsCoordinateTransformContext,
    ) -> None:
        self._writer = QgsVectorFileWriter.create(
            str(path), schema.fields, schema.geometry_type, to_qgis(schema.crs), context, options
        )
        if self._writer.hasError() != QgsVectorFileWriter.WriterError.NoError:
            message = self._writer.errorMessage()
            self.close()
            raise RuntimeError(message)

    def write(self, features: Sequence[QgsFeature]) -> None:
        """Adds the features to the file."""
        if not self._writer.addFeatures(features, QgsFeatureSink.Flag.FastInsert):
            raise RuntimeError(self._writer.lastError())

    def close(self) -> None:
        """Completes the file. QGIS's writer does so only when it is deleted."""
        self._writer = None


class OgrWriter:
    """A FeatureWriter for the cases that QGIS's writer gets wrong.

    That one drops Z from a layer of mixed geometries, puts a feature without geometry at 0, 0 in some formats, and in
    QGIS 3.22 cannot write the vertical part of a CRS.
    """

    def __init__(
        self,
        path: Path,
        schema: LayerSchema,
        *,
        options: QgsVectorFileWriter.SaveVectorOptions,
        geometry_types: Collection[QgsWkbTypes.Type],
    ) -> None:
        """The layer has Z or M if any of `geometry_types` has."""
        driver_name = _OGR_DRIVER_NAMES.get(options.driverName, options.driverName)
        driver = not_none(ogr.GetDriverByName(driver_name))
        self._dataset = not_none(driver.CreateDataSource(str(path), options.datasourceOptions))

        crs = None
        if schema.crs is not None:
            crs = to_gdal(schema.crs)
        flat_type = compat.enum_number(QgsWkbTypes.flatType(schema.geometry_type))  # QGIS and OGR number these alike.
        has_z = any(map(QgsWkbTypes.hasZ, geometry_types))
        has_m = any(map(QgsWkbTypes.hasM, geometry_types))
        layer_type = ogr.GT_SetModifier(flat_type, has_z, has_m)
        with without_ogr_exceptions():
            self._layer = not_none(self._dataset.CreateLayer(options.layerName, crs, layer_type, options.layerOptions))

        supported_types = (driver.GetMetadataItem("DMD_CREATIONFIELDDATATYPES") or "").split()
        self._column_indices = [self._add_field(field, supported_types) for field in schema.fields]

    def _add_field(self, field: QgsField, supported_types: Collection[str]) -> int | None:
        """Returns the index of the field's column, or None if the format made none for it."""
        existing_index = self._layer.GetLayerDefn().GetFieldIndex(field.name())
        if existing_index >= 0:  # GPX has fields of its own from the start.
            return existing_index
        ogr_type = _ogr_field_type(field, supported_types)
        definition = ogr.FieldDefn(field.name(), ogr_type)
        if compat.is_text(field):
            definition.SetWidth(max(field.length(), 0))
        elif compat.has_type(field, "Bool") and ogr_type == ogr.OFTInteger:
            definition.SetSubType(ogr.OFSTBoolean)
        new_index = self._layer.GetLayerDefn().GetFieldCount()
        self._layer.CreateField(definition)
        if self._layer.GetLayerDefn().GetFieldCount() > new_index:
            return new_index
        return None

    def write(self, features: Sequence[QgsFeature]) -> None:
        """Adds the features to the file, in one transaction if the format has them."""
        has_transactions = self._dataset.TestCapability(ogr.ODsCTransactions)
        if has_transactions:
            self._dataset.StartTransaction()
        try:
            for feature in features:
                check_ogr_status(self._layer.CreateFeature(self._as_ogr_feature(feature)))
        finally:
            if has_transactions:
                check_ogr_status(self._dataset.CommitTransaction())

    def _as_ogr_feature(self, feature: QgsFeature) -> ogr.Feature:
        row = ogr.Feature(self._layer.GetLayerDefn())
        for index, value in zip(self._column_indices, feature.attributes()):
            if index is None or compat.is_null(value):
                continue
            if isinstance(value, bool):
                row.SetField(index, int(value))
            elif isinstance(value, (int, float)):
                row.SetField(index, value)
            elif isinstance(value, QByteArray) and row.GetFieldType(index) == ogr.OFTBinary:
                row.SetFieldBinaryFromHexString(index, as_text(value))
            else:
                row.SetField(index, as_text(value))
        if not feature.geometry().isEmpty():
            row.SetGeometry(ogr_geometry_of(feature))
        return row

    def close(self) -> None:
        """Completes the file. GDAL does so when the last reference to it goes."""
        self._layer = None
        self._dataset = None


def _ogr_field_type(field: QgsField, supported_types: Collection[str]) -> int:
    """Returns OGR's type for the field, or text if the driver does not list that type. Every driver takes reals."""
    for qt_type, ogr_type in _OGR_FIELD_TYPES.items():
        is_supported = ogr_type == ogr.OFTReal or ogr.GetFieldTypeName(ogr_type) in supported_types
        if is_supported and compat.has_type(field, qt_type):
            return ogr_type
    return ogr.OFTString


def ogr_geometry_of(feature: QgsFeature) -> ogr.Geometry:
    """Returns a copy of the feature's geometry for OGR."""
    return ogr.CreateGeometryFromWkb(feature.geometry().asWkb().data())


def without_ogr_exceptions() -> AbstractContextManager[object]:
    """Leaves it to `gdal_failures` to judge the errors of a call that stores a CRS.

    GDAL 3.10 reports an error for a CRS that WKT1 cannot express, and then stores it as WKT2. The `ogr` module has a
    switch of its own for exceptions, and would raise that error.
    """
    if hasattr(ogr, "ExceptionMgr"):  # From GDAL 3.7.
        return ogr.ExceptionMgr(useExceptions=False)
    return nullcontext()


def check_ogr_status(status: int) -> None:
    """Raises RuntimeError if an OGR call failed. It has no text, since `gdal_failures` has collected GDAL's own."""
    if status != ogr.OGRERR_NONE:
        raise RuntimeError("")
