"""Where a layer is read from and where an output goes, under any spelling, so that no output replaces a source."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from osgeo import gdal
from qgis.core import (
    QgsAbstractDatabaseProviderConnection,
    QgsDataSourceUri,
    QgsException,
    QgsMapLayer,
    QgsProject,
    QgsProviderConnectionException,
    QgsProviderRegistry,
    QgsVectorLayer,
    QgsVirtualLayerDefinition,
)
from qgis.PyQt.QtCore import QUrl

from ...core.backends.datasets import companions, files_of
from ...core.backends.gdal import gdal_failures
from ...core.base.errors import GridError, OutputError
from ...core.base.paths import refuse_overwriting, same_file
from ..common.words import tr
from ..vectors.ogr_source import UriParts, decode_uri, ogr_layer, ogr_name, path_of

STYLE_TABLE = "layer_styles"
"""The table of a database in which QGIS keeps the styles of its layers."""

DATABASE_ERRORS = (QgsProviderConnectionException, QgsException)
"""What a connection raises. QGIS 3.22 raises the second for some calls."""

_FILE_PROVIDERS = ("ogr", "spatialite")
_SERVER_PROVIDERS = ("postgres", "mssql", "oracle", "hana", "db2")

_PROVIDER_PREFIX = re.compile(r"(?P<provider>\w{3,}):(?://)?(?P<uri>.+)", re.DOTALL)
"""A provider's name has at least three letters, which tells it from a Windows drive."""
_SELECT_STATEMENT = re.compile(r"[\s(]*select\b", re.IGNORECASE)
_OGR_POSTGRES_PREFIX = "PG:"

_MAX_LAYER_DEPTH = 8
"""How far joins and virtual layers are followed. They may refer to each other in a circle."""


@dataclass(frozen=True)
class DatasetLocation:
    """A whole file, a table in a file, or a table on a server."""

    path: str = ""
    table: str = ""
    provider: str = "ogr"
    uri: str = ""
    """The table as QGIS spells it, with its schema, key and geometry column."""
    query: str = ""
    """For a source: SQL or XML that may name further tables."""

    @property
    def on_server(self) -> bool:
        """Whether it is a table on a database server."""
        return self.provider in _SERVER_PROVIDERS

    @property
    def schema(self) -> str:
        """The database schema, or "" if none is named."""
        return QgsDataSourceUri(self.uri).schema()

    @property
    def geometry_column(self) -> str:
        """The name of the geometry column, or "" if none is named."""
        return QgsDataSourceUri(self.uri).geometryColumn()

    @property
    def label(self) -> str:
        """Its name for messages, which never holds a password. For a file, OGR's provider can open this name."""
        if self.on_server:
            names = (QgsDataSourceUri(self.uri).database(), self.schema, self.table)
            return ".".join(name for name in names if name)
        if self.table:
            return f"{self.path}|layername={self.table}"
        return self.path

    def reads(self, table: str) -> bool:
        """Returns whether this source may read the table. One that names no table or query reads its whole file."""
        if not self.table and not self.query:
            return True
        if _laundered(table) == _laundered(self.table):
            return True
        table_as_word = rf"(?<!\w){re.escape(table)}(?!\w)"
        return re.search(table_as_word, self.query, re.IGNORECASE) is not None


def _laundered(table: str) -> str:
    """Returns the name as OGR's database drivers would store it."""
    return re.sub(r"[-#']", "_", table).casefold()


