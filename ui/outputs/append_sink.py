"""Output that is appended to an existing layer, in a file or on a server."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from qgis.core import (
    QgsFeature,
    QgsFeatureStore,
    QgsProcessingContext,
    QgsRemappingProxyFeatureSink,
    QgsRemappingSinkDefinition,
    QgsVectorLayer,
)

from ...core.backends.datasets import write_failure
from ...core.base.errors import OutputError
from ...core.base.notices import Notice
from ...core.crs.crs import Crs
from ...core.crs.projection import same_positions
from ..common.words import tr
from ..geodesy.layer_crs import converted_heights, crs_of_layer
from .contents import Contents
from .crs_storage import crs_warnings
from .locations import DatasetLocation
from .sink import Sink
from .table_sink import open_without_style


class AppendSink(Sink):
    """Adds to an existing layer. Features cannot be staged there, so they wait in memory until `commit`."""

    def __init__(
        self,
        location: DatasetLocation,
        contents: Contents,
        *,
        remapping: QgsRemappingSinkDefinition,
        context: QgsProcessingContext,
    ) -> None:
        super().__init__(location.label)
        self.layer = _open_existing(location)
        self._fields = contents.fields
        layer_crs = crs_of_layer(self.layer)
        expected_positions: Crs | None = contents.crs
        if layer_crs is not None:
            self._check_positions(layer_crs, contents.crs, can_reproject=remapping.sourceCrs().isValid())
            expected_positions = None
        self.warnings += crs_warnings(
            self.label,
            contents,
            layer_crs,
            expected_positions=expected_positions,
            describes_field=converted_heights(self.layer) == contents.converted_heights,
        )

        remapping = QgsRemappingSinkDefinition(remapping)
        remapping.setDestinationWkbType(self.layer.wkbType())
        remapping.setDestinationCrs(self.layer.crs())
        remapping.setDestinationFields(self.layer.fields())
        self._waiting = QgsFeatureStore()
        self._remapper = QgsRemappingProxyFeatureSink(remapping, self._waiting)
        self._remapper.setExpressionContext(context.expressionContext())
        self._remapper.setTransformContext(context.transformContext())

    def _check_positions(self, layer_crs: Crs, result_crs: Crs, *, can_reproject: bool) -> None:
        if same_positions(layer_crs, result_crs):
            return
        mismatch = tr("'{}' is in {}, and the result is in {}.").format(self.label, layer_crs, result_crs)
        if not can_reproject:
            remedy = tr("Choose a target CRS and a layer that match.")
            raise OutputError(f"{mismatch} {remedy}", code="append-crs-mismatch")
        consequence = tr("QGIS reprojected the result with a transformation of its own choice.")
        self.warnings.append(Notice("reprojected-by-qgis", f"{mismatch} {consequence}"))

    def _write(self, features: Sequence[QgsFeature]) -> None:
        for feature in features:
            feature.setFields(self._fields, initAttributes=False)  # The remapping refers to fields by name.
        if not self._remapper.addFeatures(features):
            raise self.failure(self._remapper.lastError())

    def _verify(self) -> None:
        # There may be more, since the remapping splits a multiple geometry for a layer of single ones.
        self.check_count(min(self._waiting.count(), self.count))

    def commit(self) -> None:
        """Adds the waiting features to the layer. If it refuses any, the others are taken out again."""
        provider = self.layer.dataProvider()
        older_ids = set(self.layer.allFeatureIds())
        accepted, _ = provider.addFeatures(self._waiting.features())
        added_ids = set(self.layer.allFeatureIds()) - older_ids
        if accepted and len(added_ids) >= self._waiting.count():
            return
        message = ""
        if provider.errors():
            message = provider.errors()[0]
        if added_ids and not provider.deleteFeatures(list(added_ids)):
            remainder = tr("{} feature(s) were added and remain.").format(len(added_ids))
            message = f"{remainder} {message}"
        raise write_failure(self.label, message, tr("The layer refused the features."))


def _open_existing(location: DatasetLocation) -> QgsVectorLayer:
    uri = location.uri
    if location.provider == "ogr":
        uri = location.label
    layer = open_without_style(uri, location.provider)
    if not layer.isValid():
        message = tr("Cannot open '{}' to add to it. Check the name.")
        raise OutputError(message.format(location.label), code="append-layer-missing")
    if not layer.isSpatial():
        message = tr("'{}' has no geometry, so it cannot hold the result.")
        raise OutputError(message.format(location.label), code="geometries-lost")
    return layer


@contextmanager
def append_sink(
    location: DatasetLocation,
    contents: Contents,
    *,
    remapping: QgsRemappingSinkDefinition,
    context: QgsProcessingContext,
) -> Iterator[Sink]:
    """Gives a sink whose features are added to the existing layer when the block ends without an error."""
    sink = AppendSink(location, contents, remapping=remapping, context=context)
    yield sink
    sink.finish()
    sink.commit()
    sink.destination = sink.layer.id()
    context.temporaryLayerStore().addMapLayer(sink.layer)
