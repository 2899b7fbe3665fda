"""The features that a run reads."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

from osgeo import gdal, ogr
from qgis.core import (
    QgsFeatureRequest,
    QgsGeometry,
    QgsProcessingFeatureSource,
    QgsProviderRegistry,
    QgsWkbTypes,
)

from ...core.backends.gdal import gdal_failures
from ...core.base.errors import GridError
from ..common import compat
from .scope import Scope

UNKNOWN = QgsWkbTypes.Type.Unknown


def ogr_name(parts: dict[str, Any]) -> str:
    """GDAL's name for the dataset of a decoded URI."""
    return "".join(str(parts.get(part) or "") for part in ("vsiPrefix", "path", "vsiSuffix"))


def ogr_layer(dataset: Any, parts: dict[str, Any]) -> Any:
    name = parts.get("layerName")
    return dataset.GetLayerByName(name) if name else dataset.GetLayer(parts.get("layerId") or 0)


class Input:
    """A feature source, and its layer if it has one."""

    def __init__(self, source: Any, layer: Any, scope: Scope | None = None) -> None:
        self.source, self.layer = source, layer
        self.scope = scope or Scope()
        self.parts: dict[str, Any] = {}
        """Of the layer's URI, if OGR reads it."""
        self.driver, self._declared = "", True
        self._collections: dict[int, bytes] = {}
        """By id. Of a collection, such as a block, QGIS keeps only the parts of the type that it took the layer for."""
        self.stored_crs: Any = None
        """As GDAL reads it, with the vertical part that QGIS may have dropped."""
        if layer is not None and layer.providerType() == "ogr":
            self.parts = QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
            with suppress(GridError), gdal_failures(GridError):
                dataset = gdal.OpenEx(ogr_name(self.parts), gdal.OF_VECTOR)
                found = ogr_layer(dataset, self.parts) if dataset else None
                if found is not None:
                    self.driver, stored = dataset.GetDriver().ShortName, found.GetSpatialRef()
                    self.stored_crs = stored and stored.Clone()
                    self._declared = ogr.GT_Flatten(found.GetGeomType()) != ogr.wkbUnknown and self.driver != "GPX"
                    if not (self._declared or self.parts.get("geometryType")):
                        self._collections = _collections(found, layer)

    def features(self, names: Sequence[str] | None = None) -> Iterable[Any]:
        """Whole; or with the named attributes alone; or, for no names, with geometry alone."""
        request = QgsFeatureRequest()
        if names is not None:
            request.setSubsetOfAttributes(list(names), self.source.fields())
        if names:
            request.setFlags(request.flags() | QgsFeatureRequest.Flag.NoGeometry)
        found = self.source.getFeatures(request, QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks)
        return map(self._restored, found) if self._collections and not names else found

    def _restored(self, feature: Any) -> Any:
        if feature.id() in self._collections:
            geometry = QgsGeometry()
            geometry.fromWkb(self._collections[feature.id()])
            feature.setGeometry(geometry)
        return feature

    @property
    def kinds(self) -> set[Any]:
        """The types of geometry. For a drawing or a GPX file, QGIS reports that of the first feature."""
        return {self.source.wkbType()} if self._declared and self.source.wkbType() != UNKNOWN else self.kinds_found

    @cached_property
    def kinds_found(self) -> set[Any]:
        found = {feature.geometry().wkbType() for feature in self.features(()) if feature.hasGeometry()}
        return found or {self.source.wkbType()}

    def longest(self, names: Sequence[str]) -> dict[str, int]:
        """The bytes in the longest text of each field."""
        lengths = dict.fromkeys(names, 0)
        for feature in self.features(names) if names else ():
            for name in names:
                if isinstance(feature[name], str):
                    lengths[name] = max(lengths[name], len(feature[name].encode(errors="replace")))
        return lengths

    def can_be_key(self, name: str) -> bool:
        """Whether a field holds distinct whole numbers throughout."""
        index, layer = self.source.fields().indexOf(name), self.layer
        if index < 0 or not compat.is_integer(self.source.fields().at(index)):
            return False
        stored = self.driver in ("GPKG", "SQLite") and not (self.parts.get("subset") or layer.isModified())
        if stored and layer.primaryKeyAttributes() == [index]:
            return True
        values = [feature[name] for feature in self.features([name])]
        return all(isinstance(value, int) and value >= 0 for value in values) and len(set(values)) == len(values)


def _collections(stored: Any, layer: Any) -> dict[int, bytes]:
    edited = layer.editBuffer().changedGeometries() if layer.editBuffer() is not None else ()
    return {
        feature.GetFID(): bytes(shape.ExportToIsoWkb(ogr.wkbNDR))
        for feature in stored
        if (shape := feature.GetGeometryRef()) is not None
        and ogr.GT_Flatten(shape.GetGeometryType()) == ogr.wkbGeometryCollection
        and feature.GetFID() not in edited
    }