def location_of_output(destination: str) -> DatasetLocation:
    """Parses what Processing takes: a path, `provider:uri`, `provider://uri` or `path|layername=table`."""
    prefixed = _PROVIDER_PREFIX.fullmatch(destination)
    if prefixed is None:
        return _file_location(destination, "ogr")
    provider = prefixed["provider"].lower().replace("postgis", "postgres")
    if provider == "file":
        return DatasetLocation(QUrl(destination).toLocalFile())
    uri = QgsDataSourceUri(prefixed["uri"])
    if provider in _SERVER_PROVIDERS:
        if not uri.table():
            raise OutputError(tr("The output names a database but no table. Add one."), code="no-table-named")
        return DatasetLocation(table=uri.table(), provider=provider, uri=prefixed["uri"])
    if provider not in _FILE_PROVIDERS:
        message = tr("'{}' is not a kind of output that can be written. Choose a file.")
        raise OutputError(message.format(provider), code="unsupported-provider")
    if uri.database():
        return DatasetLocation(path=uri.database(), table=uri.table(), provider=provider, uri=prefixed["uri"])
    return _file_location(prefixed["uri"], provider)


def _file_location(source: str, provider: str) -> DatasetLocation:
    path = source.partition("|")[0]
    layer_name = re.search(r"\|layername=([^|]*)", source, re.IGNORECASE)
    if layer_name is None:
        return DatasetLocation(path, provider=provider)
    return DatasetLocation(path, table=layer_name[1], provider=provider)


def is_read_from(layer: QgsMapLayer, location: DatasetLocation) -> bool:
    """Returns whether the layer is read from that file, and from that table if `location` names one."""
    path = path_of(layer)
    if not path or not same_file(path, location.path):
        return False
    if not location.table:
        return True
    if not isinstance(layer, QgsVectorLayer):
        return False
    sources = locations_of_source(layer.providerType(), layer.source())
    # The tables that a query merely mentions do not count here.
    return any(DatasetLocation(table=source.table).reads(location.table) for source in sources)


def locations_of_layer(layer: QgsVectorLayer, project: QgsProject | None, depth: int = 0) -> list[DatasetLocation]:
    """Returns all that a layer reads, including the layers that are joined to it or that a virtual layer queries."""
    locations = list(locations_of_source(layer.providerType(), layer.source()))
    linked_layers = [join.joinLayer() for join in layer.vectorJoins()]
    if project is not None:
        for dependency in layer.dataProvider().dependencies():
            linked_layers.append(project.mapLayer(dependency.layerId()))
    if layer.providerType() == "virtual":
        definition = QgsVirtualLayerDefinition.fromUrl(QUrl.fromEncoded(layer.source().encode()))
        for source in definition.sourceLayers():
            if not source.isReferenced():
                locations += locations_of_source(source.provider(), source.source())
            elif project is not None:
                linked_layers.append(project.mapLayer(source.reference()))
    if depth < _MAX_LAYER_DEPTH:
        for linked_layer in linked_layers:
            if linked_layer is not None:
                locations += locations_of_layer(linked_layer, project, depth + 1)
    return locations


def locations_of_source(provider: str, source: str) -> Iterator[DatasetLocation]:
    """Yields every file or table that a provider reads for a layer's source, the main one first."""
    parts = decode_uri(provider, source)
    if provider in _SERVER_PROVIDERS or source.upper().startswith(_OGR_POSTGRES_PREFIX):
        yield _server_location(provider, source, parts)
    elif provider in _FILE_PROVIDERS:
        yield from _ogr_locations(parts)
    elif parts.get("path") and provider != "memory":
        path = Path(parts["path"])
        yield DatasetLocation(str(path))
        for name in companions(str(path)):
            yield DatasetLocation(str(path.with_name(name)))


def _server_location(provider: str, source: str, parts: UriParts) -> DatasetLocation:
    uri = source
    table = ""
    if provider == "ogr":  # The source is "PG:connection|layername=schema.table".
        provider = "postgres"
        uri = source.partition("|")[0][len(_OGR_POSTGRES_PREFIX) :]
        table = str(parts.get("layerName") or "").rpartition(".")[2]
    if not table:
        table = QgsDataSourceUri(uri).table()
    query = ""
    if table.startswith("("):  # A subquery stands in place of the table's name.
        query = table
    return DatasetLocation(table=table, provider=provider, uri=uri, query=query)


