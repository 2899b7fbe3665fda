"""Output to a table on a database server, and appending to any layer that exists."""

from __future__ import annotations

import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from qgis.core import (
    QgsDataSourceUri,
    QgsFeature,
    QgsFeatureSink,
    QgsFeatureStore,
    QgsRemappingProxyFeatureSink,
    QgsRemappingSinkDefinition,
    QgsVectorLayer,
    QgsVectorLayerExporter,
)

from ...core.base.errors import OutputError
from ..common.datasets import write_failure
from ..common.words import tr
from ..geodesy.crs import same_positions
from .contents import Contents, free_name, renamed
from .locations import REFUSALS, Place, connect
from .sink import Sink


def _layer(uri: str, provider: str) -> QgsVectorLayer:
    return QgsVectorLayer(uri, "output", provider, QgsVectorLayer.LayerOptions(False))


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


class TableSink(Sink):
    """QGIS's own sink for a database buffers its rows, and discards the error when they are refused."""

    def __init__(self, place: Place, table: str, contents: Contents) -> None:
        super().__init__(place.label)
        self._place, self._table = place, table
        self._geometry = QgsDataSourceUri(place.uri).geometryColumn() or free_name("geom", contents.fields.names())
        self.schema = QgsDataSourceUri(place.uri).schema()
        uri, kind = self.uri(table), contents.exact_kind
        fields, changes = renamed(contents.widened(), [self._geometry])
        self.note_names(changes)
        self._names = fields.names()
        self._exporter = QgsVectorLayerExporter(uri, place.provider, fields, kind, contents.crs, True)
        self._problem = self._exporter.errorMessage()

    def uri(self, table: str, geometry: bool = True) -> str:
        uri = QgsDataSourceUri(self._place.uri)
        uri.setDataSource(self.schema, table, self._geometry * geometry, "", uri.keyColumn())
        uri.setUseEstimatedMetadata(False)
        return uri.uri(False)

    def failure(self, message: str) -> OutputError:
        message = message.replace(self._table, self._place.table)
        return write_failure(self.label, message, tr("The database refused it. Check the connection and the schema."))

    def ready(self) -> None:
        if self._problem:
            raise self.failure(self._problem)

    def _write(self, features: Sequence[QgsFeature]) -> None:
        if not (self._exporter.addFeatures(features, QgsFeatureSink.Flag.FastInsert) and self._exporter.flushBuffer()):
            raise self.failure(self._exporter.errorMessage().rpartition("Provider errors was:")[2])

    def close(self) -> None:
        self._exporter = None

    def _check(self) -> None:
        self.close()
        typed = self.values.sent_as_text if self.values and self._place.provider == "postgres" else {}
        for place, kind in typed.items():
            table, column = (
                ".".join(map(_quoted, filter(None, (self.schema, self._table)))),
                _quoted(self._names[place]),
            )
            value = f"decode({column}, 'hex')" if kind == "bytea" else f"{column}::jsonb"
            try:
                connect(self._place).executeSql(f"ALTER TABLE {table} ALTER {column} TYPE {kind} USING {value}")
            except REFUSALS as error:
                raise self.failure(str(error)) from error
        self.expect(_layer(self.uri(self._table, geometry=False), self._place.provider).featureCount())


@contextmanager
def table_sink(place: Place, contents: Contents, context: Any) -> Iterator[Sink]:
    """An older table stays until the new one, written under another name, is known to be whole."""
    connection, schema, older = connect(place), QgsDataSourceUri(place.uri).schema(), False
    try:
        if place.provider == "postgres" and not schema:
            schema = connection.executeSql("SELECT current_schema()")[0][0]
        older = connection is not None and connection.tableExists(schema, place.table)
    except REFUSALS as error:
        raise write_failure(place.label, str(error), tr("The database cannot be reached.")) from error
    table = f"{place.table[:40]}_{secrets.token_hex(3)}" if older else place.table
    sink = TableSink(place, table, contents)
    try:
        sink.ready()
        yield sink
        sink.finish()
        if older:
            connection.dropVectorTable(schema, place.table)
    except BaseException as error:
        sink.close()
        with suppress(*REFUSALS):
            if connection is not None:
                connection.dropVectorTable(schema, table)
        if isinstance(error, REFUSALS):
            raise sink.failure(str(error)) from error
        raise
    try:
        if older:
            connection.renameVectorTable(schema, table, place.table)
    except REFUSALS as error:
        text = tr("The result is in the table '{}', which could not be renamed to '{}'. Rename it by hand.")
        raise OutputError(text.format(table, place.table)) from error
    layer = _layer(sink.uri(place.table), place.provider)
    sink.destination = layer.id()
    context.temporaryLayerStore().addMapLayer(layer)


class AppendSink(Sink):
    """Rows cannot be staged in a layer that exists, so they wait in memory."""

    def __init__(self, place: Place, contents: Contents, mapping: Any, context: Any) -> None:
        super().__init__(place.label)
        self.layer = _layer(place.uri if place.provider != "ogr" else place.label, place.provider)
        if not self.layer.isValid():
            raise OutputError(tr("Cannot open '{}' to add to it. Check the name.").format(self.label))
        if not self.layer.isSpatial():
            raise OutputError(tr("'{}' has no geometry, so it cannot hold the result.").format(self.label))
        mapping, crs = QgsRemappingSinkDefinition(mapping), self.layer.crs()
        if crs.isValid() and not same_positions(crs, contents.crs):
            text = tr("'{}' is in {}, and the result is in {}.")
            text = text.format(self.label, crs.userFriendlyIdentifier(), contents.crs.userFriendlyIdentifier())
            if not mapping.sourceCrs().isValid():
                raise OutputError(f"{text} {tr('Choose a target CRS and a layer that match.')}")
            self.warnings.append(f"{text} {tr('QGIS reprojected it in its own way.')}")
        mapping.setDestinationWkbType(self.layer.wkbType())
        mapping.setDestinationCrs(crs)
        mapping.setDestinationFields(self.layer.fields())
        self._waiting = QgsFeatureStore()
        self._proxy = QgsRemappingProxyFeatureSink(mapping, self._waiting)
        self._proxy.setExpressionContext(context.expressionContext())
        self._proxy.setTransformContext(context.transformContext())
        self._fields = contents.fields

    def _write(self, features: Sequence[QgsFeature]) -> None:
        for feature in features:
            feature.setFields(self._fields, False)
        if not self._proxy.addFeatures(features):
            raise self.failure(self._proxy.lastError())

    def _check(self) -> None:
        self.expect(min(self._waiting.count(), self.count))

    def commit(self) -> None:
        provider, before = self.layer.dataProvider(), set(self.layer.allFeatureIds())
        accepted = provider.addFeatures(self._waiting.features())[0]
        added = set(self.layer.allFeatureIds()) - before
        if not accepted or len(added) < self._waiting.count():
            message = " ".join(provider.errors()[:1])
            if added and not provider.deleteFeatures(list(added)):
                message = f"{tr('{} feature(s) were added and remain.').format(len(added))} {message}"
            raise write_failure(self.label, message, tr("The layer refused the features."))


@contextmanager
def append_sink(place: Place, contents: Contents, mapping: Any, context: Any) -> Iterator[Sink]:
    sink = AppendSink(place, contents, mapping, context)
    yield sink
    sink.finish()
    sink.commit()
    sink.destination = sink.layer.id()
    context.temporaryLayerStore().addMapLayer(sink.layer)
