"""Output to a new table on a database server."""

from __future__ import annotations

import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from qgis.core import (
    QgsAbstractDatabaseProviderConnection,
    QgsDataSourceUri,
    QgsFeature,
    QgsFeatureSink,
    QgsProcessingContext,
    QgsVectorLayer,
    QgsVectorLayerExporter,
)

from ...core.backends.datasets import write_failure
from ...core.base.errors import OutputError
from ..common.words import tr
from ..geodesy.qgis_crs import to_qgis
from ..vectors.fields import free_name, with_distinct_names
from .contents import Contents
from .crs_storage import crs_warnings, storable_crs
from .drivers import CrsCapacity
from .locations import DATABASE_ERRORS, DatasetLocation, connect
from .sink import Sink

_TEMPORARY_STEM_LENGTH = 40
"""This leaves room for a random suffix within the 63 bytes that PostgreSQL allows for a name."""
_RANDOM_SUFFIX_BYTES = 3

_CASTS_FROM_TEXT = {"bytea": "decode({column}, 'hex')", "jsonb": "{column}::jsonb"}
"""By PostgreSQL type: the SQL that restores a value that was sent as text."""


def open_without_style(uri: str, provider: str) -> QgsVectorLayer:
    """Opens an output as a layer, without looking for its default style."""
    return QgsVectorLayer(uri, "output", provider, QgsVectorLayer.LayerOptions(loadDefaultStyle=False))


class TableSink(Sink):
    """Writes a new table. QGIS's own sink buffers its rows, and discards the error when the database refuses them."""

    def __init__(self, location: DatasetLocation, table: str, contents: Contents) -> None:
        """Creates `table`, which may be a temporary name for the table that `location` names."""
        super().__init__(location.label)
        self._location = location
        self._table = table
        self._geometry_column = location.geometry_column or free_name("geom", contents.fields.names())
        fields, renamings = with_distinct_names(contents.widened_fields(), [self._geometry_column])
        self.note_renamed_fields(renamings)
        self._field_names = fields.names()
        crs = storable_crs(contents.crs, CrsCapacity.ONE_CODE)
        qgis_crs = to_qgis(crs)
        stored_crs = None  # A table has the number of a CRS, or 0, and no epoch.
        if qgis_crs.postgisSrid():
            stored_crs = crs.at_epoch(None)
        self.warnings += crs_warnings(self.label, contents, stored_crs, expected_positions=crs)
        self._exporter = QgsVectorLayerExporter(
            self.uri_of(table),
            location.provider,
            fields,
            contents.lossless_geometry_type,
            qgis_crs,
            overwrite=True,
        )

    def uri_of(self, table: str, *, with_geometry: bool = True) -> str:
        """Returns the URI of a table in the output's database and schema."""
        geometry_column = ""
        if with_geometry:
            geometry_column = self._geometry_column
        uri = QgsDataSourceUri(self._location.uri)
        uri.setDataSource(self._location.schema, table, geometry_column, aKeyColumn=uri.keyColumn())
        uri.setUseEstimatedMetadata(False)
        return uri.uri(expandAuthConfig=False)

    def failure(self, message: str) -> OutputError:
        """Returns the error to raise for the database's complaint, with the table under the user's name for it."""
        message = message.replace(self._table, self._location.table)
        return write_failure(self.label, message, tr("The database refused it. Check the connection and the schema."))

    def check_created(self) -> None:
        """Raises OutputError if the table could not be created. Call it before any feature is added."""
        if self._exporter.errorMessage():
            raise self.failure(self._exporter.errorMessage())

    def close(self) -> None:
        """Lets go of the table. QGIS's exporter does so only when it is deleted."""
        self._exporter = None

    def _write(self, features: Sequence[QgsFeature]) -> None:
        if self._exporter.addFeatures(features, QgsFeatureSink.Flag.FastInsert) and self._exporter.flushBuffer():
            return
        database_message = self._exporter.errorMessage().rpartition("Provider errors was:")[2]
        raise self.failure(database_message)

    def _verify(self) -> None:
        self.close()
        if self.attribute_converter is not None:
            for index, postgres_type in self.attribute_converter.postgres_types.items():
                self._convert_text_column(self._field_names[index], postgres_type)
        # Without its geometry column, the table can be opened even if it is empty or mixes types.
        written = open_without_style(self.uri_of(self._table, with_geometry=False), self._location.provider)
        self.check_count(written.featureCount())

    def _convert_text_column(self, field_name: str, postgres_type: str) -> None:
        table = _quoted(self._table)
        if self._location.schema:
            table = f"{_quoted(self._location.schema)}.{table}"
        column = _quoted(field_name)
        new_value = _CASTS_FROM_TEXT[postgres_type].format(column=column)
        connection = connect(self._location)
        if connection is None:
            raise _unreachable(self._location, "")
        try:
            connection.executeSql(f"ALTER TABLE {table} ALTER {column} TYPE {postgres_type} USING {new_value}")
        except DATABASE_ERRORS as error:
            raise self.failure(str(error)) from error


def _quoted(identifier: str) -> str:
    escaped = identifier.replace('"', '""')
    return f'"{escaped}"'


def _unreachable(location: DatasetLocation, message: str) -> OutputError:
    return write_failure(location.label, message, tr("The database cannot be reached."))


class _Schema:
    """The schema of an output table. With a provider that offers no connection, it seems empty and does nothing."""

    def __init__(self, location: DatasetLocation) -> None:
        self._connection: QgsAbstractDatabaseProviderConnection | None = connect(location)
        self._name = location.schema
        if self._connection is not None and location.provider == "postgres" and not self._name:
            rows = self._connection.executeSql("SELECT current_schema()")
            self._name = rows[0][0]

    def has_table(self, table: str) -> bool:
        return self._connection is not None and self._connection.tableExists(self._name, table)

    def drop_table(self, table: str) -> None:
        if self._connection is not None:
            self._connection.dropVectorTable(self._name, table)

    def rename_table(self, table: str, new_name: str) -> None:
        if self._connection is not None:
            self._connection.renameVectorTable(self._name, table, new_name)


@contextmanager
def table_sink(location: DatasetLocation, contents: Contents, context: QgsProcessingContext) -> Iterator[Sink]:
    """Gives a sink for a table. An older table stays until the new one, written under another name, is whole."""
    try:
        schema = _Schema(location)
        replaces_older = schema.has_table(location.table)
    except DATABASE_ERRORS as error:
        raise _unreachable(location, str(error)) from error
    table = location.table
    if replaces_older:
        table = f"{location.table[:_TEMPORARY_STEM_LENGTH]}_{secrets.token_hex(_RANDOM_SUFFIX_BYTES)}"

    sink = TableSink(location, table, contents)
    try:
        sink.check_created()
        yield sink
        sink.finish()
        if replaces_older:
            schema.drop_table(location.table)
    except BaseException as error:
        sink.close()
        with suppress(*DATABASE_ERRORS):
            schema.drop_table(table)
        if isinstance(error, DATABASE_ERRORS):
            raise sink.failure(str(error)) from error
        raise

    if replaces_older:
        try:
            schema.rename_table(table, location.table)
        except DATABASE_ERRORS as error:
            message = tr("The result is in the table '{}', which could not be renamed to '{}'. Rename it by hand.")
            raise OutputError(message.format(table, location.table), code="table-not-renamed") from error
    layer = open_without_style(sink.uri_of(location.table), location.provider)
    sink.destination = layer.id()
    context.temporaryLayerStore().addMapLayer(layer)