def _ogr_locations(parts: UriParts) -> list[DatasetLocation]:
    name = ogr_name(parts)
    table = str(parts.get("layerName") or "")
    subset = str(parts.get("subset") or "")
    queries = [sql for sql in (subset, table) if _SELECT_STATEMENT.match(sql)]
    with suppress(GridError, OSError), gdal_failures(GridError):
        dataset = gdal.OpenEx(name, gdal.OF_VECTOR)
        stored_layer = ogr_layer(dataset, parts)
        if stored_layer is not None:
            table = stored_layer.GetName()
        driver_name = ""
        if dataset is not None:
            driver_name = dataset.GetDriver().ShortName
        if driver_name == "OGR_VRT":
            queries = [Path(name).read_text(encoding="utf-8", errors="replace")]
            table = ""
        elif driver_name in ("GPKG", "SQLite"):
            queries += _view_definitions(dataset, table)
    files = [*files_of(name, gdal.OF_VECTOR), *_prj_of_csv(name)]
    return [DatasetLocation(file, table, query=" ".join(queries)) for file in files]


def _view_definitions(database: gdal.Dataset, table: str) -> list[str]:
    """Returns the SQL that defines the table, if it is a view."""
    views = database.ExecuteSQL("SELECT name, sql FROM sqlite_master WHERE type = 'view'")
    if views is None:
        return []
    definitions = [view.GetField("sql") for view in views if view.GetField("name") == table]
    database.ReleaseResultSet(views)
    return definitions


def _prj_of_csv(name: str) -> list[str]:
    """Returns the .prj beside a CSV file, which GDAL reads but does not list, unless it is a shapefile's."""
    if not name.lower().endswith(".csv"):
        return []
    prj = Path(name).with_suffix(".prj")
    if prj.exists() and not prj.with_suffix(".shp").exists():
        return [str(prj)]
    return []


def connect(location: DatasetLocation) -> QgsAbstractDatabaseProviderConnection | None:
    """Returns QGIS's connection to the server, or None if the provider offers none."""
    with suppress(*DATABASE_ERRORS):
        metadata = QgsProviderRegistry.instance().providerMetadata(location.provider)
        if metadata is not None:
            return metadata.createConnection(QgsDataSourceUri(location.uri).connectionInfo(False), {})
    return None


def check_not_a_source(output: DatasetLocation, sources: Sequence[DatasetLocation]) -> None:
    """Raises OutputError if writing the output would replace a source. A new table beside a source is allowed."""
    if not output.table:
        refuse_overwriting(output.path, [source.path for source in sources if source.path])
        return
    if output.table.casefold() == STYLE_TABLE:
        message = tr("QGIS keeps its styles in the table '{}'. Choose another name.")
        raise OutputError(message.format(STYLE_TABLE), code="reserved-table-name")
    for source in sources:
        if source.reads(output.table) and _in_same_database(output, source):
            message = tr("The output '{}' is the same table as a source, or the same file. Choose another name.")
            raise OutputError(message.format(output.label), code="output-is-source")


def _in_same_database(output: DatasetLocation, source: DatasetLocation) -> bool:
    """Returns whether both are in one file, or may be in one schema of one database on a server."""
    if not output.on_server:
        return bool(source.path) and same_file(output.path, source.path)
    if source.provider != output.provider:
        return False
    if output.schema and source.schema and output.schema != source.schema:
        return False
    return _database_identity(source) == _database_identity(output)


def _database_identity(location: DatasetLocation) -> str:
    """Returns a text that is the same for every way of reaching one database.

    That may be by a socket, an address or a service, so PostgreSQL is asked for its name and its starting time.
    """
    connection = None
    if location.provider == "postgres":
        connection = connect(location)
    if connection is not None:
        with suppress(*DATABASE_ERRORS):
            rows = connection.executeSql("SELECT current_database() || extract(epoch FROM pg_postmaster_start_time())")
            return str(rows)
    return QgsDataSourceUri(location.uri).database().casefold()
