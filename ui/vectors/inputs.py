"""The features that a run reads, with what QGIS drops from them put back."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

from osgeo import gdal, ogr
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsProcessingFeatureSource,
    QgsRectangle,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ...core.backends.gdal import gdal_failures
from ...core.base.errors import GridError
from ..common import compat
from .ogr_source import UriParts, iso_wkb, ogr_layer, ogr_name, source_parts
from .scope import Scope

_DRIVERS_WITH_KEYS = ("GPKG", "SQLite")
"""Their primary key is certain to hold distinct integers."""


class VectorInput:
    """A source of features, and the layer behind it if there is one."""

    def __init__(
        self,
        source: QgsProcessingFeatureSource | QgsVectorLayer,
        layer: QgsVectorLayer | None,
        scope: Scope | None = None,
    ) -> None:
        self._qgis_source = source
        self.source = source
        """What to ask for the fields, the CRS and the extent. It differs from QGIS's for a layer of collections."""
        self.layer = layer
        self.scope = scope or Scope()
        self.uri_parts: UriParts = {}
        """Empty unless OGR reads the layer."""
        self.driver = ""
        """The name of the OGR driver that reads the layer, if one does."""
        self._declares_geometry_type = True
        self._stored_wkbs: dict[int, bytes] = {}
        """By feature id: the geometries that QGIS would not read as they are stored."""
        if layer is None:
            return
        if layer.providerType() == "ogr":
            self._inspect_file(layer)
        if holds_collections(layer) and not layer.isSpatial():
            self.source = _CollectionSource(source, _collection_crs(layer), self._measure_extent())

    def _inspect_file(self, layer: QgsVectorLayer) -> None:
        self.uri_parts = source_parts(layer)
        with suppress(GridError), gdal_failures(GridError):
            dataset = gdal.OpenEx(ogr_name(self.uri_parts), gdal.OF_VECTOR)
            stored_layer = ogr_layer(dataset, self.uri_parts)
            if stored_layer is None:
                return
            self.driver = dataset.GetDriver().ShortName
            # In a GPX layer, some waypoints may have a height and others none.
            has_one_type = ogr.GT_Flatten(stored_layer.GetGeomType()) != ogr.wkbUnknown
            self._declares_geometry_type = has_one_type and self.driver != "GPX"
            is_filtered_by_type = bool(self.uri_parts.get("geometryType"))
            if holds_collections(layer) or not (self._declares_geometry_type or is_filtered_by_type):
                self._stored_wkbs = _misread_geometries(stored_layer, layer)

    def _measure_extent(self) -> QgsRectangle:
        extent = QgsRectangle()
        extent.setMinimal()
        for feature in self._geometry_features():
            if not feature.geometry().isEmpty():
                extent.combineExtentWith(feature.geometry().boundingBox())
        return extent

    def features(self) -> Iterable[QgsFeature]:
        """Returns the features whole. The result is QGIS's own iterator unless a geometry has to be put back."""
        return self._with_stored_geometries(self._request(QgsFeatureRequest()))

    def _geometry_features(self) -> Iterable[QgsFeature]:
        """Returns the features without their attributes."""
        request = QgsFeatureRequest()
        request.setSubsetOfAttributes([], self.source.fields())
        return self._with_stored_geometries(self._request(request))

    def _attribute_features(self, field_names: Sequence[str]) -> Iterable[QgsFeature]:
        """Returns the features with only those attributes, and without geometry."""
        request = QgsFeatureRequest()
        request.setSubsetOfAttributes(list(field_names), self.source.fields())
        request.setFlags(request.flags() | QgsFeatureRequest.Flag.NoGeometry)
        return self._request(request)

    def _request(self, request: QgsFeatureRequest) -> Iterable[QgsFeature]:
        if isinstance(self._qgis_source, QgsVectorLayer):
            return self._qgis_source.getFeatures(request)
        return self._qgis_source.getFeatures(request, QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks)

    def _with_stored_geometries(self, features: Iterable[QgsFeature]) -> Iterable[QgsFeature]:
        if not self._stored_wkbs:
            return features
        return map(self._with_stored_geometry, features)

    def _with_stored_geometry(self, feature: QgsFeature) -> QgsFeature:
        if feature.id() in self._stored_wkbs:
            geometry = QgsGeometry()
            geometry.fromWkb(self._stored_wkbs[feature.id()])
            feature.setGeometry(geometry)
        return feature

    @property
    def geometry_types(self) -> set[QgsWkbTypes.Type]:
        """The layer's declared type of geometry, or the types that its features have if it declares none.

        For a drawing or a GPX file, QGIS reports the type of the first feature as if it were declared.
        """
        reported_type = self.source.wkbType()
        if self._declares_geometry_type and reported_type != QgsWkbTypes.Type.Unknown:
            return {reported_type}
        return self.scanned_geometry_types

    @cached_property
    def scanned_geometry_types(self) -> set[QgsWkbTypes.Type]:
        """The types of geometry that the features really have. This reads the whole layer."""
        types = {feature.geometry().wkbType() for feature in self._geometry_features() if feature.hasGeometry()}
        if not types:
            return {self.source.wkbType()}
        return types

    @property
    def has_unsaved_edits(self) -> bool:
        """Whether the layer is being edited and has changes."""
        return self.layer is not None and self.layer.isModified()

    def longest_texts(self, field_names: Sequence[str]) -> dict[str, int]:
        """Returns the length of the longest text in each of the fields, in bytes of UTF-8."""
        if not field_names:
            return {}
        lengths = dict.fromkeys(field_names, 0)
        for feature in self._attribute_features(field_names):
            for name in field_names:
                value = feature[name]
                if isinstance(value, str):
                    lengths[name] = max(lengths[name], len(value.encode(errors="replace")))
        return lengths

    def can_be_key(self, field_name: str) -> bool:
        """Returns whether the field holds distinct integers throughout, none of them negative."""
        fields = self.source.fields()
        index = fields.indexOf(field_name)
        if index < 0 or not compat.is_integer(fields.at(index)):
            return False
        if self._is_stored_key(index):
            return True
        values = [feature[field_name] for feature in self._attribute_features([field_name])]
        if not all(isinstance(value, int) and value >= 0 for value in values):
            return False
        return len(set(values)) == len(values)

    def _is_stored_key(self, field_index: int) -> bool:
        if self.layer is None or self.driver not in _DRIVERS_WITH_KEYS:
            return False
        # A filter may be a whole query, which can repeat rows.
        if self.uri_parts.get("subset") or self.has_unsaved_edits:
            return False
        return self.layer.primaryKeyAttributes() == [field_index]


class _CollectionSource:
    """A source of geometry collections, with the CRS and the extent that QGIS does not report for it.

    QGIS counts a layer as spatial only if it holds points, lines or polygons. It treats any other as a plain table:
    the layer never takes over its provider's CRS, and its extent is empty. The layer itself is not corrected,
    because it may belong to the user's project and to another thread.
    """

    def __init__(
        self, source: QgsProcessingFeatureSource, crs: QgsCoordinateReferenceSystem, extent: QgsRectangle
    ) -> None:
        self._source = source
        self._crs = crs
        self._extent = extent

    def sourceCrs(self) -> QgsCoordinateReferenceSystem:
        return QgsCoordinateReferenceSystem(self._crs)

    def sourceExtent(self) -> QgsRectangle:
        return QgsRectangle(self._extent)

    def __getattr__(self, name: str) -> Any:
        """Everything else is the source's own."""
        return getattr(self._source, name)


def holds_collections(layer: QgsVectorLayer) -> bool:
    """Returns whether the layer is declared as one of geometry collections."""
    return QgsWkbTypes.flatType(layer.wkbType()) == QgsWkbTypes.Type.GeometryCollection


def _collection_crs(layer: QgsVectorLayer) -> QgsCoordinateReferenceSystem:
    """Returns the CRS that the user has assigned, else the one that the data states.

    The provider may make that CRS now, so a worker thread must be inside `crs_outliving_thread`.
    """
    if layer.crs().isValid():
        return layer.crs()
    return layer.dataProvider().crs()


def _misread_geometries(stored_layer: ogr.Layer, layer: QgsVectorLayer) -> dict[int, bytes]:
    """Returns, by feature id, the WKB of the geometries that QGIS would alter on reading. Edited ones are left out.

    Of a collection, such as a block in a drawing, QGIS keeps only the parts of the type that it took the layer for.
    If it took the layer for one of collections, it makes every single geometry a multiple one, and version 3.22
    reads a collection with Z as no geometry.
    """
    edited_ids = set()
    if layer.editBuffer() is not None:
        edited_ids = set(layer.editBuffer().changedGeometries())
    all_are_misread = holds_collections(layer)
    wkbs = {}
    for feature in stored_layer:
        geometry = feature.GetGeometryRef()
        if geometry is None or feature.GetFID() in edited_ids:
            continue
        if all_are_misread or ogr.GT_Flatten(geometry.GetGeometryType()) == ogr.wkbGeometryCollection:
            wkbs[feature.GetFID()] = iso_wkb(geometry)
    return wkbs
